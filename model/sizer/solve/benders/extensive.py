"""The extensive form: sizes and every block's dispatch as one LP."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.solve.benders.problem import Problem
from sizer.solve.lp.matrix import Rows
from sizer.solve.lp.presolve import reduce_rows
from sizer.solve.lp.program import Lp


def whole_lp(problem: Problem, held: Mapping[int, Floats] | None = None) -> Lp:
    """One LP over every step of every distinct year. The capacities are the first columns.

    `held` has, by year, the flows that are given; NaN marks those that are free.
    """
    parts = []
    for block in problem.blocks:
        rows = block.rows
        if held:
            given = held[block.key]
            is_free = np.isnan(given)
            low = np.where(is_free, rows.low, given)
            high = np.where(is_free, rows.high, given)
            rows = replace(rows, low=low, high=high)
        parts.append((rows, block.cost * block.weight, block.mapping))
    return _stacked(problem.design, parts)


def _stacked(design: Lp, parts: list[tuple[Rows, Floats, Floats]]) -> Lp:
    """Dispatch problems side by side, each with its cost and its mapping of the capacities."""
    capacity = sparse.vstack([r.capacity @ sparse.csr_array(m) for r, _, m in parts], format="csr")
    capacity.eliminate_zeros()
    limits = (
        np.concatenate([getattr(rows, name) for rows, _, _ in parts])
        for name in ("row_low", "row_high", "low", "high", "step")
    )
    dispatch = sparse.block_diag([rows.dispatch for rows, _, _ in parts], format="csr")
    reduced = reduce_rows(Rows(dispatch, capacity, *limits))
    rows = reduced.rows
    return replace(
        design,
        cost=np.append(design.cost, reduced.expand.T @ np.concatenate([c for _, c, _ in parts])),
        matrix=sparse.block_array(
            [[design.matrix, None], [rows.capacity, rows.dispatch]], format="csr"
        ),
        row_low=np.append(design.row_low, rows.row_low),
        row_high=np.append(design.row_high, rows.row_high),
        low=np.append(design.low, rows.low),
        high=np.append(design.high, rows.high),
        step=None,
    )
