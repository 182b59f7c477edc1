"""The battery's net market income, of which a floor guarantees some and a fee takes a share.

It is the worth of the battery's own flow at the price of energy, and all that it earns in other
markets. Generation that has no way to the grid is free to the battery. Or the owner could lower the
income, at the other party's cost, by turning that surplus into heat:

    surplus ≥ generation - loads - export_mw          surplus ≥ PV - I, behind a shared inverter
"""

from collections.abc import Iterable, Iterator

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.errors import InputError
from sizer.features.connection import allowed_mw, limit_export
from sizer.features.held_back import HeldBack
from sizer.features.intraday import GENERATED, Intraday
from sizer.features.market_depth import MarketDepth
from sizer.features.reserves import Reserves
from sizer.network import names
from sizer.network.feature import Feature
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site import Site
from sizer.site.energy_price import energy_price_key, has_one_energy_price


class BatteryIncome:
    """`neighbours` are the generators whose surplus is free."""

    def __init__(self, site: Site, neighbours: Iterable[str]) -> None:
        self._site, self._neighbours = site, tuple(neighbours)
        is_all = len(self._neighbours) == len(site.generators)
        self._name = "surplus" if is_all else "_".join(("surplus", *self._neighbours))
        self._surplus = names.meter(f"floor_{self._name}")
        self._shares_inverter = site.is_dc_coupled and "pv" in self._neighbours

    @property
    def _markets(self) -> list[Feature]:
        """The features whose revenue is the battery's."""
        site = self._site
        if site.generators or site.machines or site.load:
            site = site.changed({"markets.day_ahead.depth": None})
        found = (kind(site) for kind in (Reserves, Intraday, MarketDepth, HeldBack))
        return [market for market in found if market.site_keys()]

    def define(self, model: PlantModel) -> None:
        """Measure the surplus, unless that is done already."""
        if not self._neighbours or self._surplus in model.own_flows:
            return
        surplus = model.add_flow(self._surplus)
        beyond = model.generation_of(self._neighbours) - model.consumed - surplus
        limit_export(model, beyond, self._name, f"_{self._name}")
        if self._shares_inverter:
            clipped = model.generation_of(["pv"]) - model.inverter
            model.add(clipped - surplus <= 0, name=f"{self._name}_inverter")

    def rates(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        """One year's income per hour and MW of each flow, for the objective."""
        price = prices.energy * self._site.markets.day_ahead.captured_share
        at_bus = price * prices.efficiencies.battery_inverter
        yield names.DISCHARGER, at_bus * prices.efficiencies.discharge
        yield names.CHARGER, -at_bus
        if self._site.is_dc_coupled:
            # Energy from the AC side costs 1 / η at the bus, and PV's only η.
            yield names.RECTIFIER, -price * (1 - prices.efficiencies.battery_inverter**2)
        if self._neighbours:
            yield self._surplus, np.maximum(price, 0)
        for market in self._markets:
            yield from ((flow, -cost) for flow, cost in market.costs(prices))
        intraday = self._site.markets.intraday
        if intraday and intraday.traded_by == "plant" and self._site.generators:
            yield GENERATED, prices.day_ahead - prices.of("intraday")

    def flat_rate(self, prices: Prices) -> Amount:
        """The same per MW of the battery, whatever it does."""
        return HeldBack(self._site).rate(prices) if self._site.markets.held_back else 0.0

    def per_h(self, metered: Metered) -> Floats:
        """By year and step, from the meters."""
        site, s, price = self._site, metered.schedule, metered.energy_price
        battery_mw = metered.efficiencies.battery_inverter * (s.discharge_mw - s.charge_mw)
        if site.is_dc_coupled:
            rectified_mw = np.maximum(-s.inverters_mw["pv"], 0)
            battery_mw -= (1 - metered.efficiencies.battery_inverter**2) * rectified_mw
        per_h = price * battery_mw + np.maximum(price, 0) * self._surplus_mw(metered)
        per_h *= site.markets.day_ahead.captured_share
        if site.markets.intraday:
            sold_mw, generated_mw = s.grid_mw - metered.day_ahead_mw, s.flow(GENERATED)
            per_h -= price * sold_mw + (metered.price("intraday") - price) * generated_mw
        lines = (line.per_h for market in self._markets for line in market.settle(metered))
        return sum(lines, per_h)

    def _surplus_mw(self, metered: Metered) -> Amount:
        if not self._neighbours:
            return 0.0
        generated_mw = sum(map(metered.schedule.ac_mw, self._neighbours))
        beyond_mw = generated_mw - metered.consumed_mw - allowed_mw(metered, "export")
        if self._shares_inverter:
            clipped_mw = metered.schedule.ac_mw("pv") - metered.inverter_mw()
            beyond_mw = np.maximum(beyond_mw, clipped_mw)
        return np.maximum(beyond_mw, 0)


def require_one_price(site: Site, key: str, what: str) -> None:
    """Refuse to value an asset's own flow where buying and selling have different prices."""
    if not has_one_energy_price(site):
        raise InputError(
            f"{site.origin}: {key}: {what} at one price, and {energy_price_key(site)} holds in "
            "only one direction. Trade both ways at `markets.day_ahead`, or set `import_mw` or "
            "`export_mw` to 0."
        )
