"""End of life as a choice: the search against fixed designs, and against hand calculations."""

import itertools

import numpy as np
import pytest

import sizer
from mixes import loaded, mix, solved
from sites import IDEAL_BATTERY, plain_site, weather, write_csv
from sizer.ageing.models import CellHistory, Stroe, Xu
from sizer.ageing.use import measure_use
from sizer.formulation.formulator import Formulator
from sizer.inputs import read_inputs
from sizer.network.assumptions import first_assumptions
from sizer.solve.benders.designs import closest, trim_unused

ACTIONS = ("replace", "augment", "retire")


def ageing_site(folder, seed):
    """A day of prices, and cells that hard use would spend within the project."""
    random = np.random.default_rng(seed)
    series = write_csv(folder / "synthetic.csv", **weather(seed, 24))
    battery = {
        "power_mw": {"max": 20},
        "energy_mwh": {"max": 80},
        "capex_per_mw": 60_000,
        "capex_per_mwh": random.uniform(60_000, 130_000),
        "ageing": {"model": ("naumann", "xu")[seed // 3 % 2]},
        "end_of_life": {"soh": random.uniform(0.84, 0.9), "action": ACTIONS[seed % 3]},
    }
    site = plain_site(series["price"], battery=battery, finance={"years": 6, "discount_rate": 0.06})
    return site, series


def fixed(site, power_mw, energy_mwh):
    sizes = {"battery.power_mw": power_mw, "battery.energy_mwh": energy_mwh}
    return sizer.optimise(site, overrides=sizes)


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.ci
def test_no_fixed_design_beats_the_search_and_its_own_gives_its_npv(tmp_path, seed):
    site, _ = ageing_site(tmp_path, seed)
    best = sizer.optimise(site)
    power, energy = best.capacity["battery_mw"], best.capacity["battery_mwh"]

    assert best.summary["converged"]
    if energy:
        assert "the battery's size" in best.summary["proof"]["searched"]
        grid = itertools.product((0.9 * power, power), np.array([0.8, 0.95, 1.05, 1.25]) * energy)
    else:
        grid = [(1, 2), (1, 4), (10, 30), (10, 60)]
    for other in grid:
        assert fixed(site, other[0], min(other[1], 80)).npv <= best.npv * 1.003
    if energy:
        assert fixed(site, power, energy).npv == pytest.approx(best.npv, rel=2e-3)


@pytest.mark.ci
def test_pv_beside_an_old_battery_that_it_cannot_help_earns_its_own_npv(tmp_path):
    site, series = ageing_site(tmp_path, 3)
    site["battery"] = {
        "existing": True,
        "power_mw": 3,
        "energy_mwh": 8,
        "end_of_life": {"soh": 0.86, "action": "retire"},
    }
    site["pv"] = {"capacity_mw": 1, "profile": series["pv"], "capex_per_mw": 700_000}
    day = weather(3, 24)
    income = 0.97 * day["pv"] @ np.maximum(day["price"], 0) * 365
    by_hand = income * (1 - 1.06**-6) / 0.06 - 700_000

    assert sizer.optimise(site).npv == pytest.approx(by_hand, abs=0.003 * 700_000)


@pytest.mark.ci
def test_gentle_use_that_avoids_a_replacement_is_found(tmp_path):
    """A second daily cycle earns 10 per MWh, and would spend the cells two years before the end."""
    price = write_csv(tmp_path / "synthetic.csv", price=np.repeat([0, 100, 50, 60], 6))["price"]
    battery = IDEAL_BATTERY | {
        "power_mw": {"max": 5},
        "energy_mwh": {"max": 5},
        "capex_per_mwh": 280_000,
        "ageing": {"model": "warranty", "table": {1: {10: 0.15}, 2: {10: 0.3}}},
        "end_of_life": {"soh": 0.8, "action": "replace"},
    }
    result = sizer.optimise(
        plain_site(price, battery=battery, finance={"years": 10, "discount_rate": 0})
    )
    one_cycle = 5 * (100 * 365 * (1 - 0.015 * (np.arange(10) + 0.5)).sum() - 280_000)

    assert result.summary["battery"]["cells_bought_in_years"] == []
    assert one_cycle <= result.npv <= one_cycle + 5 * 10 * 365 * 10
    assert "the end-of-life years" in result.summary["proof"]["searched"]


@pytest.mark.ci
def test_limit_that_does_not_bind_leaves_a_rough_optimum_where_it_was(tmp_path):
    plain, features = mix(tmp_path, 87, ["import peak", "replacement", "market premium"])
    wider = {"pv.capacity_mw.max": 24, "battery.energy_mwh.max": 60, "battery.power_mw.max": 16}
    npv = solved(plain, *features.values())["npv"]
    assert solved(plain, *features.values(), wider)["npv"] == pytest.approx(npv, rel=3e-3)


@pytest.mark.ci
def test_a_plan_on_which_no_battery_pays_does_not_hide_one_on_which_it_does(tmp_path):
    site, features = mix(tmp_path, 0, ["wakes", "replacement"])
    wider = {"battery.energy_mwh.max": 60, "battery.power_mw.max": 16}
    given = solved(site, *features.values(), {"battery.power_mw": 10, "battery.energy_mwh": 25})
    found = solved(site, *features.values(), wider)

    assert found["npv"] >= given["npv"] > 0
    assert found["battery"]["cells_bought_in_years"] == []


@pytest.mark.ci
def test_cells_under_a_floor_are_not_spent_for_income_that_the_floor_would_pay(tmp_path):
    site, features = mix(tmp_path, 21, ["PPA", "retirement", "floor"])
    none = solved(site, *features.values(), {"battery": None, "markets.contracts.floor": None})
    sizes = {"battery.power_mw": 10, "battery.energy_mwh": 10}

    assert solved(site, *features.values(), sizes)["npv"] > 1.1 * none["npv"]
    assert solved(site, *features.values())["npv"] > 1.1 * none["npv"]


@pytest.mark.ci
def test_a_break_even_under_a_floor_keeps_the_cells_as_a_run_does(tmp_path):
    site, features = mix(tmp_path, 41, ["floor", "CfD", "premium", "retirement"])
    sizes = {"wind.capacity_mw": 0, "pv.capacity_mw": 18, "pv.inverter.capacity_mw": 11}
    site = loaded(
        site, *features.values(), sizes, {"battery.power_mw": 10, "battery.energy_mwh": 10}
    )
    value = sizer.break_even(site, key="pv.capex_per_mw").summary["value"]

    at_value = solved(site, {"pv.capex_per_mw": value})
    assert at_value["npv"] == pytest.approx(0, abs=1e-3 * at_value["capex"])


@pytest.mark.parametrize(("name", "model"), [("stroe", Stroe()), ("xu", Xu())])
def test_shallow_cycles_are_run_at_the_end_of_the_window_that_harms_least(tmp_path, name, model):
    price = write_csv(tmp_path / "synthetic.csv", price=np.tile([0.0, 0, 200, 200], 6))["price"]
    battery = IDEAL_BATTERY | {"power_mw": 1, "energy_mwh": 5, "ageing": {"model": name}}
    site = plain_site(price, battery=battery, finance={"years": 2, "discount_rate": 0})
    first = sizer.optimise(site).dataset.isel(year=0)
    soc = first.soc_mwh.to_numpy() / (5 * float(first.soh))

    def soh_after_a_year(soc):
        stress = measure_use(model, np.clip(soc, 0, 1), 1, np.full(24, 25.0)).stress
        return model.fade(model.advance(CellHistory(), stress, 1)).soh

    ends = soh_after_a_year(soc - soc.min()), soh_after_a_year(soc + 1 - soc.max())
    assert abs(ends[0] - ends[1]) > 0.005
    assert soh_after_a_year(soc) == pytest.approx(max(ends), abs=1e-4)


@pytest.mark.ci
def test_wind_and_pv_beside_a_floor_are_sized_for_how_the_battery_is_run(tmp_path):
    site, features = mix(tmp_path, 41, ["floor", "market premium", "baseload", "retirement"])
    battery = {"battery.power_mw": 10, "battery.energy_mwh": 10}
    others = {"wind.capacity_mw": 0, "pv.capacity_mw": 18, "pv.inverter.capacity_mw": 10.5}
    given = solved(site, *features.values(), battery, others)

    assert solved(site, *features.values())["npv"] >= 0.998 * given["npv"]


@pytest.mark.ci
def test_a_branch_that_pays_less_for_more_energy_does_not_stall_the_search(tmp_path):
    names = ["steepening table", "stated augmentation", "MACRS and a credit", "existing wind"]
    site, features = mix(tmp_path, 188, names)

    assert solved(site, *features.values())["converged"]


def test_a_design_that_misses_its_ratio_by_rounding_is_kept():
    battery = {"power_mw": {"max": 10}, "duration_h": 2, "capex_per_mwh": 1000}
    site = plain_site(50, battery=battery | {"ageing": {"model": "none"}})
    inputs = read_inputs(sizer.load_site(site))
    problem = Formulator(inputs).problem(inputs, first_assumptions(inputs))
    x = closest(problem.holding({"battery_mw": 10}).design, problem.design.low)
    x[problem.size_columns["battery_mwh"][0]] -= 1e-7

    assert trim_unused(problem, x, [np.full(len(problem.matrix.rows.low), 1e3)]) is x
