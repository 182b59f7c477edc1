"""All layouts, markets and limits on one seeded site: laws of any optimum, on every path."""

import numpy as np
import pytest

import sizer
from sites import farm, hybrid_site, weather, write_csv
from sizer.network.quiet import quiet_pypsa


def full_site(folder, seed=0):
    site = hybrid_site(folder, seed, hours=48, lowest_price=1)
    own, other, random = weather(seed, 48), weather(seed + 50, 48), np.random.default_rng(seed)
    s = write_csv(
        folder / "synthetic-more.csv",
        intraday=np.maximum(own["price"] + random.normal(0, 6, 48), 1),
        wind=other["wind"],
        afrr=other["n"],
        limit=np.where(random.random(48) < 0.2, 5.0, 30.0),
    )
    site["grid"] = {
        "export_mw": {"max": 12},
        "import_share": 0.5,
        "capex_per_mw": 5e4,
        "export_limit_mw": s["limit"],
        "ramp_mw_per_min": 0.1,
        "import_tariff_per_mwh": 4,
        "import_tariff_per_mw_month": 500,
    }
    site["wind_farms"] = {"north": farm({"max": 30}, s["wind"], capex_per_mw=8e5, land_ha_per_mw=1)}
    site["wind"]["land_ha_per_mw"], site["pv"]["land_ha_per_mw"] = 1, 2
    site["markets"]["reserves"]["fcr_n"]["depth"] = {4: 0.8}
    site["markets"]["reserves"]["afrr_up"] = {"price": s["afrr"], "acceptance": 0.8}
    site["markets"] |= {
        "intraday": {"price": s["intraday"], "fee_per_mwh": 1},
        "contracts": {
            "ppa": {"type": "pay_as_produced", "price": 50, "share": 0.3},
            "base": {"type": "baseload", "mw": 2, "price": 60, "shortfall_fee_per_mwh": 3},
            "green": {"type": "guarantees_of_origin", "price": 2},
        },
    }
    return site | {"limits": {"capex": 1.6e7, "land_ha": 25}}


HELD_BACK = {"markets.held_back": {"share": 0.1, "price": 10}, "grid.export_limit_mw": None}
LOOSER = {
    "capex": {"limits.capex": 1.7e7},
    "land": {"limits.land_ha": 30},
    "ramp": {"grid.ramp_mw_per_min": None},
    "flexible connection": {"grid.export_limit_mw.scale": 1.5},
    "peak tariff": {"grid.import_tariff_per_mw_month": 100},
    "connection": {"grid.export_mw.max": 15},
    "acceptance": {"markets.reserves.afrr_up.acceptance": 1},
}
TIGHTER = {
    "no intraday": {"markets.intraday": None},
    "no aFRR": {"markets.reserves.afrr_up": None},
    "no guarantees": {"markets.contracts.green": None},
    "split": {"grid.sharing": "split", "grid.battery_export_mw": 3},
    "whole bids": {"markets.whole_bids": True},
    "whole units": {"wind.capacity_mw.step": 4, "battery.energy_mwh.step": 5},
}


@pytest.mark.ci
def test_more_freedom_never_lowers_the_optimum_and_money_reconciles(tmp_path):
    site = full_site(tmp_path, 1)
    base = sizer.optimise(site)
    changes = LOOSER | TIGHTER
    results = {name: sizer.optimise(site, overrides=keys) for name, keys in changes.items()}

    gains = {name: result.npv / base.npv - 1 for name, result in results.items()}
    assert [name for name in LOOSER if gains[name] < -1e-7] == []
    assert [name for name in TIGHTER if gains[name] > 1e-7] == []
    assert sum(abs(gain) > 1e-5 for gain in gains.values()) >= len(changes) - 3
    for result in (base, *results.values()):
        r = result.dataset
        costs = r.tariffs + r.variable_cost + r.opex + r.tax
        np.testing.assert_allclose(r.revenue.sum("market") - costs, r.cash_flow)
        assert (r.cash_flow / 1.06**r.year).sum() - r.capex == pytest.approx(result.npv)


@pytest.mark.ci
def test_plain_pypsa_finds_the_same_optimum(tmp_path):
    site = full_site(tmp_path)
    site["limits"]["min_capacity_factor"] = 0.7
    site["wind"]["capacity_mw"]["step"] = 4
    sizer.build_network(site, tmp_path / "network.nc")
    result = sizer.optimise(tmp_path / "network.nc")
    network = sizer.build_network(site)
    with quiet_pypsa():
        network.optimize(
            extra_functionality=sizer.extra_functionality,
            include_objective_constant=False,
            log_to_console=False,
        )

    assert result.summary["limits"]["limits.min_capacity_factor"]["shadow_price"] > 0
    # It cannot move the promised export between the years, which sizer can.
    assert -network.objective == pytest.approx(result.npv, rel=1e-3)
    wind_mw = result.summary["sizes"]["wind.capacity_mw"]
    assert network.generators.p_nom_opt["wind"] == pytest.approx(wind_mw)


