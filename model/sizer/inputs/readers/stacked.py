"""Several series in the rows of one table: picking one, and asking for that where times repeat."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.errors import InputError
from sizer.inputs.readers.dates import date_order_of, days_and_clocks, split_stamps
from sizer.inputs.readers.description import as_tuple, listed, remedy
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.numbers import is_numeric, read_numbers
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_choice import chosen_time, has_times_of_day, stamp_positions
from sizer.inputs.readers.time_parts import PERIOD_LABEL, whole
from sizer.inputs.readers.wall_clock import DAY_S
from sizer.inputs.readers.zones import stated_offsets
from sizer.site.values import SeriesFile

_RUNS, _MOST_PARTS = {"latest": 1, "earliest": -1}, 100


def selections(table: Table, spec: SeriesFile) -> list[dict[str, str]]:
    """A `where` for each series that is to be added up; one, unless it has a list."""
    values = [dict.fromkeys(as_tuple(wanted)) for wanted in spec.where.values()]
    if np.prod([float(len(wanted)) for wanted in values]) > _MOST_PARTS:
        raise InputError(
            f"{table.path}: `where` adds up more than {_MOST_PARTS} series. Give fewer."
        )
    return [dict(zip(spec.where, picked, strict=True)) for picked in product(*values)]


def time_keys(table: Table, spec: SeriesFile) -> list[tuple[str, ...]]:
    """By row: the texts that make its time, which are alike for rows of the same time."""
    time = chosen_time(table, spec.time_column if isinstance(spec.time_column, str) else None)
    others = filter(None, (table.period_column, table.repeat_column))
    return list(
        zip(
            table.cells(time.start),
            *(table.cells(table.headings.index(n)) for n in others),
            strict=True,
        )
    )


def picked(table: Table, where: Mapping[str, str], spec: SeriesFile) -> Table:
    """The rows with these values. Of forecasts, each time's `latest` or `earliest` run."""
    runs = {
        name: _RUNS[value]
        for name, value in where.items()
        if value in _RUNS and value not in table.cells(table.position(name, "where"))
    }
    table = table.where({name: value for name, value in where.items() if name not in runs})
    for name, sign in runs.items():
        ranks = (sign * _order_of_runs(table, table.position(name), spec)).tolist()
        table = table.without([table.position(name)])
        times = time_keys(table, spec)
        best = {time: rank for rank, time in sorted(zip(ranks, times, strict=True))}
        table = table.with_rows([row for row, time in enumerate(times) if ranks[row] == best[time]])
    return table


def _order_of_runs(table: Table, position: int, spec: SeriesFile) -> Floats:
    """By row: the run's instant or its number."""
    if is_numeric(table, position):
        return np.nan_to_num(read_numbers(table, position, spec.decimal))
    stamps = split_stamps(table, table.cells(position))
    order = spec.date_order or date_order_of(table, stamps.dates)
    (days, clocks), offsets = (
        days_and_clocks(table, stamps, order),
        stated_offsets(table, stamps.zones),
    )
    return (days * DAY_S + clocks - (0 if offsets is None else offsets)).astype(float)


def require_distinct(
    table: Table, time: int, rows: Ints, starts: Ints, where: Mapping[str, object]
) -> None:
    """Refuse two rows of one time, and name the column that tells them apart."""
    repeats = np.flatnonzero(np.diff(starts) == 0)
    if not len(repeats):
        return
    first, second = rows[repeats[0]], rows[repeats[0] + 1]
    advice = (
        f"Remove one of them, as {table.skipping(second)} does, or, if the clocks "
        "went back, check `timezone`."
    )
    choices = list[dict[str, object]]()
    if len(repeats) > len(rows) / 50:
        advice, choices = _ways_apart(table, time, rows, starts, where) or (advice, choices)
    problem = (
        f"{describe(starts[repeats[0]])} is a duplicate of line {table.lines[first]}. {advice}"
    )
    raise table.error(second, problem, choices)


def _ways_apart(
    table: Table, time: int, rows: Ints, starts: Ints, where: Mapping[str, object]
) -> tuple[str, list[dict[str, object]]] | None:
    """Advice, and the keys to choose from."""
    choices: list[dict[str, object]]
    if not (table.period_column or has_times_of_day(table, time)) and (
        counter := _counter(table, time)
    ):
        choices = [{"time_column": [table.headings[time], counter]}]
        return (
            f"If {listed([counter])} numbers the steps of each day, give {remedy(**choices[0])}.",
            choices,
        )
    stamped = [position for position in stamp_positions(table) if position != time]
    if labels := _one_series(table, rows, starts, stamped):
        columns = [table.cells(table.headings.index(name)) for name in labels]
        values = list(dict.fromkeys(zip(*columns, strict=True)))
        choices = [
            {"where": {**where, **dict(zip(labels, series, strict=True))}} for series in values
        ]
        names = list(dict.fromkeys(columns[0]))
        return f"Pick one of {listed(names, 8)} with {remedy(where={**where, **labels})}.", choices
    for position in stamped:
        name, cells = table.headings[position], np.array(table.cells(position), object)[rows]
        if len(set(cells)) > 0.99 * len(rows):
            return f"If the times are in {listed([name])}, give {remedy(time_column=name)}.", [
                {"time_column": name}
            ]
        if len(set(zip(cells, starts.tolist(), strict=True))) > 1.1 * len(np.unique(starts)):
            choices = [{"where": {**where, name: run}} for run in _RUNS]
            return (
                f"They differ in {listed([name])}, as the runs of a forecast do. Take each time's "
                f"last with {remedy(**choices[0])}. The value may also be earliest, or one run.",
                choices,
            )
    return None


def _counter(table: Table, time: int) -> str | None:
    """The heading of a column that numbers the rows of the first day without a break."""
    rows = [row for row, day in enumerate(table.sample(time)) if day == table.cells(time)[0]]
    for heading, cells in zip(table.headings, table.columns, strict=True):
        labels = [PERIOD_LABEL.fullmatch(whole(cells[row])) for row in rows]
        numbers = sorted({int(label[1]) for label in labels if label})
        if all(labels) and len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1:
            return heading
    return None


def _one_series(table: Table, rows: Ints, starts: Ints, stamped: list[int]) -> dict[str, str]:
    """Values of the first row that leave most times, and few of them twice. Names come first."""
    kept, picked, times = np.ones(len(rows), bool), {}, len(np.unique(starts))
    labels = (position for position in range(len(table.headings)) if position not in stamped)
    for position in sorted(labels, key=lambda position: is_numeric(table, position)):
        cells = np.array(table.cells(position), object)[rows]
        fewer = kept & (cells == cells[0])
        left = len(np.unique(starts[fewer]))
        is_gain = fewer.sum() / left < 0.99 * kept.sum() / len(np.unique(starts[kept]))
        # A name that covers only some hours, such as a night tariff, still picks a series.
        is_wide = left > times / (2 if is_numeric(table, position) else 5)
        if is_gain and is_wide and cells[0]:
            kept, picked[table.headings[position]] = fewer, cells[0]
    return picked
