// The frame of the page. The address after the # says what is shown, so a reload shows the same.

import { dataScreen } from "./data-screen.js";
import { fill, h, showAlert } from "./dom.js";
import { runsScreen } from "./runs-screen.js";
import { address, ask } from "./server.js";
import { siteScreen } from "./site-screen.js";
import { Site } from "./site.js";
import { startScreen } from "./start-screen.js";

const SCREENS = new Map([
  ["start", { label: "Start", draw: startScreen }],
  ["data", { label: "Data", draw: dataScreen, needsSite: true }],
  ["site", { label: "Site", draw: siteScreen, needsSite: true }],
  ["runs", { label: "Runs", draw: runsScreen }],
]);
let site, form, shown;

async function show() {
  shown?.abort();
  const { signal } = (shown = new AbortController());
  const [asked, search] = location.hash.slice(1).split("?");
  const query = Object.fromEntries(new URLSearchParams(search));
  const isPossible = (screen) => screen && (query.site || !screen.needsSite);
  const name = isPossible(SCREENS.get(asked)) ? asked : "start";
  const link = (screen, others = {}) => `#${address(screen, { ...(query.site && { site: query.site }), ...others })}`;
  const go = (...where) => void (location.hash = link(...where));
  const step = ([key, screen]) =>
    isPossible(screen) ? h("a", { href: link(key), "aria-current": key === name ? "page" : undefined }, screen.label) : h("span", {}, screen.label);
  fill(document.querySelector("nav"), [...SCREENS].map(step));
  document.getElementById("site-name").textContent = query.site ?? "";
  showAlert("");
  const main = document.querySelector("main");
  fill(main, h("p.help", {}, "Loading…"));

  const { draw, needsSite } = SCREENS.get(name);
  try {
    if (needsSite) {
      if (site?.path !== query.site) site = new Site(query.site);
      [form] = await Promise.all([form ?? ask("GET", "api/form"), site.load()]);
    }
    const screen = await draw({ site, form, query, link, go, signal });
    if (!signal.aborted) fill(main, screen);
  } catch (error) {
    if (!signal.aborted) fill(main, h("p.error", { role: "alert" }, error.message));
  }
}

addEventListener("hashchange", show);
addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showAlert(event.reason?.message ?? "Something could not be loaded. Reload the page.");
});
// A file that misses the drop zone must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
show();
