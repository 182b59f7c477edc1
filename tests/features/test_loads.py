"""Sites that use power, by hand. One undiscounted year, so the NPV is a year's saving."""

import itertools

import numpy as np
import pytest
import xarray as xr

import sizer
from sites import IDEAL_BATTERY, farm, plain_site, repeating, write_csv
from sizer.api.sites import TEMPLATES
from sizer.network.quiet import quiet_pypsa

HALF, WEEK = 4380, {"start": "2024-01-01", "end": "2024-01-08"}


def retail(demand, tariff=100, **sections):
    site = plain_site(0, load={"demand_mw": demand}, **sections)
    del site["markets"]
    site["grid"] = {"export_mw": 0, "import_mw": 10, "import_tariff_per_mwh": tariff}
    return site


def test_zero_export_and_no_market_save_the_tariff_on_what_is_used(tmp_path):
    s = repeating(tmp_path, wind=[1, 0.25])
    site = retail(2, wind=farm({"max": 20}, s["wind"], capex_per_mw=200_000))
    result = sizer.optimise(site, overrides={"grid.fixed_charge_per_month": 10})
    # Past 2 MW, one more saves only 0.25 · 4380 · 100 = 109,500.
    assert result.capacity["wind_mw"] == pytest.approx(2)
    assert result.npv == pytest.approx(2.5 * HALF * 100 - 400_000)
    before, after = result.summary["load"].values()
    assert before["bill_year_1"] == pytest.approx(
        {"import_tariff": 1_752_000, "fixed": 120, "total": 1_752_120}
    )
    assert (after["self_supply"], after["self_consumption"]) == pytest.approx((0.625, 1))
    assert (before["peak_import_mw"], after["peak_import_mw"]) == pytest.approx((2, 1.5))


@pytest.mark.parametrize(("heading", "value"), [("Use [kW]", 2000), ("kWh", 500), ("load", 2)])
def test_a_meter_is_read_in_its_own_unit_and_grows_by_its_trend(tmp_path, heading, value):
    (demand,) = write_csv(tmp_path / "m.csv", minutes=15, **{heading: [value] * 96}).values()
    keys = {"finance.years": 3, "load.trend": {1: 1, 3: 2}}
    data = sizer.optimise(retail(demand, wind=farm(1)), overrides=keys).dataset
    assert data.demand_mw.mean("time").values == pytest.approx([2, 3, 4])
    assert data.grid_mw.mean("time").values == pytest.approx([-1, -2, -3])


def test_a_battery_shaves_the_peak_within_the_window_of_a_demand_charge(tmp_path):
    s = repeating(tmp_path, demand=[9] + [1] * 11 + [5] + [1] * 11)
    battery = IDEAL_BATTERY | {"power_mw": 3, "energy_mwh": 3}
    charges = {"grid.demand_charges.day": {"per_mw_month": 1000, "hours": "8-20"}}
    result = sizer.optimise(retail(s["demand"], battery=battery), overrides=charges)
    assert result.npv == pytest.approx(12 * 1000 * 3)


def test_the_first_step_that_cannot_be_served_is_named_unless_it_has_a_cost(tmp_path):
    site = retail(repeating(tmp_path, demand=[8, 8, 13, 8])["demand"], wind=farm({"max": 9}, 0.5))
    for job in (sizer.check_site, sizer.build_network, sizer.optimise):
        with pytest.raises(sizer.InputError, match=r"13 MW at 2023-06-01 00:00 UTC.*unserved_cost"):
            job(site)
    result = sizer.optimise(
        site, overrides={"load.unserved_cost_per_mwh": 900, "wind.capacity_mw": 2}
    )
    assert result.npv == pytest.approx(8760 * (0.75 * 100 + 0.25 * 900))
    assert [
        own["unserved_mwh_per_year"] for own in result.summary["load"].values()
    ] == pytest.approx([6570, 4380])


def test_off_the_grid_a_genset_is_sized_against_unserved_energy(tmp_path):
    s = repeating(tmp_path, demand=[1] * 20 + [2] * 3 + [3])
    genset = {"capacity_mw": {"max": 9}, "fuel_cost_per_mwh": 200, "capex_per_mw": 500_000}
    keys = {"grid.import_mw": 0, "load.unserved_cost_per_mwh": 1000}
    result = sizer.optimise(retail(s["demand"], genset=genset), overrides=keys)
    # The third MW would run 365 h and save 292,000.
    assert result.capacity["genset_mw"] == pytest.approx(2)
    assert result.npv == pytest.approx(800 * 365 * 28 - 1e6)


def test_an_existing_genset_is_the_baseline_of_an_island(tmp_path):
    genset = {"existing": True, "capacity_mw": 3, "fuel_cost_per_mwh": 200}
    site = retail(3, genset=genset, wind=farm(2, 0.5))
    assert sizer.optimise(site, overrides={"grid.import_mw": 0}).npv == pytest.approx(200 * 8760)


