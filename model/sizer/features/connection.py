"""The grid connection: its two ratings, and limits that change with time.

U + g ≤ export_limit_mw          D - g ≤ import_limit_mw
export ≤ what the site supplies, where passing import on would pay
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sizer.arrays import Amount, Bools, Floats
from sizer.features.sizes import FREE_SIZE, NO_COSTS
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel

# Each with the sign of g in that direction, and the reserves' rule that needs room there.
SIDES = {"export": (1, "power_up"), "import": (-1, "power_down")}


class Connection(Feature):
    """PyPSA's components hold its ratings and the balance of the AC bus."""

    jobs = Job.ALL

    def site_keys(self) -> list[str]:
        return ["grid"]

    def matrix_values(self) -> Mapping[str, object]:
        grid = self.site.grid
        values = NO_COSTS | {"export_mw": FREE_SIZE, "existing_mw": None, "import_mw": 0}
        values["import_share"] = grid.import_share if grid.is_sized else None
        return {f"grid.{key}": value for key, value in values.items()}

    def define(self, model: PlantModel) -> None:
        if model.has_series(names.TWO_WAY_COULD_PAY):
            could_pay = model.series(names.TWO_WAY_COULD_PAY).to_numpy() > 0
            model.add_in(could_pay, model.flow(names.EXPORT) + model.supplied >= 0, "own_export")

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        return (costs[names.EXPORT] < 0) | (costs[names.IMPORT] < 0)

    def audit(self, metered: Metered) -> Iterator[Limit]:
        site, s = self.site, metered.schedule
        battery_mw = (not site.is_dc_coupled) * (s.discharge_mw - s.charge_mw)
        supplied_mw = s.wind_mw + s.inverter_mw + battery_mw + s.flow(names.GENSET)
        yield Limit("AC balance", supplied_mw - metered.consumed_mw - s.grid_mw, True)
        kept_mw = {"export": metered.upward_mw, "import": s.reserved(site, "power_down")}
        for position in metered.positions:
            for side, (sign, _) in SIDES.items():
                is_shown = not position.prefix and bool(metered.rating_mw[side])
                yield Limit(
                    position.prefix + side,
                    allowed_mw(metered, side) - sign * position.grid_mw - kept_mw[side],
                    reported_in=metered.all_years & is_shown,
                )

    def review(self, inputs: Inputs) -> Review:
        grid = self.site.grid
        drawn = "import_share" if grid.import_share else "import_mw"
        return Review({"grid": stated(grid, "export_mw", drawn, "existing_mw", "sharing")})


class TimeLimits(Feature):
    """A flexible connection. `Connection` audits it, through `allowed_mw`."""

    jobs, may_reward_waste = Job.ALL, False

    @property
    def _sides(self) -> list[str]:
        return [side for side in SIDES if getattr(self.site.grid, f"{side}_limit_mw") is not None]

    def site_keys(self) -> list[str]:
        return [f"grid.{side}_limit_mw" for side in self._sides]

    def refused_keys(self, job: Job) -> list[str]:
        # The threshold controller is compared with the unaided run of the existing assets.
        if job == Job.UNAIDED or (job == Job.THRESHOLD and self.site.has_existing):
            return ["grid.export_limit_mw"] * ("export" in self._sides)
        return super().refused_keys(job)

    def define(self, model: PlantModel) -> None:
        for side in self._sides:
            sign, rule = SIDES[side]
            for position in model.positions:
                used = sign * position.grid + model.reserved(rule)
                model.add_ceiling(used, f"{side}_limit", position.suffix)

    def crowds_export(self) -> bool:
        return "export" in self._sides

    def review(self, inputs: Inputs) -> Review:
        grid, said = self.site.grid, {}
        most_mw = grid.ratings_mw({"export_mw": grid.export_limits[1]})
        for side in self._sides:
            limit_mw = inputs.by_year(f"grid.{side}_limit_mw")
            means_mw = np.minimum(limit_mw, most_mw[side]).mean(axis=1)
            said[f"{side} limit"] = (
                f"a mean of {means_mw[0]:.4g} MW in year 1, and {means_mw[-1]:.4g} MW in the last"
            )
        return Review(said)

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        return {f"{s}_limit": inputs.series(f"grid.{s}_limit_mw", year) for s in self._sides}


def limit_export(model: PlantModel, flow: Any, name: str, suffix: str) -> None:
    """Keep a further flow within the export rating, in rows of that name, and any time limit."""
    model.add(flow - model.rating(names.EXPORT.rating) <= 0, name=name)
    if model.site.grid.export_limit_mw is not None:
        model.add_ceiling(flow, "export_limit", suffix)


def allowed_mw(metered: Metered, side: str) -> Amount:
    """The rating of `export` or `import`, or the time limit where that is lower."""
    if getattr(metered.site.grid, f"{side}_limit_mw") is None:
        return metered.rating_mw[side]
    return np.minimum(metered.inputs.by_year(f"grid.{side}_limit_mw"), metered.rating_mw[side])
