"""What the contracts on a battery's power have in common."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.features.contracts.terms import in_words
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.deliverable import deliverable_ceilings_mw, deliverable_mw, require_deliverable
from sizer.network.feature import Feature, Job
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
        values: dict[str, object] = {"price_per_mw_year": 1, "indexed": True, "existing": False}
        values |= dict.fromkeys(("trend", "money_year"))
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
        is_narrow = metered.efficiencies.battery_inverter * needed_mw > 1.001 * most_mw + 1e-6
        for name in self.contracts:
            if (is_short := is_narrow & (metered.running(name) > 0)).any():
                year, step = np.argwhere(is_short)[0]
                when = f"{'' if is_short[year].all() else 'part of '}year {year + 1}"
                found.append(
                    f"markets.contracts.{name}: only "
                    f"{np.broadcast_to(most_mw, is_short.shape)[year, step]:g} MW of the battery "
                    f"can reach the grid in {when}, and no more is paid for."
                )
        return found

    def planned_rate(self, prices: Prices, name: str) -> Amount:
        """Per MW and hour of its term in one year, for the objective."""
        contract = self.contracts[name]
        factor = prices.trend(contract.trend) * prices.money_factor(f"contracts.{name}")
        return (contract.price_per_mw_year or 0) / HOURS_PER_YEAR * factor

    def rate(self, metered: Metered, name: str) -> Floats:
        """The same by year, for settlement."""
        contract = self.contracts[name]
        fee = (contract.price_per_mw_year or 0) * metered.trend(contract.trend)
        return fee * metered.money_factor(f"contracts.{name}") / HOURS_PER_YEAR

    def contracted(self, metered: Metered) -> Amount:
        return sum(line.yearly for line in self.settle(metered) if line.account == "revenue")

    def terms(self, name: str, *keys: str) -> str:
        """A contract in words."""
        return in_words(self.contracts[name], "price_per_mw_year", *keys)
