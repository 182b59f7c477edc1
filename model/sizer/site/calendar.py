"""The project's calendar: the dates of its operating years, and what falls into each."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.site.year_tables import CALENDAR_YEARS, ByYear, is_by_calendar, table_of

DAY = timedelta(days=1)
# A project without dates has only whole years, so any first day gives the same shares.
_STAND_IN_START = date(2001, 1, 1)


class Term(NamedTuple):
    """From one day until another, both included."""

    first: date = date.min
    last: date = date.max

    @property
    def days(self) -> int:
        return max((self.last - self.first).days + 1, 0)

    def within(self, other: "Term") -> "Term":
        """The days that both have."""
        return Term(max(self.first, other.first), min(self.last, other.last))

    def has(self, day: date) -> bool:
        return self.first <= day <= self.last

    def __str__(self) -> str:
        return f"{self.first} to {self.last}"


def years_later(day: date, years: int) -> date:
    """The same day of the year. 29 February becomes 1 March where there is none."""
    return date(day.year + years, day.month, 1) + (day.day - 1) * DAY


def term_of(first: str | None, last: str | None) -> Term:
    """That of the keys `from` and `until`."""
    return Term(
        date.fromisoformat(first) if first else date.min,
        date.fromisoformat(last) if last else date.max,
    )


def value_in(given: ByYear, year: int) -> float:
    """A table's value for a year of its own kind."""
    if isinstance(given, int | float):
        return given
    years, values = zip(*sorted(table_of(given).items()), strict=True)
    return float(np.interp(year, years, values))


@dataclass(frozen=True)
class Calendar:
    """Operating years are counted from 1, and each is twelve months."""

    start: date | None
    years: int

    @property
    def numbers(self) -> range:
        """Those of the operating years."""
        return range(1, self.years + 1)

    @property
    def life(self) -> Term:
        return Term(self.year(1).first, self.year(self.years).last)

    def year(self, year: int) -> Term:
        """The days of an operating year."""
        start = self.start or _STAND_IN_START
        return Term(years_later(start, year - 1), years_later(start, year) - DAY)

    def months(self, year: int) -> list[date]:
        """The first day of each month of an operating year."""
        first = self.year(year).first
        later = (divmod(first.month - 1 + number, 12) for number in range(12))
        return [date(first.year + years, month + 1, 1) for years, month in later]

    def year_of(self, day: date) -> int:
        """The operating year that a day lies in, or would."""
        start = self.year(1).first
        return day.year - start.year + (1 if day.month >= start.month else 0)

    def ending_in(self, years: Iterable[int]) -> list[int]:
        """Operating years as they are; for a calendar year, the one that ends in it."""
        before = self.year(1).last.year - 1 if self.start else 0
        return [year - before if year in CALENDAR_YEARS else year for year in years]

    def share(self, term: Term, year: int) -> float:
        """The share of an operating year's days that lie in a term."""
        days = self.year(year)
        return term.within(days).days / days.days

    def shares(self, term: Term) -> Floats:
        """The same for every year."""
        return np.array([self.share(term, year) for year in self.numbers])

    def calendar_years(self, year: int) -> dict[int, Term]:
        """The one or two that an operating year has days in, with those days."""
        days = self.year(year)
        numbers = range(days.first.year, days.last.year + 1)
        return {n: days.within(Term(date(n, 1, 1), date(n, 12, 31))) for n in numbers}

    def value(self, given: ByYear, year: int) -> float:
        """A value in an operating year. Two calendar years count by their days in it."""
        if not is_by_calendar(table_of(given)):
            return value_in(given, year)
        parts = self.calendar_years(year).items()
        return sum(self.share(days, year) * value_in(given, number) for number, days in parts)

    def values(self, given: ByYear) -> Floats:
        """The same for every year."""
        if isinstance(given, int | float):
            return np.full(self.years, float(given))
        return np.array([self.value(given, year) for year in self.numbers])

    def changes_within_year(self, given: ByYear) -> bool:
        """Whether a new calendar year brings a new value in the middle of an operating year."""
        if not is_by_calendar(table_of(given)):
            return False
        parts = map(self.calendar_years, self.numbers)
        return any(len({value_in(given, number) for number in part}) > 1 for part in parts)

    def when(self, day: date) -> str:
        """For a message: a date if the project has dates, or else the operating year."""
        return f"from {day}" if self.start else f"in year {self.year_of(day)}"
