"""Where contracts are metered, Germany's market premium, and designs that would burn energy."""

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, SHARED, farm, needs_shared, plain_site, repeating, write_csv
from sizer.features.contracts.rates import rate
from sizer.inputs import read_inputs
from sizer.network.prices import Prices

LOSSY = IDEAL_BATTERY | {"power_mw": 4, "energy_mwh": 8, "charge_efficiency": 0.75}


def with_contracts(site, **contracts):
    site["markets"]["contracts"] = contracts
    return site


def test_a_time_of_day_price_at_the_connection_rewards_shifting(tmp_path):
    s = repeating(tmp_path, wind=[1, 0], ppa=[20, 100])
    ppa = {"type": "pay_as_produced", "price": s["ppa"]}
    site = with_contracts(plain_site(40, wind=farm(6, s["wind"]), battery=LOSSY), ppa=ppa)
    moved = sizer.optimise(site, overrides={"markets.contracts.ppa.metered_at": "connection"})

    assert sizer.optimise(site).npv == pytest.approx(6 * 20 * 4380)
    assert moved.npv == pytest.approx((2 * 20 + 3 * 100) * 4380)


def test_energy_from_the_grid_earns_no_premium_at_the_connection(tmp_path):
    s = repeating(tmp_path, price=[-5, 60])
    premium = {"type": "premium", "price": 20, "metered_at": "connection"}
    site = with_contracts(plain_site(s["price"], wind=farm(0), battery=LOSSY), extra=premium)
    revenue = sizer.optimise(site).summary["revenue_year_1"]

    assert revenue["day_ahead"] == pytest.approx((4 * 5 + 3 * 60) * 4380)
    assert revenue["extra"] == pytest.approx(20 * (3 - 4) * 4380)


@pytest.mark.parametrize(("for_pv", "lost"), [(30, 30), (10, 10), (45, 30)])
def test_stored_surplus_is_deducted_once_and_from_the_least_paid(tmp_path, for_pv, lost):
    out = repeating(tmp_path, out=[1, 0])["out"]
    pv = farm(7, out, inverter={"efficiency": 1})
    site = with_contracts(
        plain_site(40, wind=farm(7, out), pv=pv, battery=LOSSY),
        a={"type": "premium", "price": 30, "assets": ["wind"]},
        b={"type": "premium", "price": for_pv, "assets": ["pv"]},
    )
    site["grid"]["import_mw"] = 0
    # Of 14 MWh, 10 go out at once and 3 of the other 4 later.
    assert sizer.optimise(site).npv == pytest.approx((13 * 40 + 7 * (30 + for_pv) - lost) * 4380)


def premium_site(folder, kind="wind", **keys):
    s = repeating(folder, price=[-20, 40, 100, 80], own=[1, 1, 0.5, 0], national=[0, 1, 0, 0])
    eeg = {"type": "sliding_premium", "price": 50, "reference": "annual"} | keys
    asset = farm(1, s["own"]) | ({"inverter": {"efficiency": 1}} if kind == "pv" else {})
    return with_contracts(plain_site(s["price"], **{kind: asset}), eeg=eeg), s


def test_market_premium_tops_up_the_market_value_and_lapses_at_negative_prices(tmp_path):
    site, s = premium_site(tmp_path)
    national = {"markets.contracts.eeg.market_profile": s["national"]}
    paid = [
        sizer.optimise(site, overrides=o).summary["revenue_year_1"]["eeg"] for o in ({}, national)
    ]
    # The market values are (-20 + 40 + 50) / 2.5 = 28, and 40.
    assert paid == pytest.approx([22 * 1.5 * 2190, 10 * 1.5 * 2190])


@pytest.mark.parametrize(
    ("kind", "shares"),
    # 17,520 quarter hours are 183 days for wind, and 8,760 of solar's 3,800 a year: to May.
    [("wind", [183 / 365, 0, 0, 0]), ("pv", [1, 1, (508 + 498 + 453) / 3800, 0])],
)
def test_term_is_extended_by_the_time_at_negative_prices(tmp_path, kind, shares):
    site, _ = premium_site(tmp_path, kind, years=2)
    inputs = read_inputs(sizer.load_site(site, {"finance.years": 6}))
    paid = [rate(Prices(inputs, year), "eeg").max() / 22 for year in range(1, 7)]
    assert paid == pytest.approx([1, 1, *shares])

    plain = sizer.load_site(site, {"finance.years": 6, "markets.contracts.eeg.extension": False})
    assert not rate(Prices(read_inputs(plain), 3), "eeg").any()


