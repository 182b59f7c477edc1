"""The dates and times of day in a column of stamps, as numbers."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.errors import excerpt
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.wall_clock import DAY_S

TYPICAL_YEAR = 2001
LEAP_STAND_IN = 2000
"""The year of a typical one that has 366 days, until its dates are read."""
_NEW_YEAR, _FEBRUARY_29 = int(np.datetime64(f"{TYPICAL_YEAR}-01-01").astype(int)), 59
_DATE = re.compile(spellings.DATE)


class Stamps(NamedTuple):
    """The parts of a column of stamps, still as text."""

    dates: Sequence[str]
    clocks: Sequence[str]
    zones: Sequence[str]


def split_stamps(table: Table, texts: Sequence[str]) -> Stamps:
    """Most stamps have a date as long as the first one's, so each half is parsed only once."""
    first = spellings.split_stamp(texts[0])
    cut = len(first.date) if first else 0
    dates = [text[:cut] for text in texts]
    is_date = mapped(_DATE.fullmatch, dates)
    ends = mapped(lambda end: spellings.split_stamp(f"2001-01-01{end}"), [t[cut:] for t in texts])
    split = cache(spellings.split_stamp)
    for row in [row for row, end in enumerate(ends) if not (end and is_date[row])]:
        if (stamp := split(texts[row])) is None:
            raise table.error(
                row,
                f"{excerpt(texts[row])} is not a time stamp like 2023-01-31 13:00. Write it that "
                f"way, leave the row out with {table.skipping(row)}, or name the "
                "column of stamps with `time_column`.",
            )
        dates[row], ends[row] = stamp.date, stamp
    return Stamps(dates, [end.clock for end in ends if end], [end.zone for end in ends if end])


def possible_date_orders(dates: Iterable[str]) -> list[str]:
    """Of 01/02/2024: the orders under which the dates exist, or the one that runs day by day."""
    unsure = [date for date in dict.fromkeys(dates) if spellings.date_order(date) is None]
    if not unsure:
        return ["ymd"]
    is_short = not re.search(r"\d{4}", unsure[0])
    readings = {
        order: [spellings.day_number(date, order) for date in unsure]
        for order in ("dmy", "mdy", *["ymd"] * is_short)
    }
    fewest = min(days.count(None) for days in readings.values())
    possible = {order: days for order, days in readings.items() if days.count(None) == fewest}
    if len({tuple(days) for days in possible.values()}) == 1:
        return list(possible)[:1]
    daily = [o for o, d in possible.items() if not fewest and np.ptp(np.array(d)) == len(d) - 1]
    return daily if len(daily) == 1 else list(possible)


def date_order_of(table: Table, dates: Sequence[str]) -> str:
    """The one order that the dates, or the publisher's habit, leave."""
    possible = possible_date_orders(dates)
    if len(possible) == 1:
        return possible[0]
    if table.date_order in possible:
        return str(table.date_order)
    unsure = next(date for date in dates if spellings.date_order(date) is None)
    raise table.error(
        0,
        f"in {excerpt(unsure)} the day could come first, or the month. "
        f"Set `date_order` to {' or '.join(possible)}.",
        [{"date_order": order} for order in possible],
    )


def days_and_clocks(table: Table, stamps: Stamps, order: str) -> tuple[Ints, Ints]:
    """Days since 1970, and seconds since midnight."""
    days = mapped(lambda date: spellings.day_number(date, order), stamps.dates)
    clocks = mapped(spellings.clock_seconds, stamps.clocks)
    if wrong := [numbers.index(None) for numbers in (days, clocks) if None in numbers]:
        row = min(wrong)
        text = excerpt(f"{stamps.dates[row]} {stamps.clocks[row]}".strip())
        raise table.error(
            row,
            f"{text} is not a date and time between 1900 and 2200. Mend it, check `date_order`, "
            f"or leave the row out with {table.skipping(row)}.",
        )
    return np.array(days, np.int64), np.array(clocks, np.int64)


def wall_seconds(cells: Sequence[str]) -> Floats:
    """Roughly what some stamps read on their own clock, to compare columns by; NaN for none."""
    stamps = [spellings.split_stamp(spellings.split_interval(cell)[0]) for cell in cells]
    order = possible_date_orders(stamp.date for stamp in stamps if stamp)[0]
    parts = [
        (spellings.day_number(stamp.date, order), spellings.clock_seconds(stamp.clock))
        if stamp
        else (None, None)
        for stamp in stamps
    ]
    return np.asarray(np.array(parts, float) @ [DAY_S, 1])


def in_typical_year(days: Ints, is_stated: bool) -> Ints | None:
    """The days dated in one year, if they are its months from several or are said to be typical.

    29 February is -1. A last day that only closes the year stays after it.
    """
    dates = days.astype("datetime64[D]")
    years, months = dates.astype("datetime64[Y]"), dates.astype("datetime64[M]")
    month = (months - years).astype(np.int64)
    first_days = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    day = first_days[month] + (dates - months).astype(np.int64)
    is_leap_day = (month == 1) & (day == _FEBRUARY_29)
    day[-1] += 365 * (day[-1] == 0)
    steps = np.diff(day[~is_leap_day])
    is_one_year = day[0] == 0 and day[-1] >= 364 and ((steps == 0) | (steps == 1)).all()
    if not (is_one_year and (is_stated or len(np.unique(years[:-1])) > 1)):
        return None
    # One stamp on 29 February is the midnight that closes the 28th.
    return np.where(is_leap_day & (is_leap_day.sum() > 1), -1, day + _NEW_YEAR)
