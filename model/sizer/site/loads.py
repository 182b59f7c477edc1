"""What uses power on the site, and the fuelled generator that may back it."""

from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from sizer.site.assets import Asset, require_fixed
from sizer.site.values import (
    KeyProblem,
    NonNegative,
    Positive,
    Section,
    Series,
    SeriesKey,
    Size,
    Years,
    limits,
)
from sizer.site.year_tables import AmountByYear, FactorCurve, PositiveShareByYear

_KWH_PER_MWH = 1000
_PER_UNIT = ("value_per_{}", "min_{}_per_year", "max_{}_per_year", "shortfall_fee_per_{}")


class Load(Section):
    """A demand on the AC bus that must be served. The baseline has it too."""

    demand_mw: Series
    """A file may hold kW, MW, or kWh per interval."""
    trend: FactorCurve | None = None
    """`{year: factor}` on the demand: linear between the years given, flat outside."""
    unserved_cost_per_mwh: Positive | None = None
    """The cost of each MWh that is not served. Needed if the grid cannot serve all of it."""

    def series(self) -> Iterator[SeriesKey]:
        yield "demand_mw", "demand", self.demand_mw


class Machine(Asset):
    """An asset on the AC bus that runs at any level up to its capacity."""

    capacity_mw: Size
    """Electric rating."""
    availability: PositiveShareByYear = 1
    """Share of the capacity in service."""
    life_years: Years | None = None
    """Replaced at this age."""
    trend: FactorCurve | None = None
    """`{year: factor}` on its value or its fuel cost."""

    @model_validator(mode="after")
    def _existing_is_fixed(self) -> Self:
        require_fixed(self.existing, "capacity_mw", limits(self.capacity_mw))
        return self


class Genset(Machine):
    """A fuelled generator, with one efficiency and no least load."""

    fuel_cost_per_mwh: AmountByYear
    """Fuel and other running costs per MWh of electricity."""


class FlexibleLoad(Machine):
    """An electrolyser, a boiler or the like. Each key per MWh taken has a twin per kg made."""

    value_per_mwh: NonNegative | None = None
    """Earned on each MWh that it takes."""
    kwh_per_kg: Positive | None = None
    """Electricity for one kg of its product; needed for the keys in kg."""
    value_per_kg: NonNegative | None = None
    """Earned on each kg."""
    min_mwh_per_year: NonNegative | None = None
    """Least offtake in every year."""
    min_kg_per_year: NonNegative | None = None
    """The same in kg."""
    max_mwh_per_year: NonNegative | None = None
    """Most offtake in every year."""
    max_kg_per_year: NonNegative | None = None
    """The same in kg."""
    shortfall_fee_per_mwh: NonNegative | None = None
    """Paid on what a year lacks of the least offtake, which is otherwise a hard limit."""
    shortfall_fee_per_kg: NonNegative | None = None
    """The same per kg."""
    renewable_only: bool = False
    """In each step it takes only the site's own wind and PV, direct or out of the battery."""

    def key_of(self, pattern: str) -> str:
        """The one of two twin keys that is given, such as `min_kg_per_year`."""
        return pattern.format("mwh" if getattr(self, pattern.format("kg")) is None else "kg")

    def in_mwh(self, pattern: str) -> float | None:
        """The value of either of two twin keys, in MWh or per MWh."""
        key = self.key_of(pattern)
        value: float | None = getattr(self, key)
        if value is None or "kg" not in key:
            return value
        mwh_per_kg = (self.kwh_per_kg or 0) / _KWH_PER_MWH
        return value / mwh_per_kg if key.endswith("_kg") else value * mwh_per_kg

    @property
    def least_mwh(self) -> float:
        """The least offtake of a year."""
        return self.in_mwh("min_{}_per_year") or 0.0

    @property
    def most_mwh(self) -> float | None:
        """The most offtake of a year."""
        return self.in_mwh("max_{}_per_year")

    @property
    def shortfall_fee(self) -> float | None:
        """Per MWh."""
        return self.in_mwh("shortfall_fee_per_{}")

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        for by_mwh, by_kg in ((key.format("mwh"), key.format("kg")) for key in _PER_UNIT):
            if getattr(self, by_kg) is not None and getattr(self, by_mwh) is not None:
                raise KeyProblem(by_kg, f"and `{by_mwh}` say the same. Keep one.")
            if getattr(self, by_kg) is not None and self.kwh_per_kg is None:
                raise KeyProblem("kwh_per_kg", f"is missing, and `{by_kg}` needs it, such as 55.")
        least, fee = self.key_of("min_{}_per_year"), self.key_of("shortfall_fee_per_{}")
        if self.in_mwh("value_per_{}") is None and not self.least_mwh:
            raise KeyProblem("value_per_mwh", "is missing. Give a value, or a least offtake.")
        if self.most_mwh is not None and self.least_mwh > self.most_mwh:
            raise KeyProblem(least, "is above the most offtake. Lower it.")
        if self.shortfall_fee is not None and not self.least_mwh:
            raise KeyProblem(fee, "applies only with a least offtake. Give one.")
        if self.until and self.least_mwh:
            raise KeyProblem("until", "cannot go with a least offtake in every year. Keep one.")
        if self.existing and self.least_mwh and self.shortfall_fee is None:
            raise KeyProblem(fee, "is missing. The baseline may not reach the least offtake.")
        return self
