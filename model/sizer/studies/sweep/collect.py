"""A sweep from start to end."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sizer.errors import InputError, SolveError
from sizer.inputs.year_files import with_year_tables
from sizer.results.study import Study, Variables, study_of
from sizer.site import SIZES
from sizer.site.sizes import with_unit
from sizer.staging import staged
from sizer.studies.sweep.batches import Point, batches
from sizer.studies.sweep.cluster import Jobs, Outcomes
from sizer.studies.sweep.points import Change, Reader, Space, fingerprint
from sizer.studies.sweep.work import KEPT

_MOST_WARNINGS = 10
Runner = Callable[[Jobs], Outcomes]


def run_sweep(
    space: Space,
    options: Mapping[str, Any],
    runner: Runner,
    folder: Path | None,
    say: Callable[[str], None],
) -> Study:
    """Run all points. Finished ones are kept in `folder`, and are not run again."""
    reader = Reader()
    keys: list[str] = []
    outcomes: dict[str, dict[str, Any]] = {}
    reused, checksums = set[str](), dict[str, str]()

    def points() -> Iterator[Point]:
        sent, varied = set[str](), space.changes or [Change()]
        for index, (site, changes) in enumerate(space):
            try:
                inputs = reader.inputs(site, changes)
            except InputError as error:
                if "unknown key" in str(error):
                    raise
                keys.append(str(index))
                outcomes[keys[-1]] = {"error": str(error), "is_invalid": True}
                continue
            checksums.update(inputs.checksums)
            keys.append(key := fingerprint(inputs, options))
            if key not in sent and (kept := _kept(folder, key)):
                outcomes[key] = kept
                reused.add(key)
            group, place = divmod(index, len(varied))
            yield Point(key, inputs, group, varied[place], key not in sent and key not in reused)
            sent.add(key)

    say(f"Sweeping {len(space)} points")
    for key, outcome in runner(batches(points())):
        if key in outcomes:
            continue
        outcomes[key] = outcome
        if folder and "error" not in outcome:
            with staged(folder) as scratch:
                (scratch / f"{key}.json").write_text(json.dumps(outcome), encoding="utf-8")
        state = "failed" if "error" in outcome else f"NPV {outcome['npv']:,.0f}"
        say(f"Point {keys.index(key) + 1} of {len(space)}: {state}")
    found = [outcomes[key] for key in keys]
    if all(outcome.get("is_invalid") for outcome in found):
        raise InputError(found[0]["error"])
    if all("error" in outcome for outcome in found):
        raise SolveError(f"All {len(found)} points failed, the first with: {found[0]['error']}")
    return _study(space, found, sum(key in reused for key in keys), checksums)


def _kept(folder: Path | None, key: str) -> dict[str, Any] | None:
    try:
        kept = json.loads((folder / f"{key}.json").read_text(encoding="utf-8")) if folder else None
    except (OSError, ValueError):
        return None
    return kept if isinstance(kept, dict) and set(KEPT) <= set(kept) else None


def _study(
    space: Space, found: list[dict[str, Any]], reused: int, checksums: dict[str, str]
) -> Study:
    axes, first = space.axes, space.sites[0]
    places = np.ndindex(*map(len, axes.values()))
    sizes = _sizes(found)
    rows = [
        {name: labels[i] for (name, labels), i in zip(axes.items(), place, strict=True)}
        | _row(own, sizes)
        for place, own in zip(places, found, strict=True)
    ]
    failed = [own["error"] for own in found if "error" in own]
    said = [warning for own in found for warning in set(own.get("warnings", ()))]
    counts = {warning: said.count(warning) for warning in sorted(set(said))[:1000]}
    commonest = sorted(counts, key=lambda warning: -counts[warning])[:_MOST_WARNINGS]
    proofs = [point["proof"] for point in found if "proof" in point]
    searched = [part for proof in proofs for part in proof["searched"]]
    summary = {
        "name": first.name,
        "currency": first.currency,
        "dimensions": axes,
        "sizes": list(map(with_unit, sizes)),
        "points": len(found),
        "reused": reused,
        "failed": len(failed),
        "table": rows,
        "searched": list(dict.fromkeys(searched)),
        "warnings": [
            *(
                f"{len(failed)} of {len(found)} points failed, the first with: {e}"
                for e in failed[:1]
            ),
            *(f"At {counts[warning]} of {len(found)} points: {warning}" for warning in commonest),
        ],
    }
    first = with_year_tables(first)
    attributes = {"site": first.model_dump_json(), "input_checksums": checksums}
    return study_of("sweep", summary, _variables(space, rows, found), attributes)


def _sizes(found: list[dict[str, Any]]) -> list[str]:
    return list(
        dict.fromkeys([*SIZES, *(size for own in found for size in own.get("capacity", ()))])
    )


def _row(outcome: dict[str, Any], sizes: list[str]) -> dict[str, Any]:
    figures = ("npv", "irr", "capex", "payback_years", "lcoe_per_mwh", "lcos_per_mwh", "gap")
    return (
        {name: outcome.get(name) for name in figures}
        | {with_unit(size): outcome.get("capacity", {}).get(size) for size in sizes}
        | {"export_mw": outcome.get("grid", {}).get("export_mw")}
        | {"converged": outcome.get("converged"), "error": outcome.get("error", "")}
    )


def _variables(space: Space, rows: list[dict[str, Any]], found: list[dict[str, Any]]) -> Variables:
    axes, money = space.axes, space.sites[0].currency
    dims, shape = tuple(axes), tuple(map(len, axes.values()))
    columns = {
        "npv": (money, "incremental net present value after tax"),
        "irr": ("1", "project internal rate of return"),
        "capex": (money, "investment"),
        "payback_years": ("year", "simple payback"),
        "lcoe_per_mwh": (f"{money}/MWh", "levelised cost of energy"),
        "lcos_per_mwh": (f"{money}/MWh", "levelised cost of storage"),
        "gap": ("1", "most that the proved choices could add, as a share of the NPV"),
        "converged": ("1", "1 if the outer loop converged"),
    }
    markets = list(dict.fromkeys(m for own in found for m in own.get("revenue_year_1", ())))
    revenue = [
        [own.get("revenue_year_1", {}).get(m, np.nan if "error" in own else 0) for m in markets]
        for own in found
    ]

    def laid_out(name: str, kind: type = float) -> Any:
        return np.array([row[name] for row in rows], kind).reshape(shape)

    sizes = {
        size: ("MWh" if size.endswith("mwh") else "MW")
        for size in (*map(with_unit, _sizes(found)), "export_mw")
    }
    changed = {"changed_key": (("change",), [c.key for c in space.changes], "1", "the key varied")}
    return {
        **{name: ((name,), labels, "1", "as swept") for name, labels in axes.items()},
        **(changed if space.changes else {}),
        **{name: (dims, laid_out(name), *labels) for name, labels in columns.items()},
        **{f"capacity_{s}": (dims, laid_out(s), unit, f"size {s}") for s, unit in sizes.items()},
        "error": (dims, laid_out("error", str), "1", "why the point failed; empty if it did not"),
        "market": (("market",), np.array(markets, str), "1", "source of revenue"),
        "revenue_year_1": (
            (*dims, "market"),
            np.reshape(revenue, (*shape, len(markets))),
            money,
            "revenue of the whole plant in year 1",
        ),
    }
