"""The linear problem of all years: the sizes, and a subproblem for each distinct year."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.network import names
from sizer.network.names import Lot, Slot
from sizer.site import Site
from sizer.site.sizes import SizeRule
from sizer.solve import tuning
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.matrix import Rows, Series, YearMatrix
from sizer.solve.lp.program import Lp, solve_small


@dataclass(frozen=True)
class YearData:
    """The part of a year that no assumption changes: its matrix, cash costs and weather."""

    subproblem: Subproblem
    cash: Floats
    """On the matrix's own columns, in units of a typical price."""
    series: Series
    identity: bytes
    """Equal for equal contents."""

    @cached_property
    def pays_two_way(self) -> bool:
        """Whether importing and exporting at once would pay in any step."""
        flows = self.subproblem.matrix.flows
        costs = {flow: self.cash[flows[flow]] for flow in (names.EXPORT, names.IMPORT)}
        return bool(names.pays_two_way(costs).any())


@dataclass(frozen=True)
class Block:
    """One subproblem with its data, which stands for every year that is like it."""

    years: tuple[int, ...]
    """Counted from 0."""
    data: YearData
    steering: Floats
    """By flow: degradation costs and penalties, which are not cash, in typical prices."""
    in_service: Floats
    """Factor on each capacity."""
    mapping: Floats
    """From a design to the capacities in service, and to this block's part of a target."""
    year_weights: Floats
    """Present value, for each of `years`, of one unit of this block's objective."""
    meters: Floats | None = None
    """By kind of wear and flow, if the cells' use is to be chosen: see `formulation/wear.py`."""

    @property
    def subproblem(self) -> Subproblem:
        return self.data.subproblem

    @property
    def cost(self) -> Floats:
        """Cash and non-cash costs, on the matrix's own columns."""
        return self.data.cash + np.repeat(self.steering, self.subproblem.matrix.steps)

    @property
    def rows(self) -> Rows:
        """The rows before presolve, with this block's weather."""
        return self.subproblem.matrix.rows_under(self.data.series)

    @property
    def identity(self) -> bytes:
        """Equal for equal matrix and cost, which is what a cut depends on."""
        return self.data.identity + self.steering.tobytes()

    @property
    def key(self) -> int:
        """Its first year, which tells a problem's blocks apart."""
        return self.years[0]

    @property
    def weight(self) -> float:
        """Present value of one unit of this block's objective."""
        return float(self.year_weights.sum())

    def steered(self, flows: Floats) -> float:
        """The degradation costs of some flows."""
        is_wear = [not names.is_shortfall(flow) for flow in self.subproblem.matrix.flows]
        return float((self.steering * is_wear) @ flows.reshape(len(self.steering), -1).sum(axis=1))

    def wear_of(self, flows: Floats) -> Floats:
        """What the calendar and the cycle meter read for some flows, as means over the steps."""
        if self.meters is None:
            return np.zeros(2)
        return self.meters @ flows.reshape(len(self.steering), -1).mean(axis=1)

    def lp(self, in_service: Floats) -> Lp:
        """The reduced problem at these capacities in service."""
        return self.subproblem.lp(self.cost, in_service, self.data.series)

    def with_health_counted(self, flows: Floats, in_service: Floats) -> Floats:
        """Some flows, in which those that only follow the cells' health are at these capacities."""
        subproblem, matrix, flows = self.subproblem, self.subproblem.matrix, flows.copy()
        counts = np.array([at for flow, at in matrix.flows.items() if names.follows_health(flow)])
        if not len(counts):
            return flows
        # Steps with the same pay and the same way to the grid have the same count.
        ceilings = {name: at for at, name in enumerate(matrix.ceilings, len(matrix.capacities))}
        allowed = self.data.series.get(ceilings.get(names.MOST_ALLOWED, -1), np.zeros(matrix.steps))
        marks = np.vstack([self.data.cash[counts], allowed])
        _, steps, kind = np.unique(marks, axis=1, return_index=True, return_inverse=True)
        columns = subproblem.reduced_columns(counts[:, steps].ravel())
        rows = np.flatnonzero(np.diff(subproblem.dispatch[:, columns].indptr))
        values = solve_small(self.lp(in_service).part(rows, columns)).x
        flows[counts] = values.reshape(len(counts), -1)[:, kind.ravel()]
        return flows


