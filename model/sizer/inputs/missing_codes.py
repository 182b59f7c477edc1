"""Numbers such as -9999 that stand for a missing price, and must not be traded on."""

from dataclasses import replace

import numpy as np

from sizer.errors import excerpt
from sizer.inputs.readers.series import Column

_CODES = (
    999,
    999.9,
    999.99,
    9999,
    9999.9,
    9999.99,
    99_999,
    99_999.9,
    999_999,
    9_999_999,
    32_767,
    32_768,
)
# A real price that happens to be one of them has others near it.
_APART = 2.0


def checked_for_codes(column: Column, is_strict: bool) -> Column:
    """Refuse a likely code. Where such a price can be a market's real limit, only note it."""
    size = np.abs(np.nan_to_num(column.values))
    is_code = np.isin(size, _CODES) | (size >= 1e20)
    is_code &= size > _APART * size[~is_code].max(initial=0)
    if not is_code.any():
        return column
    first = int(np.argmax(is_code))
    value = f"{column.values[first]:.10g}"
    problem = (
        f"{value} in column {excerpt(column.heading)} looks like a code for a missing value. "
        f"Give `missing: [{value}]` and `fill_gaps_h`, or `missing: []` if it is a real price"
    )
    if is_strict:
        raise column.error(first, f"{problem}.")
    return replace(column, notes=(*column.notes, problem))
