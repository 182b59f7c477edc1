"""The rows of a table as intervals in UTC. Instants are seconds since 1970."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from sizer.arrays import Bools, Ints
from sizer.errors import InputError, excerpt
from sizer.inputs.readers import spellings
from sizer.inputs.readers.dates import date_order_of, days_and_clocks, in_typical_year, split_stamps
from sizer.inputs.readers.durations import inferred_durations, require_distinct, stated_durations
from sizer.inputs.readers.spellings import Stamp
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_columns import PERIOD_LABEL
from sizer.inputs.readers.wall_clock import (
    DAY_S,
    NO_TIME,
    counted_ends,
    ends_from_wall_clock,
    from_wall_clock,
    period_lengths,
)
from sizer.site.values import SeriesFile

_END_WORD = re.compile(
    r"(?i)(?<![a-z])(end|ending|ende|slut|(interval|period|hour|time|date)end(ing)?)(?![a-z])"
    r"|end(time|date)|(?-i:End|\bHE\b)"
)
# These mean an end only where they open the heading, or follow a word for the time.
_UP_TO = re.compile(
    r"(?i)(^|(time|date|datum|zeit|valid|period|interval|delivery|mtu|utc)[\W_]*)(to|bis|until)"
    r"(?![a-z])"
)
_NO_END = re.compile(r"(?i)(start|from|begin)\w*\W+(to\W+)?end|end[-_ ]?use|local time to")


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


def time_positions(table: Table, heading: str | None) -> tuple[int, int | None]:
    """The columns of each row's stamp and of its end. One in UTC is preferred."""
    sample = [row.cells for row in table.rows[:3]]
    stamped = [
        position
        for position in range(len(table.headings))
        if any(position < len(cells) and spellings.is_stamp(cells[position]) for cells in sample)
    ] or [0]
    timed = [p for p in stamped if any(":" in "".join(cells[p : p + 1]) for cells in sample)]
    stamped = stamped if table.period_column else timed or stamped
    is_end = [_names_end(name) for name in table.headings]
    starts = [position for position in stamped if not is_end[position]] or stamped
    in_utc = [p for p in starts[:2] if spellings.named_zone(table.headings[p]) == "UTC"]
    in_utc = [] if table.period_column else in_utc
    start = (in_utc or starts)[0] if heading is None else table.position(heading)
    return start, start + 1 if start + 1 in stamped and is_end[start + 1] else None


def _names_end(heading: str) -> bool:
    heading = _NO_END.sub("", heading)
    return bool(_END_WORD.search(heading) or _UP_TO.search(heading))


