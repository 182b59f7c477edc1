"""Sizes for a least IRR, or for the most NPV per capex, on the same master problem and cuts.

An IRR of at least r is an NPV of at least zero at r, which is one more row. The ratio is found by
Dinkelbach's method: maximise NPV - λ · capex, with λ the best ratio so far.
"""

from dataclasses import replace

import numpy as np

from sizer.errors import NoOptimumError
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.optimiser import Optimiser
from sizer.lifetime.outcome import Outcome


def best_for_goal(optimiser: Optimiser) -> tuple[Outcome, bool]:
    """The site's optimum, and whether a goal has moved it from that of the highest NPV."""
    best, site = optimiser.best(), optimiser.inputs.site
    if site.finance.objective == "npv_per_capex":
        found = _best_ratio(optimiser, best)
    elif site.limits.min_irr is not None:
        found = _keeping_irr(optimiser, best, site.limits.min_irr)
    else:
        found = best
    return found, found.valuation is not best.valuation


def _best_ratio(optimiser: Optimiser, start: Outcome) -> Outcome:
    best, rules = start, optimiser.inputs.site.size_rules.values()
    if not start.best.ledger.capex or all(rule.is_fixed for rule in rules):
        return start
    for _ in range(tuning.MAX_GOAL_ROUNDS):
        if optimiser.monitor.is_late:
            break
        optimiser.monitor.say("Sizing for more NPV per capex")
        ratio = best.best.ledger.npv / best.best.ledger.capex
        found = optimiser.towards(Goal(capex_premium=max(ratio, -0.999))).best()
        ledger, slack = found.best.ledger, optimiser.loop.search.slack(best.valuation.trial)
        # Of designs with the same ratio the earlier one stays, as it is the larger.
        if not ledger.capex or ledger.npv - ratio * ledger.capex <= slack:
            return replace(best, room=max(found.valuation.worth + found.room, 0.0))
        best = found
    return replace(best, room=np.inf, converged=False)


def _keeping_irr(optimiser: Optimiser, start: Outcome, rate: float) -> Outcome:
    site, plant = optimiser.inputs.site, start.best
    if plant.ledger.npv_at(rate) >= 0:
        return start
    optimiser.monitor.say("Sizing for the least IRR")
    # A hair inside, so that rounding cannot leave the IRR below its limit.
    goal = Goal(hurdle_rate=rate, hurdle_margin=1e-8 * plant.turnover)
    found = optimiser.towards(goal).best()
    if found.valuation.surplus < 0:
        raise NoOptimumError(
            f"{site.origin}: limits.min_irr: {rate:g} is out of reach (infeasible): at that rate "
            f"the best allowed design is worth {found.valuation.surplus:,.0f} {site.currency}. "
            "Lower it, or the `min` of the sizes."
        )
    return found
