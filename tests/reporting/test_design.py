"""The diagram, the stacked dispatch and the map of other batteries."""

import base64

import numpy as np
import pytest

import sizer
from sites import IDEAL_BATTERY, farm, hybrid_site, plain_site, repeating
from sizer.reporting.battery_map import map_parts
from sizer.reporting.dispatch_chart import dispatch_chart
from sizer.reporting.plant_diagram import plant_diagram

pytestmark = pytest.mark.npv_map
FIXED = {"wind.capacity_mw": 8, "pv.capacity_mw": 10, "pv.inverter.capacity_mw": 5}
FIXED |= {"battery.power_mw": 4, "battery.energy_mwh": 10}
ON_SITE = {
    "load": {"demand_mw": 9, "unserved_cost_per_mwh": 900},
    "grid.import_mw": 3,
    "genset": {"capacity_mw": 2, "fuel_cost_per_mwh": 200},
    "flexible_loads.boiler": {"capacity_mw": 2, "value_per_mwh": 70},
}


@pytest.fixture(
    scope="module", params=[{}, {"battery.coupling": "dc"}, ON_SITE], ids=["ac", "dc", "loads"]
)
def data(request, tmp_path_factory):
    site = hybrid_site(tmp_path_factory.mktemp("design"), hours=48)
    return sizer.optimise(site, overrides=FIXED | request.param).dataset


def test_the_diagram_balances_at_the_busbar(data):
    (diagram,) = plant_diagram(data)
    branches = {own.name: own for own in (*diagram.left, *diagram.right)}
    given, taken = (
        sum(getattr(own, way) for own in branches.values()) for way in ("given_mwh", "taken_mwh")
    )
    inverter = branches["Inverter"]

    assert given == pytest.approx(taken, rel=1e-6)
    assert ("Battery" in branches) == ('"coupling":"ac"' in data.attrs["site"])
    direct_mwh = sum(own.given_mwh - own.taken_mwh for own in inverter.behind)
    assert direct_mwh == pytest.approx(inverter.given_mwh / 0.96 - inverter.taken_mwh * 0.96)


def test_the_diagram_by_hand():
    """30 MW at half output could give 131.4 GWh, and 10 MW of connection take 87.6."""
    (diagram,) = plant_diagram(sizer.optimise(plain_site(50, wind=farm(30, 0.5))).dataset)
    (wind,), (grid,) = diagram.left, diagram.right

    assert (wind.sizes, wind.given_mwh, grid.taken_mwh) == (["30 MW"], *[pytest.approx(87_600)] * 2)
    assert "43.8 GWh are curtailed" in diagram.caption


def test_the_stacks_add_up_to_the_export(data):
    traces = dispatch_chart(data.sel(year=2)).figure["data"]
    drawn = {
        own["name"]: np.frombuffer(base64.b64decode(own["y"]["bdata"]), own["y"]["dtype"])
        for own in traces
    }
    supply, use = (
        np.array(
            [
                drawn[t["name"]]
                for t in traces
                if t.get("stackgroup") == side and t["name"] != "Curtailed"
            ]
        )
        for side in ("supply", "use")
    )

    assert supply.min() > -1e-6
    assert use.max() < 1e-6
    np.testing.assert_allclose(supply.sum(0) + use.sum(0), data.grid_mw.sel(year=2), atol=1e-5)
    np.testing.assert_allclose(drawn["In store"], data.soc_mwh.sel(year=2), atol=1e-5)


@pytest.fixture
def arbitrage(tmp_path):
    """Two cheap hours and two dear ones, behind 10 MW: the best battery is 10 MW and 20 MWh."""
    price = repeating(tmp_path, price=[0, 0, 100, 100])["price"]
    sizes = {"power_mw": {"max": 40}, "energy_mwh": {"max": 80}}
    return plain_site(
        price, battery=IDEAL_BATTERY | sizes | {"capex_per_mw": 3e4, "capex_per_mwh": 5e4}
    )


def test_the_map_by_hand(arbitrage):
    data = sizer.optimise(arbitrage).dataset
    power, energy = data.map_battery_mw, data.map_battery_mwh
    cycled_mwh = np.minimum(2 * np.minimum(power, 10), energy)

    np.testing.assert_allclose(power, [5, 7.5, 10, 12.5, 15], rtol=1e-5)
    np.testing.assert_allclose(energy, [10, 15, 20, 25, 30], rtol=1e-5)
    np.testing.assert_allclose(
        data.npv_map, 2190 * 100 * cycled_mwh - 3e4 * power - 5e4 * energy, rtol=1e-5
    )
    (chart,) = map_parts(data)
    assert "estimate" in chart.title
    assert chart.figure["data"][0]["text"][2][2:] == ["<b>Best</b>", "-0.25", "-0.50"]


def test_the_map_keeps_to_the_sites_limits(arbitrage):
    keys = {"battery.power_mw": {"max": 10, "step": 5}, "limits.capex": 1.5e6}
    data = sizer.optimise(arbitrage, overrides=keys).dataset
    capex = 3e4 * data.map_battery_mw + 5e4 * data.map_battery_mwh

    np.testing.assert_allclose(data.map_battery_mw, [5, 10])
    np.testing.assert_array_equal(data.npv_map.isnull(), capex > 1.5e6 + 1)


def test_the_map_is_near_true_runs_with_ageing_and_tax(tmp_path):
    site = sizer.load_site(
        hybrid_site(tmp_path, hours=48), {"battery.ageing": {"model": "large_lfp"}}
    )
    best = sizer.optimise(site)
    cells = best.dataset.npv_map.to_series().dropna()
    for (power_mw, energy_mwh), estimate in cells.iloc[[0, -1]].items():
        battery = {"battery.power_mw": power_mw, "battery.energy_mwh": energy_mwh}
        true = sizer.optimise(site, overrides=best.summary["sizes"] | battery).npv
        assert estimate - best.npv == pytest.approx(true - best.npv, rel=0.1)


def test_a_report_says_why_it_has_no_map(arbitrage):
    (reason,) = map_parts(sizer.optimise(arbitrage, quick=True).dataset)
    fixed = sizer.optimise(arbitrage, overrides={"battery.power_mw": 1, "battery.energy_mwh": 1})

    assert "quick" in reason.text
    assert not list(map_parts(fixed.dataset))
