"""The rows of a table as intervals in UTC. Instants are seconds since 1970."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from sizer.arrays import Bools, Ints
from sizer.errors import InputError, excerpt
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.dates import date_order_of, days_and_clocks, in_typical_year, split_stamps
from sizer.inputs.readers.durations import inferred_durations, on_step, stated_durations
from sizer.inputs.readers.stacked import require_distinct
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_choice import Choice, chosen_time, names_end, names_start
from sizer.inputs.readers.time_parts import PERIOD_LABEL, names_hours
from sizer.inputs.readers.wall_clock import (
    DAY_S,
    NO_TIME,
    counted_ends,
    ends_from_wall_clock,
    from_wall_clock,
    period_lengths,
)
from sizer.site.values import SeriesFile


@dataclass(frozen=True)
class Times:
    """Oldest first."""

    rows: Ints
    starts: Ints
    ends: Ints
    timezone: str
    stamp: str
    """What the stamps were taken to mark: `start`, `middle`, `end` or `both ends`."""
    is_typical: bool
    impossible: Ints
    """Rows stamped in the hour that the clocks skip; they must hold no value."""
    notes: tuple[str, ...]


def read_times(table: Table, spec: SeriesFile, default_zone: str | None = None) -> Times:
    """Parse, place in UTC and order the rows, and find how long each lasts."""
    usual = choice = chosen_time(table)
    if isinstance(spec.time_column, str) and not table.time_headings:
        choice = chosen_time(table, spec.time_column)
    if choice.start != usual.start:
        # What the publisher is known to mean holds for its first column of stamps only.
        table = replace(table, timezone=None, period_column=None)
    texts, end_texts = _starts_and_ends(table, choice)
    stamps, heading = split_stamps(table, texts), table.headings[choice.start]
    order = spec.date_order or date_order_of(table, stamps.dates)
    days, clocks = days_and_clocks(table, stamps, order)
    lengths = None
    if table.period_column:
        clocks, lengths, is_by_end = _periods(table, days)
        heading = f"{heading} {table.period_column}"
    elif all(map(spellings.is_stamp, end_texts[:3])):
        end_days, end_clocks = days_and_clocks(table, split_stamps(table, end_texts), order)
        lengths = (end_days - days) * DAY_S + end_clocks - clocks

    rows = np.arange(len(days))[:: -1 if np.sign(np.diff(days * DAY_S + clocks)).sum() < 0 else 1]
    if (typical := in_typical_year(days[rows], table.is_typical)) is not None:
        days[rows], rows = typical, rows[typical >= 0]
    is_last_second = lengths is None and bool((clocks % 60 == 59).all())
    if lengths is None:
        clocks[rows] = _with_closing_midnights(days[rows], clocks[rows]) + (
            1 if is_last_second else 0
        )
    wall = days * DAY_S + clocks
    if table.period_column and is_by_end:
        mark, notes = _agreed(table, spec, "end", "numbers its periods"), list[str]()
    elif lengths is not None and not table.period_column:
        mark, notes = _agreed(table, spec, "both ends", "gives both ends of each row"), []
    elif table.is_counted:
        mark, notes = spec.stamp or table.stamp or "start", []
    else:
        mark, notes = _mark(table, spec, heading, wall[rows], clocks[rows], is_last_second)

    offsets = _offsets(table, stamps.zones)
    if offsets is not None:
        instants, zone = (wall - offsets)[rows], "offsets in the stamps" if offsets.any() else "UTC"
    else:
        named = spellings.named_zone(" ".join([heading, end_texts[0], *set(stamps.zones)]))
        zone = _zone(table, spec, named or table.zone_named, default_zone, notes)
        zone = _without_summer_time(table, heading, zone, notes)
        instants = _in_utc(table, rows, wall[rows], zone, mark)
        if table.period_column and lengths is not None:
            later = 0 if is_by_end else lengths[rows]
            counted, is_counted = counted_ends(days[rows], clocks[rows] + later, zone)
            instants = np.where(is_counted, counted - later, instants)
    by_time = np.argsort(instants, kind="stable")[(instants == NO_TIME).sum() :]
    impossible, rows, instants = rows[instants == NO_TIME], rows[by_time], instants[by_time]
    if not len(rows):
        raise table.error(0, f"no stamp of the file exists in {zone}. Check `timezone`.")
    require_distinct(table, choice.start, rows, instants, spec.where)
    if lengths is None:
        rows, instants, mended = on_step(table, rows, instants)
        notes += mended
        durations = inferred_durations(table, rows, instants, wall[rows])
        if table.holds:
            durations[:-1] = np.diff(instants)
        if mark == "end":
            durations = np.append(durations[0], durations[:-1])
    elif table.period_column:
        durations = lengths[rows]
    else:
        durations = stated_durations(instants, wall[rows], lengths[rows])
    starts = instants - {"middle": durations // 2, "end": durations}.get(mark, 0)
    is_typical = table.is_typical or typical is not None
    said = (*(() if spec.time_column else choice.notes), *notes)
    return Times(rows, starts, starts + durations, zone, mark, is_typical, impossible, said)


def _starts_and_ends(table: Table, choice: Choice) -> tuple[Sequence[str], Sequence[str]]:
    """The texts of both; those of the ends are empty if the file has none."""
    texts = table.cells(choice.start)
    ends: Sequence[str] = [""]
    if any(spellings.split_interval(text)[1] for text in table.sample(choice.start)):
        texts, ends = zip(*map(spellings.split_interval, texts), strict=True)
    return texts, ends if choice.end is None else table.cells(choice.end)


def _periods(table: Table, days: Ints) -> tuple[Ints, Ints, bool]:
    """Each period's time of day and length, and whether that time is its end."""
    labels = table.cells(table.headings.index(str(table.period_column)))
    numbers = np.array(mapped(_period_number, labels), np.int64)
    is_by_end = not (numbers == 0).any()
    lengths = period_lengths(days, numbers + (not is_by_end))
    if names_hours(str(table.period_column)):
        lengths[:] = 3600
    for row in np.flatnonzero((numbers < 0) | (numbers * lengths > DAY_S + 3600))[:1]:
        raise table.error(
            row,
            f"{excerpt(labels[row])} is not an hour or a period of a day. Leave the row out with "
            f"{table.skipping(row)}, or name the columns of time with `time_column`.",
        )
    return numbers * lengths, lengths, is_by_end


