"""All money, from the trade and the sizes. The optimiser's objective has no part in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sizer.arrays import Floats
from sizer.finance.tax import depreciation, tax_due
from sizer.lifetime.settlement import Trading
from sizer.network.ownership import Ownership
from sizer.site.money import Finance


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
        """The investment in year 0, with earlier payments compounded."""
        return self.ownership.capex(self.finance)

    @cached_property
    def ebitda(self) -> Floats:
        """Incremental income less running costs."""
        return (
            self.trading.net - self.baseline.net - self.ownership.opex - self.ownership.other_costs
        )

    @cached_property
    def depreciation(self) -> Floats:
        """Depreciation of every purchase, in full by the last year."""
        finance = self.finance
        return depreciation(
            self.ownership.depreciable, finance.depreciation_schedule, finance.salvage
        )

    @property
    def profit(self) -> Floats:
        """Taxable profit, before any losses carried."""
        return self.ebitda + self.ownership.salvage - self.depreciation

    @property
    def tax(self) -> Floats:
        """Tax due if there is no debt."""
        return self.tax_on(self.profit)

    @property
    def credits(self) -> Floats:
        """Investment and production credits, which are untaxed cash."""
        is_first = np.arange(self.finance.years) == 0
        return np.asarray(is_first * self.ownership.investment_credit + self.trading.credits)

    @property
    def cash_before_tax(self) -> Floats:
        """Cash flow before tax, with replacements, salvage and credits."""
        return self.ebitda - self.ownership.purchases[1:] + self.ownership.salvage + self.credits

    @property
    def outlays(self) -> Floats:
        """What is paid in the years up to year 0, less any grant."""
        paid = self.ownership.purchases[0] * np.array(self.finance.construction_shares)
        return np.append(paid[:-1], paid[-1] - self.ownership.grant)

    @property
    def cash_flow(self) -> Floats:
        """After tax, before debt."""
        return self.cash_before_tax - self.tax

    @property
    def npv(self) -> float:
        """Net present value."""
        return self.present(self.cash_flow) - self.capex + self.ownership.grant + 0.0

    @property
    def npv_before_tax(self) -> float:
        """The NPV if there were no tax on profit. It holds every other line of the accounts."""
        return self.npv + self.present(self.tax)

    def npv_at(self, rate: float) -> float:
        """The NPV of the same flows at another discount rate."""
        return replace(self, finance=self.finance.changed({"discount_rate": rate})).npv

    def tax_on(self, profit: Floats) -> Floats:
        """The tax that the site's rules put on a run of profits."""
        return tax_due(profit, self.finance.tax_rate, self.finance.tax_losses == "carry_forward")

    def tax_beyond(self, tax_weight: Floats) -> float:
        """How much these weights on the profit understate the tax; 0 if they are its slopes."""
        return self.present(self.tax) - float(tax_weight @ self.profit)

    def present(self, yearly: Floats) -> float:
        """Worth in year 0."""
        return float(yearly @ self.finance.discount_factors)
