"""Laying whole years of data on the model's axis, when the site asks for it with `years`."""

import numpy as np
import pandas as pd

from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.inputs.axis import Axis, new_year, resampled
from sizer.inputs.price_shape import month_hour_shape
from sizer.inputs.readers.series import Column

# A year of UTC, or of a neighbouring zone, is as good as a local one.
_LOOSE_END = pd.Timedelta(hours=14)
_FEBRUARY_29 = 59


def whole_years(column: Column, timezone: str) -> range:
    """The calendar years that a column is made of; empty if it has loose ends."""
    start, end = (pd.Timestamp(instant, unit="s") for instant in (column.start, column.end))
    first, last = ((stamp + pd.Timedelta(days=2)).year for stamp in (start, end))
    slips = start - new_year(first, timezone), end - new_year(last, timezone)
    return range(first, last) if slips[0] == slips[1] and abs(slips[0]) <= _LOOSE_END else range(0)


def required_years(column: Column, timezone: str) -> range:
    """The same, for a series that must have some."""
    if years := whole_years(column, timezone):
        return years
    raise InputError(
        f"{column.source}: covers {column.span}, which is not whole calendar years, as `years` "
        "needs. Trim it to run from 1 January to 1 January."
    )


def by_year(column: Column, axis: Axis, mode: str, keeps_weekdays: bool = False) -> Floats:
    """A row for each year of data, or one for their month and hour shape."""
    step = pd.Timedelta(minutes=axis.step_minutes)
    years = required_years(column, axis.timezone)
    # The hours by which it misses the local new year are taken from its other end.
    slip_s = column.start - int(new_year(years[0], axis.timezone).timestamp())
    fine_s = int(np.gcd(column.step_s, slip_s))
    values = np.roll(np.repeat(column.values, column.step_s // fine_s), slip_s // fine_s)
    values, own_years = resampled(values, fine_s, 60 * axis.step_minutes), []
    for year in years:
        start, end = new_year(year, axis.timezone), new_year(year + 1, axis.timezone)
        own = Axis(start, axis.step_minutes, (end - start) // step, axis.timezone)
        own_years.append((own, values[: own.steps]))
        values = values[own.steps :]
    if mode == "month_hour":
        return month_hour_shape(own_years, axis)[None, :]
    return np.array([_by_date(part, own, axis, keeps_weekdays) for own, part in own_years])


def _by_date(year: Floats, own: Axis, axis: Axis, keeps_weekdays: bool) -> Floats:
    """The same date and winter time of day. 29 February is skipped, or taken from the 28th.

    With `keeps_weekdays` it is the nearest date on the same weekday.
    """
    per_day, first = 1440 // axis.step_minutes, axis.local_time[0].year
    clock = axis.time + (pd.Timestamp(first, 1, 1) - new_year(first, axis.timezone))
    day = clock.day_of_year.to_numpy() - 1
    is_leap, has_leap_day = np.asarray(clock.is_leap_year), len(year) > 365 * per_day
    day = day + (day >= _FEBRUARY_29) * (int(has_leap_day) - is_leap)
    if keeps_weekdays:
        day += (clock.day_of_week.to_numpy() - own.local_time[0].day_of_week - day + 3) % 7 - 3
        day = np.where(day < 0, day + 7, np.where(day >= len(year) // per_day, day - 7, day))
    return year[day * per_day + (clock.hour * 60 + clock.minute).to_numpy() // axis.step_minutes]
