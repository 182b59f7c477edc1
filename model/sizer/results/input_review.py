"""What was understood from a site, and what deserves a second look."""

import re
from typing import Any

import numpy as np

from sizer.arrays import HOURS_PER_YEAR
from sizer.features.registry import features_of, require_possible
from sizer.inputs.aligned import Inputs
from sizer.inputs.conversion import model_unit
from sizer.inputs.slips import likely_slips, numbers_of
from sizer.network.feature import stated
from sizer.site.assets import Ageing, Asset
from sizer.site.schema import Site
from sizer.site.simulation import Frequency
from sizer.site.sizes import Generation, section_key
from sizer.site.values import SeriesFile

_MAX_SUN_OFFSET_H = 1.5
_IS_COST = re.compile(
    r"\.((capex|opex)_(?!share$)|(variable|fuel|unserved)_cost|\w+_tariff|\w*fee_|per_mw_|fixed_)\w*"
    r"(\.\d+)?$"
)
_COST_KEYS = ("capex_", "opex_")


def describe_inputs(inputs: Inputs) -> dict[str, Any]:
    """Plain data for `sizer check`."""
    site, axis = inputs.site, inputs.axis
    require_possible(inputs)
    series = {}
    for key, quantity, source in site.series():
        values = inputs.from_files.get(key, inputs.series(key)[None, :])
        series[key] = {
            "source": " + ".join(source.files) if isinstance(source, SeriesFile) else "constant",
            "unit": model_unit(quantity, site.currency),
            "years": len(values),
            "dates": inputs.data_dates.get(key),
            "min": float(values.min()),
            "mean": float(values.mean()),
            "max": float(values.max()),
        }
    return {
        "name": site.name,
        "currency": site.currency,
        "start": f"{axis.start:%Y-%m-%dT%H:%M:%SZ}",
        "hours": axis.hours,
        "step_minutes": axis.step_minutes,
        "years": site.finance.years,
        "operating_years": operating_years(site),
        "sizes": {
            name: {
                "min": rule.low,
                "max": rule.high if np.isfinite(rule.high) else None,
                "existing": rule.existing,
                "step": rule.step,
                "key": rule.key,
            }
            for name, rule in site.size_rules.items()
        },
        "series": series,
        "costs": _costs(site),
        "assumptions": _assumptions(inputs),
        "site": site.model_dump(mode="json"),
        "warnings": input_warnings(inputs),
    }


def operating_years(site: Site) -> list[dict[str, str]] | None:
    """The first and the last day of each; None for a project without dates."""
    calendar = site.finance.calendar
    terms = map(calendar.year, calendar.numbers)
    return [{"from": str(t.first), "until": str(t.last)} for t in terms] if calendar.start else None


def _assumptions(inputs: Inputs) -> dict[str, str]:
    """What each feature and the finance assume, in words, defaults included."""
    site, said = inputs.site, dict[str, str]()
    for feature in features_of(site):
        said |= feature.review(inputs).assumptions
    rates = stated(site.finance, "start", "discount_rate", "inflation", "tax_rate", "tax_losses")
    for name, own in site.finance.incentives.items():
        said[f"finance.incentives.{name}"] = stated(own, "type", "share", "per_mwh", "years")
    return said | {"finance": rates}


def _costs(site: Site) -> dict[str, float]:
    """The costs that are not zero and that count, by dotted key."""
    standing = tuple(f"{key}." for key, asset in _sections(site).items() if asset.existing)
    return {
        key: value
        for key, value in numbers_of(site)
        if value and _IS_COST.search(key) and not (key.startswith(standing) and _is_owned(key))
    }


def _is_owned(key: str) -> bool:
    """Whether a dotted key is a capex or an opex."""
    return any(part.startswith(_COST_KEYS) for part in key.split("."))


def input_warnings(inputs: Inputs) -> list[str]:
    """Things that are allowed but often a mistake."""
    site, found = inputs.site, []
    if inputs.from_files and not 0.99 < inputs.axis.hours / HOURS_PER_YEAR < 1.01:
        found.append(
            f"The series cover {inputs.axis.hours:g} h, and are weighted to stand for one year."
        )
    if any("synthetic" in name.lower() for name in inputs.checksums):
        found.append("The input data are synthetic. Base no decision on them.")
    return [
        *found,
        *(warning for own in features_of(site) for warning in own.review(inputs).warnings),
        *_stops_within_a_year(inputs),
        *_unused_costs(site),
        *_free_assets(site),
        *_idle_keys(site),
        *likely_slips(inputs),
        *(note for field in site.fields for note in _sun_offset(inputs, field)),
        *inputs.notes,
    ]


