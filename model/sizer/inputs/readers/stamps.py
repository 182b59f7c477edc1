"""The rows of a table as intervals in UTC. Instants are seconds since 1970."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sizer.arrays import Bools, Ints
from sizer.errors import InputError, excerpt
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.dates import date_order_of, days_and_clocks, in_typical_year, split_stamps
from sizer.inputs.readers.description import skipping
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
from sizer.inputs.readers.zones import stated_offsets, zone_of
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


class _Clock(NamedTuple):
    """What a table's stamps say, before they are placed in UTC. Arrays are by row of the table."""

    days: Ints
    seconds: Ints
    """Since midnight."""
    lengths: Ints | None
    """If the rows state them."""
    zones: Sequence[str]
    heading: str
    is_by_end: bool
    """Its periods are numbered from 1, so that `seconds` are their ends."""

    @property
    def wall(self) -> Ints:
        return self.days * DAY_S + self.seconds


def read_times(table: Table, spec: SeriesFile, default_zone: str | None = None) -> Times:
    """Parse, place in UTC and order the rows, and find how long each lasts."""
    usual = choice = chosen_time(table)
    if isinstance(spec.time_column, str) and not table.time_headings:
        choice = chosen_time(table, spec.time_column)
    if choice.start != usual.start:
        # What the publisher is known to mean holds for its first column of stamps only.
        table = replace(table, timezone=None, period_column=None)
    clock, notes = _clock(table, spec, choice), [] if spec.time_column else list(choice.notes)
    rows = np.arange(len(clock.days))[:: -1 if np.sign(np.diff(clock.wall)).sum() < 0 else 1]
    if (typical := in_typical_year(clock.days[rows], table.is_typical)) is not None:
        clock.days[rows], rows = typical, rows[typical >= 0]
    mark = _mark(table, spec, clock, rows, notes)
    if (offsets := stated_offsets(table, clock.zones)) is not None:
        instants = (clock.wall - offsets)[rows]
        zone = "offsets in the stamps" if offsets.any() else "UTC"
    else:
        labels = set(clock.zones) | set(table.zone_labels)
        zone, said = zone_of(table, spec, clock.heading, labels, clock.wall[rows], default_zone)
        instants, notes = _in_utc(table, clock, rows, zone, mark), notes + said
    by_time = np.argsort(instants, kind="stable")[(instants == NO_TIME).sum() :]
    impossible, rows, instants = rows[instants == NO_TIME], rows[by_time], instants[by_time]
    if not len(rows):
        raise table.error(0, f"no stamp of the file exists in {zone}. Check `timezone`.")
    require_distinct(table, choice.start, rows, instants, spec.where)
    if clock.lengths is None:
        rows, instants, mended = on_step(table, rows, instants)
        notes += mended
    durations = _durations(table, clock, rows, instants, mark)
    starts = instants - {"middle": durations // 2, "end": durations}.get(mark, 0)
    is_typical = table.is_typical or typical is not None
    return Times(rows, starts, starts + durations, zone, mark, is_typical, impossible, tuple(notes))


def _clock(table: Table, spec: SeriesFile, choice: Choice) -> _Clock:
    texts, end_texts = _starts_and_ends(table, choice)
    stamps, heading = split_stamps(table, texts), table.headings[choice.start]
    is_placed = spec.timezone or stamps.zones[0] or spellings.named_zone(heading)
    if table.offset_column and not (is_placed or table.period_column):
        stamps = stamps._replace(zones=table.cells(table.headings.index(table.offset_column)))
    order = spec.date_order or date_order_of(table, stamps.dates)
    days, seconds = days_and_clocks(table, stamps, order)
    if table.period_column:
        seconds, lengths, is_by_end = _periods(table, days, spec.step_minutes)
        return _Clock(
            days, seconds, lengths, stamps.zones, f"{heading} {table.period_column}", is_by_end
        )
    if spec.step_minutes and not table.is_counted:
        raise InputError(f"{table.path}: its rows have their own times. Remove `step_minutes`.")
    if not all(map(spellings.is_stamp, end_texts[:3])):
        return _Clock(days, seconds, None, stamps.zones, f"{heading} {end_texts[0]}".strip(), False)
    ends = split_stamps(table, end_texts)
    end_days, end_seconds = days_and_clocks(table, ends, order)
    lengths = (end_days - days) * DAY_S + end_seconds - seconds
    if np.mean(lengths < 0) > 0.5:
        raise table.error(
            0, "ends before it starts. Give `time_column` the start, and then the end."
        )
    return _Clock(days, seconds, lengths, stamps.zones, f"{heading} {ends.zones[0]}".strip(), False)


def _durations(table: Table, clock: _Clock, rows: Ints, instants: Ints, mark: str) -> Ints:
    if clock.lengths is not None:
        lengths = clock.lengths[rows]
        return (
            lengths
            if table.period_column
            else stated_durations(instants, clock.wall[rows], lengths)
        )
    durations = inferred_durations(table, rows, instants, clock.wall[rows])
    if table.holds:
        durations[:-1] = np.diff(instants)
    return np.append(durations[0], durations[:-1]) if mark == "end" else durations


def _starts_and_ends(table: Table, choice: Choice) -> tuple[Sequence[str], Sequence[str]]:
    """The texts of both; those of the ends are empty if the file has none."""
    texts = table.cells(choice.start)
    ends: Sequence[str] = [""]
    if any(spellings.split_interval(text)[1] for text in table.sample(choice.start)):
        texts, ends = zip(*map(spellings.split_interval, texts), strict=True)
    return texts, ends if choice.end is None else table.cells(choice.end)


def _periods(table: Table, days: Ints, minutes: int | None) -> tuple[Ints, Ints, bool]:
    """Each period's time of day and length, and whether that time is its end."""
    labels = table.cells(table.headings.index(str(table.period_column)))
    numbers = np.array(mapped(_period_number, labels), np.int64)
    is_by_end = not (numbers == 0).any()
    lengths = period_lengths(days, numbers + (not is_by_end))
    if names_hours(str(table.period_column)):
        lengths[:] = 3600
    if minutes:
        lengths[:] = 60 * minutes
    for row in np.flatnonzero((numbers < 0) | (numbers * lengths > DAY_S + 3600))[:1]:
        # A word, such as that of each day's total, is likely to come again.
        leaving_out = skipping(
            table.skipped, labels[row] if labels[row].isalpha() else table.lines[row]
        )
        raise table.error(
            row,
            f"{excerpt(labels[row])} is not an hour or a period of a day. Leave the row out with "
            f"{leaving_out}, or name the columns of time with `time_column`.",
        )
    return numbers * lengths, lengths, is_by_end


def _period_number(label: str) -> int:
    match = PERIOD_LABEL.fullmatch(label)
    return int(match[1]) if match else -1


def _past_midnight(days: Ints, seconds: Ints) -> tuple[Ints, list[str]]:
    """The times of rows that run on past midnight under one date, counted from that date.

    A last 00:00 is the day's 24:00. A trading day is dated by the day that has most of its hours.
    """
    is_same_day = np.append(False, days[1:] == days[:-1])
    wraps = is_same_day & (np.roll(seconds, 1) >= DAY_S - 3600) & (seconds < 3600)
    starts, day = np.flatnonzero(~is_same_day), np.cumsum(~is_same_day) - 1
    passed = np.cumsum(wraps) - np.cumsum(wraps)[starts][day]
    later, first = seconds + DAY_S * passed, int(np.median(seconds[starts]))
    is_in_order = (np.diff(later)[is_same_day[1:]] >= -3600).all() and np.ptp(later) <= DAY_S + 3600
    if not (is_in_order and first > 3600 and later.max() > DAY_S):
        return seconds + DAY_S * (wraps & (seconds == 0)), []
    which = "the day before" if first > DAY_S // 2 else "that day"
    note = f"each date is taken for a trading day that starts at {first // 3600:02}:00 on {which}"
    return later - (DAY_S if first > DAY_S // 2 else 0), [note]


def _agreed(table: Table, spec: SeriesFile, mark: str, reason: str) -> str:
    """The file itself says which interval each row is. Only `start` never moved such rows."""
    if spec.stamp not in (None, "start", mark):
        raise InputError(f"{table.path}: {reason}. Remove `stamp: {spec.stamp}`.")
    return mark


def _mark(table: Table, spec: SeriesFile, clock: _Clock, rows: Ints, notes: list[str]) -> str:
    """What the stamps mark. It puts those right that stand for another day or second."""
    if clock.is_by_end:
        if clock.seconds.min() > 3600 and clock.seconds.max() < DAY_S - 3600:
            notes.append("it has no whole day, and its hours or periods are taken to count from 1")
        return _agreed(table, spec, "end", "numbers its periods")
    if clock.lengths is not None and not table.period_column:
        return _agreed(table, spec, "both ends", "gives both ends of each row")
    is_last_second = bool((clock.seconds % 60 == 59).all())
    if clock.lengths is None:
        seconds, said = _past_midnight(clock.days[rows], clock.seconds[rows])
        clock.seconds[rows] = seconds + 1 if is_last_second else seconds
        notes += said
    if table.is_counted:
        return spec.stamp or table.stamp or "start"
    mark, said = _likely_mark(
        table, spec, clock.heading, clock.wall[rows], clock.seconds[rows], is_last_second
    )
    notes += said
    return mark


def _likely_mark(
    table: Table, spec: SeriesFile, heading: str, wall: Ints, clocks: Ints, is_last_second: bool
) -> tuple[str, list[str]]:
    """With a note where that is only inferred."""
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
        "days close with 24:00": clocks.max() == DAY_S
        and (clocks == DAY_S).sum() > (clocks[0] == 0),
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


def _in_utc(table: Table, clock: _Clock, rows: Ints, zone: str, mark: str) -> Ints:
    flags: Bools | None = None
    if table.repeat_column:
        cells = table.cells(table.headings.index(table.repeat_column))
        flags = np.array([cell.lower() in ("y", "yes", "true", "1") for cell in cells])[rows]
    if mark == "end":
        is_blank = np.array(["" in cells for cells in zip(*table.columns, strict=True)])[rows]
        instants = ends_from_wall_clock(clock.wall[rows], zone, flags, is_blank)
    else:
        instants = from_wall_clock(clock.wall[rows], zone, flags)
    if not table.period_column or clock.lengths is None:
        return instants
    later = 0 if clock.is_by_end else clock.lengths[rows]
    counted, is_counted = counted_ends(clock.days[rows], clock.seconds[rows] + later, zone)
    return np.where(is_counted, counted - later, instants)
