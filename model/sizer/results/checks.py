"""The schedule against the site's rules, and the ledger against the objective.

Written from the equations in docs/model.md, with no use of the network or its matrices, so that a
fault in the formulation, the presolve or a solver cannot reach a result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.errors import SolveError
from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import built_assets
from sizer.lifetime.schedule import usable_mwh, yearly_available_mw
from sizer.network.coefficients import present_costs
from sizer.site.values import limits

TOLERANCE = 1e-6


class Limit(NamedTuple):
    """A rule by year and step: `slack` must not be negative, and a balance's must be zero."""

    name: str
    slack: Floats
    is_balance: bool = False


def check(plant: Iterate) -> dict[str, float]:
    """The worst breach and the mismatch of money, both relative. Raises if either is too large."""
    scale, worst = extent_mw(plant), 0.0
    for limit in schedule_limits(plant):
        breach = np.atleast_2d(np.abs(limit.slack) if limit.is_balance else -limit.slack) / scale
        if not breach.max() <= TOLERANCE:
            year, step = np.unravel_index(np.argmax(breach), breach.shape)
            raise _failure(
                f"'{limit.name}' is off by {breach.max() * scale:.3g} in year {year + 1}, "
                f"step {step + 1}"
            )
        worst = max(worst, float(breach.max()))
    mismatch = _money_mismatch(plant)
    relative = abs(mismatch) / max(plant.design.turnover, 1.0)
    if not relative <= TOLERANCE:
        raise _failure(f"the ledger and the objective differ by {mismatch:,.2f}")
    return {"worst_limit_breach": worst, "ledger_mismatch": relative}


def extent_mw(plant: Iterate) -> float:
    """The magnitude that errors are measured against."""
    return max(*plant.sizes.values(), plant.problem.matrix.unit_mw)


def _failure(problem: str) -> SolveError:
    return SolveError(
        f"The solution failed its own check: {problem}. No result was written. This is a fault in "
        "sizer or its solver; try `--solver highs`, and please report it."
    )


def _money_mismatch(plant: Iterate) -> float:
    ledger, terms = plant.ledger, plant.terms
    fixed_costs = present_costs(plant.inputs, terms).if_built
    steering = plant.charges(terms.wear) - terms.wear_credit_per_mwh * plant.sizes.get(
        "battery_mwh", 0
    )
    from_objective = (
        steering
        - plant.objective
        - sum(fixed_costs[asset] for asset in built_assets(plant.inputs.site, plant.sizes))
    )
    # Where nothing is built the ledger takes the plant as its own baseline; the objective does not.
    rebased = ledger.baseline.net - plant.baseline.net
    from_ledger = (
        ledger.npv + plant.tax_error + ledger.present(rebased) - terms.tax_weight @ rebased
    )
    return float(from_ledger - from_objective)


def schedule_limits(plant: Iterate) -> Iterator[Limit]:
    """Every balance and limit of the site."""
    yield from _size_limits(plant)
    yield from _plant_limits(plant)
    if plant.inputs.site.battery:
        yield from _battery_limits(plant)
        yield from _warranty_limits(plant)
        yield from _bid_limits(plant)


def _size_limits(plant: Iterate) -> Iterator[Limit]:
    site, sizes = plant.inputs.site, plant.sizes
    for size, rule in site.size_rules.items():
        yield Limit(size, np.array([sizes[size] - rule.low, rule.high - sizes[size]]))
    if parts := [sizes[field.size] for field in site.fields if field.option]:
        yield Limit("pv options", np.array([sum(parts) - sizes["pv_mw"]]), True)
    for name, over, under, ratio in (
        ("dc_ac_ratio", "pv_mw", "inverter_mw", site.pv and site.pv.inverter.ratio),
        ("duration_h", "battery_mwh", "battery_mw", site.battery and site.battery.duration_h),
    ):
        if ratio:
            low, high = limits(ratio)
            most = high * sizes[under] if np.isfinite(high) else np.inf
            yield Limit(name, np.array([sizes[over] - low * sizes[under], most - sizes[over]]))


def _plant_limits(plant: Iterate) -> Iterator[Limit]:
    site, s, sizes = plant.inputs.site, plant.schedule, plant.sizes
    for name, used in (("wind", s.wind_mw), ("pv", s.pv_mw)):
        yield Limit(
            f"{name} output",
            np.minimum(used, yearly_available_mw(plant.inputs, sizes, name) - used),
        )
    up, down = s.reserved(site, "power_up"), s.reserved(site, "power_down")
    yield Limit("export", site.grid.export_mw - s.grid_mw - up)
    yield Limit("import", site.grid.import_mw + s.grid_mw - down)

    battery = s.discharge_mw - s.charge_mw
    behind = float(site.is_dc_coupled)
    yield Limit("AC balance", s.wind_mw + s.inverter_mw + (1 - behind) * battery - s.grid_mw, True)
    if site.pv:
        efficiency, ac = site.pv.inverter.efficiency, s.inverter_mw
        dc = np.where(ac > 0, ac / efficiency, ac * efficiency)
        yield Limit("DC balance", s.pv_mw + behind * battery - dc, True)
        used = np.maximum(ac + behind * up, behind * down - ac)
        yield Limit("inverter", sizes["inverter_mw"] - used)


def _battery_limits(plant: Iterate) -> Iterator[Limit]:
    site, s, life = plant.inputs.site, plant.schedule, plant.terms.life
    assert site.battery is not None
    battery, inverter, step_h = (
        site.battery,
        site.battery_inverter_efficiency,
        plant.inputs.axis.step_h,
    )
    into, out_of = battery.charge_efficiency, battery.discharge_efficiency
    net = s.discharge_mw - s.charge_mw
    yield Limit("one-way flow", np.minimum(s.charge_mw, s.discharge_mw), True)
    power = plant.sizes["battery_mw"] * battery.availability * life.in_service[:, None]
    up, down = s.reserved(site, "power_up") / inverter, s.reserved(site, "power_down") * inverter
    yield Limit("battery power", power - np.maximum(up + net, down - net))

    capacity = usable_mwh(site, plant.sizes, life)[:, None]
    floor, ceiling = battery.soc.min * capacity, battery.soc.max * capacity
    before, after = np.roll(s.soc_mwh, 1, axis=1), s.soc_mwh
    to_give = (
        np.minimum(before, after) - floor - s.reserved(site, "energy_up_h") / out_of / inverter
    )
    to_take = (
        ceiling - np.maximum(before, after) - s.reserved(site, "energy_down_h") * into * inverter
    )
    yield Limit("battery energy", np.minimum(to_give, to_take))

    leaked = (before - floor) * (1 - (1 - battery.self_discharge_per_month) ** (step_h / 730))
    charged = into * (s.charge_mw + inverter * s.reserved(site, "activation_down"))
    drawn = (s.discharge_mw + s.activated_mw(site)) / out_of
    yield Limit("energy balance", before - leaked + step_h * (charged - drawn) - after, True)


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


def binding_shares(plant: Iterate) -> dict[str, float]:
    """The share of the time in which each limit that a developer can change is reached."""
    site = plant.inputs.site
    names = ["export", *["import"] * (site.grid.import_mw > 0)]
    names += ["inverter"] * (plant.sizes.get("inverter_mw", 0) > 0)
    if plant.has_battery:
        names += ["battery power", "battery energy", "cycles per day", "cycles per year"]
        names += [f"{name} max_mw" for name in site.markets.reserves]
    near = 10 * TOLERANCE * extent_mw(plant)
    return {
        limit.name: float((limit.slack <= near).mean())
        for limit in schedule_limits(plant)
        if limit.name in names
    }
