"""The NPV of other batteries around the optimum, estimated with all other sizes held."""

import math
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.battery_search import ENERGY, POWER
from sizer.lifetime.loop import Loop, Outcome
from sizer.site.sizes import SizeRule
from sizer.solve.benders.designs import closest_if_any


@dataclass(frozen=True)
class NpvMap:
    """NPV by battery power and energy; NaN where the site does not allow that battery."""

    power_mw: Floats
    energy_mwh: Floats
    npv: Floats


def npv_map(loop: Loop, known: Outcome) -> NpvMap | None:
    """None if there is no battery to vary, or a lifetime target ties all the sizes together."""
    plant, search = known.best, loop.search
    site, sizes = plant.inputs.site, plant.sizes
    if not (plant.has_battery and sizes[POWER] > 0) or plant.problem.has_target:
        return None
    axes = [_around(sizes[size], site.size_rules[size]) for size in (POWER, ENERGY)]
    if max(map(len, axes)) == 1:
        return None
    problem = loop.problem_of(plant.inputs, plant.assumed).relaxed()
    search.surrogate.correction = known.correction

    def worth(x: Floats) -> float:
        estimate = search.estimate(problem, x)
        return -estimate[1].objective - (search.waste(*estimate) if known.counts_on_waste else 0.0)

    npv = np.full([len(own) for own in axes], np.nan)
    best, noise = worth(plant.design.x), search.slack(plant.design)
    for row, power_mw in enumerate(axes[0]):
        # Back and forth, so that each solve starts from its neighbour's basis.
        for column in list(range(len(axes[1])))[:: -1 if row % 2 else 1]:
            own = sizes | {POWER: power_mw, ENERGY: axes[1][column]}
            held = problem.limited({size: (value, value) for size, value in own.items()})
            if own == sizes:
                npv[row, column] = plant.ledger.npv
            elif (x := closest_if_any(held.design, plant.design.x)) is not None:
                gain = worth(x) - best
                # The optimum's own ageing and tax can flatter a rival, which then gets its own.
                is_rival = gain > noise
                npv[row, column] = (
                    loop.npv_near(known, own) if is_rival else plant.ledger.npv + gain
                )
    return NpvMap(axes[0], axes[1], npv) if np.isfinite(npv).sum() > 1 else None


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
