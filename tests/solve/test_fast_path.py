"""The surrogate and Benders cuts, forced onto small sites, against HiGHS on the whole problem."""

import numpy as np
import pytest

import sizer
from sites import hybrid_site
from sizer.lifetime import search_tuning

pytestmark = pytest.mark.ci

YEARS_DIFFER = {
    "battery.ageing": {"model": "linear", "fade_per_year": 0.02},
    "wind.degradation_per_year": 0.01,
    "markets.day_ahead.trend": {1: 1, 10: 1.3},
}
PRICES = ["day_ahead", *(f"reserves.{name}" for name in ("fcr_n", "fcr_d_up", "fcr_d_down"))]


def scaled(site, words, factor):
    """Every number under a key with one of these words in it, multiplied."""

    def walk(node, applies):
        if isinstance(node, dict):
            return {
                k: walk(v, applies or any(word in k for word in words)) for k, v in node.items()
            }
        return node * factor if applies else node

    return walk(site, False)


POWER = ("capacity_mw", "power_mw", "energy_mwh", "port_mw", "max_mw")
VARIANTS = {
    "all free": lambda site: (site, {}),
    "few years": lambda site: (site, {"finance.years": 3, "wind.capex_per_mw": 3e5}),
    "no battery": lambda site: (site, {"battery": None}),
    "no import": lambda site: (site, {"grid.import_mw": 0}),
    "existing wind": lambda site: (site, {"wind.existing": True, "wind.capacity_mw": 9}),
    "one year": lambda site: (
        site,
        dict.fromkeys(YEARS_DIFFER)
        | {"battery.ageing": {"model": "none"}, "wind.degradation_per_year": 0},
    ),
    "no max": lambda site: (site, {"wind.capacity_mw": {}, "battery.energy_mwh": {}}),
    "zero prices": lambda site: (site, {f"markets.{market}.price.scale": 0 for market in PRICES}),
    "at bounds": lambda site: (site, {"wind.capacity_mw.max": 2, "battery.power_mw.min": 15}),
    "kW": lambda site: (scaled(site, POWER, 1e-3), {}),
    "GW": lambda site: (scaled(site, POWER, 1e3), {"markets.points_of_failure": 1000}),
    "SEK": lambda site: (
        scaled(site, ("_per_mw",), 11.4),
        {"currency": "SEK", "exchange_rates": {"EUR": 11.4}}
        | {f"markets.{market}.price.unit": "EUR/MWh" for market in PRICES},
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_fast_path_is_within_its_gap_of_highs(tmp_path, fast_path, variant):
    for seed in (0, 7):
        site, overrides = VARIANTS[variant](hybrid_site(tmp_path, lowest_price=1))
        random = np.random.default_rng(seed)
        for asset in ("wind", "pv", "battery"):
            site[asset]["capex_per_mw"] *= random.uniform(0.7, 1.4)
        fast = fast_path(site, overrides=YEARS_DIFFER | overrides, windows=seed > 0)
        whole = sizer.optimise(site, overrides=YEARS_DIFFER | overrides, solver="highs")

        gap, rounding = fast.summary["gap"] or 0, 1e-7 * abs(whole.npv)
        assert gap <= 2e-4
        assert fast.npv - rounding <= whole.npv <= fast.npv + gap * abs(fast.npv) + rounding
        assert (whole.npv == 0) == (variant == "zero prices")


@pytest.mark.parametrize(("variant", "factor"), [("kW", 1e-3), ("GW", 1e3), ("SEK", 11.4)])
def test_npv_scales_with_the_plant_and_the_currency(tmp_path, variant, factor):
    site = hybrid_site(tmp_path, lowest_price=1)
    other, overrides = VARIANTS[variant](site)
    assert sizer.optimise(other, overrides=overrides).npv == pytest.approx(
        factor * sizer.optimise(site).npv
    )


def test_fast_path_with_every_battery_feature_at_once(tmp_path, fast_path):
    site = hybrid_site(tmp_path, hours=48)
    site["battery"] |= {
        "coupling": "dc",
        "ageing": {"model": "xu"},
        "end_of_life": {"years": 6, "action": "augment"},
        "max_cycles_per_day": 2,
        "max_cycles_per_year": 600,
        "self_discharge_per_month": 0.03,
        "auxiliary_mw_per_mw": 0.004,
        "availability": 0.97,
    }
    site["finance"] |= {"tax_losses": "carry_forward", "salvage": True, "construction_years": 2}
    fast, whole = fast_path(site), sizer.optimise(site)

    assert fast.summary["converged"]
    assert fast.summary["battery"]["cells_bought_in_years"]
    assert fast.npv == pytest.approx(whole.npv, rel=2e-3)


def test_quick_result_is_marked_and_its_npv_is_true_for_its_sizes(tmp_path, fast_path):
    site = hybrid_site(tmp_path, lowest_price=1)
    quick = fast_path(site, overrides=YEARS_DIFFER, quick=True)
    keys = (
        "wind.capacity_mw",
        "pv.capacity_mw",
        "pv.inverter.capacity_mw",
        "battery.power_mw",
        "battery.energy_mwh",
    )
    held = sizer.optimise(
        site, overrides=YEARS_DIFFER | dict(zip(keys, quick.capacity.values(), strict=True))
    )

    assert (quick.summary["estimate"], quick.summary["gap"], held.summary["estimate"]) == (
        True,
        None,
        False,
    )
    assert "quick estimate" in quick.summary["warnings"][0]
    assert quick.npv == pytest.approx(held.npv)


def test_cuts_that_do_not_close_leave_a_true_gap_and_say_so(tmp_path, fast_path, monkeypatch):
    site = hybrid_site(tmp_path, lowest_price=1)
    expected = sizer.optimise(site, overrides=YEARS_DIFFER).npv
    monkeypatch.setattr(search_tuning, "MAX_STEPS", 1)
    result = fast_path(site, overrides=YEARS_DIFFER)

    assert not result.summary["converged"]
    assert result.npv <= expected <= result.npv * (1 + (result.summary["gap"] or np.inf))
