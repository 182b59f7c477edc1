"""One matrix kept in HiGHS, and solved again and again from its last basis."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import highspy
import numpy as np

from sizer.arrays import Floats
from sizer.solve.lp.program import Lp, UnsolvedError, load_highs, require_optimal

# The matrix is already reduced and scaled. Exact edge weights, and perturbing the costs only to
# restore them, take longer than the pivots they save.
_SIMPLEX = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}


class Vertex(NamedTuple):
    """A basic optimal solution, with its row duals."""

    z: Floats
    row_dual: Floats


class WarmSimplex:
    """Warm-started simplex. Only costs and limits may change between problems."""

    def __init__(self) -> None:
        self._highs: Any = None
        self._lp: Lp | None = None
        self._bases: dict[Hashable, Any] = {}
        self._slot: Hashable = None
        self._recent: list[tuple[Lp, Vertex]] = []

    def solve(self, lp: Lp, slot: Hashable = None) -> Vertex:
        """Solve, or raise `UnsolvedError`. The last two problems are cached.

        A problem with a `slot` starts from the basis of the last that had the same one.
        """
        for known, vertex in self._recent:
            if _are_equal(known, lp):
                return vertex
        highs = self._holding(lp)
        if slot != self._slot:
            if self._slot is not None and (basis := highs.getBasis()).valid:
                self._bases[self._slot] = basis
            if slot in self._bases:
                highs.setBasis(self._bases[slot])
        self._slot = slot
        vertex = self._solved(lp)
        self._recent = [(lp, vertex), *self._recent[:1]]
        return vertex

    def _solved(self, lp: Lp) -> Vertex:
        highs = self._highs
        highs.run()
        try:
            require_optimal(highs)
        except UnsolvedError:
            if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
                raise
            # A warm start can stall or be ill-conditioned; HiGHS's own defaults are the safest.
            highs = load_highs(lp)
            highs.run()
            require_optimal(highs)
            self._highs.setBasis(highs.getBasis())
        solution = highs.getSolution()
        return Vertex(np.clip(solution.col_value, lp.low, lp.high), np.array(solution.row_dual))

    def cancel(self) -> None:
        """Stop a solve that is running in another thread."""
        if self._highs is not None:
            self._highs.setOptionValue("time_limit", 0.0)

    def _holding(self, lp: Lp) -> highspy.Highs:
        highs, before, self._lp = self._highs, self._lp, lp
        if before is None:
            stalled = 10 * sum(lp.matrix.shape)
            self._highs = load_highs(lp, None, **_SIMPLEX, simplex_iteration_limit=stalled)
            return self._highs
        columns = _changed(lp.cost != before.cost)
        highs.changeColsCost(len(columns), columns, lp.cost[columns])
        columns = _changed((lp.low != before.low) | (lp.high != before.high))
        highs.changeColsBounds(len(columns), columns, lp.low[columns], lp.high[columns])
        rows = _changed((lp.row_low != before.row_low) | (lp.row_high != before.row_high))
        highs.changeRowsBounds(len(rows), rows, lp.row_low[rows], lp.row_high[rows])
        return highs


def _are_equal(first: Lp, second: Lp) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name))
        for name in ("cost", "high", "low", "row_high", "row_low")
    )


def _changed(differs: Any) -> Any:
    return np.flatnonzero(differs).astype(np.int32)
