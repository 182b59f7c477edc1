"""Sites inside a wider PyPSA network."""

import re

import numpy as np
import pandas as pd
import pypsa
import pytest

import sizer
from sites import IDEAL_BATTERY, ROOT, START, farm, hybrid_site, plain_site, repeating
from sizer.network.quiet import quiet_pypsa


@pytest.fixture(autouse=True)
def quietly():
    with quiet_pypsa():
        yield


def market(price):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range(START, periods=len(price), freq="h"))
    network.add("Carrier", "AC")
    network.add("Bus", "zone")
    network.add("Generator", "market", bus="zone", p_nom=1e3, p_min_pu=-1, marginal_cost=price)
    return network


@pytest.mark.ci
def test_two_sites_on_a_price_setting_bus_reach_their_stand_alone_optima(tmp_path):
    site = hybrid_site(tmp_path, lowest_price=1)
    site["battery"]["max_cycles_per_day"] = 2
    alone = sizer.optimise(site)
    network = market(pd.read_csv(site["wind"]["profile"]["file"]).price.to_numpy())
    sizer.attach_site(network, site, "zone", "free")
    sizer.attach_site(network, site, "zone", "fixed", overrides=alone.summary["sizes"])
    network.optimize(
        extra_functionality=sizer.extra_functionality,
        include_objective_constant=False,
        log_to_console=False,
    )

    for prefix in ("free", "fixed"):
        assert sizer.attached_sizes(network, prefix) == pytest.approx(
            alone.summary["sizes"], rel=1e-4
        )
    # The objective covers 72 h, and leaves out the cost of the sizes that are fixed.
    annuity = 0.8 * (1.02 ** np.arange(1, 11) / 1.06 ** np.arange(1, 11)).sum()
    fixed = sum(
        (c.static.capital_cost * c.static[f"{nominal}_opt"]).filter(like="fixed").sum()
        for c, nominal in (
            (network.c.generators, "p_nom"),
            (network.c.links, "p_nom"),
            (network.c.stores, "e_nom"),
        )
    )
    assert -(network.objective + fixed) * 8760 / 72 * annuity == pytest.approx(2 * alone.npv)


def test_the_documented_example_runs(tmp_path, monkeypatch):
    """Wind is built until it has displaced the dear unit, and stops there."""
    (example,) = re.findall(
        r"```python\n(import pandas.*?)```", (ROOT / "docs/studies.md").read_text(), re.S
    )
    names = {}
    monkeypatch.chdir(tmp_path)
    exec(example, names)

    assert names["sizes"]["wind.capacity_mw"] == pytest.approx(100)
    assert names["network"].buses_t.marginal_price["zone"].mean() == pytest.approx(2e5 / 8760 / 0.4)


@pytest.mark.parametrize(
    ("hours", "bus", "prefix", "overrides", "message"),
    [
        (47, "zone", "b", {}, "snapshots differ"),
        (48, "zome", "b", {}, "Did you mean 'zone'"),
        (48, "zone", "a b", {}, "prefix: 'a b'"),
        (
            48,
            "zone",
            "b",
            {"markets.intraday.price": 1},
            "markets.intraday: cannot go into a wider",
        ),
    ],
)
def test_what_does_not_fit_is_refused_and_leaves_the_network_alone(
    tmp_path, hours, bus, prefix, overrides, message
):
    network, site = market(np.ones(hours)), plain_site(repeating(tmp_path, p=[1])["p"], wind=farm())
    with pytest.raises(sizer.InputError, match=message):
        sizer.attach_site(network, site, bus, prefix, overrides=overrides)
    assert len(network.buses) == 1


def test_an_estimate_is_said_to_be_one_and_missing_constraints_are_noticed(tmp_path, caplog):
    network = market(np.ones(48))
    site = plain_site(repeating(tmp_path, p=[1])["p"], wind=farm({"max": 5}, capex_fixed=1))
    sizer.attach_site(network, site, "zone", "a")
    assert "only estimates" in caplog.text
    with pytest.raises(sizer.InputError, match="sites are in EUR"):
        sizer.attach_site(network, site | {"currency": "SEK"}, "zone", "b")
    network.optimize(include_objective_constant=False, log_to_console=False)
    with pytest.raises(sizer.InputError, match="extra_functionality"):
        sizer.attached_sizes(network, "a")


def test_a_budget_leaves_out_a_saving_that_the_attached_site_does_not_get():
    network = market(np.resize([10.0, 90.0], 48))
    battery = IDEAL_BATTERY | {"power_mw": 10, "energy_mwh": {"max": 10}, "capex_per_mwh": 40_000}
    battery["colocation_saving"] = {"capex_share": 0.3}
    site = plain_site(0, wind=farm({"max": 10}, 0.3, capex_per_mw=1e6), battery=battery)
    site["period"] = {"start": "2023-06-01", "end": "2023-06-03"}
    sizer.attach_site(network, site | {"limits": {"capex": 2e5}}, bus="zone", prefix="own")
    network.optimize(
        extra_functionality=sizer.extra_functionality, include_objective_constant=False
    )
    assert network.stores.e_nom_opt.item() == pytest.approx(2e5 / 40_000)


def test_an_attached_ratchet_remembers_the_peak_before_the_battery(tmp_path):
    """With the peak cut from 4 to 3 MW, 90 % of 4 is billed for 11 months of the only year."""
    charge = {"per_mw_month": 100, "ratchet": 0.9}
    site = plain_site(
        0,
        load={"demand_mw": repeating(tmp_path, demand=[4] + [1] * 23)["demand"]},
        battery=IDEAL_BATTERY,
        grid={"export_mw": 0, "import_mw": 20, "demand_charges": {"peak": charge}},
    )
    network = market(np.ones(48))
    sizer.attach_site(network, site, "zone", "a")
    network.optimize(
        extra_functionality=sizer.extra_functionality,
        include_objective_constant=False,
        log_to_console=False,
    )
    energy_cost, peak_cost = 365 * 27, 100 * (11 * 3.6 + 3)
    assert network.objective * 8760 / 48 == pytest.approx(energy_cost + peak_cost)
