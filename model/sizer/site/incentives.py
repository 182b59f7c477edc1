"""What the state pays towards a project, costs in chosen years, and shares of its revenue."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizer.site.calendar import Calendar
from sizer.site.values import KeyProblem, NonNegative, Section, Share, Text, Years
from sizer.site.year_tables import AnyYear, ShareByYear

_Assets = Annotated[list[Text], Field(min_length=1, max_length=100)]


class Incentive(Section):
    """A grant or a tax credit. All are untaxed cash."""

    type: Literal["grant", "investment_credit", "production_credit"]
    """See docs/finance.md."""
    assets: _Assets | None = None
    """Such as `[battery, wind_farms.north, grid]`; all new ones if left out."""
    share: Share | None = None
    """For `grant` and `investment_credit`: of the assets' first capex."""
    per_mwh: NonNegative | None = None
    """For `production_credit`: on wind and PV at their own AC meters."""
    years: Years | None = None
    """For `production_credit`: how long it is paid."""
    indexed: bool = True
    """For `production_credit`: it rises with inflation."""

    @property
    def is_per_mwh(self) -> bool:
        return self.type == "production_credit"

    def covers(self, section_key: str) -> bool:
        """Whether it is paid on that asset, if the asset is new."""
        return self.assets is None or section_key in self.assets

    @model_validator(mode="after")
    def _keys_fit_type(self) -> Self:
        own = ("per_mwh", "years") if self.is_per_mwh else ("share",)
        for key in ("share", "per_mwh", "years"):
            if key in own and getattr(self, key) is None:
                raise KeyProblem(key, f"is missing. `type: {self.type}` needs it.")
            if key not in own and getattr(self, key) is not None:
                raise KeyProblem(key, f"does not apply to `type: {self.type}`. Remove it.")
        if not (self.indexed or self.is_per_mwh):
            raise KeyProblem("indexed", f"does not apply to `type: {self.type}`. Remove it.")
        return self


class OtherCost(Section):
    """An overhaul, a lease or decommissioning, in year-0 money. It is deducted when paid."""

    in_years: Annotated[list[AnyYear | Literal["last"]], Field(min_length=1, max_length=50)]
    """The years at whose end it is paid, such as `[10, 20]` or `[last]`."""
    amount: NonNegative | None = None
    """A sum, paid if anything new is built, or if the one asset named is."""
    per_mw: NonNegative | None = None
    """On the rating of each asset: DC for PV, and the power of a battery."""
    assets: _Assets | None = None
    """Such as `[battery]`; all new ones if left out."""

    def years_paid(self, calendar: Calendar) -> list[int]:
        """As operating years."""
        return calendar.ending_in(calendar.years if y == "last" else y for y in self.in_years)

    @model_validator(mode="after")
    def _has_one_price(self) -> Self:
        if (self.amount is None) == (self.per_mw is None):
            raise KeyProblem("amount", "give either this or `per_mw`.")
        if self.amount is not None and len(self.assets or ()) > 1:
            raise KeyProblem("assets", "a sum belongs to one asset. Give each its own entry.")
        return self


class RevenueShare(Section):
    """A fee on revenue, such as a land lease or an optimiser's. It is deducted when paid."""

    share: ShareByYear
    """Of the revenue of `assets`, net of the energy that they buy."""
    assets: _Assets | None = None
    """Such as `[battery]` or `[wind, pv]`; all new ones if left out."""
