"""`summary.json`: the decision and its main figures, as plain data."""

from typing import Any

import numpy as np

from sizer.arrays import Floats
from sizer.features.registry import FEATURES, of_kind
from sizer.finance.returns import payback_years
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.outcome import Outcome
from sizer.lifetime.project import Project
from sizer.network.feature import Report
from sizer.network.project_limits import ProjectLimit
from sizer.results.advice import debt_warnings, result_warnings
from sizer.results.checks import check
from sizer.results.financing import Financing, project_irr
from sizer.results.indicators import Indicators
from sizer.results.input_review import input_warnings
from sizer.results.lending import debt_figures, exceedance_figures
from sizer.results.proof import proof_of
from sizer.results.rounding import rounding_figures
from sizer.results.sensitivity import sensitivities
from sizer.site.sizes import SizeRule, section_key, totals

SUMMARY_FORMAT = 1


def build_summary(
    project: Project, indicators: Indicators, financing: Financing | None, notices: list[str]
) -> dict[str, Any]:
    """The figures of a project, once it has passed its checks."""
    outcome, plant = project.outcome, project.outcome.best
    checked, reports = check(plant), indicators.reports
    site, ledger = plant.inputs.site, plant.ledger
    rules, options = site.size_rules, site.pv.options if site.pv else {}
    new = {r.asset for size, r in rules.items() if plant.sizes[size] > r.owned and not r.existing}
    present_cash = ledger.cash_flow * site.finance.discount_factors
    gap = None if outcome.is_estimate else _gap(outcome)
    debt = debt_figures(project, financing) if financing else None
    return {
        "format_version": SUMMARY_FORMAT,
        "name": site.name,
        "currency": site.currency,
        "years": site.finance.years,
        "start": site.finance.start,
        "end": site.finance.start and str(site.finance.calendar.life.last),
        "capacity": totals(rules, plant.sizes),
        "sizes": {rule.key: plant.sizes[size] for size, rule in rules.items()},
        "pv_options_mw": {name: plant.sizes[f"pv_{name}_mw"] for name in options},
        "built": sorted(map(section_key, new)),
        "existing": _existing(rules),
        "existing_sizes": [rule.key for rule in rules.values() if rule.existing],
        "grid": {f"{side}_mw": mw for side, mw in plant.grid_mw.items()},
        "npv": ledger.npv,
        "irr": project_irr(ledger),
        "capex": ledger.capex,
        "npv_per_capex": ledger.npv / ledger.capex if ledger.capex else None,
        "gap": gap,
        "estimate": outcome.is_estimate,
        "converged": outcome.converged and not project.stopped_early,
        "stopped_early": project.stopped_early,
        "proof": proof_of(project, gap),
        "iterations": len(outcome.iterations),
        "solver": project.solver,
        "payback_years": payback_years(float(ledger.outlays.sum()), ledger.cash_flow),
        "discounted_payback_years": payback_years(
            ledger.capex - ledger.ownership.grant, present_cash
        ),
        "lcoe_per_mwh": indicators.lcoe,
        "lcos_per_mwh": indicators.lcos,
        "revenue_year_1": {
            name: float(yearly[0]) for name, yearly in ledger.trading.revenue.items()
        },
        "present_value": _present_values(plant),
        "sensitivity": sensitivities(plant),
        "energy": _energy(plant, indicators),
        "battery": _battery(plant, indicators),
        "break_even_battery_cost": _break_even(project),
        "debt": debt,
        "exceedance": exceedance_figures(project),
        "binding_share": checked.binding_share,
        "limits": _limits(project),
        **{
            kind.summary_key: reports.get(kind, Report()).figures
            for kind in FEATURES
            if kind.summary_key
        },
        "load": None,
        "flexible_loads": {},
        **(indicators.consumption.figures() if indicators.consumption else {}),
        "headlines": {
            name: text for own in reports.values() for name, text in own.headlines.items()
        },
        "whole_bids": rounding_figures(project),
        "checks": checked.errors,
        "warnings": [
            *result_warnings(project, gap, [w for own in reports.values() for w in own.warnings]),
            *debt_warnings(debt, ledger.capex),
            *input_warnings(plant.inputs),
            *notices,
        ],
    }


def _existing(rules: dict[str, SizeRule]) -> list[str]:
    """The sizes that are built already; a total is one only if all of its parts are."""
    mixed = {rule.total for rule in rules.values() if not rule.existing}
    own = [rule.total or size for size, rule in rules.items() if rule.existing]
    return [size for size in dict.fromkeys(own) if size not in mixed]


