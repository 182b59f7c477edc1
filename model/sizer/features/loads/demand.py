"""A load that must be served. It is the right-hand side of PyPSA's balance of the AC bus.

g = supply - (demand - unserved) - flexible loads          0 ≤ unserved ≤ demand
"""

from collections.abc import Iterator, Mapping

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Amount, Floats
from sizer.errors import InputError
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job, Limit, Payment, Report, Review
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.origin import taken_in
from sizer.network.output import available_ac_mw, demand_mw
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.energy_price import NOTABLE_ACTIVATION, has_day_ahead
from sizer.site.loads import Load
from sizer.site.sizes import section_key

LOAD_JOBS = Job.ATTACH | Job.RISK | Job.RANGE | Job.REPLAY
# Of the demand: above this, its avoided cost is likely to be most of the NPV.
_LARGE_SHORTFALL = 0.02


class Demand(Feature):
    """`load`."""

    jobs, may_reward_waste = LOAD_JOBS, False

    @property
    def _unserved_cost(self) -> float | None:
        assert self.site.load is not None
        return self.site.load.unserved_cost_per_mwh

    def site_keys(self) -> list[str]:
        return ["load"] * bool(self.site.load)

    def matrix_values(self) -> Mapping[str, object]:
        may_shed = 1.0 if self._unserved_cost else None
        return {"load": Load(demand_mw=0, unserved_cost_per_mwh=may_shed)}

    def require_possible(self, inputs: Inputs) -> None:
        if self._unserved_cost:
            return
        ramp_mw = (self.site.grid.hard_ramp_mw_per_min or np.inf) * inputs.axis.step_minutes
        for year in range(1, self.site.finance.years + 1):
            asked_mw, firm_mw = demand_mw(inputs, year), self._firm_mw(inputs, year)
            is_short = asked_mw > firm_mw * (1 + 1e-12)
            is_steep = np.abs(asked_mw - np.roll(asked_mw, 1)) > ramp_mw
            if not (is_short | is_steep).any():
                continue
            step = int(np.argmax(is_short | is_steep))
            problem = (
                f"is above the {firm_mw[step]:g} MW that the site can get without new assets"
                if is_short[step]
                else "has changed faster than `grid.ramp_mw_per_min` allows"
            )
            ended = inputs.dates.calendar.year(year).last
            for asset, part in self.site.assets.items():
                if asset != "battery" and part.term.last < ended:
                    problem += f", once {section_key(asset)}.until has passed"
            if inputs.yield_factors:
                problem += " in a year of low yield, as `uncertainty` gives it"
            is_far_off = asked_mw.mean() > 100 * firm_mw.mean() > 0
            raise InputError(
                f"{self.site.origin}: load.demand_mw: {asked_mw[step]:g} MW at "
                f"{inputs.axis.time[step]:%Y-%m-%d %H:%M} UTC (year {year}, step {step + 1}) "
                f"{problem}. "
                + "If the file is in kW, give `unit: kW`. " * bool(is_far_off)
                + "Raise `grid.import_mw`, or give `load.unserved_cost_per_mwh`."
            )

    def _firm_mw(self, inputs: Inputs, year: int) -> Floats:
        """What can be served at the smallest sizes, and so in the baseline."""
        site = self.site
        standing = {size: rule.low for size, rule in site.size_rules.items() if rule.existing}
        firm_mw = np.full(inputs.axis.steps, site.existing_only().grid.ratings_mw({})["import"])
        if site.grid.import_limit_mw is not None:
            firm_mw = np.minimum(firm_mw, inputs.series("grid.import_limit_mw", year))
        if curve := site.markets.day_ahead.depth_curve:
            firm_mw = np.minimum(firm_mw, curve.volume_mw[-1])
        if site.grid.hard_ramp_mw_per_min:
            return firm_mw
        if genset := site.genset:
            rating_mw = standing.get("genset_mw", 0) * site.in_year(genset.availability, year)
            firm_mw = firm_mw + rating_mw * inputs.dates.within(genset.term, year)
        return firm_mw + available_ac_mw(inputs, standing, year)

    def define(self, model: PlantModel) -> None:
        model.balance_against(names.DEMAND)
        if self._unserved_cost:
            model.add_ceiling(model.flow(names.UNSERVED), names.DEMAND, "_unserved")

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        return {names.DEMAND: demand_mw(inputs, year)}

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        if self._unserved_cost:
            yield names.UNSERVED, self._unserved_cost

    def settle(self, metered: Metered) -> Iterator[Payment]:
        if self._unserved_cost:
            unserved_mw = metered.schedule.flow(names.UNSERVED)
            yield Payment("revenue", -self._unserved_cost * unserved_mw, "unserved")

    def audit(self, metered: Metered) -> Iterator[Limit]:
        unserved_mw = metered.schedule.flow(names.UNSERVED)
        yield Limit("unserved", np.minimum(unserved_mw, metered.demand_mw - unserved_mw))

    def review(self, inputs: Inputs) -> Review:
        site, asked_mw, warnings = self.site, demand_mw(inputs, 1), []
        said = (
            f"{asked_mw.mean() * HOURS_PER_YEAR:,.0f} MWh in year 1, peak {asked_mw.max():.4g} MW"
        )
        if cost := self._unserved_cost:
            said += f", unserved_cost_per_mwh {cost:g}"
            short_mwh = np.maximum(asked_mw - self._firm_mw(inputs, 1), 0).mean() * HOURS_PER_YEAR
            if short_mwh > _LARGE_SHORTFALL * asked_mw.mean() * HOURS_PER_YEAR:
                warnings.append(
                    f"Without new assets up to {short_mwh:,.0f} MWh a year go unserved, so much of "
                    "the NPV is `load.unserved_cost_per_mwh` avoided, and not cash. If a generator "
                    "serves them today, add it as an existing `genset`."
                )
        values = (own.in_mwh("value_per_{}") or 0 for own in site.flexible_loads.values())
        if max(values, default=0) > (cost or np.inf):
            warnings.append(
                "The load is shed for a flexible load that earns more than `unserved_cost_per_mwh`."
            )
        for name in site.markets.reserves:
            if taken_in(site).get(name, 0) > NOTABLE_ACTIVATION and has_day_ahead(site):
                warnings.append(
                    f"markets.reserves.{name}: the energy that it takes in pays no tariff, and "
                    "then serves the load. If your meter bills it, put that in its `energy_price`."
                )
        return Review({"load": said}, warnings)

    def report(self, metered: Metered) -> Report:
        unserved_mw = metered.schedule.flow(names.UNSERVED)
        return Report(
            variables={
                "demand_mw": (metered.demand_mw, "MW", "the site's load, served or not"),
                "unserved_mw": (unserved_mw, "MW", "load that is not served"),
            }
        )
