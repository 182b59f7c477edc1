"""How a result's plant runs in one year, and how its battery ages."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from sizer.ageing.cycles import count_cycles
from sizer.reporting import plots as f
from sizer.reporting.dispatch_chart import dispatch_chart
from sizer.reporting.parts import Chart, amount, stored
from sizer.reporting.years import value_of, year_axis

_MONTHS = np.array(calendar.month_abbr[1:])
_CURVE_POINTS = 500
_CASES = {
    "plant": ("The plant", f.BLUE),
    "without_battery": ("Without its battery", f.ORANGE),
    "baseline": ("Existing assets alone", f.GREY),
}


def operation_charts(data: xr.Dataset, year: int) -> Iterator[Chart]:
    """Dispatch, heat maps, duration curves and capture prices of one operating year."""
    own = data.sel(year=year)
    yield dispatch_chart(own)
    if data.capacity_battery_mwh > 0:
        yield from _maps(own)
    yield _duration(own)
    if np.isfinite(own.monthly_capture_rate).any():
        yield _capture(own)


def _maps(year: xr.Dataset) -> Iterator[Chart]:
    zone = stored(year, "site")["location"]["timezone"] or "UTC"
    clock = pd.DatetimeIndex(year.time.values, tz="UTC").tz_convert(zone)
    cell = np.asarray(clock.hour * 12 + clock.month - 1)
    counts = np.bincount(cell, minlength=288)
    for name, colour in (("charge", f.BLUE), ("discharge", f.ORANGE)):
        sums = np.bincount(cell, year[f"{name}_mw"], 288)
        means = np.divide(sums, counts, out=np.full(288, np.nan), where=counts > 0).reshape(24, 12)
        trace = f.heatmap(_MONTHS, np.arange(24), means, "MW", ("#f7f9fb", colour), zmin=0)
        figure = f.figure(
            [trace], f.axis(), f.axis("Hour", dtick=6, showgrid=False, zeroline=False)
        )
        yield Chart(f"Mean {name}", f"By month and hour, {zone}.", figure, is_half=True)


def _duration(year: xr.Dataset) -> Chart:
    places = np.linspace(0, year.sizes["time"] - 1, _CURVE_POINTS).astype(int)
    hours, weight_h = (places + 0.5) * year.attrs["weight_h"], year.attrs["weight_h"]
    lost = year.curtailed_mw - year.clipped_mw
    steps = [
        ("With clipped PV too", year.grid_mw + year.curtailed_mw, year.clipped_mw, "#f0d98a"),
        ("With what is curtailed", year.grid_mw + lost, lost, "#efb3a6"),
        ("Grid flow", year.grid_mw, 1 + 0 * lost, "#8fb9dd"),
    ]
    traces = [
        f.line(
            name,
            hours,
            np.sort(mw.to_numpy())[::-1][places],
            colour,
            fill="tozeroy",
            fillcolor=colour,
        )
        for name, mw, added, colour in steps
        if added.max() > 1e-6
    ]
    curtailed, clipped = (
        amount(round(float(mw.sum()) * weight_h, 3)) for mw in (lost, year.clipped_mw)
    )
    return Chart(
        "Export duration curve",
        f"{curtailed} MWh are curtailed in this year, and another {clipped} MWh of PV "
        "clipped. Below zero is import.",
        f.figure(traces, f.axis("Hours a year at or above"), f.axis("MW")),
    )


def _capture(year: xr.Dataset) -> Chart:
    traces, shown = [], list[xr.DataArray]()
    for case, (name, colour) in _CASES.items():
        rate = year.monthly_capture_rate.sel(case=case, drop=True)
        if np.isfinite(rate).any() and not any(np.allclose(rate, s, equal_nan=True) for s in shown):
            traces.append(f.line(name, _MONTHS, rate, colour, mode="lines+markers"))
            shown.append(rate)
    return Chart(
        "Capture rate by month",
        "The mean price of the export, over the month's mean day-ahead price.",
        f.figure(traces, f.axis(), f.axis(tickformat=".0%"), showlegend=True),
    )


def battery_charts(data: xr.Dataset, year: int) -> Iterator[Chart]:
    """SoH over the life, and the cycles of one year."""
    energy_mwh, years = float(data.capacity_battery_mwh), data.year.to_numpy()
    if energy_mwh <= 0:
        return
    if (data.soh_end < 1).any():
        traces = [
            f.bars("Capacity left", years, data.soh_end, "#a9c8e4"),
            f.bars("Calendar fade", years, data.calendar_fade, f.ORANGE),
            f.bars("Cycle fade", years, data.cycle_fade, f.RED),
        ]
        if (bought := data.cells_bought_mwh.to_numpy() > 0).any():
            marker = {"symbol": "diamond", "size": 11, "color": f.INK}
            at = years[bought], data.soh_end[bought]
            traces.append(f.line("New cells bought", *at, mode="markers", marker=marker))
        yield Chart(
            "State of health",
            "At each year's end, as a share of the first nameplate energy.",
            f.figure(traces, year_axis(data), f.axis(tickformat=".0%")),
        )
    own = data.sel(year=year)
    if (
        capacity_mwh := energy_mwh
        * float(own.soh)
        * _availability(data, int(own.year))
        * (1 - float(own.get("tolled_share", 0)))
    ):
        cycles = count_cycles(own.soc_mwh.to_numpy() / capacity_mwh, data.attrs["step_h"])
        counts, edges = np.histogram(cycles.depth - 1e-9, 20, (0, 1), weights=cycles.count)
        per_year = counts * data.attrs["weight_h"] / data.attrs["step_h"]
        trace = f.bars("Cycles", edges[:-1] + 0.025, per_year, f.PURPLE)
        yield Chart(
            f"Rainflow cycles in year {year}",
            "Of the schedule. The small cycles of reserve activation come on top.",
            f.figure([trace], f.axis("Depth", tickformat=".0%"), f.axis("Cycles a year"), 260),
        )


def convergence_chart(data: xr.Dataset) -> Iterator[Chart]:
    """The NPV and the change in SoH by iteration; nothing if one pass was enough."""
    if data.sizes["iteration"] < 2:
        return
    passes, summary = data.iteration.to_numpy(), stored(data, "summary")
    error = np.maximum(data.iteration_soh_error, 1e-6)
    traces = [
        f.line("NPV", passes, data.iteration_npv, f.BLUE, mode="lines+markers"),
        f.line("Change in SoH", passes, error, f.ORANGE, mode="lines+markers", yaxis="y2"),
    ]
    right = f.axis(
        type="log", overlaying="y", side="right", showgrid=False, tickformat=".2~p", dtick=1
    )
    unsettled = "A quick run cuts it short." if summary["estimate"] else "It did not converge."
    state = "It converged." if summary["converged"] else unsettled
    yield Chart(
        "The search",
        "Each pass of the search counts the cycles again, which moves the state of health (SoH). "
        f"All but the last are estimates. {state}",
        f.figure(
            traces,
            f.axis("Pass", dtick=len(passes) // 12 + 1),
            f.axis(summary["currency"]),
            260,
            yaxis2=right,
        ),
    )


def _availability(data: xr.Dataset, year: int) -> float:
    return value_of(data, stored(data, "site")["battery"]["availability"], year)
