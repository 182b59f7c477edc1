"""A year at given capacities, where most rows that tie flows to sizes are plain bounds."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.solve.lp import Lp
from sizer.solve.matrix import YearMatrix
from sizer.solve.reduce import reduce_rows


@dataclass(frozen=True)
class _Ceilings:
    """Limits z[column] ≤ constant + slope·x; a floor is a ceiling on -z."""

    columns: Ints
    constant: Floats
    slope: sparse.csr_array

    def at(self, x: Floats, otherwise: Floats) -> Floats:
        lowest = otherwise.copy()
        np.minimum.at(lowest, self.columns, self.constant + self.slope @ x)
        return lowest

    def gradient(self, x: Floats, lowest: Floats, dual: Floats) -> Floats:
        """Σ dual · slope, over one binding limit of each column."""
        binding = np.flatnonzero(self.constant + self.slope @ x <= lowest[self.columns])
        chosen = np.full(len(lowest), -1)
        chosen[self.columns[binding]] = binding
        weights = np.where(
            chosen[self.columns] == np.arange(len(self.columns)), dual[self.columns], 0
        )
        return np.asarray(self.slope.T @ weights)


class FixedYear:
    """The reduced dispatch problem of one matrix, as a function of the capacities in service."""

    def __init__(self, matrix: YearMatrix) -> None:
        self.matrix = matrix
        reduced = reduce_rows(matrix.rows)
        self.expand, self._kept = reduced.expand, reduced.kept
        self.column_steps = matrix.column_steps()[reduced.kept]
        single = np.diff(reduced.rows.dispatch.indptr) == 1
        self.rows = reduced.rows.only(np.flatnonzero(~single))

        bounds = reduced.rows.only(np.flatnonzero(single))
        factor, columns = bounds.dispatch.data, bounds.dispatch.indices.astype(np.intp)
        slope = sparse.csr_array(sparse.diags_array(-1 / factor) @ bounds.capacity)
        ends = bounds.row_low / factor, bounds.row_high / factor
        floor, ceiling = np.minimum(*ends), np.maximum(*ends)
        has_floor, has_ceiling = np.isfinite(floor), np.isfinite(ceiling)
        self._floors = _Ceilings(columns[has_floor], -floor[has_floor], -slope[has_floor])
        self._ceilings = _Ceilings(columns[has_ceiling], ceiling[has_ceiling], slope[has_ceiling])

    def reduced_columns(self, original: Ints) -> Ints:
        """Where columns that presolve keeps have gone."""
        found = np.searchsorted(self._kept, original)
        assert np.array_equal(self._kept[found], original)
        return found

    def lp(self, cost: Floats, x: Floats) -> Lp:
        """The problem at capacities `x`, for a cost on the reduced columns."""
        rows = self.rows
        shift = rows.capacity @ x
        low, high = -self._floors.at(x, -rows.low), self._ceilings.at(x, rows.high)
        return Lp(cost, rows.dispatch, rows.row_low - shift, rows.row_high - shift, low, high)

    def gradient(self, lp: Lp, x: Floats, row_dual: Floats) -> Floats:
        """The slope of the optimal cost in `x`. The duals stay feasible at any `x`, so it cuts."""
        reduced_cost = lp.cost - lp.matrix.T @ row_dual
        return np.asarray(
            self._ceilings.gradient(x, lp.high, np.minimum(reduced_cost, 0))
            - self._floors.gradient(x, -lp.low, np.maximum(reduced_cost, 0))
            - self.rows.capacity.T @ row_dual
        )
