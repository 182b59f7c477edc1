"""A vendor's offer by year, and fees on revenue."""

import numpy as np
import pytest

import sizer
from dated import EARLY, LATE, curve, dated_site
from examples import base_site, checked_plant, examples
from sites import IDEAL_BATTERY, farm, plain_site, repeating, weather

YEAR_H, TWO_YEARS = 8760, {"finance.years": 2}


@pytest.fixture
def swing(tmp_path):
    """A cycle a day, from 10 to 100."""
    return repeating(tmp_path, price=[10] * 12 + [100] * 12)["price"]


def cash(site, keys):
    return checked_plant(site, keys).ledger.cash_flow


@pytest.mark.parametrize(
    ("key", "table", "per_day"),
    [
        ("charge_efficiency", {1: 1, 3: 0.8}, [90, 100 - 10 / 0.9, 100 - 10 / 0.8]),
        ("discharge_efficiency", {1: 1, 3: 0.8}, [90, 80, 70]),
        ("availability", {2: 1, 3: 0.5}, [90, 90, 45]),
        ("variable_cost_per_mwh", {1: 0, 2: 20, 3: 200}, [90, 70, 0]),
        ("opex_per_mwh_year", {1: 0, 3: 730}, [90, 89, 88]),
        ("opex_per_mw_year", {1: 365, 2: 730}, [89, 88, 88]),
        ("opex_fixed_per_year", {2: 0, 3: 365}, [90, 90, 89]),
    ],
)
def test_a_batterys_keys_by_year(swing, key, table, per_day):
    found = cash(
        plain_site(swing, battery=IDEAL_BATTERY), {"finance.years": 3, f"battery.{key}": table}
    )
    np.testing.assert_allclose(found, 365 * np.array(per_day), atol=1e-6)


def test_a_less_efficient_battery_keeps_its_power_at_the_bus(tmp_path):
    price = repeating(tmp_path, price=[0] * 23 + [100])["price"]
    battery = IDEAL_BATTERY | {"energy_mwh": 5, "discharge_efficiency": {1: 0.9, 2: 0.5}}
    np.testing.assert_allclose(cash(plain_site(price, battery=battery), TWO_YEARS), 36_500)


def test_generation_and_its_costs_by_year():
    inverter = {"capacity_mw": 0.7, "efficiency": {1: 0.9, 2: 0.6}}
    wind = farm(1, availability={1: 1, 2: 0.5}, variable_cost_per_mwh={1: 0, 2: 10})
    genset = {"capacity_mw": 1, "fuel_cost_per_mwh": {1: 40, 2: 60}, "availability": {1: 0.5}}
    site = plain_site(50, pv=farm(1, inverter=inverter), wind=wind, genset=genset)
    expected = [0.7 * 50 + 50 + 0.5 * 10, 0.6 * 50 + 0.5 * 40]
    np.testing.assert_allclose(cash(site, TWO_YEARS) / YEAR_H, expected)


def test_a_fee_by_calendar_year_counts_each_years_days():
    wind = farm(1, capex_per_mw=1000, opex_share_of_capex={2029: 0.1, 2030: 0.2})
    np.testing.assert_allclose(
        cash(dated_site(0, wind=wind), {}), [-100 * EARLY - 200 * LATE, -200]
    )


EFFICIENCIES = {
    "battery.charge_efficiency": (1.0, 0.83),
    "battery.discharge_efficiency": (0.97, 0.71),
    "pv.inverter.efficiency": (0.98, 0.88),
}


@pytest.mark.parametrize(
    ("kind", "place"),
    [("Headroom", 3), ("Warranty", 0), ("OutputContracts", 5), ("Capacity", 0), ("Floor", 2)],
)
def test_each_year_earns_what_a_plant_built_with_its_efficiencies_does(tmp_path, kind, place):
    """The later matrix is derived from the first, and here it is built afresh."""
    site, series = base_site(tmp_path)
    keys = examples(series)[kind][place]
    tables = {key: {1: first, 2: second} for key, (first, second) in EFFICIENCIES.items()}
    found = cash(site, keys | tables)
    for year in (0, 1):
        alone = cash(site, keys | {key: pair[year] for key, pair in EFFICIENCIES.items()})
        assert found[year] == pytest.approx(alone[year], rel=5e-4)


def test_a_whole_year_in_windows_follows_the_efficiencies_too(tmp_path):
    prices = np.maximum(weather(1, 8760)["price"], 0)
    price = curve(tmp_path, "2023-01-01", "2024-01-01", price=lambda time: prices)["price"]
    site = dated_site(price, 3, battery=IDEAL_BATTERY | {"energy_mwh": 3})
    found = cash(site, {"battery.charge_efficiency": {1: 0.95, 3: 0.65}})
    alone = [cash(site, {"battery.charge_efficiency": share})[0] for share in (0.95, 0.8, 0.65)]
    np.testing.assert_allclose(found, alone, rtol=5e-4)


@pytest.mark.parametrize("years", [[2], [2031]])
@pytest.mark.parametrize(("action", "bought"), [("augment", 0.2), ("replace", 1)])
def test_cells_are_bought_in_the_stated_years(swing, action, bought, years):
    battery = IDEAL_BATTERY | {
        "capex_per_mwh": 1000,
        "ageing": {"model": "linear", "fade_per_year": 0.1},
        "end_of_life": {"action": action, "in_years": years},
    }
    plant = checked_plant(dated_site(swing, 6, battery=battery), {})
    np.testing.assert_allclose(
        plant.ledger.ownership.purchases, [1000, 0, 1000 * bought, 0, 0, 0, 0]
    )
    fade = 0.1 * (1.2 if action == "augment" else 1)
    np.testing.assert_allclose(plant.life.soh, [0.95, 0.85, *(1 - fade * np.arange(0.5, 4))])


