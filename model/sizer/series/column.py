"""One series from one or more files, evenly spaced and without gaps."""

from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from sizer.arrays import Floats
from sizer.errors import InputError, excerpt
from sizer.series.numbers import read_numbers
from sizer.series.stamps import describe, even_step, read_stamps
from sizer.series.table import Table, read_table
from sizer.site.values import SeriesFile


@dataclass(frozen=True)
class Column:
    """Values from `start` (UTC) on, each standing for one `step`."""

    start: pd.Timestamp
    step: pd.Timedelta
    values: Floats
    heading: str
    tables: tuple[Table, ...]

    @property
    def end(self) -> pd.Timestamp:
        """The end of the last interval."""
        return self.start + self.step * len(self.values)

    @property
    def source(self) -> str:
        """The files, for a message."""
        return " + ".join(str(table.path) for table in self.tables)

    @property
    def span(self) -> str:
        """The period, for a message."""
        return f"{describe(self.start)} to {describe(self.end)}"

    def error(self, index: int, problem: str) -> InputError:
        """An error that names the file and line of a value."""
        for table in self.tables:
            if index < len(table.rows):
                break
            index -= len(table.rows)
        return table.error(index, problem)


class ColumnReader:
    """Reads series below one folder, parsing each file and its stamps once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.tables: dict[str, Table] = {}
        self._stamps: dict[tuple[str, int, str | None], tuple[pd.Timestamp, pd.Timedelta]] = {}

    def read(self, spec: SeriesFile) -> Column:
        """The values as the files give them, before any unit or scale."""
        parts = sorted(
            (self._read_file(name, spec) for name in spec.files), key=attrgetter("start")
        )
        for earlier, later in pairwise(parts):
            if earlier.end != later.start or earlier.step != later.step:
                raise InputError(
                    f"{later.source} ({later.span}) does not carry on from {earlier.source} "
                    f"({earlier.span}) at the same step. Files in a list must join end to end."
                )
        return replace(
            parts[0],
            values=np.concatenate([part.values for part in parts]),
            tables=tuple(part.tables[0] for part in parts),
        )

    def _read_file(self, name: str, spec: SeriesFile) -> Column:
        if name not in self.tables:
            self.tables[name] = read_table(self._folder / name.replace("\\", "/"))
        table = self.tables[name]
        time_position = 0 if spec.time_column is None else table.position(spec.time_column)
        position = _value_position(table, spec.column, time_position)
        key = (name, time_position, spec.timezone)
        if key not in self._stamps:
            stamps = read_stamps(table, time_position, spec.timezone)
            self._stamps[key] = stamps[0], even_step(table, stamps)
        first, step = self._stamps[key]
        return Column(
            start=first - step if spec.stamp == "end" else first,
            step=step,
            values=read_numbers(table, position, spec.decimal),
            heading=table.headings[position],
            tables=(table,),
        )


def _value_position(table: Table, heading: str | None, time_position: int) -> int:
    if heading is not None:
        return table.position(heading)
    others = [i for i, name in enumerate(table.headings) if name and i != time_position]
    if len(others) != 1:
        names = excerpt([table.headings[i] for i in others], 200)
        raise InputError(f"{table.path}: has the columns {names}. Pick one with `column`.")
    if table.headings[time_position][:4].isdecimal():
        raise InputError(f"{table.path}: starts with data. Add a first line of headings.")
    return others[0]