@dataclass(frozen=True)
class Problem:
    """Minimise design.cost·x + Σ weight · (least dispatch cost at mapping·x), in money."""

    site: Site
    design: Lp
    blocks: tuple[Block, ...]
    constant: float
    """What no decision changes; with it the objective is minus the NPV, plus non-cash costs."""
    lots: Mapping[Slot, Lot]
    """The flows that come in whole lots, which the linear problem relaxes."""
    budget_rows: int = 0
    """The number of the design's first rows that are the limits on capex and land."""

    @property
    def total_steps(self) -> int:
        """Steps in all distinct years."""
        return self.matrix.steps * len(self.blocks)

    @property
    def life_weight(self) -> float:
        """Present value of a cost of 1 in every step of every year."""
        return sum(block.weight for block in self.blocks) * self.matrix.steps

    @property
    def is_small(self) -> bool:
        """Whether the whole life takes no longer to dispatch than a surrogate of it."""
        return self.total_steps <= tuning.SMALL_PROBLEM_STEPS

    @property
    def is_huge(self) -> bool:
        """Whether a study cannot afford to dispatch the whole life at every design it reports."""
        steps = self.matrix.steps * self.site.finance.years
        return steps > tuning.HUGE_PROBLEM_STEPS and len(self.blocks) > 1

    @property
    def by_year(self) -> list[Block]:
        """Each year's block."""
        found = {year: block for block in self.blocks for year in block.years}
        return [found[year] for year in sorted(found)]

    @property
    def pays_two_way(self) -> bool:
        """Whether the relaxation can gain by importing and exporting at once."""
        return self.site.grid.can_import and any(block.data.pays_two_way for block in self.blocks)

    def is_held(self, size: str) -> bool:
        """Whether its limits leave a size no room."""
        column, _ = self.size_columns[size]
        return math.isclose(self.design.low[column], self.design.high[column])

    @property
    def is_given(self) -> bool:
        """Whether the design leaves nothing to choose."""
        return all(map(self.is_held, self.size_columns)) and not self.has_target

    @property
    def matrix(self) -> YearMatrix:
        """The first year's matrix; all have the same columns."""
        return self.blocks[0].subproblem.matrix

    @cached_property
    def size_columns(self) -> dict[str, tuple[int, float]]:
        """For each size, its capacity column and the size per unit of that column."""
        return {
            size: (self.matrix.capacities.index(slot), per_rating * self.matrix.unit_mw)
            for size, (slot, per_rating) in names.size_slots(self.site).items()
        }

    @cached_property
    def size_rules(self) -> dict[str, SizeRule]:
        """The site's, which take long to work out."""
        return self.site.size_rules

    def sizes(self, x: Floats) -> dict[str, float]:
        """Capacities as the site's sizes, with a limit or a whole unit given exactly."""
        sizes, rules = {}, self.size_rules
        for size, (column, unit) in self.size_columns.items():
            rule, value = rules[size], float(x[column] * unit) + 0.0
            whole = rule.step * round(value / rule.step) if rule.step else rule.low
            limits = [
                limit
                for limit in (rule.low, rule.high, rule.owned, whole)
                if math.isclose(limit, value)
            ]
            sizes[size] = float(limits[0]) if limits else value
        return sizes

    def limited(self, limits: Mapping[str, tuple[float, float]]) -> "Problem":
        """A copy with other lower and upper limits on some sizes."""
        low, high = self.design.low.copy(), self.design.high.copy()
        for size, (column, unit) in self.size_columns.items():
            if size in limits:
                low[column], high[column] = np.divide(limits[size], unit)
        return replace(self, design=replace(self.design, low=low, high=high))

    def row(self, per_size: Mapping[str, float]) -> Floats:
        """An amount per MW or MWh of each size, as a row over the design."""
        row = np.zeros(len(self.design.cost))
        for size, (column, unit) in self.size_columns.items():
            row[column] = per_size.get(size, 0.0) * unit
        return row

    def with_total(self, per_size: Mapping[str, float], total: float) -> "Problem":
        """Σ per_size · size held at `total`, in place of the budgets and of whole units."""
        design = self.unbudgeted().design.with_row(self.row(per_size) / total, 1, 1)
        return replace(self, design=design)

    def without_battery(self) -> "Problem":
        """The far smaller problem that is left when the battery's capacities are zero."""
        flows, steps = self.matrix.flows, self.matrix.steps
        is_kept = np.array([not (names.is_battery(f) or f == names.RECTIFIER) for f in flows])
        smaller, blocks, latest = dict[object, Subproblem](), [], None
        for block in self.blocks:
            # Of the efficiencies, only the inverters' are left to tell the years' matrices apart.
            key = tuple(self.site.efficiencies(block.key + 1).inverters.values())
            if key not in smaller:
                matrix = block.subproblem.matrix.keeping(is_kept)
                smaller[key] = latest = Subproblem(matrix).related_to(latest)
            cash, identity = (
                block.data.cash[np.repeat(is_kept, steps)],
                b"alone" + block.data.identity,
            )
            data = YearData(smaller[key], cash, block.data.series, identity)
            is_used = np.array([not names.is_battery(slot) for slot in self.matrix.capacities])
            mapping = block.mapping * is_used[:, None]
            steering = block.steering[is_kept]
            blocks.append(
                replace(block, data=data, steering=steering, mapping=mapping, meters=None)
            )
        return replace(self, blocks=tuple(blocks))

    def unbudgeted(self) -> "Problem":
        """A copy without the limits on capex and land, and without whole units."""
        row_high = self.design.row_high.copy()
        row_high[: self.budget_rows] = np.inf
        return replace(self, design=replace(self.design, row_high=row_high, step=None))

    def relaxed(self) -> "Problem":
        """The continuous relaxation: a copy without whole units."""
        return replace(self, design=replace(self.design, step=None))

    def at(self, x: Floats) -> "Problem":
        """A copy with the sizes of a design, whatever the limits on them."""
        return self.unbudgeted().holding(self.sizes(x))

    def holding(self, sizes: Mapping[str, float]) -> "Problem":
        """A copy with some sizes given."""
        return self.limited({size: (value, value) for size, value in sizes.items()})

    @property
    def has_target(self) -> bool:
        """Whether the master problem also shares a lifetime target out among the blocks."""
        return names.TARGET in self.matrix.capacities

    def with_blocks(self, blocks: Sequence[Block], shares: Floats) -> "Problem":
        """A copy with other blocks, which stand for these shares of the time.

        A lifetime target couples the years. Each block gets a column of the design for its own part
        of it, so that the blocks stay coupled through the master problem alone.
        """
        if not self.has_target:
            return replace(self, blocks=tuple(blocks))
        count, target = len(self.matrix.capacities), self.matrix.capacities.index(names.TARGET)
        old, added = self.design, (0, len(blocks))
        rows = slice(len(old.row_low) - (len(old.cost) > count))
        design = Lp(
            np.pad(old.cost[:count], added),
            sparse.csr_array(np.pad(old.matrix.toarray()[rows, :count], ((0, 0), added))),
            old.row_low[rows],
            old.row_high[rows],
            np.pad(old.low[:count], added),
            np.pad(old.high[:count], added, constant_values=np.inf),
            None if old.step is None else np.pad(old.step[:count], added),
        ).with_row(np.append(-np.eye(count)[target], shares), 0, 0)
        placed = []
        for index, block in enumerate(blocks):
            mapping = np.pad(np.diag(block.in_service), ((0, 0), added))
            mapping[target, [target, count + index]] = 0, block.in_service[target]
            placed.append(replace(block, mapping=mapping))
        return replace(self, design=design, blocks=tuple(placed))

    def adopted(self, x: Floats) -> Floats:
        """Fit the design of a problem with other blocks to this one, sharing any target evenly."""
        if not self.has_target:
            return x
        capacities = self.matrix.capacities
        shares = np.full(len(self.blocks), x[capacities.index(names.TARGET)])
        return np.append(x[: len(capacities)], shares)
