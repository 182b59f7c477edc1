"""The battery's own limits: one direction at a time, the warranty, and cycle depth."""

import numpy as np
import xarray as xr

from sizer.arrays import HOURS_PER_YEAR
from sizer.formulation.plant import Plant
from sizer.network import names
from sizer.years.terms import depth_edges


def define_self_discharge(plant: Plant) -> None:
    """Only energy above the floor leaks, so an empty battery needs no trickle charge."""
    lost = 1 - (1 - plant.attribute(names.STORED, "standing_loss")) ** plant.axis.step_h
    if lost:
        plant.add_to_store(lost * plant.floor.expand_dims(snapshot=plant.snapshots))


def define_one_way(plant: Plant) -> None:
    """Rows that every one-way schedule obeys, in the steps where wasting energy could pay.

    They cannot forbid flow both ways, which takes binaries, but they keep the sizes from being
    chosen for burning energy.
    """
    mask = plant.series(names.WASTE_COULD_PAY) > 0
    if not mask.any():
        return
    step_h, battery = plant.axis.step_h, plant.battery
    rows = {
        "power": plant.charge + plant.discharge - plant.power,
        # What is discharged was in the store, and what is charged is still in it.
        "discharge": plant.stored
        + step_h / battery.discharge_efficiency * plant.discharge
        - plant.reserved("activation_down", step_h * plant.reserve_in_efficiency)
        - plant.ceiling,
        "charge": step_h * battery.charge_efficiency * plant.charge
        - plant.reserved("activation_up", step_h / plant.reserve_out_efficiency)
        - plant.stored
        + plant.floor,
    }
    if plant.site.is_dc_coupled:
        rectified = plant.site.battery_inverter_efficiency * plant.flow(names.RECTIFIER)
        rows["inverter"] = rectified - plant.charge
        inverted = plant.site.battery_inverter_efficiency * plant.flow(names.INVERTER)
        rows["inverter_power"] = inverted + plant.flow(names.RECTIFIER) - plant.inverter
    for name, row in rows.items():
        plant.add(row <= 0, name=f"one_way_{name}", mask=mask)


def define_warranty(plant: Plant) -> None:
    """Σ Δt · (discharge/η_dis + u/η_out) ≤ cycles · nameplate, per local day and per year."""
    battery, axis = plant.battery, plant.axis
    if not (battery.max_cycles_per_day or battery.max_cycles_per_year):
        return
    # Its own variable, because health scales `e_nom` and a warranty does not follow health.
    nameplate = plant.add_capacity(names.NAMEPLATE)
    plant.add(nameplate - plant.size("battery_mwh") == 0, name="warranty_nameplate")
    nameplate = plant.attribute(names.STORED, names.NAMEPLATE_IN_SERVICE) * nameplate
    drawn = axis.step_h * (
        plant.flow(names.DISCHARGER)
        + plant.reserved("activation_up", 1 / plant.reserve_out_efficiency)
    )
    if battery.max_cycles_per_day:
        day = axis.blocks(24)
        allowed = xr.DataArray(
            battery.max_cycles_per_day * axis.day_shares(), coords={"day": np.unique(day)}
        )
        by_day = drawn.groupby(plant.over_time(day).rename("day")).sum()
        plant.add(by_day - allowed * nameplate <= 0, name="warranty_day")
    if battery.max_cycles_per_year:
        cycles = battery.max_cycles_per_year * axis.hours / HOURS_PER_YEAR
        plant.add(drawn.sum() - cycles * nameplate <= 0, name="warranty_year")


def define_cycle_depth(plant: Plant) -> None:
    """Meter the discharge that goes deeper than each layer's edge, so that it can cost more.

    A buffer as large as the edge takes up the store's swings for free; what it cannot take up is
    metered. The least such metering is Σ max(depth - edge, 0) over the rainflow cycles, so this
    equals the segment form of Xu, Zhao et al. (2018) with fewer variables.
    """
    window = plant.ceiling - plant.floor
    for layer, edge in enumerate(depth_edges(plant.site)):
        buffer = plant.add_flow(names.Slot("Store", f"depth_buffer_{layer}", names.STORED.name))
        metered = plant.add_flow(names.deep_discharge(layer))
        beyond = plant.stored - buffer
        plant.add(buffer - edge * window <= 0, name=f"depth_buffer_{layer}")
        plant.add(
            beyond.roll(snapshot=1) - beyond - plant.axis.step_h * metered <= 0,
            name=f"depth_discharge_{layer}",
        )
