"""Rainflow cycles of a repeating state-of-charge series, each with its C-rate."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
import rainflow

from sizer.arrays import Floats

# Stretches of one rise or fall, in order: (state of charge travelled, C-rate).
_Leg = list[tuple[float, float]]


@dataclass(frozen=True)
class Cycles:
    """One entry per cycle, or per group of equal cycles."""

    depth: Floats
    mean_soc: Floats
    count: Floats
    c_rate: Floats
    temperature_c: Floats

    @classmethod
    def alike(
        cls,
        depth: float,
        count: float,
        c_rate: float = 1.0,
        mean_soc: float = 0.5,
        temperature_c: float = 25.0,
    ) -> "Cycles":
        """`count` equal cycles."""
        return cls(*np.array([[depth], [mean_soc], [count], [c_rate], [temperature_c]], float))

    @property
    def full_equivalents(self) -> Floats:
        """Full equivalent cycles of each entry."""
        return self.depth * self.count


def count_cycles(soc: Floats, step_h: float, temperature_c: Floats | float = 25.0) -> Cycles:
    """Count one period of a series that repeats, its last value running into its first.

    Rests are skipped, so they neither split a cycle nor slow it. A cycle's C-rate is the mean over
    the charge it moves.
    """
    if not np.isfinite(soc).all():
        raise ValueError("The state of charge has gaps, which would hide cycles.")
    # Starting and ending at the peak closes every cycle. Rounding drops solver noise.
    order = np.roll(np.arange(len(soc)), -int(np.argmax(soc)))
    order = np.append(order, order[0])
    path = soc[order].round(9)
    moved = np.flatnonzero(np.diff(path, prepend=np.inf))
    path, order = path[moved], order[moved]
    if len(path) < 3:
        return Cycles(*np.empty((len(fields(Cycles)), 0)))

    change = np.diff(path)
    turns = np.concatenate([[0], np.flatnonzero(change[1:] * change[:-1] < 0) + 1, [len(change)]])
    closed = np.array(list(rainflow.extract_cycles(path[turns].tolist())))
    depth, mean_soc, count, start, end = closed.T
    first, last = turns[start.astype(int)], turns[end.astype(int)]
    closings = list(zip(first.tolist(), last.tolist(), (count == 1).tolist(), strict=True))
    warmth = np.cumsum(np.broadcast_to(temperature_c, soc.shape)[order])
    return Cycles(
        depth,
        mean_soc,
        count,
        _c_rates(path, step_h, turns.tolist(), closings),
        (warmth[last] - warmth[first]) / (last - first),
    )


def steps_as_cycles(soc: Floats, step_h: float, temperature_c: Floats) -> Cycles:
    """Each step that moves any charge as half a cycle, for laws that do not ask which it is in."""
    before = np.roll(soc, 1)
    moved = np.abs(soc - before).round(9)
    steps = np.flatnonzero(moved)
    depth, middle = moved[steps], (soc + before)[steps] / 2
    return Cycles(depth, middle, np.full(len(steps), 0.5), depth / step_h, temperature_c[steps])


def _c_rates(
    path: Floats, step_h: float, turns: list[int], closings: list[tuple[int, int, bool]]
) -> Floats:
    """Share out the travel among the cycles, in the order that rainflow closes them.

    A cycle nested in a longer leg makes that leg cross the same levels twice. The longer cycle
    keeps the faster crossing, so a slow ripple can never make it look gentler.
    """
    travel, levels = np.abs(np.diff(path)), path.tolist()
    stretches = list(zip(travel.tolist(), (travel / step_h).tolist(), strict=True))
    legs = {start: stretches[start:end] for start, end in pairwise(turns)}
    end_of = dict(pairwise(turns))
    start_of = {end: start for start, end in end_of.items()}

    rates = []
    for start, end, is_full in closings:
        own = legs.pop(start)
        if is_full:
            depth = abs(levels[end] - levels[start])
            outer = start_of[start]
            onward = legs.pop(end)[::-1]
            arrival, comeback = _take(legs[outer], depth)[::-1], _take(onward, depth)
            slower, faster = sorted((arrival, comeback), key=_mean_rate)
            own += slower
            legs[outer] += faster + onward[::-1]
            end_of[outer] = end_of[end]
            start_of[end_of[end]] = outer
        rates.append(_mean_rate(own))
    return np.array(rates)


def _take(leg: _Leg, travel: float) -> _Leg:
    """Remove `travel` from the end of a leg, last stretch first."""
    taken = []
    while leg and travel > 1e-12:
        length, rate = leg.pop()
        if length > travel:
            leg.append((length - travel, rate))
        taken.append((min(length, travel), rate))
        travel -= length
    return taken


def _mean_rate(leg: _Leg) -> float:
    travel = weighted = 0.0
    for length, rate in leg:
        travel += length
        weighted += length * rate
    return weighted / travel if travel else 0.0
