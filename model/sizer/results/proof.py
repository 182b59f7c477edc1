"""What a result's gap proves, and what rests on a search."""

from typing import Any

import numpy as np

from sizer.lifetime.master.future import BATTERY
from sizer.lifetime.project import Project
from sizer.network.assumptions import ageing_model, end_of_life_policy, prices_degradation


def proof_of(project: Project, gap: float | None) -> dict[str, Any]:
    """The summary's `proof`: what was proved and what searched, with the counts behind them."""
    outcome, plant = project.outcome, project.outcome.best
    site, searched = plant.inputs.site, list[str]()
    free = {size for size, rule in site.size_rules.items() if not rule.is_fixed}
    batteries = {tuple(map(sizes.get, BATTERY)) for sizes, _ in outcome.others}
    proved = ["the dispatch"]
    held = free & set(outcome.held)
    if held and plant.has_battery:
        searched.append("the battery's size")
    if free - held:
        proved.append("the other sizes" if held else "the sizes")
    if plant.uses and prices_degradation(site):
        searched.append("the degradation costs")
    if plant.uses and end_of_life_policy(site).acts_on_soh:
        searched.append("the end-of-life years")
    if ageing_model(site).depends_on_use and "battery_mwh" in free and not plant.has_battery:
        searched.append("whether a battery pays")
    if project.other_branches and site.finance.years > 1:
        searched.append("the years on each branch of the contracts")
    if project.outclassed:
        searched.append("which assets to leave out")
    if gap is None:
        proved, searched = [], [*proved[1:], *searched]
    return {
        "proved": proved,
        "searched": list(dict.fromkeys(searched)),
        "plans_compared": outcome.plans_compared,
        "batteries_compared": len(batteries - {tuple(map(plant.sizes.get, BATTERY))}),
        "neighbours": _neighbours(project) if held and plant.has_battery else [],
    }


def _neighbours(project: Project) -> list[dict[str, Any]]:
    """Other batteries and the NPV that they add: those valued in full, and the map's nearest."""
    plant, found = project.outcome.best, dict[tuple[float, float], tuple[float, bool]]()
    chosen = plant.sizes["battery_mw"], plant.sizes["battery_mwh"]
    if nearby := project.npv_map:
        row, column = nearby.power_mw == chosen[0], nearby.energy_mwh == chosen[1]
        steps = (
            np.abs(np.indices(nearby.npv.shape).T - [row.argmax(), column.argmax()]).sum(axis=2).T
        )
        for place in zip(*np.nonzero((steps == 1) & np.isfinite(nearby.npv)), strict=True):
            battery = float(nearby.power_mw[place[0]]), float(nearby.energy_mwh[place[1]])
            found[battery] = float(nearby.npv[place]), False
    for sizes, npv in sorted(project.outcome.others, key=lambda other: other[1]):
        found[sizes["battery_mw"], sizes["battery_mwh"]] = npv, True
    return [
        {
            "battery_mw": power_mw,
            "battery_mwh": energy_mwh,
            "npv_change": npv - plant.ledger.npv,
            "valued_in_full": is_true,
        }
        for (power_mw, energy_mwh), (npv, is_true) in sorted(found.items())
        if not np.allclose((power_mw, energy_mwh), chosen, rtol=1e-3)
    ]
