"""Dispatching a design's whole life: each year in turn, at the SoH that the years before left.

Before each year the master problem plans the rest of the life anew, from the true damage so far.
Each whole year also corrects its own surrogate, for any search that follows.
"""

from dataclasses import replace

import numpy as np

from sizer.ageing.cells import Cells
from sizer.ageing.models import Stress
from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.correction import corrected
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.master.sweep import year_tolerance
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.lifetime.year_dispatch import Aim, LivedYear, Try, YearDispatch
from sizer.solve.benders.designs import off_kinks
from sizer.solve.benders.evaluate import Job
from sizer.solve.monitor import Monitor


class LifeDispatch:
    """One pass over the years of one future of a trial."""

    def __init__(self, search: Search, trial: Trial, index: int, monitor: Monitor) -> None:
        self.future, self._x, self._monitor = trial.futures[index], trial.x, monitor
        self._model, self._evaluator = self.future.model, self.future.model.evaluator
        self._is_exact = self._model.surrogate.is_exact
        self._tolerance = year_tolerance(self.future, search.slack(trial))
        self._beside = off_kinks(self.future.problem.relaxed().design, trial.x)
        # Each future does best by itself once the sizes are given.
        goal = search.goal if len(trial.futures) == 1 else Goal()
        self._search = Search(goal, search.gap, 1, monitor)
        design = replace(trial.design, low=trial.x, high=trial.x, step=None)
        free = np.full(len(design.row_low), np.inf)
        self._start = replace(
            trial.restarted([self.future], replace(design, row_low=-free, row_high=free)),
            value=trial.value._replace(npvs=trial.value.npvs[[index]]),
        )

    def run(self, tries_budgets: bool) -> list[LivedYear]:
        """By block. Afterwards `future` holds the life that was lived, and the corrections.

        With `tries_budgets`, each short year is also tried with more and less wear than planned.
        """
        if self.future.course:
            return self._run_ageing(tries_budgets)
        found = list[LivedYear]()
        for year, flows in self._evaluator.at_design(self.future.problem, self._x, self._tolerance):
            found.append(LivedYear(year, flows))
            self.future, _ = corrected(self.future, year, self._x, self._beside)
            self._say(len(found))
        return found

    def _say(self, done: int) -> None:
        count = len(self.future.problem.blocks)
        if done < count and count > 1 and not self._is_exact:
            self._monitor.say(f"Dispatching year {done + 1} of {count}", 0.4 + 0.4 * done / count)

    def _run_ageing(self, tries_budgets: bool) -> list[LivedYear]:
        cells, found, earlier = self._model.cells, list[LivedYear](), self.future.counted
        if earlier is None:
            earlier = self.future.previewed
        has_strayed = False
        slacks = tuning.BUDGET_LEEWAY if tries_budgets else tuning.SEARCH_GAP_SHARE
        for index in range(len(self.future.problem.blocks)):
            self._say(index)
            job, aim, soh = self._planned(index, cells, has_strayed, slacks)
            year = YearDispatch(self.future, self._x, index, cells, self._tolerance)
            if not self._is_exact and cells.installed[0] and (found or earlier is not None):
                soh = _expected_soh(year, found, earlier)
            if tries_budgets and job.wear_budget is not None:
                job = replace(job, wear_budget=year.best_budget(job, aim, soh))
            settled = year.settled(job, aim, soh)
            found.append(settled.lived)
            has_strayed = self._note(index, cells, settled)
            cells = settled.after
        assert self.future.course is not None
        self.future = replace(self.future, counted=self.future.course.lived)
        return found

    def _planned(
        self, index: int, cells: Cells, has_strayed: bool, slacks: float
    ) -> tuple[Job, Aim, float]:
        """The year's job at full health, where it should end, and its expected mid-year SoH."""
        trial, search = self._start.restarted([self.future]), self._search
        master, promise = search.settle(trial, slacks) if self._is_exact else search.follow(trial)
        if has_strayed or not promise.keeps_plans:
            for rival in search.rivals(trial):
                planned = search.follow(rival, to_beat=trial.promise)
                if rival.promise > trial.promise:
                    trial, (master, promise) = rival, planned
        (self.future,), (part,) = trial.futures, master.parts
        course = self.future.course
        assert course is not None
        use, block = part.use_at(master.split(promise.v)[0]), self.future.problem.blocks[index]
        health = part.tangent.predicted(self.future.damage(self._x, use))
        job = Job(block, block.mapping @ self._x, course.price[index])
        if self._is_exact and block.meters is not None:
            is_free = course.asks_for_most(use)[index]
            job = Job(
                block, job.in_service, wear_budget=np.where(is_free, tuning.MAX_USE, use[index])
            )
        can_steer = block.meters is not None and cells.installed[0] > 0
        is_decisive = _is_decisive(cells, index, len(use))
        aim, limit = Aim(), cells.policy.soh_limit or 0.0
        if can_steer and is_decisive:
            is_tight = abs(health.soh_end[index] - limit) <= 5 * tuning.TRIGGER_MARGIN
            aim = Aim(high=limit) if index + 1 in course.plan else Aim(low=limit)
            aim = aim._replace(target=limit if is_tight else None)
        return job, aim, float(health.soh[index])

    def _note(self, index: int, cells: Cells, aged: Try) -> bool:
        """Add a year to the course that has been lived. True if it did not end as planned."""
        solved, counted = aged.lived.solved, aged.lived.use
        assert counted is not None
        self.future, used = corrected(self.future, solved, self._x, self._beside, counted)
        course = self.future.course
        assert course is not None
        use, price = course.use.copy(), course.price.copy()
        use[index] = np.nan_to_num(used)
        if solved.job.wear_budget is None:
            price[index] = solved.job.wear_price
        lived = np.vstack([course.lived, counted.stress])
        damage, battery = course.damage, self._x[self.future.battery_columns]
        if cells.installed[0]:
            on_surrogate = counted.stress - self.future.correction.damage[index]
            damage = damage.through(index, use[index], battery, on_surrogate)
        self.future = self.future.with_course(use=use, price=price, lived=lived, damage=damage)
        is_decisive = _is_decisive(cells, index, len(use))
        if not is_decisive or bool(aged.year.past_soh_limit[0]) == (index + 1 in course.plan):
            return False
        self.future = self.future.on_natural_plan(self._x)
        return True


def _expected_soh(year: YearDispatch, found: list[LivedYear], earlier: Floats | None) -> float:
    """A whole year is more like the one before it than like its own few periods.

    `earlier` is the damage by year when this life was last dispatched or previewed.
    """
    if not found:
        assert earlier is not None
        return float(year.cells.soh(Stress(*earlier[0]), 0.5)[0])
    assert found[-1].use is not None
    stress = np.array(found[-1].use.stress)
    if earlier is not None:
        stress = np.maximum(stress + earlier[year.index] - earlier[year.index - 1], 0)
    # Cells that turn out a little healthier need no second solve, so err on that side.
    margin = min(year.spare_soh(found[-1].solved) / 2, tuning.SOH_TOLERANCE * 10)
    return float(year.cells.soh(Stress(*stress), 0.5)[0]) - margin


def _is_decisive(cells: Cells, index: int, years: int) -> bool:
    """Whether the SoH at a year's end decides what becomes of the cells."""
    return cells.policy.acts_on_soh and index + 1 < years and not cells.is_due_after(index + 1)[0]
