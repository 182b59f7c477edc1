"""Seeded small sites with two to four features, and the laws that every optimum obeys."""

import re

import numpy as np

import sizer
from dated import moved
from sites import plain_site, weather, write_csv
from sizer.features.registry import require_possible
from sizer.inputs import read_inputs
from sizer.lifetime.project import best_project
from sizer.reporting.plant_diagram import plant_diagram
from sizer.results.result import summary_of
from sizer.site.load import site_data
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

HOURS, YEARS, RATE = 24, 4, 0.06
MONEY = (
    "capex_",
    "tariff",
    "fee_",
    "cost_per_mwh",
    "value_per_",
    ".per_mw_",
    "price_per_",
    "energy_price",
    "penalty_per_",
    "ptc.per_mwh",
    "removal.per_mw",
    "opex_per_",
)
# Shares of the NPV: for a proved optimum, and where sizes or wear prices are searched for.
PROVED, SEARCHED = 5e-4, 3e-3
ON_SITE = (
    "load", "weak grid", "self-supply", "electrolyser", "least offtake", "green boiler",
    "retail only", "off the grid", "hydrogen by the kg", "firm offtake",
)  # fmt: skip
WITHOUT_MARKET = ("feed-in tariff", "retail only", "off the grid")
# Features under which some designs are not allowed.
LIMITING = (
    "capex limit", "land limit", "self-supply", "least IRR", "capacity factor", "held back", "toll",
    "firm offtake", "dated toll",
)  # fmt: skip
# Pairs that the site file allows, but that leave no plant, or set the same key.
APART = [
    (
        ["self-supply", "capacity factor", "firm offtake"],
        ("capex limit", "land limit", "least IRR"),
    ),
    (["NPV per capex"], ("self-supply", "least offtake", "firm offtake", "capacity factor")),
    (WITHOUT_MARKET, ("depth", "trend", "price level", "cannibalisation", "captured share")),
    (WITHOUT_MARKET, ("money year", "spread", "yearly outlook")),
    (["retail only"], ("sized grid", "tariffs", "time of use", "holidays")),
]
# Features through which a further farm would help or hinder the rest of the plant.
SHARED = (
    "depth", "intraday", "ramp", "export peak", "import peak", "export limit", "tariffs",
    "capex limit", "land limit", "carried losses", "sized grid", "baseload", "time-of-day PPA",
    "market premium", "two premiums", "grid fixed cost", *ON_SITE, "time of use", "demand charges",
    "peak duty", "soft ramp", "toll", "floor", "capacity payment",
    "least IRR", "other costs", "lender", "NPV per capex", *WITHOUT_MARKET, "highest peaks",
    "least demand", "split grid", "capacity factor", "held back", "steepening table",
    "generation first", "import limit", "export price", "meter interval", "holidays",
    "shared site", "battery's intraday", "dated toll", "dated floor", "late connection",
    "limit table", "optimiser's fee",
)  # fmt: skip


