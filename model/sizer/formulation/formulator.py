"""One formulation, built once, with each year's coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, digest
from sizer.features.registry import lapsed_keys, of_kind, require_possible, target_of
from sizer.formulation.coefficients import (
    cash_year,
    ceilings_mw,
    degradation_flow_costs,
    lots_of,
    present_costs,
    ratings_in_service,
    steering_costs,
    step_masks,
)
from sizer.formulation.template import template, unit_mw_of
from sizer.formulation.wear import Wear
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import Assumptions, ageing_model, prices_degradation
from sizer.network.names import Slot
from sizer.network.project_limits import Budget
from sizer.solve.benders.problem import Block, Problem, YearData
from sizer.solve.lp.matrix import YearMatrix


class Formulator:
    """Turns assumptions into a problem. PyPSA builds the matrix once for all of them."""

    def __init__(self, inputs: Inputs) -> None:
        require_possible(inputs)
        self._inputs, self._unit_mw = inputs, unit_mw_of(inputs)
        self._years = [cash_year(inputs, index) for index in range(inputs.site.finance.years)]
        self._masks = step_masks(inputs, self._years)
        self.price_unit = typical_price([year.costs for year in self._years])
        """The money per MWh that a cost of 1 in a block stands for."""
        self.wear = Wear.of(inputs) if prices_degradation(inputs.site) else None
        self._data: dict[tuple[object, bytes], list[YearData]] = {}

    def problem(self, inputs: Inputs, assumed: Assumptions, constant: float = 0.0) -> Problem:
        """The problem at these assumptions. `inputs` may differ from the first in limits only."""
        site, life = inputs.site, assumed.life
        if (target := target_of(site)) and not assumed.shortfall_price:
            inputs = replace(inputs, site=site.changed({target.key: None}))
        lapsed = lapsed_keys(site, assumed.left_out)
        inputs = replace(inputs, site=inputs.site.changed(lapsed)) if lapsed else inputs
        by_year, found = self._year_data(inputs, tuple(lapsed)), dict[bytes, Block]()
        matrix = by_year[0].subproblem.matrix
        weights = assumed.weights(site.finance) * self.money_unit
        ages = ageing_model(site).depends_on_use and "battery" not in assumed.left_out
        meters = self._meters(matrix) if ages else None
        for index, data in enumerate(by_year):
            soh, installed = life.soh[index], life.installed[index]
            in_service = self.in_service(inputs, matrix, index, soh, installed)
            steering = self.by_flow(matrix, steering_costs(inputs.site, assumed, index))
            block = Block(
                (index,), data, steering, in_service, np.diag(in_service), weights[[index]], meters
            )
            key = block.identity + in_service.tobytes()
            if ages or names.TARGET in matrix.capacities:
                # Each year has its own wear and its own part of a target, whatever is assumed.
                key += bytes([index])
            if same := found.get(key):
                years = (*same.years, index)
                block = replace(same, years=years, year_weights=weights[list(years)])
            found[key] = block
        blocks, costs = list(found.values()), present_costs(inputs, assumed)
        constant += costs.constant
        problem = Problem(site, matrix.design, tuple(blocks), constant, lots_of(site))
        problem = replace(problem, design=replace(matrix.design, cost=problem.row(costs.per_size)))
        shares = np.array([len(block.years) for block in blocks]) / site.finance.years
        problem = _with_budgets(_with_sizes(problem, inputs, assumed), assumed)
        return problem.with_blocks(blocks, shares)

    @property
    def money_unit(self) -> float:
        """The year-0 money a year that one unit of a whole year's objective stands for."""
        return self._inputs.axis.weight_h * self.price_unit * self._unit_mw

    @property
    def pays_on_generation(self) -> bool:
        """Whether wind or PV earns at its own meter, whatever becomes of it."""
        return any(year.pays_on_generation for year in self._years)

    def in_service(
        self, inputs: Inputs, matrix: YearMatrix, index: int, soh: float, installed: float
    ) -> Floats:
        """The factor on each capacity in one year, counted from 0."""
        ratings = ratings_in_service(inputs, index + 1, soh, installed)
        factors = self._years[index].in_service | ratings
        return np.array([factors.get(slot, 1.0) for slot in matrix.capacities], float)

    def by_flow(self, matrix: YearMatrix, costs: dict[Slot, float]) -> Floats:
        """Costs that are the same in every step, as a block holds them."""
        return np.array([costs.get(flow, 0.0) for flow in matrix.flows]) / self.price_unit

    def _meters(self, matrix: YearMatrix) -> Floats | None:
        if self.wear is None:
            return None
        kinds = self.wear.calendar, self.wear.cycle
        costs = (degradation_flow_costs(self._inputs.site, kind, 0) for kind in kinds)
        return np.array([self.by_flow(matrix, kind) for kind in costs]) * self.price_unit

    def _year_data(self, inputs: Inputs, lapsed: tuple[str, ...]) -> list[YearData]:
        site, first = inputs.site, self._years[0]
        # A limit that is loosened for its shadow price can move the ceilings.
        ceilings = first.ceilings if site is self._inputs.site else ceilings_mw(inputs, 1)
        key = (bool(target_of(site)), lapsed), digest(ceilings.values())
        if key in self._data:
            return self._data[key]
        built = template(site, inputs.axis, self._years, self._masks, self._unit_mw)
        matrix, distinct, found = built.first.matrix, dict[bytes, YearData](), []
        subproblems = built.subproblems(self._years)
        for index, year in enumerate(self._years):
            cash = np.zeros(len(matrix.rows.low))
            for flow, values in year.costs.items():
                cash[matrix.flows[flow]] = values / self.price_unit
            series = matrix.series(year.factors, ceilings_mw(inputs, index + 1))
            identity = digest([cash, *series.values()]) + repr((key[0], year.efficiencies)).encode()
            data = YearData(subproblems[index], cash, series, identity)
            found.append(distinct.setdefault(identity, data))
        self._data[key] = found
        return found


