// Plotly's traces and layout for a view: maps side by side, or curves on one set of axes.

const BEYOND_COLOURS = ["#8c510a", "#f48fb1"];
const LEVEL_COLOUR = "#E69F00";
const GREY = "#d9d9d9";
// By the bits of `Mark`. The offset keeps two marks of one cell apart.
const LOOKS = {
  1: { colour: "#bbb", dash: "dash", symbol: "circle", offset: 0.5 },
  2: { colour: "#fff", dash: "solid", symbol: "x", offset: 0.25 },
  8: { colour: "#ff6b5e", dash: "dot", symbol: "cross", offset: 0.75 },
  64: { colour: "#f48fb1", dash: "dot", symbol: "square", offset: 0.5 },
  256: { colour: "#bbb", dash: "dashdot", symbol: "diamond", offset: 0.5 },
};
const PLAIN_NUMBERS = { exponentformat: "power", minexponent: 7 }; // and not 12k

const positions = (view, side) =>
  view.along[view[side]].map((x, i) => (view.dims[view[side]].named ? i : x * view.dims[view[side]].factor));

// Those of the cells round these centres.
function edgesOf(centres, isLog) {
  if (isLog) return edgesOf(centres.map(Math.log), false).map(Math.exp);
  const between = centres.slice(1).map((x, i) => (x + centres[i]) / 2);
  return [2 * centres[0] - between[0], ...between, 2 * centres.at(-1) - between.at(-1)];
}

// The edges between cells whose `side` is 1 and those whose side is -1.
function outline([xs, ys], side) {
  const columns = xs.length - 1;
  const line = { x: [], y: [] };
  const add = (x0, y0, x1, y1) => {
    line.x.push(x0, x1, null);
    line.y.push(y0, y1, null);
  };
  const sides = Array.from({ length: columns * (ys.length - 1) }, (_, p) => side(p));
  sides.forEach((here, p) => {
    const i = p % columns;
    const j = Math.floor(p / columns);
    if (i && here * sides[p - 1] < 0) add(xs[i], ys[j], xs[i], ys[j + 1]);
    if (j && here * sides[p - columns] < 0) add(xs[i], ys[j], xs[i + 1], ys[j]);
  });
  return line;
}

// A place in each cell that is `inside`, or on a fine grid in a sparse lattice of them.
function lattice([xs, ys], inside, offset) {
  const sparse = (n) => Array.from({ length: 9 }, (_, k) => Math.floor(((k + offset) * n) / 9));
  const places = (edges) => (edges.length <= 17 ? [...edges.keys()].slice(0, -1) : sparse(edges.length - 1));
  const cells = places(ys).flatMap((j) => places(xs).map((i) => [i, j]));
  const marked = cells.filter(([i, j]) => inside(j * (xs.length - 1) + i));
  const across = (edges, i) => edges[i] + offset * (edges[i + 1] - edges[i]);
  return { x: marked.map(([i]) => across(xs, i)), y: marked.map(([, j]) => across(ys, j)) };
}

// The same edges, where a zoom cuts through the outer cells.
function withinZoom(view, side, edges) {
  const [low, high] = view.zoom[view[side]]?.map((end) => end * view.dims[view[side]].factor) ?? [-Infinity, Infinity];
  return edges.map((edge) => Math.min(Math.max(edge, low), high));
}

// An entry of the legend that stands for no trace of its own.
const key = (name, look) => ({ x: [null], y: [null], name, showlegend: true, hoverinfo: "skip", ...look });
const swatch = (name, color) => key(name, { mode: "markers", marker: { symbol: "square", size: 13, color, line: { color: "#777", width: 0.5 } } });
const markerOf = (bit) => ({ symbol: LOOKS[bit].symbol, size: 7, color: LOOKS[bit].colour, line: { color: "#222", width: 0.7 } });
const levelName = ({ level }) => (level.target ? `β = ${level.value}, ${level.target}` : `utilisation = ${level.value}`);

// A code keeps its colour from one view to the next.
function colourOfCode(output, code) {
  const codes = Object.keys(output.labels).map(Number);
  const i = Math.max(...codes) < data.colours.length ? code : codes.indexOf(code);
  return data.colours[i] ?? `hsl(${(i * 137) % 360}, 55%, ${35 + (i % 3) * 18}%)`;
}

