"""What the plant does in every step of every year, as its meters would show it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sizer.arrays import Floats
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.names import Slot
from sizer.network.output import available_mw
from sizer.site import Site
from sizer.site.efficiencies import Efficiencies
from sizer.site.sizes import kind_of


@dataclass(frozen=True)
class Schedule:
    """Arrays by year and step. Flows leave out activation; the stored energy includes it."""

    generation_mw: dict[str, Floats]
    """By asset, as used; DC for PV."""
    inverters_mw: dict[str, Floats]
    """By PV field: net, on the AC side."""
    charge_mw: Floats
    discharge_mw: Floats
    soc_mwh: Floats
    grid_mw: Floats
    reserve_mw: dict[str, Floats]
    efficiencies: Efficiencies
    """Those of its years."""
    others: Mapping[Slot, Floats] = field(default_factory=dict)
    """The flows that features add."""

    def flow(self, slot: Slot) -> Floats:
        """One of `others`; zero if the plant has no such flow."""
        return self.others[slot] if slot in self.others else np.zeros_like(self.grid_mw)

    @cached_property
    def wind_mw(self) -> Floats:
        """The total over all wind farms."""
        return self._sum(mw for asset, mw in self.generation_mw.items() if kind_of(asset) == "wind")

    @cached_property
    def pv_mw(self) -> Floats:
        """The total over all PV fields."""
        return self._sum(mw for asset, mw in self.generation_mw.items() if kind_of(asset) == "pv")

    @cached_property
    def inverter_mw(self) -> Floats:
        """The total over all inverters."""
        return self._sum(self.inverters_mw.values())

    def ac_mw(self, asset: str) -> Floats:
        """A wind farm or PV field at its own AC meter."""
        return np.asarray(self.efficiencies.ac_share(asset) * self.generation_mw[asset])

    @property
    def generated_ac_mw(self) -> Floats:
        """The total over all of them."""
        return self._sum(map(self.ac_mw, self.generation_mw))

    def _sum(self, parts: Iterable[Floats]) -> Floats:
        return sum(parts, np.zeros_like(self.grid_mw))

    def reserved(self, site: Site, rule: str) -> Floats:
        """Σ rule · bid over the products, such as U for `power_up`."""
        total = np.zeros_like(self.grid_mw)
        for name, bid in self.reserve_mw.items():
            total += getattr(site.markets.reserves[name], rule) * bid
        return total

    def activated_mw(self, site: Site) -> Floats:
        """Expected discharge for reserves, at the battery's bus."""
        return np.asarray(self.reserved(site, "activation_up") / self.efficiencies.battery_inverter)


def schedule_of(site: Site, flows_mw: Mapping[Slot, Floats], year: int | None = None) -> Schedule:
    """From the network's flows by year and step, of all years or of one. A missing flow is zero."""
    efficiencies = site.efficiencies(year)
    others, shape = dict(flows_mw), flows_mw[names.EXPORT].shape

    def taken(slot: Slot) -> Floats:
        return others.pop(slot) if slot in others else np.zeros(shape)

    def generated(asset: str) -> Floats:
        parts = [taken(names.generator(own)) for own in site.fields if own.asset == asset]
        return sum(parts, np.zeros(shape))

    inverters = {a: taken(names.inverter(a)) * efficiencies.ac_share(a) for a in site.pv_plants}
    if site.is_dc_coupled:
        inverters["pv"] -= taken(names.RECTIFIER)
    schedule = Schedule(
        generation_mw={asset: generated(asset) for asset in site.generators},
        inverters_mw=inverters,
        charge_mw=taken(names.CHARGER),
        discharge_mw=taken(names.DISCHARGER) * efficiencies.discharge,
        soc_mwh=taken(names.STORED),
        grid_mw=0.0 - taken(names.EXPORT) - taken(names.IMPORT),
        reserve_mw={name: taken(names.bid(name)) for name in site.markets.reserves},
        efficiencies=efficiencies,
    )
    return replace(schedule, others=others)


def yearly_available_mw(inputs: Inputs, sizes: Mapping[str, float], asset: str) -> Floats:
    """What one wind farm or PV field could give, by year and step."""
    years = range(1, inputs.site.finance.years + 1)
    return np.array([available_mw(inputs, sizes, asset, year) for year in years])
