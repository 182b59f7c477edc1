"""A date and the time of day that stands beside it, brought into one column of stamps."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.inputs.readers.cells import filled_down, mapped
from sizer.inputs.readers.date_columns import with_date_column
from sizer.inputs.readers.dates import wall_seconds
from sizer.inputs.readers.description import listed, remedy
from sizer.inputs.readers.spellings import is_stamp, named_zone, split_clock, split_stamp
from sizer.inputs.readers.table import SAMPLE_ROWS, Table
from sizer.inputs.readers.time_choice import (
    choice_note,
    commonest,
    has_times_of_day,
    is_publication,
    likeliest,
    names_end,
    names_only_time,
    names_start,
    stamp_positions,
    usual_step,
)
from sizer.inputs.readers.time_parts import PERIOD_LABEL, STEPS_PER_HOUR, joined, named, whole

_OFFSET = re.compile(r"[+-]\d\d:?\d\d")
_DECIMAL_HOURS = re.compile(r"[0-9]{1,2}([.,](0|00|5|50|25|75))?")
_HHMM = re.compile(r"\d?\d[03]0")


def with_one_time_column(table: Table) -> Table | None:
    """With stamps, or with dates and a `period_column`. None if the table has no dates."""
    found = with_date_column(table)
    if found is None:
        return None
    table, position = found
    if (flag := named(table, "repeat", lambda _: True)) is not None:
        table = replace(table, repeat_column=table.headings[flag])
    stamped = [i for i in stamp_positions(table) if has_times_of_day(table, i)]
    is_whole = position in stamped or table.period_column
    timed = None if is_whole else with_time_of_day(table, position)
    if timed and table.time_headings:
        timed = replace(timed, time_headings=(timed.headings[0],))
    elif timed and timed.period_column and stamped:
        in_utc = [i for i in stamped if named_zone(table.headings[i]) == "UTC"]
        in_utc = [i for i in in_utc if names_only_time(table.headings[i])]
        timed = _periods_or_stamps(table, timed, likeliest(table, in_utc or stamped))
    return _with_zones(timed or table)


def with_time_of_day(table: Table, date: int) -> Table | None:
    """With the dates first, joined to a clock or beside a `period_column`. None without either."""
    days = filled_down(mapped(lambda cell: (split_stamp(cell) or [cell])[0], table.cells(date)))
    beside = table.headings[date + 1 : date + 2]
    table = table.without([date]).with_first(table.headings[date], days)
    ways = [*_clock_ways(table, date), *_numbered_ways(table, beside)]
    if len(ways) > 1:
        # A tariff's period or the time of sunrise tells fewer rows apart than the true time does.
        ways = [max(ways, key=lambda way: _count_of_times(table, way.positions))]
    return ways[0].join(table, *ways[0].positions) if ways else None


class _Way(NamedTuple):
    """Columns that may hold the time of day, and what joins them to the dates."""

    positions: tuple[int, ...]
    join: Callable[..., Table]


def _count_of_times(table: Table, positions: tuple[int, ...]) -> int:
    return len(set(zip(table.cells(0), *map(table.cells, positions), strict=True)))


def _clock_ways(table: Table, date: int) -> Iterator[_Way]:
    """Times of day: near the dates, or under a usual heading, where they may be 0.15 or 0015."""
    near = range(1, min(date + 4, len(table.headings)))
    yield from (_Way((i,), _with_clock) for i in near if _is_clock(table.cells(i)[0]))
    for part in ("clock", "hour"):
        found = named(table, part, _DECIMAL_HOURS.fullmatch)
        if found and any(re.search("[.,][257]", cell) for cell in table.sample(found)):
            yield _Way((found,), _with_decimal_hours)
        found = named(table, part, split_clock)
        if found and not all(re.fullmatch(r"\d+\.00", cell) for cell in table.sample(found)):
            yield _Way((found,), _with_clock)
    packed = named(table, "clock", str.isdecimal) or named(table, "hour", _HHMM.fullmatch)
    if packed and 2 < max(map(len, table.sample(packed))) <= 4:
        yield _Way((packed,), _with_clock)


def _numbered_ways(table: Table, beside: list[str]) -> Iterator[_Way]:
    """Periods of the day, or hours with their minutes or quarters if those part the hour."""
    hour = named(table, "hour")
    if hour and (minute := named(table, "minute", str.isdecimal)):
        minutes = _numbers(table, minute)
        if len(minutes) == 1 or (
            max(minutes, default=0) <= 60 and _parts_hour(table, hour, minute)
        ):
            yield _Way((hour, minute), _with_minutes)
    quarter = named(table, "quarter", str.isdecimal) if hour else None
    if hour and quarter and _parts_hour(table, hour, quarter):
        yield _Way((hour, quarter), _with_quarters)
    counters = [named(table, "period"), hour, named(table, "clock", str.isdecimal)]
    guesses = (i for i in map(table.headings.index, beside) if _counts_within_days(table, i))
    for position in list(filter(None, counters)) or guesses:
        yield _Way((position,), _with_periods)


def _parts_hour(table: Table, hour: int, part: int) -> bool:
    return _count_of_times(table, (hour, part)) > _count_of_times(table, (hour,))


def _with_periods(table: Table, position: int) -> Table:
    return replace(table, period_column=table.headings[position])


def _with_decimal_hours(table: Table, position: int) -> Table:
    def clock(cell: str) -> str:
        if not _DECIMAL_HOURS.fullmatch(cell):
            return cell
        return "{}:{:02}".format(*divmod(round(60 * float(cell.replace(",", "."))), 60))

    return _with_clock(table.with_cells(position, mapped(clock, table.cells(position))), position)


def _with_clock(table: Table, position: int) -> Table:
    heading, clocks = table.headings[position], mapped(_start, table.cells(position))
    if "25:00" in clocks and all(clock.endswith(":00") for clock in clocks):
        # These only number the hours, of which the long day has 25.
        numbers = [clock.removesuffix(":00") for clock in clocks]
        return replace(table.with_cells(position, numbers), period_column=heading)
    halves = [
        i
        for i, cells in enumerate(table.columns)
        if {c.upper() for c in cells[:SAMPLE_ROWS]} <= {"AM", "PM"}
    ]
    heading = f"{table.headings[0]} {heading}".removesuffix(" clock")
    parts = [0, position, *halves[:1]]
    return joined(
        table.with_cells(position, clocks), parts, heading, lambda *texts: " ".join(texts)
    )


def _is_clock(cell: str) -> bool:
    return bool(split_clock(cell)) and not (re.fullmatch(r"\d+\.\d+", cell) or is_stamp(cell))


def _start(cell: str) -> str:
    if (text := whole(cell)).isdecimal():
        return f"{text[:-2] or 0}:{text[-2:]:0>2}"
    return (split_clock(text) or (text, ""))[0]


def _numbers(table: Table, position: int) -> set[int]:
    texts = map(whole, set(table.cells(position)))
    return {int(text) for text in texts if text.isdecimal() and len(text) < 5}


def _with_minutes(table: Table, hour: int, minute: int) -> Table:
    """Hours from 1 to 24 are named by their end, unless 24:00 only closes the day."""
    hours, minutes = _numbers(table, hour), _numbers(table, minute)
    if minutes in ({0}, {60}):
        return replace(table.without([minute]), period_column=table.headings[hour])
    is_by_end = 24 in hours or names_end(table.headings[hour])
    first_hour = 1 if is_by_end and 0 not in hours else 0

    def stamp(day: str, hours: str, minutes: str) -> str:
        if not re.fullmatch(r"\d{1,4} \d{1,4}", f"{hours} {minutes}"):
            return f"{day} {hours}:{minutes}"
        total = 60 * (int(hours) - first_hour) + int(minutes)
        return f"{day} {total // 60}:{total % 60:02}"

    said = re.findall(r" in (?i:local|utc).*", table.headings[minute])
    return joined(table, [0, hour, minute], "".join([table.headings[0], *said]), stamp)


def _with_quarters(table: Table, hour: int, quarter: int) -> Table:
    """An hour and the interval within it, as one number for the day."""
    parts, first = _numbers(table, quarter), min(_numbers(table, hour) | {1})
    from_zero = 1 if 0 in parts else 0
    count = max(parts, default=0) + from_zero

    def period(hours: str, part: str) -> str:
        if count > max(STEPS_PER_HOUR) or not re.fullmatch(r"\d{1,4} \d{1,4}", f"{hours} {part}"):
            return part
        return str((int(hours) - first) * count + int(part) + from_zero)

    numbered = joined(table, [hour, quarter], "period", period)
    return replace(
        numbered.with_columns([1, 0, *range(2, len(numbered.headings))]), period_column="period"
    )


def _counts_within_days(table: Table, position: int) -> bool:
    """Whether a column counts up from 0 or 1 within the first of the dates."""
    pairs = zip(table.cells(0), table.cells(position), strict=True)
    first = list(dict.fromkeys(cell for day, cell in pairs if day == table.cells(0)[0]))
    numbers = [int(match[1]) for cell in first[:12] if (match := PERIOD_LABEL.fullmatch(cell))]
    return numbers in (list(range(12)), list(range(1, 13)))


def _periods_or_stamps(stamped: Table, numbered: Table, position: int) -> Table:
    """A table has both a column of stamps, and dates with numbered periods."""
    heading, period = stamped.headings[position], str(numbered.period_column)
    stamp, wall = split_stamp(stamped.cells(position)[0]), wall_seconds(stamped.sample(position))
    labels = numbered.sample(numbered.headings.index(period))
    numbers = np.array([m[1] if m else np.nan for m in map(PERIOD_LABEL.fullmatch, labels)], float)
    periods, step = len(set(zip(numbered.sample(0), labels, strict=True))), usual_step(wall)
    counted = [name for name in (numbered.headings[0], period) if name in stamped.headings]
    stamps_per_period, is_off_minute = len(np.unique(wall)) / periods, np.mean(wall % 60 > 0) > 0.5
    is_first = position < stamped.headings.index(counted[0])
    is_aside = is_publication(heading) or not (is_first or names_only_time(heading))
    if is_aside or is_off_minute or stamps_per_period < 0.9:
        return replace(numbered, time_notes=(choice_note(stamped, counted, position),))
    has_offset = bool(stamp and stamp.zone)
    is_marked = names_start(heading) or names_end(heading)
    if named_zone(heading) or (has_offset and is_marked) or stamps_per_period > 1.1:
        return stamped
    first = 0 if (numbers == 0).any() else 1
    lead = commonest(wall - wall_seconds(numbered.sample(0)) - step * (numbers - first))
    if has_offset:
        return replace(stamped, stamp="end") if lead == step and step else stamped
    if lead in (0, step):
        return numbered
    note = (
        f"times are taken from {listed([heading])}. Counted from midnight, {listed([period])} "
        f"is {lead / 3600:g} h off. Give {remedy(time_column=heading)} to confirm that, or "
        f"{remedy(time_column=counted)}"
    )
    return replace(stamped, time_notes=(note,))


def _with_zones(table: Table) -> Table:
    """A column may give each row's offset from UTC, or the name of its zone."""
    position = named(
        table, "zone", lambda cell: _OFFSET.fullmatch(cell) or re.fullmatch(r"[A-Z][\w/]+", cell)
    )
    if position is None:
        return table
    labels = tuple(sorted(set(table.cells(position))))
    if _OFFSET.fullmatch(labels[-1]):
        return replace(table, offset_column=table.headings[position])
    return replace(table, zone_labels=labels) if len(set(map(named_zone, labels))) == 1 else table
