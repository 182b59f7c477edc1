"""The NPV over battery power and energy, around the optimum."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.parts import Chart, Part, Text, amount, stored

_TITLE = "NPV of other batteries, estimated"
_UNITS = ((1e9, "bn "), (1e6, "M "), (1e3, "thousand "), (0.0, ""))


def map_parts(data: xr.Dataset) -> Iterator[Part]:
    """The map, or why a battery that was sized has none."""
    if "npv_map" in data:
        yield _chart(data)
    elif reason := _why_not(data):
        yield Text(f"There is no map of the NPV of other batteries, as {reason}.")


def _chart(data: xr.Dataset) -> Chart:
    change = (data.npv_map - data.npv).to_numpy()
    largest = float(np.nanmax(np.abs(change)))
    scale, prefix = next(own for own in _UNITS if largest >= own[0])
    change, unit = change / (scale or 1), f"{prefix}{data.attrs['currency']}"
    power, energy = data.map_battery_mw.to_numpy(), data.map_battery_mwh.to_numpy()
    decimals = max(2 - int(np.log10(max(np.nanmax(np.abs(change)), 1))), 0)
    text = [["" if np.isnan(own) else f"{own:+z.{decimals}f}" for own in row] for row in change]
    row = int(np.argmin(np.abs(power - float(data.capacity_battery_mw))))
    column = int(np.argmin(np.abs(energy - float(data.capacity_battery_mwh))))
    text[row][column] = "<b>Best</b>"
    trace = f.heatmap(
        energy, power, change, unit, ("#fbf3e4", "#d3e3f1", "#8fb9dd"), text=text,
        texttemplate="%{text}", textfont={"size": 12}, xgap=2, ygap=2, showscale=False,
        hoverongaps=False, hovertemplate="%{y:.3~r} MW, %{x:.3~r} MWh: %{text}<extra></extra>",
    )  # fmt: skip
    x, y = (
        f.axis(
            title,
            tickvals=own.tolist(),
            ticktext=[*map(amount, own)],
            showgrid=False,
            zeroline=False,
        )
        for title, own in (("Battery energy, MWh", energy), ("Battery power, MW", power))
    )
    blank = " A blank cell breaks one of the site's limits." * bool(np.isnan(change).any())
    return Chart(
        _TITLE,
        f"The change from the result, in {unit}, with all other sizes held. It is an estimate, "
        "from representative periods, with each battery's own ageing. To value one exactly, "
        f"fix its sizes and run again.{blank}",
        f.figure([trace], x, y, 90 + 44 * len(power)),
    )


def _why_not(data: xr.Dataset) -> str | None:
    site, summary = stored(data, "site"), stored(data, "summary")
    battery = site["battery"] or {}
    is_sized = any(isinstance(battery.get(key), dict) for key in ("power_mw", "energy_mwh"))
    if not (is_sized and data.capacity_battery_mwh > 0):
        return None
    if summary["estimate"] or summary.get("stopped_early"):
        return "this run was a quick one, or was stopped early"
    if any(key.startswith("min_") and own for key, own in site.get("limits", {}).items()):
        return "a least capacity factor, self-supply or IRR ties all the sizes together"
    if any(own["type"] == "floor" for own in site["markets"].get("contracts", {}).values()):
        return "what a floor pays cannot be estimated without each year's whole dispatch"
    if site["finance"].get("objective", "npv") != "npv":
        return "the sizes were not chosen for the highest NPV"
    return None
