"""A wrong sign or factor in the objective cannot reach a result. scripts/ drops rows too."""

import pytest

import sizer
from examples import base_site, checked_plant, examples
from mutations import FACTORS, is_caught, paid_costs, rows_of, scaled_cost
from sizer.features.contracts import output_contracts
from sizer.features.ramp import Ramp
from sizer.features.registry import FEATURES
from sizer.formulation import coefficients
from sizer.network.feature import Feature
from sizer.network.prices import Prices

PRICED = [
    kind
    for kind in FEATURES
    if (kind.costs, kind.standing_costs) != (Feature.costs, Feature.standing_costs)
]


@pytest.mark.parametrize("kind", PRICED, ids=lambda kind: kind.__name__)
@pytest.mark.ci
def test_every_cost_is_paid_in_an_example_and_a_fault_in_it_is_caught(tmp_path, kind):
    site, series = base_site(tmp_path)
    priced, tried = set(), set()
    for overrides in examples(series)[kind.__name__]:
        plant = checked_plant(site, overrides)
        priced |= {flow for flow, _ in kind(plant.inputs.site).costs(Prices(plant.inputs, 1))}
        paid = paid_costs(kind, plant)
        for which in paid - tried:
            for factor in FACTORS:
                with scaled_cost(kind, which, factor):
                    assert is_caught(kind, site, overrides, paid), (which, factor)
        tried |= paid
    assert tried
    assert priced <= tried


def doubled(function):
    return lambda *arguments: 2 * function(*arguments)


@pytest.mark.parametrize(
    ("example", "owner", "name", "fault"),
    [
        (("OutputContracts", 0), output_contracts, "rate", lambda true: lambda *a: -true(*a)),
        (("OutputContracts", 2), output_contracts, "rate", doubled),
        (("PriceOutlook", 0), Prices, "value", doubled),
        (("PriceOutlook", 1), Prices, "following", doubled),
        (("PriceOutlook", 2), Prices, "_cannibalised", lambda _: lambda _self, price: price),
        (
            ("Sizes", 0),
            coefficients,
            "cost_lines",
            lambda true: lambda *a: true(*a) + true(*a)[1:2],
        ),
    ],
    ids=["CfD's sign", "market premium", "level", "spread", "cannibalisation", "capex"],
)
@pytest.mark.ci
def test_settlement_shares_no_price_or_cost_with_the_objective(
    tmp_path, monkeypatch, example, owner, name, fault
):
    site, series = base_site(tmp_path)
    monkeypatch.setattr(owner, name, fault(getattr(owner, name)))
    with pytest.raises(sizer.SolveError, match="the ledger and the objective differ"):
        checked_plant(site, examples(series)[example[0]][example[1]])


def test_a_dropped_row_fails_the_audit(tmp_path):
    site, series = base_site(tmp_path)
    with rows_of(Ramp, "ramp_down"), pytest.raises(sizer.SolveError, match="'ramp' is off"):
        checked_plant(site, examples(series)["Ramp"][0])
