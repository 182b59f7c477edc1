"""A design dispatched for its whole life, what it really does to the cells, and what it earns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.use import Use
from sizer.arrays import Floats
from sizer.features.contracts.production_credit import taxed_worth
from sizer.features.registry import has_new_duty, missed_target, shortfalls
from sizer.formulation.coefficients import shortfall_prices
from sizer.formulation.wear import degradation_charges
from sizer.inputs import Inputs
from sizer.lifetime.ledger import Ledger
from sizer.lifetime.settlement import Trading, metered_of, settle
from sizer.network.assumptions import Assumptions, DegradationCosts, life_of
from sizer.network.metered import Metered
from sizer.network.ownership import built_assets, ownership_of
from sizer.network.schedule import Schedule, schedule_of
from sizer.solve.benders.dispatch import Dispatch
from sizer.solve.benders.problem import Problem


@dataclass(frozen=True)
class OperatedPlant:
    """A design and its schedule for all years, with the ageing and ledger that follow."""

    inputs: Inputs
    assumed: Assumptions
    problem: Problem
    x: Floats
    """The capacities."""
    dispatches: Sequence[Dispatch]
    """By block: the linear problem's solution."""
    flows: Sequence[Floats]
    """By block: the schedule that a plant can run."""
    baseline: Trading
    tolerance: float
    """How far each year's schedule was allowed to be from its bound, per step."""
    measured: Sequence[Use] | None = None
    """How hard each year works the cells, where that affects their ageing."""

    @cached_property
    def sizes(self) -> dict[str, float]:
        return self.problem.sizes(self.x)

    @cached_property
    def grid_mw(self) -> dict[str, float]:
        """The connection's `export` and `import`."""
        return self.inputs.site.grid.ratings_mw(self.sizes)

    @property
    def metered(self) -> Metered:
        return metered_of(self.inputs, self.sizes, self.assumed.life, self.schedule)

    @property
    def meets_target(self) -> bool:
        """Whether it reaches the site's targets, if there are any."""
        return not shortfalls(self.inputs.site) or missed_target(self.metered) is None

    @property
    def shortfall_cost(self) -> float:
        """The penalty on missing them, which steers and is not cash."""
        site, assumed = self.inputs.site, self.assumed
        short_mw = sum(self.schedule.flow(flow).sum(axis=1) for flow in shortfalls(site))
        yearly = shortfall_prices(site, assumed) * short_mw * self.inputs.axis.weight_h
        return float(assumed.weights(site.finance) @ yearly)

    @property
    def has_battery(self) -> bool:
        return self.sizes.get("battery_mwh", 0) > 0

    @cached_property
    def schedule(self) -> Schedule:
        by_block = zip(self.problem.blocks, self.flows, strict=True)
        by_year = {year: z for block, z in by_block for year in block.years}
        flows_mw = self.problem.matrix.flows_mw([by_year[year] for year in sorted(by_year)])
        return schedule_of(self.inputs.site, flows_mw)

    @cached_property
    def trading(self) -> Trading:
        return settle(self.inputs, self.sizes, self.assumed.life, self.schedule)

    @cached_property
    def ledger(self) -> Ledger:
        site, life, trading = self.inputs.site, self.assumed.life, self.trading
        # With no new asset or duty the plant is the baseline, and no rounding shows as value.
        is_new = built_assets(site, self.sizes) or has_new_duty(site)
        baseline = self.baseline if is_new or self.assumed.shortfall_price > 0 else trading
        return Ledger(site.finance, trading, baseline, ownership_of(site, self.sizes, life))

    @property
    def uses(self) -> Sequence[Use]:
        """Empty unless the schedule affects ageing."""
        return (self.has_battery and self.measured) or ()

    @cached_property
    def life(self) -> Life:
        """The SoH that this schedule leads to, as against the one that it was planned on."""
        return life_of(self.inputs.site, self.uses) if self.uses else self.assumed.life

    @property
    def soh_error(self) -> float:
        planned = self.assumed.life
        errors = self.life.soh - planned.soh, self.life.bought - planned.bought
        return float(np.abs(errors).max())

    @cached_property
    def _objective_terms(self) -> Floats:
        parts = zip(self.problem.blocks, self.flows, strict=True)
        dispatch = [block.weight * float(block.cost @ z) for block, z in parts]
        return np.array([self.problem.constant, *(self.problem.design.cost * self.x), *dispatch])

    @property
    def objective(self) -> float:
        """The linear problem's objective at these flows."""
        return float(self._objective_terms.sum())

    @property
    def turnover(self) -> float:
        """The size of the terms that make up the objective, which its rounding scales with."""
        return float(np.abs(self._objective_terms).sum())

    @property
    def waste(self) -> float:
        """What the linear problem earned by two-way flow or odd bids, and the plant cannot."""
        parts = zip(self.problem.blocks, self.dispatches, self.flows, strict=True)
        return float(sum(block.weight * dispatch.lost_by(z) for block, dispatch, z in parts))

    @property
    def tax_error(self) -> float:
        """How much the tax weights understate the tax; zero when they are its true slopes."""
        return self.ledger.tax_beyond(self.assumed.tax_weight)

    @property
    def credit_error(self) -> float:
        """How much the objective overstates the production credits."""
        factors = self.inputs.site.finance.discount_factors
        counted = (factors - self.assumed.tax_weight) * taxed_worth(self.inputs)
        return float(np.sum((counted - factors) * self.trading.credits))

    def charges(self, degradation: DegradationCosts) -> float:
        """Present value of the degradation costs of this schedule."""
        weights = self.assumed.weights(self.inputs.site.finance)
        return float(weights @ degradation_charges(self.inputs, degradation, self.schedule))

    def reweighted(self, assumed: Assumptions, problem: Problem) -> "OperatedPlant":
        """A copy under other tax weights or credits, which keeps the cached accounts."""
        other = replace(self, assumed=assumed, problem=problem)
        unchanged = {"schedule", "trading", "ledger", "life"}
        vars(other).update({name: known for name, known in vars(self).items() if name in unchanged})
        return other
