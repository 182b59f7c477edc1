"""Where a file mentions a unit without stating it as that of a column."""

import re
from typing import NamedTuple

from sizer.inputs.readers.description import listed
from sizer.inputs.readers.table import SECTION, Table
from sizer.inputs.readers.units import mentioned_unit

# What a bracket in a heading holds besides units: a statistic, a place in the table, an index.
_NO_UNIT = re.compile(r"(?i)avg|mean|average|sum|min|max|std|(column|line|table) \d+|[a-z]|-")


class Hint(NamedTuple):
    """A likely unit."""

    unit: str
    place: str
    """Where it stands, for a message."""


def unit_hint(table: Table, position: int) -> Hint | None:
    """From the column's heading, from a label that all rows have, or from the title."""
    if unit := mentioned_unit(table.headings[position]):
        return Hint(unit, "its heading")
    for heading, cells in zip(table.headings, table.columns, strict=True):
        if (unit := mentioned_unit(cells[0])) and cells.count(cells[0]) == len(cells):
            return Hint(unit, f"the column {listed([heading])}")
    titles = [] if SECTION in table.headings else table.header.split("\n")
    units = set(filter(None, map(mentioned_unit, titles)))
    return Hint(units.pop(), "the title") if len(units) == 1 else None


def unknown_unit_notes(heading: str) -> list[str]:
    """For a heading with no known unit, and something in brackets that may be one."""
    found = [
        text
        for text in re.findall(r"[\[(]([^\[\]()]+)[\])]", heading)
        if not _NO_UNIT.fullmatch(text)
    ]
    return [
        f"{listed(found[-1:])} in the heading is not a unit that is known, so the values are taken "
        "as they stand. Give their `unit`"
    ][: len(found)]
