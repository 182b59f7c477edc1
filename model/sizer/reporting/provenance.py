"""What a run was given, and how several results differ."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.money_charts import npv_lines
from sizer.reporting.parts import Chart, Part, Table, amount, money, percent, stored
from sizer.site.sizes import total_label

# The sections that only one kind of run reads.
_OWN = {
    "simulation": ("simulation",),
    "sweep": ("scenarios", "sweep"),
    "risk": ("scenarios", "risk"),
    "range": ("near_optimal",),
    "backtest": ("backtest",),
}
_BY_YEAR = re.compile(r"(trend|level|spread|efficiency|availability|share|mw|mwh|year|capex)$")
_OF_STUDIES = {key for keys in _OWN.values() for key in keys}


def settings(data: xr.Dataset) -> dict[str, str]:
    """Every key of the site that has a value, defaults included."""
    site, kept = stored(data, "site"), _OWN.get(data.attrs.get("kind", ""), ())
    unread = _OF_STUDIES - set(kept)
    unread |= (
        {"frequency"}
        if not (site.get("frequency", {}).get("file") or "simulation" in kept)
        else set()
    )
    return dict(_leaves({key: value for key, value in site.items() if key not in unread}, ""))


def _leaves(node: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _leaves(value, f"{key}.{name}" if key else name)
    elif isinstance(node, float):
        yield key, f"{node:,.10g}"
    elif node is not None:
        yield key, node if isinstance(node, str) else json.dumps(node, ensure_ascii=False)


def differences(study: xr.Dataset, result: xr.Dataset) -> list[str]:
    """The keys of a result, and its files, that a study had otherwise."""
    own, other = (settings(data) | stored(data, "input_checksums") for data in (result, study))
    files = stored(result, "input_checksums")
    keys = [*own, *(key for key in settings(study) if key.split(".")[0] not in _OF_STUDIES)]
    return [
        key
        for key in dict.fromkeys(keys)
        if own.get(key) != other.get(key, own.get(key) if key in files else None)
        and key.split(".")[0] not in ("name", "data_dir", "frequency")
    ]


def record_parts(data: xr.Dataset, shown: xr.Dataset | None = None) -> Iterator[Part]:
    """The inputs needed to run it again, less those of a result that is `shown` already."""

    def unseen(read: Callable[[xr.Dataset], dict[str, str]]) -> list[tuple[str, str]]:
        seen = {} if shown is None else read(shown)
        return [(key, value) for key, value in read(data).items() if seen.get(key) != value]

    groups: dict[str, list[str]] = {}
    for key, value in unseen(settings):
        section, _, last = key.rpartition(".")
        last = f"year {last}" if last.isdecimal() and _BY_YEAR.search(section) else last
        groups.setdefault(section or "site", []).append(f"{last}:\N{NO-BREAK SPACE}{value}")
    rows = [(section, " · ".join(values)) for section, values in groups.items()]
    title = "Every assumption, defaults included" if shown is None else "Beyond the result's"
    yield Table(title, ("Section", "Keys and values"), rows, 2)
    files = unseen(lambda own: stored(own, "input_checksums"))
    yield Table("Input files", ("File", "SHA-256"), files, 2)
    dates = unseen(lambda own: stored(own, "data_dates"))
    yield Table("Dates of the data", ("Series", "Its dates"), dates, 2)
    versions = ", ".join(map(" ".join, unseen(lambda own: stored(own, "package_versions"))))
    yield Table("Made with", (), [(versions,)] * bool(versions))


def comparison(results: Sequence[xr.Dataset], names: Sequence[str]) -> Iterator[Part]:
    """Several results side by side."""
    summaries = [stored(data, "summary") for data in results]
    rows = [
        [", ".join(total_label(size)), *(amount(own["capacity"].get(size, 0)) for own in summaries)]
        for size in dict.fromkeys(size for own in summaries for size in own["capacity"])
        if any(own["capacity"].get(size) for own in summaries)
    ]
    for key, name in (("capex", "Investment, with interest until year 0"), ("npv", "NPV")):
        rows.append([name, *(money(own[key], own["currency"]) for own in summaries)])
    rows.append(["IRR", *(percent(own["irr"]) for own in summaries)])
    rows.append(["Payback, years", *(amount(own["payback_years"]) for own in summaries)])
    proofs = ("estimate" if own["estimate"] else percent(own["gap"], 2) for own in summaries)
    rows.append(["Proved to within", *proofs])
    rows.append(["Warnings", *(str(len(own["warnings"])) for own in summaries)])
    yield Table("Sizes and value", ("", *names), rows)
    if len(currencies := {own["currency"] for own in summaries}) == 1:
        trace = f.bars("NPV", [f"{name} " for name in names], [own["npv"] for own in summaries])
        yield Chart("NPV", "", f.figure([trace], f.axis(type="category"), f.axis(*currencies), 260))
        yield _side_by_side("Present values", names, [dict(npv_lines(data)) for data in results], 1)
    given = [settings(data) for data in results]
    differing = {key for own in given for key in own if len({o.get(key) for o in given}) > 1}
    own_keys = [{k: v for k, v in own.items() if k in differing - {"name"}} for own in given]
    yield _side_by_side("Assumptions that differ", names, own_keys, 1 + len(names))


def _side_by_side(
    title: str, names: Sequence[str], columns: list[dict[str, str]], texts: int
) -> Table:
    keys = sorted(
        dict.fromkeys(key for own in columns for key in own), key=lambda key: key == "NPV"
    )
    return Table(
        title, ("", *names), [[k, *(own.get(k, "") for own in columns)] for k in keys], texts
    )
