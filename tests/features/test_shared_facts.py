"""The price of energy, the power that can be delivered and the origin of energy, by hand."""

from dataclasses import replace

import numpy as np
import pytest

import sizer
from examples import checked_plant
from sites import IDEAL_BATTERY, farm, plain_site, repeating
from sizer.results.ledger_audit import audit_ledger

YEAR_H = 8760


def without_market(**sections):
    site = plain_site(0, **sections)
    del site["markets"]["day_ahead"]
    return site


def per_mw(kind, price, **keys):
    return {"markets.contracts.deal": {"type": kind, "price_per_mw_year": price} | keys}


class TestPrice:
    def test_a_floor_takes_the_export_price(self, tmp_path):
        price = repeating(tmp_path, price=[20, 90])["price"]
        grid = {"export_mw": 10, "export_price_per_mwh": price}
        site = without_market(grid=grid, wind=farm(2, existing=True), battery=IDEAL_BATTERY)
        assert sizer.optimise(site, overrides=per_mw("floor", 1e5)).npv == pytest.approx(70 * 4380)
        buying = {"grid.import_mw": 1, "grid.import_tariff_per_mwh": 50}
        with pytest.raises(sizer.InputError, match=r"deal: .*grid\.export_price_per_mwh"):
            sizer.check_site(site, per_mw("floor", 1e5) | buying)

    def test_figures_of_a_plant_without_a_market_take_its_export_price(self, tmp_path):
        price = repeating(tmp_path, price=[-10, 90])["price"]
        site = without_market(grid={"export_mw": 10, "export_price_per_mwh": price}, wind=farm(2))
        support = {"markets.contracts.aid": {"type": "premium", "price": 30}}
        summary = sizer.optimise(site, overrides=support).summary

        # The support lapses in the negative hours, so the farm stops then.
        assert summary["revenue_year_1"]["aid"] == pytest.approx(2 * 30 * 4380)
        assert summary["energy"]["capture_price_per_mwh"]["plant"] == pytest.approx(90)
        assert summary["sensitivity"]["export_price"] == pytest.approx(-2 * 9 * 4380)

    def test_a_floor_behind_a_consumers_meter_takes_the_tariff(self, tmp_path):
        tariff = repeating(tmp_path, price=[20, 90])["price"]
        grid = {"export_mw": 0, "import_mw": 9, "import_tariff_per_mwh": tariff}
        site = without_market(grid=grid, load={"demand_mw": 3}, battery=IDEAL_BATTERY)
        assert sizer.optimise(site, overrides=per_mw("floor", 1e5)).npv == pytest.approx(70 * 4380)

    def test_a_floor_needs_some_price(self):
        load = {"demand_mw": 3, "unserved_cost_per_mwh": 300}
        site = without_market(grid={"export_mw": 0}, load=load, battery=IDEAL_BATTERY)
        with pytest.raises(sizer.InputError, match=r"deal: .*the site has none"):
            sizer.check_site(site, per_mw("floor", 1e5))

    def test_called_energy_that_may_be_exported_is_not_paid_the_tariff(self):
        grid = {"export_mw": 3, "import_mw": 9, "import_tariff_per_mwh": 100}
        site = without_market(grid=grid, load={"demand_mw": 3}, battery=IDEAL_BATTERY)
        with pytest.raises(sizer.InputError, match=r"afrr_up\.energy_price: is missing"):
            sizer.check_site(site, {"markets.reserves.afrr_up.price": 0})

    def test_peak_hours_are_those_of_the_export_price_however_few(self, tmp_path):
        table = [{"price": 90, "hours": "19-20"}, {"price": 30}]
        site = without_market(grid={"export_mw": 10, "export_price_per_mwh": table}, wind=farm(2))
        duty = {"type": "peak_delivery", "mwh_per_day": 5, "shortfall_fee_per_mwh": 10}
        revenue = sizer.optimise(site, overrides={"markets.contracts.duty": duty}).summary
        assert revenue["revenue_year_1"]["duty"] == pytest.approx(-3 * 10 * 365)

    def test_an_auxiliary_load_costs_the_export_that_it_replaces(self):
        battery = IDEAL_BATTERY | {"auxiliary_mw_per_mw": 0.02}
        grid = {"export_mw": 10, "export_price_per_mwh": 60}
        site = without_market(grid=grid, wind=farm(2, existing=True), battery=battery)
        assert sizer.optimise(site).npv == pytest.approx(-0.02 * 60 * YEAR_H)
        island = {"grid": {"export_mw": 0}, "flexible_loads.h2.capacity_mw": 1}
        with pytest.raises(sizer.InputError, match="auxiliary_mw_per_mw"):
            sizer.check_site(site, island | {"flexible_loads.h2.value_per_mwh": 5})

    def test_a_consumer_pays_its_tariff_on_what_a_reserve_takes_in(self):
        grid = {"export_mw": 0, "import_mw": 9, "import_tariff_per_mwh": 100}
        site = without_market(grid=grid, load={"demand_mw": 3}, battery=IDEAL_BATTERY)
        bid = {"markets.reserves.afrr_down": {"price": 5, "max_mw": 0.5}}
        assert sizer.optimise(site, overrides=bid).npv == pytest.approx(0.5 * 5 * YEAR_H)

    @pytest.mark.parametrize(
        "contract",
        [{"type": "baseload", "mw": 1}, {"type": "pay_as_produced", "metered_at": "generator"}],
    )
    def test_no_difference_is_paid_to_a_market_that_is_not_there(self, contract):
        grid = {"export_mw": 5, "import_mw": 9, "import_tariff_per_mwh": 100}
        site = without_market(grid=grid, load={"demand_mw": 3}, wind=farm(2))
        with pytest.raises(sizer.InputError, match=r"ppa: .*`markets\.day_ahead`"):
            sizer.check_site(site, {"markets.contracts.ppa": contract | {"price": 50}})


