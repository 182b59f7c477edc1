"""Wear: two linear meters on the battery's flows, which stand in for calendar and cycle damage.

The calendar meter reads the MWh that are stored. The cycle meter reads the MWh a day that leave
the cells, each weighted by its damage against that of a whole cycle at 0.5C. A year's *use* is
what they read per MWh of usable energy: the mean state of charge above its floor, and cycles a day.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.ageing.cycle_depth import layer_damage
from sizer.ageing.cycles import Cycles
from sizer.arrays import Floats
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import (
    TEMPERATURE,
    DegradationCosts,
    ageing_model,
    depth_edges,
    rate_edges,
)
from sizer.network.schedule import Schedule
from sizer.site.assets import Ageing
from sizer.site.efficiencies import Efficiencies

_USUAL_C_RATE = 0.5
# No schedule shows the shallow cycles of reserves: their rate, and the MW bid per MWh of cells.
_ACTIVATION_C_RATE, _BID_PER_MWH = 0.05, 0.3
# Even the gentlest MWh counts for this much, or the linear problem would cycle for no gain.
_LEAST_WEIGHT = 0.05


@dataclass(frozen=True)
class Wear:
    """Each meter, as the degradation costs of one year in which its reading costs 1 an hour."""

    calendar: DegradationCosts
    cycle: DegradationCosts
    damage_per_use: Floats
    """A first guess, by kind. Rainflow counting corrects it."""
    cycle_damage_per_soc: float
    """How a cycle's damage grows with its mean state of charge, as a share of it."""
    efficiencies: Efficiencies
    """Of all years. The meters are written for year 1, and read the same flows in the others."""

    @classmethod
    def of(cls, inputs: Inputs) -> "Wear":
        """The meters that follow the site's ageing law most nearly."""
        site, model = inputs.site, ageing_model(inputs.site)
        assert site.battery is not None
        window, temperatures = float(np.ptp(site.soc_window)), inputs.series(TEMPERATURE)
        mean_soc, mean_c = sum(site.soc_window) / 2, float(temperatures.mean())

        def damage(depth: float, c_rate: float = _USUAL_C_RATE, soc: float = mean_soc) -> float:
            """Per MWh that leaves one MWh of cells. A law of whole days sees one cycle a day."""
            c_rate = depth / 12 if model.counts_days else c_rate
            cycles = Cycles.alike(depth, 1 / depth, c_rate, soc, mean_c)
            return float(model.cycle_damage(cycles).sum()) or 1e-300

        usual = damage(window)
        depths = window * np.array([0, *depth_edges(site, inputs.axis.steps), 1])
        per_soc = float(np.log(damage(window, soc=1) / damage(window, soc=0)))
        # A day's main cycle is run at the gentler end of the window, and the others anywhere in it.
        middles = mean_soc - np.sign(per_soc) * (window - depths) / 4
        by_cycle = [
            d * damage(d, soc=at) / usual for d, at in zip(depths[1:], middles[1:], strict=True)
        ]
        by_depth = layer_damage(by_cycle, depths[1:])
        rates = np.array([0, *rate_edges(site, inputs.axis.steps), 1])
        by_rate = np.ones(1)
        if len(rates) > 2:
            by_rate = layer_damage([c * damage(window, c) / usual for c in rates[1:]], rates[1:])
        gentlest = max(by_depth[0] + by_rate[0] - 1, _LEAST_WEIGHT)
        shallow = sum(
            share * damage(depth, _ACTIVATION_C_RATE) for depth, share in _activation_depths(inputs)
        )
        # Such a law sees only how much charge a day moves.
        activated = 1.0 if model.counts_days else shallow / usual
        per_mwh = 24 / site.efficiencies(1).discharge
        cycle = DegradationCosts(
            discharge=np.array([per_mwh * gentlest]),
            activation=np.array([per_mwh * activated]),
            rest=np.zeros(1),
            depth=24 * np.diff(by_depth)[None, :],
            # Half of a cycle's flow is charge, and half discharge.
            rate=12 * np.diff(by_rate)[None, :],
        )
        calendar = DegradationCosts(
            np.zeros(1), np.zeros(1), np.ones(1), 0 * cycle.depth, 0 * cycle.rate
        )
        levels = np.linspace(*site.soc_window, 9)
        at_level = [model.calendar_damage(np.array([level]), temperatures) for level in levels]
        per_level = max(float(np.polyfit(levels, at_level, 1)[0]), 0.0)
        available = site.in_year(site.battery.availability, 1)
        per_use = np.array([per_level, 365 * usual]) / available
        return cls(calendar, cycle, per_use, per_soc, site.efficiencies(None))

    def costs(self, prices: Floats) -> DegradationCosts:
        """The degradation costs at prices by year and kind, in year-0 money per hour and unit."""
        costs = self.calendar.times(prices[:, 0]).plus(self.cycle.times(prices[:, 1]))
        out_of_cells = np.ravel(self.efficiencies.discharge)
        inverter = np.ravel(self.efficiencies.battery_inverter)
        return replace(
            costs,
            discharge=costs.discharge * (out_of_cells[0] / out_of_cells),
            activation=costs.activation * (inverter / inverter[0]),
        )


def measured_depths(inputs: Inputs) -> Mapping[str, Sequence[Sequence[float]]]:
    """By product, as a frequency record gives them; none if the site states its own depth."""
    assert inputs.site.battery is not None
    is_stated = inputs.site.battery.ageing.activation_depth != Ageing().activation_depth
    return {} if is_stated else inputs.activation_cycles


def _activation_depths(inputs: Inputs) -> list[tuple[float, float]]:
    """Depths with their shares: as a frequency record gives them, or else the site's one."""
    assert inputs.site.battery is not None
    measured = measured_depths(inputs).values()
    found = [
        (float(np.clip(depth_h * _BID_PER_MWH, 1e-9, 1)), share / len(measured))
        for depths_h, shares in measured
        for depth_h, share in zip(depths_h, shares, strict=True)
    ]
    return found or [(inputs.site.battery.ageing.activation_depth, 1.0)]


def degradation_charges(
    inputs: Inputs, degradation: DegradationCosts, schedule: Schedule
) -> Floats:
    """By year: the degradation costs of a schedule, in year-0 money."""
    charged = (
        degradation.discharge * schedule.discharge_mw.sum(axis=1)
        + degradation.activation * schedule.activated_mw(inputs.site).sum(axis=1)
        + degradation.rest * schedule.soc_mwh.sum(axis=1)
    )
    for layer, price in enumerate(degradation.depth.T):
        charged += price * schedule.flow(names.deep_discharge(layer)).sum(axis=1)
    for layer, price in enumerate(degradation.rate.T):
        charged += price * schedule.flow(names.fast_flow(layer)).sum(axis=1)
    return np.asarray(charged * inputs.axis.weight_h)
