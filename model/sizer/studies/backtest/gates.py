"""What is decided at each gate on the day before delivery, and on what knowledge."""

from dataclasses import replace

import numpy as np

from sizer.arrays import Floats
from sizer.formulation.coefficients import operating_years
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.assumptions import Assumptions
from sizer.network.year import OperatingYear
from sizer.studies.backtest.bidding import DAY_AHEAD, Day, Plan, total

_DAY_AHEAD, _INTRADAY = "markets.day_ahead.price", "markets.intraday.price"


class Gates:
    """Reserves are bid first, then day-ahead; intraday is traded once day-ahead has cleared."""

    def __init__(self, inputs: Inputs, forecast: Inputs, assumed: Assumptions) -> None:
        self._site, self._forecast, self._assumed = inputs.site, forecast, assumed
        actual, per_day = inputs.series(_DAY_AHEAD), 1440 // inputs.axis.step_minutes
        self.expected, self._informed = self._at(forecast.series(_DAY_AHEAD)), self._at(actual)
        lags = per_day * np.arange(1, self._site.backtest.price_bids + 1)
        # The last hour of a long day would otherwise see its own first.
        day, steps = inputs.axis.blocks(24), np.arange(len(actual))
        latest = np.flatnonzero(np.diff(day, prepend=-1))[day] - 1
        earlier = (np.minimum(steps - lag, latest) for lag in lags)
        self._scenarios = [
            self._at(np.where(own >= 0, actual[own.clip(min=0)], 0)) for own in earlier
        ]

    def _at(self, day_ahead: Floats) -> OperatingYear:
        """The forecasts with another day-ahead price. Intraday keeps its expected spread."""
        forecast, series = self._forecast, {_DAY_AHEAD: day_ahead[None]}
        if self._site.markets.intraday:
            spread = forecast.series(_INTRADAY) - forecast.series(_DAY_AHEAD)
            series[_INTRADAY] = (day_ahead + spread)[None]
        return operating_years(
            replace(forecast, from_files=forecast.from_files | series), self._assumed
        )[0]

    def decide(self, day: Day, steps: slice) -> Plan | None:
        """The final plan of a day; None if it has no schedule."""
        site = self._site
        if (plan := day.plan(self.expected, {})) is None:
            return None
        bids: dict[object, Floats] = {f: plan[f] for f in map(names.bid, site.markets.reserves)}
        if site.backtest.knows_day_ahead:
            plan = day.plan(self._informed, bids) or plan
        elif self._scenarios:
            plan = self._cleared(day, steps, plan, bids)
        if site.markets.intraday and not site.backtest.knows_day_ahead:
            plan = day.plan(self._informed, bids | {"day_ahead": total(plan, DAY_AHEAD)}) or plan
        return {flow: bids.get(flow, own) for flow, own in plan.items()}

    def _cleared(self, day: Day, steps: slice, plan: Plan, bids: dict[object, Floats]) -> Plan:
        """The auction takes the best of an exclusive group, and generation's limit orders."""
        costs, site = self._informed.costs, self._site
        per_mwh = self.expected.costs[names.EXPORT][steps].mean() * site.efficiencies(1).discharge
        step_h = self._forecast.axis.step_h

        def surplus(own: Plan) -> float:
            paid = sum(float(cost[steps] @ own[flow]) for flow, cost in costs.items())
            return float(per_mwh * own[names.STORED][-1] - step_h * paid)

        plan = max(
            [plan, *filter(None, (day.plan(own, bids) for own in self._scenarios))], key=surplus
        )
        if site.markets.intraday or not site.generators:
            return plan
        battery: dict[object, Floats] = {
            flow: plan[flow] for flow in (names.CHARGER, names.DISCHARGER)
        }
        return day.plan(self._informed, {**bids, **battery}) or plan
