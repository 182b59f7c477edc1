// The panel beside the data and the form: what the check found, and the button that runs the site.

import { button, facts, fill, h } from "./dom.js";
import { amount, instant, valueAt } from "./figures.js";
import { problem } from "./problems.js";
import { ask } from "./server.js";

/** The site's errors and warnings, each as its key and a function that draws it. */
export function problemsOf(site, redraw) {
  const drawn = (kind) => (own) => {
    const path = own.key.split(".");
    const choose = async (keys) => {
      await site.change(Object.entries(keys).map(([key, value]) => [key === "period" ? [key] : [...path, key], value]));
      redraw();
    };
    const isSeries = valueAt(site.keys, [...path, "file"]) !== undefined;
    const draw = () => problem(own, kind, isSeries && choose, site.keys?.location?.timezone);
    return { key: own.key, kind, draw };
  };
  const { errors = [], warnings = [] } = site.checked ?? {};
  return [...errors.map(drawn("error")), ...warnings.map(drawn("warning"))];
}

export function statusPanel({ site, go, link, signal }, redraw) {
  const verdict = h("h2", { role: "status" });
  const details = h("div.stack");
  const label = h("input", { placeholder: "Name of this run", "aria-label": "Name of this run", maxLength: 200 });
  const quick = h("input", { type: "checkbox" });
  const run = button("Run", async () => {
    run.disabled = true;
    try {
      await site.saved();
      await ask("POST", "api/runs", { site: site.path, label: label.value, quick: quick.checked });
      go("runs");
    } finally {
      run.disabled = false;
    }
  }, "primary");
  const show = () => {
    const found = site.checked;
    details.classList.toggle("stale", !found);
    verdict.textContent = !found ? "Checking…" : found.errors.length ? "To mend before a run" : "Ready to run";
    if (!found) return;
    run.disabled = found.errors.length > 0;
    const summary = !found.errors.length && facts([
      ["Data", `${amount(found.hours)} h from ${instant(found.start)} UTC`],
      ["Step", `${found.step_minutes} min`],
      ["Life", `${found.years} years`],
    ]);
    fill(details, summary, problemsOf(site, redraw).map(({ key, draw }) => {
      const box = draw();
      if (key) box.prepend(h("a.key", { href: link("site", { key }) }, key));
      return box;
    }));
  };
  site.addEventListener("news", show, { signal });
  show();
  const options = h("label.tick", {}, quick, "Quick estimate, without a proof");
  return h("aside.card.stack", {}, verdict, h("div.adder", {}, label, run), options, details);
}
