"""Scenarios and sweeps, in this process and on clusters."""

import csv
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import sizer
from sites import command, farm, hybrid_site, plain_site, repeating, run_cli, save, write_csv
from sizer.studies.sweep import cluster

YEAR_H = 8760


def wind_site(**sections):
    scenarios = {
        "dear": {"wind.capex_per_mw": 5e5},
        "=windy": {"wind.profile": 1},
        "both": ["dear", "=windy", {"grid.export_mw": 5}],
    }
    return plain_site(
        100, wind=farm({"max": 40}, 0.5, capex_per_mw=1e5), scenarios=scenarios, **sections
    )


def test_a_scenario_is_chosen_like_any_key_and_other_overrides_win():
    site = sizer.load_site(wind_site(), ["grid.export_mw=7", "scenario=both"])
    assert (site.name, site.wind.capex_per_mw, site.wind.profile) == ("site (both)", 5e5, 1)
    assert site.grid.export_mw == 7


def test_scenarios_cross_a_grid_and_a_failed_point_stops_nothing(tmp_path):
    plan = {"scenarios": ["base", "=windy"], "grid": {"wind.capacity_mw": [4, -1, 30]}}
    study = sizer.sweep(wind_site(sweep=plan), tmp_path, serial=True)
    npv = xr.load_dataset(tmp_path / "sweep.nc").npv

    assert npv.dims == ("scenario", "wind.capacity_mw")
    expected = 100 * YEAR_H * np.array([[2, np.nan, 10], [4, np.nan, 10]]) - 1e5 * np.array(
        [4, 0, 30]
    )
    np.testing.assert_allclose(npv, expected)
    assert study.summary["failed"] == 2
    assert "wind.capacity_mw: must be" in str(study.dataset.error[0, 1].item())
    with (tmp_path / "sweep.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["scenario"] for row in rows[2:4]] == ["base", "'=windy"]


def test_a_sweep_says_that_its_gaps_do_not_cover_an_ageing_battery(tmp_path):
    battery = {"power_mw": 2, "energy_mwh": {"max": 8}, "capex_per_mwh": 20_000}
    price = write_csv(tmp_path / "synthetic.csv", price=np.repeat([0, 100], 12))["price"]
    site = plain_site(price, battery=battery, sweep={"vary": {"battery.capex_per_mwh": [25_000]}})
    study = sizer.sweep(site, serial=True)
    sizer.report(study, tmp_path / "report.html")

    assert "the battery's size" in study.summary["searched"]
    assert "With those held, every point is proved" in (tmp_path / "report.html").read_text("utf-8")
    wind = wind_site(sweep={"scenarios": ["base"]})
    assert sizer.sweep(wind, serial=True).summary["searched"] == []


def test_sensitivities_for_several_sites():
    plan = {"vary": {"wind.capex_per_mw": 0.5, "markets.day_ahead.price": [10]}}
    sites = [wind_site(name="a", sweep=plan), wind_site(name="b", grid={"export_mw": 5})]
    npv = sizer.sweep(sites, serial=True).dataset.npv

    assert npv.change.values.tolist()[:2] == ["base", "wind.capex_per_mw=-50%"]
    np.testing.assert_allclose(npv.sel(site="a"), [6.76e6, 7.76e6, 5.76e6, 0])
    np.testing.assert_allclose(npv.sel(site="b"), npv.sel(site="a") / 2)


def test_a_share_moves_each_points_own_value_and_overrides_beat_scenarios():
    plan = {"scenarios": ["base", "dear"], "vary": {"wind.capex_per_mw": 0.2}}
    npv = sizer.sweep(
        wind_site(sweep=plan), overrides={"wind.capacity_mw": 2}, serial=True
    ).dataset.npv
    np.testing.assert_allclose(876e3 - npv, np.outer([2e5, 1e6], [1, 0.8, 1.2]))

    given = {
        "wind.capex_per_mw": 2e5,
        "sweep.scenarios": ["dear"],
        "risk.scenarios": ["dear", "base"],
    }
    assert sizer.sweep(wind_site(), overrides=given, serial=True).dataset.npv == pytest.approx(
        4.76e6
    )
    assert sizer.risk(wind_site(), overrides=given).summary["cvar"] == pytest.approx(4.76e6)


def test_a_grid_of_numpy_numbers_and_one_in_which_nothing_can_be_solved():
    grid = {"sweep.grid": {"finance.years": np.arange(1, 3), "grid.export_mw": [5, np.inf]}}
    npv = sizer.sweep(wind_site(), overrides=grid, serial=True).dataset.npv
    np.testing.assert_allclose(npv.sel({"finance.years": 2}), [7.76e6, np.nan])
    with pytest.raises(sizer.SolveError, match="All 3 points failed"):
        sizer.sweep(wind_site(), serial=True, time_limit_s=1e-9)


def test_points_are_kept_by_their_inputs(tmp_path, monkeypatch):
    site = wind_site()
    site["markets"]["day_ahead"]["price"] = repeating(tmp_path, price=[100])["price"]
    solved, solve = [], cluster.solved_in_turn
    monkeypatch.setattr(cluster, "solved_in_turn", lambda *job: solved.append(1) or solve(*job))

    def runs(capex):
        solved.clear()
        sizer.sweep(site, tmp_path, overrides={"sweep.grid.wind.capex_per_mw": capex}, serial=True)
        return len(solved)

    assert [runs([1e5, 2e5]), runs([2e5, 3e5, 1e5])] == [2, 1]
    next((tmp_path / "points").glob("*.json")).write_text("{")
    assert runs([1e5, 2e5, 3e5]) == 1
    repeating(tmp_path, price=[101])
    assert runs([1e5]) == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sweep.grid.wind.capex_per_mv": [1]}, "Did you mean 'capex_per_mw'"),
        ({"sweep.grid.wind.capex_per_mw": [-1, -2]}, "wind.capex_per_mw: must be"),
        ({"sweep.grid.wind.capex_per_mw": [1, 1]}, "has 1 twice"),
        ({"sweep.scenarios": ["deer"]}, "Did you mean 'dear'"),
        ({"sweep.vary.wind.capacity_mw": 0.1}, "cannot move by a share"),
        ({"sweep.vary.wind.capex_per_mv": 0.1}, "Did you mean 'capex_per_mw'"),
        ({"sweep.vary.wind.capex_per_mw": 30}, "write 0.3 for 30 %"),
        ({"sweep.grid.currency": ["SEK"]}, "currency: a sweep has one"),
        ({"scenarios.dear": ["both"]}, "includes itself"),
        ({"scenarios": {}}, "nothing to sweep"),
        ({"sweep.grid": {key: list(range(400)) for key in "ab"}}, "limit of 100,000 points"),
    ],
)
def test_bad_sweeps_are_refused(overrides, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.sweep(wind_site(), overrides=overrides, serial=True)


@pytest.mark.ci
def test_command_runs_on_a_local_cluster(tmp_path):
    path = save(wind_site(name="local"), tmp_path / "site.yaml")
    done = run_cli(
        "sweep", path, "--grid", "wind.capex_per_mw=[1e5, 9e5]", "--workers", 1, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "6,760,000" in done.stdout
    assert sizer.open_study(tmp_path / "results/local/sweep.nc").dataset.npv.values[1] == 0


@pytest.mark.ci
def test_separate_cluster_survives_a_killed_worker_and_a_killed_client(tmp_path):
    def started(*arguments, cwd=tmp_path):
        return subprocess.Popen(
            arguments, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    def until(is_so):
        deadline = time.monotonic() + 300
        while not is_so():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def kept():
        return len(list((tmp_path / "out/points").glob("*.json")))

    # The data's path holds only in the client's folder.
    site, elsewhere = hybrid_site(tmp_path), tmp_path / "elsewhere"
    elsewhere.mkdir()
    site["sweep"] = {"grid": {"battery.capex_per_mwh": np.linspace(1e5, 3e5, 40).tolist()}}
    path = save(json.loads(json.dumps(site).replace(f"{tmp_path}/", "")), tmp_path / "site.yaml")
    dask, info = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    processes = [
        started(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", info, cwd=elsewhere)
    ]
    try:
        until(lambda: info.exists() and info.read_text().endswith("}"))
        address = json.loads(info.read_text())["address"]
        worker = (*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny")
        processes += [started(*worker, cwd=elsewhere) for _ in range(2)]
        arguments = ("sweep", path, "-o", "out", "--scheduler", address, "--json")
        processes.append(started(*command(*arguments)))
        until(lambda: kept() >= 4)
        processes[1].send_signal(signal.SIGKILL)
        until(lambda: kept() >= 20)
        processes[-1].send_signal(signal.SIGKILL)
        processes[-1].wait()
        finished = kept()
        resumed = run_cli(*arguments, cwd=tmp_path)
    finally:
        for process in processes:
            process.kill()
            process.wait()

    assert resumed.returncode == 0, resumed.stderr
    summary = json.loads(resumed.stdout)
    assert (summary["reused"], summary["failed"]) == (finished, 0)
    assert resumed.stderr.count("] Point ") == 40 - finished > 0
    assert summary["table"] == sizer.sweep(path, serial=True).summary["table"]
