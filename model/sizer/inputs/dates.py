"""The date of each step in each operating year. Whatever depends on a date must ask here.

A step has its own month and day in every operating year. A period that is no whole year only stands
for one, so its steps have no dates: each gets the mean over the year's days.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache, partial

import numpy as np

from sizer.arrays import Amount, Bools, Floats, Ints
from sizer.inputs.axis import Axis
from sizer.site.calendar import Calendar, Term, value_in
from sizer.site.values import MoneyYear
from sizer.site.year_tables import ByYear, is_by_calendar, table_of

DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Dates:
    """For one year its methods give a number, or an array by step if the steps differ."""

    calendar: Calendar
    axis: Axis

    def within(self, term: Term, year: int) -> Amount:
        """How far each step of an operating year lies in a term: 1 inside it, and 0 outside."""
        share = self.calendar.share(term, year)
        if share in (0, 1) or not self.axis.is_whole_years:
            return share
        first, last = (self._place(day) for day in term.within(self.calendar.year(year)))
        if last == self._place(date(2001, 2, 28)) and self.calendar.year(year).days == 365:
            # The steps of a 29 February that this year lacks go with the 28th.
            last += 1
        return ((self._places >= first) & (self._places <= last)).astype(float)

    def value(self, given: ByYear, year: int) -> Amount:
        """A table's value. That of a calendar year holds for the steps dated in it."""
        if not is_by_calendar(table_of(given)):
            return value_in(given, year)
        return self._by_calendar_year(partial(value_in, given), year)

    def to_year_0(self, money: MoneyYear | None, inflation: float, year: int) -> Amount:
        """The factor that puts a price into year-0 money, which the ledger inflates again."""
        if money is None:
            return 1.0
        if isinstance(money, str):
            return (1 + inflation) ** -year
        return self._by_calendar_year(lambda dated: (1 + inflation) ** (dated - money - year), year)

    def each_year(self, in_year: Callable[[int], Amount]) -> Floats:
        """A row for every operating year, with one column unless some steps differ."""
        rows = [np.atleast_1d(in_year(year)) for year in self.calendar.numbers]
        return np.array(np.broadcast_arrays(*rows), float)

    @cached_property
    def month(self) -> Ints:
        """By step: the month of the operating year, from 0."""
        if self.calendar.start is None:
            return np.minimum(self.axis.months(), 11)
        return (self.axis.local_time.month.to_numpy().astype(np.intp) - self._first_month) % 12

    @cached_property
    def day(self) -> Ints:
        """By step: the day of the operating year, from 0 to 364."""
        if self.calendar.start is None:
            return np.minimum(self.axis.blocks(24), 364)
        return self.day_in_year(self.month, self.axis.local_time.day.to_numpy())

    @cached_property
    def is_in_later_year(self) -> Bools:
        """By step: whether it is dated in the second calendar year of its operating year."""
        is_dated = self.calendar.start is not None and self.axis.is_whole_years
        return np.asarray(self.axis.local_time.month < self._first_month) & is_dated

    @property
    def calendar_months(self) -> Ints:
        """Those of an operating year in their order, with 1 for January."""
        first = self._first_month if self.calendar.start else self.axis.local_time[0].month
        return np.roll(np.arange(1, 13), 1 - first)

    def day_in_year(self, month: Amount, day_of_month: Amount) -> Amount:
        """From 0, for a month of the operating year. 29 February counts as the 28th."""
        lengths = DAYS_IN_MONTH[self.calendar_months - 1]
        return (np.cumsum(lengths) - lengths)[month] + np.minimum(day_of_month, lengths[month]) - 1

    def month_in_year(self, day: date) -> int:
        """The month of its operating year that a day lies in, from 0."""
        return (day.month - self._first_month) % 12

    @property
    def _first_month(self) -> int:
        return self.calendar.year(1).first.month

    def _place(self, day: date) -> int:
        """A number that orders the days of an operating year."""
        return 32 * self.month_in_year(day) + day.day

    @cached_property
    def _places(self) -> Ints:
        return np.asarray(32 * self.month + self.axis.local_time.day.to_numpy())

    def _by_calendar_year(self, value_of: Callable[[int], float], year: int) -> Amount:
        parts = self.calendar.calendar_years(year)
        values = [value_of(number) for number in parts]
        if len(set(values)) == 1:
            return values[0]
        return values[0] + (values[1] - values[0]) * self.within(parts[max(parts)], year)


@lru_cache(maxsize=8)
def dates_of(calendar: Calendar, axis: Axis) -> Dates:
    """Shared, so that its arrays are made once."""
    return Dates(calendar, axis)
