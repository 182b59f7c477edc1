"""A subproblem solved in short windows, with a Lagrangian bound on what that loses.

1. Around each boundary, a short problem gives the state to hand over and the price of each row that
   crosses it. Rows over the whole year, such as a cycle cap, keep their price from before.
2. Each window is solved with those rows priced and not enforced, and any monthly peaks are
   fitted. The sum is a lower bound for any prices, and its duals give a valid Benders cut.
3. Each window is solved again, held to its share of those rows. Together these are a schedule.

While schedule and bound are too far apart, the yearly prices are moved or the worst boundaries
removed. With none left the year is solved whole, so the method cannot fail where simplex would not.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.network import names
from sizer.solve import tuning
from sizer.solve.benders.coupling import Bracket, LowestPeaks, Peaks
from sizer.solve.benders.seams import Layout, Piece
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.program import Lp, UnsolvedError
from sizer.solve.lp.simplex import Vertex
from sizer.solve.monitor import Monitor

T = TypeVar("T")
Revision = Callable[[Piece, Lp, Floats], Floats]
"""From a window, its problem and its present solution, to a new solution."""


class Solution(NamedTuple):
    """A feasible schedule, and duals that prove the minimum to be above `bound`."""

    z: Floats
    bound: float
    row_dual: Floats


class _Losses(NamedTuple):
    """The most that each link between windows can have cost a solution."""

    by_boundary: dict[int, float]
    by_row: dict[int, float]


class _Past(NamedTuple):
    """What a year was last solved with."""

    data: Sequence[Floats]
    yearly_prices: Floats
    peak_columns: Ints
    peak_levels: Floats | None


class _StuckError(Exception):
    """Some windows have no optimum between their boundaries."""

    def __init__(self, boundaries: Iterable[int]) -> None:
        self.boundaries = set(boundaries)


class Windows:
    """One subproblem's windows. Each keeps its basis from one year or design to the next."""

    def __init__(self, subproblem: Subproblem, monitor: Monitor) -> None:
        self._layout, self._monitor = Layout(subproblem), monitor
        self._matrix = subproblem.dispatch
        self._seams = {
            boundary: self._layout.seam(boundary) for boundary in self._layout.boundaries()
        }
        self.is_long = bool(self._seams)
        """Whether the year was split into windows at all."""
        self._windows: dict[tuple[int, int], Piece] = {}
        self._prices = np.zeros(self._matrix.shape[0])
        self._peaks, self._lowest = Peaks(np.empty(0, np.intp)), LowestPeaks(subproblem)
        self._year: Hashable = None
        self._data: Sequence[Floats] = ()
        self._pasts: dict[Hashable, _Past] = {}
        self._schedule: Floats | None = None
        """The last that was found, from which merged windows start."""
        self._lay_out(())
        is_coupled = len(self._peaks.columns) or len(self._yearly)
        is_light = self._matrix.nnz <= tuning.MAX_WHOLE_YEAR_NONZEROS
        if is_coupled and is_light and not any(map(names.is_bid, subproblem.matrix.flows)):
            self._lay_out(list(self._seams))

    def use(self, subproblem: Subproblem) -> None:
        """Take the entries of another subproblem of the same family, and keep the bases."""
        if subproblem.dispatch is self._matrix:
            return
        self._matrix = self._layout.matrix = subproblem.dispatch
        if self._lowest.has_peaks:
            self._lowest = LowestPeaks(subproblem)
        entries = self._matrix.sorted_indices()
        for piece in (*self._pieces, *(seam.piece for seam in self._seams.values())):
            piece.take_entries(entries)

    def turn_to(self, year: Hashable, data: Sequence[Floats]) -> None:
        """Start from the bases, yearly prices and peaks that this year last had.

        If its `data` are more like those of the year that was solved last, start from that one.
        """
        latest = self._pasts[self._year] = _Past(
            self._data, self._prices[self._yearly], self._peaks.columns, self._peaks.levels
        )
        past = self._pasts.get(year, latest)
        if past is not latest and _distance(data, latest.data) < _distance(data, past.data):
            past = latest
            for piece in (*self._pieces, *(seam.piece for seam in self._seams.values())):
                piece.solver.forget(year)
        self._year, self._data = year, data
        is_same_layout = np.array_equal(past.peak_columns, self._peaks.columns)
        if is_same_layout and len(past.yearly_prices) == len(self._yearly):
            self._prices[self._yearly], self._peaks.levels = past.yearly_prices, past.peak_levels

    @property
    def is_whole(self) -> bool:
        """Whether no boundary splits the period."""
        return not self._seams

    def relaxed(self, lp: Lp, tolerance: float) -> Solution:
        """The Lagrangian bound alone, with a schedule that may jump at the boundaries.

        A yearly row that binds can be priced only by a whole schedule, so then it makes one.
        """
        while not (self.is_whole or self._prices[self._yearly].any()):
            try:
                found, bound, duals = self._relax(lp, self._link(lp)[0], tolerance)
            except _StuckError as error:
                self._lay_out(error.boundaries)
                continue
            z = self._joined(lp, [vertex.z for vertex in found])
            if lp.with_only(self._yearly).slacks(z).min(initial=0) < 0:
                break
            return Solution(z, bound, duals)
        return self.solve(lp, tolerance)

    def solve(self, lp: Lp, tolerance: float) -> Solution:
        """A schedule whose cost is within `tolerance` of its bound, as far as prices can tell."""
        found, pricings = None, 0
        self._brackets: dict[int, Bracket] = defaultdict(Bracket)
        while not self.is_whole:
            try:
                now, losses = self._attempt(lp, tolerance)
            except _StuckError as error:
                self._lay_out(error.boundaries)
                continue
            found = _best_of(lp, found, now)
            excess = float(lp.cost @ found.z) - found.bound - tolerance
            if excess <= 0 or pricings == tuning.MAX_YEARLY_ROW_PRICINGS:
                self._reprice()
                return found
            if sum(losses.by_row.values()) > sum(losses.by_boundary.values()) / 2:
                self._reprice()
                pricings += 1
                continue
            costly = _largest(losses.by_boundary, excess / (excess + tolerance))
            if not (
                boundaries := self._removable(costly)
                or costly[: int(excess > tuning.LONG_MERGE_EXCESS * tolerance)]
            ):
                return found
            self._lay_out(boundaries)
        return self._alone(partial(self._solve_whole, lp))

    def _solve_whole(self, lp: Lp) -> Solution:
        """Solve parts that nothing links."""
        z, duals = np.empty(len(lp.cost)), np.zeros(len(lp.row_low))
        for piece in self._pieces:
            part = piece.lp(lp, lp.cost, np.empty(0), np.empty(0))
            z[piece.columns], duals[piece.rows] = piece.solver.solve(part, self._year)
        return Solution(z, float(lp.cost @ z), duals)

    def revised(self, lp: Lp, z: Floats, revise: Revision) -> Floats:
        """A schedule with each window's part changed by `revise`, within the room it has in `z`.

        Windows for which that raises `UnsolvedError` are joined to their neighbours.
        """
        while True:
            self._brackets = defaultdict(Bracket)
            limits = self._shared_out(lp, [piece.activity(z) for piece in self._pieces])
            jobs = [
                partial(revise, p, _within(p, lp, own, z), z[p.columns])
                for p, own in zip(self._pieces, limits, strict=True)
            ]
            if self.is_whole:
                return self._joined(lp, [self._alone(job) for job in jobs])
            try:
                return self._joined(lp, self._in_windows(jobs))
            except _StuckError as error:
                self._lay_out(error.boundaries)

    def cancel(self) -> None:
        """Stop the solves that are running in other threads."""
        for piece in self._pieces:
            piece.solver.cancel()

    def _lay_out(self, removed: Iterable[int]) -> None:
        """Lay the windows out, with these boundaries taken away."""
        self._seams = {
            boundary: seam for boundary, seam in self._seams.items() if boundary not in set(removed)
        }
        if len(self._seams) == 1:
            self._seams.clear()
        boundaries = sorted(self._seams) or list(self._layout.parts)
        self._windows = {
            span: self._windows.get(span) or self._new_window(*span)
            for span in zip(boundaries, [*boundaries[1:], boundaries[0]], strict=True)
        }
        self._pieces = pieces = list(self._windows.values())
        crossing = [seam.piece.rows[seam.crossing] for seam in self._seams.values()]
        self._shared = np.concatenate([piece.shared for piece in pieces])
        self._yearly = np.setdiff1d(self._shared, np.concatenate([self._shared[:0], *crossing]))
        self._is_yearly = [np.isin(piece.shared, self._yearly) for piece in pieces]
        self._sharers = np.bincount(self._shared)
        wide = np.unique(np.concatenate([piece.columns[piece.wide] for piece in pieces]))
        if not np.array_equal(wide, self._peaks.columns):
            known, self._peaks = self._peaks, Peaks(wide)
            if known.levels is not None:
                self._peaks.levels = known.levels[np.searchsorted(known.columns, wide)]
        self._brackets = defaultdict(Bracket)

    def _new_window(self, start: int, end: int) -> Piece:
        piece = self._layout.window(start, end)
        if self._schedule is not None:
            piece.solver.start_near(self._schedule[piece.columns])
        return piece

    def _removable(self, boundaries: list[int]) -> list[int]:
        """The boundaries that can go, in turn, without leaving a window so long that it is slow."""
        left, chosen = sorted(self._seams), []
        for boundary in boundaries:
            place = left.index(boundary)
            if self._layout.is_short(left[place - 1], left[(place + 1) % len(left)]):
                chosen.append(left.pop(place))
        return chosen

    def _priced(self, cost: Floats, prices: Floats) -> Floats:
        rows = np.flatnonzero(prices)
        return cost - prices[rows] @ self._matrix[rows]

    def _attempt(self, lp: Lp, tolerance: float) -> tuple[Solution, _Losses]:
        pieces, (prices, handed) = self._pieces, self._link(lp)
        relaxed, bound, duals = self._relax(lp, prices, 0.6 * tolerance)
        asked = [(p.matrix @ v.z)[p.inner :] for p, v in zip(pieces, relaxed, strict=True)]
        for piece, vertex in zip(pieces, relaxed, strict=True):
            np.maximum.at(handed, piece.columns[piece.wide], vertex.z[piece.wide])
        used = [
            np.where(is_yearly, own, piece.activity(handed))
            for piece, own, is_yearly in zip(pieces, asked, self._is_yearly, strict=True)
        ]
        parts = zip(pieces, self._shared_out(lp, used), relaxed, asked, strict=True)
        held = self._in_windows(
            [
                partial(_held, piece, _above(piece, lp, limits, handed), vertex, own, prices)
                for piece, limits, vertex, own in parts
            ]
        )
        z = self._joined(lp, [vertex.z for vertex in held])

        # By convexity, a row costs a window at most its change of price times its change of use.
        pairs = list(zip(pieces, held, strict=True))
        paid = np.concatenate([vertex.row_dual[piece.inner :] for piece, vertex in pairs])
        taken = np.concatenate([(piece.matrix @ v.z)[piece.inner :] for piece, v in pairs])
        rows, priced = self._shared, np.flatnonzero(prices)
        moved = np.abs((paid - prices[rows]) * (taken - np.concatenate(asked)))
        lost, total = (np.bincount(rows, part, len(prices)) + 0.0 for part in (moved, taken))
        unused = total - np.where(prices > 0, lp.row_low, lp.row_high)
        lost[priced] += np.abs(prices[priced] * unused[priced])
        self._mean_prices = {row: float(paid[rows == row].mean()) for row in self._yearly}
        return Solution(z, bound, duals), _Losses(
            {
                boundary: lost[seam.piece.rows[seam.crossing]].sum()
                for boundary, seam in self._seams.items()
            },
            {int(row): lost[row] for row in self._yearly},
        )

    def _reprice(self) -> None:
        """Move each yearly row's price to the mean of what its shares were worth to the windows."""
        for row, mean in self._mean_prices.items():
            self._prices[row] = self._brackets[row].within(mean)

    def _link(self, lp: Lp) -> tuple[Floats, Floats]:
        """Solve the seams, for the price of each shared row and the state at each boundary."""
        prices, handed = np.zeros(len(lp.row_low)), np.zeros(len(lp.cost))
        prices[self._yearly] = self._prices[self._yearly]
        cost, jobs = self._priced(lp.cost, prices), []
        seams = {boundary: seam for boundary, seam in self._seams.items() if len(seam.crossing)}
        for piece in (seam.piece for seam in seams.values()):
            own = piece.paying_its_share(piece.lp(lp, cost, cost[:0], cost[:0]))
            if (levels := self._peaks.levels) is not None:
                columns = piece.columns[piece.wide]
                is_peak = np.isin(columns, self._peaks.columns)
                known = levels[np.searchsorted(self._peaks.columns, columns[is_peak])]
                own.low[piece.wide[is_peak]] = known
                own.cost[piece.wide[is_peak]] = cost[columns[is_peak]]
            jobs.append(partial(_or_none, partial(piece.solver.solve, own, self._year)))
        found = dict(zip(seams, self._monitor.share(jobs, self.cancel), strict=True))
        for boundary, seam in seams.items():
            if (vertex := found[boundary]) is None:
                raise _StuckError(boundary for boundary in found if found[boundary] is None)
            rows, duals = seam.piece.rows[seam.crossing], vertex.row_dual[seam.crossing]
            is_valid = np.isfinite(np.where(duals > 0, lp.row_low[rows], lp.row_high[rows]))
            prices[rows] = duals * is_valid
            handed[seam.piece.columns[seam.touched]] = vertex.z[seam.touched]
        handed[self._peaks.columns] = 0
        return prices, handed

    def _relax(
        self, lp: Lp, prices: Floats, tolerance: float
    ) -> tuple[list[Vertex], float, Floats]:
        """Each window with its shared rows priced; the Lagrangian bound; and the duals of that."""

        def solve(lps: list[Lp]) -> list[Vertex]:
            pairs = zip(self._pieces, lps, strict=True)
            return self._in_windows([partial(p.solver.solve, own, self._year) for p, own in pairs])

        cost, pieces = self._priced(lp.cost, prices), self._pieces
        free = (np.full(len(piece.shared), np.inf) for piece in pieces)
        lps = [piece.lp(lp, cost, -most, most) for piece, most in zip(pieces, free, strict=True)]
        found, bound, inner_duals = self._peaks.solve(lp, pieces, lps, solve, tolerance)
        rows, duals = np.flatnonzero(prices), prices.copy()
        bound += float(prices[rows] @ np.where(prices > 0, lp.row_low, lp.row_high)[rows])
        for piece, own in zip(pieces, inner_duals, strict=True):
            duals[piece.rows[: piece.inner]] = own[: piece.inner]
        return found, bound, duals

    def _shared_out(self, lp: Lp, used: list[Floats]) -> list[tuple[Floats, Floats]]:
        """Limits for each window's part of the shared rows, near `used`, that sum to the row's."""
        rows, own = self._shared, np.concatenate(used)
        total, count = np.bincount(rows, own)[rows], self._sharers[rows]
        low, high = (own + (limit[rows] - total) / count for limit in (lp.row_low, lp.row_high))
        for row in self._yearly:
            places, bracket = np.flatnonzero(rows == row), self._brackets[row]
            for shares, limit in ((low, lp.row_low[row]), (high, lp.row_high[row])):
                if np.isfinite(limit):
                    shares[places] = bracket.shares(self._prices[row], own[places], limit)
        ends = np.cumsum([len(part) for part in used])[:-1]
        return list(zip(np.split(low, ends), np.split(high, ends), strict=True))

    def _alone(self, job: Callable[[], T]) -> T:
        """Run a job; a long one in a thread, so as not to hold up Ctrl-C or the time limit."""
        return self._monitor.run([job], self.cancel)[0] if self.is_long else job()

    def _in_windows(self, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """One job for each window, on all cores."""
        found = self._monitor.share([partial(_or_none, job) for job in jobs], self.cancel)
        if stuck := [span for span, own in zip(self._windows, found, strict=True) if own is None]:
            raise _StuckError(boundary for span in stuck for boundary in span)
        return [own for own in found if own is not None]

    def _joined(self, lp: Lp, parts: Sequence[Floats]) -> Floats:
        """The year's schedule, with no peak higher than it need be."""
        z = np.empty(len(lp.cost))
        for piece, part in zip(self._pieces, parts, strict=True):
            z[piece.columns] = part
        self._schedule = z
        return self._lowest.lowered(lp, z)


def _distance(first: Sequence[Floats], second: Sequence[Floats]) -> float:
    """The sum of some vectors' relative changes."""
    pairs = zip(first, second, strict=True)
    return sum(float(np.abs(a - b).sum() / (np.abs(a).sum() + 1e-12)) for a, b in pairs)


def _or_none(job: Callable[[], T]) -> T | None:
    try:
        return job()
    except UnsolvedError:
        return None


def _within(piece: Piece, year: Lp, limits: tuple[Floats, Floats], z: Floats) -> Lp:
    """A window's problem within its share, with its wide columns as they are in `z`."""
    return piece.pinned(piece.lp(year, year.cost, *limits), z[piece.columns[piece.wide]])


def _above(piece: Piece, year: Lp, limits: tuple[Floats, Floats], z: Floats) -> Lp:
    """The same, but it may pay to go above them."""
    return piece.at_least(piece.lp(year, year.cost, *limits), z[piece.columns[piece.wide]])


def _held(piece: Piece, lp: Lp, relaxed: Vertex, asked: Floats, prices: Floats) -> Vertex:
    """The window within its share. Often the relaxed optimum is that already."""
    low, high, own = lp.row_low[piece.inner :], lp.row_high[piece.inner :], prices[piece.shared]
    slack = np.where(own > 0, asked - low, np.where(own < 0, high - asked, 0.0))
    if np.concatenate([low - asked, asked - high, slack]).max(initial=0) <= tuning.ROUNDING:
        return Vertex(relaxed.z, np.append(relaxed.row_dual[: piece.inner], own))
    return piece.solver.solve(lp)


def _best_of(lp: Lp, first: Solution | None, second: Solution) -> Solution:
    """The cheaper schedule with the higher bound."""
    if first is None:
        return second
    z = min(first.z, second.z, key=lambda z: float(lp.cost @ z))
    return max(first, second, key=lambda solution: solution.bound)._replace(z=z)


def _largest(amounts: dict[int, float], share: float) -> list[int]:
    """The fewest keys, and at least one, whose amounts make up this share of the sum."""
    ranked = sorted(amounts, key=lambda key: -amounts[key])
    running = np.cumsum([amounts[key] for key in ranked])
    return ranked[: int(np.searchsorted(running, share * running[-1])) + 1]
