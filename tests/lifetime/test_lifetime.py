"""Ageing, end of life, price futures and carried losses, through whole runs."""

import numpy as np
import pytest

import sizer
from reference import reference_npv
from sites import IDEAL_BATTERY, hybrid_site, plain_site, write_csv
from sizer.ageing.cycle_depth import layer_damage
from sizer.ageing.cycles import count_cycles
from sizer.formulation.formulator import Formulator
from sizer.inputs import read_inputs
from sizer.lifetime.project import best_project
from sizer.network.assumptions import first_assumptions
from sizer.solve.lp.program import solve_small
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

TABLE = {0.5: {10: 0.1}, 4: {10: 0.4}}
WIND = {"capacity_mw": 2, "profile": 0.5}


def swinging_site(folder, years, **battery):
    """1 MWh earns 100 every two hours, so a year at full health earns 438,000."""
    price = write_csv(folder / "p.csv", price=np.resize([0, 100], 48))["price"]
    finance = {"years": years, "discount_rate": 0}
    return plain_site(price, battery=IDEAL_BATTERY | battery, finance=finance)


def fading(**end_of_life):
    return {"ageing": {"model": "linear", "fade_per_year": 0.1}, "end_of_life": end_of_life}


@pytest.mark.parametrize(
    ("end_of_life", "soh", "bought"),
    [
        ({}, [0.95, 0.85, 0.75, 0.65, 0.55], [0] * 5),
        ({"soh": 0.75, "action": "retire"}, [0.95, 0.85, 0.75, 0, 0], [0] * 5),
        ({"soh": 0.75, "action": "replace"}, [0.95, 0.85, 0.75, 0.95, 0.85], [0, 0, 1, 0, 0]),
        ({"years": 2, "action": "replace"}, [0.95, 0.85, 0.95, 0.85, 0.95], [0, 1, 0, 1, 0]),
        ({"soh": 0.72, "action": "augment"}, [0.95, 0.85, 0.75, 0.935, 0.805], [0, 0, 0.3, 0, 0]),
    ],
)
def test_end_of_life(tmp_path, end_of_life, soh, bought):
    costs = {"capex_per_mwh": 1e5, "cost_decline_per_year": 0.1, "opex_per_mw_year": 1000}
    result = sizer.optimise(swinging_site(tmp_path, 5, **fading(**end_of_life), **costs))

    np.testing.assert_allclose(result.dataset.soh, soh)
    cells = 1e5 * 0.9 ** np.arange(1, 6) * bought
    np.testing.assert_allclose(
        result.dataset.cash_flow, 438_000 * np.array(soh) - cells - 1000 * np.sign(soh)
    )
    assert any("runs on" in warning for warning in result.summary["warnings"]) == (not end_of_life)


def test_converter_is_replaced_and_unused_life_is_salvaged(tmp_path):
    keys = {"capex_per_mw": 4e4, "converter_life_years": 4, "capex_per_mwh": 1e5}
    site = swinging_site(tmp_path, 5, **fading(years=10, soh=0.2), **keys)
    result = sizer.optimise(site, overrides=["finance.salvage=true"])

    np.testing.assert_allclose(result.dataset.replacement, [0, 0, 0, 4e4, 0])
    assert result.dataset.salvage[-1] == pytest.approx(4e4 * 3 / 4 + 1e5 * (0.5 - 0.2) / 0.8)


@pytest.mark.parametrize("model", ["naumann", "xu", "stroe", "wang", "warranty"])
@pytest.mark.ci_except("naumann")
def test_first_years_fade_is_what_sizer_age_gives_for_its_schedule(tmp_path, model):
    table = {"table": TABLE} if model == "warranty" else {}
    overrides = {"battery.ageing": {"model": model, "temperature_c": 28} | table}
    overrides |= {"markets.reserves": {}, "markets.day_ahead.price.scale": 2}
    result = sizer.optimise(hybrid_site(tmp_path, hours=48), overrides=overrides)
    r = result.dataset
    write_csv(tmp_path / "soc.csv", soc=(r.soc_mwh / r.soh / r.capacity_battery_mwh).sel(year=1))
    aged = sizer.age(tmp_path / "soc.csv", "soc", model, temperature=28, parameters=table)

    assert result.summary["converged"]
    assert result.summary["battery"]["first_year_fade"] == pytest.approx(aged["fade"], rel=1e-9)
    assert r.soh_end[0] < r.soh[0] < 1
    assert r.iteration_soh_error[-1] <= 1e-4
    assert r.wear_cost_per_mwh[0] > r.wear_cost_per_mwh[-1] > 0
    assert (r.cash_flow / 1.06**r.year).sum() - r.capex == pytest.approx(result.npv)


