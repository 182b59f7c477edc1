"""Limits on the connection that change with time."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sizer.site.tariffs import Window
from sizer.site.values import Day, Number, SeriesFile, require_in_order
from sizer.site.year_tables import AmountByYear, AmountTable


class LimitPeriod(Window):
    """A row of a table of limits. Each step takes the first row that covers it, if any does."""

    mw: AmountByYear
    """The most that may flow."""
    from_: Day | None = Field(None, alias="from")
    """The row's first day."""
    until: Day | None = None
    """The row's last day."""

    @property
    def window(self) -> Window:
        """Its months, days and hours alone."""
        return Window.model_construct(months=self.months, days=self.days, hours=self.hours)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        require_in_order(self.from_, self.until)
        return self


def _form(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "<table>"
    if isinstance(value, dict) and not any(str(key).isdecimal() for key in value):
        return "<mapping>"
    if isinstance(value, SeriesFile):
        return "<mapping>"
    return "<years>" if isinstance(value, dict) else "<number>"


LimitTable = tuple[LimitPeriod, ...]
GridLimit = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[SeriesFile, Tag("<mapping>")]
    | AmountTable
    | Annotated[LimitTable, Field(min_length=1, max_length=300), Tag("<table>")],
    Discriminator(_form),
]
