"""Operating years by their dates, where the project has any."""

import math
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sizer.reporting import plots as f
from sizer.reporting.parts import stored
from sizer.site.calendar import Calendar

_MOST_TICKS = 7


def calendar_of(data: xr.Dataset) -> Calendar:
    """That of the site that a result or a study was run with."""
    finance = stored(data, "site")["finance"]
    start = finance.get("start")
    return Calendar(date.fromisoformat(start) if start else None, finance["years"])


def value_of(data: xr.Dataset, given: float | dict[str, float], year: int) -> float:
    """That of a key of the stored site in an operating year."""
    table = {int(key): value for key, value in given.items()} if isinstance(given, dict) else given
    return calendar_of(data).value(table, year)


def dated_steps(year: xr.Dataset) -> NDArray[np.datetime64]:
    """The UTC start of each step, moved into the one operating year that the data are of.

    The steps keep the period's own stamps if the project has no dates, or the period is not year 1.
    """
    calendar, time = calendar_of(year), pd.DatetimeIndex(year.time.values)
    if calendar.start is None or abs(time[0] - pd.Timestamp(calendar.start)) > pd.Timedelta(days=1):
        return time.to_numpy()
    return np.asarray((time + pd.DateOffset(years=int(year.year) - 1)).to_numpy())


def day_in_words(day: date) -> str:
    """Such as `1 April 2028`, whatever the machine's language."""
    months = (
        "January", "February", "March", "April", "May", "June", "July", "August", "September",
        "October", "November", "December",
    )  # fmt: skip
    return f"{day.day} {months[day.month - 1]} {day.year}"


def dates_of_year(calendar: Calendar, year: int) -> str:
    """Such as `2028`, or `2028/29` for a year that starts after January."""
    first, last = calendar.year(year)
    return str(first.year) if first.year == last.year else f"{first.year}/{last.year % 100:02}"


def year_name(calendar: Calendar, year: int) -> str:
    """Such as `3`, or `3 (2030/31)`."""
    return f"{year} ({dates_of_year(calendar, year)})" if calendar.start else str(year)


def year_axis(data: xr.Dataset, title: str = "Operating year") -> dict[str, Any]:
    """For a chart whose x is the operating year."""
    if (calendar := calendar_of(data)).start is None:
        return f.axis(title)
    years = list(calendar.numbers[:: math.ceil(calendar.years / _MOST_TICKS)])
    return f.axis(title, tickvals=years, ticktext=[dates_of_year(calendar, y) for y in years])
