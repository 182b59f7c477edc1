"""Sizing by trying designs outright, for where the cuts count on what no plant can do.

The linear problem may earn by charging and discharging at once, by importing and exporting at once,
or by bids of any size. What a repaired schedule earns is not concave, and has no cut.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.solve.benders.designs import scaled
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
            far = (scaled(self._problem, x, asset, factor) for factor in tuning.FAR_FACTORS)
            x = max([x, *far], key=self._value)
        x = self._refined(x)
        # No step leads away from zero, so that is tried last.
        for asset in self._assets:
            if self._value(without := scaled(self._problem, x, asset, 0.0)) > self._value(x):
                x = self._refined(without)
        return x

    def _value(self, x: Floats) -> float:
        if (key := x.round(7).tobytes()) not in self._known:
            self._known[key] = -np.inf if self._monitor.is_late else self._worth(x)
        return self._known[key]

    def _refined(self, x: Floats) -> Floats:
        for step in self._steps:
            before = -np.inf
            while self._value(x) > before + 4 * self._noise:
                before = self._value(x)
                for move in self._moves:
                    x = self._along(x, move, step)
        return x

    def _along(self, x: Floats, move: Move, step: float) -> Floats:
        for signed in (step, -step):
            start = x
            while True:
                other = scaled(self._problem, x, move, np.exp(signed))
                if self._value(other) <= self._value(x) + self._noise:
                    break
                x, signed = other, 1.3 * signed
            if x is not start:
                break
        return x
