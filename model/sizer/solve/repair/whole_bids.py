"""Rounding reserve bids to what a market accepts."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.network.names import Lot, Slot
from sizer.solve import tuning
from sizer.solve.lp.program import Lp, best_in_steps
from sizer.solve.lp.simplex import WarmSimplex


class Capped:
    """A solved problem, solved again under ever tighter upper bounds."""

    def __init__(self, lp: Lp, z: Floats, solver: WarmSimplex) -> None:
        self.lp, self.z = lp, z.copy()
        self._solver, self._bonus = solver, np.zeros(len(z))

    def cap(self, columns: Ints, ceilings: Floats | float, bonus: float = 0.0) -> None:
        """Lower the upper bounds of some columns, and solve. A `bonus` keeps them at those."""
        high = self.lp.high.copy()
        np.minimum.at(high, columns, ceilings)
        self.lp = replace(self.lp, high=np.maximum(high, self.lp.low))
        self._bonus = self._bonus.copy()
        self._bonus[columns] = bonus
        self.z = self._solver.solve(replace(self.lp, cost=self.lp.cost - self._bonus)).z.copy()


def with_whole_bids(
    problem: Capped, columns: Mapping[Slot, Ints], lots: Mapping[Slot, Lot], unit_mw: float
) -> Capped:
    """The best of rounding down and, where steps are coarse, of starting from higher bids."""
    lp, z, step, starts = problem.lp, problem.z, np.zeros(len(problem.z)), list[Floats]()
    for flow, own in columns.items():
        size = max(lots[flow].step_mw, lots[flow].min_mw) / unit_mw
        if size > tuning.COARSE_BID_STEP_SHARE * z[own].max(initial=0):
            step[own] = lots[flow].step_mw / unit_mw or size
    coarse = np.flatnonzero(step)
    steps = z[coarse] / step[coarse]
    if (np.abs(steps - steps.round()) > tuning.FLOW_TOLERANCE).any():
        most = np.floor(lp.high[coarse] / step[coarse] + tuning.FLOW_TOLERANCE)
        starts = [
            np.minimum(np.floor(steps + 1 - up), most) * step[coarse]
            for up in tuning.ROUND_UP_THRESHOLDS
        ]
        if len(coarse) <= tuning.MAX_INTEGER_BIDS:
            best = best_in_steps(replace(lp, step=step), tuning.MAX_BID_NODES)
            starts = starts if best is None else [best[coarse]]
    trials = [copy(problem) for _ in range(len(starts) + 1)]
    for trial, start in zip(trials, starts, strict=False):
        trial.cap(coarse, start, tuning.ROUNDED_BID_BONUS)
    for trial in trials:
        round_bids(trial, columns, lots, unit_mw)
    return min(trials, key=lambda trial: float(lp.cost @ trial.z))


def round_bids(
    problem: Capped, columns: Mapping[Slot, Ints], lots: Mapping[Slot, Lot], unit_mw: float
) -> None:
    """Round down one product at a time, the richest first, so that the others take up its room."""
    earned = {flow: problem.lp.cost[own] @ problem.z[own] for flow, own in columns.items()}
    passes, is_whole = 0, False
    while not is_whole:
        passes, is_whole = passes + 1, True
        for flow in sorted(earned, key=earned.__getitem__):
            bids = problem.z[columns[flow]]
            allowed = _allowed_mw(bids * unit_mw, lots[flow], unit_mw) / unit_mw
            is_off = bids - allowed > tuning.FLOW_TOLERANCE
            if is_off.any() or passes == 1:
                is_whole = False
                # A chain of bids that each lean on the last would take a pass for every link.
                problem.cap(
                    columns[flow],
                    allowed * ~(is_off & (passes > tuning.MAX_ROUNDING_PASSES)),
                    tuning.ROUNDED_BID_BONUS,
                )


def _allowed_mw(bids_mw: Floats, lot: Lot, unit_mw: float) -> Floats:
    step, rounding = lot.step_mw, tuning.FLOW_TOLERANCE * unit_mw
    stepped = step * np.floor((bids_mw + rounding) / step) if step else bids_mw
    return np.where(stepped + rounding >= lot.min_mw, stepped, 0.0)
