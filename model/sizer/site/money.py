"""How the project is valued, taxed and financed."""

import math
import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from sizer.arrays import Floats
from sizer.finance.tax import Schedule, declining_shares
from sizer.finance.timing import construction_factor, discount
from sizer.site.calendar import Calendar
from sizer.site.debt import Debt
from sizer.site.incentives import Incentive, OtherCost, RevenueShare
from sizer.site.values import (
    Day,
    KeyProblem,
    Loss,
    Name,
    PositiveShare,
    Rate,
    Section,
    Share,
    Years,
)

MAX_YEARS = 50
MACRS_5 = (0.2, 0.32, 0.192, 0.1152, 0.1152, 0.0576)


class DecliningBalance(Section):
    """A share of the book value each year, until a straight line over the rest takes more."""

    declining_balance: PositiveShare
    """That share, such as 0.3."""


_Depreciation = Annotated[
    Annotated[Literal["macrs_5"], Tag("<name>")]
    | Annotated[DecliningBalance, Tag("<mapping>")]
    | Annotated[list[Share], Field(min_length=1, max_length=MAX_YEARS), Tag("<list>")],
    Discriminator(
        lambda v: (
            "<list>" if isinstance(v, list) else "<name>" if isinstance(v, str) else "<mapping>"
        )
    ),
]


class Finance(Section):
    """The valuation."""

    years: Annotated[int, Field(strict=True, ge=1, le=MAX_YEARS)]
    """Operating years."""
    start: Day | None = None
    """The first day of operation, the first of a month. It gives the years their dates."""
    discount_rate: Rate
    """Nominal, after tax."""
    inflation: Rate = 0
    """On prices, tariffs, running costs and later investments."""
    tax_rate: Loss = 0
    """On the incremental profit."""
    depreciation_years: Years | None = None
    """Period of a straight line or a declining balance; `years` if left out."""
    depreciation: _Depreciation | None = None
    """`macrs_5`, `{declining_balance: rate}` or yearly shares; a straight line if left out."""
    tax_losses: Literal["carry_forward", "offset"] = "carry_forward"
    """A loss lowers later tax, or is refunded in its own year."""
    construction_years: Annotated[int, Field(strict=True, ge=1, le=10)] | list[Share] = 1
    """Capex is paid in this many equal parts, or in these shares, the last in year 0."""
    salvage: bool = False
    """Credit the unused life of the equipment in the last year."""
    debt: Debt | None = None
    """A term loan."""
    incentives: dict[Name, Incentive] = Field(default_factory=dict, max_length=20)
    """Grants and tax credits, by name."""
    other_costs: dict[Name, OtherCost] = Field(default_factory=dict, max_length=50)
    """Costs in chosen years, by name."""
    revenue_shares: dict[Name, RevenueShare] = Field(default_factory=dict, max_length=10)
    """Fees that are a share of revenue, by name."""
    objective: Literal["npv", "npv_per_capex"] = "npv"
    """What the sizes maximise."""

    @property
    def calendar(self) -> Calendar:
        """The operating years, with their dates if there is a `start`."""
        return Calendar(date.fromisoformat(self.start) if self.start else None, self.years)

    @property
    def depreciation_period(self) -> int:
        """In years."""
        return self.depreciation_years or self.years

    @property
    def depreciation_schedule(self) -> Schedule:
        """A straight line's years, or the shares of the years after a purchase."""
        match self.depreciation:
            case None:
                return self.depreciation_period
            case DecliningBalance(declining_balance=rate):
                return declining_shares(rate, self.depreciation_period)
            case str():
                return MACRS_5
        return tuple(self.depreciation)

    @property
    def discount_factors(self) -> Floats:
        """Worth in year 0 of one unit at the end of each operating year."""
        return discount(self.discount_rate, self.years)

    @property
    def capex_factor(self) -> float:
        """Worth in year 0 of one unit of capex, which may be paid earlier."""
        return construction_factor(self.construction_shares, self.discount_rate)

    @property
    def construction_shares(self) -> list[float]:
        """Shares of the capex paid in the years up to and including year 0."""
        years = self.construction_years
        return [1 / years] * years if isinstance(years, int) else years

    @field_validator("start", mode="before")
    @classmethod
    def _month_as_day(cls, value: object) -> object:
        return f"{value}-01" if re.fullmatch(r"\d{4}-\d\d", str(value)) else value

    @field_validator("start")
    @classmethod
    def _first_of_month(cls, day: str | None) -> str | None:
        if day and not day.endswith("-01"):
            raise ValueError(f"must be the first of a month, such as {day[:8]}01.")
        if day and not 1950 <= int(day[:4]) <= 2140:
            raise ValueError(f"must lie between 1950 and 2140, not in {day[:4]}.")
        return day

    @field_validator("depreciation", mode="before")
    @classmethod
    def _known_schedule(cls, value: object) -> object:
        if isinstance(value, str | int | float) and value != "macrs_5":
            raise ValueError(
                "give `macrs_5`, `{declining_balance: rate}` or a list of yearly shares."
            )
        return value

    @model_validator(mode="after")
    def _periods_fit(self) -> Self:
        shares = self.construction_shares
        if len(shares) > 10 or not math.isclose(sum(shares), 1):
            raise KeyProblem("construction_years", "give up to 10 shares that add up to 1.")
        if self.debt and self.debt.years > self.years:
            raise KeyProblem("debt.years", f"is longer than the project's {self.years} years.")
        if self.debt and self.debt.construction_months and len(shares) > 1:
            raise KeyProblem(
                "debt.construction_months",
                "and `construction_years` both time the build. Keep one.",
            )
        if isinstance(self.depreciation, list) and abs(sum(self.depreciation) - 1) > 1e-3:
            raise KeyProblem("depreciation", "give shares that add up to 1, such as [0.6, 0.4].")
        if self.depreciation_years and isinstance(self.depreciation, str | list):
            raise KeyProblem("depreciation_years", "`depreciation` has its own years. Remove it.")
        for name, cost in self.other_costs.items():
            years = cost.years_paid(self.calendar)
            if not set(years) <= set(self.calendar.numbers) or len(set(years)) < len(years):
                first, last = (self.calendar.year(year).last.year for year in (1, self.years))
                dated = f"from {first} to {last}" if self.start else "by date with `finance.start`"
                raise KeyProblem(
                    f"other_costs.{name}.in_years",
                    f"give different years from 1 to {self.years}, or {dated}, or `last`.",
                )
        return self
