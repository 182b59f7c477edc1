// What a data file can be used as in a site, and what it is used as now.

import { formFor } from "./fields.js";
import { isMapping } from "./figures.js";

const USUAL = [
  ["Day-ahead price", "markets.day_ahead.price"],
  ["Intraday price", "markets.intraday.price"],
  ["Wind output", "wind.profile"],
  ["PV output", "pv.profile"],
  ["Load", "load.demand_mw"],
];
const fieldOf = (form, key) => form.fields.find((field) => field.key === key);
export const seriesForm = (field) => field.forms.find((form) => form.fields && fieldOf(form, "years") && fieldOf(form, "file"));

/** Every key of the site's own sections that takes a series, with its value. */
export function slots(field, value, path = []) {
  if (seriesForm(field)) return [{ path, value }];
  const form = formFor(field, value);
  if (!isMapping(value)) return [];
  if (form.kind === "named") return Object.entries(value).flatMap(([key, own]) => slots(form.item, own, [...path, key]));
  return (form.fields ?? []).flatMap((own) => slots(own, value[own.key], [...path, own.key]));
}

export function slotName(path) {
  const key = path.join(".");
  const reserve = key.match(/^markets\.reserves\.(\w+)\.price$/);
  return USUAL.find((own) => own[1] === key)?.[0] ?? (reserve ? `Reserve price: ${reserve[1]}` : key);
}

/** Groups of uses, each with its `path` and how it turns the keys of a reading into a value. */
export function uses(root, keys) {
  const plain = (path) => ({ name: slotName(path), path, value: (series) => series });
  const own = slots(root, keys).map((slot) => slot.path);
  const usual = USUAL.map(([, key]) => key.split("."));
  const reserves = fieldOf(fieldOf(root.forms[0], "markets").forms[0], "reserves").forms[0].names;
  const sold = Object.keys(keys.markets?.reserves ?? {});
  const price = (name) => plain(["markets", "reserves", name, "price"]);
  const first = [...usual.map(plain), ...sold.map(price)];
  // The array or the turbine is left empty, so that the form asks for it.
  const asIrradiance = ({ column, ...rest }) => {
    const old = keys.pv?.profile;
    const columns = { ...(old?.file === rest.file && old.columns), ghi: column };
    return { ...rest, columns, array: old?.array ?? {} };
  };
  const weather = [
    { name: "PV, from irradiance", path: ["pv", "profile"], value: asIrradiance },
    { name: "Wind, from wind speed", path: ["wind", "profile"], value: (series) => ({ ...series, turbine: keys.wind?.profile?.turbine ?? {} }) },
  ];
  return [
    ["Series", first],
    ["Weather", weather],
    ["Another reserve", reserves.filter((name) => !sold.includes(name)).map(price)],
    ["Other keys", own.map(plain).filter((use) => !first.some((other) => other.name === use.name))],
  ];
}
