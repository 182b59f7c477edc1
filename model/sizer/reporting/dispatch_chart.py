"""A week's dispatch as stacked areas, with the price, the state of charge and the bids beneath."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.parts import Chart, market_name, stored
from sizer.reporting.years import calendar_of, dated_steps, value_of, year_name

_MOST_STEPS = 18_000
_PALE = "#e4e8ec"
_BID_COLOURS = (f.ORANGE, "#f0b982", "#99684a", "#d779a9", "#45aebf", f.GREY)


class _Series(NamedTuple):
    name: str
    values: xr.DataArray
    colour: str
    stack: str | None = None
    """None for a line."""


class _Panel(NamedTuple):
    unit: str
    series: list[_Series]
    height: int = 1


def dispatch_chart(year: xr.Dataset) -> Chart:
    """It opens on a week with a middling spread of prices, and holds much of the year."""
    step_ms, steps = year.attrs["step_h"] * 3.6e6, year.sizes["time"]
    week, price = round(168 / year.attrs["step_h"]), year.day_ahead_price.to_numpy()
    weeks = range(0, max(steps - week, 0) + 1, week)
    opening = sorted(weeks, key=lambda at: price[at : at + week].std())[len(weeks) // 2]
    first = max(min(opening - _MOST_STEPS // 2, steps - _MOST_STEPS), 0)
    part = year.isel(time=slice(first, first + _MOST_STEPS))
    start = dated_steps(year)[first].astype("datetime64[s]")
    panels = _panels(part)
    traces, axes = [], {}
    edges = np.cumsum([0, *(panel.height for panel in panels)])
    for place, (unit, series, _) in enumerate(panels):
        suffix = str(place + 1) * bool(place)
        domain = [1 - edges[place + 1] / edges[-1] + 0.03, 1 - edges[place] / edges[-1]]
        # A price spike in another week would flatten this one.
        span = _span(series, slice(opening - first, opening - first + week))
        axes[f"yaxis{suffix}"] = f.axis(unit, domain=domain, range=span)
        # Stored energy is that at the end of its step.
        is_stored = unit == "MWh"
        x = {
            "x0": str(start + np.timedelta64(round(step_ms / 1e3) * is_stored, "s")),
            "dx": step_ms,
        }
        for name, values, colour, stack in series:
            style: dict[str, Any] = {"shape": "linear" if is_stored else "hv", "width": 1.3}
            style |= {"width": 0, "stackgroup": stack, "fillcolor": colour} if stack else {}
            traces.append(f.line(name, x, values, colour, yaxis=f"y{suffix}", **style))
    opening_ms = float(start.astype(np.int64)) * 1e3 + (opening - first) * step_ms
    window = [opening_ms, opening_ms + min(week, steps) * step_ms]
    time = f.axis("UTC", type="date", range=window, anchor=f"y{len(panels)}".removesuffix("1"))
    height = 170 + 90 * int(edges[-1])
    return Chart(
        f"A week of year {year_name(calendar_of(year), int(year.year))}",
        "Supply is stacked above zero and use below; without what is curtailed, they add up to "
        "the export. Beneath are the price, and any state of charge and reserve bids. The week "
        "has a middling spread of prices. Drag an axis to move, and double-click for more.",
        f.figure(traces, time, axes.pop("yaxis"), height, hovermode="x", **axes),
    )


def _panels(part: xr.Dataset) -> list[_Panel]:
    """Those with anything to show."""
    prices = [_Series("Day-ahead", part.day_ahead_price, f.RED)]
    if "intraday_price" in part:
        prices.append(_Series("Intraday", part.intraday_price, f.GREY))
    bids = [
        _Series(
            market_name(str(name)),
            part.reserve_mw.sel(product=name),
            _BID_COLOURS[index % len(_BID_COLOURS)],
            "bids",
        )
        for index, name in enumerate(part["product"].values)
    ]
    panels = [
        _Panel("MW", list(_power(part)), 3),
        _Panel(f"{part.attrs['currency']}/MWh", prices),
        _Panel("MWh", [_Series("In store", part.soc_mwh, "#b9a3d8", "stored")]),
        _Panel("MW bid", bids),
    ]
    return [
        panel._replace(series=kept)
        for panel in panels
        if (kept := [own for own in panel.series if abs(own.values).max() > 1e-9])
    ] or [panels[1]]


def _power(part: xr.Dataset) -> Iterator[_Series]:
    site, battery_mw, pv_mw = (
        stored(part, "site"),
        part.discharge_mw - part.charge_mw,
        part.inverter_mw,
    )
    if (site["battery"] or {}).get("coupling") == "dc":
        # The inverter carries both, and the battery is given all that is not the PV's own.
        efficiency = value_of(part, site["pv"]["inverter"]["efficiency"], int(part.year))
        alone_mw = part.inverter_mw - efficiency * part.pv_mw
        battery_mw = alone_mw.where(battery_mw != 0, 0)
        pv_mw = part.inverter_mw - battery_mw
    none = 0 * pv_mw
    yield _Series("Wind", part.wind_mw, "#6fa6d6", "supply")
    yield _Series("PV", pv_mw, "#f0cb4f", "supply")
    yield _Series("Genset", part.get("genset_mw", none), f.PALETTE[7], "supply")
    yield _Series("Discharge", battery_mw.clip(min=0), f.GREEN, "supply")
    yield _Series("Unserved", part.get("unserved_mw", none), f.PALETTE[8], "supply")
    yield _Series("Curtailed", part.curtailed_mw, _PALE, "supply")
    yield _Series("Load", -part.get("demand_mw", none), f.GREY, "use")
    yield _Series("Flexible loads", -part.get("flexible_load_mw", none), f.PALETTE[6], "use")
    yield _Series("Charge", battery_mw.clip(max=0), "#9ad1b6", "use")
    yield _Series("Grid export", part.grid_mw, f.INK)


def _span(series: list[_Series], shown: slice) -> list[float]:
    tops: dict[str, Any] = {}
    for own in series:
        key = own.stack or own.name
        tops[key] = tops.get(key, 0) + own.values.to_numpy()[shown]
    seen = np.concatenate([[0.0], *tops.values()])
    margin = 0.06 * float(np.ptp(seen)) or 1.0
    return [float(seen.min()) - margin, float(seen.max()) + margin]
