"""The markets a site trades in."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from sizer.errors import excerpt
from sizer.site.contracts import Contract
from sizer.site.prices import Auction, Market
from sizer.site.reserve_rules import RESERVE_RULES, with_rules
from sizer.site.values import (
    KeyProblem,
    Loss,
    Name,
    NonNegative,
    Positive,
    PositiveShare,
    Section,
    Series,
    Share,
    Text,
)


class Cannibalisation(Section):
    """Fall of the price by the last year as solar and wind spread (Dufo-López eq. 9)."""

    solar: Share = 0
    """Share of the price lost at full sun."""
    wind: Share = 0
    """Share of the price lost in every hour."""
    sun: Series | None = None
    """Irradiance in kW/m², or PV output per unit; `pv.profile` if left out."""


class DayAhead(Auction):
    """The energy market."""

    cannibalisation: Cannibalisation = Cannibalisation()
    """Fall of the price as solar and wind spread."""
    captured_share: Annotated[float, Field(strict=True, ge=0, le=2)] = 1
    """Factor on the revenue for lack of foresight, as `sizer backtest` measures it."""


class Intraday(Auction):
    """A second energy market. Without a `trend` or `level` it follows the day-ahead price's."""

    traded_by: Literal["plant", "battery"] = "plant"
    """`plant` uses both markets; with `battery`, that trades here and generation day-ahead."""
    max_mw: NonNegative | None = None
    """Largest position, either way."""
    fee_per_mwh: NonNegative = 0
    """Fees and slippage on each MWh sold or bought."""


class HeldBack(Market):
    """A flat income per MW and hour for a share of the battery that does nothing else."""

    share: Loss
    """Of the power, and of the state-of-charge window."""
    energy_h: NonNegative = 0.25
    """The least window, in hours at full power, that a battery needs to earn it."""


class Reserve(Auction):
    """A capacity product sold by the battery.

    A built-in name fills in the rule; a new product needs `power_up` or `power_down`.
    """

    rule: Text | None = None
    """The built-in rule to start from; that of the product's name if left out."""
    max_mw: NonNegative | None = None
    """Largest bid."""
    acceptance: PositiveShare = 1
    """Share of the bids that are accepted. The others hold the battery and earn nothing."""
    captured_share: Annotated[float, Field(strict=True, ge=0, le=2)] = 1
    """Factor on the revenue for lack of foresight, as `sizer backtest` measures it."""
    same_bid_as: Text | None = None
    """Another product that gets the same bid, as in a symmetric auction."""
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
    """A bid is constant for this long, counted from local midnight."""
    activation: Share = 0
    """Expected MWh per MW and hour, in each of the product's directions."""
    direction: Annotated[str, Field(pattern="^(up|down|both)$")] = "both"
    """`up`, `down` or `both`; for a new product, the sides on which it holds power."""
    energy_price: Series | None = None
    """Price of the net activated energy; the day-ahead price if left out."""
    market_mw: Positive | None = None
    """Size of the whole market; bids above a tenth of it give a warning."""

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
        if self.power_up == self.power_down == 0:
            raise KeyProblem(
                "power_up",
                "a product that holds no power either way is unbounded free money. "
                "Give `power_up` or `power_down` a value above 0.",
            )
        if self.activation_up > self.power_up or self.activation_down > self.power_down:
            raise KeyProblem("activation", "is more than the power held in its direction.")
        blocks_per_day = 24 / self.block_h
        if abs(blocks_per_day - round(blocks_per_day)) > 1e-9 or not 1 <= blocks_per_day <= 288:
            raise KeyProblem("block_h", "must divide 24 h, and be 5 minutes or more.")
        return self


class Markets(Section):
    """Where the plant earns."""

    day_ahead: DayAhead
    """The energy market."""
    intraday: Intraday | None = None
    """A second energy market."""
    reserves: Annotated[dict[str, Reserve], BeforeValidator(with_rules)] = Field(
        default_factory=dict, max_length=20
    )
    """Reserve products by name: a built-in one, such as `fcr_n` or `afrr_up`, or your own."""
    whole_bids: bool = False
    """Keep all reserve bids to their minimum and step."""
    held_back: HeldBack | None = None
    """A flat income for a share of the battery."""
    contracts: dict[Name, Contract] = Field(default_factory=dict, max_length=10)
    """PPAs, support and guarantees of origin, by a name of your own."""

    @property
    def by_key(self) -> dict[str, Market]:
        """Everything that has a price, by its dotted key below `markets`."""
        single = {key: getattr(self, key) for key in ("day_ahead", "intraday", "held_back")}
        return (
            {key: market for key, market in single.items() if market}
            | {f"reserves.{name}": reserve for name, reserve in self.reserves.items()}
            | {f"contracts.{name}": contract for name, contract in self.contracts.items()}
        )

    @property
    def baseload(self) -> tuple[str, Contract] | None:
        """The baseload contract and its name."""
        return next(((name, c) for name, c in self.contracts.items() if c.is_baseload), None)

    @property
    def has_new_baseload(self) -> bool:
        """Whether the project signs a baseload contract, which counts even if nothing is built."""
        return any(c.is_baseload and not c.existing for c in self.contracts.values())

    @property
    def whole_bid_products(self) -> dict[str, Reserve]:
        """The products whose bids are rounded."""
        return {
            name: product
            for name, product in self.reserves.items()
            if (self.whole_bids if product.whole_bids is None else product.whole_bids)
        }

    def with_full_capture(self) -> "Markets":
        """With every `captured_share` at 1."""
        full = {"captured_share": 1}
        reserves = {name: own.model_copy(update=full) for name, own in self.reserves.items()}
        day_ahead = self.day_ahead.model_copy(update=full)
        return self.model_copy(update={"day_ahead": day_ahead, "reserves": reserves})

    @model_validator(mode="after")
    def _products_fit(self) -> Self:
        if self.intraday and self.day_ahead.captured_share != 1:
            raise KeyProblem(
                "day_ahead.captured_share", "would open a false spread to `intraday`. Keep one."
            )
        seen = {"activation", "total"}
        for key in self.by_key:
            if (name := key.rpartition(".")[2]) in seen:
                raise KeyProblem(key, f"another source of revenue is called {name}. Rename it.")
            seen.add(name)
        if sum(contract.is_baseload for contract in self.contracts.values()) > 1:
            raise KeyProblem("contracts", "has several of `type: baseload`. Join them in one.")
        for name, product in self.reserves.items():
            others = [other for other in self.reserves if other != name]
            if product.same_bid_as not in (None, *others):
                partner = str(product.same_bid_as)
                raise KeyProblem(
                    f"reserves.{name}.same_bid_as",
                    f"{excerpt(partner)} is not another of the site's products. "
                    + (f"Choose from: {', '.join(others)}." if others else "Add it."),
                )
        for name, product in self.whole_bid_products.items():
            if not (product.min_bid_mw or product.bid_step_mw):
                raise KeyProblem(
                    f"reserves.{name}.bid_step_mw", "is missing, and `whole_bids` needs it."
                )
        return self
