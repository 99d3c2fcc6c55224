// The controls that steer the chart. Users' words reach the page only as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const [plot, readout, controls] = ["plot", "readout", "controls"].map((id) => document.getElementById(id));
const sources = {};
if (data.computed) sources["computed in this page"] = new Computed(data.computed);
if (data.stored) sources["stored values"] = new Stored(data.stored, data.outputs);
const NONE = "(none)";
const MOST_PANELS = 3;
let state, view;

const format = (x) => String(Number(x.toPrecision(5)));
const withUnit = (x, thing) =>
  typeof x === "string" ? x : format(x * thing.factor) + (/^[a-z√]/i.test(thing.unit) ? " " : "") + thing.unit;

function reset(sourceName = Object.keys(sources)[0]) {
  const source = sources[sourceName];
  const starts = Object.entries({ ...source.dims, ...source.fixed }).map(([name, { start }]) => [name, start]);
  const models = data.models.map((_, i) => i).filter((i) => source.has(i)).slice(0, MOST_PANELS);
  const [x, y] = data.axes;
  state = { sourceName, source, output: data.first, x, y, models, at: Object.fromEntries(starts), zoom: {}, cursor: [0, 0], holdScale: true, rescaled: {}, onGrid: false };
  build();
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// `things` describes those options that are inputs or outputs.
function menu(name, options, chosen, choose, things = {}) {
  const words = (key) => (Object.hasOwn(things, key) ? [...new Set([inPlainText(things[key]), things[key].meaning])].join(": ") : key);
  const select = element("select", { id: `pick-${name}` }, ...options.map((key) => new Option(words(key), key, false, key === chosen)));
  select.onchange = () => {
    choose(select.value);
    document.getElementById(select.id)?.focus();
  };
  return element("label", {}, name, select);
}

function checkbox(id, text, checked, change) {
  const box = element("input", { type: "checkbox", id, checked, onchange: () => (change(box.checked), draw()) });
  return element("label", { className: "ticked" }, box, ` ${text}`);
}

// A slider with a box for an exact value. Over stored values it moves from one to the next.
function slider(name, thing) {
  const stops = thing.values && (thing.stepped || !state.source.isComputed) ? thing.values : null;
  const [low, high] = thing.values ? [thing.values[0], thing.values.at(-1)] : [thing.low, thing.high];
  const range = element("input", { type: "range", id: `slide-${name}`, ariaLabel: `${name}, ${thing.meaning}` });
  Object.assign(range, stops ? { min: 0, max: stops.length - 1 } : { min: low, max: high, step: thing.step ?? "any" });
  const box = element("input", { type: "number", step: "any", id: `type-${name}`, readOnly: Boolean(stops), ariaLabel: titled(name, thing) });
  const show = () => {
    range.value = stops ? nearest(stops, state.at[name]) : state.at[name];
    range.ariaValueText = withUnit(state.at[name], thing);
    box.value = format(state.at[name] * thing.factor);
  };
  const move = (value) => Number.isFinite(value) && ((state.at[name] = value), show(), drawSoon());
  range.oninput = () => move(stops ? stops[range.valueAsNumber] : range.valueAsNumber);
  box.onchange = () => move(box.valueAsNumber / thing.factor);
  show();
  const symbol = thing.symbol.map(([text, mark]) => (mark ? element(mark, {}, text) : text));
  return element("label", { className: "slider", title: `${name}: ${thing.meaning}` }, ...symbol, " = ", box, ` ${thing.unit}`, range);
}

function build() {
  const { source } = state;
  const { dims } = data.outputs[state.output];
  const free = dims.filter((dim) => source.dims[dim].values.length > 1);
  if (!free.includes(state.x)) state.x = free.find((dim) => dim !== state.y);
  if (!free.includes(state.y) || state.y === state.x) state.y = undefined;
  const rebuild = (change) => (value) => (change(value), (state.zoom = {}), (state.cursor = [0, 0]), build());
  const pick = (side, other) => (dim) => {
    if (dim === state[other]) state[other] = state[side];
    state[side] = dim === NONE ? undefined : dim;
  };
  const choose = (i) => (on) => (state.models = data.models.map((_, j) => j).filter((j) => (j === i ? on : state.models.includes(j))));
  const models = data.models.flatMap(({ name }, i) => (source.has(i) ? [checkbox(`model-${i}`, name, state.models.includes(i), choose(i))] : []));
  const others = dims.filter((dim) => dim !== state.x && dim !== state.y && (source.isComputed || free.includes(dim)));
  const fixed = Object.entries(source.fixed).map(([name, thing]) => slider(name, thing));
  controls.replaceChildren(
    ...(Object.keys(sources).length > 1 ? [menu("source", Object.keys(sources), state.sourceName, reset)] : []),
    menu("output", Object.keys(data.outputs), state.output, rebuild((name) => (state.output = name)), data.outputs),
    ...(free.length ? [menu("x", free, state.x, rebuild(pick("x", "y")), source.dims)] : []),
    ...(free.length > 1 ? [menu("y", [...free, NONE], state.y ?? NONE, rebuild(pick("y", "x")), source.dims)] : []),
    ...(models.length > 1 ? [element("fieldset", {}, element("legend", {}, "models"), ...models)] : []),
    ...others.map((dim) => (source.dims[dim].named
      ? menu(dim, source.dims[dim].values, state.at[dim], (value) => ((state.at[dim] = value), draw()))
      : slider(dim, source.dims[dim]))),
    checkbox("hold-scale", "Hold the scale still", state.holdScale, (on) => (state.holdScale = on)),
    ...(source.isComputed ? [checkbox("on-grid", "Draw only the stored grid's values", state.onGrid, (on) => (state.onGrid = on))] : []),
    ...(fixed.length ? [element("details", { open: true }, element("summary", {}, "Fixed inputs"), ...fixed)] : []),
  );
  draw();
}

function warnOfValuesBeyond() {
  const [note, side, ends] = [document.getElementById("beyond"), sideOf(view), extent(view)];
  const found = BEYOND.flatMap(({ word }, i) => (side(ends[i]) === i ? [`${word} the held scale, to ${withUnit(ends[i], view.output)}`] : []));
  note.hidden = !found.length;
  note.firstChild.textContent = `Some values lie ${found.join(", and ")}.`;
}

function draw() {
  const { source, x, y, at, output: name } = state;
  const along = Object.fromEntries([x, y].filter(Boolean).map((dim) => [dim, source.points(dim, state.zoom[dim], state.onGrid)]));
  const panels = state.models.map((model) => {
    const found = source.values(model, [...new Set([name, "status", source.markedBy])], at, along);
    return { model, title: data.models[model].title, values: found[name], status: found.status, marks: found[source.markedBy] };
  });
  view = { name, output: data.outputs[name], dims: source.dims, x, y, along, panels, held: state.holdScale && (state.rescaled[name] ?? data.outputs[name].range) };
  warnOfValuesBeyond();
  const slice = Object.keys(at).filter((key) => !(key in along));
  const isStored = !source.isComputed || (state.onGrid && source.isStored(at, slice));
  document.getElementById("origin").textContent = isStored ? "Stored values"
    : source.isStored(at, slice) ? "Computed in this page, between the stored values too" : "Computed in this page, away from the stored grid";
  document.getElementById("design").textContent = view.output.design;
  readout.textContent = `${name}: ${view.output.meaning}. Point at the chart, or use the arrow keys on it, to read a value.`;
  const { traces, layout } = panels.length ? chart(view, data.colours, plot.clientWidth) : { traces: [], layout: {} };
  const buttons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  return Plotly.react(plot, traces, layout, { displaylogo: false, modeBarButtons: buttons, doubleClick: "autosize", showTips: false });
}

let isPending = false;
function drawSoon() {
  if (!isPending) requestAnimationFrame(() => ((isPending = false), draw()));
  isPending = true;
}

// The variables that the kind of study lists for a cell, such as its winner. Most may be missing.
function listedFor(model, at) {
  const found = state.source.values(model, data.readout, at);
  const texts = data.readout.filter((name) => name !== view.name).flatMap((name) => {
    const [output, [value]] = [data.outputs[name], found[name]];
    const text = isCoded(output) ? output.labels[value] : Number.isNaN(value) ? "undefined" : withUnit(value, output);
    return ["undefined", "nothing", "found"].includes(text) ? [] : [`${name.replace(/_name$/, "")} = ${text}`];
  });
  return texts.length ? [texts.join(" · ")] : [];
}

// The value at a place of the chart, for each model, with its check and flags in words.
function describe(places) {
  const { source } = state;
  const here = Object.fromEntries(Object.entries(view.along).map(([dim, values], k) => [dim, values[places[k]]]));
  const at = { ...state.at, ...here };
  const lines = view.panels.flatMap(({ model, title }) => {
    const found = source.values(model, [...new Set([view.name, "status", "mode"])], at);
    const [value, status, mode] = [found[view.name][0], found.status[0], data.modes[found.mode[0]]];
    const text = view.output.labels[value] ?? (Number.isNaN(value) ? "no result" : withUnit(value, view.output));
    const isExplained = (bit) => bit === "1" && data.readout.includes("blocked_by");
    const flags = Object.keys(data.flags).filter((bit) => status & bit && !isExplained(bit)).map((bit) => {
      const reasons = bit === "2" ? source.reasons(model, at) : [];
      return data.flags[bit] + (reasons.length ? `: ${reasons.join("; ")}` : "");
    });
    const parts = [`${title}: ${view.name} = ${text}`, ...(mode ? [`governed by ${mode.replaceAll("_", " ")}`] : []), ...flags];
    return [parts.join(" · "), ...(data.readout.length ? listedFor(model, at) : [])];
  });
  const where = Object.entries(here).map(([dim, x]) => `${inPlainText(view.dims[dim])} = ${withUnit(x, view.dims[dim])}`);
  readout.textContent = [[...where, source.isStored(at) ? "on the stored grid" : "computed in this page"].join(" · "), ...lines].join("\n");
}

const sides = () => ["x", "y"].filter((side) => view[side]);

function onHover({ points: [point] }) {
  state.cursor = sides().map((side) => nearest(positions(view, side), point[side]));
  describe(state.cursor);
}

// Zooming in computes the part that is shown afresh.
function onZoom(change) {
  if (!state.source.isComputed || state.onGrid || !Object.keys(change).some((key) => key.includes("range"))) return;
  for (const side of sides().filter((each) => !view.dims[view[each]].stepped)) {
    const { values, factor, log } = view.dims[view[side]];
    const { range, autorange } = plot.layout[`${side}axis`];
    const [low, high] = range.map((end) => (log ? 10 ** end : end) / factor);
    const within = [Math.max(low, values[0]), Math.min(high, values.at(-1))];
    state.zoom[view[side]] = autorange || !(within[0] < within[1]) ? undefined : within;
  }
  drawSoon();
}

plot.onkeydown = (event) => {
  const [k, step] = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] }[event.key] ?? [];
  if (k === undefined) return;
  event.preventDefault();
  const length = Object.values(view.along)[k]?.length ?? 1;
  state.cursor[k] = Math.min(Math.max((state.cursor[k] ?? 0) + step * (event.shiftKey ? 10 : 1), 0), length - 1);
  describe(state.cursor);
  const [x, y] = sides().map((side, i) => positions(view, side)[state.cursor[i]]);
  const rule = { type: "line", line: { color: "#D55E00", width: 1 } };
  const shapes = [{ ...rule, x0: x, x1: x, yref: "y domain", y0: 0, y1: 1 }, { ...rule, y0: y, y1: y, xref: "x domain", x0: 0, x1: 1 }];
  Plotly.relayout(plot, { shapes: shapes.slice(0, sides().length) });
};

