// Plotly's traces and layout for a view: maps side by side, or curves on one set of axes.

// Plotly reads tags in its text, so users' words are escaped.
const escaped = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const titled = (name, thing) => (thing.unit ? `${name} (${thing.unit})` : name);
const inPlainText = (thing) => thing.symbol.map(([text, mark]) => (mark === "sub" && text.length > 2 ? `,${text}` : text)).join("");
const inPlotly = (thing) => thing.symbol.map(([text, mark]) => (mark ? `<${mark}>${escaped(text)}</${mark}>` : escaped(text))).join("");
const labelled = (thing) => inPlotly(thing) + (thing.unit ? ` (${escaped(thing.unit)})` : "");
const BEYOND = [{ word: "below", colour: "#8c510a" }, { word: "above", colour: "#f48fb1" }];
const isCoded = (output) => Object.keys(output.labels).length > 0;
const MARKS = [
  { bit: 2, name: "outside the model's range", colour: "#fff", dash: "solid", symbol: "x-thin", offset: 0.25 },
  { bit: 8, name: "flexure first", colour: "#ff6b5e", dash: "dot", symbol: "cross-thin", offset: 0.75 },
];

// The edges between the cells for which `inside` holds and those for which it does not.
function outline(xs, ys, inside) {
  const edges = (v) => [1.5 * v[0] - v[1] / 2, ...v.slice(1).map((x, i) => (x + v[i]) / 2), 1.5 * v.at(-1) - v.at(-2) / 2];
  const [ex, ey, line] = [edges(xs), edges(ys), { x: [], y: [] }];
  const add = (x0, y0, x1, y1) => (line.x.push(x0, x1, null), line.y.push(y0, y1, null));
  for (let j = 0; j < ys.length; j++) {
    for (let i = 0; i < xs.length; i++) {
      const p = j * xs.length + i;
      if (i && inside(p) !== inside(p - 1)) add(ex[i], ey[j], ex[i], ey[j + 1]);
      if (j && inside(p) !== inside(p - xs.length)) add(ex[i], ey[j], ex[i + 1], ey[j]);
    }
  }
  return line;
}

// A sparse lattice of those cells, which shows the flagged side of an outline.
function lattice(xs, ys, inside, offset) {
  const places = (n) => [...new Set(Array.from({ length: 9 }, (_, k) => Math.floor(((k + offset) * n) / 9)))];
  const cells = places(ys.length).flatMap((j) => places(xs.length).map((i) => [i, j]));
  const flagged = cells.filter(([i, j]) => inside(j * xs.length + i));
  return { x: flagged.map(([i]) => xs[i]), y: flagged.map(([, j]) => ys[j]) };
}

function extent(view) {
  let [low, high] = [Infinity, -Infinity];
  for (const { values } of view.panels) {
    for (const x of values) if (Number.isFinite(x) && (x > 0 || !view.output.log)) [low, high] = [Math.min(low, x), Math.max(high, x)];
  }
  return [low, high];
}

// The ends of the scale if it is held still. Curves start from zero.
function heldScale({ held, output, y }) {
  if (!held || isCoded(output) || (!y && output.log)) return null;
  return y ? held : [Math.min(0, held[0]), held[1] + 0.03 * Math.abs(held[1])];
}

// 0 for a value below a held scale, 1 above it, and else NaN. A hair beyond it does not count.
function sideOf(view) {
  const [low, high] = heldScale(view) ?? [-Infinity, Infinity];
  const hair = (end) => 1e-6 * Math.abs(end) + (view.y && !view.output.log ? 0.005 * (high - low) : 0);
  const [least, most] = [low - hair(low), high + hair(high)];
  return (x) => (!Number.isFinite(x) || (view.output.log && x <= 0) ? NaN : x < least ? 0 : x > most ? 1 : NaN);
}

