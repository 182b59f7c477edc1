"""A flat income for a share s of the battery that does nothing else.

    s · P fits the way to the grid          energy_h · P ≤ (soc.max - soc.min) · E

The rest of the plant sees it as `Site.untraded_share`.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.inputs import Inputs
from sizer.network.deliverable import firm_ways
from sizer.network.feature import Feature, Job, Limit, Payment, Report, Review, stated, unpriced
from sizer.network.metered import Metered
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.held_back import HeldBack as HeldBackKeys


class HeldBack(Feature):
    """`markets.held_back`."""

    jobs, may_reward_waste = Job.ALL & ~Job.THRESHOLD, False

    @property
    def _market(self) -> HeldBackKeys:
        assert self.site.markets.held_back is not None
        return self.site.markets.held_back

    @property
    def _window(self) -> float:
        return float(self.site.given("battery.soc.max") - self.site.given("battery.soc.min"))

    def site_keys(self) -> list[str]:
        return ["markets.held_back"] * bool(self.site.markets.held_back)

    def matrix_values(self) -> Mapping[str, object]:
        return unpriced("held_back")

    def define(self, model: PlantModel) -> None:
        power, ways = model.size("battery_mw"), firm_ways(model)
        if self.site.split_ends:
            ways["split"] = self.site.grid.battery_export_mw
        for way, room in ways.items():
            model.add(self._market.share * power - room <= 0, name=f"held_back_{way}")
        cells = self._window * model.size("battery_mwh")
        model.add(self._market.energy_h * power - cells <= 0, name="held_back_energy")

    def rate(self, prices: Prices) -> Floats:
        """By step of one year: the income per hour and MW of the whole battery."""
        available = self.site.in_year(self.site.given("battery.availability"), prices.year)
        return np.asarray(self._market.share * available * prices.of("held_back"))

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        means = np.array([self.rate(prices).mean() for prices in Prices.of_life(inputs)])
        return {"battery_mw": -HOURS_PER_YEAR * means}

    def settle(self, metered: Metered) -> Iterator[Payment]:
        held_mw = self._market.share * metered.battery_mw_in_service[:, None]
        income = metered.availability * held_mw * metered.price("held_back")
        yield Payment("revenue", income, "held_back")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        power, cells = metered.sizes["battery_mw"], self._window * metered.sizes["battery_mwh"]
        room_mw = metered.rating_mw["export"] - self._market.share * power
        yield Limit("held back", np.array([room_mw, cells - self._market.energy_h * power]))

    def review(self, inputs: Inputs) -> Review:
        return Review({"held_back": stated(self._market, "share", "energy_h")})

    def report(self, metered: Metered) -> Report:
        cells_mwh = metered.life.soh * metered.sizes["battery_mwh"] * self._window
        needed_mwh = self._market.energy_h * metered.sizes["battery_mw"] * (1 - 1e-6)
        is_weak = metered.battery_years & (cells_mwh < needed_mwh)
        warning = (
            f"From year {np.argmax(is_weak) + 1} the aged cells no longer last "
            "`held_back.energy_h`, yet the flat income is still counted. Raise `energy_h`."
        )
        return Report(warnings=[warning] * bool(is_weak.any()))
