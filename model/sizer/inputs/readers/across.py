"""Tables whose hours, days or years run across the top, turned into a row for each step."""

import calendar
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sizer.errors import InputError
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import FEWEST_STEPS, looks_numeric
from sizer.inputs.readers.date_columns import with_date_column
from sizer.inputs.readers.dates import (
    LEAP_STAND_IN,
    TYPICAL_YEAR,
    date_order_of,
    possible_date_orders,
)
from sizer.inputs.readers.description import Description
from sizer.inputs.readers.table import SECTION, UNIT_WORDS, Table
from sizer.inputs.readers.time_parts import PERIOD_LABEL
from sizer.inputs.readers.title_dates import title_date, with_section_dates
from sizer.inputs.readers.units import heading_unit

_QUARTER = re.compile(r"(?i)H(\d\d?)Q([1-4])")
_YEAR = re.compile(r"(?i)(?:c?y|year)? ?((?:19|2[01])\d\d)(?:\.0)?(?: ?[\[(](?!column).*)?")
_DAY_AND_MONTH = re.compile(rf"(?:{spellings.WEEKDAY})?(\d\d?([-/.]))(\d\d?|[^\W\d]{{3}})\.?")
_LEAP_DAY = re.compile(r"\d{4}-0?2-29")


def in_long_form(table: Table, description: Description) -> Table | None:
    """With the column `value`; or a column for each row, if all are of one day. None for others."""
    labels = steps_across(table.headings)
    # Turbines and meters are numbered too, but then the rows have their own times of day.
    if labels and not _has_times_of_day(table, labels):
        return _from_steps(table, labels, description)
    if days := _days_across(table, description):
        others = table.without(days)
        rows = [(i, row) for i in days for row, cell in enumerate(table.cells(i)) if cell]
        long = others.with_rows([row for _, row in rows]).with_first(
            "date", [days[i] for i, _ in rows]
        )
        return _with_values(long, table, rows)
    return None


def steps_across(headings: list[str]) -> dict[int, str]:
    """By position: the time of day or the number that each of a run of headings stands for."""
    if len(headings) < FEWEST_STEPS:
        return {}
    bare = {
        i: re.sub(r"(?i)\s*[\[(].*|\s*[km]wh?$|^[km]wh?[ _]", "", h[:100])
        for i, h in enumerate(headings)
    }
    clocks = {i: clock[0] for i, name in bare.items() if (clock := spellings.split_clock(name))}
    # 12.30 is more often a value.
    if sum(":" in clock for clock in clocks.values()) >= FEWEST_STEPS or _is_even(clocks):
        return clocks
    labels, numbers = {}, []
    for position, name in bare.items():
        if quarter := _QUARTER.fullmatch(name):
            name = str(4 * int(quarter[1]) + int(quarter[2]) - 4)
        if (match := PERIOD_LABEL.fullmatch(name)) and not name.startswith("column "):
            labels[position] = name[match.start(1) :]
            numbers.append(int(match[1]))
    distinct = sorted(set(numbers))
    is_a_day = any(abs(len(distinct) - 24 * n) <= n for n in (1, 2, 4, 6, 12))
    is_in_order = sum(np.diff(numbers) == 1) >= FEWEST_STEPS - 1
    return labels if is_a_day and is_in_order and distinct[-1] - len(distinct) in (-1, 0) else {}


def _is_even(clocks: dict[int, str]) -> bool:
    seconds = [spellings.clock_seconds(clock) or 0 for clock in clocks.values()]
    steps = Counter(np.diff(seconds).tolist())
    return any(steps[60 * minutes] >= FEWEST_STEPS - 1 for minutes in (5, 10, 15, 30, 60))


def _has_times_of_day(table: Table, labels: dict[int, str]) -> bool:
    times = [
        {re.sub(r".*?(\d\d?:\d\d)|.*", r"\1", cell, count=1) for cell in cells[:2]}
        for cells in table.columns[: min(labels)]
    ]
    is_hour = any(
        re.fullmatch("(?i)hour|hr|period", name) for name in table.headings[1 : min(labels)]
    )
    return is_hour or any(len(clocks) > 1 for clocks in times)


def _from_steps(table: Table, labels: dict[int, str], description: Description) -> Table:
    is_clock = bool(spellings.split_clock(next(iter(labels.values()))))
    step, others = "time" if is_clock else "period", table.without(labels)
    found = with_date_column(others)
    dated = found[0] if found else with_section_dates(others)
    if dated is None:
        return _transposed(table, labels, step, description)
    # Columns for the repeated autumn hour are empty on every other day.
    counts = Counter(labels.values())
    spare = {i for i, label in labels.items() if counts[label] > 1 or not label[-1].isdigit()}
    rows = list[tuple[int, int]]()
    for row in range(len(table.lines)):
        filled = {i for i in labels if table.columns[i][row]}
        last = max(labels) + 1 if is_clock else max(filled, default=-1)
        rows += [(i, row) for i in labels if i in filled or (i not in spare and i < last)]
    date = found[1] if found else 0
    long = dated.with_rows([row for _, row in rows])
    dates, rest = long.cells(date), long.without([date])
    long = rest.with_first(step, [labels[i] for i, _ in rows]).with_first(
        long.headings[date], dates
    )
    return _with_values(long, table, rows)


