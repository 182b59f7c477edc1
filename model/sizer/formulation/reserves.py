"""Reserve bids, and the power and energy that they set aside."""

import math

from sizer.formulation.plant import Plant, Position
from sizer.network import names


def define_bids(plant: Plant) -> None:
    """0 ≤ r ≤ max_mw, constant within each block of the local clock."""
    for name, product in plant.site.markets.reserves.items():
        bid = plant.add_flow(
            names.bid(name), math.inf if product.max_mw is None else product.max_mw
        )
        plant.hold_in_blocks(bid, product.block_h, f"reserve_block_{name}")


def define_same_bids(plant: Plant) -> None:
    """Two products that are bid together have one bid."""
    for name, product in plant.site.markets.reserves.items():
        if product.same_bid_as:
            difference = plant.flow(names.bid(name)) - plant.flow(names.bid(product.same_bid_as))
            plant.add(difference == 0, name=f"reserve_same_bid_{name}")


def _limited(plant: Plant, held: object) -> list[Position]:
    """The schedules that need a row. PyPSA already limits the metered one where nothing is held."""
    return plant.positions[1:] if isinstance(held, int) else plant.positions


def define_reserve_power(plant: Plant) -> None:
    """U/η_inv + b ≤ P and D·η_inv - b ≤ P, where b is discharge less charge."""
    efficiency = plant.site.battery_inverter_efficiency
    for side, sign, factor in (("up", 1, 1 / efficiency), ("down", -1, efficiency)):
        held = plant.reserved(f"power_{side}", factor)
        for position in _limited(plant, held):
            used = sign * position.battery + held
            plant.add(used - plant.power <= 0, name=f"reserve_power_{side}{position.suffix}")


def define_reserve_grid(plant: Plant) -> None:
    """U + g ≤ export_mw and D - g ≤ import_mw."""
    for rule, sign, side in (("power_up", 1, names.EXPORT), ("power_down", -1, names.IMPORT)):
        kept = plant.upward if sign > 0 else plant.reserved(rule)
        for position in _limited(plant, kept):
            plant.add(
                sign * position.grid + kept - plant.rating(side.rating) <= 0,
                name=f"reserve_grid_{side.name}{position.suffix}",
            )


def define_reserve_inverter(plant: Plant) -> None:
    """U + f ≤ I and D - f ≤ I for a battery behind the inverter, whose net AC flow is f."""
    if not plant.site.is_dc_coupled:
        return
    efficiency = plant.site.battery_inverter_efficiency
    net = efficiency * plant.flow(names.INVERTER) - plant.flow(names.RECTIFIER)
    for side, sign, kept in (("up", 1, plant.upward), ("down", -1, plant.reserved("power_down"))):
        for position in _limited(plant, kept):
            flow = net + position.battery - plant.positions[0].battery if position.suffix else net
            plant.add(
                sign * flow + kept - plant.inverter <= 0,
                name=f"reserve_inverter_{side}{position.suffix}",
            )


def define_reserve_energy(plant: Plant) -> None:
    """e - Eu/η_out ≥ floor and e + Ed·η_in ≤ ceiling, at both ends of every step."""
    limits = (
        ("up", -1, 1 / plant.reserve_out_efficiency, plant.floor),
        ("down", 1, plant.reserve_in_efficiency, plant.ceiling),
    )
    for side, sign, factor, limit in limits:
        rule = f"energy_{side}_h"
        held = plant.reserved(rule, factor)
        for position in _limited(plant, held):
            beyond, ends = -sign * limit + held, {"end": position.stored}
            if plant.holds(rule):
                ends = {"start": position.stored.roll(snapshot=1)} | ends
            for end, stored in ends.items():
                name = f"reserve_energy_{side}_{end}{position.suffix}"
                plant.add(beyond + sign * stored <= 0, name=name)


def define_activation(plant: Plant) -> None:
    """Add Δt · (η_in·d - u/η_out) to the store's energy balance."""
    if not plant.holds("activation"):
        return
    step_h = plant.axis.step_h
    gained = plant.reserved("activation_down", step_h * plant.reserve_in_efficiency)
    gained = gained + plant.reserved("activation_up", -step_h / plant.reserve_out_efficiency)
    plant.add_to_store(gained)
