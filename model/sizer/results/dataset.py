"""`results.nc`: the schedule, the ledger and the totals, tidy for xarray."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from sizer.lifetime.project import Project
from sizer.results.financing import Financing
from sizer.results.indicators import Indicators
from sizer.results.lending import Table, case_accounts, debt_accounts
from sizer.results.monthly import monthly_tables
from sizer.results.netcdf import FORMAT
from sizer.results.rounding import rounding_cost
from sizer.site import SIZES
from sizer.site.calendar import Calendar
from sizer.site.sizes import section_key, totals, with_unit

_PACKAGES = ("sizer", "pypsa", "linopy", "highspy", "piqp", "numpy", "pandas", "xarray", "rainflow")
_SIZE_NAMES = {
    "wind_mw": "wind capacity",
    "pv_mw": "PV capacity, DC",
    "inverter_mw": "inverter capacity, AC",
    "battery_mw": "battery power",
    "battery_mwh": "battery nameplate energy",
}


def build_dataset(
    project: Project,
    indicators: Indicators,
    financing: Financing | None,
    summary: Mapping[str, Any],
) -> xr.Dataset:
    """Everything that a report or a study needs of one run."""
    plant = project.outcome.best
    inputs, site = plant.inputs, plant.inputs.site
    money, years = site.currency, site.finance.years
    products, revenue = plant.schedule.reserve_mw, plant.ledger.trading.revenue
    ownership = plant.ledger.ownership
    bids = np.zeros((years, inputs.axis.steps, len(products)))
    for index, bid in enumerate(products.values()):
        bids[..., index] = bid
    by_dims: dict[tuple[str, ...], Table] = {
        ("year", "time"): _schedule(project, indicators),
        ("year", "time", "product"): {"reserve_mw": (bids, "MW", "reserve capacity sold")},
        ("year",): _accounts(project, financing) | _yearly_state(project, indicators),
        ("market", "year"): {
            "revenue": (list(revenue.values()), money, "revenue of the whole plant")
        },
        ("case", "year"): _capture(indicators, money, monthly=False),
        ("case", "year", "month"): _capture(indicators, money, monthly=True),
        ("iteration",): _iterations(project),
        ("size_key",): {"size_value": (list(summary["sizes"].values()), "MW or MWh", "each size")},
        ("limit",): _limits(summary),
        (): _scalars(summary)
        | {
            "grant": (ownership.grant, money, "grants, in year 0"),
            "investment_credit": (ownership.investment_credit, money, "part of year 1's credits"),
        },
    }
    for dims, table in monthly_tables(plant, indicators).items():
        by_dims.setdefault(dims, {}).update(table)
    for report in indicators.reports.values():
        for name, variable in report.variables.items():
            by_dims[("year", "time")[: variable[0].ndim]][name] = variable
    if site.wind_farms or site.pv_fields:
        by_asset = np.stack(list(plant.schedule.generation_mw.values()), axis=-1)
        by_dims["year", "time", "asset"] = {
            "generation_mw": (by_asset, "MW", "wind or PV used; DC for PV")
        }
    coords: Table = {
        "year": (np.arange(1, years + 1), "1", "operating year"),
        "month": (np.arange(1, 13), "1", "local calendar month"),
        "iteration": (
            np.arange(1, len(project.outcome.iterations) + 1),
            "1",
            "pass of the search",
        ),
        "product": (np.array(list(products), str), "1", "reserve product"),
        "market": (np.array(list(revenue), str), "1", "source of revenue"),
        "case": (np.array(list(indicators.exports_mw), str), "1", "assets that export"),
        "asset": (np.array([*map(section_key, site.generators)], str), "1", "farm or field"),
        "size_key": (np.array(list(summary["sizes"]), str), "1", "key of the size in the site"),
        "limit": (np.array(list(summary["limits"]), str), "1", "key of the limit in the site"),
    }
    if fees := plant.ledger.trading.revenue_shares:
        by_dims["fee", "year"] = {"revenue_share": ([*fees.values()], money, "fee on revenue")}
        coords["fee"] = np.array(list(fees), str), "1", "name under `finance.revenue_shares`"
    if project.yield_cases:
        by_dims["yield_case", "year"] = case_accounts(project, financing)
        coords["yield_case"] = np.array(list(project.yield_cases), str), "1", "level of yield"
    if nearby := project.npv_map:
        by_dims["map_battery_mw", "map_battery_mwh"] = {
            "npv_map": (nearby.npv, money, "estimated NPV of other batteries, other sizes held")
        }
        coords["map_battery_mw"] = nearby.power_mw, "MW", _SIZE_NAMES["battery_mw"]
        coords["map_battery_mwh"] = nearby.energy_mwh, "MWh", _SIZE_NAMES["battery_mwh"]
    if used := indicators.consumption:
        by_dims["stage", "charge", "year", "month"] = {
            "bill": (used.bill, money, "electricity bill; a credit is negative")
        }
        coords["stage"] = np.array(["before", "after"]), "1", "without and with the new assets"
        coords["charge"] = np.array(used.charges, str), "1", "line of the bill"
    return xr.Dataset(
        {
            name: (
                dims,
                np.asarray(values, np.int8 if isinstance(values, bool) else float),
                {"units": units, "long_name": long_name},
            )
            for dims, table in by_dims.items()
            for name, (values, units, long_name) in table.items()
        },
        {
            name: (name, v, {"units": units, "long_name": text})
            for name, (v, units, text) in coords.items()
        }
        | {"time": ("time", inputs.axis.time, {"long_name": "start of the step, UTC"})}
        | _dates(site.finance.calendar),
        {
            "format_version": FORMAT,
            "name": site.name,
            "currency": money,
            "step_h": inputs.axis.step_h,
            "weight_h": inputs.axis.weight_h,
            "site": site.model_dump_json(),
            "input_checksums": json.dumps(inputs.checksums),
            "data_dates": json.dumps(dict(inputs.data_dates)),
            "package_versions": json.dumps({package: version(package) for package in _PACKAGES}),
            "summary": json.dumps(summary),
        },
    )


def _dates(calendar: Calendar) -> dict[str, Any]:
    """Coordinates on `year`, for a project that has dates."""
    if calendar.start is None:
        return {}
    firsts, lasts = np.array([*map(calendar.year, calendar.numbers)], "datetime64[ns]").T
    return {
        "year_start": ("year", firsts, {"long_name": "first day of the operating year"}),
        "year_end": ("year", lasts, {"long_name": "last day of the operating year"}),
    }


def _schedule(project: Project, indicators: Indicators) -> Table:
    inputs, schedule = project.outcome.best.inputs, project.outcome.best.schedule
    site, money = inputs.site, inputs.site.currency
    table: Table = {
        "wind_mw": (schedule.wind_mw, "MW", "wind used"),
        "pv_mw": (schedule.pv_mw, "MW", "PV used, DC"),
        "curtailed_mw": (indicators.curtailed_mw, "MW", "wind and PV not used, clipping included"),
        "clipped_mw": (indicators.clipped_mw, "MW", "PV lost to the inverter's rating, DC"),
        "inverter_mw": (schedule.inverter_mw, "MW", "net inverter flow, AC side"),
        "charge_mw": (schedule.charge_mw, "MW", "scheduled charge at the battery's bus"),
        "discharge_mw": (schedule.discharge_mw, "MW", "scheduled discharge at the battery's bus"),
        "soc_mwh": (schedule.soc_mwh, "MWh", "stored energy at the end of the step"),
        "grid_mw": (schedule.grid_mw, "MW", "scheduled grid flow, export positive"),
        "day_ahead_price": (
            indicators.day_ahead_price,
            f"{money}/MWh",
            "day-ahead price in year-0 money, with its trend and before inflation",
        ),
    }
    if site.is_dc_coupled:
        table["recovered_mw"] = indicators.recovered_mw, "MW", "clipped PV that the battery took"
    return table


def _limits(summary: Mapping[str, Any]) -> Table:
    money = summary["currency"]
    columns = {
        "limit_value": ("limit", "as in the site", "the limit"),
        "limit_used": ("used", "as in the site", "what the plant reaches"),
        "shadow_price": ("shadow_price", f"{money} per unit", "NPV gained per unit of slack"),
        "shadow_price_within": ("within", f"{money} per unit", "proved error of shadow_price"),
    }
    return {
        name: ([limit[key] for limit in summary["limits"].values()], units, text)
        for name, (key, units, text) in columns.items()
    }


def _accounts(project: Project, financing: Financing | None) -> Table:
    plant = project.outcome.best
    ledger = plant.ledger
    trading, ownership = ledger.trading, ledger.ownership
    lines = {
        "tariffs": (trading.tariffs, "grid tariffs of the whole plant"),
        "variable_cost": (trading.variable_cost, "costs per MWh of the battery, wind and PV"),
        "auxiliary_cost": (trading.auxiliary_cost, "cost of the battery's auxiliary load"),
        "baseline_income": (ledger.baseline.net, "net income of the existing assets alone"),
        "opex": (ownership.opex, "operating cost of the new assets"),
        "other_costs": (ownership.other_costs, "costs in chosen years"),
        "credits": (ledger.credits, "investment and production credits, untaxed"),
        "ebitda": (ledger.ebitda, "incremental income less running costs"),
        "replacement": (ownership.purchases[1:], "equipment bought at the end of the year"),
        "salvage": (ownership.salvage, "value of unused life"),
        "depreciation": (ledger.depreciation, "depreciation"),
        "tax": (ledger.tax, "tax on the incremental profit, without debt"),
        "cash_flow": (ledger.cash_flow, "incremental cash flow after tax, before debt"),
    }
    if (cost := rounding_cost(project)) is not None:
        lines["rounding_cost"] = cost, "net income lost to whole bids; not a line of the ledger"
    money = project.outcome.best.inputs.site.currency
    table: Table = {name: (values, money, text) for name, (values, text) in lines.items()}
    return table | (debt_accounts(project, financing) if financing else {})


def _yearly_state(project: Project, indicators: Indicators) -> Table:
    plant = project.outcome.best
    planned, actual, degradation = plant.assumed.life, plant.life, plant.assumed.degradation
    energy, per_mwh = plant.sizes.get("battery_mwh", 0), f"{plant.inputs.site.currency}/MWh"
    return {
        "soh": (planned.soh, "1", "state of health at mid-year, as dispatched"),
        "soh_end": (actual.soh_end, "1", "state of health at year end, before any purchase"),
        "calendar_fade": (
            actual.calendar_fade,
            "1",
            "calendar fade of the cells in service at year end",
        ),
        "cycle_fade": (actual.cycle_fade, "1", "cycle fade of the cells in service at year end"),
        "cells_bought_mwh": (planned.bought * energy, "MWh", "cells bought at year end"),
        "cycles": (indicators.cycles, "1", "energy leaving the cells, in nameplate energies"),
        "wear_cost_per_mwh": (
            degradation.discharge,
            per_mwh,
            "degradation cost on discharge; not cash",
        ),
        "rest_cost_per_mwh_h": (
            degradation.rest,
            f"{per_mwh}/h",
            "degradation cost on stored energy; not cash",
        ),
        "capacity_factor": (indicators.capacity_factor, "1", "export over the export limit"),
    }


def _capture(indicators: Indicators, money: str, monthly: bool) -> Table:
    price, rate = indicators.capture(monthly)
    prefix = "monthly_" * monthly
    return {
        f"{prefix}capture_price": (price, f"{money}/MWh", "mean price of export, year-0 money"),
        f"{prefix}capture_rate": (rate, "1", "capture price over the plain mean of that price"),
    }


def _size_unit(size: str) -> str:
    return "MWh" if size.endswith("mwh") else "MW"


def _iterations(project: Project) -> Table:
    money = project.outcome.best.inputs.site.currency
    columns = {size: (_size_unit(size), _SIZE_NAMES[size]) for size in SIZES} | {
        "npv": (money, "NPV; an estimate unless the design was dispatched in full"),
        "wear_cost_per_mwh": (f"{money}/MWh", "degradation cost in year 1"),
        "wear_change": ("1", "relative move of the degradation costs"),
        "final_soh": ("1", "state of health at the project's end"),
        "soh_error": ("1", "largest move of the SoH; in the last row, its error"),
    }
    rules = project.outcome.best.inputs.site.size_rules
    rows = [row | totals(rules, row) for row in project.outcome.iterations]
    return {
        f"iteration_{name}": ([row.get(name, 0.0) for row in rows], units, text)
        for name, (units, text) in columns.items()
    }


def _scalars(summary: Mapping[str, Any]) -> Table:
    money = summary["currency"]
    sizes: Table = {
        f"capacity_{with_unit(size)}": (
            value,
            _size_unit(size),
            _SIZE_NAMES.get(size, f"{size} capacity"),
        )
        for size, value in summary["capacity"].items()
    }
    for name, value in summary["pv_options_mw"].items():
        sizes[f"capacity_pv_{name}_mw"] = value, "MW", f"PV capacity of the option {name}, DC"
    for side in ("export", "import"):
        sizes[f"capacity_{side}_mw"] = summary["grid"][f"{side}_mw"], "MW", f"grid {side} rating"
    figures = {
        "capex": (money, "investment, compounded to year 0"),
        "npv": (money, "incremental net present value after tax"),
        "irr": ("1", "project internal rate of return"),
        "gap": ("1", "most that the proved choices could add, as a share of the NPV"),
        "converged": ("1", "1 if the outer loop converged"),
        "estimate": ("1", "1 if the sizes are a quick estimate"),
        "payback_years": ("year", "simple payback"),
        "discounted_payback_years": ("year", "discounted payback"),
        "lcoe_per_mwh": (f"{money}/MWh", "levelised cost of energy"),
        "lcos_per_mwh": (f"{money}/MWh", "levelised cost of storage"),
    }
    return sizes | {
        name: (np.nan if summary[name] is None else summary[name], units, text)
        for name, (units, text) in figures.items()
    }
