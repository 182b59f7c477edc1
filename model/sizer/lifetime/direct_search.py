"""Sizing by trying designs outright, for where the cuts count on what no plant can do.

The linear problem may earn by charging and discharging at once, by importing and exporting at once,
or by bids of any size. What a repaired schedule earns is not concave, and has no cut. But with its
directions and whole bids held, the problem is linear again, and gives the best sizes for them.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.first_sizes import first_sizes
from sizer.lifetime.nearby import Estimate, estimate_near
from sizer.lifetime.search import Search
from sizer.lifetime.valuation import Valuation
from sizer.solve.benders.designs import closest, scaled
from sizer.solve.benders.problem import Problem
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.solve.repair.runnable import discrete_choices

Move = tuple[str, ...]


class DirectSearch:
    """A pattern search in the logarithms of the sizes, from a design that was valued in full."""

    def __init__(
        self, search: Search, known: Valuation, problem: Problem, monitor: Monitor
    ) -> None:
        self._search, self._known, self._problem, self._monitor = search, known, problem, monitor
        self._noise = tuning.WORTH_NOISE * search.slack(known.trial)
        self._worths: dict[bytes, float] = {}
        self._resized: dict[bytes, Floats] = {}
        self._last: tuple[bytes, Estimate] | None = None
        by_asset = defaultdict[str, list[str]](list)
        for size, rule in problem.site.size_rules.items():
            if not problem.is_held(size):
                by_asset[rule.asset].append(size)
        self._assets = [tuple(sizes) for sizes in by_asset.values()]
        every = tuple(size for sizes in self._assets for size in sizes)
        self._moves = list(dict.fromkeys([*self._assets, *((size,) for size in every), every]))

    def best(self) -> Floats:
        """The best design that is found."""
        x = first = self._known.trial.x
        # The worth may have two peaks, so each asset is first tried far smaller and far larger.
        for asset in self._assets:
            far = [scaled(self._problem, x, asset, factor) for factor in tuning.FAR_FACTORS]
            x = max(map(self._climbed, [x, *far]), key=self._worth)
        x = self._refined(x)
        # No step reaches zero or leads away from it, so that is tried last.
        for asset in self._assets:
            without = self._climbed(scaled(self._problem, x, asset, 0.0))
            if not (self._monitor.is_late or self._gains(x, without)):
                x = self._refined(without)
        return x if self._gains(x, first) else first

    def _refined(self, x: Floats) -> Floats:
        for step in tuning.PATTERN_STEPS:
            before = -np.inf
            while self._worth(x) > before + 4 * self._noise:
                before = self._worth(x)
                for move in self._moves:
                    x = self._along(x, move, step)
                x = self._climbed(x)
        return x

    def _along(self, x: Floats, move: Move, step: float) -> Floats:
        for signed in (step, -step):
            start = x
            while self._gains(other := scaled(self._problem, x, move, np.exp(signed)), x):
                x, signed = other, 1.3 * signed
            if x is not start:
                break
        return x

    def _climbed(self, x: Floats) -> Floats:
        """Sizes and schedules chosen in turn. That follows ridges too narrow for steps."""
        while np.isfinite(self._worth(x)) and not self._monitor.is_late:
            if (key := _key(x)) not in self._resized:
                self._resized[key] = self._sizes_for_choices_of(x)
            if not self._gains(self._resized[key], x):
                return max(x, self._resized[key], key=self._worth)
            x = self._resized[key]
        return x

    def _sizes_for_choices_of(self, x: Floats) -> Floats:
        # The plant's problem has the SoH and the costs of wear of the life that was lived.
        problem = self._known.plants[0].problem
        held = dict[int, Floats]()
        for block, flows in self._estimate(x).schedules:
            held |= dict.fromkeys(block.years, discrete_choices(block.data, flows, problem.lots))
        future = replace(self._known.trial.futures[0], problem=problem)
        design = replace(self._problem.design, cost=problem.design.cost)
        # No size may fall by more than half. The held choices were made for the sizes of `x`, and
        # with them the LP may drop a battery that would pay if it were smaller and run otherwise.
        near = replace(design, low=np.maximum(design.low, x / 2))
        try:
            return closest(design, first_sizes(future, near, "highs", self._monitor, held).x)
        except UnsolvedError:
            # Those cells may be too old for the bids of `x`.
            return x

    def _gains(self, other: Floats, x: Floats) -> bool:
        return self._worth(other) > self._worth(x) + self._noise

    def _worth(self, x: Floats) -> float:
        if (key := _key(x)) not in self._worths:
            self._worths[key] = -np.inf if self._monitor.is_late else self._estimate(x).worth
        return self._worths[key]

    def _estimate(self, x: Floats) -> Estimate:
        """Only the last is kept, as schedules take much memory."""
        if self._last is None or self._last[0] != _key(x):
            self._last = _key(x), estimate_near(self._search, self._known, x, is_repaired=True)
        return self._last[1]


def _key(x: Floats) -> bytes:
    return x.round(7).tobytes()
