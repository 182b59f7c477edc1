"""Every balance and limit of a site, as the slack that a schedule leaves in it.

Written from the equations in the docs, with no use of the network or its matrices, so that a fault
in the formulation, the presolve or a solver cannot reach a result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.lifetime.iterate import Iterate
from sizer.lifetime.schedule import usable_mwh, yearly_available_mw
from sizer.network.marks import longer_products
from sizer.site.sizes import inverter_size
from sizer.site.values import limits


class Limit(NamedTuple):
    """A rule by year and step: `slack` must not be negative, and a balance's must be zero."""

    name: str
    slack: Floats
    is_balance: bool = False


class _Position(NamedTuple):
    prefix: str
    grid_mw: Floats
    battery_mw: Floats
    soc_mwh: Floats


def schedule_limits(plant: Iterate) -> Iterator[Limit]:
    """All that the site has."""
    site, s = plant.inputs.site, plant.schedule
    positions = [_Position("", s.grid_mw, s.discharge_mw - s.charge_mw, s.soc_mwh)]
    if site.battery and site.markets.intraday and site.markets.intraday.traded_by == "plant":
        planned = s.grid_mw - s.intraday_mw, positions[0].battery_mw - s.retraded_mw
        positions.append(_Position("day-ahead ", *planned, s.planned_soc_mwh))
    for family in (_size_limits, _project_limits, _plant_limits, _trade_limits):
        yield from family(plant)
    for position in positions:
        yield from _connection_limits(plant, position)
        yield from _sharing_limits(plant, position)
        yield from _headroom_limits(plant, position)
    if site.battery:
        for family in (_battery_limits, _warranty_limits, _bid_limits):
            yield from family(plant)


def _size_limits(plant: Iterate) -> Iterator[Limit]:
    site, sizes = plant.inputs.site, plant.sizes
    for size, rule in site.size_rules.items():
        yield Limit(size, np.array([sizes[size] - rule.low, rule.high - sizes[size]]))
        if rule.step:
            yield Limit(f"{size} step", _off_step(np.array([sizes[size]]), rule.step), True)
    ratios = [("battery_mwh", "battery_mw", site.battery and site.battery.duration_h)]
    for asset, pv in site.pv_plants.items():
        ratios.append((f"{asset}_mw", inverter_size(asset), pv.inverter.ratio))
        if parts := [sizes[f"{asset}_{option}_mw"] for option in pv.options]:
            yield Limit(f"{asset} options", np.array([sum(parts) - sizes[f"{asset}_mw"]]), True)
    for over, under, ratio in ratios:
        if ratio:
            low, high = limits(ratio)
            most = high * sizes[under] if np.isfinite(high) else np.inf
            slack = np.array([sizes[over] - low * sizes[under], most - sizes[over]])
            yield Limit(f"{over} over {under}", slack)


def _off_step(values: Floats, step: float) -> Floats:
    return values - step * np.round(values / step)


def limits_used(plant: Iterate) -> dict[str, float]:
    """The plant's own figure for each key under `limits`."""
    land = plant.inputs.site.land_ha_per_size
    return {
        "capex": float(plant.ledger.ownership.purchases[0]),
        "land_ha": sum(per_size * plant.sizes[size] for size, per_size in land.items()),
        "min_capacity_factor": plant.net_capacity_factor,
    }


def _project_limits(plant: Iterate) -> Iterator[Limit]:
    """As shares of the plant's size, like the other slacks."""
    site, extent = plant.inputs.site, max(*plant.sizes.values(), plant.problem.matrix.unit_mw)
    for key, used in limits_used(plant).items():
        limit, is_floor = getattr(site.limits, key), key == "min_capacity_factor"
        if limit is not None and (plant.grid_mw["export"] or not is_floor):
            spare = (used - limit if is_floor else limit - used) / max(limit, used, 1e-9)
            yield Limit(key, np.array([extent * spare]))
    if (held := site.markets.held_back) and (battery := site.battery):
        power, window = plant.sizes["battery_mw"], battery.soc.max - battery.soc.min
        cells = window * plant.sizes["battery_mwh"] - held.energy_h * power
        yield Limit("held back", np.array([plant.grid_mw["export"] - held.share * power, cells]))


def _upward_mw(plant: Iterate) -> Floats:
    """What reserves and a held-back share keep free on the way to the grid."""
    site = plant.inputs.site
    serving = plant.terms.life.in_service * (site.battery.availability if site.battery else 0)
    held_mw = site.held_back_share * plant.sizes.get("battery_mw", 0) * serving
    return plant.schedule.reserved(site, "power_up") + held_mw[:, None]


