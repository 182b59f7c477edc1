"""For each feature, small sites on which its costs are paid and its rows bind."""

import numpy as np

import sizer
from sites import plain_site, weather, write_csv
from sizer.inputs import read_inputs
from sizer.lifetime.project import best_project
from sizer.results.checks import check
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

HOURS = 72


def base_site(folder, seed=3):
    """A hybrid plant of fixed sizes that is too large for its connection, and its series."""
    random, columns = np.random.default_rng(seed), weather(seed, HOURS)
    columns["intraday"] = columns["price"] + random.normal(0, 25, HOURS)
    columns["limit"] = np.where(random.random(HOURS) < 0.3, 3.0, 30.0)
    columns["demand"] = random.uniform(1, 4.8, HOURS)
    s = write_csv(folder / f"synthetic-{seed}.csv", **columns)
    battery = {"power_mw": 8, "energy_mwh": 12, "capex_per_mw": 5e4, "capex_per_mwh": 1e5}
    pv = {
        "capacity_mw": 14,
        "profile": s["pv"],
        "capex_per_mw": 1e5,
        "inverter": {"dc_ac_ratio": 2},
    }
    site = plain_site(
        s["price"],
        grid={"export_mw": 10, "import_mw": 5},
        wind={"capacity_mw": 14, "profile": s["wind"], "capex_per_mw": 4e5},
        pv=pv,
        battery=battery | {"ageing": {"model": "none"}},
        finance={"years": 2, "discount_rate": 0.06, "inflation": 0.02},
    )
    return site, s