function csv() {
  // After an apostrophe, a spreadsheet takes a cell for text and not for a formula.
  const cell = (x) => (typeof x === "string" ? `"${x.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"` : Number.isNaN(x) ? "" : x);
  const things = { ...state.source.dims, ...state.source.fixed };
  const names = [...view.output.dims, ...Object.keys(state.source.fixed)];
  const inUnits = (x, thing) => (typeof x === "string" ? x : Number((x * thing.factor).toPrecision(12)));
  const rows = [["model", ...names.map((name) => titled(name, things[name])), titled(view.name, view.output), "status"]];
  for (const { model, values, status } of view.panels) {
    values.forEach((value, p) => {
      const [at, xs] = [{ ...state.at }, view.along[view.x] ?? [0]];
      if (view.x) at[view.x] = xs[p % xs.length];
      if (view.y) at[view.y] = view.along[view.y][Math.floor(p / xs.length)];
      const result = view.output.labels[value] ?? inUnits(value, view.output);
      rows.push([data.models[model].name, ...names.map((name) => inUnits(at[name], things[name])), result, status[p]]);
    });
  }
  return rows.map((row) => row.map(cell).join(",")).join("\n");
}

document.getElementById("save-csv").onclick = () => {
  const href = URL.createObjectURL(new Blob(["\ufeff", csv(), "\n"], { type: "text/csv" }));
  element("a", { href, download: `${view.name}.csv` }).click();
};
// What is shown, and where each control stands, six to a line.
function heading() {
  const things = { ...state.source.dims, ...state.source.fixed };
  const names = [...view.output.dims.filter((dim) => !(dim in view.along)), ...Object.keys(state.source.fixed)];
  const texts = names.map((name) => `${inPlainText(things[name])} = ${withUnit(state.at[name], things[name])}`);
  const lines = Array.from({ length: Math.ceil(texts.length / 6) }, (_, i) => texts.slice(6 * i, 6 * i + 6).join(", "));
  return [`${inPlainText(view.output)}: ${view.output.meaning}`, view.output.design, ...lines].filter(Boolean);
}

document.getElementById("save-picture").onclick = () => {
  if (!view.panels.length) return;
  const figure = picture(view, data.colours, heading());
  Plotly.downloadImage(figure, { format: "png", scale: 3, filename: view.name, width: figure.layout.width, height: figure.layout.height });
};
document.getElementById("rescale").onclick = () => ((state.rescaled[view.name] = extent(view)), draw());
document.getElementById("reset").onclick = () => reset(state.sourceName);
addEventListener("resize", drawSoon);
reset();
plot.on("plotly_hover", onHover).on("plotly_click", onHover).on("plotly_relayout", onZoom);
