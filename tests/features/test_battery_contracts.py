"""Tolls, floors, capacity payments and duties, by hand. A 1 MWh battery trades 70 every 2 h."""

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, farm, plain_site, repeating, weather, write_csv

HALF = 4380
TRADE = 70 * HALF


@pytest.fixture
def site(tmp_path):
    return plain_site(repeating(tmp_path, price=[20, 90])["price"], battery=IDEAL_BATTERY)


def signed(kind, price, **keys):
    return {"markets.contracts.deal": {"type": kind, "price_per_mw_year": price} | keys}


def test_a_toll_pays_on_its_share_for_its_term_and_the_owner_trades_the_rest(site):
    keys = signed("toll", 100_000, share=0.6, years=1, indexed=False)
    data = sizer.optimise(
        site, overrides=keys | {"finance.years": 2, "finance.inflation": 0.1}
    ).dataset
    assert data.cash_flow.values == pytest.approx([60_000 + 0.4 * 1.1 * TRADE, 1.21 * TRADE])


def test_a_toll_sizes_the_battery_up_to_the_connection_and_needs_a_duration(site):
    site["battery"] |= {"power_mw": {"max": 50}, "energy_mwh": {"max": 99}, "capex_per_mwh": 40_000}
    with pytest.raises(sizer.InputError, match="duration_h: needs a `min`"):
        sizer.optimise(site, overrides=signed("toll", 100_000))
    result = sizer.optimise(
        site, overrides=signed("toll", 100_000) | {"battery.duration_h": {"min": 2}}
    )
    assert (result.capacity["battery_mw"], result.npv) == pytest.approx((10, 10 * 20_000))


def test_a_firm_toll_takes_room_from_the_wind(site):
    site["wind"] = farm(10, existing=True)
    loose = sizer.optimise(site, overrides=signed("toll", 600_000))
    firm = sizer.optimise(site, overrides=signed("toll", 600_000, firm_connection=True))
    assert (loose.npv, firm.npv) == pytest.approx((600_000, 600_000 - 55 * 8760))
    assert "100% of the time" in " ".join(loose.summary["warnings"])


def test_the_tolled_share_ages_at_its_cycles(site):
    table = {0: {1: 0.0, 10: 0.0}, 2: {1: 0.04, 10: 0.4}}
    keys = {"battery.ageing": {"model": "warranty", "table": table}, "markets.day_ahead.price": 50}
    keys |= {"battery.variable_cost_per_mwh": 2} | signed("toll", 1e5, share=0.5, cycles_per_day=2)
    data = sizer.optimise(site, overrides=keys).dataset
    assert data.soh_end[0] == pytest.approx(0.98, abs=1e-3)
    assert data.variable_cost[0] == pytest.approx(2 * 365 * float(data.soh[0]))


@pytest.mark.parametrize("model", ["large_lfp", "naumann", "xu"])
def test_a_toll_and_a_past_age_cells_as_the_same_cycles_do(site, tmp_path, model):
    """Two full cycles a day, each way in two hours."""
    day = np.interp(np.arange(48) / 4, [0, 2, 6, 8], [0, 1, 1, 0])
    write_csv(tmp_path / "synthetic-soc.csv", minutes=15, soc=np.tile(day, 4))
    expected = sizer.age(tmp_path / "synthetic-soc.csv", "soc", model, years=2)["soh_by_year"]
    site["battery"] |= {"energy_mwh": 2, "ageing": {"model": model}}
    toll = signed("toll", 1e5, cycles_per_day=2)
    past = {"battery.existing": True, "battery.age_years": 1, "battery.past_cycles_per_year": 730}

    assert sizer.optimise(site, overrides=toll).dataset.soh_end[0] == pytest.approx(expected[0])
    older = sizer.optimise(site, overrides=toll | past).dataset
    assert older.soh_end[0] == pytest.approx(expected[1])


@pytest.mark.parametrize(
    "keys", [{"battery.availability": 0.9}, {"markets.reserves.afrr_up": {"price": 50}}]
)
def test_a_warranty_table_counts_the_cycles_that_its_cap_counts(site, keys):
    ageing = {"model": "warranty", "table": {1: {10: 0.1}, 1.5: {10: 0.2}}, "wear_cost_per_mwh": 0}
    site["battery"] |= {"ageing": ageing, "max_cycles_per_day": 1.5}
    result = sizer.optimise(site, overrides=keys)
    assert result.dataset.soh_end[0] == pytest.approx(0.98, abs=1e-5)
    assert not [warning for warning in result.summary["warnings"] if "cycles a day" in warning]


FLAT = {
    "wind": farm({"max": 60}, 0.5, capex_per_mw=180_000),
    "battery": {"power_mw": {"max": 10}, "duration_h": 2, "capex_per_mw": 30_000},
    "battery.ageing.model": "none",
    "markets.day_ahead.price": 50,
}