@pytest.mark.parametrize(
    "keys",
    [
        {"battery.ageing": {"model": "naumann"}},
        {"battery.ageing": {"model": "xu"}},
        {
            "battery.ageing": {"model": "wang"},
            "battery.end_of_life": {"soh": 0.7, "action": "augment"},
        },
    ],
    ids=["naumann", "xu", "wang with augmentation"],
)
@pytest.mark.ci
def test_loop_does_as_well_as_any_flat_wear_price(tmp_path, keys):
    site = hybrid_site(tmp_path, hours=48)
    loop = sizer.optimise(site, overrides=keys)
    flat = [
        sizer.optimise(site, overrides=keys | {"battery.ageing.wear_cost_per_mwh": price}).npv
        for price in (0, 5, 15, 40)
    ]
    assert loop.summary["converged"]
    assert loop.npv >= max(flat) * (1 - 2e-3)


@pytest.mark.ci
def test_wear_price_is_the_income_that_the_damage_takes(tmp_path):
    # Each MWh discharged takes 2e-5 of the cells, and a year's full health is worth 438,000.
    constants = {"k_throughput": 1e-3, "activation_energy_j_per_mol": 1e6}
    site = swinging_site(tmp_path, 3, ageing={"model": "wang", "parameters": constants})
    r = sizer.optimise(site, overrides=["battery.power_mw=2"]).dataset
    np.testing.assert_allclose(
        r.wear_cost_per_mwh, 2e-5 * 438_000 * np.array([2.5, 1.5, 0.5]) / r.soh, rtol=0.02
    )


def test_pinned_wear_price_steers_but_is_not_paid(tmp_path):
    def npv(price):
        ageing = {"model": "none", "wear_cost_per_mwh": price}
        return sizer.optimise(swinging_site(tmp_path, 1, ageing=ageing)).npv

    assert (npv(99), npv(101)) == (pytest.approx(438_000), 0)


def test_idle_battery_ages_rests_low_and_has_a_finite_wear_price():
    battery = IDEAL_BATTERY | {"ageing": {"model": "naumann"}, "soc": {"min": 0.5, "max": 0.9}}
    reserves = {"fcr_d_up": {"price": 10, "activation": 0}}
    site = plain_site(50, reserves, battery=battery | {"power_mw": 0.3, "charge_efficiency": 0.9})
    r = sizer.optimise(site).dataset

    assert r.cycle_fade.item() == 0
    assert r.calendar_fade.item() == pytest.approx(0.0427, abs=2e-4)
    assert np.isfinite(r.wear_cost_per_mwh.item())


def test_cells_rest_at_low_charge_when_waiting_costs_nothing(tmp_path):
    price = write_csv(tmp_path / "p.csv", price=np.resize([0] * 23 + [100], 48))["price"]
    battery = IDEAL_BATTERY | {"ageing": {"model": "naumann"}}
    r = sizer.optimise(plain_site(price, battery=battery), overrides=["finance.years=5"]).dataset
    # They are filled just before the dear hour, and gently, as a high C-rate ages them too.
    is_charged = (r.soc_mwh.sel(year=1) > 1e-6).values.reshape(2, 24)
    assert is_charged.tolist() == [[False] * 20 + [True] * 3 + [False]] * 2


def test_activation_wears_the_cells():
    def cycle_fade(activation):
        battery = IDEAL_BATTERY | {"ageing": {"model": "wang"}, "variable_cost_per_mwh": 1}
        reserves = {"fcr": {"price": 50, "activation": activation, "max_mw": 0.5}}
        r = sizer.optimise(plain_site(50, reserves, battery=battery)).dataset
        return (r.cycle_fade * r.soh).item()

    assert cycle_fade(0) == 0
    assert cycle_fade(0.04) == pytest.approx(2.216e-5 * 2 * 0.04 * 0.5 * 8760)


