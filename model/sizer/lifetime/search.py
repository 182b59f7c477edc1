"""The one search: a level method on the master problem, best first over end-of-life plans.

Each step takes the solution nearest the best one that the cuts say is better by some depth, and
dispatches it. That adds cuts, which every plan shares. If it was better, rainflow counting on its
schedules refreshes the damage that the master problem expects.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.future import Future
from sizer.lifetime.master.problem import Goal, MasterProblem, Promise, Value
from sizer.lifetime.master.rows import FutureRows
from sizer.lifetime.master.sweep import Sweep, moved, rules_out, sweep
from sizer.lifetime.trial import Trial
from sizer.solve.lp.program import Lp
from sizer.solve.monitor import Monitor


class Search:
    """Moves trials towards a goal. Its tolerances are shares of the `gap`."""

    def __init__(self, goal: Goal, gap: float, max_rounds: int, monitor: Monitor) -> None:
        self.goal, self.gap, self._max_rounds, self._monitor = goal, gap, max_rounds, monitor

    def slack(self, trial: Trial) -> float:
        """The gap in money, with a floor, as an NPV near zero has no relative gap."""
        npv, constant = self.goal.worth(trial.value.npvs), trial.futures[0].problem.constant
        if constant < 0 < npv:
            # A saving on a ruinous baseline must not hide what the plant itself costs.
            npv = min(npv, max(abs(npv + constant), tuning.MIN_NPV_SHARE * npv))
        floor = tuning.AGEING_NOISE if trial.is_open else 1e-8
        return max(self.gap * abs(npv), floor * trial.value.turnover, 1e-6)

    def master(self, trial: Trial) -> MasterProblem:
        """The master problem near a trial's centre."""
        return MasterProblem(trial.futures, trial.design, trial.x, self.goal)

    def started(self, futures: Sequence[Future], design: Lp, x: Floats) -> Trial:
        """A trial at some sizes, on the plan that a usual price of wear leads to."""
        trial = Trial(
            tuple(f.started(x) for f in futures), design, x, Value(0.0, np.zeros(len(futures)), 0.0)
        )
        self.dispatch_centre(trial, is_priced=True)
        if trial.is_open:
            # The first sizes did not see ageing, so they are far off.
            capex = self.master(trial).parts[0].battery_capex
            trial.depth = max(trial.depth, tuning.FIRST_DEPTH_OF_CAPEX * capex)
        return trial

    def dispatch_centre(self, trial: Trial, is_priced: bool = False) -> None:
        """Value a trial where it stands, which gives every year a cut.

        At prices, the years take the use that pays, and the plan that this leads to.
        """
        master = self.master(trial)
        self.move(trial, master, sweep(master, master.centre, self.slack(trial), is_priced))
        if is_priced and trial.is_open:
            trial.futures = tuple(future.on_natural_plan(trial.x) for future in trial.futures)
            self.revalue(trial)
        trial.depth = tuning.FIRST_DEPTH * self.slack(trial)

    def revalue(self, trial: Trial) -> None:
        """Take what the cuts say of a trial's centre, which was dispatched under another model."""
        master = self.master(trial)
        trial.value = master.value(master.centre)
        trial.reached, trial.depth = trial.value.worth, tuning.FIRST_DEPTH * self.slack(trial)

    def best(self, first: Trial, share: float, to_beat: float = -np.inf) -> list[Trial]:
        """Every trial that was made, the best first. It stops if none can reach `to_beat`.

        A trial starts without whole units, and takes them once it is nearly settled.
        """
        units, first.design = first.design, replace(first.design, step=None)
        trials, stale, slack = {first.plans: first}, [first], self.slack(first)
        start = replace(first)
        while True:
            near = tuning.NEARLY_SETTLED * slack
            top = max(trials.values(), key=lambda trial: trial.hope(near))
            others = [trial for trial in trials.values() if trial is not top]
            is_beaten = top.promise + 3 * top.gap < to_beat
            is_over = is_beaten or self._monitor.is_late or self.is_spent(top)
            if top in stale:
                stale.remove(top)
                self._rank(top, max(trial.reached for trial in trials.values()))
            elif (top.gap <= near or not top.keeps_plans) and not (top.has_rivals or is_over):
                top.has_rivals = True
                # A plan on which no battery pays says nothing of the other plans.
                origin = top if top.energy >= start.energy / 10 else start
                self._ask_markets(origin)
                new = [rival for rival in self.rivals(origin) if rival.plans not in trials]
                trials |= {rival.plans: rival for rival in new}
                stale += new
            elif top.design.step is not units.step and (top.gap <= slack or is_over):
                top.design, top.reached = units, -np.inf
                self.refresh(top)
            elif top.reached > -np.inf and (top.gap <= share * slack or is_over):
                return [top, *sorted(others, key=lambda trial: -trial.promise)]
            else:
                second = max((trial.hope(near) for trial in others), default=-np.inf)
                self._round(top, max(share * slack, min(top.gap / 4, near)), second)
                stale, slack = others, self.slack(top)

    def improve(self, trial: Trial, tolerance: float, least_gain: float = 0.0) -> None:
        """Step until a trial is settled to some money. It does not move for under `least_gain`."""
        master, promise = self.refresh(trial)
        while not (trial.gap <= tolerance or self.is_spent(trial)):
            if trial.reached > -np.inf and self._monitor.is_late:
                return
            master, promise = self._step(trial, master, promise, tolerance, least_gain)
            if trial.futures[0].is_whole:
                self._monitor.report(gap=trial.gap / max(abs(trial.value.npvs).max(), 1e-9))

    def is_spent(self, trial: Trial) -> bool:
        """Whether it has had all the steps that it may."""
        most = tuning.STEPS_PER_ROUND * self._max_rounds if trial.is_open else tuning.MAX_STEPS
        return trial.steps >= most and trial.reached > -np.inf

    def refresh(self, trial: Trial) -> tuple[MasterProblem, Promise]:
        """Solve a trial's master problem near its centre."""
        master = self.master(trial)
        promise = master.promise()
        trial.promise, trial.keeps_plans = min(promise.worth, trial.ceiling), promise.keeps_plans
        if trial.is_open and trial.reached > -np.inf:
            # The centre may have owed its value to fewer cuts, or an earlier guess at the damage.
            now = master.value(master.centre)
            trial.reached = min(trial.reached, now.worth + now.penalty)
            trial.reached -= 2 * max(trial.reached - trial.promise, 0)
        return master, promise

    def follow(self, trial: Trial, to_beat: float = -np.inf) -> tuple[MasterProblem, Promise]:
        """Move a trial to its master problem's optimum, with no dispatch.

        That is the convex-concave procedure: the tangents follow for as long as it could matter.
        """
        for _ in range(tuning.MAX_TANGENT_MOVES):
            last, (master, promise) = trial.promise, self.refresh(trial)
            trial.x = master.x_of(promise.v)
            trial.futures = _all_towards(master, promise)
            behind = to_beat - trial.promise if to_beat > -np.inf else 0.0
            if abs(trial.promise - last) <= max(self.slack(trial), behind / 5):
                break
        return master, promise

    def settle(self, trial: Trial, slacks: float) -> tuple[MasterProblem, Promise]:
        """Move a trial no further than it must to be some slacks short of its promise.

        The optimum itself may lie where no year was dispatched, and the cuts are too kind.
        """
        master, promise = self.refresh(trial)
        if not promise.keeps_plans:
            return self.follow(trial)
        promise = promise._replace(v=master.nearest(promise.worth - slacks * self.slack(trial)))
        trial.futures = _all_towards(master, promise)
        return master, promise

    def _rank(self, trial: Trial, to_beat: float) -> None:
        """Bring a trial's promise up to date with the cuts of the others."""
        if trial.reached > -np.inf or trial.centre or not trial.is_open:
            self.refresh(trial)
            return
        scout = replace(trial, promise=np.inf)
        master, _ = self.follow(scout, to_beat)
        at_stake = max(
            part.battery_capex * part.future.misfit**2
            for part in master.parts
            if part.future.course
        )
        is_exact = trial.futures[0].model.surrogate.is_exact
        trial.promise = scout.promise
        share = tuning.SHORT_YEAR_DOUBT if is_exact else tuning.DOUBT
        trial.doubt = 2 * self.slack(trial) + share * at_stake

    def _ask_markets(self, trial: Trial) -> None:
        """Dispatch once with free wear, so that no plan counts on more use than can be had."""
        courses = [f.course for f in trial.futures if f.course and f.model.cells.policy.acts_on_soh]
        if not trial.is_open or all(np.isfinite(course.most_use[0]).all() for course in courses):
            return
        free = [f.with_course(price=0 * f.course.price) if f.course else f for f in trial.futures]
        master = MasterProblem(free, trial.design, trial.x, self.goal)
        found = sweep(master, master.centre, self.slack(trial), is_priced=True)
        trial.futures = tuple(
            future.with_course(most_use=np.nan_to_num(count.use, nan=np.inf)) if count else future
            for future, (_, _, count) in zip(trial.futures, found.futures, strict=True)
        )
        self.refresh(trial)

    def rivals(
        self,
        trial: Trial,
        factors: Sequence[float] = tuning.PLAN_USE_FACTORS,
        has_neighbours: bool = True,
    ) -> list[Trial]:
        """Trials on nearby plans, and on those that result if the use is scaled by `factors`."""
        found = []
        for index, future in enumerate(trial.futures):
            for plan in future.other_plans(trial.x, factors, has_neighbours):
                assert future.course is not None
                futures = list(trial.futures)
                futures[index] = replace(future, course=future.course.on_plan(plan))
                found.append(trial.restarted(futures, replace(trial.design, step=None)))
        return found

    def _round(self, trial: Trial, tolerance: float, second: float) -> None:
        """A few steps, or fewer if the trial that hopes for `second` overtakes it."""
        master, promise = self.refresh(trial)
        for _ in range(tuning.STEPS_PER_ROUND):
            master, promise = self._step(trial, master, promise, tolerance)
            if (
                trial.gap <= tolerance
                or trial.promise < second
                or not (trial.keeps_plans or trial.has_rivals)
            ):
                break
        trial.note_round()

    def _step(
        self,
        trial: Trial,
        master: MasterProblem,
        promise: Promise,
        tolerance: float,
        least_gain: float = 0.0,
    ) -> tuple[MasterProblem, Promise]:
        slack, gap = self.slack(trial), max(trial.promise - trial.reached, 0)
        trial.steps += 1
        if trial.reached == -np.inf or trial.value.penalty > tuning.FIRST_DEPTH * slack:
            # The nearest point that keeps to the plan, and is worth as much as the centre.
            wanted = trial.value.worth + trial.value.penalty + slack
            level = min(wanted, trial.promise - max(slack, (wanted - trial.promise) / 4))
            level, trial.depth = max(level, trial.promise - 0.4 * gap), np.inf
        else:
            least = min(
                tuning.MIN_LEVEL_DEPTH * max(slack, tolerance, 10 * trial.resolution),
                (1 - 1e-6) * gap,
            )
            trial.depth = max(min(trial.depth, tuning.MAX_LEVEL_GAP_SHARE * gap), least)
            level = trial.reached + trial.depth
        v = master.nearest(level)
        if trial.design.step is None:
            v = master.not_too_gentle(v)
        is_costly = trial.futures[0].is_whole and trial.reached > -np.inf
        before, gained = trial.promise, 0.0
        if not (is_costly and rules_out(master, v, slack, trial.reached + least_gain)):
            found = sweep(master, v, slack)
            gained = found.value.worth - trial.reached
        if np.isfinite(gained):
            trial.depth *= 2.5 if gained > 0.5 * trial.depth else 0.8 if gained > 0 else 0.5
        if is_moved := gained > least_gain:
            self.move(trial, master, found, promise)
        master, promise = self.refresh(trial)
        trial.drift = abs(trial.promise - before) / 3 if is_moved and trial.is_open else 0.0
        return master, promise

    def move(
        self, trial: Trial, master: MasterProblem, found: Sweep, promise: Promise | None = None
    ) -> None:
        """Make a dispatched solution the trial's centre."""
        trial.x, futures = found.x, []
        # Ever smaller corrections, so that the noise of a short year dies out.
        share = 1 / (1 + tuning.REFRESH_DAMPING * trial.steps) if trial.centre else 1.0
        for index, (part, dispatched) in enumerate(zip(master.parts, found.futures, strict=True)):
            future = _towards(part, dispatched.v, promise.prices[index]) if promise else part.future
            futures.append(moved(part, future, found.x, dispatched, share))
        trial.futures, trial.centre = tuple(futures), found
        trial.value, trial.reached = found.value, found.value.worth


def _all_towards(master: MasterProblem, promise: Promise) -> tuple[Future, ...]:
    parts = zip(master.parts, master.split(promise.v), promise.prices, strict=True)
    return tuple(_towards(part, local, prices) for part, local, prices in parts)


def _towards(part: FutureRows, v: Floats, prices: Floats) -> Future:
    """Move a course towards a solution's use; not all the way, as a far tangent misleads."""
    future, course = part.future, part.future.course
    if course is None or not future.is_open:
        return future
    use, tangent = part.use_at(v), part.tangent
    is_open = (np.arange(len(use)) >= len(course.lived))[:, None]
    return future.with_course(
        use=np.clip(use, course.use / 2, 2 * course.use + tuning.LEAST_USE_SCALE),
        price=np.where(is_open, np.maximum(prices, 0), course.price),
        tangents=(tangent, *course.tangents)[: tuning.TANGENTS_KEPT],
    )