def test_extension_ends_on_its_date_in_a_whole_year(tmp_path):
    price = np.where(np.arange(8760) >= 8660, -1.0, 30)
    s = write_csv(tmp_path / "year.csv", "2022-12-31T23:00", price=price)
    eeg = {"type": "sliding_premium", "price": 50, "reference": "monthly", "years": 1}
    for kind, days in (("wind", 5), ("pv", 59)):
        site = with_contracts(plain_site(s["price"], **{kind: farm()}), eeg=eeg)
        later = Prices(read_inputs(sizer.load_site(site, {"finance.years": 2})), 2)
        np.testing.assert_allclose(rate(later, "eeg"), 20 * (np.arange(8760) < 24 * days))


@needs_shared
@pytest.mark.parametrize(
    ("awarded", "expected"), [(70, [9.30, 4.74, 0]), (80, [12.52, 9.97, 5.72])]
)
def test_premium_on_german_prices_of_2023(awarded, expected):
    price, pv = (
        {"file": str(SHARED / "data/clean/de_2023.csv"), "column": c} for c in ("day_ahead", "pv")
    )
    found = []
    for reference in ("step", "monthly", "annual"):
        eeg = {"type": "sliding_premium", "price": awarded, "reference": reference}
        site = with_contracts(plain_site(price, pv=farm(1, pv)), eeg=eeg)
        inputs = read_inputs(sizer.load_site(site))
        found.append(
            np.average(rate(Prices(inputs, 1), "eeg"), weights=inputs.series("pv.profile"))
        )
    assert found == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"metered_at": "connection", "assets": ["pv"]}, "metered_at: .*whose energy"),
        ({"reference": "annual"}, "reference: wind and PV have different market values"),
        ({"type": "cfd", "reference": "annual"}, "reference: does not apply"),
        ({"extension": False}, "extension: applies only"),
    ],
)
def test_contract_that_cannot_be_settled_is_refused(keys, message):
    site = plain_site(40, wind=farm(), pv=farm(), battery=LOSSY)
    with pytest.raises(sizer.InputError, match=message):
        sizer.load_site(with_contracts(site, deal={"type": "sliding_premium", "price": 50} | keys))


def test_no_converter_is_bought_to_burn_paid_energy():
    battery = LOSSY | {"power_mw": {"max": 30}, "energy_mwh": {"max": 30}}
    battery |= {"capex_per_mw": 1000, "capex_per_mwh": 900_000}
    site = plain_site(30, wind=farm({"max": 20}, 0.5, capex_per_mw=200_000), battery=battery)
    site["markets"]["day_ahead"]["depth"] = {4: 0.5}
    result = sizer.optimise(with_contracts(site, extra={"type": "premium", "price": 90}))

    assert (result.capacity["battery_mw"], result.capacity["wind_mw"]) == pytest.approx((0, 8))
    assert result.npv == pytest.approx(4 * (15 + 90) * 8760 - 8 * 200_000)


@pytest.mark.parametrize("days", [1, 20])
@pytest.mark.ci
def test_with_whole_bids_more_cells_never_earn_less(tmp_path, days):
    price = np.tile(70 + 45 * np.sin(np.arange(24) * np.pi / 6), days)
    site = plain_site(
        write_csv(tmp_path / "price.csv", price=price)["price"],
        {"fcr": {"price": 19, "whole_bids": True}},
        battery=IDEAL_BATTERY | {"power_mw": 2.55},
    )
    npvs = [sizer.optimise(site, overrides={"battery.energy_mwh": e}).npv for e in (1.05, 1.3, 1.7)]
    assert 2 * 19 * 8760 <= npvs[0] < npvs[1] <= npvs[2] + 0.01


def test_cannibalisation_leaves_a_negative_price(tmp_path):
    site = plain_site(repeating(tmp_path, price=[-30, 50])["price"], wind=farm())
    falling = {"markets.day_ahead.cannibalisation.wind": 0.4, "finance.years": 2}
    last = Prices(read_inputs(sizer.load_site(site, falling)), 2)
    assert last.day_ahead[:2] == pytest.approx([-30, 30])
