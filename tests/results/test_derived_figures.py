"""Figures that follow from the ledger, by hand."""

import pytest

import sizer
from sites import farm, plain_site


def test_each_part_is_provided_for_over_its_own_life():
    battery = {"power_mw": 1, "energy_mwh": 1, "capex_per_mw": 300, "capex_per_mwh": 4000}
    battery |= {"converter_life_years": 3, "ageing": {"model": "none"}}
    battery["end_of_life"] = {"years": 4, "action": "replace"}
    finance = {
        "years": 6,
        "discount_rate": 0,
        "debt": {"interest_rate": 0, "years": 5, "gearing": 0.5},
    }
    result = sizer.optimise(plain_site(50, battery=battery, wind=farm(1), finance=finance))
    assert result.dataset.replacement_provision.values == pytest.approx([1100] * 3 + [1000, 0, 0])


@pytest.mark.parametrize(
    "keys",
    [
        {"finance.incentives.aid": {"type": "grant", "share": 0.4}},
        {"finance.incentives.aid": {"type": "investment_credit", "share": 0.4}},
        {"flexible_loads.h2.min_kg_per_year": 3e5, "flexible_loads.h2.shortfall_fee_per_kg": 1},
        {"finance.other_costs.lease": {"amount": 9e4, "in_years": [2]}, "finance.inflation": 0.03},
    ],
)
def test_the_project_breaks_even_at_its_cost_per_kg(keys):
    load = {"capacity_mw": 1, "capex_per_mw": 9e5, "kwh_per_kg": 50, "value_per_kg": 6}
    site = plain_site(30, flexible_loads={"h2": load}, finance={"years": 4, "discount_rate": 0.05})
    cost = sizer.optimise(site, overrides=keys).summary["flexible_loads"]["h2"]["cost_per_kg"]
    at_cost = sizer.optimise(site, overrides=keys | {"flexible_loads.h2.value_per_kg": cost})
    assert at_cost.npv == pytest.approx(0, abs=0.01)


def test_a_load_that_a_low_yield_cannot_serve_is_refused_for_that():
    wind = farm(10, 0.5, existing=True, uncertainty={"long_term": 0.2})
    site = plain_site(50, wind=wind, pv=farm(1, 0.2), load={"demand_mw": 5.9})
    with pytest.raises(sizer.InputError, match="low yield, as `uncertainty`"):
        sizer.optimise(site, overrides={"grid.import_mw": 1})
