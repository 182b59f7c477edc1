"""A plant's whole life as its meters show it: what settlement and the audit work from.

Nothing here is taken from the objective or the matrices. Prices are projected a second time, from
the site's own keys, so that a fault on either side fails the run's own check.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats
from sizer.finance.timing import growth
from sizer.inputs import Inputs
from sizer.inputs.axis import Axis
from sizer.network import names
from sizer.network.schedule import Schedule
from sizer.network.tolled import tolled_share
from sizer.site import Site
from sizer.site.efficiencies import Efficiencies
from sizer.site.energy_price import (
    DAY_AHEAD,
    EXPORT_PRICE,
    buys_activation_retail,
    energy_price_key,
    has_day_ahead,
)
from sizer.site.values import MoneyYear
from sizer.site.year_tables import ByYear, table_of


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
    def efficiencies(self) -> Efficiencies:
        """By year, as columns."""
        return self.schedule.efficiencies

    @property
    def availability(self) -> Amount:
        """The battery's, by year, as a column."""
        return self.site.in_year(self.site.battery.availability, None) if self.site.battery else 0.0

    def inverter_mw(self, asset: str = "pv") -> Amount:
        """By year, as a column: a PV field's inverter rating, less the field's outages."""
        return self.site.inverter_in_service_mw(self.sizes, None, asset)

    def machine_mw(self, asset: str) -> Floats:
        """By year, and by step if need be: the most that a genset or a flexible load can run at."""
        machine, dates = self.site.machines[asset], self.inputs.dates
        rating_mw = self.sizes[f"{asset}_mw"] * self.site.in_year(machine.availability, None)
        return np.asarray(rating_mw * dates.each_year(partial(dates.within, machine.term)))

    @cached_property
    def tolled_share(self) -> Floats:
        """By year, and by step if it changes on a date: the share of the battery under a toll."""
        return self.inputs.dates.each_year(partial(tolled_share, self.site, self.inputs.dates))

    @property
    def owned_share(self) -> Floats:
        """By year: the share of the battery that is the owner's, at its largest."""
        return 1 - self.tolled_share.min(axis=1)

    @property
    def usable_mwh(self) -> Floats:
        """By year, as a column: the owner's capacity, to which the `soc` window applies."""
        owned_mwh = self.life.soh * self.sizes["battery_mwh"] * self.owned_share
        return np.asarray(owned_mwh[:, None] * self.availability)

    @property
    def upward_mw(self) -> Floats:
        """What reserves and the untraded share keep free on the way to the grid."""
        share = self.site.untraded_share * self.availability
        untraded_mw = share * self.battery_mw_in_service[:, None]
        return self.schedule.reserved(self.site, "power_up") + untraded_mw

    def running(self, contract: str) -> Floats:
        """By year, and by step if need be: how far it lies in a contract's term."""
        return self.inputs.dates.each_year(partial(self.inputs.running, contract))

    def kept_share(self, assets: Collection[str]) -> Amount:
        """By year, as a column: what fees leave of revenue that these assets earn together."""
        fees = self.site.finance.revenue_shares.values()
        due = (fee for fee in fees if set(assets) <= set(self.site.paying(fee)))
        return 1 - sum(self.site.in_year(fee.share, None) for fee in due)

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
        by_step = np.broadcast_to(per_h, (len(per_h), axis.steps))
        return np.asarray(by_step @ is_in.astype(float)) * axis.weight_h

    def value(self, given: ByYear) -> Floats:
        """A number or a table in each year: a column, unless it changes within a year."""
        return self.inputs.dates.each_year(partial(self.inputs.dates.value, given))

    def trend(self, curve: ByYear | None) -> Floats:
        """The same for a factor, which is 1 without a curve."""
        return self.value(1.0 if curve is None else curve)

    def money_factor(self, key: str) -> Floats:
        """The same for what puts a market's or a contract's price into year-0 money."""
        return self._to_year_0(self.site.markets.money_of(key))

    def _to_year_0(self, money: MoneyYear | None) -> Floats:
        dates = self.inputs.dates
        return dates.each_year(partial(dates.to_year_0, money, self.site.finance.inflation))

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
        price = self.inputs.by_year(EXPORT_PRICE) * self.trend(self.site.grid.export_price_trend)
        return price * self._to_year_0(self.site.grid.export_price_money_year)

    def fee(self, side: str) -> Floats:
        """The tariff on each MWh of `export` or `import`."""
        trend = self.trend(self.site.grid.tariff_trend)
        return self.inputs.by_year(f"grid.{side}_tariff_per_mwh") * trend

    def activation_price(self, product: str) -> Floats:
        """That of a reserve product's activated energy."""
        reserve = self.site.markets.reserves[product]
        if reserve.energy_price is not None:
            given = self.inputs.by_year(f"markets.reserves.{product}.energy_price")
            return self.following(given, reserve.money)
        is_retail = buys_activation_retail(self.site, product)
        return self.purchase_price if is_retail else self.spot_price

    def price(self, key: str) -> Floats:
        """The price of the market with this dotted key below `markets`."""
        market, given = self.site.markets.by_key[key], self.inputs.by_year(f"markets.{key}.price")
        if market.follows_day_ahead:
            return self.following(given, self.site.markets.money_of(key))
        price, years = given, np.arange(1.0, len(given) + 1)[:, None]
        mean = self.inputs.dates.each_year(partial(self.inputs.mean_price, key))
        if market.spread:
            centre = _daily_means(given, self.inputs.axis) if market.has_daily_spread else mean
            price = given + (self.value(market.spread) - 1) * (given - centre)
        if market.level:
            wanted = self.value(market.level)
            is_scaled = 2 * given.mean(axis=1, keepdims=True) > _magnitude(given)
            is_scaled &= (mean > 0).all(axis=1, keepdims=True)
            is_scaled &= min(table_of(market.level).values()) > 0
            factor = np.where(is_scaled, wanted, 1) / np.where(is_scaled, mean, 1)
            price = (price - mean) * factor + wanted
        elif market.trend:
            price = price * self.value(market.trend)
        if self.site.markets.money_of(key):
            price = price * self.money_factor(key)
        falls = self.site.markets.day_ahead.cannibalisation
        if market.is_energy_market and (falls.solar or falls.wind):
            sun = self.inputs.by_year(falls.sun_key) if falls.solar else 0.0
            fall = (falls.wind + falls.solar * sun) * (years - 1) / max(len(years) - 1, 1)
            price = price - np.minimum(fall, 1) * np.maximum(price, 0)
        return price

    def following(self, price: Floats, money: MoneyYear | None) -> Floats:
        """A price whose spread to the day-ahead price grows as that price does."""
        today = self.inputs.by_year("markets.day_ahead.price") * self.money_factor("day_ahead")
        future = self.day_ahead_price
        price = price * self._to_year_0(money or self.site.markets.day_ahead.money)
        before = _magnitude(today)
        scale = np.divide(_magnitude(future), before, out=np.ones_like(before), where=before > 0)
        return future + (price - today) * scale


def _daily_means(price: Floats, axis: Axis) -> Floats:
    day = axis.blocks(24)
    sums = np.add.reduceat(price, np.flatnonzero(np.diff(day, prepend=-1)), axis=1)
    return np.asarray(sums / np.bincount(day))[:, day]


def _magnitude(price: Floats) -> Floats:
    return np.asarray(np.abs(price).mean(axis=1, keepdims=True))
