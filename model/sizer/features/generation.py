"""Wind, PV and their inverters. PyPSA's components hold their balances.

Σ options = PV          dc_ac_ratio.min · I ≤ PV ≤ dc_ac_ratio.max · I
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.features.sizes import FREE_SIZE, NO_COSTS, audit_ratio, define_ratio
from sizer.inputs import Inputs
from sizer.network.feature import Feature, Job, Limit, Review, stated
from sizer.network.metered import Metered
from sizer.network.plant_model import PlantModel
from sizer.network.schedule import yearly_available_mw
from sizer.site.assets import PvOption
from sizer.site.sizes import inverter_size, section_key


class Generation(Feature):
    """All farms and fields."""

    jobs, may_reward_waste = Job.ALL, False

    def site_keys(self) -> list[str]:
        return [section_key(asset) for asset in self.site.generators]

    def matrix_values(self) -> Mapping[str, object]:
        values: dict[str, object] = {}
        for asset in self.site.generators:
            own = NO_COSTS | {"capacity_mw": FREE_SIZE, "profile": 0, "existing": False}
            own |= {"land_ha_per_mw": 0, "degradation_per_year": 0}
            if pv := self.site.pv_plants.get(asset):
                free = {"capacity_mw": FREE_SIZE, "dc_ac_ratio": pv.inverter.ratio}
                own["inverter"] = pv.inverter.changed(NO_COSTS | free)
                own["options"] = dict.fromkeys(pv.options, PvOption(profile=0))
                own["profile"] = None if pv.options else 0
            values |= {f"{section_key(asset)}.{key}": value for key, value in own.items()}
        return values

    def define(self, model: PlantModel) -> None:
        for asset, pv in self.site.pv_plants.items():
            if parts := [model.size(f"{asset}_{name}_mw") for name in pv.options]:
                model.add(sum(parts) - model.size(f"{asset}_mw") == 0, name=f"{asset}_options")
            name = f"dc_ac_ratio{asset.removeprefix('pv')}" + "_field" * (asset != "pv")
            define_ratio(model, name, f"{asset}_mw", inverter_size(asset), pv.inverter.ratio)

    def audit(self, metered: Metered) -> Iterator[Limit]:
        site, s, sizes = self.site, metered.schedule, metered.sizes
        for asset, used in s.generation_mw.items():
            available = yearly_available_mw(metered.inputs, sizes, asset)
            yield Limit(f"{asset} output", np.minimum(used, available - used))
        for asset, pv in site.pv_plants.items():
            size, ac_mw = inverter_size(asset), s.inverters_mw[asset]
            if parts := [sizes[f"{asset}_{option}_mw"] for option in pv.options]:
                yield Limit(f"{asset} options", np.array([sum(parts) - sizes[f"{asset}_mw"]]), True)
            yield from audit_ratio(metered, f"{asset}_mw", size, pv.inverter.ratio)
            given_mw, used_mw = s.generation_mw[asset], np.abs(ac_mw)
            if asset == "pv" and site.is_dc_coupled:
                given_mw = given_mw + s.discharge_mw - s.charge_mw
                down_mw = s.reserved(site, "power_down")
                used_mw = np.maximum(ac_mw + metered.upward_mw, down_mw - ac_mw)
            efficiency = s.efficiencies.ac_share(asset)
            dc_mw = np.where(ac_mw > 0, ac_mw / efficiency, ac_mw * efficiency)
            yield Limit(f"{asset} DC balance", given_mw - dc_mw, True)
            yield Limit(
                size.removesuffix("_mw"),
                metered.inverter_mw(asset) - used_mw,
                reported_in=metered.all_years & bool(sizes[size]),
            )

    def review(self, inputs: Inputs) -> Review:
        said = {
            inverter_size(asset)[:-3].replace("_", " ", 1): stated(pv.inverter, "efficiency")
            for asset, pv in self.site.pv_plants.items()
        }
        stopping = ((asset, farm) for asset, farm in self.site.generators.items() if farm.until)
        return Review(said | {section_key(a): stated(farm, "until") for a, farm in stopping})
