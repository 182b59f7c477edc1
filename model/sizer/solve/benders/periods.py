"""Representative periods: a few days of each year, whose economics match those of the life."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.network import names
from sizer.network.names import Slot
from sizer.solve import tuning
from sizer.solve.benders.problem import Block
from sizer.solve.lp.matrix import Rows, YearMatrix

Periods = list[Ints]
"""The steps of each period."""


def choose_periods(blocks: Sequence[Block], days: Ints) -> list[Periods] | None:
    """Each block's own periods; None if the year is so short that they would save little.

    Sizes are very sensitive to what wind and sun earn, which a random choice gets badly wrong. So
    each year takes periods whose means match the whole year's, and that offset the errors of
    earlier years. A long life thus needs only a few periods of each year.
    """
    starts = np.flatnonzero(np.diff(days, prepend=-1))
    is_fine = tuning.DAYS_PER_PERIOD * len(days) / len(starts) > tuning.MAX_PERIOD_STEPS
    edges = np.append(starts[:: 1 if is_fine else tuning.DAYS_PER_PERIOD], len(days))
    length = np.median(np.diff(edges))
    alone = np.clip(
        tuning.MIN_PERIODS * length,
        tuning.MIN_REPRESENTATIVE_STEPS,
        tuning.MAX_REPRESENTATIVE_STEPS,
    )
    count = max(
        round(alone / length / len(blocks) ** tuning.PERIODS_EXPONENT), min(tuning.MIN_PERIODS, 2)
    )
    if len(edges) - 1 < tuning.MIN_TIME_REDUCTION * count:
        return None
    deviations = np.array([_deviations(block, edges) for block in blocks])
    spread = deviations.std(axis=(0, 1))
    is_telling = spread > 1e-9 * length
    deviations = deviations[..., is_telling] / spread[is_telling]
    random, found = np.random.RandomState(0), []
    error, is_taken = np.zeros(is_telling.sum()), np.zeros(len(edges) - 1, bool)
    for block, deviation in zip(blocks, deviations, strict=True):
        # Years with the same weather would otherwise all take the same few periods.
        if is_taken.mean() > 0.5:
            is_taken[:] = False
        free = np.flatnonzero(~is_taken)
        owed = tuning.CARRIED_ERROR_SHARE * error / block.weight
        draws = (random.choice(len(free), count, replace=False) for _ in range(tuning.PERIOD_DRAWS))
        choices = [free[_swapped(deviation[free], owed, draw)] for draw in draws]
        misses = [np.linalg.norm(deviation[choice].sum(axis=0) + owed) for choice in choices]
        chosen = np.sort(choices[int(np.argmin(misses))])
        error += block.weight * deviation[chosen].sum(axis=0)
        is_taken[chosen] = True
        found.append([np.arange(edges[period], edges[period + 1]) for period in chosen])
    return found


def _deviations(block: Block, edges: Ints) -> Floats:
    """By period and descriptor: how far its sum is from what the year's mean would give."""
    descriptors = _descriptors(block)
    return np.add.reduceat(descriptors - descriptors.mean(axis=1, keepdims=True), edges[:-1], 1).T


def _swapped(deviation: Floats, owed: Floats, chosen: Ints) -> Ints:
    """Swap one period at a time, for as long as the sum of `owed` and their deviations shrinks."""
    squares, is_moving = (deviation**2).sum(axis=1), True
    while is_moving:
        is_moving = False
        for place, present in enumerate(chosen):
            others = np.delete(chosen, place)
            added = 2 * deviation @ (owed + deviation[others].sum(axis=0)) + squares
            added[others] = np.inf
            if added.min() < added[present] - 1e-9:
                chosen[place], is_moving = np.argmin(added), True
    return chosen


def _descriptors(block: Block) -> Floats:
    """The series that drive the worth of each size, whose means are to be matched."""
    matrix, cash = block.subproblem.matrix, block.data.cash
    price = cash[matrix.flows[names.EXPORT]]
    earned = np.maximum(price, 0)
    outputs = [own for column, own in block.data.series.items() if column < len(matrix.capacities)]
    outputs += [(outputs[0] + outputs[1]) / 2, outputs[0] * outputs[1]] if len(outputs) > 1 else []
    descriptors = [np.maximum(-cash[columns], 0) for columns in matrix.flows.values()] + [earned]
    descriptors += [
        earned * np.maximum(out - level, 0)
        for out in outputs
        for level in tuning.CURTAILMENT_LEVELS
    ]
    descriptors += block.data.series.values()
    # What a battery can earn, and how much of that is left at a high degradation cost.
    spreads = [np.abs(price - np.roll(price, h * matrix.steps_per_hour)) for h in (1, 4, 8)]
    # A meter that earns in some steps and costs in others trades on a spread of its own.
    meters = (cash[columns] for flow, columns in matrix.flows.items() if names.is_meter(flow))
    trading = (np.abs(cost) for cost in meters if cost.min() < 0 < cost.max())
    spreads.append(next(trading, np.zeros(matrix.steps)))
    descriptors += [
        np.maximum(own - share * own.mean(), 0) for own in spreads for share in (0, 1, 2)
    ]
    return np.array(descriptors)


