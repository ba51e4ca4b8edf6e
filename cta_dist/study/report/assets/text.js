// Elements and numbers. Text enters the page through textContent only, so an id is never markup.

const byId = (id) => document.getElementById(id);
const amount = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });
const whole = (value) => value.toLocaleString("en");

function add(parent, tag, attributes = {}, text = "") {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const child = document.createElementNS(inSvg ? "http://www.w3.org/2000/svg" : parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  child.textContent = text;
  return parent.appendChild(child);
}

const addNote = (parent, text) => add(parent, "p", { class: "note" }, text);

// The least of 1, 2, 5, 10, 20, ... that is at least `size`.
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * 0.999);
}
