// Building elements. Text only ever becomes a text node, so a user's text is never markup.

export function h(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ");
  fill(element, ...children);
  for (const [key, value] of Object.entries(properties)) {
    if (value === undefined) continue;
    if (key.includes("-") || key === "list" || key === "role") element.setAttribute(key, value);
    else element[key] = value;
  }
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const button = (label, onclick, kind = "", others = {}) =>
  h(kind ? `button.${kind}` : "button", { type: "button", onclick, ...others }, label);

/** `options` are pairs of a value and its label. */
export const select = (options, properties) =>
  h("select", properties, options.map(([value, label]) => h("option", { value }, label)));

/** What stands between backticks is code. */
export const withCode = (text) =>
  text.split("`").map((part, index) => (index % 2 ? h("code", {}, part) : part));

export const facts = (rows) =>
  h("dl.facts", {}, rows.map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]));

export function showAlert(message) {
  const box = document.getElementById("alert");
  box.hidden = !message;
  fill(box, message && [h("span", {}, withCode(message)), button("Close", () => showAlert(""))]);
}

/** A place to drop files on, which can also be clicked. */
export function dropZone(text, receive) {
  const picker = h("input", { type: "file", multiple: true });
  const zone = h("label.drop", {}, h("span", {}, text), picker);
  picker.onchange = () => {
    const files = [...picker.files];
    picker.value = "";
    receive(files);
  };
  zone.ondragover = () => zone.classList.add("over");
  zone.ondragleave = () => zone.classList.remove("over");
  zone.ondrop = (event) => {
    zone.classList.remove("over");
    receive([...event.dataTransfer.files]);
  };
  return zone;
}
