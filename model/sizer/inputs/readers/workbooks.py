"""The sheets of an Excel or OpenDocument workbook, as rows of text cells.

The library fills the whole rectangle round a sheet's cells, which for a stray one at Z1048576 takes
a gigabyte. So the empty rows and columns of such a workbook are closed up before it is read.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import repeat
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
# OpenDocument writes a run of equal rows once, with a count.
_ODS_SHEET, _ODS_ROW = (
    re.compile(rb"(?=<table:table\s)"),
    re.compile(rb"(?=<table:table-row[\s>/])"),
)
_ODS_REPEATS = re.compile(rb"""\stable:number-rows-repeated=["'](\d{1,9})["']""")
_ODS_CONTENT = re.compile(rb"office:value|<text:p")
_LONG_RUN = 1000
# A rectangle of fewer cells, or one that has this many bytes for each, is read as it is.
_FEW_CELLS, _BYTES_PER_CELL = 500_000, 3
_MOST_CELLS = MAX_TABLE_MB * 10**6 // 8


class Workbook:
    """Parses each sheet once, when it is first asked for."""

    def __init__(self, content: bytes, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        lines: Iterable[list[int]] = ()
        if content.startswith(b"PK") and _has_stray_cells(content, path):
            content, of_every_sheet = _closed_up(content, path)
            lines = repeat(of_every_sheet)
        elif content.startswith(b"PK") and _has_long_runs(content):
            content, lines = _without_blank_runs(content, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names: list[str] = book.sheet_names
        self._lines = dict(zip(self.names, lines, strict=False))
        self._sheet = cache(book.get_sheet_by_name)

    def height(self, name: str) -> int:
        """How many rows a sheet spans."""
        return int(self._sheet(name).height)

    def rows(self, name: str) -> Iterator[Row]:
        """Without blank ones."""
        text_of, sheet, lines = Texts().__getitem__, self._sheet(name), self._lines.get(name)
        values: list[Any]
        for line, values in enumerate(sheet.iter_rows() if sheet.start else (), start=1):
            if values.count("") < len(values) and any(cells := list(map(text_of, values))):
                yield Row(lines[line - 1] if lines else line, cells)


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


def _has_long_runs(content: bytes) -> bool:
    book = zipfile.ZipFile(io.BytesIO(content))
    sheets = book.read("content.xml") if "content.xml" in book.namelist() else b""
    return any(int(count) >= _LONG_RUN for count in _ODS_REPEATS.findall(sheets))


def _without_blank_runs(content: bytes, path: Path) -> tuple[bytes, list[list[int]]]:
    """An .ods file with one row for each run of blank ones, and each sheet's own row numbers."""
    book = zipfile.ZipFile(io.BytesIO(content))
    head, *sheets = _ODS_SHEET.split(book.read("content.xml"))
    parts, lines = [head], []
    for sheet in sheets:
        top, *rows = _ODS_ROW.split(sheet)
        parts.append(top)
        kept, line = list[int](), 1
        for row in rows:
            count = int(repeats[1]) if (repeats := _ODS_REPEATS.search(row)) else 1
            is_blank = not _ODS_CONTENT.search(row)
            if not is_blank and len(kept) + count > _MOST_CELLS:
                raise too_large(path)
            parts.append(_ODS_REPEATS.sub(b"", row) if is_blank else row)
            kept += [line] if is_blank else range(line, line + count)
            line += count
        lines.append(kept)
    with zipfile.ZipFile(written := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, b"".join(parts) if name == "content.xml" else book.read(name))
    return written.getvalue(), lines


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
