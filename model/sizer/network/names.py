"""The names of the plant's PyPSA components, and the variables that belong to them."""

from typing import NamedTuple

from sizer.site import Site
from sizer.site.schema import Generation

GRID_BUS, DC_BUS, CELL_BUS = "grid", "pv dc", "battery cells"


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


PV = Slot("Generator", "p", "pv")
EXPORT = Slot("Generator", "p", "export")
IMPORT = Slot("Generator", "p", "import")
INVERTER = Slot("Link", "p", "inverter")
RECTIFIER = Slot("Link", "p", "rectifier")
CHARGER = Slot("Link", "p", "battery charger")
DISCHARGER = Slot("Link", "p", "battery discharger")
STORED = Slot("Store", "e", "battery")
WITHDRAWN = Slot("Store", "p", "battery")
NAMEPLATE = Slot("Store", "e_nameplate", "battery")

ONE_WAY_PAIRS = ((CHARGER, DISCHARGER), (RECTIFIER, INVERTER))
WASTE_COULD_PAY = "waste_could_pay"
"""Series on the store: 1 in the steps where wasting energy could pay."""
NAMEPLATE_IN_SERVICE = "nameplate_pu"
"""Attribute of the store: nameplate energy in service per unit of `e_nom`."""


def generator(field: Generation) -> Slot:
    """MW used of a wind farm or PV field."""
    return Slot("Generator", "p", " ".join(filter(None, (field.asset, field.option))))


def bid(product: str) -> Slot:
    """MW sold of a reserve product."""
    return Slot("Store", f"reserve_{product}", STORED.name)


def deep_discharge(layer: int) -> Slot:
    """MW leaving the cells in the part of a cycle that is deeper than a layer's edge."""
    return Slot("Store", f"deep_discharge_{layer}", STORED.name)


def cost_attribute(flow: Slot) -> str:
    """The component attribute that holds a flow's cost."""
    standard = {"p": "marginal_cost", "e": "marginal_cost_storage"}
    return standard.get(flow.attribute, f"{flow.attribute}_cost")


def size_slots(site: Site) -> dict[str, tuple[Slot, float]]:
    """For each of the site's sizes, its rating in PyPSA and the size per unit of that rating.

    PyPSA rates a link at its input, and sizer rates the inverter at its output.
    """
    slots = {
        "pv_mw": (PV.rating, 1.0),
        "inverter_mw": (INVERTER.rating, site.pv.inverter.efficiency if site.pv else 1.0),
        "battery_mw": (CHARGER.rating, 1.0),
        "battery_mwh": (STORED.rating, 1.0),
    }
    slots |= {field.size: (generator(field).rating, 1.0) for field in site.fields}
    return {name: slots[name] for name in site.size_rules}


def follower_slots(site: Site) -> dict[Slot, tuple[str, float]]:
    """Ratings that carry no cost and follow a size: that size, and the rating per unit of it."""
    followers = {}
    if site.is_dc_coupled:
        followers[RECTIFIER.rating] = "inverter_mw", 1.0
    if battery := site.battery:
        followers[DISCHARGER.rating] = "battery_mw", 1 / battery.discharge_efficiency
    return followers
