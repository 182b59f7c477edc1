// Runs: their progress, their results, and several side by side.

import { button, fill, h, withCode } from "./dom.js";
import { amount, duration, leaves, money, percent, sizeLabel } from "./figures.js";
import { problem } from "./problems.js";
import { address, ask } from "./server.js";

const POLL_MS = 700;
const DOWNLOADS = [["report.xlsx", "Workbook"], ["results.nc", "NetCDF"], ["network.nc", "PyPSA network"], ["site.yaml", "Site file"]];
const STATES = { waiting: "Waiting", running: "Running", done: "Done", failed: "Failed", cancelled: "Cancelled" };
const title = (run) => `${Number.parseInt(run.name, 10)} · ${run.label}`;
const existing = (summary, size) => (summary.existing?.includes(size) ? " (existing)" : "");
const scope = (summary) => (summary.proof?.searched.some((part) => part.includes("battery")) ? ", but not of the battery" : "");
const proof = (summary) => (summary.estimate ? "quick estimate" : summary.gap == null ? "not proved" : percent(summary.gap, 2) + scope(summary));

export async function runsScreen({ query, link, signal }) {
  const picked = new Set(query.compare?.split(",").filter(Boolean));
  const list = h("div.stack");
  const compared = h("div");
  const cards = new Map();
  let runs = [];

  async function compare() {
    const chosen = runs.filter((run) => run.summary && picked.has(run.name)).reverse();
    const names = chosen.map((run) => run.name).join();
    history.replaceState(null, "", link("runs", names ? { compare: names } : {}));
    compared.dataset.runs = names;
    const table = chosen.length > 1 && (await comparison(chosen));
    const hint = runs.filter((run) => run.summary).length > 1 && h("p.help", {}, "Tick two or more runs to compare them.");
    if (compared.dataset.runs === names) fill(compared, table || hint);
  }

  function pick(run, isPicked) {
    picked[isPicked ? "add" : "delete"](run.name);
    compare();
  }

  async function refresh() {
    ({ runs } = await ask("GET", "api/runs"));
    if (signal.aborted) return;
    // A card is drawn again only in a new state, so that no click lands on one that has gone.
    const changed = runs.filter((run) => cards.get(run.name)?.dataset.state !== run.state);
    for (const run of changed) cards.set(run.name, runCard(run, picked.has(run.name), pick));
    for (const run of runs.filter((own) => own.state === "running")) showProgress(cards.get(run.name), run);
    if (changed.length || !runs.length) {
      fill(list, runs.length ? runs.map((run) => cards.get(run.name)) : h("p.card", {}, "No run yet. Open a site, and press Run."));
      await compare();
    }
    if (runs.some((run) => ["waiting", "running"].includes(run.state))) setTimeout(refresh, POLL_MS);
  }

  await refresh();
  return h("div.stack", {}, h("h1", {}, "Runs"), compared, list);
}

function showProgress(card, { progress, started }) {
  card.querySelector("progress").value = progress.done ?? 0;
  card.querySelector(".stage").textContent = `${progress.line ?? "Reading the data"} (${duration(Date.now() / 1000 - started)})`;
}

function runCard(run, isPicked, pick) {
  const onchange = (event) => pick(run, event.target.checked);
  const tick = run.summary && h("label.tick", {}, h("input", { type: "checkbox", checked: isPicked, onchange }), "Compare");
  const isActive = ["waiting", "running"].includes(run.state);
  const cancel = isActive && button("Cancel", () => ask("POST", "api/cancel", { run: run.name }));
  const when = new Date(1000 * run.asked).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const took = run.ended && run.summary ? `, in ${duration(run.ended - run.started)}` : "";
  return h("section.card.stack.run", { "data-state": run.state, "data-run": run.name },
    h("div.heading", {}, h("h2", {}, title(run), h(`span.tag.${run.state}`, {}, STATES[run.state])), tick, cancel),
    h("p.help", {}, `${run.site}, ${when}${took}`),
    run.state === "running" && [h("progress", { max: 1, "aria-label": "Progress" }), h("p.stage")],
    run.message && problem({ text: run.message, choices: [] }, "error"),
    run.summary && result(run),
  );
}

function result({ name, summary }) {
  const { capacity, currency, warnings } = summary;
  const sizes = Object.entries(capacity).filter(([, size]) => size).map(([key, size]) => [sizeLabel(key)[0] + existing(summary, key), `${amount(size)} ${sizeLabel(key)[1]}`]);
  const figures = [["NPV", money(summary.npv, currency)], ["Investment at year 0", money(summary.capex, currency)], ["IRR", percent(summary.irr)], ["Proved gap", proof(summary)]];
  const row = (own) => h("dl.figures", {}, own.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))));
  const file = (own) => `runs/${encodeURIComponent(name)}/${own}`;
  return [
    row(figures),
    sizes.length ? row(sizes) : h("p", {}, "Nothing is worth building."),
    warnings.length > 0 && h("details.warning", { open: true },
      h("summary", {}, `Before you rely on it (${warnings.length})`),
      h("ul", {}, warnings.map((text) => h("li", {}, withCode(text)))),
    ),
    h("div.adder", {},
      h("a.button.primary", { href: file("report.html"), target: "_blank" }, "Report"),
      DOWNLOADS.map(([own, label]) => h("a.button", { href: file(own), download: "" }, label)),
    ),
  ];
}

async function comparison(runs) {
  const given = await Promise.all(runs.map((run) => ask("GET", "api/inputs", { run: run.name })));
  const inputs = given.map(({ keys }) => new Map(leaves(keys)));
  const summaries = runs.map((run) => run.summary);
  const [first] = summaries;
  const row = (name, cells) => h("tr", {}, h("th", { scope: "row" }, name), cells.map((cell) => h("td", {}, cell)));
  const sizes = [...new Set(summaries.flatMap((own) => Object.keys(own.capacity).filter((key) => own.capacity[key])))];
  const differing = [...new Set(inputs.flatMap((own) => [...own.keys()]))].filter((key) => new Set(inputs.map((own) => own.get(key))).size > 1);
  const gain = (own) => (own === first || own.currency !== first.currency ? "" : `${own.npv > first.npv ? "+" : ""}${money(own.npv - first.npv, own.currency)}`);
  const table = h("table", {},
    h("thead", {}, h("tr", {}, h("td"), runs.map((run) => h("th", { scope: "col" }, title(run))))),
    h("tbody", {},
      row("NPV", summaries.map((own) => money(own.npv, own.currency))),
      row("Against the first", summaries.map(gain)),
      row("Investment at year 0", summaries.map((own) => money(own.capex, own.currency))),
      row("IRR", summaries.map((own) => percent(own.irr))),
      row("Payback, years", summaries.map((own) => own.payback_years?.toFixed(1) ?? "none")),
      sizes.map((key) => row(sizeLabel(key).join(", "), summaries.map((own) => amount(own.capacity[key] ?? 0) + existing(own, key)))),
      row("Proved gap", summaries.map(proof)),
    ),
    h("tbody", {},
      h("tr", {}, h("th.part", { colSpan: runs.length + 1 }, differing.length ? "Keys that differ" : "No key differs")),
      differing.map((key) => row(h("code", {}, key), inputs.map((own) => own.get(key) ?? "not set"))),
    ),
  );
  const href = address("comparison", { runs: runs.map((run) => run.name).join() });
  const report = h("a.button.primary", { href, target: "_blank" }, "Report on these");
  return h("section.card.stack.comparison", {}, h("div.heading", {}, h("h2", {}, "Side by side"), report), h("div.scroll", {}, table));
}
