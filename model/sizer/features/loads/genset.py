"""A fuelled generator. PyPSA's component holds its limit."""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import Amount
from sizer.features.loads.demand import LOAD_JOBS
from sizer.features.sizes import FREE_SIZE
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Limit, Payment, Report, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices
from sizer.site.loads import Genset as GensetKeys


class Genset(Feature):
    """`genset`."""

    jobs, may_reward_waste, summary_key = LOAD_JOBS, False, "genset"

    @property
    def _genset(self) -> GensetKeys:
        assert self.site.genset is not None
        return self.site.genset

    def site_keys(self) -> list[str]:
        return ["genset"] * bool(self.site.genset)

    def matrix_values(self) -> Mapping[str, object]:
        return {"genset": GensetKeys(capacity_mw=FREE_SIZE, fuel_cost_per_mwh=0)}

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        fuel = prices.value(self._genset.fuel_cost_per_mwh)
        yield names.GENSET, fuel * prices.trend(self._genset.trend)

    def settle(self, metered: Metered) -> Iterator[Payment]:
        burnt_mw = metered.trend(self._genset.trend) * metered.schedule.flow(names.GENSET)
        yield Payment("revenue", -metered.value(self._genset.fuel_cost_per_mwh) * burnt_mw, "fuel")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        given_mw = metered.schedule.flow(names.GENSET)
        most_mw = metered.machine_mw("genset")
        yield Limit("genset", np.minimum(given_mw, most_mw - given_mw))

    def review(self, inputs: Inputs) -> Review:
        return Review(
            {"genset": stated(self._genset, "fuel_cost_per_mwh", "availability", "until")}
        )

    def report(self, metered: Metered) -> Report:
        given_mw = metered.schedule.flow(names.GENSET)
        mwh, hours = (float(metered.yearly(own).mean()) for own in (given_mw, given_mw > 1e-9))
        return Report(
            {"mwh_per_year": mwh, "hours_per_year": hours},
            {"Genset": f"{mwh:,.0f} MWh a year, in {hours:,.0f} hours"},
            {"genset_mw": (given_mw, "MW", "output of the genset")},
        )
