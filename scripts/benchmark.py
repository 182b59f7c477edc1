"""Whole-process time and peak memory of sizer, against plain PyPSA in the same run.

    python scripts/benchmark.py [--cases ../shared/cases] [--only speed projects loads ...]

B is one year of `greenfield` through `network.optimize` with HiGHS's fastest setting.
Run it on an otherwise idle machine. It prints Markdown, and exits 1 if a target is missed.
"""

import argparse
import contextlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import yaml

PLAIN_PYPSA = """
import sys, pypsa, sizer
network = pypsa.Network(sys.argv[1])
status = network.optimize(
    extra_functionality=sizer.extra_functionality, include_objective_constant=False,
    solver_name="highs", solver_options={"solver": "hipo", "run_crossover": "off"}, io_api="direct",
)
assert status == ("ok", "optimal"), status
"""
CHECK_CURVES = """
import sys, sizer
from sizer.cli.startup import tune_process
tune_process()
for name in sys.argv[2:]:
    price = {"file": sys.argv[1], "column": name, "timezone": "UTC", "years": "sequence"}
    sizer.check_site({
        "location": {"timezone": "UTC"}, "grid": {"export_mw": 1},
        "wind": {"capacity_mw": 1, "profile": 0.4}, "markets": {"day_ahead": {"price": price}},
        "finance": {"years": 25, "discount_rate": 0.06},
    })
"""
AGEING = ("replace", "run-on", "thin", "depth", "negative-prices")
# The most that each may take, in B.
PROJECTS = {
    "project-offer": 1.5, "project-curves": 4, "project-se": 3, "project-de": 6, "project-dc": 8,
}  # fmt: skip
WHAT_IFS = (
    "battery.capex_per_mwh", "battery.capex_per_mw", "battery.capex_fixed",
    "battery.opex_per_mwh_year", "battery.opex_share_of_capex", "battery.cost_decline_per_year",
    "finance.discount_rate", "finance.tax_rate", "finance.debt.interest_rate",
    "finance.debt.gearing",
)  # fmt: skip
FUTURES = "{base: {}, low: {markets.day_ahead.trend: {1: 0.8, 10: 0.6}}}"


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    output: str

    @property
    def summary(self) -> dict:
        return json.loads(self.output)


