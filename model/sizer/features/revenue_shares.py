"""Fees that are a share of some assets' revenue, net of the energy that they buy.

The whole plant's revenue is that of its markets and contracts. A part of the plant earns the price
of energy at its own meters, and its own contracts.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats
from sizer.errors import InputError
from sizer.features.battery.income import BatteryIncome, require_one_price
from sizer.features.contracts.baseload import Baseload
from sizer.features.contracts.capacity import Capacity
from sizer.features.contracts.floor import Floor
from sizer.features.contracts.output_contracts import OutputContracts
from sizer.features.contracts.peak_delivery import PeakDelivery
from sizer.features.contracts.toll import Toll
from sizer.features.day_ahead import DayAhead
from sizer.features.export_price import ExportPrice
from sizer.features.held_back import HeldBack
from sizer.features.intraday import GENERATED, Intraday
from sizer.features.loads.flexible import FlexibleLoads
from sizer.features.market_depth import MarketDepth
from sizer.features.reserves import Reserves
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site import Site
from sizer.site.sizes import section_key

_MARKETS = (DayAhead, ExportPrice, Intraday, Reserves, MarketDepth, HeldBack)
_ON_BATTERY = (Toll, Floor, Capacity)
_ON_DELIVERY = (Baseload, PeakDelivery)


class RevenueShares(Feature):
    """`finance.revenue_shares`."""

    jobs = Job.ALL & ~(Job.ATTACH | Job.THRESHOLD)

    @cached_property
    def _revenues(self) -> dict[str, "_Revenue"]:
        fees = self.site.finance.revenue_shares.items()
        return {name: _Revenue(self.site, self.site.paying(fee)) for name, fee in fees}

    def _share(self, name: str, year: int | None) -> Amount:
        return self.site.in_year(self.site.finance.revenue_shares[name].share, year)

    def site_keys(self) -> list[str]:
        return [f"finance.revenue_shares.{name}" for name in self.site.finance.revenue_shares]

    def matrix_values(self) -> Mapping[str, object]:
        fees = self.site.finance.revenue_shares
        assets = {name: [*map(section_key, self.site.paying(fee))] for name, fee in fees.items()}
        return {
            "finance.revenue_shares": {
                name: fee.changed({"share": 0, "assets": assets[name]})
                for name, fee in fees.items()
            }
        }

    def require_possible(self, inputs: Inputs) -> None:
        for key, revenue in zip(self.site_keys(), self._revenues.values(), strict=True):
            revenue.require_known(key)

    def define(self, model: PlantModel) -> None:
        for revenue in self._revenues.values():
            if revenue.of_battery:
                revenue.of_battery.define(model)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name, revenue in self._revenues.items():
            share = self._share(name, prices.year)
            yield from ((flow, share * rate) for flow, rate in revenue.rates(prices))

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        found = dict[str | None, Floats]()
        for name, revenue in self._revenues.items():
            for size, yearly in revenue.standing(inputs):
                found[size] = found.get(size, 0.0) + self._share(name, None)[:, 0] * yearly
        return found

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        # Charging lowers the fee, even with generation that would have been curtailed.
        is_apart = any(revenue.of_battery for revenue in self._revenues.values())
        return is_apart and bool(self.site.generators)

    def settle(self, metered: Metered) -> Iterator[Payment]:
        for name, revenue in self._revenues.items():
            yield Payment("revenue_shares", self._share(name, None) * revenue.per_h(metered), name)

    def review(self, inputs: Inputs) -> Review:
        return Review(
            {
                f"finance.revenue_shares.{name}": f"{stated(fee, 'share')} of the revenue of "
                + ", ".join(map(section_key, self.site.paying(fee)))
                for name, fee in self.site.finance.revenue_shares.items()
            }
        )


class _Revenue:
    """That of some assets: as rates for the objective, and again from the meters."""

    def __init__(self, site: Site, assets: list[str]) -> None:
        self._site, self._assets = site, assets
        self._generators = [asset for asset in assets if asset in site.generators]
        self._has_all_generation = 0 < len(self._generators) == len(site.generators)
        self._is_whole = len(assets) == len(site.assets) and not site.load
        others = (asset for asset in site.generators if asset not in assets)
        is_apart = "battery" in assets and not self._is_whole
        self.of_battery = BatteryIncome(site, others) if is_apart else None

    @cached_property
    def _features(self) -> list[Feature]:
        """Those whose revenue is all these assets'."""
        site, kinds = self._site, list[type[Feature]]()
        kinds += _MARKETS if self._is_whole else ()
        kinds += _ON_BATTERY if "battery" in self._assets else ()
        kinds += _ON_DELIVERY if self._is_whole or self._has_all_generation else ()
        loads = {n: load for n, load in site.flexible_loads.items() if f"load_{n}" in self._assets}
        found = [*(k(site) for k in kinds), FlexibleLoads(site.changed({"flexible_loads": loads}))]
        return [feature for feature in found if feature.site_keys()]

    @property
    def _sells_intraday(self) -> bool:
        """Whether generation gains in that market, beside what its own meter counts."""
        intraday = self._site.markets.intraday
        is_apart = self._generators and not self._is_whole
        return bool(is_apart and intraday and intraday.traded_by == "plant")

    def require_known(self, key: str) -> None:
        """Refuse a part of the plant whose revenue no meter tells from that of the rest."""
        site = self._site
        if not self._is_whole:
            require_one_price(site, key, "a part of the plant is valued")
        if self._has_all_generation or not self._generators:
            return
        shared = ["markets.intraday"] if self._sells_intraday else []
        shared += [key for kind in _ON_DELIVERY for key in kind(site).site_keys()]
        contracts = site.markets.contracts.items()
        shared += [f"markets.contracts.{name}" for name, c in contracts if site.pays_on_export(c)]
        if shared:
            raise InputError(
                f"{site.origin}: {key}.assets: {shared[0]} is settled on all wind and PV together. "
                "Name them all, or none."
            )

    def rates(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        """One year's revenue per hour and MW of each flow."""
        site = self._site
        for feature in self._features:
            yield from ((flow, -cost) for flow, cost in feature.costs(prices))
        yield from OutputContracts(site).rates_on(prices, self._generators)
        if self._is_whole:
            return
        price = prices.energy * site.markets.day_ahead.captured_share
        for field in (field for field in site.fields if field.asset in self._generators):
            yield names.generator(field), price * prices.efficiencies.ac_share(field.asset)
        for asset in (asset for asset in self._assets if asset in site.machines):
            yield names.machine(asset), price if asset == "genset" else -price
        if self._sells_intraday:
            yield GENERATED, prices.of("intraday") - prices.day_ahead
        if self.of_battery:
            yield from self.of_battery.rates(prices)

    def standing(self, inputs: Inputs) -> Iterator[tuple[str | None, Floats]]:
        """By year: the revenue that no dispatch changes, as in `Feature.standing_costs`."""
        for feature in self._features:
            yield from ((size, -cost) for size, cost in feature.standing_costs(inputs).items())
        if self.of_battery and self._site.markets.held_back:
            rates = [np.mean(self.of_battery.flat_rate(p)) for p in Prices.of_life(inputs)]
            yield "battery_mw", HOURS_PER_YEAR * np.array(rates)

    def per_h(self, metered: Metered) -> Floats:
        """By year and step."""
        site, s = self._site, metered.schedule
        lines = (line for feature in self._features for line in feature.settle(metered))
        per_h = sum((x.per_h for x in lines if x.account == "revenue"), np.zeros_like(s.grid_mw))
        per_h += OutputContracts(site).income_of(metered, self._generators)
        if self._is_whole:
            return per_h
        given_mw = sum(map(s.ac_mw, self._generators), np.zeros_like(s.grid_mw))
        for asset in (asset for asset in self._assets if asset in site.machines):
            given_mw += s.flow(names.machine(asset)) * (1 if asset == "genset" else -1)
        per_h += site.markets.day_ahead.captured_share * metered.energy_price * given_mw
        if self._sells_intraday:
            per_h += (metered.price("intraday") - metered.day_ahead_price) * s.flow(GENERATED)
        return per_h + self.of_battery.per_h(metered) if self.of_battery else per_h
