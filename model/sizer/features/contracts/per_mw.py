"""What the contracts on a battery's power have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.features.contracts.invoices import running_share
from sizer.finance.timing import growth
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.deliverable import deliverable_ceilings_mw, deliverable_mw, require_deliverable
from sizer.network.feature import Feature, Job, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.assets import Battery
from sizer.site.contracts import Contract


class PerMw(Feature):
    """All contracts of one `type` that is priced by `price_per_mw_year`."""

    type: ClassVar[str]
    jobs, may_reward_waste = Job.ALL & ~(Job.ATTACH | Job.THRESHOLD), False

    @property
    def contracts(self) -> dict[str, Contract]:
        found = self.site.markets.contracts.items() if self.site.battery else ()
        return {name: own for name, own in found if own.type == self.type}

    @property
    def battery(self) -> Battery:
        assert self.site.battery is not None
        return self.site.battery

    def site_keys(self) -> list[str]:
        return [f"markets.contracts.{name}" for name in self.contracts]

    def is_new_duty(self) -> bool:
        return self.battery.existing and not all(own.existing for own in self.contracts.values())

    def matrix_values(self) -> Mapping[str, object]:
        values = {"price_per_mw_year": 1, "trend": None, "indexed": True, "existing": False}
        return {
            f"{key}.{name}": value for key in self.site_keys() for name, value in values.items()
        }

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        return deliverable_ceilings_mw(inputs, year)

    @property
    def undeliverable(self) -> Slot:
        """MW under these contracts that cannot reach the grid, and so earn nothing."""
        return names.STORED._replace(attribute=f"undeliverable_{self.type}")

    def define_undeliverable(self, model: PlantModel, covered: Any) -> None:
        """Measure that part of the power that they cover."""
        paid = covered - model.add_flow(self.undeliverable)
        require_deliverable(model, paid, f"deliverable_{self.type}_power")

    def narrow_way_warnings(self, metered: Metered, needed_mw: Floats) -> list[str]:
        """For each contract in whose term less than this power can reach the grid."""
        most_mw, found = deliverable_mw(metered), []
        is_narrow = self.site.battery_inverter_efficiency * needed_mw > 1.001 * most_mw + 1e-6
        for name in self.contracts:
            if (years := is_narrow & (running_share(metered, name)[:, 0] > 0)).any():
                first = int(np.argmax(years))
                found.append(
                    f"markets.contracts.{name}: only {most_mw[first]:g} MW of the battery can "
                    f"reach the grid in year {first + 1}, and no more is paid for."
                )
        return found

    def planned_fee(self, prices: Prices, name: str) -> float:
        """Per MW in one year, for the objective."""
        own, inflation = self.contracts[name], self.site.finance.inflation
        fee = (own.price_per_mw_year or 0) * prices.trend(own.trend) * own.runs_in(prices.year)
        return fee if own.indexed else fee / (1 + inflation) ** prices.year

    def fee(self, metered: Metered, name: str) -> Floats:
        """Per MW by year, for settlement."""
        own, finance = self.contracts[name], self.site.finance
        fee = (own.price_per_mw_year or 0) * metered.trend(own.trend) * running_share(metered, name)
        index = 1 if own.indexed else growth(finance.inflation, finance.years)
        return np.asarray(fee[:, 0] / index)

    def contracted(self, metered: Metered) -> Amount:
        return sum(line.yearly for line in self.settle(metered) if line.account == "revenue")

    def terms(self, name: str, *keys: str) -> str:
        """A contract in words."""
        own = self.contracts[name]
        numbers = stated(own, "price_per_mw_year", *keys, "first_year", "years")
        return f"{self.type}, {numbers}, {'indexed' if own.indexed else 'not indexed'}"
