"""Signs that a column is not the series that it seems: a meter's total, or one part of a whole."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.description import listed, remedy
from sizer.inputs.readers.numbers import is_blank, is_numeric
from sizer.inputs.readers.stacked import time_keys
from sizer.inputs.readers.table import Table
from sizer.site.values import SeriesFile

_TARIFF = re.compile(
    r"(?i)(?<![a-z])(t[1-4]|ht|nt|hp|hc|day|night|(off|on)?[-_ ]?peak|shoulder|high|low"
    r"|normaal|laag|dal|piek|tag|nacht)(?![a-z])"
)
_FEWEST_RISES, _ENOUGH_FILLED, _MOST_LABELS = 20, 0.9, 50


class Doubt(NamedTuple):
    """Something that the user must settle before a site can use a series."""

    problem: str
    choices: tuple[Mapping[str, object], ...]


def running_total_doubt(heading: str, values: Floats) -> Doubt | None:
    """For values that only rise, but for a new meter or a count that starts again each day."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    rises = steps[steps > 0]
    if len(rises) < max(_FEWEST_RISES, len(steps) / 10):
        return None
    falls = np.flatnonzero(steps < 0)
    restarts = np.abs(known[falls + 1]) <= rises.max()
    if len(falls) > len(rises) / 8 or (~restarts).sum() > len(steps) / 200:
        return None
    # A ramp that was made up rises evenly from next to nothing.
    if np.ptp(rises) < 1e-6 * rises.mean() and known[0] < 50 * rises.mean():
        return None
    return Doubt(
        f"{listed([heading])} only rises, like a meter's running total. Give "
        "`running_total: true` to read what it gains in each step, or `running_total: false`",
        ({"running_total": True}, {"running_total": False}),
    )


def gains(readings: Floats) -> Floats:
    """From each reading to the next. A count that starts again has gained what it then shows."""
    steps = np.diff(readings)
    most = np.nanmax(steps, initial=0)
    restarted = np.where((readings[1:] >= 0) & (readings[1:] <= most), readings[1:], np.nan)
    return np.asarray(np.where(steps < 0, restarted, steps))


def other_columns_doubt(table: Table, position: int, values: Floats) -> Doubt | None:
    """For columns that have values just where this one has none."""
    is_open, found = np.isnan(values), []
    missing = is_open.sum()
    for other in range(len(table.headings)) if missing else ():
        if other == position or not is_numeric(table, other):
            continue
        is_filled = ~np.array(mapped(is_blank, table.cells(other)))
        if is_filled.any() and is_open[is_filled].all():
            is_open = is_open & ~is_filled
            found.append(table.headings[other])
    if not found or is_open.sum() > (1 - _ENOUGH_FILLED) * missing:
        return None
    return _parts_doubt(table.headings[position], found, {"add_columns": found})


def other_rows_doubt(
    table: Table, where: Mapping[str, str], spec: SeriesFile, missing: float
) -> Doubt | None:
    """For rows of another label that lie just in the gaps, which are `missing` rows long."""
    for name, value in where.items() if missing else ():
        rest = table.where({key: wanted for key, wanted in where.items() if key != name})
        times = dict[str, set[tuple[str, ...]]]()
        for label, time in zip(rest.cells(rest.position(name)), time_keys(rest, spec), strict=True):
            times.setdefault(label, set()).add(time)
        if value not in times or len(times) > _MOST_LABELS:
            continue
        taken, found = set(times[value]), []
        for label in sorted(times, key=lambda label: -SequenceMatcher(None, label, value).ratio()):
            if taken.isdisjoint(times[label]):
                taken |= times[label]
                found.append(label)
        if found and len(taken) - len(times[value]) >= _ENOUGH_FILLED * missing:
            return _parts_doubt(value, found, {"where": {**spec.where, name: [value, *found]}})
    return None


def _parts_doubt(name: str, others: list[str], keys: Mapping[str, object]) -> Doubt:
    return Doubt(
        f"the gaps of {listed([name])} are just where {listed(others)} has values. If they are "
        f"parts of one series, add them up with {remedy(**keys)}; if not, give `add_columns: []`",
        (keys, {"add_columns": []}),
    )


def other_tariffs_note(table: Table, position: int, values: Floats) -> list[str]:
    """For a column that stands still part of the time, beside one for another tariff."""
    heading = table.headings[position]
    stem = _TARIFF.sub("*", heading)
    others = [name for name in table.headings if name != heading and _TARIFF.sub("*", name) == stem]
    if stem == heading or not others or np.mean(values == 0) < 0.1:
        return []
    return [
        f"{listed([heading])} may be one tariff's part of a series. {remedy(add_columns=others)} "
        "adds the rest, and `add_columns: []` confirms it as it is"
    ]
