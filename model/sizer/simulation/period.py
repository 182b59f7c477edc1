"""A run of some days or years at one SoH: frequency response, firming or replay."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.models import Stress
from sizer.arrays import Floats
from sizer.network.assumptions import ageing_model, end_of_life_policy
from sizer.network.prices import Prices
from sizer.simulation.case import FIRMING, Case, refusal
from sizer.simulation.equipment import equipment_of, plant_of
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.runner import NOTHING, Run
from sizer.simulation.kernel.samples import Record
from sizer.simulation.kernel.setup import Plan
from sizer.simulation.year_plan import firming_target, plan_of, pv_of, replayed, steady_bids

_STEPS_S = (60, 30, 20, 15, 12, 10, 6, 5, 4, 3, 2, 1)


@dataclass(frozen=True)
class Finished:
    """A finished run, with its damage to the cells and its figures."""

    run: Run
    products: list[str]
    stress: Stress
    """Damage per year; that of year 1 if the run is the whole life."""
    notes: list[str]
    life: Life | None = None
    extras: dict[str, Any] = field(default_factory=dict)
    """Further parts of the summary."""
    yearly: dict[str, tuple[Any, str, str]] = field(default_factory=dict)


def initial_soc(case: Case, otherwise: float | None = None) -> float:
    """The starting state of charge: the site's, else `otherwise`, else mid-window."""
    (low, high), given = case.site.soc_window, case.site.simulation.initial_soc
    if given is not None and not low <= given <= high:
        problem = f"is outside the window of {low:g} to {high:g}."
        raise refusal(case.site, "simulation.initial_soc", problem)
    fallback = (low + high) / 2 if otherwise is None else min(max(otherwise, low), high)
    return fallback if given is None else given


def repeats(case: Case, seconds: float) -> list[str]:
    """Note in each record's account how often it is used, and say so if it is repeated."""
    notes = []
    for name, report in case.records.items():
        report["times_used"] = seconds / 3600 / report["hours"]
        if report["times_used"] > 1 + 1e-9:
            notes.append(
                f"The {name} record of {report['hours']:.4g} h is repeated to fill "
                f"{seconds / 3600:,.0f} h, so the run sees only its events."
            )
    return notes


def run_period(case: Case, chunk_steps: int) -> Finished:
    """Run any controller but `threshold`, which runs the whole life."""
    site, year = case.site, case.site.simulation.year
    planned_soc, target = None, NOTHING
    extras: dict[str, Any]
    if case.controller == "replay":
        assert case.result is not None
        products, soh = list(site.markets.reserves), float(case.result.soh.sel(year=year))
        if soh == 0:
            raise refusal(
                site, "simulation.year", "the battery is retired by then. Choose another."
            )
        (plan, pv), notes, extras = replayed(case, year), list[str](), {}
        planned_soc = (
            float(case.result.soc_mwh.sel(year=year)[-1]) / plant_of(case, soh, year).capacity_mwh
        )
    else:
        soh = ageing_model(site).fade(end_of_life_policy(site).past).soh
        bids, notes = steady_bids(case, plant_of(case, soh, year))
        products, extras = list(bids), {"bids_mw": bids}
        plan, pv = plan_of(case, year, list(bids.values())), pv_of(case, year)
    equipment = equipment_of(case, products, _step_s(case, pv), soh)
    if case.controller in FIRMING:
        target = firming_target(case, equipment, pv)
    steps = max(round(_seconds(case) / equipment.step_s), 1)
    run = Run(equipment, steps, initial_soc(case, planned_soc), chunk_steps)
    meters = run.advance(steps, plan, case.deviation, pv, target)
    if case.controller == "replay":
        extras = _energy_revenue(case, plan, meters, steps * equipment.step_s)
    run.cells.finish()
    notes += repeats(case, steps * equipment.step_s)
    if pv is not NOTHING and not case.pv and case.controller != "replay" and pv.step_s == 60:
        notes.append("The minutes of PV are synthetic, made from its profile by `pv_variability`.")
    return Finished(run, products, run.cells.take_stress(), notes, extras=extras)


def _energy_revenue(case: Case, plan: Plan, meters: Floats, seconds: int) -> dict[str, Any]:
    """The worth at the price of energy, in year-0 money, of the flow as planned and as run."""
    assert case.result is not None
    r, products = case.result.sel(year=case.site.simulation.year), case.site.markets.reserves
    net = [product.activation_up - product.activation_down for product in products.values()]
    planned_mw = r.grid_mw.to_numpy() + plan.bids_mw @ net
    price = Prices(case.inputs, case.site.simulation.year).energy
    rounds, rest = divmod(seconds / plan.step_s, len(price))
    hours = (rounds + np.clip(rest - np.arange(len(price)), 0, 1)) * plan.step_s / 3600
    run_mwh = meters[:, setup.EXPORTED] + meters[:, setup.ACTIVATED] - meters[:, setup.IMPORTED]
    worth = {"planned": float(price @ (planned_mw * hours)), "replayed": float(price @ run_mwh)}
    return {"currency": case.site.currency, "energy_revenue": worth}


def _step_s(case: Case, pv: Record) -> int:
    finest_s = math.gcd(case.deviation.step_s, pv.step_s)
    return case.site.simulation.step_s or next(s for s in _STEPS_S if finest_s % s == 0)


def _seconds(case: Case) -> float:
    """The run's length: that of a schedule or a PV profile, or else of the longest record."""
    if days := case.site.simulation.days:
        return days * 86_400
    period_s = case.inputs.axis.hours * 3600
    if case.controller == "replay" or (case.controller in FIRMING and not case.pv):
        return period_s
    records = [r for r in case.records.values() if not r.get("synthetic")] or case.records.values()
    return float(np.max([3600 * report["hours"] for report in records] or [period_s]))
