"""A trial valued in full: every step of every year dispatched, aged and settled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.ageing.life import live
from sizer.arrays import Floats
from sizer.finance.tax import marginal_tax
from sizer.finance.timing import growth
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.life_dispatch import LifeDispatch
from sizer.lifetime.master.future import Future
from sizer.lifetime.master.problem import Goal, Value
from sizer.lifetime.master.sweep import year_tolerance
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.search import Search
from sizer.lifetime.trial import Trial
from sizer.lifetime.year_dispatch import LivedYear
from sizer.network.assumptions import prices_degradation
from sizer.solve.lp.program import Lp
from sizer.solve.monitor import Monitor


@dataclass(frozen=True)
class Valuation:
    """A design's plant in each future, and the same in the master problem's terms."""

    plants: tuple[OperatedPlant, ...]
    trial: Trial
    """With the lives that were lived. It has reached what the cuts say of this design."""
    scheduled: Value
    """What the master problem makes of the runnable schedules."""
    goal: Goal
    lives: tuple[list[LivedYear], ...]

    @property
    def npvs(self) -> Floats:
        return np.array([plant.ledger.npv for plant in self.plants])

    @property
    def surplus(self) -> float:
        """The NPV at the goal's hurdle rate; 0 if it has none."""
        rate = self.goal.hurdle_rate
        return 0.0 if rate is None else self.plants[0].ledger.npv_at(rate)

    @property
    def worth(self) -> float:
        """Under the goal, from the ledgers, less any penalty."""
        gains = [
            plant.ledger.npv - plant.shortfall_cost - self.goal.capex_premium * plant.ledger.capex
            for plant in self.plants
        ]
        return self.goal.worth(np.array(gains)) + tuning.PENALTY * min(self.surplus, 0)

    @property
    def rank(self) -> tuple[bool, float, float]:
        """A design that keeps the least IRR beats any that does not.

        A plant with nothing new has an NPV of zero however it is run, so its income settles that.
        """
        return self.surplus >= 0, self.worth, self.scheduled.worth

    def in_future(self, index: int) -> "Valuation":
        """The same design, as if there were only one of the futures."""
        value = self.trial.value._replace(npvs=self.trial.value.npvs[[index]])
        trial = replace(self.trial, futures=(self.trial.futures[index],), value=value)
        trial.reached = float(value.npvs[0])
        return Valuation((self.plants[index],), trial, value, Goal(), (self.lives[index],))


def valued(
    search: Search, trial: Trial, monitor: Monitor, tries_budgets: bool = False
) -> Valuation:
    """Dispatch a trial's design for its whole life, in each future."""
    futures, lives = [], []
    for index in range(len(trial.futures)):
        life = LifeDispatch(search, trial, index, monitor)
        lives.append(life.run(tries_budgets))
        futures.append(life.future)
    found = _settled(search, trial.restarted(futures), lives)
    if len(futures) == 1 and found.plants[0].meets_target:
        monitor.found(found.plants[0].ledger.npv, is_checked=True)
    return found


def revalued(search: Search, known: Valuation, other: Future, design: Lp) -> Valuation:
    """The same plant and schedules at the costs, finance and limits of another future."""
    (lived,) = known.trial.futures
    future = replace(lived, model=other.model, assumed=other.assumed, problem=other.problem)
    return _settled(search, known.trial.restarted([future], design), known.lives)


def _settled(search: Search, trial: Trial, lives: Sequence[list[LivedYear]]) -> Valuation:
    plants, futures, costs = [], [], []
    for future, years in zip(trial.futures, lives, strict=True):
        plant = _plant(future, trial.x, years, year_tolerance(future, search.slack(trial)))
        finance, steps = plant.inputs.site.finance, plant.problem.matrix.steps
        credits = plant.trading.credits / growth(finance.inflation, finance.years)
        assumed = replace(future.assumed, tax_weight=plant.assumed.tax_weight)
        plants.append(plant)
        futures.append(replace(future, assumed=assumed, credits=credits, is_whole=True))
        costs.append(np.array([year.cost / steps for year in years]))
    lived = trial.restarted(futures)
    master = search.master(lived)
    search.revalue(lived)
    scheduled = master.value(master.centre, costs)
    return Valuation(tuple(plants), lived, scheduled, search.goal, tuple(lives))


def _plant(future: Future, x: Floats, years: list[LivedYear], tolerance: float) -> OperatedPlant:
    """The plant under the SoH, degradation costs and tax weights that go with its schedule."""
    model, assumed = future.model, future.assumed
    inputs, uses = model.inputs, [year.use for year in years if year.use]
    if future.course:
        life = live(model.cells.model, [use.stress for use in uses], model.cells.policy)
        assumed = replace(assumed, life=replace(life, soh=np.array([year.soh for year in years])))
    if future.course and model.formulator.wear:
        assumed = replace(assumed, degradation=model.degradation_costs(future.course.price))
    dispatches, flows = [year.solved.dispatch for year in years], [year.flows for year in years]
    plant = OperatedPlant(
        inputs,
        assumed,
        future.problem,
        x,
        dispatches,
        flows,
        model.baseline,
        tolerance,
        uses or None,
    )
    finance = inputs.site.finance
    is_carried = finance.tax_losses == "carry_forward"
    weights = marginal_tax(
        plant.ledger.profit, finance.tax_rate, finance.discount_factors, is_carried
    )
    assumed = replace(assumed, tax_weight=weights)
    if plant.uses and prices_degradation(inputs.site):
        charges = plant.reweighted(assumed, future.problem).charges(assumed.degradation)
        assumed = replace(assumed, degradation_credit_per_mwh=charges / plant.sizes["battery_mwh"])
    problem = model.problem(assumed)
    design = replace(future.problem.design, cost=problem.design.cost)
    return plant.reweighted(assumed, replace(problem, design=design))
