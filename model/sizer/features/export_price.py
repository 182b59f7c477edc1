"""A price for export, such as a feed-in tariff, in place of the day-ahead price."""

from collections.abc import Iterator, Mapping

from sizer.arrays import Amount, Floats
from sizer.features.energy_tariff import spread
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices
from sizer.site.energy_price import EXPORT_PRICE


class ExportPrice(Feature):
    """`grid.export_price_per_mwh`. It takes back what `DayAhead` pays for the export."""

    jobs, may_reward_waste = Job.UNAIDED | Job.RISK | Job.RANGE | Job.REPLAY | Job.CONTROL, False

    def site_keys(self) -> list[str]:
        return [EXPORT_PRICE] * (self.site.given(EXPORT_PRICE) is not None)

    def matrix_values(self) -> Mapping[str, object]:
        return dict.fromkeys(
            (EXPORT_PRICE, "grid.export_price_trend", "grid.export_price_money_year")
        )

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        yield names.EXPORT, prices.paid("day_ahead") - prices.export_price

    def bill(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        yield "export", -metered.monthly(metered.export_price * metered.flow_mw("export"))

    def settle(self, metered: Metered) -> Iterator[Payment]:
        market = self.site.markets.day_ahead.captured_share * metered.day_ahead_price
        yield Payment("revenue", -market * metered.flow_mw("export"), "day_ahead")
        yield Payment("revenue", metered.export_price * metered.flow_mw("export"), "export")

    def review(self, inputs: Inputs) -> Review:
        money = stated(self.site.grid, "export_price_money_year") or "rising with inflation"
        return Review({"export price": f"{spread(inputs.series(EXPORT_PRICE))}, {money}"})
