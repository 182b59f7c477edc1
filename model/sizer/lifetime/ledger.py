"""All money, from the trade and the sizes. The optimiser's objective has no part in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Floats
from sizer.finance.tax import depreciation, tax_due
from sizer.finance.timing import construction_factor, discount
from sizer.lifetime.trading import Trading
from sizer.site import Site
from sizer.site.money import Finance
from sizer.years.investments import cost_lines


@dataclass(frozen=True)
class Ownership:
    """What the new assets cost, in the money of the day."""

    purchases: Floats
    """Years 0..N."""
    opex: Floats
    salvage: Floats

    def capex(self, finance: Finance) -> float:
        """In year 0, with earlier payments compounded."""
        factor = construction_factor(finance.construction_shares, finance.discount_rate)
        return float(self.purchases[0] * factor)

    def present_cost(self, finance: Finance) -> float:
        """All of it in year 0, before tax."""
        later = self.purchases[1:] + self.opex - self.salvage
        return self.capex(finance) + float(later @ discount(finance.discount_rate, finance.years))


@dataclass(frozen=True)
class Ledger:
    """The project's accounts by year. Profit, tax and cash flow are incremental."""

    finance: Finance
    trading: Trading
    baseline: Trading
    """The trade of the existing assets alone."""
    ownership: Ownership

    @property
    def capex(self) -> float:
        """In year 0, with earlier payments compounded."""
        return self.ownership.capex(self.finance)

    @cached_property
    def ebitda(self) -> Floats:
        """Incremental income less running costs."""
        return self.trading.net - self.baseline.net - self.ownership.opex

    @cached_property
    def depreciation(self) -> Floats:
        """Of every purchase, in full by the last year."""
        finance = self.finance
        return depreciation(self.ownership.purchases, finance.depreciation_period, finance.salvage)

    @property
    def profit(self) -> Floats:
        """Before tax and before any losses carried."""
        return self.ebitda + self.ownership.salvage - self.depreciation

    @property
    def tax(self) -> Floats:
        """Without debt."""
        return self.tax_on(self.profit)

    @property
    def cash_before_tax(self) -> Floats:
        """Replacements and salvage included."""
        return self.ebitda - self.ownership.purchases[1:] + self.ownership.salvage

    @property
    def cash_flow(self) -> Floats:
        """After tax, before debt."""
        return self.cash_before_tax - self.tax

    @property
    def npv(self) -> float:
        """Net present value."""
        return self.present(self.cash_flow) - self.capex + 0.0

    def tax_on(self, profit: Floats) -> Floats:
        """The tax that the site's rules put on a run of profits."""
        return tax_due(profit, self.finance.tax_rate, self.finance.tax_losses == "carry_forward")

    def tax_beyond(self, tax_weight: Floats) -> float:
        """How much these weights on the profit understate the tax; 0 if they are its slopes."""
        return self.present(self.tax) - float(tax_weight @ self.profit)

    def present(self, yearly: Floats) -> float:
        """Worth in year 0."""
        return float(yearly @ discount(self.finance.discount_rate, self.finance.years))


def built_assets(site: Site, sizes: Mapping[str, float]) -> set[str]:
    """The new assets that have any size, and `grid` if there is one."""
    rules = site.size_rules.items()
    built = {r.asset for size, r in rules if sizes.get(size, 0) > r.owned and not r.existing}
    return built | {"grid"} if built else built


def has_generation(sizes: Mapping[str, float]) -> bool:
    """Whether wind or PV stands on the site."""
    return any(mw > 0 for size, mw in sizes.items() if size.startswith(("wind", "pv")))


def own(site: Site, sizes: Mapping[str, float], life: Life, asset: str | None = None) -> Ownership:
    """The costs of owning the new assets, or one of them."""
    years, rules, built = site.finance.years, site.size_rules, built_assets(site, sizes)
    purchases, opex, salvage = np.zeros(years + 1), np.zeros(years), np.zeros(years)
    for line in cost_lines(site, life, has_generation(sizes)):
        if line.asset in built and asset in (None, line.asset):
            amount = sizes.get(line.size, 0) - rules[line.size].owned if line.size else 1.0
            purchases += amount * line.purchases
            opex += amount * line.opex
            salvage[-1] += amount * line.salvage
    return Ownership(purchases, opex, salvage)
