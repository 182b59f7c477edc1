"""Cleaning up a solver's capacities: exact limits, and no negligible or unused sizes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.solve import tuning
from sizer.solve.benders.problem import Problem
from sizer.solve.lp.program import Lp, UnsolvedError, solve_small


def scale_of(x: Floats) -> Floats:
    """What a step in each capacity is measured against; a small one may still move far."""
    return np.maximum(x, max(0.3 * x.max(), 1.0))


def fitted(design: Lp, x: Floats) -> Floats:
    """The nearest allowed capacities; exactly `x` if it is allowed, so its dispatch is known."""
    found = closest(design, x)
    return x if np.allclose(found, x, rtol=1e-9, atol=1e-9) else found


def snap_to_limits(design: Lp, x: Floats) -> Floats:
    """Put capacities that an interior point left just short of a limit on it, keeping ratios."""
    nearest = np.where(x - design.low <= design.high - x, design.low, design.high)
    is_near = np.abs(x - nearest) <= tuning.SNAP_TO_LIMIT
    try:
        low, high = np.where(is_near, nearest, design.low), np.where(is_near, nearest, design.high)
        return closest(replace(design, low=low, high=high), x)
    except UnsolvedError:
        return closest(design, x)


def drop_negligible_sizes(problem: Problem, x: Floats) -> Floats | None:
    """`x` with sizes barely above their minimum put at it; None if there are none."""
    design, columns = problem.design, [column for column, _ in problem.size_columns.values()]
    above = (x - design.low)[columns]
    negligible = np.array(columns, int)[(above > 1e-9) & (above < tuning.NEGLIGIBLE_SIZE)]
    high = design.high.copy()
    high[negligible] = design.low[negligible]
    return closest_if_any(replace(design, high=high), x) if len(negligible) else None


def closest(design: Lp, x: Floats) -> Floats:
    """The allowed capacities with the least total distance from `x`, in which NaN is any."""
    count, matters, x = len(x), np.isfinite(x).astype(float), np.nan_to_num(x)
    identity = sparse.eye_array(count)
    lp = Lp(
        np.concatenate([np.zeros(count), matters, matters]),
        sparse.block_array(
            [[design.matrix, None, None], [identity, identity, -identity]], format="csr"
        ),
        np.append(design.row_low, x),
        np.append(design.row_high, x),
        np.append(design.low, np.zeros(2 * count)),
        np.append(design.high, np.full(2 * count, np.inf)),
        design.step,
    )
    found = solve_small(lp, primal_feasibility_tolerance=1e-10).x[:count]
    return np.clip(found, design.low, design.high)


def off_kinks(design: Lp, x: Floats) -> Floats:
    """Allowed capacities very near `x`, off any kink where two of them tie or one is zero."""
    uneven = 1 + np.sqrt(np.arange(2, len(x) + 2)) % 1
    ends = (closest(design, own) for own in (x + uneven * scale_of(x), x / (1 + uneven)))
    return np.asarray(x + tuning.KINK_OFFSET * sum(end - x for end in ends))


def closest_if_any(design: Lp, x: Floats) -> Floats | None:
    """Like `closest`, but None if the limits leave no design."""
    try:
        return closest(design, x)
    except UnsolvedError:
        return None


def scaled(problem: Problem, x: Floats, sizes: Sequence[str], factor: float) -> Floats:
    """`x` with some sizes multiplied, by one whole unit at least; itself if that is not allowed."""
    design, held = problem.design, {}
    for size in sizes:
        column, unit = problem.size_columns[size]
        wanted = x[column] * factor
        if design.step is not None and (step := design.step[column]):
            wanted = step * round(wanted / step)
            if np.isclose(wanted, x[column]):
                wanted += step * np.sign(factor - 1)
        held[size] = unit * np.clip(wanted, design.low[column], design.high[column])
    found = closest_if_any(problem.holding(held).design, x)
    return x if found is None else found


def trim_unused(problem: Problem, x: Floats, schedules: Sequence[Floats]) -> Floats:
    """Reduce sizes that cost nothing, and so have no unique optimum, to what is used.

    The schedules must have no simultaneous charge and discharge, which would count as use.
    """
    design, columns = problem.design, problem.size_columns
    is_free = design.cost == 0
    if not any(
        is_free[column] and x[column] > design.low[column] for column, _ in columns.values()
    ):
        return x
    needed = np.zeros(len(x))
    for block, flows in zip(problem.blocks, schedules, strict=True):
        rows = block.rows
        capacity = sparse.coo_array(rows.capacity @ sparse.csr_array(block.mapping))
        capacity.eliminate_zeros()
        activity = rows.dispatch @ flows + capacity @ x
        row, column, slope = capacity.row, capacity.col, capacity.data
        slack = np.where(slope < 0, (rows.row_high - activity)[row], (activity - rows.row_low)[row])
        np.maximum.at(needed, column, x[column] - np.maximum(slack, 0) / np.abs(slope))
    if "battery_mwh" in columns:
        # Spare cells slow ageing, so they go only if there is no converter to use them.
        energy, power = columns["battery_mwh"][0], columns["battery_mw"][0]
        needed[energy] = x[energy] if x[power] > 0 else 0
    low = np.where(is_free, np.clip(needed * (needed > tuning.MIN_SIZE_CHANGE), design.low, x), x)
    # The master problem keeps a ratio less exactly than `closest` does, which may leave no room.
    if (smaller := closest_if_any(replace(design, low=low, high=x + 1e-9), low)) is None:
        return x
    return smaller if np.abs(smaller - x).max() > tuning.MIN_SIZE_CHANGE else x
