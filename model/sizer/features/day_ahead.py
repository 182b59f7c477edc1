"""The day-ahead market, in which the plant sells and buys all that it trades nowhere else."""

from collections.abc import Iterator, Mapping

from sizer.arrays import Amount, Floats
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Review, unpriced
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices
from sizer.site.day_ahead import Cannibalisation


class DayAhead(Feature):
    """`markets.day_ahead`. In a wider network the system's own price takes its place."""

    jobs, may_reward_waste = Job.ALL, False

    def site_keys(self) -> list[str]:
        return ["markets.day_ahead"]

    def matrix_values(self) -> Mapping[str, object]:
        return unpriced("day_ahead", cannibalisation=Cannibalisation(), captured_share=1)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        price = prices.paid("day_ahead")
        yield names.EXPORT, -price
        yield names.IMPORT, price

    def settle(self, metered: Metered) -> Iterator[Payment]:
        price = self.site.markets.day_ahead.captured_share * metered.day_ahead_price
        yield Payment("revenue", price * metered.day_ahead_mw, "day_ahead")
        yield Payment("purchases", price * metered.flow_mw("import"))

    def review(self, inputs: Inputs) -> Review:
        grid, markets = self.site.grid, self.site.markets
        is_priced = "day_ahead" in markets.model_fields_set or grid.export_price_per_mwh is not None
        is_unpaid = grid.export_limits[1] and not (
            is_priced or markets.contracts or grid.export_tariff_per_mwh
        )
        said = "Export earns nothing: there is no `markets.day_ahead` or `export_price_per_mwh`."
        return Review(warnings=[said] * bool(is_unpaid))

    def bill(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        price = metered.day_ahead_price
        yield "energy", metered.monthly(price * metered.flow_mw("import"))
        if self.site.grid.export_price_per_mwh is None:
            yield "export", -metered.monthly(price * metered.flow_mw("export"))
