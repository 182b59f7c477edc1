"""Money before the first year and near the last, by hand."""

import pytest
import pyxirr

import sizer
from sites import farm, plain_site, repeating


def test_equity_pays_its_share_of_each_instalment_and_the_interest_on_the_rest():
    debt = {"interest_rate": 0.1, "years": 1, "gearing": 0.6}
    finance = {"years": 2, "discount_rate": 0, "construction_years": [0.75, 0.25], "debt": debt}
    site = plain_site(100, wind=farm(1, capex_per_mw=1_000_000), finance=finance)
    flows = [-300_000, -100_000 - 45_000, 876_000 - 660_000, 876_000]
    assert sizer.optimise(site).summary["debt"]["equity_irr"] == pytest.approx(pyxirr.irr(flows))


@pytest.mark.parametrize(
    ("period", "expected"), [(4, [100, 100, 100, 150, 50]), (8, [50, 50, 50, 100, 250])]
)
def test_every_purchase_is_deducted_by_the_end(period, expected):
    pv = farm(1, capex_per_mw=300, inverter={"capex_per_mw": 100, "life_years": 3})
    finance = {"years": 5, "discount_rate": 0.1, "tax_rate": 0.3, "depreciation_years": period}
    result = sizer.optimise(plain_site(50, pv=pv, finance=finance))
    assert result.dataset.depreciation.values == pytest.approx(expected)


def test_last_years_that_lose_money_are_named():
    site = plain_site(50, wind=farm(1, opex_per_mw_year=300_000))
    site["finance"]["years"], site["markets"]["day_ahead"]["trend"] = 5, {3: 1, 4: 0.5}
    said = " ".join(sizer.optimise(site).summary["warnings"])
    assert "From year 4 the project makes a loss, which takes 162,000 EUR" in said


def test_a_small_limit_beside_a_large_one_has_its_own_shadow_price(tmp_path):
    site = plain_site(40, wind=farm(0.012, repeating(tmp_path, wind=[1, 0])["wind"]))
    site["grid"] = {"export_mw": 0.01, "import_mw": 5}
    limit = sizer.optimise(site).summary["limits"]["grid.export_mw"]
    assert limit["shadow_price"] == pytest.approx(40 * 4380)


@pytest.mark.parametrize("limit", [0, 1, 1000])
def test_a_tiny_capex_limit_has_the_return_on_capex_as_its_shadow_price(limit):
    site = plain_site(50, wind=farm({"max": 10}, capex_per_mw=200_000), limits={"capex": limit})
    price = sizer.optimise(site).summary["limits"]["limits.capex"]["shadow_price"]
    assert price == pytest.approx(50 * 8760 / 200_000 - 1, rel=0.01)
