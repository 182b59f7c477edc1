"""The rules between the project's calendar and every date or year that the site names."""

from collections.abc import Iterator
from datetime import date

from sizer.site.calendar import DAY, Term, term_of
from sizer.site.sections import Sections
from sizer.site.sizes import section_key
from sizer.site.values import KeyProblem
from sizer.site.year_tables import CALENDAR_YEARS, YearTable, is_by_calendar, year_tables

_NEEDS_START = "needs `finance.start`, the first day of operation. Give it"


def require_dates_fit(site: Sections) -> None:
    """Raise for the first date or year that makes no sense in this project."""
    calendar = site.finance.calendar
    if calendar.start is None:
        _require_no_dates(site)
    for key, term in _terms(site):
        if term.last < max(calendar.life.first, term.first):
            name = "until" if site.given(f"{key}.until") else "years"
            raise KeyProblem(
                f"{key}.{name}",
                f"ends it on {term.last}, before it would first count, on "
                f"{max(calendar.life.first, term.first)}. Mend that, or remove {key}.",
            )
        if term.first > calendar.life.last:
            raise KeyProblem(
                f"{key}.from",
                f"is after the project ends, on {calendar.life.last}. Mend it, or remove {key}.",
            )
    if battery := site.battery:
        years = calendar.ending_in(battery.end_of_life.in_years or ())
        if len(set(years)) < len(years) or not all(0 < year < calendar.years for year in years):
            raise KeyProblem(
                "battery.end_of_life.in_years",
                f"give different years that end before the project does: {_years_allowed(site)}.",
            )
    if battery and battery.until:
        _require_end_of_year(site, date.fromisoformat(battery.until))


def _terms(site: Sections) -> Iterator[tuple[str, Term]]:
    """The sections that have `from` or `until`, by key."""
    for name, contract in site.markets.contracts.items():
        if contract.from_ or contract.until:
            yield f"markets.contracts.{name}", site.term_of(contract)
    for key, table in site.grid.limit_tables.items():
        for place, row in enumerate(table):
            if row.from_ or row.until:
                yield f"grid.{key}.{place}", term_of(row.from_, row.until)
    for asset, part in site.assets.items():
        if part.until:
            yield section_key(asset), part.term


def _require_no_dates(site: Sections) -> None:
    for key, _ in _terms(site):
        name = "until" if site.given(f"{key}.until") else "from"
        raise KeyProblem(f"{key}.{name}", f"is a date, which {_NEEDS_START}.")
    counted = f"{_NEEDS_START}, or count the years from 1."
    for key, table in year_tables(site):
        if isinstance(table, YearTable) and is_by_calendar(table):
            raise KeyProblem(key, f"has calendar years, which {counted}")
    if site.battery and max(site.battery.end_of_life.in_years or [0]) in CALENDAR_YEARS:
        raise KeyProblem("battery.end_of_life.in_years", f"has calendar years, which {counted}")
    money = {f"markets.{key}.money_year": m.money_year for key, m in site.markets.by_key.items()}
    money["grid.export_price_money_year"] = site.grid.export_price_money_year
    for key, year in money.items():
        if isinstance(year, int):
            raise KeyProblem(key, f"{_NEEDS_START}.")


def _years_allowed(site: Sections) -> str:
    calendar = site.finance.calendar
    if calendar.years == 1:
        return "it has only one"
    counted = f"1 to {calendar.years - 1}"
    if calendar.start is None:
        return counted
    return f"{counted}, or {calendar.year(1).last.year} to {calendar.life.last.year - 1}"


def _require_end_of_year(site: Sections, day: date) -> None:
    calendar = site.finance.calendar
    year = calendar.year(calendar.year_of(day))
    if day < calendar.life.last and day != year.last:
        raise KeyProblem(
            "battery.until",
            "cells age and retire by whole operating years. Give the last day of one, such as "
            f"{year.first - DAY if year.first > calendar.life.first else year.last}.",
        )
