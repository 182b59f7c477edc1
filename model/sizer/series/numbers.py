"""A column of text as numbers."""

import math
import re

import numpy as np

from sizer.arrays import Floats
from sizer.errors import excerpt
from sizer.series.table import Table

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(table: Table, position: int, decimal: str | None) -> Floats:
    """Every cell must hold a finite number: a gap is never filled."""
    cells = table.cells(position)
    heading = excerpt(table.headings[position])
    mark = decimal or _decimal_mark(table, cells, heading)
    swap = str.maketrans({"\N{MINUS SIGN}": "-"} | ({",": ".", ".": ","} if mark == "," else {}))
    plain = "\0".join(cells).translate(swap).split("\0")
    for row, cell in enumerate(plain):
        if not cell:
            raise table.error(row, f"column {heading} is empty. Fill in the value.")
        if not _PLAIN.fullmatch(cell) or not math.isfinite(float(cell)):
            raise table.error(
                row,
                f"{excerpt(cells[row])} in column {heading} is not a number. Write it with the "
                f"decimal mark '{mark}' and no unit or thousands mark.",
            )
    return np.array(plain, dtype=float)


def _decimal_mark(table: Table, cells: list[str], heading: str) -> str:
    marked = [(row, cell) for row, cell in enumerate(cells) if "," in cell or "." in cell]
    if not marked:
        return "."
    mark = "," if sum("," in cell for _, cell in marked) > len(marked) / 2 else "."
    is_usual = mark == "." and table.separator == ","
    if not is_usual and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in marked):
        row, cell = marked[0]
        raise table.error(
            row,
            f"the '{mark}' of {excerpt(cell)} in column {heading} could mark decimals or "
            f"thousands. Set `decimal: '{mark}'` if it marks decimals, or remove it.",
        )
    return mark
