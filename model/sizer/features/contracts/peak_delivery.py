"""A duty to deliver energy in the peak hours, with a fine on what is missing, after HyDesign.

Σ Δt · (g in the peak hours + shortfall) ≥ mwh_per_day · days          in each day, or each year
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sizer.arrays import Amount, Bools, Floats
from sizer.errors import InputError
from sizer.inputs.aligned import Inputs
from sizer.inputs.axis import Axis
from sizer.inputs.time_of_use import in_days_and_hours, in_months
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Report, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.contracts import Contract
from sizer.site.energy_price import energy_price_key


class PeakDelivery(Feature):
    """The contracts of `type: peak_delivery`."""

    jobs, may_reward_waste = Job.RISK | Job.RANGE | Job.REPLAY | Job.CONTROL, False

    @property
    def _contracts(self) -> dict[str, Contract]:
        return {n: c for n, c in self.site.markets.contracts.items() if c.type == "peak_delivery"}

    def site_keys(self) -> list[str]:
        return [f"markets.contracts.{name}" for name in self._contracts]

    def is_new_duty(self) -> bool:
        return not all(own.existing for own in self._contracts.values())

    def matrix_values(self) -> Mapping[str, object]:
        return {f"{key}.shortfall_fee_per_mwh": 1 for key in self.site_keys()}

    def masks(self, inputs: Inputs) -> Mapping[Slot, Bools]:
        return {_is_peak(name): self._peak_steps(inputs, name) for name in self._contracts}

    def _peak_steps(self, inputs: Inputs, name: str) -> Bools:
        own, axis = self._contracts[name], inputs.axis
        if own.peak:
            return in_months(axis, own.peak.months) & in_days_and_hours(
                axis, own.peak, self.site.location.holidays
            )
        price = inputs.series(energy_price_key(self.site))
        is_dear = price >= np.quantile(price, own.peak_quantile)
        # Where the quantile falls among the steps at the lowest price, those are no peak.
        is_above_least = price > price.min()
        is_telling = own.peak_quantile > 0 and is_above_least.any()
        return np.asarray(is_dear & is_above_least if is_telling else is_dear)

    def require_possible(self, inputs: Inputs) -> None:
        key = energy_price_key(self.site)
        for name, contract in self._contracts.items():
            if contract.peak is None and len(inputs.from_files.get(key, ())) > 1:
                raise InputError(
                    f"{self.site.origin}: markets.contracts.{name}.peak: is missing, as the prices "
                    "differ by year. Give it."
                )

    def define(self, model: PlantModel) -> None:
        for name, own in self._contracts.items():
            given = model.series(_is_peak(name)) * model.grid + model.add_flow(_shortfall(name))
            due_mw, day = (own.mwh_per_day or 0) / 24, model.axis.blocks(24)
            if own.settled == "year":
                model.add(given.sum() >= due_mw * model.axis.steps, name=f"peak_delivery_{name}")
                continue
            due = due_mw * _daily_steps(model.axis, model.series(_is_peak(name)).to_numpy())
            by_day = given.groupby(model.over_time(day).rename("day")).sum()
            row = by_day >= model.labelled(due, pd.Index(np.unique(day), name="day"))
            model.add(row, name=f"peak_delivery_{name}")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name, contract in self._contracts.items():
            factor = prices.trend(contract.trend) * prices.money_factor(f"contracts.{name}")
            fine = contract.shortfall_fee_per_mwh * factor * prices.running(name)
            # A year's shortfall belongs to no day, so it pays the year's mean fine.
            yield _shortfall(name), np.mean(fine) if contract.settled == "year" else fine

    def _short_mw(self, metered: Metered, name: str) -> Floats:
        """Each day's or year's shortfall, spread over its steps, in the term or out of it."""
        contract, axis = self._contracts[name], metered.inputs.axis
        is_peak, day = self._peak_steps(metered.inputs, name), axis.blocks(24)
        given_mw, due_mw = metered.schedule.grid_mw * is_peak, (contract.mwh_per_day or 0) / 24
        if contract.settled == "year":
            return np.asarray(np.maximum(due_mw - given_mw.mean(axis=1, keepdims=True), 0))
        given = np.add.reduceat(given_mw, np.flatnonzero(np.diff(day, prepend=-1)), axis=1)
        lacking = np.maximum(due_mw * _daily_steps(axis, is_peak) - given, 0)
        return np.asarray(lacking / np.bincount(day))[:, day]

    def settle(self, metered: Metered) -> Iterator[Payment]:
        for name, contract in self._contracts.items():
            fine = contract.shortfall_fee_per_mwh * metered.trend(contract.trend)
            fine = fine * metered.money_factor(f"contracts.{name}") * metered.running(name)
            yield Payment("revenue", -fine * self._short_mw(metered, name), name)

    def review(self, inputs: Inputs) -> Review:
        key = energy_price_key(self.site)
        warnings = [
            f"markets.contracts.{name}: {key} is flat, so every hour is a peak hour. Give `peak`."
            for name, own in self._contracts.items()
            if own.peak is None and own.peak_quantile and not np.ptp(inputs.series(key))
        ]
        return Review(
            {
                name: f"{stated(own, 'type', 'mwh_per_day', 'shortfall_fee_per_mwh', 'settled')}, "
                f"in {24 * self._peak_steps(inputs, name).mean():.1f} h a day"
                for name, own in self._contracts.items()
            },
            warnings,
        )

    def report(self, metered: Metered) -> Report:
        short = {
            name: metered.yearly(self._short_mw(metered, name) * metered.running(name)).mean()
            for name in self._contracts
        }
        return Report(
            headlines={f"Duty {n}": f"{mwh:,.0f} MWh a year short" for n, mwh in short.items()}
        )


def _daily_steps(axis: Axis, is_peak: Floats | Bools) -> Floats:
    """By local day: the steps of a usual day for which it owes energy; none without peak hours."""
    has_peak = np.bincount(axis.blocks(24), is_peak) > 0
    return axis.day_shares() * 24 / axis.step_h * has_peak


def _is_peak(name: str) -> Slot:
    return Slot("Bus", f"sizer.is_peak.{name}", names.GRID_BUS)


def _shortfall(name: str) -> Slot:
    return names.meter(f"delivery_{name}_shortfall")
