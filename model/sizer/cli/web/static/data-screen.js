// Dropping in downloads, seeing how each is read, and giving it a use in the site.

import { button, dropZone, facts, fill, h, select } from "./dom.js";
import { Fields } from "./fields.js";
import { amount, instant, isMapping, valueAt } from "./figures.js";
import { problem } from "./problems.js";
import { seriesPlot } from "./series-plot.js";
import { ask, upload } from "./server.js";
import { statusPanel } from "./status.js";
import { seriesForm, slotName, slots, uses } from "./uses.js";

const READING = [
  "column", "add_columns", "running_total", "where", "sheet", "heading_row", "skip_rows", "time_column", "date",
  "step_minutes", "unit", "timezone", "stamp", "date_order", "decimal", "missing",
];
// They pick other values, of which what was said of the last ones need not hold.
const PICKING = ["column", "where", "sheet"];
const OF_THE_VALUES = ["unit", "add_columns", "running_total"];
const columnOf = (series) => series?.column ?? series?.columns?.ghi;
const readingOf = (series) =>
  Object.fromEntries(Object.entries({ ...series, column: columnOf(series) }).filter(([key, value]) => READING.includes(key) && value !== undefined));

export async function dataScreen(context) {
  const { site, form, signal } = context;
  if (site.broken) return context.go("site");
  const { files, upload_limit_mb: limitMb } = await ask("GET", "api/files", { site: site.path });
  const cards = h("div.stack", {}, files.map((file) => fileCard(context, file.name)));
  const failures = h("div.stack");
  const receive = async (dropped) => {
    fill(failures);
    for (const file of dropped) {
      const waiting = h("p.help", {}, `Copying ${file.name}…`);
      failures.append(waiting);
      try {
        const name = await upload(site.path, file, limitMb);
        [...cards.children].find((card) => card.dataset.file === name)?.remove();
        cards.prepend(fileCard(context, name, true));
        waiting.remove();
      } catch (error) {
        waiting.replaceWith(problem({ text: error.message, choices: [] }, "error"));
      }
    }
    await site.check();
  };
  const reads = h("div");
  const showReads = () => {
    const rows = slots(form, site.keys).filter((slot) => isMapping(slot.value) && "file" in slot.value).map(({ path, value }) => {
      const source = [value.file, columnOf(value)].filter(Boolean).join(" · ");
      const remove = path[1] === "reserves" && path[3] === "price"
        && button("Do not sell", () => site.change([[path.slice(0, 3), null]]), "quiet");
      return [slotName(path), [source, /synthetic/i.test(value.file) && h("span.tag", {}, "synthetic"), remove]];
    });
    fill(reads, rows.length ? facts(rows) : h("p.help", {}, "No file yet."));
  };
  site.addEventListener("news", showReads, { signal });
  showReads();
  return h("div.columns", {},
    h("div.stack", {},
      h("h1", {}, "Data"),
      dropZone(`Drop prices, weather or meter readings here, as they were downloaded. Up to ${limitMb} MB each.`, receive),
      failures,
      h("section.card.stack", {}, h("h2", {}, "What the site reads"), reads),
      cards,
      h("p", {}, h("a", { href: context.link("site") }, "Next: the connection, the sizes and the costs")),
    ),
    statusPanel(context, () => {}),
  );
}

function fileCard({ site, form, signal }, file, isNew = false) {
  // How a file is to be read is kept over a reload, until the site itself says so.
  const memory = JSON.stringify([location.pathname, site.path, file]);
  const used = slots(form, site.keys).find((slot) => slot.value?.file === file);
  const state = JSON.parse(sessionStorage.getItem(memory)) ?? { keys: readingOf(used?.value), open: false };
  const remember = () => sessionStorage.setItem(memory, JSON.stringify(state));
  const found = h("div.stack");
  const settings = h("div.fields");
  const differences = h("div.stack");
  let shown;
  const forgetLastValues = (keys) => {
    if (!shown || !keys.some((key) => PICKING.includes(key))) return;
    for (const key of OF_THE_VALUES.filter((key) => key in state.keys)) {
      delete state.keys[key];
      settings.querySelector(`[data-key="${key}"]`).replaceWith(setting(key));
    }
  };
  const fields = new Fields({
    keys: () => state.keys,
    save(path, value) {
      forgetLastValues([path[0]]);
      const parent = path.slice(0, -1).reduce((node, key) => (node[key] ??= {}), state.keys);
      if (value !== null) parent[path.at(-1)] = value;
      else if (Array.isArray(parent)) parent.splice(path.at(-1), 1);
      else delete parent[path.at(-1)];
      read();
    },
    redraw: () => drawSettings(),
  });
  const series = form.forms[0].fields.find((own) => own.key === "load").forms[0].fields.find((own) => own.key === "demand_mw");
  const setting = (key) => fields.field(seriesForm(series).fields.find((own) => own.key === key), [key]);
  const drawSettings = () => fill(settings, READING.map(setting));
  const choose = (keys) => {
    forgetLastValues(Object.keys(keys));
    Object.assign(state.keys, keys);
    drawSettings();
    read();
  };
  const showDifferences = () => {
    const follow = (keys) => {
      state.keys = keys;
      choose({});
    };
    fill(differences, shown && site.keys && differing(site, form, shown, follow));
  };
  site.addEventListener("news", showDifferences, { signal });
  let newest = 0;
  async function read() {
    remember();
    const turn = ++newest;
    found.classList.add("stale");
    found.inert = true;
    if (!found.firstChild) fill(found, h("p", {}, "Reading…"));
    const reading = await ask("POST", "api/inspect", { site: site.path, file, keys: state.keys });
    if (turn !== newest) return;
    const zone = site.keys.location?.timezone;
    found.classList.remove("stale");
    found.inert = false;
    shown = reading.problem ? null : reading;
    showDifferences();
    if (reading.problem) fill(found, problem(reading.problem, reading.problem.choices.length ? "question" : "error", choose, zone));
    else {
      const warnings = reading.warnings.map((own) => problem(own, "warning", choose, zone));
      fill(found, seriesPlot(reading), readingFacts(reading, choose), warnings, useAs(site, form, reading));
    }
  }
  const card = h("details.card.file", { "data-file": file, open: isNew || state.open },
    h("summary", {}, file),
    found,
    differences,
    h("details", {}, h("summary", {}, "Read it otherwise"), settings),
  );
  card.ontoggle = () => {
    state.open = card.open;
    remember();
    if (card.open && !newest) choose({});
  };
  return card;
}