def features(s):
    def contract(name, kind, price, **keys):
        return {f"markets.contracts.{name}": {"type": kind, "price": price} | keys}

    def spent(model, action):
        ending = {"soh": 0.9, "action": action}
        return {"battery.ageing": {"model": model}, "battery.end_of_life": ending}

    def flexible(name, **keys):
        return {f"flexible_loads.{name}": {"capacity_mw": {"max": 8}, "capex_per_mw": 2e5} | keys}

    def per_mw(kind, price, **keys):
        own = {"type": kind, "price_per_mw_year": price} | keys
        return {f"markets.contracts.{kind}": own, "battery.duration_h": {"min": 1}}

    load = {"load.demand_mw": s["demand"]}
    dated = {"finance.start": "2029-04-01"}
    national = {"reference": "annual", "market_profile": s["pv"], "years": 2}
    return {
        "DC coupling": {"battery.coupling": "dc"},
        "linear ageing": {"battery.ageing": {"model": "linear", "fade_per_year": 0.03}},
        "naumann": {"battery.ageing": {"model": "naumann"}},
        "replacement": spent("naumann", "replace"),
        "augmentation": spent("xu", "augment"),
        "retirement": spent("stroe", "retire"),
        "daily cap": {"battery.max_cycles_per_day": 1},
        "yearly cap": {"battery.max_cycles_per_year": 400},
        "losses": {"battery.self_discharge_per_month": 0.1, "battery.auxiliary_mw_per_mw": 0.01},
        "DC outages": {"battery.coupling": "dc", "pv.availability": 0.9},
        "availability": {"pv.availability": 0.9, "battery.availability": 0.95},
        "degradation": {"pv.degradation_per_year": 0.02, "wind.degradation_per_year": 0.01},
        "whole units": {"wind.capacity_mw.step": 3, "battery.energy_mwh.step": 4},
        "existing wind": {"wind": {"existing": True, "capacity_mw": 8, "profile": s["wind"]}},
        "fixed costs": {"battery.capex_fixed": 150_000, "pv.capex_fixed": 100_000},
        "grid fixed cost": {"grid.capex_fixed": 200_000},
        "FCR-N": {"markets.reserves.fcr_n": {"price": s["n"], "max_mw": 3}},
        "aFRR down": {"markets.reserves.afrr_down": {"price": s["down"], "max_mw": 3}},
        "whole bids": {"markets.reserves.fcr": {"price": s["up"], "whole_bids": True, "max_mw": 4}},
        "depth": {"markets.day_ahead.depth": {12: 0.6}},
        "trend": {"markets.day_ahead.trend": {1: 1.2, YEARS: 0.7}},
        "cannibalisation": {"markets.day_ahead.cannibalisation": {"solar": 0.6}},
        "intraday": {"markets.intraday": {"price": s["intraday"], "fee_per_mwh": 2, "max_mw": 4}},
        "PPA": contract("ppa", "pay_as_produced", 55, share=0.3),
        "CfD": contract("cfd", "cfd", 70, share=0.25, years=3),
        "premium": contract("premium", "premium", 30),
        "two premiums": contract("a", "premium", 25, assets=["wind"])
        | contract("b", "guarantees_of_origin", 6, assets=["pv"]),
        "time-of-day PPA": contract(
            "tod", "pay_as_produced", s["tod"], share=0.2, metered_at="connection"
        ),
        "market premium": contract("eeg", "sliding_premium", 75, share=0.25, **national),
        "baseload": contract("base", "baseload", 60, mw=2, shortfall_fee_per_mwh=10),
        "ramp": {"grid.ramp_mw_per_min": 0.06},
        "tariffs": {"grid.export_tariff_per_mwh": 3, "grid.import_tariff_per_mwh": 9},
        "export peak": {"grid.export_tariff_per_mw_month": 3000},
        "import peak": {"grid.import_tariff_per_mw_month": 3000},
        "export limit": {"grid.export_limit_mw": s["limit"]},
        "sized grid": {
            "grid.export_mw": {"max": 16},
            "grid.existing_mw": 6,
            "grid.capex_per_mw": 9e4,
        },
        "capex limit": {"limits.capex": 5e6},
        "land limit": {"limits.land_ha": 12, "pv.land_ha_per_mw": 2},
        "carried losses": {"finance.tax_losses": "carry_forward", "finance.depreciation_years": 2},
        "late purchases": {"pv.inverter.life_years": 3, "finance.construction_years": 2},
        "toll": per_mw("toll", 9e4, share=0.4, years=2),
        "floor": per_mw("floor", 6e4, upside_share=0.8),
        "capacity payment": per_mw("capacity", 4e4, derating={1: 0.1, 2: 0.3, 4: 0.5}),
        "peak duty": {
            "markets.contracts.duty": {
                "type": "peak_delivery",
                "mwh_per_day": 20,
                "shortfall_fee_per_mwh": 70,
            }
        },
        "soft ramp": {"grid.ramp_mw_per_min": 0.03, "grid.ramp_penalty_per_mw": 12},
        "running costs": {"wind.variable_cost_per_mwh": 4, "pv.variable_cost_per_mwh": 2},
        "wakes": {"wind.wake_loss": {5: 0.02, 20: 0.15}},
        "British DR": {
            f"markets.reserves.dr_{n}": {"price": s[c], "max_mw": 3}
            for n, c in (("low", "up"), ("high", "down"))
        },
        "ERCOT": {
            f"markets.reserves.{n}": {"price": s[c], "max_mw": 3}
            for n, c in (("rrs", "up"), ("ecrs", "n"))
        },
        "FCAS": {
            f"markets.reserves.raise_{n}": {"price": s[c], "max_mw": 3}
            for n, c in (("6s", "up"), ("60s", "n"))
        },
        "prequalified": {
            "markets.reserves.fcr": {"price": s["up"], "option": "prequalified", "max_mw": 4}
        },
        "two hours": {
            "markets.reserves.fcr_n": {"price": s["n"], "option": "two_hours", "max_mw": 3}
        },
        "load": load | {"load.trend": {1: 1, YEARS: 1.2}},
        "weak grid": load
        | {"load.unserved_cost_per_mwh": 600, "grid.import_mw": 2}
        | {"genset": {"capacity_mw": {"max": 6}, "fuel_cost_per_mwh": 180, "capex_per_mw": 1e5}},
        "self-supply": load | {"limits.min_self_supply": 0.4},
        "electrolyser": flexible("h2", value_per_mwh=90, max_mwh_per_year=20_000),
        "least offtake": flexible("heat", min_mwh_per_year=9000, shortfall_fee_per_mwh=120),
        "firm offtake": flexible("dryer", min_mwh_per_year=6000, value_per_mwh=60),
        "green boiler": flexible("steam", value_per_mwh=110, renewable_only=True),
        "time of use": {
            "grid.import_tariff_per_mwh": [{"price": 40, "hours": "7-19"}, {"price": 5}]
        },
        "demand charges": {
            "grid.demand_charges.day": {"per_mw_month": 2000, "hours": "6-20", "ratchet": 0.8},
            "grid.demand_charges.year": {"per_mw_year": 20_000},
        },
        "large LFP": {"battery.ageing": {"model": "large_lfp"}},
        "large NMC": {"battery.ageing": {"model": "large_nmc"}},
        "MACRS and a credit": {
            "finance.depreciation": "macrs_5",
            "finance.incentives.itc": {"type": "investment_credit", "share": 0.3},
        },
        "grant": {
            "finance.depreciation": {"declining_balance": 0.4},
            "finance.incentives.aid": {"type": "grant", "share": 0.2},
        },
        "production credit": {
            "finance.incentives.ptc": {"type": "production_credit", "per_mwh": 20, "years": 3}
        },
        "other costs": {
            "finance.other_costs.removal": {"per_mw": 3e4, "in_years": ["last"]},
            "finance.other_costs.lease": {"amount": 5e4, "in_years": [1, 3]},
        },
        "lender": {
            "pv.uncertainty": {"long_term": 0.05, "yearly": 0.04},
            "finance.debt": {"interest_rate": 0.05, "years": 3, "gearing": 0.9, "dscr": 1.2}
            | {"merchant_dscr": 1.8, "case": "p90_ten_year", "reserve_months": 6},
        },
        "NPV per capex": {"finance.objective": "npv_per_capex"},
        "feed-in tariff": {
            "markets.day_ahead": None,
            "grid.import_mw": 0,
            "grid.export_price_per_mwh": s["tod"],
        },
        "retail only": load
        | {"markets.day_ahead": None, "grid.export_mw": 0, "grid.import_tariff_per_mwh": s["tod"]},
        "highest peaks": {
            "grid.demand_charges.top": {
                "per_mw_month": 2500,
                "peaks": 60,
                "one_peak_per_day": False,
            }
        },
        "least demand": {"grid.demand_charges.least": {"per_mw_month": 2500, "min_mw": 2}},
        "split grid": {"grid.sharing": "split", "grid.battery_export_mw": 3},
        "capacity factor": {"limits.min_capacity_factor": 0.3},
        "held back": {"markets.held_back": {"price": 25, "share": 0.3, "energy_h": 0.5}},
        "steepening table": {
            "markets.contracts.steep": {"type": "capacity", "price_per_mw_year": 9e4}
            | {"derating": {1: 0.05, 2: 0.1, 3: 0.8}}
        },
        "off the grid": load
        | {"markets.day_ahead": None, "grid.export_mw": 0, "grid.import_mw": 0}
        | {"load.unserved_cost_per_mwh": 400},
        "hydrogen by the kg": flexible("gas", kwh_per_kg=52, value_per_kg=5),
        "export price": {"grid.export_price_per_mwh": 45},
        "import limit": {"grid.import_limit_mw": s["limit"]},
        "generation first": {
            "grid.sharing": "generation_first",
            "wind.capacity_mw": 9,
            "pv.capacity_mw": 6,
            "pv.inverter.dc_ac_ratio": 1.2,
        },
        "meter interval": {
            "resolution_minutes": 30,
            "grid.meter_interval_minutes": 60,
            "grid.demand_charges.hourly": {"per_mw_month": 2500},
        },
        "holidays": {
            "location.holidays": ["06-01"],
            "grid.import_tariff_per_mwh": [{"price": 40, "days": "weekdays"}, {"price": 5}],
        },
        "standing charge": {"grid.fixed_charge_per_month": 900, "grid.tariff_trend": {1: 1.3}},
        "second farm": {
            "wind_farms.hill": {"capacity_mw": {"max": 6}, "capex_per_mw": 3e5, "profile": s["pv"]}
        },
        "second field": {
            "pv_fields.roof": {"capacity_mw": {"max": 5}, "capex_per_mw": 2e5, "profile": s["pv"]}
            | {"inverter": {"dc_ac_ratio": 1.1}}
        },
        "existing battery": {
            "battery": {"existing": True, "power_mw": 3, "energy_mwh": 6, "age_years": 4}
        },
        "shared site": {"battery.colocation_saving": {"capex_share": 0.15, "opex_share": 0.1}},
        "warranty table": {
            "battery.ageing": {"model": "warranty", "table": {1: {10: 0.2}, 2: {10: 0.3}}}
        },
        "cells by age": {
            "battery.end_of_life": {"years": 2, "action": "replace"},
            "battery.cost_decline_per_year": 0.4,
        },
        "captured share": {"markets.day_ahead.captured_share": 0.9},
        "battery's intraday": {
            "markets.intraday": {"price": s["intraday"], "traded_by": "battery"}
        },
        "reserve depth": {
            "markets.reserves.fcr_d_up": {"price": s["up"], "depth": {4: 0.5}, "acceptance": 0.8}
        },
        "balancing energy": {
            "markets.reserves.afrr_up": {"price": s["up"], "energy_price": 140, "max_share": 0.4}
        },
        "price level": {"markets.day_ahead.level": {1: 60, YEARS: 45}},
        "least IRR": {"limits.min_irr": 0.2},
        "salvage": {"finance.salvage": True, "wind.life_years": 5},
        "yearly outlook": dated
        | {"markets.day_ahead.level": {2029: 70, 2032: 50}, "finance.inflation": 0.02},
        "money year": dated | {"markets.day_ahead.money_year": 2025, "finance.inflation": 0.03},
        "spread": {
            "markets.day_ahead.spread": {1: 1, YEARS: 1.6},
            "markets.reserves.fcr_d_down": {"price": s["down"], "max_mw": 3, "spread": {1: 0.4}},
        },
        "dated PPA": dated
        | contract("dated", "pay_as_produced", 70, share=0.15, until="2031-06-30")
        | {"markets.contracts.dated.from": "2029-10-01"},
        "dated toll": dated | per_mw("toll", 9e4, share=0.5, until="2030-12-31"),
        "dated floor": dated | per_mw("floor", 7e4, upside_share=0.9, until="2031-09-30"),
        "park that stops": dated
        | {"wind": {"existing": True, "capacity_mw": 9, "profile": s["wind"]}}
        | {"wind.until": "2031-10-31"},
        "vendor's offer": {
            "battery.charge_efficiency": {1: 0.96, YEARS: 0.9},
            "battery.discharge_efficiency": {1: 0.95, YEARS: 0.92},
            "battery.availability": {1: 0.99, YEARS: 0.9},
            "battery.opex_per_mwh_year": {1: 1000, YEARS: 4000},
        },
        "ageing inverter": {"pv.inverter.efficiency": {1: 0.98, YEARS: 0.93}},
        "stated augmentation": {
            "battery.ageing": {"model": "naumann"},
            "battery.end_of_life": {"in_years": [2], "action": "augment"},
        },
        "optimiser's fee": {
            "finance.revenue_shares.optimiser": {"share": 0.1, "assets": ["battery"]}
        },
        "land lease": {"finance.revenue_shares.lease": {"share": {1: 0.03, YEARS: 0.06}}},
        "late connection": {"grid.export_limit_mw": {1: 2, 3: 10}},
        "limit table": {
            "grid.export_limit_mw": [{"hours": "10-16", "mw": {1: 3, YEARS: 6}}],
            "grid.import_limit_mw": [{"hours": "17-20", "mw": 1}],
        },
    }


