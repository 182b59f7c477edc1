"""Where the site's energy came from: all that enters it without being its own generation.

Besides the scheduled import, the battery takes in grid energy when a downward reserve is called,
and its auxiliary load is bought. Whatever calls energy renewable or the site's own must ask here.
"""

from typing import TYPE_CHECKING

import numpy as np

from sizer.arrays import Floats
from sizer.network import names
from sizer.network.metered import Metered
from sizer.network.plant_model import PlantModel
from sizer.site import Site

if TYPE_CHECKING:
    from linopy import LinearExpression


def taken_in(site: Site) -> dict[str, float]:
    """By reserve product that fills the battery: net MWh from the grid per MW and hour."""
    products = site.markets.reserves.items() if site.battery else ()
    net = {name: product.activation_down - product.activation_up for name, product in products}
    return {name: mwh for name, mwh in net.items() if mwh > 0}


def taken_in_terms(model: PlantModel) -> list["LinearExpression"]:
    """The MW that those products take in, as terms of a row."""
    return [mwh * model.flow(names.bid(name)) for name, mwh in taken_in(model.site).items()]


def taken_in_mw(metered: Metered) -> Floats:
    """The same by year and step, from the meters."""
    bids_mw = metered.schedule.reserve_mw
    parts = (mwh * bids_mw[name] for name, mwh in taken_in(metered.site).items())
    return sum(parts, np.zeros_like(metered.schedule.grid_mw))


def from_grid_mw(metered: Metered) -> Floats:
    """By year and step: all that the site draws, on any meter."""
    return metered.flow_mw("import") + taken_in_mw(metered) + metered.auxiliary_mw[:, None]
