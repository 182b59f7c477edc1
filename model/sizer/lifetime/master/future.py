"""One future of a site as the master problem sees it, and all that is known of its years."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sizer.ageing.cells import Cells
from sizer.ageing.use import Use
from sizer.arrays import Bools, Floats
from sizer.finance.timing import growth
from sizer.formulation.coefficients import standing_costs
from sizer.formulation.formulator import Formulator
from sizer.inputs import Inputs
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.cell_use import use_of_block
from sizer.lifetime.master.accounts import Costs
from sizer.lifetime.master.course import Count, Course, Damage
from sizer.lifetime.master.fade import Plan, Tangent, plans_beside, plans_under
from sizer.lifetime.settlement import Trading
from sizer.network import names
from sizer.network.assumptions import (
    Assumptions,
    DegradationCosts,
    ageing_model,
    end_of_life_policy,
    first_assumptions,
)
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.benders.evaluate import Evaluator, SolvedYear
from sizer.solve.benders.problem import Block, Problem
from sizer.solve.benders.surrogate import Surrogate
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

Restriction = Callable[[Problem], Problem]
BATTERY = ("battery_mw", "battery_mwh")


class SiteModel:
    """A site's matrices, surrogate and cuts, which all its searches share.

    It takes over those of a `base` with the same years, whatever their costs and finance.
    """

    def __init__(
        self,
        inputs: Inputs,
        baseline: Trading,
        settings: Settings,
        monitor: Monitor,
        dispatcher: Dispatcher,
        base: "SiteModel | None" = None,
    ) -> None:
        self.inputs, self.baseline = inputs, baseline
        monitor.say("Building the problem")
        self.formulator, self.evaluator = Formulator(inputs), Evaluator(dispatcher, monitor)
        self.hopeful = first_assumptions(inputs)
        first = self.problem(self.hopeful)
        self.gap = settings.gap_for(first)
        self.counts: list[Count] = []
        """Of every sweep over the surrogate. Like the cuts, they hold under any plan."""
        if base is not None and base._has_years_of(first):
            self.evaluator, self.counts = base.evaluator, list(base.counts)
            self.surrogate: Surrogate = base.surrogate
        else:
            # A solver that was asked for by name gets the whole of a single year.
            is_whole = settings.solver != "auto" and not settings.quick and len(first.blocks) == 1
            self.surrogate = Surrogate(first, inputs.axis.blocks(24), is_allowed=not is_whole)
        self.cells = Cells.first(ageing_model(inputs.site), end_of_life_policy(inputs.site))
        self.costs = Costs(inputs.site, standing_costs(inputs))

    def _has_years_of(self, problem: Problem) -> bool:
        def contents(block: Block) -> tuple[object, ...]:
            return block.subproblem, block.identity, block.years, block.in_service.tobytes()

        known = self.problem(self.hopeful).blocks
        return list(map(contents, known)) == list(map(contents, problem.blocks))

    def for_site(self, inputs: Inputs, baseline: Trading) -> "SiteModel":
        """That of a site with other limits, costs of ownership or finance, and the same years."""
        other = copy(self)
        other.inputs, other.baseline = inputs, baseline
        finance = inputs.site.finance
        other.hopeful = replace(
            self.hopeful, tax_weight=finance.tax_rate * finance.discount_factors
        )
        other.costs = Costs(inputs.site, standing_costs(inputs))
        return other

    def problem(self, assumed: Assumptions) -> Problem:
        """The linear problem at these assumptions."""
        finance = self.inputs.site.finance
        baseline = self.baseline.net / growth(finance.inflation, finance.years)
        constant = float(assumed.weights(finance) @ baseline)
        return self.formulator.problem(self.inputs, assumed, constant)

    def future(self, like: Assumptions, restrict: Restriction | None) -> "Future":
        """The site with the assets and the penalty of `like`, and its cells' life left open."""
        years = self.inputs.site.finance.years
        assumed = replace(
            self.hopeful,
            colocated=like.colocated,
            left_out=like.left_out,
            shortfall_price=like.shortfall_price,
        )
        if self.ages(assumed):
            new = replace(assumed.life, soh=np.ones(years), installed=np.ones(years))
            assumed = replace(assumed, life=new)
        if self.formulator.wear:
            assumed = replace(assumed, degradation=self.degradation_costs(np.zeros((years, 2))))
        problem = restrict(self.problem(assumed)) if restrict else self.problem(assumed)
        correction = Correction.none(years, len(problem.matrix.capacities))
        return Future(self, assumed, problem, correction, np.zeros(years))

    def degradation_costs(self, prices: Floats) -> DegradationCosts:
        """Those of the master problem's prices by year and kind, plus a trifle."""
        assert self.formulator.wear is not None
        # Where cycles do less harm high up, ties go that way. A price or a budget brings them down.
        ties = tuning.LEAST_WEAR_PRICES * [-1 if self.cycle_damage_per_soc < 0 else 1, 1]
        total = (prices + ties) * self.formulator.price_unit
        return self.formulator.wear.costs(total)

    @property
    def damage_per_use(self) -> Floats:
        """A first guess by kind; zero if the site has pinned the price of wear."""
        return self.formulator.wear.damage_per_use if self.formulator.wear else np.zeros(2)

    @property
    def cycle_damage_per_soc(self) -> float:
        """As in `Wear`."""
        return self.formulator.wear.cycle_damage_per_soc if self.formulator.wear else 0.0

    def ages(self, assumed: Assumptions) -> bool:
        """Whether there may be cells whose use ages them."""
        rule = self.inputs.site.size_rules.get("battery_mwh")
        is_allowed = rule is not None and rule.high > 0 and "battery" not in assumed.left_out
        return is_allowed and self.cells.model.depends_on_use


