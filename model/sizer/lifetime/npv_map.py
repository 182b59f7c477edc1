"""The NPV of other batteries around the optimum, estimated with all other sizes held."""

import math
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Floats
from sizer.features.registry import of_kind
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.battery_search import ENERGY, POWER
from sizer.lifetime.candidates import best_of
from sizer.lifetime.loop import Outcome
from sizer.lifetime.optimiser import Optimiser
from sizer.network.branched import Branched
from sizer.site.sizes import SizeRule
from sizer.solve.benders.designs import closest_if_any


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
    designs: dict[tuple[int, int], tuple[dict[str, float], Floats]] = {}
    problem = optimiser.loop.problem_of(optimiser.inputs, plant.assumed).relaxed()
    for row, power_mw in enumerate(axes[0]):
        # Back and forth, so that each solve starts from its neighbour's basis.
        for column in range(len(axes[1]))[:: -1 if row % 2 else 1]:
            own = sizes | {POWER: power_mw, ENERGY: axes[1][column]}
            held = problem.limited({size: (value, value) for size, value in own.items()})
            x = plant.design.x if own == sizes else closest_if_any(held.design, plant.design.x)
            designs |= {} if x is None else {(row, column): (own, x)}
    if len(designs) == 1:
        return None
    # A contract pays the most that any of its branches would.
    branches = [own for own in (optimiser, *optimiser.branches.values()) if own.outcomes]
    points = [plant.design.x, *(x for _, x in designs.values())]
    best, *worths = np.max([_worths(own, known, points) for own in branches], axis=0)
    npv, noise = np.full([len(own) for own in axes], np.nan), optimiser.search.slack(plant.design)
    for (cell, (own, _)), worth in zip(designs.items(), worths, strict=True):
        npv[cell] = plant.ledger.npv + (worth - best) * (own != sizes)
        # The optimum's own ageing and tax can flatter a rival, which then gets its own.
        if worth - best > noise and not optimiser.branches:
            npv[cell] = optimiser.loop.npv_near(known, own)
    return NpvMap(axes[0], axes[1], npv)


def _worths(branch: Optimiser, known: Outcome, designs: list[Floats]) -> list[float]:
    """On the corrected surrogate, at the assumptions of the known plant."""
    problem = branch.loop.problem_of(branch.inputs, known.best.assumed).relaxed()
    search = branch.search
    is_alone = not (branch.branches or branch.inputs.branches)
    search.surrogate.correction = (known if is_alone else _own_best(branch)).correction
    return [
        -design.objective - (search.waste(small, design) if known.counts_on_waste else 0.0)
        for small, design in (search.estimate(problem, x) for x in designs)
    ]


def _own_best(branch: Optimiser) -> Outcome:
    """The outcomes of other branches are listed after a branch's own."""
    return branch.outcomes[0] if branch.branches else best_of(branch.outcomes)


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
