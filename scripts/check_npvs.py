"""The NPVs of seeded small sites, against those of release 952d877. Exits 1 if any is lower.

    python scripts/check_npvs.py [--sites mix-3 aged-xu-retire ...] [--processes 2]

All data is synthetic. To record a release, copy this file into its checkout and add `--record`.
"""

import argparse
import json
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from sizer.cli.startup import tune_process

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

RECORD = Path(__file__).with_name("recorded_npvs.json")
MODELS, ACTIONS = ("naumann", "xu", "large_lfp", "warranty"), ("replace", "augment", "retire")
SITES = [f"mix-{seed}" for seed in range(200)]
SITES += [f"aged-{model}-{action}" for model in MODELS for action in ACTIONS]


def aged_site(folder: Path, model: str, action: str) -> tuple[dict, dict]:
    """Fifteen years of two days each, in which the cells reach their limit."""
    from sites import plain_site, weather, write_csv

    series = write_csv(folder / "synthetic.csv", **weather(5, 48))
    site = plain_site(
        series["price"],
        {"fcr_n": {"price": series["n"], "max_mw": 2}},
        pv={"capacity_mw": {"max": 40}, "profile": series["pv"], "capex_per_mw": 6e5},
        battery={
            "power_mw": {"max": 20},
            "energy_mwh": {"max": 120},
            "capex_per_mw": 1.2e5,
            "capex_per_mwh": 1.9e5,
            "cost_decline_per_year": 0.03,
            "end_of_life": {"soh": 0.8, "action": action},
        },
        finance={"years": 15, "discount_rate": 0.07, "inflation": 0.02},
    )
    ageing: dict = {"model": model}
    if model == "warranty":
        ageing["table"] = {1: {10: 0.18, 25: 0.36}, 2: {10: 0.26, 25: 0.5}}
    return site, {"battery.ageing": ageing}


def npv_of(name: str, names: list[str] | None) -> tuple[float, list[str], float]:
    """The NPV, the features and the seconds. A seed draws others once the list of them grows."""
    from mixes import mix, solved

    started, (kind, *keys) = time.perf_counter(), name.split("-")
    with tempfile.TemporaryDirectory() as scratch:
        if kind == "mix":
            site, features = mix(Path(scratch), int(keys[0]), names)
            summary = solved(site, *features.values())
        else:
            summary, features = solved(*aged_site(Path(scratch), *keys)), {}
    return summary["npv"], list(features), time.perf_counter() - started


def main() -> None:
    from mixes import SEARCHED

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", nargs="+", choices=SITES, metavar="SITE")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--record", action="store_true")
    options, lower = parser.parse_args(), 0
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    options.sites = options.sites or (SITES if options.record else list(recorded))
    drawn = [recorded.get(name, {}).get("features") for name in options.sites]
    with ProcessPoolExecutor(options.processes, initializer=tune_process) as pool:
        found = pool.map(npv_of, options.sites, drawn)
        for name, (npv, features, seconds) in zip(options.sites, found, strict=True):
            if options.record:
                recorded[name] = {"npv": round(npv), "features": features}
                lines = (f'"{site}": {json.dumps(entry)}' for site, entry in recorded.items())
                RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
            change = (npv - recorded[name]["npv"]) / max(abs(recorded[name]["npv"]), 1000)
            lower += change < -SEARCHED
            verdict = "LOWER" if change < -SEARCHED else "ok   "
            print(f"{verdict} {name} {npv:,.0f} {change:+.3%} {seconds:.1f} s", flush=True)
    print(f"{len(options.sites) - lower} of {len(options.sites)} sites keep their NPV")
    sys.exit(lower > 0)


if __name__ == "__main__":
    main()
