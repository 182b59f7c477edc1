"""The best project for a site, and what it is compared with."""

from dataclasses import dataclass, replace

from sizer.inputs import Inputs
from sizer.lifetime.battery_cost import (
    break_even_factor,
    pays_but_for_new_cells,
    without_battery,
)
from sizer.lifetime.candidates import best_of
from sizer.lifetime.goals import best_for_goal
from sizer.lifetime.loop import Outcome
from sizer.lifetime.npv_map import NpvMap, npv_map
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.lifetime.settlement import Trading
from sizer.lifetime.shadow import ShadowPrice, shadow_prices
from sizer.lifetime.yield_cases import YieldCase, yield_cases
from sizer.site.debt import YIELD_CASES
from sizer.solve.benders.search import Settings
from sizer.solve.monitor import Monitor


@dataclass(frozen=True)
class Project:
    """The optimum of a site, with its shadow prices and the plants that it is compared with."""

    outcome: Outcome
    solver: str
    shadow_prices: dict[str, ShadowPrice]
    unrounded: OperatedPlant | None
    """The same plant with bids of any size, if its own are whole."""
    without_battery: Trading
    break_even_factor: float | None
    break_even_sizes: dict[str, float] | None
    """The battery that the factor is for."""
    is_blocked_by_new_cells: bool
    """A battery would pay if it did not have to buy cells later."""
    outclassed: int
    """Sets of assets that were ruled out on the surrogate alone."""
    stopped_early: bool
    other_branches: int
    """How many further branches of its contracts were solved."""
    yield_cases: dict[str, YieldCase]
    """Empty unless a generator has an `uncertainty`."""
    npv_map: NpvMap | None


def best_project(
    inputs: Inputs, settings: Settings, monitor: Monitor, is_brief: bool = False
) -> Project:
    """Size and dispatch the site for its whole life. A brief one prices no limit and no battery."""
    with explaining(inputs.site):
        optimiser = Optimiser(inputs, settings, monitor)
        (best, is_steered), search = best_for_goal(optimiser), optimiser.search
        # Both the limits' prices and the break-even cost are those of the highest NPV.
        is_plain = not (is_brief or is_steered)
        stored = optimiser.with_battery if is_plain else None
        plant, prices, unrounded, nearby = best.best, {}, None, None
        stopped_early = monitor.stopped_early
        if plant.has_battery and plant.problem.lots:
            flows = search.runnable(
                plant.problem.blocks, plant.design.dispatches, rounds_bids=False
            )
            unrounded = replace(plant, flows=flows)
        is_uncertain = any(own.uncertainty for own in inputs.site.generators.values())
        cases = yield_cases(optimiser, plant, YIELD_CASES if is_uncertain else ())
        if not (plant.problem.is_given or plant.problem.has_target):
            # No later step dispatches a whole year of this plant.
            search.dispatcher.release()
        if is_plain and not (settings.quick or monitor.is_late):
            monitor.say("Pricing the limits", 0.9)
            own, priced = optimiser.on_branches_of(plant) if optimiser.branches else optimiser, best
            if own.outcomes and own is not optimiser:
                priced = best_of(own.outcomes)
            elif optimiser.branches:
                own, priced = optimiser, optimiser.outcomes[0]
            own.search.surrogate.correction = priced.correction
            prices = shadow_prices(own.loop, own.search, priced.best)
            monitor.say("Mapping the NPV of other batteries", 0.93)
            nearby = npv_map(optimiser, best)
        alone, factor, is_blocked = without_battery(search, plant), None, False
        if stored and stored.has_battery:
            bare = alone if stored.flows is plant.flows else without_battery(search, stored)
            factor = break_even_factor(stored, bare)
            is_blocked = not plant.has_battery and pays_but_for_new_cells(stored, bare)
        search.dispatcher.release()
        sizes = stored.sizes if stored and factor else None
    return Project(
        best, optimiser.solver, prices, unrounded, alone, factor, sizes, is_blocked,
        optimiser.outclassed, stopped_early, len(optimiser.branches), cases, nearby,
    )  # fmt: skip