const codesIn = (view) => [...new Set(view.panels.flatMap(({ values }) => [...new Set(values)]))].filter(Number.isFinite).sort((a, b) => a - b);

// For the ticks of a logarithmic scale.
function roundValues(low, high) {
  if (!(low <= high)) return [];
  const decades = Math.log10(high / low);
  const steps = decades < 0.9 ? [1, 1.5, 2, 3, 4, 5, 6, 8] : decades < 2.3 ? [1, 2, 5] : [1];
  const values = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += Math.ceil(decades / 8) || 1) {
    values.push(...steps.map((step) => step * 10 ** power));
  }
  const inside = values.filter((x) => x >= low && x <= high);
  return inside.length > 1 ? inside : [low, high];
}

// The colours of a map, what is drawn for each value, and any keys to them.
function colouring(view, rows) {
  const { output } = view;
  if (output.labels) {
    const codes = codesIn(view);
    const colorscale = codes.flatMap((code, i) => [i, i + 1].map((end) => [end / codes.length, colourOfCode(output, code)]));
    return {
      axis: { colorscale: codes.length ? colorscale : "Greys", cmin: -0.5, cmax: codes.length - 0.5, showscale: false },
      drawn: (x) => (Number.isNaN(x) ? NaN : codes.indexOf(x)),
      keys: codes.map((code) => swatch(output.labels[code], colourOfCode(output, code))),
    };
  }
  const drawn = (x) => (output.log ? Math.log10(x) : x * output.factor);
  const [cmin, cmax] = (heldScale(view) ?? extent(view)).map(drawn);
  const hasScale = Number.isFinite(cmin + cmax);
  const title = { text: labelled(output), side: "right" };
  const colorbar = { title, thickness: 12, outlinewidth: 0, xpad: 4, len: 1 / rows, y: 1, yanchor: "top", ...PLAIN_NUMBERS };
  if (output.log && hasScale) {
    const ticks = roundValues(10 ** cmin, 10 ** cmax);
    Object.assign(colorbar, { tickvals: ticks.map(Math.log10), ticktext: ticks.map((x) => format(x, 2)) });
  }
  return { axis: { colorscale: "Viridis", cmin, cmax, colorbar, showscale: hasScale }, drawn, keys: [] };
}

function axisLayout(view, side) {
  const dim = view.dims[view[side]];
  const points = positions(view, side);
  const axis = { title: { text: dim.named ? "" : labelled(dim), standoff: 6 }, zeroline: false, automargin: true, ...PLAIN_NUMBERS };
  if (dim.named) {
    const name = (value) => (dim.inputs ? inPlotly(dim.inputs[dim.values.indexOf(value)], 14) : wrapped(value, 14));
    const isLabelled = (_, i) => i % Math.ceil(points.length / 20) === 0;
    const ticks = { tickvals: points.filter(isLabelled), ticktext: view.along[view[side]].filter(isLabelled).map(name) };
    return { ...axis, ...ticks, range: [-0.5, points.length - 0.5], fixedrange: true };
  }
  const reach = view.y && points.length < SIDE ? edgesOf(points, dim.log) : points; // so that no cell is cut in half
  const ends = view.zoom[view[side]]?.map((end) => end * dim.factor) ?? [reach[0], reach.at(-1)];
  const range = dim.log ? ends.map(Math.log10) : ends;
  const margin = view.y ? 0 : 0.02 * (range[1] - range[0]); // room for a marker at each end
  const hasOwnTicks = dim.log || (dim.stepped && points.length <= 12);
  const tickvals = dim.log ? roundValues(...ends) : points;
  const ticks = hasOwnTicks ? { tickvals, ticktext: tickvals.map((x) => format(x)) } : {};
  return { ...axis, ...ticks, type: dim.log ? "log" : "linear", range: [range[0] - margin, range[1] + margin], fixedrange: dim.stepped };
}

