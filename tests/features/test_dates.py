"""Each key of the calendar against a hand calculation."""

import numpy as np
import pytest

import sizer
from dated import EARLY, LATE, curve, dated_site
from examples import checked_plant
from sites import IDEAL_BATTERY, farm, repeating, write_csv

YEAR_H = 8760


def two_days(folder):
    return write_csv(folder / "synthetic-days.csv", price=np.full(48, 50.0))["price"]


@pytest.fixture(params=["whole year", "two days"])
def flat(request, tmp_path):
    """A price of 50, on steps that have dates and on some that only stand for a year."""
    if request.param == "two days":
        return 50
    return curve(tmp_path, "2023-01-01", "2024-01-01", price=lambda time: 50)["price"]


def seasonal(folder, before_july, from_july):
    """Each day has 12 hours at 0, and 12 at one of these prices."""

    def price(time):
        return (time.hour >= 12) * np.where(time.month < 7, before_july, from_july)

    return curve(folder, "2023-01-01", "2024-01-01", price=price)["price"]


def cash(site, keys):
    return checked_plant(site, keys).ledger.cash_flow


def test_a_calendar_year_holds_for_the_steps_dated_in_it(flat):
    found = cash(dated_site(flat, wind=farm(1)), {"markets.day_ahead.trend": {2029: 1, 2031: 3}})
    np.testing.assert_allclose(found / YEAR_H / 50, [EARLY + 2 * LATE, 2 * EARLY + 3 * LATE])


@pytest.mark.parametrize(
    ("money_year", "factors"),
    [
        (2027, [EARLY * 1.1**2 + LATE * 1.1**3, EARLY * 1.1**3 + LATE * 1.1**4]),
        ("nominal", [1, 1]),
        (None, [1.1, 1.21]),
    ],
)
def test_money_year_takes_the_place_of_the_usual_inflation(flat, money_year, factors):
    site = dated_site(flat, wind=farm(1))
    expected = 50 * YEAR_H * np.array(factors)
    keys = {"finance.inflation": 0.1}
    np.testing.assert_allclose(
        cash(site, keys | {"markets.day_ahead.money_year": money_year}), expected
    )
    keys |= {"grid.export_price_per_mwh": 50, "grid.import_mw": 0}
    np.testing.assert_allclose(
        cash(site, keys | {"grid.export_price_money_year": money_year}), expected
    )


def test_intraday_takes_the_money_of_the_day_ahead_price(flat):
    keys = {"finance.inflation": 0.1, "markets.day_ahead.money_year": "nominal"}
    found = cash(dated_site(flat, wind=farm(1)), keys | {"markets.intraday": {"price": 60}})
    np.testing.assert_allclose(found, 60 * YEAR_H)


@pytest.mark.parametrize(
    ("term", "days"),
    [
        ({"until": "2030-06-30"}, [365, 91]),
        ({"from": "2029-10-01", "until": "2029-10-31"}, [31, 0]),
        ({"from": "2029-10-01", "years": 1}, [182, 183]),
        ({"from": "2020-01-01"}, [365, 365]),
        ({"first_year": 2, "until": "2030-04-01"}, [0, 1]),
    ],
)
@pytest.mark.parametrize(
    "contract", [{"type": "pay_as_produced"}, {"type": "baseload", "mw": 1}, {"type": "cfd"}]
)
def test_a_contract_pays_from_its_first_day_to_its_last(flat, contract, term, days):
    keys = {"markets.contracts.deal": contract | {"price": 80} | term}
    found = cash(dated_site(flat, wind=farm(1)), keys)
    np.testing.assert_allclose(found, 50 * YEAR_H + 30 * 24 * np.array(days))


def test_one_price_may_follow_another_in_mid_year_but_not_overlap_it(flat):
    first = {"type": "pay_as_produced", "price": 80, "until": "2029-06-30"}
    second = {"type": "pay_as_produced", "price": 60, "from": "2029-07-01"}
    site, keys = dated_site(flat, 1, wind=farm(1)), {"markets.contracts": {"a": first, "b": second}}
    np.testing.assert_allclose(cash(site, keys), 24 * (91 * 80 + 274 * 60))
    with pytest.raises(sizer.InputError, match="200% of wind from 2029-06-30"):
        sizer.load_site(site, keys | {"markets.contracts.b.from": "2029-06-30"})


