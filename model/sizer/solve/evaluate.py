"""The exact objective of given capacities, keeping what each dispatch teaches about others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Floats
from sizer.solve.cuts import Cuts
from sizer.solve.dispatch import Dispatch, Dispatcher
from sizer.solve.monitor import Monitor
from sizer.solve.problem import Block, Problem


@dataclass(frozen=True)
class Design:
    """Capacities with every year dispatched. Money is in year 0, and less is better."""

    x: Floats
    dispatches: list[Dispatch]
    objective: float
    turnover: float
    """The size of the terms that make up the objective, which its rounding scales with."""
    bound: float = -np.inf


class Evaluator:
    """A dispatcher whose every solve leaves a cut."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._dispatcher = monitor, Dispatcher(monitor)
        self.cuts = Cuts()

    def dispatch(self, blocks: Sequence[Block], x: Floats) -> list[Dispatch]:
        """Some of the years at these capacities."""
        dispatches = self._dispatcher.dispatch(blocks, x)
        for block, dispatch in zip(blocks, dispatches, strict=True):
            self.cuts.add(block, dispatch)
        return dispatches

    def evaluate(self, problem: Problem, x: Floats) -> Design:
        """Every year at these capacities."""
        count = len(problem.blocks)
        self._monitor.say(f"Dispatching {count} distinct year{'s' * (count > 1)}")
        dispatches = self.dispatch(problem.blocks, x)
        terms = [problem.constant, *(problem.design.cost * x)]
        terms += [b.weight * d.cost for b, d in zip(problem.blocks, dispatches, strict=True)]
        return Design(x, dispatches, float(sum(terms)), float(np.abs(terms).sum()))
