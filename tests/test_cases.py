"""Real years against the optima of an independently written LP, through the command line."""

import json
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import sizer
from sites import SHARED, command, needs_shared, run_cli
from sizer.formulation.build import open_network

pytestmark = needs_shared


# A child's peak starts from its parent's, so a small process starts it and not pytest's large one.
MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=sys.stderr, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def optimise_measured(site, folder):
    """The summary, and the peak memory in GB of the largest process."""
    measured = [sys.executable, "-c", MEASURE, *command("optimise", site, "-o", folder)]
    done = subprocess.run(measured, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    unit = 1 if sys.platform == "darwin" else 1024
    return json.loads((folder / "summary.json").read_text()), int(done.stdout) * unit / 1e9


@pytest.mark.parametrize(
    "case",
    [
        "lifetime",
        "greenfield",
        "retrofit",
        "add-pv",
        "germany-ac",
        "germany-dc",
        "factory",
        "hydrogen",
    ],
)
@pytest.mark.ci
def test_case_reaches_the_independent_optimum(case, tmp_path):
    expected = json.loads((SHARED / "cases" / case / "expected.json").read_text())
    summary, peak_gb = optimise_measured(SHARED / "cases" / case / "site.yaml", tmp_path)

    assert 0.999 * expected["npv_min"] <= summary["npv"] <= 1.001 * expected["npv_max"]
    assert summary["gap"] <= 1e-3
    assert summary["npv"] * (1 + summary["gap"]) >= expected["npv_min"] * (1 - 1e-7)
    for size, value in summary["capacity"].items():
        assert value == pytest.approx(expected["capacity"].get(size, 0), rel=0.05)
    assert peak_gb < 2


@pytest.mark.ci
def test_ageing_loop_converges_on_a_real_year(tmp_path):
    site = SHARED / "cases/greenfield/site.yaml"
    built = run_cli("build-network", site, "--set", "battery.ageing={model: naumann}", cwd=tmp_path)
    assert built.returncode == 0, built.stderr
    solved = run_cli("optimise", "--json", cwd=tmp_path)
    assert solved.returncode == 0, solved.stderr
    assert "networks/greenfield.nc" in solved.stderr

    summary = json.loads(solved.stdout)
    assert summary["converged"]
    assert summary["npv"] < json.loads(site.with_name("expected.json").read_text())["npv_min"]
    results = xr.load_dataset(tmp_path / "results/greenfield/results.nc")
    assert (results.soh.diff("year") < 0).all()
    network = open_network(tmp_path / "results/greenfield/network.nc")
    assert network.stores.e_nom_opt["battery"] == pytest.approx(summary["capacity"]["battery_mwh"])


@pytest.mark.parametrize("case", ["replace", "run-on", "thin", "depth", "negative-prices"])
@pytest.mark.ci
def test_ageing_case_reaches_its_floor(case):
    folder = SHARED / "cases" / f"ageing-{case}"
    result = sizer.optimise(folder / "site.yaml")
    assert result.summary["converged"]
    assert result.npv >= json.loads((folder / "expected.json").read_text())["npv_at_least"]


@pytest.mark.ci
def test_full_project_that_buys_cells_reaches_its_floor_and_beats_its_neighbours():
    folder = SHARED / "cases/project-offer"
    best = sizer.optimise(folder / "site.yaml")
    assert best.summary["converged"]
    assert best.summary["gap"] <= 2e-3
    assert best.summary["battery"]["cells_bought_in_years"]
    assert best.npv >= json.loads((folder / "expected.json").read_text())["npv_at_least"]

    for more_mwh in (-10, 10):
        sizes = best.summary["sizes"]
        other = sizes | {"battery.energy_mwh": sizes["battery.energy_mwh"] + more_mwh}
        assert sizer.optimise(folder / "site.yaml", overrides=other).npv <= 1.003 * best.npv


@pytest.mark.ci
def test_full_project_on_unlike_years_reaches_the_best_known(tmp_path):
    case = SHARED / "cases/project-curves"
    subprocess.run([sys.executable, case / "make_curves.py", tmp_path / "curves.csv"], check=True)
    site = shutil.copy(case / "site.yaml", tmp_path)
    best = sizer.optimise(site)

    assert best.summary["converged"]
    assert best.summary["gap"] <= 2e-3
    assert best.npv >= 0.999 * json.loads((case / "expected.json").read_text())["best_known"]
