"""The battery's sizes, energy balance and running costs. PyPSA's store holds the balance itself.

duration_h.min · P ≤ E ≤ duration_h.max · P
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.errors import InputError
from sizer.features.sizes import FREE_SIZE, NO_COSTS, audit_ratio, define_ratio
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import ageing_model, depth_edges, prices_degradation, rate_edges
from sizer.network.feature import Feature, Job, Limit, Payment, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.assets import Ageing, Battery, EndOfLife


class BatteryFeature(Feature):
    """One that is active with any battery, unless it says otherwise."""

    jobs, may_reward_waste = Job.ALL, False

    @property
    def battery(self) -> Battery:
        assert self.site.battery is not None
        return self.site.battery

    def site_keys(self) -> list[str]:
        return ["battery"] * bool(self.site.battery)


class Storage(BatteryFeature):
    """`battery`."""

    def matrix_values(self) -> Mapping[str, object]:
        unused = ("capex_per_mwh", "opex_per_mwh_year", "variable_cost_per_mwh", "land_ha_per_mwh")
        values = NO_COSTS | dict.fromkeys((*unused, "age_years", "cost_decline_per_year"), 0)
        values |= {"power_mw": FREE_SIZE, "energy_mwh": FREE_SIZE, "existing": False}
        values["ageing"], model = Ageing(model="none"), ageing_model(self.site)
        if prices_degradation(self.site) and (model.convex_in_depth or model.depth_steps):
            ageing = self.battery.ageing
            values["ageing"] = Ageing(model=ageing.model, depth_layers=ageing.depth_layers)
        values |= {"end_of_life": EndOfLife(), "until": None}
        return {f"battery.{key}": value for key, value in values.items()}

    def require_possible(self, inputs: Inputs) -> None:
        site = self.site
        if self.battery.auxiliary_mw_per_mw and site.has_loads and not site.grid.can_import:
            raise InputError(
                f"{site.origin}: battery.auxiliary_mw_per_mw: is bought on a meter of its own, and "
                "the site cannot import. Give it as `load.demand_mw`, or add it to that."
            )

    def define(self, model: PlantModel) -> None:
        define_ratio(model, "duration", "battery_mwh", "battery_mw", self.battery.duration_h)
        # Only energy above the floor leaks, so an empty battery needs no trickle charge.
        if lost := 1 - (1 - model.attribute(names.STORED, "standing_loss")) ** model.axis.step_h:
            model.add_to_store(lost * model.each_step(model.floor))
        _define_one_way(model)
        _define_cycle_depth(model)
        _define_cycle_rate(model)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        cost, efficiencies = prices.value(self.battery.variable_cost_per_mwh), prices.efficiencies
        yield names.DISCHARGER, cost * efficiencies.discharge
        for name, product in self.site.markets.reserves.items():
            yield names.bid(name), cost * product.activation_up / efficiencies.battery_inverter

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        if not (load := self.battery.auxiliary_mw_per_mw):
            return {}
        paid = [prices.purchase for prices in Prices.of_life(inputs)]
        return {"battery_mw": np.mean(paid, axis=1) * load * HOURS_PER_YEAR}

    def settle(self, metered: Metered) -> Iterator[Payment]:
        battery, s = self.battery, metered.schedule
        if battery.variable_cost_per_mwh:
            given_mw = s.discharge_mw + s.activated_mw(self.site)
            yield Payment("variable_cost", metered.value(battery.variable_cost_per_mwh) * given_mw)
        if battery.auxiliary_mw_per_mw:
            # It is bought like any import, on a meter of its own.
            yield Payment("auxiliary_cost", metered.purchase_price * metered.auxiliary_mw[:, None])

    def audit(self, metered: Metered) -> Iterator[Limit]:
        site, battery, s, step_h = (
            self.site,
            self.battery,
            metered.schedule,
            metered.inputs.axis.step_h,
        )
        yield from audit_ratio(metered, "battery_mwh", "battery_mw", battery.duration_h)
        yield Limit("one-way flow", np.minimum(s.charge_mw, s.discharge_mw), True)
        before = np.roll(s.soc_mwh, 1, axis=1)
        floor = site.soc_window[0] * metered.usable_mwh
        leaked = (before - floor) * (1 - (1 - battery.self_discharge_per_month) ** (step_h / 730))
        absorbed = s.efficiencies.battery_inverter * s.reserved(site, "activation_down")
        charged = s.efficiencies.charge * (s.charge_mw + absorbed)
        drawn = (s.discharge_mw + s.activated_mw(site)) / s.efficiencies.discharge
        yield Limit(
            "energy balance", before - leaked + step_h * (charged - drawn) - s.soc_mwh, True
        )

    def review(self, inputs: Inputs) -> Review:
        battery, warnings = self.battery, []
        if not (self.site.generators or self.site.genset or self.site.grid.can_import):
            warnings.append(
                "grid.import_mw is 0 and nothing generates, so the battery cannot charge."
            )
        if battery.existing and battery.ageing.model != "none" and not battery.age_years:
            warnings.append(
                "battery.existing: with no `age_years`, the cells are as new in year 1."
            )
        efficiency = stated(battery, "charge_efficiency", "discharge_efficiency")
        window = f"soc {battery.soc.min:g} to {battery.soc.max:g}"
        said = {
            "battery": f"{battery.coupling}-coupled, {efficiency}, {window}",
            "ageing": f"{battery.ageing.model}, at end of life {battery.end_of_life.action}",
        }
        if years := self.site.finance.calendar.ending_in(battery.end_of_life.in_years or ()):
            said["ageing"] += f", after year {', '.join(map(str, sorted(years)))}"
        return Review(said, warnings)


def _define_one_way(model: PlantModel) -> None:
    """The convex hull of one step without simultaneous charge and discharge, where waste could pay.

    Forbidding both at once takes binaries, but these rows keep the sizes from being chosen for it.
    """
    mask = model.series(names.WASTE_COULD_PAY) > 0
    if not mask.any():
        return
    step_h, efficiencies = model.axis.step_h, model.efficiencies
    rows = {
        "power": model.charge + model.discharge - model.power,
        # What is discharged was in the store, and what is charged is still in it.
        "discharge": model.stored
        + step_h / efficiencies.discharge * model.discharge
        - model.reserved("activation_down", step_h * efficiencies.reserve_in)
        - model.ceiling,
        "charge": step_h * efficiencies.charge * model.charge
        - model.reserved("activation_up", step_h / efficiencies.reserve_out)
        - model.stored
        + model.floor,
    }
    if model.site.is_dc_coupled:
        efficiency, rectified = efficiencies.battery_inverter, model.flow(names.RECTIFIER)
        rows["inverter"] = efficiency * rectified - model.charge
        inverted = efficiency * model.flow(names.INVERTER)
        rows["inverter_power"] = inverted + rectified - model.inverter
    for name, row in rows.items():
        model.add(row <= 0, name=f"one_way_{name}", mask=mask)


def _define_cycle_depth(model: PlantModel) -> None:
    """Meter the discharge that goes deeper than each layer's edge, so that it can cost more.

    A buffer as large as the edge takes up the store's swings for free; what it cannot take up is
    metered. The least such metering is Σ max(depth - edge, 0) over the rainflow cycles, so this
    equals the segment form of Xu, Zhao et al. (2018) with fewer variables.
    """
    window = model.ceiling - model.floor
    for layer, edge in enumerate(depth_edges(model.site, model.axis.steps)):
        buffer = model.add_flow(Slot("Store", f"depth_buffer_{layer}", names.STORED.name))
        deep, beyond = model.add_flow(names.deep_discharge(layer)), model.stored - buffer
        model.add(buffer - edge * window <= 0, name=f"depth_buffer_{layer}")
        fallen = beyond.roll(snapshot=1) - beyond
        model.add(fallen - model.axis.step_h * deep <= 0, name=f"depth_discharge_{layer}")


def _define_cycle_rate(model: PlantModel) -> None:
    """Meter what flows into or out of the cells faster than each layer's edge."""
    if not len(edges := rate_edges(model.site, model.axis.steps)):
        return
    moved = model.efficiencies.charge * model.charge + model.flow(names.DISCHARGER)
    usable = model.ceiling / model.site.soc_window[1]
    for layer, edge in enumerate(edges):
        fast = model.add_flow(names.fast_flow(layer))
        model.add(moved - fast - edge * usable <= 0, name=f"fast_flow_{layer}")