def examples(s):
    """By the feature's class name: overrides of the base site. The first is the plainest."""

    def contract(name, kind, price, **keys):
        return {f"markets.contracts.{name}": {"type": kind, "price": price} | keys}

    def reserve(name, column, **keys):
        return {f"markets.reserves.{name}": {"price": s[column] | {"scale": 3}} | keys}

    dc, limit = {"battery.coupling": "dc"}, {"grid.export_limit_mw": s["limit"]}
    intraday = {"markets.intraday": {"price": s["intraday"], "fee_per_mwh": 2}}
    free = {"battery.power_mw": {"max": 60}, "battery.energy_mwh": {"max": 60}}
    free |= {"battery.capex_per_mw": 2e4, "battery.capex_per_mwh": 2e4}
    held = {"markets.held_back": {"price": 90, "share": 0.4, "energy_h": 1}}
    split = {"grid.sharing": "split", "grid.battery_export_mw": 3}
    nordic = (
        reserve("fcr_n", "n", max_mw=2) | reserve("fcr_d_up", "up") | reserve("fcr_d_down", "down")
    )
    two = contract("a", "premium", 25, assets=["wind"]) | contract("b", "premium", 6, assets=["pv"])
    options = {"south": {"profile": s["pv"]}, "dear": {"profile": s["pv"], "capex_per_mw": 1e4}}
    ratio = {"pv.capacity_mw": {"max": 30}, "pv.inverter.capex_per_mw": 1e4}
    load = {"load": {"demand_mw": s["demand"], "trend": {1: 0.9, 2: 1}}}
    weak = {"load": {"demand_mw": s["demand"] | {"scale": 4}, "unserved_cost_per_mwh": 400}}
    genset = {"genset": {"capacity_mw": {"max": 3}, "fuel_cost_per_mwh": 70, "capex_per_mw": 1e4}}
    table = [{"price": 40, "days": "weekdays", "hours": "7-19"}, {"price": 5}]
    ratchet = {"per_mw_month": 900, "hours": "6-20", "ratchet": 0.8}
    small = {"wind.capacity_mw": 1, "pv.capacity_mw": 3, "battery.energy_mwh": 2}

    def flexible(**keys):
        own = {"capacity_mw": {"max": 12}, "capex_per_mw": 5e4, "kwh_per_kg": 50}
        return {"flexible_loads.h2": own | {"value_per_kg": 4, "trend": {1: 1, 2: 1.1}} | keys}

    def per_mw(kind, price, **keys):
        return {"markets.contracts.deal": {"type": kind, "price_per_mw_year": price} | keys}

    def fee(*assets):
        return {"finance.revenue_shares.lease": {"share": 0.2, "assets": list(assets) or None}}

    duty = {"type": "peak_delivery", "mwh_per_day": 40, "shortfall_fee_per_mwh": 60}
    return {
        "ReturnGoal": [{"limits.min_irr": -0.4}],
        "Wakes": [{"wind.wake_loss": {5: 0.02, 20: 0.15}}],
        "VariableCost": [{"wind.variable_cost_per_mwh": 4, "pv.variable_cost_per_mwh": 2}],
        "Toll": [
            per_mw("toll", 9e4, share=0.4, years=1, firm_connection=True)
            | {"battery.variable_cost_per_mwh": 2},
            per_mw("toll", 9e5, firm_connection=False) | free | {"battery.duration_h": 1},
            per_mw("toll", 9e4, firm_connection=False) | {"grid.export_limit_mw": 5},
        ],
        "TolledCycling": [
            per_mw("toll", 9e4, share=0.4, years=1) | {"battery.variable_cost_per_mwh": 2},
        ],
        "RevenueShares": [
            fee(),
            fee("battery") | reserve("fcr", "n", max_mw=1),
            fee("battery") | dc | held,
            fee("wind") | two,
            fee("wind", "pv") | intraday,
            fee("battery") | {"wind.capacity_mw": 30},
        ],
        "Floor": [
            per_mw("floor", 5e4, upside_share=0.7),
            per_mw("floor", 5e4, upside_share=0.7) | intraday | reserve("fcr", "n", max_mw=1),
            per_mw("floor", 5e4, upside_share=0.7) | dc | {"battery.power_mw": 9},
        ],
        "Capacity": [
            per_mw("capacity", 5e4, derating={1: 0.3, 4: 0.7}),
            per_mw("capacity", 5e4, derating={1: 0.9}) | split,
        ],
        "PeakDelivery": [
            {"markets.contracts.duty": duty | {"mwh_per_day": 90}},
            {"markets.contracts.duty": duty | {"settled": "day", "peak": {"hours": "17-20"}}},
        ],
        "Demand": [load, weak, weak | {"load.unserved_cost_per_mwh": 20}],
        "FlexibleLoads": [
            flexible(max_kg_per_year=4e5),
            flexible(value_per_kg=0.5, min_mwh_per_year=6e4, shortfall_fee_per_kg=2),
        ],
        "LeastOfftake": [flexible(value_per_kg=0.5, min_kg_per_year=6e5)],
        "RenewableOnly": [
            flexible(renewable_only=True, value_per_kg=9) | {"wind.capacity_mw": 2},
            flexible(renewable_only=True, value_per_kg=9) | {"wind.capacity_mw": 2} | dc,
        ],
        "Genset": [weak | genset],
        "ExportPrice": [
            {"grid.export_price_per_mwh": table, "grid.export_price_trend": {1: 1, 2: 0.5}}
        ],
        "FixedCharge": [{"grid.fixed_charge_per_month": 100}],
        "SelfSupply": [
            load | small | {"limits.min_self_supply": 0.3},
            load
            | small
            | flexible()
            | {"limits.min_self_supply": 0.8, "wind.capacity_mw": {"max": 30}},
        ],
        "Sizes": [{}, free | dc | ratio, free | {"battery.power_mw": {"max": 2}}],
        "Generation": [
            {},
            {"pv.profile": None, "pv.options": options},
            ratio,
            ratio | {"pv.inverter.dc_ac_ratio": {"min": 1.5, "max": 2}},
            ratio | {"pv.inverter.dc_ac_ratio": {"min": 1, "max": 1.1}},
        ],
        "Connection": [{}],
        "DayAhead": [{}],
        "PriceOutlook": [
            {"markets.day_ahead.level": {1: 60, 2: 40}},
            intraday | {"markets.day_ahead.trend": {1: 1.2, 2: 0.7}},
            {"markets.day_ahead.cannibalisation": {"solar": 0.5, "wind": 0.1}},
        ],
        "Intraday": [
            intraday,
            intraday | {"markets.intraday.traded_by": "battery"},
            intraday | {"markets.intraday.traded_by": "battery"} | limit,
            intraday | {"battery": None},
            intraday | {"resolution_minutes": 30, "markets.day_ahead.price": 40},
        ],
        "Reserves": [
            reserve("fcr", "n"),
            reserve("fcr", "n", option="prequalified")
            | {"battery.energy_mwh": 2}
            | reserve("raise_6s", "up")
            | reserve("raise_60s", "down"),
            reserve("afrr_de_up", "up") | reserve("afrr_de_down", "down"),
            reserve("afrr_de_up", "up", energy_price=90, acceptance=0.8)
            | reserve("afrr_de_down", "down", same_bid_as="afrr_de_up"),
        ],
        "Headroom": [{}, nordic, nordic | intraday, nordic | intraday | dc],
        "Storage": [
            {"battery.variable_cost_per_mwh": 3, "battery.auxiliary_mw_per_mw": 0.01}
            | reserve("fcr_n", "n", max_mw=1),
            free | {"battery.duration_h": {"min": 5, "max": 6}},
            free | {"battery.duration_h": {"min": 0.1, "max": 0.5}},
            free | {"battery.duration_h": 6},
        ],
        "Warranty": [
            {"battery.max_cycles_per_year": 200},
            free | {"battery.max_cycles_per_day": 0.5},
        ],
        "MarketDepth": [
            {"markets.day_ahead.depth": {12: 0.9}},
            intraday | {"markets.intraday.depth": {9: 0.9}},
            reserve("fcr", "n", depth={3: 0.9}),
        ],
        "Baseload": [contract("base", "baseload", 60, mw=9, shortfall_fee_per_mwh=10)],
        "OutputContracts": [
            contract("cfd", "cfd", 90, share=0.5, indexed=False),
            contract("tod", "pay_as_produced", 70, share=0.1, metered_at="connection"),
            contract("eeg", "sliding_premium", 95, assets=["pv"], reference="annual", years=1)
            | {"markets.contracts.eeg.metered_at": "generator"},
            two | limit,
            two | limit | {"markets.contracts.b.price": 60, "wind.capacity_mw": 1},
            two | dc,
            contract("fit", "premium", 5, metered_at="connection")
            | load
            | small
            | {"grid.import_mw": 9, "pv.capacity_mw": 9},
        ],
        "HeldBack": [
            held,
            held | free,
            held | free | dc,
            held | free | split,
        ],
        "EnergyTariff": [
            {"grid.export_tariff_per_mwh": 3, "grid.import_tariff_per_mwh": 2},
            {"grid.import_tariff_per_mwh": table, "grid.tariff_trend": {1: 1, 2: 1.5}},
        ],
        "TimeLimits": [
            limit | {"grid.import_limit_mw": 1},
            limit | intraday | {"grid.import_limit_mw": 1},
        ],
        "Sharing": [split, split | intraday, {"grid.sharing": "generation_first"} | intraday],
        "Ramp": [
            {"grid.ramp_mw_per_min": 0.04},
            {"grid.ramp_mw_per_min": 0.04, "grid.ramp_penalty_per_mw": 5},
        ],
        "PeakTariff": [
            {"grid.export_tariff_per_mw_month": 900, "grid.import_tariff_per_mw_month": 60},
            load | small | {"grid.demand_charges": {"a": ratchet, "b": {"per_mw_year": 5000}}},
            load | small | {"grid.demand_charges.a": ratchet | {"ratchet": 1, "min_mw": 1}},
            load | {"grid.demand_charges.a": ratchet | {"per_mw_month": 20_000}},
            load
            | small
            | {
                "grid.demand_charges.c": {
                    "per_mw_month": 400,
                    "peaks": 100,
                    "one_peak_per_day": False,
                }
            }
            | {"resolution_minutes": 30, "grid.meter_interval_minutes": 60},
        ],
        "CapexLimit": [{"limits.capex": 9e6}],
        "LandLimit": [{"limits.land_ha": 30, "pv.land_ha_per_mw": 2}],
        "CapacityFactor": [
            {"limits.min_capacity_factor": 0.5},
            {"limits.min_capacity_factor": 0.9, "wind.capacity_mw": {"max": 60}},
        ],
    }


def checked_plant(site, overrides):
    """The optimum, once it has passed the run's own check."""
    inputs = read_inputs(sizer.load_site(site, overrides))
    plant = best_project(inputs, Settings("auto", None, 30), Monitor(), True).outcome.best
    check(plant)
    return plant