def test_self_supply_is_bought_at_a_loss_and_priced(tmp_path):
    site = retail(4, wind=farm({"max": 20}, 0.5, capex_per_mw=500_000))
    result = sizer.optimise(site, overrides={"limits.min_self_supply": 0.25})
    loss_per_mw = 500_000 - HALF * 100
    assert result.npv == pytest.approx(-2 * loss_per_mw, rel=2e-4)
    limit = result.summary["limits"]["limits.min_self_supply"]
    assert limit["shadow_price"] == pytest.approx(8 * loss_per_mw, rel=1e-3)
    with pytest.raises(sizer.InputError, match=r"min_self_supply: 0.9 is out of reach.*0\.5000"):
        sizer.optimise(site, overrides={"limits.min_self_supply": 0.9, "wind.capacity_mw.max": 4})


@pytest.mark.parametrize(("capex", "wind_mw"), [(600_000, 0), (450_000, 16)])
def test_an_export_price_above_the_tariff_is_paid_on_the_surplus_alone(capex, wind_mw):
    site = retail(4, 50, wind=farm({"max": 30}, 0.5, capex_per_mw=capex))
    result = sizer.optimise(site, overrides={"grid.export_mw": 4, "grid.export_price_per_mwh": 200})
    # Selling all and buying all would pay at either price, with 8 MW.
    assert result.capacity["wind_mw"] == pytest.approx(wind_mw, rel=0.02)
    assert result.npv == pytest.approx(max(8760 * 4 * 250 - 16 * capex, 0), rel=0.03)


def test_with_such_a_price_a_battery_finds_the_best_of_all_one_way_schedules(tmp_path):
    demand, tariff, paid = [1, 2, 0, 1], [20, 90, 40, 30], [60, 70, 80, 10]
    s = repeating(tmp_path, hours=4, demand=demand, tariff=tariff, paid=paid)
    site = retail(
        s["demand"], s["tariff"], battery=IDEAL_BATTERY | {"power_mw": 2, "energy_mwh": 2}
    )
    result = sizer.optimise(
        site, overrides={"grid.export_mw": 5, "grid.export_price_per_mwh": s["paid"]}
    )

    def bill(stored):
        bought = demand + stored - np.roll(stored, 1)
        return np.where(bought > 0, tariff, paid) @ bought

    least = min(bill(np.array(own)) for own in itertools.product(range(3), repeat=4))
    assert result.npv == pytest.approx((bill(np.zeros(4)) - least) * 8760 / 4)


def electrolyser(price, **keys):
    own = {"capacity_mw": {"max": 10}, "kwh_per_kg": 50, "capex_per_mw": 100_000} | keys
    return plain_site(price, flexible_loads={"h2": own})


def test_an_electrolyser_runs_in_the_cheap_hours_up_to_its_offtake(tmp_path):
    price = repeating(tmp_path, price=[20, 90])["price"]
    result = sizer.optimise(electrolyser(price, value_per_kg=4, max_kg_per_year=3 * HALF * 20))
    assert result.capacity["h2"] == pytest.approx(3)
    assert result.npv == pytest.approx(3 * (HALF * 60 - 100_000))
    cost = result.summary["flexible_loads"]["h2"]["cost_per_kg"]
    assert cost == pytest.approx((20 + 100_000 / HALF) / 20)


def test_a_least_offtake_is_met_at_least_cost_or_paid_for_or_refused(tmp_path):
    price = repeating(tmp_path, price=[20, 90])["price"]
    site = electrolyser(price, min_mwh_per_year=2 * HALF)
    assert sizer.optimise(site).npv == pytest.approx(-2 * (HALF * 20 + 100_000), rel=2e-4)
    fee = {"flexible_loads.h2.shortfall_fee_per_kg": 1}
    assert sizer.optimise(site, overrides=fee).npv == pytest.approx(-2 * HALF * 20)
    with pytest.raises(sizer.InputError, match=r"min_mwh_per_year: is out of reach.*50\.0%"):
        sizer.optimise(site, overrides={"flexible_loads.h2.capacity_mw.max": 0.5})


def test_renewable_only_takes_stored_wind_but_no_stored_import(tmp_path):
    s = repeating(tmp_path, wind=[1, 0])
    site = electrolyser(0, capacity_mw=2, capex_per_mw=0, value_per_mwh=10, renewable_only=True)
    site["wind"] = farm(3, s["wind"])
    assert sizer.optimise(site).npv == pytest.approx(2 * HALF * 10)
    site["battery"] = IDEAL_BATTERY | {"power_mw": 5, "energy_mwh": 5}
    assert sizer.optimise(site).npv == pytest.approx(3 * HALF * 10)


def test_a_renewable_only_load_that_is_not_built_leaves_the_battery_its_trade(tmp_path):
    site = electrolyser(
        repeating(tmp_path, price=[20, 90])["price"], value_per_mwh=1, renewable_only=True
    )
    site |= {"wind": farm(0.1), "battery": IDEAL_BATTERY}
    assert sizer.optimise(site).npv == pytest.approx(HALF * 70 + 0.1 * 8760 * 55)


