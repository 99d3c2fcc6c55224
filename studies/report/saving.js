// What the reader can take away: the chart as a picture, its values, or the page at this view.

const PICTURE_WIDTH = 900;
const asLoaded = document.documentElement.cloneNode(true);
asLoaded.querySelectorAll("style:not(#ours)").forEach((plotlys) => plotlys.remove());

function save(fileName, type, ...parts) {
  const href = URL.createObjectURL(new Blob(parts, { type }));
  element("a", { href, download: fileName }).click();
}

// Its headers are the names of a study file, so that a program can read it.
function csv() {
  // After an apostrophe, a spreadsheet takes a cell for text and not for a formula.
  const asText = (text) => `"${text.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const cell = (x) => (typeof x === "string" ? asText(x) : Number.isFinite(x) ? x : "");
  const titled = (name, thing) => (thing.unit ? `${name} (${thing.unit})` : name);
  const digits = state.source.isComputed ? 12 : 7; // stored values come in single precision
  const inUnits = (x, thing) => (typeof x === "string" ? x : Number((x * thing.factor).toPrecision(digits)));
  const { output } = view;
  const things = thingsOf(state.source);
  const names = [...output.dims, ...Object.keys(state.source.fixed)];
  const results = [output.column, ...(output.interval ?? [])].map((name) => titled(name, output));
  const isOfTheSameCell = (name) => data.outputs[name].dims.every((dim) => output.dims.includes(dim));
  const others = listedNames().filter(isOfTheSameCell);
  const rows = [["model", ...names.map((name) => titled(name, things[name])), ...results, ...(view.name === "status" ? [] : ["status"]), "marked"]];
  rows[0].push(...others.map((name) => titled(data.outputs[name].column, data.outputs[name])));
  const xs = view.along[view.x] ?? [0];
  for (const panel of view.panels) {
    const listed = others.map((name) => [data.outputs[name], panelOf(panel.model, name, state.at, view.along).values]);
    panel.values.forEach((value, p) => {
      const at = { ...state.at };
      if (view.x) at[view.x] = xs[p % xs.length];
      if (view.y) at[view.y] = view.along[view.y][Math.floor(p / xs.length)];
      const result = panel.boundAt(p) ? NaN : output.labels?.[value] ?? inUnits(value, output);
      const bounds = output.interval ? [panel.low[p], panel.high[p]].map((end) => inUnits(end, output)) : [];
      const status = view.name === "status" ? [] : [panel.status[p]];
      const marked = Object.keys(output.marks).filter((bit) => panel.marks[p] & bit).map((bit) => output.marks[bit]);
      rows.push([data.models[panel.model].name, ...names.map((name) => inUnits(at[name], things[name])), result, ...bounds, ...status, marked.join("; ")]);
      rows.at(-1).push(...listed.map(([its, values]) => its.labels?.[values[p]] ?? inUnits(values[p], its)));
    });
  }
  return rows.map((row) => row.map(cell).join(",")).join("\n");
}

// All that is not on the chart's axes, under its headings, with the sliders as they stand.
function heldInputs() {
  const { source, at } = state;
  const things = thingsOf(source);
  const others = view.output.dims.filter((dim) => !(dim in view.along) && dim !== "input");
  const inWords = (name) => (things[name].hasSymbol || things[name].named ? `${things[name].meaning} ` : "") + setting(at[name], things[name]);
  const found = { At: others.map(inWords) };
  if (others.includes("beam")) found.At.push(...sizesOfBeam(at));
  for (const { heading, name, text } of data.held) {
    const isMoved = Object.hasOwn(source.fixed, name) && at[name] !== source.fixed[name].start;
    const isTried = view.output.dims.includes(`${name}_trial`) || view.name === `${name}_target`;
    if (!isTried) (found[isMoved ? "At" : heading] ??= []).push(isMoved ? inWords(name) : text);
  }
  return { ...found, Options: data.options, "Random inputs": data.random, "Warnings of the study": data.warnings };
}

// What a picture says for itself: its heading, and the small print under that.
function heading() {
  const inSmallPrint = ([title, [first, ...rest]]) => (first ? inLines([`${title}: ${first}`, ...rest], 135, "; ") : []);
  return {
    large: [data.title, whatIsShown(view), view.output.design].filter(Boolean).flatMap((text) => inLines(text.split(" "), 105, " ")),
    small: Object.entries(heldInputs()).flatMap(inSmallPrint).flatMap((text) => inLines(text.split(" "), 140, " ")),
  };
}

function picture() {
  const { traces, layout } = chart(view, PICTURE_WIDTH);
  const { large, small } = heading();
  const room = 19 * large.length + 15 * small.length + 24;
  const block = (lines, size, down) => ({
    text: lines.map(escaped).join("<br>"), font: { size }, align: "left", showarrow: false,
    xref: "paper", x: 0, xanchor: "left", xshift: -30, yref: "paper", y: 1, yanchor: "top", yshift: layout.margin.t + room - down,
  });
  const annotations = [...(layout.annotations ?? []), block(large, 14, 8), block(small, 11, 16 + 19 * large.length)];
  const margin = { ...layout.margin, t: layout.margin.t + room };
  return { data: traces, layout: { ...layout, annotations, margin, height: layout.height + room } };
}

byId("save-csv").onclick = () => save(`${view.name}.csv`, "text/csv", "\ufeff", csv(), "\n");

byId("save-picture").onclick = () => {
  if (!view.panels.length) return;
  const figure = picture();
  Plotly.downloadImage(figure, { format: "png", scale: 3, filename: view.name, width: PICTURE_WIDTH, height: figure.layout.height });
};

byId("save-page").onclick = () => {
  asLoaded.dataset.view = address();
  save(`report_${view.name}.html`, "text/html", "<!doctype html>\n", asLoaded.outerHTML);
};
