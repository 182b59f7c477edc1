"""The generation, limits and bids of one operating year, as the simulator takes them."""

import math
from collections.abc import Mapping

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.errors import excerpt, suggest
from sizer.formulation.coefficients import ceilings_mw
from sizer.network.output import available_ac_mw, available_mw
from sizer.network.prices import Prices
from sizer.network.tolled import tolled_share
from sizer.simulation.case import Case, refusal
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.runner import NOTHING, Equipment
from sizer.simulation.kernel.samples import Record
from sizer.simulation.kernel.setup import Plan, Plant
from sizer.simulation.kernel.synthetic_records import minutes_of
from sizer.site.contract_rules import is_firm

_BRIGHTEST = 1.2


def plan_of(case: Case, year: int, bids_mw: Floats | list[float]) -> Plan:
    """A year's plan, with all generation but `pv`. Only `threshold` curtails at negative prices."""
    inputs, site = case.inputs, case.site
    rows = np.zeros((inputs.axis.steps, setup.END_MWH + 1))
    others = {s: mw for s, mw in case.sizes.items() if s != "inverter_mw"}
    rows[:, setup.OTHER_MW] = available_ac_mw(inputs, others, year) if _has_others(case) else 0
    for side, column in (("export", setup.EXPORT_MW), ("import", setup.IMPORT_MW)):
        limit_mw = ceilings_mw(inputs, year).get(f"{side}_limit", np.inf)
        rating_mw = site.grid.ratings_mw(case.sizes)[side] - _firm_mw(case, year, side)
        rows[:, column] = np.minimum(rating_mw, limit_mw)
    rows[:, setup.SELLS] = 1
    if case.controller == "threshold":
        rows[:, setup.PRICE] = Prices(inputs, year).day_ahead
        rows[:, setup.SELLS] = rows[:, setup.PRICE] >= inputs.series("grid.export_tariff_per_mwh")
        block_h = max((product.block_h for product in site.markets.reserves.values()), default=1)
        rows[:, setup.STARTS_BLOCK] = np.diff(inputs.axis.blocks(block_h), prepend=-1) != 0
    bids = np.broadcast_to(bids_mw, (len(rows), np.shape(bids_mw)[-1]))
    return Plan(rows, np.array(bids, float, order="C"), 60 * inputs.axis.step_minutes)


def _firm_mw(case: Case, year: int, side: str) -> Amount:
    """What is kept free on the connection for the part of the battery that is not simulated."""
    site = case.site
    assert site.battery is not None
    share = 0.0
    if any(is_firm(site, toll) for toll in site.tolls):
        share = tolled_share(site, case.inputs.dates, year)
    if side == "export":
        share += site.untraded_share * site.in_year(site.battery.availability, year)
    return share * case.sizes["battery_mw"]


def _has_others(case: Case) -> bool:
    return bool(set(case.site.generators) - {"pv"})


def pv_of(case: Case, year: int, is_smooth: bool = False) -> Record:
    """DC power of the field `pv`: as recorded, or else minutes made from its profile."""
    site, inputs = case.site, case.inputs
    if not (site.pv and case.sizes.get("pv_mw")):
        return NOTHING
    if case.pv:
        factor = site.in_year(site.pv.availability, year)
        factor *= site.finance.calendar.share(site.pv.term, year)
        factor *= (1 - site.pv.degradation_per_year) ** (year - 1)
        factor *= case.sizes["pv_mw"] * (1 + site.pv.weather_drift_per_year) ** (year - 1)
        return Record(case.pv.record.values.astype(float) * factor, case.pv.record.step_s)
    coarse = Record(available_mw(inputs, case.sizes, "pv", year), 60 * inputs.axis.step_minutes)
    noise = site.simulation.pv_variability
    # The baseline of existing PV has no minutes, so the plant that it is compared with has none.
    is_smooth = is_smooth or (case.controller == "threshold" and site.pv.existing)
    if is_smooth or not (noise.minute_sigma or noise.hour_sigma):
        return coarse
    random = np.random.default_rng([site.simulation.seed, year])
    swings = noise.minute_sigma, noise.minute_correlation, noise.diffuse_share
    minutes = minutes_of(coarse, random, noise.hour_sigma * (year > 1), *swings)
    most_mw = max(_BRIGHTEST * case.sizes["pv_mw"], float(coarse.values.max()))
    return Record(np.minimum(minutes.values, most_mw, out=minutes.values), minutes.step_s)


def firming_target(case: Case, equipment: Equipment, pv_mw: Record) -> Record:
    """The mean, over each interval, of what the field could export."""
    plant, firming = equipment.plant, case.site.simulation.firming
    ac_mw = pv_mw.values * plant.inverter_efficiency
    load = np.linspace(0, plant.inverter_mw, len(equipment.inverter_curve))
    ac_mw = ac_mw * np.interp(ac_mw, load, equipment.inverter_curve)
    most_mw = min(plant.inverter_mw, case.site.grid.ratings_mw(case.sizes)["export"])
    exportable = Record(np.minimum(ac_mw, most_mw), pv_mw.step_s)
    start_s = case.pv.start if case.pv else int(case.inputs.axis.start.timestamp())
    delay = firming.forecast == "persistence"
    return exportable.block_means(60 * firming.interval_minutes, delay, start_s)


