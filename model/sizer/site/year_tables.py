"""Values that change by year: `{year: value}`, written out or read from a sheet."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Discriminator, Field, Tag

from sizer.errors import excerpt
from sizer.site.values import NonNegative, Number, Positive, PositiveShare, Section, Share, Text

CALENDAR_YEARS = range(1900, 2201)
_OPERATING_YEARS = range(201)


class YearFile(Section):
    """A table by year in a sheet or a CSV file. Its years run down a column or along a row."""

    file: Text
    """Path, relative to the site file or to `data_dir`."""
    sheet: Text | None = None
    """Sheet of a workbook that has several."""
    column: Text | None = None
    """Heading of the values, or their row's label; may be left out if there is only one."""
    unit: Text | None = None
    """For a `level`: the unit of the prices, such as `SEK/MWh`; the file's own if left out."""
    scale: Positive = 1
    """Factor on every value, such as 0.01 for an index of 100."""


class YearTable(dict[int, float]):
    """Linear between the years given, and flat outside them."""


def _known_year(year: int) -> int:
    if year in _OPERATING_YEARS or year in CALENDAR_YEARS:
        return year
    raise ValueError(f"{excerpt(year)} is no operating year, such as 1, nor one such as 2030.")


def _of_one_kind(table: dict[int, float]) -> YearTable:
    if min(table) in _OPERATING_YEARS and max(table) in CALENDAR_YEARS:
        raise ValueError(
            f"has the operating year {min(table)} and the calendar year {max(table)}. Use one kind."
        )
    return YearTable(table)


def is_by_calendar(table: Mapping[int, float]) -> bool:
    """Whether its years are such as 2030, and not counted from the start."""
    return max(table) in CALENDAR_YEARS


def form_by_year(value: Any) -> str:
    """Which of its forms a value by year has."""
    if isinstance(value, YearFile):
        return "<file>"
    if not isinstance(value, dict):
        return "<number>"
    return "<file>" if value.keys() & YearFile.model_fields.keys() else "<years>"


def _form_of_curve(value: Any) -> str:
    return "<file>" if form_by_year(value) == "<file>" else "<years>"


AnyYear = Annotated[int, AfterValidator(_known_year)]
_TABLE = Field(min_length=1), AfterValidator(_of_one_kind), Tag("<years>")
_File = Annotated[YearFile, Tag("<file>")]
AmountTable = Annotated[dict[AnyYear, NonNegative], *_TABLE]

FactorCurve = Annotated[AmountTable | _File, Discriminator(_form_of_curve)]
LevelCurve = Annotated[
    Annotated[dict[AnyYear, Number], *_TABLE] | _File, Discriminator(_form_of_curve)
]
AmountByYear = Annotated[
    Annotated[NonNegative, Tag("<number>")] | AmountTable | _File, Discriminator(form_by_year)
]
ShareByYear = Annotated[
    Annotated[Share, Tag("<number>")] | Annotated[dict[AnyYear, Share], *_TABLE] | _File,
    Discriminator(form_by_year),
]
PositiveShareByYear = Annotated[
    Annotated[PositiveShare, Tag("<number>")]
    | Annotated[dict[AnyYear, PositiveShare], *_TABLE]
    | _File,
    Discriminator(form_by_year),
]
ByYear = float | Mapping[int, float] | YearFile
"""Any of those."""


def table_of(given: ByYear) -> Mapping[int, float]:
    """A number is a table of one year. `read_inputs` has put its table in the place of a file."""
    if isinstance(given, YearFile):
        raise TypeError(f"{given.file} has not been read.")
    return given if isinstance(given, Mapping) else {1: given}


def is_ever_set(given: ByYear) -> bool:
    """Whether it is not zero in all years. A file is taken to hold something."""
    return isinstance(given, YearFile) or any(table_of(given).values())


def year_tables(node: object, key: str = "") -> Iterator[tuple[str, YearTable | YearFile]]:
    """Every table by year below a section, with its dotted key."""
    if isinstance(node, YearTable | YearFile):
        yield key, node
        return
    if isinstance(node, BaseModel):
        node = vars(node)
    elif isinstance(node, tuple):
        node = dict(enumerate(node))
    for name, value in node.items() if isinstance(node, dict) else ():
        yield from year_tables(value, f"{key}.{name}" if key else name)
