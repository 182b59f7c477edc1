"""One matrix kept in HiGHS, and solved again and again from its last basis.

Two thirds of a year's rows never bind, and each pivot pays for them all. So HiGHS holds only those
that a solution has come near, and is given others when a solution breaks them.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from sizer.arrays import Bools, Floats, Ints
from sizer.solve import tuning
from sizer.solve.lp.program import Lp, add_rows, load_highs, require_optimal

# The matrix is already reduced and scaled. Exact edge weights, and perturbing the costs only to
# restore them, take longer than the pivots they save. A store makes the factors' updates dense.
_SIMPLEX = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_update_limit": 250,
}
_ENDED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)


class Vertex(NamedTuple):
    """A basic optimal solution, with its row duals."""

    z: Floats
    row_dual: Floats


class WarmSimplex:
    """Warm-started simplex. Its problems have one pattern, and mostly one matrix."""

    def __init__(self) -> None:
        self._highs: highspy.Highs | None = None
        self._lp: Lp | None = None
        self._rows: Ints = np.empty(0, np.intp)
        """Those that HiGHS holds, in its order."""
        self._bases: dict[Hashable, tuple[highspy.HighsBasis, int]] = {}
        self._slot: Hashable = None
        self._recent: list[tuple[Lp, Vertex]] = []
        self._guess: Floats | None = None

    def start_near(self, z: Floats) -> None:
        """Let the first problem start from a guess at its solution, which takes a third as long."""
        self._guess = z

    def solve(self, lp: Lp, slot: Hashable = None) -> Vertex:
        """Solve, or raise `UnsolvedError`. The last two problems are cached.

        A problem with a `slot` starts from the basis of the last that had the same one.
        """
        for known, vertex in self._recent:
            if _are_equal(known, lp):
                return vertex
        found = self._warm(lp, slot) or self._cold(lp)
        self._slot, self._recent = slot, [(lp, found), *self._recent[:1]]
        return found

    def forget(self, slot: Hashable) -> None:
        """Let the next problem with this slot start from the basis that is held then."""
        self._bases.pop(slot, None)

    def cancel(self) -> None:
        """Stop a solve that is running in another thread."""
        if self._highs is not None:
            self._highs.setOptionValue("time_limit", 0.0)

    def _cold(self, lp: Lp) -> Vertex:
        """Solve with all rows, and keep those near the solution."""
        self._lp, self._bases = None, {}
        options = _options(lp)
        # If ours stall, HiGHS's own defaults are the safest.
        for tried in (options, {}):
            self._highs = highs = load_highs(lp, None, **tried)
            highs.run()
            if highs.getModelStatus() in _ENDED:
                break
        require_optimal(highs)
        solution = highs.getSolution()
        found = Vertex(_values(lp, solution), np.array(solution.row_dual))
        is_near = lp.slacks(found.z) < tuning.NEAR_ROW_SLACK
        highs.deleteRows(int((~is_near).sum()), _places(~is_near))
        self._lp, self._rows = lp, np.flatnonzero(is_near)
        # A new one, as this would keep the memory of all rows.
        self._reload(lp, highs.getBasis())
        return found

    def _reload(self, lp: Lp, basis: highspy.HighsBasis) -> highspy.Highs:
        self._highs = load_highs(lp.with_only(self._rows), None, **_options(lp))
        self._highs.setBasis(basis)
        return self._highs

    def _load_near(self, lp: Lp, z: Floats) -> highspy.Highs:
        guess = highspy.HighsSolution()
        guess.col_value = z.tolist()
        self._rows = np.flatnonzero(lp.slacks(z) < tuning.NEAR_ROW_SLACK)
        self._highs = load_highs(lp.with_only(self._rows), None, **_options(lp))
        self._highs.setSolution(guess)
        return self._highs

    def _warm(self, lp: Lp, slot: Hashable) -> Vertex | None:
        """None if there is no basis yet, or it leads to no optimum."""
        if self._guess is not None:
            highs, self._guess = self._load_near(lp, self._guess), None
        elif self._highs is None or self._lp is None:
            return None
        elif lp.matrix is self._lp.matrix:
            _change(highs := self._highs, self._rows, self._lp, lp)
        else:
            highs = self._reload(lp, self._highs.getBasis())
        self._lp = lp
        if slot != self._slot:
            self._swap_basis(highs, lp, slot)
        while True:
            highs.run()
            if highs.getModelStatus() not in _ENDED:
                return None
            require_optimal(highs)
            solution = highs.getSolution()
            z = _values(lp, solution)
            slacks = lp.slacks(z)
            slacks[self._rows] = np.inf
            if slacks.min(initial=0) > -tuning.ROUNDING:
                duals = np.zeros(len(slacks))
                duals[self._rows] = np.fromiter(solution.row_dual, float, len(self._rows))
                return Vertex(z, duals)
            near = np.flatnonzero(slacks < tuning.NEAR_ROW_SLACK)
            add_rows(highs, lp.matrix[near], lp.row_low[near], lp.row_high[near])
            self._rows = np.append(self._rows, near)

    def _swap_basis(self, highs: highspy.Highs, lp: Lp, slot: Hashable) -> None:
        if self._slot is not None and (basis := highs.getBasis()).valid:
            self._bases[self._slot] = basis, len(self._rows)
        if slot in self._bases:
            basis, count = self._bases.pop(slot)
            # The rows that came later are put back as basic ones.
            later = self._rows[count:]
            highs.deleteRows(len(later), np.arange(count, len(self._rows), dtype=np.int32))
            highs.setBasis(basis)
            add_rows(highs, lp.matrix[later], lp.row_low[later], lp.row_high[later])


def _options(lp: Lp) -> dict[str, Any]:
    return _SIMPLEX | {"simplex_iteration_limit": 10 * sum(lp.matrix.shape)}


def _change(highs: highspy.Highs, rows: Ints, before: Lp, lp: Lp) -> None:
    columns = _places(lp.cost != before.cost)
    highs.changeColsCost(len(columns), columns, lp.cost[columns])
    columns = _places((lp.low != before.low) | (lp.high != before.high))
    highs.changeColsBounds(len(columns), columns, lp.low[columns], lp.high[columns])
    moved = _places(((lp.row_low != before.row_low) | (lp.row_high != before.row_high))[rows])
    limits = lp.row_low[rows[moved]], lp.row_high[rows[moved]]
    highs.changeRowsBounds(len(moved), moved, *limits)  # type: ignore[attr-defined]


def _values(lp: Lp, solution: highspy.HighsSolution) -> Floats:
    return np.clip(np.fromiter(solution.col_value, float, len(lp.cost)), lp.low, lp.high)


def _are_equal(first: Lp, second: Lp) -> bool:
    return first.matrix is second.matrix and all(
        np.array_equal(getattr(first, name), getattr(second, name))
        for name in ("cost", "high", "low", "row_high", "row_low")
    )


def _places(chosen: Bools) -> NDArray[np.int32]:
    return np.flatnonzero(chosen).astype(np.int32)
