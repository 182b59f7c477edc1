"""A price that falls with the volume traded, in any auction.

The volume fills pieces, each of which loses more of the price: |volume| ≤ Σ piece_k.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.features import intraday
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Report
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.market_depth import DepthCurve
from sizer.site.priced import Auction


class MarketDepth(Feature):
    """`depth` under `day_ahead`, `intraday` or a reserve product."""

    jobs, may_reward_waste = Job.ALL & ~Job.THRESHOLD, False

    @cached_property
    def _curves(self) -> dict[str, DepthCurve]:
        markets = self.site.markets.by_key.items()
        return {
            key: own.depth_curve
            for key, own in markets
            if isinstance(own, Auction) and own.depth_curve
        }

    @property
    def _traded(self) -> dict[str, DepthCurve]:
        """Only a battery sells reserves."""
        return {k: c for k, c in self._curves.items() if self.site.battery or "." not in k}

    def site_keys(self) -> list[str]:
        markets = self.site.markets.by_key.items()
        return [f"markets.{key}.depth" for key, own in markets if getattr(own, "depth", None)]

    def refused_keys(self, job: Job) -> list[str]:
        if job in Job.ATTACH | Job.UNAIDED:
            return ["markets.day_ahead.depth"] * ("day_ahead" in self._curves)
        return super().refused_keys(job)

    def define(self, model: PlantModel) -> None:
        for key, curve in self._traded.items():
            name = key.rpartition(".")[2]
            pieces = [
                model.add_flow(_piece(name, index), width_mw)
                for index, (width_mw, _) in enumerate(curve.pieces)
            ]
            if key == "day_ahead":
                volumes = {"sold": model.day_ahead, "bought": -model.day_ahead}
            elif key == "intraday":
                volumes = {"traded": model.flow(intraday.SOLD) + model.flow(intraday.BOUGHT)}
            else:
                volumes = {"sold": model.flow(names.bid(name))}
            filled = model.total(pieces)
            for side, volume in volumes.items():
                model.add(volume - filled <= 0, name=f"market_depth_{name}_{side}")
            if product := self.site.markets.reserves.get(name):
                # They follow the bid anyway. Saying so lets presolve keep one of each to a block.
                for index, piece in enumerate(pieces):
                    row = f"market_depth_{name}_block_{index}"
                    model.hold_in_blocks(piece, product, row)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for key, curve in self._traded.items():
            price = np.abs(prices.paid(key))
            for index, (_, lost) in enumerate(curve.pieces):
                yield _piece(key.rpartition(".")[2], index), lost * price

    def crowds_export(self) -> bool:
        return "day_ahead" in self._curves

    def settle(self, metered: Metered) -> Iterator[Payment]:
        for key, curve in self._traded.items():
            market = self.site.given(f"markets.{key}")
            share = getattr(market, "captured_share", 1) * getattr(market, "acceptance", 1)
            lost = curve.lost_per_h(share * metered.price(key), _volume_mw(metered, key))
            yield Payment("revenue", -lost, key.rpartition(".")[2])

    def audit(self, metered: Metered) -> Iterator[Limit]:
        for key, curve in self._traded.items():
            spare = curve.volume_mw[-1] - np.abs(_volume_mw(metered, key))
            shown = metered.battery_years if "." in key else metered.all_years
            yield Limit(f"{key.rpartition('.')[2]} depth", spare, reported_in=shown)

    def report(self, metered: Metered) -> Report:
        curve = self._curves.get("day_ahead")
        if not curve or np.abs(metered.day_ahead_mw).max() <= 0.999 * curve.volume_mw[-1]:
            return Report()
        said = f"Day-ahead trade stops at {curve.volume_mw[-1]:g} MW, where its `depth` peaks."
        return Report(warnings=[said])


def _piece(market: str, index: int) -> Slot:
    return names.meter(f"depth_{market}_{index}")


def _volume_mw(metered: Metered, key: str) -> Floats:
    if key == "day_ahead":
        return metered.day_ahead_mw
    if key == "intraday":
        return metered.schedule.grid_mw - metered.day_ahead_mw
    return metered.schedule.reserve_mw[key.removeprefix("reserves.")]
