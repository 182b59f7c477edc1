"""Energy totals and the ratios that projects are compared by."""

from functools import cached_property

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.features.battery.storage import Storage
from sizer.features.registry import features_of
from sizer.finance.timing import growth
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.settlement import Trading
from sizer.network.feature import Feature, Report
from sizer.network.ownership import Ownership, built_assets, ownership_of
from sizer.network.schedule import yearly_available_mw
from sizer.results.consumption import Consumption


def ratio(over: Floats, under: Floats) -> Floats:
    """`over / under`, or NaN where `under` is not positive."""
    shape = np.broadcast_shapes(over.shape, under.shape)
    return np.asarray(np.divide(over, under, out=np.full(shape, np.nan), where=under > 1e-9))


class Indicators:
    """A plant's energy totals and ratios. Arrays are by year, and then by step or month."""

    def __init__(self, plant: OperatedPlant, without_battery: Trading) -> None:
        self._without_battery = without_battery
        self._plant, self._inputs, self._site = plant, plant.inputs, plant.inputs.site

    def yearly_mwh(self, power_mw: Floats) -> Floats:
        """Energy in each year."""
        return np.asarray(power_mw.sum(axis=1) * self._inputs.axis.weight_h)

    @cached_property
    def day_ahead_price(self) -> Floats:
        return np.array(self._plant.metered.day_ahead_price)

    @cached_property
    def reports(self) -> dict[type[Feature], Report]:
        """What each of the site's features says of the result."""
        metered = self._plant.metered
        return {type(feature): feature.report(metered) for feature in features_of(self._site)}

    @cached_property
    def consumption(self) -> Consumption | None:
        """None for a site without loads."""
        return Consumption(self._plant) if self._site.has_loads else None

    @cached_property
    def available_mw(self) -> dict[str, Floats]:
        return {
            name: yearly_available_mw(self._inputs, self._plant.sizes, name)
            for name in self._site.generators
        }

    @cached_property
    def curtailed_mw(self) -> Floats:
        """Wind and PV not used, clipping included."""
        used = self._plant.schedule.wind_mw + self._plant.schedule.pv_mw
        return np.maximum(sum(self.available_mw.values()) - used, 0)

    def _above_inverters(self, dc_mw: dict[str, Floats]) -> Floats:
        total = np.zeros_like(self.curtailed_mw)
        for asset in self._site.pv_plants:
            metered = self._plant.metered
            most_dc = metered.inverter_mw(asset) / metered.efficiencies.ac_share(asset)
            total += np.maximum(dc_mw[asset] - most_dc, 0)
        return total

    @cached_property
    def recovered_mw(self) -> Floats:
        """PV that the inverter could not have passed, and a DC-coupled battery took."""
        return self._above_inverters(self._plant.schedule.generation_mw) * self._site.is_dc_coupled

    @cached_property
    def clipped_mw(self) -> Floats:
        """PV that the inverter could not have passed, and no battery took."""
        return np.maximum(self._above_inverters(self.available_mw) - self.recovered_mw, 0)

    @cached_property
    def discharged_mwh(self) -> Floats:
        """Yearly discharge at the battery's bus, activation included."""
        schedule = self._plant.schedule
        return self.yearly_mwh(schedule.discharge_mw + schedule.activated_mw(self._site))

    @property
    def cycles(self) -> Floats:
        """Energy leaving the cells, under a toll too, in nameplate energies."""
        if self._site.battery is None:
            return np.zeros(self._site.finance.years)
        efficiency = self._plant.schedule.efficiencies.discharge[:, 0]
        nameplate = self._plant.sizes.get("battery_mwh", 0) * self._plant.assumed.life.installed
        life, site = self._plant.assumed.life, self._site
        per_day = np.array([site.tolled_cycles_per_day(y + 1) for y in range(len(life.soh))])
        usable_mwh = np.ptp(site.soc_window) * life.soh * self._plant.sizes.get("battery_mwh", 0)
        drawn_mwh = self.discharged_mwh / efficiency + 365 * per_day * usable_mwh
        return np.nan_to_num(ratio(drawn_mwh, nameplate))

    @property
    def capacity_factor(self) -> Floats:
        """Export over what the connection could carry (Dufo-López eq. 3)."""
        exported = self.yearly_mwh(self._plant.ledger.trading.export_mw)
        return ratio(exported, np.array(self._plant.grid_mw["export"] * HOURS_PER_YEAR))

    @cached_property
    def exports_mw(self) -> dict[str, Floats]:
        """The plant, the same plant without its battery, and the existing assets alone."""
        ledger = self._plant.ledger
        return {
            "plant": ledger.trading.export_mw,
            "without_battery": self._without_battery.export_mw,
            "baseline": ledger.baseline.export_mw,
        }

    def capture(self, monthly: bool) -> tuple[Floats, Floats]:
        """For each of `exports_mw`: the mean price of its export, and that over the mean price."""
        month = self._inputs.axis.local_time.month.to_numpy()
        parts = (
            (month[:, None] == np.arange(1, 13)).astype(float) if monthly else np.ones(len(month))
        )
        exports, price = np.array(list(self.exports_mw.values())), self._plant.metered.sale_price
        captured = ratio((exports * price) @ parts, exports @ parts)
        return captured, ratio(captured, ratio(price @ parts, np.asarray(parts.sum(axis=0))))

    @property
    def lcoe(self) -> float | None:
        """The additions' costs per MWh that they add to the export; None without new wind or PV."""
        ledger, site = self._plant.ledger, self._site
        is_built = built_assets(site, self._plant.sizes) & set(site.generators)
        # Loads and fuel have costs and savings that are no part of it.
        if site.has_loads or site.genset or not is_built:
            return None
        running = ledger.trading.running_costs - ledger.baseline.running_costs
        added = self.yearly_mwh(ledger.trading.export_mw - ledger.baseline.export_mw)
        return self._levelised(ledger.ownership, running, added)

    @property
    def lcos(self) -> float | None:
        """A new battery's own costs per MWh discharged, without the energy it is charged with."""
        plant = self._plant
        if "battery" not in built_assets(self._site, plant.sizes):
            return None
        ownership = ownership_of(self._site, plant.sizes, plant.assumed.life, "battery")
        if plant.metered.tolled_share.any():
            return None
        lines = (line.yearly for line in Storage(self._site).settle(plant.metered))
        running = plant.metered.nominal(sum(lines, np.zeros(self._site.finance.years)))
        return self._levelised(ownership, running, self.discharged_mwh)

    def _levelised(self, ownership: Ownership, running: Floats, energy_mwh: Floats) -> float | None:
        """The price in year-0 money that, rising with inflation, repays the costs before tax."""
        ledger, finance = self._plant.ledger, self._site.finance
        worth = ledger.present(energy_mwh * growth(finance.inflation, finance.years))
        return (
            (ownership.present_cost(finance) + ledger.present(running)) / worth
            if worth > 1e-9
            else None
        )
