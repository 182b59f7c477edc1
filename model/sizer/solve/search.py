"""Finding the sizes, and proving how near the optimum they are.

Years are coupled only through the sizes. An interior-point solver takes the whole problem if it is
small or has one distinct year, and otherwise a sample of it. Simplex then dispatches every year in
full, and the duals of those solves correct the sizes and bound what is left to gain.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sizer.arrays import Floats
from sizer.solve.backends import solve_lp
from sizer.solve.cuts import Cuts
from sizer.solve.dispatch import Dispatch, Dispatcher
from sizer.solve.joint import sampled_lp, whole_lp
from sizer.solve.monitor import Monitor
from sizer.solve.one_way import one_way_flows
from sizer.solve.problem import Problem
from sizer.solve.tidy import closest, snapped, trimmed

_SMALL_STEPS = 3000
_WINDOW_STEPS = 168
_SAMPLE_STEPS = 8760
_FIRST_RADIUS = 0.015
_MAX_ROUNDS = 150


@dataclass(frozen=True)
class Design:
    """Capacities with every year dispatched. Money is in year 0, and less is better."""

    x: Floats
    dispatches: list[Dispatch]
    objective: float
    turnover: float
    """The size of the terms that make up the objective, which its rounding scales with."""
    bound: float = -np.inf


class Search:
    """Solves a run of related problems, keeping bases and cuts from one to the next."""

    def __init__(self, solver: str, gap: float, monitor: Monitor) -> None:
        self._solver, self._gap, self._monitor = solver, gap, monitor
        self._dispatcher, self._cuts = Dispatcher(monitor), Cuts()
        self.solver_used = "highs"

    def estimate(self, problem: Problem, effort: float = 1.0) -> Design:
        """Good sizes, fully dispatched; proved if the problem is small enough to take whole."""
        design = problem.design
        if all(
            np.isclose(design.low[c], design.high[c]) for c, _ in problem.size_columns().values()
        ):
            found = self.evaluate(problem, closest(design, design.low))
            return replace(found, bound=found.objective)
        is_whole = _is_small(problem) or (len(problem.blocks) == 1 and effort >= 1)
        if is_whole:
            self._monitor.say("Sizing on every step")
            lp = whole_lp(problem)
        else:
            # As many weeks as there are in a year of hours, whatever the step.
            window = min(_WINDOW_STEPS * problem.steps_per_hour, problem.matrix.steps)
            windows = min(_SAMPLE_STEPS // _WINDOW_STEPS, problem.total_steps // window)
            windows = max(round(windows * effort), 1)
            self._monitor.say(f"Sizing on {windows} sampled weeks")
            lp = sampled_lp(problem, windows, window)
        optimum, self.solver_used = solve_lp(lp, self._solver, self._monitor)
        found = self.evaluate(problem, snapped(design, optimum.x[: len(design.cost)]))
        return replace(found, bound=optimum.bound + problem.constant) if is_whole else found

    def optimise(self, problem: Problem, start: Floats | None = None) -> Design:
        """Sizes proved to be within the gap. A `start` that already is, is kept."""
        best = None if start is None else self.evaluate(problem, closest(problem.design, start))
        if best is None or _is_small(problem):
            fresh = self.estimate(problem)
            is_kept = best and best.objective - fresh.objective <= self._slack(fresh, 1e-3)
            best = replace(best, bound=fresh.bound) if best and is_kept else fresh
        best = self._refined(problem, best)
        smaller = trimmed(problem, best.x, best.dispatches)
        if smaller is not best.x:
            best = replace(self.evaluate(problem, smaller), bound=best.bound)
        return best

    def evaluate(self, problem: Problem, x: Floats) -> Design:
        """Dispatch every year at these capacities."""
        count = len(problem.blocks)
        self._monitor.say(f"Dispatching {count} distinct year{'s' * (count > 1)}")
        dispatches = self._dispatcher.dispatch([(block, x) for block in problem.blocks])
        terms = [problem.constant, *(problem.design.cost * x)]
        for block, dispatch in zip(problem.blocks, dispatches, strict=True):
            self._cuts.add(block, dispatch)
            terms.append(block.weight * dispatch.cost)
        return Design(x, dispatches, float(sum(terms)), float(np.abs(terms).sum()))

    def one_way(self, problem: Problem, design: Design) -> list[Floats]:
        """Each block's dispatch with no step flowing both ways."""
        pairs = list(zip(problem.blocks, design.dispatches, strict=True))
        lanes = min(self._dispatcher.lanes, len(pairs))

        def mend(lane: int) -> list[Floats]:
            return [one_way_flows(*pair, self._monitor) for pair in pairs[lane::lanes]]

        self._monitor.say("Making the schedule one-way")
        by_lane = self._monitor.run([partial(mend, lane) for lane in range(lanes)])
        return [by_lane[index % lanes][index // lanes] for index in range(len(pairs))]

    def _slack(self, design: Design, share: float = 1.0) -> float:
        """How far from the bound is near enough; an NPV near zero has no useful relative gap."""
        return max(share * self._gap * abs(design.objective), 1e-8 * design.turnover, 1e-6)

    def _refined(self, problem: Problem, best: Design) -> Design:
        """Cutting planes in a box around the best sizes, which keeps each warm start short."""
        radius, bound = _FIRST_RADIUS, best.bound
        for _ in range(_MAX_ROUNDS):
            bound = max(bound, self._cuts.bound(problem))
            slack = self._slack(best)
            if best.objective - bound <= slack:
                break
            reach = radius * np.maximum(best.x, max(0.3 * best.x.max(), 1.0))
            step = self._cuts.minimise(problem, best.x - reach, best.x + reach)
            promised = best.objective - step.bound
            if promised <= 0.3 * slack:
                radius *= 2
                continue
            trial = self.evaluate(problem, step.x)
            gained = best.objective - trial.objective
            if gained > 0.5 * promised and (np.abs(step.x - best.x) > 0.99 * reach).any():
                radius *= 2
            elif gained < -promised:
                radius *= 0.6
            best = trial if gained > 0 else best
            self._monitor.say(f"Refining the sizes: within {_share(best, bound)} of the optimum")
        else:
            self._monitor.warn(f"The search for sizes stopped at a gap of {_share(best, bound)}.")
        return replace(best, bound=bound)


def _is_small(problem: Problem) -> bool:
    return problem.total_steps <= _SMALL_STEPS


def _share(design: Design, bound: float) -> str:
    share = (design.objective - bound) / max(abs(design.objective), 1e-9)
    return f"{share:.3%}" if share < 1 else "over 100%"
