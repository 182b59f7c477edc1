"""The value that clears, by hand."""

import json

import pytest

import sizer
from sites import IDEAL_BATTERY, farm, plain_site, repeating, run_cli, save

CAPEX = "wind.capex_per_mw"


@pytest.fixture
def site(tmp_path):
    """The first 10 MW earn 328,500 each in their one year, and the next ten a third of that."""
    s = repeating(tmp_path, wind=[0.5, 1], price=[50])
    return plain_site(s["price"], wind=farm({"max": 30}, s["wind"], capex_per_mw=1e5))


@pytest.mark.parametrize(
    ("options", "value", "wind_mw"),
    [
        ({"key": CAPEX}, 219_000, 20),
        ({"key": CAPEX, "irr": 0.25}, 219_000 / 1.25, 20),
        ({"key": CAPEX, "resize": True}, 328_500, 10),
        ({"key": CAPEX, "resize": True, "overrides": {CAPEX: 5e5}}, 328_500, 10),
        ({"key": "markets.day_ahead.price.scale"}, 2e6 / 4_380_000, 20),
        ({"key": "wind.availability"}, 2e6 / 6_570_000, 20),
        ({"key": "wind.capacity_mw", "overrides": {"wind.capacity_mw": 20}}, 43.8, 43.8),
        ({"key": "wind.opex_per_mw_year"}, 119_000, 20),
    ],
)
def test_any_number_is_solved_for(site, options, value, wind_mw):
    found = sizer.break_even(site, **options).summary
    assert (found["value"], found["capacity"]["wind_mw"]) == pytest.approx(
        (value, wind_mw), rel=1e-5
    )
    assert found["irr"] == pytest.approx(options.get("irr", 0), abs=1e-5)


def test_the_schedule_follows_the_key(tmp_path):
    price = repeating(tmp_path, price=[0, 20, 0, 100])["price"]
    site = plain_site(price, battery=IDEAL_BATTERY | {"capex_per_mwh": 109_500})
    # Above 20 the small spread is left alone; on the first schedule the answer would be 35.
    found = sizer.break_even(site, key="battery.variable_cost_per_mwh").summary
    assert found["value"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"key": "wind.capex_per_mv"}, "capex_per_mw"),
        ({"key": "markets.day_ahead.price"}, r"price\.scale"),
        ({"key": "finance.years"}, "cannot move freely"),
        ({"key": "limits.capex"}, "has no number"),
        ({"key": CAPEX, "irr": 8}, "fraction"),
        ({"key": CAPEX, "equity": True}, r"finance\.debt: is missing"),
        ({"key": CAPEX, "overrides": {CAPEX: 5e5}}, "--resize"),
        ({"key": "wind.degradation_per_year"}, "no value from 0 to .* nearest IRR is 119"),
    ],
)
def test_what_has_no_answer_is_said(site, options, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.break_even(site, **options)


@pytest.mark.ci
def test_the_command_and_its_report(site, tmp_path):
    done = run_cli("break-even", save(site, tmp_path / "site.yaml"), "--key", CAPEX, "-o", tmp_path)
    assert "219,000" in done.stdout, done.stderr
    assert json.loads((tmp_path / "break_even.json").read_text())["value"] == pytest.approx(219_000)
    sizer.report(tmp_path, tmp_path / "r.html")
    assert "wind.capex_per_mw is 219,000" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_budget_breaks_even_where_a_first_plant_pays():
    """A MW adds 38,000 beyond its 400,000, and must first repay a fixed sum of 190,000."""
    site = plain_site(100, wind=farm({"max": 60}, 0.5, capex_per_mw=4e5, capex_fixed=1.9e5))
    budget = {"limits.capex": 6e6}
    found = sizer.break_even(site, key="limits.capex", resize=True, overrides=budget)
    assert found.summary["value"] == pytest.approx(5 * 4e5 + 1.9e5, rel=1e-3)
    for key in ("limits.capex", "wind.capacity_mw.max"):
        with pytest.raises(sizer.InputError, match=f"{key}: only bounds the sizes"):
            sizer.break_even(site, key=key, overrides=budget)

    held = sizer.break_even(site, key="wind.capex_per_mw", overrides=budget).summary
    assert held["value"] == pytest.approx(438_000 - 1.9e5 / held["capacity"]["wind_mw"])
    assert any("past limits.capex" in warning for warning in held["warnings"])


def test_a_tariffs_row_and_the_scale_of_a_series_can_be_solved_for(tmp_path):
    profile = repeating(tmp_path, wind=[0.2, 0.8])["wind"]
    table = [{"price": 80, "hours": "0-12"}, {"price": 20}]
    site = plain_site(0, wind=farm(1, profile, capex_per_mw=87_600), load={"demand_mw": 2})
    site["grid"]["import_tariff_per_mwh"] = table
    for key, value in {"grid.import_tariff_per_mwh.0.price": 20, "wind.profile.scale": 0.4}.items():
        assert sizer.break_even(site, key=key).summary["value"] == pytest.approx(value)


def test_the_toll_at_which_a_first_battery_pays():
    sizes = {"power_mw": {"max": 9}, "energy_mwh": None, "duration_h": 2, "capex_per_mw": 220_000}
    site = plain_site(0, battery=IDEAL_BATTERY | sizes, finance={"years": 1, "discount_rate": 0.1})
    toll = {"markets.contracts.toll": {"type": "toll", "price_per_mw_year": 100_000}}
    key = "markets.contracts.toll.price_per_mw_year"
    found = sizer.break_even(site, key=key, resize=True, overrides=toll).summary
    assert found["value"] == pytest.approx(242_000)
