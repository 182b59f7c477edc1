"""A table by year, as yearly outlooks and vendors' offers come: years down or across."""

import hashlib
import re
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

from sizer.errors import InputError, excerpt
from sizer.files import read_bytes, require_allowed
from sizer.inputs.readers.cells import MAX_TABLE_MB, Row
from sizer.inputs.readers.description import listed
from sizer.inputs.readers.document import open_document
from sizer.inputs.readers.units import mentioned_currency
from sizer.site.year_tables import YearFile

_MOST_ROWS, _MOST_COLUMNS, _HEADING_ROWS = 2000, 300, 3
_ONE = r"(?:19|20|21)\d\d|\d\d?"
# Such as 2030, CY2030, 2030e, 2030*, Year 3, 3-20, 4+ or a year's first or last day.
_YEAR = re.compile(
    rf"(?i)(?:c?y|cal|years?)?[ -]?(?P<first>{_ONE})"
    rf"(?:\.0|-(?:01-01|12-31)(?: 00:00(?::00)?)?| ?(?:-|\u2013|to) ?(?P<last>{_ONE}))?"
    r" ?(?:[ef+]|\*+|onwards?)?"
)
_NAMES_YEARS = re.compile(r"(?i)year|jahr|\bår|année|año|anno|jaar|vuosi|\brok")
_PER_YEAR = re.compile(r"(?i)/|\b(per|a|each)\b|yearly")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class YearColumn(NamedTuple):
    """The values as the file gives them, but for per cent, which are fractions."""

    values: dict[int, float]
    heading: str
    titles: str
    """The text of the rows above its first value."""
    currencies: set[str]
    """All that the sheet names, in any cell."""
    empty_years: list[int]
    sha256: str


class _Cell(NamedTuple):
    text: str
    line: int


class _Line(NamedTuple):
    """A column or a row of values, with the cells that stand before them."""

    labels: list[str]
    cells: dict[int, _Cell]

    @property
    def heading(self) -> str:
        return " ".join(self.labels)


def read_year_column(folder: Path, spec: YearFile) -> YearColumn:
    """The one column or row that `spec` names."""
    path = folder / spec.file.replace("\\", "/")
    require_allowed(path)
    content = read_bytes(path, MAX_TABLE_MB)
    document = open_document(path, content, hashlib.sha256(content).hexdigest(), spec.sheet)
    rows = document.rows
    if len(rows) > _MOST_ROWS or any(len(row.cells) > _MOST_COLUMNS for row in rows):
        raise InputError(
            f"{path}: is past the {_MOST_ROWS:,} rows and {_MOST_COLUMNS} columns of a table by "
            "year. Name the `sheet` that has one value for each year."
        )
    line = _chosen(list(_lines(rows, path)), path, spec.column)
    decimal = "," if document.separator == ";" else "."
    # A sheet holds 97 % as 0.97, whatever its heading says.
    is_large = any(re.match(r"[1-9]\d|[2-9]", cell.text) for cell in line.cells.values())
    is_in_per_cent = "%" in line.heading and is_large and spec.scale == 1
    values = {
        year: _number(cell, path, line.heading, decimal, is_in_per_cent)
        for year, cell in line.cells.items()
        if cell.text
    }
    above = (row for row in rows if row.line < min(cell.line for cell in line.cells.values()))
    titles = " ".join(row.filled[0] for row in above if len(row.filled) == 1)
    empty = [year for year in line.cells if year not in values]
    named = {code for row in rows for cell in row.filled if (code := mentioned_currency(cell))}
    return YearColumn(values, line.heading, titles, named, empty, document.sha256)


def _lines(rows: list[Row], path: Path) -> Iterator[_Line]:
    width = max((len(row.cells) for row in rows), default=0)
    grid = [[_Cell(row.at(place).strip(), row.line) for place in range(width)] for row in rows]
    yield from _beside_years(grid, path)
    yield from _beside_years([list(column) for column in zip(*grid, strict=True)], path)