@pytest.mark.parametrize("upside_share", [1, 0.5])
def test_a_floor_does_not_pay_for_wasting_surplus_wind(site, upside_share):
    """A MW of wind adds 39,000 until 20 MW fill the connection."""
    keys = FLAT | signed("floor", 45_000, upside_share=upside_share)
    result = sizer.optimise(site, overrides=keys)
    assert result.capacity["wind_mw"] == pytest.approx(20)
    assert result.npv == pytest.approx(20 * 39_000 + 10 * 15_000)


@pytest.mark.parametrize(
    "contract",
    [signed("floor", 45_000), signed("capacity", 50_000, derating={0.5: 0.01, 1: 0.02, 1.5: 0.9})],
    ids=["floor", "steepening"],
)
def test_goals_hold_on_any_branch(site, contract):
    """The battery returns 50 %, and wind 21.7 %."""
    best = sizer.optimise(site, overrides=FLAT | contract | {"finance.objective": "npv_per_capex"})
    assert (best.summary["npv_per_capex"], best.capacity["wind_mw"]) == pytest.approx((0.5, 0))

    kept = sizer.optimise(site, overrides=FLAT | contract | {"limits.min_irr": 0.3})
    wind_mw = 10 * (45_000 - 39_000) / (234_000 - 219_000)
    assert kept.capacity["wind_mw"] == pytest.approx(wind_mw, rel=1e-3)
    assert kept.summary["irr"] >= 0.3


def test_a_floor_is_settled_year_by_year(site):
    keys = signed("floor", 200_000, upside_share=0.6) | {"finance.years": 2}
    result = sizer.optimise(site, overrides=keys | {"markets.day_ahead.trend": {1: 1, 2: 0.5}})
    assert result.dataset.cash_flow.values == pytest.approx(
        [200_000 + 0.6 * (TRADE - 200_000), 200_000]
    )
    assert result.dataset.battery_market_income.values == pytest.approx([TRADE, TRADE / 2])


def test_a_floor_counts_the_batterys_income_and_not_the_winds(site):
    site |= {"wind": farm(4, existing=True)}
    keys = signed("floor", 50_000, upside_share=0.5) | {"markets.day_ahead.price": 50}
    keys["markets.reserves.ffr"] = {"price": 10}
    assert sizer.optimise(site, overrides=keys).npv == pytest.approx(50_000 + 0.5 * 37_600)


@pytest.mark.parametrize("floor", [50_000, 130_000, 160_000])
def test_a_floor_finds_the_better_of_its_two_optima(site, floor):
    """Trade stops growing at the import's 2 MW; the floor pays on all 9 that are allowed."""
    site["grid"] = {"export_mw": 9, "import_mw": 2}
    site["battery"] |= {
        "power_mw": {"max": 9},
        "energy_mwh": None,
        "duration_h": 1,
        "capex_per_mw": 1e5,
    }
    result = sizer.optimise(site, overrides=signed("floor", floor, upside_share=0.8))
    power = np.linspace(0, 9, 901)
    worth = (
        floor * power
        + 0.8 * np.maximum(TRADE * np.minimum(power, 2) - floor * power, 0)
        - 1e5 * power
    )
    assert result.npv == pytest.approx(worth.max())
    assert result.capacity["battery_mw"] == pytest.approx(power[worth.argmax()])
    assert result.summary["gap"] < 1e-4


@pytest.mark.parametrize(
    "derating",
    [{1: 0.3, 2: 0.5, 4: 0.6}, {1: 0.05, 2: 0.1, 4: 0.7, 6: 0.75}],
    ids=["concave", "steepening"],
)
def test_a_capacity_payment_follows_the_aged_duration_and_sizes_it(derating):
    ageing = {"model": "linear", "fade_per_year": 0.1}
    battery = IDEAL_BATTERY | {"energy_mwh": {"max": 12}, "capex_per_mwh": 20_000, "ageing": ageing}
    site = plain_site(
        0, battery=battery | {"soc": {"min": 0.2}}, finance={"years": 2, "discount_rate": 0}
    )
    result = sizer.optimise(site, overrides=signed("capacity", 100_000, derating=derating))
    energy = np.linspace(0, 12, 240_001)
    factors = sum(
        np.interp(0.8 * soh * energy, [0, *derating], [0, *derating.values()])
        for soh in (0.95, 0.85)
    )
    assert result.npv == pytest.approx((100_000 * factors - 20_000 * energy).max(), rel=1e-4)


@pytest.mark.parametrize("derating", [{1: 0.2, 4: 0.6}, {1: 0.1, 4: 0.8}])
def test_a_capacity_payment_is_on_the_health_that_the_schedule_leads_to(
    tmp_path, fast_path, derating
):
    price = write_csv(tmp_path / "synthetic.csv", **weather(1, 144))["price"]
    battery = IDEAL_BATTERY | {"energy_mwh": 2, "ageing": {"model": "naumann"}}
    site = plain_site(price, battery=battery, finance={"years": 4, "discount_rate": 0})
    data = fast_path(site, overrides=signed("capacity", 1e4, derating=derating), gap=0.01).dataset
    factors = np.interp(2 * data.soh, list(derating), list(derating.values()))
    assert data.revenue.sel(market="deal").values == pytest.approx(1e4 * factors)


