"""The kinds of value that recur in a site file: numbers, sizes, ratios, series and curves."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from sizer.errors import excerpt, suggest

# Far beyond any plant or price, and far below the magnitude that solvers take for infinity.
LARGEST_NUMBER = 1e13
MAX_FILL_H = 744


Quantity = Literal[
    "energy_price", "reserve_price", "wind", "sun", "grid_limit", "temperature", "irradiance",
    "speed", "pressure", "demand", "tariff_price",
]  # fmt: skip


# The dotted key of a series, what it measures and where it comes from.
SeriesKey = tuple[str, Quantity, "float | SeriesFile"]


class Section(BaseModel):
    """A mapping in the site file: immutable, and unknown keys are errors."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
    )

    def series(self) -> Iterator[SeriesKey]:
        """The time series of this section, which are read and aligned for it."""
        return iter(())

    def changed(self, values: Mapping[str, object]) -> Self:
        """A copy with other values at some dotted keys. It is not validated again."""
        section: Self = _changed(self, values)
        return section


def _changed(node: Any, values: Mapping[str, object]) -> Any:
    own: dict[str, Any] = {key: value for key, value in values.items() if "." not in key}
    below: dict[str, dict[str, object]] = {}
    for key in values.keys() - own.keys():
        name, _, rest = key.partition(".")
        below.setdefault(name, {})[rest] = values[key]
    is_mapping = isinstance(node, dict)
    for name, changes in below.items():
        own[name] = _changed(node[name] if is_mapping else getattr(node, name), changes)
    return node | own if is_mapping else node.model_copy(update=own)


class KeyProblem(ValueError):  # noqa: N818
    """A rule across keys is broken; `key` is the one to name, relative to its section."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def require_in_order(first: str | None, last: str | None) -> None:
    """Refuse an `until` before its `from`."""
    if first and last and last < first:
        raise KeyProblem("until", f"is before `from`, {first}. Swap or mend them.")


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        # Abbreviations look alike and lie hours apart, so CEST must not lead to EST.
        places = sorted(zone for zone in available_timezones() if "/" in zone)
        hint = suggest(name, ["UTC", "Europe/Berlin", *places], most=2)
        raise ValueError(f"{excerpt(name)} is not an IANA time zone. {hint}") from None
    return name


def _zone_or_offset(name: str) -> str:
    return name if re.fullmatch(r"UTC[+-](0\d|1[0-4]):[0-5]\d", name) else _known_zone(name)


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _day_as_text(value: Any) -> str:
    with suppress(ValueError):
        day = datetime.date.fromisoformat(str(value))
        if 1900 <= day.year <= 2200:
            return day.isoformat()
    raise ValueError(f"must be a day such as 2024-01-31, from 1900 to 2200, not {excerpt(value)}.")


def _year_or_nominal(value: Any) -> Any:
    if value == "nominal" or (type(value) is int and 1900 <= value <= 2200):
        return value
    raise ValueError(f"must be a year such as 2025, or `nominal`, not {excerpt(value)}.")


def _rising_span(text: str) -> str:
    if (span := re.fullmatch(r"([0-9]{1,9}) ?- ?([0-9]{1,9})", text)) and int(span[1]) > int(
        span[2]
    ):
        raise ValueError(f"{text} runs backwards. Give the first line first.")
    return text


def _one_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<one>"


def _number_or_text(value: Any) -> str:
    return "<text>" if isinstance(value, str) else "<number>"


def _number_or_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | BaseModel) else "<number>"


Number = Annotated[float, Field(strict=True, ge=-LARGEST_NUMBER, le=LARGEST_NUMBER)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST_NUMBER)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST_NUMBER)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
PositiveShare = Annotated[float, Field(strict=True, gt=0, le=1)]
Loss = Annotated[float, Field(strict=True, ge=0, lt=1)]
Rate = Annotated[float, Field(strict=True, gt=-0.5, lt=1)]
Years = Annotated[int, Field(strict=True, ge=1, le=100)]
Text = Annotated[
    str,
    BeforeValidator(_number_as_text),
    Field(min_length=1, max_length=1000),
    WithJsonSchema({"type": ["string", "number"]}),
]
TimeZone = Annotated[str, AfterValidator(_known_zone)]
ZoneOrOffset = Annotated[str, AfterValidator(_zone_or_offset)]
Texts = Annotated[
    Annotated[Text, Tag("<one>")]
    | Annotated[list[Text], Field(min_length=1, max_length=100), Tag("<list>")],
    Discriminator(_one_or_list),
]
_Line = Annotated[int, Field(strict=True, ge=0, le=10**8)]
Lines = Annotated[
    Annotated[_Line, Tag("<one>")]
    | Annotated[list[_Line], Field(min_length=1, max_length=10), Tag("<list>")],
    Discriminator(_one_or_list),
]
Code = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[str, Field(min_length=1, max_length=60), Tag("<text>")],
    Discriminator(_number_or_text),
]
Skipped = Annotated[Text, AfterValidator(_rising_span)]
Day = Annotated[str, BeforeValidator(_day_as_text)]
Files = Text | Annotated[list[Text], Field(min_length=1, max_length=200)]
Name = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,29}$")]
Currency = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
Year = Annotated[int, Field(ge=0, le=200)]
MoneyYear = Annotated[
    Annotated[int, Field(strict=True), Tag("<number>")]
    | Annotated[Literal["nominal"], Tag("<text>")],
    Discriminator(_number_or_text),
    BeforeValidator(_year_or_nominal),
]


class Range(Section):
    """A value left to the optimiser."""

    min: NonNegative = 0
    """Smallest value allowed."""
    max: NonNegative | None = None
    """Largest value allowed; no limit if left out."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap or mend them.")
        return self


