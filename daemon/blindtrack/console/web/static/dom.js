// Everything is written as text, never as markup: names come from other people's orbit files.

export const byId = (id) => document.getElementById(id);

export function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Leaves alone what has not changed, so that a selection survives and a screen reader does not repeat itself. */
export function setChildren(id, children) {
  const old = byId(id).children;
  if (old.length !== children.length || children.some((child, index) => !child.isEqualNode(old[index]))) {
    byId(id).replaceChildren(...children);
  }
}

export const line = (points) =>
  points.map(([x, y], index) => `${index ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}`).join("");
