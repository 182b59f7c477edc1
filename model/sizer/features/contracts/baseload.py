"""A fixed power, sold at an agreed price. What the plant does not deliver is bought day-ahead.

g + shortfall ≥ mw, where the shortfall has a fee
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.features.contracts.invoices import agreed_per_mwh, paid_per_mwh
from sizer.features.contracts.rates import rate, require_day_ahead
from sizer.features.contracts.terms import in_words
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Report, Review, unpriced
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.contracts import Contract

_SHORTFALL = names.meter("baseload_shortfall")


class Baseload(Feature):
    """The contract of `type: baseload`."""

    jobs = Job.ALL & ~(Job.UNAIDED | Job.ATTACH | Job.THRESHOLD)
    summary_key, may_reward_waste = "baseload", False

    @property
    def _name(self) -> str:
        return self.site_keys()[0].removeprefix("markets.contracts.")

    @property
    def _contract(self) -> Contract:
        return self.site.markets.contracts[self._name]

    @property
    def _mw(self) -> float:
        return self._contract.mw or 0.0

    def site_keys(self) -> list[str]:
        contracts = self.site.markets.contracts.items()
        return [f"markets.contracts.{name}" for name, own in contracts if own.is_baseload]

    def is_new_duty(self) -> bool:
        return not self._contract.existing

    def matrix_values(self) -> Mapping[str, object]:
        has_fee = bool(self._contract.shortfall_fee_per_mwh)
        return unpriced(f"contracts.{self._name}", shortfall_fee_per_mwh=float(has_fee))

    def require_possible(self, inputs: Inputs) -> None:
        require_day_ahead(self.site, self._name)

    def define(self, model: PlantModel) -> None:
        if self._contract.shortfall_fee_per_mwh:
            model.add(model.grid + model.add_flow(_SHORTFALL) >= self._mw, name="baseload")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        if fee := self._contract.shortfall_fee_per_mwh:
            yield _SHORTFALL, fee * prices.running(self._name)

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        margins = np.array([rate(prices, self._name).mean() for prices in Prices.of_life(inputs)])
        return {None: -margins * HOURS_PER_YEAR * self._mw}

    def settle(self, metered: Metered) -> Iterator[Payment]:
        short_mw = np.maximum(self._mw - metered.schedule.grid_mw, 0)
        fees = self._contract.shortfall_fee_per_mwh * metered.running(self._name) * short_mw
        margin = self._mw * paid_per_mwh(metered, self._name)
        yield Payment("revenue", margin - fees, self._name)

    def contracted(self, metered: Metered) -> Amount:
        delivered_mw = np.clip(metered.schedule.grid_mw, 0, self._mw)
        return metered.yearly(delivered_mw * agreed_per_mwh(metered, self._name))

    def review(self, inputs: Inputs) -> Review:
        return Review({self._name: in_words(self._contract, "mw", "shortfall_fee_per_mwh")})

    def report(self, metered: Metered) -> Report:
        running = metered.running(self._name)
        short_mw = np.maximum(self._mw - metered.flow_mw("export"), 0) * running
        years, cost = running.mean(axis=1).sum(), metered.day_ahead_price * short_mw
        share = float(short_mw.mean(axis=1).sum() / years / self._mw)
        margin = metered.present(self._mw * metered.yearly(paid_per_mwh(metered, self._name)))
        unearned = (
            f"The baseload's margin over the day-ahead price is worth {margin:,.0f} "
            f"{self.site.currency} before tax. It is in the NPV, and needs no plant: {share:.0%} "
            "of it is bought in."
        )
        figures = {
            "margin_present_value": margin,
            "shortfall_mwh_per_year": float(metered.yearly(short_mw).sum() / years),
            "shortfall_share": share,
            "shortfall_cost_per_year": float(metered.yearly(cost).sum() / years),
        }
        said = {"Baseload": f"{share:.1%} is bought at market"}
        return Report(figures, said, warnings=[unearned] * self.is_new_duty())
