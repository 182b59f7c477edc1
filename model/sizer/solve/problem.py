"""The linear problem of all years: one formulation, built once, with each year's coefficients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.network import names
from sizer.network.coefficients import (
    OperatingYear,
    operating_years,
    present_costs,
    wasteful_steps,
)
from sizer.series import Inputs
from sizer.site import Site
from sizer.solve.fixed import FixedYear
from sizer.solve.lp import Lp
from sizer.solve.matrix import YearMatrix
from sizer.solve.template import digest, template
from sizer.years.terms import Terms


@dataclass(frozen=True)
class Block:
    """One dispatch problem, which stands for every year that is like it."""

    years: tuple[int, ...]
    """Counted from 0."""
    fixed: FixedYear
    cost: Floats
    """On the matrix's own columns, in units of a typical price."""
    in_service: Floats
    """Factor on each capacity."""
    outputs: tuple[Floats, ...]
    """Of wind and PV, per MW."""
    year_weights: Floats
    """Present value, for each of `years`, of one unit of this block's objective."""
    identity: bytes
    """Equal for equal matrix and cost, which is what a cut depends on."""

    @property
    def weight(self) -> float:
        """Present value of one unit of this block's objective."""
        return float(self.year_weights.sum())


@dataclass(frozen=True)
class Problem:
    """Minimise design.cost·x + Σ weight · (least dispatch cost at in_service·x), in money."""

    site: Site
    design: Lp
    blocks: tuple[Block, ...]
    steps_per_hour: int
    constant: float
    """What no decision changes; with it the objective is minus the NPV, wear terms aside."""

    @property
    def total_steps(self) -> int:
        """Steps in all distinct years."""
        return self.matrix.steps * len(self.blocks)

    @property
    def matrix(self) -> YearMatrix:
        """The first year's matrix; all have the same columns."""
        return self.blocks[0].fixed.matrix

    def size_columns(self) -> dict[str, tuple[int, float]]:
        """For each size, its capacity column and the size per unit of that column."""
        return {
            size: (self.matrix.capacities.index(slot), per_rating * self.matrix.unit_mw)
            for size, (slot, per_rating) in names.size_slots(self.site).items()
        }

    def sizes(self, x: Floats) -> dict[str, float]:
        """Capacities as the site's sizes, with a size at a limit given exactly as that limit."""
        sizes = {}
        for size, (column, unit) in self.size_columns().items():
            rule, value = self.site.size_rules[size], float(x[column] * unit) + 0.0
            limits = [limit for limit in (rule.low, rule.high) if math.isclose(limit, value)]
            sizes[size] = float(limits[0]) if limits else value
        return sizes

    def limited(self, limits: Mapping[str, tuple[float, float]]) -> "Problem":
        """The same problem with other limits on some sizes."""
        low, high = self.design.low.copy(), self.design.high.copy()
        for size, (column, unit) in self.size_columns().items():
            if size in limits:
                low[column], high[column] = np.divide(limits[size], unit)
        return replace(self, design=replace(self.design, low=low, high=high))

    def with_total(self, per_size: Mapping[str, float], total: float) -> "Problem":
        """The same problem with Σ per_size · size held at `total`."""
        design, row = self.design, np.zeros(len(self.design.cost))
        for size, (column, unit) in self.size_columns().items():
            row[column] = per_size.get(size, 0.0) * unit / total
        matrix = sparse.vstack([design.matrix, sparse.csr_array(row[None, :])], format="csr")
        row_low, row_high = np.append(design.row_low, 1), np.append(design.row_high, 1)
        return replace(
            self, design=replace(design, matrix=matrix, row_low=row_low, row_high=row_high)
        )


class Formulator:
    """Turns terms into a problem. PyPSA is asked once for each weather year, whatever the terms."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._matrices: dict[bytes, FixedYear] = {}
        self._price_unit = 0.0

    def problem(self, terms: Terms, constant: float = 0.0) -> Problem:
        """The problem at these terms."""
        site = self._inputs.site
        years = operating_years(self._inputs, terms)
        self._price_unit = self._price_unit or _typical_price(years)
        blocks: dict[bytes, Block] = {}
        for index, year in enumerate(years):
            block = self._block(index, year, years)
            key = block.identity + block.in_service.tobytes()
            if same := blocks.get(key):
                weights = np.append(same.year_weights, block.year_weights)
                block = replace(same, years=(*same.years, index), year_weights=weights)
            blocks[key] = block
        ordered = tuple(blocks.values())
        design, per_hour = ordered[0].fixed.matrix.design, 60 // self._inputs.axis.step_minutes
        problem = Problem(site, design, ordered, per_hour, constant)
        cost = np.zeros(len(problem.design.cost))
        per_size = present_costs(self._inputs, terms).per_size
        for size, (column, unit) in problem.size_columns().items():
            cost[column] = per_size[size] * unit
        limits = {size: (min(r.low, r.high), r.high) for size, r in site.size_rules.items()}
        return replace(problem, design=replace(problem.design, cost=cost)).limited(limits)

    def _block(self, index: int, year: OperatingYear, years: list[OperatingYear]) -> Block:
        site = self._inputs.site
        weather = digest(year.profiles.values())
        if weather not in self._matrices:
            self._matrices[weather] = template(
                site, self._inputs.axis, year.profiles, wasteful_steps(site, years)
            )
        fixed = self._matrices[weather]
        matrix = fixed.matrix
        cost = np.zeros(len(matrix.rows.low))
        for flow, values in year.costs.items():
            cost[matrix.flows[flow]] = values / self._price_unit
        in_service = np.array([year.in_service.get(slot, 1.0) for slot in matrix.capacities], float)
        weight = year.weight * self._inputs.axis.weight_h * self._price_unit * matrix.unit_mw
        outputs = tuple(year.profiles.values())
        identity = weather + digest([cost])
        return Block((index,), fixed, cost, in_service, outputs, np.array([weight]), identity)


def _typical_price(years: list[OperatingYear]) -> float:
    return max(float(np.abs(cost).mean()) for year in years for cost in year.costs.values()) or 1.0
