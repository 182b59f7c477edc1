"""Sizes and dispatch as one LP: over all the time there is, or over a sample of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.solve.lp import Lp
from sizer.solve.matrix import Rows, YearMatrix
from sizer.solve.problem import Problem
from sizer.solve.reduce import reduce_rows
from sizer.solve.sample import Window


def whole_lp(problem: Problem) -> Lp:
    """Every step of every distinct year. The capacities are the first columns."""
    parts = [(b.fixed.matrix.rows, b.cost * b.weight, b.in_service) for b in problem.blocks]
    return _stacked(problem.design, parts)


def sampled_lp(problem: Problem, windows: Sequence[Window]) -> Lp:
    """Some windows in place of all time. Each window's store is cyclic on its own."""
    steps, weight = problem.matrix.steps, sum(block.weight for block in problem.blocks)
    parts = []
    for block, start, length, share in windows:
        cost = block.cost.reshape(-1, steps)[:, start : start + length].ravel()
        rows = _window(block.fixed.matrix, start, length)
        parts.append((rows, cost * weight * share * steps / length, block.in_service))
    return _stacked(problem.design, parts)


def _window(matrix: YearMatrix, start: int, length: int) -> Rows:
    steps = matrix.steps
    inside = (matrix.row_step >= start) & (matrix.row_step < start + length)
    is_total = matrix.row_step < 0
    chosen = np.flatnonzero(inside | is_total)
    rows, is_total = matrix.rows.only(chosen), is_total[chosen]
    entries = rows.dispatch.tocoo()
    flow, step = np.divmod(entries.col, steps)
    # A row that reaches out of the window wraps round; a total keeps its part and its share.
    kept = ~is_total[entries.row] | ((step >= start) & (step < start + length))
    wrapped = np.where(step == (start - 1) % steps, length - 1, (step - start) % length)
    dispatch = sparse.csr_array(
        (entries.data[kept], (entries.row[kept], (flow * length + wrapped)[kept])),
        shape=(len(chosen), len(matrix.flows) * length),
    )
    dispatch.eliminate_zeros()
    share = np.where(is_total, length / steps, 1.0)
    low, high = (
        b.reshape(-1, steps)[:, start : start + length].ravel() for b in (rows.low, rows.high)
    )
    capacity = sparse.csr_array(sparse.diags_array(share) @ rows.capacity)
    return Rows(dispatch, capacity, rows.row_low * share, rows.row_high * share, low, high)


def _stacked(design: Lp, parts: list[tuple[Rows, Floats, Floats]]) -> Lp:
    """Dispatch problems side by side, each with its cost and its factors on the capacities."""
    capacity = sparse.vstack(
        [r.capacity @ sparse.diags_array(s) for r, _, s in parts], format="csr"
    )
    capacity.eliminate_zeros()
    reduced = reduce_rows(
        Rows(
            sparse.block_diag([rows.dispatch for rows, _, _ in parts], format="csr"),
            capacity,
            *(
                np.concatenate([getattr(rows, name) for rows, _, _ in parts])
                for name in ("row_low", "row_high", "low", "high")
            ),
        )
    )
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
    )
