"""Run the five published studies, and print the tables of docs/published.md.

    python scripts/run_published.py [DATA_FOLDER] [study ...]

The data folder is ../shared/data if left out. Results and reports go to results/published/.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import sizer
from sizer.ageing.cycles import Cycles
from sizer.ageing.models import Stroe

ROOT = Path(__file__).parents[1]
OUT, GAP = ROOT / "results/published", 1e-3
Rows = Iterator[tuple]


def swept(study: str, data: dict, folder: str = "", **keys: object) -> list[dict]:
    folder = OUT / (folder or study)
    found = sizer.sweep(ROOT / "networks" / study, folder, overrides=data | keys, gap=GAP)
    if found.summary["failed"]:
        sys.exit(found.summary["warnings"][0])
    sizer.report(folder / "sweep.nc")
    return found.summary["table"]


def millions(value: float) -> str:
    return f"{value / 1e6:.2f}"


def blumenau(data: dict) -> Rows:
    yield "Scenario", "MW", "NPV, MEUR"
    for row in swept("blumenau", data):
        yield row["scenario"], f"{row['battery_mw']:.1f}", millions(row["npv"])


def dufo_lopez(data: dict) -> Rows:
    yield "Plant", "PV, battery", "Capex", "Optimum", "Threshold", "Capacity factor", "Break-even"
    for name in ("base", "dc", "cheaper-cells", "pv-only", "free"):
        keys, folder = data | {"scenario": name}, OUT / f"dufo-lopez-{name}"
        result = sizer.optimise(ROOT / "networks/dufo-lopez", folder, overrides=keys, gap=GAP)
        summary, sizes, ruled = result.summary, result.capacity, ""
        if name in ("base", "dc"):
            log = {
                "file": f"{data['data_dir']}/frequency/continental_1s_*.csv.gz",
                "timezone": "UTC",
            }
            found = sizer.simulate(result, folder, overrides={"frequency": log}).summary
            ruled = millions(found["npv"])
        even = (summary["break_even_battery_cost"] or {}).get("factor")
        yield (
            name,
            f"{sizes['pv_mw']:g} MW, {sizes['battery_mwh']:g} MWh",
            millions(summary["capex"]),
            millions(result.npv),
            ruled,
            f"{summary['energy']['capacity_factor']:.1%}",
            f"{even:.0%}" if even else "",
        )


def fade_of_the_mean_cycle(run: sizer.Study) -> float:
    """A year's cycle fade if the law is applied once, to the mean depth and the mean charge."""
    counts = run.dataset.cycles.sum("depth") * 8760 / run.summary["hours"]
    count = counts.sum().item()
    depth = run.summary["ageing"]["cycles_per_year"] / count
    soc = (counts.soc_band - 0.05).weighted(counts).mean().item()
    mean, law = Cycles(*np.array([[depth], [soc], [count], [1], [25]])), Stroe()
    return law.cycle_damage(mean).item() ** law.count_exponent


def gomez_talero(data: dict) -> Rows:
    fades = "Calendar", "Cycle", "By the mean cycle"
    yield "Service", *fades, "Linear life", "True life", "Idle", "Mean charge", "Available"
    for name in ("base", "fcr", "both", "netted"):
        keys, folder = data | {"scenario": name}, OUT / f"gomez-talero-{name}"
        run = sizer.simulate(ROOT / "networks/gomez-talero", folder, overrides=keys)
        found = run.summary
        ageing, available = found["ageing"], found["availability"]
        yield (
            name,
            *(f"{ageing[f'first_year_{kind}_fade']:.2%}" for kind in ("calendar", "cycle")),
            f"{fade_of_the_mean_cycle(run):.2%}",
            *(f"{ageing[key]:.1f}" for key in ("life_years_linear", "life_years")),
            f"{found['idle_hours'] / found['hours']:.0%}",
            f"{run.dataset.soc.mean().item():.0%}",
            "" if available is None else f"{available:.1%}",
        )


def linne_westman(data: dict) -> Rows:
    yield "Scenario", "MW / MWh", "NPV, MEUR", "IRR"
    for row in swept("linne-westman", data):
        sizes = f"{row['battery_mw']:.0f} / {row['battery_mwh']:.0f}"
        yield row["scenario"], sizes, millions(row["npv"]), f"{row['irr'] or 0:.1%}"


def soderbergh(data: dict) -> Rows:
    yield "Scenario", "MWh", "PV, MW", "NPV, MSEK"
    others = {"scenarios": ["no-wear-price", "double-capex", "half-costs"]}
    for row in swept("soderbergh", data) + swept(
        "soderbergh", data, "soderbergh-more", sweep=others
    ):
        yield row["scenario"], row["battery_mwh"], row["pv_mw"], millions(row["npv"])


if __name__ == "__main__":
    runs = gomez_talero, linne_westman, soderbergh, blumenau, dufo_lopez
    studies = {run.__name__.replace("_", "-"): run for run in runs}
    folders = [Path(given) for given in sys.argv[1:] if given not in studies]
    if folders[1:] or not all(folder.is_dir() for folder in folders):
        sys.exit(f"Give at most one data folder that exists, and any of: {', '.join(studies)}.")
    keys = {"data_dir": str((folders or [ROOT.parent / "shared/data"])[0].resolve())}
    for name in [given for given in sys.argv[1:] if given in studies] or studies:
        print(f"\n{name}")
        for cells in studies[name](keys):
            print("|", " | ".join(map(str, cells)), "|", flush=True)
