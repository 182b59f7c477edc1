"""The best design on the surrogate, from which `outcome.py` goes on to the whole life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.correction import previewed
from sizer.lifetime.first_sizes import first_sizes
from sizer.lifetime.master.future import BATTERY, Future, Restriction, SiteModel
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.lifetime.valuation import Valuation, revalued
from sizer.network.assumptions import Assumptions
from sizer.solve.benders.designs import closest_if_any, drop_negligible_sizes
from sizer.solve.lp.program import Lp
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings


@dataclass(frozen=True)
class Proposal:
    """What a search on the surrogate found, before its years are dispatched in full."""

    trials: list[Trial]
    """One for each end-of-life plan, the best first."""
    start: Valuation | None = None
    """The plant of a what-if's base case, at the what-if's costs."""

    @property
    def best(self) -> Trial:
        return self.trials[0]

    @property
    def sizes(self) -> dict[str, float]:
        return self.best.futures[0].problem.sizes(self.best.x)


class Loop:
    """Proposes designs for some futures, any number of times and among any sizes.

    `precedents` are the plants of a site with the same years, and other costs or finance.
    """

    def __init__(
        self,
        models: Sequence[SiteModel],
        goal: Goal,
        settings: Settings,
        monitor: Monitor,
        precedents: Sequence[Valuation] = (),
    ) -> None:
        self.models, self.settings, self.monitor = models, settings, monitor
        gap = max(model.gap for model in models)
        self.search = Search(goal, gap, settings.max_iterations, monitor)
        self.is_exact = all(model.surrogate.is_exact for model in models)
        self.solver, self._precedents = "highs", precedents

    def propose(
        self, like: Assumptions, restrict: Restriction | None = None, to_beat: float = -np.inf
    ) -> Proposal:
        """The best design with the assets of `like`. It stops if it cannot reach `to_beat`."""
        self.monitor.say("Sizing", 0.1)
        futures = [model.future(like, restrict) for model in self.models]
        design = _with_some_cells(futures[0])
        if restrict is None and (start := self._precedent(futures[0], design)):
            return replace(self.resumed(start, to_beat), start=start)
        trial = self._first_trial(futures, design)
        has_choice = trial.is_open or not futures[0].problem.is_given
        if has_choice and not self.is_exact:
            trial = self._previewed(trial, to_beat)
        return self.searched(trial, to_beat)

    def resumed(self, known: Valuation, to_beat: float = -np.inf) -> Proposal:
        """Search on from a design whose whole life has corrected the surrogate."""
        trial = known.trial.reopened()
        self.search.revalue(trial)
        return self.searched(trial, to_beat)

    def searched(self, trial: Trial, to_beat: float = -np.inf) -> Proposal:
        """Search on from a trial."""
        trials = self.search.best(trial, self.share_of_gap(trial), to_beat)
        if not self.is_exact and len(self.models) == 1 and not trial.futures[0].problem.has_target:
            self.monitor.found(float(trials[0].value.npvs[0]), is_checked=False)
        best = trials[0]
        if best.is_open and best.promise >= to_beat and not (self.is_exact or self.settings.quick):
            best = self._centred(best)
        return Proposal([self._tidied(best), *trials[1:]])

    def share_of_gap(self, trial: Trial) -> float:
        """Where a search stops. A small linear problem's optimum is found exactly."""
        if trial.is_open:
            return tuning.SEARCH_GAP_SHARE
        return tuning.EXACT_GAP_SHARE if self.is_exact else tuning.CENTRING_GAP_SHARE

    def _precedent(self, future: Future, design: Lp) -> Valuation | None:
        """The known plant with the same assets at this site's costs, if its limits allow it."""
        for known in self._precedents:
            x, assumed = known.trial.x, known.trial.futures[0].assumed
            if assumed.left_out != future.assumed.left_out or known.plants[0].problem.has_target:
                continue
            allowed = closest_if_any(design, x)
            if allowed is not None and np.allclose(allowed, x):
                return revalued(self.search, known, future, design)
        return None

    def _first_trial(self, futures: Sequence[Future], design: Lp) -> Trial:
        first = first_sizes(futures[0], design, self.settings.solver, self.monitor)
        self.solver = first.solver or self.solver
        trial = self.search.started(futures, design, first.x)
        if first.bound is not None and self._is_whole_problem(trial):
            assert trial.centre is not None
            years = trial.centre.futures[0].years
            dispatch = sum(year.job.block.weight * year.dispatch.cost for year in years)
            trial.ceiling = trial.reached + max(
                float(design.cost @ first.x) + dispatch - first.bound, 0
            )
        return trial

    def _is_whole_problem(self, trial: Trial) -> bool:
        """Whether the first sizes' linear problem had the goal and the tax of the master's."""
        goal = self.search.goal
        if len(trial.futures) > 1 or goal.hurdle_rate is not None or goal.capex_premium:
            return False
        assert trial.centre is not None
        part, solution = self.search.master(trial).parts[0], trial.centre.futures[0].v
        return trial.design.step is None and part.is_taxed_at_once(solution)

    def _previewed(self, trial: Trial, to_beat: float) -> Trial:
        """Search roughly, and correct the surrogate there against a few whole years."""
        search, design = self.search, trial.design
        continuous = replace(trial, design=replace(design, step=None))
        rough = search.best(continuous, tuning.NEARLY_SETTLED / 2, to_beat)[0]
        futures = list(rough.futures)
        if rough.promise >= to_beat and not self.monitor.is_late:
            self.monitor.say("Correcting the surrogate against whole years", 0.2)
            futures = previewed(search.master(rough), rough.x, search.slack(rough))
        trial = rough.restarted(futures, design)
        search.revalue(trial)
        return trial

    def _centred(self, trial: Trial) -> Trial:
        """With the sizes that are to be proved at their very best for the battery and its life.

        Any slope that is left there takes whole years to bound, which cost far more than these.
        """
        problem = replace(trial.futures[0].problem, design=trial.design)
        problem = problem.holding({size: problem.sizes(trial.x)[size] for size in BATTERY})
        if problem.is_given or problem.has_target:
            return trial
        held = trial.restarted([future.closed(trial.x) for future in trial.futures], problem.design)
        self.search.revalue(held)
        before = held.reached
        self.search.improve(held, tuning.CENTRING_GAP_SHARE * self.search.slack(held))
        return replace(trial, x=held.x, reached=trial.reached + held.reached - before)

    def _tidied(self, trial: Trial) -> Trial:
        """Without sizes that are barely above their minimum, if that costs next to nothing."""
        problem = replace(trial.futures[0].problem, design=trial.design)
        if (x := drop_negligible_sizes(problem, trial.x)) is None:
            return trial
        other = replace(trial, x=x)
        self.search.dispatch_centre(other)
        return other if other.reached >= trial.reached - self.search.slack(trial) / 2 else trial


def _with_some_cells(future: Future) -> Lp:
    """The limits on the design. Cells have no course at no size, so "none" competes by itself."""
    design = future.problem.design
    if not future.model.ages(future.assumed) or design.low[future.battery_columns].any():
        return design
    low, energy = design.low.copy(), future.battery_columns[1]
    low[energy] = min(tuning.LEAST_ENERGY, design.high[energy])
    some = replace(design, low=low)
    return design if closest_if_any(some, low) is None else some
