"""Constraints among the sizes."""

import math

from sizer.formulation.plant import Plant
from sizer.network import names
from sizer.site.values import Range, limits


def define_shared_ratings(plant: Plant) -> None:
    """A two-way converter is two links with one rating, paid for once."""
    for slot, (size, per_size) in names.follower_slots(plant.site).items():
        if plant.is_extendable(slot):
            name = f"shared_rating_{slot.name.replace(' ', '_')}"
            plant.model.add_constraints(
                plant.rating(slot) - per_size * plant.size(size) == 0, name=name
            )


def define_pv_options(plant: Plant) -> None:
    """The options add up to the PV capacity."""
    parts = [plant.size(field.size) for field in plant.site.fields if field.option]
    if parts:
        plant.model.add_constraints(sum(parts) - plant.size("pv_mw") == 0, name="pv_options")


def define_dc_ac_ratio(plant: Plant) -> None:
    """min · I ≤ PV ≤ max · I."""
    if pv := plant.site.pv:
        _define_ratio(plant, "dc_ac_ratio", "pv_mw", "inverter_mw", pv.inverter.ratio)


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
    add, top, bottom = plant.model.add_constraints, plant.size(over), plant.size(under)
    if low == high:
        add(top - low * bottom == 0, name=name)
        return
    if low > 0:
        add(top - low * bottom >= 0, name=f"{name}_min")
    if math.isfinite(high):
        add(top - high * bottom <= 0, name=f"{name}_max")
