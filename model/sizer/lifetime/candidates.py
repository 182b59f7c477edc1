"""Comparing sets of assets, since a linear problem cannot weigh a fixed cost."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR
from sizer.errors import NoOptimumError
from sizer.features.registry import features_of, has_new_duty, missed_target, shortfalls
from sizer.formulation.coefficients import present_costs
from sizer.inputs import Inputs
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.loop import Loop, Proposal
from sizer.lifetime.outcome import Outcome, outcome_of
from sizer.network.assumptions import Assumptions, ageing_model
from sizer.network.investments import cost_lines
from sizer.network.ownership import built_assets, has_generation
from sizer.site import Site
from sizer.solve.lp.program import UnsolvedError


def best_of(outcomes: list[Outcome]) -> Outcome:
    """The highest worth, with room for what any of the others might reach."""
    winner = max(outcomes, key=lambda outcome: outcome.valuation.rank)
    room = max(other.valuation.worth + other.room for other in outcomes) - winner.valuation.worth
    return winner if room <= winner.room else replace(winner, room=room)


def optional_assets(site: Site) -> frozenset[str]:
    """The new assets that need not be built."""
    rules = site.size_rules.values()
    demanded = {rule.asset for rule in rules if rule.existing or rule.low > rule.owned}
    return frozenset({rule.asset for rule in rules} - demanded)


class Comparison(NamedTuple):
    """The sets of assets that competed."""

    outcomes: list[Outcome]
    outclassed: int
    """How many more were so far behind on the surrogate that they were not dispatched in full."""


def candidates(loop: Loop, within: float = 0.0) -> Comparison:
    """Optimise with every asset allowed, and without each one that has a fixed cost.

    All sets that may be `within` a share of the best NPV are dispatched in full.
    """
    inputs, hopeful, monitor = loop.models[0].inputs, loop.models[0].hopeful, loop.monitor
    site, optional = inputs.site, optional_assets(inputs.site)
    seen, proposals, found = set[frozenset[str]](), list[Proposal](), list[Outcome]()
    waiting, refusals, outclassed = [frozenset[str]()], dict[frozenset[str], Exception](), 0

    @contextmanager
    def allowing_none(left_out: frozenset[str]) -> Iterator[None]:
        try:
            yield
        except (UnsolvedError, NoOptimumError) as error:
            if isinstance(error, UnsolvedError) and error.failure != "infeasible":
                raise
            refusals[left_out] = error
            if site.limits.capex is not None:
                waiting.append(left_out | optional)

    def add_rivals(assumed: Assumptions, sizes: Mapping[str, float], worth: float) -> None:
        waiting.extend(assumed.left_out | more for more in rival_sets(loop, assumed, sizes, worth))

    def rightful() -> list[Outcome]:
        return [o for o in found if not _claims_false_saving(site, o.best.assumed, o.best.sizes)]

    while waiting or proposals:
        if (rightful() or (waiting and proposals and not refusals)) and monitor.is_late:
            waiting.clear()
            if rightful():
                break
        if waiting:
            if (left_out := waiting.pop()) in seen:
                continue
            seen.add(left_out)
            like = replace(
                hopeful, colocated=bool(set(site.generators) - left_out), left_out=left_out
            )
            waiting += [left_out | more for more in _freeing_capex(inputs, like, optional)]
            with allowing_none(left_out):
                sure = [p.best.reached for p in proposals if not _may_be_refused(p)]
                proposals.append(
                    loop.propose(like, to_beat=_to_beat(loop, sure, proposals, within))
                )
                add_rivals(like, proposals[-1].sizes, proposals[-1].best.reached)
            continue
        proposals.sort(key=lambda proposal: proposal.best.promise)
        proposal = proposals.pop()
        worths = [outcome.valuation.worth for outcome in rightful()]
        # With nothing new the NPV is zero, whatever error the surrogate has on what exists.
        pays = any(o.valuation.surplus >= 0 and o.valuation.worth > 0 for o in rightful())
        if pays and within < 1 and _is_baseline(site, proposal):
            continue
        if proposal.best.promise < _to_beat(loop, worths, [proposal], within):
            if proposal.best.is_open or not loop.is_exact:
                outclassed += 1
            continue
        with allowing_none(proposal.best.futures[0].assumed.left_out):
            found.append(_meeting_target(loop, proposal))
            add_rivals(found[-1].best.assumed, found[-1].best.sizes, found[-1].valuation.worth)
    if not (outcomes := rightful()):
        raise refusals[min(refusals, key=len)]
    if len(outcomes) < len(found) and not has_generation(best_of(outcomes).best.sizes):
        monitor.warn(
            "No wind or PV is built, so the battery goes without its `colocation_saving`. "
            "Give one of them the `min` that would earn it, and compare."
        )
    return Comparison(outcomes, outclassed)


def _is_baseline(site: Site, proposal: Proposal) -> bool:
    """Whether it can build nothing, and signs nothing new either."""
    if site.markets.contracts.keys() != site.existing_only().markets.contracts.keys():
        return False
    left_out = proposal.best.futures[0].assumed.left_out
    return optional_assets(site) <= left_out and not built_assets(site, proposal.sizes)


def _may_be_refused(proposal: Proposal) -> bool:
    future = proposal.best.futures[0]
    site = future.model.inputs.site
    return _claims_false_saving(site, future.assumed, proposal.sizes) or bool(shortfalls(site))


def _to_beat(loop: Loop, worths: list[float], proposals: list[Proposal], within: float) -> float:
    """What a set must promise to be in the running, given the surrogate's error."""
    battery = loop.models[0].inputs.site.battery
    # The cuts hold a pinned price of wear, which is never paid.
    if not worths or (battery and battery.ageing.wear_cost_per_mwh):
        return -np.inf
    trial = proposals[0].best
    error = tuning.SURROGATE_ERROR * trial.value.turnover
    if loop.is_exact:
        error = tuning.NEARLY_SETTLED * loop.search.slack(trial)
    return max(worths) - within * abs(max(worths)) - error


