"""Tariffs as a bill states them: by season, weekday and hour, and on peaks."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from sizer.errors import excerpt
from sizer.site.values import KeyProblem, NonNegative, Number, Section, SeriesFile, Share

_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends", "holidays"]
_WEEKDAYS = {day: [number] for number, day in enumerate(get_args(_Day)[:7])}
_WEEKDAYS |= {"weekdays": [0, 1, 2, 3, 4], "weekends": [5, 6], "holidays": []}
_SPAN = re.compile(r"(\d\d?)(?::([0-5]\d))? ?[-\u2013] ?(\d\d?)(?::([0-5]\d))?")
_DAY_MINUTES = 1440


def span_minutes(text: str) -> tuple[int, int]:
    """The start and the end of `16-21` or `07:30-22:00`, in minutes after midnight."""
    if found := _SPAN.fullmatch(text.strip()):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in found.groups())
        start, end = 60 * hour + minute, 60 * end_hour + end_minute
        if start < _DAY_MINUTES and end <= _DAY_MINUTES and start != end:
            return start, end
    raise ValueError(f"{excerpt(text)} is not a span of the day. Write 16-21 or 07:30-22:00.")


def _checked_span(text: str) -> str:
    span_minutes(text)
    return text


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class _OneOrList:
    """Tells the JSON Schema what `_as_list` takes."""

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        listed = handler(core)
        return {"anyOf": [listed["items"], listed]}


_LISTED = BeforeValidator(_as_list), Field(min_length=1, max_length=24)
_Month = Annotated[int, Field(strict=True, ge=1, le=12)]
_Span = Annotated[str, BeforeValidator(str), AfterValidator(_checked_span)]
_Months = Annotated[tuple[_Month, ...], *_LISTED]


class Window(Section):
    """Some of the time, on the local clock."""

    months: Annotated[_Months, _OneOrList()] | None = None
    """Such as `[6, 7, 8]`; all if left out."""
    days: Annotated[tuple[_Day, ...], *_LISTED, _OneOrList()] | None = None
    """One or a list; all if left out. One of `location.holidays` counts as a Sunday too."""
    hours: Annotated[tuple[_Span, ...], *_LISTED, _OneOrList()] | None = None
    """From and until, such as `16-21`, `22:30-06:00` or a list of those; all day if left out."""

    @property
    def is_narrow(self) -> bool:
        """Whether it names any months, days or hours."""
        return bool(self.months or self.days or self.hours)

    @property
    def weekdays(self) -> list[int]:
        """With 0 for Monday."""
        return [number for day in self.days or _WEEKDAYS for number in _WEEKDAYS[day]]


class TariffPeriod(Window):
    """A row of a time-of-use table. Each step takes the first row that covers it."""

    price: Number
    """Per MWh."""


class DemandCharge(Window):
    """A fee on the highest import in one metered interval, among those of its window."""

    per_mw_month: NonNegative = 0
    """On each month's peak."""
    per_mw_year: NonNegative = 0
    """On the year's peak, in place of `per_mw_month`."""
    ratchet: Share = 0
    """No month is billed for less than this share of the peak of `ratchet_months`."""
    ratchet_months: Annotated[
        Annotated[int, Field(strict=True, ge=1, le=11), Tag("<number>")]
        | Annotated[_Months, Tag("<list>")],
        Discriminator(lambda v: "<list>" if isinstance(v, list | tuple) else "<number>"),
    ] = 11
    """How many months before, round the year's end; or a list of fixed months."""
    min_mw: NonNegative = 0
    """The least demand that is billed."""
    peaks: Annotated[int, Field(strict=True, ge=1, le=100)] = 1
    """The fee is on the mean of this many highest peaks."""
    one_peak_per_day: bool = True
    """Those peaks must fall on different days."""

    @model_validator(mode="after")
    def _one_fee(self) -> Self:
        if self.per_mw_month and self.per_mw_year:
            raise KeyProblem("per_mw_year", "and `per_mw_month` are two charges. Name each.")
        if not {"per_mw_month", "per_mw_year"} & self.model_fields_set:
            raise KeyProblem("per_mw_month", "is missing. Give it, or `per_mw_year`.")
        if self.ratchet and self.per_mw_year:
            raise KeyProblem("ratchet", "applies only with `per_mw_month`. Remove it.")
        if self.peaks > 1 and (self.ratchet or self.min_mw):
            other = "ratchet" if self.ratchet else "min_mw"
            raise KeyProblem("peaks", f"cannot go with `{other}` in one charge. Keep one.")
        if self.per_mw_month and self.one_peak_per_day and self.peaks > 28:
            raise KeyProblem(
                "peaks", "is more than a month has days. Give `one_peak_per_day: false`."
            )
        if self.ratchet_months != 11 and "ratchet" not in self.model_fields_set:
            raise KeyProblem("ratchet", "is missing, and `ratchet_months` needs it. Add it.")
        return self


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<table>"
    return "<mapping>" if isinstance(value, dict | SeriesFile) else "<number>"


TariffTable = tuple[TariffPeriod, ...]
Tariff = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[SeriesFile, Tag("<mapping>")]
    | Annotated[TariffTable, Field(min_length=1, max_length=300), Tag("<table>")],
    Discriminator(_form),
]
