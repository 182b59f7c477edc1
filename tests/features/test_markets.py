"""Intraday, further reserves, depth and contracts, on sites small enough to work out on paper."""

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, farm, plain_site, repeating

YEAR_H = 8760
AMPLE = IDEAL_BATTERY | {"power_mw": 10, "energy_mwh": 100}


def solved(price, markets, overrides=(), **sections):
    site = plain_site(price, **sections)
    site["markets"] |= markets
    return sizer.optimise(site, overrides=overrides)


def per_hour(result):
    return {name: value / YEAR_H for name, value in result.summary["revenue_year_1"].items()}


class TestIntraday:
    @pytest.mark.parametrize(
        ("keys", "income"), [({}, 550), ({"fee_per_mwh": 4}, 530), ({"max_mw": 4}, 520)]
    )
    def test_wind_sells_in_the_dearer_market(self, tmp_path, keys, income):
        intraday = {"price": repeating(tmp_path, price=[60, 40])["price"]} | keys
        result = solved(50, {"intraday": intraday}, wind=farm())
        assert result.npv == pytest.approx(income * YEAR_H)
        gain = result.summary["intraday"]["gain_year_1"]
        assert gain == pytest.approx((income - 500) * YEAR_H)

    def test_a_steady_spread_earns_a_battery_nothing(self):
        assert solved(50, {"intraday": {"price": 500}}, battery=IDEAL_BATTERY).npv == pytest.approx(
            0, abs=1e-3
        )

    def test_day_ahead_position_is_one_that_the_battery_could_deliver(self, tmp_path):
        """Cycling is too dear, so it sells day-ahead and buys back: 1 MWh each way, not 10 MW."""
        price = repeating(tmp_path, price=[40, 40, 60, 60])["price"]
        battery = IDEAL_BATTERY | {"power_mw": 5, "variable_cost_per_mwh": 1000}
        result = solved(price, {"intraday": {"price": 50}}, battery=battery)

        assert result.npv == pytest.approx(20 * YEAR_H / 4)
        assert result.summary["intraday"]["reversed_mwh_per_year"] == pytest.approx(YEAR_H / 2)
        assert "no trader does" in " ".join(result.summary["warnings"])

    def test_hourly_product_cannot_follow_quarter_hour_prices(self, tmp_path):
        """Choosing the dearer market in every quarter would earn 600."""
        intraday = {"price": repeating(tmp_path, minutes=15, hours=6, price=[70, 20])["price"]}
        result = solved(50, {"intraday": intraday}, wind=farm())
        assert result.npv == pytest.approx(500 * YEAR_H)

    def test_wind_day_ahead_and_battery_intraday(self, tmp_path):
        s = repeating(tmp_path, day_ahead=[50, 30], intraday=[10, 90])
        markets = {"intraday": {"price": s["intraday"], "traded_by": "battery"}}
        result = solved(s["day_ahead"], markets, wind=farm(5), battery=IDEAL_BATTERY)

        assert per_hour(result) == pytest.approx({"day_ahead": 200, "intraday": 40})
        np.testing.assert_allclose(result.dataset.intraday_mw[0, :2], [-1, 1])

    def test_wind_sells_no_more_day_ahead_than_the_connection_carries(self, tmp_path):
        s = repeating(tmp_path, day_ahead=[90, 10], intraday=[10, 90])
        markets = {"intraday": {"price": s["intraday"], "traded_by": "battery"}}
        r = solved(s["day_ahead"], markets, wind=farm(30), battery=IDEAL_BATTERY).dataset
        assert (r.grid_mw - r.intraday_mw).max() == pytest.approx(10)

    def test_a_gap_in_its_prices_opens_no_spread(self, tmp_path):
        s = repeating(tmp_path, day_ahead=[50, 10, 50], intraday=[50, np.nan, 50])
        intraday = {"price": s["intraday"] | {"fill_gaps_h": 1}}
        result = solved(s["day_ahead"], {"intraday": intraday}, wind=farm())
        assert result.npv == pytest.approx(1100 / 3 * YEAR_H)

    def test_it_follows_the_day_ahead_trend(self, tmp_path):
        intraday = {"price": repeating(tmp_path, price=[60, 40])["price"]}
        trend = {"markets.day_ahead.trend": {1: 0.5}}
        result = solved(50, {"intraday": intraday}, trend, wind=farm())
        assert result.npv == pytest.approx(275 * YEAR_H)