def test_risk_shows_what_a_floor_costs_and_what_it_buys(site):
    site["scenarios"] = {"high": {}, "low": {"markets.day_ahead.trend": {1: 0.25}}}
    found = sizer.risk(site, overrides=signed("floor", 100_000, upside_share=0.5)).summary
    given_up, topped_up = 0.5 * (TRADE - 100_000), 100_000 - TRADE / 4
    assert found["contracts"]["deal"]["expected_npv_cost"] == pytest.approx(
        (given_up - topped_up) / 2
    )
    assert found["contracts"]["deal"]["worst_npv_gain"] == pytest.approx(topped_up)


@pytest.mark.parametrize(("settled", "short_mwh"), [("year", 0), ("day", 6)])
def test_a_duty_in_the_peak_hours_is_met_from_the_store_or_fined(tmp_path, settled, short_mwh):
    wind = repeating(tmp_path, wind=[1] * 24 + [0.1] * 24)["wind"]
    duty = {
        "type": "peak_delivery",
        "mwh_per_day": 9,
        "shortfall_fee_per_mwh": 100,
        "settled": settled,
    }
    site = plain_site(0, wind=farm(10, wind), battery=IDEAL_BATTERY)
    result = sizer.optimise(
        site, overrides={"markets.contracts.duty": duty | {"peak": {"hours": "17-19"}}}
    )
    assert result.npv == pytest.approx(-100 * short_mwh * 365 / 2, abs=1e-3)


def test_by_default_the_peak_hours_are_the_dearest_tenth(tmp_path):
    site = plain_site(repeating(tmp_path, price=range(24))["price"], wind=farm(2))
    duty = {"type": "peak_delivery", "mwh_per_day": 10, "shortfall_fee_per_mwh": 50}
    revenue = sizer.optimise(site, overrides={"markets.contracts.duty": duty}).summary[
        "revenue_year_1"
    ]
    assert revenue["duty"] == pytest.approx(-50 * (10 - 3 * 2) * 365)


@pytest.mark.parametrize(("penalty", "per_two_hours"), [(10, 500 - 2 * 10 * 4), (40, 300)])
def test_a_ramp_is_passed_where_that_pays_its_penalty(tmp_path, penalty, per_two_hours):
    site = plain_site(50, wind=farm(10, repeating(tmp_path, wind=[1, 0])["wind"]))
    keys = {"grid.ramp_mw_per_min": 0.1, "grid.ramp_penalty_per_mw": penalty}
    assert sizer.optimise(site, overrides=keys).npv == pytest.approx(per_two_hours * HALF)


def test_wind_and_pv_stop_below_their_running_cost(site):
    pv = farm(2, variable_cost_per_mwh=5, inverter={"efficiency": 0.9})
    site |= {"wind": farm(3, variable_cost_per_mwh=30), "pv": pv, "battery": None}
    assert sizer.optimise(site).npv == pytest.approx(HALF * (3 * 60 + 1.8 * 100))


def test_wakes_stop_a_farm_before_the_connection_does():
    wind = farm({"max": 20}, 0.5, capex_per_mw=170_000, wake_loss={4: 0, 8: 0.1, 16: 0.25})
    # Further MW give 1, 0.8 and then 0.6 of 219,000.
    result = sizer.optimise(plain_site(50, wind=wind))
    assert (result.capacity["wind_mw"], result.npv) == pytest.approx(
        (8, 7.2 * 219_000 - 8 * 170_000)
    )
    assert result.dataset.curtailed_mw.max() == pytest.approx(0, abs=1e-6)


def test_a_floor_guarantees_only_what_is_not_tolled_and_the_tolls_cycles_are_counted(site):
    floor = {"markets.contracts.floor": {"type": "floor", "price_per_mw_year": 400_000}}
    keys = signed("toll", 100_000, share=0.6, cycles_per_day=2) | {"battery.max_cycles_per_day": 1}
    summary = sizer.optimise(site, overrides=keys | floor).summary
    assert summary["npv"] == pytest.approx(0.6 * 100_000 + 0.4 * 400_000)
    assert summary["battery"]["cycles_per_year"] == pytest.approx(365 * (0.6 * 2 + 0.4))
    assert any("allows the battery 1." in warning for warning in summary["warnings"])


def test_a_capacity_payment_stops_at_the_connection(site):
    keys = signed("capacity", 200_000, derating={1: 0.5}) | {"markets.day_ahead.price": 0}
    sizes = {"power_mw": {"max": 100}, "energy_mwh": {"max": 100}, "capex_per_mwh": 5e4}
    result = sizer.optimise(site | {"battery": IDEAL_BATTERY | sizes}, overrides=keys)
    assert (result.capacity["battery_mwh"], result.npv) == pytest.approx((20, 2e6 - 1e6))
