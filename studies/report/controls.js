// The menus, sliders and boxes that steer the chart.

const NONE = "(none)";
const SOURCES = { stored: "the store", computed: "this page's own calculation" };

const options = (pairs, chosen) => pairs.map(([value, words]) => new Option(words, value, false, value === chosen));

function menu(id, label, choices, choose) {
  const select = element("select", { id }, ...choices);
  select.onchange = () => {
    choose(select.value);
    byId(id)?.focus(); // the controls may have been built again
  };
  return element("label", {}, label, select);
}

function checkbox(id, text, checked, change, disabled = false) {
  const box = element("input", { type: "checkbox", id, checked, disabled });
  box.onchange = () => {
    change(box.checked);
    changed();
  };
  return element("label", { className: "ticked" }, box, ` ${text}`);
}

// The few that people want come first. One that has no value anywhere is left out.
function outputMenu() {
  const group = (label, names) => {
    const pairs = names.map((name) => [name, inFull(data.outputs[name])]);
    return names.length ? [element("optgroup", { label }, ...options(pairs, state.output))] : [];
  };
  const others = Object.keys(data.outputs).filter((name) => !data.wanted.includes(name) && (!data.outputs[name].isEmpty || name === state.output));
  return menu("pick-output", "Show", [...group("Main results", data.wanted), ...group("Further details", others)], (name) => {
    state.output = name;
    rebuild();
  });
}

function axisMenu(side, other) {
  const pairs = freeDims().map((dim) => [dim, inFull(state.source.dims[dim])]);
  if (side === "y") pairs.push([NONE, "(none), for curves"]);
  return menu(`pick-${side}`, `Along ${side}`, options(pairs, state[side] ?? NONE), (dim) => {
    if (dim === state[other]) state[other] = state[side];
    state[side] = dim === NONE ? undefined : dim;
    state.zoom = {};
    rebuild();
  });
}

function modelBoxes() {
  const boxes = data.models.map(({ label }, i) => {
    const isOffered = state.source.has(i);
    const choose = (on) => (state.models = [...data.models.keys()].filter((j) => (j === i ? on : state.models.includes(j))));
    return checkbox(`model-${i}`, isOffered ? label : `${label} (only from the store)`, state.models.includes(i), choose, !isOffered);
  });
  return element("fieldset", {}, element("legend", {}, "Models"), ...boxes);
}

function namesMenu(id, name, choose) {
  const dim = state.source.dims[name];
  const pairs = dim.values.map((value) => [value, withUnit(value, dim)]);
  return menu(id, capitalised(dim.meaning), options(pairs, state.at[name]), (value) => {
    state.at[name] = value;
    choose();
  });
}

const forABox = (x, thing) => Number((x * thing.factor).toPrecision(5));

// For an exact value. Among stored values it goes to the nearest, and shows that.
function valueBox(name, thing, onTyped) {
  const box = element("input", { type: "number", step: "any", id: `type-${name}`, ariaLabel: `${thing.meaning} ${thing.unit}` });
  box.onchange = () => {
    const value = box.valueAsNumber / thing.factor;
    const stops = stopsOf(thing, state.source);
    if (Number.isFinite(value)) state.at[name] = stops ? stops[nearest(stops, value)] : value;
    if (stops || !Number.isFinite(value)) box.value = forABox(state.at[name], thing);
    onTyped();
  };
  return box;
}

const withBox = (thing, box) => [...asNodes(thing), " = ", element("span", { className: "together" }, box, ` ${thing.unit}`)];

function slider(name, thing) {
  const stops = stopsOf(thing, state.source);
  const range = element("input", { type: "range", id: `slide-${name}`, ariaLabel: thing.meaning });
  if (stops) Object.assign(range, { min: 0, max: stops.length - 1 });
  else Object.assign(range, { min: thing.low ?? thing.values[0], max: thing.high ?? thing.values.at(-1), step: thing.step ?? "any" });
  const moveHandle = () => {
    range.value = stops ? nearest(stops, state.at[name]) : state.at[name];
    range.ariaValueText = withUnit(state.at[name], thing);
  };
  const box = valueBox(name, thing, () => {
    moveHandle();
    changed();
  });
  range.oninput = () => {
    const asShown = forABox(range.valueAsNumber, thing) / thing.factor; // so that the box is exact
    state.at[name] = stops ? stops[range.valueAsNumber] : asShown;
    box.value = forABox(state.at[name], thing);
    range.ariaValueText = withUnit(state.at[name], thing);
    drawSoon();
    rememberSoon();
  };
  box.value = forABox(state.at[name], thing);
  moveHandle();
  const meaning = thing.hasSymbol ? [element("small", { className: "quiet" }, thing.meaning)] : [];
  return element("label", { className: "slider" }, ...withBox(thing, box), ...meaning, range);
}

function targetBox() {
  const box = element("input", { type: "number", step: "any", id: "target", value: chosenOutput().level.value });
  box.onchange = () => {
    state.target = Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : undefined;
    box.value = chosenOutput().level.value;
    changed();
  };
  return element("label", {}, "Target β = ", box);
}

// The chosen point of the chart, whose x and y may be typed.
function showPoint() {
  for (const dim of [state.x, state.y].filter(Boolean)) {
    const thing = state.source.dims[dim];
    const value = thing.named ? state.at[dim] : forABox(state.at[dim], thing);
    const box = byId(`type-${dim}`);
    const isAsTyped = box.valueAsNumber / thing.factor === state.at[dim];
    if (!state.isPinned || !isAsTyped) box.value = state.isPinned ? value : "";
  }
  byId("unpin").hidden = !state.isPinned;
}

function pointBoxes() {
  const onTyped = () => {
    state.isPinned = true;
    showPoint();
    changed();
  };
  const boxes = [state.x, state.y].filter(Boolean).map((dim) => {
    const thing = state.source.dims[dim];
    return thing.named ? namesMenu(`type-${dim}`, dim, onTyped) : element("label", {}, ...withBox(thing, valueBox(dim, thing, onTyped)));
  });
  return [...boxes, element("button", { id: "unpin", onclick: unpin }, "Clear the point")];
}

function buildControls() {
  const { source } = state;
  const output = chosenOutput();
  const free = freeDims();
  const made = [outputMenu()];
  if (Object.keys(sources).length > 1) {
    const pairs = Object.keys(sources).map((name) => [name, SOURCES[name]]);
    made.push(menu("pick-source", "Values from", options(pairs, state.sourceName), reset));
  }
  if (free.length) made.push(axisMenu("x", "y"));
  if (free.length > 1) made.push(axisMenu("y", "x"));
  for (const dim of output.dims.filter((each) => each !== state.x && each !== state.y)) {
    const thing = source.dims[dim];
    if (thing.named) made.push(namesMenu(`pick-${dim}`, dim, changed));
    else made.push(slider(dim, thing));
  }
  if (output.level?.target) made.push(targetBox());
  if (data.models.length > 1) made.push(modelBoxes());
  if (!output.labels) made.push(checkbox("hold-scale", "Hold the scale still", state.holdScale, (on) => (state.holdScale = on)));
  if (source.isComputed) made.push(checkbox("on-grid", "Draw only the stored grid's values", state.onGrid, (on) => (state.onGrid = on)));
  const fixed = Object.entries(source.fixed).filter(([, thing]) => thing.hasSlider).map(([name, thing]) => slider(name, thing));
  if (fixed.length) made.push(element("details", { open: true }, element("summary", {}, "Fixed inputs"), ...fixed));
  byId("controls").replaceChildren(...made);
  byId("point").replaceChildren(...pointBoxes());
  showPoint();
}