def _beside_years(grid: list[list[_Cell]], path: Path) -> Iterator[_Line]:
    """The rows below each run of years, as far as the next such run."""
    places: dict[int, int] = {}
    after: _Cell | None = None
    for row in grid:
        found, is_named = _run_of_years(row)
        # Fees of 2000 and 2010 are no years, unless they begin where the run above does.
        if found and (is_named or not places or min(found) in places):
            places, end = found, max(found.values()) + 1
            after = row[end] if end < len(row) else None
        elif places and any(re.search(r"\d", row[place].text) for place in places.values()):
            if after and re.match(r"\D{0,5}\d", after.text) and _NUMBER.fullmatch(row[end].text):
                raise InputError(
                    f"{path}: line {after.line}: {excerpt(after.text)} follows the years, and is "
                    "not read as one. Write it like 2030, 3-20 or 4+, or move it away."
                )
            before = [cell.text for cell in row[: min(places.values())] if cell.text]
            yield _Line(before[-_HEADING_ROWS:], {year: row[at] for year, at in places.items()})


def _run_of_years(row: list[_Cell]) -> tuple[dict[int, int], bool]:
    """The place of each year, and whether a word says that they are years.

    A span gives its first and its last. Plain numbers count as years only from 2000 on.
    """
    matches = [_YEAR.fullmatch(cell.text) for cell in row]
    first = next((place for place, match in enumerate(matches) if match), len(row))
    run = [match for match in takewhile(bool, matches[first:]) if match]
    spans = [(int(match["first"]), int(match["last"] or match["first"])) for match in run]
    steps = [later[0] - span[1] for span, later in pairwise(spans)]
    if not steps or not all(0 < step <= 10 for step in steps) or any(a > b for a, b in spans):
        return {}, False
    label = next((cell.text for cell in reversed(row[:first]) if cell.text), "")
    is_named = bool(_NAMES_YEARS.search(label) and not _PER_YEAR.search(label))
    is_named |= run[0][0][0].isalpha()
    places = {year: place for place, span in enumerate(spans, first) for year in span}
    return places if is_named or spans[0][0] >= 2000 else {}, is_named


def _chosen(lines: list[_Line], path: Path, wanted: str | None) -> _Line:
    if not lines:
        raise InputError(
            f"{path}: has no table by year. It needs rising years, such as 2028, 2029, down a "
            "column or along a row. Head operating years with `Year`."
        )
    found = lines
    if wanted:
        name = wanted.casefold()
        whole = [line for line in lines if name in map(str.casefold, (line.heading, *line.labels))]
        found = whole or [line for line in lines if name in line.heading.casefold()]
    if len(found) == 1:
        return found[0]
    headings = [line.heading for line in found or lines]
    if len(found) > len(set(headings)) == 1:
        raise InputError(f"{path}: has {excerpt(headings[0])} {len(found)} times. Rename them.")
    problem = "has" if found else f"has no {excerpt(wanted)} by year, but"
    raise InputError(
        f"{path}: {problem} {listed(headings, 30)}. Pick one with `column`.",
        choices=({"column": heading} for heading in headings),
    )


def _number(cell: _Cell, path: Path, heading: str, decimal: str, is_in_per_cent: bool) -> float:
    digits = re.sub(r"[\s']", "", cell.text).removesuffix("%").replace("\u2212", "-")
    # In 1,250 or 1.250 the mark could be either, unless it is the file's own for decimals.
    is_open = _GROUPED.fullmatch(digits) and decimal not in digits
    plain = digits.replace(",", ".")
    if is_open or not _NUMBER.fullmatch(plain):
        raise InputError(
            f"{path}: line {cell.line}: {excerpt(cell.text)} of {excerpt(heading)} is not a plain "
            "number. Write it with no unit and no mark for thousands; 0 for none."
        )
    return float(plain) / (100 if is_in_per_cent or cell.text.endswith("%") else 1)
