"""One day's plans: the site's own linear problem over that day and a copy of it."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.features.intraday import BOUGHT, SOLD
from sizer.features.registry import features_of
from sizer.formulation.coefficients import lots_of
from sizer.formulation.formulator import typical_price
from sizer.formulation.template import template, unit_mw_of
from sizer.inputs.aligned import Inputs
from sizer.network import names
from sizer.network.names import Slot
from sizer.network.year import OperatingYear
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.benders.periods import opened
from sizer.solve.benders.problem import Block, YearData
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.matrix import Rows, YearMatrix
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor
from sizer.solve.repair.runnable import runnable_flows

Plan = dict[Slot, Floats]
"""A day's flows, in MW or MWh."""
Terms = Mapping[Slot, float]
"""A sum of flows, each with its factor."""
DAY_AHEAD: Terms = {names.EXPORT: -1, names.IMPORT: -1, SOLD: -1, BOUGHT: 1}
# In the matrix's units: a pinned flow's rounding, and the limit of one that is free.
_ROUNDING, _FREE = 1e-7, 1e5
# Of their even share: what two days may use of what is left of a yearly limit.
_BUDGET_PACE = 1.5


class Bidder:
    """Holds the year's matrix, and what its plans have used of monthly peaks and yearly limits."""

    def __init__(
        self, inputs: Inputs, sizes: Mapping[str, float], year: OperatingYear, monitor: Monitor
    ) -> None:
        site, axis, self.monitor = inputs.site, inputs.axis, monitor
        masks = {slot: own for f in features_of(site) for slot, own in f.masks(inputs).items()}
        masks[names.WASTE_COULD_PAY] = np.zeros(axis.steps, bool)
        built = template(site, axis, [year], masks, unit_mw_of(inputs))
        self.matrix = matrix = built.first.matrix
        ratings = names.ratings_mw(site, sizes)
        in_service = [ratings[s] * year.in_service.get(s, 1.0) for s in matrix.capacities]
        self.in_service, self.lots = np.array(in_service) / matrix.unit_mw, lots_of(site)
        self.peaks = [peak for feature in features_of(site) for peak in feature.peaks(axis)]
        self._levels_mw: dict[tuple[Slot, int], float] = {}
        yearly = matrix.rows.only(np.flatnonzero(matrix.rows.step < 0))
        self._budgets = yearly.dispatch.tocsc()
        self._left = yearly.row_high - yearly.capacity[:, : len(in_service)] @ self.in_service
        self.pinnable: dict[object, Terms] = {"day_ahead": DAY_AHEAD}
        own = (*map(names.bid, site.markets.reserves), names.CHARGER, names.DISCHARGER)
        self.pinnable |= {flow: {flow: 1} for flow in own}

    def day(self, steps: tuple[int, int, int], before: Mapping[Slot, float]) -> "Day":
        """The day from the first of `steps` to the second; its copy ends at the third."""
        start, _, horizon = steps
        whole, own = self.matrix, np.arange(start, horizon)
        given = {flow: mw / whole.unit_mw for flow, mw in before.items() if flow in whole.flows}
        matrix = opened(whole, own, given, [peak.flow for peak in self.peaks])
        for peak in self.peaks:
            levels = [self._levels_mw.get((peak.flow, period), 0.0) for period in peak.periods[own]]
            matrix.rows.low[matrix.flows[peak.flow]] = np.array(levels) / whole.unit_mw
        pace = min(_BUDGET_PACE * len(own) / (whole.steps - start), 1.0)
        budgets = self._budgets[:, np.concatenate([flow[own] for flow in whole.flows.values()])]
        matrix = _with_rows(matrix, sparse.csr_array(budgets), pace * np.maximum(self._left, 0))
        return Day(self, _with_pins(matrix, self.pinnable), steps)

    def carry(self, start: int, plan: Plan) -> None:
        """Book what a day's final plan takes of the peaks and the yearly limits."""
        own = start + np.arange(len(plan[names.STORED]))
        for peak in self.peaks:
            for period in np.unique(peak.periods[own]).tolist():
                level_mw = plan[peak.flow][peak.periods[own] == period].max()
                self._levels_mw[peak.flow, period] = float(level_mw)
        for flow, columns in self.matrix.flows.items() if len(self._left) else ():
            self._left -= self._budgets[:, columns[own]] @ plan[flow] / self.matrix.unit_mw


