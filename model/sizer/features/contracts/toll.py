"""A fee for a share s of the battery, which an offtaker runs. The owner trades with the rest.

    s · P ≤ export_mw          on a firm connection, or beside a floor
    U + g + s · P ≤ export_mw          D - g + s · P ≤ import_mw          on a firm connection

`ratings_in_service` closes that share to trade, and `with_tolled_use` ages it. Where a toll
begins or ends within a year, its days have a further share c closed:

    discharge + U + c · P ≤ the owner's power, and the like for charge
    e + Ed + c · window · E ≤ ceiling
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.features.battery.storage import BatteryFeature
from sizer.features.connection import SIDES, allowed_mw
from sizer.features.contracts.per_mw import PerMw
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.deliverable import deliverable_mw
from sizer.network.feature import Job, Limit, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.output import available_ac_mw
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.network.tolled import tolled_share
from sizer.site.contract_rules import (
    can_be_firm,
    is_firm,
    most_tolled_share,
    terms_of_toll_and_floor,
)

_DAYS = 365
_CYCLED = names.STORED._replace(attribute="tolled_energy")
# Of the time: an offtaker that is crowded out more often will not pay a firm toll.
_OFTEN = 0.02


class Toll(PerMw):
    """The contracts of `type: toll`."""

    type, jobs = "toll", PerMw.jobs & ~Job.CONTROL

    @property
    def _sides(self) -> list[str]:
        """Those on which room is kept."""
        return list(SIDES) * any(is_firm(self.site, own) for own in self.contracts.values())

    def matrix_values(self) -> Mapping[str, object]:
        return {
            **super().matrix_values(),
            **{f"{key}.cycles_per_day": 0 for key in self.site_keys()},
        }

    def define(self, model: PlantModel) -> None:
        tolled, ratings = (
            model.copy_in_service(names.TOLLED, "tolled"),
            {"export": names.EXPORT, "import": names.IMPORT},
        )
        most = most_tolled_share(self.site)
        for side in self._sides or (["export"] if terms_of_toll_and_floor(self.site) else []):
            room = model.rating(ratings[side].rating)
            model.add(most * model.size("battery_mw") - room <= 0, name=f"toll_{side}")
            sign, rule = SIDES[side]
            for position in model.positions if self._sides else ():
                used = sign * position.grid + model.reserved(rule) + tolled
                model.add(used - room <= 0, name=f"toll_room_{side}{position.suffix}")
        self.define_undeliverable(model, tolled)
        if model.has_series(names.shape(names.CLOSED_MW)):
            _define_closed(model)

    def _planned_rate(self, prices: Prices) -> Amount:
        """In one year, per hour and MW of the whole battery."""
        return sum(
            toll.share * prices.running(name) * self.planned_rate(prices, name)
            for name, toll in self.contracts.items()
        )

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        share = tolled_share(self.site, prices.inputs.dates, prices.year)
        yield self.undeliverable, self._planned_rate(prices) / np.where(share > 0, share, 1)

    def standing_costs(self, inputs: Inputs) -> Mapping[str | None, Floats]:
        rates = [np.mean(self._planned_rate(prices)) for prices in Prices.of_life(inputs)]
        return {"battery_mw": -HOURS_PER_YEAR * np.array(rates)}

    def settle(self, metered: Metered) -> Iterator[Payment]:
        tolled_mw = _tolled_mw(metered)
        paid_share = np.minimum(deliverable_mw(metered), tolled_mw) / np.maximum(tolled_mw, 1e-12)
        for name, toll in self.contracts.items():
            paid_mw = toll.share * metered.battery_mw_in_service[:, None] * paid_share
            yield Payment(
                "revenue", self.rate(metered, name) * metered.running(name) * paid_mw, name
            )

    def audit(self, metered: Metered) -> Iterator[Limit]:
        for side, position in product(self._sides, metered.positions):
            sign, rule = SIDES[side]
            used_mw = sign * position.grid_mw + metered.schedule.reserved(self.site, rule)
            yield Limit(f"toll's {side}", metered.rating_mw[side] - used_mw - _tolled_mw(metered))

    def review(self, inputs: Inputs) -> Review:
        return Review(
            {name: self.terms(name, "share", "cycles_per_day") for name in self.contracts}
        )

    def report(self, metered: Metered) -> Report:
        tolled_mw = _tolled_mw(metered)
        room_mw = allowed_mw(metered, "export") - metered.schedule.grid_mw - metered.upward_mw
        is_crowded = room_mw < tolled_mw * (1 - 1e-6)
        is_crowded = is_crowded[np.broadcast_to(tolled_mw > 0, is_crowded.shape)]
        variables = {"tolled_share": (metered.tolled_share.mean(axis=1), "1", "share under a toll")}
        warnings = [*self.narrow_way_warnings(metered, tolled_mw), *self._overuse(metered)]
        warnings += self._limits_on_size(metered)
        if not is_crowded.size or is_crowded.mean() <= _OFTEN:
            return Report(variables=variables, warnings=warnings)
        said = (
            f"The toll's offtaker finds less than its share free on the connection "
            f"{is_crowded.mean():.0%} of the time."
        )
        if can_be_firm(self.site):
            said += " If it is owed, give `firm_connection: true`."
        return Report(variables=variables, warnings=[said, *warnings])

    def _limits_on_size(self, metered: Metered) -> Iterator[str]:
        """Where the share must fit the connection for a reason that a user would not expect."""
        site, power_mw = self.site, metered.sizes["battery_mw"]
        for name, toll in self.contracts.items():
            tolled_mw = site.tolled_share_on(site.term_of(toll).first) * power_mw
            if (
                site.size_rules["battery_mw"].is_fixed
                or tolled_mw < 0.999 * metered.rating_mw["export"]
            ):
                continue
            key = f"markets.contracts.{name}"
            paid = metered.yearly(self.rate(metered, name) * metered.running(name))
            if self._sides and not paid @ metered.battery_mw_in_service:
                yield f"{key} is never paid, yet its share of the connection limits the battery."
            elif not self._sides and terms_of_toll_and_floor(site):
                yield f"{key}: beside a floor its share must fit `export_mw`, which limits it."

    def _overuse(self, metered: Metered) -> Iterator[str]:
        battery, sizes = self.battery, metered.sizes
        window = battery.soc.max - battery.soc.min
        window_mwh = window * sizes["battery_mwh"] or 1
        supply_mw = metered.rating_mw["import"] + available_ac_mw(metered.inputs, sizes, 1).mean()
        tolled_mwh = window_mwh * (metered.tolled_share.max() or 1)
        most = {
            "its power": 12 * sizes["battery_mw"] / window_mwh,
            "`grid.import_mw`, with all generation,": 24 * supply_mw / tolled_mwh,
            "`max_cycles_per_day`": (battery.max_cycles_per_day or np.inf) / window,
            "`max_cycles_per_year`": (battery.max_cycles_per_year or np.inf) / window / _DAYS,
        }
        for (name, own), (limit, cycles) in product(self.contracts.items(), most.items()):
            if sizes["battery_mwh"] and own.cycles_per_day > 1.01 * cycles:
                yield (
                    f"markets.contracts.{name}.cycles_per_day is {own.cycles_per_day:g}, and "
                    f"{limit} allows the battery {cycles:.2g}. Lower it."
                )


class TolledCycling(BatteryFeature):
    """The running cost of the offtakers' cycles, which the owner pays."""

    jobs = Toll.jobs

    def site_keys(self) -> list[str]:
        return Toll(self.site).site_keys()

    def define(self, model: PlantModel) -> None:
        cycled = model.add_flow(_CYCLED) - model.copy_in_service(names.UNFADED, "unfaded_energy")
        model.add(cycled >= 0, name="toll_energy")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        battery = self.battery
        per_cycle = (battery.soc.max - battery.soc.min) * prices.efficiencies.discharge
        per_day = sum(
            toll.share * toll.cycles_per_day * prices.running(name)
            for name, toll in Toll(self.site).contracts.items()
        )
        yield _CYCLED, prices.value(battery.variable_cost_per_mwh) * per_cycle * per_day / 24

    def settle(self, metered: Metered) -> Iterator[Payment]:
        battery = self.battery
        window_mwh = (battery.soc.max - battery.soc.min) * metered.sizes["battery_mwh"]
        cycle_mwh = window_mwh * metered.life.soh[:, None] * metered.efficiencies.discharge
        for name, toll in Toll(self.site).contracts.items():
            given_mw = cycle_mwh * toll.share * toll.cycles_per_day / 24 * metered.running(name)
            yield Payment("variable_cost", metered.value(battery.variable_cost_per_mwh) * given_mw)


def _define_closed(model: PlantModel) -> None:
    power = model.power - model.copy_in_service(names.CLOSED_MW, "closed_power")
    least, most = model.site.soc_window
    closed_mwh = (most - least) * model.copy_in_service(names.CLOSED_MWH, "closed_energy")
    kept_free = model.reserved("energy_down_h", model.efficiencies.reserve_in)
    model.add(model.charge + model.discharge - power <= 0, name="closed_flow")
    for suffix, _, battery, stored in model.positions:
        for side, (sign, rule) in SIDES.items():
            used = sign * battery + model.reserved(rule)
            model.add(used - power <= 0, name=f"closed_{side}{suffix}")
        for end, level in (("end", stored), ("start", stored.roll(snapshot=1))):
            row = level + kept_free + closed_mwh - model.ceiling <= 0
            model.add(row, name=f"closed_energy_{end}{suffix}")


def _tolled_mw(metered: Metered) -> Floats:
    return metered.tolled_share * metered.battery_mw_in_service[:, None]
