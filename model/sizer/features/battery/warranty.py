"""A warranty's limit on the energy that leaves the cells, per local day and per year.

Σ Δt · (discharge / η_dis + u / η_out) ≤ cycles · nameplate energy in service
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sizer.arrays import HOURS_PER_YEAR
from sizer.features.battery.storage import BatteryFeature
from sizer.network import names
from sizer.network.feature import Job, Limit
from sizer.network.metered import Metered
from sizer.network.plant_model import PlantModel


class Warranty(BatteryFeature):
    """`battery.max_cycles_per_day` and `battery.max_cycles_per_year`."""

    jobs = Job.ALL & ~(Job.CONTROL | Job.THRESHOLD)

    def site_keys(self) -> list[str]:
        keys = ("battery.max_cycles_per_day", "battery.max_cycles_per_year")
        return [key for key in keys if self.site.battery and self.site.given(key)]

    def define(self, model: PlantModel) -> None:
        battery, axis = self.battery, model.axis
        # Its own variable, because SoH scales `e_nom` and a warranty does not follow SoH.
        nameplate = model.copy_in_service(names.NAMEPLATE, "warranty_nameplate")
        activated = model.reserved("activation_up", 1 / model.efficiencies.reserve_out)
        drawn = axis.step_h * (model.flow(names.DISCHARGER) + activated)
        if battery.max_cycles_per_day:
            day = axis.blocks(24)
            days = pd.Index(np.unique(day), name="day")
            allowed = model.labelled(battery.max_cycles_per_day * axis.day_shares(), days)
            by_day = drawn.groupby(model.over_time(day).rename("day")).sum()
            model.add(by_day - allowed * nameplate <= 0, name="warranty_day")
        if battery.max_cycles_per_year:
            cycles = battery.max_cycles_per_year * axis.hours / HOURS_PER_YEAR
            model.add(drawn.sum() - cycles * nameplate <= 0, name="warranty_year")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        battery, s, axis = self.battery, metered.schedule, metered.inputs.axis
        drawn_mw = (s.discharge_mw + s.activated_mw(self.site)) / s.efficiencies.discharge
        nameplate = (
            metered.sizes["battery_mwh"] * (metered.life.installed * metered.owned_share)[:, None]
        )
        if battery.max_cycles_per_day:
            starts = np.flatnonzero(np.diff(axis.blocks(24), prepend=-1))
            allowed = battery.max_cycles_per_day * axis.day_shares() * nameplate
            spare = allowed - np.add.reduceat(drawn_mw, starts, axis=1) * axis.step_h
            yield Limit("cycles per day", spare, reported_in=metered.battery_years)
        if battery.max_cycles_per_year:
            spare = battery.max_cycles_per_year * nameplate - metered.yearly(drawn_mw)[:, None]
            yield Limit("cycles per year", spare / 365, reported_in=metered.battery_years)
