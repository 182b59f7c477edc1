"""Studies on the reference cases in ../shared. Prints Markdown; `projects` is long.

python scripts/benchmark_studies.py [sweep] [backtest] [projects]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHARED = Path(__file__).parents[2] / "shared"
POINTS = 40
SE3_KEYS = ["wind.profile", "pv.profile", "markets.day_ahead.price"]
SE3_KEYS += [f"markets.reserves.{name}.price" for name in ("fcr_n", "fcr_d_up", "fcr_d_down")]
SE3_2024 = {f"{key}.file": str(SHARED / "data/clean/se3_2024.csv") for key in SE3_KEYS}
IMBALANCE = {
    "file": str(SHARED / "data/sweden/imbalance_SE3_2024_esett.csv"),
    "column": "imbl_sales_price_eur_mwh",
    "timezone": "UTC",
    "fill_gaps_h": 1,
}
BACKTESTS = {
    "SE3 2024": ("greenfield", SE3_2024, {"backtest.imbalance_price": IMBALANCE}),
    "DE 2023": ("germany-ac", {}, {}),
}
KNOWLEDGE = {
    "default": {"backtest.split": True},
    "`price_bids: 4`": {"backtest.price_bids": 4},
    "`weather: past_days`": {"backtest.weather": "past_days"},
}


def timed(*arguments: object, keys: dict) -> tuple[dict, float]:
    """A whole command, from start to files written."""
    sets = [part for key, v in keys.items() for part in ("--set", f"{key}={json.dumps(v)}")]
    command = [sys.executable, "-m", "sizer", *map(str, arguments), *sets, "--json", "-q"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return json.loads(done.stdout), time.perf_counter() - started


def sweep(folder: Path) -> None:
    prices = [150_000 + 2500 * index for index in range(POINTS)]
    keys, site = {"sweep.grid": {"battery.capex_per_mwh": prices}}, SHARED / "cases/germany-ac"
    (one, one_s), (two, two_s) = (
        timed("sweep", site, "--workers", n, "-o", folder / f"sweep-{n}", keys=keys) for n in (1, 2)
    )
    assert one["table"] == two["table"], "the two sweeps differ"
    print(
        f"{POINTS} points: {one_s:.0f} s on one worker, {two_s:.0f} s on two, {one_s / two_s:.2f} ×"
    )


def backtest(folder: Path) -> None:
    print("| Year | Keys | Time | Net | By market | Lost to |\n|---|---|--:|--:|---|---|")
    for year, (case, data, settling) in BACKTESTS.items():
        timed("optimise", SHARED / "cases" / case, "-o", folder / case, keys=data)
        for name, keys in KNOWLEDGE.items():
            found, seconds = timed("backtest", folder / case, keys=keys | settling)
            shares = found["captured_share"]
            net, _ = shares.pop("net"), shares.pop("activation")
            markets = ", ".join(f"{m} {s:.1%}" for m, s in shares.items() if s is not None)
            best = found["perfect_revenue"]["net"]
            lost = ", ".join(f"{k} {v / best:.1%}" for k, v in (found["loss"] or {}).items())
            print(
                f"| {year} | {name} | {seconds:.0f} s | {net:.1%} | {markets} | {lost} |",
                flush=True,
            )


def projects(folder: Path) -> None:
    print("| Case | Command | Time |\n|---|---|--:|")
    for case in ("project-se", "project-de"):
        site, result = SHARED / "cases" / case, folder / case
        sources = {"optimise": site, "backtest": result, "simulate": result, "range": site}
        for job, source in sources.items():
            _, seconds = timed(job, source, "-o", result, keys={})
            print(f"| {case} | {job} | {seconds:.0f} s |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for job in sys.argv[1:] or ["sweep", "backtest"]:
            {"sweep": sweep, "backtest": backtest, "projects": projects}[job](Path(scratch))
