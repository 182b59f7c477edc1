"""Which dates of a file feed which operating years."""

from datetime import date

from sizer.errors import InputError
from sizer.inputs.axis import Axis
from sizer.inputs.data_years import DataYears, covered, required_years, years_from
from sizer.inputs.readers.series import Column
from sizer.site.calendar import DAY, years_later
from sizer.site.schema import Site
from sizer.site.values import Quantity, SeriesFile

NEEDS_START = ", or give `finance.start`, the first day of operation"


def data_years(
    column: Column, spec: SeriesFile, quantity: Quantity, axis: Axis, site: Site
) -> DataYears:
    """For a series with `years: sequence` or `rotate`."""
    if spec.years != "sequence":
        years = required_years(column, site.timezone)
        return DataYears(years_from(date(years[0], 1, 1), len(years)))
    calendar, days = site.finance.calendar, covered(column, site.timezone)
    first_day = calendar.start or _first_day_without_start(column, spec, quantity, axis, site)
    count = _whole_years_until(first_day, days.last)
    if first_day < days.first or not count:
        raise InputError(
            f"{column.source}: covers {days}, and year 1 is {years_from(first_day, 1)[0]}. Move "
            "`finance.start`, or give `years: rotate` if its dates do not matter."
        )
    if count < calendar.years and not spec.past_end:
        raise InputError(
            f"holds {count} years and the project has {calendar.years}: {column.source} ends on "
            f"{days.last}, and year 1 starts on {first_day}. Extend it, give `past_end: "
            "repeat_last` to repeat its last twelve months, or use `years: rotate`."
        )
    # Without dates, later years are kept too, so that a network's project can be made longer.
    count = calendar.years if calendar.start else max(count, calendar.years)
    return DataYears(years_from(first_day, count), days.last)


def _whole_years_until(first_day: date, last_day: date) -> int:
    count = max(last_day.year - first_day.year + 1, 0)
    while count and years_later(first_day, count) - DAY > last_day:
        count -= 1
    return count


def _first_day_without_start(
    column: Column, spec: SeriesFile, quantity: Quantity, axis: Axis, site: Site
) -> date:
    """The period's first day if the file has it, or else the file's first 1 January.

    Weather with too few years left after that day is a history, whose dates do not matter.
    """
    days, first_day = covered(column, site.timezone), axis.first_day
    if not axis.is_whole_years and first_day.year >= axis.last_day.year:
        first_day = max(date(first_day.year, 1, 1), min(first_day, days.first))
    is_long_enough = _whole_years_until(first_day, days.last) >= site.finance.years
    if days.has(first_day) and (is_long_enough or spec.past_end or "price" in quantity):
        return first_day
    return date(required_years(column, site.timezone, NEEDS_START)[0], 1, 1)


def dating_notes(
    spec: SeriesFile, quantity: Quantity, years: DataYears, axis: Axis, site: Site
) -> list[str]:
    """What a user may not expect of the years that a curve feeds."""
    notes, first_day = [], years.terms[0].first
    if spec.years != "sequence":
        return []
    if "price" in quantity and not site.finance.start and first_day.year != axis.first_day.year:
        notes.append(
            f"year 1 has its prices of {first_day.year}, stamped {axis.first_day.year} like the "
            "period. Give `finance.start` to choose the years"
        )
    if years.last_day < years.terms[site.finance.years - 1].last:
        notes.append(f"ends on {years.last_day}; from then its last twelve months repeat unchanged")
    return notes


def in_words(spec: SeriesFile, column: Column, years: DataYears | None, site: Site) -> str:
    """For `sizer check` and the report."""
    if years is None:
        days = covered(column, site.timezone)
        return f"{'the mean shape of ' if spec.years else ''}{days} in every year"
    terms = years.terms[: site.finance.years]
    if len(terms) == 1:
        return f"{terms[0]} in every year"
    last_day = min(terms[-1].last, years.last_day)
    fed = sum(term.first <= last_day for term in terms)
    said = f"{terms[0]} in year 1, and so on until {last_day} in year {fed}"
    if spec.years != "sequence" and fed < site.finance.years:
        return f"{said}; then from the beginning again"
    return f"{said}; then its last twelve months repeat" if last_day < terms[-1].last else said
