"""A CSV file as headed columns of text, with the line each row came from."""

import csv
import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

from sizer.errors import InputError, excerpt, suggest
from sizer.files import decode, read_bytes

MAX_TABLE_MB = 500
_SEPARATORS = "\t;,|"


@dataclass(frozen=True)
class Table:
    """Headings and rows, stripped of blank lines and of `#` comments."""

    path: Path
    sha256: str
    separator: str
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]

    def position(self, heading: str) -> int:
        """Where the one column of that name is."""
        if heading not in self.headings:
            hint = suggest(heading, [excerpt(name)[1:-1] for name in self.headings if name])
            raise InputError(f"{self.path}: has no column {excerpt(heading)}. {hint}")
        if self.headings.count(heading) > 1:
            raise InputError(f"{self.path}: has two columns {excerpt(heading)}. Rename one.")
        return self.headings.index(heading)

    def cells(self, position: int) -> list[str]:
        """One column; a row that ends early gives an empty cell."""
        return [row[position].strip() if position < len(row) else "" for row in self.rows]

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def read_table(path: Path) -> Table:
    """Read a file whose first line holds the headings."""
    content = read_bytes(path, MAX_TABLE_MB)
    text = decode(content, path)
    first = next((line for line in io.StringIO(text) if _has_content([line])), "")
    separator = max(
        _SEPARATORS, key=lambda mark: len(next(csv.reader([first[:9999]], delimiter=mark)))
    )
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows, lines = [], []
    try:
        for row in reader:
            if _has_content(row):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV ({error}).") from None
    if len(rows) < 3 or len(rows[0]) < 2:
        raise InputError(
            f"{path}: needs headings on its first line, then at least two rows, each with "
            "a time stamp and a value."
        )
    headings = [heading.strip() for heading in rows[0]]
    table = Table(
        path, hashlib.sha256(content).hexdigest(), separator, headings, rows[1:], lines[1:]
    )
    _require_even_rows(table)
    return table


def _has_content(row: list[str]) -> bool:
    return any(cell.strip() for cell in row) and not row[0].lstrip().startswith("#")


def _require_even_rows(table: Table) -> None:
    """A stray or missing separator would move values under the wrong heading."""
    width = max(index for index, name in enumerate(["time", *table.headings[1:]]) if name) + 1
    for index, row in enumerate(table.rows):
        if len(row) < width or (len(row) > width and any(cell.strip() for cell in row[width:])):
            raise table.error(
                index,
                f"has {len(row)} fields under {width} headings. Look for a missing value, a stray "
                "separator or an unquoted decimal comma.",
            )
