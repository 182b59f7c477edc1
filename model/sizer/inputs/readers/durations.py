"""How long each row of a table lasts. Instants are seconds since 1970."""

import numpy as np
import pandas as pd

from sizer.arrays import Ints
from sizer.errors import excerpt
from sizer.inputs.readers.numbers import is_numeric
from sizer.inputs.readers.table import Table, where_key
from sizer.inputs.readers.wall_clock import DAY_S

_FINE_ENOUGH_ROWS = 4


def describe(instant: int) -> str:
    """An instant for a message."""
    return f"{pd.Timestamp(instant, unit='s'):%Y-%m-%d %H:%M} UTC"


def require_distinct(table: Table, rows: Ints, starts: Ints) -> None:
    """Refuse two rows of one time, and name the columns that tell stacked series apart."""
    repeats = np.flatnonzero(np.diff(starts) == 0)
    if not len(repeats):
        return
    remedy = "Remove one of them, or, if the clocks went back, check `timezone`."
    choices = []
    if len(repeats) > len(rows) / 50 and (picked := _one_series(table, rows, starts)):
        values = list(dict.fromkeys(table.cells(table.headings.index(next(iter(picked))))))
        remedy = f"Pick one of {excerpt(values, 120)} with {where_key(picked)}."
        stacked = zip(*(table.cells(table.headings.index(name)) for name in picked), strict=True)
        choices = [{"where": dict(zip(picked, own, strict=True))} for own in dict.fromkeys(stacked)]
    first = table.rows[rows[repeats[0]]].line
    problem = f"{describe(starts[repeats[0]])} is a duplicate of line {first}. {remedy}"
    raise table.error(rows[repeats[0] + 1], problem, choices)


def _one_series(table: Table, rows: Ints, starts: Ints) -> dict[str, str]:
    """Values of the first row that leave most times, and few of them twice. Names come first."""
    kept, picked, times = np.ones(len(rows), bool), {}, len(np.unique(starts))
    for position in sorted(range(len(table.headings)), key=lambda own: is_numeric(table, own)):
        cells = np.array(table.cells(position), object)[rows]
        fewer = kept & (cells == cells[0])
        left = len(np.unique(starts[fewer]))
        is_gain = fewer.sum() / left < 0.99 * kept.sum() / len(np.unique(starts[kept]))
        if is_gain and left > times / 2 and table.headings[position] and cells[0]:
            kept, picked[table.headings[position]] = fewer, cells[0]
    return picked


def stated_durations(starts: Ints, wall: Ints, lengths: Ints) -> Ints:
    """Ends are often wrong around a clock change, so the next start has the last word."""
    usual = int(np.median(lengths[lengths > 0])) if (lengths > 0).any() else 3600
    until_next = np.diff(starts, append=np.iinfo(np.int64).max // 2)
    # Only a block is stretched by the hour that comes twice; a shorter row has it missing.
    joins_next = np.append(np.diff(wall) == lengths[:-1], False) & (lengths > 3600)
    return np.where(
        joins_next, until_next, np.minimum(np.where(lengths > 0, lengths, usual), until_next)
    )


def inferred_durations(table: Table, rows: Ints, starts: Ints) -> Ints:
    """The step may change, but a longer one must last a day, or it is rows missing."""
    steps = np.diff(starts)
    if not len(steps):
        raise table.error(rows[0], "is the only row left, and a series needs at least two rows.")
    values, counts = np.unique(steps, return_counts=True)
    usual = values[np.argmax(counts)]
    edges = np.flatnonzero(np.diff(steps, prepend=-1, append=-1))
    step, count = steps[edges[:-1]], np.diff(edges)
    is_lasting = (step * count >= DAY_S) & (step <= 3600)
    holds = (step == usual) | is_lasting | ((step < usual) & (count >= _FINE_ENOUGH_ROWS))
    ruling = np.maximum.accumulate(np.where(holds, np.arange(len(step)), -1))
    nominal = np.repeat(step[np.where(ruling < 0, np.argmax(holds), ruling)], count)
    if (steps % nominal).any() and not table.holds:
        index = int(np.argmax(steps % nominal > 0))
        raise table.error(
            rows[index + 1],
            f"{describe(starts[index + 1])} is off the step of {nominal[index] / 60:g} min. "
            "Mend the stamp, or resample the file.",
        )
    return np.append(nominal, nominal[-1])
