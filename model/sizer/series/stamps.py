"""A column of text as evenly spaced instants in UTC."""

import re

import numpy as np
import pandas as pd

from sizer.errors import excerpt
from sizer.series.table import Table

_ISO = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.ASCII
)


def read_stamps(table: Table, position: int, timezone: str | None) -> pd.DatetimeIndex:
    """Parse ISO 8601 stamps, oldest first. Those without an offset are wall time in `timezone`."""
    cells = table.cells(position)
    clocks: list[str] = []
    offsets: list[str] = []
    for row, cell in enumerate(cells):
        match = _ISO.fullmatch(cell)
        if match is None:
            raise table.error(
                row,
                f"{excerpt(cell)} is not a time stamp like 2023-01-31T13:00Z. Write it that way, "
                "or name the column of stamps with `time_column`.",
            )
        if offsets and bool(match[2]) != bool(offsets[0]):
            raise table.error(row, "some stamps have a UTC offset and some not. Use one form.")
        clocks.append(match[1])
        offsets.append((match[2] or "").replace("UTC", "Z"))
    if not offsets[0] and timezone is None:
        raise table.error(
            0,
            f"the stamp {excerpt(cells[0])} has no UTC offset. Give the series a `timezone`, "
            "such as UTC or Europe/Stockholm.",
        )
    texts = [clock + offset for clock, offset in zip(clocks, offsets, strict=True)]
    parsed = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce").tz_localize(None)
    invalid = parsed.isna() | (parsed.year < 1900) | (parsed.year > 2200)
    if invalid.any():
        row = int(np.argmax(invalid))
        raise table.error(row, f"{excerpt(cells[row])} is not a date between 1900 and 2200.")
    stamps = parsed.as_unit("ns")
    return stamps if offsets[0] else _from_wall_clock(table, stamps, str(timezone))


def _from_wall_clock(table: Table, clock: pd.DatetimeIndex, timezone: str) -> pd.DatetimeIndex:
    # In the autumn the hour comes twice, first in summer time.
    local = clock.tz_localize(timezone, ambiguous=~clock.duplicated(), nonexistent="NaT")
    if local.hasnans:
        row = int(np.argmax(local.isna()))
        raise table.error(
            row,
            f"{clock[row]:%Y-%m-%d %H:%M} does not exist in {timezone}, where the clocks jump. "
            "Check `timezone`, or remove the row.",
        )
    return local.tz_convert("UTC").tz_localize(None)


def even_step(table: Table, stamps: pd.DatetimeIndex) -> pd.Timedelta:
    """The one step between the rows; a repeat, gap or jump back is an error."""
    steps = np.diff(stamps.to_numpy())
    if stamps.has_duplicates:
        row = int(np.argmax(stamps.duplicated()))
        first = table.lines[int(np.argmax(stamps == stamps[row]))]
        raise table.error(
            row, f"{describe(stamps[row])} is a duplicate of line {first}. Remove one of them."
        )
    if not stamps.is_monotonic_increasing:
        row = int(np.argmax(steps < np.timedelta64(0, "s"))) + 1
        raise table.error(row, f"{describe(stamps[row])} is out of order. Sort oldest first.")
    values, counts = np.unique(steps, return_counts=True)
    step = pd.Timedelta(values[np.argmax(counts)])
    if len(values) > 1:
        row = int(np.argmax(steps != step.to_timedelta64())) + 1
        raise table.error(
            row,
            f"{describe(stamps[row - 1] + step)} was due, at a step of "
            f"{step.total_seconds() / 60:g} min, but {describe(stamps[row])} follows. "
            "Add the missing rows or mend the stamp.",
        )
    return step


def describe(stamp: pd.Timestamp) -> str:
    """An instant for a message."""
    return f"{stamp:%Y-%m-%d %H:%M} UTC"
