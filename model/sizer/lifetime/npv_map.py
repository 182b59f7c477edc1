"""The NPV of other batteries around the optimum, estimated with all other sizes held."""

import math
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Floats
from sizer.features.registry import of_kind
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.candidates import best_of
from sizer.lifetime.master.future import BATTERY
from sizer.lifetime.nearby import estimate_near
from sizer.lifetime.optimiser import Optimiser
from sizer.lifetime.outcome import Outcome
from sizer.network.branched import Branched
from sizer.site.sizes import SizeRule
from sizer.solve.benders.designs import closest_if_any

POWER, ENERGY = BATTERY


@dataclass(frozen=True)
class NpvMap:
    """NPV by battery power and energy; NaN where the site does not allow that battery."""

    power_mw: Floats
    energy_mwh: Floats
    npv: Floats


def npv_map(optimiser: Optimiser, known: Outcome) -> NpvMap | None:
    """None if there is no battery to vary, or the surrogate cannot value other ones."""
    plant, sizes = known.best, known.best.sizes
    if not (plant.has_battery and sizes[POWER] > 0) or plant.problem.has_target:
        return None
    if any(own.branches_steer_dispatch for own in of_kind(plant.inputs.site, Branched)):
        return None
    axes = [_around(sizes[size], plant.inputs.site.size_rules[size]) for size in (POWER, ENERGY)]
    designs: dict[tuple[int, int], Floats] = {}
    problem = optimiser.model.problem(plant.assumed).relaxed()
    for row, power_mw in enumerate(axes[0]):
        # Back and forth, so that each solve starts from its neighbour's basis.
        columns = range(len(axes[1]))
        for column in reversed(columns) if row % 2 else columns:
            other = sizes | {POWER: power_mw, ENERGY: axes[1][column]}
            x = (
                plant.x
                if other == sizes
                else closest_if_any(problem.holding(other).design, plant.x)
            )
            if x is not None:
                designs[row, column] = x
    if len(designs) == 1:
        return None
    # A contract pays the most that any of its branches would.
    branches = [branch for branch in (optimiser, *optimiser.branches.values()) if branch.outcomes]
    points = list(designs.values())
    worths = np.max([_worths(branch, known, points) for branch in branches], axis=0)
    (best,) = (worth for x, worth in zip(points, worths, strict=True) if x is plant.x)
    npv = np.full([len(axis) for axis in axes], np.nan)
    for cell, worth in zip(designs, worths, strict=True):
        npv[cell] = plant.ledger.npv + (worth - best)
    return NpvMap(axes[0], axes[1], npv)


def _worths(branch: Optimiser, known: Outcome, designs: list[Floats]) -> list[float]:
    """On the surrogate, as it was corrected for that branch's best plant."""
    if branch.branches:
        # The first outcome is from this branch. Later ones may be from other branches.
        start = branch.outcomes[0]
    else:
        start = best_of(branch.outcomes) if branch.inputs.branches else known
    search = branch.loop.search
    return [estimate_near(search, start.valuation, x, known.counts_on_waste).worth for x in designs]


def _around(size: float, rule: SizeRule) -> Floats:
    """The allowed sizes nearest the optimum's, in equal steps, and that size itself."""
    step, count = tuning.MAP_STEP * size, tuning.MAP_POINTS
    if rule.step:
        step = rule.step * max(round(step / rule.step), 1)
    steps = sorted(range(1 - count, count), key=abs)
    allowed = [
        own
        for own in (size + step * number for number in steps[1:])
        if own > 1e-6 * size and (rule.low <= own <= rule.high or math.isclose(own, rule.high))
    ]
    return np.sort([size, *allowed[: count - 1]])