@pytest.mark.parametrize("share", [1, 0.4])
def test_a_toll_that_ends_in_mid_year_leaves_the_owner_that_seasons_trade(tmp_path, share):
    toll = {"type": "toll", "price_per_mw_year": 365 * 7, "share": share, "until": "2029-12-31"}
    site = dated_site(seasonal(tmp_path, 100, 20), 1, battery=IDEAL_BATTERY)
    found = cash(site, {"markets.contracts.toll": toll})
    tolled_days = 91 * 100 + 184 * 20
    np.testing.assert_allclose(found, 275 * 7 * share + (1 - share) * tolled_days + 90 * 100)


def test_a_floor_is_settled_on_the_days_of_its_term(tmp_path):
    floor = {"type": "floor", "price_per_mw_year": 365 * 50, "upside_share": 0.5}
    site = dated_site(seasonal(tmp_path, 100, 20), 1, battery=IDEAL_BATTERY)
    lean = {"from": "2029-07-01", "until": "2029-12-31"}
    assert cash(site, {"markets.contracts.floor": floor | lean}) == pytest.approx(
        181 * 100 + 184 * 50
    )
    assert cash(
        site, {"markets.contracts.floor": floor | {"until": "2029-06-30"}}
    ) == pytest.approx(91 * 75 + 184 * 20 + 90 * 100)


def test_a_capacity_payment_waits_for_a_late_connection(flat):
    contract = {"type": "capacity", "price_per_mw_year": 365, "derating": {1: 1}}
    keys = {"markets.contracts.cm": contract | {"until": "2030-04-30"}}
    keys["grid.export_limit_mw"] = [{"until": "2029-12-31", "mw": 0}]
    np.testing.assert_allclose(cash(dated_site(flat, battery=IDEAL_BATTERY), keys), [90, 30])


def test_a_duty_is_fined_only_in_its_term(flat):
    duty = {"type": "peak_delivery", "mwh_per_day": 30, "shortfall_fee_per_mwh": 10}
    for settled in ("day", "year"):
        keys = {"markets.contracts.duty": duty | {"settled": settled, "until": "2029-04-30"}}
        assert cash(dated_site(flat, 1, wind=farm(1)), keys) == pytest.approx(50 * YEAR_H - 30 * 60)


def test_an_annual_market_value_is_that_of_the_calendar_year(tmp_path):
    prices = curve(tmp_path, "2029-01-01", "2033-01-01", price=lambda t: 40.0 * (t.year - 2028))
    premium = {"type": "sliding_premium", "price": 100, "reference": "annual"}
    site = dated_site(prices["price"] | {"years": "sequence"}, wind=farm(1))
    # 2029 and 2030 are topped up to 100, and 2031 is above that.
    expected = [100 * YEAR_H, YEAR_H * (EARLY * 100 + LATE * 120)]
    np.testing.assert_allclose(cash(site, {"markets.contracts.eeg": premium}), expected)


def test_time_lost_to_negative_prices_extends_a_term_that_ends_on_a_date(tmp_path):
    def price(time):
        return np.where((time.month == 4) & (time.day <= 3), -10.0, 50.0)

    series = curve(tmp_path, "2023-01-01", "2024-01-01", price=price)["price"]
    premium = {"type": "sliding_premium", "price": 100, "reference": "monthly"}
    keys = {"markets.contracts.eeg": premium | {"from": "2029-04-01", "until": "2029-05-10"}}
    paid = checked_plant(dated_site(series, 1, wind=farm(1)), keys).trading.revenue["eeg"]
    # April's market value is 44. Its three lost days are made up from 11 May.
    assert paid == pytest.approx(24 * (27 * 56 + 13 * 50))


