"""One design for several futures, and the range of near-optimal sizes."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import sizer
from sites import SHARED, farm, hybrid_site, needs_shared, plain_site, repeating
from sizer.formulation.formulator import Formulator
from sizer.inputs import read_inputs
from sizer.network.assumptions import first_assumptions
from sizer.solve import tuning
from sizer.solve.benders.extensive import whole_lp
from sizer.solve.lp.backends import solve_lp
from sizer.solve.monitor import Monitor

YEAR_H = 8760


def two_tier_site(folder, **sections):
    """The first 10 MW sell all that they give, and the next 10 half as much."""
    wind = farm({"max": 40}, repeating(folder, wind=[1, 0.5])["wind"], capex_per_mw=25 * YEAR_H)
    prices = {"poor": 20, "fair": 60, "rich": 200}
    scenarios = {name: {"markets.day_ahead.price": price} for name, price in prices.items()}
    return plain_site(60, wind=wind, scenarios=scenarios, **sections)


def test_figures_of_a_design_for_three_prices(tmp_path):
    weights = {"poor": 2, "fair": 5, "rich": 3}
    study = sizer.risk(two_tier_site(tmp_path, risk={"scenarios": weights, "cvar_share": 0.4}))
    summary, r = study.summary, study.dataset

    # At the mean price of 94 the second tier earns 23.5 an hour, and costs 25.
    np.testing.assert_allclose(r.capacity_wind_mw, [10, 0, 10, 20], atol=0.02)
    per_h = [summary[key] / YEAR_H for key in ("expected_npv", "p50", "p90", "cvar")]
    assert per_h == pytest.approx([455, 200, -100, 50], abs=0.2)
    assert summary["chance_of_loss"] == pytest.approx(0.2)
    np.testing.assert_allclose(r.regret.sel(design="rich") / YEAR_H, [300, 100, 0], atol=0.2)
    assert summary["single_designs"]["rich"]["expected_regret"] / YEAR_H == pytest.approx(
        110, abs=0.2
    )


@pytest.mark.parametrize(
    ("overrides", "wind_mw"),
    [
        ({"risk.cvar_weight": 0.9}, 0),
        ({"wind.capacity_mw.step": 6}, 12),
        ({"wind.capex_fixed": 460 * YEAR_H}, 0),
    ],
)
def test_aversion_units_and_fixed_costs(tmp_path, overrides, wind_mw):
    summary = sizer.risk(two_tier_site(tmp_path), overrides=overrides).summary
    assert summary["capacity"]["wind_mw"] == wind_mw


def direct_expected_npv(site, names):
    """All futures' years side by side in one linear problem, with no cut."""
    problems = []
    for name in names:
        inputs = read_inputs(sizer.load_site(site, {"scenario": name}))
        problems.append(Formulator(inputs).problem(inputs, first_assumptions(inputs)))
    blocks = [
        replace(b, year_weights=b.year_weights / len(names)) for p in problems for b in p.blocks
    ]
    return -solve_lp(whole_lp(replace(problems[0], blocks=blocks)), "piqp", Monitor())[0].bound


@pytest.mark.ci
def test_joint_design_matches_a_direct_solve_and_aversion_raises_the_cvar(tmp_path):
    site = hybrid_site(tmp_path, lowest_price=1)
    day_ahead, fcr = "markets.day_ahead.price.scale", "markets.reserves.fcr_d_up.price.scale"
    site["scenarios"] = {"a": {day_ahead: 0.6, fcr: 3}, "b": {day_ahead: 1.6, fcr: 0.2}, "c": {}}
    neutral, *averse = (
        sizer.risk(site, overrides={"risk.cvar_weight": w}).summary for w in (0, 0.1, 1)
    )

    assert neutral["expected_npv"] == pytest.approx(direct_expected_npv(site, "abc"), rel=2e-4)
    assert neutral["gap"] <= 2e-4
    assert all(
        neutral["expected_npv"] >= d["expected_npv"] for d in neutral["single_designs"].values()
    )
    assert neutral["cvar"] < averse[0]["cvar"] < averse[1]["cvar"]
    assert neutral["expected_npv"] > averse[0]["expected_npv"] > averse[1]["expected_npv"]


@pytest.mark.ci
def test_each_future_has_its_own_ageing_and_tax(tmp_path):
    site = hybrid_site(tmp_path, hours=48, lowest_price=1)
    site["battery"]["ageing"], site["finance"]["tax_losses"] = {"model": "naumann"}, "carry_forward"
    site["scenarios"] = {
        "hot": {"battery.ageing.temperature_c": 40},
        "low": {"markets.day_ahead.price.scale": 0.7},
    }
    summary = sizer.risk(site).summary
    for name, npv in summary["npv_by_scenario"].items():
        alone = sizer.optimise(site, overrides=summary["sizes"] | {"scenario": name})
        assert npv == pytest.approx(alone.npv, rel=1e-4)


