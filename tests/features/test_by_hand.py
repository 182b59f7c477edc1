"""Sites small enough to work out on paper."""

import numpy as np
import pandas as pd
import pytest

import sizer
from sites import IDEAL_BATTERY, hybrid_site, plain_site, write_csv

LOSSY = IDEAL_BATTERY | {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
AMPLE = IDEAL_BATTERY | {"energy_mwh": 10}
NORDIC = ("fcr_n", "fcr_d_up", "fcr_d_down")


def two_prices(folder, low=0, high=100, hours=1, days=2):
    """Alternating spells of `hours`."""
    prices = np.resize(np.repeat([low, high], hours), 24 * days)
    return write_csv(folder / "prices.csv", price=prices)["price"]


@pytest.mark.parametrize("power", [10, {"max": 10}])
def test_10_mw_battery_delivers_10_mw_and_is_paid_for_once(tmp_path, power):
    prices = write_csv(tmp_path / "p.csv", price=np.resize([0, 0, 100], 48))["price"]
    battery = LOSSY | {"power_mw": power, "energy_mwh": 100, "capex_per_mw": 1000}
    site = plain_site(prices, battery=battery, grid={"export_mw": 50, "import_mw": 50})
    result = sizer.optimise(site)

    assert result.dataset.discharge_mw.max() == pytest.approx(10)
    assert result.dataset.grid_mw.max() == pytest.approx(10)
    assert result.dataset.charge_mw.max() <= 10 + 1e-9
    assert result.summary["capex"] == pytest.approx(10_000)
    assert result.npv == pytest.approx(10 * 100 * 8760 / 3 - 10_000)


@pytest.mark.parametrize(
    ("prices", "bids"),
    [((0, 10, 10), (0, 1 / 1.2, 1 / 1.2)), ((10, 0, 0), (1 / 1.34, 0, 0)), ((0, 10, 0), (0, 1, 0))],
)
def test_power_rules_of_the_nordic_products(prices, bids):
    reserves = {n: {"price": p or -1, "activation": 0} for n, p in zip(NORDIC, prices, strict=True)}
    battery = AMPLE | {"variable_cost_per_mwh": 1000}
    result = sizer.optimise(plain_site(0, reserves, battery=battery))

    for name, bid in zip(NORDIC, bids, strict=True):
        np.testing.assert_allclose(result.dataset.reserve_mw.sel(product=name), bid, atol=1e-7)
    assert result.npv == pytest.approx(8760 * np.dot(prices, bids))


@pytest.mark.parametrize(
    ("product", "battery", "grid", "bid"),
    [
        ("fcr_n", IDEAL_BATTERY, {}, 0.5),
        ("fcr_n", LOSSY, {}, 1 / (0.9 + 1 / 0.9)),
        ("fcr", AMPLE, {}, 0.8),
        ("fcr", AMPLE, {"export_mw": 0.5}, 0.4),
        ("fcr", AMPLE, {"import_mw": 0.25}, 0.2),
        ("fcr", IDEAL_BATTERY | {"power_mw": 4}, {}, 2),
    ],
)
def test_energy_and_grid_rules(product, battery, grid, bid):
    reserves = {product: {"price": 10, "activation": 0}}
    site = plain_site(0, reserves, battery=battery | {"variable_cost_per_mwh": 1000})
    site["grid"] |= grid
    assert sizer.optimise(site).npv == pytest.approx(87_600 * bid)


def test_activation_loses_energy_and_pays_variable_cost():
    reserves = {"fcr_n": {"price": 30, "max_mw": 0.5}}
    battery = LOSSY | {"energy_mwh": 10, "variable_cost_per_mwh": 2}
    result = sizer.optimise(plain_site(40, reserves, battery=battery))

    top_up_mw = 0.5 * 0.17 * (1 / 0.9 - 0.9) / 0.9
    assert result.dataset.charge_mw.mean() == pytest.approx(top_up_mw)
    assert result.npv == pytest.approx(8760 * (0.5 * 30 - 40 * top_up_mw - 2 * 0.5 * 0.17))


@pytest.mark.parametrize(("energy_price", "settled_at"), [(None, 40), (90, 90)])
def test_own_product_settles_its_activated_energy(energy_price, settled_at):
    product = {"price": 5, "power_up": 1, "activation": 0.2, "max_mw": 0.5}
    site = plain_site(40, {"mine": product | {"energy_price": energy_price}}, battery=AMPLE)
    assert sizer.optimise(site).npv == pytest.approx(8760 * 0.5 * (5 + 0.2 * (settled_at - 40)))


def test_flat_negative_price_is_earned_one_way(tmp_path):
    result = sizer.optimise(plain_site(two_prices(tmp_path, -50, -50), battery=LOSSY))

    assert np.minimum(result.dataset.charge_mw, result.dataset.discharge_mw).max() == 0
    assert result.npv == pytest.approx(41_610)


def test_no_converter_is_built_just_to_burn_energy(tmp_path):
    battery = LOSSY | {"power_mw": {"max": 10}, "energy_mwh": {"max": 10}}
    costs = {"capex_per_mw": 1000, "capex_per_mwh": 1e6}
    result = sizer.optimise(plain_site(two_prices(tmp_path, -50, -50), battery=battery | costs))
    assert result.capacity["battery_mw"] == result.npv == 0


@pytest.mark.ci
def test_quarter_hours_give_the_hourly_npv(tmp_path):
    sites = [hybrid_site(tmp_path, minutes=step, lowest_price=0) for step in (60, 15)]
    for site in sites:
        del site["markets"]["reserves"]
    hourly, quarterly = map(sizer.optimise, sites)

    assert hourly.capacity["battery_mwh"] > 0
    assert quarterly.dataset.sizes["time"] == 4 * hourly.dataset.sizes["time"]
    assert quarterly.npv == pytest.approx(hourly.npv, rel=1e-7)


def test_leap_year_weighs_8760_hours_and_blocks_follow_both_clock_changes(tmp_path):
    time = pd.date_range("2023-12-31T23:00Z", periods=8784, freq="h").tz_convert("Europe/Stockholm")
    # Each local block is worth 1 an hour, or -1, but half of a good block's hours are negative.
    good = (time.hour // 4) % 2 == 0
    series = write_csv(
        tmp_path / "2024.csv",
        "2023-12-31T23:00",
        fcr=np.where(good, 1 + 2 * (-1.0) ** time.hour, -1),
    )
    reserves = {"fcr": {"price": series["fcr"], "activation": 0}}
    battery = AMPLE | {"variable_cost_per_mwh": 1000}
    result = sizer.optimise(plain_site(0, reserves, battery=battery))

    bids = pd.Series(result.dataset.reserve_mw.squeeze().to_numpy(), time)
    np.testing.assert_allclose(bids, 0.8 * good, atol=1e-7)
    assert (bids["2024-03-31"].iloc[:7] > 0).sum() == 3
    assert (bids["2024-10-27"].iloc[:9] > 0).sum() == 5
    assert result.npv == pytest.approx(0.8 * 366 * 12 * 8760 / 8784)


def test_unprofitable_site_builds_nothing_and_says_so(tmp_path):
    dear = {f"{asset}.capex_per_mw": 1e8 for asset in ("wind", "pv", "battery")}
    summary = sizer.optimise(hybrid_site(tmp_path), overrides=dear).summary

    assert set(summary["capacity"].values()) == {0}
    assert (summary["npv"], summary["capex"], summary["irr"], summary["gap"]) == (0, 0, None, None)
    assert "Nothing new is worth building" in summary["warnings"][0]


def test_inverter_is_rated_and_priced_on_its_ac_side():
    inverter = {"dc_ac_ratio": 2, "efficiency": 0.9, "capex_per_mw": 100}
    pv = {"capacity_mw": 8, "profile": 1, "inverter": inverter}
    result = sizer.optimise(plain_site(50, pv=pv))

    assert result.capacity["inverter_mw"] == pytest.approx(4)
    assert result.dataset.pv_mw.max() == pytest.approx(4 / 0.9)
    assert result.dataset.clipped_mw.max() == pytest.approx(8 - 4 / 0.9)
    assert result.npv == pytest.approx(4 * 50 * 8760 - 400)


@pytest.mark.parametrize(("coupling", "sold_mwh"), [("ac", 1), ("dc", 1.9)])
def test_only_a_dc_battery_takes_clipped_pv(tmp_path, coupling, sold_mwh):
    sun = write_csv(tmp_path / "pv.csv", pv=np.resize([1, 0], 48))["pv"]
    pv = {"capacity_mw": 3, "profile": sun, "inverter": {"capacity_mw": 1, "efficiency": 0.9}}
    site = plain_site(10, pv=pv, battery=IDEAL_BATTERY | {"coupling": coupling})
    assert sizer.optimise(site).npv == pytest.approx(sold_mwh * 10 * 4380)


def test_existing_wind_is_the_baseline_and_curtails_at_negative_prices(tmp_path):
    site = plain_site(
        two_prices(tmp_path, -20, 100),
        grid={"export_mw": 10, "import_mw": 0},
        wind={"existing": True, "capacity_mw": 4, "profile": 0.5, "capex_per_mw": 1e6},
        battery=IDEAL_BATTERY,
    )
    result = sizer.optimise(site)

    assert result.dataset.grid_mw.min() == 0
    assert result.dataset.baseline_income.item() == pytest.approx(2 * 100 * 4380)
    assert result.npv == pytest.approx(1 * 100 * 4380)


def test_existing_battery_is_part_of_the_baseline(tmp_path):
    site = plain_site(
        two_prices(tmp_path, 10, 100),
        wind={"capacity_mw": 2, "profile": 0.5, "capex_per_mw": 1000},
        battery=IDEAL_BATTERY | {"existing": True, "capex_per_mw": 1e6},
    )
    result = sizer.optimise(site)

    assert result.dataset.baseline_income.item() == pytest.approx(90 * 4380)
    assert result.npv == pytest.approx(55 * 8760 - 2000)
    assert sizer.optimise(site, overrides=["wind.capacity_mw=0"]).npv == 0


def test_tax_depreciation_inflation_and_discounting():
    site = plain_site(
        50,
        wind={"capacity_mw": 2, "profile": 0.5, "capex_per_mw": 4e5, "opex_per_mw_year": 19_000},
        finance={"years": 3, "discount_rate": 0.1, "inflation": 0.02, "tax_rate": 0.25},
    )
    result = sizer.optimise(
        site, overrides=["finance.depreciation_years=2", "finance.tax_losses=offset"]
    )

    cash = 400_000 * 1.02 ** np.arange(1, 4) * 0.75 + [100_000, 100_000, 0]
    np.testing.assert_allclose(result.dataset.cash_flow, cash)
    assert result.npv == pytest.approx(cash @ 1.1 ** -np.arange(1, 4) - 800_000)


def test_a_size_that_costs_nothing_is_no_larger_than_its_use(tmp_path):
    battery = IDEAL_BATTERY | {"power_mw": {"max": 9}, "energy_mwh": 2}
    assert sizer.optimise(plain_site(two_prices(tmp_path), battery=battery)).capacity[
        "battery_mw"
    ] == pytest.approx(2)


@pytest.mark.parametrize(
    ("keys", "cycles"),
    [
        ({}, 4380),
        ({"max_cycles_per_day": 2}, 730),
        ({"max_cycles_per_year": 500}, 500),
        ({"max_cycles_per_day": 1, "max_cycles_per_year": 500}, 365),
        ({"availability": 0.9}, 0.9 * 4380),
    ],
)
def test_warranty_and_availability_limit_throughput(tmp_path, keys, cycles):
    result = sizer.optimise(plain_site(two_prices(tmp_path), battery=IDEAL_BATTERY | keys))
    assert result.npv == pytest.approx(100 * cycles)
    assert result.dataset.cycles.item() == pytest.approx(cycles)


def test_warranty_counts_nameplate_energy_as_health_falls(tmp_path):
    keys = {"max_cycles_per_day": 2, "ageing": {"model": "linear", "fade_per_year": 0.2}}
    site = plain_site(two_prices(tmp_path), battery=IDEAL_BATTERY | keys)
    result = sizer.optimise(site, overrides=["finance.years=3"])
    np.testing.assert_allclose(result.dataset.cash_flow, 100 * 730)


def test_self_discharge_and_auxiliary_load(tmp_path):
    keys = {"self_discharge_per_month": 0.5, "auxiliary_mw_per_mw": 0.01}
    site = plain_site(two_prices(tmp_path), battery=IDEAL_BATTERY | keys)
    kept = 0.5 ** (1 / 730)
    assert sizer.optimise(site).npv == pytest.approx(100 * kept * 4380 - 0.01 * 50 * 8760)
