"""Other designs near one that was valued in full, on the surrogate as that one corrected it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.future import BATTERY
from sizer.lifetime.master.sweep import sweep
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.lifetime.valuation import Valuation
from sizer.solve.benders.designs import scaled
from sizer.solve.benders.problem import Block, Problem


def other_batteries(problem: Problem, x: Floats) -> Iterator[Floats]:
    """The allowed designs with a little more or less of the battery's power or energy."""
    for size, steps in zip(BATTERY, tuning.NEIGHBOUR_STEPS, strict=True):
        for step in () if problem.is_held(size) else steps:
            yield from (scaled(problem, x, [size], np.exp(signed)) for signed in (step, -step))


def trial_at(known: Valuation, x: Floats) -> Trial:
    """A search at other sizes, in which the cells' use is open again."""
    trial = known.trial.reopened()
    trial.x, trial.design = x, trial.futures[0].problem.at(x).design
    return trial


class Estimate(NamedTuple):
    """Of other sizes. Only the difference of its worth from a second one's means anything."""

    worth: float
    schedules: list[tuple[Block, Floats]]
    """The surrogate's years and their flows, in the first future."""


def estimate_near(search: Search, known: Valuation, x: Floats, is_repaired: bool) -> Estimate:
    """Other sizes on the surrogate, with the linear problem's schedules or runnable ones."""
    trial, lost = _estimated(search, known, x), np.zeros(len(known.plants))
    schedules: list[tuple[Block, Floats]] = []
    assert trial.centre is not None
    for index, future in enumerate(trial.futures):
        years = trial.centre.futures[index].years
        flows = [year.dispatch.flows for year in years]
        if is_repaired:
            dispatches = [year.dispatch for year in years]
            flows = future.model.evaluator.runnable(dispatches, future.problem.lots)
        for year, runnable in zip(years, flows, strict=True):
            block = year.job.block
            lost[index] += block.weight * (
                year.dispatch.lost_by(runnable) - block.steered(runnable)
            )
            if index == 0:
                schedules.append((block, runnable))
    return Estimate(trial.promise - search.goal.worth(lost), schedules)


def worth_near(search: Search, known: Valuation, x: Floats) -> float:
    """The worth of an estimate without repairs."""
    return estimate_near(search, known, x, is_repaired=False).worth


def _estimated(search: Search, known: Valuation, x: Floats) -> Trial:
    """Dispatched at the known prices of wear, on the known plan or one that this leads to."""
    trial = trial_at(known, x)
    search.dispatch_centre(trial, is_priced=True)
    if not trial.is_open:
        return replace(trial, promise=trial.reached)
    pairs = zip(trial.futures, known.trial.futures, strict=True)
    planned = [now.with_course(plan=was.course.plan) if was.course else now for now, was in pairs]
    gentler = search.rivals(trial, factors=(0.7,), has_neighbours=False)
    rivals = {rival.plans: rival for rival in (trial.restarted(planned), trial, *gentler)}
    solved = [(rival, *search.refresh(rival)) for rival in rivals.values()]
    best, master, promise = max(solved, key=lambda found: found[0].promise)
    best.centre, before = trial.centre, trial.reached
    # Far from the use that was dispatched, the cuts are too kind and the damage is a guess.
    for _ in range(2):
        sizes = best.promise - known.trial.reached, known.trial.reached
        if abs(best.promise - before) <= np.abs(sizes) @ tuning.ESTIMATE_ERRORS:
            break
        before = best.promise
        search.move(best, master, sweep(master, promise.v, search.slack(best)), promise)
        master, promise = search.refresh(best)
    return best


def npv_near(search: Search, known: Valuation, x: Floats) -> float:
    """The estimated NPV of other sizes in a single future."""
    there = worth_near(search, known, x)
    here = worth_near(search, known, known.trial.x)
    return float(known.npvs[0]) + there - here
