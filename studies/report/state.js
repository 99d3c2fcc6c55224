// What the reader has chosen to see, and that choice as the part of an address after its "#".

const data = JSON.parse(byId("data").textContent);
const MOST_PANELS = 4;
// Stored values come first, since a page has them only if it cannot compute every model.
const sources = {};
if (data.stored) sources.stored = new Stored(data.stored, data.outputs);
if (data.computed) sources.computed = new Computed(data.computed);
let state;

const thingsOf = (source) => ({ ...source.dims, ...source.fixed });

// The first few, of which the reader's own come before ours.
function openingModels(source) {
  const offered = [...data.models.keys()].filter((i) => source.has(i));
  const ownFirst = offered.toSorted((i, j) => data.models[j].isUsers - data.models[i].isUsers);
  return ownFirst.slice(0, MOST_PANELS).sort((i, j) => i - j);
}

function opening(sourceName = Object.keys(sources)[0]) {
  const source = sources[sourceName];
  return {
    sourceName,
    source,
    output: data.wanted[0],
    x: data.axes[0],
    y: data.axes[1],
    models: openingModels(source),
    at: Object.fromEntries(Object.entries(thingsOf(source)).map(([name, { start }]) => [name, start])),
    isPinned: false, // whether the reader has chosen the point of the chart that `at` holds
    zoom: {},
    holdScale: true,
    rescaled: {},
    onGrid: false,
    target: undefined, // a β of the reader's own
  };
}

// The chosen output. A derivative has another unit for each input.
function chosenOutput() {
  const output = data.outputs[state.output];
  const inputs = state.source.dims.input;
  const isOfOne = output.dims.includes("input") && state.x !== "input" && state.y !== "input";
  const place = isOfOne ? inputs.values.indexOf(state.at.input) : undefined;
  const ownTarget = output.level?.target && state.target !== undefined;
  return {
    ...output,
    ...output.forEachInput?.[place],
    ofInput: inputs?.inputs?.[place],
    scaleName: output.forEachInput ? `${state.output}.${state.at.input}` : state.output,
    level: ownTarget ? { value: state.target, target: "your target" } : output.level,
  };
}

// Those along which the chosen output can be drawn.
function freeDims() {
  const { dims, forEachInput } = data.outputs[state.output];
  return dims.filter((dim) => state.source.dims[dim].values.length > 1 && !(forEachInput && dim === "input"));
}

function settleAxes() {
  const free = freeDims();
  if (!free.includes(state.x)) state.x = free.find((dim) => dim !== state.y) ?? free[0];
  if (!free.includes(state.y) || state.y === state.x) state.y = undefined;
}

// Where the source can give no value between those that it lists, the list.
const stopsOf = (thing, source) => (thing.values && (thing.stepped || !source.isComputed) ? thing.values : null);

// Values are in mm, MPa and kN, so that an address means the same in any units.
function address() {
  const start = opening(state.sourceName);
  const parts = new URLSearchParams({ output: state.output, x: state.x ?? "", y: state.y ?? "" });
  if (Object.keys(sources).length > 1) parts.set("source", state.sourceName);
  if (data.models.length > 1) parts.set("models", state.models.map((i) => data.models[i].name).join(","));
  for (const [name, x] of Object.entries(state.at)) if (x !== start.at[name]) parts.set(`at.${name}`, x);
  for (const [dim, ends] of Object.entries(state.zoom)) if (ends) parts.set(`zoom.${dim}`, ends.join("~"));
  for (const [name, ends] of Object.entries(state.rescaled)) parts.set(`scale.${name}`, ends.join("~"));
  for (const key of ["isPinned", "holdScale", "onGrid"]) if (state[key] !== start[key]) parts.set(key, state[key]);
  if (state.target !== undefined) parts.set("target", state.target);
  return parts.toString();
}

const asNumber = (text) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : undefined);

function asEnds(text) {
  const ends = text.split("~").map(asNumber);
  return ends.length === 2 && ends[0] <= ends[1] ? ends : undefined;
}

function asValue(text, thing) {
  if (thing.named) return thing.values.find((value) => value === text);
  const value = asNumber(text);
  const stops = stopsOf(thing, state.source);
  return stops ? stops.find((stop) => isClose(value, stop)) : value;
}

function asModels(text) {
  const models = text.split(",").filter(Boolean).map((name) => data.models.findIndex((model) => model.name === name));
  return models.every((i) => i >= 0 && state.source.has(i)) ? [...new Set(models)] : undefined;
}

// Takes one part of an address into the state, and says whether it could.
function follow(key, text) {
  const [, kind, name] = key.match(/^([^.]*)\.?(.*)$/s);
  const things = thingsOf(state.source);
  const thing = Object.hasOwn(things, name) ? things[name] : undefined;
  const put = (place, field, value) => {
    if (value !== undefined) place[field] = value;
    return value !== undefined;
  };
  switch (kind) {
    case "source":
      return text === state.sourceName;
    case "output":
      return put(state, key, Object.hasOwn(data.outputs, text) ? text : undefined);
    case "x":
    case "y":
      if (!text) state[key] = undefined;
      return !text || put(state, key, Object.hasOwn(state.source.dims, text) ? text : undefined);
    case "models":
      return put(state, key, asModels(text));
    case "at":
      return put(state.at, name, thing && asValue(text, thing));
    case "zoom": {
      const ends = thing?.values && !thing.stepped ? asEnds(text) : undefined;
      return put(state.zoom, name, ends && withinAxis(ends, thing));
    }
    case "scale":
      return put(state.rescaled, name, asEnds(text));
    case "target":
      return put(state, key, asNumber(text));
    case "isPinned":
    case "holdScale":
    case "onGrid":
      return put(state, key, ["true", "false"].includes(text) ? text === "true" : undefined);
    default:
      return false;
  }
}

function withinAxis([low, high], { values }) {
  const ends = [Math.max(low, values[0]), Math.min(high, values.at(-1))];
  return ends[0] < ends[1] ? ends : undefined;
}

// Sets the state from an address, and gives the parts of it that do not suit this report.
function openAt(text) {
  const parts = new URLSearchParams(text);
  state = opening(Object.keys(sources).find((name) => name === parts.get("source")));
  return [...parts].filter(([key, value]) => !follow(key, value)).map((pair) => pair.join("="));
}

let waitingToRemember;
function remember() {
  clearTimeout(waitingToRemember);
  history.replaceState(null, "", `#${address()}`);
}

// Browsers limit how often the address may change, which a drag or a held key would pass.
function rememberSoon() {
  clearTimeout(waitingToRemember);
  waitingToRemember = setTimeout(remember, 200);
}
