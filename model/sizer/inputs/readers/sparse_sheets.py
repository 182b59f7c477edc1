"""Workbooks with a stray cell far from their table.

The reader fills the whole rectangle round a sheet's cells, which for one at Z1048576 takes a
gigabyte. So the empty rows and columns of such a workbook are closed up before it is read.
"""

import io
import re
import zipfile
from typing import NamedTuple

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["'])([A-Z]{1,3})(\d{1,9})""")
_ROW = re.compile(rb"""(<(?:\w+:)?row\s(?:[^<>]*?\s)?)r=["']\d+["']""")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^<>]*/>")
# A rectangle of fewer cells, or one that is this full, is read as it is.
_FEW_CELLS, _FULL_SHARE = 500_000, 0.1


class ClosedUp(NamedTuple):
    """A workbook to read in place of the user's."""

    content: bytes
    lines: list[int] | None
    """The user's number of each of its rows; None if none has moved."""
    cells: int
    """The most that the rectangle of any sheet holds."""


def closed_up(content: bytes) -> ClosedUp:
    """An .xlsx file without its empty rows and columns, if it has many."""
    book = zipfile.ZipFile(io.BytesIO(content))
    sheets = {name: book.read(name) for name in book.namelist() if _SHEET.fullmatch(name)}
    rows, columns, most_cells, is_sparse = set[int](), set[int](), 0, False
    for sheet in sheets.values():
        own_rows, own_letters, count = set[bytes](), set[bytes](), 0
        for count, cell in enumerate(_CELL.finditer(sheet), start=1):  # noqa: B007
            own_letters.add(cell[2])
            own_rows.add(cell[3])
        rows |= set(map(int, own_rows))
        columns |= set(map(_column_number, own_letters))
        area = max(map(int, own_rows), default=0) * max(map(_column_number, own_letters), default=0)
        most_cells = max(most_cells, area)
        is_sparse |= area > _FEW_CELLS and count < _FULL_SHARE * area
    if not is_sparse:
        return ClosedUp(content, None, most_cells)
    new_row = {row: b"%d" % place for place, row in enumerate(sorted(rows), start=1)}
    new_column = {column: _letters(place) for place, column in enumerate(sorted(columns), start=1)}

    def moved(cell: re.Match[bytes]) -> bytes:
        return cell[1] + new_column[_column_number(cell[2])] + new_row[int(cell[3])]

    with zipfile.ZipFile(written := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            if name in sheets:
                bare = _ROW.sub(rb"\1", _DIMENSION.sub(b"", sheets[name]))
                copy.writestr(name, _CELL.sub(moved, bare))
            else:
                copy.writestr(name, book.read(name))
    return ClosedUp(written.getvalue(), sorted(rows), len(rows) * len(columns))


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _letters(number: int) -> bytes:
    letters = b""
    while number:
        number, place = divmod(number - 1, 26)
        letters = bytes([ord("A") + place]) + letters
    return letters