def _plant_limits(plant: Iterate) -> Iterator[Limit]:
    site, s, sizes = plant.inputs.site, plant.schedule, plant.sizes
    for asset, used in s.generation_mw.items():
        available = yearly_available_mw(plant.inputs, sizes, asset)
        yield Limit(f"{asset} output", np.minimum(used, available - used))
    battery = s.discharge_mw - s.charge_mw
    on_ac_bus = s.wind_mw + s.inverter_mw + (not site.is_dc_coupled) * battery
    yield Limit("AC balance", on_ac_bus - s.grid_mw, True)
    up, down = _upward_mw(plant), s.reserved(site, "power_down")
    for asset, ac in s.inverters_mw.items():
        behind, efficiency = float(asset == "pv" and site.is_dc_coupled), site.ac_share(asset)
        dc = np.where(ac > 0, ac / efficiency, ac * efficiency)
        yield Limit(f"{asset} DC balance", s.generation_mw[asset] + behind * battery - dc, True)
        used, size = np.maximum(ac + behind * up, behind * down - ac), inverter_size(asset)
        yield Limit(size.removesuffix("_mw"), site.inverter_in_service_mw(sizes, asset) - used)
    if ramp := site.grid.ramp_mw_per_min:
        change = np.abs(s.grid_mw - np.roll(s.grid_mw, 1, axis=1))
        yield Limit("ramp", ramp * plant.inputs.axis.step_minutes - change)


def _allowed_mw(plant: Iterate, side: str) -> Floats | float:
    inputs = plant.inputs
    if getattr(inputs.site.grid, f"{side}_limit_mw") is None:
        return plant.grid_mw[side]
    years = range(1, inputs.site.finance.years + 1)
    limit = np.array([inputs.series(f"grid.{side}_limit_mw", year) for year in years])
    return np.minimum(limit, plant.grid_mw[side])


def _connection_limits(plant: Iterate, position: _Position) -> Iterator[Limit]:
    down = plant.schedule.reserved(plant.inputs.site, "power_down")
    sides = {"export": position.grid_mw + _upward_mw(plant), "import": down - position.grid_mw}
    for side, used in sides.items():
        yield Limit(position.prefix + side, _allowed_mw(plant, side) - used)


def _sharing_limits(plant: Iterate, position: _Position) -> Iterator[Limit]:
    site, s = plant.inputs.site, plant.schedule
    if site.grid.sharing == "joint":
        return
    for_generation: Floats | float
    if (own_mw := site.grid.battery_export_mw) is not None:
        for_generation, for_battery = plant.grid_mw["export"] - own_mw, np.array(own_mw)
    else:
        for_generation = left = _allowed_mw(plant, "export")
        for asset in site.generators:
            ac = yearly_available_mw(plant.inputs, plant.sizes, asset) * site.ac_share(asset)
            is_pv = asset in site.pv_plants
            left = left - (
                np.minimum(ac, site.inverter_in_service_mw(plant.sizes, asset)) if is_pv else ac
            )
        for_battery = np.maximum(left, 0)
    up, down = _upward_mw(plant), s.reserved(site, "power_down")
    prefix, battery = position.prefix, position.battery_mw
    yield Limit(f"{prefix}generation's export", for_generation - s.generated_ac_mw(site))
    yield Limit(f"{prefix}battery's export", for_battery - battery - up)
    yield Limit(f"{prefix}battery's import", plant.grid_mw["import"] + battery - down)


def _trade_limits(plant: Iterate) -> Iterator[Limit]:
    site, s = plant.inputs.site, plant.schedule
    volumes = {"day_ahead": s.grid_mw - s.intraday_mw, "intraday": s.intraday_mw}
    for key, volume in (volumes | {f"reserves.{n}": b for n, b in s.reserve_mw.items()}).items():
        if curve := getattr(site.markets.by_key.get(key), "depth_curve", None):
            yield Limit(f"{key.rpartition('.')[2]} depth", curve.volume_mw[-1] - np.abs(volume))
    if (market := site.markets.intraday) is None:
        return
    if market.max_mw is not None:
        yield Limit("intraday max_mw", market.max_mw - np.abs(s.intraday_mw))
    generated = s.generated_ac_mw(site)
    if market.traded_by == "battery":
        yield Limit("day-ahead sale", volumes["day_ahead"] - generated, True)
        yield Limit("day-ahead export", _allowed_mw(plant, "export") - generated)
        return
    from_generation = s.intraday_mw - s.retraded_mw
    yield Limit("intraday backing", np.minimum(from_generation, generated - from_generation))
    surplus = s.planned_soc_mwh - s.soc_mwh
    gained = surplus - np.roll(surplus, 1, axis=1)
    yield Limit("day-ahead balance", gained - plant.inputs.axis.step_h * s.retraded_mw, True)
    for name, volume in volumes.items():
        moved = volume - np.roll(volume, 1, axis=1)
        yield Limit(f"{name} product", moved * longer_products(plant.inputs, name), True)