def mix(folder, seed, names=None):
    """The plain site, and the keys of each feature. Without `names` the seed draws them."""
    random, columns = np.random.default_rng(seed), weather(seed, HOURS)
    columns["price"] -= random.uniform(0, 25)
    columns["intraday"] = columns["price"] + random.normal(0, 10, HOURS)
    columns["tod"] = np.where(np.arange(HOURS) >= 17, 130.0, 35.0)
    columns["limit"] = np.where(random.random(HOURS) < 0.3, 3.0, 30.0)
    columns["demand"] = np.random.default_rng([seed, 1]).uniform(1, 5, HOURS)
    s, cost = write_csv(folder / f"synthetic-{seed}.csv", **columns), random.uniform(0.6, 1.3, 4)
    site = plain_site(
        s["price"],
        wind={"capacity_mw": {"max": 18}, "profile": s["wind"], "capex_per_mw": 4e5 * cost[0]},
        pv={
            "capacity_mw": {"max": 18},
            "profile": s["pv"],
            "capex_per_mw": 1.5e5 * cost[1],
            "inverter": {"dc_ac_ratio": {"min": 1, "max": 2}, "capex_per_mw": 2e4},
        },
        battery={
            "power_mw": {"max": 12},
            "energy_mwh": {"max": 40},
            "capex_per_mw": 5e4 * cost[2],
            "capex_per_mwh": 1e5 * cost[3],
            "ageing": {"model": "none"},
        },
        finance={"years": YEARS, "discount_rate": RATE, "tax_rate": 0.2, "tax_losses": "offset"},
    )
    known = features(s)
    # Each feature has its turn, so that none is missed by chance.
    others = list(known)
    first = others.pop(seed % len(others))
    while not names:
        drawn = [first, *random.choice(others, random.integers(1, 4), replace=False).tolist()]
        if _go_together(site, _in_order(known, drawn)):
            names = drawn
    return site, _in_order(known, names)