@pytest.mark.parametrize(
    "sharing",
    [{}, {"sharing": "generation_first"}, {"sharing": "split", "battery_export_mw": 0}],
    ids=["joint", "first", "split"],
)
def test_a_park_that_stops_leaves_the_battery_the_connection(tmp_path, sharing):
    park = farm(10, existing=True, until="2030-06-30")
    site = dated_site(seasonal(tmp_path, 100, 100), 3, wind=park, battery=IDEAL_BATTERY)
    plant = checked_plant(site, {f"grid.{key}": value for key, value in sharing.items()})
    np.testing.assert_allclose(plant.ledger.baseline.net, np.array([365, 91, 0]) * 12_000)
    np.testing.assert_allclose(plant.ledger.cash_flow, [0, 274 * 100, 365 * 100], atol=1e-3)


def test_an_existing_genset_and_an_existing_battery_stop_too(tmp_path):
    genset = {"existing": True, "capacity_mw": 1, "fuel_cost_per_mwh": 40, "until": "2029-04-30"}
    battery = IDEAL_BATTERY | {"existing": True, "until": "2030-03-31"}
    site = dated_site(seasonal(tmp_path, 100, 100), genset=genset, battery=battery, wind=farm(1))
    earned = checked_plant(site, {}).ledger.baseline.net
    np.testing.assert_allclose(earned, [30 * 12 * 60 + 365 * 100, 0], atol=1e-3)


def test_spread_widens_the_day_and_keeps_its_mean(tmp_path):
    price = repeating(tmp_path, price=[30] * 12 + [70] * 12 + [10] * 12 + [30] * 12)["price"]
    site = dated_site(price, battery=IDEAL_BATTERY, location={"timezone": "Europe/Stockholm"})
    keys = {"markets.day_ahead.spread": {1: 1, 2: 1.5}, "markets.day_ahead.level": {1: 35, 2: 28}}
    plant = checked_plant(site, keys)
    expected = 0.8 * np.repeat([20, 80, 5, 35], 12)
    np.testing.assert_allclose(plant.metered.day_ahead_price[1], expected)
    np.testing.assert_allclose(plant.ledger.cash_flow, [365 * 30, 365 * 30 * 1.5 * 0.8])


def test_spread_flattens_a_reserves_spikes_towards_the_years_mean(tmp_path):
    price = repeating(tmp_path, price=[0] * 24 + [40] * 24)["price"]
    reserve = {"price": price, "level": {1: 4}, "spread": {1: 0.25, 2: 0}}
    site = dated_site(0, battery=IDEAL_BATTERY)
    found = checked_plant(site, {"markets.reserves.fcr_d_up": reserve}).metered
    np.testing.assert_allclose(found.price("reserves.fcr_d_up")[:, [0, -1]], [[3, 5], [4, 4]])


def test_a_level_by_calendar_year_replaces_that_years_own_mean(tmp_path):
    halving = curve(
        tmp_path, "2029-01-01", "2033-01-01", price=lambda t: 100 / 2 ** (t.year - 2029)
    )
    site = dated_site(halving["price"] | {"years": "sequence"}, wind=farm(1))
    found = cash(site, {"markets.day_ahead.level": {2029: 100, 2030: 50, 2031: 30}})
    np.testing.assert_allclose(found / YEAR_H, [EARLY * 100 + LATE * 50, EARLY * 50 + LATE * 30])


def test_a_floor_beside_a_toll_that_ends_in_mid_year_needs_dated_steps(flat):
    toll = {"type": "toll", "price_per_mw_year": 365, "until": "2029-12-31"}
    floor = {"type": "floor", "price_per_mw_year": 730, "from": "2030-01-01"}
    site, keys = dated_site(flat, 1, battery=IDEAL_BATTERY), {"toll": toll, "floor": floor}
    if flat == 50:
        with pytest.raises(sizer.InputError, match="floor: runs in year 1, within which a toll"):
            cash(site, {"markets.contracts": keys})
    else:
        assert cash(site, {"markets.contracts": keys}) == pytest.approx(275 + 2 * 90)


