"""A limit on how fast the scheduled flow may change.

|g_t - g_t-1| ≤ ramp_mw_per_min · minutes in a step + excess, where an excess has a penalty
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices

_EXCESS = names.meter("ramp_shortfall")


class Ramp(Feature):
    """`grid.ramp_mw_per_min`."""

    jobs = Job.ATTACH | Job.RISK | Job.RANGE | Job.REPLAY | Job.BACKTEST

    def site_keys(self) -> list[str]:
        return ["grid.ramp_mw_per_min"] * bool(self.site.grid.ramp_mw_per_min)

    def matrix_values(self) -> Mapping[str, object]:
        return {"grid.ramp_penalty_per_mw": self.site.grid.ramp_penalty_per_mw and 1}

    def define(self, model: PlantModel) -> None:
        change = model.grid - model.grid.roll(snapshot=1)
        most = (self.site.grid.ramp_mw_per_min or 0) * model.axis.step_minutes
        excess = model.add_flow(_EXCESS) if self.site.grid.ramp_penalty_per_mw else 0
        model.add(change - excess <= most, name="ramp_up")
        model.add(change + excess >= -most, name="ramp_down")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        if penalty := self.site.grid.ramp_penalty_per_mw:
            yield _EXCESS, penalty / prices.inputs.axis.step_h

    def spare_mw(self, metered: Metered) -> Floats:
        """By how much each step's change stays within the limit."""
        grid_mw = metered.schedule.grid_mw
        most = (self.site.grid.ramp_mw_per_min or 0) * metered.inputs.axis.step_minutes
        return np.asarray(most - np.abs(grid_mw - np.roll(grid_mw, 1, axis=1)))

    def settle(self, metered: Metered) -> Iterator[Payment]:
        if penalty := self.site.grid.ramp_penalty_per_mw:
            excess_mw = np.maximum(-self.spare_mw(metered), 0)
            yield Payment("tariffs", penalty * excess_mw / metered.inputs.axis.step_h)

    def audit(self, metered: Metered) -> Iterator[Limit]:
        if self.site.grid.hard_ramp_mw_per_min:
            yield Limit("ramp", self.spare_mw(metered), reported_in=metered.all_years)

    def review(self, inputs: Inputs) -> Review:
        return Review({"ramp": stated(self.site.grid, "ramp_mw_per_min", "ramp_penalty_per_mw")})