function colourAxis(view, colours, isNarrow) {
  const { output } = view;
  const bar = { thickness: 12, outlinewidth: 0, title: { text: isNarrow ? "" : labelled(output), side: "right" } };
  if (isNarrow) Object.assign(bar, { orientation: "h", y: 1, yref: "container", yanchor: "top", ypad: 44 });
  if (isCoded(output)) {
    const codes = Object.keys(output.labels).map(Number).filter((code) => code !== UNDEFINED);
    const colorscale = codes.flatMap((code) => [code, code + 1].map((end) => [end / codes.length, colours[code % 8]]));
    const ticktext = codes.map((code) => escaped(output.labels[code].replaceAll("_", " ")));
    return { colorscale, cmin: -0.5, cmax: codes.length - 0.5, colorbar: { ...bar, tickvals: codes, ticktext } };
  }
  const [cmin, cmax] = (heldScale(view) ?? extent(view)).map((x) => (output.log ? Math.log10(x) : x * output.factor));
  return { colorscale: "Viridis", cmin, cmax, colorbar: output.log ? { ...bar, tickprefix: "1e", dtick: 1 } : bar };
}

function axisLayout(view, side, points) {
  const dim = view.dims[view[side]];
  const axis = { title: { text: dim.named ? "" : labelled(dim), standoff: 6 }, zeroline: false, automargin: true };
  if (dim.named) return { ...axis, tickvals: points, ticktext: view.along[view[side]].map(escaped) };
  return dim.log ? { ...axis, type: "log" } : axis;
}

const positions = (view, side) =>
  view.along[view[side]].map((x, i) => (view.dims[view[side]].named ? i : x * view.dims[view[side]].factor));

function maps(view, colours, width) {
  const [xs, ys, { output }] = [positions(view, "x"), positions(view, "y"), view];
  const columns = Math.min(view.panels.length, Math.max(Math.floor(width / 300), 1));
  const [rows, isNarrow] = [Math.ceil(view.panels.length / columns), width < 480];
  const height = rows * Math.min((width / columns) * 0.85 + 50, 480) + (isNarrow ? 150 : 70);
  const layout = {
    height, annotations: [], coloraxis: colourAxis(view, colours, isNarrow), plot_bgcolor: "#d9d9d9",
    grid: { rows, columns, pattern: "independent", xgap: 0.2, ygap: 0.26 },
    margin: { l: 50, r: 10, t: isNarrow ? 120 : 34, b: 40 },
  };
  // Plotly prints the title of a level colour bar over the bar itself.
  if (isNarrow) layout.title = { text: labelled(output), font: { size: 13 }, y: 1, yref: "container", yanchor: "top", pad: { t: 28 } };
  const drawn = (x) => (isCoded(output) ? (x === UNDEFINED ? NaN : x) : output.log ? Math.log10(x) : x * output.factor);
  const [traces, keyed] = [[], new Set()];
  view.panels.forEach(({ title, values, marks }, k) => {
    const n = k ? k + 1 : "";
    const on = { xaxis: `x${n}`, yaxis: `y${n}` };
    for (const [side, points] of [["x", xs], ["y", ys]]) {
      const dim = view.dims[view[side]];
      const range = dim.named ? [-0.5, points.length - 0.5] : [points[0], points.at(-1)].map((end) => (dim.log ? Math.log10(end) : end));
      const showticklabels = !(dim.named && side === "y" && k % columns); // long names would reach the panel beside
      layout[`${side}axis${n}`] = { ...axisLayout(view, side, points), showgrid: false, range, showticklabels, ...(k ? { matches: side } : {}) };
    }
    layout.annotations.push({ text: escaped(title), xref: `x${n} domain`, yref: `y${n} domain`, x: 0.5, y: 1, yanchor: "bottom", showarrow: false, font: { size: 11 } });
    const z = ys.map((_, j) => Array.from(values.subarray(j * xs.length, (j + 1) * xs.length), drawn));
    traces.push({ type: "heatmap", x: xs, y: ys, z, coloraxis: "coloraxis", hoverinfo: "none", meta: k, ...on });
    const sides = Array.from(values, sideOf(view));
    BEYOND.forEach(({ word, colour }, side) => {
      if (!sides.includes(side)) return;
      const marked = ys.map((_, j) => sides.slice(j * xs.length, (j + 1) * xs.length).map((each) => (each === side ? 0 : null)));
      const look = { colorscale: [[0, colour], [1, colour]], showscale: false, showlegend: !keyed.has(word), name: `${word} the held scale` };
      traces.push({ type: "heatmap", x: xs, y: ys, z: marked, hoverinfo: "skip", ...look, ...on });
      keyed.add(word);
    });
    const line = (points, look) => ({ mode: "lines", ...points, line: look, hoverinfo: "skip", showlegend: false, ...on });
    for (const { bit, name, colour, dash, symbol, offset } of MARKS) {
      const inside = (p) => (marks[p] & bit) > 0;
      if (!marks.some((bits) => bits & bit)) continue;
      const marker = { symbol, size: 6, line: { color: colour, width: 1.2 } };
      traces.push(line(outline(xs, ys, inside), { color: colour, dash, width: 1.5 }));
      traces.push({ mode: "markers", ...lattice(xs, ys, inside, offset), marker, name, hoverinfo: "skip", showlegend: !keyed.has(bit), ...on });
      keyed.add(bit);
    }
    if (output.level !== null) {
      const level = line(outline(xs, ys, (p) => values[p] > output.level), { color: "#E69F00", width: 3 });
      traces.push({ ...level, name: `${inPlotly(output)} = ${output.level}`, showlegend: k === 0 });
    }
  });
  return { traces, layout };
}

