import pytest

import sizer
from sites import ROOT

FOLDER = ROOT / "tests/stored/format-1"


def test_results_of_format_1_open_whole():
    result = sizer.open_result(FOLDER / "results")
    assert result.dataset.npv == result.npv > 0
    assert result.dataset.soc_mwh.shape == (3, 24)
    assert result.network.stores.e_nom_opt["battery"] == pytest.approx(
        result.capacity["battery_mwh"]
    )


@pytest.mark.parametrize("source", ["site.yaml", "built.nc", "results/network.nc"])
def test_site_and_networks_of_format_1_give_the_stored_npv(source):
    stored = sizer.open_result(FOLDER / "results").npv
    # Its degradation costs were searched for, so a later search may find more, but never less.
    assert sizer.optimise(FOLDER / source).npv >= stored * (1 - 1e-6)
    # With nothing left to search, the NPV is that of release 952d877.
    given = {"wind.capacity_mw": 12, "pv.inverter.capacity_mw": 5, "battery.power_mw": 5}
    given |= {"battery.energy_mwh": 10, "battery.ageing.wear_cost_per_mwh": 5}
    pinned = sizer.optimise(FOLDER / source, overrides=given)
    assert pinned.npv == pytest.approx(3_905_498.23, rel=1e-6)
