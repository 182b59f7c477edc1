"""All money, from the metered schedule. It shares no arithmetic with the optimiser's objective."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Floats
from sizer.finance.tax import depreciation, tax_due
from sizer.finance.timing import construction_factor, discount, growth
from sizer.lifetime.schedule import Schedule
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.money import Finance
from sizer.years.baseline import run_unaided
from sizer.years.investments import cost_lines
from sizer.years.prices import auxiliary_cost_per_mw, prices_in


@dataclass(frozen=True)
class Trading:
    """The whole plant's yearly trade, in the money of the day."""

    revenue: dict[str, Floats]
    """By market: `day_ahead` net of purchases, each reserve, and `activation` energy."""
    purchases: Floats
    """The part of `day_ahead` that is paid for imports."""
    tariffs: Floats
    variable_cost: Floats
    auxiliary_cost: Floats
    export_mw: Floats
    """By year and step."""

    @property
    def running_costs(self) -> Floats:
        """All that is paid out, purchases included."""
        return self.purchases + self.tariffs + self.variable_cost + self.auxiliary_cost

    @property
    def net(self) -> Floats:
        """Revenue less the costs of running."""
        return np.asarray(sum(self.revenue.values()) + self.purchases - self.running_costs)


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
        """Straight line; when the plant is sold for salvage, what is left is written off."""
        finance, purchases = self.finance, self.ownership.purchases
        yearly = depreciation(purchases, finance.depreciation_years or finance.years)
        if finance.salvage:
            yearly[-1] += purchases.sum() - yearly.sum()
        return yearly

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

    def present(self, yearly: Floats) -> float:
        """Worth in year 0."""
        return float(yearly @ discount(self.finance.discount_rate, self.finance.years))


def settle(inputs: Inputs, sizes: Mapping[str, float], life: Life, schedule: Schedule) -> Trading:
    """Price a schedule."""
    site, weight_h = inputs.site, inputs.axis.weight_h
    inflated = growth(site.finance.inflation, site.finance.years)
    products = site.markets.reserves
    markets = ["day_ahead", *products, *["activation"] * bool(products)]
    revenue = {market: np.zeros(len(inflated)) for market in markets}
    purchases = np.zeros(len(inflated))
    export_mw, import_mw = np.maximum(schedule.grid_mw, 0), np.maximum(-schedule.grid_mw, 0)
    for index in range(len(inflated)):
        prices = prices_in(inputs, index + 1)
        revenue["day_ahead"][index] = prices.day_ahead @ schedule.grid_mw[index]
        purchases[index] = prices.day_ahead @ import_mw[index]
        for name, product in products.items():
            bid = schedule.reserve_mw[name][index]
            net_mw = (product.activation_up - product.activation_down) * bid
            revenue[name][index] = prices.reserve[name] @ bid
            revenue["activation"][index] += prices.activation[name] @ net_mw
    exported, imported = export_mw.sum(axis=1), import_mw.sum(axis=1)
    tariffs = (
        exported * site.grid.export_tariff_per_mwh + imported * site.grid.import_tariff_per_mwh
    )
    discharged = (schedule.discharge_mw + schedule.activated_mw(site)).sum(axis=1)
    variable = discharged * (site.battery.variable_cost_per_mwh if site.battery else 0)
    auxiliary = auxiliary_cost_per_mw(inputs) * sizes.get("battery_mw", 0) * life.in_service
    return Trading(
        {market: yearly * weight_h * inflated for market, yearly in revenue.items()},
        purchases * weight_h * inflated,
        tariffs * weight_h * inflated,
        variable * weight_h * inflated,
        auxiliary * inflated,
        export_mw,
    )


def settle_unaided(inputs: Inputs, sizes: Mapping[str, float]) -> Trading:
    """The trade of these generators with no battery."""
    site, unaided = inputs.site, run_unaided(inputs, sizes)
    yearly = inputs.axis.weight_h * growth(site.finance.inflation, site.finance.years)
    tariffs = unaided.export_mw.sum(axis=1) * site.grid.export_tariff_per_mwh * yearly
    revenue = unaided.income_per_h.sum(axis=1) * yearly + tariffs
    nothing = np.zeros_like(yearly)
    return Trading({"day_ahead": revenue}, nothing, tariffs, nothing, nothing, unaided.export_mw)


def built_assets(site: Site, sizes: Mapping[str, float]) -> set[str]:
    """The new assets that have any size, and `grid` if there is one."""
    rules = site.size_rules.items()
    built = {rule.asset for size, rule in rules if sizes.get(size, 0) > 0 and not rule.existing}
    return built | {"grid"} if built else built


def has_generation(sizes: Mapping[str, float]) -> bool:
    """Whether wind or PV stands on the site."""
    return sizes.get("wind_mw", 0) + sizes.get("pv_mw", 0) > 0


def own(site: Site, sizes: Mapping[str, float], life: Life, asset: str | None = None) -> Ownership:
    """The costs of owning the new assets, or one of them."""
    years, built = site.finance.years, built_assets(site, sizes)
    purchases, opex, salvage = np.zeros(years + 1), np.zeros(years), np.zeros(years)
    for line in cost_lines(site, life, has_generation(sizes)):
        if line.asset in built and asset in (None, line.asset):
            amount = sizes.get(line.size, 0) if line.size else 1.0
            purchases += amount * line.purchases
            opex += amount * line.opex
            salvage[-1] += amount * line.salvage
    return Ownership(purchases, opex, salvage)
