"""Making a year's surrogate agree with the whole year: in cost, in its slopes and in damage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sizer.ageing.use import Use
from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.future import Correction, Future
from sizer.lifetime.master.problem import MasterProblem
from sizer.lifetime.master.sweep import year_tolerance
from sizer.network import names
from sizer.solve.benders.designs import off_kinks
from sizer.solve.benders.evaluate import Job, SolvedYear
from sizer.solve.benders.problem import Block


def previewed(master: MasterProblem, x: Floats, slack: float) -> list[Future]:
    """Correct each future from whole years that are dispatched roughly, before its life is.

    A year with the weather and the shape of prices of one of those has the error that its own
    periods make in that one. So a life of like years needs only a few.
    """
    found = []
    for part in master.parts:
        future, jobs = part.future, part.jobs(part.centre, is_priced=True)
        blocks, beside = future.problem.blocks, off_kinks(future.problem.relaxed().design, x)
        tolerance = tuning.PREVIEW_TOLERANCE * year_tolerance(future, slack)
        damage: dict[int, Floats] = {}
        # The first years go last, as the life will start from their bases.
        for place, alike in reversed(_samples(blocks)):
            job = replace(jobs[place], block=blocks[place])
            (whole,) = future.model.evaluator.solve([job], tolerance, is_rough=True)
            counted = future.count(whole, whole.dispatch.flows, x) if future.course else None
            for block in alike:
                in_place = replace(job, block=replace(job.block, years=block.years))
                future, _ = corrected(future, whole._replace(job=in_place), x, beside, counted)
            if counted:
                damage[place] = np.array(counted.stress)
        if damage:
            future = replace(future, previewed=_between(damage, len(blocks)))
        found.append(future)
    return found


def _between(damage: dict[int, Floats], years: int) -> Floats:
    """By year and kind, from that of some years."""
    known = sorted(damage)
    by_kind = np.array([damage[year] for year in known]).T
    return np.column_stack([np.interp(np.arange(years), known, kind) for kind in by_kind])


def _samples(blocks: Sequence[Block]) -> list[tuple[int, list[Block]]]:
    """The places of the years to dispatch, each with the years that it stands for."""
    weights, found = np.cumsum([block.weight for block in blocks]), []
    stages = np.ceil(tuning.PREVIEW_YEARS * weights / weights[-1] - 1e-9)
    for stage in np.unique(stages):
        left = np.flatnonzero(stages == stage).tolist()
        while left:
            middle = left[len(left) // 2]
            alike = [place for place in left if _are_alike(blocks[place], blocks[middle])]
            found.append((middle, [blocks[place] for place in alike]))
            left = [place for place in left if place not in alike]
    return found


def _are_alike(block: Block, other: Block) -> bool:
    """Whether two years have their high prices and their weather in the same steps."""
    export = block.subproblem.matrix.flows[names.EXPORT]
    pairs = [(block.data.cash[export], other.data.cash[export])]
    pairs += [(series, other.data.series[column]) for column, series in block.data.series.items()]
    if any(bool(np.ptp(first)) != bool(np.ptp(second)) for first, second in pairs):
        # Such as a farm that has stopped in one of them.
        return False
    varying = (pair for pair in pairs if np.ptp(pair[0]))
    return all(np.corrcoef(*pair)[0, 1] > tuning.ALIKE_CORRELATION for pair in varying)


def corrected(
    future: Future, whole: SolvedYear, x: Floats, beside: Floats, counted: Use | None = None
) -> tuple[Future, Floats]:
    """The future with one year corrected, and the surrogate's use at that year's prices.

    `beside` is a design very near `x`, and `counted` what the whole year did to the cells.
    """
    model, job = future.model, whole.job
    if model.surrogate.is_exact:
        return future, future.use_of(whole) if counted else np.zeros(2)
    # At a kink each side has its own slope, and the whole year may have taken any between.
    count, block = len(job.in_service), model.surrogate.shortened(job.block)
    shift = job.in_service * np.divide(beside - x, x, out=np.zeros_like(x), where=x > 0)[:count]
    sides = [
        model.evaluator.solve([Job(block, job.in_service + sign * shift, job.wear_price)])[0]
        for sign in (-1, 1)
    ]
    slopes = np.array([side.plane[1:-2] for side in sides])
    slope = whole.plane[1:-2] - np.clip(whole.plane[1:-2], slopes.min(axis=0), slopes.max(axis=0))
    slope[job.in_service == 0] = 0
    known, used = future.correction, np.zeros(2)
    cost, more_use, damage = known.cost.copy(), known.use.copy(), known.damage.copy()
    is_known = known.is_known | (np.arange(len(cost)) == block.key)
    if counted:
        used = np.mean([future.use_of(side) for side in sides], axis=0)
    if counted and (usable := future.usable_energy(whole)) > 1e-9:
        more_use[block.key] = future.use_of(whole) - used
        # These slopes include the price of wear. Take it out, as the master problem adds it.
        stored = block.subproblem.matrix.capacities.index(names.STORED.rating)
        slope[stored] -= job.wear_price @ more_use[block.key] * usable / job.in_service[stored]
    if counted and job.in_service[future.battery_columns].any():
        short = [future.count(side, side.dispatch.flows, x).stress for side in sides]
        damage[block.key] = counted.stress - np.mean(short, axis=0)
        # Other years are likely to be off as the known ones are, less their noise.
        damage[~is_known] = damage[is_known].sum(axis=0) / (is_known.sum() + 2)
    at_bound = whole.plane @ np.concatenate([[1], job.in_service, whole.wear])
    offset = at_bound - np.mean([side.cost for side in sides]) - slope @ job.in_service
    cost[block.key] = np.concatenate([[offset], slope, np.zeros(2)])
    return replace(future, correction=Correction(cost, more_use, damage, is_known)), used
