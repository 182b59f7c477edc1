"""The points of a sweep: which they are, and each one's inputs and fingerprint."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from sizer.errors import InputError, excerpt
from sizer.inputs import Inputs, read_inputs
from sizer.inputs.period import has_curve, needs_whole_year
from sizer.inputs.weekdays import follows_weekdays
from sizer.inputs.year_files import with_year_tables
from sizer.site import Site, load_site
from sizer.site.load import BASE, scenario_changes, scenario_under
from sizer.site.study_settings import Sweep

MAX_POINTS = 100_000
# What decides how the files are read. Sites that agree on it share one reading.
_READING = {"currency", "exchange_rates", "resolution_minutes", "period", "location", "frequency"}
_LABELS = {
    "name",
    "scenarios",
    "sweep",
    "risk",
    "near_optimal",
    "backtest",
    "simulation",
    "data_dir",
}
_READINGS_KEPT = 16


class Moved(NamedTuple):
    """In place of a value: whatever the point has, moved by this share."""

    share: float


class Change(NamedTuple):
    """One key of a one-at-a-time sensitivity, and its value; the base has no key."""

    key: str = ""
    value: Any = None

    @property
    def label(self) -> str:
        return f"{self.key}={label_of(self.value)}" if self.key else BASE


@dataclass(frozen=True)
class Space:
    """Every combination of the axes. `site` and `scenario` come first, and `change` last."""

    sites: Sequence[Site]
    scenarios: Sequence[str]
    grid: Mapping[str, Sequence[Any]]
    changes: Sequence[Change]
    given: Sequence[tuple[str, Any]]
    """The overrides that the sites were loaded with."""

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The labels along each dimension."""
        axes: dict[str, list[Any]] = {}
        axes |= {"site": [site.name for site in self.sites]} if len(self.sites) > 1 else {}
        axes |= {"scenario": list(self.scenarios)} if self.scenarios else {}
        for key, values in self.grid.items():
            is_numeric = all(type(value) in (int, float) and abs(value) < 2**53 for value in values)
            axes[key] = list(values) if is_numeric else [label_of(value) for value in values]
        return axes | ({"change": [c.label for c in self.changes]} if self.changes else {})

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[tuple[Site, list[tuple[str, Any]]]]:
        """Each point's site and its overrides, with the last axis moving fastest."""
        for site, scenario, values, change in product(
            self.sites,
            self.scenarios or [BASE],
            product(*self.grid.values()),
            self.changes or [Change()],
        ):
            own = [
                *scenario_under(self.given, site, scenario),
                *zip(self.grid, values, strict=True),
            ]
            yield site, own + [change] * bool(change.key)


def label_of(value: Any) -> str:
    """A value as the text that names it."""
    if isinstance(value, Moved):
        return f"{100 * value.share:+.6g}%"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def space_of(sites: Sequence[Site], given: Sequence[tuple[str, Any]]) -> Space:
    """The points that the first site's `sweep` asks for."""
    first = sites[0]
    plan: Sweep = first.sweep
    scenarios = plan.scenarios or ([] if plan.grid or plan.vary else list(first.scenarios))
    changes = [
        Change(key, value)
        for key, own in plan.vary.items()
        for value in (own if isinstance(own, list) else [Moved(-own), Moved(own)])
    ]
    space = Space(sites, scenarios, plan.grid, [Change(), *changes] if changes else [], given)
    for site in sites:
        if site.currency != first.currency:
            raise InputError(f"{site.origin}: currency: differs from the first site's. Use one.")
        for name in scenarios:
            scenario_changes(site.scenarios, name, f"{site.origin}: sweep.scenarios")
    for name, labels in space.axes.items():
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            remedy = "Give each site its own `name`." if name == "site" else "Keep one."
            raise InputError(f"{first.origin}: sweep: {name} has {excerpt(twice)} twice. {remedy}")
    if not space.axes:
        raise InputError(
            f"{first.origin}: sweep: there is nothing to sweep. Give --grid or --vary, several "
            "sites, or `scenarios`."
        )
    if math.prod(map(len, space.axes.values())) > MAX_POINTS:
        raise InputError(f"{first.origin}: sweep: is past the limit of {MAX_POINTS:,} points.")
    for key, value in changes:
        if isinstance(value, Moved):
            _moved(load_site(*next(iter(space))), key, value)
    return space


def _moved(site: Site, key: str, move: Moved) -> float:
    try:
        value: Any = site.given(key)
    except (AttributeError, KeyError):
        # A misspelt key gets its suggestion here.
        load_site(site, {key: 1})
        value = None
    if type(value) not in (int, float) or not value:
        raise InputError(
            f"{site.origin}: sweep.vary: {excerpt(key)} is not a number other than 0 in the site, "
            "so it cannot move by a share. List its values, or vary a series by its `scale`."
        )
    moved = float(f"{value * (1 + move.share):.12g}")
    return round(moved) if key.endswith("years") else moved


class Reader:
    """Gives each point its inputs, reading files only when they could read differently."""

    def __init__(self) -> None:
        self._read: dict[str, Inputs] = {}

    def inputs(self, base: Site, changes: list[tuple[str, Any]]) -> Inputs:
        site = load_site(base, [change for change in changes if not isinstance(change[1], Moved)])
        for key, value in changes:
            if isinstance(value, Moved):
                site = load_site(site, {key: _moved(site, key, value)})
        if site.currency != base.currency:
            raise InputError(f"{site.origin}: currency: a sweep has one. Do not change it.")
        reading = site.model_dump_json(include=_READING) + str(site.data_folder)
        reading += str([(key, source) for key, _, source in site.series()])
        reading += f"{site.finance.start}{follows_weekdays(site)}{needs_whole_year(site)}"
        if site.frequency.file or site.markets.intraday or has_curve(site):
            reading += str(site.finance.years)
        if site.frequency.file or site.markets.intraday:
            reading += str(site.markets.reserves)
        reading += str(
            ["efficiency" in pv.inverter.model_fields_set for pv in site.pv_plants.values()]
        )
        if reading not in self._read:
            self._read = dict(list(self._read.items())[-_READINGS_KEPT:])
            self._read[reading] = read_inputs(site)
        read, site = self._read[reading], with_year_tables(site)
        # Reading may have found that a profile is AC output.
        site = site.changed({field.profile_key: field.profile for field in read.site.fields})
        if site.frequency.file:
            measured = {"reserves": read.site.markets.reserves}
            site = site.model_copy(update={"markets": site.markets.model_copy(update=measured)})
        return replace(read, site=site)


@cache
def code_digest() -> str:
    """A fingerprint of this sizer, so that no point of another release is taken for its own."""
    root = Path(__file__).parents[2]
    sources = (path.read_bytes().replace(b"\r\n", b"\n") for path in sorted(root.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def fingerprint(inputs: Inputs, options: Mapping[str, Any]) -> str:
    """A hash that is equal for points that must give equal results."""
    text = inputs.site.model_dump_json(exclude=_LABELS) + repr(
        (inputs.axis, inputs.activation_cycles)
    )
    total = hashlib.sha256((text + repr(sorted(options.items())) + code_digest()).encode())
    for values in inputs.from_files.values():
        total.update(values.tobytes())
    return total.hexdigest()[:32]