@dataclass(frozen=True)
class Correction:
    """By year: the whole year less its surrogate, where the whole was last dispatched."""

    cost: Floats
    """A plane like a cut."""
    use: Floats
    damage: Floats
    is_known: Bools

    @classmethod
    def none(cls, years: int, capacities: int) -> "Correction":
        """Before any year is dispatched."""
        return cls(
            np.zeros((years, capacities + 3)),
            np.zeros((years, 2)),
            np.zeros((years, 2)),
            np.zeros(years, bool),
        )


@dataclass(frozen=True)
class Future:
    """A site with a choice of assets, and where a search on it stands."""

    model: SiteModel
    assumed: Assumptions
    problem: Problem
    """Without prices on wear; and at full health, if there is a `course`."""
    correction: Correction
    credits: Floats
    """Production credits by year, in year-0 money. Their size only times the tax."""
    course: Course | None = None
    is_whole: bool = False
    """Whether whole years are searched on, in place of the surrogate."""
    counted: Floats | None = None
    """The true damage by year and kind when the life was last dispatched."""
    previewed: Floats | None = None
    """The same from rough dispatches of some years, as a first guess at each year's SoH."""

    @cached_property
    def battery_columns(self) -> list[int]:
        """Those of the power and the energy in a design."""
        return [self.problem.size_columns[size][0] for size in BATTERY]

    def with_course(self, **changes: object) -> "Future":
        """A copy with some fields of its course changed."""
        assert self.course is not None
        return replace(self, course=replace(self.course, **changes))  # type: ignore[arg-type]

    def started(self, x: Floats) -> "Future":
        """With a first guess at the cells' course, if use ages them."""
        if not self.model.ages(self.assumed):
            return self
        nothing = np.zeros((self.model.inputs.site.finance.years, 2))
        damage = Damage(self.model.damage_per_use, nothing, x[self.battery_columns])
        price = nothing + tuning.FIRST_WEAR_PRICES
        return replace(
            self, course=Course((), nothing, price, nothing + np.inf, damage, nothing[:0])
        )

    def reopened(self) -> "Future":
        """The same knowledge, with every year's use to be chosen again on the surrogate."""
        if self.course is None:
            return replace(self, is_whole=False)
        course = replace(self.course.on_plan(self.course.plan), lived=self.course.lived[:0])
        return replace(self, course=course, is_whole=False)

    def closed(self, x: Floats) -> "Future":
        """With its life taken as lived, at the damage that is expected."""
        return self.with_course(lived=self.damage(x)) if self.course else self

    def damage(self, x: Floats, use: Floats | None = None) -> Floats:
        """The damage that is expected in each year at its course's use, or at another."""
        course = self.course
        assert course is not None
        use = course.use if use is None else use
        expected = course.damage.at(use, x[self.battery_columns]) + self.correction.damage
        # An offset from harder use must not leave a year that is used without any damage.
        expected = np.maximum(expected, 0.2 * course.damage.per_use * use)
        expected[: len(course.lived)] = course.lived
        return expected

    def tangent(self, x: Floats) -> Tangent:
        """The cells' life near their course."""
        assert self.course is not None
        damage = self.damage(x)
        # Most laws are infinitely steep at no damage at all.
        steps = 1e-3 * np.maximum(damage, self.course.damage.per_use) + 1e-15
        return Tangent.at(self.model.cells, self.course.plan, damage, steps)

    def natural_plans(self, x: Floats, factors: Sequence[float] = (1.0,)) -> list[Plan]:
        """The plans that come about if the course's use is multiplied by each factor."""
        assert self.course is not None
        damages = np.array([self.damage(x, factor * self.course.use) for factor in factors])
        return plans_under(self.model.cells, damages)

    def on_natural_plan(self, x: Floats) -> "Future":
        """On the plan that its use leads to."""
        if self.course is None or (plan := self.natural_plans(x)[0]) == self.course.plan:
            return self
        return replace(self, course=self.course.on_plan(plan))

    def other_plans(self, x: Floats, factors: Sequence[float], has_neighbours: bool) -> list[Plan]:
        """Those near its own or at gentler and harder use, which agree with the years lived."""
        if self.course is None:
            return []
        plan, lived = self.course.plan, len(self.course.lived)
        beside = (
            plans_beside(self.model.cells, plan, len(self.course.use)) if has_neighbours else ()
        )
        found = dict.fromkeys([*beside, *self.natural_plans(x, factors)])
        past = [end for end in plan if end <= lived]
        return [p for p in found if p != plan and [end for end in p if end <= lived] == past]

    @property
    def misfit(self) -> float:
        """The factor between the counted damage of a cycle and the meter's; 1 if they agree."""
        assert self.course is not None
        counted, metered = self.course.damage.per_use[1], self.model.damage_per_use[1]
        return float(max(counted / metered, metered / counted)) if counted and metered else 1.0

    @property
    def is_open(self) -> bool:
        """Whether any year's ageing is still to be chosen."""
        return self.course is not None and len(self.course.lived) < len(self.course.use)

    def usable_energy(self, year: SolvedYear) -> float:
        """soh · E, in the matrix's units."""
        stored = self.problem.matrix.capacities.index(names.STORED.rating)
        traded_share = year.job.block.in_service[stored]
        return float(year.job.in_service[stored] / traded_share) if traded_share else 0.0

    def use_of(self, year: SolvedYear) -> Floats:
        """What a year's wear comes to per unit of usable energy; NaN without any."""
        stored = self.problem.matrix.capacities.index(names.STORED.rating)
        floor = self.model.inputs.site.soc_window[0] * year.job.in_service[stored]
        usable = self.usable_energy(year)
        return np.maximum(year.wear - [floor, 0], 0) / (usable if usable > 1e-9 else np.nan)

    def count(self, year: SolvedYear, flows: Floats, x: Floats) -> Use:
        """What some flows of a whole or a shortened year really do to the cells."""
        block, surrogate = year.job.block, self.model.surrogate
        is_whole = block.subproblem.matrix.steps == self.problem.matrix.steps
        periods = None if is_whole else surrogate.periods(block)
        sizes = self.problem.sizes(x)
        return use_of_block(self.model.inputs, block, year.job.in_service, flows, sizes, periods)