// The traces of one model's map, each with the name of its key in the legend if it has one.
function mapOf(view, panel, drawn) {
  const centres = ["x", "y"].map((side) => positions(view, side));
  const edges = ["x", "y"].map((side, k) => edgesOf(centres[k], view.dims[view[side]].log));
  const seen = ["x", "y"].map((side, k) => withinZoom(view, side, edges[k]));
  const columns = centres[0].length;
  const inRows = (values) => centres[1].map((_, j) => values.slice(j * columns, (j + 1) * columns));
  const cells = (values, look) => ({ type: "heatmap", x: edges[0], y: edges[1], z: inRows(values), ...look });
  const line = (points, look) => ({ mode: "lines", ...points, line: look, hoverinfo: "skip" });

  const estimates = panel.values.map((x, p) => (panel.boundAt(p) ? NaN : x));
  const traces = [cells(Array.from(estimates, drawn), { coloraxis: "coloraxis", hoverinfo: "none", meta: panel.model })];
  const keys = panel.values.some(Number.isNaN) ? [swatch(view.output.missing, GREY)] : [];
  const paint = (name, colour, isPainted) => {
    if (!isPainted.includes(true)) return;
    const look = { colorscale: [[0, colour], [1, colour]], showscale: false, hoverinfo: "skip" };
    traces.push(cells(isPainted.map((is) => (is ? 0 : null)), look));
    keys.push(swatch(name, colour));
  };
  const sides = Array.from(estimates, sideOfScale(view));
  BEYOND.forEach((word, side) => paint(`${word} the held scale`, BEYOND_COLOURS[side], sides.map((each) => each === side)));
  for (const bit of Object.keys(view.output.bounds)) {
    paint(view.output.marks[bit], data.boundColours[bit], Array.from(panel.marks, (bits) => (bits & bit) > 0));
  }
  for (const [bit, name] of Object.entries(view.output.marks)) {
    if (bit in view.output.bounds || !panel.marks.some((bits) => bits & bit)) continue;
    const inside = (p) => (panel.marks[p] & bit) > 0;
    const { colour, dash, offset } = LOOKS[bit];
    traces.push(line(outline(edges, (p) => (inside(p) ? 1 : -1)), { color: colour, dash, width: 1.5 }));
    traces.push({ mode: "markers", ...lattice(seen, inside, offset), marker: markerOf(bit), hoverinfo: "skip" });
    keys.push(key(name, { mode: "markers", marker: { ...markerOf(bit), size: 10 } }));
  }
  const level = view.output.level && outline(edges, (p) => sideOfLevel(view.output, panel, p));
  if (level?.x.length) {
    const look = { color: LEVEL_COLOUR, width: 3 };
    traces.push(line(level, { color: "#000", width: 5 }), line(level, look));
    keys.push(key(levelName(view.output), { mode: "lines", line: look }));
  }
  return { traces, keys };
}

function maps(view, width) {
  const count = view.panels.length;
  const columns = Math.min(count, Math.max(Math.floor(width / 280), 1), count === 4 ? 2 : 4);
  const rows = Math.ceil(count / columns);
  const { axis, drawn, keys } = colouring(view, rows);
  const top = 54; // for the tools and a title of two lines
  const rowHeight = Math.min((width / columns) * 0.8 + 70, 470);
  const layout = {
    height: rows * rowHeight + top,
    annotations: [],
    coloraxis: axis,
    plot_bgcolor: GREY,
    grid: { rows, columns, pattern: "independent", xgap: 0.25, ygap: 90 / rowHeight },
    margin: { l: 50, r: 10, t: top, b: 40 },
  };
  const traces = view.panels.flatMap((panel, k) => {
    const n = k ? k + 1 : "";
    for (const side of ["x", "y"]) {
      const showticklabels = !(view.dims[view[side]].named && side === "y" && k % columns); // long names would reach the panel beside
      layout[`${side}axis${n}`] = { ...axisLayout(view, side), showgrid: false, showticklabels, ...(k ? { matches: side } : {}) };
    }
    const text = wrapped(panel.title, (width - 90) / columns / 6.6);
    layout.annotations.push({ text, xref: `x${n} domain`, yref: `y${n} domain`, x: 0.5, y: 1, yanchor: "bottom", showarrow: false, font: { size: 11 } });
    const map = mapOf(view, panel, drawn);
    keys.push(...map.keys);
    return map.traces.map((trace) => ({ ...trace, xaxis: `x${n}`, yaxis: `y${n}`, showlegend: false }));
  });
  return { traces, keys, layout: { ...layout, hovermode: "closest" } };
}

