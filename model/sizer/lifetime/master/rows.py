"""One future's part of the master problem.

Its columns are a constant 1 and the design, which all futures share, and then its own:

    V      by block: the cost of dispatch, which lies above the cuts
    U      by year: the usable energy, soh · E, which follows from the wear of the years up to it
    W      by year and kind: the wear that it may spend, which the cuts reward
    idle   by year and kind: the part of W that the markets do not ask for, and that spends no cells
    short  by year: how far the SoH misses its side of the limit, at a penalty
    T      by year: the profit that has been taxed so far, where losses are carried forward
"""

from dataclasses import replace

import numpy as np

from sizer.arrays import Floats
from sizer.features.contracts.production_credit import taxed_worth
from sizer.finance.timing import discount, growth
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.accounts import Accounts
from sizer.lifetime.master.fade import Health
from sizer.lifetime.master.future import Future
from sizer.network import names
from sizer.solve.benders.evaluate import Job
from sizer.solve.benders.master import CutRows
from sizer.solve.benders.problem import Block


class FutureRows:
    """The rows near a design `x` and the future's own course. Money is counted in `unit`."""

    def __init__(self, future: Future, x: Floats, unit: float) -> None:
        self.future, self._x, self._unit = future, x, unit
        problem, self._finance = future.problem, future.model.inputs.site.finance
        years, finance = self._finance.years, self._finance
        # At a negative rate it pays to be taxed early, which no convex row can rule out.
        self._is_carried = bool(
            finance.tax_rate
            and finance.tax_losses == "carry_forward"
            and finance.discount_rate >= 0
        )
        aged, taxed = (years if future.course else 0), (years if self._is_carried else 0)
        counts = [1, len(x), len(problem.blocks), aged, 4 * aged, aged, taxed]
        self.width = sum(counts)
        columns = np.split(np.eye(self.width), np.cumsum(counts)[:-1])
        (self._one,), self._design, self._cost, self._usable, wear, self._short, self._taxed = (
            columns
        )
        self._wear, self._idle = wear.reshape(2, aged, 2, self.width)
        self.low = np.where(self._cost.any(axis=0), -np.inf, 0.0)
        self.centre = self._one + x @ self._design
        self.equal: list[Floats] = []
        self.below: list[Floats] = []
        """Rows that are zero, and rows that are at most zero."""
        self._health = self._define_ageing() if future.course else None
        self._points = [self._point(block) for block in problem.blocks]
        self.accounts = self._define_accounts()
        self.npv = self.npv_at(None)
        self.penalty = self._penalty()

    def npv_at(self, rate: float | None) -> Floats:
        """The NPV's row at a discount rate; at the site's own if that is None."""
        finance, profit = self._finance, self.accounts.profit
        discount_rate = finance.discount_rate if rate is None else rate
        weights = finance.tax_rate * discount(discount_rate, finance.years)
        if self._is_carried:
            profit = np.diff(self._taxed, axis=0, prepend=0)
        elif rate is None:
            weights = self.future.assumed.tax_weight
        return self.accounts.before_tax(finance, discount_rate) - weights @ profit

    def is_taxed_at_once(self, v: Floats) -> bool:
        """Whether no loss is carried at a solution, and its tax weights are the plain ones."""
        is_refunded = self._finance.tax_losses == "offset" or not self._finance.tax_rate
        return is_refunded or bool((self.accounts.profit @ v >= 0).all())

    def cut_rows(self) -> list[CutRows]:
        """By block: the cuts of the whole year, and the corrected ones of its surrogate."""
        future, found = self.future, []
        cuts, surrogate = future.model.evaluator.cuts, future.model.surrogate
        for block, point, cost in zip(future.problem.blocks, self._points, self._cost, strict=True):
            on_whole_year = self._on_whole_year(block, point)
            columns = np.flatnonzero(point.any(axis=0) + on_whole_year.any(axis=0) + cost)
            rows = cuts.of(block) @ on_whole_year[:, columns]
            if not (future.is_whole or surrogate.is_exact):
                planes = cuts.of(surrogate.shortened(block)) + future.correction.cost[block.key]
                rows = np.vstack([rows, planes @ point[:, columns]])
            found.append(CutRows(columns, rows - cost[columns]))
        return found

    def jobs(self, v: Floats, is_priced: bool = False) -> list[Job]:
        """Each block at a solution. Its wear has a budget, or in a long year a price."""
        future, course, found = self.future, self.future.course, []
        surrogate = future.model.surrogate
        is_priced |= future.is_whole and not surrogate.is_exact
        is_free = course.asks_for_most(self.use_at(v)) if course else None
        for block, point in zip(future.problem.blocks, self._points, strict=True):
            amounts = np.maximum(point @ v, 0)
            job = Job(block if future.is_whole else surrogate.shortened(block), amounts[1:-2])
            if course and is_priced:
                job = replace(job, wear_price=course.price[block.key])
            elif is_free is not None:
                plenty = tuning.MAX_USE * (self._usable[block.key] @ v)
                budget = np.where(is_free[block.key], plenty, amounts[-2:])
                job = replace(job, wear_budget=budget + 1e-9)
            found.append(job)
        return found

    def costs_at(self, v: Floats) -> Floats:
        """What the cuts say that each block costs at a solution."""
        without = v - (self._cost @ v) @ self._cost
        return np.array([(rows @ without[columns]).max() for columns, rows in self.cut_rows()])

    def with_costs(self, v: Floats, costs: Floats) -> Floats:
        """A solution with other costs of dispatch, and the tax that follows."""
        v = v + (costs - self._cost @ v) @ self._cost
        if self._is_carried:
            taxed = np.maximum.accumulate(np.maximum(np.cumsum(self.accounts.profit @ v), 0))
            v = v + (taxed - self._taxed @ v) @ self._taxed
        return v

    def use_at(self, v: Floats) -> Floats:
        """By year and kind. A year without cells keeps the use that it had."""
        assert self.future.course is not None
        usable = (self._usable @ v)[:, None]
        found = self._wear @ v / np.maximum(usable, 1e-9)
        return np.where(usable > 1e-9, found, self.future.course.use)

    def prices(self, worth: Floats) -> Floats:
        """What a unit of wear costs in each year, from each column's worth under the duals."""
        weight = np.maximum(self._cost @ worth, 1e-12)[:, None]
        return self._wear @ worth / weight

    @property
    def battery_capex(self) -> float:
        """At the centre."""
        columns = self.future.battery_columns
        return float(self.accounts.capex @ self._design[columns].T @ self._x[columns] * self._unit)

    def distances(self) -> Floats:
        """Rows for how far each year's use is from the course, as a share of a usual one."""
        if (course := self.future.course) is None:
            return np.empty((0, self.width))
        open_years = slice(len(course.lived), None)
        scale = np.maximum(course.use, tuning.LEAST_USE_SCALE) * max(
            self._energy_at_centre, tuning.LEAST_ENERGY
        )
        moved = (self._wear - course.use[..., None] * self._usable[:, None]) / scale[..., None]
        return moved[open_years].reshape(-1, self.width)

    def kept_cycles(self) -> Floats:
        """Rows for each busy year's cycles beyond the share of them that one step must keep."""
        if (course := self.future.course) is None:
            return np.empty((0, self.width))
        kept = self._wear[:, 1] - tuning.LEAST_KEPT_CYCLES * course.use[:, [1]] * self._usable
        return np.asarray(kept[course.use[:, 1] > tuning.LEAST_USE_SCALE / 10])

    @property
    def _energy_at_centre(self) -> float:
        return max(float(self._x[self.future.battery_columns[1]]), 1e-9)

    def _define_ageing(self) -> Health:
        future, course = self.future, self.future.course
        assert course is not None
        self.tangent = tangent = future.tangent(self._x)
        energy, damage = self._design[future.battery_columns[1]], self._damage_rows()
        health, lived = tangent.rows(energy, damage), len(course.lived)
        usable = tangent.value.soh * self._energy_at_centre
        self.centre += usable @ self._usable
        self.centre += np.tensordot(course.use * usable[:, None], self._wear)

        # A warranty table bends the other way from a cell's law, so earlier tangents still hold.
        is_bent, ends = np.zeros(len(usable), bool), [health.soh_end]
        for earlier in course.tangents:
            said, rows = earlier.predicted(tangent.damage), earlier.rows(energy, damage)
            holds = said.soh > tangent.value.soh + 1e-7
            self.below += list((self._usable - rows.soh)[holds])
            is_bent |= holds
            end_holds = said.soh_end > tangent.value.soh_end + 1e-7
            ends.append(np.where(end_holds[:, None], rows.soh_end, health.soh_end))
        self.below += list((self._usable - health.soh)[is_bent])
        self.equal += list((self._usable - health.soh)[~is_bent])

        self.below += list(self._usable - 1.01 * health.installed)
        most = np.zeros_like(course.use) + (tuning.MAX_USE if future.model.formulator.wear else 0)
        most[:lived] = course.use[:lived]
        beyond = self._wear - most[..., None] * self._usable[:, None]
        self.equal += list(beyond[:lived].reshape(-1, self.width))
        self.below += list(beyond[lived:].reshape(-1, self.width))
        self._define_most_wear()
        self._define_trigger(energy, ends)
        return health

    def _define_most_wear(self) -> None:
        """A year that takes all the wear it can get has more only with a larger battery.

        Under a contract that pays less for more energy, it would wear the cells on paper.
        """
        course, power = self.future.course, self.future.battery_columns[0]
        assert course is not None
        if not self._x[power]:
            return
        is_sated = course.asks_for_most(course.use) & (course.damage.per_use > 0)
        is_sated[: len(course.lived)] = False
        by_power = np.outer(self._usable @ self.centre, self._design[power] / self._x[power])
        most = course.use[..., None] * (self._usable + by_power)[:, None] / 2
        self.below += list((self._wear - most)[is_sated])

    @property
    def _damage_per_wear(self) -> Floats:
        """By year and kind: what a unit of wear adds to the nameplate energy times the damage."""
        course = self.future.course
        assert course is not None
        per_use = course.damage.per_use * course.damage.scale(self._x[self.future.battery_columns])
        return per_use / np.maximum(self.tangent.value.soh, 0.1)[:, None]

    def _damage_rows(self) -> Floats:
        """By year and kind: the nameplate energy times the damage, to first order."""
        course, tangent, battery = self.future.course, self.tangent, self.future.battery_columns
        assert course is not None
        sizes = self._design[battery]
        at_centre = np.maximum(self._x[battery], 0.1 * self._energy_at_centre)
        # A smaller usable energy makes each MWh more of a cycle.
        more_use = self._wear - course.use[..., None] * self._usable[:, None]
        growths = (sizes - np.outer(self._x[battery], self._one)) * (at_centre[1] / at_centre)[
            :, None
        ]
        more = self._damage_per_wear[..., None] * more_use
        more += tangent.damage[..., None] * (course.damage.elasticity @ growths)
        more[: len(course.lived)] = 0
        return tangent.damage[..., None] * sizes[1] + more

    def _define_trigger(self, energy: Floats, ends: list[Floats]) -> None:
        """The cells are spent at the end of the plan's years, and of no others."""
        course, cells, tangent = self.future.course, self.future.model.cells, self.tangent
        assert course is not None
        if not cells.policy.acts_on_soh:
            return
        limit, margin = (cells.policy.soh_limit or 0) * energy, tuning.TRIGGER_MARGIN * energy
        is_known = np.isfinite(course.most_use)
        # What is asked for follows the power in part, and in part the energy.
        usable = (self._usable + np.outer(self._usable @ self.centre, self._one)) / 2
        most = np.where(is_known, course.most_use, 0)[..., None] * usable[:, None]
        self.below += list((self._wear - most - self._idle)[is_known])
        idle_damage = self._idle * is_known[..., None] * self._damage_per_wear[..., None]
        spared = -tangent.slope.soh_end @ idle_damage.reshape(-1, self.width)
        for index in range(len(course.lived), len(course.use) - 1):
            if tangent.is_old[index] or not tangent.value.installed[index]:
                continue
            if index + 1 in course.plan:
                rows = [ends[0][index] + spared[index] - limit]
            else:
                rows = list({end[index].tobytes(): limit - end[index] for end in ends}.values())
            self.below += [row + margin - self._short[index] for row in rows]
            self.centre += (
                max(0, *((row + margin) @ self.centre for row in rows)) * self._short[index]
            )

    def _point(self, block: Block) -> Floats:
        """The rows of a cut's point: 1, the capacities in service and the wear."""
        in_service, wear = block.mapping @ self._design, np.zeros((2, self.width))
        if self._health is not None:
            year, serves = block.key, self.tangent.value.installed[block.key] > 0
            for place, slot in enumerate(block.subproblem.matrix.capacities):
                if slot in names.FADING:
                    in_service[place] = block.in_service[place] * self._usable[year]
                elif slot == names.NAMEPLATE:
                    in_service[place] = block.in_service[place] * self._health.installed[year]
                elif names.is_battery(slot) and not serves:
                    in_service[place] = 0
                if slot == names.STORED.rating and block.meters is not None:
                    wear[0] = self.future.model.inputs.site.soc_window[0] * in_service[place]
            wear += self._wear[year]
        return np.vstack([self._one, in_service, wear])

    def _on_whole_year(self, block: Block, point: Floats) -> Floats:
        if self._health is None:
            return point
        more = np.outer(self.future.correction.use[block.key], self._usable[block.key])
        return np.vstack([point[:-2], point[-2:] + more])

    def _define_accounts(self) -> Accounts:
        future, finance, problem = self.future, self._finance, self.future.problem
        model, life, one = future.model, future.assumed.life, self._one
        if self._health is not None:
            serves = (self.tangent.value.installed > 0).astype(float)
            life = replace(life, installed=serves, bought=0 * serves, unused={})
        units = model.costs.of(future.assumed, life)
        costs = np.outer(units.fixed, one)
        spent = np.outer(units.standing[None], one)
        for size, (column, per_unit) in problem.size_columns.items():
            new = per_unit * self._design[column] - problem.size_rules[size].owned * one
            costs += np.outer(units.per_size[size], new)
            spent += np.outer(units.standing[size], new)
        if (health := self._health) is not None:
            first = np.outer(life.installed, self._design[future.battery_columns[1]])
            amounts = np.vstack([health.installed - first, health.bought, health.unused])
            costs += model.costs.of_cells(future.assumed, life) @ amounts * problem.matrix.unit_mw
        for block, cost in zip(problem.blocks, self._cost, strict=True):
            spent[list(block.years)] += model.formulator.money_unit * problem.matrix.steps * cost
        # The cuts hold any credits as the taxed income that is worth as much.
        spent += np.outer(future.credits * taxed_worth(model.inputs), one)
        inflated = growth(finance.inflation, finance.years)[:, None]
        trade = -inflated * spent - np.outer(model.baseline.net, one)
        credits = inflated * np.outer(future.credits, one)
        accounts = Accounts.of(trade / self._unit, credits / self._unit, costs / self._unit)
        if self._is_carried:
            self.below += list(np.cumsum(accounts.profit, axis=0) - self._taxed)
            self.below += list(-np.diff(self._taxed, axis=0))
        return accounts

    def _penalty(self) -> Floats:
        """Missing the limit by a MWh costs as much as many MWh of cells, or of their income."""
        if self._health is None:
            return np.zeros(self.width)
        cells_cost = abs(self.accounts.capex @ self._design[self.future.battery_columns[1]])
        return tuning.PENALTY * (cells_cost + 0.1) * self._short.sum(axis=0)
