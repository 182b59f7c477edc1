"""Solving Benders subproblems: years at given capacities, each warm-started from the last."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

import numpy as np

from sizer.arrays import Floats
from sizer.solve import tuning
from sizer.solve.benders.problem import Block
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.benders.windows import Windows
from sizer.solve.memory import release_memory, trim_memory
from sizer.solve.monitor import Monitor

T = TypeVar("T")


@dataclass(frozen=True)
class Dispatch:
    """The solution of one block's subproblem at some capacities, in the block's own units."""

    block: Block
    """As it was solved, with any prices and budgets on wear."""
    cost: float
    """The cost of the schedule `z`; the bound, if that is rough and may jump between windows."""
    bound: float
    """A proved lower bound on the least cost."""
    gradient: Floats
    """The cut's slope: that of `bound` in the capacities in service."""
    in_service: Floats
    z: Floats
    """The schedule, on the presolved columns."""
    runnable: dict[bool, Floats] = field(default_factory=dict)
    """The repaired flows once they are known, by whether bids are rounded."""

    @property
    def flows(self) -> Floats:
        """The schedule on the matrix's own columns, before any repair."""
        return np.asarray(self.block.subproblem.expand @ self.z)

    def lost_by(self, flows: Floats) -> float:
        """How much more some repaired flows cost."""
        return float(self.block.cost @ flows) - self.cost


class Dispatcher:
    """Runs subproblems: a long year's windows share the cores, and short years run side by side."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._windows: dict[Subproblem, dict[int, Windows]] = {}
        self._future: Hashable = None

    def for_future(self, name: Hashable) -> "Dispatcher":
        """Shares these solvers, but starts each year from where this future last left it."""
        other = copy(self)
        other._future = name
        return other

    def windows(self, subproblem: Subproblem, year: int = 0) -> Windows:
        """The solvers for a subproblem in a year, counted from 0."""
        by_group, group = self._of_family(subproblem), self._group(subproblem, year)
        if group not in by_group:
            by_group[group] = Windows(subproblem, self._monitor)
        by_group[group].use(subproblem)
        return by_group[group]

    def _group(self, subproblem: Subproblem, year: int) -> int:
        return 0 if self.is_long(subproblem) else year // tuning.YEARS_PER_SOLVER

    def is_long(self, subproblem: Subproblem) -> bool:
        """Whether it is split into windows."""
        return self._of_family(subproblem)[0].is_long

    def _of_family(self, subproblem: Subproblem) -> dict[int, Windows]:
        if subproblem.family not in self._windows:
            first = Windows(subproblem, self._monitor)
            if first.is_long:
                # Windows hold far more memory than the matrix that they are cut from.
                for known in [s for s, by_group in self._windows.items() if by_group[0].is_long]:
                    del self._windows[known]
                if subproblem.matrix.rows.dispatch.nnz > tuning.RELEASE_MEMORY_NONZEROS:
                    release_memory()
            self._windows[subproblem.family] = {0: first}
        return self._windows[subproblem.family]

    def each(self, blocks: Sequence[Block], jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Run a job for each block. Those that have the same solvers take turns."""
        first = blocks[0].subproblem
        if self.is_long(first) or first.matrix.steps <= tuning.MAX_UNTHREADED_STEPS:
            return [job() for job in jobs]
        queues, found = defaultdict[object, list[int]](list), dict[int, T]()
        for place, block in enumerate(blocks):
            queues[block.subproblem.family, self._group(first, block.key)].append(place)

        def work(places: list[int]) -> None:
            found.update((place, jobs[place]()) for place in places)

        self._monitor.share([partial(work, places) for places in queues.values()], self._cancel)
        return [found[place] for place in range(len(jobs))]

    def solve(
        self, block: Block, in_service: Floats, tolerance: float, *, is_rough: bool = False
    ) -> Dispatch:
        """A schedule within `tolerance` of its bound; or, if rough, perhaps the bound alone."""
        self._monitor.check()
        lp, windows = block.lp(in_service), self.windows(block.subproblem, block.key)
        windows.turn_to((self._future, block.key), (block.data.cash, in_service))
        found = windows.relaxed(lp, tolerance) if is_rough else windows.solve(lp, tolerance)
        gradient = block.subproblem.gradient(lp, in_service, block.data.series, found.row_dual)
        cost = found.bound if is_rough else float(np.dot(lp.cost, found.z))
        if block.subproblem.dispatch.nnz > tuning.RELEASE_MEMORY_NONZEROS:
            trim_memory()
        return Dispatch(block, cost, found.bound, gradient, in_service, found.z)

    def release(self) -> None:
        """Drop the solvers, if a long year makes memory matter."""
        if any(known.dispatch.nnz > tuning.RELEASE_MEMORY_NONZEROS for known in self._windows):
            self._windows.clear()
            release_memory()

    def _cancel(self) -> None:
        for by_group in list(self._windows.values()):
            for windows in list(by_group.values()):
                windows.cancel()
