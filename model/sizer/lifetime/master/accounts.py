"""The project's accounts by year, as rows over the master problem's columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Floats
from sizer.finance.timing import construction_factor, discount
from sizer.formulation.coefficients import in_service
from sizer.network.assumptions import Assumptions
from sizer.network.investments import CostLine, battery_lines, cost_lines, payments_of
from sizer.site import Site
from sizer.site.money import Finance


class UnitCosts(NamedTuple):
    """Columns that hold the capex, the grant, and by year what is paid and what is deducted."""

    per_size: dict[str, Floats]
    fixed: Floats
    """Of all assets that are allowed."""
    standing: dict[str | None, Floats]
    """By year alone, as in `standing_costs`."""


class Costs:
    """What owning a site's assets costs, kept for each life that is asked about."""

    def __init__(self, site: Site, standing: Mapping[str | None, Floats]) -> None:
        self._site, self._standing = site, standing
        self._units: dict[object, UnitCosts] = {}
        self._cells: dict[object, Floats] = {}

    def of(self, assumed: Assumptions, life: Life) -> UnitCosts:
        """With this life of the cells."""
        key = assumed.colocated, assumed.left_out, life.installed.tobytes(), life.bought.tobytes()
        if (key, str(life.unused)) not in self._units:
            rules, lines = self._site.size_rules, cost_lines(self._site, life, assumed.colocated)
            new = {r.asset for r in rules.values() if r.high > r.owned and not r.existing}
            allowed = new - assumed.left_out
            allowed |= {"grid"} if allowed else set()
            self._units[key, str(life.unused)] = UnitCosts(
                {size: self._column(x for x in lines if x.size == size) for size in rules},
                self._column(line for line in lines if not line.size and line.asset in allowed),
                {size: cost * in_service(size, life) for size, cost in self._standing.items()},
            )
        return self._units[key, str(life.unused)]

    def of_cells(self, assumed: Assumptions, life: Life) -> Floats:
        """A column for each MWh more: installed in each year, bought in each, and left unused."""
        key = assumed.colocated, life.installed.tobytes()
        if key not in self._cells:
            years = np.diag(life.installed)
            lives = [replace(life, installed=life.installed + year) for year in years]
            lives += [replace(life, bought=year) for year in years]
            lives += [replace(life, unused={vintage: 1.0}) for vintage in (0, 1)]
            plain, *others = (
                self._column(battery_lines(self._site, changed, assumed.colocated))
                for changed in (life, *lives)
            )
            self._cells[key] = (np.array(others) - plain).T
        return self._cells[key]

    def _column(self, lines: Iterable[CostLine]) -> Floats:
        finance = self._site.finance
        columns = (np.hstack(payments_of(line, finance)) for line in lines)
        return sum(columns, np.zeros(2 + 2 * finance.years))


@dataclass(frozen=True)
class Accounts:
    """Rows, or their values, in the money of the day. All but the first two are by year."""

    capex: Floats
    grant: Floats
    cash: Floats
    """Before tax."""
    profit: Floats

    @classmethod
    def of(cls, trade: Floats, credits: Floats, costs: Floats) -> "Accounts":
        """From the taxed and the untaxed income, and from rows in the order of `UnitCosts`."""
        paid, deducted = np.split(costs[2:], 2)
        return cls(costs[0], costs[1], trade + credits - paid, trade - deducted)

    def before_tax(self, finance: Finance, rate: float) -> Floats:
        """The NPV before tax at a discount rate."""
        first = self.capex * construction_factor(finance.construction_shares, rate) - self.grant
        return discount(rate, finance.years) @ self.cash - first