def test_reserves_are_sold_around_the_load_within_the_connection():
    battery = IDEAL_BATTERY | {"power_mw": 20, "energy_mwh": 200}
    rule = {"price": 1, "energy_up_h": 0, "energy_down_h": 0, "activation": 0, "block_h": 1}
    reserves = {
        "up": rule | {"power_up": 1, "power_down": 0, "direction": "up"},
        "down": rule | {"power_up": 0, "power_down": 1, "direction": "down", "max_mw": 99},
    }
    site = retail(3, battery=battery) | {"markets": {"reserves": reserves}}
    bids = sizer.optimise(site).dataset.reserve_mw.mean(["year", "time"])
    assert bids.values == pytest.approx([3, 7])


def test_a_feed_in_premium_beside_a_load_is_paid_on_export_and_costs_the_load_nothing(tmp_path):
    site = retail(2, wind=farm(5, repeating(tmp_path, wind=[1, 0])["wind"]))
    site["grid"]["export_mw"] = 9
    site["markets"] = {"contracts": {"fit": {"type": "premium", "price": 30}}}
    with pytest.raises(sizer.InputError, match=r"fit\.metered_at: is missing"):
        sizer.optimise(site)
    result = sizer.optimise(site, overrides={"markets.contracts.fit.metered_at": "connection"})
    assert result.npv == pytest.approx(HALF * (2 * 100 + 3 * 30))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"grid.import_tariff_per_mwh": None}, "import would be free"),
        (
            {"grid.import_tariff_per_mwh": [{"price": 9, "days": "weekdays"}]},
            "no row covers Saturday",
        ),
        ({"grid.import_tariff_per_mwh": [{"price": 9, "hours": "7:30-9"}]}, "resolution_minutes"),
        ({"grid.import_tariff_per_mwh": [{"price": 9, "hours": [7, 9]}]}, "Write 16-21"),
        (
            {"grid.import_tariff_per_mwh": [{"price": 9, "hour": "7-9"}]},
            "0.hour: unknown key.*hours",
        ),
        ({"grid.demand_charges.a": {"per_mw_year": 9, "ratchet": 0.5}}, "only with `per_mw_month`"),
        ({"flexible_loads.h2": {"capacity_mw": 1, "value_per_kg": 5}}, "kwh_per_kg: is missing"),
        ({"flexible_loads.wind": {"capacity_mw": 1, "value_per_mwh": 5}}, "use that name"),
        ({"limits.min_capacity_factor": 0.2}, "cannot go with `load`"),
        (
            {"grid.import_tariff_per_mwh": [{"price": 9}, {"price": 5, "hours": "7-9"}]},
            "row 2 never",
        ),
        (
            {"grid.demand_charges.a": {"per_mw_month": 9, "months": 1}, "period": WEEK},
            "a whole year",
        ),
        ({"load.demand_mw": 2000}, "give `unit: kW`"),
    ],
)
def test_what_cannot_work_is_refused_by_name(keys, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.check_site(retail(2, wind=farm()), keys)


@quiet_pypsa()
def test_the_network_holds_the_load_and_gives_the_npv_in_plain_pypsa(tmp_path):
    s = repeating(tmp_path, wind=[1, 0.25], demand=[2, 3, 1])
    site = retail(s["demand"], wind=farm({"max": 20}, s["wind"], capex_per_mw=200_000))
    site["grid"]["demand_charges"] = {"a": {"per_mw_month": 500, "ratchet": 0.5}}
    network = sizer.build_network(site, tmp_path / "n.nc")
    network.optimize(
        extra_functionality=sizer.extra_functionality, include_objective_constant=False
    )
    result = sizer.optimise(tmp_path / "n.nc", tmp_path / "out")
    assert -network.objective == pytest.approx(result.npv)
    assert result.network.loads_t.p["load"].mean() == pytest.approx(2)
    assert np.abs(result.network.buses_t.p["grid"]).max() < 1e-6
    bill = xr.load_dataset(tmp_path / "out/results.nc").bill.sum(["charge", "year", "month"])
    assert bill[0] - bill[1] == pytest.approx(result.npv + result.summary["capex"])
    assert "The bill by month, after" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_replay_serves_the_load_as_planned(tmp_path):
    s = repeating(tmp_path, demand=[1, 3], tariff=[10, 90])
    result = sizer.optimise(retail(s["demand"], s["tariff"], battery=IDEAL_BATTERY))
    energy = sizer.simulate(result).summary["energy_mwh"]
    assert [energy[key] for key in ("consumed", "imported", "discharged", "shed")] == pytest.approx(
        [96, 96, 24, 0], abs=1e-6
    )


@pytest.mark.parametrize("template", TEMPLATES)
def test_each_template_is_valid_and_warns_only_of_its_data(tmp_path, template):
    warnings = sizer.check_site(sizer.init_site(tmp_path, template))["warnings"]
    # A consultant's workbook has no leap days, names its unit in a title, and ends early.
    of_curve = ("29 February is missing", "which stands in the title", "ends on 2045-12-31")
    for words in of_curve if template == "curves" else ():
        (note,) = (text for text in warnings if words in text)
        warnings.remove(note)
    assert [text for text in warnings if not text.startswith("Peaks are means")] == [
        "The input data are synthetic. Base no decision on them."
    ]
