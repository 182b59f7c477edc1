// How numbers and keys are written.

const SIZES = {
  wind_mw: ["Wind", "MW"],
  pv_mw: ["PV", "MW DC"],
  inverter_mw: ["Inverter", "MW AC"],
  battery_mw: ["Battery power", "MW"],
  battery_mwh: ["Battery energy", "MWh"],
  genset_mw: ["Genset", "MW"],
};
export const sizeLabel = (size) => (Object.hasOwn(SIZES, size) ? SIZES[size] : [size, "MW"]);

const written = (value, options) => (value == null ? "n/a" : value.toLocaleString("en", options));
export const amount = (value) =>
  written(value, Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
export const money = (value, currency) => `${written(Math.round(value) || 0)} ${currency}`;
export const percent = (share, digits = 1) => (share == null ? "n/a" : `${(100 * share).toFixed(digits)} %`);
export const instant = (text) => `${text.slice(0, 10)} ${text.slice(11, 16)}`;
export const duration = (seconds) =>
  seconds < 90 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;

export const isMapping = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
export const valueAt = (data, path) =>
  path.reduce((node, key) => (node && typeof node === "object" && Object.hasOwn(node, key) ? node[key] : undefined), data);

/** Every plain value in some keys, as pairs of a dotted key and its text. */
export const leaves = (node, key = "") =>
  isMapping(node) && Object.keys(node).length
    ? Object.entries(node).flatMap(([name, own]) => leaves(own, key ? `${key}.${name}` : name))
    : [[key, typeof node === "string" ? node : JSON.stringify(node)]];