@needs_shared
@pytest.mark.ci
def test_one_design_for_three_swedish_years():
    text = (SHARED / "cases/greenfield/site.yaml").read_text()
    site = yaml.safe_load(text) | {"data_dir": str(SHARED / "cases/greenfield")}
    keys = [key for key, _, own in sizer.load_site(site).series() if hasattr(own, "file")]
    years = ["2022", "2023", "2024"]
    site["scenarios"] = {
        y: {f"{k}.file": f"../../data/clean/se3_{y}.csv" for k in keys} for y in years
    }
    neutral, averse = (
        sizer.risk(site, overrides={"risk.cvar_weight": w}).summary for w in (0, 0.7)
    )
    direct = direct_expected_npv(site, years)

    assert neutral["expected_npv"] == pytest.approx(direct, rel=3e-4)
    assert all(
        neutral["expected_npv"] >= d["expected_npv"] for d in neutral["single_designs"].values()
    )
    assert averse["cvar"] >= neutral["cvar"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"scenarios.rich": {"grid.export_mw": 20}}, "scenarios.rich: changes the connection"),
        ({"scenarios.rich": {"wind.capacity_mw": 3}}, "changes the sizes allowed"),
        ({"risk.scenarios": ["rich"]}, "needs 2 to 30 futures"),
        ({"limits.min_capacity_factor": 0.1}, "cannot go with `risk`"),
    ],
)
def test_futures_that_share_no_design_are_refused(tmp_path, overrides, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.risk(two_tier_site(tmp_path), overrides=overrides)


@pytest.mark.parametrize(
    ("size", "ends"), [({"max": 40}, (9, 12)), ({"max": 40, "step": 0.7}, (9.1, 11.9))]
)
def test_range_of_one_size(tmp_path, size, ends):
    """The best is 200 an hour at 10 MW; a MW less loses 20, and a MW more 10."""
    site = two_tier_site(tmp_path, near_optimal={"within": 0.1})
    found = sizer.size_range(site, overrides={"wind.capacity_mw": size}).summary["ranges"]
    own = found["wind.capacity_mw"]
    assert (own["min"], own["max"]) == pytest.approx(ends, abs=0.75 if "step" in size else 0.05)


def test_ends_of_the_range_match_optima_with_that_size_fixed(tmp_path):
    site = hybrid_site(tmp_path, lowest_price=1)
    summary = sizer.size_range(site).summary
    for key in ("wind.capacity_mw", "battery.energy_mwh"):
        own = summary["ranges"][key]
        assert own["min"] < own["best"] < own["max"]
        for end in ("min", "max"):
            lost = 1 - sizer.optimise(site, overrides={key: own[end]}).npv / summary["npv"]
            assert lost == pytest.approx(0.02, abs=0.0005)


@pytest.mark.parametrize(("fixed", "most_pv_mw"), [(5e6, 0), (3e5, 7.6)])
def test_the_range_pays_the_fixed_cost_of_what_it_adds(fixed, most_pv_mw):
    """25 MW of wind are worth 18.8 M. PV in their place loses 10,000 a MW, out of 376,000."""
    pv = farm({"max": 40}, 0.4, capex_per_mw=1.01e6, capex_fixed=fixed, inverter={"efficiency": 1})
    site = plain_site(50, wind=farm({"max": 40}, 0.4, capex_per_mw=1e6), pv=pv)
    ranges = sizer.size_range(site, overrides={"finance.years": 10}).summary["ranges"]
    assert ranges["pv.capacity_mw"]["max"] == pytest.approx(most_pv_mw, abs=1e-3)


@pytest.mark.ci
def test_a_huge_site_is_studied_on_its_surrogate_and_says_so(tmp_path, monkeypatch):
    site = hybrid_site(tmp_path, hours=96)
    keys = {"markets.reserves": {}, "battery.ageing.model": "naumann", "finance.years": 3}
    keys |= {"wind.capex_per_mw": 2e5, "battery.capex_per_mwh": 4e4, "battery.capex_per_mw": 2e4}
    limits = {"SMALL_PROBLEM_STEPS": 0, "HUGE_PROBLEM_STEPS": 0, "DAYS_PER_PERIOD": 1}
    for name, value in (limits | {"MIN_REPRESENTATIVE_STEPS": 48, "MIN_PERIODS": 2}).items():
        monkeypatch.setattr(tuning, name, value)
    found = sizer.size_range(site, overrides=keys).summary
    end = found["ranges"]["battery.energy_mwh"]
    true = sizer.optimise(site, overrides=keys | end["sizes_at_min"]).npv
    assert (found["estimate"], end["npv_at_min"]) == (True, pytest.approx(true, rel=0.01))
    futures = {"base": {}, "low": {"markets.day_ahead.trend": {1: 0.7}}}
    risk = sizer.risk(site, overrides=keys | {"scenarios": futures}).summary
    true = sizer.optimise(site, overrides=keys | risk["sizes"]).npv
    assert risk["npv_by_scenario"]["base"] == pytest.approx(true, rel=1e-3)
    for said in ("own design in full, so their NPVs are estimates", "gap does not cover"):
        assert any(said in warning for warning in risk["warnings"])


def test_a_wide_gap_is_warned_of(tmp_path):
    """Burning energy pays at a negative price, which the bound allows and no schedule does."""
    battery = {"power_mw": 1, "energy_mwh": 1, "ageing": {"model": "none"}}
    scenarios = {name: {"battery.capex_per_mw": cost} for name, cost in (("a", 1), ("b", 2))}
    price = repeating(tmp_path, p=[-100] * 6 + [50] * 6)["p"]
    summary = sizer.risk(plain_site(price, battery=battery, scenarios=scenarios)).summary
    assert summary["gap"] > 0.002
    assert any(f"within {summary['gap']:.2%}" in text for text in summary["warnings"])


def test_futures_may_differ_in_the_load():
    """Wind saves 50 an hour for each MW that is used, and costs 30: so the smaller load decides."""
    scenarios = {name: {"load.demand_mw": mw} for name, mw in (("low", 1), ("high", 3))}
    wind = farm({"max": 9}, capex_per_mw=30 * YEAR_H)
    site = plain_site(50, wind=wind, load={"demand_mw": 3}, scenarios=scenarios)
    summary = sizer.risk(site | {"grid": {"export_mw": 0, "import_mw": 9}}).summary
    assert (summary["capacity"]["wind_mw"], summary["expected_npv"]) == pytest.approx(
        (1, 20 * YEAR_H), rel=1e-3
    )
