// The values at one point of the chart. They float by the pointer, and else rest under the chart.

const plot = byId("plot");
const readout = byId("readout");
// Another check may govern the design strength, and another end the utilisation.
const CHECK_OF = { V: "mode", V_design: "mode_design" };
const drawnDims = () => [view.x, view.y].filter(Boolean);

function valueInWords(output, panel) {
  const [value] = panel.values;
  const bound = panel.boundAt(0);
  if (Number.isNaN(value)) return [output.missing];
  if (output.labels) return [output.labels[value]];
  const nodes = [...asNodes(output), ` ${bound?.side ?? "="} ${withUnit(value, output)}`];
  const ends = [panel.low?.[0], panel.high?.[0]];
  if (ends.every(Number.isFinite)) nodes.push(` (95% bounds ${ends.map((end) => withUnit(end, output)).join(" to ")})`);
  if (output.level?.target) {
    const verdicts = ["falls short of", "may or may not meet", "meets"];
    nodes.push(`, which ${verdicts[1 + sideOfLevel(output, panel, 0)]} ${output.level.value}`);
  }
  return nodes;
}

// Its marks and flags, with the reasons where the page can find them.
function remarksOn(panel, at) {
  const { output } = view;
  const [status] = panel.status;
  const isGivenAsAShare = (bit) => bit === OUTSIDE && data.readout.includes("share_outside");
  const flags = Object.keys(data.flags).map(Number).filter((bit) => status & bit && !isGivenAsAShare(bit));
  const texts = flags.map((bit) => {
    if (bit === INVALID) return whyInvalid(panel.model, at);
    const reasons = bit === OUTSIDE ? reasonsFor("outside", panel.model, at) : [];
    return data.flags[bit] + (reasons.length ? `: ${reasons.join("; ")}` : "");
  });
  const marks = Object.keys(output.marks).filter((bit) => panel.marks[0] & bit && !(bit in data.flags));
  // A mark's words end with the weakest bound of any cell, and this cell's own is given already.
  const isSaid = (text) => Number.isNaN(panel.values[0]) && text === output.missing;
  return [...marks.map((bit) => output.marks[bit].split(":")[0]), ...(view.name === "status" ? [] : texts)].filter((text) => !isSaid(text));
}

// One of the variables that the kind of study lists for a cell, such as its winner.
function listed(name, model, at) {
  const output = data.outputs[name];
  const text = (place) => {
    const [value] = panelOf(model, name, place).values;
    if (Number.isNaN(value) || output.unremarkable.includes(value)) return [];
    return [output.labels?.[value] ?? withUnit(value, output)];
  };
  if (!output.dims.includes("input")) return text(at).map((value) => `${output.meaning}: ${value}`);
  if (view.output.dims.includes("input")) return [];
  const { values, inputs } = state.source.dims.input;
  const each = values.flatMap((input, i) => text({ ...at, input }).map((value) => `${value} for ${inPlainText(inputs[i])}`));
  return each.length ? [`${output.meaning}: ${each.join(", ")}`] : [];
}

// They are of the study's own factor, and not of a trial one.
const listedNames = () => (view.name === "beta_trial" ? [] : data.readout.filter((name) => name !== view.name));

function detailsOf(model, at) {
  const check = CHECK_OF[view.name];
  const mode = check && data.modes[state.source.values(model, [check], at)[check][0]];
  return [...(mode ? [`governing check: ${mode}`] : []), ...listedNames().flatMap((name) => listed(name, model, at))];
}

// With a `pointed` model, the others give only their values and flags.
function describe(at, pointed) {
  const line = (className, ...nodes) => element("div", { className }, ...nodes);
  const place = drawnDims().map((dim) => setting(at[dim], view.dims[dim]));
  if (state.source.isComputed) place.push(state.source.isStored(at) ? "on the stored grid" : "computed in this page");
  const lines = [line("place", place.join(" · "))];
  if (drawnDims().includes("beam")) lines.push(line("quiet", sizesOfBeam(at).join(", ")));
  for (const { model } of view.panels) {
    const panel = panelOf(model, view.name, at);
    const whose = view.panels.length > 1 ? [`${data.models[model].label}: `] : [];
    lines.push(line("value", ...whose, element("b", {}, ...valueInWords(view.output, panel))));
    const details = pointed === undefined || pointed === model ? detailsOf(model, at) : [];
    lines.push(...[...remarksOn(panel, at), ...details].map((text) => line("detail", text)));
  }
  readout.replaceChildren(...lines);
}

