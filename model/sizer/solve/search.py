"""Finding the sizes, and proving how near the optimum they are.

Years are coupled only through the sizes. An interior-point solver takes the whole problem if it is
small or has one distinct year, and otherwise a sample of it. Simplex then dispatches every year in
full, and the duals of those solves correct the sizes and bound what is left to gain.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.solve.backends import require_solver, solve_lp
from sizer.solve.dispatch import lane_count
from sizer.solve.evaluate import Design, Evaluator
from sizer.solve.joint import sampled_lp, whole_lp
from sizer.solve.monitor import Monitor
from sizer.solve.one_way import one_way_flows
from sizer.solve.problem import Problem
from sizer.solve.refine import Refinement
from sizer.solve.sample import choose_windows
from sizer.solve.tidy import closest, snapped, trimmed

_SMALL_STEPS = 3000
# Past this an interior point takes longer than sampling and cuts, as its iterations grow too.
_WHOLE_STEPS = 40_000
_WINDOW_H = 96
_SAMPLE_STEPS, _ROUGH_WINDOWS = 8760, 20


@dataclass(frozen=True)
class Settings:
    """How hard to try."""

    solver: str
    gap: float
    max_iterations: int
    quick: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.gap < 1:
            raise InputError(f"gap: must be a fraction between 0 and 1, not {self.gap}.")
        if self.max_iterations < 1:
            raise InputError(f"max_iterations: must be 1 or more, not {self.max_iterations}.")
        require_solver(self.solver)


class Search:
    """Solves a run of related problems, keeping bases and cuts from one to the next."""

    def __init__(self, settings: Settings, monitor: Monitor) -> None:
        self.settings, self._monitor = settings, monitor
        self._evaluator = Evaluator(monitor)
        self.solver_used = "highs"

    def estimate(self, problem: Problem, is_rough: bool = False) -> Design:
        """Good sizes, fully dispatched; proved if the problem is small enough to take whole."""
        design = problem.design
        columns = [column for column, _ in problem.size_columns().values()]
        if np.allclose(design.low[columns], design.high[columns], rtol=1e-9, atol=0):
            found = self.evaluate(problem, closest(design, design.low))
            return replace(found, bound=found.objective)
        is_rough = is_rough or self.settings.quick
        is_one_year = len(problem.blocks) == 1 and problem.total_steps <= _WHOLE_STEPS
        is_whole = _is_small(problem) or (is_one_year and not is_rough)
        if is_whole:
            self._monitor.say("Sizing on every step")
            lp = whole_lp(problem)
        else:
            steps = min(_WINDOW_H * problem.steps_per_hour, problem.matrix.steps)
            count = _ROUGH_WINDOWS if is_rough else max(_SAMPLE_STEPS // steps, 2 * _ROUGH_WINDOWS)
            count = min(count, problem.total_steps // steps)
            self._monitor.say(f"Sizing on {count} sampled stretches of time")
            lp = sampled_lp(problem, choose_windows(problem, count, steps))
        optimum, self.solver_used = solve_lp(lp, self.settings.solver, self._monitor)
        found = self.evaluate(problem, snapped(design, optimum.x[: len(design.cost)]))
        return replace(found, bound=optimum.bound + problem.constant) if is_whole else found

    def optimise(self, problem: Problem, start: Floats | None = None) -> Design:
        """Sizes proved to be within the gap, unless quick. A `start` that is, stays."""
        best = None if start is None else self.evaluate(problem, closest(problem.design, start))
        if best is None or _is_small(problem):
            fresh = self.estimate(problem)
            is_kept = best and best.objective - fresh.objective <= self._slack(fresh, 1e-3)
            best = replace(best, bound=fresh.bound) if best and is_kept else fresh
        if not self.settings.quick:
            best = Refinement(problem, best, self._slack, self._evaluator, self._monitor).run()
        smaller = trimmed(problem, best.x, best.dispatches)
        if smaller is not best.x:
            best = replace(self.evaluate(problem, smaller), bound=best.bound)
        return best

    def evaluate(self, problem: Problem, x: Floats) -> Design:
        """Dispatch every year at these capacities."""
        return self._evaluator.evaluate(problem, x)

    def one_way(self, problem: Problem, design: Design) -> list[Floats]:
        """Each block's dispatch with no step flowing both ways."""
        pairs = list(zip(problem.blocks, design.dispatches, strict=True))
        lanes = min(lane_count(), len(pairs))

        def mend(lane: int) -> list[Floats]:
            return [one_way_flows(*pair, self._monitor) for pair in pairs[lane::lanes]]

        self._monitor.say("Making the schedule one-way")
        by_lane = self._monitor.run([partial(mend, lane) for lane in range(lanes)])
        return [by_lane[index % lanes][index // lanes] for index in range(len(pairs))]

    def _slack(self, design: Design, share: float = 1.0) -> float:
        """How far from the bound is near enough; an NPV near zero has no useful relative gap."""
        return max(share * self.settings.gap * abs(design.objective), 1e-8 * design.turnover, 1e-6)


def _is_small(problem: Problem) -> bool:
    return problem.total_steps <= _SMALL_STEPS
