"""How long each row of a table lasts. Instants are seconds since 1970."""

import numpy as np
import pandas as pd

from sizer.arrays import Ints
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.wall_clock import DAY_S

_FINE_ENOUGH_ROWS, _MOST_EXTRA_SHARE = 4, 0.1
# A logger's clock slips by up to so much, in steps of at least so much.
_JITTER_S, _COARSE_S = 59, 300


def describe(instant: int) -> str:
    """An instant for a message."""
    return f"{pd.Timestamp(instant, unit='s'):%Y-%m-%d %H:%M} UTC"


def stated_durations(starts: Ints, wall: Ints, lengths: Ints) -> Ints:
    """Ends are often wrong around a clock change, so the next start has the last word."""
    # An end such as 00:14 or 00:14:59 is the row's last minute or second.
    lengths = np.where(
        np.isin(lengths % _COARSE_S, (_COARSE_S - 60, _COARSE_S - 1)),
        lengths + -lengths % _COARSE_S,
        lengths,
    )
    known, steps = lengths[lengths > 0], np.diff(wall)
    usual = int(np.median(known)) if len(known) else _commonest(steps[steps > 0], 3600)
    until_next = np.diff(starts, append=np.iinfo(np.int64).max // 2)
    # A row of no length says nothing of its end.
    is_hour_longer = (lengths <= 0) & (until_next == usual + 3600)
    lengths = np.where(lengths > 0, lengths, usual)
    # Only a block is stretched by the hour that comes twice; a shorter row has it missing.
    joins_next = (np.append(steps == lengths[:-1], False) | is_hour_longer) & (lengths > 3600)
    return np.where(joins_next, until_next, np.minimum(lengths, until_next))


def on_step(table: Table, rows: Ints, starts: Ints) -> tuple[Ints, Ints, list[str]]:
    """The rows and their starts with a logger's slips mended, and without extra rows in between."""
    if len(rows) < 3 or table.holds:
        return rows, starts, []
    minutes = (starts + 30) // 60 * 60
    step = _commonest(np.diff(minutes), 0)
    if step < 60 or not (np.diff(starts) % _nominal_steps(starts)).any():
        return rows, starts, []
    slips = (starts - _commonest(minutes % step, 0) + step // 2) % step - step // 2
    mended = starts - slips
    if step >= _COARSE_S and np.abs(slips).max() <= _JITTER_S and np.diff(mended).all():
        note = (
            f"stamps up to {np.abs(slips).max()} s off the step of {step // 60} min are put on it"
        )
        return rows, mended, [note]
    is_extra, before = slips != 0, np.where(slips > 0, mended, mended - step)
    is_between = np.isin(before, starts) & np.isin(before + step, starts)
    if is_extra.mean() > _MOST_EXTRA_SHARE or not is_between[is_extra].all():
        return rows, starts, []
    note = (
        f"{is_extra.sum()} extra rows between the steps of {step // 60} min are left out, the "
        f"first on line {table.lines[rows[np.argmax(is_extra)]]}"
    )
    return rows[~is_extra], starts[~is_extra], [note]


def inferred_durations(table: Table, rows: Ints, starts: Ints, wall: Ints) -> Ints:
    """Of rows that state no end."""
    steps = np.diff(starts)
    if not len(steps):
        raise table.error(rows[0], "is the only row left, and a series needs at least two rows.")
    if (block := int(wall[1] - wall[0])) > 3600 and (np.diff(wall) == block).all():
        # Blocks on the local clock are an hour longer or shorter as it changes.
        return np.append(steps, block)
    nominal = _nominal_steps(starts)
    if (steps % nominal).any() and not table.holds:
        index = int(np.argmax(steps % nominal > 0))
        raise table.error(
            rows[index + 1],
            f"{describe(starts[index + 1])} is off the step of {nominal[index] / 60:g} min. "
            f"Mend the stamp, leave the row out with {table.skipping(rows[index + 1])}"
            ", or resample the file.",
        )
    return np.append(nominal, nominal[-1])


def _nominal_steps(starts: Ints) -> Ints:
    """The step may change, but a longer one must last a day, or it is rows missing."""
    steps = np.diff(starts)
    usual = _commonest(steps, 0)
    edges = np.flatnonzero(np.diff(steps, prepend=-1, append=-1))
    step, count = steps[edges[:-1]], np.diff(edges)
    is_lasting = (step * count >= DAY_S) & (step <= 3600)
    holds = (step == usual) | is_lasting | ((step < usual) & (count >= _FINE_ENOUGH_ROWS))
    ruling = np.maximum.accumulate(np.where(holds, np.arange(len(step)), -1))
    return np.repeat(step[np.where(ruling < 0, np.argmax(holds), ruling)], count)


def _commonest(values: Ints, if_none: int) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[np.argmax(counts)]) if len(values) else if_none
