// Elements and marks. Text only ever goes in as a text node, so no name can become markup.

function byId(id) {
  return document.getElementById(id);
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function classed(name, made) {
  made.className = name;
  return made;
}

// A line that begins with a bold title, such as "Chosen: Wait."
function titled(title, text) {
  return element("span", element("b", `${title}: `), text);
}

function buttonFor(action, ...children) {
  const button = element("button", ...children);
  button.type = "button";
  button.addEventListener("click", action);
  return button;
}

function shape(parent, tag, attributes = {}, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return parent.appendChild(made);
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function line(points) {
  return points
    .map(([x, y], place) => `${place ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}`)
    .join("");
}

function bar(from, to, middle, height) {
  return `M${from.toFixed(1)},${middle - height / 2}H${to.toFixed(1)}v${height}H${from.toFixed(1)}z`;
}

// The outline of each mark, around a point. Its class gives it its colours.
const circle = (x, y, r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
const triangle = (x, y, r) => `M${x},${y - r}l${r},${1.7 * r}h${-2 * r}z`;
const MARKS = {
  waiting: (x, y, size) => circle(x, y, size),
  "waiting-late": (x, y, size) => triangle(x, y, 1.6 * size),
  served: (x, y, size) => circle(x, y, 0.7 * size),
  "served-late": (x, y, size) => triangle(x, y, 1.6 * size),
  subcontracted: (x, y, size) => `M${x - size},${y}h${2 * size}M${x},${y - size}v${2 * size}`,
  withdrawn: (x, y, size) => `M${x - size},${y}h${2 * size}`,
  broken: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
  depot: (x, y) => bar(x - 6, x + 6, y, 12),
  loss: (x, y, size) => `M${x},${y - size}l${size},${size}l${-size},${size}l${-size},${-size}z`,
  cancel: (x, y, size) => circle(x, y, 0.8 * size),
};

// An entry is a class, its meaning, and its outline unless MARKS has one.
function drawKey(list, title, entries) {
  list.append(element("li", element("b", title)));
  for (const [name, meaning, outline] of entries) {
    const item = list.appendChild(element("li"));
    const picture = shape(item, "svg", {"aria-hidden": true});
    const path = shape(picture, "path", {class: name, d: outline ?? MARKS[name](12, 12, 4)});
    if (["driven", "leg", "planned"].includes(name)) path.setAttribute("stroke", "black");
    item.append(` ${meaning}`);
  }
}