class TestReserves:
    def test_afrr_is_paid_for_capacity_and_energy_and_the_battery_is_refilled(self):
        """2 MWh back 2 MW; a fifth of that is activated at 120 and bought back at 50."""
        reserves = {"afrr_up": {"price": 10, "energy_price": 120}}
        result = solved(50, {"reserves": reserves}, battery=AMPLE | {"energy_mwh": 2})
        assert per_hour(result) == pytest.approx(
            {"afrr_up": 20, "activation": 0.4 * 120, "day_ahead": -0.4 * 50}
        )

    @pytest.mark.parametrize(
        ("name", "energy_mwh", "bid_mw"), [("mfrr_down", 3, 3), ("ffr", 0.05, 6)]
    )
    @pytest.mark.ci_except("ffr-0.05-6")
    def test_endurance_limits_the_bid(self, name, energy_mwh, bid_mw):
        battery = AMPLE | {"energy_mwh": energy_mwh}
        result = solved(0, {"reserves": {name: {"price": 10}}}, battery=battery)
        assert result.npv == pytest.approx(10 * bid_mw * YEAR_H)

    def test_german_bids_last_four_hours(self, tmp_path):
        price = repeating(tmp_path, price=[30, -2, -2, -2])["price"]
        reserves = {"afrr_de_up": {"price": price, "max_mw": 1}}
        result = solved(0, {"reserves": reserves}, battery=AMPLE)
        assert result.npv == pytest.approx(6 * YEAR_H)

    @pytest.mark.parametrize(("keys", "income"), [({}, 40), ({"same_bid_as": "afrr_up"}, 2 * 11)])
    def test_separate_or_symmetric_bids(self, keys, income):
        reserves = {"afrr_up": {"price": 10}, "afrr_down": {"price": 1} | keys}
        result = solved(0, {"reserves": reserves}, battery=AMPLE | {"energy_mwh": 4})
        assert result.npv == pytest.approx(income * YEAR_H)

    def test_a_built_in_name_with_its_own_power_stays_the_users_product(self):
        own = {"afrr_up": {"price": 1, "power_up": 2}}
        ruled = {"afrr_up": own["afrr_up"] | {"rule": "afrr_up"}}
        checked = [sizer.check_site(plain_site(0, r, battery=AMPLE)) for r in (own, ruled)]
        rules = [found["site"]["markets"]["reserves"]["afrr_up"] for found in checked]

        assert [(r["power_up"], r["activation"]) for r in rules] == [(2, 0), (2, 0.2)]
        assert ["rule: afrr_up" in " ".join(found["warnings"]) for found in checked] == [
            True,
            False,
        ]

    @pytest.mark.parametrize(("keys", "bid_mw"), [({}, 2), ({"min_bid_mw": 3}, 0)])
    def test_whole_bids_round_down_and_report_the_cost(self, keys, bid_mw):
        markets = {"reserves": {"fcr": {"price": 10} | keys}, "whole_bids": True}
        result = solved(0, markets, battery=AMPLE | {"power_mw": 3.5})

        assert result.npv == pytest.approx(10 * bid_mw * YEAR_H)
        lost = 10 * (2.8 - bid_mw) * YEAR_H
        assert result.summary["whole_bids"]["npv_cost"] == pytest.approx(lost)
        assert result.summary["whole_bids"]["revenue_cost_year_1"]["fcr"] == pytest.approx(lost)

    @pytest.mark.ci
    def test_room_freed_by_rounding_goes_to_the_next_product(self):
        reserves = {"ffr": {"price": 1}, "mfrr_up": {"price": 10, "activation": 0}}
        battery = AMPLE | {"power_mw": 2.75, "variable_cost_per_mwh": 1000}
        result = solved(0, {"reserves": reserves, "whole_bids": True}, battery=battery)
        assert result.npv == pytest.approx((10 * 2 + 0.7) * YEAR_H)

    def test_bids_that_are_not_accepted_earn_and_activate_nothing(self):
        reserves = {"afrr_up": {"price": 10, "energy_price": 120, "acceptance": 0.25}}
        result = solved(50, {"reserves": reserves}, battery=AMPLE | {"energy_mwh": 2})
        assert result.npv == pytest.approx(0.25 * (20 + 0.4 * 70) * YEAR_H)

    def test_held_back_share_earns_a_flat_income_and_does_nothing_else(self, tmp_path):
        price = repeating(tmp_path, price=[0, 100])["price"]
        held = {"held_back": {"share": 0.2, "price": 20}}
        for energy_mwh, shifted_mwh in ((100, 8), (5, 4)):
            result = solved(price, held, battery=AMPLE | {"energy_mwh": energy_mwh})
            assert per_hour(result) == pytest.approx(
                {"day_ahead": 50 * shifted_mwh, "held_back": 40}
            )
        assert result.dataset.soc_mwh.min() == pytest.approx(0.5)

    @pytest.mark.ci
    def test_held_back_power_keeps_its_room_on_the_connection(self):
        markets = {"held_back": {"share": 0.2, "price": 20}, "reserves": {"ffr": {"price": 5}}}
        result = solved(0, markets, battery=AMPLE | {"power_mw": 20})
        assert per_hour(result) == pytest.approx(
            {"day_ahead": 0, "ffr": 30, "activation": 0, "held_back": 80}
        )

    def test_energy_price_follows_the_day_ahead_trend(self):
        reserves = {"afrr_up": {"price": 10, "energy_price": 120}}
        trend = {"markets.day_ahead.trend": {1: 0.5}}
        result = solved(50, {"reserves": reserves}, trend, battery=AMPLE | {"energy_mwh": 2})
        assert result.npv == pytest.approx((20 + 0.4 * 35) * YEAR_H)

    @pytest.mark.ci
    def test_power_that_whole_bids_cannot_use_is_not_built(self):
        markets = {"reserves": {"fcr": {"price": 10, "max_mw": 1.6}}, "whole_bids": True}
        result = solved(0, markets, battery=AMPLE | {"power_mw": {"max": 9}, "capex_per_mw": 4e4})
        assert 1.25 <= result.capacity["battery_mw"] < 1.25 / 0.98

    @pytest.mark.ci
    def test_held_back_income_needs_cells_and_a_connection(self):
        free = {"power_mw": {"max": 1000}, "energy_mwh": {"max": 1000}, "capex_per_mwh": 1}
        result = solved(0, {"held_back": {"share": 0.2, "price": 20}}, battery=AMPLE | free)
        assert list(result.summary["sizes"].values()) == pytest.approx([50, 12.5])


