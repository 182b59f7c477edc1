"""Presolve that holds for every cost and capacity, so that it is done once.

PyPSA writes each bound as a row, and gives a store and a two-port bus variables that others already
determine. Without them the problem has half the rows, and warm simplex does no presolve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sizer.arrays import Bools, Ints
from sizer.solve.lp.matrix import Rows, tighten


@dataclass(frozen=True)
class Reduced:
    """The presolved problem, and the way back to the original columns."""

    rows: Rows
    expand: sparse.csr_array
    """The original dispatch from the reduced one."""
    kept: Ints
    """The original column of each reduced one."""


def reduce_rows(rows: Rows, varying: Sequence[int] = ()) -> Reduced:
    """Substitute out determined columns, and turn constant one-entry rows into bounds.

    `varying` are the capacity columns whose entries will be scaled step by step.
    """
    columns = len(rows.low)
    reduced = Reduced(
        _fold_bounds(rows), sparse.eye_array(columns, format="csr"), np.arange(columns)
    )
    for choose in (_free_pivots, _pair_pivots):
        reduced = _substitute(reduced, *choose(reduced.rows))
    return replace(reduced, rows=_distinct(reduced.rows, varying))


def mirrored(reduced: Reduced) -> Reduced:
    """Turn round the columns that are never positive, as PyPSA's export, so that all flows are."""
    rows = reduced.rows
    is_turned = (rows.high <= 0) & (rows.low < 0)
    sign = np.where(is_turned, -1.0, 1.0)
    dispatch, expand = rows.dispatch.copy(), sparse.csr_array(reduced.expand, copy=True)
    for matrix in (dispatch, expand):
        matrix.data *= sign[matrix.indices]
    low, high = (
        np.where(is_turned, 0.0 - rows.high, rows.low),
        np.where(is_turned, -rows.low, rows.high),
    )
    return Reduced(replace(rows, dispatch=dispatch, low=low, high=high), expand, reduced.kept)


def _distinct(rows: Rows, varying: Sequence[int]) -> Rows:
    """Drop duplicate rows. Within a reserve block, one step's end is the next one's start."""
    random = np.random.RandomState(0)
    # Two random sums of its entries tell a row from any other.
    keys = [m @ random.rand(m.shape[1]) for m in (rows.dispatch, rows.dispatch, rows.capacity)]
    step = rows.step * (_lengths(rows.capacity[:, np.array(varying, np.intp)]) > 0)
    order = np.argsort(keys[0])
    # Rows that tie in the first sum keep their order, so that the first of them stays.
    ties = np.cumsum(np.diff(keys[0][order], prepend=-np.inf) != 0)
    is_tied = np.bincount(ties)[ties] > 1
    tied = order[is_tied][np.lexsort((order[is_tied], ties[is_tied]))]
    table = np.array([part[tied] for part in (*keys, step, rows.row_low, rows.row_high)])
    is_kept = np.ones(len(order), bool)
    is_kept[tied[1:]] = ~(table[:, 1:] == table[:, :-1]).all(axis=0)
    return rows.only(np.flatnonzero(is_kept))


def _lengths(matrix: sparse.csr_array) -> Ints:
    return np.diff(matrix.indptr)


def _fold_bounds(rows: Rows) -> Rows:
    lengths, is_constant = _lengths(rows.dispatch), _lengths(rows.capacity) == 0
    single = (lengths == 1) & is_constant
    low, high = rows.low.copy(), rows.high.copy()
    tighten(low, high, rows.dispatch[single], rows.row_low[single], rows.row_high[single])
    is_kept = ~single & ((lengths > 0) | ~is_constant)
    others = rows if is_kept.all() else rows.only(np.flatnonzero(is_kept))
    return replace(others, low=low, high=high)


def _balances(rows: Rows) -> Bools:
    return np.asarray((rows.row_low == 0) & (rows.row_high == 0) & (_lengths(rows.capacity) == 0))


def _free_pivots(rows: Rows) -> tuple[Ints, Ints]:
    """Balances that hold exactly one column with no bound of any kind."""
    is_free = np.isinf(rows.low) & np.isinf(rows.high)
    is_free[rows.dispatch[_lengths(rows.dispatch) == 1].indices] = False
    free = np.flatnonzero(is_free)
    within = rows.dispatch[:, free]
    found = np.flatnonzero(_balances(rows) & (_lengths(within) == 1))
    return found, free[within[found].indices]


def _pair_pivots(rows: Rows) -> tuple[Ints, Ints]:
    """Balances of two columns; the later one goes, so that chains end."""
    found = np.flatnonzero(_balances(rows) & (_lengths(rows.dispatch) == 2))
    return found, rows.dispatch[found].indices.reshape(-1, 2).max(axis=1).astype(np.intp)


def _substitute(reduced: Reduced, pivot_rows: Ints, pivots: Ints) -> Reduced:
    if not len(pivots):
        return reduced
    rows, count = reduced.rows, len(reduced.kept)
    pivots, first = np.unique(pivots, return_index=True)
    pivot_rows = pivot_rows[first]
    identity = sparse.eye_array(count, format="csr")
    defining = sparse.diags_array(1 / rows.dispatch[pivot_rows, pivots]) @ rows.dispatch[pivot_rows]
    goes = np.zeros(count, bool)
    goes[pivots] = True
    stays = np.flatnonzero(~goes)
    keep = sparse.diags_array((~goes).astype(float))
    # Row j of `expand` gives column j in terms of the others; squaring it follows the chains.
    others = defining - defining.multiply(identity[pivots])
    expand = sparse.csr_array(keep - identity[pivots].T @ others)
    expand.eliminate_zeros()
    while goes[expand.indices].any():
        expand = expand @ expand
    expand = expand[:, stays]

    # The bounds of the columns that go become rows, and fold back into bounds where they can.
    bounded = pivots[np.isfinite(rows.low[pivots]) | np.isfinite(rows.high[pivots])]
    dispatch = rows.dispatch @ expand
    # The defining rows are left with nothing but rounding, and go when the bounds are folded.
    is_defining = np.zeros(len(rows.row_low), bool)
    is_defining[pivot_rows] = True
    dispatch.data[np.repeat(is_defining, _lengths(dispatch))] = 0
    dispatch.eliminate_zeros()
    substituted = replace(rows, dispatch=dispatch, low=rows.low[stays], high=rows.high[stays])
    if len(bounded):
        no_capacity = sparse.csr_array((len(bounded), rows.capacity.shape[1]))
        substituted = replace(
            substituted,
            dispatch=sparse.vstack([dispatch, identity[bounded] @ expand], format="csr"),
            capacity=sparse.vstack([rows.capacity, no_capacity], format="csr"),
            row_low=np.append(rows.row_low, rows.low[bounded]),
            row_high=np.append(rows.row_high, rows.high[bounded]),
            step=np.append(rows.step, np.zeros(len(bounded), np.intp)),
        )
    return Reduced(_fold_bounds(substituted), reduced.expand @ expand, reduced.kept[stays])