// Beside a point of the screen, and wholly on it.
function floatBy(x, y) {
  const GAP = 14;
  const screen = document.documentElement;
  readout.className = "floats";
  readout.style.left = readout.style.top = "0";
  const { width, height } = readout.getBoundingClientRect();
  const beside = (at, size, room) => {
    const start = at + GAP + size <= room ? at + GAP : at - GAP - size;
    return `${Math.max(Math.min(start, room - size), 0)}px`;
  };
  readout.style.left = beside(x, width, screen.clientWidth);
  readout.style.top = beside(y, height, screen.clientHeight);
}

function rest() {
  readout.className = "";
  if (state.isPinned || !view.x) describe(state.at);
  else readout.replaceChildren("To read a value, point at the chart, use the arrow keys on it, or type a point.");
}

// Lines through the chosen point, in every panel.
function crosshairs() {
  if (!state.isPinned || !view.panels.length) return [];
  const position = (dim) => (view.dims[dim].named ? view.along[dim].indexOf(state.at[dim]) : state.at[dim] * view.dims[dim].factor);
  const [x, y] = drawnDims().map(position);
  const rule = { type: "line", line: { color: "#D55E00", width: 1 } };
  return (view.y ? view.panels : [null]).flatMap((_, k) => {
    const n = k ? k + 1 : "";
    const upright = { ...rule, xref: `x${n}`, x0: x, x1: x, yref: `y${n} domain`, y0: 0, y1: 1 };
    const level = { ...rule, yref: `y${n}`, y0: y, y1: y, xref: `x${n} domain`, x0: 0, x1: 1 };
    return [upright, level].slice(0, drawnDims().length);
  });
}

// Where the pointer is on the chart, as values of the inputs.
function pointedAt({ points: [point] }) {
  const at = { ...state.at };
  if (view.y) {
    const [row, column] = point.pointNumber;
    at[view.x] = view.along[view.x][column];
    at[view.y] = view.along[view.y][row];
  } else if (view.x) {
    at[view.x] = view.along[view.x][point.pointNumber];
  }
  return at;
}

function onHover(hover) {
  const pointer = hover.event.changedTouches?.[0] ?? hover.event;
  describe(pointedAt(hover), hover.points[0].data.meta);
  floatBy(pointer.clientX, pointer.clientY);
}

function pin(at) {
  state.at = at;
  state.isPinned = true;
  showPoint();
  return Plotly.relayout(plot, { shapes: crosshairs() });
}

function onClick(click) {
  pin(pointedAt(click));
  remember();
  onHover(click);
}

// The first arrow key starts from the chart's corner.
function onKey(event) {
  if (event.key === "Escape") return unpin();
  const [k, step] = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1] }[event.key] ?? [];
  if (k === undefined || !view.x || !view.panels.length) return;
  event.preventDefault();
  const at = { ...state.at };
  drawnDims().forEach((dim, side) => {
    const values = view.along[dim];
    const from = state.isPinned ? nearest(values, at[dim]) : 0;
    const to = side === k ? from + step * (event.shiftKey ? 10 : 1) : from;
    at[dim] = values[Math.min(Math.max(to, 0), values.length - 1)];
  });
  describe(at);
  rememberSoon();
  pin(at).then(() => {
    const [upright, level] = [...plot.querySelectorAll(".shapelayer path")].map((path) => path.getBoundingClientRect());
    floatBy(upright.left, view.y ? level.top : upright.top);
  });
}

function unpin() {
  state.isPinned = false;
  showPoint();
  changed();
}
