"""What the plant does in every step of every year, as its meters would show it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.use import Use, measure_use
from sizer.arrays import Floats
from sizer.network import names
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site
from sizer.solve.problem import Problem
from sizer.years.output import available_mw
from sizer.years.terms import TEMPERATURE, ageing_model, depth_edges, idle_use


@dataclass(frozen=True)
class Schedule:
    """Arrays by year and step. Flows leave out activation; the stored energy includes it."""

    wind_mw: Floats
    pv_mw: Floats
    inverter_mw: Floats
    """Net, on the AC side."""
    charge_mw: Floats
    discharge_mw: Floats
    soc_mwh: Floats
    grid_mw: Floats
    reserve_mw: dict[str, Floats]
    deep_discharge_mw: list[Floats]

    def reserved(self, site: Site, rule: str) -> Floats:
        """Σ rule · bid over the products, such as U for `power_up`."""
        total = np.zeros_like(self.grid_mw)
        for name, bid in self.reserve_mw.items():
            total += getattr(site.markets.reserves[name], rule) * bid
        return total

    def activated_mw(self, site: Site) -> Floats:
        """Expected discharge for reserves, at the battery's bus."""
        return self.reserved(site, "activation_up") / site.battery_inverter_efficiency


def read_schedule(inputs: Inputs, problem: Problem, flows: Sequence[Floats]) -> Schedule:
    """The schedule from each block's dispatch."""
    site, matrix = inputs.site, problem.matrix
    block_of = np.empty(site.finance.years, np.intp)
    for index, block in enumerate(problem.blocks):
        block_of[list(block.years)] = index

    def metered(slot: Slot) -> Floats:
        if slot not in matrix.flows:
            return np.zeros((site.finance.years, matrix.steps))
        return np.array([z[matrix.flows[slot]] for z in flows])[block_of] * matrix.unit_mw + 0.0

    def generated(asset: str) -> Floats:
        parts = [metered(names.generator(field)) for field in site.fields if field.asset == asset]
        return sum(parts, np.zeros((site.finance.years, matrix.steps)))

    inverter_efficiency = site.pv.inverter.efficiency if site.pv else 1.0
    discharge_efficiency = site.battery.discharge_efficiency if site.battery else 1.0
    return Schedule(
        wind_mw=generated("wind"),
        pv_mw=generated("pv"),
        inverter_mw=metered(names.INVERTER) * inverter_efficiency - metered(names.RECTIFIER),
        charge_mw=metered(names.CHARGER),
        discharge_mw=metered(names.DISCHARGER) * discharge_efficiency,
        soc_mwh=metered(names.STORED),
        grid_mw=0.0 - metered(names.EXPORT) - metered(names.IMPORT),
        reserve_mw={name: metered(names.bid(name)) for name in site.markets.reserves},
        deep_discharge_mw=[metered(names.deep_discharge(j)) for j in range(len(depth_edges(site)))],
    )


def yearly_available_mw(inputs: Inputs, sizes: Mapping[str, float], asset: str) -> Floats:
    """What `wind` or `pv` could give, by year and step."""
    years = range(1, inputs.site.finance.years + 1)
    return np.array([available_mw(inputs, sizes, asset, year) for year in years])


def usable_mwh(site: Site, sizes: Mapping[str, float], life: Life) -> Floats:
    """By year: the capacity that the state-of-charge window applies to."""
    return (
        life.soh * sizes.get("battery_mwh", 0) * (site.battery.availability if site.battery else 1)
    )


def measure_uses(
    inputs: Inputs, sizes: Mapping[str, float], life: Life, schedule: Schedule
) -> list[Use]:
    """How hard each year's schedule works the cells."""
    site, uses = inputs.site, []
    assert site.battery is not None
    battery, inverter = site.battery, site.battery_inverter_efficiency
    activation_mw = (
        schedule.activated_mw(site) / battery.discharge_efficiency
        + schedule.reserved(site, "activation_down") * inverter * battery.charge_efficiency
    )
    for index, capacity in enumerate(usable_mwh(site, sizes, life)):
        if capacity <= 0:
            uses.append(idle_use(inputs, index + 1))
            continue
        uses.append(
            measure_use(
                ageing_model(site),
                np.clip(schedule.soc_mwh[index] / capacity, 0, 1),
                inputs.axis.step_h,
                inputs.series(TEMPERATURE, index + 1),
                activation_mw[index] / capacity,
                battery.ageing.activation_depth,
            )
        )
    return uses