def _meeting_target(loop: Loop, proposal: Proposal) -> Outcome:
    """Solve without the targets, then with a rising penalty until they are met."""
    future, per_mwh = proposal.best.futures[0], 0.0
    inputs, assumed = future.model.inputs, future.assumed
    site = inputs.site
    for penalty in tuning.SHORTFALL_PENALTIES:
        priced = replace(assumed, shortfall_price=penalty * per_mwh)
        outcome = outcome_of(loop, loop.propose(priced) if penalty else proposal)
        if outcome.best.meets_target:
            return outcome
        loop.monitor.say("Raising the plant to its target")
        life_h = tuning.PENALTY_CAPACITY_FACTOR * HOURS_PER_YEAR * site.finance.years
        per_mwh = max(
            float(future.model.formulator.price_unit * assumed.weights(site.finance).max()),
            max(present_costs(inputs, assumed).per_size.values()) / life_h,
            1.0,
        )
    raise NoOptimumError(f"{site.origin}: {missed_target(outcome.best.metered)}")


def _freeing_capex(
    inputs: Inputs, assumed: Assumptions, optional: frozenset[str]
) -> list[frozenset[str]]:
    """Assets whose fixed sums hold part of a capex limit, whether they get built or not."""
    if inputs.site.limits.capex is None:
        return []
    lines = cost_lines(inputs.site, assumed.life, assumed.colocated)
    holding = {line.asset for line in lines if line.size is None and line.purchases[0] > 0}
    return [frozenset({asset}) for asset in sorted(holding & optional - {"grid"})]


def rival_sets(
    loop: Loop, assumed: Assumptions, sizes: Mapping[str, float], worth: float
) -> list[frozenset[str]]:
    """Sets of assets that it might be better to leave out as well."""
    sites = [model.inputs.site for model in loop.models]
    site, optional = sites[0], optional_assets(sites[0])
    fixed_costs = [present_costs(model.inputs, assumed).if_built for model in loop.models]
    has_fixed_cost = {asset for costs in fixed_costs for asset in costs if costs[asset] > 0}
    rivals = [frozenset({asset}) for asset in sorted(optional & has_fixed_cost - {"grid"})]
    if "battery" in optional and any(ageing_model(other).depends_on_use for other in sites):
        rivals.append(frozenset({"battery"}))
    lapsing = (feature.lapses_without()[0] for feature in features_of(site))
    rivals += [assets for assets in lapsing if assets and assets <= optional]
    if _claims_false_saving(site, assumed, sizes):
        rivals.append(optional - {"battery", "grid"})
    may_lose = worth < 0 or (has_new_duty(site) and "grid" in has_fixed_cost)
    if may_lose and built_assets(site, sizes) - {"grid"} <= optional:
        rivals.append(optional)
    return rivals


def _claims_false_saving(site: Site, assumed: Assumptions, sizes: Mapping[str, float]) -> bool:
    """Whether the battery was priced as sharing a site on which nothing else got built."""
    saving = site.battery.colocation_saving if site.battery else None
    saves = saving and (saving.capex_share or saving.opex_share)
    is_built = "battery" in built_assets(site, sizes)
    return bool(saves and is_built and assumed.colocated and not has_generation(sizes))
