"""The most power that the battery can ever bring to the grid. Whatever pays per MW must ask here.

It is the narrowest of its ways there: the connection, its own part of a shared one, a limit that
changes with time at its highest, and the inverter of a DC-coupled battery. Loads widen the
connection, as the battery also delivers by lowering their import.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from sizer.arrays import Floats
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.metered import Metered
from sizer.network.output import available_ac_mw, demand_mw
from sizer.network.plant_model import PlantModel
from sizer.site import Site

if TYPE_CHECKING:
    from linopy import LinearExpression

_PEAK_DEMAND, _MOST_ALLOWED = "deliverable_to_load", "deliverable_in_time"


def firm_ways(model: PlantModel) -> dict[str, Any]:
    """By name, the ways that follow from the sizes alone: each in MW, a number or an expression."""
    site, ways = model.site, dict[str, Any]()
    ways["grid"] = model.rating(names.EXPORT.rating)
    if site.grid.battery_export_mw is not None:
        ways["split"] = site.grid.battery_export_mw
    if site.pv and site.is_dc_coupled:
        ways["inverter"] = site.pv.availability * model.size("inverter_mw")
    return ways


def require_deliverable(model: PlantModel, power: "LinearExpression", name: str) -> None:
    """Keep a power within all the ways. Its feature must give the `deliverable_ceilings_mw`."""
    site, ways = model.site, firm_ways(model)
    to_grid = power
    for load_name, load in site.flexible_loads.items():
        to_grid = to_grid - load.availability * model.size(f"load_{load_name}_mw")
    beyond_rating = to_grid - ways.pop("grid")
    if not site.load:
        model.add(beyond_rating <= 0, name=name)
    # A network from before these ceilings has no such series.
    elif model.has_series(names.ceiling(_PEAK_DEMAND)):
        model.add_ceiling(beyond_rating, _PEAK_DEMAND, f"_{name}")
    if model.has_series(names.ceiling(_MOST_ALLOWED)):
        model.add_ceiling(to_grid, _MOST_ALLOWED, f"_{name}")
    for way, room in ways.items():
        model.add(power - room <= 0, name=f"{name}_{way}")


def deliverable_ceilings_mw(inputs: Inputs, year: int) -> Mapping[str, Floats]:
    """The right-hand sides of those rows in an operating year."""
    found = {}
    if inputs.site.load:
        found[_PEAK_DEMAND] = demand_mw(inputs, year).max()
    if _changes_with_time(inputs.site):
        found[_MOST_ALLOWED] = (room_mw(inputs, year) + demand_mw(inputs, year)).max()
    return {name: np.full(inputs.axis.steps, mw) for name, mw in found.items()}


def room_mw(inputs: Inputs, year: int) -> Floats:
    """By step: what a time limit, and generation that goes first, leave the battery."""
    site, room = inputs.site, np.full(inputs.axis.steps, np.inf)
    if site.grid.export_limit_mw is not None:
        room = inputs.series("grid.export_limit_mw", year)
    if site.grid.sharing != "generation_first":
        return room
    sizes = {size: rule.low for size, rule in site.size_rules.items()}
    room = np.minimum(room, site.grid.ratings_mw(sizes)["export"])
    return np.asarray(np.maximum(room - available_ac_mw(inputs, sizes, year), 0))


def deliverable_mw(metered: Metered) -> Floats:
    """By year, for settlement."""
    site, inputs = metered.site, metered.inputs
    allowed_mw = np.full(metered.demand_mw.shape, metered.rating_mw["export"])
    if _changes_with_time(site):
        rooms_mw = [room_mw(inputs, year + 1) for year in range(site.finance.years)]
        allowed_mw = np.array(rooms_mw)
    most_mw = np.minimum(
        (allowed_mw + metered.demand_mw).max(axis=1),
        metered.rating_mw["export"] + metered.demand_mw.max(axis=1),
    )
    for name, load in site.flexible_loads.items():
        most_mw += load.availability * metered.sizes[f"load_{name}_mw"]
    if site.grid.battery_export_mw is not None:
        most_mw = np.minimum(most_mw, site.grid.battery_export_mw)
    if site.is_dc_coupled:
        most_mw = np.minimum(most_mw, site.inverter_in_service_mw(metered.sizes))
    return np.asarray(most_mw)


def _changes_with_time(site: Site) -> bool:
    return site.grid.export_limit_mw is not None or site.grid.sharing == "generation_first"
