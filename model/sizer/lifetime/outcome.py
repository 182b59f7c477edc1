"""From a proposal to an answer: value it in full, move it while that pays, and prove its gap."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.direct_search import DirectSearch
from sizer.lifetime.iterations import Row, iteration_rows
from sizer.lifetime.loop import Loop, Proposal
from sizer.lifetime.master.fade import Plan
from sizer.lifetime.master.future import BATTERY
from sizer.lifetime.nearby import other_batteries, trial_at, worth_near
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.lifetime.valuation import Valuation, valued
from sizer.network.assumptions import Assumptions
from sizer.network.ownership import has_generation
from sizer.solve.benders.designs import trim_unused
from sizer.solve.benders.problem import Problem


@dataclass(frozen=True)
class Outcome:
    """The best design that a proposal led to, and how it was found."""

    valuation: Valuation
    room: float
    """The most that other sizes or schedules could add to its worth; infinite if not proved."""
    converged: bool
    iterations: list[Row]
    is_estimate: bool
    plans_compared: int
    others: list[tuple[dict[str, float], float]]
    """The sizes and the NPV of each other design that was valued in full."""
    held: tuple[str, ...]
    """The sizes that were searched, and that `room` does not cover."""
    counts_on_waste: bool
    """The linear problem's own optimum earned by what no plant can do."""

    @property
    def best(self) -> OperatedPlant:
        """The plant, in the first future."""
        return self.valuation.plants[0]


def outcome_of(loop: Loop, proposal: Proposal) -> Outcome:
    """The proved optimum near a proposal."""
    return _Finish(loop, proposal).outcome()


def outcome_at(loop: Loop, sizes: Mapping[str, float], like: Assumptions) -> Outcome:
    """A given design with its own ageing and tax. `like` says which assets are left out."""
    return outcome_of(loop, proposal_at(loop, sizes, like))


def proposal_at(loop: Loop, sizes: Mapping[str, float], like: Assumptions) -> Proposal:
    """The same on the surrogate alone."""
    like = replace(like, colocated=has_generation(sizes))
    return loop.propose(like, lambda problem: problem.unbudgeted().holding(sizes))


def outcome_on_plan(loop: Loop, known: Outcome, plan: Plan) -> Outcome:
    """The same design, with its cells used so that they follow another end-of-life plan."""
    (future,) = known.valuation.trial.reopened().futures
    assert future.course is not None
    trial = known.valuation.trial.restarted([replace(future, course=future.course.on_plan(plan))])
    loop.search.improve(trial, loop.search.slack(trial))
    return outcome_of(loop, Proposal([trial]))