def _in_order(known, names):
    """Those that replace a whole section go first, if others add to it, or else last."""
    place = {"existing battery": -1, "existing wind": 1, "park that stops": 1}
    return {name: known[name] for name in sorted(names, key=lambda name: place.get(name, 0))}


def _go_together(site, chosen):
    """False if they are refused by name, or are kept `APART`."""
    if any(set(chosen) & set(some) and set(chosen) & set(others) for some, others in APART):
        return False
    try:
        require_possible(read_inputs(loaded(site, *chosen.values())))
    except sizer.InputError:
        return False
    return True


def loaded(site, *changes):
    return sizer.load_site(site, [pair for keys in changes for pair in keys.items()])


def solved(site, *changes):
    """The summary, without the shadow prices and break-even cost that take most of the time."""
    inputs = read_inputs(loaded(site, *changes))
    project = best_project(inputs, Settings("auto", None, 30), Monitor(), True)
    return summary_of(project, [])


def broken_pictures(folder, seed, names=None):
    """What is wrong with a mix's diagram, or with its map of other batteries."""
    plain, own = mix(folder, seed, names)
    site = loaded(plain, *own.values())
    result, broken = sizer.optimise(site), []
    sizer.report(result, folder / "report.html")
    for diagram in plant_diagram(result.dataset):
        flows = [own.given_mwh - own.taken_mwh for own in (*diagram.left, *diagram.right)]
        broken += ["the diagram does not balance"] * (abs(sum(flows)) > 1e-6 * max(flows) + 1e-3)
    if "npv_map" in result.dataset:
        cells = result.dataset.npv_map.to_series().dropna()
        for (power_mw, energy_mwh), estimate in cells.iloc[[0, -1]].items():
            battery = {"battery.power_mw": power_mw, "battery.energy_mwh": energy_mwh}
            # The map shows the NPV of a battery whether or not it keeps a least IRR.
            true = solved(site, result.summary["sizes"] | battery, {"limits.min_irr": None})["npv"]
            if abs(estimate - true) > 0.2 * abs(true - result.npv) + SEARCHED * abs(result.npv):
                broken.append(f"the map has {estimate:,.0f} for {true:,.0f} at {battery}")
    return list(own), broken


