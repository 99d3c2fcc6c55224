// Numbers and labels as the reader sees them. Users' words reach the page only as text nodes.

const RAISED = { "-": "⁻", ...Object.fromEntries([..."⁰¹²³⁴⁵⁶⁷⁸⁹"].entries()) };

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const byId = (id) => document.getElementById(id);
const capitalised = (text) => text.replace(/^[a-z](?=[a-z]{2}\S*( |$))/, (first) => first.toUpperCase());

function format(x, digits = 5) {
  if (x === 0 || Math.abs(x) >= 0.001) return String(Number(x.toPrecision(digits)));
  const [mantissa, power] = x.toExponential(digits - 1).split("e");
  return `${Number(mantissa)} × 10${[...power].map((sign) => RAISED[sign]).join("")}`;
}

// A `thing` is an input or an output, with its meaning, symbol, unit and factor.
function withUnit(x, thing) {
  if (typeof x === "string") return thing.inputs ? inFull(thing.inputs[thing.values.indexOf(x)]) : x;
  if (thing.isBeta) return x.toFixed(2);
  const gap = /^[^%°]/.test(thing.unit) ? " " : "";
  return format(x * thing.factor, thing.log && !thing.values ? 3 : 5) + gap + thing.unit;
}

// Its symbol as nodes of the page; as plain text, where a comma sets off a long subscript; in full.
const asNodes = (thing) => thing.symbol.map(([text, mark]) => (mark ? element(mark, {}, text) : text));
const inPlainText = (thing) => thing.symbol.map(([text, mark]) => (mark === "sub" && text.length > 2 ? `,${text}` : text)).join("");
const inFull = (thing) => (thing.hasSymbol ? `${inPlainText(thing)}: ${thing.meaning}` : inPlainText(thing));
const setting = (x, thing) => (thing.named ? withUnit(x, thing) : `${inPlainText(thing)} = ${withUnit(x, thing)}`);

// The pieces, joined into lines of about so many letters.
function inLines(pieces, letters, between) {
  const lines = [];
  for (const piece of pieces) {
    const fits = lines.length && lines.at(-1).length + between.length + piece.length <= letters;
    if (fits) lines.push(lines.pop() + between + piece);
    else lines.push(piece);
  }
  return lines;
}

// Plotly reads tags in its text, so users' words are escaped.
const escaped = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const wrapped = (text, letters) => inLines(text.split(" "), letters, " ").map(escaped).join("<br>");

function inPlotly(thing, letters = 40) {
  if (!thing.hasSymbol) return wrapped(inPlainText(thing), letters);
  return thing.symbol.map(([text, mark]) => (mark ? `<${mark}>${escaped(text)}</${mark}>` : escaped(text))).join("");
}

function labelled(thing, letters = 40) {
  const whose = thing.ofInput ? `, for ${inPlotly(thing.ofInput, letters)}` : "";
  return inPlotly(thing, letters) + whose + (thing.unit ? ` (${escaped(thing.unit)})` : "");
}
