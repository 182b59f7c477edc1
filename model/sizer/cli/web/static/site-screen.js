// The site as a form, and as the text that it is saved in.

import { button, fill, h } from "./dom.js";
import { Fields } from "./fields.js";
import { TIME_ZONES, problem } from "./problems.js";
import { ask } from "./server.js";
import { problemsOf, statusPanel } from "./status.js";

export async function siteScreen(context) {
  const { site, form, query, signal } = context;
  // The check says why, if the data folder cannot be listed.
  const { files } = await ask("GET", "api/files", { site: site.path }).catch(() => ({ files: [] }));
  const body = h("div.fields.site");
  const fields = new Fields({
    keys: () => site.keys,
    save: (path, value) => site.change([[path, value]]).catch((error) => {
      redraw();
      throw error;
    }),
    saved: () => site.saved(),
    redraw,
  });
  const undo = button("Undo", async () => {
    await site.undo();
    redraw();
  });
  const text = textEditor(site, redraw, signal);

  function redraw() {
    const broken = site.broken && problem({ text: site.broken, choices: [] }, "error");
    fill(body, broken || fields.section(form.forms[0], []));
    text.open ||= Boolean(broken);
    showProblems();
  }

  /** The field of a key, or else the nearest group around it that is drawn. */
  function placeOf(key) {
    const places = [...body.querySelectorAll("[data-key]")];
    return places.findLast((place) => `${key}.`.startsWith(`${place.dataset.key}.`));
  }

  function showProblems() {
    undo.disabled = !site.canUndo;
    if (!site.checked) return;
    body.querySelectorAll(".notes").forEach((notes) => fill(notes));
    body.querySelectorAll("[aria-invalid]").forEach((control) => control.removeAttribute("aria-invalid"));
    for (const { key, kind, draw } of problemsOf(site, redraw)) {
      if (kind === "error") fields.unfold(body, key);
      const place = placeOf(key);
      if (!place) continue;
      const box = draw();
      if (place.dataset.key !== key) box.prepend(h("code", {}, key));
      place.querySelector(":scope > .notes").append(box);
      if (kind === "error") place.querySelector(":scope > input, :scope > select")?.setAttribute("aria-invalid", true);
    }
  }

  site.addEventListener("news", showProblems, { signal });
  site.addEventListener("replaced", redraw, { signal });
  redraw();
  if (query.key) requestAnimationFrame(() => placeOf(query.key)?.scrollIntoView({ block: "center" }));
  const suggestions = (id, values) => h("datalist", { id }, values.map((value) => h("option", { value })));
  return h("div.columns", {},
    h("div.stack", {},
      h("div.heading", {}, h("h1", {}, "Site"), undo),
      h("p.help", {}, `Every change is saved at once in ${site.path}. A cost that is left out is zero.`),
      body,
      text,
      suggestions("time-zones", TIME_ZONES),
      suggestions("data-files", files.map((file) => file.name)),
    ),
    statusPanel(context, redraw),
  );
}

function textEditor(site, redraw, signal) {
  const memory = JSON.stringify([location.pathname, site.path]);
  const area = h("textarea", { rows: 24, spellcheck: false, wrap: "off", "aria-label": "The site file" });
  // A draft keeps the version that it started from, so that it overwrites no later edit.
  let draft = JSON.parse(sessionStorage.getItem(memory));
  const drop = () => {
    sessionStorage.removeItem(memory);
    draft = null;
    show();
  };
  const write = async (version) => {
    await site.rewrite(draft.text, version);
    drop();
    redraw();
  };
  const save = button("Save the text", () => write(draft.version), "primary");
  const conflict = h("div.warning", { role: "status" },
    h("p", {}, "The site has changed since you began this text. Saving the text undoes that change; Discard keeps it."),
    h("div.choices", {}, button("Save the text anyway", () => write(site.version))),
  );
  const discard = button("Discard", async () => {
    await site.load();
    drop();
    redraw();
  });
  function show() {
    if (area.value !== (draft ?? site).text) area.value = (draft ?? site).text;
    conflict.hidden = !draft || draft.version === site.version;
    discard.disabled = !draft;
    save.disabled = !draft || !conflict.hidden;
  }
  area.oninput = () => {
    draft = { text: area.value, version: (draft ?? site).version };
    sessionStorage.setItem(memory, JSON.stringify(draft));
    show();
  };
  site.addEventListener("news", show, { signal });
  show();
  const contents = h("div.stack", {}, area, conflict, h("div.adder", {}, save, discard));
  return h("details.card", { open: Boolean(draft) }, h("summary", {}, "The site file as text"), contents);
}
