"""The built-in rules of Britain, Texas, Australia, Germany and the Nordics, by hand."""

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, plain_site, repeating


def mean_bids(products, power_mw, energy_mwh, **keys):
    reserves = {name: {"price": 10, "activation": 0} | keys for name in products}
    battery = IDEAL_BATTERY | {"power_mw": power_mw, "energy_mwh": energy_mwh}
    data = sizer.optimise(plain_site(0, reserves, battery=battery)).dataset
    return data.reserve_mw.mean(["year", "time"]).values


@pytest.mark.parametrize(
    ("products", "power_mw", "energy_mwh", "each_mw"),
    [
        (["dc_low", "dc_high"], 1.1, 9, 1),
        (["dc_low", "dc_high"], 9, 0.5, 1),
        (["dm_low", "dm_high"], 1.2, 9, 1),
        (["dm_low", "dm_high"], 9, 1, 1),
        (["dr_low", "dr_high"], 1.4, 9, 1),
        (["dr_low", "dr_high"], 9, 2, 1),
        (["reg_up", "reg_down"], 9, 1, 1),
        (["rrs"], 9, 1, 2),
        (["ecrs"], 9, 1, 1),
        (["non_spin"], 9, 1, 0.25),
        (["raise_reg", "lower_reg"], 9, 1 / 6, 1),
    ],
)
@pytest.mark.ci
def test_a_rule_holds_its_power_and_energy(products, power_mw, energy_mwh, each_mw):
    assert mean_bids(products, power_mw, energy_mwh).mean() == pytest.approx(each_mw)


def test_one_mw_serves_all_four_contingency_markets_but_not_regulation_too():
    speeds = [f"raise_{speed}" for speed in ("1s", "6s", "60s", "5min")]
    assert mean_bids([*speeds, "raise_reg"], 1, 50) == pytest.approx([0.57, 1, 1, 1, 0], abs=1e-6)


@pytest.mark.ci
def test_options_cap_the_bid():
    assert mean_bids(["fcr"], 9, 1) == pytest.approx(2)
    assert mean_bids(["fcr"], 9, 1, option="prequalified") == pytest.approx(1 / 0.917, rel=1e-3)
    assert mean_bids(["fcr_n"], 1, 4, option="two_hours") == pytest.approx(1)
    assert mean_bids(["fcr_n"], 9, 2, option="two_hours") == pytest.approx(0.5)


def test_an_option_also_applies_to_a_site_that_spells_out_the_rule():
    site = sizer.load_site(plain_site(0, {"fcr_n": {"price": 1}}, battery=IDEAL_BATTERY))
    changed = sizer.load_site(site, {"markets.reserves.fcr_n.option": "two_hours"})
    assert changed.markets.reserves["fcr_n"].energy_up_h == 2


def test_british_blocks_start_at_23_and_their_energy_is_unpaid(tmp_path):
    price = repeating(tmp_path, price=[-1] * 23 + [50])["price"]
    site = plain_site(30, {"dr_low": {"price": price}}, battery=IDEAL_BATTERY | {"energy_mwh": 9})
    result = sizer.optimise(site)
    bids = result.dataset.reserve_mw[0, :, 0].values
    assert np.flatnonzero(bids[3:] > 0.5)[:5].tolist() == [20, 21, 22, 23, 44]
    assert result.summary["revenue_year_1"]["activation"] == 0
    assert any("dr_low" in text and "second-hand" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("products", "points", "total_mw"),
    [(["fcr_d_up"], 1, 70), (["fcr_n", "fcr_d_up"], 1, 100), (["fcr_d_up"], 2, 140)],
)
def test_nordic_fcr_is_capped_for_each_point_of_failure(products, points, total_mw):
    battery = IDEAL_BATTERY | {"power_mw": 300, "energy_mwh": 900}
    reserves = {name: {"price": 10} for name in products}
    site = plain_site(0, reserves, battery=battery, grid={"export_mw": 300, "import_mw": 300})
    result = sizer.optimise(site, overrides={"markets.points_of_failure": points})
    assert result.npv == pytest.approx(10 * total_mw * 8760)
    assert any("points_of_failure" in warning for warning in result.summary["warnings"])
