"""What the plant does in every step of every year, as its meters would show it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.use import Depths, Use, measure_use
from sizer.arrays import Floats
from sizer.network import names
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.assets import Ageing
from sizer.site.sizes import kind_of
from sizer.years.output import available_mw
from sizer.years.terms import ageing_model, depth_edges

if TYPE_CHECKING:
    from sizer.solve.benders.problem import Problem
    from sizer.solve.lp.matrix import YearMatrix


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
    deep_discharge_mw: list[Floats]
    intraday_mw: Floats
    """Sold less bought; the day-ahead position is `grid_mw` less this."""
    retraded_mw: Floats
    """The part of that which is not generation, where the whole plant trades."""
    planned_soc_mwh: Floats
    """What the day-ahead position alone would have left in store."""
    export_shortfall_mw: Floats

    @cached_property
    def wind_mw(self) -> Floats:
        """All farms."""
        return self._sum(mw for asset, mw in self.generation_mw.items() if kind_of(asset) == "wind")

    @cached_property
    def pv_mw(self) -> Floats:
        """All fields."""
        return self._sum(mw for asset, mw in self.generation_mw.items() if kind_of(asset) == "pv")

    @cached_property
    def inverter_mw(self) -> Floats:
        """All inverters."""
        return self._sum(self.inverters_mw.values())

    def generated_ac_mw(self, site: Site) -> Floats:
        """Wind and PV at their own AC meters."""
        return self._sum(site.ac_share(asset) * mw for asset, mw in self.generation_mw.items())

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
        return self.reserved(site, "activation_up") / site.battery_inverter_efficiency


def read_schedule(inputs: Inputs, problem: "Problem", flows: Sequence[Floats]) -> Schedule:
    """The schedule from each block's dispatch."""
    by_year = {
        year: z for block, z in zip(problem.blocks, flows, strict=True) for year in block.years
    }
    return schedule_of(inputs.site, problem.matrix, [by_year[year] for year in sorted(by_year)])


def schedule_of(site: Site, matrix: "YearMatrix", flows: Sequence[Floats]) -> Schedule:
    """From one dispatch for each year."""
    shape = len(flows), matrix.steps

    def metered(slot: Slot) -> Floats:
        if slot not in matrix.flows:
            return np.zeros(shape)
        return np.array([z[matrix.flows[slot]] for z in flows]) * matrix.unit_mw + 0.0

    def generated(asset: str) -> Floats:
        parts = [metered(names.generator(field)) for field in site.fields if field.asset == asset]
        return sum(parts, np.zeros(shape))

    inverters = {a: metered(names.inverter(a)) * site.ac_share(a) for a in site.pv_plants}
    if site.is_dc_coupled:
        inverters["pv"] -= metered(names.RECTIFIER)
    intraday = metered(names.INTRADAY_SOLD) - metered(names.INTRADAY_BOUGHT)
    discharge_efficiency = site.battery.discharge_efficiency if site.battery else 1.0
    return Schedule(
        generation_mw={asset: generated(asset) for asset in site.generators},
        inverters_mw=inverters,
        charge_mw=metered(names.CHARGER),
        discharge_mw=metered(names.DISCHARGER) * discharge_efficiency,
        soc_mwh=metered(names.STORED),
        grid_mw=0.0 - metered(names.EXPORT) - metered(names.IMPORT),
        reserve_mw={name: metered(names.bid(name)) for name in site.markets.reserves},
        deep_discharge_mw=[metered(names.deep_discharge(j)) for j in range(len(depth_edges(site)))],
        intraday_mw=intraday,
        retraded_mw=intraday - metered(names.INTRADAY_GENERATION),
        planned_soc_mwh=metered(names.PLANNED_STORED),
        export_shortfall_mw=metered(names.EXPORT_SHORTFALL),
    )


def yearly_available_mw(inputs: Inputs, sizes: Mapping[str, float], asset: str) -> Floats:
    """What one wind farm or PV field could give, by year and step."""
    years = range(1, inputs.site.finance.years + 1)
    return np.array([available_mw(inputs, sizes, asset, year) for year in years])


def usable_mwh(site: Site, sizes: Mapping[str, float], life: Life) -> Floats:
    """By year: the capacity that the state-of-charge window applies to."""
    return (
        life.soh * sizes.get("battery_mwh", 0) * (site.battery.availability if site.battery else 1)
    )


def use_in(
    inputs: Inputs, schedule: Schedule, index: int, capacity_mwh: float, temperature_c: Floats
) -> Use:
    """How hard one year of a schedule works cells with this usable capacity."""
    site = inputs.site
    assert site.battery is not None
    battery, inverter = site.battery, site.battery_inverter_efficiency
    activation_mw = np.zeros(len(temperature_c))
    for name, product in site.markets.reserves.items():
        drawn = product.activation_up / inverter / battery.discharge_efficiency
        filled = product.activation_down * inverter * battery.charge_efficiency
        activation_mw += (drawn + filled) * schedule.reserve_mw[name][index]
    return measure_use(
        ageing_model(site),
        np.clip(schedule.soc_mwh[index] / capacity_mwh, 0, 1),
        inputs.axis.step_h,
        temperature_c,
        activation_mw / capacity_mwh,
        _activation_depths(inputs, schedule, index, capacity_mwh),
    )


def _activation_depths(
    inputs: Inputs, schedule: Schedule, index: int, capacity_mwh: float
) -> Depths:
    """As measured, for the bids that the year has; or else the site's one depth."""
    assert inputs.site.battery is not None
    given, found = inputs.site.battery.ageing.activation_depth, []
    measured = inputs.activation_cycles if given == Ageing().activation_depth else {}
    for name, product in inputs.site.markets.reserves.items() if measured else ():
        bid = schedule.reserve_mw[name][index]
        if (throughput := (product.activation_up + product.activation_down) * bid.sum()) <= 0:
            continue
        per_h = float(bid @ bid / bid.sum() / capacity_mwh)
        depths_h, shares = measured.get(name, ([given / per_h], [1.0]))
        depths = np.clip(np.multiply(depths_h, per_h), 1e-9, 1).tolist()
        found += [(d, share * throughput) for d, share in zip(depths, shares, strict=True)]
    total = sum(weight for _, weight in found)
    return tuple((depth, float(weight / total)) for depth, weight in found) or ((given, 1.0),)
