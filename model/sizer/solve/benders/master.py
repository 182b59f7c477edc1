"""A Benders master problem as arrays: a small LP that takes in cuts as they are needed."""

import heapq
import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.solve import tuning
from sizer.solve.lp.program import (
    Lp,
    UnsolvedError,
    add_rows,
    load_highs,
    require_optimal,
)

_OPTIONS: dict[str, Any] = {
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-9,
}
_WHOLE = 1e-7
"""In units: so near a whole number, a size is one."""


class CutRows(NamedTuple):
    """One subproblem's cuts: rows · v[columns] ≤ 0."""

    columns: Ints
    rows: Floats


class MasterSolution(NamedTuple):
    """An optimum. With whole units, its duals are those with the units held."""

    v: Floats
    cost: float
    row_dual: Floats
    """Of the LP's own rows."""


class Master:
    """An LP and its cuts. Few of those ever bind, so it starts with the tightest near a point."""

    _highs: highspy.Highs
    """Holds the problem that is being solved."""

    def __init__(self, lp: Lp, cuts: Sequence[CutRows], near: Floats) -> None:
        counts = [len(rows) for _, rows in cuts]
        data = np.concatenate([rows.ravel() for _, rows in cuts])
        indices = np.concatenate([np.tile(columns, len(rows)) for columns, rows in cuts])
        lengths = np.repeat([len(columns) for columns, _ in cuts], counts)
        starts = np.append(0, np.cumsum(lengths)).astype(np.int32)
        self.lp, self._ends = lp, np.cumsum(counts)
        shape = len(lengths), len(lp.cost)
        self._cuts = sparse.csr_array((data, indices.astype(np.int32), starts), shape)
        self._taken = self._tightest(self._cuts @ near, np.arange(shape[0]))

    def minimise(self) -> MasterSolution:
        """The least cost that the cuts allow."""
        return self._solved(self.lp)

    def nearest(self, most: float, distances: sparse.csr_array) -> Floats:
        """A solution that costs at `most`, and keeps the largest of |distances · v| least."""
        lp, count = self.lp, distances.shape[0]
        each, largest = sparse.eye_array(count), np.ones((count, 1))
        blocks = [
            [lp.matrix, None, None],
            [sparse.csr_array(lp.cost[None, :]), None, None],
            [distances, each, None],
            [-distances, each, None],
            [None, -each, largest],
        ]
        # A share of their mean leaves alone what gains nothing by moving.
        cost = np.concatenate([0 * lp.cost, np.full(count, 0.3 / count), [1]])
        projection = Lp(
            cost,
            sparse.block_array(blocks, format="csr"),
            np.concatenate([lp.row_low, [-np.inf], np.zeros(3 * count)]),
            np.concatenate([lp.row_high, [most], np.full(3 * count, np.inf)]),
            np.append(lp.low, np.zeros(count + 1)),
            np.append(lp.high, np.full(count + 1, np.inf)),
            lp.step,
        )
        return self._solved(projection).v[: len(lp.cost)]

    def furthest(self, most: float, direction: Floats) -> Floats:
        """The solution with the least direction · v that costs at `most`."""
        # A trace of the cost picks the best of the solutions that go equally far.
        cost = np.pad(direction, (0, len(self.lp.cost) - len(direction))) + 1e-4 * self.lp.cost
        return self._solved(replace(self.lp.with_row(self.lp.cost, -np.inf, most), cost=cost)).v

    def _solved(self, lp: Lp) -> MasterSolution:
        self._highs = load_highs(self._with_cuts(lp), **_OPTIONS)
        found = self._continuous(lp)
        return found if lp.step is None else self._in_whole_units(lp, lp.step, found)

    def _in_whole_units(self, lp: Lp, step: Floats, relaxed: MasterSolution) -> MasterSolution:
        """Branch and bound. With so few integers, HiGHS takes five times as long."""
        stepped = np.flatnonzero(step)
        waiting, order = [(relaxed.cost, 0, lp, relaxed)], itertools.count(1)
        while waiting:
            *_, node, found = heapq.heappop(waiting)
            units = found.v[stepped] / step[stepped]
            if (np.abs(units - units.round()) <= _WHOLE).all():
                held = units.round() * step[stepped]
                return self._continuous(self._limited(lp, stepped, held, held))
            place = np.argmax(np.abs(units - units.round()))
            column, below = stepped[place], np.floor(units[place]) * step[stepped[place]]
            for least, most in ((-np.inf, below), (below + step[column], np.inf)):
                low, high = node.low.copy(), node.high.copy()
                low[column], high[column] = max(low[column], least), min(high[column], most)
                if low[column] <= high[column] + _WHOLE * step[column]:
                    branch = self._limited(lp, stepped, low[stepped], high[stepped])
                    if solution := self._if_feasible(branch):
                        heapq.heappush(waiting, (solution.cost, -next(order), branch, solution))
        raise UnsolvedError("infeasible", "no whole numbers of units keep the limits")

    def _limited(self, lp: Lp, columns: Ints, least: Floats, most: Floats) -> Lp:
        """With other limits on some columns, which the solver is given too."""
        low, high = lp.low.copy(), lp.high.copy()
        low[columns], high[columns] = np.minimum(least, most), most
        places = columns.astype(np.int32)
        self._highs.changeColsBounds(len(places), places, low[columns], high[columns])
        return replace(lp, low=low, high=high)

    def _if_feasible(self, lp: Lp) -> MasterSolution | None:
        try:
            return self._continuous(lp, may_be_infeasible=True)
        except UnsolvedError as error:
            if "infeasible" not in error.failure:
                raise
            return None

    def _continuous(self, lp: Lp, may_be_infeasible: bool = False) -> MasterSolution:
        """Solve the problem that the solver holds, which is `lp` with the cuts that are taken."""
        while True:
            self._highs.run()
            try:
                require_optimal(self._highs)
            except UnsolvedError as error:
                if may_be_infeasible and error.failure == "infeasible":
                    raise
                # Nearly parallel cuts can stall it; HiGHS's own defaults are the safest.
                highs = load_highs(self._with_cuts(lp))
                highs.run()
                require_optimal(highs)
                self._highs = highs
            solution = self._highs.getSolution()
            v = np.clip(solution.col_value, lp.low, lp.high)
            if (added := self._take_broken(v)) is None:
                duals = np.array(solution.row_dual[: len(lp.row_low)])
                return MasterSolution(v, float(lp.cost @ v), duals)
            count = added.shape[0]
            add_rows(self._highs, added, np.full(count, -np.inf), np.zeros(count))

    def _take_broken(self, v: Floats) -> sparse.csr_array | None:
        """Take in the cuts that a solution breaks most; None if it keeps them all."""
        excess = self._cuts @ v[: self._cuts.shape[1]]
        excess[self._taken] = 0
        chosen = self._tightest(excess, np.flatnonzero(excess > 1e-8))
        self._taken = np.append(self._taken, chosen)
        return self._cuts[chosen] if len(chosen) else None

    def _tightest(self, excess: Floats, among: Ints) -> Ints:
        """Of some cuts in their order, each subproblem's few with the largest excess."""
        most, found = tuning.CUTS_AT_ONCE, [among[:0]]
        for cuts in np.split(among, np.searchsorted(among, self._ends[:-1])):
            if len(cuts) > most:
                cuts = cuts[np.sort(np.argpartition(-excess[cuts], most)[:most])]
            found.append(cuts)
        return np.concatenate(found)

    def _with_cuts(self, lp: Lp) -> Lp:
        cuts = self._cuts[self._taken]
        cuts.resize(cuts.shape[0], len(lp.cost))
        return replace(
            lp,
            matrix=sparse.vstack([lp.matrix, cuts], format="csr"),
            row_low=np.append(lp.row_low, np.full(cuts.shape[0], -np.inf)),
            row_high=np.append(lp.row_high, np.zeros(cuts.shape[0])),
        )
