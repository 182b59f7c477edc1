"""A curve with a column for each year, over rows that have no year of their own."""

import calendar
import re
from dataclasses import replace

import numpy as np

from sizer.inputs.readers.cells import looks_numeric
from sizer.inputs.readers.dates import LEAP_STAND_IN, TYPICAL_YEAR
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_parts import YEAR, whole

_ONLY_YEAR = re.compile(rf"(?i)(?:c?y|year)? ?{YEAR.pattern}(?:\.0)?(?: ?[\[(](?!column).*)?")
_ANY_YEAR = re.compile(rf"(?<!\d){YEAR.pattern}(?!\d)")
_LEAP_DAY = re.compile(r"\d{4}-0?2-29")


def is_row_of_years(cells: list[str], below: list[str]) -> bool:
    """Whether a row is years that rise, beside headings that stand over numbers."""
    numbers = [whole(cell) for cell in cells if looks_numeric(cell)]
    if (
        len(numbers) < 2
        or not all(map(YEAR.fullmatch, numbers))
        or min(np.diff(list(map(int, numbers)))) < 0
    ):
        return False
    pairs = zip(cells, below, strict=False)
    return any(not re.search(r"\d", cell) and re.search(r"\d", under) for cell, under in pairs)


def by_year(table: Table) -> list[Table]:
    """All years as the column `value`, then each alone. Any other table as it is."""
    stand_ins = f"{TYPICAL_YEAR}-", f"{LEAP_STAND_IN}-"
    years = _years(table.headings)
    if not (years and table.is_typical and table.first_cells[0].startswith(stand_ins)):
        return [table]
    tables = [_one_year(table, position, year, list(years)) for position, year in years.items()]
    # Years that come once for each scenario make no one series.
    if not 1 < len(years) == len(set(years.values())):
        return tables
    first, unit = tables[0], table.unit(next(iter(years)))
    columns = zip(*(one.columns for one in tables), strict=True)
    whole_curve = replace(
        first,
        headings=[*first.headings[:-1], "value"],
        columns=[[cell for part in parts for cell in part] for parts in columns],
        lines=[line for one in tables for line in one.lines],
        default_column="value",
        units={"value": unit} if unit else {},
    )
    return [whole_curve, *tables]


def _years(headings: list[str]) -> dict[int, int]:
    """By position. Beside other words, a year counts only if another heading has another."""
    found = {i: int(year[0]) for i, name in enumerate(headings) if (year := _ANY_YEAR.search(name))}
    if len(set(found.values())) > 1:
        return found
    return {i: year for i, year in found.items() if _ONLY_YEAR.fullmatch(headings[i])}


def _one_year(table: Table, position: int, year: int, all_positions: list[int]) -> Table:
    stamps, values = table.cells(0), table.cells(position)
    common = [row for row, stamp in enumerate(stamps) if not _LEAP_DAY.match(stamp)]
    if len(common) < len(stamps) and not any(values[len(common) :]):
        # A year of 365 days ends early in a column made for 366.
        rows, values = common, values[: len(common)]
    else:
        rows = list(range(len(stamps))) if calendar.isleap(year) else common
        values = [values[row] for row in rows]
    rest = replace(table.without([0, *all_positions]), is_typical=False).with_rows(rows)
    dated = rest.with_first(table.headings[0], [f"{year}{stamps[row][4:]}" for row in rows])
    return dated.with_last(table.headings[position], values)
