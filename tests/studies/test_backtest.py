"""Day-by-day operation on forecasts."""

import numpy as np
import pandas as pd
import pytest

import sizer
from sites import IDEAL_BATTERY, SHARED, farm, hybrid_site, needs_shared, plain_site, repeating
from sizer.inputs.axis import Axis
from sizer.inputs.read import read_inputs
from sizer.studies.backtest.forecast import from_past_days, with_error

pytestmark = pytest.mark.ci

YEAR_H = 8760
SIZES = {"wind.capacity_mw": 12, "pv.capacity_mw": 6, "pv.inverter.capacity_mw": 5}
SIZES |= {"battery.power_mw": 6, "battery.energy_mwh": 10}


def week(folder):
    return hybrid_site(folder, hours=7 * 24)


@pytest.mark.parametrize("knows_day_ahead", [False, True])
def test_changing_later_data_leaves_earlier_decisions_unchanged(tmp_path, knows_day_ahead):
    site, keys = week(tmp_path), SIZES | {"backtest.knows_day_ahead": knows_day_ahead}
    keys["backtest.weather"] = "past_days"
    before = sizer.backtest(site, overrides=keys).dataset
    path, now = site["wind"]["profile"]["file"], 4 * 24 + 7
    table = pd.read_csv(path, index_col=0)
    # From 07:00 on the fifth day the weather differs, and from the sixth day the prices too.
    table.loc[table.index[now:], ["wind", "pv"]] *= 0.4
    table.loc[table.index[5 * 24 :], ["n", "up", "down", "price"]] *= [3, 0.2, 2, -1]
    table.to_csv(path)
    after = sizer.backtest(site, overrides=keys).dataset

    decided_until = {"grid_mw": now, "soc_mwh": now, "reserve_mw": 6 * 24}
    decided_until["position_mw"] = (5 if knows_day_ahead else 6) * 24
    for name, until in decided_until.items():
        np.testing.assert_allclose(before[name][:until], after[name][:until], rtol=0, atol=1e-12)
        assert np.abs(before[name][until:] - after[name][until:]).max() > 0.1


def test_energy_is_conserved_across_days(tmp_path):
    r = sizer.backtest(week(tmp_path), overrides=SIZES).dataset
    up, down = (r.reserve_mw.values @ shares for shares in ([0.17, 5e-4, 0], [0.17, 0, 5e-4]))
    net_mw = r.discharge_mw - r.charge_mw + up - down
    drawn_mwh = np.where(net_mw > 0, net_mw / 0.92, net_mw * 0.95) + r.activation_loss_mw

    np.testing.assert_allclose(r.soc_mwh, 1 - np.cumsum(drawn_mwh), atol=1e-9)
    assert np.abs(r.soc_mwh[23::24] - 1).max() > 1


def test_forecast_from_past_days_does_not_reach_into_a_25_hour_day():
    axis = Axis(pd.Timestamp("2024-10-20 22:00"), 60, 10 * 24, "Europe/Stockholm")
    day = axis.blocks(24)
    for unseen_days in (0, 1):
        forecast = from_past_days((day >= 6).astype(float), axis, unseen_days)
        assert not forecast[day <= 6 + unseen_days].any()
        assert np.median(forecast[day == 7 + unseen_days]) == pytest.approx((1 + 1 / 7) / 2)


@pytest.mark.parametrize(("keys", "per_short_mwh"), [({}, 60), ({"imbalance_price": 90}, 90)])
def test_deviations_are_settled(tmp_path, keys, per_short_mwh):
    """It expects 8 MW, sells that at 50, and gets 5."""
    wind = farm(10, repeating(tmp_path, hours=72, wind=[0.5])["wind"])
    site = plain_site(50, wind=wind, battery=IDEAL_BATTERY | {"variable_cost_per_mwh": 1})
    summary = sizer.backtest(
        site | {"backtest": {"forecasts": {"wind.profile": 0.8}} | keys}
    ).summary

    assert summary["revenue"]["day_ahead"] == pytest.approx(400 * YEAR_H)
    assert summary["revenue"]["imbalance"] == pytest.approx(-3 * per_short_mwh * YEAR_H)
    assert summary["captured_share"]["day_ahead"] == pytest.approx((400 - 3 * per_short_mwh) / 250)


@pytest.mark.parametrize(
    ("keys", "per_h"),
    [
        # The imbalance price keeps its spread in proportion: 45 at a day-ahead price of 25.
        ({"markets.day_ahead.trend": {1: 0.5}, "backtest.imbalance_price": 90}, 2 * 25 + 3 * 45),
        # All 5 MW meet the market's depth, though only 2 were bid.
        ({"markets.day_ahead.depth": {2: 1, 5: 0.8}}, 5 * 40 - 3 * 10),
        # The surplus loses 2 on the market, and the contract makes it worth 50.
        (
            {"markets.day_ahead.price": 8, "markets.contracts.c": {"type": "cfd", "price": 60}},
            5 * 60 - 3 * 10,
        ),
    ],
)
def test_a_surplus_meets_the_sites_own_market(tmp_path, keys, per_h):
    """It expects 2 MW and gets 5."""
    wind = farm(10, repeating(tmp_path, hours=72, wind=[0.5])["wind"])
    site = plain_site(50, wind=wind, battery=IDEAL_BATTERY | {"variable_cost_per_mwh": 100})
    site["backtest"] = {"forecasts": {"wind.profile": 0.2}}
    net = sizer.backtest(site, overrides=keys).summary["revenue"]["net"]
    assert net == pytest.approx(per_h * YEAR_H)


