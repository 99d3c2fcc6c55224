"use strict";
// The map that the reader steers. Users' words reach the page only as text nodes.
const data = JSON.parse(document.getElementById("data").textContent);
for (const variable of Object.values(data.variables)) {
  variable.values = new Float32Array(Uint8Array.from(atob(variable.data), (c) => c.charCodeAt(0)).buffer);
}
const canvas = document.getElementById("map");
const pen = canvas.getContext("2d");
const readout = document.getElementById("readout");
const BOX = { left: 150, top: 20, width: 940, height: 780 };
const NO_AXIS = "(none)";
const UNDEFINED = 255;
const state = { output: data.first, x: undefined, y: undefined, at: { ...data.start } };

const format = (x) => (typeof x === "number" ? String(Number(x.toPrecision(5))) : x);
const withUnit = (x, thing) => format(x) + (/^[a-z]/i.test(thing.unit) ? " " : "") + thing.unit;
const titled = (name, thing) => (thing.unit ? `${name} (${thing.unit})` : name);
const length = (dim) => (dim === NO_AXIS ? 1 : data.axes[dim].values.length);
const place = (dim, i) => `${dim} = ${withUnit(data.axes[dim].values[i], data.axes[dim])}`;

function valueAt(name, i, j) {
  const at = { ...state.at, [state.x]: i, [state.y]: j };
  const { dims, values } = data.variables[name];
  return values[dims.reduce((offset, dim) => offset * length(dim) + (at[dim] ?? 0), 0)];
}

function addControl(caption, element, id) {
  const label = document.createElement("label");
  element.id = id;
  label.append(caption, element);
  document.getElementById("controls").append(label);
}

function addMenu(name, options, chosen, choose) {
  const menu = document.createElement("select");
  for (const text of options) menu.add(new Option(text, text, false, text === chosen));
  menu.onchange = () => {
    choose(menu.value, menu.selectedIndex);
    build();
    document.getElementById(menu.id)?.focus();
  };
  addControl(name, menu, `pick-${name}`);
}

function addSlider(dim) {
  const slider = Object.assign(document.createElement("input"), { type: "range", max: length(dim) - 1 });
  slider.value = state.at[dim] ?? 0;
  const caption = document.createTextNode(place(dim, slider.valueAsNumber));
  slider.oninput = () => {
    state.at[dim] = slider.valueAsNumber;
    caption.data = place(dim, slider.valueAsNumber);
    draw();
  };
  addControl(caption, slider, `slide-${dim}`);
}

function build() {
  const { dims } = data.variables[state.output];
  const free = [...dims.slice(1), dims[0]].filter((dim) => length(dim) > 1);
  const choices = [...free, NO_AXIS];
  if (!choices.includes(state.x)) state.x = choices.find((dim) => dim !== state.y) ?? NO_AXIS;
  if (!choices.includes(state.y)) state.y = choices.find((dim) => dim !== state.x) ?? NO_AXIS;
  document.getElementById("controls").replaceChildren();
  addMenu("output", Object.keys(data.variables), state.output, (name) => (state.output = name));
  for (const [side, other] of [["x", "y"], ["y", "x"]]) {
    addMenu(side, choices, state[side], (dim) => {
      if (dim === state[other]) state[other] = state[side];
      state[side] = dim;
    });
  }
  for (const dim of dims.filter((name) => name !== state.x && name !== state.y)) {
    const { numeric, values } = data.axes[dim];
    if (numeric) addSlider(dim);
    else addMenu(dim, values, values[state.at[dim] ?? 0], (_, i) => (state.at[dim] = i));
  }
  draw();
}

function write(text, x, y, align, room = 330) {
  Object.assign(pen, { fillStyle: "#1c2430", textAlign: align, textBaseline: "middle" });
  pen.fillText(text, x, y, room);
}