def _headroom_limits(plant: Iterate, position: _Position) -> Iterator[Limit]:
    site, s, life = plant.inputs.site, plant.schedule, plant.terms.life
    if (battery := site.battery) is None:
        return
    inverter, net = site.battery_inverter_efficiency, position.battery_mw
    in_trade = battery.availability * (1 - site.held_back_share) * life.in_service[:, None]
    up, down = s.reserved(site, "power_up") / inverter, s.reserved(site, "power_down") * inverter
    spare = plant.sizes["battery_mw"] * in_trade - np.maximum(up + net, down - net)
    yield Limit(f"{position.prefix}battery power", spare)
    if position.prefix and site.is_dc_coupled:
        ac = s.inverters_mw["pv"] - s.retraded_mw
        used = np.maximum(ac + _upward_mw(plant), s.reserved(site, "power_down") - ac)
        yield Limit(f"{position.prefix}inverter", site.inverter_in_service_mw(plant.sizes) - used)

    floor, ceiling = np.multiply.outer(site.soc_window, usable_mwh(site, plant.sizes, life))[
        ..., None
    ]
    ends = np.roll(position.soc_mwh, 1, axis=1), position.soc_mwh
    to_give = s.reserved(site, "energy_up_h") / battery.discharge_efficiency / inverter
    to_take = s.reserved(site, "energy_down_h") * battery.charge_efficiency * inverter
    spare = np.minimum(np.minimum(*ends) - floor - to_give, ceiling - np.maximum(*ends) - to_take)
    yield Limit(f"{position.prefix}battery energy", spare)


def _battery_limits(plant: Iterate) -> Iterator[Limit]:
    site, s, step_h = plant.inputs.site, plant.schedule, plant.inputs.axis.step_h
    assert site.battery is not None
    battery, before = site.battery, np.roll(s.soc_mwh, 1, axis=1)
    yield Limit("one-way flow", np.minimum(s.charge_mw, s.discharge_mw), True)
    floor = site.soc_window[0] * usable_mwh(site, plant.sizes, plant.terms.life)[:, None]
    leaked = (before - floor) * (1 - (1 - battery.self_discharge_per_month) ** (step_h / 730))
    absorbed = site.battery_inverter_efficiency * s.reserved(site, "activation_down")
    charged = battery.charge_efficiency * (s.charge_mw + absorbed)
    drawn = (s.discharge_mw + s.activated_mw(site)) / battery.discharge_efficiency
    yield Limit("energy balance", before - leaked + step_h * (charged - drawn) - s.soc_mwh, True)


def _warranty_limits(plant: Iterate) -> Iterator[Limit]:
    site, s, axis = plant.inputs.site, plant.schedule, plant.inputs.axis
    assert site.battery is not None
    battery = site.battery
    drawn_mwh = (s.discharge_mw + s.activated_mw(site)) / battery.discharge_efficiency * axis.step_h
    nameplate = plant.sizes["battery_mwh"] * plant.terms.life.installed[:, None]
    if battery.max_cycles_per_day:
        starts = np.flatnonzero(np.diff(axis.blocks(24), prepend=-1))
        allowed = battery.max_cycles_per_day * axis.day_shares() * nameplate
        yield Limit("cycles per day", allowed - np.add.reduceat(drawn_mwh, starts, axis=1))
    if battery.max_cycles_per_year:
        allowed = battery.max_cycles_per_year * axis.hours / HOURS_PER_YEAR * nameplate
        yield Limit(
            "cycles per year", (allowed - drawn_mwh.sum(axis=1, keepdims=True)) * 24 / axis.hours
        )


def _bid_limits(plant: Iterate) -> Iterator[Limit]:
    for name, product in plant.inputs.site.markets.reserves.items():
        bid = plant.schedule.reserve_mw[name]
        yield Limit(f"{name} sign", bid)
        if product.max_mw is not None:
            yield Limit(f"{name} max_mw", product.max_mw - bid)
        same_block = np.diff(plant.inputs.axis.blocks(product.block_h), prepend=-1) == 0
        yield Limit(f"{name} block", (bid - np.roll(bid, 1, axis=1)) * same_block, True)
        if product.same_bid_as:
            yield Limit(f"{name} pair", bid - plant.schedule.reserve_mw[product.same_bid_as], True)
        if name in plant.inputs.site.markets.whole_bid_products:
            yield Limit(
                f"{name} minimum", -np.minimum(bid, np.maximum(product.min_bid_mw - bid, 0))
            )
            if product.bid_step_mw:
                yield Limit(f"{name} step", _off_step(bid, product.bid_step_mw), True)
