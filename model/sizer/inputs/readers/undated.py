"""Stamps for rows that have no dates of their own: only a time of day, or a number."""

import calendar
import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from sizer.errors import InputError
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import looks_numeric
from sizer.inputs.readers.dates import LEAP_STAND_IN, TYPICAL_YEAR, date_order_of, wall_seconds
from sizer.inputs.readers.description import Description
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_columns import with_one_time_column, with_time_of_day
from sizer.inputs.readers.time_parts import (
    PERIOD_LABEL,
    STEPS_PER_HOUR,
    YEAR,
    named,
    names_hours,
    whole,
)
from sizer.inputs.readers.title_dates import title_date, with_section_dates

_SHORTEST_MINUTES = 5


def with_any_time(table: Table, description: Description) -> Table | None:
    """With stamps, or with dates and a `period_column`. None if its rows have no time at all."""
    if timed := with_one_time_column(table) or _counted(table, description):
        return timed
    if dated := with_section_dates(table):
        return with_time_of_day(dated, 0)
    return _on_title_date(table, description)


def _on_title_date(table: Table, description: Description) -> Table | None:
    """Rows of one day, or of several if their times start again and nothing else changes."""
    placeholder = f"{TYPICAL_YEAR}-01-01"
    timed = with_time_of_day(table.with_first("date", [placeholder] * len(table.lines)), 0)
    if timed is None:
        return None
    date, notes = title_date(table, description)
    first = spellings.day_number(date, description.date_order or date_order_of(table, [date]))
    later = _days_later(timed)
    if later[-1]:
        notes.append(f"its times start again {later[-1]} times, each taken for the next day")
    if _has_unsaid_step(timed) and not (description.step_minutes or later[-1]):
        notes.append(
            "its numbered rows are taken to fill one day; `step_minutes` sets their length"
        )
    if first is None:
        raise InputError(f"{table.path}: {date} is no date. Check `date` and `date_order`.")
    days = {n: spellings.iso_date(first + n) for n in set(later)}
    cells = [
        days[n] + cell[len(placeholder) :] for n, cell in zip(later, timed.cells(0), strict=True)
    ]
    return timed.with_cells(0, cells).noting(*notes)


def _has_unsaid_step(table: Table) -> bool:
    """Whether its periods are more than hours, with no word on how long they are."""
    if not table.period_column or _minutes_named(table.period_column):
        return False
    return len(set(table.cells(table.headings.index(table.period_column)))) > 25


def _days_later(table: Table) -> list[int]:
    """By row. Where a label changes too, the rows are other series of the same day."""
    if table.period_column:
        labels = map(PERIOD_LABEL.fullmatch, table.cells(table.headings.index(table.period_column)))
        times = np.array([label[1] if label else np.nan for label in labels], float)
    else:
        times = wall_seconds(table.cells(0))
    # The hour that comes twice in the autumn is a smaller step back.
    span = np.nanmax(times, initial=0) - np.nanmin(times, initial=np.inf)
    restarts = np.diff(times) < -span / 2
    rows = np.flatnonzero(restarts).tolist()
    for heading, cells in zip(table.headings[1:], table.columns[1:], strict=True):
        is_label = cells[0] and not looks_numeric(cells[0]) and heading != table.period_column
        if is_label and any(cells[row] != cells[row + 1] for row in rows):
            return [0] * len(times)
    return [0, *np.cumsum(restarts).tolist()]


def _counted(table: Table, description: Description) -> Table | None:
    """Rows that are only numbered, as load and yield tools and financial models write them."""
    year, counter, count = named(table, "year", YEAR.fullmatch), None, len(table.lines)
    minutes = description.step_minutes
    if len(table.headings) > 1 or description.time_columns:
        if (counter := _counter_past_a_day(table, minutes)) is None:
            return None
        minutes = minutes or _minutes_named(table.headings[counter])
    if year is not None:
        runs = [(cell, len(list(rows))) for cell, rows in groupby(map(whole, table.cells(year)))]
        years = [_year_of_stamps(int(cell), steps) for cell, steps in runs if YEAR.fullmatch(cell)]
        stamps = [stamp for one in years for stamp in one]
        note = "its numbered rows are read as each year's steps from 1 January 00:00"
    elif description.date:
        minutes = minutes or 60 // (_steps_per_hour(count) or 1)
        instants = np.datetime64(f"{description.date}T00:00") + minutes * np.arange(count)
        stamps = instants.astype(str).tolist()
        note = f"its {count} rows have no dates, and are read as steps of {minutes} min"
        note += "; `step_minutes` sets that"
    else:
        stamps = _year_of_stamps(LEAP_STAND_IN if count % 8760 else TYPICAL_YEAR, count)
        table = replace(table, is_typical=True)
        note = f"its {count} rows have no dates, and are read as a year from 1 January 00:00"
    if len(stamps) != count:
        return None
    given = description.step_minutes
    if given and count > 1 and np.diff(wall_seconds(stamps[:2]))[0] != 60 * given:
        raise InputError(f"{table.path}: {count} steps of {given} min make no year. Give `date`.")
    rest = table.without([position for position in (year, counter) if position is not None])
    return replace(rest.with_first("time", stamps), is_counted=True).noting(note)


def _minutes_named(heading: str) -> int | None:
    for words, minutes in (("quarter|viertel", 15), ("half", 30)):
        if re.search(words, heading, re.IGNORECASE):
            return minutes
    return 60 if names_hours(heading) else None


def _counter_past_a_day(table: Table, minutes: int | None) -> int | None:
    """A column that numbers the rows from 0 or 1, further than the steps of a day go."""
    for position, (heading, cells) in enumerate(zip(table.headings, table.columns, strict=True)):
        most = 25 * 60 // (minutes or _minutes_named(heading) or _SHORTEST_MINUTES)
        if "".join(map(whole, cells[:3])) in ("012", "123") and len(set(cells)) > most:
            return position
    return None


def _steps_per_hour(count: int) -> int | None:
    """If so many steps make a year."""
    return next((n for n in STEPS_PER_HOUR if count in (8760 * n, 8784 * n)), None)


def _year_of_stamps(year: int, count: int) -> list[str]:
    """Empty if so many steps do not make that year. 365 days in a leap year lack 29 February."""
    per_hour = _steps_per_hour(count)
    if per_hour is None or (count % 8760 and not calendar.isleap(year)):
        return []
    start, end = (np.datetime64(f"{number}-01-01T00:00") for number in (year, year + 1))
    stamps: list[str] = np.arange(start, end, 60 // per_hour).astype(str).tolist()
    return stamps if len(stamps) == count else [s for s in stamps if s[5:10] != "02-29"]
