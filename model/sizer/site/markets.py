"""The markets a site trades in, and the built-in reserve rules."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from sizer.errors import excerpt, suggest
from sizer.site.values import (
    FactorCurve,
    KeyProblem,
    LevelCurve,
    NonNegative,
    Positive,
    Section,
    Series,
    Share,
)

# Power and endurance: the Nordic TSOs' technical requirements v1.1 for limited reservoirs, and
# the German rules. Activation: 1 s frequency records. Market size: Sweden's need in 2026, and
# Germany's in 2023.
RESERVE_RULES: dict[str, dict[str, Any]] = {
    "fcr_n": {
        "power_up": 1.34, "power_down": 1.34, "energy_up_h": 1.0, "energy_down_h": 1.0,
        "block_h": 1.0, "activation": 0.17, "market_mw": 226.0,
    },
    "fcr_d_up": {
        "power_up": 1.0, "power_down": 0.2, "energy_up_h": 1 / 3, "energy_down_h": 0.0,
        "block_h": 1.0, "activation": 0.0005, "market_mw": 547.0,
    },
    "fcr_d_down": {
        "power_up": 0.2, "power_down": 1.0, "energy_up_h": 0.0, "energy_down_h": 1 / 3,
        "block_h": 1.0, "activation": 0.0005, "market_mw": 528.0,
    },
    "fcr": {
        "power_up": 1.25, "power_down": 1.25, "energy_up_h": 0.25, "energy_down_h": 0.25,
        "block_h": 4.0, "activation": 0.04, "market_mw": 570.0,
    },
}  # fmt: skip
_DIRECTIONS = {"fcr_n": "both", "fcr_d_up": "up", "fcr_d_down": "down", "fcr": "both"}
_TAKEN_NAMES = ("day_ahead", "activation", "total")


class Market(Section):
    """A price and its future, in year-0 money."""

    price: Series
    """Per MWh of energy, or per MW and hour of reserve."""
    trend: FactorCurve | None = None
    """`{operating year: factor}` on the price: linear between the years given, flat outside."""
    level: LevelCurve | None = None
    """`{operating year: mean price}` laid on the shape of `price`, read like `trend`."""

    @model_validator(mode="after")
    def _one_future(self) -> Self:
        if self.trend is not None and self.level is not None:
            raise KeyProblem("level", "`level` and `trend` both set the yearly mean. Keep one.")
        return self


class Cannibalisation(Section):
    """Fall of the price by the last year as solar and wind spread (Dufo-López eq. 9)."""

    solar: Share = 0
    """Share of the price lost at full sun."""
    wind: Share = 0
    """Share of the price lost in every hour."""
    sun: Series | None = None
    """Irradiance in kW/m², or PV output per unit; `pv.profile` if left out."""


class DayAhead(Market):
    """The energy market."""

    cannibalisation: Cannibalisation = Cannibalisation()
    """Fall of the price as solar and wind spread."""


class Reserve(Market):
    """A capacity product sold by the battery.

    A built-in name fills in the rule; a new product needs `power_up` or `power_down`.
    """

    max_mw: NonNegative | None = None
    """Largest bid."""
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
    def activation_up(self) -> float:
        """Expected MWh delivered per MW and hour."""
        return 0.0 if self.direction == "down" else self.activation

    @property
    def activation_down(self) -> float:
        """Expected MWh absorbed per MW and hour."""
        return 0.0 if self.direction == "up" else self.activation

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


def _with_rules(products: Any) -> Any:
    """Lay each product's own keys over the built-in rule of its name."""
    if not isinstance(products, dict):
        return {} if products is None else products
    complete = {}
    for name, given in products.items():
        if given is None:
            continue
        if not (isinstance(name, str) and name.isascii() and name.isidentifier()) or (
            name in _TAKEN_NAMES or len(name) > 40
        ):
            raise KeyProblem(
                str(name),
                f"{excerpt(name)} cannot name a product: use up to 40 letters, digits and _. "
                + suggest(str(name), RESERVE_RULES),
            )
        complete[name] = _with_rule(name, given) if isinstance(given, dict) else given
    return complete


def _with_rule(name: str, given: dict[str, Any]) -> dict[str, Any]:
    if name in RESERVE_RULES:
        return {**RESERVE_RULES[name], "direction": _DIRECTIONS[name], **given}
    if "power_up" not in given and "power_down" not in given:
        raise KeyProblem(
            name,
            f"is not a built-in product. They are {', '.join(RESERVE_RULES)}. "
            "To define a new one, give `power_up` and `power_down`.",
        )
    up, down = bool(given.get("power_up")), bool(given.get("power_down"))
    direction = "both" if up == down else "up" if up else "down"
    return {"direction": direction, **given}


class Markets(Section):
    """Where the plant earns."""

    day_ahead: DayAhead
    """The energy market."""
    reserves: Annotated[dict[str, Reserve], BeforeValidator(_with_rules)] = Field(
        default_factory=dict, max_length=20
    )
    """Reserve products by name: `fcr_n`, `fcr_d_up`, `fcr_d_down`, `fcr`, or your own."""