@pytest.mark.parametrize("existing", [True, False])
def test_wind_does_not_hide_what_the_battery_loses(tmp_path, existing):
    """The battery's forecast is right on one day of three, and flat on the others."""
    cycle, flat = [20.0] * 12 + [80.0] * 12, [50.0] * 24
    s = repeating(tmp_path, hours=72, price=cycle, forecast=cycle + flat + flat)
    battery = IDEAL_BATTERY | {"variable_cost_per_mwh": 1}
    site = plain_site(s["price"], wind=farm(8, existing=existing), battery=battery)
    site["backtest"] = {"forecasts": {"markets.day_ahead.price": s["forecast"]}}
    summary = sizer.backtest(site).summary

    wind = 0 if existing else 8 * 50 * 72
    assert summary["battery_day_ahead_share"] == pytest.approx(1 / 3)
    assert summary["overrides"] == {
        "markets.day_ahead.captured_share": pytest.approx((wind + 60) / (wind + 180), abs=1e-4)
    }
    assert ("is only 33%" in " ".join(summary["warnings"])) != existing


@pytest.mark.parametrize("product", ["afrr_up", "afrr_down"])
def test_the_plant_follows_a_plan_that_offsets_one_way_activation(tmp_path, product):
    price = repeating(tmp_path, hours=72, price=[20] * 3 + [90] * 3)["price"]
    battery = IDEAL_BATTERY | {"power_mw": 4, "energy_mwh": 6, "charge_efficiency": 0.9}
    site = plain_site(price, {product: {"price": 20}}, battery=battery, backtest={"perfect": True})
    summary = sizer.backtest(site).summary
    assert (summary["bids_backed"], summary["deviation_mwh_per_year"]) == pytest.approx(
        (1, 0), abs=1e-3
    )


@pytest.mark.parametrize("coupling", ["ac", pytest.param("dc", marks=pytest.mark.ci)])
def test_perfect_forecasts_come_near_the_optimum_of_a_stored_result(tmp_path, coupling):
    sizer.optimise(
        week(tmp_path), tmp_path / "out", overrides=SIZES | {"battery.coupling": coupling}
    )
    found = sizer.backtest(tmp_path / "out", overrides=["backtest.perfect=true"])
    assert found.summary["captured_share"]["net"] == pytest.approx(1, abs=0.02)
    # The simulator and the linear problem keep the store's balance independently.
    day = found.dataset.isel(time=slice(24))
    assert coupling == "dc" or np.abs(day.soc_mwh - day.planned_soc_mwh).max() < 1e-6
    assert day.activation_loss_mw.sum() > 0.1


def test_captured_shares_change_sizes_and_ledger():
    battery = IDEAL_BATTERY | {"power_mw": {"max": 1}, "capex_per_mw": 6 * YEAR_H}
    site = plain_site(50, {"ffr": {"price": 10}}, wind=farm(4), battery=battery)
    shares = {"markets.day_ahead.captured_share": 0.9}
    for share, gain in ((0.8, 2), (0.5, 0)):
        result = sizer.optimise(
            site, overrides=shares | {"markets.reserves.ffr.captured_share": share}
        )
        assert result.npv == pytest.approx((0.9 * 200 + gain) * YEAR_H)


def full_project(folder):
    site = week(folder)
    table = pd.read_csv(path := site["wind"]["profile"]["file"], index_col=0)
    table["intraday"] = table.price + np.random.default_rng(1).normal(0, 12, len(table))
    table.to_csv(path)
    keys = {"markets.intraday": {"price": {"file": path, "column": "intraday"}, "fee_per_mwh": 1}}
    keys |= {"grid.import_tariff_per_mw_month": 900, "battery.max_cycles_per_year": 300}
    return site, SIZES | keys | {"grid.ramp_mw_per_min": 0.12, "finance.years": 1}


