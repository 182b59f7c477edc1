"""A floor F under the battery's net market income R, with a share k of what lies above.

The owner gets the higher of F + k · (R - F), the first branch, and F, the second. R is the worth of
the battery's own flow at the price of energy, and all that it earns in other markets.

Generation that has no way to the grid is free to the battery. Or the owner could lower R, at the
offtaker's cost, by turning that surplus into heat:

    surplus ≥ generation - loads - export_mw          surplus ≥ PV - I, behind a shared inverter
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats
from sizer.errors import InputError
from sizer.features.connection import allowed_mw, limit_export
from sizer.features.contracts.invoices import running_share
from sizer.features.contracts.per_mw import PerMw
from sizer.features.held_back import HeldBack
from sizer.features.intraday import GENERATED, Intraday
from sizer.features.market_depth import MarketDepth
from sizer.features.reserves import Reserves
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.branched import Branched, Branches
from sizer.network.deliverable import deliverable_mw, most_allowed_mw
from sizer.network.feature import Feature, Job, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.contract_rules import years_of_toll_and_floor
from sizer.site.energy_price import energy_price_key, has_one_energy_price

_SURPLUS = names.meter("floor_surplus")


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

    def require_possible(self, inputs: Inputs) -> None:
        if not has_one_energy_price(self.site):
            raise InputError(
                f"{self.site.origin}: {self.site_keys()[0]}: a floor values the battery's trade at "
                f"one price, and {energy_price_key(self.site)} holds in only one direction. Trade "
                "both ways at `markets.day_ahead`, or set `import_mw` or `export_mw` to 0."
            )
        site = self.site
        for year in years_of_toll_and_floor(site):
            tolled_mw = site.tolled_share(year) * site.size_rules["battery_mw"].high
            if min(tolled_mw, site.grid.export_limits[1]) > most_allowed_mw(inputs, year):
                raise InputError(
                    f"{site.origin}: {self.site_keys()[0]}: the toll could take more than "
                    "`grid.export_limit_mw` ever allows, which leaves nothing for a floor. Lower "
                    "the toll's `share`, or the battery's `power_mw`."
                )

    def define(self, model: PlantModel) -> None:
        # A toll has the first claim on the way to the grid, so any excess is the floor's.
        self.define_undeliverable(model, model.copy_in_service(names.RATED, "rated_power"))
        if not self.site.generators:
            return
        surplus = model.add_flow(_SURPLUS)
        limit_export(model, model.generation - model.consumed - surplus, "surplus", "_surplus")
        if self.site.is_dc_coupled:
            clipped = model.generation_of(["pv"]) - model.inverter
            model.add(clipped - surplus <= 0, name="surplus_inverter")

    def invoiced(self, metered: Metered, name: str) -> Floats:
        """F by year. What is under a toll has no market income to guarantee."""
        power_mw = metered.battery_mw_in_service
        tolled_mw = (1 - metered.owned_share) * power_mw
        return self.fee(metered, name) * (np.minimum(power_mw, deliverable_mw(metered)) - tolled_mw)

    def _guaranteed(self, prices: Prices) -> float:
        """What the offtakers pay in a year for each MW, beside what they take of R."""
        return sum(self._given_up(prices, n) * self.planned_fee(prices, n) for n in self.contracts)

    def _given_up(self, prices: Prices, name: str) -> float:
        """The share of R that is the offtaker's in a year."""
        own, binds = (
            self.contracts[name],
            self.branch(prices.inputs.branches, name)[prices.year - 1],
        )
        return float(own.runs_in(prices.year) * (1 - own.upside_share * (1 - binds)))

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        share = sum(self._given_up(prices, name) for name in self.contracts)
        price = share * prices.energy * self.site.markets.day_ahead.captured_share
        at_bus = price * self.site.battery_inverter_efficiency
        yield names.DISCHARGER, at_bus * self.battery.discharge_efficiency
        yield names.CHARGER, -at_bus
        yield self.undeliverable, self._guaranteed(prices) / HOURS_PER_YEAR
        if self.site.generators:
            yield _SURPLUS, np.maximum(price, 0)
        for market in self._markets:
            yield from ((flow, -share * cost) for flow, cost in market.costs(prices))
        intraday = self.site.markets.intraday
        if intraday and intraday.traded_by == "plant" and self.site.generators:
            yield GENERATED, -share * (prices.of("intraday") - prices.day_ahead)

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        flat = sum(market.standing_costs(inputs).get("battery_mw", 0.0) for market in self._markets)
        years = Prices.of_life(inputs)
        shares = np.array([sum(self._given_up(p, name) for name in self.contracts) for p in years])
        fees = [self._guaranteed(p) * (1 - self.site.tolled_share(p.year)) for p in years]
        return {"battery_mw": -np.array(fees) - shares * flat}

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        # The offtaker pays for generation that a fee, a ramp or a reserve keeps from the grid.
        return bool(self.site.generators and costs[names.CHARGER].any())

    def market_income(self, metered: Metered) -> Floats:
        """R by year, from the meters."""
        site, s, price = self.site, metered.schedule, metered.energy_price
        own_mw = site.battery_inverter_efficiency * (s.discharge_mw - s.charge_mw)
        per_h = price * own_mw + np.maximum(price, 0) * _surplus_mw(metered)
        per_h *= site.markets.day_ahead.captured_share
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
        return Report(
            headlines=said,
            variables={"battery_market_income": income},
            warnings=self.narrow_way_warnings(metered, metered.battery_mw_in_service),
        )


def _surplus_mw(metered: Metered) -> Floats:
    site, schedule = metered.site, metered.schedule
    beyond_mw = schedule.generated_ac_mw(site) - metered.consumed_mw - allowed_mw(metered, "export")
    if site.is_dc_coupled:
        pv_mw = site.ac_share("pv") * schedule.generation_mw["pv"]
        beyond_mw = np.maximum(beyond_mw, pv_mw - site.inverter_in_service_mw(metered.sizes))
    return np.asarray(np.maximum(beyond_mw, 0))
