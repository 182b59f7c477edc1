"""The sheets of an Excel or OpenDocument workbook, as rows of text cells.

The library fills the whole rectangle round a sheet's cells, which for a stray one at Z1048576 takes
a gigabyte. So the empty rows and columns of such a workbook are closed up before it is read.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from sizer.errors import InputError
from sizer.inputs.readers.cells import MAX_TABLE_MB, Row, Texts, too_large

_SHEET = re.compile(r"xl/worksheets/[^/]+\.(xml|bin)")
_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["'])([A-Z]{1,3})(\d{1,9})""")
_ROW = re.compile(rb"""(<(?:\w+:)?row\s(?:[^<>]*?\s)?)r=["']\d+["']""")
_DIMENSION = re.compile(rb"<(?:\w+:)?dimension\s[^<>]*/>")
_LAST_CELL = re.compile(rb"""dimension ref=["'][A-Z]+\d+:([A-Z]{1,3})(\d{1,9})""")
# The record of an .xlsb sheet that holds its first and last row and column.
_BINARY_DIMENSION = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)
# A rectangle of fewer cells, or one that has this many bytes for each, is read as it is.
_FEW_CELLS, _BYTES_PER_CELL = 500_000, 3
_MOST_CELLS = MAX_TABLE_MB * 10**6 // 8


class Workbook:
    """Parses each sheet once, when it is first asked for."""

    def __init__(self, content: bytes, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self._lines: list[int] | None = None
        if content.startswith(b"PK") and _has_stray_cells(content, path):
            content, self._lines = _closed_up(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = book.sheet_names
        self._sheet = cache(book.get_sheet_by_name)

    def height(self, name: str) -> int:
        """How many rows a sheet spans."""
        return int(self._sheet(name).height)

    def rows(self, name: str) -> Iterator[Row]:
        """Without blank ones."""
        text_of, sheet = Texts().__getitem__, self._sheet(name)
        values: list[Any]
        for line, values in enumerate(sheet.iter_rows() if sheet.start else (), start=1):
            if values.count("") < len(values) and any(cells := list(map(text_of, values))):
                yield Row(self._lines[line - 1] if self._lines else line, cells)


def _has_stray_cells(content: bytes, path: Path) -> bool:
    """Whether a sheet may be far larger than its cells. What is too large to read is refused."""
    archive, found = zipfile.ZipFile(io.BytesIO(content)), False
    members = archive.infolist()
    if sum(member.file_size for member in members) > MAX_TABLE_MB * 10**6:
        raise too_large(path)
    if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
        raise InputError(f"{path}: is a zip archive. Unpack it, and name the file inside.")
    for member in (member for member in members if _SHEET.fullmatch(member.filename)):
        with archive.open(member) as sheet:
            head = sheet.read(5000)
        if member.filename.endswith(".bin"):
            _require_small_rectangle(head, path)
            continue
        ends = [last.groups() for last in _LAST_CELL.finditer(head)]
        ends = ends or [cell[1:] for cell in _CELL.findall(archive.read(member))]
        width = max(map(_column_number, {letters for letters, _ in ends}), default=0)
        area = width * max((int(row) for _, row in ends), default=0)
        found |= area > min(max(_FEW_CELLS, member.file_size / _BYTES_PER_CELL), _MOST_CELLS)
    return found


def _require_small_rectangle(head: bytes, path: Path) -> None:
    if dimension := _BINARY_DIMENSION.search(head):
        top, bottom, left, right = struct.unpack("<4I", dimension[1])
        if (bottom - top + 1) * (right - left + 1) > _MOST_CELLS:
            raise InputError(
                f"{path}: a sheet reaches to {_letters(right + 1).decode()}{bottom + 1}, past the "
                f"limit of {_MOST_CELLS:,} cells. Delete any stray cell, or save it as .xlsx."
            )


def _closed_up(content: bytes, path: Path) -> tuple[bytes, list[int]]:
    """An .xlsx file without its empty rows and columns, and the user's number of each row."""
    book = zipfile.ZipFile(io.BytesIO(content))
    sheets = {name: book.read(name) for name in book.namelist() if _SHEET.fullmatch(name)}
    cells = [cell for sheet in sheets.values() for cell in _CELL.findall(sheet)]
    rows = sorted(map(int, {row for _, _, row in cells}))
    columns = sorted({letters for _, letters, _ in cells}, key=_column_number)
    if len(rows) * len(columns) > _MOST_CELLS:
        raise too_large(path)
    new_row = {row: b"%d" % place for place, row in enumerate(rows, start=1)}
    new_column = {letters: _letters(place) for place, letters in enumerate(columns, start=1)}

    def moved(cell: re.Match[bytes]) -> bytes:
        return cell[1] + new_column[cell[2]] + new_row[int(cell[3])]

    with zipfile.ZipFile(written := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            if name in sheets:
                bare = _ROW.sub(rb"\1", _DIMENSION.sub(b"", sheets[name]))
                copy.writestr(name, _CELL.sub(moved, bare))
            else:
                copy.writestr(name, book.read(name))
    return written.getvalue(), rows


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
