"""Coupling between windows: a row over the whole year, or a column such as a monthly peak."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from sizer.arrays import Floats, Ints
from sizer.network import names
from sizer.solve import tuning
from sizer.solve.benders.seams import Piece
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.program import Lp, load_highs, require_optimal, solve_small
from sizer.solve.lp.simplex import Vertex

Solver = Callable[[list[Lp]], list[Vertex]]


@dataclass
class Bracket:
    """For a yearly row: the nearest prices at which the windows used too much and too little."""

    sides: dict[bool, tuple[float, Floats]] = field(default_factory=dict)
    tries: int = 0

    def shares(self, price: float, used: Floats, limit: float) -> Floats:
        """Each window's part of the limit, given what it used at this price."""
        self.sides[bool(used.sum() > limit)] = price, used
        if len(self.sides) == 2:
            (_, under), (_, over) = self.sides[False], self.sides[True]
            return under + (over - under) * (limit - under.sum()) / (over - under).sum()
        sizes = np.abs(used) + tuning.ROUNDING
        return used + (limit - used.sum()) * sizes / sizes.sum()

    def within(self, guess: float) -> float:
        """The next price to try: the guess, with bisection as its safeguard."""
        if len(self.sides) < 2:
            return guess
        self.tries += 1
        low, high = sorted(price for price, _ in self.sides.values())
        margin = 0.1 * (high - low) * (self.tries % 2 == 0)
        return guess if low + margin <= guess <= high - margin else (low + high) / 2


class Peaks:
    """Columns that span windows, found by a nested Benders decomposition over the windows."""

    def __init__(self, columns: Ints) -> None:
        self.columns = columns
        self.levels: Floats | None = None
        """The last optimum, where the next search starts."""
        self._curvature = np.full(len(columns), np.nan)

    def solve(
        self, year: Lp, pieces: Sequence[Piece], lps: list[Lp], solve: Solver, tolerance: float
    ) -> tuple[list[Vertex], float, list[Floats]]:
        """The windows at the best levels, a bound on their sum at any levels, and its duals."""
        if not len(self.columns):
            found = solve(lps)
            bound = sum(float(lp.cost @ own.z) for lp, own in zip(lps, found, strict=True))
            return found, bound, [own.row_dual for own in found]
        places = [np.searchsorted(self.columns, piece.columns[piece.wide]) for piece in pieces]
        if self.levels is None:
            self.levels = self._start(pieces, places, lps, solve)
        cost, low, high = (own[self.columns] for own in (year.cost, year.low, year.high))
        levels, cuts = np.clip(self.levels, low, high), list[tuple[int, Floats, float, Floats]]()
        for count in itertools.count(1):
            pinned = [
                p.at_least(lp, levels[at]) for p, lp, at in zip(pieces, lps, places, strict=True)
            ]
            found, slope, value = solve(pinned), cost.copy(), float(cost @ levels)
            for index, (piece, lp, own) in enumerate(zip(pieces, pinned, found, strict=True)):
                worth = np.zeros(len(levels))
                worth[places[index]] = [own.row_dual[rows] @ f for _, rows, f in piece.wide_entries]
                paid = float(lp.cost @ own.z - cost[places[index]] @ levels[places[index]])
                cuts.append((index, worth, paid + float(worth @ levels), own.row_dual))
                slope, value = slope - worth, value + paid
            if count == 1:
                first_levels, first_slope, reach = levels, slope, self._reach(levels, slope)
            box = np.maximum(levels - reach, low), np.minimum(levels + reach, high)
            best, bound, weights, pull = _master(cost, *box, cuts, len(pieces))
            is_boxed_in = ((pull > tuning.ROUNDING) & (box[0] > low)) | (
                (pull < -tuning.ROUNDING) & (box[1] < high)
            )
            could_gain = np.abs(slope * (best - levels)) > tolerance / len(levels)
            is_near = value - bound <= tolerance or count >= tuning.MAX_PEAK_ROUNDS
            moves = is_boxed_in | (could_gain & (not is_near))
            if count > 1:
                self._learn(levels - first_levels, slope - first_slope)
            if not moves.any():
                break
            levels, reach = (
                np.where(moves, best, levels),
                reach * tuning.PEAK_STEP_GROWTH**is_boxed_in,
            )
        self.levels, duals = best, [0 * own.row_dual for own in found]
        for weight, (index, _, _, row_dual) in zip(weights, cuts, strict=True):
            duals[index] += weight * row_dual
        return found, bound, duals

    def _reach(self, levels: Floats, slope: Floats) -> Floats:
        """A step that is likely to just pass the best level, which is what bounds it."""
        least = np.maximum(tuning.PEAK_STEP_SHARE * levels, tuning.PEAK_MIN_STEP)
        expected = np.nan_to_num(tuning.PEAK_OVERSHOOT * np.abs(slope) / self._curvature)
        return np.clip(expected, least, least * tuning.PEAK_MAX_STEP_FACTOR)

    def _learn(self, moved: Floats, steepened: Floats) -> None:
        is_telling = moved * steepened > tuning.ROUNDING
        self._curvature[is_telling] = steepened[is_telling] / moved[is_telling]

    def _start(
        self, pieces: Sequence[Piece], places: list[Ints], lps: list[Lp], solve: Solver
    ) -> Floats:
        """The mean of what each window would choose if it paid for its own part of the time."""
        levels = np.zeros(len(self.columns))
        alone = [piece.paying_its_share(lp) for piece, lp in zip(pieces, lps, strict=True)]
        for piece, at, own in zip(pieces, places, solve(alone), strict=True):
            levels[at] += (piece.step_share * own.z)[piece.wide]
        return levels


