"""Where a year is split into windows, and which rows then link them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.network import names
from sizer.solve import tuning
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.program import Lp
from sizer.solve.lp.simplex import WarmSimplex


@dataclass
class Piece:
    """A window or a seam: some columns of a year, with a solver of their own."""

    columns: Ints
    step_share: Floats
    """By column: the share of its steps that are in here. Only a wide one has less than all."""
    rows: Ints
    """The rows that lie wholly within it come first, then those that it shares."""
    inner: int
    """The number of rows that lie wholly within it."""
    matrix: sparse.csr_array
    solver: WarmSimplex = field(default_factory=WarmSimplex)
    _places: sparse.csr_array | None = None
    """Where its entries are in a year's matrix, counted from 1."""

    @cached_property
    def wide(self) -> Ints:
        """The places of the columns that other pieces have a copy of, such as a monthly peak."""
        return np.flatnonzero(self.step_share < 1)

    @cached_property
    def wide_entries(self) -> list[tuple[int, Ints, Floats]]:
        """For each wide column: its place, the places of its rows, and its factor in each."""
        columns = (self.matrix[:, [place]].tocoo() for place in self.wide)
        return [(place, own.row, own.data) for place, own in zip(self.wide, columns, strict=True)]

    def take_entries(self, year: sparse.csr_array) -> None:
        """From another year's matrix of the same pattern, whose indices must be sorted."""
        if self._places is None:
            numbered = sparse.csr_array(
                (np.arange(year.nnz) + 1, year.indices, year.indptr), year.shape
            )
            self._places = numbered[self.rows][:, self.columns].sorted_indices()
        places = self._places
        entries = year.data[places.data - 1], places.indices, places.indptr
        self.matrix = sparse.csr_array(entries, places.shape)
        vars(self).pop("wide_entries", None)

    @property
    def shared(self) -> Ints:
        """The rows that other pieces have a part in."""
        return self.rows[self.inner :]

    def lp(self, year: Lp, cost: Floats, shared_low: Floats, shared_high: Floats) -> Lp:
        """Its part of a year's problem, with these limits on its part of the shared rows."""
        own, columns = self.rows[: self.inner], self.columns
        limits = (
            np.append(year.row_low[own], shared_low),
            np.append(year.row_high[own], shared_high),
        )
        return Lp(cost[columns], self.matrix, *limits, year.low[columns], year.high[columns])

    def pinned(self, lp: Lp, levels: Floats) -> Lp:
        """Its problem with the wide columns held at these levels, and paid for elsewhere."""
        cost, low, high = lp.cost.copy(), lp.low.copy(), lp.high.copy()
        cost[self.wide], low[self.wide], high[self.wide] = 0, levels, levels
        return replace(lp, cost=cost, low=low, high=high)

    def at_least(self, lp: Lp, levels: Floats) -> Lp:
        """Its problem with the wide columns at these levels, or higher at their whole cost.

        That is exact at the best levels, and leaves a load that exceeds others a schedule.
        """
        low = lp.low.copy()
        low[self.wide] = levels
        return replace(lp, low=low)

    def paying_its_share(self, lp: Lp) -> Lp:
        """Its problem with each column's cost cut to the steps that are in here."""
        return replace(lp, cost=lp.cost * self.step_share)

    def activity(self, z: Floats) -> Floats:
        """Its part of the shared rows, for a solution of the whole year."""
        return np.asarray((self.matrix @ z[self.columns])[self.inner :])


@dataclass
class Seam:
    """The steps to either side of a boundary, whose optimum says how to link the windows there."""

    piece: Piece
    crossing: Ints
    """The places, among the piece's rows, of those that cross the boundary."""

    @cached_property
    def touched(self) -> Ints:
        """The places of the columns in the crossing rows."""
        return np.unique(self.piece.matrix[self.crossing].indices)