function curves(view, colours, width) {
  const { output } = view;
  const xs = view.x ? positions(view, "x") : [0];
  const isJoined = xs.length > 4 && !view.dims[view.x].named && !isCoded(output);
  const traces = view.panels.flatMap(({ title, values, marks }, k) => {
    const ys = Array.from(values, (x) => (isCoded(output) && x === UNDEFINED ? NaN : x * output.factor));
    const step = (i) => Math.abs(ys[i + 1] - ys[i]) || 0;
    const jumps = (i) => step(i) > 0.02 * Math.abs(ys[i]) && step(i) > 4 * Math.max(step(i - 1), step(i + 1));
    const broken = (v) => v.flatMap((x, i) => (isJoined && jumps(i) ? [x, null] : [x]));
    const common = { x: broken(view.x ? xs : [k]), legendgroup: k, meta: k, hoverinfo: "none" };
    const color = colours[k % 8];
    const sound = ys.map((y, i) => (marks[i] & 10 ? NaN : y));
    const look = (flagged) => isJoined
      ? { mode: "lines", line: { color, dash: flagged ? "dot" : "solid" } }
      : { mode: "markers", marker: { color, size: 8, symbol: flagged ? "circle-open" : "circle" } };
    return [
      { ...common, y: broken(ys), ...look(true), showlegend: false },
      { ...common, y: broken(sound), ...look(false), name: escaped(title), showlegend: true },
    ];
  });
  const yaxis = { title: { text: labelled(output) }, type: output.log ? "log" : "linear", automargin: true };
  if (isCoded(output)) Object.assign(yaxis, { tickvals: Object.keys(output.labels), ticktext: Object.values(output.labels).map(escaped) });
  else if (heldScale(view)) yaxis.range = heldScale(view).map((x) => x * output.factor);
  const xaxis = view.x ? axisLayout(view, "x", xs) : { visible: false };
  return { traces, layout: { height: Math.min(width, 440) + 20 * view.panels.length, xaxis, yaxis, margin: { l: 50, r: 10, t: 20, b: 40 } } };
}

function chart(view, colours, width) {
  const { traces, layout } = (view.y ? maps : curves)(view, colours, width);
  const legend = { orientation: "h", y: 0, yref: "container", yanchor: "bottom" };
  if (view.y) Object.assign(legend, { bgcolor: "#3b528b", font: { color: "#fff" } }); // as on the map
  return { traces, layout: { ...layout, width, legend, hovermode: "closest", font: { family: "system-ui, sans-serif" } } };
}

// The chart for a file, where it must say for itself what it shows.
function picture(view, colours, heading) {
  const { traces, layout } = chart(view, colours, 900);
  const room = 20 * heading.length + 16;
  const title = { text: heading.map(escaped).join("<br>"), font: { size: 14 }, y: 1, yref: "container", yanchor: "top", pad: { t: 20 } };
  return { data: traces, layout: { ...layout, title, height: layout.height + room, margin: { ...layout.margin, t: layout.margin.t + room } } };
}
