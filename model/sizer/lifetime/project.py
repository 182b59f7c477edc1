"""The best project for a site, counting what is paid only if an asset is built at all."""

import math
from dataclasses import dataclass, replace

from sizer.errors import NoOptimumError, SolveError
from sizer.lifetime.break_even import break_even_factor, likeliest_battery
from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import Trading, built_assets, has_generation, settle_unaided
from sizer.lifetime.loop import Loop, Outcome
from sizer.network.coefficients import present_costs
from sizer.series import Inputs
from sizer.site import Site
from sizer.solve.lp import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.solve.problem import Problem
from sizer.solve.search import Search, Settings
from sizer.years.baseline import existing_sizes
from sizer.years.terms import Terms, first_terms


@dataclass(frozen=True)
class Project:
    """The answer."""

    outcome: Outcome
    solver: str
    break_even_factor: float | None
    break_even_sizes: dict[str, float] | None
    """The battery that the factor is for."""


def best_project(inputs: Inputs, settings: Settings, monitor: Monitor) -> Project:
    """Size and dispatch the site for its whole life."""
    try:
        return _best_project(inputs, settings, monitor)
    except UnsolvedError as error:
        raise _explained(error, inputs.site) from None


def _best_project(inputs: Inputs, settings: Settings, monitor: Monitor) -> Project:
    site = inputs.site
    search = Search(settings, monitor)
    loop = Loop(inputs, _baseline(inputs, settings, monitor), search, monitor)
    terms = first_terms(inputs)
    outcomes = _outcomes(loop, inputs, terms, monitor)
    solver, best = search.solver_used, _best(outcomes)
    if not site.battery or site.battery.existing:
        return Project(best, solver, None, None)

    with_battery = [outcome for outcome in outcomes if outcome.best.has_battery]
    plant: Iterate | None = _best(with_battery).best if with_battery else None
    if plant is None:
        monitor.say("Finding the battery price that would pay")
        plant = likeliest_battery(loop, best.best)
        if plant and plant.uses and (break_even_factor(plant) or 0) > 1:
            # The loop lost a battery that pays narrowly. Start again from its own terms.
            best = _best([best, *_outcomes(loop, inputs, plant.terms, monitor)])
            plant = best.best if best.best.has_battery else plant
    factor = break_even_factor(plant) if plant and plant.has_battery else None
    return Project(best, solver, factor, plant.sizes if plant and factor else None)


def _baseline(inputs: Inputs, settings: Settings, monitor: Monitor) -> Trading:
    """The trade of the existing assets by themselves."""
    site = inputs.site
    if not (site.battery and site.battery.existing):
        return settle_unaided(inputs, existing_sizes(inputs))
    monitor.say("Dispatching the existing assets alone")
    alone = replace(inputs, site=site.existing_only())
    search = Search(settings, monitor)
    loop = Loop(alone, settle_unaided(alone, {}), search, monitor)
    outcome = loop.run(first_terms(alone), lambda problem: problem)
    if not outcome.converged and not outcome.is_estimate:
        monitor.warn("The ageing loop did not converge for the existing assets alone.")
    return outcome.best.ledger.trading


def _best(outcomes: list[Outcome]) -> Outcome:
    """The highest NPV, with a bound that leaves room for what any of the others might reach."""
    winner = max(outcomes, key=lambda outcome: outcome.best.ledger.npv)
    plant, plants = winner.best, [outcome.best for outcome in outcomes]
    room = max(p.ledger.npv - plant.ledger.npv + (p.objective - p.design.bound) for p in plants)
    if room <= plant.objective - plant.design.bound:
        return winner
    design = replace(plant.design, bound=plant.objective - room)
    return replace(winner, best=replace(plant, design=design))


def _outcomes(loop: Loop, inputs: Inputs, terms: Terms, monitor: Monitor) -> list[Outcome]:
    """The optimum with everything allowed, and without each part that the LP cannot weigh."""
    rules = inputs.site.size_rules
    assets = {rule.asset for rule in rules.values() if not rule.existing}
    optional = frozenset(assets - {rule.asset for rule in rules.values() if rule.low > 0})
    can_generate = {rule.asset for rule in rules.values() if rule.asset != "battery"}
    outcomes: dict[frozenset[str], Outcome] = {}
    waiting = [frozenset[str]()]
    while waiting:
        left_out = waiting.pop()
        if left_out in outcomes:
            continue
        none = {size: (0.0, 0.0) for size, rule in rules.items() if rule.asset in left_out}

        def restrict(problem: Problem, none: dict[str, tuple[float, float]] = none) -> Problem:
            return problem.limited(none)

        start = replace(terms, colocated=bool(can_generate - left_out))
        outcomes[left_out] = loop.run(start, restrict)
        waiting += [left_out | more for more in _rivals(outcomes[left_out].best, optional)]
    true = [outcome for outcome in outcomes.values() if not _claims_false_saving(outcome.best)]
    if len(true) < len(outcomes) and not has_generation(_best(true).best.sizes):
        monitor.warn(
            "No wind or PV pays by itself, so the battery goes without its `colocation_saving`. "
            "Give one of them the `min` that would earn it, and compare."
        )
    return true


def _rivals(plant: Iterate, optional: frozenset[str]) -> list[frozenset[str]]:
    """Sets of assets that it might be better to leave out as well."""
    site = plant.inputs.site
    built = built_assets(site, plant.sizes)
    fixed_costs = present_costs(plant.inputs, plant.terms).if_built
    rivals = [frozenset({asset}) for asset in built & optional if fixed_costs[asset] > 0]
    if _claims_false_saving(plant):
        rivals.append(optional - {"battery"})
    if built and plant.ledger.npv < 0 and built - {"grid"} <= optional:
        rivals.append(optional)
    return rivals


def _claims_false_saving(plant: Iterate) -> bool:
    """Whether the battery was priced as sharing a site on which nothing else got built."""
    battery = plant.inputs.site.battery
    saves = battery and (
        battery.colocation_saving.capex_share or battery.colocation_saving.opex_share
    )
    is_built = "battery" in built_assets(plant.inputs.site, plant.sizes)
    return bool(saves and is_built and plant.terms.colocated and not has_generation(plant.sizes))


def _explained(error: UnsolvedError, site: Site) -> SolveError:
    open_ended = [rule.key for rule in site.size_rules.values() if math.isinf(rule.high)]
    if "unbounded" in error.failure and open_ended:
        return NoOptimumError(
            f"{site.origin}: the problem is unbounded: building more always earns more. "
            f"Give a `max` to {' and '.join(open_ended)}."
        )
    if error.failure != "failed":
        return NoOptimumError(
            f"{site.origin}: the problem is {error.failure}. Check that the `min` and `max` of the "
            "sizes, `duration_h` and `dc_ac_ratio` leave room for each other."
        )
    return SolveError(
        f"{site.origin}: no optimum was found ({error}). Look for a value that is off by orders of "
        "magnitude, or try another solver."
    )
