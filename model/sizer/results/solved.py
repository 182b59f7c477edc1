"""`network.nc`: the plant with its sizes and its first year's dispatch, as PyPSA would leave it."""

import numpy as np
import pandas as pd
import pypsa

from sizer.arrays import Floats
from sizer.formulation.build import network_of
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.network import names
from sizer.network.components import set_series
from sizer.network.output import demand_mw
from sizer.network.quiet import quiet_pypsa


@quiet_pypsa()
def solved_network(plant: OperatedPlant) -> pypsa.Network:
    """The solved network. It stays self-contained, so `optimise` takes it too."""
    network = network_of(plant.inputs, plant.assumed, plant.baseline.net, first_year=True)
    matrix = plant.problem.matrix
    for slot, value in zip(matrix.capacities, plant.x * matrix.unit_mw, strict=False):
        if slot not in (*names.COPIES, names.TARGET):
            network.c[slot.component].static.at[slot.name, f"{slot.attribute}_opt"] = value

    injected: dict[str, Floats] = {bus: np.zeros(matrix.steps) for bus in network.buses.index}
    for slot, columns in matrix.flows.items():
        flow = plant.flows[0][columns] * matrix.unit_mw + 0.0
        set_series(network, slot, flow)
        static = network.c[slot.component].static.loc[slot.name]
        if slot.component == "Link":
            delivered = flow * static["efficiency"]
            set_series(network, slot._replace(attribute="p0"), flow)
            set_series(network, slot._replace(attribute="p1"), 0.0 - delivered)
        elif slot.attribute == "p":
            injected[static["bus"]] = injected[static["bus"]] + static["sign"] * flow
    if plant.inputs.site.load:
        asked_mw = demand_mw(plant.inputs, 1)
        set_series(network, names.LOAD._replace(attribute="p"), asked_mw)
        injected[names.GRID_BUS] -= asked_mw
    network.buses_t["p"] = pd.DataFrame(injected, network.snapshots).rename_axis(columns="name")
    # PyPSA has no setter for these, and shows a network without them as unsolved.
    network._objective, network._objective_constant = -plant.ledger.npv, 0.0
    return network