def _period_number(label: str) -> int:
    match = PERIOD_LABEL.fullmatch(label)
    return int(match[1]) if match else -1


def _with_closing_midnights(days: Ints, clocks: Ints) -> Ints:
    """A 00:00 that follows the last hour of its own date is that day's 24:00."""
    is_late = np.append(False, (days[1:] == days[:-1]) & (clocks[:-1] >= DAY_S - 3600))
    return clocks + DAY_S * (is_late & (clocks == 0))


def _agreed(table: Table, spec: SeriesFile, mark: str, reason: str) -> str:
    """The file itself says which interval each row is. Only `start` never moved such rows."""
    if spec.stamp not in (None, "start", mark):
        raise InputError(f"{table.path}: {reason}. Remove `stamp: {spec.stamp}`.")
    return mark


def _mark(
    table: Table, spec: SeriesFile, heading: str, wall: Ints, clocks: Ints, is_last_second: bool
) -> tuple[str, list[str]]:
    """What the stamps mark, and a note where that is only inferred."""
    if "stamp" in table.stated and spec.stamp not in (None, table.stamp):
        raise InputError(
            f"{table.path}: its header says that stamps mark the {table.stamp} of each interval. "
            f"Remove `stamp: {spec.stamp}`."
        )
    if known := spec.stamp or table.stamp:
        return known, []
    step = int(wall[1] - wall[0]) if len(wall) > 1 else 0
    evidence = {
        f"their heading is {excerpt(heading)}": names_end(heading),
        "each is on the last second of a minute": is_last_second,
        # So the Australian operator names them, in all its files.
        f"their heading is {excerpt(heading)}, in steps of 5 min": step == 300
        and clocks[0] != 0
        and re.fullmatch("(?i)settlement.?date|interval.?datetime", heading),
        "days close with 24:00": (clocks == DAY_S).sum() > (clocks[0] == 0),
        "the first is one step after midnight and the last at midnight": 0 < step <= 3600
        and (clocks[0], clocks[-1] % DAY_S) == (step, 0),
    }
    for reason in (reason for reason, holds in evidence.items() if holds):
        note = f"stamps are taken for the ends of their intervals, as {reason}"
        return "end", [f"{note}. Give `stamp: end` to confirm that, or `stamp: start`"]
    if step == 3600 and (clocks % 3600 == 1800).all():
        note = "stamps at half past are taken for the starts of their hours"
        return "start", [f"{note}. Give `stamp: start` to confirm that, or `stamp: middle`"]
    is_shifted = 0 < step <= 3600 and clocks[0] == step and len(wall) * step > DAY_S
    if is_shifted and not names_start(heading):
        note = "stamps are taken for starts, although the first is one step after midnight"
        return "start", [f"{note}. Give `stamp: start` to confirm that, or `stamp: end`"]
    return "start", []


def _offsets(table: Table, zones: Sequence[str]) -> Ints | None:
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


def _without_summer_time(table: Table, heading: str, zone: str, notes: list[str]) -> str:
    """The zone's standard time, if the table keeps that all year."""
    is_said = re.search(r"(?i)standard time|\([ECMPL]ST\)", heading)
    if not (is_said or table.is_counted) or len(_offsets_of(zone)) == 1:
        return zone
    reason = "its heading says standard time" if is_said else "its rows are counted"
    notes.append(f"{reason}, so {standard_time(zone)} holds all year")
    return standard_time(zone)


def standard_time(zone: str) -> str:
    """The fixed offset of a zone's winter."""
    return spellings.fixed_zone(round(min(_offsets_of(zone)).total_seconds()))


def _offsets_of(zone: str) -> set[timedelta]:
    """In winter and in summer."""
    days = (pd.Timestamp(2020, month, 1).tz_localize(zone) for month in (1, 7))
    return {day.utcoffset() or timedelta() for day in days}


def _in_utc(table: Table, rows: Ints, wall: Ints, zone: str, mark: str) -> Ints:
    flags: Bools | None = None
    if table.repeat_column:
        cells = table.cells(table.headings.index(table.repeat_column))
        flags = np.array([cell.lower() in ("y", "yes", "true", "1") for cell in cells])[rows]
    if mark != "end":
        return from_wall_clock(wall, zone, flags)
    is_blank = np.array(["" in cells for cells in zip(*table.columns, strict=True)])[rows]
    return ends_from_wall_clock(wall, zone, flags, is_blank)
