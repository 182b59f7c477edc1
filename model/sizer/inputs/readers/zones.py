"""Which clock a table's stamps are on."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from sizer.arrays import Ints
from sizer.errors import InputError
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.description import remedy
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.wall_clock import DAY_S
from sizer.site.values import SeriesFile


def zone_of(
    table: Table, spec: SeriesFile, heading: str, labels: set[str], wall: Ints, default: str | None
) -> tuple[str, list[str]]:
    """For stamps without offsets, with any notes. `labels` are what stands beside them, as CET."""
    notes = list[str]()
    named = spellings.named_zone(" ".join([heading, *sorted(labels)]))
    zone = _zone(table, spec, named, default, notes)
    zone = _without_summer_time(table, heading, zone, int(wall[0]), notes)
    return zone, notes + _standard_in_summer(zone, labels - {""}, wall)


def stated_offsets(table: Table, zones: Sequence[str]) -> Ints | None:
    """By row, in seconds; None if the stamps have none."""
    offsets = mapped(spellings.offset_seconds, zones)
    if None not in offsets:
        return np.array(offsets, np.int64)
    if offsets.count(None) < len(offsets):
        row = next(i for i, o in enumerate(offsets) if (o is None) != (offsets[0] is None))
        raise table.error(row, "some stamps have a UTC offset and some not. Use one form.")
    return None


def _zone(
    table: Table, spec: SeriesFile, named: str | None, default: str | None, notes: list[str]
) -> str:
    stated, given = named or table.timezone, spec.timezone
    if stated and given and not named and "timezone" in table.stated:
        if not _offsets_of(stated) & _offsets_of(given):
            raise InputError(
                f"{table.path}: its header says that its times are in {stated}. "
                f"Remove `timezone: {given}`."
            )
        given = None if _offsets_of(stated) == _offsets_of(given) else given
    # A file that states UTC or a fixed offset is as sure as one with offsets in its stamps.
    if stated and (stated.startswith("UTC") or "timezone" in table.stated):
        notes += [f"the file states {stated}, so `timezone` is not used"] * (
            given not in (None, stated)
        )
        return stated
    if zone := given or stated or default:
        return zone
    raise table.error(
        0,
        "the stamps have no UTC offset. Give the series a `timezone`, such as UTC or "
        "Europe/Stockholm.",
        [{"timezone": "UTC"}],
    )


def _without_summer_time(
    table: Table, heading: str, zone: str, first_wall: int, notes: list[str]
) -> str:
    """One offset all year, if the table keeps that: the standard one, or that of its first row."""
    is_said = re.search(r"(?i)standard time|\([ECMPL]ST\)", heading)
    if not (is_said or table.is_counted) or len(_offsets_of(zone)) == 1:
        return zone
    fixed, first = standard_time(zone), pd.Timestamp(first_wall, unit="s")
    if not is_said and first.day_of_year > 1:
        offset = first.tz_localize(zone, True, "shift_forward").utcoffset()
        fixed = spellings.fixed_zone(round(offset.total_seconds()))
    reason = "its heading says standard time" if is_said else "its rows are counted"
    notes.append(f"{reason}, so {fixed} holds throughout")
    return fixed


def _standard_in_summer(zone: str, labels: set[str], wall: Ints) -> list[str]:
    """A note where every stamp says EST or the like, which many write for the local clock."""
    if len(labels) > 1 or not re.fullmatch(r"\(?[ECMP]ST\)?", label := min(labels, default="")):
        return []
    days = pd.to_datetime(np.unique(wall // DAY_S) * DAY_S + DAY_S // 2, unit="s").tz_localize(zone)
    if not any(day.dst() for day in days):
        return []
    return [
        f"its stamps say {label} in summer too, and are read on the clock of {zone}. If they keep "
        f"standard time, give {remedy(timezone=standard_time(zone))}"
    ]


def standard_time(zone: str) -> str:
    """The fixed offset of a zone's winter."""
    return spellings.fixed_zone(round(min(_offsets_of(zone)).total_seconds()))


def _offsets_of(zone: str) -> set[timedelta]:
    """In winter and in summer."""
    days = (pd.Timestamp(2020, month, 1).tz_localize(zone) for month in (1, 7))
    return {day.utcoffset() or timedelta() for day in days}
