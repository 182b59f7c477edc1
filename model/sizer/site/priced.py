"""What every market and contract has: a price, and its future."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from sizer.site.market_depth import DepthCurve, depth_curve
from sizer.site.values import KeyProblem, MoneyYear, Quantity, Section, Series, Share
from sizer.site.year_tables import FactorCurve, LevelCurve

_Volume = Annotated[float, Field(ge=0, le=1e6)]


class Market(Section):
    """A price and its future."""

    price: Series
    """Per MWh of energy, or per MW and hour of reserve."""
    trend: FactorCurve | None = None
    """`{year: factor}` on the price: linear between the years given, flat outside."""
    level: LevelCurve | None = None
    """`{year: mean price}` laid on the shape of `price`, read like `trend`."""
    spread: FactorCurve | None = None
    """`{year: factor}` on its distance from the day's mean, or for a reserve from the year's."""
    money_year: MoneyYear | None = None
    """The year whose real money the price is in, or `nominal`; year-0 money if left out."""

    quantity: ClassVar[Quantity] = "energy_price"
    is_energy_market: ClassVar[bool] = False

    @property
    def paid_share(self) -> float:
        """The share of the price that the plant gets for what it offers."""
        return 1.0

    @property
    def money(self) -> MoneyYear | None:
        """The money that its price is stated in."""
        return self.money_year

    @property
    def has_daily_spread(self) -> bool:
        """Whether it has a `spread` round each day's mean, and not round the year's."""
        return bool(self.spread) and self.quantity != "reserve_price"

    @property
    def follows_day_ahead(self) -> bool:
        """Whether its future is that of the day-ahead price."""
        return False

    @model_validator(mode="after")
    def _one_future(self) -> Self:
        if self.trend is not None and self.level is not None:
            raise KeyProblem("level", "`level` and `trend` both set the yearly mean. Keep one.")
        return self


class Auction(Market):
    """A market whose price the plant's own volume can move."""

    depth: Annotated[dict[_Volume, Share], Field(min_length=1, max_length=20)] | None = None
    """`{MW sold: factor on the price of all of them}`, linear between; no more can be sold."""

    @property
    def depth_curve(self) -> DepthCurve | None:
        """`depth` as straight pieces."""
        return depth_curve(self.depth) if self.depth else None

    @model_validator(mode="after")
    def _depth_falls(self) -> Self:
        try:
            _ = self.depth_curve
        except ValueError as error:
            raise KeyProblem("depth", str(error)) from None
        return self
