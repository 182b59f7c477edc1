"""A fee per month. The baseline pays it too, so it only completes the bill."""

from collections.abc import Iterator, Mapping

from sizer.arrays import Floats
from sizer.inputs.billing import billing_of
from sizer.network.feature import Feature, Job
from sizer.network.metered import Metered


class FixedCharge(Feature):
    """`grid.fixed_charge_per_month`."""

    jobs, may_reward_waste = Job.ALL, False

    def site_keys(self) -> list[str]:
        return ["grid.fixed_charge_per_month"] * bool(self.site.grid.fixed_charge_per_month)

    def matrix_values(self) -> Mapping[str, object]:
        return {"grid.fixed_charge_per_month": 0}

    def bill(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        grid, billing = self.site.grid, billing_of(metered.inputs.axis)
        counts = billing.count * billing.means(metered.trend(grid.tariff_trend))
        yield "fixed", grid.fixed_charge_per_month * billing.by_calendar_month(counts)
