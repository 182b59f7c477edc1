"""Reading one series from one or more files, as its keys describe it."""

from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from sizer.arrays import Floats
from sizer.errors import InputError, excerpt
from sizer.files import matching, read_bytes, require_allowed
from sizer.inputs.readers import parts
from sizer.inputs.readers.cells import MAX_TABLE_MB
from sizer.inputs.readers.description import Description, listed, remedy, skipping
from sizer.inputs.readers.document import sheet_names
from sizer.inputs.readers.numbers import read_numbers, value_headings
from sizer.inputs.readers.series import Column, added, joined, require_few_steps
from sizer.inputs.readers.stacked import picked, selections
from sizer.inputs.readers.stamps import Times, read_times
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.table_files import read_tables
from sizer.inputs.readers.unit_hints import unit_hint, unknown_unit_notes
from sizer.inputs.readers.zones import standard_time
from sizer.site.values import SeriesFile

MAX_FILES, _MOST_SKIPPED = 1000, 200


class ColumnReader:
    """Reads series below one folder, parsing each file and its stamps once."""

    def __init__(self, folder: Path, default_zone: str | None = None) -> None:
        self._folder, self._default_zone = folder, default_zone
        self._tables: dict[tuple[str, Description], list[Table]] = {}
        self._timed: dict[tuple[object, ...], tuple[Table, Times]] = {}

    @property
    def checksums(self) -> dict[str, str]:
        """SHA-256 of each file read, by its path from the folder."""
        return {name: tables[0].sha256 for (name, _), tables in self._tables.items()}

    def first_table(self, spec: SeriesFile) -> Table:
        """The table that says which columns there are."""
        return _with_column(self._sheets(spec)[0], spec)

    def headings(self, spec: SeriesFile) -> list[str]:
        """The columns of numbers in the first file."""
        tables = self._sheets(spec)[0]
        return _all_value_headings([t for t in tables if t is tables[0] or not t.default_column])

    def read(self, spec: SeriesFile) -> Column:
        """The values as the files give them, before any unit or scale."""
        found = [self._sum(_with_column(tables, spec), spec) for tables in self._sheets(spec)]
        column = joined(sorted(found, key=lambda part: part.start)) if found[1:] else found[0]
        if spec.running_total:
            column = _from_running_total(column, spec.fill_gaps_h)
        if np.isnan(column.values).all():
            raise InputError(f"{column.source}: column {excerpt(column.heading)} has no values.")
        column = column.trimmed() if column.table.is_padded else column
        return column.with_leap_days()

    def _sheets(self, spec: SeriesFile) -> list[list[Table]]:
        """The tables of each file, or of each of its sheets that is asked for."""
        found = []
        for name in file_names(self._folder, spec.files):
            path = self._folder / name
            for sheet in _matching_sheets(path, spec.sheet):
                if (key := (name, Description.of(spec, sheet))) not in self._tables:
                    self._tables[key] = read_tables(path, key[1])
                found.append(self._tables[key])
        return found

    def _sum(self, table: Table, spec: SeriesFile) -> Column:
        """The column and those that are added to it, in each set of rows that is asked for."""
        positions = [_value_position(table, spec)]
        positions += [table.position(name, "add_columns") for name in spec.add_columns or ()]
        if len(set(positions)) < len(positions):
            raise InputError(f"{table.path}: `add_columns` has a column twice, or `column` itself.")
        wheres = selections(table, spec)
        found = [
            self._column(table, position, where, spec) for where in wheres for position in positions
        ]
        return added(found) if found[1:] else found[0]

    def _times(
        self, whole: Table, position: int, where: Mapping[str, str], spec: SeriesFile
    ) -> tuple[Table, Times]:
        habit = "end" if whole.headings[position] in whole.end_stamped else whole.stamp
        read_by = repr(spec.time_column), spec.timezone, spec.date_order, spec.stamp
        if (key := (id(whole), *read_by, habit, *where.items())) not in self._timed:
            table = replace(picked(whole, where, spec), stamp=habit)
            times = read_times(table, spec, self._default_zone)
            self._timed[key] = replace(table, is_typical=times.is_typical), times
        return self._timed[key]

    def _column(
        self, whole: Table, position: int, where: Mapping[str, str], spec: SeriesFile
    ) -> Column:
        table, times = self._times(whole, position, where, spec)
        heading = whole.headings[position]
        position = table.headings.index(heading)
        values = read_numbers(table, position, spec.decimal, spec.missing or ())
        _require_existing_times(table, times, values)
        column = _with_unit(_on_grid(table, times, values, heading), position, spec)
        if spec.running_total is None:
            column = replace(
                column, total_doubt=parts.running_total_doubt(heading, values[times.rows])
            )
        if spec.add_columns is not None or any(isinstance(v, list) for v in spec.where.values()):
            return column
        missing = (
            np.isnan(column.values).sum() * column.step_s / np.median(times.ends - times.starts)
        )
        doubt = parts.other_columns_doubt(table, position, values) if missing else None
        doubt = doubt or parts.other_rows_doubt(whole, where, spec, float(missing))
        by_step = parts.gains(column.values) if spec.running_total else column.values
        notes = [] if doubt else parts.other_tariffs_note(table, position, by_step)
        return replace(column, gaps_doubt=doubt, notes=(*column.notes, *notes))


