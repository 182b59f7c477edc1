"""The Benders subproblem: a year at given capacities, where most limits are plain bounds."""

from copy import copy
from functools import cached_property

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints, digest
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
        self._capacity_of_entry = self._capacity.tocoo().col
        self._last_capacity: tuple[Series, sparse.csc_array] = {}, self._capacity
        self.family = self
        """The first of those that differ only in their entries' values, and so share solvers."""

    def related_to(self, other: "Subproblem | None") -> "Subproblem":
        """Itself, in the other's family if both have one pattern."""
        if other and self._pattern == other._pattern:
            self.family = other.family
        return self

    @cached_property
    def _pattern(self) -> bytes:
        entries = self.dispatch.sorted_indices()
        return digest([self._kept, self.row_steps, entries.indptr, entries.indices])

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
        used, count = self._capacity_under(series) @ self._amounts(x), self._count
        floors, ceilings = self._bounds(used, slice(None))
        row_low, row_high = (limit[:count] - used[:count] for limit in self._limits[:2])
        low, high = (limit.copy() for limit in self._limits[2:])
        np.maximum.at(low, self._bounded, floors)
        np.minimum.at(high, self._bounded, ceilings)
        return Lp(self.reduced_cost(cost), self.dispatch, row_low, row_high, low, high)

    def gradient(self, lp: Lp, x: Floats, series: Series, row_dual: Floats) -> Floats:
        """The slope of the Benders cut: that of the duals' bound in `x`, which holds at any `x`."""
        capacity = self._capacity_under(series)
        reduced_cost = (lp.cost - self._by_column @ row_dual)[self._bounded]
        singles = np.flatnonzero(reduced_cost)
        columns, is_floor = self._bounded[singles], reduced_cost[singles] > 0
        floors, ceilings = self._bounds(capacity @ self._amounts(x), singles)
        is_binding = np.where(is_floor, floors >= lp.low[columns], ceilings <= lp.high[columns])
        singles, columns, is_floor = singles[is_binding], columns[is_binding], is_floor[is_binding]
        # Where limits on one column tie, one of them takes its reduced cost: that which would
        # still bind if all capacities grew. Or an unbuilt inverter would earn by night.
        floors, ceilings = self._bounds(capacity @ self._amounts(x + 1), singles)
        order = np.argsort(np.where(is_floor, floors, -ceilings), kind="stable")
        chosen = np.full(len(lp.cost), -1)
        chosen[columns[order]] = singles[order]
        singles, duals = chosen[chosen >= 0], np.append(row_dual, np.zeros(len(self._bounded)))
        duals[self._count + singles] = reduced_cost[singles] / self._factor[singles]
        terms = capacity.data * duals[capacity.indices]
        slopes = np.bincount(self._capacity_of_entry, terms, capacity.shape[1])
        return -slopes[: len(x)].astype(float)

    @cached_property
    def _by_column(self) -> sparse.csc_array:
        return self.dispatch.T

    def _amounts(self, x: Floats) -> Floats:
        return np.append(x, np.ones(len(self.matrix.ceilings)))

    def _capacity_under(self, series: Series) -> sparse.csc_array:
        """The capacities' entries with a year's weather. The last are kept, as it comes again."""
        known_series, capacity = self._last_capacity
        if series is not known_series:
            capacity, ends = copy(self._capacity), self._capacity.indptr
            capacity.data = capacity.data.copy()
            for column, values in series.items():
                entries = slice(ends[column], ends[column + 1])
                capacity.data[entries] *= values[self._steps[entries]]
            self._last_capacity = series, capacity
        return capacity

    def _bounds(self, used: Floats, singles: Ints | slice) -> tuple[Floats, Floats]:
        """The floor and the ceiling that some single rows set, given what the capacities take."""
        taken, factor = used[self._count :][singles], self._factor[singles]
        low, high = (limit[self._count :][singles] for limit in self._limits[:2])
        ends = (low - taken) / factor, (high - taken) / factor
        return np.minimum(*ends), np.maximum(*ends)
