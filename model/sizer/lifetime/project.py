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
from sizer.lifetime.npv_map import NpvMap, npv_map
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.lifetime.outcome import Outcome
from sizer.lifetime.settlement import Trading
from sizer.lifetime.shadow import ShadowPrice, shadow_prices
from sizer.lifetime.yield_cases import YieldCase, yield_cases
from sizer.site.debt import YIELD_CASES
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings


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
        project = project_of(optimiser, is_brief)
    optimiser.dispatcher.release()
    return project


def project_of(optimiser: Optimiser, is_brief: bool) -> Project:
    """The same, from an optimiser that keeps its solvers afterwards."""
    best, is_steered = best_for_goal(optimiser)
    monitor, evaluator, plant = optimiser.monitor, optimiser.model.evaluator, best.best
    # Both the limits' prices and the break-even cost are those of the highest NPV.
    is_plain = not (is_brief or is_steered)
    stored = optimiser.with_battery if is_plain else None
    stopped_early, prices, unrounded, nearby = monitor.stopped_early, {}, None, None
    if plant.has_battery and plant.problem.lots:
        unrounded = replace(plant, flows=evaluator.runnable(plant.dispatches, {}))
    is_uncertain = any(farm.uncertainty for farm in plant.inputs.site.generators.values())
    cases = yield_cases(optimiser, plant, YIELD_CASES if is_uncertain else ())
    if is_plain and not (optimiser.settings.quick or monitor.is_late):
        monitor.say("Pricing the limits", 0.9)
        prices = _shadow_prices(optimiser, best)
        monitor.say("Mapping the NPV of other batteries", 0.93)
        nearby = npv_map(optimiser, best)
    alone, factor, is_blocked = without_battery(evaluator, plant), None, False
    if stored and stored.has_battery:
        bare = alone if stored.flows is plant.flows else without_battery(evaluator, stored)
        factor = break_even_factor(stored, bare)
        is_blocked = not plant.has_battery and pays_but_for_new_cells(stored, bare)
    return Project(
        outcome=best,
        solver=optimiser.solver,
        shadow_prices=prices,
        unrounded=unrounded,
        without_battery=alone,
        break_even_factor=factor,
        break_even_sizes=stored.sizes if stored and factor else None,
        is_blocked_by_new_cells=is_blocked,
        outclassed=optimiser.outclassed,
        stopped_early=stopped_early,
        other_branches=len(optimiser.branches),
        yield_cases=cases,
        npv_map=nearby,
    )


def _shadow_prices(optimiser: Optimiser, best: Outcome) -> dict[str, ShadowPrice]:
    """On the branch of the contracts that the plant is on, if that one was solved."""
    if not optimiser.branches:
        return shadow_prices(optimiser.loop, best)
    branch = optimiser.on_branches_of(best.best)
    if branch.outcomes and branch is not optimiser:
        return shadow_prices(branch.loop, best_of(branch.outcomes))
    return shadow_prices(optimiser.loop, optimiser.outcomes[0])
