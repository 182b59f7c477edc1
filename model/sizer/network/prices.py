"""Market prices in one operating year, in year-0 money, as the objective takes them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.inputs import Inputs
from sizer.inputs.price_shape import can_scale
from sizer.site.efficiencies import Efficiencies
from sizer.site.energy_price import (
    DAY_AHEAD,
    EXPORT_PRICE,
    buys_activation_retail,
    energy_price_key,
    has_day_ahead,
)
from sizer.site.priced import Market
from sizer.site.values import MoneyYear
from sizer.site.year_tables import ByYear, table_of


@dataclass(frozen=True)
class Prices:
    """One year's prices by step. A market is named by its dotted key below `markets`."""

    inputs: Inputs
    year: int
    """Counted from 1."""

    @classmethod
    def of_life(cls, inputs: Inputs) -> list["Prices"]:
        """The prices of each of the years 1..N."""
        return [cls(inputs, year + 1) for year in range(inputs.site.finance.years)]

    @cached_property
    def day_ahead(self) -> Floats:
        return self.of("day_ahead")

    @cached_property
    def energy(self) -> Floats:
        """What a MWh at the meter is worth: the site's `energy_price_key`, in this year."""
        key = energy_price_key(self.inputs.site)
        if key == DAY_AHEAD:
            return self.day_ahead
        return self.export_price if key == EXPORT_PRICE else self.fee("import")

    @property
    def spot(self) -> Floats:
        """The day-ahead price; for a site without that market, the price of energy."""
        return self.day_ahead if has_day_ahead(self.inputs.site) else self.energy

    @property
    def purchase(self) -> Floats:
        """What a MWh more costs: as an import, or else as the export that it replaces."""
        price = self.day_ahead if self.inputs.site.grid.can_import else self.spot
        return price + self.fee("import")

    @property
    def export_price(self) -> Floats:
        """For a site that has one."""
        grid = self.inputs.site.grid
        factor = self.trend(grid.export_price_trend) * self._to_year_0(grid.export_price_money_year)
        return self.series(EXPORT_PRICE) * factor

    def fee(self, side: str) -> Floats:
        """The tariff on each MWh of `export` or `import`."""
        trend = self.trend(self.inputs.site.grid.tariff_trend)
        return self.series(f"grid.{side}_tariff_per_mwh") * trend

    def series(self, key: str) -> Floats:
        """This year's values of a series, as they were read."""
        return self.inputs.series(key, self.year)

    def of(self, key: str) -> Floats:
        """A market's price with its spread, its trend or level, and any cannibalisation."""
        markets, given = self.inputs.site.markets, self.series(f"markets.{key}.price")
        market = markets.by_key[key]
        if market.follows_day_ahead:
            return self.following(given, markets.money_of(key))
        mean = self.inputs.mean_price(key, self.year)
        price = self._with_spread(market, given, mean)
        if market.level is None:
            price = price * self.trend(market.trend)
        elif can_scale(given, table_of(market.level).values()) and np.min(mean) > 0:
            price = price * (self.value(market.level) / mean)
        else:
            price = price + (self.value(market.level) - mean)
        price = price * self.money_factor(key)
        return self._cannibalised(price) if market.is_energy_market else price

    def money_factor(self, key: str) -> Amount:
        """What puts a market's or a contract's price into year-0 money."""
        return self._to_year_0(self.inputs.site.markets.money_of(key))

    def running(self, contract: str) -> Amount:
        """How far each step lies in a contract's term."""
        return self.inputs.running(contract, self.year)

    @cached_property
    def efficiencies(self) -> Efficiencies:
        return self.inputs.site.efficiencies(self.year)

    def paid(self, key: str) -> Floats:
        """The part of a market's price that the plant gets for what it offers."""
        return self.inputs.site.given(f"markets.{key}").paid_share * self.of(key)

    def activated(self, product: str) -> Floats:
        """The price of a reserve product's activated energy."""
        site, markets = self.inputs.site, self.inputs.site.markets
        if markets.reserves[product].energy_price is not None:
            given = self.series(f"markets.reserves.{product}.energy_price")
            price = self.following(given, markets.reserves[product].money)
        elif buys_activation_retail(site, product):
            price = self.purchase
        else:
            price = self.spot
        return markets.day_ahead.captured_share * price

    def following(self, price: Floats, money: MoneyYear | None = None) -> Floats:
        """Project a price along with the day-ahead price, so that no false spread opens.

        It is in the day-ahead price's money, unless it has its own.
        """
        today = self.series("markets.day_ahead.price") * self.money_factor("day_ahead")
        price = price * (self._to_year_0(money) if money else self.money_factor("day_ahead"))
        scale = np.abs(self.day_ahead).mean() / np.abs(today).mean() if today.any() else 1.0
        return self.day_ahead + scale * (price - today)

    def value(self, given: ByYear) -> Amount:
        """A number or a table by year, in this year's steps."""
        return self.inputs.dates.value(given, self.year)

    def trend(self, curve: ByYear | None) -> Amount:
        """The same for a factor, which is 1 without a curve."""
        return 1.0 if curve is None else self.value(curve)

    def _to_year_0(self, money: MoneyYear | None) -> Amount:
        return self.inputs.dates.to_year_0(money, self.inputs.site.finance.inflation, self.year)

    def _with_spread(self, market: Market, price: Floats, mean: Amount) -> Floats:
        if market.spread is None:
            return price
        if market.has_daily_spread:
            day = self.inputs.axis.blocks(24)
            mean = (np.bincount(day, price) / np.bincount(day))[day]
        return mean + self.value(market.spread) * (price - mean)

    def _cannibalised(self, price: Floats) -> Floats:
        """A positive price loses (solar · sun + wind) · (year - 1) / (N - 1) of itself, or all."""
        site = self.inputs.site
        falls = site.markets.day_ahead.cannibalisation
        share: Floats | float = falls.wind
        if falls.solar:
            share = share + falls.solar * self.series(falls.sun_key)
        lost = np.minimum(share * (self.year - 1) / max(site.finance.years - 1, 1), 1.0)
        return np.where(price > 0, price * (1 - lost), price)