class Day:
    """One day's problem, solved again from its last basis as more is known and more is fixed."""

    def __init__(self, bidder: Bidder, matrix: YearMatrix, steps: tuple[int, int, int]) -> None:
        self._bidder, self._matrix, (self._start, self._end, self._horizon) = bidder, matrix, steps
        self._subproblem, self._dispatcher = Subproblem(matrix), Dispatcher(bidder.monitor)

    def plan(self, year: OperatingYear, pins: Mapping[object, Floats]) -> Plan | None:
        """The best flows on some forecasts, with some of `pinnable` fixed; None if that fails."""
        bidder, matrix, length = self._bidder, self._matrix, self._end - self._start
        costs = {flow: self._twice(values) for flow, values in year.costs.items()}
        for peak in bidder.peaks:
            # A higher peak costs its whole fee, and serves only what is left of its period.
            left = np.bincount(peak.periods[self._start :], minlength=peak.periods[-1] + 1)
            fees = np.bincount(peak.periods, year.costs[peak.flow])
            costs[peak.flow] = (fees / left.clip(min=1))[peak.periods[self._start : self._horizon]]
        cost, price = np.zeros(len(matrix.rows.low)), typical_price([costs])
        for flow, values in costs.items():
            cost[matrix.flows[flow]] = values / price
        ceilings = {name: self._twice(values) for name, values in year.ceilings.items()}
        for key, sign in product(bidder.pinnable, (1, -1)):
            ceilings[_pin(key, sign)] = limit = np.full(matrix.steps, _FREE * matrix.unit_mw)
            if key in pins:
                # A whole bid must not be topped up by the rounding.
                limit[:length] = sign * pins[key] + _ROUNDING * matrix.unit_mw * (
                    sign < 0 or key == "day_ahead"
                )
        factors = {rating: self._twice(values) for rating, values in year.factors.items()}
        data = YearData(self._subproblem, cost, matrix.series(factors, ceilings), b"")
        ones = np.ones(len(bidder.in_service))
        block = Block((0,), data, np.zeros(len(matrix.flows)), ones, np.diag(ones), ones[:1])
        try:
            dispatch = self._dispatcher.solve(block, bidder.in_service, 0.0)
            windows = self._dispatcher.windows(self._subproblem)
            flows = runnable_flows(dispatch, {} if pins else bidder.lots, windows, bidder.monitor)
        except UnsolvedError:
            return None
        return {flow: flows[own[:length]] * matrix.unit_mw for flow, own in matrix.flows.items()}

    def _twice(self, values: Floats) -> Floats:
        """The copy only keeps the day from ending empty, and knows nothing of the next one."""
        return np.resize(values[self._start : self._end], self._horizon - self._start)


def total(plan: Plan, terms: Terms) -> Floats:
    """A sum of a plan's flows; one that it lacks is zero."""
    return sum((own * plan[flow] for flow, own in terms.items() if flow in plan), np.zeros(1))


def _pin(key: object, sign: int) -> str:
    return f"pin {key} {sign}"


def _with_rows(matrix: YearMatrix, dispatch: sparse.csr_array, high: Floats) -> YearMatrix:
    """With further rows dispatch · z ≤ high over all of its steps."""
    rows = matrix.rows
    nothing = sparse.csr_array((len(high), rows.capacity.shape[1]))
    return matrix.with_rows(_joined(rows, dispatch, nothing, high, np.full(len(high), -1)))


def _with_pins(matrix: YearMatrix, pinnable: Mapping[object, Terms]) -> YearMatrix:
    """With a ceiling on each sum, and one on minus that sum."""
    keys, steps, rows = list(product(pinnable, (1, -1))), matrix.steps, matrix.rows
    factors = [[sign * pinnable[key].get(flow, 0) for flow in matrix.flows] for key, sign in keys]
    dispatch = sparse.kron(
        sparse.csr_array(np.array(factors, float)), sparse.eye_array(steps), "csr"
    )
    limits = sparse.kron(sparse.eye_array(len(keys)), -np.ones((steps, 1)), "csr")
    widened = sparse.block_diag([rows.capacity, limits], format="csr")
    count, high = len(rows.step), np.zeros(steps * len(keys))
    rows = replace(rows, capacity=widened[:count])
    rows = _joined(rows, dispatch, widened[count:], high, np.tile(np.arange(steps), len(keys)))
    return replace(matrix, rows=rows, ceilings=(*matrix.ceilings, *(_pin(*key) for key in keys)))


def _joined(rows: Rows, dispatch: Any, capacity: Any, high: Floats, step: Ints) -> Rows:
    return replace(
        rows,
        dispatch=sparse.vstack([rows.dispatch, dispatch], format="csr"),
        capacity=sparse.vstack([rows.capacity, capacity], format="csr"),
        row_low=np.append(rows.row_low, np.full(len(high), -np.inf)),
        row_high=np.append(rows.row_high, high),
        step=np.append(rows.step, step),
    )
