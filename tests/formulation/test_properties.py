"""Seeded random sites against a second formulation, and laws that any optimum obeys."""

from itertools import product

import numpy as np
import pytest

import sizer
from mixes import mix, solved
from reference import reference_npv
from sites import hybrid_site, weather, write_csv

VARIANTS = {
    "ac": {},
    "dc": {"battery.coupling": "dc", "markets.reserves.fcr": {"price": 14, "max_mw": 3}},
    "no import": {"grid.import_mw": 0, "battery.duration_h": {"min": 2, "max": 4}},
    "existing wind": {"wind.existing": True, "wind.capacity_mw": 12},
    "years differ": {
        "finance.years": 4,
        "wind.capex_per_mw": 3e5,
        "battery.capex_per_mwh": 6e4,
        "wind.degradation_per_year": 0.03,
        "battery.ageing": {"model": "linear", "fade_per_year": 0.05},
        "markets.day_ahead.trend": {1: 1, 9: 2},
    },
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.ci_except("ac-1", "dc-1")
def test_optimum_equals_a_second_formulation(tmp_path, variant, seed):
    site = hybrid_site(tmp_path, hours=48, lowest_price=5 * seed)
    overrides = VARIANTS[variant] | {"markets.day_ahead.price.scale": 0.7 + 0.3 * seed}
    result = sizer.optimise(site, overrides=overrides)

    assert result.capacity["battery_mwh"] > 0
    assert result.npv == pytest.approx(reference_npv(site, overrides), rel=1e-6)


@pytest.mark.parametrize("coupling", ["ac", "dc"])
@pytest.mark.ci
def test_gap_bounds_the_true_one_way_optimum(tmp_path, coupling):
    site = hybrid_site(tmp_path, seed=3, hours=24)
    price = write_csv(tmp_path / "low.csv", price=3 * weather(3, 24)["price"] - 130)["price"]
    overrides = {"markets.day_ahead.price": price, "finance.years": 1, "pv.capacity_mw": 8}
    overrides |= {"battery.coupling": coupling, "battery.variable_cost_per_mwh": 0}
    overrides |= {"battery.capex_per_mw": 2e4, "battery.capex_per_mwh": 1.2e5, "pv.capex_per_mw": 0}
    result = sizer.optimise(site, overrides=overrides)
    exact, relaxed = (reference_npv(site, overrides, one_way) for one_way in (True, False))

    assert relaxed > exact * 1.001
    assert result.npv <= exact * (1 + 1e-7) <= result.npv * (1 + result.summary["gap"] + 1e-6)
    assert result.npv == pytest.approx(exact, rel=2e-3)

    # A fixed cost that only just tips the choice against the battery does not disprove it.
    alone = {key: value for key, value in overrides.items() if "battery" not in key}
    without = sizer.optimise(site, overrides=alone | {"battery": None}).npv
    room = result.npv * result.summary["gap"]
    per_fixed = (
        result.npv - sizer.optimise(site, overrides=overrides | {"battery.capex_fixed": 1}).npv
    )
    fixed = (result.npv - without + room / 2) / per_fixed
    tipped = sizer.optimise(site, overrides=overrides | {"battery.capex_fixed": fixed})
    assert tipped.capacity["battery_mwh"] == 0
    assert tipped.npv * tipped.summary["gap"] == pytest.approx(room / 2, rel=0.01)


@pytest.mark.parametrize("seed", [2, 3, 6, 51, 177])
@pytest.mark.ci
def test_sizes_under_a_feed_in_tariff_are_those_of_the_problem_with_binaries(tmp_path, seed):
    """The linear problem would buy and sell at once, and wants a battery many times too large."""
    site, _ = mix(tmp_path, seed, ["export price"])
    for asset, key in [*product(("wind", "pv", "battery"), ["mw"]), ("battery", "mwh")]:
        site[asset][f"capex_per_{key}"] /= 4
    overrides = {"grid.export_price_per_mwh": 45, "finance.years": 1, "finance.tax_rate": 0}

    exact = reference_npv(site, overrides, one_way=True)
    assert solved(site, overrides)["npv"] == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize(
    "restriction",
    [
        "wind.capacity_mw={max: 2}",
        "pv.capacity_mw=30",
        "battery.energy_mwh={min: 60}",
        "battery.duration_h=4",
        "markets.reserves.fcr_n=null",
        "grid.export_mw=9",
    ],
)
@pytest.mark.ci
def test_less_freedom_never_raises_the_optimum(tmp_path, restriction):
    site = hybrid_site(tmp_path, lowest_price=1)
    assert sizer.optimise(site, overrides=[restriction]).npv < sizer.optimise(site).npv


@pytest.mark.parametrize("seed", [4, 5])
@pytest.mark.ci_except("5")
def test_energy_and_money_balance_in_the_written_results(tmp_path, seed):
    result = sizer.optimise(hybrid_site(tmp_path, seed))
    r, present = result.dataset, result.summary["present_value"]

    supplied = r.wind_mw + 0.96 * r.pv_mw + r.discharge_mw - r.charge_mw
    np.testing.assert_allclose(supplied, r.grid_mw, atol=1e-6)
    sales = (r.day_ahead_price * r.grid_mw).mean("time") * 8760 * 1.02**r.year
    np.testing.assert_allclose(r.revenue.sel(market="day_ahead"), sales)
    costs = r.tariffs + r.variable_cost + r.opex + r.tax
    np.testing.assert_allclose(r.revenue.sum("market") - costs, r.cash_flow)
    assert (r.cash_flow / 1.06**r.year).sum() - r.capex == pytest.approx(result.npv)
    assert sum(present.pop("revenue").values()) + sum(present.values()) == pytest.approx(result.npv)
