"""Whole units against brute force, and against the time of continuous sizes. Takes some minutes.

python scripts/enumerate_units.py [germany-ac's site.yaml]
"""

import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

import sizer
from sizer.formulation.formulator import Formulator
from sizer.formulation.template import template
from sizer.inputs import read_inputs
from sizer.network.assumptions import first_assumptions
from sizer.solve.benders.designs import closest
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.benders.evaluate import Evaluator, Job
from sizer.solve.monitor import Monitor

SITE = Path(__file__).parents[2] / "shared/cases/germany-ac/site.yaml"
CAPEX, LAND_HA, PV_HA_PER_MW, BATTERY_HA_PER_MWH = 75e6, 160, 2.5, 0.01
LIMITS = {
    "limits": {"capex": CAPEX, "land_ha": LAND_HA},
    "pv.land_ha_per_mw": PV_HA_PER_MW,
    "battery.land_ha_per_mwh": BATTERY_HA_PER_MWH,
}
UNITS = {
    "pv.capacity_mw.step": 20,
    "pv.inverter.capacity_mw": {"step": 20},
    "battery.power_mw.step": 20,
    "battery.energy_mwh.step": 40,
}
SIZES = ("pv_mw", "inverter_mw", "battery_mw", "battery_mwh")


def timed(site: Path, overrides: dict) -> tuple[sizer.Result, float]:
    template._recent.clear()
    started = time.perf_counter()
    return sizer.optimise(site, overrides=overrides), time.perf_counter() - started


def designs(site: sizer.Site) -> list[tuple[int, ...]]:
    """All that keep the limits, less those with a converter and no cells or the reverse."""
    pv, battery = site.pv, site.battery
    prices = pv.capex_per_mw, pv.inverter.capex_per_mw, battery.capex_per_mw, battery.capex_per_mwh
    ranges = range(0, 401, 20), range(0, 401, 20), range(0, 201, 20), range(0, 801, 40)
    return [
        (dc, ac, power, energy)
        for dc, ac, power, energy in product(*ranges)
        if ac <= dc <= 4 * ac
        and bool(power) == bool(energy)
        and np.dot(prices, (dc, ac, power, energy)) <= CAPEX
        and PV_HA_PER_MW * dc + BATTERY_HA_PER_MWH * energy <= LAND_HA
    ]


def enumerated(path: Path) -> dict[tuple[int, ...], float]:
    """The NPV of the linear dispatch of each design, with no limit, unit or cut involved."""
    inputs = read_inputs(sizer.load_site(path))
    problem = Formulator(inputs).problem(inputs, first_assumptions(inputs))
    allowed = designs(inputs.site)
    held = (problem.limited({s: (v, v) for s, v in zip(SIZES, d, strict=True)}) for d in allowed)
    xs = [closest(own.design, own.design.low) for own in held]
    evaluator, npvs = Evaluator(Dispatcher(monitor := Monitor()), monitor), {}
    for sizes, x in zip(allowed, xs, strict=True):
        years = evaluator.solve([Job(block, block.mapping @ x) for block in problem.blocks], 1e-5)
        dispatch = sum(year.job.block.weight * year.dispatch.cost for year in years)
        npvs[sizes] = -(problem.constant + problem.design.cost @ x + dispatch)
    return npvs


def main() -> None:
    site = Path(sys.argv[1]) if len(sys.argv) > 1 else SITE
    _, plain_s = timed(site, {})
    free, free_s = timed(site, LIMITS)
    whole, whole_s = timed(site, LIMITS | UNITS)
    print(f"continuous: {plain_s:.0f} s; under the limits: {free_s:.0f} s, NPV {free.npv:,.0f}")
    chosen = tuple(whole.capacity[size] for size in SIZES)
    print(f"whole units: {chosen}, NPV {whole.npv:,.0f}, gap {whole.summary['gap']:.4%}")
    print(f"{whole_s:.0f} s, {whole_s / min(plain_s, free_s):.2f} times the quicker continuous run")
    npvs = enumerated(site)
    ranked = sorted(npvs, key=npvs.get, reverse=True)
    print(f"best of {len(npvs)} designs:", *(f"{d}: {npvs[d]:,.0f}" for d in ranked[:3]))
    sys.exit(ranked[0] != chosen or whole_s > 4 * min(plain_s, free_s))


if __name__ == "__main__":
    main()
