import json
import signal
import subprocess
import sys

import pytest

from sites import ROOT, command, hybrid_site, run_cli, save, write_csv
from sizer import check_site
from sizer.api import demo


def test_help_and_check_do_not_import_pypsa(tmp_path):
    path = save(hybrid_site(tmp_path), tmp_path / "site.yaml")
    for arguments, absent in ((["--help"], "pandas"), (["check", str(path)], "pypsa")):
        traced = [sys.executable, "-X", "importtime", *command(*arguments)[1:]]
        done = subprocess.run(traced, capture_output=True, text=True, check=True)
        assert " click\n" in done.stderr
        assert f" {absent}\n" not in done.stderr


@pytest.mark.ci
def test_build_then_bare_optimise_with_json_and_with_text(tmp_path):
    path = save(hybrid_site(tmp_path) | {"name": "../My [bold]Site\x1b[2J"}, tmp_path / "site.yaml")
    assert "holds no network" in run_cli("optimise", cwd=tmp_path).stderr
    built = run_cli("build-network", path, "--set", "finance.years=12", "--json", cwd=tmp_path)
    assert json.loads(built.stdout)["network"] == "networks/my-bold-site-2j.nc"

    solved = run_cli("optimize", "--json", cwd=tmp_path)
    summary = json.loads(solved.stdout)
    assert summary == json.loads((tmp_path / "results/my-bold-site-2j/summary.json").read_text())
    assert summary["years"] == 12
    assert "networks/my-bold-site-2j.nc" in solved.stderr

    shown = run_cli("optimise", path, "-o", "out", "-q", "--set", "finance.years=12", cwd=tmp_path)
    for text in ("[bold]Site", f"{summary['npv']:,.0f}", "IRR", "fcr_d_up", "Limits that bind"):
        assert text in shown.stdout
    assert "\x1b" not in shown.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "nope.yaml"], "nope.yaml: no such file"),
        (
            ["check", "site.yaml", "--set", "battery.charge_efficiency=95"],
            "site.yaml: battery.charge",
        ),
        (["build-network", "site.yaml", "--set", "wind.profile.column=x"], "has no column 'x'"),
        (["build-network", "site.yaml", "-o", "site.yaml"], "ending in .nc"),
        (["optimise", "site.yaml", "--set", "wind.profile.scale=30"], "give `unit: MW`"),
        (["optimise", "site.yaml", "-o", "site.yaml/out"], "site.yaml: is a file"),
        (["optimise", "nope.nc"], "nope.nc: no such file"),
        (["optimise", "site.yaml", "--time-limit", "0"], "must be above 0"),
        (["init", "."], "site.yaml: exists already"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(tmp_path, arguments, message):
    save(hybrid_site(tmp_path), tmp_path / "site.yaml")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = run_cli(*arguments, cwd=tmp_path)

    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert message in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("options", [["--quick"], []])
@pytest.mark.ci
def test_demo_runs_and_builds_some_of_each(tmp_path, options):
    assert run_cli("init", tmp_path / "new/demo").returncode == 0
    checked = json.loads(run_cli("check", tmp_path / "new/demo/site.yaml", "--json").stdout)
    assert checked["hours"] == 8760
    solved = run_cli("optimise", tmp_path / "new/demo/site.yaml", "--json", *options, cwd=tmp_path)
    summary = json.loads(solved.stdout)

    assert min(summary["capacity"].values()) > 5
    assert summary["estimate"] if options else summary["converged"]
    assert summary["revenue_year_1"]["fcr_n"] > 0
    assert "synthetic" in solved.stderr


def test_demo_in_the_repository_is_the_one_that_init_writes(tmp_path):
    ours, written = check_site(ROOT / "networks/demo"), check_site(demo.write_demo(tmp_path))
    assert ours["site"] | {"data_dir": "."} == written["site"]
    for key, figures in written["series"].items():
        assert ours["series"][key] == pytest.approx(figures)


@pytest.mark.ci
def test_ctrl_c_during_a_solve_keeps_earlier_results(tmp_path):
    folder = tmp_path / "out"
    folder.mkdir()
    (folder / "summary.json").write_text("earlier")
    arguments = command("optimise", ROOT / "networks/demo", "-o", folder)
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if "Sizing on" in line)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()

    assert process.returncode == 1
    assert rest.strip() == "Interrupted. Earlier results are unchanged."
    assert [(p.name, p.read_text()) for p in folder.iterdir()] == [("summary.json", "earlier")]


def test_age_command(tmp_path):
    write_csv(tmp_path / "soc.csv", minutes=1, soc=[0.5] * 90, cell=[40] * 90, percent=[50] * 90)
    arguments = ("age", tmp_path / "soc.csv", "--column", "soc")
    aged = json.loads(run_cli(*arguments, "--years", "15", "--json").stdout)
    assert aged["fade"] == pytest.approx(0.164663, abs=5e-7)
    assert aged["life_years"] == pytest.approx((0.2 / 0.042516) ** 2, rel=1e-4)
    assert "5.92%" in run_cli(*arguments, "--temperature", "cell").stdout
    assert (
        "97.00%" in run_cli(*arguments, "--model", "linear", "--set", "fade_per_year=0.03").stdout
    )
    refused = run_cli(*arguments[:3], "percent")
    assert refused.returncode == 2
    assert "line 2: 50 in column 'percent' is outside 0 to 1" in refused.stderr


def test_site_reference_is_current():
    script = [sys.executable, ROOT / "scripts/make_site_reference.py", "--check"]
    done = subprocess.run(script, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_inspect_command(tmp_path):
    rows = [f"0{day}.06.2023 00:00;{zone};{day}0,5" for day in (1, 2, 3) for zone in ("NO1", "NO2")]
    (tmp_path / "p.csv").write_text(
        "\n".join(["Day;Zone;Price (øre/kWh)", *rows]), encoding="utf-8"
    )
    options = ["--timezone", "Europe/Oslo", "--where", "Zone=NO2", "--unit", "NOK/kWh"]
    found = json.loads(run_cli("inspect", tmp_path / "p.csv", *options, "--json").stdout)
    assert (found["start"], found["hours"], found["mean"]) == ("2023-05-31T22:00:00Z", 72, 20_500)
    assert "NOK/MWh, from NOK/kWh" in run_cli("inspect", tmp_path / "p.csv", *options).stdout
