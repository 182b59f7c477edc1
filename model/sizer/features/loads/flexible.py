"""Loads that take any level f up to their capacity, and earn on each MWh.

Σ Δt · f ≤ most offtake          Σ Δt · (f + shortfall) ≥ least offtake          in every year
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.features.loads.demand import LOAD_JOBS
from sizer.features.sizes import FREE_SIZE, NO_COSTS
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.network.project_limits import TARGET_MARGIN, Target, relative_limit


class FlexibleLoads(Feature):
    """`flexible_loads`."""

    jobs, may_reward_waste = LOAD_JOBS, False

    def site_keys(self) -> list[str]:
        return [f"flexible_loads.{name}" for name in self.site.flexible_loads]

    def is_new_duty(self) -> bool:
        return any(
            load.least_mwh and not load.existing for load in self.site.flexible_loads.values()
        )

    def matrix_values(self) -> Mapping[str, object]:
        values = NO_COSTS | {"capacity_mw": FREE_SIZE, "existing": False, "trend": None}
        values |= {"value_per_mwh": 0, "value_per_kg": None}
        return {
            f"{key}.{name}": value for key in self.site_keys() for name, value in values.items()
        }

    def define(self, model: PlantModel) -> None:
        steps = model.axis.steps
        for name, load in self.site.flexible_loads.items():
            taken = model.flow(flow_of(name))
            if load.most_mwh is not None:
                most_mw = load.most_mwh / HOURS_PER_YEAR
                model.add(taken.sum() <= steps * most_mw, name=f"offtake_most_{name}")
            if load.least_mwh:
                is_hard = load.shortfall_fee is None
                least_mw = load.least_mwh * (1 + TARGET_MARGIN * is_hard)
                least_mw = min(least_mw, load.most_mwh or np.inf) / HOURS_PER_YEAR
                may_lack = not is_hard or model.is_priced(_shortfall(name))
                short = model.add_flow(_shortfall(name), least_mw * may_lack)
                model.add((taken + short).sum() >= steps * least_mw, name=f"offtake_least_{name}")

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        for name, load in self.site.flexible_loads.items():
            yield flow_of(name), -(load.in_mwh("value_per_{}") or 0) * prices.trend(load.trend)
            if load.shortfall_fee is not None:
                yield _shortfall(name), load.shortfall_fee

    def settle(self, metered: Metered) -> Iterator[Payment]:
        for name, load in self.site.flexible_loads.items():
            mean_mw = metered.schedule.flow(flow_of(name)).mean(axis=1, keepdims=True)
            kg_per_mwh = 1000 / (load.kwh_per_kg or np.inf)
            fee = (load.shortfall_fee_per_mwh or 0) + (load.shortfall_fee_per_kg or 0) * kg_per_mwh
            fees = fee * np.maximum(load.least_mwh / HOURS_PER_YEAR - mean_mw, 0)
            yield Payment("revenue", _sales_per_h(metered, name) - fees, name)

    def audit(self, metered: Metered) -> Iterator[Limit]:
        for name, load in self.site.flexible_loads.items():
            taken_mw = metered.schedule.flow(flow_of(name))
            most_mw = metered.machine_mw(f"load_{name}")
            yield Limit(f"{name} sign", taken_mw)
            yield Limit(name, most_mw - taken_mw, reported_in=most_mw.max(axis=1) > 0)
            if load.most_mwh is not None:
                spare_mw = load.most_mwh / HOURS_PER_YEAR - taken_mw.mean(axis=1, keepdims=True)
                yield Limit(f"{name} most offtake", spare_mw, reported_in=metered.all_years)

    def review(self, inputs: Inputs) -> Review:
        said = {}
        for name, load in self.site.flexible_loads.items():
            words = [f"earns {load.in_mwh('value_per_{}') or 0:.4g} per MWh"]
            words += [f"at least {load.least_mwh:,.0f} MWh a year"] * bool(load.least_mwh)
            words += [f"at most {load.most_mwh or 0:,.0f} MWh a year"] * (load.most_mwh is not None)
            said[name] = ", ".join(words + ["renewable_only"] * load.renewable_only)
        return Review(said)

    def report(self, metered: Metered) -> Report:
        variables = {
            f"load_{name}_mw": (metered.schedule.flow(flow_of(name)), "MW", f"taken by {name}")
            for name in self.site.flexible_loads
        }
        total = metered.flexible_mw, "MW", "taken by all flexible loads"
        return Report(variables=variables | {"flexible_load_mw": total})


class LeastOfftake(Target):
    """A least offtake with no fee for missing it. `FlexibleLoads` has its rows."""

    jobs, may_reward_waste = Job.ATTACH | Job.REPLAY, False

    @property
    def _keys(self) -> dict[str, str]:
        return {
            name: f"flexible_loads.{name}.{load.key_of('min_{}_per_year')}"
            for name, load in self.site.flexible_loads.items()
            if load.least_mwh and load.shortfall_fee is None
        }

    def site_keys(self) -> list[str]:
        return list(self._keys.values())

    def shortfalls(self) -> list[Slot]:
        return [_shortfall(name) for name in self._keys]

    def missed(self, metered: Metered) -> str | None:
        for name, key in self._keys.items():
            if (share := self._reached(metered, name)) < 1 - 1e-7:
                return (
                    f"{key}: is out of reach (infeasible): the worst year gets to {share:.1%} "
                    "of it. Lower it, allow larger sizes, or give a shortfall fee."
                )
        return None

    def audit(self, metered: Metered) -> Iterator[Limit]:
        for name, key in self._keys.items():
            yield relative_limit(key, min(self._reached(metered, name) - 1, 1), metered)

    def _reached(self, metered: Metered, name: str) -> float:
        mwh = metered.yearly(metered.schedule.flow(flow_of(name)))
        return float(mwh.min()) / self.site.flexible_loads[name].least_mwh


def flow_of(name: str) -> Slot:
    """MW that a flexible load takes."""
    return names.machine(f"load_{name}")


def product_sales(metered: Metered, name: str) -> Floats:
    """By year, in year-0 money: what a flexible load's product sells for, if there is one."""
    if name not in metered.site.flexible_loads:
        return np.zeros(metered.site.finance.years)
    return metered.yearly(_sales_per_h(metered, name))


def _sales_per_h(metered: Metered, name: str) -> Floats:
    load = metered.site.flexible_loads[name]
    kg_per_mwh = 1000 / (load.kwh_per_kg or np.inf)
    per_mwh = (load.value_per_mwh or 0) + (load.value_per_kg or 0) * kg_per_mwh
    return per_mwh * metered.trend(load.trend) * metered.schedule.flow(flow_of(name))


def _shortfall(name: str) -> Slot:
    return flow_of(name)._replace(attribute=f"offtake_{name}_shortfall")
