"""The battery price at which storage just pays."""

from dataclasses import replace

import numpy as np

from sizer.formulation.coefficients import present_costs
from sizer.formulation.unaided import needs_no_solver
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.ledger import Ledger
from sizer.lifetime.loop import Loop
from sizer.lifetime.master.future import BATTERY
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.settlement import Trading, settle, settle_unaided
from sizer.lifetime.valuation import valued
from sizer.network.ownership import built_assets, ownership_of
from sizer.roots import turning_point
from sizer.solve.benders.evaluate import Evaluator
from sizer.solve.lp.program import UnsolvedError


def without_battery(evaluator: Evaluator, plant: OperatedPlant) -> Trading:
    """The trade of the same generation on the same connection."""
    site = plant.inputs.site
    if not site.battery:
        return plant.ledger.trading
    if needs_no_solver(site):
        return settle_unaided(plant.inputs, plant.sizes)
    if not (plant.sizes["battery_mw"] or plant.has_battery):
        return plant.trading
    problem = replace(plant.problem.without_battery(), lots={})
    flows = evaluator.flows_apart(problem, plant.x, plant.tolerance)
    schedule = replace(plant, problem=problem, flows=flows).schedule
    sizes = plant.sizes | dict.fromkeys(BATTERY, 0.0)
    return settle(plant.inputs, sizes, plant.assumed.life, schedule)


def break_even_factor(plant: OperatedPlant, alone: Trading) -> float | None:
    """The factor on all battery capex at which the plant is worth what it is without its battery.

    Sizes and schedule are held. None if there is no such factor: the battery has no capex, or does
    not cover its running costs.
    """
    site, life = plant.inputs.site, plant.assumed.life
    assert site.battery is not None
    battery, without = site.battery, _npv_without_battery(plant, alone)

    def gain(factor: float) -> float:
        keys = ("capex_fixed", "capex_per_mw", "capex_per_mwh")
        priced = battery.model_copy(update={key: getattr(battery, key) * factor for key in keys})
        ownership = ownership_of(site.model_copy(update={"battery": priced}), plant.sizes, life)
        return replace(plant.ledger, ownership=ownership).npv - without

    rounding = 1e-9 * plant.turnover + 1e-6
    return turning_point(lambda factor: gain(factor) > rounding, tuning.MAX_BREAK_EVEN_FACTOR)


def pays_but_for_new_cells(plant: OperatedPlant, alone: Trading) -> bool:
    """Whether the battery would pay if the cells that it buys later were free."""
    site, life = plant.inputs.site, plant.assumed.life
    first = {0: life.unused.get(0, 0.0)}
    ownership = ownership_of(site, plant.sizes, replace(life, bought=0 * life.bought, unused=first))
    without = _npv_without_battery(plant, alone)
    return plant.ledger.npv <= without < replace(plant.ledger, ownership=ownership).npv


def _npv_without_battery(plant: OperatedPlant, alone: Trading) -> float:
    site, generation = plant.inputs.site, plant.sizes | dict.fromkeys(BATTERY, 0.0)
    trading = alone if built_assets(site, generation) else plant.baseline
    return Ledger(
        site.finance, trading, plant.baseline, ownership_of(site, generation, plant.assumed.life)
    ).npv


def likeliest_battery(loop: Loop, plant: OperatedPlant) -> OperatedPlant | None:
    """For a plant without a battery, the one that would pay at the highest price.

    That is the smallest, unless there is a fixed cost to spread; then a few sizes are tried.
    Whole units and the limits on the project are set aside.
    """
    site = plant.inputs.site
    assert site.battery is not None
    rules, battery = site.size_rules, site.battery
    capex = {"battery_mw": battery.capex_per_mw, "battery_mwh": battery.capex_per_mwh}
    used_mw = float(np.max(plant.metered.consumed_mw))
    extent = min(max(*plant.grid_mw.values(), used_mw), *(rules[s].high for s in capex))
    dearest = sum(price * rules[size].high for size, price in capex.items() if price)
    held = {size: value for size, value in plant.sizes.items() if size not in capex}
    fixed = present_costs(plant.inputs, plant.assumed).if_built
    has_fixed = fixed["battery"] or (fixed["grid"] and not built_assets(site, plant.sizes))

    assumed = replace(
        plant.assumed, left_out=plant.assumed.left_out - {"battery"}, shortfall_price=0.0
    )

    def probe(budget: float) -> list[OperatedPlant]:
        try:
            found = loop.propose(assumed, lambda p: p.holding(held).with_total(capex, budget))
            return list(valued(loop.search, found.best, loop.monitor).plants)
        except UnsolvedError as error:
            if error.failure != "infeasible":
                raise
            return []

    shares = tuning.FIXED_COST_BATTERY_SHARES if has_fixed else (tuning.SMALL_BATTERY_SHARE,)
    budgets = {min(share * extent * sum(capex.values()), dearest) for share in shares} - {0}
    found = [candidate for budget in sorted(budgets) for candidate in probe(budget)]
    if len(found) < 2:
        return next(iter(found), None)
    evaluator = loop.models[0].evaluator
    return max(
        found,
        key=lambda other: break_even_factor(other, without_battery(evaluator, other)) or 0,
    )
