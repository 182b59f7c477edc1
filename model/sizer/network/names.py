"""The names of the plant's PyPSA components, and the variables that belong to them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.site import Site
from sizer.site.sizes import Generation, inverter_size

GRID_BUS, CELL_BUS = "grid", "battery cells"


class Slot(NamedTuple):
    """One component's entry in a linopy variable, such as `Link-p` of `inverter`."""

    component: str
    attribute: str
    name: str

    @property
    def variable(self) -> str:
        """PyPSA copies variables named like this onto the solved network."""
        return f"{self.component}-{self.attribute}"

    @property
    def rating(self) -> "Slot":
        """The size that bounds this flow."""
        return self._replace(attribute=f"{self.attribute}_nom")

    @property
    def owner(self) -> "Slot":
        """The standard flow of the component that this belongs to."""
        return self._replace(attribute="e" if self.component == "Store" else "p")


class Lot(NamedTuple):
    """What a market accepts of a flow: nothing, or at least `min_mw` in multiples of `step_mw`."""

    min_mw: float
    step_mw: float


EXPORT = Slot("Generator", "p", "export")
IMPORT = Slot("Generator", "p", "import")
INVERTER = Slot("Link", "p", "inverter")
RECTIFIER = Slot("Link", "p", "rectifier")
CHARGER = Slot("Link", "p", "battery charger")
DISCHARGER = Slot("Link", "p", "battery discharger")
STORED = Slot("Store", "e", "battery")
NAMEPLATE = Slot("Store", "e_nameplate", "battery")
TOLLED = Slot("Store", "p_tolled", "battery")
RATED = Slot("Store", "p_rated", "battery")
UNFADED = Slot("Store", "e_unfaded", "battery")
CLOSED_MW = Slot("Store", "p_closed_power", "battery")
CLOSED_MWH = Slot("Store", "e_closed_energy", "battery")
COPIES = {
    NAMEPLATE: "battery_mwh",
    TOLLED: "battery_mw",
    RATED: "battery_mw",
    UNFADED: "battery_mwh",
    CLOSED_MW: "battery_mw",
    CLOSED_MWH: "battery_mwh",
}
"""Copies of a size, of which another share is in service than of the size itself."""
SHAPED_COPIES = (TOLLED, CLOSED_MW, CLOSED_MWH)
"""Those whose share may change from step to step."""
FADING = (STORED.rating, UNFADED, CLOSED_MWH)
"""The ratings that follow the cells' health."""
MOST_ALLOWED = "deliverable_in_time"
"""The ceiling on the power that a battery is paid for."""
LOAD = Slot("Load", "p_set", "load")
UNSERVED = Slot("Generator", "p", "unserved")
GENSET = Slot("Generator", "p", "genset")
DEMAND = "demand"
"""The ceiling that is the load."""
TARGET_SHORTFALL = Slot("Generator", "export_shortfall", "export")
TARGET = Slot("Generator", "promise", "export")

ONE_WAY_PAIRS = ((CHARGER, DISCHARGER), (RECTIFIER, INVERTER))
WASTE_COULD_PAY = Slot("Store", "waste_could_pay", "battery")
"""A series: 1 in the steps where wasting energy could pay."""
TWO_WAY_COULD_PAY = Slot("Bus", "sizer.two_way_could_pay", GRID_BUS)
"""A series: 1 in the steps where export earns more than import costs; absent if there are none."""
TARGET_SHARE = "promise_pu"
"""Attribute of the export: the share that a lifetime target asks for."""


def generator(field: Generation) -> Slot:
    """MW used of a wind farm or PV field."""
    return Slot("Generator", "p", " ".join(filter(None, (field.asset, field.option))))


def share_attribute(copy: Slot) -> str:
    """The store's attribute for the share of one of `COPIES` that is in service."""
    return f"{copy.attribute[2:]}_pu"


def shape(copy: Slot) -> Slot:
    """A series: the factor on that share in each step, for one of `SHAPED_COPIES`."""
    return copy._replace(attribute=f"sizer.{copy.attribute[2:]}_shape")


def machine(asset: str) -> Slot:
    """MW that the genset gives, or that a flexible load takes."""
    return Slot("Generator", "p", asset)


def dc_bus(pv_asset: str) -> str:
    """Where a PV field feeds its inverter."""
    return f"{pv_asset} dc"


def inverter(pv_asset: str) -> Slot:
    """MW that a PV field's inverter takes from its DC bus."""
    return Slot("Link", "p", inverter_size(pv_asset).removesuffix("_mw"))


def meter(name: str) -> Slot:
    """A feature's own flow at the connection, which measures the trade in order to price it."""
    return Slot("Generator", name, EXPORT.name)


def is_stored_energy(flow: Slot) -> bool:
    """Whether a flow is a state of charge, real or planned."""
    return flow.component == "Store" and flow.attribute.partition("_")[0] == "e"


def follows_health(flow: Slot) -> bool:
    """Whether a flow only counts what aged cells are paid or charged for, in all steps alike."""
    return flow.component == "Store" and flow.attribute.startswith(("derated", "tolled_energy"))


