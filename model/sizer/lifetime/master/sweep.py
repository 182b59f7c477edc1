"""Dispatching every year at a solution of the master problem, and learning from the schedules."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.features.contracts.production_credit import estimated_credits
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.course import Count
from sizer.lifetime.master.fade import harm_of
from sizer.lifetime.master.future import Future
from sizer.lifetime.master.problem import MasterProblem, Value
from sizer.lifetime.master.rows import FutureRows
from sizer.network import names
from sizer.solve.benders.designs import scale_of
from sizer.solve.benders.evaluate import Job, SolvedYear


class Dispatched(NamedTuple):
    """One future's part of a solution, at the costs that its blocks came to."""

    v: Floats
    years: list[SolvedYear]
    counted: Count | None
    """None unless its ageing is open."""


class Sweep(NamedTuple):
    """A solution with each of its years dispatched."""

    x: Floats
    value: Value
    futures: list[Dispatched]


def sweep(master: MasterProblem, v: Floats, slack: float, is_priced: bool = False) -> Sweep:
    """`slack` is the gap in money, of which a long year's windows may lose a share."""
    x, found, costs = master.x_of(v), [], []
    for part, local in zip(master.parts, master.split(v), strict=True):
        future, count = part.future, None
        years = _solved(future, part.jobs(local, is_priced), slack)
        if future.is_open:
            future.model.counts.append(count := _counted(future, x, years))
        costs.append(part.costs_at(local))
        found.append(Dispatched(part.with_costs(local, costs[-1]), years, count))
    return Sweep(x, master.value(v, costs), found)


def rules_out(master: MasterProblem, v: Floats, slack: float, worth: float) -> bool:
    """Whether a few whole years show a solution to be worth no more than `worth`.

    The years go first whose cuts are likely to be loosest. If they lower the value too little, the
    rest is not tried here.
    """
    waiting = []
    for part, local in zip(master.parts, master.split(v), strict=True):
        for job in part.jobs(local):
            known = part.future.model.evaluator.cuts.found_at(job.block)
            distance = np.linalg.norm((known - job.in_service) / scale_of(job.in_service), axis=1)
            waiting.append((job.block.weight * distance.min() ** 2, part.future, job))
    waiting.sort(key=lambda entry: -entry[0])
    doubts, first = np.cumsum([doubt for doubt, _, _ in waiting]), master.value(v).worth
    for doubt, (_, future, job) in zip(doubts, waiting[:-1], strict=False):
        _solved(future, [job], slack)
        now, share = master.value(v).worth, doubt / (doubts[-1] or 1)
        if now <= worth:
            return True
        if share >= tuning.EXTRAPOLATE_FROM_SHARE and first + (now - first) / share > worth:
            break
    return False


def year_tolerance(future: Future, slack: float) -> float:
    """How far a year's schedule may be from its bound, per step and in a block's own units."""
    share = tuning.WINDOWS_GAP_SHARE * slack / future.problem.life_weight
    return max(share, tuning.MIN_TOLERANCE_PER_STEP)


def _solved(future: Future, jobs: Sequence[Job], slack: float) -> list[SolvedYear]:
    is_rough = future.is_whole and not future.model.surrogate.is_exact
    return future.model.evaluator.solve(jobs, year_tolerance(future, slack), is_rough)


def moved(part: FutureRows, future: Future, x: Floats, found: Dispatched, share: float) -> Future:
    """The future at a new centre. Rainflow counting corrects `share` of its damage's error."""
    model = future.model
    if not future.is_whole:
        future = replace(future, credits=estimated_credits(model.inputs, future.problem.sizes(x)))
    if (course := future.course) is None or (count := found.counted) is None:
        return future
    # What was measured at quite another battery says little of this one.
    distance = np.abs(count.battery - course.damage.battery).max() / (count.battery.max() or 1)
    share = max(share, min(3 * distance / tuning.DAMAGE_FIT_RANGE, 1.0))
    if future.counted is not None and not model.surrogate.is_exact:
        # Near a life that was counted in full, a few periods would only add their noise.
        share = float(distance > tuning.DAMAGE_FIT_RANGE / 2)
    mean_damage = np.nansum(count.damage, axis=0) / max(np.isfinite(count.damage[:, 1]).sum(), 1)
    guess = np.diag(model.damage_per_use)
    guess[1, 0] = model.cycle_damage_per_soc * mean_damage[1]
    harm = harm_of(model.cells, np.maximum(mean_damage, 0.1 * model.damage_per_use))
    damage = course.damage.refreshed(count, model.counts, guess, harm, share)
    used, use = count.use, part.use_at(found.v)
    if found.years[0].job.wear_budget is None:
        return future.with_course(use=np.where(np.isnan(used), use, used), damage=damage)
    # A budget that is left unspent shows the most that the markets ask for.
    is_spare = (used < 0.99 * use) | (np.isfinite(used) & course.asks_for_most(use))
    most_use = np.where(is_spare, used, np.where(use > course.most_use, np.inf, course.most_use))
    return future.with_course(use=np.where(is_spare, used, use), most_use=most_use, damage=damage)


def _counted(future: Future, x: Floats, years: list[SolvedYear]) -> Count:
    used = np.array([future.use_of(year) for year in years])
    damage = np.array([future.count(year, year.dispatch.flows, x).stress for year in years])
    is_retired = [not year.job.in_service[_battery_slots(year)].any() for year in years]
    damage[is_retired] = np.nan
    return Count(x[future.battery_columns], used, damage)


def _battery_slots(year: SolvedYear) -> list[bool]:
    return [names.is_battery(slot) for slot in year.job.block.subproblem.matrix.capacities]
