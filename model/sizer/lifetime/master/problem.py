"""The master problem of one design and any number of futures, under a goal."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.master.future import Future
from sizer.lifetime.master.rows import FutureRows
from sizer.solve.benders.designs import scale_of
from sizer.solve.benders.master import CutRows, Master
from sizer.solve.lp.program import Lp, UnsolvedError


@dataclass(frozen=True)
class Goal:
    """What is maximised: the expected NPV, blended with that of the worst futures."""

    probabilities: Floats = field(default_factory=lambda: np.ones(1))
    cvar_weight: float = 0.0
    cvar_share: float = 1.0
    capex_premium: float = 0.0
    """The share of the capex that is taken off the NPV once more."""
    hurdle_rate: float | None = None
    """A least IRR: the NPV at this rate must reach `hurdle_margin`."""
    hurdle_margin: float = 0.0

    def cvar(self, npvs: Floats) -> float:
        """The mean over the worst `cvar_share` of the probability."""
        order = np.argsort(npvs)
        reached = np.minimum(np.cumsum(self.probabilities[order]), self.cvar_share)
        return float(np.diff(reached, prepend=0) @ npvs[order] / self.cvar_share)

    def missed(self, surplus: float) -> float:
        """How far an NPV at the hurdle rate falls short."""
        return 0.0 if self.hurdle_rate is None else max(self.hurdle_margin - surplus, 0.0)

    def worth(self, npvs: Floats) -> float:
        """The blend of some NPVs, one for each future."""
        expected = float(self.probabilities @ npvs)
        return expected + self.cvar_weight * (self.cvar(npvs) - expected)


class Promise(NamedTuple):
    """The master problem's optimum."""

    worth: float
    v: Floats
    prices: list[Floats]
    """Of wear, for each future that ages: by year and kind. They can be negative."""
    keeps_plans: bool
    """False if no use of the cells ends their life in just the planned years."""


class Value(NamedTuple):
    """A solution in money."""

    worth: float
    """Under the goal, less any penalty."""
    npvs: Floats
    turnover: float
    """The size of the terms that make it up, which its rounding scales with."""
    penalty: float = 0.0
    surplus: float = 0.0
    """The NPV at the goal's hurdle rate, if it has one."""


