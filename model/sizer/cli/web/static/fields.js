// Draws the tree of fields that the server makes from the schema.

import { button, fill, h, select, withCode } from "./dom.js";
import { isMapping, valueAt } from "./figures.js";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const TYPING_PAUSE_MS = 600;
const EMPTY = { section: {}, named: {}, free: {}, number: "", text: "" };
const isGroup = (form) => ["section", "named", "list"].includes(form.kind);
const hasYears = (field) => ["section", "named"].every((kind) => field.forms.some((form) => form.kind === kind));
let lastId = 0;

/** The form that a value is written in; the first, if there is no value. */
export function formFor(field, value) {
  // Where a key takes a file or a table by year, the mapping's own keys tell which it is.
  const keys = isMapping(value) && hasYears(field) ? Object.keys(value) : [];
  const isByYear = keys.some((key) => NUMBER.test(key));
  const fits = {
    section: isMapping(value) && !isByYear,
    named: isMapping(value) && (isByYear || !keys.length),
    list: Array.isArray(value),
    number: typeof value === "number",
    text: typeof value === "string" && value !== "",
  };
  const own = field.forms.find((form) => fits[form.kind] || form.values?.includes(value));
  return own ?? field.forms.find((form) => ["number", "text"].includes(form.kind)) ?? field.forms[0];
}

const fitsForm = (form, value) => value == null || (form.kind === "list" ? Array.isArray(value) : isMapping(value));
const emptyOf = (form) =>
  form.kind === "list" ? [emptyOf(form.item.forms[0])] : (form.values?.[0] ?? EMPTY[form.kind]);

export class Fields {
  #unfolded = new Set();
  /** What a key held in each of its other forms, so that switching back loses nothing. */
  #setAside = new Map();

  /**
   * `keys()` gives the data, and `save(path, value)` changes it. Typing redraws nothing, so the
   * cursor stays where it is; adding or removing calls `redraw()`. `saved()` waits for earlier edits.
   */
  constructor({ keys, save, redraw, saved = () => {} }) {
    Object.assign(this, { keys, save, redraw, saved });
  }