def joined(matrix: YearMatrix, parts: Sequence[Periods]) -> YearMatrix:
    """The matrix of some periods, in parts that each have their share of the yearly rows."""
    steps = np.concatenate([period for part in parts for period in part])
    starts = np.cumsum([0, *(sum(map(len, part)) for part in parts[:-1])]).tolist()
    found = [
        _rows_of(matrix, part, start, len(steps)) for start, part in zip(starts, parts, strict=True)
    ]
    rows = Rows(
        sparse.vstack([own.dispatch for own in found], format="csr"),
        sparse.vstack([own.capacity for own in found], format="csr"),
        np.concatenate([own.row_low for own in found]),
        np.concatenate([own.row_high for own in found]),
        at_steps(matrix, matrix.rows.low, steps),
        at_steps(matrix, matrix.rows.high, steps),
        np.concatenate([own.step for own in found]),
    )
    return replace(matrix.with_rows(rows), parts=tuple(starts))


def _rows_of(matrix: YearMatrix, periods: Periods, start: int, length: int) -> Rows:
    """The rows of some periods, which are to run from `start` in a year of `length` steps.

    The store ends each period as it began it, or it would trade between the seasons. Only a meter,
    such as a monthly peak, runs on from one period into the next.
    """
    steps, place = np.concatenate(periods), np.full(matrix.steps, -1)
    place[steps] = np.arange(len(steps))
    before_in_period = np.concatenate([np.roll(place[period], 1) for period in periods])
    before_in_part = np.roll(place[steps], 1)
    rows = matrix.rows.only(np.flatnonzero((matrix.rows.step < 0) | (place[matrix.rows.step] >= 0)))
    is_total, entries = rows.step < 0, rows.dispatch.tocoo()
    flow, step = np.divmod(entries.col, matrix.steps)
    row_step, is_meter = rows.step[entries.row], np.array([*map(names.is_meter, matrix.flows)])
    looks_back = (row_step >= 0) & (step == (row_step - 1) % matrix.steps)
    before = np.where(
        is_meter[flow], before_in_part[place[row_step]], before_in_period[place[row_step]]
    )
    moved = np.where(looks_back, before, place[step])
    kept = moved >= 0
    dispatch = sparse.csr_array(
        (entries.data[kept], (entries.row[kept], (flow * length + start + moved)[kept])),
        shape=(len(rows.step), len(matrix.flows) * length),
    )
    dispatch.eliminate_zeros()
    share = np.where(is_total, len(steps) / matrix.steps, 1.0)
    return replace(
        rows,
        dispatch=dispatch,
        capacity=sparse.csr_array(sparse.diags_array(share) @ rows.capacity),
        row_low=rows.row_low * share,
        row_high=rows.row_high * share,
        step=np.where(is_total, -1, start + place[rows.step]),
    )


def opened(
    matrix: YearMatrix, steps: Ints, before: Mapping[Slot, float], loose: Sequence[Slot] = ()
) -> YearMatrix:
    """The matrix of a run of steps that is not cyclic.

    It starts from `before`, or else zero. The `loose` flows may start from anything.
    """
    assert len(steps) < matrix.steps
    rows = matrix.rows
    rows = rows.only(np.flatnonzero((rows.step >= steps[0]) & (rows.step <= steps[-1])))
    links = rows.dispatch[
        :, np.array([matrix.flows[slot][steps[0] - 1] for slot in loose], np.intp)
    ]
    rows = rows.only(np.flatnonzero(np.diff(links.indptr) == 0))
    columns = np.concatenate([own[steps] for own in matrix.flows.values()])
    given = np.zeros(len(rows.row_low))
    for slot, value in before.items():
        given += value * rows.dispatch[:, [matrix.flows[slot][steps[0] - 1]]].toarray()[:, 0]
    limits = rows.row_low - given, rows.row_high - given, rows.low[columns], rows.high[columns]
    return matrix.with_rows(
        Rows(rows.dispatch[:, columns], rows.capacity, *limits, rows.step - steps[0])
    )


def at_steps(matrix: YearMatrix, by_column: Floats, steps: Ints) -> Floats:
    """The part of a vector over the matrix's columns that falls in some steps."""
    return by_column.reshape(-1, matrix.steps)[:, steps].ravel()
