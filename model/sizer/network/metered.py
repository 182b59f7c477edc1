"""A plant's whole life as its meters show it: what settlement and the audit work from.

Nothing here is taken from the objective or the matrices. Prices are projected a second time, from
the site's own keys, so that a fault on either side fails the run's own check.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats
from sizer.finance.timing import growth
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.schedule import Schedule
from sizer.site import Site
from sizer.site.energy_price import (
    DAY_AHEAD,
    EXPORT_PRICE,
    buys_activation_retail,
    energy_price_key,
    has_day_ahead,
)


class Position(NamedTuple):
    """A schedule that the plant's limits apply to: the metered one, or the one sold day-ahead."""

    prefix: str
    """On the names of its limits; empty for the metered schedule."""
    grid_mw: Floats
    battery_mw: Floats
    """Discharge less charge."""
    soc_mwh: Floats | None
    """None where it is only a trade, which no battery has to be able to run."""


@dataclass(frozen=True)
class Metered:
    """A plant's schedule, sizes and prices. Arrays are by year and step; money is of year 0."""

    inputs: Inputs
    sizes: Mapping[str, float]
    life: Life
    schedule: Schedule
    day_ahead_plan: Position | None = None
    """What was sold day-ahead, where that is not what the meters show."""

    @property
    def site(self) -> Site:
        return self.inputs.site

    @property
    def rating_mw(self) -> dict[str, float]:
        """The connection's `export` and `import`."""
        return self.site.grid.ratings_mw(self.sizes)

    def flow_mw(self, side: str) -> Floats:
        """The scheduled `export` or `import`."""
        return np.maximum(self.schedule.grid_mw * (1 if side == "export" else -1), 0)

    @cached_property
    def demand_mw(self) -> Floats:
        """The site's load, served or not."""
        if (load := self.site.load) is None:
            return np.zeros_like(self.schedule.grid_mw)
        return self.inputs.by_year("load.demand_mw") * self.trend(load.trend)

    @property
    def flexible_mw(self) -> Floats:
        """What all flexible loads take."""
        taken = (self.schedule.flow(names.machine(f"load_{n}")) for n in self.site.flexible_loads)
        return sum(taken, np.zeros_like(self.schedule.grid_mw))

    @property
    def consumed_mw(self) -> Amount:
        """What all loads are served."""
        if not self.site.has_loads:
            return 0.0
        return self.demand_mw - self.schedule.flow(names.UNSERVED) + self.flexible_mw

    @property
    def day_ahead_mw(self) -> Floats:
        """Sold less bought in that market."""
        return (self.day_ahead_plan or self.schedule).grid_mw

    @cached_property
    def positions(self) -> list[Position]:
        """The schedules that the plant must be able to run."""
        s, plan = self.schedule, self.day_ahead_plan
        metered = Position("", s.grid_mw, s.discharge_mw - s.charge_mw, s.soc_mwh)
        return [metered, plan] if plan and plan.soc_mwh is not None else [metered]

    @property
    def battery_mw_in_service(self) -> Floats:
        """By year: the rated power, until the battery retires."""
        return np.where(self.life.in_service, self.sizes.get("battery_mw", 0.0), 0.0)

    @property
    def auxiliary_mw(self) -> Floats:
        """By year: what the battery's cooling and controls take."""
        share = self.site.battery.auxiliary_mw_per_mw if self.site.battery else 0.0
        return share * self.battery_mw_in_service

    @property
    def owned_share(self) -> Floats:
        """By year: the share of the battery that is not under a toll."""
        return 1 - np.array([self.site.tolled_share(y + 1) for y in range(self.site.finance.years)])

    @property
    def usable_mwh(self) -> Floats:
        """By year, as a column: the owner's capacity, to which the `soc` window applies."""
        whole = self.life.soh * self.sizes["battery_mwh"] * self.site.given("battery.availability")
        return np.asarray(whole * self.owned_share)[:, None]

    @property
    def upward_mw(self) -> Floats:
        """What reserves and the untraded share keep free on the way to the grid."""
        share = self.site.untraded_share * (
            self.site.battery.availability if self.site.battery else 0
        )
        untraded_mw = share * self.battery_mw_in_service[:, None]
        return self.schedule.reserved(self.site, "power_up") + untraded_mw

    @property
    def all_years(self) -> Bools:
        return np.ones(self.site.finance.years, bool)

    @property
    def battery_years(self) -> Bools:
        """The years in which the battery serves. A retired one would always be at its limit."""
        return self.life.in_service & (self.sizes.get("battery_mwh", 0) > 0)

    def yearly(self, per_h: Floats | Bools) -> Floats:
        """Each year's total of a rate, such as MWh from MW."""
        return per_h.mean(axis=1) * HOURS_PER_YEAR

    def monthly(self, per_h: Floats) -> Floats:
        """The same by year and calendar month."""
        axis = self.inputs.axis
        is_in = axis.local_time.month.to_numpy()[:, None] == np.arange(1, 13)
        return np.asarray(per_h @ is_in.astype(float)) * axis.weight_h

    def trend(self, curve: Mapping[int, float] | None) -> Floats:
        """A curve's value in each year, as a column; 1 without a curve."""
        years, curve = np.arange(1.0, self.site.finance.years + 1)[:, None], curve or {1: 1}
        return np.interp(years, sorted(curve), [curve[year] for year in sorted(curve)])

    def nominal(self, yearly: Floats) -> Floats:
        """Inflate yearly year-0 money to the money of the day."""
        return yearly * growth(self.site.finance.inflation, self.site.finance.years)

    def present(self, yearly: Floats) -> float:
        """Worth in year 0, before tax."""
        return float(self.nominal(yearly) @ self.site.finance.discount_factors)

    @cached_property
    def day_ahead_price(self) -> Floats:
        return self.price("day_ahead")

    @cached_property
    def energy_price(self) -> Floats:
        """What a MWh at the meter is worth: the site's `energy_price_key`."""
        key = energy_price_key(self.site)
        if key == DAY_AHEAD:
            return self.day_ahead_price
        return self.export_price if key == EXPORT_PRICE else self.fee("import")

    @property
    def spot_price(self) -> Floats:
        """The day-ahead price; for a site without that market, the price of energy."""
        return self.day_ahead_price if has_day_ahead(self.site) else self.energy_price

    @property
    def sale_price(self) -> Floats:
        """What a MWh of export earns, before fees and contracts."""
        has_own = self.site.grid.export_price_per_mwh is not None
        return self.export_price if has_own else self.day_ahead_price

    @property
    def purchase_price(self) -> Floats:
        """What a MWh more costs: as an import, or else as the export that it replaces."""
        price = self.day_ahead_price if self.site.grid.can_import else self.spot_price
        return price + self.fee("import")

    @property
    def export_price(self) -> Floats:
        """For a site that has one."""
        return self.inputs.by_year(EXPORT_PRICE) * self.trend(self.site.grid.export_price_trend)

    def fee(self, side: str) -> Floats:
        """The tariff on each MWh of `export` or `import`."""
        trend = self.trend(self.site.grid.tariff_trend)
        return self.inputs.by_year(f"grid.{side}_tariff_per_mwh") * trend

    def activation_price(self, product: str) -> Floats:
        """That of a reserve product's activated energy."""
        reserve = self.site.markets.reserves[product]
        if reserve.energy_price is not None:
            return self.following(self.inputs.by_year(f"markets.reserves.{product}.energy_price"))
        is_retail = buys_activation_retail(self.site, product)
        return self.purchase_price if is_retail else self.spot_price

    def price(self, key: str) -> Floats:
        """The price of the market with this dotted key below `markets`."""
        market, price = (
            self.site.given(f"markets.{key}"),
            self.inputs.by_year(f"markets.{key}.price"),
        )
        if market.follows_day_ahead:
            return self.following(price)
        years = np.arange(1.0, len(price) + 1)[:, None]
        if curve := market.level or market.trend:
            wanted = self.trend(curve)
            if market.level:
                mean = price.mean(axis=1, keepdims=True)
                is_scaled = (2 * mean > _magnitude(price)) & (min(curve.values()) > 0)
                factor = np.divide(wanted, mean, out=np.ones_like(mean), where=is_scaled)
                price = (price - mean) * factor + wanted
            else:
                price = price * wanted
        falls = self.site.markets.day_ahead.cannibalisation
        if market.is_energy_market and (falls.solar or falls.wind):
            sun = self.inputs.by_year(falls.sun_key) if falls.solar else 0.0
            fall = (falls.wind + falls.solar * sun) * (years - 1) / max(len(years) - 1, 1)
            price = price - np.minimum(fall, 1) * np.maximum(price, 0)
        return price

    def following(self, price: Floats) -> Floats:
        """A price whose spread to the day-ahead price grows as that price does."""
        today, future = self.inputs.by_year("markets.day_ahead.price"), self.day_ahead_price
        before = _magnitude(today)
        scale = np.divide(_magnitude(future), before, out=np.ones_like(before), where=before > 0)
        return future + (price - today) * scale


def _magnitude(price: Floats) -> Floats:
    return np.asarray(np.abs(price).mean(axis=1, keepdims=True))