  #reshape = async (path, value) => {
    await this.save(path, value);
    this.redraw();
  };

  /** A change that builds on a key's value, which must include what was typed a moment ago. */
  #rework = async (path, change) => {
    await this.saved();
    await this.#reshape(path, change(valueAt(this.keys(), path)));
  };

  /** A section's fields, with the rarer ones folded away. */
  section(form, path) {
    const value = valueAt(this.keys(), path);
    const given = isMapping(value) ? Object.keys(value) : [];
    const isShown = (field) => !field.folded && (field.common || given.includes(field.key));
    const drawn = (fields) => {
      const parts = fields.map((field) => this.field(field, [...path, field.key]));
      // Plain fields come first, so that none is taken for part of the group above it.
      return [false, true].map((isBox) => parts.filter((part) => part.matches("fieldset:not(.size)") === isBox));
    };
    const unknown = given.filter((key) => !form.fields.some((field) => field.key === key));
    const rare = form.fields.filter((field) => !isShown(field));
    return [
      unknown.map((key) => this.field({ label: key, forms: [{ kind: "free" }] }, [...path, key])),
      drawn(form.fields.filter(isShown)),
      rare.length > 0 && this.#fold(rare, path, () => drawn(rare)),
    ];
  }

  #fold(fields, path, contents) {
    const id = JSON.stringify(path);
    const body = h("div.fields");
    const names = [...new Set(fields.map((field) => field.label.replace(/^[A-Z](?![A-Z])/, (c) => c.toLowerCase())))];
    const summary = h("summary", { title: names.join(", ") }, `More: ${names.join(", ")}`);
    const fold = h("details", { open: this.#unfolded.has(id) }, summary, body);
    const draw = () => fold.open && !body.firstChild && fill(body, contents());
    fold.ontoggle = () => {
      this.#unfolded[fold.open ? "add" : "delete"](id);
      draw();
    };
    fold.unfoldFor = (key) => {
      fold.open ||= fields.some((field) => `${key}.`.startsWith(`${[...path, field.key].join(".")}.`));
      draw();
    };
    draw();
    return fold;
  }

  /** Opens the folds around a dotted key. */
  unfold(root, key) {
    // The collection is live, so it reaches the folds inside one that has just opened.
    for (const fold of root.getElementsByTagName("details")) fold.unfoldFor?.(key);
  }

  field(field, path, { label = field.label, isItem = false, tool = null } = {}) {
    const value = valueAt(this.keys(), path);
    const own = formFor(field, value);
    // A value of the wrong kind is shown as it is, and can be removed.
    const form = isGroup(own) && !fitsForm(own, value) ? { kind: "free" } : own;
    const isOptional = isItem || form !== own || (!field.standing && field.forms.length === 1);
    const removal = isOptional && value !== undefined && (isItem || isGroup(form) || form.kind === "free")
      && button("Remove", () => this.#reshape(path, null), "quiet", { "aria-label": `Remove ${label}` });
    const parts = {
      label,
      tools: [this.#switch(field, form, path, label), tool, removal],
      help: field.help && h("p.help", {}, withCode(field.help)),
      marks: { "data-key": path.join(".") },
    };
    return isGroup(form) ? this.#group(field, form, path, parts) : this.#plain(field, form, path, parts);
  }

  #switch(field, form, path, label) {
    const switched = (value, next) => {
      const memory = (own) => JSON.stringify([path, own.name]);
      this.#setAside.set(memory(form), value);
      const isPlain = value != null && value !== "" && typeof value !== "object";
      const asLimit = isPlain && next.name === "Optimised" && { max: value };
      const asRow = isPlain && next.item?.forms[0].kind === form.kind && [value];
      const asYears = hasYears(field) && { named: { 1: isPlain ? value : "" }, section: { file: "" } }[next.kind];
      return this.#setAside.get(memory(next)) ?? (asLimit || asRow || asYears || emptyOf(next));
    };
    const onchange = ({ target }) => this.#rework(path, (value) => switched(value, field.forms[target.value]));
    const options = field.forms.map((own, index) => [index, own.name]);
    const properties = { value: field.forms.indexOf(form), onchange, "aria-label": `Form of ${label}` };
    return options.length > 1 && select(options, { className: "switch", ...properties });
  }

  #group(field, form, path, { label, tools, help, marks }) {
    const value = valueAt(this.keys(), path);
    const isAbsent = value == null && !field.standing && form.kind !== "named";
    const add = button("Add", () => this.#reshape(path, emptyOf(form)), "", { "aria-label": `Add ${label}` });
    const body = isAbsent ? [] : this[form.kind](form, path);
    const heading = h("div.heading", {}, h("h3", {}, label, this.#unit(field)), tools, isAbsent && add);
    const properties = { "aria-label": label, ...marks };
    // A size keeps its place among the plain fields, whether it is fixed or optimised.
    const tag = form.name === "Optimised" ? "fieldset.size" : "fieldset";
    return h(tag, properties, heading, help, h("div.notes"), h("div.fields", {}, body));
  }

  named(form, path) {
    const entries = Object.keys(valueAt(this.keys(), path) ?? {});
    const list = `names-${++lastId}`;
    const name = h("input", { list, placeholder: "Name", "aria-label": `New entry in ${path.at(-1)}` });
    if (form.name === "By year") name.placeholder = "Year";
    const add = () => {
      const key = name.value.trim();
      if (!key || entries.includes(key)) return name.focus();
      if (form.pattern && !new RegExp(form.pattern).test(key)) {
        throw new Error("A name takes small letters, digits and _, and starts with a letter, such as `north_2`.");
      }
      return this.#reshape([...path, key], emptyOf(form.item.forms[0]));
    };
    // A handler that returns false would swallow the key.
    name.onkeydown = (event) => {
      if (event.key === "Enter") return add();
    };
    // A table with no entry left is not written at all.
    const item = (key) => {
      const drawn = this.field(form.item, [...path, key], { label: key, isItem: true });
      if (entries.length === 1) drawn.querySelector("button.quiet").onclick = () => this.#reshape(path, null);
      return drawn;
    };
    const names = h("datalist", { id: list }, form.names.map((value) => h("option", { value })));
    return [entries.map(item), h("div.adder", {}, name, names, button("Add", add))];
  }

  list(form, path) {
    const add = () => this.#rework(path, (rows) => [...(rows ?? []), emptyOf(form.item.forms[0])]);
    const noun = form.item.forms[0].kind === "section" ? "Row" : "Value";
    const raise = (index) => this.#rework(path, (rows) => rows.toSpliced(index - 1, 2, rows[index], rows[index - 1]));
    const item = (_, index) => {
      const label = `${noun} ${index + 1}`;
      const tool = index > 0 && noun === "Row" && button("Move up", () => raise(index), "quiet", { "aria-label": `Move ${label} up` });
      return this.field(form.item, [...path, index], { label, isItem: true, tool });
    };
    return [(valueAt(this.keys(), path) ?? []).map(item), h("div.adder", {}, button(`Add a ${noun.toLowerCase()}`, add))];
  }

  #unit({ unit }) {
    return unit && h("span.unit", {}, ` ${unit.replace("¤", this.keys().currency ?? "EUR")}`);
  }

  #plain(field, form, path, { label, tools, help, marks }) {
    const control = this.#control(field, form, path);
    control.id = `field-${++lastId}`;
    const heading = h("div.heading", {}, h("label", { htmlFor: control.id }, label, this.#unit(field)), tools);
    return h("div.field", marks, heading, control, h("div.notes"), help);
  }

  #control(field, form, path) {
    const value = valueAt(this.keys(), path);
    const text = value == null ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);
    if (form.kind === "free") return h("input", { value: text, readOnly: true, placeholder: "Set in the file's text" });
    if (form.kind === "choice") {
      const values = [null, ...form.values, ...(value == null || form.values.includes(value) ? [] : [value])];
      const word = (own) => (own === true ? "yes" : own === false ? "no" : String(own));
      const unset = field.default == null ? "Not set" : `Default: ${word(field.default)}`;
      const options = values.map((own, index) => [index, index ? word(own) : unset]);
      const onchange = (event) => this.save(path, values[event.target.value]);
      return select(options, { value: values.indexOf(value ?? null), onchange });
    }
    const list = { timezone: "time-zones", file: "data-files" }[field.key];
    const input = h("input", { value: text, placeholder: String(field.default ?? ""), list, spellcheck: false });
    let timer;
    let saved = text;
    const save = () => {
      clearTimeout(timer);
      removeEventListener("pagehide", save);
      const typed = input.value.trim();
      if (typed === saved) return;
      saved = typed;
      // Anything but a plain number stays text, for the check to refuse: 1,5 is not guessed at.
      const isNumber = form.kind === "number" && NUMBER.test(typed) && Number.isFinite(Number(typed));
      // An entry of a table stays while it is empty, as its row is still on the page.
      this.save(path, isNumber ? Number(typed) : typed || (field.key ? null : ""));
    };
    input.onchange = save;
    input.oninput = () => {
      clearTimeout(timer);
      addEventListener("pagehide", save);
      if (input.value.trim()) timer = setTimeout(save, TYPING_PAUSE_MS);
    };
    return input;
  }
}
