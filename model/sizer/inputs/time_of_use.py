"""Time-of-use windows and tables, laid on the model's steps."""

from functools import lru_cache

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.errors import InputError
from sizer.inputs.axis import Axis
from sizer.inputs.dates import Dates
from sizer.site.calendar import term_of
from sizer.site.grid_limits import LimitTable
from sizer.site.public_holidays import Holidays, holiday_dates
from sizer.site.tariffs import TariffTable, Window, span_minutes

_SUNDAY = 6


def in_months(axis: Axis, months: tuple[int, ...] | None) -> Bools:
    """By step: whether it lies in one of these calendar months, or in any."""
    return np.isin(axis.local_time.month, months or range(1, 13))


def require_seasons(axis: Axis, *windows: Window) -> None:
    """A period stands for a year, so one that lacks a month would give its own season to all."""
    if any(window.months for window in windows) and axis.local_time.month.nunique() < 12:
        raise InputError("`months` needs a whole year of data. Give one, or leave `months` out.")


@lru_cache(maxsize=8)
def on_holidays(axis: Axis, holidays: Holidays | None) -> Bools:
    """By step: whether it lies in one. Do not write to it."""
    clock = axis.local_time
    dates = holiday_dates(holidays, range(clock[0].year, clock[-1].year + 1)) if holidays else []
    days, place = np.unique(clock.to_numpy().astype("datetime64[D]"), return_inverse=True)
    return np.asarray(np.isin(days.astype(str), dates)[place])


def in_days_and_hours(axis: Axis, window: Window, holidays: Holidays | None) -> Bools:
    """By step: whether it lies in a window, whatever its month."""
    clock = axis.local_time
    minute = np.asarray(60 * clock.hour + clock.minute)
    is_in = np.full(axis.steps, window.hours is None)
    for span in window.hours or ():
        start, end = span_minutes(span)
        if any(
            ((minute < edge) & (edge < minute + axis.step_minutes)).any() for edge in (start, end)
        ):
            raise InputError(
                f"`hours: {span}` cuts through a step of {axis.step_minutes} min. "
                "Give a finer `resolution_minutes`."
            )
        is_after, is_before = minute >= start, minute < end
        is_in |= is_after & is_before if start < end else is_after | is_before
    is_holiday = on_holidays(axis, holidays)
    is_day = np.isin(np.where(is_holiday, _SUNDAY, clock.day_of_week), window.weekdays)
    if "holidays" in (window.days or ()):
        is_day |= is_holiday
    return is_in & is_day


@lru_cache(maxsize=16)
def prices_of(table: TariffTable, axis: Axis, holidays: Holidays | None) -> Floats:
    """By step: the price of the first row that covers it. Do not write to it."""
    prices = np.full(axis.steps, np.nan)
    for place, row in enumerate(table):
        covered = in_months(axis, row.months) & in_days_and_hours(axis, row, holidays)
        if row.is_narrow and covered.any() and not np.isnan(prices[covered]).any():
            raise InputError(
                f"row {place + 1} never counts, as the rows above cover all of it. Move up the one "
                f"with the price {row.price:g}."
            )
        prices[covered & np.isnan(prices)] = row.price
    if (is_open := np.isnan(prices)).any():
        first = axis.local_time[int(np.argmax(is_open))]
        raise InputError(
            f"no row covers {first:%A %Y-%m-%d %H:%M}, local time. "
            "End the table with a row that has only a `price`."
        )
    return prices


def limits_mw(table: LimitTable, dates: Dates, holidays: Holidays | None, year: int) -> Floats:
    """By step of an operating year: the `mw` of the first row that covers it, or else no limit."""
    found_mw = np.full(dates.axis.steps, np.inf)
    for row in table:
        is_running = dates.within(term_of(row.from_, row.until), year) > 0
        covered = _in_window(dates.axis, row.window, holidays) & is_running
        found_mw = np.where(covered & np.isinf(found_mw), dates.value(row.mw, year), found_mw)
    return found_mw


def require_limits_fit(table: LimitTable, dates: Dates, holidays: Holidays | None) -> None:
    """Refuse a row that never counts, and a change within a year of steps that have no dates."""
    axis, calendar, is_taken = dates.axis, dates.calendar, np.zeros(dates.axis.steps, bool)
    require_seasons(axis, *table)
    for place, row in enumerate(table):
        covered = _in_window(axis, row.window, holidays)
        if covered.any() and is_taken[covered].all() and (row.is_narrow or row.from_ or row.until):
            raise InputError(
                f"row {place + 1} never counts, as the rows above cover all of it. Move it up."
            )
        shares = calendar.shares(term_of(row.from_, row.until))
        is_taken |= covered & (shares == 1).all()
        changes = ((shares > 0) & (shares < 1)).any() or calendar.changes_within_year(row.mw)
        if changes and not axis.is_whole_years:
            raise InputError(
                "changes within an operating year, which needs a whole year of data. Give one, or "
                "count the years from 1."
            )


@lru_cache(maxsize=300)
def _in_window(axis: Axis, window: Window, holidays: Holidays | None) -> Bools:
    return in_months(axis, window.months) & in_days_and_hours(axis, window, holidays)
