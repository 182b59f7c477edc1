"""What was understood from a site, and what deserves a second look."""

from typing import Any

import numpy as np

from sizer.arrays import HOURS_PER_YEAR
from sizer.series.inputs import Inputs
from sizer.series.shape import has_clear_mean
from sizer.series.units import model_unit
from sizer.site.schema import Site
from sizer.site.values import SeriesFile

_MAX_SUN_OFFSET_H = 1.5
_COST_KEYS = ("capex_", "opex_")


def describe_inputs(inputs: Inputs) -> dict[str, Any]:
    """Plain data for `sizer check`."""
    site, axis = inputs.site, inputs.axis
    series = {}
    for key, quantity, source in site.series():
        values = inputs.from_files.get(key, inputs.series(key)[None, :])
        series[key] = {
            "source": " + ".join(source.files) if isinstance(source, SeriesFile) else "constant",
            "unit": model_unit(quantity, site.currency),
            "years": len(values),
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
        "sizes": {
            name: {
                "min": rule.low,
                "max": rule.high if np.isfinite(rule.high) else None,
                "existing": rule.existing,
            }
            for name, rule in site.size_rules.items()
        },
        "series": series,
        "site": site.model_dump(mode="json"),
        "warnings": input_warnings(inputs),
    }


def input_warnings(inputs: Inputs) -> list[str]:
    """Things that are allowed but often a mistake."""
    site, found = inputs.site, []
    if inputs.from_files and not 0.99 < inputs.axis.hours / HOURS_PER_YEAR < 1.01:
        found.append(
            f"The series cover {inputs.axis.hours:g} h, and are weighted to stand for one year."
        )
    if any("synthetic" in name.lower() for name in inputs.checksums):
        found.append("The input data are synthetic. Base no decision on them.")
    if site.markets.reserves and not site.battery:
        found.append("markets.reserves: only a battery sells reserves, and the site has none.")
    if site.battery and not site.generators and site.grid.import_mw == 0:
        found.append("grid.import_mw is 0 and nothing generates, so the battery cannot charge.")
    if site.battery and site.battery.existing and site.battery.ageing.model != "none":
        found.append("battery.existing: the cells are aged as if they were new in year 1.")
    markets = {"day_ahead": site.markets.day_ahead} | {
        f"reserves.{name}": reserve for name, reserve in site.markets.reserves.items()
    }
    for name, market in markets.items():
        if market.level and not has_clear_mean(inputs.series(f"markets.{name}.price")):
            found.append(
                f"markets.{name}.level: the prices have no clearly positive mean, so they are "
                "shifted to the level, not scaled."
            )
    return found + _unused_costs(site) + _sun_offset(inputs)


def _unused_costs(site: Site) -> list[str]:
    sections = {
        name: [asset]
        for name in ("wind", "pv", "battery")
        if (asset := getattr(site, name)) and asset.existing
    }
    if site.pv and "pv" in sections:
        sections["pv"].append(site.pv.inverter)
    return [
        f"{name} exists already, so its capex and opex are not counted."
        for name, parts in sections.items()
        if any(value for part in parts for key, value in part if key.startswith(_COST_KEYS))
    ]


def _sun_offset(inputs: Inputs) -> list[str]:
    """PV that peaks away from solar noon usually has its stamps in the wrong zone."""
    longitude, axis = inputs.site.location.longitude, inputs.axis
    if longitude is None or "pv.profile" not in inputs.from_files:
        return []
    output = inputs.series("pv.profile")
    hour = (axis.time.hour + axis.time.minute / 60).to_numpy() + axis.step_h / 2
    pull = np.sum(output * np.exp(2j * np.pi * (hour + longitude / 15 - 12) / 24))
    offset_h = float(np.angle(pull)) * 24 / (2 * np.pi)
    if abs(pull) <= 0.3 * output.sum() or abs(offset_h) <= _MAX_SUN_OFFSET_H:
        return []
    side = "after" if offset_h > 0 else "before"
    return [
        f"pv.profile: output is centred {abs(offset_h):.1f} h {side} solar noon. Unless the field "
        "faces that way, check the series' `timezone` and `stamp`."
    ]
