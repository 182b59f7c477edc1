"""Choosing a few stretches of time whose economics match those of the whole life."""

from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.network import names
from sizer.solve.problem import Block, Problem

_DRAWS = 500
_OUTPUT_LEVELS = (0.0, 0.25, 0.5, 0.7)


class Window(NamedTuple):
    """Some steps of one block, and the share of the whole life that they stand for."""

    block: Block
    start: int
    steps: int
    share: float


def choose_windows(problem: Problem, count: int, steps: int) -> list[Window]:
    """One window from each of `count` parts of the year, taken from the years by present value.

    Sizes are very sensitive to what wind and sun earn, which a plain sample gets badly wrong. So
    the most typical of many seeded draws is kept, and weighted to match the whole life's means.
    """
    blocks, available = problem.blocks, problem.matrix.steps // steps
    weights = np.array([block.weight for block in blocks]) / sum(block.weight for block in blocks)
    by_window, overall = zip(*(_traits(block, steps) for block in blocks), strict=True)
    deviation = np.array(by_window) - weights @ np.array(overall)
    spread = np.sqrt((deviation**2).mean(axis=(0, 1)))
    deviation = deviation[..., spread > 1e-9] / spread[spread > 1e-9]

    random = np.random.RandomState(0)
    places = ((np.arange(count) + random.rand(_DRAWS, count)) * available / count).astype(int)
    years = random.choice(len(blocks), (_DRAWS, count), p=weights)
    best = np.argmin((deviation[years, places].mean(axis=1) ** 2).sum(axis=1))
    shares = _calibrated(deviation[years[best], places[best]])
    chosen = zip(years[best], places[best], shares, strict=True)
    return [Window(blocks[year], place * steps, steps, share) for year, place, share in chosen]


def _traits(block: Block, steps: int) -> tuple[Floats, Floats]:
    """What drives the worth of each size: its mean in each window, and in the whole year."""
    flows = block.fixed.matrix.flows
    price = block.cost[flows[names.EXPORT]]
    earned = np.maximum(price, 0)
    outputs = list(block.outputs)
    outputs += [(outputs[0] + outputs[1]) / 2, outputs[0] * outputs[1]] if len(outputs) > 1 else []
    traits = [block.cost[columns] for columns in flows.values()] + [earned]
    traits += [earned * np.maximum(out - level, 0) for out in outputs for level in _OUTPUT_LEVELS]
    for lag in (steps // 24, steps // 8):
        traits.append(np.abs(price - np.roll(price, lag)))
    traits += [np.full(len(price), factor) for factor in block.in_service]
    table = np.array(traits).T
    whole_windows = table[: len(table) // steps * steps].reshape(-1, steps, table.shape[1])
    return whole_windows.mean(axis=1), table.mean(axis=0)


def _calibrated(deviation: Floats) -> Floats:
    """Positive shares, near to equal, under which the deviations about cancel."""
    count, traits = deviation.shape
    ridge, tilt = 1e-3 * np.eye(traits), np.zeros(traits)
    shares = np.full(count, 1 / count)
    # Newton's method on the exponential tilt, which is the calibration of least entropy change.
    for _ in range(50):
        mean = shares @ deviation
        covariance = (deviation.T * shares) @ deviation - np.outer(mean, mean)
        tilt -= 0.5 * np.linalg.solve(covariance + ridge, mean + ridge @ tilt)
        shares = np.exp(np.clip(deviation @ tilt, -3, 3))
        shares /= shares.sum()
    return shares
