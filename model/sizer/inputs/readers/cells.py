"""Rows of text cells, which is what every kind of file is first turned into."""

import datetime
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sizer.errors import InputError

MAX_TABLE_MB = 500
FEWEST_STEPS = 22
"""Nearly a day of hours. Fewer rows are more likely a summary than a series."""
_NUMBER = re.compile(r"[-+\u2212]?[\d.,:]*\d[\d.,:]*([eE][-+]?\d+)?")
_HALF_SECOND = datetime.timedelta(milliseconds=500)
_SPECIAL = dict.fromkeys(("None", "NaT", "<NA>"), "")
# A spreadsheet's 24:00 is the start of its first day.
_SPECIAL |= {
    day + clock: "24:00" for day in ("1899-12-31", "1900-01-01") for clock in ("", " 00:00:00")
}
T = TypeVar("T")


class Row(NamedTuple):
    """Cells, and the line or row of the file that they came from."""

    line: int
    cells: list[str]

    def at(self, position: int) -> str:
        """Empty if the row ends before that."""
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#")

    @property
    def is_numeric(self) -> bool:
        """Whether most of what it holds is numbers."""
        return 2 * sum(map(looks_numeric, self.filled)) > len(self.filled)


def looks_numeric(cell: str) -> bool:
    """Whether it is digits with any marks between them."""
    return bool(_NUMBER.fullmatch(cell[:40]))


def mapped(function: Callable[[str], T], cells: Sequence[str]) -> list[T]:
    """The function of each cell, worked out once for cells that are alike."""
    known = {cell: function(cell) for cell in dict.fromkeys(cells)}
    return list(map(known.__getitem__, cells))


def filled_down(cells: Iterable[str]) -> list[str]:
    """A merged cell has its text only in the first of those that it covers."""
    found, last = [], ""
    for cell in cells:
        found.append(last := cell or last)
    return found


class Texts(dict[Any, str]):
    """The text of any value of a sheet or a frame. Values that recur are spelt once."""

    def __missing__(self, value: Any) -> str:
        if isinstance(value, bool):
            # True would be found again under 1.
            return str(value)
        text = self[value] = _text(value)
        return text


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0") if value == value else ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, datetime.datetime) and value.year > 1900:
        # Excel keeps time as a fraction of a day, which can fall just short of the second.
        return (value + _HALF_SECOND).isoformat("T", "seconds")
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return _SPECIAL.get(str(value), str(value))


def frame_rows(frame: Any) -> list[Row]:
    """A pandas table as rows, headings first."""
    cells = [list(map(_text, frame.columns))]
    cells += [list(map(_text, row)) for row in frame.astype(object).itertuples(index=False)]
    return with_content(enumerate(cells, start=1))


def with_content(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Without blank rows, and without spaces round the cells."""
    stripped = (Row(line, list(map(str.strip, cells))) for line, cells in rows)
    return [row for row in stripped if any(row.cells)]


def too_large(path: Path) -> InputError:
    """The error for a file that is small only while it is packed."""
    return InputError(f"{path}: unpacks to more than the limit of {MAX_TABLE_MB} MB.")
