"""A column of text as numbers, whichever marks it uses for decimals and thousands."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import filterfalse, islice

import numpy as np

from sizer.arrays import Floats
from sizer.errors import excerpt
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.description import remedy
from sizer.inputs.readers.table import SECTION, Table
from sizer.inputs.readers.time_choice import stamp_positions
from sizer.inputs.readers.units import parse_unit

_MISSING = {
    "",
    "-",
    "--",
    "n/e",
    "n/a",
    "na",
    "nan",
    "null",
    "none",
    "#n/a",
    "mm",
    "n.a.",
    "n.v.",
    "#nv",
    "nd",
}
_SPACES = "'\N{RIGHT SINGLE QUOTATION MARK} \xa0\u202f\u2009"
_NUMBER = {
    mark: re.compile(
        rf"[-+\u2212]?(\d+|[1-9]\d{{0,2}}([{other}{_SPACES}]\d{{3}})+|(?=[{mark}]\d))"
        rf"([{mark}]\d*)?([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_ADORNED = re.compile(
    r"(?P<open>\()?(?P<minus>-)?(?P<before>[$€£])? ?(?P<digits>-?\d[\d.,]{0,30})(?P<late>-)?"
    r" ?(?P<after>[^\s\d().,:-][^\s()]{0,9})?(?(open)\))"
)
_SAMPLE_ROWS = 500


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has a usual mark for no value."""
    return cell.lower() in _MISSING


def is_numeric(table: Table, position: int) -> bool:
    """Whether a column holds numbers, as against text or nothing."""
    filled = list(islice(filterfalse(is_blank, table.cells(position)), _SAMPLE_ROWS))
    return (
        sum(any(form.fullmatch(c) for form in _NUMBER.values()) for c in filled) > len(filled) / 2
    )


def value_headings(table: Table) -> list[str]:
    """The columns that hold numbers."""
    labels = (*table.default_where, table.period_column, table.repeat_column, SECTION)
    times = stamp_positions(table) or [0]
    named = [(i, n) for i, n in enumerate(table.headings) if i not in times and n not in labels]
    numeric = [name for position, name in named if len(named) == 1 or is_numeric(table, position)]
    # Row numbers that pandas wrote are no series.
    return [name for name in numeric if name != "column 1" or len(numeric) == 1]


def with_plain_numbers(table: Table) -> Table:
    """Without a unit that all of a column's cells carry, and with (5) and 5- as -5."""
    for position, heading in enumerate(table.headings):
        top = [_ADORNED.fullmatch(cell) for cell in table.sample(position) if not is_blank(cell)]
        units = {match["before"] or match["after"] or "" for match in top if match}
        unit = min(units, default="")
        if not all(top) or len(units) != 1 or (unit and not parse_unit(unit)):
            continue
        is_signed = re.search(r"\d[)-]\n", "\n".join([*table.cells(position), ""]))
        if unit or is_signed:
            table = table.with_cells(position, mapped(partial(_plain, unit), table.cells(position)))
        if unit and not table.unit(position):
            table = replace(table, units={**table.units, heading: unit})
    return table


def _plain(unit: str, cell: str) -> str:
    match = _ADORNED.fullmatch(cell)
    if not match or (match["before"] or match["after"] or "") != unit:
        return cell
    is_negative = match["open"] or match["minus"] or match["late"]
    return f"-{match['digits']}" if is_negative else match["digits"]


def read_numbers(
    table: Table, position: int, decimal: str | None, codes: Collection[float | str] = ()
) -> Floats:
    """NaN where a cell is blank or one of the `codes`; anything else must be a number."""
    cells = table.cells(position)
    distinct = [cell for cell in dict.fromkeys(cells) if not is_blank(cell) and cell not in codes]
    mark = decimal or _decimal_mark(table, position, distinct)
    plain = str.maketrans(f"{mark}\u2212", ".-", _SPACES + ",.".replace(mark, ""))
    values, missing = {}, {*map(float, table.missing), *codes}
    for cell in distinct:
        value = float(cell.translate(plain)) if _NUMBER[mark].fullmatch(cell) else np.inf
        if abs(value) == np.inf:
            code = f" or, if it stands for no value, give {remedy(missing=[*codes, cell[:60]])}"
            raise table.error(
                cells.index(cell),
                f"{excerpt(cell)} in column {excerpt(table.headings[position])} is not a number. "
                f"Write it with the decimal mark '{mark}' and no unit"
                f"{'' if _ADORNED.fullmatch(cell) else code}.",
            )
        values[cell] = np.nan if value in missing else value
    return np.array([values.get(cell, np.nan) for cell in cells])


def _decimal_mark(table: Table, position: int, distinct: list[str]) -> str:
    marked = [cell for cell in distinct if "," in cell or "." in cell]
    if not marked:
        return "."
    neighbours = [
        cell for cells in table.columns for cell in cells[:_SAMPLE_ROWS] if len(cell) < 40
    ]
    for cells in (marked[:_SAMPLE_ROWS], marked, neighbours):
        if mark := _evident_mark(cells):
            return mark
    if table.decimal:
        return table.decimal
    if table.separator == "," and not any("," in cell for cell in marked):
        return "."
    raise table.error(
        table.cells(position).index(marked[0]),
        f"the mark in {excerpt(marked[0])}, column {excerpt(table.headings[position])}, could mark "
        "decimals or thousands. Set `decimal` to '.' or ','.",
        [{"decimal": mark} for mark in ".,"],
    )


def _evident_mark(cells: list[str]) -> str | None:
    """The mark under which more cells are numbers; `1,234` is one under both."""
    point, comma = (sum(map(bool, map(_NUMBER[mark].fullmatch, cells))) for mark in ".,")
    return "." if point > comma else "," if comma > point else None
