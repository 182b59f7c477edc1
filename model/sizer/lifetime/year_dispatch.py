"""One year of a life: dispatched on the SoH that it leads to, and ending where the plan has it."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from sizer.ageing.cells import Cells, Year
from sizer.ageing.use import Use
from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.course import Course
from sizer.lifetime.master.future import Future
from sizer.network import names
from sizer.solve.benders.evaluate import Job, SolvedYear

_MOVES, _TRADES = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)], [(1, -1), (-1, 1)]
"""Signs on the two budgets: more or less of one, and one traded for the other."""


@dataclass(frozen=True)
class LivedYear:
    """A year's runnable flows, the SoH that they are stated at, and what they do to the cells."""

    solved: SolvedYear
    flows: Floats
    soh: float = 1.0
    use: Use | None = None

    @property
    def cost(self) -> float:
        """That of the runnable flows, without the price of wear."""
        return float(self.solved.job.block.cost @ self.flows)


class Try(NamedTuple):
    """A dispatch of the year, and the cells that it leaves."""

    lived: LivedYear
    effort: float
    """Below 1 the year had less of a budget, or a higher price of wear, than was planned."""
    year: Year
    after: Cells

    @property
    def soh_end(self) -> float:
        return float(self.year.soh_end[0])

    @property
    def soh_error(self) -> float:
        """The mid-year SoH that results, less the one that was dispatched on."""
        return float(self.year.soh[0]) - self.lived.soh


class Aim(NamedTuple):
    """A year's SoH must end above `low` and at most at `high`, and best near `target`."""

    low: float = -np.inf
    high: float = np.inf
    target: float | None = None

    def allows(self, found: Try) -> bool:
        return self.low < found.soh_end <= self.high


