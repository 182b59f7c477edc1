"""Rows of a worksheet by year, whose formulas name other rows and single cells."""

import re
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from sizer.arrays import Floats

_FORMATS: dict[str, dict[str, object]] = {
    "money": {"num_format": "#,##0"},
    "total": {"num_format": "#,##0", "bold": True, "top": 1},
    "share": {"num_format": "0.00%"},
    "ratio": {"num_format": "0.00"},
    "date": {"num_format": "yyyy-mm-dd"},
    "heading": {"bold": True, "bottom": 1},
}
_NAME = re.compile(r"\{(\$?)(\w+)([-+:<>]?)\}")
_INPUT = {"font_color": "#1f4fd8"}


class FormulaSheet:
    """`{row}` is a row's cell in the same year, `{row-}` and `{row+}` those beside it, `{row:}` the
    whole row, `{row<}` it up to this year, and `{row>}` from this year on. `{$cell}` is one cell.

    Every formula also gets its value, for viewers that do not calculate. Inputs are blue.
    """

    def __init__(self, book: Any, name: str, columns: int, first_row: int) -> None:
        self.sheet, self._columns, self._next = book.add_worksheet(name), columns, first_row
        self._formats = {
            (kind, is_input): book.add_format(own | (_INPUT if is_input else {}))
            for kind, own in _FORMATS.items()
            for is_input in (False, True)
        }
        self._rows, self._cells = dict[str, int](), dict[str, str]()
        self._waiting: list[tuple[int, int, str, str, Any]] = []
        self.values: dict[str, Floats] = {}

    def row(
        self, key: str, label: str, values: Any, formula: str = "", kind: str = "money"
    ) -> None:
        """Add a row of inputs, or of one formula."""
        row, self._next = self._next, self._next + 1
        self._rows[key], self.values[key] = row, np.broadcast_to(values, self._columns) + 0.0
        style = self._formats[kind, False] if kind in ("total", "heading") else None
        self.sheet.write_string(row, 0, label, style)
        for column, value in enumerate(self.values[key].tolist(), 1):
            self._put(row, column, formula, kind, value)

    def dates(self, label: str, days: Sequence[date]) -> None:
        """Add a row of dates."""
        self.sheet.write_string(self._next, 0, label)
        for column, day in enumerate(days, 1):
            self.sheet.write_datetime(self._next, column, day, self._formats["date", False])
        self._next += 1

    def total(self, key: str, label: str, *parts: str) -> None:
        """Add the sum of some rows."""
        formula = "+".join(f"{{{part}}}" for part in parts)
        self.row(key, label, sum(self.values[part] for part in parts), formula, "total")

    def heading(self, label: str) -> None:
        """Start a block, after an empty row."""
        self.sheet.write_string(self._next + 1, 0, label, self._formats["heading", False])
        self._next += 2

    def cell(
        self, key: str, label: str, value: Any, formula: str = "", kind: str = "money",
        row: int | None = None,
    ) -> None:  # fmt: skip
        """Add one figure, in the next row or in a given one."""
        if row is None:
            row, self._next = self._next, self._next + 1
        self._cells[key] = xl_rowcol_to_cell(row, 1, True, True)
        self.sheet.write_string(row, 0, label)
        self._put(row, 1, formula, kind, value)

    def finish(self) -> None:
        """Write the formulas, now that every name has its place."""
        for row, column, formula, kind, value in self._waiting:
            text = _NAME.sub(partial(self._place, column), formula)
            shown = "" if value is None or np.isnan(value) else value
            self.sheet.write_formula(row, column, f"={text}", self._formats[kind, False], shown)

    def _put(self, row: int, column: int, formula: str, kind: str, value: Any) -> None:
        if formula:
            self._waiting.append((row, column, formula, kind, value))
        elif np.isfinite(value):
            self.sheet.write_number(row, column, value, self._formats[kind, kind != "heading"])

    def _place(self, column: int, name: re.Match[str]) -> str:
        is_cell, key, span = name.groups()
        if is_cell:
            return self._cells[key]
        row, last = self._rows[key], self._columns
        if ends := {":": (1, last), "<": (1, column), ">": (column, last)}.get(span):
            return str(xl_range_abs(row, ends[0], row, ends[1]))
        column += {"-": -1, "+": 1}.get(span, 0)
        return str(xl_rowcol_to_cell(row, column)) if 1 <= column <= last else "0"
