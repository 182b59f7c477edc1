"""The Benders subproblem: a year at given capacities, where most limits are plain bounds."""

from functools import cached_property

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.solve.lp.matrix import Series, YearMatrix
from sizer.solve.lp.presolve import mirrored, reduce_rows
from sizer.solve.lp.program import Lp


class Subproblem:
    """The presolved dispatch problem of one matrix, as a function of the capacities in service."""

    def __init__(self, matrix: YearMatrix) -> None:
        self.matrix = matrix
        reduced = mirrored(reduce_rows(matrix.rows, matrix.varying))
        self.expand, self._kept = reduced.expand, reduced.kept
        self._gather = sparse.csr_array(reduced.expand.T)
        rows = reduced.rows
        is_single = np.diff(rows.dispatch.indptr) == 1
        # Rows with one entry go last. They become bounds once the capacities are known.
        rows = rows.only(np.argsort(is_single, kind="stable"))
        self._count = int((~is_single).sum())
        self.dispatch, singles = rows.dispatch[: self._count], rows.dispatch[self._count :]
        self.row_steps = rows.step[: self._count]
        """The step of each of its rows; -1 for a total over the year."""
        self._bounded, self._factor = singles.indices.astype(np.intp), singles.data
        self._limits = rows.row_low, rows.row_high, rows.low, rows.high
        self._capacity = rows.capacity.tocsc()
        self._steps = rows.step[self._capacity.indices]
        self.family = self
        """The first of those that differ only in their entries' values, and so share solvers."""

    def related_to(self, other: "Subproblem | None") -> "Subproblem":
        """Itself, in the other's family if both have one pattern."""
        if other and all(map(np.array_equal, self._pattern, other._pattern)):
            self.family = other.family
        return self

    @property
    def _pattern(self) -> tuple[Ints, ...]:
        entries = self.dispatch.sorted_indices()
        return self._kept, self.row_steps, entries.indptr, entries.indices

    @cached_property
    def column_spans(self) -> tuple[Ints, Ints]:
        """The first and the last step of each reduced column. A bid or a peak lasts several."""
        steps, starts = self._gather.indices % self.matrix.steps, self._gather.indptr[:-1]
        first, last = np.minimum.reduceat(steps, starts), np.maximum.reduceat(steps, starts)
        return first.astype(np.intp), last.astype(np.intp)

    def reduced_columns(self, original: Ints) -> Ints:
        """The presolved place of each of these columns, which presolve must have kept."""
        found = np.searchsorted(self._kept, original)
        assert np.array_equal(self._kept[found], original)
        return found

    def reduced_cost(self, cost: Floats) -> Floats:
        """A cost on the matrix's own columns, as one on the reduced columns."""
        return np.asarray(self._gather @ cost)

    def lp(self, cost: Floats, x: Floats, series: Series) -> Lp:
        """The problem at capacities `x`, for a cost on the matrix's own columns."""
        row_low, row_high, floors, ceilings = self._limits_at(x, series)
        low, high = (limit.copy() for limit in self._limits[2:])
        np.maximum.at(low, self._bounded, floors)
        np.minimum.at(high, self._bounded, ceilings)
        return Lp(self.reduced_cost(cost), self.dispatch, row_low, row_high, low, high)

    def gradient(self, lp: Lp, x: Floats, series: Series, row_dual: Floats) -> Floats:
        """The slope of the Benders cut: that of the duals' bound in `x`, which holds at any `x`."""
        reduced_cost, columns = lp.cost - row_dual @ lp.matrix, self._bounded
        *_, floors, ceilings = self._limits_at(x, series)
        *_, later_floors, later_ceilings = self._limits_at(x + 1, series)
        own = reduced_cost[columns]
        is_binding = np.where(own > 0, floors >= lp.low[columns], ceilings <= lp.high[columns])
        # Where limits on one column tie, one of them takes its reduced cost: that which would
        # still bind if all capacities grew. Or an unbuilt inverter would earn by night.
        tied, chosen = np.flatnonzero(is_binding), np.full(len(lp.cost), -1)
        tied = tied[
            np.argsort(np.where(own > 0, later_floors, -later_ceilings)[tied], kind="stable")
        ]
        chosen[columns[tied]] = tied
        bound_dual = np.where(chosen[columns] == np.arange(len(columns)), own / self._factor, 0)
        duals = np.append(row_dual, bound_dual)
        terms = self._entries(series) * duals[self._capacity.indices]
        ends = self._capacity.indptr
        return -np.array([terms[ends[column] : ends[column + 1]].sum() for column in range(len(x))])

    def _entries(self, series: Series) -> Floats:
        entries, ends = self._capacity.data.copy(), self._capacity.indptr
        for column, values in series.items():
            own = slice(ends[column], ends[column + 1])
            entries[own] *= values[self._steps[own]]
        return entries

    def _limits_at(self, x: Floats, series: Series) -> tuple[Floats, Floats, Floats, Floats]:
        """Of the true rows, low and high; then the floor and ceiling that each single row sets."""
        capacity, count = self._capacity, self._count
        amounts = np.append(x, np.ones(len(self.matrix.ceilings)))
        used = self._entries(series) * np.repeat(amounts, np.diff(capacity.indptr))
        shift = np.bincount(capacity.indices, used, capacity.shape[0])
        low, high = self._limits[0] - shift, self._limits[1] - shift
        ends = low[count:] / self._factor, high[count:] / self._factor
        return low[:count], high[:count], np.minimum(*ends), np.maximum(*ends)