class MasterProblem:
    """The futures' rows side by side, near a design `x`. `design` has the limits on it."""

    def __init__(self, futures: Sequence[Future], design: Lp, x: Floats, goal: Goal) -> None:
        self._design, self._x, self._goal = design, x, goal
        self._unit = futures[0].problem.life_weight
        self.parts = [FutureRows(future, x, self._unit) for future in futures]
        shared, self._places = 1 + len(x), []
        self._width = shared
        for part in self.parts:
            added = np.arange(self._width, self._width + part.width - shared)
            self._places.append(np.append(np.arange(shared), added))
            self._width += len(added)
        # The CVaR's level, each future's shortfall below it, and that below the hurdle.
        self._level = self._width
        self._width += len(futures) + 2
        self.centre = self.joined([part.centre for part in self.parts])

    def x_of(self, v: Floats) -> Floats:
        """A solution's design, exactly on its limits where it is near them."""
        x = np.clip(v[1 : 1 + len(self._x)], self._design.low, self._design.high)
        return np.where(x > 1e-9, x, self._design.low)

    def split(self, v: Floats) -> list[Floats]:
        """Each future's part of a solution."""
        return [v[place] for place in self._places]

    def joined(self, parts: Sequence[Floats]) -> Floats:
        """The solution that has these parts."""
        v = np.zeros(self._width)
        for place, part in zip(self._places, parts, strict=True):
            v[place] = part
        return v

    def promise(self) -> Promise:
        """The most that the cuts and the tangents allow."""
        lp, found = self._master.lp, self._master.minimise()
        worths = self.split(lp.cost - found.row_dual @ lp.matrix)
        prices = [
            part.prices(worth) if part.future.course else np.empty((0, 2))
            for part, worth in zip(self.parts, worths, strict=True)
        ]
        pairs = zip(self.parts, self.split(found.v), strict=True)
        keeps_plans = sum(part.penalty @ local for part, local in pairs) <= tuning.MASTER_RESOLUTION
        return Promise(-found.cost * self._unit, found.v, prices, bool(keeps_plans))

    def nearest(self, worth: float) -> Floats:
        """The solution nearest the centre that promises this much."""
        sizes = np.column_stack([-self._x, np.eye(len(self._x))]) / scale_of(self._x)[:, None]
        is_free = self._design.low < self._design.high
        rows = [self._placed(sizes[is_free], 0)]
        rows += [self._placed(part.distances(), index) for index, part in enumerate(self.parts)]
        distances = sparse.vstack(rows, format="csr")
        if distances.shape[0]:
            # A level within rounding of the optimum can be out of reach.
            with suppress(UnsolvedError):
                return self._master.nearest(-worth / self._unit, distances)
        return self._master.minimise().v

    def not_too_gentle(self, v: Floats) -> Floats:
        """On the way to `v`, short of where any year has lost most of its cycles.

        Fade is steepest at no cycles at all, and a tangent taken there hides all other use.
        """
        rows = sparse.vstack([self._placed(p.kept_cycles(), at) for at, p in enumerate(self.parts)])
        here, there = rows @ self.centre, rows @ v
        is_lost = (here > 0) & (there < 0)
        share = (here[is_lost] / (here - there)[is_lost]).min(initial=1)
        return v if share == 1 else self.centre + share * (v - self.centre)

    def furthest(self, worth: float, direction: Floats) -> Floats:
        """The solution with the least direction · x that promises this much."""
        return self._master.furthest(-worth / self._unit, np.append(0, direction))

    def value(self, v: Floats, costs: Sequence[Floats] | None = None) -> Value:
        """A solution's worth with each block at these costs, or at what the cuts say."""
        goal, pairs = self._goal, list(zip(self.parts, self.split(v), strict=True))
        costs = costs or [part.costs_at(local) for part, local in pairs]
        pairs = [(p, p.with_costs(local, c)) for (p, local), c in zip(pairs, costs, strict=True)]
        npvs = np.array([part.npv @ local for part, local in pairs])
        worth = goal.worth(np.array([self._gain(part) @ local for part, local in pairs]))
        penalty = sum(float(part.penalty @ local) for part, local in pairs) * self._unit
        (part, local), surplus = pairs[0], 0.0
        if goal.hurdle_rate is not None:
            surplus = float(part.npv_at(goal.hurdle_rate) @ local * self._unit)
        penalty += tuning.PENALTY * goal.missed(surplus)
        turnover = max(np.abs(part.npv) @ np.abs(local) for part, local in pairs)
        return Value(
            worth * self._unit - penalty,
            npvs * self._unit,
            float(turnover * self._unit),
            penalty,
            surplus,
        )

    def _gain(self, part: FutureRows) -> Floats:
        capex_factor = part.future.model.inputs.site.finance.capex_factor
        return part.npv - self._goal.capex_premium * capex_factor * part.accounts.capex

    def _placed(self, rows: Floats, index: int) -> sparse.csr_array:
        """Rows over the first columns of one future, as rows over all columns."""
        found = sparse.csr_array(rows)
        columns = self._places[index][found.indices]
        return sparse.csr_array((found.data, columns, found.indptr), (len(rows), self._width))

    @cached_property
    def _master(self) -> Master:
        design, goal, width = self._design, self._goal, self._width
        low, high = np.zeros(width), np.full(width, np.inf)
        cost, cuts = np.zeros(width), list[CutRows]()
        among_sizes = np.pad(design.matrix.toarray(), ((0, 0), (1, 0)))
        rows, lows, highs = [self._placed(among_sizes, 0)], [design.row_low], [design.row_high]
        for index, (part, place) in enumerate(zip(self.parts, self._places, strict=True)):
            low[place] = part.low
            cost[place] += part.penalty
            cost[place] -= (1 - goal.cvar_weight) * goal.probabilities[index] * self._gain(part)
            cuts += [CutRows(place[columns], planes) for columns, planes in part.cut_rows()]
            rows.append(self._placed(np.reshape(part.equal + part.below, (-1, part.width)), index))
            lows += [np.zeros(len(part.equal)), np.full(len(part.below), -np.inf)]
            highs.append(np.zeros(len(part.equal) + len(part.below)))
        goal_rows = self._define_goal(cost, low)
        # The box is far enough not to matter, and keeps a size without a `max` finite.
        far = np.minimum(design.high, tuning.FAR_SIZE_FACTOR * scale_of(self._x))
        low[: 1 + len(far)] = np.append(1, design.low)
        high[: 1 + len(far)] = np.append(1, np.where(np.isinf(design.high), far, design.high))
        lp = Lp(
            cost,
            sparse.vstack([*rows, sparse.csr_array(goal_rows)], format="csr"),
            np.concatenate([*lows, np.zeros(len(goal_rows))]),
            np.concatenate([*highs, np.full(len(goal_rows), np.inf)]),
            low,
            high,
            None if design.step is None else np.append(0, design.step),
        )
        return Master(lp, cuts, self.centre)

    def _define_goal(self, cost: Floats, low: Floats) -> Floats:
        """Price the last columns, and give the rows on them, which are at least zero."""
        goal, level, rows = self._goal, self._level, []
        if goal.cvar_weight:
            # Rockafellar and Uryasev's form.
            low[level], cost[level] = -np.inf, -goal.cvar_weight
            cost[level + 1 : -1] = goal.cvar_weight * goal.probabilities / goal.cvar_share
            for index, (part, place) in enumerate(zip(self.parts, self._places, strict=True)):
                rows.append(np.zeros(self._width))
                rows[-1][place], rows[-1][[level, level + 1 + index]] = self._gain(part), (-1, 1)
        if goal.hurdle_rate is not None:
            cost[-1] = tuning.PENALTY
            rows.append(np.zeros(self._width))
            rows[-1][self._places[0]] = self.parts[0].npv_at(goal.hurdle_rate)
            rows[-1][[0, -1]] += -goal.hurdle_margin / self._unit, 1
        return np.reshape(rows, (-1, self._width))