// One model's line or markers. Its marked part is dotted or hollow, and a line stops at a jump.
function curveOf(view, panel, xs, drawn, isJoined) {
  const color = data.colours[view.panels.indexOf(panel) % data.colours.length];
  const ys = Array.from(panel.values, drawn);
  const step = (i) => Math.abs(ys[i + 1] - ys[i]) || 0;
  const jumps = (i) => step(i) > 0.02 * Math.abs(ys[i]) && step(i) > 4 * Math.max(step(i - 1), step(i + 1));
  const broken = (values) => values.flatMap((x, i) => (isJoined && jumps(i) ? [x, null] : [x]));
  const lookOf = (isMarked) => ({
    mode: isJoined ? `lines${xs.length <= 30 ? "+markers" : ""}` : "markers",
    line: { color, dash: isMarked ? "dot" : "solid" },
    marker: { color, size: isJoined ? 5 : 9, symbol: isMarked ? "circle-open" : "circle" },
  });
  const plain = ys.map((y, p) => (panel.marks[p] ? NaN : y));
  const estimates = ys.map((y, p) => (panel.boundAt(p) ? NaN : y));
  const traces = [{ x: broken(xs), y: broken(estimates), ...lookOf(true) }, { x: broken(xs), y: broken(plain), ...lookOf(false) }];
  if (panel.low) {
    const reach = (end) => ys.map((y, p) => (Number.isFinite(end[p]) && !panel.boundAt(p) ? Math.abs(drawn(end[p]) - y) : 0));
    const bars = { array: reach(panel.high), arrayminus: reach(panel.low), color, thickness: 1, width: 2 };
    traces.push({ x: xs, y: ys, mode: "markers", marker: { opacity: 0 }, error_y: bars });
  }
  const keys = [key(panel.title, lookOf(false))];
  if (ys.some(Number.isNaN)) {
    const cross = { mode: "markers", marker: { symbol: "x-thin", size: 7, line: { color, width: 1.5 } } };
    const atTheFoot = 0.02 + 0.03 * view.panels.indexOf(panel);
    traces.push({ x: xs, y: ys.map((y) => (Number.isNaN(y) ? atTheFoot : NaN)), yaxis: "y2", ...cross });
    keys.push(key(view.output.missing, { ...cross, marker: { ...cross.marker, line: { color: "#555", width: 1.5 } } }));
  }
  for (const [bit, name] of Object.entries(view.output.marks)) {
    if (!panel.marks.some((bits) => bits & bit)) continue;
    if (!(bit in view.output.bounds)) {
      // Hollow, so that two marks of one point both show. On a fine curve only some points have one.
      const marker = { symbol: `${LOOKS[bit].symbol}-open`, size: 14, color: "#555" };
      const isShown = (p) => panel.marks[p] & bit && (xs.length <= 30 || p % 20 === 0 || !(panel.marks[p - 1] & bit));
      traces.push({ x: xs, y: ys.map((y, p) => (isShown(p) ? y : NaN)), mode: "markers", marker: { ...marker, color } });
      keys.push(key(name, { mode: "markers", marker }));
      continue;
    }
    const symbol = view.output.bounds[bit].side === "above" ? "triangle-up-open" : "triangle-down-open";
    const marker = { symbol, size: 11, color: "#555" };
    traces.push({ x: xs, y: ys.map((y, p) => (panel.marks[p] & bit ? y : NaN)), mode: "markers", marker: { ...marker, color } });
    keys.push(key(name, { mode: "markers", marker }));
  }
  return { traces, keys };
}

