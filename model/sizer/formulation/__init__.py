"""The constraints that PyPSA's components lack, as one `extra_functionality`."""

import logging

import pandas as pd
import pypsa

from sizer.errors import InputError
from sizer.formulation import battery, reserves, sizes
from sizer.formulation.plant import Plant
from sizer.network import names
from sizer.network.record import read_record
from sizer.site import Site
from sizer.years.terms import depth_edges

logger = logging.getLogger(__name__)

_SIZE_FAMILIES = (
    sizes.define_shared_ratings,
    sizes.define_pv_options,
    sizes.define_dc_ac_ratio,
    sizes.define_duration,
)
_BATTERY_FAMILIES = (
    reserves.define_bids,
    reserves.define_reserve_power,
    reserves.define_reserve_grid,
    reserves.define_reserve_inverter,
    reserves.define_reserve_energy,
    reserves.define_activation,
    battery.define_self_discharge,
    battery.define_one_way,
    battery.define_warranty,
    battery.define_cycle_depth,
)


def extra_functionality(network: pypsa.Network, snapshots: pd.Index) -> None:
    """Complete the model of a built network: `network.optimize(extra_functionality=...)`.

    The objective is then minus the NPV. That is exact if all operating years are alike; otherwise
    a warning is logged, and only `sizer.optimise` gives the whole-life optimum.
    """
    record = read_record(network)
    if not pd.Index(snapshots).equals(network.snapshots):
        raise InputError(
            "The network's costs are weighted for its whole period, so it cannot be solved on "
            "some of its snapshots. Build it from shorter series."
        )
    if record.is_estimate:
        logger.warning(
            "This site needs more than one linear year (ageing, trends, carried tax losses, fixed "
            "costs or an existing battery), so solving the network alone gives an estimate. "
            "sizer.optimise gives the optimum."
        )
    plant = define_constraints(network, snapshots, record.site)
    _define_objective_terms(plant, record.constant_cost)


def define_constraints(network: pypsa.Network, snapshots: pd.Index, site: Site) -> Plant:
    """Add every constraint family that the site needs to `network.model`."""
    plant = Plant(network, snapshots, site)
    for define in _SIZE_FAMILIES + (_BATTERY_FAMILIES if site.battery else ()):
        define(plant)
    return plant


def _define_objective_terms(plant: Plant, constant_cost: float) -> None:
    """PyPSA prices its own variables; this adds ours, and the constant that makes it the NPV."""
    model, site = plant.model, plant.site
    weights = plant.over_time(plant.network.snapshot_weightings["objective"].to_numpy())
    flows = [names.bid(name) for name in site.markets.reserves if site.battery]
    flows += [names.deep_discharge(layer) for layer in range(len(depth_edges(site)))]
    total = model.objective.expression
    for flow in flows:
        cost = plant.series(flow, names.cost_attribute(flow))
        total = total + (plant.flow(flow) * (cost * weights)).sum()
    constant = model.add_variables(constant_cost, constant_cost, name="npv_constant")
    model.add_objective(total + constant, overwrite=True)
