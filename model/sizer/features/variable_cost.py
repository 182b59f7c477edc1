"""A running cost on each MWh of wind or PV, at its own AC meter."""

from collections.abc import Iterator, Mapping

from sizer.arrays import Amount
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices
from sizer.site.sizes import section_key
from sizer.site.year_tables import ByYear


class VariableCost(Feature):
    """`variable_cost_per_mwh` of the farms and fields."""

    jobs, may_reward_waste = Job.ALL & ~Job.THRESHOLD, False

    @property
    def _costs(self) -> dict[str, ByYear]:
        found = {asset: own.variable_cost_per_mwh for asset, own in self.site.generators.items()}
        return {asset: cost for asset, cost in found.items() if cost}

    def site_keys(self) -> list[str]:
        return [f"{section_key(asset)}.variable_cost_per_mwh" for asset in self._costs]

    def matrix_values(self) -> Mapping[str, object]:
        return dict.fromkeys(self.site_keys(), 0)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for field in self.site.fields:
            if cost := self._costs.get(field.asset):
                share = prices.efficiencies.ac_share(field.asset)
                yield names.generator(field), prices.value(cost) * share

    def settle(self, metered: Metered) -> Iterator[Payment]:
        for asset, cost in self._costs.items():
            yield Payment("variable_cost", metered.value(cost) * metered.schedule.ac_mw(asset))
