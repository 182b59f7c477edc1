"""The master problem's own branching, against HiGHS's mixed-integer solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from sizer.solve.benders.master import CutRows, Master
from sizer.solve.lp.program import Lp, UnsolvedError, solve_small


def problem(seed):
    """Columns: 1, four sizes of which three come in units, and a cost above many cuts."""
    random = np.random.default_rng(seed)
    points, best = random.uniform(0, 30, (200, 4)), random.uniform(5, 25, 4)
    slopes = 2 * (points - best)
    offsets = ((points - best) ** 2 - slopes * points).sum(axis=1)
    cuts = np.column_stack([offsets, slopes, -np.ones(200)])
    budget = sparse.csr_array([[0, *random.uniform(0.5, 2, 4), 0]])
    low, high = np.array([1, 0, 0.5, 0, 0, -np.inf]), np.array([1, 30, 29, 30, 30, np.inf])
    step = np.array([0, *random.uniform(0.3, 7, 3), 0, 0])
    return Lp(np.eye(6)[5], budget, np.array([-np.inf]), np.array([55.0]), low, high, step), cuts


@pytest.mark.parametrize("seed", range(12))
def test_whole_units_are_the_best_that_there_are(seed):
    lp, cuts = problem(seed)
    found = Master(lp, [CutRows(np.arange(6), cuts)], np.eye(6)[0]).minimise()
    for cut in cuts:
        lp = lp.with_row(cut, -np.inf, 0)

    assert found.cost == pytest.approx(lp.cost @ solve_small(lp).x, abs=1e-5)
    units = found.v[1:4] / lp.step[1:4]
    assert units == pytest.approx(units.round(), abs=1e-12)
    assert lp.slacks(found.v).min() > -1e-6


def test_limits_without_a_whole_unit_between_them_are_infeasible():
    lp, cuts = problem(0)
    low, high = lp.low.copy(), lp.high.copy()
    low[1], high[1] = 1.2 * lp.step[1], 1.8 * lp.step[1]
    master = Master(replace(lp, low=low, high=high), [CutRows(np.arange(6), cuts)], np.eye(6)[0])

    with pytest.raises(UnsolvedError, match="whole numbers"):
        master.minimise()
