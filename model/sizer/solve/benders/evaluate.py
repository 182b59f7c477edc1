"""Dispatching years at given capacities, and keeping a Benders cut from each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.network.names import Lot, Slot
from sizer.solve.benders.cuts import Cuts
from sizer.solve.benders.dispatch import Dispatch, Dispatcher
from sizer.solve.benders.problem import Block, Problem, YearData
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.monitor import Monitor
from sizer.solve.repair.runnable import runnable_flows


@dataclass(frozen=True)
class Job:
    """A year to dispatch. Its wear has a price, and may have a budget too."""

    block: Block
    in_service: Floats
    wear_price: Floats = field(default_factory=lambda: np.zeros(2))
    wear_budget: Floats | None = None


class SolvedYear(NamedTuple):
    """A job's dispatch, in the terms of the master problem."""

    job: Job
    dispatch: Dispatch
    wear: Floats
    """What the meters read."""
    cost: float
    """The mean per step, without the price of wear."""
    plane: Floats
    """Its cut."""


class Evaluator:
    """Solves and repairs subproblems, and keeps their cuts."""

    def __init__(self, dispatcher: Dispatcher, monitor: Monitor) -> None:
        self.dispatcher, self.cuts, self._monitor = dispatcher, Cuts(), monitor
        self._budgeted: dict[Subproblem, Subproblem] = {}
        self._last_apart: tuple[object, list[Floats]] = None, []

    def solve(
        self, jobs: Sequence[Job], tolerance: float = np.inf, is_rough: bool = False
    ) -> list[SolvedYear]:
        """Dispatch different years. `tolerance` is how far each may be from its bound, per step."""
        blocks = [self._with_wear(job) for job in jobs]
        work = [
            partial(self._solved, job, block, tolerance, is_rough)
            for job, block in zip(jobs, blocks, strict=True)
        ]
        found = self.dispatcher.each(blocks, work)
        for year in found:
            self.cuts.add(year.job.block, year.plane, year.job.in_service)
        return found

    def at_design(
        self, problem: Problem, x: Floats, tolerance: float
    ) -> Iterator[tuple[SolvedYear, Floats]]:
        """Each block of a problem dispatched at its own costs, with its runnable flows."""
        blocks = problem.blocks
        # A long year is repaired while its windows still hold its basis.
        is_long = self.dispatcher.is_long(blocks[0].subproblem)
        for group in [[block] for block in blocks] if is_long else [list(blocks)]:
            years = self.solve([Job(block, block.mapping @ x) for block in group], tolerance)
            flows = self.runnable([year.dispatch for year in years], problem.lots)
            yield from zip(years, flows, strict=True)

    def flows_apart(self, problem: Problem, x: Floats, tolerance: float) -> list[Floats]:
        """Dispatch a problem on separate solvers. A repeat of the last call is not solved again."""
        key = [(b.identity, b.years, (b.mapping @ x).tobytes()) for b in problem.blocks]
        if key != self._last_apart[0]:
            self.dispatcher.release()
            apart = Evaluator(Dispatcher(self._monitor), self._monitor)
            self._last_apart = key, [z for _, z in apart.at_design(problem, x, tolerance)]
        return self._last_apart[1]

    def runnable(self, dispatches: Sequence[Dispatch], lots: Mapping[Slot, Lot]) -> list[Floats]:
        """Each year's flows without simultaneous charge and discharge, and in whole `lots`."""

        def repaired(dispatch: Dispatch) -> Floats:
            windows = self.dispatcher.windows(dispatch.block.subproblem, dispatch.block.key)
            return runnable_flows(dispatch, lots, windows, self._monitor)

        work = [partial(repaired, dispatch) for dispatch in dispatches]
        return self.dispatcher.each([dispatch.block for dispatch in dispatches], work)

    def _with_wear(self, job: Job) -> Block:
        block = job.block
        if block.meters is None:
            return block
        priced = replace(block, steering=block.steering + job.wear_price @ block.meters)
        if job.wear_budget is None:
            return priced
        plain, count = block.subproblem, len(block.in_service)
        if plain not in self._budgeted:
            matrix = plain.matrix.with_budgets(block.meters)
            self._budgeted[plain] = Subproblem(matrix).related_to(self._budgeted.get(plain.family))
        # The budgets' columns stand between those of the capacities and of the ceilings.
        series = {
            column if column < count else column + len(block.meters): values
            for column, values in block.data.series.items()
        }
        data = YearData(self._budgeted[plain], block.data.cash, series, block.data.identity)
        return replace(priced, data=data)

    def _solved(self, job: Job, block: Block, tolerance: float, is_rough: bool) -> SolvedYear:
        steps, count = block.subproblem.matrix.steps, len(job.in_service)
        given = job.in_service
        if block.meters is not None and job.wear_budget is not None:
            given = np.append(given, job.wear_budget)
        dispatch = self.dispatcher.solve(block, given, tolerance * steps, is_rough=is_rough)
        slopes = np.pad(dispatch.gradient / steps, (0, count + 2 - len(given)))
        intercept = (dispatch.bound - dispatch.gradient @ given) / steps
        plane = np.concatenate([[intercept], slopes[:count], slopes[count:] - job.wear_price])
        wear = block.wear_of(dispatch.flows)
        cost = dispatch.cost / steps - float(job.wear_price @ wear)
        return SolvedYear(job, dispatch, wear, cost, plane)