class _Finish:
    """The designs that have been valued in full, starting with a proposal's."""

    def __init__(self, loop: Loop, proposal: Proposal) -> None:
        self._loop, self._search, self._monitor = loop, loop.search, loop.monitor
        self._proposal, self._tried = proposal, list[Valuation]()
        self._converged = not loop.search.is_spent(proposal.best)
        self._is_wasteful = self._tries_budgets = False

    def outcome(self) -> Outcome:
        proposal, is_quick, room = self._proposal, self._loop.settings.quick, np.inf
        if proposal.start is not None:
            self._tried.append(proposal.start)
        is_moved = proposal.start is None or self._promises_more(proposal.best, 1.0)
        if is_moved:
            self._value(proposal.best)
        first = self._best.plants[0]
        # With no penalty yet, a design that misses a target only shows that one is needed.
        if first.assumed.shortfall_price or first.meets_target:
            if is_moved:
                self._search_again()
            self._search_past_waste()
            if not is_quick:
                # A short year has few schedules, to which the master problem is a rough guide.
                if proposal.best.is_open and self._loop.is_exact and self._converged:
                    self._value_peaks()
                    self._value_neighbours(luck=self._try_budgets())
                room = self._prove()
        others = [other for other in self._tried if other is not self._best and other.surplus >= 0]
        best = self._trimmed(self._best)
        is_aged_truly = all(plant.soh_error <= tuning.SOH_TOLERANCE for plant in best.plants)
        rows = iteration_rows(proposal.best, best.plants[0])
        return Outcome(
            valuation=best,
            room=room,
            converged=self._converged and is_aged_truly and not (is_quick and first.uses),
            iterations=rows[-self._loop.settings.max_iterations :],
            is_estimate=is_quick,
            plans_compared=len(proposal.trials) if proposal.best.is_open else 0,
            others=[(other.plants[0].sizes, other.goal.worth(other.npvs)) for other in others],
            held=BATTERY if proposal.best.is_open else (),
            counts_on_waste=self._is_wasteful,
        )

    @property
    def _best(self) -> Valuation:
        return max(self._tried, key=lambda valuation: valuation.rank)

    @property
    def _problem(self) -> Problem:
        """With the limits that the search had."""
        trial = self._best.trial
        return replace(trial.futures[0].problem, design=trial.design)

    def _value(self, trial: Trial) -> Valuation:
        self._tried.append(valued(self._search, trial, self._monitor, self._tries_budgets))
        return self._tried[-1]

    def _value_at(self, known: Valuation, x: Floats) -> Valuation:
        """Other sizes at their own best use of the cells, which need be exact only if they win."""
        trial = trial_at(known, x)
        self._search.dispatch_centre(trial)
        share = self._loop.share_of_gap(trial)
        found = self._value(self._search.best(trial, share, to_beat=known.trial.reached)[0])
        found.trial.design = known.trial.design
        return found

    def _promises_more(self, trial: Trial, slacks: float) -> bool:
        """Whether a trial is worth a further dispatch of the whole life."""
        best = self._best.trial
        return trial.reached > best.reached + slacks * self._search.slack(best)

    def _search_again(self) -> None:
        """Search on what the whole years have shown, until that gains little."""
        search, planned, overstated = self._search, self._proposal.best, 0.0
        for count in range(tuning.MAX_PASSES):
            last, slack = self._tried[-1], search.slack(self._tried[-1].trial)
            near = tuning.NEARLY_SETTLED * slack
            is_short = last.surplus < 0 and not (
                self._loop.is_exact and planned.value.surplus < -near
            )
            if is_short:
                # The next design must clear the least IRR by what this one was off, and more.
                margin = last.trial.value.surplus - last.surplus + 0.01 * slack * 4**count
                search.goal = replace(search.goal, hurdle_margin=margin)
            elif (
                self._loop.settings.quick
                or self._monitor.is_late
                or (self._loop.is_exact and last.trial.reached > planned.reached - near)
            ):
                return
            self._monitor.say("Sizing on the corrected surrogate")
            planned = self._loop.resumed(last).best
            slacks = 1.0
            if planned.is_open and not self._loop.is_exact:
                # Whole years gave the slopes in the sizes, but only the periods those in the use.
                is_resized = not np.isclose(planned.energy, last.trial.energy, tuning.RESIZED_SHARE)
                slacks = 1.0 if is_resized else tuning.ROUGH_GAIN_TO_MOVE
                # A promise must outweigh the part of the last one that did not come true.
                slacks = max(slacks, overstated / slack)
            gains = self._promises_more(planned, slacks)
            if not (gains or (is_short and planned.value.surplus >= 0)):
                return
            found = self._value(planned)
            if found.surplus >= 0 and found is not self._best:
                return
            overstated = planned.reached - found.trial.reached
        self._converged = False

    def _search_past_waste(self) -> None:
        """Try designs outright where the cuts mislead: by waste, or by a pinned price of wear."""
        known, goal = self._best, self._search.goal
        plant, future = known.plants[0], known.trial.futures[0]
        if plant.problem.is_given or self._monitor.is_late:
            return
        is_pinned = future.course is not None and future.model.formulator.wear is None
        waste = goal.worth(np.array([each.waste for each in known.plants]))
        share = tuning.ROUNDING_THRESHOLD if plant.problem.lots else tuning.WASTE_THRESHOLD
        most = share * abs(goal.worth(known.npvs)) + 1e-8 * plant.turnover
        self._is_wasteful = is_pinned or waste > most
        if not self._is_wasteful:
            return
        self._monitor.say("Comparing designs on what they truly earn")
        x = DirectSearch(self._search, known, self._problem, self._monitor).best()
        if x is not known.trial.x:
            self._value_at(known, x)

    def _value_peaks(self) -> None:
        """Value the best points that the search passed, on any plan, if they may win."""
        leader = self._proposal.best
        slack = self._search.slack(leader)
        peaks = [trial.peak for trial in self._proposal.trials if trial.peak]
        peaks = [peak for peak in peaks if peak.plans != leader.plans or self._is_new(peak.x)]
        for peak in sorted(peaks, key=lambda peak: -peak.reached)[: tuning.PLANS_VALUED]:
            is_close = peak.reached > self._best.trial.reached - tuning.NEARLY_SETTLED * slack
            if not is_close or self._monitor.is_late:
                return
            peak.design = leader.design
            if leader.design.step is not None:
                peak = peak.restarted()
                self._search.improve(peak, slack)
            self._value(peak)

    def _value_neighbours(self, luck: float) -> None:
        """Value the likeliest other battery, and any that may gain with `luck`, while one does."""
        for _ in range(tuning.MAX_PASSES):
            known = self._best
            worth = partial(worth_near, self._search, known)
            designs = [x for x in other_batteries(self._problem, known.trial.x) if self._is_new(x)]
            if not designs or self._monitor.is_late:
                return
            slack = self._search.slack(known.trial)
            to_beat = worth(known.trial.x) + slack - 2 * luck
            estimates = np.array([worth(x) for x in designs])
            for place in np.argsort(-estimates)[: max(sum(estimates > to_beat), 1)]:
                if self._value_at(known, designs[place]).worth > known.worth + slack:
                    break
            else:
                return
            if self._best.trial.plans != known.trial.plans:
                # The sizes were chosen for another plan.
                self._value(self._loop.resumed(self._best).best)
            if self._tries_budgets:
                self._try_budgets()

    def _try_budgets(self) -> float:
        """Live the best life again, each year free to leave its plan. Returns what that gained.

        If it is much, the damage is rugged, and other designs take the same trouble.
        """
        plain, slack = self._best, self._search.slack(self._best.trial)
        if self._problem.matrix.steps > tuning.FEW_CYCLES_STEPS or self._monitor.is_late:
            return 0.0
        was_rugged, self._tries_budgets = self._tries_budgets, True
        last = plain
        for _ in range(tuning.MAX_PASSES):
            # A pass that loses has learnt where the damage jumps, so the next starts from it too.
            before, last = last, self._value(last.trial.reopened())
            if abs(last.scheduled.worth - before.scheduled.worth) < slack:
                break
        gained = max(self._best.scheduled.worth - plain.scheduled.worth, 0.0)
        self._tries_budgets = was_rugged or gained > tuning.NEARLY_SETTLED * slack
        return gained

    def _is_new(self, x: Floats) -> bool:
        return not any(np.allclose(x, known.trial.x, rtol=0.015) for known in self._tried)

    def _prove(self) -> float:
        """Bound the worth by cuts on whole years, and return the room above the best design."""
        leader = self._proposal.best
        # Beside a target or waste, other sizes may need the battery to move with them.
        is_held = leader.is_open and not (self._problem.has_target or self._is_wasteful)
        goal = replace(self._search.goal, hurdle_margin=0.0)
        search = Search(goal, self._search.gap, 1, self._monitor)
        for _ in range(tuning.MAX_PASSES):
            self._monitor.say("Proving the sizes", 0.8)
            best = self._best
            problem, sizes = best.trial.futures[0].problem, best.plants[0].sizes
            if is_held:
                problem = self._problem.holding({size: sizes[size] for size in BATTERY})
            trial = best.trial.restarted(design=problem.design)
            trial.reached = best.trial.reached
            if self._loop.is_exact and not leader.is_open:
                trial.ceiling = leader.promise
            slack, lost = search.slack(trial), best.trial.reached - best.scheduled.worth
            tolerance = max(slack - lost, tuning.LEAST_PROOF_SHARE * slack, lost / 4)
            search.improve(trial, tolerance, least_gain=0.8 * tolerance)
            room = max(trial.promise - best.scheduled.worth, 0.0)
            if trial.centre is None or self._is_wasteful or self._monitor.is_late:
                self._converged &= not search.is_spent(trial)
                return room
            if len(problem.blocks) == 1:
                # The surrogate was wrong about the sizes, and one year is cheap to ask instead.
                search.improve(trial, tuning.CENTRING_GAP_SHARE * slack)
            trial.design = best.trial.design
            if self._value(trial.reopened()) is not self._best:
                # The cuts prefer sizes that are truly worse, which the gap shows.
                return room
        self._converged = False
        return np.inf

    def _trimmed(self, best: Valuation) -> Valuation:
        """Without capacity that costs nothing and is never used."""
        plant = best.plants[0]
        x = trim_unused(plant.problem, plant.x, plant.flows) if len(best.plants) == 1 else plant.x
        if x is plant.x:
            return best
        if plant.problem.sizes(x).get("battery_mwh") == plant.sizes.get("battery_mwh"):
            return replace(best, plants=(replace(plant, x=x),))
        # Fewer cells have another floor, so the schedule is not theirs.
        return self._value_at(best, x)