def measure(*arguments: object) -> Run:
    """Run Python to its end. Memory is the sum over its processes, sampled five times a second."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors)
        while True:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                code = process.wait(0.2)
                break
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if code:
            sys.exit(f"{arguments} failed:\n{errors.read()}")
        return Run(seconds, peak / 1e9, output.read())


class Bench:
    def __init__(self, cases: Path, scratch: Path) -> None:
        self.cases, self.scratch, self.missed = cases, scratch, False
        self._full_runs: dict[str, Run] = {}

    def site(self, case: str) -> Path:
        folder = self.cases / case
        if not (maker := folder / "make_curves.py").exists():
            return folder / "site.yaml"
        if not (copy := self.scratch / case).exists():
            shutil.copytree(folder, copy)
            measure(maker, copy / "curves.csv")
        return copy / "site.yaml"

    def full_run(self, case: str) -> Run:
        if case not in self._full_runs:
            self._full_runs[case] = self.optimise(self.site(case))
        return self._full_runs[case]

    def optimise(self, site: Path, *options: str) -> Run:
        return measure(
            "-m", "sizer", "optimise", site, "-o", self.scratch / "out", "--json", *options
        )

    def row(self, job: str, run: Run, figure: str, must: str, holds: bool) -> None:
        self.missed |= not holds
        cells = [job, f"{run.seconds:.1f} s", f"{run.gigabytes:.2f} GB", figure, must]
        print("|", " | ".join(cells), "|", "yes" if holds else "NO", "|", flush=True)

    @cached_property
    def baseline(self) -> Run:
        network = self.scratch / "n.nc"
        measure("-m", "sizer", "build-network", self.site("greenfield"), "-o", network)
        return measure("-c", PLAIN_PYPSA, network)

    def heading(self) -> None:
        plain = self.baseline
        print("| Job | Time | Memory | Measured | Target | Met |\n|---|--:|--:|---|---|---|")
        print(f"| B: plain PyPSA | {plain.seconds:.1f} s | {plain.gigabytes:.2f} GB | | | |")

    def timed(self, job: str, most: float, site: Path, *options: str, least_npv: float = 0) -> Run:
        return self.judged(job, most, self.optimise(site, *options), least_npv)

    def judged(self, job: str, most: float, run: Run, least_npv: float, gap: float = 2e-3) -> Run:
        """A full run, which must also converge, be proved to the gap and fit in 3 GB."""
        summary, times = run.summary, run.seconds / self.baseline.seconds
        is_right = summary["converged"] and summary["gap"] <= gap and summary["npv"] >= least_npv
        figure = f"{times:.2f} B, NPV {summary['npv'] / 1e6:.3f} M, gap {summary['gap']:.3%}"
        must = f"{most:g} B"
        if least_npv:
            must += f", {least_npv / 1e6:g} M"
        self.row(job, run, figure, must, is_right and times <= most and run.gigabytes <= 3)
        return run

    def expected(self, case: str) -> dict:
        return json.loads((self.cases / case / "expected.json").read_text())

    def ageing(self) -> None:
        self.heading()
        for case in (f"ageing-{name}" for name in AGEING):
            # No gap is asked of these: with negative prices, most of it is the repair.
            least = self.expected(case)["npv_at_least"]
            self.judged(case, 1, self.full_run(case), least, gap=math.inf)

    def projects(self) -> None:
        self.heading()
        for case, most in PROJECTS.items():
            self.judged(case, most, self.full_run(case), self.expected(case)["npv_at_least"])

    def dates(self) -> None:
        """The `curves` template, in each of its cases."""
        self.heading()
        measure("-m", "sizer", "init", self.scratch / "curves", "--template", "curves")
        for case in ("central", "low", "high"):
            options = "--set", f"scenario={case}"
            self.timed(f"curves template, {case}", 2, self.scratch / "curves", *options)

    def sweep(self) -> None:
        """A tornado of costs and finance, with each point against its own run."""
        self.heading()
        site, errors = self.site("project-offer"), []
        keys = [part for key in WHAT_IFS for part in ("--vary", f"{key}=0.2")]
        run = measure("-m", "sizer", "sweep", site, *keys, "-o", self.scratch / "sweep", "--json")
        times = run.seconds / self.full_run("project-offer").seconds
        given = yaml.safe_load(site.read_text())
        for point in run.summary["table"][1:]:
            key, share = point["change"].split("=")
            value = reduce(getitem, key.split("."), given) * (1 + float(share.rstrip("%")) / 100)
            alone = self.optimise(site, "--set", f"{key}={value:.12g}").summary
            errors.append(point["npv"] / alone["npv"] - 1)
        figure = f"{times:.1f} runs, NPV {min(errors):+.2%} to {max(errors):+.2%}"
        holds = times <= 4 and max(map(abs, errors)) <= 2e-3
        self.row("sweep of ten keys, project-offer", run, figure, "4 runs, 0.2%", holds)

    def risk(self) -> None:
        self.heading()
        options = ["--set", f"scenarios={FUTURES}", "-o", self.scratch / "risk", "--json"]
        run = measure("-m", "sizer", "risk", self.site("project-de"), *options)
        times = run.seconds / self.full_run("project-de").seconds
        holds = times <= 3 and run.summary["converged"]
        self.row("risk, project-de, two futures", run, f"{times:.1f} runs", "3 runs", holds)

    def loads(self) -> None:
        self.heading()
        for case in ("factory", "hydrogen"):
            self.timed(case, 1, self.site(case), least_npv=0.999 * self.expected(case)["npv_min"])
        aged = ["--set", "battery.ageing={model: naumann}"]
        aged += ["--set", "battery.end_of_life={years: 8, action: replace}"]
        self.timed("factory, 15 min, naumann", 10, self.finer(self.site("factory"), 4), *aged)

    def speed(self) -> None:
        greenfield, lifetime = self.site("greenfield"), self.site("lifetime")
        self.heading()
        hourly = self.timed("greenfield", 0.6, greenfield)
        self.timed("lifetime", 1, lifetime)
        self.timed("lifetime, naumann", 1.5, lifetime, "--set", "battery.ageing={model: naumann}")
        run = self.optimise(self.finer(greenfield, 4))
        times = run.seconds / hourly.seconds
        holds = times <= 6 and run.gigabytes <= 4
        self.row("greenfield, 15 min", run, f"{times:.1f} × hourly", "6 ×, 4 GB", holds)
        for job, arguments, most in (
            ("--help", ["--help"], 0.5),
            ("check", ["check", greenfield], 3),
        ):
            run = min(
                (measure("-m", "sizer", *arguments) for _ in range(3)), key=lambda r: r.seconds
            )
            self.row(
                f"`sizer {job}`", run, f"{run.seconds:.2f} s", f"{most} s", run.seconds <= most
            )

    def scaling(self) -> None:
        print("| Grows in | Size | Time | Memory | × time | × memory |\n|---|--:|--:|--:|--:|--:|")
        greenfield, lifetime = self.site("greenfield"), self.site("lifetime")
        for what, jobs in (
            ("steps", {8760 * n: [self.finer(greenfield, n)] for n in (1, 4, 12)}),
            (
                "years",
                {
                    n: [lifetime, "--set", f"finance.years={n}", *self.paying(n)]
                    for n in (5, 20, 50)
                },
            ),
        ):
            first = None
            for size, arguments in jobs.items():
                run = self.optimise(*arguments)
                first = first or run
                print(
                    f"| {what} | {size:,} | {run.seconds:.0f} s | {run.gigabytes:.2f} GB "
                    f"| {run.seconds / first.seconds:.1f} "
                    f"| {run.gigabytes / first.gigabytes:.1f} |",
                    flush=True,
                )

    def paying(self, years: int) -> list[str]:
        """Capex in step with the annuity, so that a project of any length builds some of each."""
        site = yaml.safe_load(self.site("lifetime").read_text())
        share = (1 - (1.02 / 1.06) ** years) / (1 - (1.02 / 1.06) ** 20)
        keys = [(asset, "capex_per_mw") for asset in ("wind", "pv", "battery")]
        sets = [
            f"{a}.{key}={site[a][key] * share}" for a, key in [*keys, ("battery", "capex_per_mwh")]
        ]
        sets.append(f"finance.depreciation_years={min(years, 15)}")
        return [part for text in sets for part in ("--set", text)]

    def quick(self) -> None:
        self.heading()
        for case in PROJECTS:
            full, run = self.full_run(case), self.optimise(self.site(case), "--quick")
            share, loss = run.seconds / full.seconds, run.summary["npv"] / full.summary["npv"] - 1
            figure, holds = f"{share:.2f} runs, NPV {loss:+.2%}", share <= 0.6 and abs(loss) <= 0.01
            self.row(f"{case}, quick", run, figure, "0.6 runs, 1%", holds)

    def reading(self) -> None:
        """A synthetic curve of 25 years of hours in a workbook, against the library's own read."""
        time, path = pd.date_range("2027", "2052", freq="h")[:-1], self.scratch / "curve.xlsx"
        frame = pd.DataFrame({"Year": time.year, "Month": time.month, "Day": time.day})
        prices = np.random.default_rng(0).uniform(0, 150, (3, len(time))).round(2)
        scenarios = dict(zip(("central", "low", "high"), prices, strict=True))
        frame.assign(Hour=time.hour + 1, **scenarios).to_excel(path, index=False, startrow=9)
        plain = measure("-c", f"import pandas; pandas.read_excel({str(path)!r}, engine='calamine')")
        print("| Job | Seconds | Times pandas' read |\n|---|--:|--:|")
        for names in (["central"], list(scenarios)):
            run = measure("-c", CHECK_CURVES, path, *names)
            job = f"check {len(names)} of its scenarios"
            print(f"| {job} | {run.seconds:.1f} | {run.seconds / plain.seconds:.1f} |")

    def finer(self, site: Path, parts: int) -> Path:
        """The site with each hour in `parts` steps, interpolated so that no two steps tie."""
        text = site.read_text()
        for source in set(re.findall(r"{file: ([^,}]+)", text)):
            hourly = pd.read_csv(site.parent / source, index_col=0, parse_dates=True)
            steps = pd.date_range(
                hourly.index[0], periods=len(hourly) * parts, freq=f"{60 // parts}min"
            )
            name = f"{parts}-{Path(source).name}"
            hourly.reindex(steps).interpolate().to_csv(self.scratch / name, index_label="time")
            text = text.replace(source, name)
        path = self.scratch / f"{parts}.yaml"
        path.write_text(text)
        return path


def main() -> None:
    parts = ["speed", "ageing", "projects", "quick", "sweep", "risk", "loads", "scaling"]
    parts += ["reading", "dates"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=Path(__file__).parents[2] / "shared/cases")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if not (options.cases / "greenfield").is_dir():
        sys.exit(f"{options.cases} holds no reference cases. Name their folder with --cases.")
    print(f"{os.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.cases.resolve(), Path(scratch))
        for part in options.only:
            print()
            getattr(bench, part)()
    sys.exit(bench.missed)


if __name__ == "__main__":
    main()
