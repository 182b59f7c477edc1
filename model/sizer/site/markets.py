"""The markets a site trades in."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from sizer.errors import excerpt
from sizer.site.contracts import Contract
from sizer.site.day_ahead import DayAhead
from sizer.site.held_back import HeldBack
from sizer.site.intraday import Intraday
from sizer.site.priced import Market
from sizer.site.reserve_rules import NORDIC_FCR_MW, NORDIC_FCR_TOGETHER_MW, with_rules
from sizer.site.reserves import Reserve
from sizer.site.values import (
    KeyProblem,
    MoneyYear,
    Name,
    Section,
    SeriesKey,
)


class Markets(Section):
    """Where the plant earns."""

    day_ahead: DayAhead = DayAhead(price=0)
    """The energy market. A site with a load or an export price may do without."""
    intraday: Intraday | None = None
    """A second energy market."""
    reserves: Annotated[dict[str, Reserve], BeforeValidator(with_rules)] = Field(
        default_factory=dict, max_length=20
    )
    """Reserve products by name: a built-in one, such as `fcr_n` or `afrr_up`, or your own."""
    whole_bids: bool = False
    """Keep all reserve bids to their minimum and step."""
    points_of_failure: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    """Equal parts of the battery that cannot fail together. Nordic FCR is capped for each."""
    held_back: HeldBack | None = None
    """A flat income for a share of the battery."""
    contracts: dict[Name, Contract] = Field(default_factory=dict, max_length=10)
    """PPAs, support, tolls, floors and the like, by a name of your own."""

    @property
    def by_key(self) -> dict[str, Market]:
        """Everything that has a price, by its dotted key below `markets`."""
        single = {key: getattr(self, key) for key in ("day_ahead", "intraday", "held_back")}
        return (
            {key: market for key, market in single.items() if market}
            | {f"reserves.{name}": reserve for name, reserve in self.reserves.items()}
            | {f"contracts.{name}": contract for name, contract in self.contracts.items()}
        )

    def money_of(self, key: str) -> MoneyYear | None:
        """The money of a market's price. Intraday has that of day-ahead, unless it says."""
        market = self.by_key[key]
        return market.money or (self.day_ahead.money if market.is_energy_market else None)

    @property
    def whole_bid_products(self) -> dict[str, Reserve]:
        """The products whose bids are rounded."""
        return {
            name: product
            for name, product in self.reserves.items()
            if (self.whole_bids if product.whole_bids is None else product.whole_bids)
        }

    @property
    def nordic_caps_mw(self) -> dict[tuple[str, ...], float]:
        """The TSOs' cap on each set of Nordic FCR products whose `max_mw` would pass it."""
        by_rule = {
            rule: tuple(name for name, product in self.reserves.items() if product.rule == rule)
            for rule in ("fcr_n", "fcr_d_up", "fcr_d_down")
        }
        caps_mw = dict.fromkeys(by_rule.values(), NORDIC_FCR_MW)
        for rule in ("fcr_d_up", "fcr_d_down"):
            caps_mw.setdefault(by_rule["fcr_n"] + by_rule[rule], NORDIC_FCR_TOGETHER_MW)
        most_mw = {n: math.inf if p.max_mw is None else p.max_mw for n, p in self.reserves.items()}
        return {
            products: self.points_of_failure * cap_mw
            for products, cap_mw in caps_mw.items()
            if sum(most_mw[name] for name in products) > self.points_of_failure * cap_mw
        }

    def series(self) -> Iterator[SeriesKey]:
        """All markets' series, prices first, since the first series sets the period."""
        for key, market in self.by_key.items():
            yield f"{key}.price", market.quantity, market.price
        for key, market in self.by_key.items():
            for own, quantity, source in market.series():
                yield f"{key}.{own}", quantity, source

    def of_baseline(self, has_battery: bool) -> "Markets":
        """The markets that the existing assets trade in by themselves."""
        signed = {n: c for n, c in self.contracts.items() if c.existing or c.pays_on_output}
        closed = [] if has_battery else ["held_back"]
        if not has_battery and self.intraday and self.intraday.traded_by == "battery":
            closed.append("intraday")
        return self.changed({"contracts": signed, **dict.fromkeys(closed)})

    def with_full_capture(self) -> "Markets":
        """With every `captured_share` at 1."""
        keys = ("day_ahead", *(f"reserves.{name}" for name in self.reserves))
        return self.changed({f"{key}.captured_share": 1 for key in keys})

    @model_validator(mode="after")
    def _products_fit(self) -> Self:
        if self.intraday and self.day_ahead.captured_share != 1:
            raise KeyProblem(
                "day_ahead.captured_share", "would open a false spread to `intraday`. Keep one."
            )
        if (intraday := self.intraday) and intraday.spread:
            has_future = self.day_ahead.trend or self.day_ahead.level
            if has_future and not (intraday.trend or intraday.level):
                raise KeyProblem(
                    "intraday.spread",
                    "stops it following the day-ahead price. Give it a `trend` or `level` too.",
                )
        seen = {"activation", "total"}
        for key in self.by_key:
            if (name := key.rpartition(".")[2]) in seen:
                raise KeyProblem(key, f"another source of revenue is called {name}. Rename it.")
            seen.add(name)
        if sum(contract.is_baseload for contract in self.contracts.values()) > 1:
            raise KeyProblem("contracts", "has several of `type: baseload`. Join them in one.")
        for (name, product), key in itertools.product(
            self.reserves.items(), ("same_bid_as", "within_bid_of")
        ):
            others = [other for other in self.reserves if other != name]
            if key == "within_bid_of":
                others = [other for other in others if not self.reserves[other].within_bid_of]
            if (partner := getattr(product, key)) not in (None, *others):
                raise KeyProblem(
                    f"reserves.{name}.{key}",
                    f"{excerpt(partner)} is not another of the site's products. "
                    + (f"Choose from: {', '.join(others)}." if others else "Add it."),
                )
        for name, product in self.whole_bid_products.items():
            if not (product.min_bid_mw or product.bid_step_mw):
                raise KeyProblem(
                    f"reserves.{name}.bid_step_mw", "is missing, and `whole_bids` needs it."
                )
        return self