def _with_values(long: Table, wide: Table, rows: list[tuple[int, int]]) -> Table:
    """With the cell at each of these positions and rows."""
    if not rows:
        raise wide.error(0, "has no values under its times.")
    heading = wide.headings[rows[-1][0]]
    titles = [] if SECTION in wide.headings else wide.header.split("\n")
    unit = wide.units.get(heading) or next(
        filter(None, map(heading_unit, (heading, *titles))), None
    )
    beside = next((name for name in long.headings if re.fullmatch(UNIT_WORDS, name)), None)
    return replace(
        long.with_last("value", [wide.columns[i][row] for i, row in rows]),
        default_column="value",
        units={"value": unit} if unit and not beside else {},
        unit_column=beside,
    )


def _transposed(table: Table, labels: dict[int, str], step: str, description: Description) -> Table:
    date, notes = title_date(table, description)
    others = table.without(labels)
    order = sorted(range(len(others.headings)), key=lambda i: others.headings[i] != SECTION)
    texts = [[others.columns[i][row] for i in order] for row in range(len(table.lines))]
    names = [" ".join(filter(None, parts)) for parts in texts]
    names = [
        name if name and names.count(name) == 1 else f"{name} (line {line})".strip()
        for name, line in zip(names, table.lines, strict=True)
    ]
    steps = [position for position in labels if any(table.cells(position))]
    if not steps:
        raise table.error(0, "has no values under its times.")
    series: list[Sequence[str]] = list(zip(*(table.cells(i) for i in steps), strict=True))
    return replace(
        table.noting(*notes),
        headings=["date", step, *names],
        columns=[[date] * len(steps), [labels[i] for i in steps], *series],
        lines=[table.lines[0]] * len(steps),
        aliases=dict(zip(names, map(tuple, texts), strict=True)),
    )


def _days_across(table: Table, description: Description) -> dict[int, str]:
    """By position: the date that a heading is, where the rows have none."""
    stamps = {i: spellings.split_stamp(name) for i, name in enumerate(table.headings) if i}
    days = {i: s.date for i, s in stamps.items() if s and not spellings.clock_seconds(s.clock)}
    yearless = {i: _DAY_AND_MONTH.fullmatch(name) for i, name in enumerate(table.headings) if i}
    short = {i: f"{day[1]}{day[3]}{day[2]}" for i, day in yearless.items() if day}
    if not (days or len(short) > 1) or with_date_column(table.without([*days, *short])):
        return {}
    if days:
        return days
    anchor = _anchor_day(table, description)
    years = [int(spellings.iso_date(anchor)[:4]) + later for later in (0, -1, 1)]
    # 2000 has every day, and a week over the new year still reads only one way.
    order = description.date_order or date_order_of(table, [f"{day}2000" for day in short.values()])
    for position, day in short.items():
        numbers = filter(None, (spellings.day_number(f"{day}{year}", order) for year in years))
        nearest = min(numbers, key=lambda number: abs(number - anchor), default=None)
        days[position] = day if nearest is None else spellings.iso_date(nearest)
    return days


def _anchor_day(table: Table, description: Description) -> int:
    """A day near those across the top, which gives them their year."""
    years = set(re.findall(r"\b(?:19|2[01])\d\d\b", table.header))
    if dates := [description.date] if description.date else spellings.dates_in(table.header)[:1]:
        return spellings.day_number(dates[0], possible_date_orders(dates)[0]) or 0
    if len(years) == 1:
        return spellings.day_number(f"{years.pop()}-07-02", "ymd") or 0
    raise InputError(f"{table.path}: its days have no year. Give the first one as `date`.")


def is_row_of_years(cells: list[str], below: list[str]) -> bool:
    """Whether a row is years that rise, beside headings that stand over numbers."""
    years = [int(year[1]) for year in map(_YEAR.fullmatch, filter(looks_numeric, cells)) if year]
    if len(years) < 2 or len(years) < sum(map(looks_numeric, cells)) or min(np.diff(years)) < 0:
        return False
    pairs = zip(cells, below, strict=False)
    return any(not re.search(r"\d", cell) and re.search(r"\d", under) for cell, under in pairs)


def by_year(table: Table) -> list[Table]:
    """If its rows have no year and its headings are years: all years in one, then each alone."""
    years = {i: int(m[1]) for i, name in enumerate(table.headings) if (m := _YEAR.fullmatch(name))}
    is_yearless = table.is_typical and table.first_cells[0].startswith(
        (f"{TYPICAL_YEAR}-", f"{LEAP_STAND_IN}-")
    )
    if not (years and is_yearless):
        return [table]
    stamps, others = table.cells(0), replace(table.without([0, *years]), is_typical=False)
    every = list(range(len(stamps)))
    common = [row for row in every if not _LEAP_DAY.match(stamps[row])]
    tables = []
    for position, year in years.items():
        values, rows = table.cells(position), every if calendar.isleap(year) else common
        if len(common) < len(every) and not any(values[len(common) :]):
            # A year of 365 days ends early in a column made for 366.
            rows, values = common, values[: len(common)]
        else:
            values = [values[row] for row in rows]
        one = others.with_rows(rows).with_last(table.headings[position], values)
        tables.append(one.with_first(table.headings[0], [f"{year}{stamps[r][4:]}" for r in rows]))
    if len(set(years.values())) < len(years) or len(years) == 1:
        return [
            replace(one, default_column=one.headings[-1] if len(years) == 1 else None)
            for one in tables
        ]
    unit = table.unit(next(iter(years)))
    whole = replace(
        tables[0],
        headings=[*tables[0].headings[:-1], "value"],
        columns=[
            [cell for one in tables for cell in one.columns[i]]
            for i in range(len(tables[0].columns))
        ],
        lines=[line for one in tables for line in one.lines],
        default_column="value",
        units={"value": unit} if unit else {},
    )
    return [whole, *tables]
