"""Contracts and support schemes, which settle beside the day-ahead market."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizer.site.priced import Market
from sizer.site.tariffs import Window
from sizer.site.values import (
    Day,
    KeyProblem,
    Loss,
    MoneyYear,
    NonNegative,
    Positive,
    Series,
    SeriesKey,
    Share,
    Text,
    Years,
    require_in_order,
)

_PRICE_SETTING = ("pay_as_produced", "cfd", "sliding_premium")
_SUPPORT = ("cfd", "premium", "sliding_premium")
_ON_OUTPUT = ("share", "assets", "metered_at", "pays_at_negative_prices", "level", "spread")
_ON_BATTERY = ("price_per_mw_year", "existing")
# Beside those of the term. The first of each cannot be left out.
_KEYS = {
    "baseload": ("mw", "price", "level", "spread", "shortfall_fee_per_mwh", "existing",
                 "pays_at_negative_prices"),
    "sliding_premium": ("price", *_ON_OUTPUT, "reference", "market_profile", "extension"),
    "toll": (*_ON_BATTERY, "share", "cycles_per_day", "firm_connection"),
    "floor": (*_ON_BATTERY, "upside_share"),
    "capacity": (*_ON_BATTERY, "derating"),
    "peak_delivery": ("mwh_per_day", "shortfall_fee_per_mwh", "peak", "peak_quantile",
                      "settled", "existing"),
}  # fmt: skip
_TERM = ("type", "trend", "first_year", "years", "from_", "until", "indexed", "money_year")
_Hours = Annotated[float, Field(gt=0, le=1000)]


class Contract(Market):
    """A PPA, a support scheme, guarantees of origin, a duty to deliver, or a battery's contract."""

    price: Series = 0
    """Per MWh; needed by the types that pay on energy."""
    type: Literal[
        "pay_as_produced", "baseload", "cfd", "premium", "sliding_premium", "guarantees_of_origin",
        "toll", "floor", "capacity", "peak_delivery",
    ]  # fmt: skip
    """See docs/markets.md."""
    share: Share = 1
    """Of the generation; for `toll`, of the battery."""
    assets: list[Text] | None = None
    """The generation covered, such as `[pv, wind_farms.north]`; all of it if left out."""
    first_year: Years = 1
    """The operating year in which it starts."""
    years: Years | None = None
    """Its term; to the project's end if left out."""
    from_: Day | None = Field(None, alias="from")
    """Its first day, in place of `first_year`."""
    until: Day | None = None
    """Its last day, in place of `years`."""
    indexed: bool = True
    """The price rises with inflation; if false it stays the same in the money of the day."""
    pays_at_negative_prices: bool | None = None
    """If left out, true for a PPA and for guarantees of origin, and false for support."""
    metered_at: Literal["generator", "connection"] | None = None
    """Where energy is counted: the `generator`, or with a market value the `connection`."""
    reference: Literal["step", "monthly", "annual"] = "step"
    """For `sliding_premium`: it tops up each step's price, or a technology's market value."""
    market_profile: Series | None = None
    """The technology's national output per unit, for that value; the asset's own if left out."""
    extension: bool = True
    """With a market value: time lost to negative prices is added to the term, as in Germany."""
    mw: Positive | None = None
    """For `baseload`: the power sold in every step."""
    shortfall_fee_per_mwh: NonNegative = 0
    """For `baseload`, on top of the price of what is bought in; for `peak_delivery`, the fine."""
    existing: bool = False
    """Signed already, so part of the baseline. A contract on generation follows its assets."""
    price_per_mw_year: NonNegative | None = None
    """For `toll`, `floor` and `capacity`: per MW of the battery's power."""
    cycles_per_day: Annotated[float, Field(strict=True, ge=0, le=6)] = 1
    """For `toll`: how often the offtaker cycles its share through the state-of-charge window."""
    firm_connection: bool | None = None
    """For `toll`: keep its share free on the connection; if left out, only for a battery alone."""
    upside_share: Share = 1
    """For `floor`: the owner's share of the market income above it."""
    derating: Annotated[dict[_Hours, Share], Field(min_length=1, max_length=24)] | None = None
    """For `capacity`: `{usable hours: factor}`, linear between and from zero, flat beyond."""
    mwh_per_day: Positive | None = None
    """For `peak_delivery`: the energy due in the peak hours."""
    peak: Window | None = None
    """For `peak_delivery`: the peak hours by the clock, in place of `peak_quantile`."""
    peak_quantile: Loss = 0.9
    """For `peak_delivery`: the peak hours are those priced at or above this quantile."""
    settled: Literal["year", "day"] = "year"
    """For `peak_delivery`: the span within which one day's surplus makes up for another's lack."""

    @property
    def money(self) -> MoneyYear | None:
        return self.money_year if self.indexed else "nominal"

    @property
    def is_on_battery(self) -> bool:
        """Whether it is priced per MW of the battery."""
        return self.type in ("toll", "floor", "capacity")

    @property
    def is_baseload(self) -> bool:
        """Whether it covers a fixed power and not the generation."""
        return self.type == "baseload"

    @property
    def pays_on_output(self) -> bool:
        """Whether it is priced per MWh of wind or PV."""
        return not (self.is_baseload or self.is_on_battery or self.type == "peak_delivery")

    @property
    def sets_price(self) -> bool:
        """Whether it takes the place of the market price, so that no MWh can have two."""
        return self.type in _PRICE_SETTING

    @property
    def has_market_value(self) -> bool:
        """Whether its premium is one figure for each month or year."""
        return self.reference != "step"

    @property
    def is_on_feed_in(self) -> bool:
        """Whether it counts energy at the connection."""
        return self.metered_at == "connection" if self.metered_at else self.has_market_value

    @property
    def lapses_at_negative_prices(self) -> bool:
        """Whether nothing is settled while the spot price is below zero."""
        pays = self.pays_at_negative_prices
        return self.type in _SUPPORT if pays is None else not pays

    def series(self) -> Iterator[SeriesKey]:
        if self.market_profile is not None:
            yield "market_profile", "sun", self.market_profile

    def covers(self, section_key: str) -> bool:
        """Whether it settles on the output of that wind farm or PV field."""
        return self.pays_on_output and (self.assets is None or section_key in self.assets)

    @model_validator(mode="after")
    def _has_one_term(self) -> Self:
        require_in_order(self.from_, self.until)
        if self.from_ and self.first_year != 1:
            raise KeyProblem("from", "and `first_year` both say when it starts. Keep one.")
        if self.until and self.years:
            raise KeyProblem("until", "and `years` both say when it ends. Keep one.")
        if isinstance(self.money_year, int) and not self.indexed:
            raise KeyProblem("money_year", "indexes a price that has `indexed: false`. Keep one.")
        return self

    @model_validator(mode="after")
    def _keys_fit_type(self) -> Self:
        own = _KEYS.get(self.type, ("price", *_ON_OUTPUT))
        needed = {own[0], *({"price", "derating"} & set(own))}
        needed |= {"shortfall_fee_per_mwh"} if self.type == "peak_delivery" else set()
        for key in sorted(needed):
            if key not in self.model_fields_set or getattr(self, key) is None:
                raise KeyProblem(key, f"is missing. `type: {self.type}` needs it.")
        for key, field in Contract.model_fields.items():
            if key not in (*own, *_TERM) and getattr(self, key) != field.default:
                raise KeyProblem(key, f"does not apply to `type: {self.type}`. Remove it.")
        factors = [factor for _, factor in sorted((self.derating or {}).items())]
        if factors != sorted(factors):
            raise KeyProblem("derating", "falls with the duration. Write `{hours: factor}`.")
        if self.peak and self.peak_quantile != Contract.model_fields["peak_quantile"].default:
            raise KeyProblem("peak", "and `peak_quantile` both set the peak hours. Keep one.")
        if not self.has_market_value and (self.market_profile is not None or not self.extension):
            key = "market_profile" if self.extension else "extension"
            raise KeyProblem(key, "applies only with `reference: annual` or `monthly`.")
        if self.assets == []:
            raise KeyProblem("assets", "is empty. Name some, or leave it out to cover all.")
        return self
