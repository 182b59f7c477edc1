"""A site's battery, reserves and controller in the simulator's terms."""

from collections.abc import Mapping, Sequence

import numpy as np

from sizer.arrays import Floats
from sizer.inputs.activation import droops
from sizer.network.assumptions import TEMPERATURE, ageing_model
from sizer.network.tolled import least_tolled_share
from sizer.simulation.case import Case, refusal
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.droop import Droop
from sizer.simulation.kernel.runner import Equipment
from sizer.simulation.kernel.setup import Control, Plant, pvwatts_curve
from sizer.site import Site

_CONTROLLERS = {
    "frequency": setup.STEADY,
    "firming": setup.NETTED,
    "fcr_first": setup.FCR_FIRST,
    "netted": setup.NETTED,
    "threshold": setup.THRESHOLD,
    "replay": setup.REPLAY,
}
_DEAF = Droop(np.inf, 0.0, 1.0)
_HOURS_PER_MONTH = 730


def equipment_of(
    case: Case, products: Sequence[str], step_s: int, soh: float, is_steady: bool = False
) -> Equipment:
    """The plant at a state of health. If steady, the frequency calls none of the products."""
    site, settings = case.site, case.site.simulation
    plant, correction = plant_of(case, soh, settings.year), settings.soc_correction
    is_continental = any(site.markets.reserves[name].rule == "fcr" for name in products)
    corrects = is_continental and case.controller != "replay" and not is_steady
    keys = ("charge_from", "charge_to", "discharge_from", "discharge_to")
    levels = [getattr(correction, key) for key in keys]
    control = Control(
        _CONTROLLERS[case.controller],
        settings.energy_management,
        correction.c_rate * plant.capacity_mwh * corrects,
        *np.interp(levels, (0, 1), site.soc_window),
    )
    return Equipment(
        plant,
        Control(control.controller, control.manages_energy, *map(float, control[2:])),
        step_s,
        _products(site, products, {} if is_steady else droops(site)),
        np.ones(1) if is_steady else _battery_curve(site),
        pvwatts_curve() if case.pv and _inverter_has_curve(site) else np.ones(1),
        ageing_model(site),
        case.inputs.series(TEMPERATURE, settings.year),
    )


def plant_of(case: Case, soh: float, year: int) -> Plant:
    """The simulator's plant, with only the power that is in service and the owner's to trade."""
    site, battery, sizes = case.site, case.site.battery, case.sizes
    assert battery is not None
    soc_min, soc_max = site.soc_window
    efficiencies = site.efficiencies(year)
    tolled = least_tolled_share(site, case.inputs.dates, year)
    owned = site.in_year(battery.availability, year) * (1 - tolled)
    if not owned:
        problem = "all of the battery is under a toll then, so the owner runs none of it."
        raise refusal(site, f"year {year}", problem)
    return Plant(
        float(sizes["battery_mw"] * owned * (1 - site.untraded_share)),
        float(sizes["battery_mwh"] * owned * soh),
        float(soc_min),
        float(soc_max),
        efficiencies.charge,
        efficiencies.discharge,
        1 - (1 - battery.self_discharge_per_month) ** (1 / _HOURS_PER_MONTH),
        site.is_dc_coupled,
        float(site.inverter_in_service_mw(sizes, year)),
        efficiencies.ac_share("pv"),
    )


def _products(site: Site, names: Sequence[str], called: Mapping[str, Droop]) -> Floats:
    """The products' table. One that the frequency does not call gives its activation steadily."""
    rows = []
    for name in names:
        rule = site.markets.reserves[name]
        net = (rule.activation_up - rule.activation_down) / rule.acceptance
        held = rule.power_up, rule.power_down, rule.energy_up_h, rule.energy_down_h
        steady, is_nordic = net * (name not in called), name in called and rule.rule != "fcr"
        rows.append([*called.get(name, _DEAF), steady, rule.acceptance, *held, is_nordic])
    return np.array(rows, float).reshape(len(names), setup.IS_NORDIC + 1)


def _battery_curve(site: Site) -> Floats:
    given = site.simulation.part_load
    if isinstance(given, bool):
        return pvwatts_curve() if given else np.ones(1)
    loads, factors = zip(*sorted(given.items()), strict=True)
    return np.interp(np.linspace(0, 1, 101), loads, factors)


def _inverter_has_curve(site: Site) -> bool:
    """Whether to apply the part-load curve, which a profile in longer steps has already."""
    assert site.pv is not None
    is_modelled = getattr(site.simulation.pv_profile or site.pv.profile, "array", None) is not None
    return is_modelled if site.pv.inverter.part_load is None else site.pv.inverter.part_load