def read_times(table: Table, spec: SeriesFile, default_zone: str | None = None) -> Times:
    """Parse, place in UTC and order the rows, and find how long each lasts."""
    position, end_position = time_positions(table, spec.time_column)
    texts, end_texts = zip(*map(spellings.split_interval, table.cells(position)), strict=True)
    if position != time_positions(table, None)[0]:
        # What the publisher is known to mean holds for its first column of stamps only.
        table = replace(table, timezone=None, period_column=None)
    stamps, heading = split_stamps(table, texts), table.headings[position]
    order = spec.date_order or date_order_of(table, stamps)
    days, clocks = days_and_clocks(table, stamps, order)
    if end_position is not None:
        end_texts = tuple(table.cells(end_position))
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
    if lengths is None:
        clocks[rows] = _with_closing_midnights(days[rows], clocks[rows])
    wall = (days * DAY_S + clocks)[rows]
    if table.period_column and is_by_end:
        mark, notes = _agreed(table, spec, "end", "numbers its periods"), list[str]()
    elif lengths is not None and not table.period_column:
        mark, notes = _agreed(table, spec, "both ends", "gives both ends of each row"), []
    else:
        mark, notes = _mark(table, spec, heading, wall, clocks[rows])

    offsets = _offsets(table, stamps)
    if offsets is not None:
        instants, zone = wall - offsets[rows], "offsets in the stamps" if offsets.any() else "UTC"
    else:
        named = " ".join([heading, end_texts[0], *{stamp.zone for stamp in stamps}])
        zone = _zone(table, spec, spellings.named_zone(named), default_zone, notes)
        if re.search(r"(?i)standard time|\([ECMPL]ST\)", heading) and len(_offsets_of(zone)) > 1:
            zone = spellings.fixed_zone(round(min(_offsets_of(zone)).total_seconds()))
            notes.append(f"its heading says standard time, so {zone} holds all year")
        instants = _in_utc(table, rows, wall, zone, mark)
        if table.period_column and lengths is not None:
            later = lengths[rows] * (not is_by_end)
            counted, is_counted = counted_ends(days[rows], clocks[rows] + later, zone)
            instants = np.where(is_counted, counted - later, instants)
    by_time = np.argsort(instants, kind="stable")[(instants == NO_TIME).sum() :]
    impossible, rows, instants = rows[instants == NO_TIME], rows[by_time], instants[by_time]
    if not len(rows):
        raise table.error(0, f"no stamp of the file exists in {zone}. Check `timezone`.")
    require_distinct(table, rows, instants)
    if lengths is None:
        durations = inferred_durations(table, rows, instants)
        if table.holds:
            durations[:-1] = np.diff(instants)
        if mark == "end":
            durations = np.append(durations[0], durations[:-1])
    elif table.period_column:
        durations = lengths[rows]
    else:
        durations = stated_durations(instants, wall[by_time], lengths[rows])
    starts = instants - {"middle": durations // 2, "end": durations}.get(mark, 0)
    is_typical = table.is_typical or typical is not None
    return Times(rows, starts, starts + durations, zone, mark, is_typical, impossible, tuple(notes))


def _periods(table: Table, days: Ints) -> tuple[Ints, Ints, bool]:
    """Each period's time of day and length, and whether that time is its end."""
    labels = table.cells(table.headings.index(str(table.period_column)))
    known = {label: PERIOD_LABEL.fullmatch(label) for label in set(labels)}
    numbers = np.array([int(m[1]) if (m := known[label]) else -1 for label in labels], np.int64)
    is_by_end = not (numbers == 0).any()
    lengths = period_lengths(days, numbers + (not is_by_end))
    if re.search("(?i)^(?!.*(half|quarter)).*(hour|hr)", str(table.period_column)):
        lengths[:] = 3600
    for row in np.flatnonzero((numbers < 0) | (numbers * lengths > DAY_S + 3600))[:1]:
        raise table.error(row, f"{excerpt(labels[row])} is not an hour or a period of a day.")
    return numbers * lengths, lengths, is_by_end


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
    table: Table, spec: SeriesFile, heading: str, wall: Ints, clocks: Ints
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
        f"their heading is {excerpt(heading)}": _names_end(heading),
        "days close with 24:00": (clocks == DAY_S).sum() > (clocks[0] == 0),
        "the first is one step after midnight and the last at midnight": 0 < step <= 3600
        and (clocks[0], clocks[-1] % DAY_S) == (step, 0),
    }
    for reason in (reason for reason, holds in evidence.items() if holds):
        note = f"stamps are taken for the ends of their intervals, as {reason}"
        return "end", [f"{note}. Give `stamp: end` to confirm that, or `stamp: start`"]
    note = (
        "stamps at half past are taken for the starts of their hours. Give `stamp: start` to "
        "confirm that, or `stamp: middle`"
    )
    return "start", [note] * bool(step == 3600 and (clocks % 3600 == 1800).all())


def _offsets(table: Table, stamps: list[Stamp]) -> Ints | None:
    by_text = {zone: spellings.offset_seconds(zone) for zone in {stamp.zone for stamp in stamps}}
    offsets = [by_text[stamp.zone] for stamp in stamps]
    if None not in offsets:
        return np.array(offsets, np.int64)
    if any(offset is not None for offset in by_text.values()):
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
    is_blank = np.array(["" in row.cells[: len(table.headings)] for row in table.rows])[rows]
    return ends_from_wall_clock(wall, zone, flags, is_blank)