def rescaled(site, money, power):
    """Every sum of money and every MW multiplied."""

    def walk(node, path):
        key = ".".join(path)
        if isinstance(node, dict) and "file" not in node:
            if path[-1:] in (["depth"], ["wake_loss"]):
                return {power * mw: factor for mw, factor in node.items()}
            return {name: walk(own, [*path, str(name)]) for name, own in node.items()}
        if isinstance(node, tuple) and isinstance(node[0], dict):
            return [walk(row, path) for row in node]
        size = re.sub(r"\.(min|max|step|\d+)$", "", key)
        if key.endswith(("capex_fixed", "limits.capex", ".amount", "fixed_charge_per_month")):
            factor = money * power
        elif key.endswith((".days", ".hours", ".in_years", "_share")) or "_trend" in key:
            factor = 1
        elif ".level." in key or key.endswith(".price") or any(word in key for word in MONEY):
            factor = money
        else:
            is_power = size.endswith(
                (
                    "_mw",
                    ".mw",
                    "_mwh",
                    "mw_per_min",
                    "limits.land_ha",
                    "mwh_per_year",
                    "mwh_per_day",
                )
            )
            factor = power if is_power and "_per_mw" not in key else 1
        if factor == 1 or node is None:
            return node
        return node | {"scale": factor} if isinstance(node, dict) else node * factor

    return walk(site_data(site), [])


