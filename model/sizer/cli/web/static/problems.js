// An error or a warning, with a button for each way to settle it.

import { button, h, select, withCode } from "./dom.js";
import { leaves } from "./figures.js";

export const TIME_ZONES = ["UTC", ...Intl.supportedValuesOf("timeZone")];
const MEANINGS = {
  "date_order dmy": "Day first",
  "date_order mdy": "Month first",
  "date_order ymd": "Year first",
  "decimal .": "The point marks decimals",
  "decimal ,": "The comma marks decimals",
  "stamp start": "Stamps mark the start",
  "stamp middle": "Stamps mark the middle",
  "stamp end": "Stamps mark the end",
  "years rotate": "Lay it on the site's period",
  "missing []": "It is a real value",
  "running_total true": "It is a meter's running total",
  "running_total false": "Each value stands for itself",
  "add_columns []": "It is whole as it is",
};

/** A value as `leaves` gives it: a list is in JSON. */
const listed = (text) => (/^\[.*\]$/.test(text) ? String(text).slice(1, -1).replaceAll('"', "").split(",").join(" and ") : text);

function meaning([key, value]) {
  if (Object.hasOwn(MEANINGS, `${key} ${value}`)) return MEANINGS[`${key} ${value}`];
  if (key === "fill_gaps_h") return `Bridge gaps of up to ${value} h`;
  if (key === "period") return `Model the year ${value}`;
  if (key === "add_columns") return `Add ${listed(value)}`;
  if (key === "time_column") return `Take the time from ${listed(value)}`;
  if (key === "heading_row") return `Read the table on line ${value}`;
  if (key === "skip_rows") return `Leave out line ${listed(value)}`;
  if (key === "date") return `The first row is of ${value}`;
  if (key === "missing") return `${listed(value)} means no value`;
  return ["column", "sheet", "timezone"].includes(key) ? value : `${key.replace("where.", "")}: ${listed(value)}`;
}

/** `choose(keys)` applies a choice; without it there are no buttons. */
export function problem({ text, choices }, kind, choose, siteZone) {
  const asksZone = choices.length === 1 && choices[0].timezone === "UTC";
  const zones = asksZone && siteZone && siteZone !== "UTC" ? [{ timezone: siteZone }] : [];
  const buttons = [...zones, ...choices].map((keys) => button(leaves(keys).map(meaning).join(", "), () => choose(keys)));
  const other = asksZone && select([["", "Another zone…"], ...TIME_ZONES.map((zone) => [zone, zone])], {
    "aria-label": "Another zone",
    onchange: (event) => choose({ timezone: event.target.value }),
  });
  // The buttons list the columns, so the message need not.
  const said = choose && choices[0]?.column ? "The file has several columns. Which one is to be read?" : text;
  const offered = choose && buttons.length > 0 && h("div.choices", {}, buttons, other);
  return h(`div.${kind}`, {}, h("p", {}, withCode(said)), offered);
}
