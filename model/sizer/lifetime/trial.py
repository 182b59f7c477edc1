"""The state of a search on one end-of-life plan."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.fade import Plan
from sizer.lifetime.master.future import Future
from sizer.lifetime.master.problem import Value
from sizer.lifetime.master.sweep import Sweep
from sizer.solve.lp.program import Lp


@dataclass(eq=False)
class Trial:
    """The search on one plan for each future: its best point so far, and what it may yet reach."""

    futures: tuple[Future, ...]
    design: Lp
    """The limits on the sizes."""
    x: Floats
    value: Value
    """At its last centre; at first, that of the trial that it started from."""
    reached: float = -np.inf
    promise: float = np.inf
    ceiling: float = np.inf
    """A bound that is known from elsewhere."""
    centre: Sweep | None = None
    path: list[tuple[Floats, Value, Future]] = field(default_factory=list)
    """Where it and the trials that it started from stood after each round."""
    peak: "Trial | None" = None
    """The best of its own rounds, which later guesses at the damage may have left."""
    keeps_plans: bool = True
    has_rivals: bool = False
    """Whether the plans near its own have been given trials."""
    steps: int = 0
    depth: float = 0.0
    doubt: float = 0.0
    """By how much the promise of a plan that was never dispatched may be too low."""
    drift: float = 0.0
    """How far the last step moved the promise, if the damage was refreshed."""

    @property
    def plans(self) -> tuple[Plan, ...]:
        return tuple(future.course.plan for future in self.futures if future.course)

    @property
    def is_open(self) -> bool:
        """Whether any year's ageing is still to be chosen."""
        return any(future.is_open for future in self.futures)

    @property
    def energy(self) -> float:
        """That of the battery whose ageing is searched, in the matrix's units; else 0."""
        return float(self.x[self.futures[0].battery_columns[1]]) if self.futures[0].course else 0.0

    @property
    def gap(self) -> float:
        """How much is unsettled, in money."""
        gap = max(abs(self.promise - self.reached), self.drift)
        return gap if gap > self.resolution else 0.0

    @property
    def resolution(self) -> float:
        """The least money that the master problem can tell from rounding."""
        return tuning.MASTER_RESOLUTION * self.futures[0].problem.life_weight

    def hope(self, tolerance: float) -> float:
        """Its promise is no bound, and the less sure the further it is from being dispatched."""
        if self.centre is None or not self.is_open:
            return self.promise + self.doubt
        return self.promise + max(self.gap - tolerance, 0) / 4

    def note_round(self) -> None:
        """Keep where it stands, and whether that is its best so far."""
        self.path.append((self.x, self.value, self.futures[0]))
        if self.peak is None or self.value.worth > self.peak.reached:
            self.peak = Trial(self.futures, self.design, self.x, self.value, self.value.worth)

    def reopened(self) -> "Trial":
        """A new search from its design, with every year's use to be chosen again."""
        return self.restarted([future.reopened() for future in self.futures])

    def restarted(self, futures: Sequence[Future] = (), design: Lp | None = None) -> "Trial":
        """A new search from its design, on other futures or within other limits."""
        return Trial(
            tuple(futures) or self.futures,
            design or self.design,
            self.x,
            self.value,
            path=list(self.path),
        )
