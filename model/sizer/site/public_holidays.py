"""Public holidays: those of a country, or a tariff's own list."""

import re
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from sizer.errors import excerpt, suggest

_LEAP_YEAR = 2000


def _known_region(code: str) -> str:
    from holidays import list_supported_countries

    known, (country, _, part) = list_supported_countries(include_aliases=False), code.partition("-")
    if country not in known:
        raise ValueError(
            f"{excerpt(code)} is no country's code. Write one such as SE or DE-BW, or list dates."
        )
    if part and part not in known[country]:
        raise ValueError(
            f"{excerpt(part)} is no part of {country}. {suggest(part, known[country])}"
        )
    return code


def _checked_date(text: str) -> str:
    try:
        date.fromisoformat(f"{_LEAP_YEAR}-{text}" if len(text) == 5 else text)
    except ValueError:
        text = f"?{text}"
    if not re.fullmatch(r"(\d{4}-)?\d\d-\d\d", text):
        raise ValueError(
            f"{excerpt(text.lstrip('?'))} is not a date. Write 2025-04-21, or 12-25 for every year."
        )
    return text


def _form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<text>"


_Date = Annotated[str, BeforeValidator(str), AfterValidator(_checked_date)]
Holidays = Annotated[
    Annotated[str, AfterValidator(_known_region), Tag("<text>")]
    | Annotated[tuple[_Date, ...], Field(min_length=1, max_length=1000), Tag("<list>")],
    Discriminator(_form),
]


def holiday_dates(given: Holidays, years: range) -> list[str]:
    """Those of some years, written as 2025-12-25."""
    if isinstance(given, tuple):
        return [day if len(day) > 5 else f"{year}-{day}" for day in given for year in years]
    from holidays import country_holidays

    country, _, part = given.partition("-")
    return [day.isoformat() for day in country_holidays(country, part or None, years=years)]
