"""The most power that the battery can ever bring to the grid. Whatever pays per MW must ask here.

It is the narrowest of its ways there: the connection, its own part of a shared one, a limit that
changes with time at its highest, and the inverter of a DC-coupled battery with its losses. The
site's demand widens the connection, as the battery also delivers by lowering the import. A flexible
load does not, as it may stand still. A year in which the connection changes on a date counts as
two.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from sizer.arrays import Amount, Floats, Ints
from sizer.inputs import Inputs
from sizer.inputs.aligned import beyond_rating_mw
from sizer.network import names
from sizer.network.metered import Metered
from sizer.network.output import available_ac_mw, demand_mw
from sizer.network.plant_model import PlantModel
from sizer.site import Site
from sizer.site.calendar import term_of
from sizer.site.year_tables import table_of

if TYPE_CHECKING:
    from linopy import LinearExpression

_PEAK_DEMAND = "deliverable_to_load"


def firm_ways(model: PlantModel) -> dict[str, Any]:
    """By name, the ways as limits on the sizes alone: each in MW, a number or an expression."""
    site, ways = model.site, dict[str, Any]()
    ways["grid"] = model.rating(names.EXPORT.rating)
    if site.grid.battery_export_mw is not None and not site.split_ends:
        ways["split"] = site.grid.battery_export_mw
    if site.pv and site.is_dc_coupled:
        least = min(table_of(site.pv.availability).values())
        ways["inverter"] = least * model.size("inverter_mw")
    return ways


def require_deliverable(model: PlantModel, power: "LinearExpression", name: str) -> None:
    """Keep a flow within all the ways. Its feature must give the `deliverable_ceilings_mw`."""
    site, ways = model.site, firm_ways(model)
    if site.is_dc_coupled:
        # Beside a flow, the inverter's size stands for what is in service.
        ways["inverter"] = model.inverter
        rated = model.copy_in_service(names.RATED, "rated_power")
        ways["losses"] = model.efficiencies.battery_inverter * rated
    if site.load and site.grid.import_share:
        ways["import"] = (1 + site.grid.import_share) * ways["grid"]
    beyond_rating = power - ways.pop("grid")
    if not site.load:
        model.add(beyond_rating <= 0, name=name)
    # A network from before these ceilings has no such series.
    elif model.has_series(names.ceiling(_PEAK_DEMAND)):
        model.add_ceiling(beyond_rating, _PEAK_DEMAND, f"_{name}")
    if model.has_series(names.ceiling(names.MOST_ALLOWED)):
        model.add_ceiling(power, names.MOST_ALLOWED, f"_{name}")
    for way, room in ways.items():
        model.add(power - room <= 0, name=f"{name}_{way}")


def deliverable_ceilings_mw(inputs: Inputs, year: int) -> Mapping[str, Floats]:
    """The right-hand sides of those rows in an operating year."""
    found = {}
    if inputs.site.load:
        found[_PEAK_DEMAND] = _imported_demand_mw(inputs, year).max()
    if _changes_with_time(inputs.site):
        found[names.MOST_ALLOWED] = most_allowed_mw(inputs, year)
    return {name: np.full(inputs.axis.steps, mw) for name, mw in found.items()}


def room_mw(inputs: Inputs, year: int) -> Floats:
    """By step: what a time limit and the generation's claim leave the battery."""
    site, room = inputs.site, np.full(inputs.axis.steps, np.inf)
    if site.grid.export_limit_mw is not None:
        room = inputs.series("grid.export_limit_mw", year)
    if site.split_ends:
        room = np.minimum(room, split_mw(inputs, year))
    if site.grid.sharing == "generation_first":
        sizes = {size: rule.low for size, rule in site.size_rules.items()}
        room = np.minimum(room, site.grid.ratings_mw(sizes)["export"])
        room = np.maximum(room - available_ac_mw(inputs, sizes, year), 0)
    return room


def split_mw(inputs: Inputs, year: int) -> Amount:
    """The battery's own part of a split connection. It has all once no generation is left."""
    site, grid = inputs.site, inputs.site.grid
    assert grid.battery_export_mw is not None
    last_to_stop = max(farm.term for farm in site.generators.values())
    running = inputs.dates.within(last_to_stop, year)
    whole_mw = min(grid.export_limits[1], beyond_rating_mw(site))
    return running * grid.battery_export_mw + (1 - running) * whole_mw


def most_allowed_mw(inputs: Inputs, year: int) -> Floats:
    """By step: that room at its highest, with the demand that the battery could serve."""
    allowed_mw = room_mw(inputs, year) + _imported_demand_mw(inputs, year)
    part = _parts(inputs, year)
    return np.array([allowed_mw[part == number].max() for number in range(part.max() + 1)])[part]


def _parts(inputs: Inputs, year: int) -> Ints:
    """By step: a number for each run of days between the dates on which the connection changes."""
    dates, rows = inputs.dates, inputs.site.grid.limit_tables.get("export_limit_mw", ())
    marks = [dates.within(term_of(row.from_, row.until), year) for row in rows]
    marks += [dates.value(row.mw, year) for row in rows]
    marks += [dates.within(farm.term, year) for farm in inputs.site.generators.values()]
    if not (changing := [mark for mark in marks if np.ndim(mark)]):
        return np.zeros(inputs.axis.steps, np.intp)
    return np.unique(changing, axis=1, return_inverse=True)[1].ravel()


def deliverable_mw(metered: Metered) -> Floats:
    """For settlement: by year, and by step where there is a limit that changes with time."""
    site, inputs, dates = metered.site, metered.inputs, metered.inputs.dates
    most_mw = dates.each_year(lambda year: _imported_demand_mw(inputs, year).max())
    most_mw = np.minimum(most_mw, metered.rating_mw["import"]) + metered.rating_mw["export"]
    if _changes_with_time(site):
        most_mw = np.minimum(most_mw, dates.each_year(partial(most_allowed_mw, inputs)))
    if site.grid.battery_export_mw is not None and not site.split_ends:
        most_mw = np.minimum(most_mw, site.grid.battery_export_mw)
    if site.is_dc_coupled:
        power_mw = metered.battery_mw_in_service[:, None]
        most_mw = np.minimum(most_mw, metered.efficiencies.battery_inverter * power_mw)
        most_mw = np.minimum(most_mw, metered.inverter_mw())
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
    is_limited = site.grid.export_limit_mw is not None
    return is_limited or site.grid.sharing == "generation_first" or site.split_ends
