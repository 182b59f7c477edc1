"""The designs that compete because a linear problem cannot weigh a fixed sum."""

from dataclasses import replace

import numpy as np

from sizer.arrays import HOURS_PER_YEAR
from sizer.errors import NoOptimumError
from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import built_assets, has_generation
from sizer.lifetime.loop import Loop, Outcome
from sizer.network.coefficients import present_costs
from sizer.series import Inputs
from sizer.site import Site
from sizer.solve.lp import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.years.investments import cost_lines
from sizer.years.terms import Terms

# Multiples of what a MWh plausibly costs. A low penalty is the easier problem, so it goes first.
_SHORTFALL_PENALTIES = (0, 2, 16, 128)
_MODEST_CAPACITY_FACTOR = 0.1


def best_of(outcomes: list[Outcome]) -> Outcome:
    """The highest NPV, with a bound that leaves room for what any of the others might reach."""
    winner = max(outcomes, key=lambda outcome: outcome.best.ledger.npv)
    plant, plants = winner.best, [outcome.best for outcome in outcomes]
    room = max(p.ledger.npv - plant.ledger.npv + (p.objective - p.design.bound) for p in plants)
    if room <= plant.objective - plant.design.bound:
        return winner
    design = replace(plant.design, bound=plant.objective - room)
    return replace(winner, best=replace(plant, design=design))


def optional_assets(site: Site) -> frozenset[str]:
    """The new assets that need not be built."""
    rules = site.size_rules.values()
    demanded = {rule.asset for rule in rules if rule.existing or rule.low > rule.owned}
    return frozenset({rule.asset for rule in rules} - demanded)


def rival_sets(plant: Iterate, optional: frozenset[str]) -> list[frozenset[str]]:
    """All the sets of assets that it might be better to leave out as well."""
    return _freeing_capex(plant.inputs, plant.terms, optional) + _rivals(plant, optional)


def candidates(loop: Loop, inputs: Inputs, terms: Terms, monitor: Monitor) -> list[Outcome]:
    """The optimum with everything allowed, and without each part that the LP cannot weigh."""
    site, optional = inputs.site, optional_assets(inputs.site)
    outcomes: dict[frozenset[str], Outcome | None] = {}
    waiting, refusals = [frozenset[str]()], list[Exception]()
    while waiting:
        left_out = waiting.pop()
        if left_out in outcomes:
            continue
        start = replace(terms, colocated=bool(set(site.generators) - left_out), left_out=left_out)
        rivals = _freeing_capex(inputs, start, optional)
        try:
            outcome = outcomes[left_out] = _meeting_capacity_factor(loop, inputs, start, monitor)
            rivals += _rivals(outcome.best, optional)
        except (UnsolvedError, NoOptimumError) as error:
            if isinstance(error, UnsolvedError) and error.failure != "infeasible":
                raise
            outcomes[left_out] = None
            refusals.append(error)
            rivals += [optional] * (site.limits.capex is not None)
        waiting += [left_out | more for more in rivals]
    found = [outcome for outcome in outcomes.values() if outcome]
    true = [outcome for outcome in found if not _claims_false_saving(outcome.best)]
    if not true:
        raise refusals[0]
    if len(true) < len(found) and not has_generation(best_of(true).best.sizes):
        monitor.warn(
            "No wind or PV is built, so the battery goes without its `colocation_saving`. "
            "Give one of them the `min` that would earn it, and compare."
        )
    return true


def _meeting_capacity_factor(loop: Loop, inputs: Inputs, terms: Terms, monitor: Monitor) -> Outcome:
    """Solve without that limit; then, while it is missed, at rising prices on the shortfall."""
    site, per_mwh = inputs.site, 0.0
    for penalty in _SHORTFALL_PENALTIES:
        outcome = loop.run(replace(terms, shortfall_price=penalty * per_mwh))
        if outcome.best.meets_capacity_factor:
            return outcome
        monitor.say("Raising the export to the least capacity factor")
        life_h = _MODEST_CAPACITY_FACTOR * HOURS_PER_YEAR * site.finance.years
        price = np.abs(inputs.series("markets.day_ahead.price")).mean()
        per_mwh = max(
            float(price * terms.weights(site.finance).max()),
            max(present_costs(inputs, terms).per_size.values()) / life_h,
            1.0,
        )
    raise NoOptimumError(
        f"{site.origin}: limits.min_capacity_factor: {site.limits.min_capacity_factor:g} is out of "
        f"reach (infeasible): even at {penalty} times the usual cost of energy the plant gets to "
        f"{outcome.best.net_capacity_factor:.4f}. Lower it, or allow more generation."
    )


def _freeing_capex(inputs: Inputs, terms: Terms, optional: frozenset[str]) -> list[frozenset[str]]:
    """Assets whose fixed sums hold part of a capex limit, whether they get built or not."""
    if inputs.site.limits.capex is None:
        return []
    lines = cost_lines(inputs.site, terms.life, terms.colocated)
    holding = {line.asset for line in lines if line.size is None and line.purchases[0] > 0}
    return [frozenset({asset}) for asset in sorted(holding & optional - {"grid"})]


def _rivals(plant: Iterate, optional: frozenset[str]) -> list[frozenset[str]]:
    """Sets of assets that it might be better to leave out as well."""
    site = plant.inputs.site
    built = built_assets(site, plant.sizes)
    fixed_costs = present_costs(plant.inputs, plant.terms).if_built
    own = sorted(built & optional - {"grid"})
    rivals = [frozenset({asset}) for asset in own if fixed_costs[asset] > 0]
    if _claims_false_saving(plant):
        rivals.append(optional - {"battery", "grid"})
    may_lose = plant.ledger.npv < 0 or (site.markets.has_new_baseload and fixed_costs["grid"] > 0)
    if built and may_lose and built - {"grid"} <= optional:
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