function curves(view, width) {
  const { output, panels } = view;
  const xs = view.x ? positions(view, "x") : [0];
  const isJoined = xs.length > 4 && !view.dims[view.x].named && !output.labels;
  const codes = output.labels && codesIn(view);
  const drawn = (x) => (codes && !Number.isNaN(x) ? codes.indexOf(x) : x * output.factor);
  const isSideBySide = !view.x || view.dims[view.x].named;
  const aside = (k) => (0.5 * (k + 0.5)) / panels.length - 0.25; // so that one model does not hide another
  const each = panels.map((panel, k) => curveOf(view, panel, xs.map((x) => x + (isSideBySide ? aside(k) : 0)), (y) => drawn(y) + (codes ? aside(k) / 2 : 0), isJoined));
  const traces = each.flatMap((curve) => curve.traces).map((trace) => ({ ...trace, hoverinfo: "skip", showlegend: false }));
  const keys = each.flatMap((curve) => curve.keys);
  // An unseen line takes the pointer, so that a place with no value can be read too.
  traces.push({ x: xs, y: xs.map(() => 0), yaxis: "y2", mode: "markers", opacity: 0, hoverinfo: "none", showlegend: false });

  const xaxis = view.x ? axisLayout(view, "x") : { visible: false, range: [-0.5, 0.5], fixedrange: true };
  if (output.level) {
    const look = { mode: "lines", line: { color: "#000", width: 1.5, dash: "dash" } };
    const ends = isSideBySide ? xaxis.range : [xs[0], xs.at(-1)];
    traces.push({ x: ends, y: ends.map(() => output.level.value), ...look, hoverinfo: "skip", showlegend: false });
    keys.push(key(levelName(output), look));
  }
  if (output.interval) keys.push(key("95% bounds", { mode: "markers", marker: { symbol: "line-ns-open", size: 12, color: "#555" } }));
  const yaxis = { title: { text: codes ? "" : labelled(output) }, automargin: true, fixedrange: true, ...PLAIN_NUMBERS };
  if (output.log) {
    const tickvals = roundValues(...extent(view));
    Object.assign(yaxis, { type: "log", tickvals, ticktext: tickvals.map((x) => format(x, 2)) });
  }
  if (codes) Object.assign(yaxis, { tickvals: [...codes.keys()], ticktext: codes.map((code) => wrapped(output.labels[code], 18)), zeroline: false });
  else if (heldScale(view)) yaxis.range = heldScale(view).map(drawn);
  const yaxis2 = { overlaying: "y", visible: false, fixedrange: true, range: [0, 1] };
  const margin = { l: 50, r: 10, t: 30, b: 40 };
  return { traces, keys, layout: { height: Math.min(width, 440), xaxis, yaxis, yaxis2, margin, hovermode: "x", hoverdistance: -1 } };
}

function chart(view, width) {
  if (!view.panels.length) return { traces: [], layout: { width, height: 120, xaxis: { visible: false }, yaxis: { visible: false } } };
  const { traces, keys, layout } = (view.y ? maps : curves)(view, width);
  const distinct = [...new Map(keys.map((each) => [each.name, each])).values()];
  const named = distinct.map((each) => ({ ...each, name: wrapped(each.name, (width - 110) / 7.2) }));
  const longest = Math.max(...distinct.map(({ name }) => name.length));
  const abreast = Math.max(Math.floor((width - 160) / (7.2 * longest + 50)), 1);
  const lines = abreast > 1 ? Math.ceil(named.length / abreast) : named.flatMap(({ name }) => name.split("<br>")).length;
  const plotHeight = layout.height - layout.margin.t - layout.margin.b;
  const hasTurnedNames = view.dims[view.x]?.named && view.along[view.x].length > width / 110;
  const gap = hasTurnedNames ? 110 : 58; // for the labels of the x axis
  const below = gap + 20 * lines + 14;
  const legend = {
    orientation: abreast > 1 ? "h" : "v", maxheight: 2000, itemclick: false, itemdoubleclick: false,
    x: 0, xanchor: "left", y: -gap / plotHeight, yanchor: "top",
  };
  const sized = { width, height: layout.margin.t + plotHeight + below, margin: { ...layout.margin, b: below } };
  return { traces: [...traces, ...named], layout: { ...layout, ...sized, legend, showlegend: true, font: { family: "system-ui, sans-serif" } } };
}