@pytest.mark.ci
def test_depth_layers_in_the_lp_cost_what_rainflow_counts(tmp_path):
    path = np.array([0.9, 0.4, 0.7, 0.1])
    ageing = {"model": "xu", "depth_layers": 10}
    price = write_csv(tmp_path / "p.csv", price=np.ones(4))["price"]
    inputs = read_inputs(
        sizer.load_site(plain_site(price, battery=IDEAL_BATTERY | {"ageing": ageing}))
    )
    fixed = Formulator(inputs).problem(inputs, first_assumptions(inputs)).blocks[0].subproblem
    flows, unit = fixed.matrix.flows, fixed.matrix.unit_mw
    slopes = layer_damage(5.24e-4 * (np.arange(1, 11) / 10) ** 2.03, 1)
    cost = np.zeros(fixed.expand.shape[0])
    cost[flows["Link", "p", "battery discharger"]] = slopes[0]
    for layer, extra in enumerate(np.diff(slopes)):
        cost[flows["Store", f"deep_discharge_{layer}", "battery"]] = extra
    lp = fixed.lp(cost * 1e4, np.full(len(fixed.matrix.capacities), 1 / unit), {})
    stored = fixed.reduced_columns(flows["Store", "e", "battery"])
    lp.low[stored] = lp.high[stored] = path / unit

    assert solve_small(lp).bound * unit / 1e4 == pytest.approx(3.78610e-4, abs=5e-10)
    assert sorted(count_cycles(path, 1).depth) == pytest.approx([0.3, 0.8, 0.8])


def test_loop_that_runs_out_of_iterations_says_so(tmp_path):
    overrides = ["battery.ageing={model: naumann}"]
    summary = sizer.optimise(
        hybrid_site(tmp_path, hours=48), overrides=overrides, max_iterations=1
    ).summary
    assert not summary["converged"]
    assert "did not converge in 1 iterations" in summary["warnings"][0]


def test_losses_carried_forward():
    finance = {"years": 4, "discount_rate": 0, "tax_rate": 0.25, "depreciation_years": 1}
    site = plain_site(50, wind=WIND | {"capex_per_mw": 5e5}, finance=finance)
    np.testing.assert_allclose(
        sizer.optimise(site).dataset.tax, [0, 0, 0.25 * 314_000, 0.25 * 438_000]
    )


def test_sizes_under_carried_losses_beat_their_neighbours(tmp_path):
    site = hybrid_site(tmp_path, hours=48, lowest_price=5)
    tax = {
        "finance.tax_losses": "carry_forward",
        "finance.depreciation_years": 1,
        "finance.tax_rate": 0.6,
    }
    best = sizer.optimise(site, overrides=tax)
    refunded = sizer.optimise(site, overrides=tax | {"finance.tax_losses": "offset"})

    assert best.summary["converged"]
    assert best.npv < 0.98 * refunded.npv
    assert best.summary["capex"] < refunded.summary["capex"]
    for factor in (0.9, 1.1):
        wind = {"wind.capacity_mw": factor * best.capacity["wind_mw"]}
        assert sizer.optimise(site, overrides=tax | wind).npv < best.npv


@pytest.mark.parametrize(
    ("payer", "key"), [("wind", "capex_fixed"), ("grid", "opex_fixed_per_year")]
)
def test_fixed_cost_is_weighed_against_not_building(payer, key):
    site = plain_site(50, wind=WIND | {"capacity_mw": {"max": 2}, "capex_per_mw": 19_000})
    assert sizer.optimise(site, overrides={f"{payer}.{key}": 399_000}).npv == pytest.approx(1000)
    dear = sizer.optimise(site, overrides={f"{payer}.{key}": 401_000})
    assert (dear.npv, dear.capacity["wind_mw"]) == (0, 0)


def test_fixed_cost_of_one_asset_leaves_the_best_plant_without_it(tmp_path):
    site = hybrid_site(tmp_path, hours=48, lowest_price=5)
    result = sizer.optimise(site, overrides=["wind.capex_fixed=1e8", "battery.capex_fixed=1"])
    assert result.capacity["wind_mw"] == 0
    assert result.npv == pytest.approx(reference_npv(site, ["wind=null"]), abs=1)