INVERTER = {"pv": farm(3, 0, inverter={"capacity_mw": 3}), "battery.coupling": "dc"}
NARROW = {
    "connection": {"grid.export_mw": 3},
    "inverter": INVERTER,
    "split": {"wind": farm(1), "grid.sharing": "split", "grid.battery_export_mw": 3},
    "time limit": {"grid.export_limit_mw": 3},
    "generation first": {"wind": farm(7), "grid.sharing": "generation_first"},
    "inverter's outages": INVERTER
    | {"pv": farm(4, 0, availability=0.75, inverter={"capacity_mw": 4})},
    "load": {"grid.export_mw": 1, "load.demand_mw": 2},
    "load past the import": {
        "grid": {"export_mw": 1, "import_mw": 2},
        "load": {"demand_mw": 5, "unserved_cost_per_mwh": 0.001},
    },
    "load past a time limit": {
        "grid": {"export_mw": 1, "import_mw": 9, "import_limit_mw": 2},
        "load": {"demand_mw": 5, "unserved_cost_per_mwh": 0.001},
    },
    "load past the import that is built": {
        "grid": {
            "export_mw": {"max": 9},
            "existing_mw": 1.5,
            "import_share": 1,
            "capex_per_mw": 1e4,
        },
        "load": {"demand_mw": 5, "unserved_cost_per_mwh": 0.001},
    },
    "idle flexible load": {
        "grid.export_mw": 3,
        "flexible_loads.h2": {"capacity_mw": 2, "value_per_mwh": 0},
    },
}
PAID = {
    "capacity": per_mw("capacity", 1000, derating={4: 0.9}),
    "steepening": per_mw("capacity", 1000, derating={1: 0.05, 2: 0.1, 4: 0.9}),
    "floor": per_mw("floor", 1000),
}


