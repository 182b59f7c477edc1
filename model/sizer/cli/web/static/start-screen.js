// Choosing a site, or making one.

import { button, dropZone, h, showAlert } from "./dom.js";
import { ask, upload } from "./server.js";

const TEMPLATES = [
  ["hybrid", "Hybrid plant", "Wind, PV and a battery behind one connection"],
  ["battery", "Battery", "A stand-alone battery on day-ahead and reserve markets"],
  ["retrofit", "Retrofit", "A battery beside a wind farm that is built already"],
  ["curves", "Dates and curves", "A retrofit with real dates, a consultant's curves and a vendor's offer"],
  ["factory", "Factory", "PV and a battery behind a consumer's meter"],
  ["hydrogen", "Hydrogen", "An electrolyser with generation of its own"],
];

export async function startScreen({ go, link }) {
  const { folder, sites } = await ask("GET", "api/start");
  const name = h("input", { id: "new-name", placeholder: "My project", maxLength: 200 });
  const create = async (given) => go("data", await ask("POST", "api/sites", given));
  const template = ([key, title, text]) =>
    button([h("strong", {}, title), h("span", {}, text)], () => create({ template: key, name: name.value }), "tile");
  const tile = (site) => h("a.tile", { href: link("site", { site: site.path }) }, h("strong", {}, site.name), h("span", {}, site.path));
  const dropped = async (files) => {
    const [file, ...further] = files.filter((own) => /\.ya?ml$/i.test(own.name));
    if (!file) throw new Error("None of these is a site file, which ends in .yaml. Drop one with its data, or start from a template.");
    if (further.length) throw new Error("These are several site files. Drop one at a time, with its data.");
    const made = await ask("POST", "api/sites", { name: name.value || file.name.replace(/\.\w+$/, ""), text: await file.text() });
    const lost = [];
    for (const data of files.filter((own) => own !== file)) {
      try {
        const { upload_limit_mb: limitMb } = await ask("GET", "api/files", made);
        await upload(made.site, data, limitMb);
      } catch (error) {
        lost.push(`${data.name} was not kept: ${error.message}`);
      }
    }
    // The next screen clears the banner as it opens, so this follows it.
    if (lost.length) addEventListener("hashchange", () => setTimeout(showAlert, 0, lost.join(" ")), { signal: AbortSignal.timeout(2000) });
    go("data", made);
  };
  return h("div.stack", {},
    h("h1", {}, "What should be built behind your grid connection?"),
    h("p.help", {}, `Everything is kept on this machine, in ${folder}.`),
    sites.length > 0 && h("section.card.stack", {}, h("h2", {}, "Open a site"), h("div.tiles", {}, sites.map(tile))),
    h("section.card.stack", {},
      h("h2", {}, "Start a new site"),
      h("div.field", {}, h("label", { htmlFor: name.id }, "Name"), name),
      h("div.tiles", {}, TEMPLATES.map(template)),
      h("p.help", {}, "A template comes with synthetic data and made-up costs, for you to replace."),
      dropZone("Or drop a site file here, with its data", dropped),
    ),
  );
}