class Layout:
    """The rows and columns of a subproblem, by their steps."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.matrix, self._steps = subproblem.dispatch, subproblem.matrix.steps
        self._first, self._last = subproblem.column_spans
        self._row_steps = subproblem.row_steps
        self._is_split = subproblem.matrix.parts is not None
        self.parts = subproblem.matrix.parts or (0,)
        per_hour = subproblem.matrix.steps_per_hour
        self._length = max(tuning.WINDOW_STEPS, tuning.MIN_WINDOW_HOURS * per_hour)
        self._margin = min(tuning.SEAM_MARGIN_HOURS * per_hour, self._length // 4)
        if names.deep_discharge(0) in subproblem.matrix.flows:
            # A deep cycle may take days, and a seam must see it whole.
            self._margin *= 2
            self._length = max(self._length, 4 * self._margin)
        self._is_long = self._steps >= 5 * self._length
        by_weight = tuning.WINDOW_NONZEROS * self._steps // max(self.matrix.nnz, 1)
        self._length = max(self._length, min(by_weight, self._steps // tuning.MIN_WINDOWS))
        self._longest_block = 25 * per_hour

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.matrix.tocsc()

    def boundaries(self) -> list[int]:
        """The first step of each window; none if the period is short enough to take whole.

        No boundary splits a reserve block. Among the steps left, each takes the one nearby that
        fewest rows cross.
        """
        steps, length = self._steps, self._length
        # A site with nothing left on it has rows without entries.
        starts = self.matrix.indptr[:-1][np.diff(self.matrix.indptr) > 0]
        if not self._is_long or self._is_split or not len(starts):
            return []
        row_first = np.minimum.reduceat(self._first[self.matrix.indices], starts)
        row_last = np.maximum.reduceat(self._last[self.matrix.indices], starts)
        through = _cover(row_first, row_last, steps)
        is_brief = self._last - self._first < self._longest_block
        allowed = np.flatnonzero(_cover(self._first[is_brief], self._last[is_brief], steps) == 0)
        boundaries = [0]
        while len(ahead := allowed[allowed >= boundaries[-1] + length - self._margin // 2]):
            near = ahead[ahead < ahead[0] + self._margin]
            boundary = int(near[np.argmin(through[near])])
            if steps - boundary <= 2 * self._margin:
                break
            boundaries.append(boundary)
        return boundaries if len(boundaries) > 1 else []

    def is_short(self, start: int, end: int) -> bool:
        """Whether a window would still be quick to solve."""
        return 0 < (end - start) % self._steps <= tuning.MAX_MERGED_WINDOWS * self._length

    def window(self, start: int, end: int) -> Piece:
        """The steps from `start` up to `end`, round the year's end if need be."""
        columns, share = self._columns_of(start, end if end > start else end + self._steps)
        inner, shared = self._rows_of(columns, share)
        inner = np.concatenate([inner, self._rows_among(columns[share < 1], start, end)])
        rows = np.concatenate([inner, shared])
        return Piece(columns, share, rows, len(inner), self.matrix[rows][:, columns])

    def seam(self, boundary: int) -> Seam:
        """The seam round a boundary. Rows that leave it are dropped, so its ends are free."""
        columns, share = self._columns_of(boundary - self._margin, boundary + self._margin)
        rows, _ = self._rows_of(columns, share)
        matrix, first = self.matrix[rows][:, columns], self._first[columns]
        is_brief = self._last[columns] - first < self._longest_block
        is_after = (first - boundary) % self._steps < self._margin
        after, before = (abs(matrix) @ (is_brief & side) > 0 for side in (is_after, ~is_after))
        return Seam(Piece(columns, share, rows, len(rows), matrix), np.flatnonzero(after & before))

    def _columns_of(self, start: int, end: int) -> tuple[Ints, Floats]:
        """The columns with a step in a range, and the share of their steps that is in it."""
        inside = np.zeros(self._steps + 1, np.intp)
        inside[np.arange(start, end) % self._steps + 1] = 1
        count = np.cumsum(inside)
        within = count[self._last + 1] - count[self._first]
        columns = np.flatnonzero(within)
        return columns, within[columns] / (self._last[columns] + 1 - self._first[columns])

    def _rows_among(self, wide: Ints, start: int, end: int) -> Ints:
        """A window's rows on shared columns alone, such as a floor under a month's peak."""
        rows = np.unique(self._by_column[:, wide].indices).astype(np.intp)
        steps, length = self._row_steps[rows], (end - start - 1) % self._steps + 1
        rows = rows[(steps >= 0) & ((steps - start) % self._steps < length)]
        entries = self.matrix[rows]
        return np.asarray(rows[np.diff(entries[:, wide].indptr) == np.diff(entries.indptr)])

    def _rows_of(self, columns: Ints, share: Floats) -> tuple[Ints, Ints]:
        """Among the rows of a piece's own columns: those that have no others, and the rest."""
        rows = np.unique(self._by_column[:, columns[share == 1]].indices).astype(np.intp)
        entries = self.matrix[rows]
        is_whole = np.diff(entries[:, columns].indptr) == np.diff(entries.indptr)
        return rows[is_whole], rows[~is_whole]


def _cover(first: Ints, last: Ints, steps: int) -> Ints:
    """For each step: how many of the spans hold both it and the step before."""
    opened = np.bincount(first + 1, minlength=steps + 1) - np.bincount(
        last + 1, minlength=steps + 1
    )
    return np.cumsum(opened)[:steps]
