"""How hard a schedule works the cells."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sizer.ageing.use import Depths, Use, blended, measure_use
from sizer.arrays import HOURS_PER_YEAR, Floats, Ints
from sizer.formulation.wear import measured_depths
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import TEMPERATURE, ageing_model, idle_use, with_tolled_use
from sizer.network.schedule import Schedule, schedule_of
from sizer.solve.benders.periods import Periods
from sizer.solve.benders.problem import Block


def use_of_block(
    inputs: Inputs,
    block: Block,
    in_service: Floats,
    flows: Floats,
    sizes: Mapping[str, float],
    periods: Periods | None = None,
) -> Use:
    """How hard a year's flows work the cells, tolled ones included. It may have only `periods`."""
    matrix, year = block.subproblem.matrix, block.key + 1
    capacity_mwh = in_service[matrix.capacities.index(names.STORED.rating)] * matrix.unit_mw
    temperature_c, flows_mw = inputs.series(TEMPERATURE, year), matrix.flows_mw([flows])
    if periods is not None:
        order = _from_lowest(flows_mw[names.STORED][0], periods)
        temperature_c = temperature_c[np.concatenate(periods)][order]
        flows_mw = {flow: mw[:, order] for flow, mw in flows_mw.items()}
    if capacity_mwh > 1e-9 * matrix.unit_mw:
        schedule = schedule_of(inputs.site, flows_mw, year)
        use = use_in(inputs, schedule, 0, capacity_mwh, temperature_c)
        availability = inputs.site.in_year(inputs.site.given("battery.availability"), year)
        use = _with_outages(use, availability)
    else:
        use = idle_use(inputs, year)
    is_tolled = names.TOLLED in matrix.capacities
    if is_tolled and in_service[matrix.capacities.index(names.TOLLED)]:
        return with_tolled_use(inputs, year, sizes["battery_mwh"] / sizes["battery_mw"], use)
    return use


def _from_lowest(stored: Floats, periods: Periods) -> Ints:
    """An order in which each period starts at its lowest charge, so that joining adds no cycle."""
    places = np.split(np.arange(len(stored)), np.cumsum([len(period) for period in periods])[:-1])
    return np.concatenate([np.roll(place, -int(np.argmin(stored[place]))) for place in places])


def use_in(
    inputs: Inputs, schedule: Schedule, index: int, capacity_mwh: float, temperature_c: Floats
) -> Use:
    """How hard one year of a schedule works cells with this usable capacity."""
    site = inputs.site
    efficiencies = schedule.efficiencies
    activation_mw = np.zeros(len(temperature_c))
    for name, product in site.markets.reserves.items():
        drawn = product.activation_up / efficiencies.reserve_out
        filled = product.activation_down * efficiencies.reserve_in
        activation_mw += (drawn + filled) * schedule.reserve_mw[name][index]
    model = ageing_model(site)
    use = measure_use(
        model,
        np.clip(schedule.soc_mwh[index] / capacity_mwh, 0, 1),
        inputs.axis.step_h,
        temperature_c,
        activation_mw / capacity_mwh,
        _activation_depths(inputs, schedule, index, capacity_mwh),
    )
    if model.counts_discharge:
        given_mw = np.array([schedule.discharge_mw[index], schedule.activated_mw(site)[index]])
        cycles = given_mw.mean(axis=1) * HOURS_PER_YEAR / efficiencies.discharge / capacity_mwh
        use = replace(use, cycle_damage=float(cycles[0]), activation_damage=float(cycles[1]))
    return use


def _with_outages(use: Use, availability: float) -> Use:
    """Outages take their turn among the cells, which do not cycle meanwhile."""
    resting = replace(use, cycle_damage=0.0, activation_damage=0.0, cycles_per_year=0.0)
    return blended([(availability, use), (1 - availability, resting)])


def _activation_depths(
    inputs: Inputs, schedule: Schedule, index: int, capacity_mwh: float
) -> Depths:
    """Depths of the cycles that the year's bids cause: as measured, or else the site's one."""
    assert inputs.site.battery is not None
    given, found = inputs.site.battery.ageing.activation_depth, []
    measured = measured_depths(inputs)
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
