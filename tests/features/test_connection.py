"""The connection and the plant's layout, on sites small enough to work out on paper."""

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, farm, plain_site, repeating, write_csv

YEAR_H = 8760


def worth(result, key):
    return result.summary["limits"][key]["shadow_price"]


@pytest.mark.parametrize(
    ("grid", "per_two_hours"),
    [
        # Wind gives 12 MW at a price of 10, then 4 MW at 100; the battery can shift 8 MWh.
        ({}, 10 * 6 + 100 * 10),
        ({"sharing": "generation_first"}, 10 * (10 - 6) + 100 * 10),
        ({"sharing": "split", "battery_export_mw": 3}, 10 * (7 - 3) + 100 * (4 + 3)),
    ],
)
def test_three_ways_to_share_the_connection(tmp_path, grid, per_two_hours):
    s = repeating(tmp_path, price=[10, 100], wind=[1, 1 / 3])
    battery = IDEAL_BATTERY | {"power_mw": 8, "energy_mwh": 8}
    site = plain_site(s["price"], wind=farm(12, s["wind"]), battery=battery)
    site["grid"] |= grid
    assert sizer.optimise(site).npv == pytest.approx(per_two_hours * YEAR_H / 2)


def test_generation_first_leaves_more_to_the_battery_as_the_wind_degrades():
    up = {"up": {"price": 10, "power_up": 1}}
    wind = farm(8, degradation_per_year=0.25)
    site = plain_site(1, up, wind=wind, battery=IDEAL_BATTERY | {"power_mw": 9})
    site["battery"]["variable_cost_per_mwh"] = 1000
    site["grid"] |= {"sharing": "generation_first", "import_mw": 0}
    result = sizer.optimise(site, overrides={"finance.years": 2})

    np.testing.assert_allclose(result.dataset.reserve_mw.mean(("time", "product")), [2, 4])
    assert worth(result, "grid.export_mw") == pytest.approx(2 * 10 * YEAR_H)


def test_dc_battery_recovers_clipped_pv(tmp_path):
    sun = repeating(tmp_path, sun=[1, 0])["sun"]
    pv = farm(10, sun, inverter={"capacity_mw": 6, "efficiency": 1})
    battery = IDEAL_BATTERY | {"power_mw": 3, "energy_mwh": 3, "coupling": "dc"}
    result = sizer.optimise(plain_site(50, pv=pv, battery=battery))

    assert result.summary["energy"]["recovered_mwh_per_year"] == pytest.approx(3 * YEAR_H / 2)
    assert result.summary["energy"]["clipped_mwh_per_year"] == pytest.approx(1 * YEAR_H / 2)
    assert result.dataset.recovered_mw.max() == pytest.approx(3)


@pytest.mark.parametrize(("per_mw", "export_mw"), [(1e5, 10), (3e5, 4), (5e5, 0)])
def test_connection_is_built_while_a_mw_earns_its_cost(tmp_path, per_mw, export_mw):
    """The first 4 MW earn 438,000 each, and the next 6 half of that."""
    wind = farm(10, repeating(tmp_path, wind=[1, 0.4])["wind"])
    grid = {"export_mw": {"max": 20}, "capex_per_mw": per_mw}
    result = sizer.optimise(plain_site(50, wind=wind, grid=grid))

    assert result.summary["grid"]["export_mw"] == pytest.approx(export_mw)
    earned = 50 * YEAR_H * (export_mw + min(export_mw, 4)) / 2
    assert result.npv == pytest.approx(earned - per_mw * export_mw)
    next_mw = {10: 0, 4: 219_000, 0: 438_000}[export_mw]
    assert worth(result, "grid.export_mw") == pytest.approx(next_mw, abs=0.1)


@pytest.mark.parametrize("export_mw", [9, {"max": 9}, {"max": 10, "step": 3}])
def test_only_the_upgrade_of_a_connection_costs_and_earns(export_mw):
    grid = {"export_mw": export_mw, "existing_mw": 6, "capex_per_mw": 1e5}
    result = sizer.optimise(plain_site(50, wind=farm(existing=True), grid=grid))

    assert result.summary["capex"] == pytest.approx(3e5)
    assert result.npv == pytest.approx(3 * (50 * YEAR_H - 1e5))


def test_import_follows_a_sized_connection(tmp_path):
    price = repeating(tmp_path, price=[0, 100])["price"]
    grid = {"export_mw": {"max": 20}, "import_share": 0.5, "capex_per_mw": 1000}
    result = sizer.optimise(plain_site(price, battery=IDEAL_BATTERY, grid=grid))

    assert result.summary["grid"] == pytest.approx({"export_mw": 2, "import_mw": 1})
    assert result.npv == pytest.approx(100 * YEAR_H / 2 - 2000)


@pytest.mark.parametrize(
    ("capacity_mw", "per_mw"), [(10, 0), (11, 50 * YEAR_H), ({"max": 20}, 50 * YEAR_H - 1e5)]
)
def test_worth_of_one_more_mw_counts_what_would_be_built_to_use_it(capacity_mw, per_mw):
    result = sizer.optimise(plain_site(50, wind=farm(capacity_mw, capex_per_mw=1e5)))
    assert worth(result, "grid.export_mw") == pytest.approx(per_mw, abs=0.1)
    assert result.dataset.shadow_price.sel(limit="grid.export_mw") == worth(
        result, "grid.export_mw"
    )