def test_colocation_saving_needs_generation_to_be_built(tmp_path):
    saving = {"capex_per_mw": 1e5, "colocation_saving": {"capex_share": 0.2}}
    site = swinging_site(tmp_path, 1, **saving) | {"wind": WIND | {"capacity_mw": {"max": 2}}}
    assert sizer.optimise(site).summary["capex"] == pytest.approx(8e4)
    assert sizer.optimise(site, overrides=["wind.capex_per_mw=1e7"]).summary[
        "capex"
    ] == pytest.approx(1e5)


def test_construction_years_are_compounded_to_year_0():
    finance = {"years": 1, "discount_rate": 0.1, "construction_years": [0.4, 0.6]}
    grid = {"export_mw": 10, "capex_per_mw": 1e4, "opex_share_of_capex": 0.08}
    result = sizer.optimise(
        plain_site(50, wind=WIND | {"capex_per_mw": 5e4}, finance=finance, grid=grid)
    )

    assert result.summary["capex"] == pytest.approx(2e5 * (0.4 * 1.1 + 0.6))
    assert result.npv == pytest.approx(430_000 / 1.1 - 208_000)
    rate = 1 + result.summary["irr"]
    assert 8e4 * rate + 1.2e5 == pytest.approx(430_000 / rate)


@pytest.mark.parametrize("ageing", ["none", "naumann"])
@pytest.mark.ci_except("none")
def test_battery_is_built_just_below_its_break_even_cost_and_not_above(tmp_path, ageing):
    site = hybrid_site(tmp_path, hours=48, lowest_price=5)

    def at(factor):
        costs = {"battery.capex_per_mw": 1.2e5 * factor, "battery.capex_per_mwh": 1.9e5 * factor}
        return sizer.optimise(site, overrides=costs | {"battery.ageing.model": ageing}).summary

    dear = at(10)
    factor = 10 * dear["break_even_battery_cost"]["factor"]
    assert dear["capacity"]["battery_mwh"] == 0
    assert (
        at(1.03 * factor)["capacity"]["battery_mwh"]
        == 0
        < at(0.97 * factor)["capacity"]["battery_mwh"]
    )


def test_capture_and_levelised_costs(tmp_path):
    s = write_csv(tmp_path / "s.csv", price=np.resize([20, 100], 48), wind=np.resize([1, 0.5], 48))
    site = plain_site(
        s["price"],
        wind={"existing": True, "capacity_mw": 2, "profile": s["wind"]},
        battery=IDEAL_BATTERY | {"capex_per_mwh": 87_600, "variable_cost_per_mwh": 3},
    )
    result = sizer.optimise(site)
    r, summary = result.dataset.sel(year=1), result.summary

    np.testing.assert_allclose(r.capture_price, [220 / 3, 140 / 3, 140 / 3])
    np.testing.assert_allclose(r.monthly_capture_rate.sel(month=6), r.capture_price / 60)
    assert r.monthly_capture_rate.sel(month=1).isnull().all()
    assert (summary["lcos_per_mwh"], summary["lcoe_per_mwh"]) == (pytest.approx(23), None)
    assert summary["break_even_battery_cost"]["capex_per_mwh"] == pytest.approx(77 * 4380)


@pytest.mark.ci
def test_rotated_weather_years_are_sized_together(tmp_path):
    hours = np.arange(2 * 8760)
    wind = np.where(hours < 8760, 0.5, 0.25)
    s = write_csv(
        tmp_path / "y.csv", "2021-12-31T23:00", wind=wind, price=np.where(hours < 8760, 10, 30)
    )
    site = plain_site(
        s["price"] | {"years": "rotate"},
        wind={
            "capacity_mw": {"max": 99},
            "profile": s["wind"] | {"years": "rotate"},
            "capex_per_mw": 6e4,
        },
        finance={"years": 3, "discount_rate": 0},
    )
    inputs = read_inputs(sizer.load_site(site))
    plant = best_project(inputs, Settings("auto", 1e-6, 5), Monitor()).outcome.best

    # Past 20 MW only the calm year gains, and 0.25 · 30 · 8760 still pays the capex.
    assert plant.sizes["wind_mw"] == pytest.approx(40)
    calm_mw = min(0.25 * plant.sizes["wind_mw"], 10)
    np.testing.assert_allclose(plant.ledger.cash_flow, 87_600 * np.array([10, 3 * calm_mw, 10]))