@pytest.mark.parametrize(("year", "warned"), [(2, False), (5, True)])
def test_cells_that_wear_out_before_their_stated_year_are_named(swing, year, warned):
    battery = IDEAL_BATTERY | {
        "ageing": {"model": "linear", "fade_per_year": 0.09},
        "end_of_life": {"action": "replace", "in_years": [year]},
    }
    warnings = sizer.optimise(dated_site(swing, 6, battery=battery)).summary["warnings"]
    assert any("runs on at 55% SoH in year 5" in text for text in warnings) == warned


def fee(share, *assets):
    return {"finance.revenue_shares.fee": {"share": share, "assets": list(assets) or None}}


def test_each_fee_is_a_deductible_line_of_its_own(swing):
    site = plain_site(swing, wind=farm(1), battery=IDEAL_BATTERY)
    fees = {"lease": {"share": 0.1}, "optimiser": {"share": 0.2, "assets": ["battery"]}}
    result = sizer.optimise(
        site, overrides={"finance.revenue_shares": fees, "finance.tax_rate": 0.5}
    )
    wind, battery = 55 * YEAR_H, 90 * 365
    paid = result.dataset.revenue_share.sel(year=1).to_series().to_dict()
    assert paid == pytest.approx({"lease": 0.1 * (wind + battery), "optimiser": 0.2 * battery})
    assert result.npv == pytest.approx(0.5 * (0.9 * wind + 0.7 * battery))
    assert result.summary["present_value"]["revenue_shares.lease"] == pytest.approx(-paid["lease"])


def test_a_fee_steers_the_dispatch_and_the_size(swing):
    site = plain_site(swing, battery=IDEAL_BATTERY | {"variable_cost_per_mwh": 80})
    assert cash(site, fee(0.1)) == pytest.approx(365 * (81 - 80))
    assert checked_plant(site, fee(0.12)).schedule.discharge_mw.max() == 0
    sized = plain_site(50, wind=farm({"max": 5}, capex_per_mw=400_000))
    assert [checked_plant(sized, fee(share)).sizes["wind_mw"] for share in (0.08, 0.09)] == [5, 0]


def test_a_fee_on_new_assets_spares_the_park_and_counts_its_surplus_as_free(tmp_path):
    s = repeating(tmp_path, price=[40] * 12 + [100] * 12, wind=[1] * 12 + [0] * 12)
    site = plain_site(s["price"], wind=farm(12, s["wind"], existing=True), battery=IDEAL_BATTERY)
    keys = {"markets.contracts.ppa": {"type": "pay_as_produced", "price": 40}}
    assert checked_plant(site, keys | fee(0.1)).trading.revenue_shares["fee"] == pytest.approx(3650)


def test_a_dc_coupled_battery_pays_the_inverters_loss_on_energy_from_the_grid(swing):
    pv = farm(5, 0, existing=True, inverter={"efficiency": 0.9})
    site = plain_site(swing, pv=pv, battery=IDEAL_BATTERY | {"coupling": "dc"})
    paid = checked_plant(site, fee(0.1)).trading.revenue_shares["fee"]
    assert paid == pytest.approx(0.1 * 365 * (100 * 0.9 - 10 / 0.9))


def test_a_lease_on_an_existing_park_is_in_the_baseline_with_its_contract(swing):
    site = plain_site(swing, wind=farm(1, existing=True), battery=IDEAL_BATTERY)
    keys = {"markets.contracts.ppa": {"type": "pay_as_produced", "price": 70}}
    ledger = checked_plant(site, keys | fee(0.1, "wind")).ledger
    assert ledger.baseline.revenue_shares["fee"] == pytest.approx(7 * YEAR_H)
    assert ledger.cash_flow == pytest.approx(90 * 365)


@pytest.mark.parametrize("kind", ["Headroom", "Floor", "Toll", "HeldBack", "Baseload", "Capacity"])
def test_fees_on_each_part_add_up_to_one_on_the_whole(tmp_path, kind):
    """On a wide connection, where no surplus is free."""
    site, series = base_site(tmp_path)
    keys = examples(series)[kind][0] | {"grid.export_mw": 90}
    fees = {"all": None, "generation": ["wind", "pv"], "battery": ["battery"]}
    keys["finance.revenue_shares"] = {n: {"share": 0.1, "assets": a} for n, a in fees.items()}
    trading = checked_plant(site, keys).trading
    paid = trading.revenue_shares
    np.testing.assert_allclose(paid["all"], 0.1 * sum(trading.revenue.values()))
    np.testing.assert_allclose(paid["all"], paid["generation"] + paid["battery"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (fee(0.1, "batery"), "fee.assets: 'batery' is no asset .*battery"),
        (fee(1), "revenue_shares: take all of wind's revenue"),
        (
            fee(0.1, "wind") | {"markets.contracts.b": {"type": "baseload", "mw": 1, "price": 5}},
            "fee.assets: markets.contracts.b is settled on all wind and PV together",
        ),
        (fee(0.1, "battery") | {"grid.export_price_per_mwh": 5}, "fee: .* at one price"),
    ],
)
def test_a_fee_that_cannot_be_worked_out_is_refused(tmp_path, keys, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.check_site(base_site(tmp_path)[0], overrides=keys)