def broken_laws(folder, seed, names=None):
    """The names of the features, and what went wrong."""
    plain, own = mix(folder, seed, names)
    site = loaded(plain, *own.values())
    best, random, broken = solved(site), np.random.default_rng(seed), []
    npv, is_by_ratio = best["npv"], "NPV per capex" in own

    def require(law, found, least, most, *others):
        is_searched = any(
            s["proof"]["searched"] or (s["gap"] or 0) > PROVED for s in (best, *others)
        )
        error = (SEARCHED if is_searched else PROVED) * max(abs(s["npv"]) for s in (best, *others))
        if not least - error - 1 <= found <= most + error + 1:
            broken.append(f"{law}: {found:,.0f} is not within {least:,.0f} to {most:,.0f}")

    if not best["converged"]:
        broken.append("it did not converge")
    if best["built"]:
        again = solved(site, best["sizes"])
        require("its own sizes", again["npv"], npv, npv, again)
    # No wind or PV is built at a loss just to earn the battery's saving: see docs/finance.md.
    stands_alone = best["built"] in ([], ["battery"]) and not best["existing"]
    unclaimed = {"battery.colocation_saving": {}} if stands_alone else {}
    for spread in (0.1, 0.6):
        sizes = _other_design(site, best["sizes"], random, spread)
        try:
            fixed = solved(site, sizes, unclaimed)
        except sizer.InputError as error:
            if not set(LIMITING) & set(own) or "infeasible" not in str(error):
                raise
        else:
            if is_by_ratio:
                # At the best ratio, no other capex earns more than its share.
                most = fixed["capex"] * (best["npv_per_capex"] or 0)
                require(f"the fixed design {sizes}", fixed["npv"], -np.inf, most, fixed)
                continue
            require(f"the fixed design {sizes}", fixed["npv"], -np.inf, npv)

    ranges = {rule.key for rule in site.size_rules.values() if not rule.is_fixed}
    wider = {"pv.capacity_mw": 24, "battery.energy_mwh": 60, "battery.power_mw": 16}
    freer = solved(site, {f"{key}.max": most for key, most in wider.items() if key in ranges})
    least = freer["capex"] * (best["npv_per_capex"] or 0) if is_by_ratio else npv
    require("more freedom", freer["npv"], least, np.inf, freer)

    neutral = {
        "markets.contracts.nothing": {
            "type": "premium",
            "price": 0,
            "assets": ["pv"],
            "metered_at": "generator",
        },
        "markets.reserves.ffr": {"price": 50, "max_mw": 0},
    }
    scaled = solved(rescaled(site, money=11, power=0.04), neutral)
    # Designs of any size may share the best ratio.
    share = best["capex"] / (scaled["capex"] or 1) if is_by_ratio else 1 / 11 / 0.04
    require("scaled, with neutral features", scaled["npv"] * share, npv, npv)
    if site.finance.start:
        # In 28 years the leap days and the weekdays come round again.
        later = solved(moved(site_data(site), 28))
        require("28 years later", later["npv"], npv, npv)
    if best["capex"] and npv > 0:
        key = "pv.capex_per_mw" if best["capacity"]["pv_mw"] else "battery.capex_per_mwh"
        at_zero = _at_break_even(site, best["sizes"], key)
        if at_zero is not None:
            require(f"at the break-even {key}", at_zero["npv"], 0, 0)

    apart = [keys for name, keys in own.items() if name not in SHARED]
    apart.append({"grid": {"export_mw": 90, "import_mw": 90}})
    farm = {"capacity_mw": 2, "profile": plain["wind"]["profile"], "capex_per_mw": 5e5}
    both = solved(plain, *apart, {"wind_farms.apart": farm})
    without = solved(plain, *apart)
    alone = solved(
        plain,
        *apart,
        {"wind": farm, "battery": None, "pv.capacity_mw": 0, "markets.reserves": {}},
        {"wind_farms": {}, "pv_fields": {}},
    )
    added = both["npv"] - without["npv"]
    require("a farm that stands apart", added, alone["npv"], alone["npv"], both, without)
    return list(own), broken


