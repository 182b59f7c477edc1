"""The span that the model's steps cover."""

from collections.abc import Mapping

import pandas as pd

from sizer.errors import InputError
from sizer.inputs.aligned import naming
from sizer.inputs.axis import is_one_year, midnight, new_year
from sizer.inputs.curves import NEEDS_START
from sizer.inputs.data_years import required_years, whole_years
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.series import Column
from sizer.site.calendar import DAY
from sizer.site.schema import Site
from sizer.site.values import SeriesFile

Span = tuple[int, int]
"""The first instant and the one after the last, in seconds since 1970."""
# Where every series is a number any period gives the same year; two days leave room to cycle.
_CONSTANT_S = 48 * 3600


def has_curve(site: Site) -> bool:
    """Whether any series gives each operating year its own data."""
    return any(getattr(source, "years", None) == "sequence" for _, _, source in site.series())


def stated_period(site: Site) -> Span | None:
    """That of `period`."""
    if site.period is None:
        return None
    edges = [pd.Timestamp(edge) for edge in (site.period.start, site.period.end)]
    local = (e if e.tzinfo else e.tz_localize(site.timezone, True, "shift_forward") for e in edges)
    start, end = (int(edge.timestamp()) for edge in local)
    return start, end


def is_first_operating_year(site: Site) -> bool:
    """Whether the period is year 1 itself, on which any other year of data is then laid."""
    stated = stated_period(site)
    return bool(site.finance.start) and has_curve(site) and (not stated or is_one_year(*stated))


def period_of(site: Site, read: Mapping[str, tuple[SeriesFile, Column]]) -> Span:
    """Year 1 of a dated curve; or the site's own; or else the one that all series share."""
    year = site.finance.calendar.year(1)
    first_year = midnight(year.first, site.timezone), midnight(year.last + DAY, site.timezone)
    if is_first_operating_year(site):
        return first_year
    if stated := stated_period(site):
        return stated
    if not read and needs_whole_year(site):
        return first_year
    if not read:
        start = midnight(year.first, site.timezone if site.finance.start else "UTC")
        return start, start + _CONSTANT_S
    # The first series leads, unless it is only a history to take a shape from.
    leader = min(read, key=lambda key: read[key][0].years == "month_hour")
    spec, column = read[leader]
    start, end = column.start, column.end
    is_long = end - start > 1.5 * (first_year[1] - first_year[0])
    if site.finance.start and not spec.years and is_long and first_year[0] < end:
        raise InputError(
            f"{site.origin}: {leader}: {column.source} covers {column.span}, all of which would "
            "stand for each year. Give it `years: sequence`, or choose a span with `period`."
        )
    if spec.years:
        with naming(site, leader):
            remedy = NEEDS_START if spec.years == "sequence" else ""
            first = required_years(column, site.timezone, remedy)[0]
        start, end = (int(new_year(year, site.timezone).timestamp()) for year in (first, first + 1))
    for key, (other_spec, other) in read.items():
        if other_spec.years is None and (other.start, other.end) != (start, end):
            raise InputError(
                f"{site.origin}: {key}: {other.source} covers {other.span}, but the period set by "
                f"{leader} ({column.source}) is {describe(start)} to {describe(end)}. "
                + remedy_for(other, (start, end), site.timezone),
                choices=({"period": year} for year in _shared_years(column, other, site.timezone)),
            )
    return start, end


def needs_whole_year(site: Site) -> bool:
    """For a site without files. Seasons and weekdays do, and what starts or stops on a date."""
    grid = site.grid
    has_rows = any(row.is_narrow for table in grid.limit_tables.values() for row in table)
    is_dated = site.finance.start and (
        grid.limit_tables or any(a.until for a in site.assets.values())
    )
    return bool(grid.tables or grid.demand_charges or has_rows or is_dated)


def _shared_years(leader: Column, other: Column, timezone: str) -> list[int]:
    """The calendar years that both cover, but for a day at the ends."""
    start, end = max(leader.start, other.start), min(leader.end, other.end)
    first, last = (pd.Timestamp(edge, unit="s").year for edge in (start, end))
    edges = {year: new_year(year, timezone).timestamp() for year in range(first, last + 2)}
    return [
        year
        for year in range(first, last + 1)
        if edges[year] >= start - 86_400 and edges[year + 1] <= end + 86_400
    ]


def remedy_for(column: Column, period: Span, timezone: str) -> str:
    """What to do about a series that does not fit the period."""
    start, end = period
    overlap = min(column.end, end) - max(column.start, start)
    if overlap < (end - start) / 2 and whole_years(column, timezone):
        return "Give it `years: rotate` to lay another or a typical year on that period."
    if overlap == end - start:
        return "It is the longer of the two. Choose the span to model with `period`."
    return (
        "If it is shifted, check its `timezone` and `stamp`. Otherwise choose the span with "
        "`period`, and bridge what is then missing with `fill_gaps_h`."
    )