@pytest.mark.parametrize("price_bids", [0, pytest.param(2, marks=pytest.mark.ci)])
def test_a_full_project_decides_nothing_on_what_comes_later(tmp_path, price_bids):
    site, keys = full_project(tmp_path)
    keys["backtest.price_bids"] = price_bids
    before = sizer.backtest(site, overrides=keys).dataset
    table = pd.read_csv(path := site["wind"]["profile"]["file"], index_col=0)
    # Each market's prices change from the first day whose own gate they are unknown at.
    table.loc[table.index[4 * 24 :], ["n", "up", "down", "intraday"]] *= [3, 0.2, 2, -1]
    table.loc[table.index[5 * 24 :], ["wind", "pv", "price"]] *= [0.4, 0.4, -1]
    table.to_csv(path)
    after = sizer.backtest(site, overrides=keys).dataset

    for name in ("reserve_mw", "position_mw", "intraday_mw", "grid_mw"):
        np.testing.assert_allclose(before[name][: 5 * 24], after[name][: 5 * 24], atol=1e-9)
        assert np.abs(before[name][5 * 24 :] - after[name][5 * 24 :]).max() > 0.1


def test_plans_keep_the_cycle_budget_and_the_ramp_and_the_loss_is_split(tmp_path):
    site, keys = full_project(tmp_path)
    study = sizer.backtest(site, overrides=keys | {"backtest.split": True})
    r, s = study.dataset, study.summary
    drawn_mwh = (r.discharge_mw + r.reserve_mw.values @ [0.17, 5e-4, 0]).sum() / 0.92
    assert 0.7 < drawn_mwh / (300 * 10 * 168 / YEAR_H) <= 1.01
    assert np.abs(np.diff(r.position_mw + r.intraday_mw)).max() <= 7.2 + 1e-5
    assert sum(s["loss"].values()) == pytest.approx(
        s["perfect_revenue"]["net"] - s["revenue"]["net"]
    )
    assert s["loss"]["weather"] > 0
    assert 0 <= s["loss"]["method"] < 0.03 * s["perfect_revenue"]["net"]


def test_a_peak_that_is_paid_for_is_used_again_and_not_raised(tmp_path):
    """Day 2's spread pays for 1 MW of peak. Later days' spread would not, but it is sunk."""
    flat, wide, narrow = ([50.0] * 23 + [50.0 + spread] for spread in (0, 4000, 2))
    s = repeating(tmp_path, hours=96, price=flat + wide + narrow + narrow)
    battery = IDEAL_BATTERY | {"power_mw": 23, "energy_mwh": 23, "variable_cost_per_mwh": 1}
    site = plain_site(s["price"], battery=battery, backtest={"perfect": True})
    site["grid"] = {"export_mw": 30, "import_mw": 30, "import_tariff_per_mw_month": 10_000}
    r = sizer.backtest(site).dataset
    assert r.grid_mw.min() == pytest.approx(-1, abs=1e-5)
    assert r.discharge_mw[-1] == pytest.approx(23, abs=1e-4)


def test_price_dependent_bids_sell_nothing_at_a_negative_price_that_was_not_foreseen(tmp_path):
    s = repeating(tmp_path, hours=72, price=[50] * 60 + [-80] * 12)
    site = plain_site(
        s["price"], wind=farm(5), battery=IDEAL_BATTERY | {"variable_cost_per_mwh": 1}
    )
    sold = [
        float(
            sizer.backtest(site, overrides={"backtest.price_bids": count}).dataset.position_mw[-1]
        )
        for count in (0, 1)
    ]
    assert sold == pytest.approx([5, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("column", "quantity", "stated"), [("wind", "wind", 0.13), ("pv", "sun", 0.12)]
)
def test_synthetic_forecasts_have_about_their_stated_error_and_memory(
    tmp_path, column, quantity, stated
):
    inputs = read_inputs(sizer.load_site(sizer.init_site(tmp_path)))
    actual = inputs.series(f"{column}.profile")
    error = with_error(actual, inputs, quantity) - actual
    assert np.sqrt(np.mean(error[actual > 0] ** 2)) == pytest.approx(stated, rel=0.15)
    assert np.corrcoef(error[1:], error[:-1])[0, 1] == pytest.approx(np.exp(-1 / 6), abs=0.08)


def test_what_a_backtest_cannot_keep_is_refused():
    with pytest.raises(sizer.InputError, match="load: a backtest cannot keep to it"):
        sizer.backtest(plain_site(1, battery=IDEAL_BATTERY), overrides={"load.demand_mw": 1})


@needs_shared
@pytest.mark.parametrize("case", ["greenfield", "germany-ac"])
def test_perfect_forecasts_on_a_real_year(case):
    summary = sizer.backtest(SHARED / "cases" / case, overrides=["backtest.perfect=true"]).summary
    assert 0.98 <= summary["captured_share"]["net"] <= 1.001


def test_the_least_paid_generation_is_curtailed_first(tmp_path):
    price = repeating(tmp_path, hours=72, price=[50])["price"]
    site = plain_site(
        price, wind=farm(), pv=farm(inverter={"efficiency": 1}), battery=IDEAL_BATTERY
    )
    site["markets"]["contracts"] = {"extra": {"type": "premium", "price": 30, "assets": ["pv"]}}
    shares = sizer.backtest(site, overrides={"backtest.perfect": True}).summary["captured_share"]
    assert shares["extra"] == pytest.approx(1, abs=1e-3)