def is_battery(slot: Slot) -> bool:
    """Whether a flow or a rating is the battery's own."""
    return slot.name in (STORED.name, CHARGER.name, DISCHARGER.name)


def is_meter(flow: Slot) -> bool:
    """Whether a flow only measures the trade at the connection, in order to price it."""
    return flow.owner == EXPORT and flow != EXPORT


def is_shortfall(flow: Slot) -> bool:
    """Whether a flow is what the plant lacks of a duty, so that its cost is a penalty."""
    return flow == UNSERVED or flow.attribute.endswith("shortfall")


def pays_two_way(costs: Mapping[Slot, Floats]) -> Bools:
    """By step: whether export, a negative flow in PyPSA, earns more than import costs."""
    return costs[EXPORT] - costs[IMPORT] > 1e-9 * np.abs(costs[IMPORT])


def ceiling(name: str) -> Slot:
    """A series: the right-hand side, in MW, of the rows of that name."""
    return Slot("Bus", f"sizer.ceiling.{name}", GRID_BUS)


def bid(product: str) -> Slot:
    """MW sold of a reserve product."""
    return Slot("Store", f"reserve_{product}", STORED.name)


def is_bid(flow: Slot) -> bool:
    """Whether a flow is a reserve bid."""
    return flow.attribute.startswith("reserve_")


def deep_discharge(layer: int) -> Slot:
    """MW leaving the cells in the part of a cycle that is deeper than a layer's edge."""
    return Slot("Store", f"deep_discharge_{layer}", STORED.name)


def fast_flow(layer: int) -> Slot:
    """MW into or out of the cells beyond a layer's C-rate."""
    return Slot("Store", f"fast_flow_{layer}", STORED.name)


def cost_attribute(flow: Slot) -> str:
    """The component attribute that holds a flow's cost."""
    standard = {"p": "marginal_cost", "e": "marginal_cost_storage"}
    return standard.get(flow.attribute, f"{flow.attribute}_cost")


def size_slots(site: Site) -> dict[str, tuple[Slot, float]]:
    """For each of the site's sizes, its rating in PyPSA and the size per unit of that rating.

    PyPSA rates a link at its input, and sizer rates the inverter at its output, as in year 1.
    """
    efficiencies = site.efficiencies(1)
    slots = {
        "export_mw": (EXPORT.rating, 1.0),
        "battery_mw": (CHARGER.rating, 1.0),
        "battery_mwh": (STORED.rating, 1.0),
    }
    for asset in site.pv_plants:
        slots[f"{asset}_mw"] = Slot("Generator", "p_nom", asset), 1.0
        slots[inverter_size(asset)] = inverter(asset).rating, efficiencies.ac_share(asset)
    slots |= {field.size: (generator(field).rating, 1.0) for field in site.fields}
    slots |= {f"{asset}_mw": (machine(asset).rating, 1.0) for asset in site.machines}
    return {name: slots[name] for name in site.size_rules}


def follower_slots(site: Site) -> dict[Slot, tuple[str, float]]:
    """Ratings that carry no cost and follow a size: that size, and the rating per unit of it."""
    followers = {}
    if site.is_dc_coupled:
        followers[RECTIFIER.rating] = "inverter_mw", 1.0
    if site.battery:
        followers[DISCHARGER.rating] = "battery_mw", 1 / site.efficiencies(1).discharge
    if site.grid.is_sized and site.grid.import_share:
        followers[IMPORT.rating] = "export_mw", site.grid.import_share
    return followers


def link_efficiencies(site: Site, year: int) -> dict[Slot, float]:
    """Those of the battery's two links and of each inverter, in an operating year."""
    efficiencies = site.efficiencies(year)
    found = {inverter(asset): share for asset, share in efficiencies.inverters.items()}
    if site.battery:
        found |= {CHARGER: efficiencies.charge, DISCHARGER: efficiencies.discharge}
    return found


def given_ratings(site: Site) -> dict[Slot, float]:
    """The ratings of the connection that are not a size and follow none."""
    ratings, grid = site.grid.ratings_mw({}), site.grid
    given = {} if grid.is_sized else {EXPORT.rating: ratings["export"]}
    follows = grid.is_sized and grid.import_share
    return given if follows else given | {IMPORT.rating: ratings["import"]}


def ratings_mw(site: Site, sizes: Mapping[str, float]) -> dict[Slot, float]:
    """Every rating of a plant with these sizes."""
    own = {slot: sizes[size] / per_rating for size, (slot, per_rating) in size_slots(site).items()}
    following = {slot: sizes[size] * each for slot, (size, each) in follower_slots(site).items()}
    copies = {slot: sizes.get(size, 0.0) for slot, size in COPIES.items()}
    return own | following | given_ratings(site) | copies


def attached(slot: Slot, prefix: str) -> Slot:
    """Where a slot is in a wider network. Export and import are then links from its bus."""
    if not prefix:
        return slot
    is_link = slot.component == "Generator" and slot.name in (EXPORT.name, IMPORT.name)
    return Slot("Link" if is_link else slot.component, slot.attribute, f"{prefix} {slot.name}")
