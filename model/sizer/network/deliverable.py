"""The most power that the battery can ever bring to the grid. Whatever pays per MW must ask here.

It is the narrowest of its ways there: the connection, its own part of a shared one, a limit that
changes with time at its highest, and the inverter of a DC-coupled battery with its losses. The
site's demand widens the connection, as the battery also delivers by lowering the import. A flexible
load does not, as it may stand still.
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
    """By name, the ways as limits on the sizes alone: each in MW, a number or an expression."""
    site, ways = model.site, dict[str, Any]()
    ways["grid"] = model.rating(names.EXPORT.rating)
    if site.grid.battery_export_mw is not None:
        ways["split"] = site.grid.battery_export_mw
    if site.pv and site.is_dc_coupled:
        ways["inverter"] = site.pv.availability * model.size("inverter_mw")
    return ways


def require_deliverable(model: PlantModel, power: "LinearExpression", name: str) -> None:
    """Keep a flow within all the ways. Its feature must give the `deliverable_ceilings_mw`."""
    site, ways = model.site, firm_ways(model)
    if site.is_dc_coupled:
        # Beside a flow, the inverter's size stands for what is in service.
        ways["inverter"] = model.inverter
        rated = model.copy_in_service(names.RATED, "rated_power")
        ways["losses"] = site.battery_inverter_efficiency * rated
    if site.load and site.grid.import_share:
        ways["import"] = (1 + site.grid.import_share) * ways["grid"]
    beyond_rating = power - ways.pop("grid")
    if not site.load:
        model.add(beyond_rating <= 0, name=name)
    # A network from before these ceilings has no such series.
    elif model.has_series(names.ceiling(_PEAK_DEMAND)):
        model.add_ceiling(beyond_rating, _PEAK_DEMAND, f"_{name}")
    if model.has_series(names.ceiling(_MOST_ALLOWED)):
        model.add_ceiling(power, _MOST_ALLOWED, f"_{name}")
    for way, room in ways.items():
        model.add(power - room <= 0, name=f"{name}_{way}")


def deliverable_ceilings_mw(inputs: Inputs, year: int) -> Mapping[str, Floats]:
    """The right-hand sides of those rows in an operating year."""
    found = {}
    if inputs.site.load:
        found[_PEAK_DEMAND] = _imported_demand_mw(inputs, year).max()
    if _changes_with_time(inputs.site):
        found[_MOST_ALLOWED] = most_allowed_mw(inputs, year)
    return {name: np.full(inputs.axis.steps, mw) for name, mw in found.items()}


def room_mw(inputs: Inputs, year: int) -> Floats:
    """By step: what a time limit, and generation that goes first, leave the battery."""
    site, room = inputs.site, np.full(inputs.axis.steps, np.inf)
    if site.grid.export_limit_mw is not None:
        room = inputs.series("grid.export_limit_mw", year)
    if site.grid.sharing == "generation_first":
        sizes = {size: rule.low for size, rule in site.size_rules.items()}
        room = np.minimum(room, site.grid.ratings_mw(sizes)["export"])
        room = np.maximum(room - available_ac_mw(inputs, sizes, year), 0)
    return room


def most_allowed_mw(inputs: Inputs, year: int) -> float:
    """That at its highest, with the demand that the battery could serve."""
    return float((room_mw(inputs, year) + _imported_demand_mw(inputs, year)).max())


def deliverable_mw(metered: Metered) -> Floats:
    """By year, for settlement."""
    site, inputs, years = metered.site, metered.inputs, range(1, metered.site.finance.years + 1)
    most_mw = np.array([_imported_demand_mw(inputs, year).max() for year in years])
    most_mw = np.minimum(most_mw, metered.rating_mw["import"]) + metered.rating_mw["export"]
    if _changes_with_time(site):
        most_mw = np.minimum(most_mw, [most_allowed_mw(inputs, year) for year in years])
    if site.grid.battery_export_mw is not None:
        most_mw = np.minimum(most_mw, site.grid.battery_export_mw)
    if site.is_dc_coupled:
        after_losses_mw = site.battery_inverter_efficiency * metered.battery_mw_in_service
        most_mw = np.minimum(most_mw, after_losses_mw)
        most_mw = np.minimum(most_mw, site.inverter_in_service_mw(metered.sizes))
    return np.asarray(most_mw)


def _imported_demand_mw(inputs: Inputs, year: int) -> Floats:
    """By step: the demand, as far as the connection could ever carry it."""
    grid = inputs.site.grid
    most_mw = grid.ratings_mw({"export_mw": grid.export_limits[1]})["import"]
    imported_mw = np.minimum(demand_mw(inputs, year), most_mw)
    if grid.import_limit_mw is not None:
        imported_mw = np.minimum(imported_mw, inputs.series("grid.import_limit_mw", year))
    return np.asarray(imported_mw)


def _changes_with_time(site: Site) -> bool:
    return site.grid.export_limit_mw is not None or site.grid.sharing == "generation_first"
