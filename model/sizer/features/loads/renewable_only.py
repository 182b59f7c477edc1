"""Flexible loads that take only the site's own wind and PV, matched in every step.

Σ f + η_inv · (charge - discharge) + what reserves take in ≤ generation

So the battery stores nothing else either, and what it gives back counts.
"""

from collections.abc import Iterator, Mapping

from sizer.features.loads.demand import LOAD_JOBS
from sizer.features.loads.flexible import flow_of
from sizer.inputs.aligned import Inputs
from sizer.network.feature import Feature, Limit, Review
from sizer.network.metered import Metered
from sizer.network.origin import taken_in_mw, taken_in_terms
from sizer.network.plant_model import PlantModel


class RenewableOnly(Feature):
    """`renewable_only` under a flexible load."""

    jobs, may_reward_waste = LOAD_JOBS, False

    @property
    def _names(self) -> list[str]:
        return [name for name, load in self.site.flexible_loads.items() if load.renewable_only]

    def site_keys(self) -> list[str]:
        return [f"flexible_loads.{name}.renewable_only" for name in self._names]

    def lapses_without(self) -> tuple[frozenset[str], Mapping[str, object]]:
        if not (self.site.battery and (self.site.grid.can_import or self.site.genset)):
            return super().lapses_without()
        assets = frozenset(f"load_{name}" for name in self._names)
        return assets, dict.fromkeys(self.site_keys(), False)

    def define(self, model: PlantModel) -> None:
        taken = [model.flow(flow_of(name)) for name in self._names]
        if self.site.battery:
            taken.append(-model.efficiencies.battery_inverter * model.positions[0].battery)
        taken += taken_in_terms(model)
        taken += [-model.generation] if self.site.generators else []
        model.add(model.total(taken) <= 0, name="renewable_only")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        s = metered.schedule
        stored_mw = s.efficiencies.battery_inverter * (s.charge_mw - s.discharge_mw)
        stored_mw += taken_in_mw(metered)
        taken_mw = sum(s.flow(flow_of(name)) for name in self._names)
        if any(metered.sizes[f"load_{name}_mw"] for name in self._names):
            yield Limit("renewable only", s.generated_ac_mw - stored_mw - taken_mw)

    def review(self, inputs: Inputs) -> Review:
        said = f"{self.site_keys()[0]}: if it is built, the battery takes only wind and PV too."
        return Review(warnings=[said] * bool(self.site.battery and self.site.grid.can_import))
