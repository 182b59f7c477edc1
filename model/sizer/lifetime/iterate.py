"""A design dispatched for its whole life, what it really does to the cells, and what it earns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.use import Use
from sizer.arrays import Floats
from sizer.lifetime.ledger import Ledger, built_assets, own
from sizer.lifetime.planning.wear import wear_charges
from sizer.lifetime.schedule import Schedule, read_schedule
from sizer.lifetime.trading import Trading, settle
from sizer.series import Inputs
from sizer.solve.benders.evaluate import Design
from sizer.solve.benders.problem import Problem
from sizer.years.terms import Terms, WearPrices, life_of


@dataclass(frozen=True)
class Iterate:
    """The solution of the linear problem at some terms, judged on its own consequences."""

    inputs: Inputs
    terms: Terms
    problem: Problem
    design: Design
    flows: Sequence[Floats]
    baseline: Trading
    measured: Sequence[Use] | None = None
    """How hard each year works the cells, where that affects their ageing."""

    @cached_property
    def sizes(self) -> dict[str, float]:
        return self.problem.sizes(self.design.x)

    @cached_property
    def grid_mw(self) -> dict[str, float]:
        """The connection's `export` and `import`."""
        return self.inputs.site.grid.ratings_mw(self.sizes)

    @property
    def net_capacity_factor(self) -> float:
        """Export less import over the whole life, as a share of what the connection could carry."""
        site, s = self.inputs.site, self.schedule
        net_mw = s.grid_mw + s.reserved(site, "activation_up") - s.reserved(site, "activation_down")
        return float(net_mw.mean()) / (self.grid_mw["export"] or np.inf)

    @property
    def meets_capacity_factor(self) -> bool:
        least = self.inputs.site.limits.min_capacity_factor
        return not (least and self.grid_mw["export"]) or self.net_capacity_factor >= least * (
            1 - 1e-7
        )

    @property
    def shortfall_cost(self) -> float:
        """The penalty on missing the capacity factor, which steers and is not cash."""
        short_mwh = self.schedule.export_shortfall_mw.sum() * self.inputs.axis.weight_h
        return float(self.terms.shortfall_price * short_mwh)

    @property
    def has_battery(self) -> bool:
        return self.sizes.get("battery_mwh", 0) > 0

    @cached_property
    def schedule(self) -> Schedule:
        return read_schedule(self.inputs, self.problem, self.flows)

    @cached_property
    def trading(self) -> Trading:
        return settle(self.inputs, self.sizes, self.terms.life, self.schedule)

    @cached_property
    def ledger(self) -> Ledger:
        site, life, trading = self.inputs.site, self.terms.life, self.trading
        # With no new asset or duty the plant is the baseline, and no rounding shows as value.
        is_new = built_assets(site, self.sizes) or site.markets.has_new_baseload
        is_split = site.grid.battery_export_mw != site.existing_only().grid.battery_export_mw
        is_held_to_more = is_split or self.terms.shortfall_price > 0
        baseline = self.baseline if is_new or is_held_to_more else trading
        return Ledger(site.finance, trading, baseline, own(site, self.sizes, life))

    @property
    def uses(self) -> Sequence[Use]:
        """Empty unless the schedule affects ageing."""
        return (self.has_battery and self.measured) or ()

    @cached_property
    def life(self) -> Life:
        """The health that this schedule leads to, as against the one it was planned on."""
        return life_of(self.inputs.site, self.uses) if self.uses else self.terms.life

    @property
    def soh_error(self) -> float:
        planned = self.terms.life
        errors = self.life.soh - planned.soh, self.life.bought - planned.bought
        return float(np.abs(errors).max())

    @cached_property
    def objective(self) -> float:
        """The linear problem's objective at these flows."""
        parts = zip(self.problem.blocks, self.flows, strict=True)
        dispatch = sum(block.weight * float(block.cost @ z) for block, z in parts)
        return float(self.problem.constant + self.problem.design.cost @ self.design.x + dispatch)

    @property
    def waste(self) -> float:
        """What the linear problem earned by two-way flow or odd bids, and the plant cannot."""
        return self.objective - self.design.objective if self.has_battery else 0.0

    @property
    def tax_error(self) -> float:
        """How much the tax weights understate the tax; zero when they are its true slopes."""
        return self.ledger.tax_beyond(self.terms.tax_weight)

    def charges(self, wear: WearPrices) -> float:
        """Present value of what wear prices put on this schedule."""
        weights = self.terms.weights(self.inputs.site.finance)
        return float(weights @ wear_charges(self.inputs, wear, self.schedule))

    def with_bound(self, bound: float) -> "Iterate":
        """The same, with a value that the best objective is known to be above."""
        return self.weighed(self.terms, self.problem, replace(self.design, bound=bound))

    def weighed(self, terms: Terms, problem: Problem, design: Design) -> "Iterate":
        """The same plant and schedule, under other tax weights, credits or bounds."""
        other = replace(self, terms=terms, problem=problem, design=design)
        unchanged = {"schedule", "trading", "ledger", "life"}
        vars(other).update({name: known for name, known in vars(self).items() if name in unchanged})
        return other