def _stops_within_a_year(inputs: Inputs) -> list[str]:
    calendar, found = inputs.site.finance.calendar, []
    for key, asset in () if inputs.axis.is_whole_years else _sections(inputs.site).items():
        found += [
            f"{key}.until: the data are no whole year, so in year {year} it runs at {share:.0%} in "
            "every step. A battery can seem to earn far more or less in that year than it would. "
            "Give a whole year."
            for year in calendar.numbers
            if 0 < (share := calendar.share(asset.term, year)) < 1
        ]
    return found


def _sections(site: Site) -> dict[str, Asset]:
    """The assets by their dotted keys."""
    return {section_key(asset): part for asset, part in site.assets.items()}


def _unused_costs(site: Site) -> list[str]:
    sections = {
        name: [asset, getattr(asset, "inverter", asset)]
        for name, asset in _sections(site).items()
        if asset.existing
    }
    return [
        f"{name} exists already, so its capex and opex are not counted."
        for name, parts in sections.items()
        if any(value for part in parts for key, value in part if key.startswith(_COST_KEYS))
    ]


def _free_assets(site: Site) -> list[str]:
    """Beside assets that have a price, one without any is likely to have been forgotten."""
    costs = [key for key in _costs(site) if _is_owned(key)]
    sized = {section_key(rule.asset) for rule in site.size_rules.values() if not rule.is_fixed}
    return [
        f"{name} has no capex or opex, so it is built for free. Give it `capex_per_mw`."
        for name in _sections(site)
        if costs and name in sized and not any(key.startswith(f"{name}.") for key in costs)
    ]


def _idle_keys(site: Site) -> list[str]:
    """Keys that are valid, but do nothing beside the others."""
    idle = {
        f"{section_key(name)}.life_years": "it only sets the salvage, and `finance.salvage` is off"
        for name, generator in site.generators.items()
        if generator.life_years and not site.finance.salvage
    }
    if not site.frequency.file and site.frequency != Frequency():
        idle["frequency"] = "with no `file`, only `sizer simulate` uses it"
    if site.grid.meter_interval_minutes and not site.grid.peak_charges:
        idle["grid.meter_interval_minutes"] = "the site has no fee on peaks"
    if site.location.holidays and not any(window.days for window in site.windows.values()):
        idle["location.holidays"] = "no tariff has `days`"
    if site.markets.whole_bids and not site.markets.reserves:
        idle["markets.whole_bids"] = "the site sells no reserves"
    if battery := site.battery:
        ageing, ending, defaults = battery.ageing, battery.end_of_life, Ageing()
        unused = ["depth_layers"] * (ageing.model not in ("xu", "stroe"))
        unused += ["temperature_c"] * (ageing.model in ("none", "linear", "warranty"))
        unused += ["activation_depth"] * (ageing.model in ("none", "linear"))
        for key in unused:
            if getattr(ageing, key) != getattr(defaults, key):
                idle[f"battery.ageing.{key}"] = f"the {ageing.model} model does not use it"
        if (
            ending.action != "run_on"
            and ageing.model == "none"
            and not (ending.years or ending.in_years)
        ):
            idle["battery.end_of_life"] = "cells that do not age never reach its `soh`"
        if battery.existing and battery.converter_life_years:
            idle["battery.converter_life_years"] = "an existing battery has no costs"
    found = [f"{key} has no effect: {reason}." for key, reason in idle.items()]
    buys_cells = site.battery and site.battery.end_of_life.action in ("replace", "augment")
    if site.battery and buys_cells and not site.battery.capex_per_mwh:
        found.append("battery.capex_per_mwh is 0, so new cells at the end of life are free.")
    return found


def _sun_offset(inputs: Inputs, field: Generation) -> list[str]:
    """Warn of PV that peaks away from solar noon, usually from stamps in the wrong zone."""
    longitude, axis, key = inputs.site.location.longitude, inputs.axis, field.profile_key
    is_turned = getattr(getattr(field.profile, "array", None), "azimuth_deg", None) is not None
    is_judged = field.kind == "pv" and key in inputs.from_files and not (field.option or is_turned)
    if longitude is None or not is_judged:
        return []
    output = inputs.series(key)
    hour = (axis.time.hour + axis.time.minute / 60).to_numpy() + axis.step_h / 2
    pull = np.sum(output * np.exp(2j * np.pi * (hour + longitude / 15 - 12) / 24))
    offset_h = float(np.angle(pull)) * 24 / (2 * np.pi)
    if abs(pull) <= 0.3 * output.sum() or abs(offset_h) <= _MAX_SUN_OFFSET_H:
        return []
    side = "after" if offset_h > 0 else "before"
    return [
        f"{key}: output is centred {abs(offset_h):.1f} h {side} solar noon. Unless the field "
        "faces that way, check the series' `timezone` and `stamp`."
    ]
