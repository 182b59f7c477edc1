"""The surrogate: every year of the life, each cut down to a few representative periods."""

from dataclasses import replace

import numpy as np

from sizer.arrays import Ints
from sizer.solve import tuning
from sizer.solve.benders.periods import Periods, at_steps, choose_periods, joined
from sizer.solve.benders.problem import Block, Problem, YearData
from sizer.solve.benders.subproblem import Subproblem


class Surrogate:
    """Shortens the blocks of any of one site's problems. A small site is its own surrogate."""

    def __init__(self, problem: Problem, days: Ints, is_allowed: bool = True) -> None:
        blocks = problem.blocks
        is_large = is_allowed and not problem.is_small
        chosen = choose_periods(blocks, days) if is_large else None
        self.is_exact = chosen is None
        self._periods = {
            year: periods
            for block, periods in zip(blocks, chosen or (), strict=False)
            for year in block.years
        }
        self._subproblems: dict[tuple[Subproblem, int], Subproblem] = {}
        self._data: dict[tuple[Subproblem, bytes, int], YearData] = {}

    def periods(self, block: Block) -> Periods:
        """The steps of the whole year that each period of the shortened block has, in its order."""
        return [period for part in self._parts(block) for period in part]

    def shortened(self, block: Block) -> Block:
        """A block on its representative periods, with the present value of the whole."""
        if self.is_exact:
            return block
        whole, steps = block.subproblem, np.concatenate(self.periods(block))
        key = whole, block.data.identity, block.key
        if (whole, block.key) not in self._subproblems:
            matrix = joined(whole.matrix, self._parts(block))
            self._subproblems[whole, block.key] = Subproblem(matrix)
        if key not in self._data:
            self._data[key] = YearData(
                self._subproblems[whole, block.key],
                at_steps(whole.matrix, block.data.cash, steps),
                {column: series[steps] for column, series in block.data.series.items()},
                b"periods %d " % block.key + block.data.identity,
            )
        weights = block.year_weights * whole.matrix.steps / len(steps)
        return replace(block, data=self._data[key], year_weights=weights)

    def _parts(self, block: Block) -> list[Periods]:
        """Groups that are solved apart, as a pivot costs more in a longer problem."""
        periods = self._periods[block.key]
        count = max(len(periods) // tuning.PERIODS_PER_PART, 1)
        return [periods[first::count] for first in range(count)]