class TestDeliverablePower:
    @pytest.fixture
    def site(self):
        return plain_site(0, battery=IDEAL_BATTERY | {"power_mw": 8, "energy_mwh": 32})

    @pytest.mark.parametrize("paid", PAID)
    @pytest.mark.parametrize("way", NARROW)
    @pytest.mark.ci_except("inverter's outages-steepening", "load-floor", "time limit-capacity")
    def test_the_narrowest_way_is_paid_on(self, site, way, paid):
        summary = sizer.optimise(site, overrides=NARROW[way] | PAID[paid]).summary
        assert summary["npv"] == pytest.approx(3000)
        assert any("deal: only 3 MW" in warning for warning in summary["warnings"])

    def test_an_inverter_loses_its_part(self, site):
        wide = {"pv": farm(20, 0, inverter={"capacity_mw": 20, "efficiency": 0.9})}
        keys = INVERTER | wide | PAID["floor"]
        assert sizer.optimise(site, overrides=keys).npv == pytest.approx(0.9 * 8000)

    def test_a_floor_has_what_a_toll_leaves(self, site):
        toll = {"type": "toll", "price_per_mw_year": 10, "share": 0.25, "firm_connection": False}
        keys = PAID["floor"] | {"markets.contracts.toll": toll, "grid.export_mw": 3}
        assert sizer.optimise(site, overrides=keys).npv == pytest.approx(2 * 10 + 1 * 1000)
        with pytest.raises(sizer.InputError, match=r"deal: .*export_limit_mw"):
            sizer.check_site(site, keys | {"grid.export_limit_mw": 1})

    def test_a_toll_at_a_factory_is_paid_on_its_import(self, site):
        keys = per_mw("toll", 1000, share=0.5) | {"grid.export_mw": 0, "load.demand_mw": 3}
        assert sizer.optimise(site, overrides=keys).npv == pytest.approx(3000)

    @pytest.mark.parametrize(
        "share",
        [per_mw("toll", 1000, share=0.5), {"markets.held_back": {"price": 1, "share": 0.5}}],
    )
    def test_a_share_that_cannot_be_kept_free_is_refused_by_name(self, site, share):
        with pytest.raises(sizer.InputError, match=rf"{next(iter(share))}: .*export_mw` is only 3"):
            sizer.check_site(site, share | NARROW["connection"])

    def test_a_toll_is_paid_on_what_a_time_limit_ever_allows(self, site):
        keys = per_mw("toll", 1000, share=0.5, firm_connection=False) | NARROW["time limit"]
        assert sizer.optimise(site, overrides=keys).npv == pytest.approx(3000)

    def test_no_power_is_built_past_it(self, site):
        site["battery"] |= {"power_mw": {"max": 8}, "energy_mwh": None, "duration_h": 4}
        keys = INVERTER | PAID["steepening"] | {"battery.capex_per_mw": 100}
        assert sizer.optimise(site, overrides=keys).capacity["battery_mw"] == pytest.approx(3 / 0.9)

    def test_the_audit_finds_a_payment_past_it(self, site):
        plant = checked_plant(site, INVERTER | PAID["capacity"])
        overpaid = replace(plant.trading, revenue={"deal": np.array([7200.0])})
        (limit,) = audit_ledger(plant.metered, overpaid)
        assert limit.slack.min() == pytest.approx(3 - 7.2)


class TestOrigin:
    @pytest.fixture
    def site(self):
        battery = IDEAL_BATTERY | {"power_mw": 5, "energy_mwh": 20}
        return plain_site(30, {"afrr_down": {"price": 5}}, battery=battery, wind=farm(1, 0.25))

    def test_what_a_reserve_takes_in_is_not_renewable(self, site):
        load = {"capacity_mw": 1, "value_per_mwh": 100, "renewable_only": True}
        plant = checked_plant(site, {"flexible_loads.h2": load})
        assert plant.metered.flexible_mw.mean() == pytest.approx(0.25)
        assert plant.schedule.reserve_mw["afrr_down"].mean() > 1

        calm = replace(plant.schedule, generation_mw={"wind": 0 * plant.schedule.grid_mw})
        (limit,) = audit_ledger(replace(plant.metered, schedule=calm), plant.trading)
        assert limit.slack.min() == pytest.approx(-0.25)

    def test_nor_does_it_earn_a_premium(self, site):
        premium = {"type": "premium", "price": 10, "metered_at": "connection"}
        summary = sizer.optimise(site, overrides={"markets.contracts.aid": premium}).summary
        assert summary["revenue_year_1"]["afrr_down"] > 0
        assert summary["revenue_year_1"]["aid"] == pytest.approx(10 * 0.25 * YEAR_H)

    def test_an_auxiliary_load_counts_against_self_supply(self):
        battery = IDEAL_BATTERY | {"auxiliary_mw_per_mw": 0.1}
        wind = farm({"max": 9}, 0.5, capex_per_mw=1e6)
        site = plain_site(30, battery=battery, wind=wind, load={"demand_mw": 2})
        result = sizer.optimise(site, overrides={"limits.min_self_supply": 0.5})
        assert result.capacity["wind_mw"] == pytest.approx(2.2, rel=1e-3)
        assert result.summary["load"]["after"]["self_supply"] == pytest.approx(0.5, rel=1e-3)