@dataclass(frozen=True)
class YearDispatch:
    """The year `index`, counted from 0, of a design `x` whose cells start it as `cells`."""

    future: Future
    x: Floats
    index: int
    cells: Cells
    tolerance: float
    """How far a year of the mean weight may be from its bound, per step."""

    def settled(self, job: Job, aim: Aim, soh: float) -> Try:
        """From a job at full health, whose budget is a use, and a guess at the mid-year SoH."""
        if not self.future.model.surrogate.is_exact:
            return self._meeting(aim, job, soh, effort=1.0, is_repaired=True)
        # Repairing a short year takes far longer than solving it.
        rough = self._meeting(aim, job, soh, effort=1.0, is_repaired=False)
        soh = self.future.usable_energy(rough.lived.solved) / (self._energy or 1) or rough.lived.soh
        found = self._meeting(aim, job, soh, rough.effort, is_repaired=True)
        steps = job.block.subproblem.matrix.steps
        lost = found.lived.solved.dispatch.lost_by(found.lived.flows) / steps
        if job.wear_budget is None or aim.target is not None or lost <= self.tolerance:
            return found
        # A repair turns waste into real cycles, for which a budget leaves no room.
        priced = Job(job.block, job.in_service, self._course.price[self.index])
        other = self._meeting(aim, priced, soh, effort=1.0, is_repaired=True)

        def rank(found: Try) -> tuple[bool, float]:
            wear_cost = float(priced.wear_price @ job.block.wear_of(found.lived.flows)) * steps
            return not aim.allows(found), found.lived.cost + wear_cost

        return min(found, other, key=rank)

    def best_budget(self, job: Job, aim: Aim, soh: float) -> Floats:
        """The best budget near the planned one when counted damage is paid for.

        A short year has few cycles, so its damage jumps where the wear meters do not.
        """
        course, steps = self._course, job.block.subproblem.matrix.steps
        per_use = course.damage.per_use * course.damage.scale(self.x[self.future.battery_columns])
        is_priced = per_use * course.price[self.index] > 0
        per_damage = course.price[self.index] * soh * self._energy
        per_damage = np.divide(per_damage, per_use, out=np.zeros(2), where=is_priced)

        @cache
        def rank(*budget: float) -> tuple[bool, float]:
            budgeted = replace(job, wear_budget=np.array(budget))
            if aim.target is not None:
                # It is steered to the limit, so its damage is given, and only the mix is free.
                found = self._meeting(aim, budgeted, soh, effort=1.0, is_repaired=False)
                return not aim.allows(found), found.lived.cost
            found = self._tried(budgeted, soh, 1.0, False)
            assert found.lived.use is not None
            damage_cost = float(per_damage @ found.lived.use.stress)
            return not aim.allows(found), found.lived.cost / steps + damage_cost

        assert job.wear_budget is not None
        # Beside a SoH limit, other years make up for a trade, and may lose more than it gains.
        best, moves = job.wear_budget, _MOVES if self.cells.policy.acts_on_soh else _MOVES + _TRADES
        for step in tuning.BUDGET_STEPS:
            others = (best * (1 + step * is_priced * signs) for signs in moves)
            best = min(others, key=lambda budget: rank(*budget))
        return best

    def spare_soh(self, solved: SolvedYear) -> float:
        """How much SoH a year like this one may leave unused, for what that loses."""
        worth = abs(solved.plane[1 + self.future.battery_columns[1]]) * self._energy + 1e-12
        return self._tolerance_of(solved.job) / 2 / worth

    @property
    def _course(self) -> Course:
        assert self.future.course is not None
        return self.future.course

    @property
    def _energy(self) -> float:
        return float(self.x[self.future.battery_columns[1]])

    def _tolerance_of(self, job: Job) -> float:
        """A late year counts for less, and may be further from its bound."""
        mean = np.mean([block.weight for block in self.future.problem.blocks])
        return float(self.tolerance * max(mean / job.block.weight, 1))

    def _meeting(self, aim: Aim, job: Job, soh: float, effort: float, is_repaired: bool) -> Try:
        """Move the SoH until it is the one that results, and the effort until the aim is met."""
        start, tries, sound = float(self.cells.soh()[0]), list[Try](), list[Try]()
        is_exact = self.future.model.surrogate.is_exact
        share = tuning.LIMIT_TOLERANCE if is_exact else tuning.LONG_YEAR_LIMIT_TOLERANCE
        for count in range(tuning.MAX_YEAR_TRIES):
            found = self._tried(job, soh, effort, is_repaired)
            is_cheap = found.soh_error <= self.spare_soh(found.lived.solved)
            if found.soh_error > 0 and (is_cheap or count >= 2):
                found = self._restated(found)
            tries.append(found)
            fade, end = start - found.soh_end, found.soh_end
            is_near = aim.target is None or abs(end - aim.target) <= share * fade
            is_met = aim.allows(found) and (is_near or count >= tuning.MAX_YEAR_TRIES // 2)
            if abs(found.soh_error) <= 0.95 * tuning.SOH_TOLERANCE:
                sound.append(found)
                if is_met or (aim.allows(found) and _is_stuck(tries, share * fade)):
                    break
            if not is_met:
                # Ever further inside the limit, if the schedule jumps across it.
                inside = share * fade / 2 * 3 ** max(count - 4, 0)
                end = aim.low + inside if np.isfinite(aim.low) else aim.high - inside
                effort = _next_effort(tries, end, fade)
            soh = start - (start - found.year.soh[0]) * (start - end) / (fade or 1)
            # A schedule that jumps with the SoH is caught from below.
            soh = max(soh - max(count - 1, 0) * max(-found.soh_error, 0), 0.0)
        allowed = [found for found in sound if aim.allows(found)]
        return min(allowed or sound or tries[-1:], key=lambda found: found.lived.cost)

    def _tried(self, job: Job, soh: float, effort: float, is_repaired: bool) -> Try:
        model, in_service = self.future.model, self._in_service(job, soh)
        efforts = np.where(self._course.damage.per_use > 0, effort, 1.0)
        if job.wear_budget is not None:
            floor = model.inputs.site.soc_window[0] * in_service[self.future.battery_columns[1]]
            budget = (
                job.wear_budget * np.maximum(efforts, 0) * soh * self._energy + [floor, 0] + 1e-9
            )
            job = Job(job.block, in_service, wear_budget=budget)
        else:
            # The offset lets a price of zero rise too.
            offset = 0.1 * tuning.FIRST_WEAR_PRICES
            price = (job.wear_price + offset) * 20 ** (1 - efforts) - offset
            job = Job(job.block, in_service, np.maximum(price, 0))
        (solved,) = model.evaluator.solve([job], self._tolerance_of(job))
        flows = solved.dispatch.flows
        if is_repaired:
            (flows,) = model.evaluator.runnable([solved.dispatch], self.future.problem.lots)
        return self._aged(LivedYear(solved, flows, soh), effort)

    def _in_service(self, job: Job, soh: float) -> Floats:
        model, matrix = self.future.model, job.block.subproblem.matrix
        installed = float(self.cells.installed[0])
        factors = model.formulator.in_service(model.inputs, matrix, self.index, soh, installed)
        is_battery = [names.is_battery(slot) for slot in matrix.capacities]
        return np.where(is_battery, factors * self.x[: len(factors)], job.in_service)

    def _aged(self, lived: LivedYear, effort: float) -> Try:
        stated = replace(lived.solved.job, in_service=self._in_service(lived.solved.job, lived.soh))
        use = self.future.count(lived.solved._replace(job=stated), lived.flows, self.x)
        is_last = self.index + 1 == len(self.future.problem.blocks)
        year, after = self.cells.after_year(use.stress, self.index + 1, is_last)
        return Try(replace(lived, use=use), effort, year, after)

    def _restated(self, found: Try) -> Try:
        """Keep the year's trades, and state them at the higher SoH that they lead to.

        That is always feasible, and ends the iteration where the schedule jumps with the SoH.
        """
        first, site = found.lived, self.future.model.inputs.site
        block = first.solved.job.block
        traded_share = block.in_service[self.future.battery_columns[1]]
        floor_per_soh = site.soc_window[0] * traded_share * self._energy
        for _ in range(tuning.MAX_YEAR_TRIES):
            if abs(found.soh_error) <= 0.3 * tuning.SOH_TOLERANCE:
                break
            soh = max(float(found.year.soh[0]), first.soh)
            flows = block.with_health_counted(first.flows, self._in_service(first.solved.job, soh))
            for slot in filter(names.is_stored_energy, block.subproblem.matrix.flows):
                flows[block.subproblem.matrix.flows[slot]] += floor_per_soh * (soh - first.soh)
            found = self._aged(replace(first, flows=flows, soh=soh), found.effort)
        return found


def _is_stuck(tries: list[Try], near: float) -> bool:
    """Whether the last change of effort hardly moved the SoH."""
    if len(tries) < 2 or tries[-1].effort == tries[-2].effort:
        return False
    return abs(tries[-1].soh_end - tries[-2].soh_end) < 0.01 * near


def _next_effort(tries: list[Try], soh_end: float, fade: float) -> float:
    """The secant method, within the nearest tries on either side."""
    last = tries[-1]
    # A first guess: a price moves the fade much further than a budget does.
    slope = -fade * (2 if last.lived.solved.job.wear_budget is None else 0.3)
    for other in tries[:-1]:
        if (last.soh_end - other.soh_end) * (last.effort - other.effort) < 0:
            slope = (last.soh_end - other.soh_end) / (last.effort - other.effort)
    step = (soh_end - last.soh_end) / slope if slope else 0.0
    effort = last.effort + float(np.clip(step, -0.5, 0.5))
    gentler = max((found.effort for found in tries if found.soh_end > soh_end), default=-np.inf)
    harder = min((found.effort for found in tries if found.soh_end < soh_end), default=np.inf)
    is_bracketed = -np.inf < gentler < harder < np.inf
    return (gentler + harder) / 2 if is_bracketed and not gentler < effort < harder else effort
