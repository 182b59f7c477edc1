"""How good are the loop's degradation costs, and what does a design that ignores ageing lose?

    python scripts/scan_wear.py [--cases ../shared/cases] [--prices 0 2 5 ...]

By case and ageing model this compares the loop's NPV with that of flat degradation costs, each with
its own optimal sizes and true ageing. It prints Markdown, and exits 1 if a flat price beats the
loop by more than 0.2 %.
"""

import argparse
import sys
from pathlib import Path

import sizer

ALLOWED_SHORTFALL = 0.002


def compare(site: Path, model: str, prices: list[float], unaged: sizer.Result) -> bool:
    def npv(wear_cost: float | None, **sizes: float) -> float:
        ageing = {"model": model, "wear_cost_per_mwh": wear_cost}
        result = sizer.optimise(site, overrides={"battery.ageing": ageing} | sizes)
        if not result.summary["converged"]:
            sys.exit(f"{site}, {model}, degradation cost {wear_cost}: the search did not converge.")
        return result.npv

    loop, flat = npv(None), {price: npv(price) for price in prices}
    best = max(flat, key=flat.__getitem__)
    built = unaged.capacity
    held = {
        "pv.capacity_mw": built["pv_mw"],
        "pv.inverter.capacity_mw": built["inverter_mw"],
        "battery.power_mw": built["battery_mw"],
        "battery.energy_mwh": built["battery_mwh"],
    } | ({"wind.capacity_mw": built["wind_mw"]} if built["wind_mw"] else {})
    ignoring = npv(0, **held)
    cells = [
        f"{site.parent.name}, {model}",
        f"{loop / 1e6:.2f}",
        *(f"{value / 1e6:.2f}" for value in flat.values()),
        f"{loop / flat[best] - 1:+.2%}",
        f"{unaged.npv / 1e6:.2f}",
        f"{ignoring / 1e6:.2f} ({ignoring / loop - 1:+.1%})",
    ]
    print("|", " | ".join(cells), "|", flush=True)
    return loop >= flat[best] * (1 - ALLOWED_SHORTFALL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, default=Path(__file__).parents[2] / "shared/cases")
    parser.add_argument("--only", nargs="+", default=["greenfield", "germany-ac"], metavar="CASE")
    parser.add_argument("--prices", nargs="+", type=float, default=[0, 5, 10, 25, 60])
    options = parser.parse_args()
    headings = ["NPV, MEUR", "Loop", *(f"Flat {price:g}" for price in options.prices)]
    headings += ["Loop against best flat", "Ignoring ageing: claimed", "and earned"]
    print("|", " | ".join(headings), "|\n|---" + "|--:" * (len(headings) - 1) + "|", flush=True)
    holds = True
    for case in options.only:
        site = options.cases / case / "site.yaml"
        unaged = sizer.optimise(site, overrides={"battery.ageing": {"model": "none"}})
        for model in ("naumann", "xu"):
            holds &= compare(site, model, options.prices, unaged)
    sys.exit(not holds)


if __name__ == "__main__":
    main()
