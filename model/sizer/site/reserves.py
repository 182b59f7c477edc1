"""Reserve products."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from sizer.site.priced import Auction
from sizer.site.reserve_rules import RESERVE_RULES
from sizer.site.values import (
    KeyProblem,
    NonNegative,
    Positive,
    PositiveShare,
    Quantity,
    Series,
    SeriesKey,
    Share,
    Text,
)


class Reserve(Auction):
    """A capacity product sold by the battery.

    A built-in name fills in the rule; a new product needs `power_up` or `power_down`.
    """

    rule: Text | None = None
    """The built-in rule to start from; that of the product's name if left out."""
    option: Literal["prequalified", "two_hours"] | None = None
    """A variant of the rule: `prequalified` for `fcr`, and `two_hours` for Nordic FCR."""
    max_mw: NonNegative | None = None
    """Largest bid."""
    max_share: PositiveShare | None = None
    """Largest bid, as a share of the battery's power."""
    acceptance: PositiveShare = 1
    """Share of the bids that are accepted. The others hold the battery and earn nothing."""
    captured_share: Annotated[float, Field(strict=True, ge=0, le=2)] = 1
    """Factor on the revenue for lack of foresight, as `sizer backtest` measures it."""
    same_bid_as: Text | None = None
    """Another product that gets the same bid, as in a symmetric auction."""
    within_bid_of: Text | None = None
    """Another product whose MW this one sells again, so that its bid is no larger."""
    whole_bids: bool | None = None
    """Keep to `min_bid_mw` and `bid_step_mw`; as `markets.whole_bids` if left out."""
    min_bid_mw: NonNegative = 0
    """Smallest bid above zero."""
    bid_step_mw: NonNegative = 0
    """Bids are multiples of this."""
    power_up: NonNegative = 0
    """MW of upward headroom held per MW sold."""
    power_down: NonNegative = 0
    """MW of downward headroom held per MW sold."""
    energy_up_h: NonNegative = 0
    """Hours of full upward activation kept in store."""
    energy_down_h: NonNegative = 0
    """Hours of full downward activation kept free."""
    block_h: Positive = 1
    """A bid is constant for this long, counted from `block_start_h`."""
    block_start_h: Annotated[float, Field(strict=True, ge=0, lt=24)] = 0
    """The local hour at which the first block of the market's day starts."""
    qualifying_h: NonNegative = 0
    """The usable energy must last this long at the bid, whatever the state of charge."""
    activation: Share = 0
    """Expected MWh per MW and hour, in each of the product's directions."""
    direction: Annotated[str, Field(pattern="^(up|down|both)$")] = "both"
    """`up`, `down` or `both`; for a new product, the sides on which it holds power."""
    energy_price: Series | None = None
    """Price of the net activated energy; the day-ahead price if left out."""
    market_mw: Positive | None = None
    """Size of the whole market; bids above a tenth of it give a warning."""

    quantity: ClassVar[Quantity] = "reserve_price"

    @property
    def paid_share(self) -> float:
        return self.captured_share * self.acceptance

    def series(self) -> Iterator[SeriesKey]:
        if self.energy_price is not None:
            yield "energy_price", "energy_price", self.energy_price

    @property
    def has_default_activation(self) -> bool:
        """Whether it is an FCR product whose activation a frequency record would replace."""
        rule = self.rule or ""
        return rule.startswith("fcr") and self.activation == RESERVE_RULES[rule]["activation"]

    @property
    def activation_up(self) -> float:
        """Expected MWh delivered per MW and hour."""
        return 0.0 if self.direction == "down" else self.activation * self.acceptance

    @property
    def activation_down(self) -> float:
        """Expected MWh absorbed per MW and hour."""
        return 0.0 if self.direction == "up" else self.activation * self.acceptance

    @model_validator(mode="after")
    def _is_deliverable(self) -> Self:
        if self.power_up == self.power_down == 0 and not self.within_bid_of:
            raise KeyProblem(
                "power_up",
                "a product that holds no power either way is unbounded free money. "
                "Give `power_up` or `power_down` a value above 0.",
            )
        is_beyond = self.activation_up > self.power_up or self.activation_down > self.power_down
        if is_beyond and not self.within_bid_of:
            raise KeyProblem("activation", "is more than the power held in its direction.")
        blocks_per_day = 24 / self.block_h
        if abs(blocks_per_day - round(blocks_per_day)) > 1e-9 or not 1 <= blocks_per_day <= 288:
            raise KeyProblem("block_h", "must divide 24 h, and be 5 minutes or more.")
        return self