// Draws the key, and returns the colour of a value.
function drawKey(variable, values) {
  const x = BOX.left + BOX.width + 30;
  if (variable.coded) {
    const codes = [...new Set(values)].filter((code) => code !== UNDEFINED).sort((a, b) => a - b);
    const colour = (code) => data.colours[(codes.at(-1) < 8 ? code : codes.indexOf(code)) % 8];
    codes.forEach((code, i) => {
      pen.fillStyle = colour(code);
      pen.fillRect(x, BOX.top + 42 * i, 30, 30);
      write(variable.labels[code] ?? code, x + 42, BOX.top + 42 * i + 15, "left", 270);
    });
    return (code) => (code === UNDEFINED ? null : colour(code));
  }
  const known = values.filter(Number.isFinite);
  const low = known.reduce((a, b) => Math.min(a, b), Infinity);
  const high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  const steps = data.scale.length;
  const shade = (share) => `rgb(${data.scale[Math.round(share * (steps - 1))]})`;
  for (let i = 0; i < steps && known.length; i++) {
    pen.fillStyle = shade(1 - i / (steps - 1));
    pen.fillRect(x, BOX.top + (i * BOX.height) / steps, 30, BOX.height / steps + 1);
  }
  for (const share of known.length ? [0, 0.25, 0.5, 0.75, 1] : []) {
    const tick = Number((low + share * (high - low)).toPrecision(4));
    write(withUnit(tick, variable), x + 42, BOX.top + (1 - share) * BOX.height, "left", 270);
  }
  return (value) => (Number.isFinite(value) ? shade((value - low) / (high - low || 1)) : null);
}

function drawAxes(width, height) {
  const bottom = BOX.top + BOX.height;
  const ticks = (dim, most) =>
    data.axes[dim].values
      .map((value, i) => [typeof value === "number" ? Number(value.toPrecision(3)) : value, i + 0.5])
      .filter((_, i) => i % Math.ceil(length(dim) / most) === 0);
  if (state.x !== NO_AXIS) {
    for (const [text, i] of ticks(state.x, 8)) write(text, BOX.left + i * width, bottom + 28, "center", 140);
    write(titled(state.x, data.axes[state.x]), BOX.left + BOX.width / 2, bottom + 80, "center");
  }
  if (state.y !== NO_AXIS) {
    for (const [text, j] of ticks(state.y, 12)) write(text, BOX.left - 12, bottom - j * height, "right", 100);
    pen.setTransform(0, -1, 1, 0, 20, BOX.top + BOX.height / 2);
    write(titled(state.y, data.axes[state.y]), 0, 0, "center");
    pen.resetTransform();
  }
}

function draw() {
  const variable = data.variables[state.output];
  const [columns, rows] = [length(state.x), length(state.y)];
  const [width, height] = [BOX.width / columns, BOX.height / rows];
  const cells = Array.from({ length: columns * rows }, (_, n) => [n % columns, Math.floor(n / columns)]);
  const values = cells.map(([i, j]) => valueAt(state.output, i, j));
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.font = "26px system-ui, sans-serif";
  const colourOf = drawKey(variable, values);
  pen.beginPath();
  cells.forEach(([i, j], n) => {
    const [x, y] = [BOX.left + i * width, BOX.top + (rows - 1 - j) * height];
    pen.fillStyle = colourOf(values[n]) ?? "#d9d9d9";
    pen.fillRect(x, y, width + 1, height + 1);
    const status = valueAt("status", i, j);
    if (status & 2) pen.moveTo(x, y + height), pen.lineTo(x + width, y);
    if (status & 8) pen.moveTo(x, y), pen.lineTo(x + width, y + height);
  });
  pen.strokeStyle = "rgba(255, 255, 255, 0.6)";
  pen.stroke();
  drawAxes(width, height);
  readout.textContent = `${state.output}: ${variable.meaning}. Point at the map to read a value.`;
}

canvas.onpointermove = canvas.onpointerdown = (event) => {
  const zoom = canvas.width / canvas.clientWidth;
  const i = Math.floor(((event.offsetX * zoom - BOX.left) / BOX.width) * length(state.x));
  const j = Math.floor((1 - (event.offsetY * zoom - BOX.top) / BOX.height) * length(state.y));
  if (i < 0 || j < 0 || i >= length(state.x) || j >= length(state.y)) return;
  const variable = data.variables[state.output];
  const value = valueAt(state.output, i, j);
  const text = variable.labels[value] ?? (Number.isNaN(value) ? "no result" : withUnit(value, variable));
  const where = [[state.x, i], [state.y, j]].filter(([dim]) => dim !== NO_AXIS).map((at) => place(...at));
  const flags = Object.keys(data.flags).filter((bit) => valueAt("status", i, j) & bit).map((bit) => data.flags[bit]);
  readout.textContent = [`${state.output} = ${text}`, ...where, ...flags].join(" · ");
};

build();