def _matching_sheets(path: Path, pattern: str | None) -> list[str | None]:
    if pattern is None or "*" not in pattern:
        return [pattern]
    names = sheet_names(path, read_bytes(path, MAX_TABLE_MB))
    found: list[str | None] = [name for name in names if fnmatchcase(name, pattern)]
    if not found:
        raise InputError(f"{path}: `sheet` matches none of {listed(names, 40)}.")
    return found


def _with_column(tables: list[Table], spec: SeriesFile) -> Table:
    """The table of a file that has the columns asked for; or else the main one."""
    names = [*spec.where, *([spec.column] if spec.column else [])]
    found = [table for table in tables if all(map(table.matches, names))] or tables[:1]
    first = found[0]
    # Those that start on the same lines stand beside it, and have as good a claim.
    beside = [table for table in found if first.lines[0] <= table.lines[0] <= first.lines[-1]]
    beside = [table for table in beside if table is first or not table.default_column]
    if first.default_column or len(beside) == 1:
        return first
    headings = _all_value_headings(beside)
    if spec.column:
        names = [table.headings[table.position(spec.column)] for table in beside]
        if len(set(names)) == 1:
            return first
        raise InputError(
            f"{first.path}: {excerpt(spec.column)} could be {listed(names)}. Name one in full.",
            choices=({"column": name} for name in names),
        )
    if len(headings) > len(value_headings(first)):
        raise _no_column(first, headings)
    return first


def _on_grid(table: Table, times: Times, values: Floats, heading: str) -> Column:
    starts, ends = times.starts, times.ends
    step_s = int(np.gcd.reduce(np.append(starts, ends) - starts[0]))
    require_few_steps((ends[-1] - starts[0]) // step_s, str(table.path))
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
        unit=None,
        timezone=times.timezone,
        stamp=times.stamp,
        tables=(table,),
        notes=(*table.notes, *times.notes),
    )


def _with_unit(column: Column, position: int, spec: SeriesFile) -> Column:
    if (unit := column.table.unit(position)) or spec.unit:
        return replace(column, unit=unit)
    if hint := unit_hint(column.table, position):
        return replace(column, unit=hint.unit, unit_place=hint.place)
    return replace(column, notes=(*column.notes, *unknown_unit_notes(column.heading)))


def _require_existing_times(table: Table, times: Times, values: Floats) -> None:
    """The hour that the clocks skip may have a row, but no value."""
    rows = np.sort(times.impossible[np.isfinite(values[times.impossible])])
    if not len(rows):
        return
    choices: list[dict[str, object]] = [{"timezone": standard_time(times.timezone)}]
    advice = f"a clock without summer time is written like {remedy(**choices[0])}"
    lines = sorted({table.lines[row] for row in rows})
    # A line may hold a whole day, which must not be lost for one hour.
    if sum(map(set(lines).__contains__, table.lines)) == len(rows) <= _MOST_SKIPPED:
        choices.append({"skip_rows": [*table.skipped, *lines]})
        advice += (
            f". If the file only pads its days to 24 hours, give {skipping(table.skipped, *lines)}"
        )
    raise table.error(
        rows[0],
        f"this time does not exist in {times.timezone}, where the clocks jump. Check `timezone`; "
        f"{advice}.",
        choices,
    )


def _from_running_total(column: Column, fill_gaps_h: float) -> Column:
    """What a meter gains from one reading to the next. A short gap shares its gain out evenly."""
    if len(column.row_minutes) > 1:
        raise InputError(
            f"{column.source}: changes its step, and `running_total` needs one. Resample it."
        )
    readings, notes = column.values.copy(), list(column.notes)
    for first, count in column.gaps():
        before, after = first - 1, first + count
        is_short = (count + 1) * column.step_s <= 3600 * fill_gaps_h
        if (
            is_short
            and before >= 0
            and after < len(readings)
            and readings[after] >= readings[before]
        ):
            readings[before : after + 1] = np.linspace(readings[before], readings[after], count + 2)
            notes.append(f"the gain over the gap from {column.when(first)} is shared out evenly")
    # A reading is of the instant that it is stamped with, or of the end of its row.
    is_at_end = column.stamp in ("end", "both ends")
    return replace(
        column,
        start=column.start + (column.step_s if is_at_end else 0),
        values=parts.gains(readings),
        row_hours=column.row_hours[1:],
        origins=column.origins[1:],
        notes=tuple(note for note in notes if "`stamp: " not in note),
    )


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


def _all_value_headings(tables: list[Table]) -> list[str]:
    return list(dict.fromkeys(name for table in tables for name in value_headings(table)))


def _value_position(table: Table, spec: SeriesFile) -> int:
    if heading := spec.column or table.default_column:
        return table.position(heading)
    headings = value_headings(table)
    if len(headings) != 1:
        raise _no_column(table, headings)
    return table.headings.index(headings[0])


def _no_column(table: Table, headings: list[str]) -> InputError:
    return InputError(
        f"{table.path}: has the columns {listed(headings or table.headings, 30)}. Pick one with "
        "`column`.",
        choices=({"column": name} for name in headings),
    )
