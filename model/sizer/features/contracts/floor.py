"""A floor F under the battery's net market income R, with a share k of what lies above.

The owner gets the higher of F + k · (R - F), the first branch, and F, the second. R is the worth of
the battery's own flow day-ahead, and all that it earns in other markets.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import Amount, Bools, Floats
from sizer.features.contracts.invoices import running_share
from sizer.features.contracts.per_mw import PerMw
from sizer.features.held_back import HeldBack
from sizer.features.intraday import GENERATED, Intraday
from sizer.features.market_depth import MarketDepth
from sizer.features.reserves import Reserves
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.branched import Branched, Branches
from sizer.network.feature import Feature, Job, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.prices import Prices


class Floor(PerMw, Branched):
    """The contracts of `type: floor`."""

    type, jobs = "floor", PerMw.jobs & ~Job.RANGE
    branches_steer_dispatch = True

    @property
    def _markets(self) -> list[Feature]:
        """The features whose revenue is the battery's."""
        site = self.site
        if site.generators or site.machines or site.load:
            site = site.changed({"markets.day_ahead.depth": None})
        found = (kind(site) for kind in (Reserves, Intraday, MarketDepth, HeldBack))
        return [market for market in found if market.site_keys()]

    def matrix_values(self) -> Mapping[str, object]:
        return {**super().matrix_values(), **{f"{key}.upside_share": 1 for key in self.site_keys()}}

    def last_branches(self) -> Branches:
        years = range(1, self.site.finance.years + 1)
        return {n: tuple(int(c.runs_in(y)) for y in years) for n, c in self.contracts.items()}

    def planned_fee(self, prices: Prices, name: str) -> float:
        """What is under a toll has no market income to guarantee."""
        return super().planned_fee(prices, name) * (1 - self.site.tolled_share(prices.year))

    def invoiced(self, metered: Metered, name: str) -> Floats:
        return super().invoiced(metered, name) * metered.owned_share

    def _given_up(self, prices: Prices, name: str) -> float:
        """The share of R that is the offtaker's in a year."""
        own, binds = (
            self.contracts[name],
            self.branch(prices.inputs.branches, name)[prices.year - 1],
        )
        return float(own.runs_in(prices.year) * (1 - own.upside_share * (1 - binds)))

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        share = sum(self._given_up(prices, name) for name in self.contracts)
        price = share * prices.paid("day_ahead") * self.site.battery_inverter_efficiency
        yield names.DISCHARGER, price * self.battery.discharge_efficiency
        yield names.CHARGER, -price
        for market in self._markets:
            yield from ((flow, -share * cost) for flow, cost in market.costs(prices))
        intraday = self.site.markets.intraday
        if intraday and intraday.traded_by == "plant" and self.site.generators:
            yield GENERATED, -share * (prices.of("intraday") - prices.day_ahead)

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        flat = sum(market.standing_costs(inputs).get("battery_mw", 0.0) for market in self._markets)
        years, cost = Prices.of_life(inputs), np.zeros(self.site.finance.years)
        for name in self.contracts:
            shares = np.array([self._given_up(prices, name) for prices in years])
            cost -= shares * (np.array([self.planned_fee(prices, name) for prices in years]) + flat)
        return {"battery_mw": cost}

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        # The offtaker then pays for what the battery takes of generation that has nowhere to go.
        return bool(self.site.generators and costs[names.CHARGER].any())

    def market_income(self, metered: Metered) -> Floats:
        """R by year, from the meters."""
        site, s, price = self.site, metered.schedule, metered.day_ahead_price
        own_mw = site.battery_inverter_efficiency * (s.discharge_mw - s.charge_mw)
        per_h = site.markets.day_ahead.captured_share * price * own_mw
        if site.markets.intraday:
            sold_mw, generated_mw = s.grid_mw - metered.day_ahead_mw, s.flow(GENERATED)
            per_h -= price * sold_mw + (metered.price("intraday") - price) * generated_mw
        lines = (line.yearly for market in self._markets for line in market.settle(metered))
        return sum(lines, metered.yearly(per_h))

    def branches_of(self, metered: Metered) -> Branches:
        income = self.market_income(metered)
        runs = {name: running_share(metered, name)[:, 0] > 0 for name in self.contracts}
        binds = {name: runs[name] & (income < self.invoiced(metered, name)) for name in runs}
        return {name: tuple(own.astype(int).tolist()) for name, own in binds.items()}

    def payments(self, metered: Metered, branches: Branches) -> Iterator[Payment]:
        income = self.market_income(metered)
        for name, own in self.contracts.items():
            floor = self.invoiced(metered, name)
            kept = np.where(self.branch(branches, name), 0, own.upside_share * (income - floor))
            yield Payment(
                "revenue", (floor + kept - income) * running_share(metered, name)[:, 0], name
            )

    def contracted(self, metered: Metered) -> Amount:
        return sum(self.invoiced(metered, name) for name in self.contracts)

    def review(self, inputs: Inputs) -> Review:
        return Review({name: self.terms(name, "upside_share") for name in self.contracts})

    def report(self, metered: Metered) -> Report:
        said = {
            f"Floor {name}": f"is called in {sum(binds)} of {sum(self.last_branches()[name])} years"
            for name, binds in self.branches_of(metered).items()
        }
        income = (
            metered.nominal(self.market_income(metered)),
            self.site.currency,
            "the battery's net market income",
        )
        return Report(headlines=said, variables={"battery_market_income": income})
