// The two places that a chart's numbers come from. Both answer in stored units.

const SIDE = 200;
const MOST_LISTED = 400;
const UNDEFINED = 255;
const isClose = (a, b) => a === b || Math.abs(a - b) <= 1e-9 * Math.abs(b);
const nearest = (values, x) =>
  typeof x === "string" ? values.indexOf(x)
    : values.reduce((best, value, i) => (Math.abs(value - x) < Math.abs(values[best] - x) ? i : best), 0);

const columnAt = (column, x) => column.values[nearest(column.at, x)];

// The values whose cells reach into a zoom. A map needs at least two.
function within(values, zoom) {
  if (!zoom) return values;
  const first = Math.min(nearest(values, zoom[0]), values.length - 2);
  return values.slice(first, Math.max(nearest(values, zoom[1]), first + 1) + 1);
}

class Computed {
  constructor(spec) {
    Object.assign(this, spec, { programs: new Map(), isComputed: true, markedBy: "status" });
  }

  has(model) {
    return this.graphs[model] !== null;
  }

  // The values to draw along a dimension, within the `zoom` if there is one.
  points(name, zoom, onGrid) {
    const { values, stepped, log } = this.dims[name];
    if (stepped || onGrid) {
      const listed = within(values, zoom);
      return listed.filter((_, i) => i % Math.ceil(listed.length / MOST_LISTED) === 0);
    }
    const [low, high] = zoom ?? [values[0], values.at(-1)];
    const between = (share) => (log ? low * (high / low) ** share : low + (high - low) * share);
    return Array.from({ length: SIDE }, (_, i) => (i === SIDE - 1 ? high : between(i / (SIDE - 1))));
  }

  // `along` gives the values of each dimension that varies, the fastest first.
  values(model, wanted, at, along = {}) {
    const count = Object.values(along).reduce((n, values) => n * values.length, 1);
    const inputs = { ...at };
    for (const [name, column] of Object.entries(this.columns)) inputs[name] = columnAt(column, at[column.along]);
    const varying = [];
    let repeat = 1;
    for (const [dim, values] of Object.entries(along)) {
      const own = Object.entries(this.columns).filter(([, column]) => column.along === dim);
      const series = own.map(([name, column]) => [name, values.map((x) => columnAt(column, x))]);
      for (const [name, numbers] of this.dims[dim].named ? series : [[dim, values], ...series]) {
        inputs[name] = new Float64Array(count);
        for (let p = 0; p < count; p++) inputs[name][p] = numbers[Math.floor(p / repeat) % numbers.length];
        varying.push(name);
      }
      repeat *= values.length;
    }
    const graph = this.graphs[model];
    const offered = wanted.filter((name) => name in graph.results);
    const key = JSON.stringify([model, offered, varying]);
    if (!this.programs.has(key)) this.programs.set(key, compile(graph, this.expressions, offered, varying));
    const lacking = wanted.map((name) => [name, new Float64Array(count).fill(NaN)]);
    return { ...Object.fromEntries(lacking), ...this.programs.get(key)(inputs, count) };
  }

  // Why some of these points are "outside" the model's range, or "impossible".
  reasons(fault, model, at, along) {
    const prefix = this.prefixes[fault];
    const names = Object.keys(this.graphs[model].results).filter((name) => name.startsWith(prefix));
    const holds = this.values(model, names, at, along);
    return names.filter((name) => holds[name].includes(0)).map((name) => name.slice(prefix.length));
  }

  isStored(at, names = Object.keys(at)) {
    const stored = (name) => this.dims[name]?.values ?? [this.fixed[name].start];
    return names.every((name) => stored(name).some((value) => isClose(at[name], value)));
  }
}

class Stored {
  constructor(spec, outputs) {
    const decode = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
    const arrays = Object.entries(spec.values).map(([name, text]) => [name, decode(text)]);
    Object.assign(this, { dims: spec.dims, columns: spec.columns, fixed: {}, arrays: Object.fromEntries(arrays) });
    this.markedBy = "marked cells"; // with a space, so that it is no output's name
    this.arrays[this.markedBy] = decode(spec.marks);
    this.outputs = { ...outputs, [this.markedBy]: outputs.status };
  }

  has() {
    return true;
  }

  points(name, zoom) {
    return within(this.dims[name].values, zoom);
  }

  values(model, wanted, at, along = {}) {
    const place = (dim, x) => nearest(this.dims[dim].values, x);
    let cells = [Object.fromEntries(Object.keys(this.dims).map((dim) => [dim, place(dim, at[dim])]))];
    for (const [dim, values] of Object.entries(along)) {
      cells = values.flatMap((_, i) => cells.map((cell) => ({ ...cell, [dim]: i })));
    }
    const offset = (name, cell) =>
      this.outputs[name].dims.reduce((sum, dim) => sum * this.dims[dim].values.length + cell[dim], model);
    const read = (name) => Float64Array.from(cells, (cell) => this.arrays[name][offset(name, cell)]);
    return Object.fromEntries(wanted.map((name) => [name, name in this.arrays ? read(name) : new Float64Array(cells.length).fill(NaN)]));
  }

  isStored() {
    return true;
  }
}
