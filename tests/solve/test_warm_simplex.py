"""The simplex that holds only some rows, against SciPy on the whole problem."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from sizer.solve.lp.program import Lp, UnsolvedError
from sizer.solve.lp.simplex import WarmSimplex


@pytest.mark.parametrize("seed", range(3))
def test_each_solve_has_the_optimum_and_the_duals_of_all_rows(seed):
    random, solver = np.random.default_rng(seed), WarmSimplex()
    matrix = sparse.random_array((120, 20), density=0.2, rng=random, format="csr")
    for count in range(25):
        cost, most = random.normal(0, 1, 20), random.uniform(5, 200, 120)
        lp = Lp(cost, matrix, np.full(120, -np.inf), most, np.zeros(20), np.full(20, 100.0))
        found = solver.solve(lp, slot=count % 3)
        expected = optimize.linprog(cost, matrix, most, bounds=(0, 100)).fun

        assert cost @ found.z == pytest.approx(expected)
        assert (matrix @ found.z <= most + 1e-7).all()
        reduced = cost - found.row_dual @ matrix
        assert found.row_dual @ most + 100 * np.minimum(reduced, 0).sum() == pytest.approx(expected)


def test_a_row_that_was_left_out_still_bounds_and_still_refuses():
    matrix, solver = sparse.csr_array([[1.0, 1]]), WarmSimplex()
    lp = Lp(
        np.ones(2), matrix, np.array([-np.inf]), np.array([50.0]), np.zeros(2), np.full(2, np.inf)
    )
    assert solver.solve(lp).z.sum() == 0
    assert solver.solve(replace(lp, cost=np.array([-1.0, 0]))).z.tolist() == [50, 0]
    assert solver.solve(replace(lp, cost=np.full(2, 2.0))).z.sum() == 0
    with pytest.raises(UnsolvedError):
        solver.solve(replace(lp, low=np.full(2, 30.0)))
    assert solver.solve(replace(lp, low=np.full(2, 20.0))).z.tolist() == [20, 20]


@pytest.mark.parametrize("seed", range(3))
def test_any_first_guess_leads_to_the_optimum(seed):
    random, solver = np.random.default_rng(seed), WarmSimplex()
    matrix = sparse.random_array((120, 20), density=0.2, rng=random, format="csr")
    cost, most = random.normal(0, 1, 20), random.uniform(5, 200, 120)
    lp = Lp(cost, matrix, np.full(120, -np.inf), most, np.zeros(20), np.full(20, 100.0))
    solver.start_near(random.uniform(0, 30 * seed, 20))

    expected = optimize.linprog(cost, matrix, most, bounds=(0, 100)).fun
    assert cost @ solver.solve(lp).z == pytest.approx(expected)