def test_limits_by_table_and_by_year(flat):
    site = dated_site(50, wind=farm(10))
    rows = [{"months": [6, 7], "hours": "10-16", "mw": {1: 2, 2: 4}}, {"days": "sun", "mw": 9}]
    # From 1 April 2029, a Sunday, there are 53 Sundays. Nine are in June and July.
    lost_mwh = 61 * 6 * np.array([8, 6]) + 53 * 24 - 9 * 6
    np.testing.assert_allclose(cash(site, {"grid.export_limit_mw": rows}), 50 * (87_600 - lost_mwh))
    grows = cash(dated_site(flat, wind=farm(10)), {"grid.export_limit_mw": {2029: 0, 2031: 40}})
    np.testing.assert_allclose(grows, 50 * 87_600 * np.array([LATE, 1]))


def test_an_import_limit_by_year_holds_the_battery_back(tmp_path):
    site = dated_site(seasonal(tmp_path, 100, 100), battery=IDEAL_BATTERY)
    found = cash(site, {"grid.import_limit_mw": {1: 1 / 24, 2: 1}})
    np.testing.assert_allclose(found, [365 * 50, 365 * 100])


def test_tariffs_on_peaks_and_loads_follow_calendar_years(flat):
    keys = {"grid.export_tariff_per_mw_month": 100, "grid.tariff_trend": {2029: 1, 2030: 2}}
    keys |= {"load": {"demand_mw": 0.5, "trend": {2029: 1, 2030: 1}}}
    paid = checked_plant(dated_site(flat, wind=farm(1.5)), keys).trading.tariffs
    np.testing.assert_allclose(paid, [1500, 2400], rtol=3e-3 if flat == 50 else 1e-9)


def test_costs_in_stated_years_take_calendar_years():
    keys = {"finance.other_costs.overhaul": {"amount": 1000, "in_years": [2031]}}
    np.testing.assert_allclose(cash(dated_site(0, 3, wind=farm(1)), keys), [0, -1000, 0])


def test_a_start_alone_changes_no_money(tmp_path):
    site = dated_site(seasonal(tmp_path, 100, 20), wind=farm(1), battery=IDEAL_BATTERY)
    np.testing.assert_array_equal(cash(site, {}), cash(site, {"finance.start": None}))


