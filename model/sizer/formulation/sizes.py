"""Constraints among the sizes."""

import math

from sizer.formulation.plant import Plant
from sizer.network import names
from sizer.site.sizes import inverter_size
from sizer.site.values import Range, limits
from sizer.years.budgets import budgets


def define_shared_ratings(plant: Plant) -> None:
    """A two-way converter is two links with one rating, paid for once."""
    for slot, (size, per_size) in names.follower_slots(plant.site).items():
        if plant.is_extendable(slot):
            name = f"shared_rating_{slot.name.replace(' ', '_')}"
            plant.add(plant.rating(slot) - per_size * plant.size(size) == 0, name=name)


def define_pv_options(plant: Plant) -> None:
    """The options add up to the PV capacity."""
    for asset, pv in plant.site.pv_plants.items():
        if parts := [plant.size(f"{asset}_{name}_mw") for name in pv.options]:
            total = plant.size(f"{asset}_mw")
            plant.add(sum(parts) - total == 0, name=f"{asset}_options")


def define_dc_ac_ratio(plant: Plant) -> None:
    """min · I ≤ PV ≤ max · I."""
    for asset, pv in plant.site.pv_plants.items():
        name = f"dc_ac_ratio{asset.removeprefix('pv')}" + "_field" * (asset != "pv")
        _define_ratio(plant, name, f"{asset}_mw", inverter_size(asset), pv.inverter.ratio)


def define_held_back(plant: Plant) -> None:
    """What is held back fits the way to the grid, and has cells behind it."""
    if held := plant.site.markets.held_back:
        add, power, soc = plant.add, plant.size("battery_mw"), plant.battery.soc
        add(held.share * power - plant.rating(names.EXPORT.rating) <= 0, name="held_back_grid")
        if (own_mw := plant.site.grid.battery_export_mw) is not None:
            add(held.share * power <= own_mw, name="held_back_split")
        if plant.site.pv and plant.site.is_dc_coupled:
            inverter = plant.site.pv.availability * plant.size("inverter_mw")
            add(held.share * power - inverter <= 0, name="held_back_inverter")
        window = (soc.max - soc.min) * plant.size("battery_mwh")
        add(held.energy_h * power - window <= 0, name="held_back_energy")


def define_budgets(plant: Plant) -> None:
    """Σ capex ≤ limits.capex and Σ land ≤ limits.land_ha."""
    site = plant.site
    is_colocated = site.must_have_generation if plant.is_attached else bool(site.generators)
    for name, per_size, most in budgets(site, is_colocated):
        if used := [amount * plant.size(size) for size, amount in per_size.items() if amount]:
            plant.add(sum(used[1:], used[0]) <= most, name=f"limit_{name}")


def define_duration(plant: Plant) -> None:
    """min · P ≤ E ≤ max · P."""
    if battery := plant.site.battery:
        _define_ratio(plant, "duration", "battery_mwh", "battery_mw", battery.duration_h)


def _define_ratio(
    plant: Plant, name: str, over: str, under: str, ratio: float | Range | None
) -> None:
    slots = names.size_slots(plant.site)
    if not any(plant.is_extendable(slots[size][0]) for size in (over, under)):
        return
    low, high = limits(ratio)
    add, top, bottom = plant.add, plant.size(over), plant.size(under)
    if low == high:
        add(top - low * bottom == 0, name=name)
        return
    if low > 0:
        add(top - low * bottom >= 0, name=f"{name}_min")
    if math.isfinite(high):
        add(top - high * bottom <= 0, name=f"{name}_max")