def replayed(case: Case, year: int) -> tuple[Plan, Record]:
    """A result's schedule and bids, and the PV that it uses if the battery shares its inverter."""
    assert case.result is not None
    site, r = case.site, case.result.sel(year=year)
    plan = plan_of(case, year, r.reserve_mw.transpose("time", "product").to_numpy().clip(min=0))
    battery_mw, pv_mw = (r.discharge_mw - r.charge_mw).to_numpy(), NOTHING
    own_mw = battery_mw
    if site.is_dc_coupled:
        dc_mw = (r.generation_mw.sel(asset="pv") if "generation_mw" in r else r.pv_mw).to_numpy()
        pv_mw, net_mw, efficiency = (
            Record(dc_mw, plan.step_s),
            dc_mw + battery_mw,
            site.efficiencies(year).ac_share("pv"),
        )
        own_mw = np.where(net_mw > 0, net_mw * efficiency, net_mw / efficiency)
    for name, sign in (("demand_mw", 1), ("unserved_mw", -1), ("flexible_load_mw", 1)):
        plan.rows[:, setup.LOAD_MW] += sign * r[name].to_numpy() if name in r else 0
    supplied_mw = r.grid_mw.to_numpy() + plan.rows[:, setup.LOAD_MW]
    plan.rows[:, setup.OTHER_MW] = np.maximum(supplied_mw - own_mw, 0)
    plan.rows[:, setup.BATTERY_MW], plan.rows[:, setup.END_MWH] = battery_mw, r.soc_mwh
    return plan, pv_mw


def steady_bids(case: Case, plant: Plant) -> tuple[dict[str, float], list[str]]:
    """The bids to hold all the time, and a warning if the rules do not allow them."""
    site, given = case.site, case.site.simulation.bids_mw
    products = site.markets.reserves
    if case.controller == "firming":
        return {}, []
    if not products:
        problem = f"is empty, and `{case.controller}` runs reserves. Add one, such as `fcr`."
        raise refusal(site, "markets.reserves", problem)
    for name in set(given or ()) - set(products):
        problem = f"{excerpt(name)} is not one of `markets.reserves`. {suggest(name, products)}"
        raise refusal(site, "simulation.bids_mw", problem)
    if given is not None:
        caps = [
            p.max_mw / given[n]
            for n, p in products.items()
            if p.max_mw is not None and given.get(n)
        ]
        allowed = min([_allowed_factor(case, plant, given), *caps])
        warning = (
            f"The rules allow only {allowed:.0%} of these bids on this battery and connection."
        )
        return dict(given), [warning] * (allowed < 1 - 1e-9)
    equal_mw = _allowed_factor(case, plant, dict.fromkeys(products, 1.0))
    if equal_mw == 0:
        problem = (
            "the rules allow no bid, as the connection has no room one way. Check `import_mw`."
        )
        raise refusal(site, "markets.reserves", problem)
    bids = {
        n: equal_mw if p.max_mw is None else min(equal_mw, p.max_mw) for n, p in products.items()
    }
    for name, product in site.markets.whole_bid_products.items():
        step_mw = product.bid_step_mw
        whole_mw = step_mw * math.floor(bids[name] / step_mw + 1e-9) if step_mw else bids[name]
        bids[name] = whole_mw * (whole_mw >= product.min_bid_mw)
    return bids, []


def _allowed_factor(case: Case, plant: Plant, bids_mw: Mapping[str, float]) -> float:
    """The multiple of some bids that just fits the power, the energy and the connection."""
    site = case.site
    through = site.efficiencies(site.simulation.year).battery_inverter
    up, down, up_h, down_h = (
        sum(getattr(site.markets.reserves[name], rule) * mw for name, mw in bids_mw.items())
        for rule in ("power_up", "power_down", "energy_up_h", "energy_down_h")
    )
    rows = plan_of(case, site.simulation.year, []).rows
    grid = {"export": rows[:, setup.EXPORT_MW].min(), "import": rows[:, setup.IMPORT_MW].min()}
    inverter = plant.inverter_mw if site.is_dc_coupled else np.inf
    cells_mwh = (
        up_h / (plant.discharge_efficiency * through) + down_h * plant.charge_efficiency * through
    )
    qualifying_mwh = [site.markets.reserves[n].qualifying_h * mw for n, mw in bids_mw.items()]
    needs = (
        (up, min(plant.power_mw * through, grid["export"], inverter)),
        (down, min(plant.power_mw / through, grid["import"], inverter)),
        (max([cells_mwh, *qualifying_mwh]), plant.capacity_mwh * (plant.soc_max - plant.soc_min)),
    )
    return float(min((room / need for need, room in needs if need), default=np.inf))
