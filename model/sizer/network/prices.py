"""Market prices in one operating year, in year-0 money, as the objective takes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizer.arrays import Floats
from sizer.inputs import Inputs
from sizer.inputs.price_shape import at_level
from sizer.site.energy_price import (
    DAY_AHEAD,
    EXPORT_PRICE,
    buys_activation_retail,
    energy_price_key,
    has_day_ahead,
)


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
        return self.series(EXPORT_PRICE) * self.trend(self.inputs.site.grid.export_price_trend)

    def fee(self, side: str) -> Floats:
        """The tariff on each MWh of `export` or `import`."""
        trend = self.trend(self.inputs.site.grid.tariff_trend)
        return self.series(f"grid.{side}_tariff_per_mwh") * trend

    def series(self, key: str) -> Floats:
        """This year's values of a series, as they were read."""
        return self.inputs.series(key, self.year)

    def of(self, key: str) -> Floats:
        """A market's price with its trend or level, and any cannibalisation."""
        market = self.inputs.site.given(f"markets.{key}")
        price = self.series(f"markets.{key}.price")
        if market.follows_day_ahead:
            return self.following(price)
        if market.level:
            price = at_level(price, self.trend(market.level), market.level.values())
        elif market.trend:
            price = price * self.trend(market.trend)
        return self._cannibalised(price) if market.is_energy_market else price

    def paid(self, key: str) -> Floats:
        """The part of a market's price that the plant gets for what it offers."""
        return self.inputs.site.given(f"markets.{key}").paid_share * self.of(key)

    def activated(self, product: str) -> Floats:
        """The price of a reserve product's activated energy."""
        site, markets = self.inputs.site, self.inputs.site.markets
        if markets.reserves[product].energy_price is not None:
            price = self.following(self.series(f"markets.reserves.{product}.energy_price"))
        elif buys_activation_retail(site, product):
            price = self.purchase
        else:
            price = self.spot
        return markets.day_ahead.captured_share * price

    def following(self, price: Floats) -> Floats:
        """Project a price along with the day-ahead price, so that no false spread opens."""
        today = self.series("markets.day_ahead.price")
        scale = np.abs(self.day_ahead).mean() / np.abs(today).mean() if today.any() else 1.0
        return self.day_ahead + scale * (price - today)

    def trend(self, curve: Mapping[int, float] | None) -> float:
        """A curve's value in this year; 1 without a curve."""
        return curve_at(curve, self.year)

    def _cannibalised(self, price: Floats) -> Floats:
        """A positive price loses (solar · sun + wind) · (year - 1) / (N - 1) of itself, or all."""
        site = self.inputs.site
        falls = site.markets.day_ahead.cannibalisation
        share: Floats | float = falls.wind
        if falls.solar:
            share = share + falls.solar * self.series(falls.sun_key)
        lost = np.minimum(share * (self.year - 1) / max(site.finance.years - 1, 1), 1.0)
        return np.where(price > 0, price * (1 - lost), price)


def curve_at(curve: Mapping[int, float] | None, year: int) -> float:
    """Linear between the years given, and flat outside them; 1 without a curve."""
    years, values = zip(*sorted((curve or {1: 1}).items()), strict=True)
    return float(np.interp(year, years, values))
