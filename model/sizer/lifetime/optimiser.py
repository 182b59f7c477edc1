"""The highest NPV of a site, over its sets of assets and the branches of its contracts."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from sizer.errors import NoOptimumError, SolveError
from sizer.features.contracts.production_credit import credits_of, taxed_worth
from sizer.features.registry import of_kind, require_possible
from sizer.finance.tax import marginal_tax
from sizer.finance.timing import growth
from sizer.formulation.unaided import has_plain_baseline
from sizer.inputs import Inputs
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.battery_cost import likeliest_battery
from sizer.lifetime.branches import BranchKey, far_branches, own_branches
from sizer.lifetime.candidates import best_of, candidates
from sizer.lifetime.loop import Loop
from sizer.lifetime.master.future import BATTERY, SiteModel
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.outcome import Outcome, outcome_at, outcome_of, outcome_on_plan, proposal_at
from sizer.lifetime.settlement import Trading, no_trade, settle_plain_baseline, with_past
from sizer.network.assumptions import Assumptions
from sizer.network.branched import Branched
from sizer.site import Site
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings


class Optimiser:
    """One site's loop, which keeps its matrices and cuts between searches.

    Sites with the same rows gain from sharing a `dispatcher`, which holds the solvers' bases.
    A `base` that has been solved, and differs in costs or finance alone, lends its cuts and plants.
    """

    def __init__(
        self,
        inputs: Inputs,
        settings: Settings,
        monitor: Monitor,
        baseline: Trading | None = None,
        dispatcher: Dispatcher | None = None,
        base: "Optimiser | None" = None,
    ) -> None:
        self.settings, self.monitor, self.goal = settings, monitor, Goal()
        self.dispatcher: Dispatcher = base.dispatcher if base else dispatcher or Dispatcher(monitor)
        if base is None or not self._builds_on_baseline_of(base, inputs):
            self.baseline = baseline or baseline_of(inputs, settings, monitor)
            self._build(inputs, base)
        self.branches: dict[BranchKey, Optimiser] = {}
        """Of a site with a floor or the like: those that were needed besides the first."""
        self.outcomes: list[Outcome] = []
        """The best of each set of assets that competed."""
        self.outclassed, self.solver = 0, ""

    def _builds_on_baseline_of(self, base: "Optimiser", inputs: Inputs) -> bool:
        """In the same years the existing assets run as they did, unless they include cells."""
        battery = inputs.site.battery
        if has_plain_baseline(inputs.site) or (battery and battery.existing):
            return False
        self.baseline = base.baseline.under(lambda _: inputs.existing_only())
        self._build(inputs, base)
        return self.model.evaluator is base.model.evaluator

    def _build(self, inputs: Inputs, base: "Optimiser | None" = None) -> None:
        settings, monitor, known = self.settings, self.monitor, base.model if base else None
        self.inputs = inputs = with_past(inputs, self.baseline)
        self.model: SiteModel = SiteModel(
            inputs, self.baseline, settings, monitor, self.dispatcher, known
        )
        plants = [outcome.valuation for outcome in base.outcomes] if base else []
        precedents = [
            plant
            for plant in plants
            if plant.trial.futures[0].model.evaluator is self.model.evaluator
        ]
        self.loop = Loop([self.model], self.goal, settings, monitor, precedents)

    def best(self, within: float = 0.0) -> Outcome:
        """The optimum. Sets of assets `within` a share of its NPV are among the `outcomes`."""
        self.settle_credit_worth()
        self.outcomes, self.outclassed = candidates(self.loop, within)
        self.solver = self.loop.solver
        if not self.inputs.branches:
            self._solve_branches()
        return best_of(self.outcomes)

    def settle_credit_worth(self, sizes: Mapping[str, float] | None = None) -> None:
        """Carried losses put tax off, so that taxed income is worth more beside a credit.

        The losses are those of the best plant, or of one of the given `sizes`.
        """
        site, finance = self.inputs.site, self.inputs.site.finance
        is_carried = finance.tax_rate and finance.tax_losses == "carry_forward"
        if (self.inputs.credit_worth and not sizes) or not (is_carried and credits_of(site)):
            return
        factors = finance.discount_factors
        for _ in range(tuning.MAX_PASSES):
            self.monitor.say("Weighing the credits against carried losses")
            if sizes:
                trial = proposal_at(self.loop, sizes, self.model.hopeful).best
            else:
                trial = self.loop.propose(self.model.hopeful).best
            assert trial.centre is not None
            master = self.loop.search.master(trial)
            profit = master.parts[0].accounts.profit @ trial.centre.futures[0].v
            worth = factors / (factors - marginal_tax(profit, finance.tax_rate, factors, True))
            credits = trial.futures[0].credits * growth(finance.inflation, finance.years)
            error = np.abs(taxed_worth(self.inputs) / worth - 1) * credits
            if error @ factors <= self.loop.search.slack(trial) / 2:
                return
            self._build(replace(self.inputs, credit_worth=tuple(worth.tolist())))

    def towards(self, goal: Goal) -> "Optimiser":
        """One with another goal, which shares this one's matrices and cuts."""
        other = copy(self)
        other.goal, other.outcomes = goal, []
        other.loop = Loop([self.model], goal, self.settings, self.monitor)
        other.branches = {key: branch.towards(goal) for key, branch in self.branches.items()}
        return other

    def on_branches_of(self, plant: OperatedPlant) -> "Optimiser":
        """The optimiser whose objective is exact for this plant."""
        return self._on(own_branches(plant.metered))

    def _on(self, key: BranchKey) -> "Optimiser":
        if key and key not in self.branches:
            inputs = replace(self.inputs, branches=dict(key))
            branch = Optimiser(inputs, self.settings, self.monitor, self.baseline, self.dispatcher)
            self.branches[key] = branch.towards(self.goal)
        return self.branches[key] if key else self

    def _solve_branches(self) -> None:
        """Size on the far branches and on those of each design found, and value each exactly."""
        site, solved = self.inputs.site, {BranchKey()}
        if all(rule.is_fixed for rule in site.size_rules.values()) and not self._has_plans:
            return
        waiting = [*far_branches(site), own_branches(best_of(self.outcomes).best.metered)]
        while waiting and len(solved) <= tuning.MAX_PASSES and not self.monitor.is_late:
            if (key := waiting.pop()) in solved:
                continue
            solved.add(key)
            self.monitor.say("Sizing on another branch of the contracts")
            found = self._on(key).best()
            designs = [found.best.sizes, *self._resized_around_battery(found.best)]
            tried = (outcome_at(self.loop, sizes, found.best.assumed) for sizes in designs)
            true = max(
                (self._on_better_plan(outcome, found) for outcome in tried),
                key=lambda outcome: outcome.valuation.rank,
            )
            room = max(found.valuation.worth + found.room - true.valuation.worth, 0.0)
            self.outcomes.append(replace(true, room=room, held=found.held))
            waiting.append(own_branches(true.best.metered))

    def _resized_around_battery(self, plant: OperatedPlant) -> Iterator[dict[str, float]]:
        """On a floor's branch, wind and PV are sized as if the battery served them alone."""
        steers = any(x.branches_steer_dispatch for x in of_kind(self.inputs.site, Branched))
        battery = {size: plant.sizes[size] for size in BATTERY}
        if not (steers and plant.has_battery) or self.monitor.is_late:
            return
        if self.model.problem(plant.assumed).holding(battery).is_given:
            return
        sizes = self.loop.propose(plant.assumed, lambda problem: problem.holding(battery)).sizes
        if not np.allclose([*sizes.values()], [plant.sizes[size] for size in sizes], rtol=0.005):
            yield sizes

    @property
    def _has_plans(self) -> bool:
        return self.model.ages(self.model.hopeful) and self.model.cells.policy.acts_on_soh

    def _on_better_plan(self, true: Outcome, of_branch: Outcome) -> Outcome:
        """Where a floor binds, the owner loses by cycling that the first branch pays for."""
        for plan in set(of_branch.valuation.trial.plans) - set(true.valuation.trial.plans):
            other = outcome_on_plan(self.loop, true, plan)
            true = max(true, other, key=lambda outcome: outcome.valuation.rank)
        return true

    @property
    def with_battery(self) -> OperatedPlant | None:
        """The best plant that has a new battery, even if it does not pay."""
        if not self.inputs.site.battery or self.inputs.site.battery.existing:
            return None
        best = best_of(self.outcomes).best
        return best if best.has_battery else self._likeliest

    @cached_property
    def _likeliest(self) -> OperatedPlant | None:
        if self.monitor.is_late:
            return None
        self.monitor.say("Finding the battery price that would pay")
        return likeliest_battery(self.loop, best_of(self.outcomes).best)

    def at_sizes(self, sizes: Mapping[str, float], like: Assumptions) -> Outcome:
        """Like `outcome_at`, on the best end-of-life plan that any branch of a contract has."""
        true = outcome_at(self.loop, sizes, like)
        if self.inputs.branches or not (self._has_plans and true.best.has_battery):
            return true
        keys = [*far_branches(self.inputs.site), own_branches(true.best.metered)]
        for key in dict.fromkeys(filter(None, keys)):
            true = self._on_better_plan(true, outcome_at(self._on(key).loop, sizes, like))
        return true


