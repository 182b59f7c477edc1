"""Rounding reserve bids down to what a market accepts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.site.markets import Reserve
from sizer.solve.lp.program import Lp
from sizer.solve.lp.simplex import WarmSimplex

_ROUNDING = 1e-7
_PATIENT_PASSES = 25
# In typical prices. Without it the solver would shave each rounded bid to save a trifle of trade.
_BONUS = 100.0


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
        self._bonus[columns] = bonus
        self.z = self._solver.solve(replace(self.lp, cost=self.lp.cost - self._bonus)).z.copy()


def round_bids(
    problem: Capped, columns: Mapping[str, Ints], products: Mapping[str, Reserve], unit_mw: float
) -> None:
    """Round down one product at a time, the richest first, so that the others take up its room."""
    earned = {name: problem.lp.cost[own] @ problem.z[own] for name, own in columns.items()}
    passes, is_whole = 0, False
    while not is_whole:
        passes, is_whole = passes + 1, True
        for name in sorted(earned, key=earned.__getitem__):
            bids = problem.z[columns[name]]
            allowed = _allowed_mw(bids * unit_mw, products[name], unit_mw) / unit_mw
            is_off = bids - allowed > _ROUNDING
            if is_off.any() or passes == 1:
                is_whole = False
                # A chain of bids that each lean on the last would take a pass for every link.
                problem.cap(columns[name], allowed * ~(is_off & (passes > _PATIENT_PASSES)), _BONUS)


def _allowed_mw(bids_mw: Floats, product: Reserve, unit_mw: float) -> Floats:
    step, rounding = product.bid_step_mw, _ROUNDING * unit_mw
    stepped = step * np.floor((bids_mw + rounding) / step) if step else bids_mw
    return np.where(stepped + rounding >= product.min_bid_mw, stepped, 0.0)
