"""Finding the column of dates, or making one from numbers."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.dates import LEAP_STAND_IN, TYPICAL_YEAR
from sizer.inputs.readers.spellings import is_stamp, month_number, split_compact
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_choice import (
    choice_note,
    has_times_of_day,
    is_publication,
    likeliest,
    names_end,
    stamp_positions,
)
from sizer.inputs.readers.time_parts import (
    DATE_AND_HOUR,
    YEAR,
    is_time,
    joined,
    mostly,
    named,
    whole,
)

_UNIX = re.compile(r"(?:/Date\()?([0-9]{9,10})(?:[0-9]{3})?(?:(?:[+-]\d{4})?\)/)?")
_UNIX_HEADING = re.compile(r"(?i)unix|epoch|time|date|zeit|start|begin|from|^(t|ts|dt|column 1)$")
_YEAR_AND_MONTH = re.compile(r"(19|2[01])\d\d[-/]?(0[1-9]|1[0-2])")
_SERIAL = re.compile(r"[2-7][0-9]{4}([.,][0-9]+)?")
_SERIAL_HEADING = re.compile("(?i)date|time|datum|zeit")


def with_date_column(table: Table) -> tuple[Table, int] | None:
    """The table with a column that has at least the date, and where that is.

    A column of dates alone goes before one of stamps, as a time of day may stand beside it.
    """
    if table.time_headings:
        return table, table.headings.index(table.time_headings[0])
    table = _with_stamps_spelt_out(table)
    stamped = stamp_positions(table)
    usable = [i for i in stamped if not is_publication(table.headings[i])]
    if not usable and (dated := _with_joined_date(table)):
        return dated, 0
    if not stamped:
        return None
    usable = usable or stamped
    days = [i for i in stamped if not has_times_of_day(table, i)]
    chosen = likeliest(table, [i for i in usable if i in days] or usable)
    # Stamps with times of day are compared later, once the dates have theirs.
    for other in days if set(usable) <= set(days) else ():
        if table.sample(other) != table.sample(chosen) and not names_end(table.headings[other]):
            note = choice_note(table, [table.headings[chosen]], other)
            table = replace(table, time_notes=(*table.time_notes, note))
    return table, chosen


def _with_stamps_spelt_out(table: Table) -> Table:
    """Only the first column that needs it: further ones are as likely to be values."""
    for position, heading in enumerate(table.headings):
        first, cells = list(filter(None, table.sample(position)[:3])), table.cells(position)
        if any(map(is_stamp, first)) and not is_publication(heading):
            return table
        if first and all(is_time(cell) and DATE_AND_HOUR.fullmatch(cell) for cell in first):
            parts = ((DATE_AND_HOUR.fullmatch(cell), cell) for cell in cells)
            dates, hours = zip(*(m.groups() if m else (cell, "") for m, cell in parts), strict=True)
            return table.without([position]).with_first("hour", hours).with_first("date", dates)
        if mostly(table, position, split_compact):
            return table.with_cells(position, mapped(lambda t: split_compact(whole(t)) or t, cells))
        if _is_unix(table, position):
            for other in (i for i in range(position, len(table.headings)) if _is_unix(table, i)):
                table = table.with_cells(other, mapped(from_unix, table.cells(other)))
            return table
    for position, heading in enumerate([] if stamp_positions(table) else table.headings):
        if _SERIAL_HEADING.search(heading) and mostly(table, position, _SERIAL.fullmatch):
            return table.with_cells(position, mapped(_from_serial, table.cells(position)))
    return table


def _is_unix(table: Table, position: int) -> bool:
    heading, cells = table.headings[position], table.cells(position)
    is_named = _UNIX_HEADING.search(heading) and cells[0] != cells[-1]
    return bool(is_named and mostly(table, position, _UNIX.fullmatch))


def from_unix(cell: str) -> str:
    """Seconds or milliseconds since 1970 as a stamp; any other text as it is."""
    match = _UNIX.fullmatch(whole(cell))
    return f"{np.datetime64(int(match[1]), 's')}Z" if match else cell


def _from_serial(cell: str) -> str:
    """A spreadsheet counts days from the end of 1899."""
    if not _SERIAL.fullmatch(cell):
        return cell
    return str(np.datetime64("1899-12-30T00:00") + round(1440 * float(cell.replace(",", "."))))


def _with_joined_date(table: Table) -> Table | None:
    """From columns of year, month and day. Without a year, it is a typical one."""
    year, day = named(table, "year", str.isdecimal), named(table, "day", str.isdecimal)
    month = named(table, "month", lambda cell: month_number(cell).isdecimal())
    is_numbered = table.headings[:1] == ["column 1"] and len(table.headings) > 4
    if is_numbered and month is None and mostly(table, 0, YEAR.fullmatch):
        year, month, day = 0, 1, 2
        table = replace(table, headings=[*table.headings[:3], "period", *table.headings[4:]])
    months = (i for i in range(len(table.headings)) if mostly(table, i, _YEAR_AND_MONTH.fullmatch))
    if year is None and day is not None and (both := next(months, None)) is not None:
        return joined(table, [both, day], "date", lambda ym, d: f"{ym[:4]}-{ym[-2:]}-{d}")
    date: Callable[..., str]
    if month is not None and day is not None:
        table = table.with_cells(month, mapped(month_number, table.cells(month)))
        positions, date = [month, day], "{}-{}-{}".format
    elif (day := named(table, "day_of_year", str.isdecimal)) is not None:
        positions, date = [day], _nth_day
    else:
        return None
    if year is not None:
        return joined(table, [year, *positions], "date", date)
    days = set(zip(*(mapped(whole, table.cells(position)) for position in positions), strict=True))
    is_leap = not days.isdisjoint({("366",), ("2", "29"), ("02", "29")})
    date = partial(date, str(LEAP_STAND_IN if is_leap else TYPICAL_YEAR))
    return replace(joined(table, positions, "date", date), is_typical=True)


def _nth_day(year: str, day: str) -> str:
    if not re.fullmatch(r"\d{4} \d{1,3}", f"{year} {day}", re.ASCII):
        return f"{year} {day}"
    return str(np.datetime64(f"{year}-01-01") + int(day) - 1)