@contextmanager
def explaining(site: Site) -> Iterator[None]:
    """Put a solver's failure in the user's words."""
    try:
        yield
    except UnsolvedError as error:
        raise _explained(error, site) from None


def baseline_of(inputs: Inputs, settings: Settings, monitor: Monitor) -> Trading:
    """The trade of the existing assets by themselves."""
    require_possible(inputs)
    if has_plain_baseline(inputs.site):
        return settle_plain_baseline(inputs)
    alone = inputs.existing_only()
    monitor.say("Dispatching the existing assets alone")
    optimiser = Optimiser(alone, settings, monitor, no_trade(alone.site))
    outcome = outcome_of(optimiser.loop, optimiser.loop.propose(optimiser.model.hopeful))
    if not outcome.converged and not outcome.is_estimate:
        monitor.warn("The search did not converge for the existing assets alone.")
    monitor.forget_estimate(even_checked=True)
    return outcome.best.trading


def _explained(error: UnsolvedError, site: Site) -> SolveError:
    open_ended = [rule.key for rule in site.size_rules.values() if math.isinf(rule.high)]
    if "unbounded" in error.failure and open_ended:
        return NoOptimumError(
            f"{site.origin}: the problem is unbounded: building more always earns more. "
            f"Give a `max` to {' and '.join(open_ended)}."
        )
    if error.failure != "failed":
        keys = ["`duration_h`", "`dc_ac_ratio`"]
        keys += ["`step`"] * any(rule.step for rule in site.size_rules.values())
        keys += [f"`limits.{key}`" for key, value in site.limits if value is not None]
        untraded = [
            "the share of the battery held back",
            "the connection (`existing_mw` too), a shared inverter",
        ]
        keys += untraded * bool(site.untraded_share)
        return NoOptimumError(
            f"{site.origin}: the problem is {error.failure}. Check that the `min` and `max` of the "
            f"sizes, {', '.join(keys[:-1])} and {keys[-1]} leave room for each other."
        )
    return SolveError(
        f"{site.origin}: no optimum was found ({error}). Look for a value that is off by orders of "
        "magnitude, or try another solver."
    )
