"""What day-ahead positions and the deviations from them come to, with the battery and without."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.features.registry import features_of
from sizer.formulation.coefficients import ceilings_mw, flow_costs
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.output import available_ac_mw
from sizer.network.prices import Prices


def worth_per_mwh(inputs: Inputs, asset: str) -> Floats:
    """The worth of exporting a generator's output in year 1, with what its contracts add."""
    site = inputs.site
    costs = flow_costs(Prices(inputs, 1), features_of(site))
    flow = next(names.generator(field) for field in site.fields if field.asset == asset)
    return costs[names.EXPORT] - costs.get(flow, 0.0) / site.efficiencies(1).ac_share(asset)


@dataclass(frozen=True)
class Settlement:
    """Settles positions and imbalances at the actual prices, which are in `inputs`."""

    inputs: Inputs
    imbalance_price: Floats | None

    def _surcharge(self, deviation_mw: Floats) -> Floats:
        """By step: what a deviation costs beyond the day-ahead price."""
        if self.imbalance_price is None:
            return self.inputs.site.backtest.penalty_per_mwh * np.abs(deviation_mw)
        prices = Prices(self.inputs, 1)
        return (prices.day_ahead - prices.following(self.imbalance_price)) * deviation_mw

    def surplus_pays(self, asset: str) -> Bools:
        """By step: whether to export a surplus. The imbalance price is not yet known then."""
        penalty = self.inputs.site.backtest.penalty_per_mwh * (self.imbalance_price is None)
        return worth_per_mwh(self.inputs, asset) > penalty

    def money(self, position_mw: Floats, grid_mw: Floats) -> tuple[float, float]:
        """The day-ahead revenue and the imbalance of year 1. Depth acts on deviations too."""
        site, price = self.inputs.site, Prices(self.inputs, 1).day_ahead
        curve = site.markets.day_ahead.depth_curve
        bid, metered = (
            float(np.sum(price * mw - (curve.lost_per_h(price, mw) if curve else 0)))
            for mw in (position_mw, grid_mw)
        )
        imbalance = metered - bid - float(self._surcharge(grid_mw - position_mw).sum())
        yearly = self.inputs.axis.weight_h * (1 + site.finance.inflation)
        return bid * yearly, imbalance * yearly

    def without_battery(self, forecast: Inputs, sizes: Mapping[str, float]) -> tuple[float, float]:
        """Revenue and imbalance of the generators alone: on the forecast, and with foresight."""
        inputs, site = self.inputs, self.inputs.site
        priced_by = inputs if site.backtest.knows_day_ahead else forecast
        position_mw, grid_mw, best_mw = np.zeros((3, inputs.axis.steps))
        for asset in site.generators:
            own = {s: sizes.get(s, 0.0) for s, r in site.size_rules.items() if r.asset == asset}
            actual_mw = available_ac_mw(inputs, own, 1)
            bid_mw = available_ac_mw(forecast, own, 1) * (worth_per_mwh(priced_by, asset) >= 0)
            position_mw += bid_mw
            grid_mw += np.where(self.surplus_pays(asset), actual_mw, np.minimum(actual_mw, bid_mw))
            best_mw += actual_mw * (worth_per_mwh(inputs, asset) >= 0)
        room_mw = np.minimum(
            site.grid.ratings_mw(sizes)["export"],
            ceilings_mw(inputs, 1).get("export_limit", np.inf),
        )
        position_mw, grid_mw, best_mw = np.minimum([position_mw, grid_mw, best_mw], room_mw)
        return sum(self.money(position_mw, grid_mw)), sum(self.money(best_mw, best_mw))
