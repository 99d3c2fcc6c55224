// The numbers of the view that the state asks for, and the words round its chart.

const INVALID = 1;
const OUTSIDE = 2;
const BEYOND = ["below", "above"];

// One model's values of an output. Where only a bound is known, that stands in `values`.
function panelOf(model, name, at, along) {
  const { source } = state;
  const output = data.outputs[name];
  const bounds = Object.entries(output.bounds);
  const wanted = [name, "status", source.markedBy, ...(output.interval ?? []), ...bounds.map(([, bound]) => bound.variable)];
  const found = source.values(model, [...new Set(wanted)], at, along);
  const shownBits = Object.keys(output.marks).reduce((bits, bit) => bits | bit, 0);
  const marks = found[source.markedBy].map((bits) => bits & shownBits);
  const boundAt = (p) => bounds.find(([bit]) => marks[p] & bit)?.[1];
  const values = found[name].map((x, p) => {
    const value = boundAt(p) ? found[boundAt(p).variable][p] : x;
    return Number.isFinite(value) && !(output.labels && value === UNDEFINED) ? value : NaN;
  });
  const [low, high] = (output.interval ?? []).map((end) => found[end]);
  return { model, title: data.models[model].title, values, marks, boundAt, low, high, status: found.status };
}

// 1 where a value is above the output's level, -1 where it is below, and 0 where that is not known.
function sideOfLevel({ level }, panel, p) {
  const value = panel.values[p];
  const isAbove = level.target ? value >= level.value : value > level.value;
  const side = panel.boundAt(p)?.side;
  if (Number.isNaN(value) || (side && isAbove !== (side === "above"))) return 0;
  return isAbove ? 1 : -1;
}

function currentView() {
  const { source, x, y, at } = state;
  const output = chosenOutput();
  const drawn = [x, y].filter(Boolean);
  const along = Object.fromEntries(drawn.map((dim) => [dim, source.points(dim, state.zoom[dim], state.onGrid)]));
  const panels = state.models.map((model) => panelOf(model, state.output, at, along));
  const held = state.holdScale && (state.rescaled[output.scaleName] ?? output[y ? "range" : "rangeWithBounds"]);
  return { name: state.output, output, dims: source.dims, x, y, along, panels, held, zoom: state.zoom };
}

// Of the values that take a colour or a height from the scale. On a map a bound does not.
function extent({ panels, output, y }) {
  let low = Infinity;
  let high = -Infinity;
  for (const { values, boundAt } of panels) {
    values.forEach((x, p) => {
      if (Number.isNaN(x) || (output.log && x <= 0) || (y && boundAt(p))) return;
      low = Math.min(low, x);
      high = Math.max(high, x);
    });
  }
  return [low, high];
}

// The ends of the scale if it is held still. Curves take in zero, and the level if there is one.
function heldScale({ held, output, y }) {
  if (!held || output.labels || (!y && output.log)) return null;
  if (y) return held;
  const low = Math.min(0, held[0]);
  const high = Math.max(0, held[1], output.level?.value ?? 0);
  const margin = 0.04 * (high - low);
  return [low < 0 ? low - margin : low, high + margin];
}

// For a value beyond a held scale, its place in `BEYOND`, and else NaN. A hair does not count.
function sideOfScale(view) {
  const [low, high] = heldScale(view) ?? [-Infinity, Infinity];
  const hair = (end) => 1e-6 * Math.abs(end) + (view.y && !view.output.log ? 0.005 * (high - low) : 0);
  return (x) => {
    if (view.output.log && x <= 0) return NaN;
    if (x < low - hair(low)) return 0;
    return x > high + hair(high) ? 1 : NaN;
  };
}

function valuesBeyond(view) {
  const ends = extent(view);
  const side = sideOfScale(view);
  const found = BEYOND.flatMap((word, i) => (side(ends[i]) === i ? [`${word} the held scale, to ${withUnit(ends[i], view.output)}`] : []));
  return found.length ? `Some values lie ${found.join(", and ")}.` : "";
}

function whatIsShown({ output }) {
  const whose = output.ofInput ? `, for ${inFull(output.ofInput)}` : "";
  return capitalised(output.meaning) + whose;
}

// The sizes of the named beam at a place, if the study has named beams.
function sizesOfBeam(at) {
  const columns = Object.values(state.source.columns).filter((column) => column.along === "beam");
  return columns.map((column) => setting(columnAt(column, at.beam), column));
}

// Stored values have reasons too, if the page can compute their model.
function reasonsFor(fault, model, at, along) {
  if (!sources.computed?.has(model)) return [];
  return sources.computed.reasons(fault, model, { ...opening("computed").at, ...at }, along);
}

// Why a model's status is invalid at some of these points.
function whyInvalid(model, at, along) {
  const reasons = reasonsFor("impossible", model, at, along);
  return reasons.length ? `the beam cannot exist, since ${reasons.join("; ")}` : data.flags[INVALID];
}

// Of a chart that is empty, or whose gaps the page can explain.
function whyBlank({ panels, output, along }) {
  if (!panels.length) return "Choose a model to draw.";
  const sentences = panels.flatMap(({ model, values, status }) => {
    const whose = panels.length > 1 ? ` by ${data.models[model].label}` : "";
    const isEmpty = values.every(Number.isNaN);
    if (state.source.isComputed && status.some((bits) => bits & INVALID)) {
      const reason = whyInvalid(model, state.at, along);
      const isOfTheBeam = reason !== data.flags[INVALID];
      return [`${isEmpty ? "Nothing is drawn" : "Part of the chart is empty"}${isOfTheBeam ? "" : whose}: ${reason}.`];
    }
    return isEmpty ? [`Nothing is drawn${whose}: ${output.missing} in any of these cells.`] : [];
  });
  return [...new Set(sentences)].join(" ");
}

// How many of the cells that are drawn fall short of a target β.
function tally({ panels, output, along }) {
  if (!output.level?.target || !panels.length || !Object.keys(along).length) return "";
  const counts = panels.map((panel) => {
    const sides = Array.from(panel.values, (_, p) => sideOfLevel(output, panel, p));
    const unknown = sides.filter((side) => side === 0).length;
    const whose = panels.length > 1 ? ` by ${data.models[panel.model].label}` : "";
    return `${sides.filter((side) => side < 0).length} of ${sides.length}${whose}${unknown ? ` (and ${unknown} not known)` : ""}`;
  });
  return `Cells drawn that fall short of β = ${output.level.value}, ${output.level.target}: ${counts.join("; ")}.`;
}

// The rest of the page does not follow the sliders, which a reader of a copy would not know.
function whatWasMoved() {
  const moved = Object.entries(state.source.fixed).filter(([name, { start }]) => !isClose(state.at[name], start));
  if (!moved.length) return "";
  const values = moved.map(([name, thing]) => setting(state.at[name], thing)).join(", ");
  return `This chart has ${values}, which the study did not. The page's findings, warnings, key numbers and inputs are of the study as it was run.`;
}

function origin({ along, panels }) {
  const { source, at } = state;
  const slice = Object.keys(at).filter((key) => !(key in along));
  const some = panels.length < data.models.length ? ` ${panels.length} of the ${data.models.length} models are drawn.` : "";
  if (!source.isComputed || (state.onGrid && source.isStored(at, slice))) return `Stored values.${some}`;
  const where = source.isStored(at, slice) ? "between the stored values too" : "away from the stored grid";
  return `Computed in this page, ${where}.${some}`;
}
