"""What the user says of a table's layout, and how a message spells such keys."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import yaml

from sizer.inputs.readers.cells import Row
from sizer.site.values import SeriesFile

_LINES = re.compile(r"([0-9]{1,9})(?:( ?- ?)([0-9]{0,9}))?")


class Description(NamedTuple):
    """The keys of a series that decide what table a file gives."""

    sheet: str | None = None
    heading_lines: tuple[int, ...] = ()
    skipped: tuple[str, ...] = ()
    time_columns: tuple[str, ...] = ()
    date: str | None = None
    date_order: str | None = None
    step_minutes: int | None = None

    @classmethod
    def of(cls, spec: SeriesFile, sheet: str | None) -> "Description":
        """For one of the sheets that a series reads."""
        return cls(
            sheet=sheet,
            heading_lines=tuple(sorted(as_tuple(spec.heading_row))),
            skipped=as_tuple(spec.skip_rows),
            time_columns=as_tuple(spec.time_column),
            date=spec.date,
            date_order=spec.date_order,
            step_minutes=spec.step_minutes,
        )

    def kept(self, rows: list[Row]) -> list[Row]:
        """The rows that `skip_rows` leaves."""
        for entry in self.skipped:
            if lines := _LINES.fullmatch(entry):
                first = int(lines[1])
                last = float(lines[3] or "inf") if lines[2] else first
                rows = [row for row in rows if not first <= row.line <= last]
            else:
                rows = [r for r in rows if not (entry in r.cells or r.filled[0].startswith(entry))]
        return rows


def as_tuple(value: Any) -> tuple[Any, ...]:
    """A key that takes one value or a list of them."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list) else (value,)


def remedy(**keys: object) -> str:
    """Keys of a series, as they can be pasted into a site file."""
    texts = (
        yaml.safe_dump({key: value}, default_flow_style=True, allow_unicode=True, width=10_000)
        for key, value in keys.items()
    )
    return " and ".join(f"`{text.strip()[1:-1]}`" for text in texts)


def skipping(skipped: Sequence[str], *more: int | str) -> str:
    """The `skip_rows` that leaves out some more lines."""
    known = [int(entry) if re.fullmatch("[0-9]{1,9}", entry) else entry for entry in skipped]
    return remedy(skip_rows=[*known, *more])


def listed(names: Sequence[str], most: int = 12) -> str:
    """Some of a file's names, for a message."""
    shown = ", ".join(repr(" ".join(name.split())[:90]) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
