"""Dispatching years at given capacities: warm simplex, one solver to a core."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np

from sizer.arrays import Floats, Ints
from sizer.solve.fixed import FixedYear
from sizer.solve.lp import Lp, UnsolvedError, load_highs, require_optimal
from sizer.solve.monitor import Monitor
from sizer.solve.problem import Block

# The matrix is already reduced and scaled, and exact edge weights cost more than they save.
SIMPLEX = {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
_PIECE_STEPS = 336
_MAX_LANES = 4


@dataclass(frozen=True)
class Dispatch:
    """The optimum of one block at some capacities, in the block's own units."""

    cost: float
    gradient: Floats
    """Of `cost`, in the capacities in service."""
    in_service: Floats
    """The capacities in service."""
    z: Floats
    """On the reduced columns."""


class Dispatcher:
    """Keeps each year's last basis, from which its next solve takes a fraction of the time."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._bases: dict[int, Any] = {}
        self._lanes = [_Lane() for _ in range(min(usable_cores(), _MAX_LANES))]
        self.solves = 0

    @property
    def lanes(self) -> int:
        """How many solves run at once."""
        return len(self._lanes)

    def dispatch(self, tasks: Sequence[tuple[Block, Floats]]) -> list[Dispatch]:
        """Solve each block at its capacities. Neighbours share a lane, as they are most alike."""
        shares = np.array_split(np.arange(len(tasks)), min(self.lanes, len(tasks)))
        jobs = [
            partial(self._in_turn, lane, [tasks[index] for index in share])
            for lane, share in zip(self._lanes, shares, strict=False)
        ]
        solved = [pair for part in self._monitor.run(jobs, self._cancel) for pair in part]
        for (block, _), (_, basis) in zip(tasks, solved, strict=True):
            self._bases[block.years[0]] = basis
        self.solves += len(tasks)
        return [dispatch for dispatch, _ in solved]

    def _in_turn(
        self, lane: "_Lane", tasks: list[tuple[Block, Floats]]
    ) -> list[tuple[Dispatch, Any]]:
        solved = []
        for block, x in tasks:
            self._monitor.check()
            solved.append(lane.solve(block, x, self._bases.get(block.years[0])))
        return solved

    def _cancel(self) -> None:
        for lane in self._lanes:
            lane.cancel()


def usable_cores() -> int:
    """The cores this process may run on."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _Lane:
    """One HiGHS, moved from problem to problem."""

    def __init__(self) -> None:
        self._highs: highspy.Highs | None = None
        self._fixed: FixedYear | None = None
        self._lp: Lp | None = None
        self._basis: Any = None

    def cancel(self) -> None:
        if self._highs is not None:
            self._highs.setOptionValue("time_limit", 0.0)

    def solve(self, block: Block, x: Floats, basis: Any) -> tuple[Dispatch, Any]:
        fixed, in_service = block.fixed, block.in_service * x
        lp = fixed.lp(fixed.expand.T @ block.cost, in_service)
        highs = self._holding(fixed, lp)
        if basis is None and self._basis is None:
            basis = _pieced_basis(lp, fixed.column_steps)
        if basis is not None and basis is not self._basis:
            highs.setBasis(basis)
        highs.run()
        try:
            require_optimal(highs)
        except UnsolvedError:
            if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
                raise
            # A basis from elsewhere can be ill-conditioned; HiGHS's own defaults are the safest.
            careful = load_highs(lp)
            careful.run()
            require_optimal(careful)
            highs, self._fixed = careful, None
        solution, self._basis = highs.getSolution(), highs.getBasis()
        z = np.clip(solution.col_value, lp.low, lp.high)
        gradient = fixed.gradient(lp, in_service, np.array(solution.row_dual))
        return Dispatch(float(lp.cost @ z), gradient, in_service, z), self._basis

    def _holding(self, fixed: FixedYear, lp: Lp) -> highspy.Highs:
        highs: Any = self._highs
        before = self._lp
        if highs is None or before is None or fixed is not self._fixed:
            highs, self._basis = load_highs(lp, None, **SIMPLEX), None
        else:
            columns = _changed(lp.cost != before.cost)
            highs.changeColsCost(len(columns), columns, lp.cost[columns])
            columns = _changed((lp.low != before.low) | (lp.high != before.high))
            highs.changeColsBounds(len(columns), columns, lp.low[columns], lp.high[columns])
            rows = _changed((lp.row_low != before.row_low) | (lp.row_high != before.row_high))
            highs.changeRowsBounds(len(rows), rows, lp.row_low[rows], lp.row_high[rows])
        self._highs, self._fixed, self._lp = highs, fixed, lp
        return highs


def _changed(differs: Any) -> Any:
    return np.flatnonzero(differs).astype(np.int32)


def _pieced_basis(lp: Lp, column_steps: Ints) -> Any:
    """A starting basis from short stretches solved alone.

    A pivot costs more the larger the problem is, so this is several times faster than a cold start.
    The rows that join the stretches start slack, which leaves the basis dual feasible.
    """
    piece = column_steps // _PIECE_STEPS
    if piece.max() < 2:
        return None
    of_entries, starts = piece[lp.matrix.indices], lp.matrix.indptr[:-1]
    first, last = np.minimum.reduceat(of_entries, starts), np.maximum.reduceat(of_entries, starts)
    row_piece = np.where(first == last, first, -1)
    column_status = np.empty(len(lp.cost), object)
    row_status = np.full(len(row_piece), highspy.HighsBasisStatus.kBasic, object)
    for index in range(piece.max() + 1):
        columns, rows = np.flatnonzero(piece == index), np.flatnonzero(row_piece == index)
        highs = load_highs(lp.part(rows, columns), None, **SIMPLEX)
        highs.run()
        solved = highs.getBasis()
        if not solved.valid:
            return None
        column_status[columns], row_status[rows] = solved.col_status, solved.row_status
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = column_status.tolist(), row_status.tolist()
    basis.valid, basis.alien = True, False
    return basis