@pytest.mark.parametrize(
    "overrides",
    [
        TIGHTER["whole units"] | {"battery.ageing": {"model": "linear", "fade_per_year": 0.02}},
        {"limits.min_capacity_factor": 0.7, "wind.degradation_per_year": 0.02, "grid.export_mw": 8},
    ],
    ids=["whole units", "capacity factor"],
)
@pytest.mark.ci
def test_fast_path_is_within_its_gap(tmp_path, fast_path, overrides):
    site = full_site(tmp_path)
    overrides = overrides | {"finance.years": 8, "markets.contracts.ppa.years": 4}
    fast = fast_path(site, overrides=overrides, windows=True)
    whole = sizer.optimise(site, overrides=overrides)

    assert fast.summary["gap"] <= 3e-4
    assert fast.npv == pytest.approx(whole.npv, rel=3e-4)
    for key, exact in whole.summary["limits"].items():
        found = fast.summary["limits"][key]
        assert (found["shadow_price"] is None) == (exact["shadow_price"] is None), key
        if exact["shadow_price"] is not None:
            # A price from the surrogate has no proved error. This one stands on a single day.
            within = 0.1 * exact["shadow_price"] if found["within"] is None else found["within"]
            error = within + exact["within"] + 1e-6
            assert found["shadow_price"] == pytest.approx(exact["shadow_price"], abs=error), key


@pytest.mark.ci
def test_ageing_loop_with_everything_at_once(tmp_path, fast_path):
    overrides = TIGHTER["whole units"] | TIGHTER["whole bids"] | {"finance.years": 6}
    overrides |= HELD_BACK | {"battery.ageing": {"model": "naumann"}, "battery.coupling": "dc"}
    result = fast_path(full_site(tmp_path), overrides=overrides | {"battery.energy_mwh.min": 5})

    assert result.summary["converged"]
    assert result.capacity["battery_mwh"] % 5 == 0
    assert result.summary["battery"]["wear_cost_per_mwh"] > 0
    assert result.summary["whole_bids"]["npv_cost"] > 0


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"grid.sharing": "generation_first"}, "grid.sharing: .*wind.capacity_mw is a range"),
        (TIGHTER["split"] | {"battery.coupling": "dc"}, "grid.sharing: .*coupling: dc"),
        ({"grid.sharing": "split"}, "grid.battery_export_mw: goes with"),
        (TIGHTER["split"] | {"grid.battery_export_mw": 13}, "battery_export_mw: is above"),
        ({"wind.existing": True, "wind.capacity_mw": 5}, "grid.existing_mw: is missing"),
        ({"grid.import_mw": 3}, "grid.import_share: .*Keep one"),
        ({"grid.export_mw": {}, "grid.capex_per_mw": 0}, "grid.export_mw: has no `max`"),
        ({"grid.export_limit_mw": -1}, "grid.export_limit_mw: -1 is outside"),
        (HELD_BACK | {"battery": None}, "markets.held_back: needs a `battery`"),
        (HELD_BACK | {"grid.export_limit_mw": 9}, "markets.held_back: needs room"),
        ({"grid.existing_mw": 5, "grid.export_mw.step": 3}, "existing_mw: is not a multiple"),
        ({"markets.contracts.base.mw": 13}, "base.mw: is more than"),
        ({"battery.age_years": 3}, "battery.age_years: applies only"),
        ({"wind.capacity_mw.step": 50}, "step: is above `max`"),
        ({"wind_farms.north.capex_per_mv": 1}, "north.capex_per_mv: .*'capex_per_mw'"),
        ({"markets.contracts.ppa.assets": ["north"]}, "'north' is not wind or PV of this site"),
        ({"markets.contracts.cfd": {"type": "cfd", "price": 1}}, "ppa and cfd .* 130% of wind"),
        ({"markets.contracts.ppa.mw": 1}, "ppa.mw: does not apply"),
        ({"markets.contracts.fcr_n": {"type": "premium", "price": 1}}, "is called fcr_n"),
        ({"markets.reserves.fcr_n.same_bid_as": "fcr_n"}, "is not another of the site's"),
        ({"markets.reserves.fcr_n.depth": {5: 0.5, 9: 0.6}}, "depth: the price rises at 9 MW"),
        ({"markets.reserves.fcr_n.depth": {10: 1, 20: 0.5, 99: 0.5}}, "depth: after .* Smooth"),
        ({"markets.reserves.x": {"price": 1, "power_up": 1, "whole_bids": True}}, "x.bid_step_mw"),
    ],
)
def test_what_cannot_work_is_refused_by_name(tmp_path, overrides, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.check_site(full_site(tmp_path), overrides)
