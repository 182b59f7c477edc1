"""Laying whole years of data on the model's axis, when the site asks for it with `years`."""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from sizer.arrays import Floats, Ints
from sizer.errors import InputError
from sizer.inputs.axis import LOOSE_END_S, Axis, day_from, day_until, midnight, new_year, resampled
from sizer.inputs.price_shape import month_hour_shape
from sizer.inputs.readers.series import Column
from sizer.inputs.readers.wall_clock import DAY_S
from sizer.site.calendar import DAY, Term, years_later

_FEBRUARY_29 = 59


class DataYears(NamedTuple):
    """The twelve months of a file that feed each operating year, in turn."""

    terms: tuple[Term, ...]
    last_day: date = date.max
    """Where the file ends among them. Later steps have the values of the year before."""


def years_from(first_day: date, count: int) -> tuple[Term, ...]:
    """Twelve months at a time."""
    firsts = [years_later(first_day, number) for number in range(count + 1)]
    return tuple(Term(firsts[n], firsts[n + 1] - DAY) for n in range(count))


def covered(column: Column, timezone: str) -> Term:
    """The local days that a column has, but for loose ends."""
    if years := whole_years(column, timezone):
        return Term(date(years[0], 1, 1), date(years[-1], 12, 31))
    return Term(day_from(column.start, timezone), day_until(column.end, timezone))


def whole_years(column: Column, timezone: str) -> range:
    """The calendar years that a column is made of; empty if it has loose ends."""
    start, end = (pd.Timestamp(instant, unit="s") for instant in (column.start, column.end))
    first, last = ((stamp + pd.Timedelta(days=2)).year for stamp in (start, end))
    slips = start - new_year(first, timezone), end - new_year(last, timezone)
    is_whole = slips[0] == slips[1] and abs(slips[0].total_seconds()) <= LOOSE_END_S
    return range(first, last) if is_whole else range(0)


def required_years(column: Column, timezone: str, remedy: str = "") -> range:
    """The same, for a series that must have some."""
    if years := whole_years(column, timezone):
        return years
    raise InputError(
        f"{column.source}: covers {column.span}, which is not whole calendar years, as `years` "
        f"needs. Trim it to run from 1 January to 1 January{remedy}."
    )


def by_year(column: Column, axis: Axis, years: DataYears, keeps_weekdays: bool = False) -> Floats:
    """A row for each year of data."""
    even, rows = _EvenSteps(column, axis), list[Floats]()
    for term in years.terms:
        row = even.at(_instants_s(axis, term, years.last_day, keeps_weekdays))
        rows.append(np.where(np.isnan(row), rows[-1], row) if rows else row)
    return np.array(rows)


def mean_shape(column: Column, axis: Axis) -> Floats:
    """One row, with the month and hour shape of all its years."""
    even, years = _EvenSteps(column, axis), []
    for year in required_years(column, axis.timezone):
        start, end = new_year(year, axis.timezone), new_year(year + 1, axis.timezone)
        steps = (end - start) // pd.Timedelta(minutes=axis.step_minutes)
        of_year = Axis(start, axis.step_minutes, steps, axis.timezone)
        years.append((of_year, even.at(_seconds(of_year.time))))
    return month_hour_shape(years, axis)[None, :]


class _EvenSteps:
    """A column in the axis's steps, over the days that it covers."""

    def __init__(self, column: Column, axis: Axis) -> None:
        self._step_s, days = 60 * axis.step_minutes, covered(column, axis.timezone)
        self._start = midnight(days.first, axis.timezone)
        if whole_years(column, axis.timezone):
            # The hours by which it misses the local new year are taken from its other end.
            slip_s = column.start - self._start
            column = column.between(column.start, column.end, slip_s)
            values = np.roll(column.values, slip_s // column.step_s)
        else:
            # Dates are matched on winter time, so the first step may lie an hour before midnight.
            self._start -= 3600
            steps = (midnight(days.last + DAY, axis.timezone) - self._start) // self._step_s
            end = self._start + steps * self._step_s + 3600
            column = _with_outer_days(column).between(self._start, end)
            values = column.values
        self._values = resampled(values, column.step_s, self._step_s)

    def at(self, instants_s: Ints) -> Floats:
        """NaN outside the column."""
        places = (instants_s - self._start) // self._step_s
        is_inside = (places >= 0) & (places < len(self._values))
        return np.where(is_inside, self._values[np.where(is_inside, places, 0)], np.nan)


def _with_outer_days(column: Column) -> Column:
    """Its first and its last day once more, to make up loose ends."""
    wider = column.between(column.start - DAY_S, column.end + DAY_S)
    values, per_day = wider.values.copy(), DAY_S // wider.step_s
    values[:per_day] = values[per_day : 2 * per_day]
    values[-per_day:] = values[-2 * per_day : -per_day]
    return replace(wider, values=values)


def _seconds(time: pd.DatetimeIndex) -> Ints:
    return time.to_numpy().astype("datetime64[s]").astype(np.intp)


def _instants_s(axis: Axis, term: Term, last_day: date, keeps_weekdays: bool) -> Ints:
    """By step: the same date and winter time of day in some twelve months.

    29 February is skipped, or taken from the 28th. With `keeps_weekdays` it is the nearest date on
    the same weekday.
    """
    local, zone = axis.local_time, axis.timezone
    clock = axis.time + (pd.Timestamp(local[0].year, 1, 1) - new_year(local[0].year, zone))
    is_later = np.asarray(32 * local.month + local.day < 32 * term.first.month + term.first.day)
    firsts = pd.DatetimeIndex([date(term.first.year + later, 1, 1) for later in (0, 1)])
    januaries = firsts[is_later.astype(np.intp)]
    day = clock.day_of_year.to_numpy() - 1
    day = day + (day >= _FEBRUARY_29) * (januaries.is_leap_year.astype(int) - clock.is_leap_year)
    new_years_s = np.array([midnight(first.date(), zone) for first in firsts])
    instants_s = new_years_s[is_later.astype(np.intp)] + DAY_S * day.astype(np.intp)
    instants_s += 60 * (60 * clock.hour + clock.minute).to_numpy()
    if not keeps_weekdays:
        return np.asarray(instants_s)
    days_off = (clock.day_of_week.to_numpy() - januaries.day_of_week.to_numpy() - day + 3) % 7 - 3
    moved_s = instants_s + DAY_S * days_off
    start_s, end_s = midnight(term.first, zone), midnight(min(term.last, last_day) + DAY, zone)
    moved_s[moved_s < start_s] += 7 * DAY_S
    moved_s[(moved_s >= end_s) & (instants_s < end_s + DAY_S)] -= 7 * DAY_S
    return np.asarray(moved_s)
