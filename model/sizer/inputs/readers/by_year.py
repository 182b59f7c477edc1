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
from sizer.inputs.readers.numbers import is_blank
from sizer.site.year_tables import YearFile

_MOST_ROWS, _MOST_COLUMNS, _HEADING_ROWS = 2000, 300, 3
_YEAR = re.compile(
    r"(?i)(?:c?y|cal|year)?[ -]?(?P<year>(?:19|20|21)\d\d|\d\d?)(?:\.0)?[ef]?"
    r"|(?P<dated>(?:19|20|21)\d\d)-01-01(?: 00:00(?::00)?)?"
)
_NAMES_YEARS = re.compile(r"(?i)year|jahr|\bår|année|año|anno|jaar|vuosi|\brok")
_PER_YEAR = re.compile(r"(?i)/|\b(per|a|each)\b|yearly")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class YearColumn(NamedTuple):
    """The values as the file gives them, but for per cent, which are fractions."""

    values: dict[int, float]
    heading: str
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
    line = _chosen(list(_lines(rows)), path, spec.column)
    decimal = "," if document.separator == ";" else "."
    # A sheet holds 97 % as 0.97, whatever its heading says.
    is_large = any(re.match(r"[1-9]\d|[2-9]", cell.text) for cell in line.cells.values())
    is_in_per_cent = "%" in line.heading and is_large and spec.scale == 1
    values = {
        year: _number(cell, path, line.heading, decimal, is_in_per_cent)
        for year, cell in line.cells.items()
        if not is_blank(cell.text)
    }
    return YearColumn(values, line.heading, document.sha256)


def _lines(rows: list[Row]) -> Iterator[_Line]:
    width = max((len(row.cells) for row in rows), default=0)
    grid = [[_Cell(row.at(place).strip(), row.line) for place in range(width)] for row in rows]
    yield from _beside_years(grid)
    yield from _beside_years([list(column) for column in zip(*grid, strict=True)])


def _beside_years(grid: list[list[_Cell]]) -> Iterator[_Line]:
    """The rows below each run of years, as far as the next such run."""
    years: dict[int, int] = {}
    for row in grid:
        if found := _run_of_years(row):
            years = found
        elif years and any(re.search(r"\d", row[place].text) for place in years):
            before = [cell.text for cell in row[: min(years)] if cell.text]
            cells = {year: row[place] for place, year in years.items()}
            yield _Line(before[-_HEADING_ROWS:], cells)


def _run_of_years(row: list[_Cell]) -> dict[int, int]:
    """By place. Plain numbers count as years only after a word that says so, or from 2000 on."""
    matches = [_YEAR.fullmatch(cell.text) for cell in row]
    first = next((place for place, match in enumerate(matches) if match), len(row))
    run = [match for match in takewhile(bool, matches[first:]) if match]
    years = [int(match["year"] or match["dated"]) for match in run]
    if len(years) < 2 or not all(0 < later - year <= 10 for year, later in pairwise(years)):
        return {}
    label = next((cell.text for cell in reversed(row[:first]) if cell.text), "")
    is_named = _NAMES_YEARS.search(label) and not _PER_YEAR.search(label)
    is_spelt = run[0][0][0].isalpha()
    return dict(enumerate(years, first)) if is_named or is_spelt or years[0] >= 2000 else {}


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
            "number. Write it with no unit and no mark for thousands."
        )
    return float(plain) / (100 if is_in_per_cent or cell.text.endswith("%") else 1)