class SizeRange(Range):
    """A size left to the optimiser."""

    step: Positive | None = None
    """Build whole units of this size only."""

    @model_validator(mode="after")
    def _has_whole_value(self) -> Self:
        low, high = limits(self)
        if low > high and self.min <= (self.max or 0):
            raise KeyProblem("step", "no multiple of it lies between `min` and `max`. Widen them.")
        if self.step and self.max and self.step > self.max:
            raise KeyProblem("step", "is above `max`, so nothing could be built. Raise `max`.")
        return self


class SeriesFile(Section):
    """A column of a data file."""

    file: Files
    """Path or glob, relative to the site file or to `data_dir`. Several files make one series."""
    column: Text | None = None
    """Heading of the values; may be left out if the file has only one."""
    add_columns: Annotated[list[Text], Field(max_length=100)] | None = None
    """Headings to add to `column`, such as a night tariff's; `[]` says that it is whole."""
    running_total: Annotated[bool, Field(strict=True)] | None = None
    """Whether the values are a meter's readings, whose gain in each step is the energy."""
    where: dict[Text, Texts] = Field(default_factory=dict)
    """`{heading: value}` picks from stacked rows. A list of values adds their rows up."""
    sheet: Text | None = None
    """Sheet of a workbook that has several. With `*` in it, all that match make one series."""
    heading_row: Lines | None = None
    """Line of the headings, from 1; a list if they take several, or 0 if there are none."""
    skip_rows: Annotated[list[Skipped], Field(max_length=200)] | None = None
    """Lines to leave out, by number or by how they start: `[7, 30-45, 900-, Total]`."""
    time_column: Texts | None = None
    """Heading of the stamps; or a list: start and end, date and hour, or year down to minute."""
    date: Day | None = None
    """Day of the first row, where the rows have only times of day or numbers."""
    step_minutes: Literal[1, 5, 10, 15, 20, 30, 60] | None = None
    """Length of rows that are only numbered."""
    unit: Text | None = None
    """Unit of the values, such as `SEK/MWh`, `EUR/kWh`, `%` or `MW`; the file's own if left out."""
    capacity_mw: Positive | None = None
    """Rating of the plant that a profile in MW, kW or W was measured at."""
    timezone: ZoneOrOffset | None = None
    """Zone of stamps that state none, such as `Europe/Oslo` or `UTC+01:00`."""
    stamp: Literal["start", "middle", "end"] | None = None
    """What a stamp marks of its interval; the start unless the publisher says otherwise."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read 01/02/2024, where the file leaves it open."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file leaves it open."""
    missing: Annotated[list[Code], Field(max_length=20)] | None = None
    """Codes that stand for no value, such as `[-9999, ERR]`; `[]` says that there are none."""
    fill_gaps_h: Annotated[float, Field(strict=True, ge=0, le=MAX_FILL_H)] = 0
    """Bridge gaps up to this long with a straight line; each fill is reported."""
    scale: Number = 1
    """Factor on every value."""
    years: Literal["sequence", "rotate", "month_hour"] | None = None
    """Lay whole years of data on the period: one per operating year, in turn, or averaged."""
    past_end: Literal["repeat_last"] | None = None
    """For `years: sequence` on a file that ends too early: its last twelve months repeat."""

    @model_validator(mode="after")
    def _has_sequence(self) -> Self:
        if self.past_end and self.years != "sequence":
            raise KeyProblem("past_end", "applies only with `years: sequence`. Remove it.")
        return self

    @property
    def files(self) -> list[str]:
        """The paths as a list, whichever way they were given."""
        return [self.file] if isinstance(self.file, str) else self.file


BY_FORM = Discriminator(_number_or_mapping)
Size = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[SizeRange, Tag("<mapping>")], BY_FORM
]
Ratio = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[Range, Tag("<mapping>")], BY_FORM
]
Series = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[SeriesFile, Tag("<mapping>")], BY_FORM
]


def limits(value: float | Range | None) -> tuple[float, float]:
    """Lowest and highest value that a size or ratio allows."""
    if value is None:
        return 0.0, math.inf
    if isinstance(value, Range):
        return whole_limits(value, (value.min, math.inf if value.max is None else value.max))
    return value, value


def step_of(size: float | Range | None) -> float | None:
    """The unit that a size comes in, if it has one."""
    return size.step if isinstance(size, SizeRange) else None


def whole_limits(size: float | Range | None, within: tuple[float, float]) -> tuple[float, float]:
    """Some limits of a size, drawn in to whole units."""
    (low, high), step = within, step_of(size)
    if step is None or math.isinf(low):
        return within
    most = high if math.isinf(high) else step * math.floor(high / step + 1e-9)
    return step * math.ceil(low / step - 1e-9), most


def linked_limits(
    first: float | Range | None, second: float | Range | None, ratio: float | Range | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The limits of two sizes once first = ratio * second is taken into account."""
    (first_low, first_high), (second_low, second_high) = limits(first), limits(second)
    ratio_low, ratio_high = limits(ratio)
    of_first = (
        max(first_low, ratio_low * second_low),
        first_high if math.isinf(ratio_high) else min(first_high, ratio_high * second_high),
    )
    of_second = (
        max(second_low, first_low / ratio_high) if ratio_high else second_low,
        min(second_high, first_high / ratio_low) if ratio_low else second_high,
    )
    return whole_limits(first, of_first), whole_limits(second, of_second)