/** A warning for each use of the card's column in which the site reads it otherwise. */
function differing(site, form, reading, follow) {
  const mine = readingOf(reading.series);
  const isUse = ({ value }) => value?.file === reading.file && (columnOf(value) ?? mine.column) === mine.column;
  return slots(form, site.keys).filter(isUse).map(({ path, value }) => {
    const theirs = { column: mine.column, ...readingOf(value) };
    const keys = READING.filter((key) => JSON.stringify(mine[key]) !== JSON.stringify(theirs[key]));
    const said = (own) => keys.map((key) => `${key} ${own[key] === undefined ? "not set" : JSON.stringify(own[key])}`).join(", ");
    return keys.length > 0 && h("div.warning", {},
      h("p", {}, `For ${slotName(path)}, the site reads this file with ${said(theirs)}. This card has ${said(mine)}.`),
      h("div.choices", {},
        button("Change the site", () => site.change(keys.map((key) => [[...path, key], mine[key] ?? null]))),
        button("Show it as the site reads it", () => follow(theirs)),
      ),
    );
  });
}

function readingFacts(reading, choose) {
  const { columns, column, gaps, unit, file_unit: fileUnit } = reading;
  const onchange = (event) => choose({ column: event.target.value });
  const others = [...new Set([column, ...columns])].map((name) => [name, name]);
  return facts([
    ["Column", others.length > 1 ? select(others, { value: column, onchange, "aria-label": "Column" }) : column],
    ["Source", reading.source + (reading.typical_year ? ", a typical year" : "")],
    ["Span", `${instant(reading.start)} to ${instant(reading.end)} UTC, in steps of ${reading.step_minutes.slice(0, 8).join(", ")} min`],
    ["Stamps", `in ${reading.timezone}, at ${reading.stamp === "both ends" ? "" : "the "}${reading.stamp} of each step`],
    ["Unit", !unit ? "not stated" : fileUnit && fileUnit !== unit ? `${unit}, from ${fileUnit}` : unit],
    ["Values", `${amount(reading.min)} to ${amount(reading.max)}, mean ${amount(reading.mean)}`],
    ["Gaps", gaps.length ? `${gaps.length}, in all ${amount(reading.gap_hours)} h, the first from ${instant(gaps[0].start)}` : "none"],
  ]);
}

function useAs(site, form, reading) {
  const groups = uses(form, site.keys);
  const all = groups.flatMap(([, own]) => own);
  const option = (use) => h("option", { value: all.indexOf(use) }, use.name);
  const choice = h("select", { "aria-label": "Use as" },
    h("option", { value: "" }, "Use it as…"),
    groups.map(([label, own]) => h("optgroup", { label }, own.map(option))),
  );
  const said = h("span.help", { role: "status" });
  // Only the user may allow a gap to be filled or a typical year to be laid out: the check asks.
  const series = { file: reading.file, ...readingOf(reading.series) };
  const apply = async () => {
    const use = all[choice.value];
    if (!use) return choice.focus();
    const old = valueAt(site.keys, use.path);
    const others = isMapping(old) ? Object.entries(old).filter(([key]) => key !== "file" && !READING.includes(key)) : [];
    // A factor or a gap's fill was chosen for one series, and says nothing of another.
    const isSame = old?.file === series.file && (columnOf(old) ?? series.column) === series.column;
    const value = { ...(isSame && Object.fromEntries(others)), ...use.value(series) };
    await site.change([[use.path, value]]);
    const dropped = others.map(([key]) => key).filter((key) => !(key in value));
    said.textContent = `Saved in the site as ${use.name}${dropped.length ? `, without the old series' ${dropped.join(" and ")}` : ""}.`;
  };
  return h("div.adder", {}, choice, button("Use", apply, "primary"), said);
}
