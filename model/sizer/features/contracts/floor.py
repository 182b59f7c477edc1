"""A floor F under the battery's net market income R, with a share k of what lies above.

The owner gets the higher of F + k · (R - F), the first branch, and F, the second. Both are of the
days of an operating year that lie in its term.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats
from sizer.errors import InputError
from sizer.features.battery.income import BatteryIncome, require_one_price
from sizer.features.contracts.per_mw import PerMw
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.branched import Branched, Branches
from sizer.network.deliverable import deliverable_mw, most_allowed_mw
from sizer.network.feature import Job, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.network.tolled import tolled_share
from sizer.site.contract_rules import terms_of_toll_and_floor


class Floor(PerMw, Branched):
    """The contracts of `type: floor`."""

    type, jobs = "floor", PerMw.jobs & ~Job.RANGE
    branches_steer_dispatch = True

    @property
    def _income(self) -> BatteryIncome:
        return BatteryIncome(self.site, self.site.generators)

    def matrix_values(self) -> Mapping[str, object]:
        return {**super().matrix_values(), **{f"{key}.upside_share": 1 for key in self.site_keys()}}

    def last_branches(self) -> Branches:
        years = self.site.finance.calendar.numbers
        return {
            name: tuple(int(self.site.running_share(floor, year) > 0) for year in years)
            for name, floor in self.contracts.items()
        }

    def require_possible(self, inputs: Inputs) -> None:
        site, dates, key = self.site, inputs.dates, self.site_keys()[0]
        require_one_price(site, key, "a floor values the battery's trade")
        if not inputs.axis.is_whole_years:
            self._require_tolls_in_whole_years(inputs)
        for term in terms_of_toll_and_floor(site):
            for year in (np.flatnonzero(dates.calendar.shares(term)) + 1).tolist():
                share = tolled_share(site, dates, year) * (dates.within(term, year) > 0)
                most_mw = np.where(share > 0, site.size_rules["battery_mw"].high, 0) * share
                tolled_mw = np.minimum(most_mw, site.grid.export_limits[1])
                if (tolled_mw > most_allowed_mw(inputs, year)).any():
                    raise InputError(
                        f"{site.origin}: {key}: the toll could take more than "
                        "`grid.export_limit_mw` ever allows, which leaves nothing for a floor. "
                        "Lower the toll's `share`, or the battery's `power_mw`."
                    )

    def _require_tolls_in_whole_years(self, inputs: Inputs) -> None:
        """Steps without dates cannot tell the floor's days from the toll's."""
        site = self.site
        for (name, floor), toll, year in product(
            self.contracts.items(), site.tolls, inputs.dates.calendar.numbers
        ):
            if site.running_share(floor, year) and 0 < site.running_share(toll, year) < 1:
                raise InputError(
                    f"{site.origin}: markets.contracts.{name}: runs in year {year}, within which a "
                    "toll begins or ends. That needs a whole year of data. Give one."
                )

    def define(self, model: PlantModel) -> None:
        # A toll has the first claim on the way to the grid, so any excess is the floor's.
        self.define_undeliverable(model, model.copy_in_service(names.RATED, "rated_power"))
        self._income.define(model)

    def _guaranteed_per_mw_h(self, prices: Prices) -> Amount:
        """What the offtakers pay, beside what they take of R."""
        return sum(self._given_up(prices, n) * self.planned_rate(prices, n) for n in self.contracts)

    def _given_up(self, prices: Prices, name: str) -> Amount:
        """The share of R that is the offtaker's."""
        binds = self.branch(prices.inputs.branches, name)[prices.year - 1]
        return prices.running(name) * (1.0 if binds else 1 - self.contracts[name].upside_share)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        share = sum(self._given_up(prices, name) for name in self.contracts)
        yield from ((flow, share * rate) for flow, rate in self._income.rates(prices))
        yield self.undeliverable, self._guaranteed_per_mw_h(prices)

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        def per_mw_h(prices: Prices) -> float:
            share = sum(self._given_up(prices, name) for name in self.contracts)
            owned = 1 - tolled_share(self.site, inputs.dates, prices.year)
            given_up = share * self._income.flat_rate(prices)
            return float(np.mean(given_up - owned * self._guaranteed_per_mw_h(prices)))

        return {"battery_mw": HOURS_PER_YEAR * np.array([*map(per_mw_h, Prices.of_life(inputs))])}

    def rewards_waste(self, costs: Mapping[Slot, Floats]) -> Bools | bool:
        # The offtaker pays for generation that a fee, a ramp or a reserve keeps from the grid.
        return bool(self.site.generators and costs[names.CHARGER].any())

    def _above_floor_per_h(self, metered: Metered) -> dict[str, Floats]:
        """R - F by contract, year and step; zero outside the term."""
        income = self._income.per_h(metered)
        return {
            name: metered.running(name) * income - self._invoiced_per_h(metered, name)
            for name in self.contracts
        }

    def _invoiced_per_h(self, metered: Metered, name: str) -> Floats:
        """F. What is under a toll has no market income to guarantee."""
        power_mw = metered.battery_mw_in_service[:, None]
        paid_mw = np.minimum(power_mw, deliverable_mw(metered)) - metered.tolled_share * power_mw
        return np.asarray(self.rate(metered, name) * metered.running(name) * paid_mw)

    def branches_of(self, metered: Metered) -> Branches:
        return {
            name: tuple((metered.yearly(above) < 0).astype(int).tolist())
            for name, above in self._above_floor_per_h(metered).items()
        }

    def payments(self, metered: Metered, branches: Branches) -> Iterator[Payment]:
        for name, above in self._above_floor_per_h(metered).items():
            kept = np.where(self.branch(branches, name), 0, self.contracts[name].upside_share)
            yield Payment("revenue", (kept[:, None] - 1) * above, name)

    def contracted(self, metered: Metered) -> Amount:
        return sum(metered.yearly(self._invoiced_per_h(metered, name)) for name in self.contracts)

    def review(self, inputs: Inputs) -> Review:
        return Review({name: self.terms(name, "upside_share") for name in self.contracts})

    def report(self, metered: Metered) -> Report:
        said = {
            f"Floor {name}": f"is called in {sum(binds)} of {sum(self.last_branches()[name])} years"
            for name, binds in self.branches_of(metered).items()
        }
        income = (
            metered.nominal(metered.yearly(self._income.per_h(metered))),
            self.site.currency,
            "the battery's net market income",
        )
        return Report(
            headlines=said,
            variables={"battery_market_income": income},
            warnings=self.narrow_way_warnings(metered, metered.battery_mw_in_service[:, None]),
        )
