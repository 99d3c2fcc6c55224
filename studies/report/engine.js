// Runs a model's graph over arrays of points, with the same operations as the engine.

const STEPS_PER_LOOP = 160; // a browser optimises only functions of modest size
const BLOCK = 1024; // points whose intermediate values stay in the cache

// Returns a function from inputs to the wanted results. The `varying` inputs are arrays.
function compile(graph, expressions, wanted, varying) {
  const { steps } = graph;
  const operands = (i) => (steps[i][0] in expressions ? steps[i].slice(1) : []);
  const roots = wanted.map((name) => graph.results[name]);
  const needed = new Set(roots);
  for (let i = steps.length - 1; i >= 0; i--) if (needed.has(i)) operands(i).forEach((j) => needed.add(j));
  const order = [...needed].sort((a, b) => a - b);
  const varies = new Set();
  for (const i of order) {
    const isVaryingInput = steps[i][0] === "input" && varying.includes(steps[i][1]);
    if (isVaryingInput || operands(i).some((j) => varies.has(j))) varies.add(i);
  }
  const expression = (i) => expressions[steps[i][0]].replace(/\$(\d)/g, (_, k) => `v${operands(i)[k]}`);
  const define = (body) =>
    new Function("once", "columns", "n", `const float = new Float64Array(1), words = new Uint32Array(float.buffer); ${body}`);

  // What does not vary is worked out once, into `once`. Values that cross loops go into `columns`.
  const computed = order.filter((i) => steps[i][0] in expressions);
  const setUp = define(computed.filter((i) => !varies.has(i))
    .map((i) => `once[${i}] = ${expression(i).replace(/\bv(\d+)/g, "once[$1]")};`).join("\n"));
  const work = computed.filter((i) => varies.has(i));
  const loopOf = new Map(work.map((i, place) => [i, Math.floor(place / STEPS_PER_LOOP)]));
  const kept = new Set(roots.filter((i) => varies.has(i)));
  for (const i of work) for (const j of operands(i)) if (varies.has(j) && loopOf.get(j) !== loopOf.get(i)) kept.add(j);
  const loops = [];
  for (let start = 0; start < work.length; start += STEPS_PER_LOOP) {
    const own = work.slice(start, start + STEPS_PER_LOOP);
    const read = [...new Set(own.flatMap(operands))].filter((j) => !own.includes(j));
    const [loaded, written] = [read.filter((j) => varies.has(j)), own.filter((i) => kept.has(i))];
    loops.push(define([
      ...read.filter((j) => !varies.has(j)).map((j) => `const v${j} = once[${j}];`),
      ...[...loaded, ...written].map((j) => `const c${j} = columns[${j}];`),
      "for (let p = 0; p < n; p++) {",
      ...loaded.map((j) => `const v${j} = c${j}[p];`),
      ...own.map((i) => `const v${i} = ${expression(i)};`),
      ...written.map((i) => `c${i}[p] = v${i};`),
      "}",
    ].join("\n")));
  }

  const once = new Float64Array(steps.length);
  const columns = steps.map((_, i) => (kept.has(i) ? new Float64Array(BLOCK) : null));
  const sources = order.filter((i) => steps[i][0] === "input");
  for (const i of order) if (steps[i][0] === "const") once[i] = Number(steps[i][1]);
  return (inputs, count) => {
    for (const i of sources) if (!varies.has(i)) once[i] = inputs[steps[i][1]];
    setUp(once);
    const results = roots.map((i) => new Float64Array(count).fill(once[i]));
    for (let start = 0; start < count; start += BLOCK) {
      const n = Math.min(BLOCK, count - start);
      for (const i of sources) if (varies.has(i)) columns[i]?.set(inputs[steps[i][1]].subarray(start, start + n));
      for (const loop of loops) loop(once, columns, n);
      roots.forEach((i, k) => varies.has(i) && results[k].set(columns[i].subarray(0, n), start));
    }
    return Object.fromEntries(wanted.map((name, k) => [name, results[k]]));
  };
}
