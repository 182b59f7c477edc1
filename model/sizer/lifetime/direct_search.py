"""Sizing by trying designs outright, for where the cuts count on what no plant can do.

The linear problem may earn by charging and discharging at once, by importing and exporting at once,
or by bids of any size. What a repaired schedule earns is not concave, and has no cut.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.solve.benders.designs import closest_if_any
from sizer.solve.benders.problem import Problem
from sizer.solve.monitor import Monitor

Move = tuple[str, ...]


class DirectSearch:
    """A pattern search in the logarithms of the sizes. It ignores gains below `noise`."""

    def __init__(
        self, problem: Problem, worth: Callable[[Floats], float], noise: float, monitor: Monitor
    ) -> None:
        self._problem, self._worth, self._noise, self._monitor = problem, worth, noise, monitor
        self._known: dict[bytes, float] = {}
        self._steps = tuning.PATTERN_STEPS + (tuning.TWO_WAY_STEPS if problem.pays_two_way else ())
        by_asset = defaultdict[str, list[str]](list)
        for size, rule in problem.site.size_rules.items():
            if not problem.is_held(size):
                by_asset[rule.asset].append(size)
        self._assets = [tuple(sizes) for sizes in by_asset.values()]
        every = tuple(size for sizes in self._assets for size in sizes)
        self._moves = list(dict.fromkeys([*self._assets, *((size,) for size in every), every]))

    def best(self, x: Floats) -> Floats:
        """The best design that is found from `x`."""
        # The worth may have two peaks, so each asset is first tried far smaller and far larger.
        for asset in self._assets:
            far = (self._scaled(x, asset, factor) for factor in tuning.FAR_FACTORS)
            x = max([x, *far], key=self._value)
        x = self._refined(x)
        # No step leads away from zero, so that is tried last.
        for asset in self._assets:
            if self._value(without := self._scaled(x, asset, 0.0)) > self._value(x):
                x = self._refined(without)
        return x

    def climbed(self, x: Floats, step: float, moves: Sequence[Move]) -> Floats:
        """A design from which none of these moves gains."""
        before = -np.inf
        while self._value(x) > before + 4 * self._noise:
            before = self._value(x)
            for move in moves:
                x = self._along(x, move, step)
        return x

    def _value(self, x: Floats) -> float:
        if (key := x.round(7).tobytes()) not in self._known:
            self._known[key] = -np.inf if self._monitor.is_late else self._worth(x)
        return self._known[key]

    def _refined(self, x: Floats) -> Floats:
        for step in self._steps:
            x = self.climbed(x, step, self._moves)
        return x

    def _along(self, x: Floats, move: Move, step: float) -> Floats:
        for signed in (step, -step):
            start = x
            while True:
                other = self._scaled(x, move, np.exp(signed))
                if self._value(other) <= self._value(x) + self._noise:
                    break
                x, signed = other, 1.3 * signed
            if x is not start:
                break
        return x

    def _scaled(self, x: Floats, move: Move, factor: float) -> Floats:
        """Some sizes multiplied, by one whole unit at least; `x` if that is not allowed."""
        problem, design, sizes = self._problem, self._problem.design, {}
        for size in move:
            column, unit = problem.size_columns()[size]
            wanted = x[column] * factor
            if design.step is not None and (step := design.step[column]):
                wanted = step * round(wanted / step)
                if np.isclose(wanted, x[column]):
                    wanted += step * np.sign(factor - 1)
            sizes[size] = unit * np.clip(wanted, design.low[column], design.high[column])
        found = closest_if_any(problem.holding(sizes).design, x)
        return x if found is None else found