def test_flexible_connection_limits_flow_and_reserves(tmp_path):
    s = repeating(tmp_path, out=[3, 20], into=[4000, 1000])
    down = {"down": {"price": 10, "power_down": 1}}
    battery = IDEAL_BATTERY | {"power_mw": 20, "energy_mwh": 0}
    site = plain_site(50, down, wind=farm(12), battery=battery)
    site["grid"] |= {"export_limit_mw": s["out"], "import_limit_mw": s["into"] | {"unit": "kW"}}
    result = sizer.optimise(site)

    np.testing.assert_allclose(result.dataset.grid_mw[0, :2], [3, 10])
    np.testing.assert_allclose(result.dataset.reserve_mw[0, :2, 0], [3 + 4, 10 + 1])
    assert result.npv == pytest.approx(YEAR_H * (50 * 6.5 + 10 * 9))


def test_each_local_month_pays_for_its_own_peak(tmp_path):
    """May and June in Stockholm, so each stands for six months. June opens with its peak."""
    may, june = np.repeat([1, 0.2], [1, 743]), np.repeat([0.5, 0.2], [360, 360])
    wind = write_csv(tmp_path / "w.csv", "2023-04-30T22:00", wind=np.append(may, june))["wind"]
    site = plain_site(50, wind=farm(10, wind))
    site["grid"]["export_tariff_per_mw_month"] = 2000
    result = sizer.optimise(site)

    # May's one windy hour earns 299 a year per MW, against 12,000 in fees.
    fees = 2000 * 6 * (2 + 5)
    assert result.dataset.peak_tariffs[0] == pytest.approx(fees)
    sold = 50 * YEAR_H * (744 * 2 + 360 * 5 + 360 * 2) / 1464
    assert result.npv == pytest.approx(sold - fees)


def test_import_peak_tariff_spreads_the_charging(tmp_path):
    price = repeating(tmp_path, price=[0, 0, 0, 100])["price"]
    site = plain_site(price, battery=IDEAL_BATTERY | {"power_mw": 6, "energy_mwh": 6})
    site["grid"]["import_tariff_per_mw_month"] = 100
    result = sizer.optimise(site)

    assert result.dataset.grid_mw.min() == pytest.approx(-2)
    assert result.npv == pytest.approx(600 * YEAR_H / 4 - 12 * 100 * 2)


@pytest.mark.parametrize("is_existing", [False, True])
def test_ramp_limit_curtails_and_a_battery_wins_it_back(tmp_path, is_existing):
    wind = farm(10, repeating(tmp_path, minutes=30, wind=[0, 1])["wind"], existing=is_existing)
    site = plain_site(50, wind=wind, battery=IDEAL_BATTERY)
    site["grid"]["ramp_mw_per_min"] = 0.1
    # Alone it swings between 0 and 3 MW; with the battery between 1 and 4.
    assert sizer.optimise(site).npv == pytest.approx(50 * YEAR_H * (2.5 - 1.5 * is_existing))


def test_new_farms_and_fields_fill_in_around_existing_ones(tmp_path):
    s = repeating(tmp_path, first=[1, 0, 0], second=[0, 1, 0], third=[0, 0, 1])
    inverter = {"efficiency": 0.8, "dc_ac_ratio": 1.25}
    site = plain_site(
        30,
        wind=farm(6, s["first"], existing=True),
        wind_farms={
            "east": farm({"max": 20}, s["first"], capex_per_mw=10_000),
            "west": farm({"max": 20}, s["second"], capex_per_mw=20_000, capex_fixed=1e6),
        },
        pv_fields={
            "old": farm(10, s["third"], existing=True, inverter={"capacity_mw": 2}),
            "new": farm({"max": 20}, s["third"], capex_per_mw=30_000, inverter=inverter),
        },
    )
    result = sizer.optimise(site, tmp_path / "out")

    assert result.summary["built"] == ["pv_fields.new", "wind_farms.east"]
    assert result.capacity == pytest.approx(
        {"wind_mw": 10, "pv_mw": 20, "inverter_mw": 10, "battery_mw": 0, "battery_mwh": 0}
    )
    assert result.summary["sizes"]["pv_fields.new.inverter.capacity_mw"] == pytest.approx(8)
    assert result.npv == pytest.approx(30 * YEAR_H / 3 * (4 + 8) - 40_000 - 300_000)
    stored = sizer.open_result(tmp_path / "out").dataset
    assert stored.generation_mw.sel(asset="wind_farms.west").max() == 0
    assert sizer.optimise(tmp_path / "out/network.nc").npv == pytest.approx(result.npv)


def test_existing_battery_starts_at_its_age(tmp_path):
    price = repeating(tmp_path, price=[0, 100])["price"]
    aged = {"existing": True, "age_years": 4, "ageing": {"model": "linear", "fade_per_year": 0.02}}
    result = sizer.optimise(plain_site(price, battery=IDEAL_BATTERY | aged))

    assert result.dataset.soh[0] == pytest.approx(1 - 0.02 * 4.5)
    assert result.dataset.baseline_income[0] == pytest.approx(0.91 * 100 * YEAR_H / 2)
    assert result.npv == 0
    aged["end_of_life"] = {"years": 4, "action": "retire"}
    with pytest.raises(sizer.InputError, match=r"age_years: the cells, at 92% health, are past"):
        sizer.optimise(plain_site(price, battery=IDEAL_BATTERY | aged))