PPA = "markets.contracts.ppa"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"finance.start": "2029-04-15"}, "finance.start: must be the first of a month"),
        ({"finance.start": "April"}, "finance.start: must be a day such as"),
        ({f"{PPA}.until": "2029-02-30"}, "ppa.until: must be a day such as"),
        ({f"{PPA}.until": "2029-03-31"}, "ppa.until: ends it on 2029-03-31"),
        ({f"{PPA}.from": "2031-04-01"}, "ppa.from: is after the project ends, on 2031-03-31"),
        ({f"{PPA}.from": "2030-01-02", f"{PPA}.until": "2030-01-01"}, "until: is before `from`"),
        ({f"{PPA}.from": "2020-01-01", f"{PPA}.years": 5}, "ppa.years: ends it on 2024-12-31"),
        ({f"{PPA}.until": "2030-01-01", f"{PPA}.years": 5}, "ppa.until: and `years`"),
        ({f"{PPA}.from": "2030-01-01", f"{PPA}.first_year": 2}, "ppa.from: and `first_year`"),
        ({f"{PPA}.first_year": 2030}, "ppa.first_year: .* give `from`"),
        ({f"{PPA}.money_year": 2025, f"{PPA}.indexed": False}, "ppa.money_year: indexes"),
        ({f"{PPA}.money_year": 25}, "ppa.money_year: must be a year such as 2025"),
        ({f"{PPA}.frm": "2030-01-01"}, "ppa.frm: unknown key. .*from"),
        ({"finance.start": None, f"{PPA}.from": "2030-01-01"}, "ppa.from: .* `finance.start`"),
        ({"finance.start": None, f"{PPA}.money_year": 2025}, "money_year: needs `finance.start`"),
        ({"finance.start": None, f"{PPA}.trend": {2030: 1}}, "ppa.trend: has calendar years"),
        ({f"{PPA}.trend": {1: 1, 2030: 1}}, "ppa.trend: has the operating year 1 and"),
        ({f"{PPA}.trend": {500: 1}}, "ppa.trend.500: 500 is no operating year"),
        ({"wind.until": "2030-01-01"}, "wind.until: applies only with `existing: true`"),
        ({"wind.existing": True, "wind.until": "2020-01-01"}, "wind.until: ends it on"),
        ({"battery.existing": True, "battery.until": "2030-06-30"}, "battery.until: .*2030-03-31"),
        ({"battery.end_of_life.in_years": [1]}, "in_years: needs an `action`"),
        ({"battery.end_of_life": {"action": "replace", "in_years": [2]}}, "in_years: .* 1 to 1"),
        ({"battery.charge_efficiency": {1: 94}}, "charge_efficiency.1: .* write 0.94"),
        ({"grid.export_limit_mw": [{"mw": 1, "until": "2020-01-01"}]}, "limit_mw.0.until: ends"),
        ({"grid.export_limit_mw": [{"mw": 1}, {"mw": 2, "hours": "1-2"}]}, "row 2 never counts"),
        ({"markets.day_ahead.price": {2029: 50}}, "^site: [a-z_.]*price: takes no table .*`level`"),
        ({"grid.export_mw": {2029: 50}}, "export_mw: takes no table .*`export_limit_mw`"),
        ({"grid.export_limit_mw": {"until": "2030-01-01", "mw": 1}}, "Put the rows in a list"),
        ({"markets.day_ahead.price": {"file": "a.csv", "money_year": 2025}}, "beside `price`"),
    ],
)
def test_a_date_that_makes_no_sense_is_refused_by_its_key(keys, message):
    site = dated_site(50, wind=farm(1), battery=IDEAL_BATTERY)
    with pytest.raises(sizer.InputError, match=message):
        sizer.check_site(site, overrides={PPA: {"type": "pay_as_produced", "price": 60}} | keys)


def test_a_limit_that_changes_in_mid_year_needs_a_whole_year_of_data(tmp_path):
    site = dated_site(repeating(tmp_path, price=[50])["price"], wind=farm(1))
    with pytest.raises(sizer.InputError, match=r"export_limit_mw: changes within an operating"):
        sizer.check_site(site, overrides={"grid.export_limit_mw": {2029: 0, 2030: 5}})


@pytest.mark.parametrize(
    ("term", "paid_days"),
    [({"until": "2029-12-31"}, 275), ({"from": "2030-01-01"}, 0), ({"until": "2029-04-30"}, 30)],
)
def test_a_contract_pays_on_the_days_that_it_shares_with_its_farm(tmp_path, term, paid_days):
    wind = {"existing": True, "capacity_mw": 1, "profile": 1, "until": "2029-12-31"}
    no_battery = IDEAL_BATTERY | {"power_mw": 0, "energy_mwh": 0}
    site = dated_site(two_days(tmp_path), wind=wind, battery=no_battery)
    premium = {"markets.contracts.top_up": {"type": "premium", "price": 10} | term}

    baseline = checked_plant(site, premium).baseline
    assert baseline.revenue["top_up"] == pytest.approx([10 * 24 * paid_days, 0])


def test_each_farm_has_its_own_days_in_a_contract_unless_they_share_a_meter(tmp_path):
    wind = {"existing": True, "capacity_mw": 1, "profile": 1, "until": "2029-12-31"}
    site = dated_site(two_days(tmp_path), wind=wind, wind_farms={"hill": farm(2)})
    premium = {"type": "premium", "price": 10, "from": "2029-12-01", "until": "2030-01-31"}

    found = checked_plant(site, {"markets.contracts.top_up": premium}).trading.revenue["top_up"]
    assert found == pytest.approx([10 * 24 * (31 + 2 * 62), 0])
    shared = {"markets.contracts.top_up": premium | {"metered_at": "connection"}}
    with pytest.raises(sizer.InputError, match=r"contracts\.top_up: .* stops before the others"):
        sizer.check_site(site | {"battery": IDEAL_BATTERY}, overrides=shared)
