"""A least share s of the demand, over the whole life, beyond all that is imported or unserved.

That is what the site supplies, less its export, its flexible loads f, what reserves take in and the
battery's auxiliary load:

    mean(supply - export - f - taken in - auxiliary + shortfall) ≥ s · mean(demand)
"""

import numpy as np

from sizer.arrays import Floats
from sizer.features.loads.flexible import flow_of
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Job
from sizer.network.metered import Metered
from sizer.network.origin import from_grid_mw, taken_in_terms
from sizer.network.output import demand_mw
from sizer.network.plant_model import PlantModel
from sizer.network.project_limits import LifetimeTarget


class SelfSupply(LifetimeTarget):
    """`limits.min_self_supply`."""

    key, remedy = "limits.min_self_supply", "allow more generation or storage"
    jobs = Job.ATTACH | Job.REPLAY

    def given_base_mw(self, inputs: Inputs) -> float:
        years = range(1, self.site.finance.years + 1)
        return float(np.mean([demand_mw(inputs, year).mean() for year in years]))

    def define(self, model: PlantModel) -> None:
        # The cached matrix has no series, and gets the mean as a bound.
        mean_mw = float(model.series(names.ceiling(names.DEMAND)).mean())
        target, shortfall = self.define_variables(model, mean_mw or None)
        others = [model.flow(flow_of(name)) for name in self.site.flexible_loads]
        others += taken_in_terms(model)
        if self.site.battery and (share := self.site.battery.auxiliary_mw_per_mw):
            others.append(
                share * model.each_step(model.copy_in_service(names.RATED, "rated_power"))
            )
        supplied = [shortfall + model.net_supplied, model.flow(names.EXPORT)]
        own = model.total([*supplied, *(-term for term in others)])
        model.add(own.sum() - target >= 0, name="self_supply")

    def reached(self, metered: Metered) -> float:
        return 1 - float(outside_mw(metered).mean()) / (float(metered.demand_mw.mean()) or np.inf)


def outside_mw(metered: Metered) -> Floats:
    """By year and step: what the site does not supply itself."""
    return from_grid_mw(metered) + metered.schedule.flow(names.UNSERVED)
