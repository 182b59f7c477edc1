"""Whole units, and the limits on the project as a whole."""

from itertools import product

import pytest

import sizer
from examples import base_site, checked_plant, examples
from sites import IDEAL_BATTERY, farm, hybrid_site, plain_site, repeating

YEAR_H = 8760


def two_generators(**limits):
    """A MW of wind nets 119,000 for 100,000 and 1 ha; one of PV 67,600 for 20,000 and 4 ha."""
    wind = farm({"max": 100}, 0.5, capex_per_mw=1e5, land_ha_per_mw=1)
    pv = farm({"max": 100}, 0.2, capex_per_mw=2e4, land_ha_per_mw=4, inverter={"efficiency": 1})
    return plain_site(50, wind=wind, pv=pv, grid={"export_mw": 100}, limits=limits)


def test_capex_and_land_share_the_optimum_and_each_has_its_price():
    result = sizer.optimise(two_generators(capex=6e5, land_ha=25))
    limits = result.summary["limits"]

    assert (result.capacity["wind_mw"], result.capacity["pv_mw"]) == pytest.approx((5, 5))
    # 100,000·c + l = 119,000 and 20,000·c + 4·l = 67,600.
    per_capex = (4 * 119_000 - 67_600) / 380_000
    assert limits["limits.capex"]["shadow_price"] == pytest.approx(per_capex, rel=1e-5)
    per_ha = 119_000 - 1e5 * per_capex
    assert limits["limits.land_ha"]["shadow_price"] == pytest.approx(per_ha, rel=1e-5)
    assert limits["limits.land_ha"]["used"] == pytest.approx(25)
    assert limits["grid.export_mw"]["shadow_price"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("overrides", "pv_mw"),
    [
        ({"pv.capex_fixed": 1e5}, 25),
        ({"wind.capex_fixed": 5e5}, 30),
        ({"wind.capex_fixed": 7e5}, 30),
        ({"grid.capex_per_mw": 2000}, 20),
        ({"grid.capex_fixed": 7e5}, 0),
    ],
)
def test_capex_limit_counts_the_fixed_sums_of_what_is_built_only(overrides, pv_mw):
    result = sizer.optimise(two_generators(capex=6e5), overrides=overrides)
    assert result.capacity["pv_mw"] == pytest.approx(pv_mw)
    assert result.summary["capex"] == pytest.approx(6e5 * bool(pv_mw))


def test_capacity_factor_is_met_over_the_life_and_not_in_each_year():
    """Output is 0.5 and then 0.25 per MW, so a mean of 3 MW takes 8 MW, at a loss."""
    wind = farm({"max": 20}, 0.5, capex_per_mw=4e5, degradation_per_year=0.5)
    site = plain_site(50, wind=wind, limits={"min_capacity_factor": 0.3})
    result = sizer.optimise(site, overrides={"finance.years": 2})

    loss_per_mw, limit = 4e5 - 0.75 * 50 * YEAR_H, result.summary["limits"]
    assert result.capacity["wind_mw"] == pytest.approx(8 * 1.0001)
    assert result.npv == pytest.approx(-8 * 1.0001 * loss_per_mw)
    assert limit["limits.min_capacity_factor"]["used"] >= 0.3
    price = limit["limits.min_capacity_factor"]["shadow_price"]
    assert price == pytest.approx(8 / 0.3 * loss_per_mw, rel=2e-4)


def test_capacity_factor_sells_at_a_loss_in_the_year_that_weighs_least(tmp_path):
    price = repeating(tmp_path, price=[50, -10])["price"]
    site = plain_site(price, wind=farm(), limits={"min_capacity_factor": 0.6})
    result = sizer.optimise(site, overrides={"finance": {"years": 2, "discount_rate": 0.1}})
    assert result.dataset.capacity_factor.values == pytest.approx([0.5, 0.7], abs=2e-4)


@pytest.mark.ci
def test_energy_passed_through_the_battery_does_not_count_as_capacity_factor(tmp_path):
    battery = IDEAL_BATTERY | {"power_mw": 10, "energy_mwh": 10}
    price = repeating(tmp_path, price=[50, 60])["price"]
    down = {"afrr_down": {"price": 10}}
    site = plain_site(
        price, down, wind=farm(2), battery=battery, limits={"min_capacity_factor": 0.3}
    )
    with pytest.raises(
        sizer.InputError, match=r"min_capacity_factor: 0.3 is out of reach.*0\.2000"
    ):
        sizer.optimise(site)


def test_sizes_that_break_the_capex_limit_are_refused_by_name():
    with pytest.raises(sizer.InputError, match=r"infeasible.*`limits.capex`"):
        sizer.optimise(two_generators(capex=6e5), overrides={"wind.capacity_mw.min": 7})


@pytest.mark.parametrize(("capex_per_mw", "turbines"), [(1e5, 3), (3e5, 2)])
def test_whole_turbines_round_whichever_way_pays(capex_per_mw, turbines):
    wind = farm({"max": 40, "step": 4.2}, capex_per_mw=capex_per_mw)
    result = sizer.optimise(plain_site(50, wind=wind))

    assert result.capacity["wind_mw"] == turbines * 4.2
    sold_mw = min(turbines * 4.2, 10)
    assert result.npv == pytest.approx(50 * YEAR_H * sold_mw - capex_per_mw * turbines * 4.2)
    assert result.summary["gap"] <= 2e-4


@pytest.mark.ci
def test_whole_units_under_limits_match_enumeration(tmp_path):
    site = hybrid_site(tmp_path, hours=48, lowest_price=1) | {"limits": {"capex": 1.5e7}}
    steps = {"wind.capacity_mw": 7, "battery.power_mw": 5, "battery.energy_mwh": 12}
    result = sizer.optimise(
        site, overrides={k: {"max": 2 * s, "step": s} for k, s in steps.items()}
    )

    found = {}
    for counts in product(range(3), repeat=3):
        sizes = {
            key: count * step for (key, step), count in zip(steps.items(), counts, strict=True)
        }
        if 8e5 * 7 * counts[0] + 6e5 * counts[1] + 1.9e5 * 12 * counts[2] <= 1.5e7:
            found[tuple(sizes.values())] = sizer.optimise(site, overrides=sizes, quick=True).npv
    best = max(found, key=found.get)
    assert tuple(result.summary["sizes"][key] for key in steps) == best
    assert result.npv == pytest.approx(found[best])
    assert result.npv < 0.999 * sizer.optimise(site).npv


def test_share_held_back_fits_the_batterys_part_of_a_split_connection(tmp_path):
    """The flat income pays for any power, but 40 % of it must fit 3 MW."""
    site, series = base_site(tmp_path)
    plant = checked_plant(site, examples(series)["HeldBack"][3])
    assert plant.sizes["battery_mw"] == pytest.approx(3 / 0.4)
