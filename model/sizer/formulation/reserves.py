"""Reserve bids, and the power and energy that they set aside."""

import math

import numpy as np

from sizer.formulation.plant import Plant
from sizer.network import names


def define_bids(plant: Plant) -> None:
    """0 ≤ r ≤ max_mw, constant within each block of the local clock."""
    for name, product in plant.site.markets.reserves.items():
        bid = plant.add_flow(
            names.bid(name), math.inf if product.max_mw is None else product.max_mw
        )
        continues = np.diff(plant.axis.blocks(product.block_h), prepend=-1) == 0
        if continues.any():
            plant.model.add_constraints(
                bid - bid.roll(snapshot=1) == 0,
                name=f"reserve_block_{name}",
                mask=plant.over_time(continues),
            )


def define_reserve_power(plant: Plant) -> None:
    """U/η_inv + b ≤ P and D·η_inv - b ≤ P, where b is discharge less charge."""
    efficiency = plant.site.battery_inverter_efficiency
    net = plant.discharge - plant.charge
    if plant.holds("power_up"):
        up = plant.reserved("power_up", 1 / efficiency)
        plant.model.add_constraints(up + net - plant.power <= 0, name="reserve_power_up")
    if plant.holds("power_down"):
        down = plant.reserved("power_down", efficiency)
        plant.model.add_constraints(down - net - plant.power <= 0, name="reserve_power_down")


def define_reserve_grid(plant: Plant) -> None:
    """U + g ≤ export_mw and D - g ≤ import_mw."""
    for rule, sign, side in (("power_up", 1, names.EXPORT), ("power_down", -1, names.IMPORT)):
        if plant.holds(rule):
            plant.model.add_constraints(
                plant.reserved(rule) + sign * plant.grid <= plant.attribute(side, "p_nom"),
                name=f"reserve_grid_{side.name}",
            )


def define_reserve_inverter(plant: Plant) -> None:
    """U + f ≤ I and D - f ≤ I for a battery behind the inverter, whose net AC flow is f."""
    if not plant.site.is_dc_coupled:
        return
    efficiency = plant.site.battery_inverter_efficiency
    net = efficiency * plant.flow(names.INVERTER) - plant.flow(names.RECTIFIER)
    for side, sign in (("up", 1), ("down", -1)):
        if plant.holds(f"power_{side}"):
            plant.model.add_constraints(
                plant.reserved(f"power_{side}") + sign * net - plant.size("inverter_mw") <= 0,
                name=f"reserve_inverter_{side}",
            )


def define_reserve_energy(plant: Plant) -> None:
    """e - Eu/η_out ≥ floor and e + Ed·η_in ≤ ceiling, at both ends of every step."""
    ends = {"start": plant.stored.roll(snapshot=1), "end": plant.stored}
    if plant.holds("energy_up_h"):
        needed = plant.reserved("energy_up_h", 1 / plant.reserve_out_efficiency) + plant.floor
        for end, stored in ends.items():
            plant.model.add_constraints(needed - stored <= 0, name=f"reserve_energy_up_{end}")
    if plant.holds("energy_down_h"):
        room = plant.reserved("energy_down_h", plant.reserve_in_efficiency) - plant.ceiling
        for end, stored in ends.items():
            plant.model.add_constraints(room + stored <= 0, name=f"reserve_energy_down_{end}")


def define_activation(plant: Plant) -> None:
    """Add Δt · (η_in·d - u/η_out) to the store's energy balance."""
    if not plant.holds("activation"):
        return
    step_h = plant.axis.step_h
    gained = plant.reserved("activation_down", step_h * plant.reserve_in_efficiency)
    gained = gained + plant.reserved("activation_up", -step_h / plant.reserve_out_efficiency)
    plant.add_to_store(gained)
