"""One series from one or more files: values on an even grid, with NaN in its gaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.errors import InputError, excerpt
from sizer.files import matching, require_allowed
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.numbers import is_numeric, read_numbers
from sizer.inputs.readers.publishers import read_table
from sizer.inputs.readers.stamps import Times, read_times, time_positions
from sizer.inputs.readers.table import Table
from sizer.site.values import MAX_FILL_H, SeriesFile

MAX_FILES, MAX_GRID_STEPS = 1000, 60_000_000


@dataclass(frozen=True)
class Column:
    """Values from `start` on, each standing for `step_s`. Instants are seconds since 1970, UTC."""

    start: int
    step_s: int
    values: Floats
    row_hours: Floats
    """The length of the row that each value came from."""
    origins: Ints
    """For each value the table and the row that it came from, or that comes next."""
    heading: str
    unit: str | None
    timezone: str
    stamp: str
    """What the stamps were taken to mark: `start`, `middle`, `end` or `both ends`."""
    tables: tuple[Table, ...]
    notes: tuple[str, ...]

    @property
    def end(self) -> int:
        """The end of the last interval."""
        return self.start + self.step_s * len(self.values)

    @property
    def table(self) -> Table:
        """The first file, which speaks for all."""
        return self.tables[0]

    @property
    def source(self) -> str:
        """The files, for a message."""
        others = len(self.tables) - 1
        return f"{self.table.path}{f' and {others} more' if others else ''}"

    @property
    def span(self) -> str:
        """The period, for a message."""
        return f"{describe(self.start)} to {describe(self.end)}"

    @property
    def row_minutes(self) -> list[float]:
        """The lengths that its rows have, shortest first."""
        return (60 * np.unique(self.row_hours[np.isfinite(self.row_hours)])).round(6).tolist()

    def when(self, index: int) -> str:
        """The start of a value, for a message."""
        return describe(self.start + index * self.step_s)

    def gaps(self) -> list[tuple[int, int]]:
        """Runs of missing values, as first index and count."""
        edges = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        return [(int(first), int(last - first)) for first, last in edges.reshape(-1, 2)]

    def error(self, index: int, problem: str) -> InputError:
        """An error that names the file and line of a value."""
        table, row = self.origins[index]
        return self.tables[table].error(row, problem)

    def between(self, start: int, end: int) -> "Column":
        """Just that period, which is a gap where the files do not reach."""
        step_s = int(np.gcd.reduce([self.step_s, start - self.start, end - self.start]))
        _require_few_steps((end - start) // step_s, self.source)
        source = (np.arange(start, end, step_s) - self.start) // self.step_s
        inside, nearest = (
            (source >= 0) & (source < len(self.values)),
            source.clip(0, len(self.values) - 1),
        )
        return replace(
            self,
            start=start,
            step_s=step_s,
            values=np.where(inside, self.values[nearest], np.nan),
            row_hours=self.row_hours[nearest],
            origins=self.origins[nearest],
        )

    def trimmed(self) -> "Column":
        """Without the empty rows at either end."""
        first, last = np.flatnonzero(np.isfinite(self.values))[[0, -1]].tolist()
        return self.between(self.start + first * self.step_s, self.start + (last + 1) * self.step_s)

    def filled(self, most_h: float) -> "Column":
        """With gaps of up to `most_h` bridged by straight lines and noted; longer ones raise."""
        gaps = self.gaps()
        longest_h = max((count for _, count in gaps), default=0) * self.step_s / 3600
        for first, count in gaps:
            if (hours := count * self.step_s / 3600) > most_h + 1e-9 or count == len(self.values):
                fill = f", or allow a fill with `fill_gaps_h: {fill_hours(longest_h):g}`"
                can_fill = longest_h <= MAX_FILL_H and count < len(self.values)
                raise self.error(
                    first,
                    f"column {excerpt(self.heading)} has no value for the {hours:g} h from "
                    f"{self.when(first)}: rows are missing or empty. Add them, or choose another "
                    f"`period`{fill * can_fill}.",
                )
        if not gaps:
            return self
        steps, known = np.arange(len(self.values)), np.isfinite(self.values)
        listed = ", ".join(
            f"{count * self.step_s / 3600:g} h from {self.when(first)}" for first, count in gaps
        )
        note = f"filled {len(gaps)} gap{'s' * (len(gaps) > 1)} in {excerpt(self.heading)}: {listed}"
        values = np.interp(steps, steps[known], self.values[known])
        return replace(self, values=values, notes=(*self.notes, note))


class ColumnReader:
    """Reads series below one folder, parsing each file and its stamps once."""

    def __init__(self, folder: Path, default_zone: str | None = None) -> None:
        self._folder, self._default_zone = folder, default_zone
        self._tables: dict[tuple[str, str | None], Table] = {}
        self._timed: dict[tuple[object, ...], tuple[Table, Times]] = {}

    @property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each file read, by its path from the folder."""
        return {name: table.sha256 for (name, _), table in self._tables.items()}

    def first_table(self, spec: SeriesFile) -> Table:
        """The table that says which columns there are."""
        return self._table(file_names(self._folder, spec.files)[0], spec)

    def read(self, spec: SeriesFile) -> Column:
        """The values as the files give them, before any unit or scale."""
        parts = [self._read_file(name, spec) for name in file_names(self._folder, spec.files)]
        column = (
            parts[0] if len(parts) == 1 else _joined(sorted(parts, key=lambda part: part.start))
        )
        if np.isnan(column.values).all():
            raise InputError(f"{column.source}: column {excerpt(column.heading)} has no values.")
        return column.trimmed() if column.table.is_padded else column

    def _table(self, name: str, spec: SeriesFile) -> Table:
        if (name, spec.sheet) not in self._tables:
            self._tables[name, spec.sheet] = read_table(self._folder / name, spec.sheet)
        return self._tables[name, spec.sheet]

    def _read_file(self, name: str, spec: SeriesFile) -> Column:
        whole = self._table(name, spec)
        position = _value_position(whole, spec)
        habit = "end" if whole.headings[position] in whole.end_stamped else whole.stamp
        read_by = spec.sheet, spec.time_column, spec.timezone, spec.date_order, spec.stamp
        if (key := (name, *read_by, habit, *spec.where.items())) not in self._timed:
            table = replace(whole.where(spec.where), stamp=habit)
            times = read_times(table, spec, self._default_zone)
            self._timed[key] = replace(table, is_typical=times.is_typical), times
        table, times = self._timed[key]
        values, heading = read_numbers(table, position, spec.decimal), table.headings[position]
        values[np.isin(values, spec.missing or [])] = np.nan
        for row in times.impossible[np.isfinite(values[times.impossible])][:1]:
            raise table.error(
                row,
                f"this time does not exist in {times.timezone}, where the clocks jump. Check "
                "`timezone`; a clock without summer time is written like `timezone: UTC+01:00`.",
            )
        starts, ends = times.starts, times.ends
        step_s = int(np.gcd.reduce(np.append(starts, ends) - starts[0]))
        _require_few_steps((ends[-1] - starts[0]) // step_s, str(table.path))
        grid = np.arange(starts[0], ends[-1], step_s)
        index = np.searchsorted(ends, grid, side="right")
        inside, rows = starts[index] <= grid, times.rows[index]
        return Column(
            start=int(starts[0]),
            step_s=step_s,
            values=np.where(inside, values[rows], np.nan),
            row_hours=np.minimum((ends - starts)[index], step_s if table.holds else np.inf) / 3600,
            origins=np.column_stack([np.zeros_like(rows), rows]),
            heading=heading,
            unit=table.unit(position),
            timezone=times.timezone,
            stamp=times.stamp,
            tables=(table,),
            notes=(*table.notes, *times.notes),
        )


def fill_hours(gap_h: float) -> float:
    """A short `fill_gaps_h` that covers a gap."""
    return math.ceil(100 * gap_h - 1e-9) / 100


def file_names(folder: Path, patterns: list[str]) -> list[str]:
    """The files that some paths or globs stand for, from the folder."""
    names = []
    for given in patterns:
        name = given.replace("\\", "/")
        require_allowed(folder / name)
        is_pattern = any(mark in name for mark in "*?[") and not (folder / name).exists()
        found = matching(folder, name) if is_pattern else [name]
        if not found:
            raise InputError(f"{folder / name}: matches no file. Check the pattern.")
        names += found
    if len(names) > MAX_FILES:
        raise InputError(f"{patterns[0]}: is more than the limit of {MAX_FILES} files.")
    return names


def value_headings(table: Table, time_column: str | None = None) -> list[str]:
    """The columns that hold numbers."""
    labels = filter(None, (*table.default_where, table.period_column, table.repeat_column))
    skipped = (*time_positions(table, time_column), *map(table.headings.index, labels))
    named = [(i, name) for i, name in enumerate(table.headings) if name and i not in skipped]
    return [name for position, name in named if len(named) == 1 or is_numeric(table, position)]


def _value_position(table: Table, spec: SeriesFile) -> int:
    if heading := spec.column or table.default_column:
        return table.position(heading)
    headings = value_headings(table, spec.time_column)
    if len(headings) != 1:
        names = excerpt(headings or table.headings, 900)
        raise InputError(
            f"{table.path}: has the columns {names}. Pick one with `column`.",
            choices=({"column": name} for name in headings),
        )
    return table.position(headings[0])


def _require_few_steps(steps: int, source: str) -> None:
    if steps > MAX_GRID_STEPS:
        raise InputError(
            f"{source}: spans more than the limit of {MAX_GRID_STEPS:,} of its shortest step. "
            "Look for a stray date, or resample the file."
        )


def _joined(parts: Sequence[Column]) -> Column:
    """Files may leave gaps between them, and may overlap where they agree."""
    first = parts[0]
    start, end = first.start, max(part.end for part in parts)
    step_s = int(np.gcd.reduce([n for part in parts for n in (part.step_s, part.start - start)]))
    _require_few_steps((end - start) // step_s, first.source)
    values, hours = np.full((2, (end - start) // step_s), np.nan)
    origins = np.zeros((len(values), 2), np.intp)
    reached = 0
    for index, part in enumerate(parts):
        if part.heading.split() != first.heading.split():
            raise InputError(
                f"{part.source}: has {excerpt(part.heading)} where {first.source} has "
                f"{excerpt(first.heading)}. The files of one series need the same heading."
            )
        if part.unit != first.unit:
            raise InputError(
                f"{part.source}: is in {part.unit}, but {first.source} in {first.unit}."
            )
        own = np.repeat(np.arange(len(part.values)), part.step_s // step_s)
        place = (part.start - start) // step_s + np.arange(len(own))
        clash = np.flatnonzero(np.abs(values[place] - part.values[own]) > 1e-9)
        if len(clash):
            other = parts[origins[place[clash[0]], 0]].source
            when = describe(start + place[clash[0]] * step_s)
            raise part.error(
                own[clash[0]], f"{when} has another value in {other}. Drop one of them."
            )
        origins[reached : place[0]] = index, part.origins[0, 1]
        own, place, reached = (
            own[np.isnan(values[place])],
            place[np.isnan(values[place])],
            place[-1] + 1,
        )
        values[place], hours[place] = part.values[own], part.row_hours[own]
        origins[place] = part.origins[own] + [index, 0]
    return replace(
        first,
        step_s=step_s,
        values=values,
        row_hours=hours,
        origins=origins,
        tables=tuple(part.table for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
    )