@pytest.mark.ci
def test_warranty_table_is_met_exactly_at_its_own_cycle_limit(tmp_path):
    ageing = {"model": "warranty", "wear_cost_per_mwh": 0, "table": {0.5: {10: 0.14}, 1: {10: 0.2}}}
    result = sizer.optimise(swinging_site(tmp_path, 10, ageing=ageing, max_cycles_per_day=1))
    assert result.dataset.soh_end[-1] == pytest.approx(0.8, abs=1e-4)
    assert not any("table ends" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("action", ["retire", "replace"])
@pytest.mark.ci_except("replace")
def test_search_over_end_of_life_plans_beats_flat_prices_and_says_it_is_unproved(tmp_path, action):
    site = hybrid_site(tmp_path, hours=48)
    keys = {
        "battery.ageing.model": "naumann",
        "battery.end_of_life": {"soh": 0.85, "action": action},
    }
    keys |= {"battery.power_mw": 8, "battery.energy_mwh": 16}
    loop = sizer.optimise(site, overrides=keys)
    flat = [
        sizer.optimise(site, overrides=keys | {"battery.ageing.wear_cost_per_mwh": p})
        for p in (0, 20)
    ]

    assert loop.summary["converged"]
    assert loop.npv >= max(result.npv for result in flat)
    assert any("moves in steps" in warning for warning in flat[0].summary["warnings"])


def test_salvage_of_cells_bought_at_a_saving_is_less_too(tmp_path):
    keys = {
        "capex_per_mwh": 1e5,
        "colocation_saving": {"capex_share": 0.3},
        "end_of_life": {"years": 4},
    }
    site = swinging_site(tmp_path, 1, **keys) | {"wind": WIND}
    assert sizer.optimise(
        site, overrides=["finance.salvage=true"]
    ).dataset.salvage.item() == pytest.approx(0.75 * 7e4)


def test_break_even_spreads_a_fixed_cost_over_a_battery_worth_building(tmp_path):
    keys = {
        "power_mw": {"max": 10},
        "energy_mwh": {"max": 10},
        "capex_per_mwh": 8e5,
        "capex_fixed": 76e4,
    }
    summary = sizer.optimise(swinging_site(tmp_path, 1, **keys)).summary
    assert summary["capacity"]["battery_mwh"] == 0
    assert summary["break_even_battery_cost"]["factor"] == pytest.approx(4.38e6 / 8.76e6)


@pytest.mark.ci
def test_battery_is_not_sized_to_burn_activation_that_it_cannot_export():
    product = {"price": 20, "power_down": 1, "energy_down_h": 1, "activation": 0.1}
    battery = {"power_mw": {"max": 100}, "energy_mwh": {"max": 400}, "ageing": {"model": "none"}}
    battery |= {
        "capex_per_mw": 1e4,
        "capex_per_mwh": 2e4,
        "charge_efficiency": 0.9,
        "discharge_efficiency": 0.9,
    }
    site = plain_site(
        10, {"down": product}, battery=battery, grid={"export_mw": 1, "import_mw": 30}
    )
    small = sizer.optimise(site, overrides=["battery.power_mw=12", "battery.energy_mwh=14"])
    free = sizer.optimise(site)

    assert free.npv > 0.95 * small.npv
    assert any(
        "charging and discharging at once" in warning for warning in free.summary["warnings"]
    )


def test_loan_that_the_cash_cannot_carry_is_warned_of(tmp_path):
    site = swinging_site(
        tmp_path, 5, capex_per_mwh=1e5, end_of_life={"years": 2, "action": "retire"}
    )
    for cover, words in ((None, "DSCR falls to 0.00"), (1.3, "No debt is possible")):
        debt = {"interest_rate": 0.05, "years": 4, "gearing": 0.7, "dscr": cover}
        assert words in " ".join(
            sizer.optimise(site, overrides={"finance.debt": debt}).summary["warnings"]
        )


@pytest.mark.ci
def test_quick_run_does_not_claim_a_convergence_that_it_skipped(tmp_path):
    site = hybrid_site(tmp_path, hours=48, lowest_price=5)
    result = sizer.optimise(site, overrides={"battery.ageing": {"model": "naumann"}}, quick=True)
    assert (result.summary["estimate"], result.summary["gap"]) == (True, None)
    assert not result.summary["converged"]
