"""The site's JSON Schema as a tree of fields for the page to draw.

A field has one or more `forms`, such as a number or a range. A form's `kind` is `number`, `text`,
`choice`, `section` (with `fields`), `named` or `list` (with an `item`), or `free`.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

Schema = Mapping[str, Any]
Field = dict[str, Any]

# The first ending that fits counts. ¤ stands for the site's currency.
_UNITS = {
    "_mw_per_mw": "MW per MW", "_ha_per_mwh": "ha/MWh", "_ha_per_mw": "ha/MW",
    "_mw_per_min": "MW/min", "kwh_per_kg": "kWh/kg", "_mwh_per_year": "MWh a year",
    "mwh_per_day": "MWh a day", "_kg_per_year": "kg a year", "_fixed_per_year": "¤ a year",
    "per_mwh_year": "¤/MWh a year", "per_mw_year": "¤/MW a year",
    "per_mw_month": "¤/MW a month", "per_mwh": "¤/MWh", "per_mw": "¤/MW", "per_kg": "¤/kg",
    "_mwh": "MWh", "_mw": "MW", "_ha": "ha", "_hz": "Hz", "_deg": "°", "_h": "h", "_s": "s",
    "_m": "m", "_c": "°C", "_minutes": "min",
}  # fmt: skip
_UNITS_BY_PATH = {
    r".*reserves\.\*\.price": "¤/MW per hour",
    r"(markets|backtest)\..*price|grid\..*\.price": "¤/MWh",
    r".*\.capex_fixed|limits\.capex|.*\.amount": "¤",
    r"grid\.fixed_charge_per_month": "¤ a month",
    r"(pv|pv_fields\.\*)(\.options\.\*)?\.capex_per_mw": "¤/MW DC",
    r".*\.inverter\.capex_per_mw": "¤/MW AC",
    r".*\.(captured|import)_share": "fraction",
    r".*\.shear_exponent": "exponent",
    r".*\.air_density": "kg/m³",
    r".*\.mw": "MW",
    r".*\.(market_)?profile": "per unit",
    r"(pv|pv_fields\.\*)(\.options\.\*)?\.capacity_mw": "MW DC",
    r".*\.inverter\.capacity_mw": "MW AC",
    r"location\.l\w+itude": "°",
}
_WORDS = {
    "pv": "PV", "dc": "DC", "ac": "AC", "soc": "state of charge", "soh": "state of health",
    "irr": "IRR", "dscr": "DSCR", "cvar": "CVaR", "mw": "MW", "mwh": "MWh", "timezone": "time zone",
    "min": "minimum", "max": "maximum", "dir": "folder",
}  # fmt: skip
_FORM_NAMES = {
    "SizeRange": "Optimised", "Range": "Optimised", "SeriesFile": "From a file",
    "PvProfile": "From a file", "WindProfile": "From a file", "Period": "Dates",
    "YearFile": "From a sheet",
}  # fmt: skip
_ASSET = r"(wind|pv|battery|genset|(wind_farms|pv_fields|flexible_loads)\.\*)"
# Shown even if the site leaves them out. So are all required keys; the rest are folded away.
_COMMON = re.compile(
    r"name|currency|period|location(\.timezone)?|wind|pv|battery(\.(power_mw|energy_mwh))?|load"
    r"|grid\.import_mw|markets(\.(day_ahead(\.trend)?|reserves|contracts))?"
    r"|markets\.contracts\.\*\.(price|years)|finance\.(start|inflation|tax_rate|debt)"
    rf"|{_ASSET}(\.inverter)?\.(capex_per_mwh?|opex_per_mw_year|profile|inverter|value_per_mwh)"
    r"|.*\.(column|max|tilt_deg|turbine\.type)|grid\..*\.\*\.(months|days|hours)"
)
_ALWAYS_FOLDED = ("format_version", "data_dir")
_FIRST = (
    "name", "file", "column", "capacity_mw", "power_mw", "energy_mwh", "export_mw", "existing",
    "capex_per_mw", "capex_per_mwh",
)  # fmt: skip


def form_of(schema: Schema) -> Field:
    """The whole site as one field."""
    return _Builder(schema["$defs"]).field("", schema, "")


class _Builder:
    def __init__(self, definitions: Schema) -> None:
        self._definitions = definitions

    def field(self, key: str, schema: Schema, path: str, is_required: bool = False) -> Field:
        alternatives = list(self._alternatives(schema))
        forms = [self._form(own, name, path) for name, own in alternatives]
        label, unit = _label_and_unit(key, path)
        if not unit and any(own.pop("is_fraction", False) for own in forms):
            unit = "fraction"
        if len(forms) > 1 and any(own["name"] == "Optimised" for own in forms):
            forms[0]["name"] = "Fixed"
            # The limits of a size are in its unit.
            for limit in forms[1]["fields"]:
                limit["unit"] = unit
        if {"section", "named"} <= {form["kind"] for form in forms}:
            next(form for form in forms if form["kind"] == "named")["name"] = "By year"
        if path == "period":
            forms = [forms[1] | {"name": "A year"}, forms[0]]
        # Pydantic leaves out a description that repeats its section's own.
        described = (own.get("description") for own in (schema, *dict(alternatives).values()))
        default = schema.get("default")
        return {
            "key": key,
            "label": label,
            "unit": unit,
            "help": " ".join(next(filter(None, described), "").split()),
            "default": None if isinstance(default, dict | list) else default,
            # It applies, with its defaults, whether it is written or not.
            "standing": is_required or isinstance(default, dict),
            "common": is_required or bool(_COMMON.fullmatch(path)),
            "folded": path in _ALWAYS_FOLDED,
            "forms": forms or [{"kind": "free", "name": ""}],
        }

    def _alternatives(self, schema: Schema, name: str = "") -> Iterator[tuple[str, Schema]]:
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            yield from self._alternatives(self._definitions[name], name)
        elif branches := schema.get("anyOf") or schema.get("oneOf"):
            for branch in branches:
                yield from self._alternatives(branch)
        elif schema.get("type") != "null":
            yield name, schema

    def _form(self, schema: Schema, name: str, path: str) -> Field:
        kind = schema.get("type")
        if "enum" in schema or "const" in schema or kind == "boolean":
            values = schema.get("enum") or ([schema["const"]] if "const" in schema else [])
            return {"kind": "choice", "name": "One value", "values": values or [True, False]}
        if kind in ("number", "integer"):
            most = schema.get("maximum", schema.get("exclusiveMaximum", 2))
            return {"kind": "number", "name": "A number", "is_fraction": 0 < most <= 1}
        if kind and "string" in kind:
            return {"kind": "text", "name": "Text"}
        if "properties" in schema:
            required, keys = schema.get("required", ()), schema["properties"]
            first = [
                key for key in _FIRST if key in keys and (name != "Grid" or "capex" not in key)
            ]
            fields = [
                self.field(key, keys[key], f"{path}.{key}".lstrip("."), key in required)
                for key in dict.fromkeys([*first, *keys])
            ]
            return {"kind": "section", "name": _FORM_NAMES.get(name, "Details"), "fields": fields}
        if kind == "array" and schema.get("items"):
            item = self.field("", schema["items"], f"{path}.*", True)
            return {"kind": "list", "name": "A list", "item": item}
        inner = [*schema.get("patternProperties", {}).values(), schema.get("additionalProperties")]
        if isinstance(inner[0], dict) and inner[0]:
            names = schema.get("propertyNames", {})
            return {
                "kind": "named",
                "name": "A table",
                "item": self.field("", inner[0], f"{path}.*", True),
                "pattern": next(iter(schema.get("patternProperties", ())), None),
                "names": names.get("enum") or names.get("examples") or [],
            }
        return {"kind": "free", "name": ""}


def _label_and_unit(key: str, path: str) -> tuple[str, str]:
    ending = next((own for own in _UNITS if key.endswith(own)), "")
    by_path = (unit for pattern, unit in _UNITS_BY_PATH.items() if re.fullmatch(pattern, path))
    unit = next(by_path, _UNITS.get(ending, ""))
    stem = key.removesuffix(ending).rstrip("_") or key
    label = " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    label = label.replace("day ahead", "day-ahead")
    return label[:1].upper() + label[1:], unit
