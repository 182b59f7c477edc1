"""The dates and times of day in a column of stamps, as numbers."""

import re
from collections.abc import Iterable

import numpy as np

from sizer.arrays import Ints
from sizer.errors import excerpt
from sizer.inputs.readers import spellings
from sizer.inputs.readers.spellings import Stamp
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_columns import TYPICAL_YEAR

_NEW_YEAR, _FEBRUARY_29 = int(np.datetime64(f"{TYPICAL_YEAR}-01-01").astype(int)), 59


def split_stamps(table: Table, texts: tuple[str, ...]) -> list[Stamp]:
    stamps = []
    for row, text in enumerate(texts):
        if (stamp := spellings.split_stamp(text)) is None:
            raise table.error(
                row,
                f"{excerpt(text)} is not a time stamp like 2023-01-31 13:00. Write it that way, "
                "or name the column of stamps with `time_column`.",
            )
        stamps.append(stamp)
    return stamps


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


def date_order_of(table: Table, stamps: list[Stamp]) -> str:
    possible = possible_date_orders(stamp.date for stamp in stamps)
    if len(possible) == 1:
        return possible[0]
    if table.date_order in possible:
        return str(table.date_order)
    unsure = next(stamp.date for stamp in stamps if spellings.date_order(stamp.date) is None)
    raise table.error(
        0,
        f"in {excerpt(unsure)} the day could come first, or the month. "
        f"Set `date_order` to {' or '.join(possible)}.",
        [{"date_order": order} for order in possible],
    )


def days_and_clocks(table: Table, stamps: list[Stamp], order: str) -> tuple[Ints, Ints]:
    """Days since 1970, and seconds since midnight."""
    days = {date: spellings.day_number(date, order) for date in {s.date for s in stamps}}
    clocks = {clock: spellings.clock_seconds(clock) for clock in {s.clock for s in stamps}}
    found = [(days[date], clocks[clock]) for date, clock, _ in stamps]
    for row in (row for row, pair in enumerate(found) if None in pair):
        text = excerpt(f"{stamps[row].date} {stamps[row].clock}".strip())
        raise table.error(row, f"{text} is not a date and time between 1900 and 2200.")
    return np.array([day for day, _ in found], np.int64), np.array([s for _, s in found], np.int64)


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
