import logging

import numpy as np
import pypsa
import pytest

import sizer
from sites import hybrid_site
from sizer.formulation.build import open_network
from sizer.network.quiet import quiet_pypsa


def solve_plainly(path):
    with quiet_pypsa():
        network = pypsa.Network(path)
        status = network.optimize(
            extra_functionality=sizer.extra_functionality, include_objective_constant=True
        )
    assert status == ("ok", "optimal")
    return network


@pytest.mark.parametrize(
    "overrides",
    [
        [],
        ["battery.coupling=dc", "battery.power_mw=5", "wind.existing=true", "wind.capacity_mw=6"],
    ],
)
@pytest.mark.ci
def test_built_network_needs_no_other_file_and_solves_in_plain_pypsa(tmp_path, overrides):
    site = hybrid_site(tmp_path, minutes=30, lowest_price=1)
    from_site = sizer.optimise(site, overrides=overrides)
    sizer.build_network(site, tmp_path / "n.nc", overrides=overrides)
    for data in tmp_path.glob("*.csv"):
        data.unlink()

    assert sizer.optimise(tmp_path / "n.nc").npv == pytest.approx(from_site.npv, rel=1e-9)
    network = solve_plainly(tmp_path / "n.nc")
    assert -network.objective == pytest.approx(from_site.npv, rel=1e-6)
    assert (network.snapshot_weightings.stores == 0.5).all()
    energy = network.stores.e_nom_opt["battery"]
    assert energy == pytest.approx(from_site.capacity["battery_mwh"], rel=1e-3)
    assert network.stores_t["reserve_fcr_n"]["battery"].max() > 0


@pytest.mark.ci
def test_network_of_unlike_years_says_that_it_is_an_estimate(tmp_path, caplog):
    site, overrides = hybrid_site(tmp_path), ["battery.ageing={model: xu}"]
    sizer.optimise(site, tmp_path / "out", overrides=overrides)
    with caplog.at_level(logging.WARNING):
        solve_plainly(tmp_path / "out/network.nc")
    assert "gives an estimate" in caplog.text


@pytest.mark.ci
def test_solved_network_holds_the_sizes_and_the_first_year(tmp_path):
    result = sizer.optimise(hybrid_site(tmp_path), tmp_path / "out")
    network, first = open_network(tmp_path / "out/network.nc"), result.dataset.sel(year=1)

    assert network.is_solved
    assert network.generators.p_nom_opt["wind"] == pytest.approx(result.capacity["wind_mw"])
    np.testing.assert_allclose(-network.links_t.p1["battery discharger"], first.discharge_mw)
    np.testing.assert_allclose(network.stores_t.e["battery"], first.soc_mwh)
    with quiet_pypsa():
        by_bus = network.statistics.energy_balance(groupby="bus").groupby("bus").sum()
    assert by_bus.abs().max() < 1e-2
    assert sizer.optimise(tmp_path / "out/network.nc").npv == pytest.approx(result.npv)


def test_overrides_apply_to_a_network_unless_they_need_a_file(tmp_path):
    site = hybrid_site(tmp_path)
    network, cheaper = sizer.build_network(site), ["battery.capex_per_mwh=1e5"]

    assert (
        sizer.optimise(network, overrides=cheaper).npv
        == sizer.optimise(site, overrides=cheaper).npv
    )
    with pytest.raises(sizer.InputError, match=r"wind\.profile: changing this means reading"):
        sizer.optimise(network, overrides=["wind.profile.scale=0.5"])


def test_edited_foreign_and_newer_networks_are_refused_by_name(tmp_path):
    network = sizer.build_network(hybrid_site(tmp_path))
    network.generators.loc["wind", "p_nom_max"] = 5
    with pytest.raises(sizer.InputError, match="Generator 'wind' p_nom_max was edited"):
        sizer.optimise(network)
    network.meta["sizer"]["format_version"] = 99
    with pytest.raises(sizer.InputError, match="network format 99"):
        sizer.optimise(network)
    network.meta.clear()
    with pytest.raises(sizer.InputError, match="not a network made by"):
        sizer.optimise(network)
    (tmp_path / "broken.nc").write_text("text")
    with pytest.raises(sizer.InputError, match=r"broken\.nc: is not a readable"):
        sizer.optimise(tmp_path / "broken.nc")