class TestDepth:
    def test_sales_stop_where_the_revenue_peaks(self):
        """The price is 20 - 2.5·MW, so 4 MW at 10 earn the most."""
        reserves = {"ffr": {"price": 20, "depth": {8: 0}}}
        result = solved(0, {"reserves": reserves}, battery=AMPLE)
        np.testing.assert_allclose(result.dataset.reserve_mw, 4)
        assert result.npv == pytest.approx(40 * YEAR_H)

    @pytest.mark.ci
    def test_volume_spreads_over_two_shallow_markets(self):
        """Each pays 50·(1 - MW/20), so 5 MW go to each, at 37.5."""
        shallow = {"price": 50, "depth": {20: 0}}
        result = solved(0, {"day_ahead": shallow, "intraday": shallow}, wind=farm())
        assert per_hour(result) == pytest.approx({"day_ahead": 187.5, "intraday": 187.5})

    @pytest.mark.ci
    def test_buying_raises_the_price(self, tmp_path):
        price = repeating(tmp_path, price=[20, 100])["price"]
        result = solved(
            0, {"day_ahead": {"price": price, "depth": {10: 0.5}}}, battery=IDEAL_BATTERY
        )
        assert result.npv == pytest.approx((95 - 21) * YEAR_H / 2)


class TestContracts:
    @pytest.mark.parametrize(
        ("contract", "day_ahead", "settled"),
        [
            # 10 MW of wind, at prices of 80, 20 and -10 in turn.
            ({"type": "pay_as_produced", "price": 50}, 90, 150 - 90),
            ({"type": "pay_as_produced", "price": 50, "share": 0.1}, 100, 0.1 * (100 - 100)),
            ({"type": "pay_as_produced", "price": 50, "share": 0.5}, 90, 0.5 * (150 - 90)),
            ({"type": "cfd", "price": 40}, 100, -40 + 20),
            ({"type": "cfd", "price": 40, "pays_at_negative_prices": True}, 90, -40 + 20 + 50),
            ({"type": "sliding_premium", "price": 40}, 100, 20),
            ({"type": "premium", "price": 15}, 100, 30),
            ({"type": "guarantees_of_origin", "price": 3}, 100, 6),
        ],
    )
    def test_settlement_on_generation(self, tmp_path, contract, day_ahead, settled):
        price = repeating(tmp_path, price=[80, 20, -10])["price"]
        result = solved(price, {"contracts": {"deal": contract}}, wind=farm())
        expected = {"day_ahead": day_ahead * 10 / 3, "deal": settled * 10 / 3}
        assert per_hour(result) == pytest.approx(expected, abs=1e-9)

    def test_term_indexation_and_assets(self):
        deal = {"type": "pay_as_produced", "price": 80, "first_year": 2, "years": 2}
        deal |= {"indexed": False, "assets": ["pv"]}
        finance = {"finance.years": 4, "finance.inflation": 0.1}
        pv = farm(5, inverter={"efficiency": 0.8})
        result = solved(50, {"contracts": {"deal": deal}}, finance, wind=farm(3), pv=pv)
        expected = 4 * YEAR_H * np.array([0, 80 - 50 * 1.1**2, 80 - 50 * 1.1**3, 0])
        np.testing.assert_allclose(result.dataset.revenue.sel(market="deal"), expected)

    def test_energy_bought_from_the_grid_earns_no_subsidy(self, tmp_path):
        price = repeating(tmp_path, price=[10, 30])["price"]
        premium = {"contracts": {"support": {"type": "premium", "price": 100}}}
        result = solved(price, premium, wind=farm(1), battery=AMPLE | {"power_mw": 9})

        assert result.summary["energy"]["export_mwh_per_year"] == pytest.approx(5 * YEAR_H)
        assert per_hour(result) == pytest.approx({"day_ahead": (300 - 80) / 2, "support": 100})

    @pytest.mark.ci
    def test_support_does_not_pay_for_turning_curtailed_wind_into_heat(self):
        premium = {"contracts": {"support": {"type": "premium", "price": 30}}}
        lossy = AMPLE | {"charge_efficiency": 0.9, "power_mw": {"max": 20}, "capex_per_mw": 100}
        result = solved(50, premium, wind=farm(30), battery=lossy)
        assert result.capacity["battery_mw"] == 0
        assert result.npv == pytest.approx(800 * YEAR_H)

    @pytest.mark.ci
    def test_surplus_that_is_stored_earns_support_on_what_comes_back(self, tmp_path):
        premium = {"contracts": {"support": {"type": "premium", "price": 30}}}
        wind = farm(15, repeating(tmp_path, wind=[1, 0])["wind"])
        result = solved(
            50, premium, wind=wind, battery=AMPLE | {"charge_efficiency": 0.9, "power_mw": 5}
        )
        assert per_hour(result) == pytest.approx({"day_ahead": 25 * 14.5, "support": 15 * 14.5})

    def test_a_baseloads_margin_counts_whether_or_not_anything_is_built(self):
        deal = {"contracts": {"deal": {"type": "baseload", "mw": 4, "price": 60}}}
        result = solved(50, deal, wind=farm({"max": 8, "step": 4}, capex_per_mw=5e5))
        assert (result.summary["built"], result.npv) == ([], pytest.approx(40 * YEAR_H))
        assert "needs no plant: 100%" in " ".join(result.summary["warnings"])

    def test_support_of_an_existing_farm_is_in_the_baseline(self):
        premium = {"contracts": {"support": {"type": "premium", "price": 30, "assets": ["wind"]}}}
        result = solved(50, premium, wind=farm(6, existing=True), wind_farms={"new": farm(6)})
        assert result.npv == pytest.approx(4 * 50 * YEAR_H)

    @pytest.mark.parametrize(("fee", "battery_mw"), [(0, 0), (20, 4)])
    def test_baseload_shortfall_is_bought_at_market(self, tmp_path, fee, battery_mw):
        wind = farm(10, repeating(tmp_path, wind=[1, 0])["wind"])
        deal = {"type": "baseload", "mw": 4, "price": 60, "shortfall_fee_per_mwh": fee}
        battery = IDEAL_BATTERY | {"power_mw": {"max": 9}, "energy_mwh": 9, "capex_per_mw": 1000}
        result = solved(50, {"contracts": {"deal": deal}}, wind=wind, battery=battery)

        assert result.capacity["battery_mw"] == pytest.approx(battery_mw)
        assert result.npv == pytest.approx((4 * 60 + 1 * 50) * YEAR_H - 1000 * battery_mw)
        bought = result.summary["baseload"]["shortfall_cost_per_year"]
        assert bought == pytest.approx(50 * (4 - battery_mw) * YEAR_H / 2, abs=1e-3)