def typical_price(years: Sequence[Mapping[Slot, Floats]]) -> float:
    """The unit that makes the costs of the flows about 1. Penalties count only as a last resort."""
    means = [(flow, float(np.abs(cost).mean())) for costs in years for flow, cost in costs.items()]
    usual = max(mean for flow, mean in means if not names.is_shortfall(flow))
    return usual or max(mean for _, mean in means) or 1.0


def _with_sizes(problem: Problem, inputs: Inputs, assumed: Assumptions) -> Problem:
    """The limits and the steps of the sizes, and the ratings that are given."""
    rules, matrix = problem.site.size_rules, problem.matrix
    problem = problem.limited(
        {
            size: (r.owned, r.owned)
            if r.asset in assumed.left_out
            else (min(r.low, r.high), r.high)
            for size, r in rules.items()
        }
    )
    design, step = problem.design, np.zeros(len(matrix.capacities))
    given, target = names.given_ratings(problem.site), target_of(inputs.site)
    if target and (base_mw := target.given_base_mw(inputs)) is not None:
        given[names.TARGET] = base_mw
    for slot, rating_mw in given.items():
        column = matrix.capacities.index(slot)
        design.low[column] = design.high[column] = rating_mw / matrix.unit_mw
    for size, (column, unit) in problem.size_columns.items():
        if design.low[column] < design.high[column]:
            step[column] = (rules[size].step or 0) / unit
    return replace(problem, design=replace(design, step=step if step.any() else None))


def _with_budgets(problem: Problem, assumed: Assumptions) -> Problem:
    design, found = problem.design, of_kind(problem.site, Budget)
    for per_size, most in (budget.row(assumed.colocated, assumed.left_out) for budget in found):
        row = problem.row(per_size)
        scale = row.max() or 1.0
        design = replace(
            design,
            matrix=sparse.vstack([sparse.csr_array([row / scale]), design.matrix], format="csr"),
            row_low=np.append(-np.inf, design.row_low),
            row_high=np.append(most / scale, design.row_high),
        )
    return replace(problem, design=design, budget_rows=len(found))