def _at_break_even(site, sizes, key):
    """The same sizes at the value of a key that `break-even` gives; None if it finds none."""
    held = sizes | {f"limits.{name}": None for name in ("capex", "min_irr")}
    try:
        value = sizer.break_even(site, key=key, overrides=held).summary["value"]
    except sizer.InputError as error:
        if f"{key}: no value" not in str(error):
            raise
        return None
    return solved(site, held, {key: value})


def _other_design(site, sizes, random, spread):
    """Near the optimum or far from it, within the site's own ranges."""
    found = {}
    for rule in site.size_rules.values():
        value = (sizes[rule.key] or spread * rule.high / 2) * np.exp(random.normal(0, spread))
        value = rule.step * round(value / rule.step) if rule.step else value
        found[rule.key] = float(np.clip(value, rule.low, rule.high))
    dc, key = found["pv.capacity_mw"], "pv.inverter.capacity_mw"
    if site.battery.duration_h:
        step = site.size_rules["battery_mwh"].step or 1e-6
        found["battery.energy_mwh"] = max(found["battery.energy_mwh"], step)
        found["battery.power_mw"] = min(found["battery.power_mw"], found["battery.energy_mwh"])
    found[key] = float(np.clip(found[key], dc / 2, dc))
    # A fixed size stays as it is, and so does one that a fixed ratio sets.
    is_free = {rule.key: not rule.is_fixed for rule in site.size_rules.values()}
    is_free |= {"pv_fields.roof.inverter.capacity_mw": False}
    return {key: size for key, size in found.items() if is_free[key]}
