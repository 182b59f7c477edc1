"""Warnings about a result: what limits it, and where it leans on an assumption."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.project import Project
from sizer.network.assumptions import end_of_life_policy
from sizer.network.ownership import built_assets
from sizer.site.values import limits

_WIDE_GAP, _TRIFLE = 2e-3, 1e-4
# Warranties end near here, and the ageing models were not fitted much below it.
_WORN_SOH = 0.6


def result_warnings(project: Project, gap: float | None, of_features: list[str]) -> list[str]:
    """All warnings about a result, the weightiest first."""
    outcome, found = project.outcome, []
    plant = outcome.best
    if outcome.is_estimate:
        found.append("This is a quick estimate: its NPV is true, but its sizes are not proved.")
    if project.stopped_early:
        found.append(
            "The search was stopped early. This is the best design that was checked by then, and "
            "its NPV is true, but other sizes may earn more."
        )
    elif not outcome.converged and not outcome.is_estimate:
        found.append(
            f"The search did not converge in {len(outcome.iterations)} iterations. "
            f"This is its best design, whose SoH is off by up to {plant.soh_error:.2%}; "
            "more iterations or a wider gap may settle it."
        )
    if not built_assets(plant.inputs.site, plant.sizes):
        is_allowed = any(
            r.high > r.owned and not r.existing for r in plant.inputs.site.size_rules.values()
        )
        found.append(
            "Nothing new was found to be worth building."
            if project.stopped_early
            else "Nothing new is worth building: no design with the least IRR adds to the NPV."
            if plant.inputs.site.limits.min_irr is not None
            else "Nothing new is worth building: no allowed design adds to the NPV."
            if is_allowed
            else "The site allows nothing new to be built."
        )
    if project.is_blocked_by_new_cells:
        found.append(
            "A battery would pay but for the replacement cells that `battery.end_of_life` buys "
            "later. Compare with `action: retire` or `run_on`, or with `finance.salvage: true`."
        )
    if plant.ledger.npv < 0:
        found.append(
            "The NPV is negative: the sizes, limits or contracts that the site demands lose money."
        )
    found += [warning + _cause(project) for warning in gap_warnings(gap)]
    found += [*_sizes_at_max(plant), *_duration_at_limit(plant), *of_features]
    return [*found, *_loss_making_tail(plant), *_battery_end_of_life(plant)]


def gap_warnings(gap: float | None) -> list[str]:
    """Warn of a gap that is wider than a full run should leave."""
    if gap is None or gap <= _WIDE_GAP:
        return []
    return [f"The result is proved only to within {gap:.2%} of the optimum."]


def _duration_at_limit(plant: OperatedPlant) -> Iterator[str]:
    site = plant.inputs.site
    if not (site.battery and plant.has_battery and plant.sizes["battery_mw"]):
        return
    low, high = limits(site.battery.duration_h)
    is_chosen = not all(site.size_rules[size].is_fixed for size in ("battery_mw", "battery_mwh"))
    hours = plant.sizes["battery_mwh"] / plant.sizes["battery_mw"]
    for end, limit in (("min", low), ("max", high)):
        if is_chosen and low < high and math.isclose(hours, limit, rel_tol=1e-4):
            yield f"battery.duration_h is at its {end} of {limit:g}; a wider range may earn more."


def _loss_making_tail(plant: OperatedPlant) -> Iterator[str]:
    ledger, site = plant.ledger, plant.inputs.site
    running = ledger.cash_flow - ledger.ownership.salvage + ledger.ownership.other_costs
    tails = np.cumsum((running * site.finance.discount_factors)[::-1])
    count = int(np.argmin(tails)) + 1
    if count < site.finance.years and -tails.min() > _TRIFLE * max(
        abs(ledger.npv), ledger.capex, 1
    ):
        first = site.finance.years - count + 1
        yield (
            f"From year {first} the project makes a loss, which takes {-tails.min():,.0f} "
            f"{site.currency} off the NPV. An owner would close it: compare with "
            f"`finance.years: {first - 1}`. With such late losses, the IRR says little."
        )


def _cause(project: Project) -> str:
    """Why the gap is wide, where that is known."""
    plant, unrounded = project.outcome.best, project.unrounded or project.outcome.best
    enough, cause = _WIDE_GAP * abs(plant.ledger.npv) / 2, ""
    if plant.waste - unrounded.waste > enough:
        cause += " The bound counts on bids of any size; `whole_bids` has what rounding costs."
    # The design that was found may waste nothing, while the bound's own design does.
    if project.other_branches:
        cause += " Under a floor the bound lets the battery rest, though the offtaker would run it."
    if plant.problem.pays_two_way:
        cause += (
            " Export earns more than import costs, and the bound counts on doing both at once. "
            "The schedule does not, and the sizes were searched on what it truly earns."
        )
    elif unrounded.waste > enough or (project.outcome.counts_on_waste and not project.unrounded):
        cause += (
            " The bound counts on charging and discharging at once, which no battery can. "
            "Compare with a few fixed battery sizes."
        )
    return cause


def debt_warnings(debt: dict[str, Any] | None, capex: float) -> list[str]:
    """Warn of a loan that the cash flow does not carry."""
    if debt and capex and debt["amount"] == 0:
        return ["No debt is possible: a year of the loan has no cash. Try fewer `debt.years`."]
    if debt and (years := debt["unpaid_interest_in_years"]):
        return [
            f"The loan's service does not meet its interest in year {', '.join(map(str, years))}, "
            "so the debt grows. A lender may not allow that; the DSCR counts only what is paid."
        ]
    if debt and debt["min_dscr"] is not None and debt["min_dscr"] < 1:
        return [
            f"The cash does not cover the debt service: the DSCR falls to {debt['min_dscr']:.2f}."
        ]
    return []


def _sizes_at_max(plant: OperatedPlant) -> Iterator[str]:
    site = plant.inputs.site
    for size, rule in site.size_rules.items():
        given: Any = site.given(rule.key)
        most = getattr(given, "max", None) and limits(given)[1]
        if most and not rule.is_fixed and math.isclose(plant.sizes[size], most, rel_tol=1e-4):
            yield f"{rule.key} sits at its max of {most:g}; a larger size may earn more."


def _battery_end_of_life(plant: OperatedPlant) -> Iterator[str]:
    site, life = plant.inputs.site, plant.life
    if not (site.battery and plant.has_battery):
        return
    if site.battery.end_of_life.action == "run_on" and life.past_limit[:-1].any():
        year = int(np.argmax(life.past_limit))
        yield (
            f"The battery passes its end of life in year {year + 1}, at {life.soh_end[year]:.0%} "
            "SoH, and runs on. Set `battery.end_of_life.action` to retire, replace or augment."
        )
    policy = end_of_life_policy(site)
    if policy.soh_limit is None and (worn := life.soh_end < _WORN_SOH).any():
        year = int(np.argmax(worn))
        yield (
            f"The battery runs on at {life.soh_end[year]:.0%} SoH in year {year + 1}, as its end "
            "of life is stated in years alone. Add `battery.end_of_life.soh`, or an earlier year."
        )
    # Cells that are held just above their limit are decided by it too.
    is_at_limit = (life.soh_end[:-1] < (policy.soh_limit or 0) + 1e-3).any()
    if policy.acts_on_soh and plant.uses and is_at_limit:
        yield (
            "The battery's SoH decides when its life ends, so the NPV moves in steps. The "
            "end-of-life years are the best of a search, and no gap covers other ones."
        )
    notes = [*life.warnings, *(note for use in plant.uses for note in use.warnings)]
    for note in dict.fromkeys(notes):
        yield f"Outside the {site.battery.ageing.model} model's range: {note}."
