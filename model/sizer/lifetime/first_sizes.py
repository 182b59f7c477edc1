"""Where a search starts: some years of the surrogate, solved as one linear problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.future import Future
from sizer.solve.benders.designs import closest, snap_to_limits
from sizer.solve.benders.extensive import whole_lp
from sizer.solve.lp.backends import solve_lp
from sizer.solve.lp.program import Lp
from sizer.solve.monitor import Monitor


class FirstSizes(NamedTuple):
    """Capacities, and the solver that found them, if one had to."""

    x: Floats
    solver: str | None = None
    bound: float | None = None
    """On the costs of the design and its dispatch, if the problem was solved whole."""


def first_sizes(
    future: Future,
    design: Lp,
    solver: str,
    monitor: Monitor,
    held: Mapping[int, Floats] | None = None,
) -> FirstSizes:
    """Within the limits of `design`, without its whole units. For `held`, see `whole_lp`."""
    problem, surrogate = replace(future.problem, design=design).relaxed(), future.model.surrogate
    if problem.is_given:
        return FirstSizes(closest(problem.design, design.low))
    blocks, ages = [*map(surrogate.shortened, problem.blocks)], future.model.ages(future.assumed)
    steps = sum(block.subproblem.matrix.steps for block in blocks)
    is_whole = (
        surrogate.is_exact
        and not ages
        and (len(blocks) == 1 or steps <= 2 * tuning.FIRST_SIZES_STEPS)
    )
    if not is_whole:
        stride = min(-(-steps // tuning.FIRST_SIZES_STEPS), len(blocks))
        groups = [blocks[first : first + stride] for first in range(0, len(blocks), stride)]
        blocks = [
            replace(group[len(group) // 2], year_weights=np.array([sum(b.weight for b in group)]))
            for group in groups
        ]
        problem = problem.with_blocks(blocks, np.full(len(blocks), 1 / len(blocks)))
    optimum, used = solve_lp(whole_lp(problem, held), solver, monitor)
    x = snap_to_limits(problem.design, optimum.x[: len(problem.design.cost)])
    if is_whole:
        return FirstSizes(x, used, optimum.bound)
    return FirstSizes(future.problem.adopted(x), used)