class LowestPeaks:
    """The cheapest levels of all peaks that a schedule allows. With a ratchet that takes an LP."""

    def __init__(self, subproblem: Subproblem) -> None:
        first, last = subproblem.column_spans
        is_lasting = last - first >= 25 * subproblem.matrix.steps_per_hour
        flows = subproblem.matrix.flows.items()
        meters = [subproblem.expand[own].indices for flow, own in flows if names.is_meter(flow)]
        peaks = np.concatenate([first[:0], *(own for own in meters if is_lasting[own].any())])
        self._rows = np.flatnonzero(np.diff(subproblem.dispatch[:, np.unique(peaks)].indptr))
        self._matrix = subproblem.dispatch[self._rows]
        # The mean of several peaks also has each day's excess over the lowest of them.
        beside = np.intersect1d(np.concatenate([first[:0], *meters]), self._matrix.indices)
        self._columns = np.union1d(peaks, beside)
        entries = self._matrix[:, self._columns]
        # Thousands of rows share each pattern, and only the tightest counts.
        marks = entries @ np.random.RandomState(0).rand(len(self._columns))
        _, kept, self._pattern = np.unique(marks, return_index=True, return_inverse=True)
        self._patterns = entries[kept]

    @property
    def has_peaks(self) -> bool:
        return bool(len(self._rows))

    def lowered(self, lp: Lp, z: Floats) -> Floats:
        """`z` with its peaks set."""
        if not self.has_peaks:
            return z
        columns, others = self._columns, z.copy()
        others[columns] = 0
        used, count = self._matrix @ others, self._patterns.shape[0]
        low, high = np.full(count, -np.inf), np.full(count, np.inf)
        np.maximum.at(low, self._pattern, lp.row_low[self._rows] - used)
        np.minimum.at(high, self._pattern, lp.row_high[self._rows] - used)
        own = Lp(lp.cost[columns], self._patterns, low, high, lp.low[columns], lp.high[columns])
        others[columns] = solve_small(own, presolve="off", primal_feasibility_tolerance=1e-10).x
        return others


def _master(
    cost: Floats,
    low: Floats,
    high: Floats,
    cuts: list[tuple[int, Floats, float, Floats]],
    windows: int,
) -> tuple[Floats, float, Floats, Floats]:
    """Solve the peaks' master problem: levels, cost, the weight of each cut, and reduced costs."""
    owners, worths, values, _ = zip(*cuts, strict=True)
    free, count = np.full(windows, np.inf), len(cost)
    lp = Lp(
        np.append(cost, np.ones(windows)),
        sparse.csr_array(np.hstack([worths, np.eye(windows)[list(owners)]])),
        np.array(values),
        np.full(len(cuts), np.inf),
        np.append(low, -free),
        np.append(high, free),
    )
    highs = load_highs(lp, presolve="off")
    highs.run()
    require_optimal(highs)
    solution = highs.getSolution()
    levels, pull = (np.array(own[:count]) for own in (solution.col_value, solution.col_dual))
    return np.clip(levels, low, high), highs.getObjectiveValue(), np.array(solution.row_dual), pull
