"""A connection of which generation and the battery each have their own part.

With `split` the battery has `battery_export_mw`. With `generation_first` it has what the available
wind and PV leave. Either way it charges through its own import: D - b ≤ import_mw. Once all
generation has stopped, the whole connection is the battery's.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.features.connection import allowed_mw
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.deliverable import room_mw, split_mw
from sizer.network.feature import Feature, Job, Limit, Report, Review, stated
from sizer.network.metered import Metered
from sizer.network.plant_model import PlantModel
from sizer.network.schedule import yearly_available_mw


class Sharing(Feature):
    """`grid.sharing`, unless it is `joint`."""

    jobs, may_reward_waste = Job.ATTACH | Job.RISK | Job.RANGE | Job.REPLAY | Job.BACKTEST, False

    def site_keys(self) -> list[str]:
        return ["grid.sharing"] * (self.site.grid.sharing != "joint")

    def refused_keys(self, job: Job) -> list[str]:
        is_unhindered = job == Job.UNAIDED and self.site.grid.sharing == "generation_first"
        return [] if is_unhindered else super().refused_keys(job)

    def is_new_duty(self) -> bool:
        return self.site.grid.battery_export_mw != self.site.existing_only().grid.battery_export_mw

    def define(self, model: PlantModel) -> None:
        own_mw = self.site.grid.battery_export_mw
        if own_mw is None:
            model.add_ceiling(model.generation, "first_generation")
        else:
            unused = model.rating(names.EXPORT.rating) - model.generation
            model.add(unused >= own_mw, name="split_generation")
        for position in model.positions:
            exported, suffix = position.battery + model.upward, position.suffix
            if own_mw is None:
                model.add_ceiling(exported, "first_battery", suffix)
            elif self.site.split_ends:
                model.add_ceiling(exported, "split_battery", suffix)
            else:
                model.add(exported <= own_mw, name=f"split_battery{suffix}")
            drawn = -position.battery + model.reserved("power_down")
            model.add(drawn - model.rating(names.IMPORT.rating) <= 0, name=f"own_import{suffix}")

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        grid = self.site.grid
        if self.site.split_ends:
            return {"split_battery": split_mw(inputs, year) * np.ones(inputs.axis.steps)}
        if grid.battery_export_mw is not None:
            return {}
        sizes = {size: rule.low for size, rule in self.site.size_rules.items()}
        room = np.full(inputs.axis.steps, float(grid.ratings_mw(sizes)["export"]))
        if grid.export_limit_mw is not None:
            room = np.minimum(room, inputs.series("grid.export_limit_mw", year))
        return {"first_generation": room, "first_battery": room_mw(inputs, year)}

    def audit(self, metered: Metered) -> Iterator[Limit]:
        site, s = self.site, metered.schedule
        for_battery: Amount = site.grid.battery_export_mw
        if for_battery is not None:
            for_generation = metered.rating_mw["export"] - for_battery
            for_battery = metered.inputs.dates.each_year(partial(split_mw, metered.inputs))
        else:
            for_generation = left = allowed_mw(metered, "export")
            for asset in site.generators:
                ac = yearly_available_mw(metered.inputs, metered.sizes, asset)
                ac = ac * s.efficiencies.ac_share(asset)
                if asset in site.pv_plants:
                    ac = np.minimum(ac, metered.inverter_mw(asset))
                left = left - ac
            for_battery = np.maximum(left, 0)
        spare = for_generation - s.generated_ac_mw
        yield Limit("generation's export", spare, reported_in=metered.all_years)
        for prefix, _, battery_mw, _ in metered.positions:
            spare_mw = {
                "export": for_battery - battery_mw - metered.upward_mw,
                "import": metered.rating_mw["import"] + battery_mw - s.reserved(site, "power_down"),
            }
            for side, spare in spare_mw.items():
                shown = metered.battery_years & (not prefix)
                yield Limit(f"{prefix}battery's {side}", spare, reported_in=shown)

    def review(self, inputs: Inputs) -> Review:
        grid = self.site.grid
        blocked = "grid.sharing: the battery charges through its own import, and that is 0."
        said = {"sharing": stated(grid, "sharing", "battery_export_mw")}
        return Review(said, [blocked] * (not grid.can_import))

    def report(self, metered: Metered) -> Report:
        own_mw = self.site.grid.battery_export_mw
        if not own_mw or metered.battery_years.any():
            return Report()
        unused = (
            f"grid.battery_export_mw keeps {own_mw:g} MW from the generation although no battery "
            "is built. Compare with `sharing: joint`."
        )
        return Report(warnings=[unused])
