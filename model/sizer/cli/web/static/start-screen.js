// Choosing a site, or making one.

import { button, dropZone, h } from "./dom.js";
import { ask } from "./server.js";

const TEMPLATES = [
  ["hybrid", "Hybrid plant", "Wind, PV and a battery behind one connection"],
  ["battery", "Battery", "A stand-alone battery on day-ahead and reserve markets"],
  ["retrofit", "Retrofit", "A battery beside a wind farm that is built already"],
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
  const dropped = async ([file]) => {
    if (!/\.ya?ml$/i.test(file?.name)) throw new Error("A site file ends in .yaml. Data files go in the next step.");
    await create({ name: name.value || file.name.replace(/\.\w+$/, ""), text: await file.text() });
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
      dropZone("Or drop a site file here", dropped),
    ),
  );
}
