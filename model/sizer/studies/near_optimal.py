"""The smallest and the largest value of each size that keep nearly all of the best NPV."""

from dataclasses import replace
from typing import Any

import numpy as np

from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.features.registry import require_supported
from sizer.formulation.coefficients import present_costs
from sizer.inputs import Inputs
from sizer.lifetime import search_tuning
from sizer.lifetime.master.sweep import sweep
from sizer.lifetime.nearby import npv_near
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.lifetime.outcome import Outcome
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.network.feature import Job
from sizer.network.ownership import built_assets
from sizer.results.checks import check
from sizer.results.input_review import input_warnings
from sizer.results.study import Study, study_of
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

# Of the NPV that may be given up: how much more a design at an end may give up.
_OVERSHOOT = 0.02
_ENDS = {"min": 1, "max": -1}


def run_range(inputs: Inputs, settings: Settings, monitor: Monitor) -> Study:
    """Push each size to both ends, with all other sizes free to make up for it."""
    site, within = inputs.site, inputs.site.near_optimal.within
    rules = {size: rule for size, rule in site.size_rules.items() if not rule.is_fixed}
    if not rules:
        raise InputError(f"{site.origin}: has no size that is a range, so none to find one for.")
    require_supported(site, Job.RANGE, "cannot go with `range`")
    with explaining(site):
        optimiser = Optimiser(inputs, settings, monitor)
        best = optimiser.best(within).best
        check(best)
        npv, ranges = best.ledger.npv, {}
        least_npv = npv - within * abs(npv)
        near = [o for o in optimiser.outcomes if o.best.ledger.npv >= least_npv]
        for size, rule in rules.items():
            own: dict[str, Any] = {"best": best.sizes[size]}
            for end, sign in _ENDS.items():
                monitor.say(f"Finding the {end} of {rule.key}")
                found = [
                    (_end(optimiser, o, size, sign, least_npv, within * abs(npv)), o) for o in near
                ]
                ends = [(x, outcome) for x, outcome in found if x is not None]
                x, start = min(ends, key=lambda pair: sign * best.problem.sizes(pair[0])[size])
                sizes = best.problem.sizes(x)
                own[end], own[f"npv_at_{end}"] = sizes[size], _npv_at(optimiser, start, x)
                own[f"sizes_at_{end}"] = {r.key: sizes[name] for name, r in rules.items()}
            ranges[rule.key] = own
    return _study(best, least_npv, ranges, monitor.warnings)


def _npv_at(optimiser: Optimiser, start: Outcome, x: Floats) -> float:
    if start.best.problem.is_huge:
        return npv_near(optimiser.loop.search, start.valuation, x)
    there = optimiser.at_sizes(start.best.problem.sizes(x), start.best.assumed).best
    check(there)
    return there.ledger.npv


def _end(
    optimiser: Optimiser, start: Outcome, size: str, sign: int, least_npv: float, room: float
) -> Floats | None:
    """One end of a size's range with the assets of `start`; None if those cannot keep the NPV."""
    plant, known, search = start.best, start.valuation.trial, optimiser.loop.search
    # The master problem pays the fixed sums of every asset that it may build.
    site, fixed = plant.inputs.site, present_costs(plant.inputs, plant.assumed).if_built
    unbuilt = set(site.new_assets) - built_assets(site, plant.sizes) - plant.assumed.left_out
    spare = plant.ledger.npv - sum(fixed.get(asset, 0.0) for asset in unbuilt) - least_npv
    if spare < 0:
        return None
    future = known.futures[0].reopened()
    future = replace(future, is_whole=future.course is None and not plant.problem.is_huge)
    direction, rule = sign * np.sign(plant.problem.row({size: 1})), site.size_rules[size]
    tolerance = max(_OVERSHOOT * room, 1e-8 * plant.turnover, 1e-6)
    first, least = known.restarted([future]), known.reached - spare
    end = _furthest(search, first, least, direction, tolerance)
    if end is None:
        optimiser.monitor.warn(f"An end of {size} was not reached, so its true range may be wider.")
        return plant.x
    if (found := plant.problem.sizes(end.x)[size]) in (rule.low, rule.high):
        # Its own bound stopped it, so the other sizes have NPV to win back.
        end.design = replace(plant.problem, design=end.design).holding({size: found}).design
        search.improve(end, search.slack(end))
    return end.x


def _furthest(
    search: Search, first: Trial, worth: float, direction: Floats, tolerance: float
) -> Trial | None:
    """The trial with the least direction · x that is worth so much; None if none is found.

    It goes as far as the cuts allow, on the plan that gets furthest, until that holds.
    """
    trials = [first, *(replace(rival, design=first.design) for rival in search.rivals(first))]
    reaches = np.full(len(trials), -np.inf)
    for _ in range(search_tuning.MAX_STEPS):
        index = int(np.argmin(reaches))
        trial, before, master = trials[index], reaches[index], search.master(trials[index])
        try:
            v = master.furthest(worth, direction)
        except UnsolvedError:
            reaches[index] = np.inf
            if np.isposinf(reaches).all():
                return None
            continue
        reaches[index] = direction @ master.x_of(v)
        if reaches[index] > reaches.min():
            continue
        trial.steps += 1
        search.move(trial, master, sweep(master, v, search.slack(trial)), master.promise())
        is_still = not trial.is_open or np.isclose(reaches[index], before, rtol=5e-3)
        if is_still and trial.reached >= worth - tolerance:
            return trial
    return None


def _study(
    best: OperatedPlant, least_npv: float, ranges: dict[str, dict[str, Any]], notices: list[str]
) -> Study:
    site, npv = best.inputs.site, best.ledger.npv
    lost = {
        f"{end} of {key}": npv - own[f"npv_at_{end}"]
        for key, own in ranges.items()
        for end in _ENDS
    }
    warnings = ["The best NPV is 0, so no share of it can be given up."] * (npv == 0)
    warnings += [
        "The site is too large to dispatch in full at each end, so the ends and their NPVs are "
        "estimates. Check one by fixing its sizes in `sizer optimise`."
    ] * best.problem.is_huge
    warnings += [
        f"The {end} loses {loss / abs(npv):.1%} once it is dispatched in full, with "
        "its own whole bids, one-way flows and co-location saving."
        for end, loss in lost.items()
        if npv and loss > 1.25 * (npv - least_npv)
    ]
    summary = {
        "name": site.name,
        "currency": site.currency,
        "npv": npv,
        "within": site.near_optimal.within,
        "estimate": best.problem.is_huge,
        "ranges": ranges,
        "warnings": [*warnings, *input_warnings(best.inputs), *notices],
    }
    dims, ends = ("size_key", "end"), ("min", "best", "max")
    npvs = [[own.get(f"npv_at_{end}", npv) for end in ends] for own in ranges.values()]
    variables = {
        "size_key": (dims[:1], list(ranges), "1", "key of the size in the site"),
        "end": (dims[1:], list(ends), "1", "place in the range"),
        "size_value": (
            dims,
            [[own[e] for e in ends] for own in ranges.values()],
            "MW or MWh",
            "size",
        ),
        "npv": (dims, npvs, site.currency, "NPV there, with the other sizes adapted"),
    }
    attributes = {"site": site.model_dump_json(), "input_checksums": best.inputs.checksums}
    return study_of("range", summary, variables, attributes)
