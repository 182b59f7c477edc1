"""A payment on P · derating(U / P), where U is the energy that the aged cells give at the bus.

The table is a concave part, plus a kink δ · max(U - h · P, 0) wherever it steepens. A branch counts
the kinks passed, and has its own flow for the MW of P that are not paid:

    derated_0 ≥ P - (a · P + b · U)          for each line of the concave part
    derated_k ≥ derated_0 - Σ δ · (U - h · P)          over the first k kinks
    P - derated_k ≤ the power that can be delivered
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.features.contracts.per_mw import PerMw
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.branched import Branched, Branches
from sizer.network.deliverable import deliverable_mw, require_deliverable
from sizer.network.feature import Job, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices


class _Table(NamedTuple):
    lines: list[tuple[float, float]]
    """Of the concave part: the factor at no duration, and per hour."""
    kinks: list[tuple[float, float]]
    """Where it steepens, in hours, and by how much."""


class Capacity(PerMw, Branched):
    """The contracts of `type: capacity`."""

    type = "capacity"

    @property
    def _window(self) -> float:
        return self.battery.soc.max - self.battery.soc.min

    @property
    def _tables(self) -> dict[str, _Table]:
        return {name: _parted(own.derating or {}) for name, own in self.contracts.items()}

    def refused_keys(self, job: Job) -> list[str]:
        if job == Job.RANGE:
            return [f"markets.contracts.{name}.derating" for name in self.last_branches()]
        return super().refused_keys(job)

    def last_branches(self) -> Branches:
        years = self.site.finance.years
        return {name: (len(own.kinks),) * years for name, own in self._tables.items() if own.kinks}

    def define(self, model: PlantModel) -> None:
        power = model.copy_in_service(names.RATED, "rated_power")
        unfaded = model.copy_in_service(names.UNFADED, "unfaded_energy")
        usable = self._window * model.efficiencies.discharge * unfaded
        for name, table in self._tables.items():
            concave = model.add_flow(_derated(name, 0))
            for index, (offset, slope) in enumerate(table.lines):
                row = concave + (offset - 1) * power + slope * usable >= 0
                model.add(row, name=f"derating_{name}_{index}")
            require_deliverable(model, power - concave, f"deliverable_{name}")
            gained = 0 * power
            for branch, (hours, rise) in enumerate(table.kinks, start=1):
                gained += rise * (usable - hours * power)
                derated = model.add_flow(_derated(name, branch))
                model.add(derated - concave + gained >= 0, name=f"steepening_{name}_{branch}")
                require_deliverable(model, power - derated, f"deliverable_{name}_{branch}")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name, table in self._tables.items():
            per_hour = self.planned_rate(prices, name) * prices.running(name)
            taken = self.branch(prices.inputs.branches, name)[prices.year - 1]
            for branch in range(len(table.kinks) + 1):
                yield _derated(name, branch), per_hour if branch == taken else 0.0

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        rates = [
            sum(np.mean(self.planned_rate(prices, n) * prices.running(n)) for n in self.contracts)
            for prices in Prices.of_life(inputs)
        ]
        return {"battery_mw": -HOURS_PER_YEAR * np.array(rates)}

    def _usable_mwh(self, metered: Metered) -> Floats:
        cells_mwh = self._window * metered.life.soh * metered.sizes["battery_mwh"]
        return np.asarray(cells_mwh * np.ravel(metered.efficiencies.discharge))

    def _duration_h(self, metered: Metered) -> Floats:
        return self._usable_mwh(metered) / (metered.sizes["battery_mw"] or np.inf)

    def _factor(self, metered: Metered, name: str) -> Floats:
        hours, factors = zip(
            (0, 0), *sorted((self.contracts[name].derating or {}).items()), strict=True
        )
        return np.interp(self._duration_h(metered), hours, factors)

    def branches_of(self, metered: Metered) -> Branches:
        edges = {name: [h for h, _ in self._tables[name].kinks] for name in self.last_branches()}
        duration_h = self._duration_h(metered)
        return {
            name: tuple(np.searchsorted(own, duration_h).tolist()) for name, own in edges.items()
        }

    def payments(self, metered: Metered, branches: Branches) -> Iterator[Payment]:
        power_mw, most_mw = metered.battery_mw_in_service, deliverable_mw(metered)
        usable_mwh = self._usable_mwh(metered)
        for name, table in self._tables.items():
            kinks = [rise * (usable_mwh - hours * power_mw) for hours, rise in table.kinks]
            concave_mw = self._factor(metered, name) * power_mw
            concave_mw -= sum(np.maximum(beyond, 0) for beyond in kinks)
            credited_mw = np.minimum(concave_mw[:, None], most_mw)
            for index, beyond in enumerate(kinks):
                credited_mw += np.where(index < self.branch(branches, name), beyond, 0)[:, None]
            rate = self.rate(metered, name) * metered.running(name)
            yield Payment("revenue", rate * np.minimum(credited_mw, most_mw), name)

    def review(self, inputs: Inputs) -> Review:
        return Review({name: self.terms(name) for name in self.contracts})

    def report(self, metered: Metered) -> Report:
        years, hours = metered.battery_years, self._duration_h(metered)
        said = {
            f"Capacity {name}": f"derated to {self._factor(metered, name)[0]:.1%} in year 1, "
            f"at {hours[0]:.2f} h"
            for name in self.contracts
        }
        remedy = (
            " All its power is derated, and then paid up to that. If your market derates only "
            "what is connected, keep `battery.power_mw` to it."
        )
        narrow = self.narrow_way_warnings(metered, metered.battery_mw_in_service[:, None])
        warnings = [said + remedy for said in narrow]
        return Report(headlines=said if years.any() else {}, warnings=warnings)


def _derated(name: str, branch: int) -> Slot:
    return names.STORED._replace(attribute=f"derated{branch or ''}_{name}")


def _parted(derating: Mapping[float, float]) -> _Table:
    hours, factors = np.array([(0, 0), *sorted(derating.items())], float).T
    slopes = np.append(np.diff(factors) / np.diff(hours), 0)
    table = _Table([(0.0, float(slopes[0]))], [])
    for at, rise in zip(hours[1:].tolist(), np.diff(slopes).tolist(), strict=True):
        offset, slope = table.lines[-1]
        if rise > 1e-9:
            table.kinks.append((at, rise))
        elif rise < -1e-9:
            table.lines.append((offset - rise * at, slope + rise))
    return table