def _limits(project: Project) -> dict[str, Any]:
    """By dotted key: the limit, what the plant makes of it, and what slack in it is worth."""
    plant = project.outcome.best
    site, figures = plant.inputs.site, {}
    for side, sign in (("export", 1), ("import", -1)):
        used = max(0.0, float((sign * plant.schedule.grid_mw).max()))
        figures[f"grid.{side}_mw"] = plant.grid_mw[side], used
    for own in of_kind(site, ProjectLimit):
        figures[own.key] = own.limit, own.reached(plant.metered)
    found = {}
    for key, (limit, used) in figures.items():
        value, within = project.shadow_prices.get(key, (None, None))
        found[key] = {"limit": limit, "used": used, "shadow_price": value, "within": within}
    return found


def _gap(outcome: Outcome) -> float | None:
    plant = outcome.best
    room = outcome.room + abs(plant.credit_error)
    return room / abs(plant.ledger.npv) if plant.ledger.npv and np.isfinite(room) else None


def _present_values(plant: OperatedPlant) -> dict[str, Any]:
    """Present values, signed so that the revenues and the other lines add up to the NPV."""
    ledger = plant.ledger
    trading, ownership = ledger.trading, ledger.ownership
    costs = {
        **{f"revenue_shares.{name}": fee for name, fee in trading.revenue_shares.items()},
        "baseline_income": ledger.baseline.net,
        "tariffs": trading.tariffs,
        "variable_cost": trading.variable_cost,
        "auxiliary_cost": trading.auxiliary_cost,
        "opex": ownership.opex,
        "other_costs": ownership.other_costs,
        "replacement": ownership.purchases[1:],
        "salvage": -ownership.salvage,
        "tax": ledger.tax,
        "credits": -ledger.credits,
    }
    return {
        "revenue": {name: ledger.present(yearly) for name, yearly in trading.revenue.items()},
        **{name: 0.0 - ledger.present(yearly) for name, yearly in costs.items()},
        "capex": 0.0 - ledger.capex,
        "grants": ownership.grant,
    }


def _mean(yearly: Floats) -> float | None:
    known = yearly[np.isfinite(yearly)]
    return float(known.mean()) if len(known) else None


def _energy(plant: OperatedPlant, indicators: Indicators) -> dict[str, Any]:
    """The yearly energy totals, as means over the life."""
    flows = {
        "wind": plant.schedule.wind_mw,
        "pv": plant.schedule.pv_mw,
        "export": np.maximum(plant.schedule.grid_mw, 0),
        "import": np.maximum(-plant.schedule.grid_mw, 0),
        "curtailed": indicators.curtailed_mw,
        "clipped": indicators.clipped_mw,
        "recovered": indicators.recovered_mw,
    }
    price, rate = indicators.capture(monthly=False)
    return {
        **{f"{name}_mwh_per_year": _mean(indicators.yearly_mwh(mw)) for name, mw in flows.items()},
        "capacity_factor": _mean(indicators.capacity_factor),
        "capture_price_per_mwh": dict(zip(indicators.exports_mw, map(_mean, price), strict=True)),
        "capture_rate": dict(zip(indicators.exports_mw, map(_mean, rate), strict=True)),
    }


def _battery(plant: OperatedPlant, indicators: Indicators) -> dict[str, Any] | None:
    if not plant.has_battery:
        return None
    life, serving = plant.life, plant.assumed.life.in_service
    ends = np.flatnonzero(life.past_limit)
    return {
        "cycles_per_year": _mean(indicators.cycles[serving]),
        "first_year_fade": float(1 - life.soh_end[0]),
        "final_soh": float(life.soh_end[serving][-1]),
        "end_of_life_year": int(ends[0]) + 1 if len(ends) else None,
        "years_in_service": int(serving.sum()),
        "cells_bought_in_years": (np.flatnonzero(plant.assumed.life.bought) + 1).tolist(),
        "wear_cost_per_mwh": float(plant.assumed.degradation.discharge[0]),
    }


def _break_even(project: Project) -> dict[str, Any] | None:
    factor, sizes = project.break_even_factor, project.break_even_sizes
    battery = project.outcome.best.inputs.site.battery
    if not (factor and sizes and battery):
        return None
    return {
        "factor": factor,
        "capex_per_mw": factor * battery.capex_per_mw,
        "capex_per_mwh": factor * battery.capex_per_mwh,
        "battery_mw": sizes["battery_mw"],
        "battery_mwh": sizes["battery_mwh"],
    }
