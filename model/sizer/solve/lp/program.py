"""A linear problem as arrays, and how HiGHS is handed one."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import highspy
import numpy as np
from scipy import sparse

from sizer.arrays import Bools, Floats, Ints
from sizer.files import stdout_silenced

Failure = Literal["infeasible", "unbounded", "infeasible or unbounded", "failed"]


@dataclass(frozen=True)
class Lp:
    """Minimise cost·x with row_low ≤ matrix·x ≤ row_high and low ≤ x ≤ high."""

    cost: Floats
    matrix: sparse.csr_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    step: Floats | None = None
    """Where above zero, the column is a whole multiple of it. Only `solve_small` keeps to it."""

    def with_row(self, row: Floats, low: float, high: float) -> "Lp":
        """A copy with the further row low ≤ row·x ≤ high."""
        matrix = sparse.vstack([self.matrix, sparse.csr_array(row[None, :])], format="csr")
        row_low, row_high = np.append(self.row_low, low), np.append(self.row_high, high)
        return replace(self, matrix=matrix, row_low=row_low, row_high=row_high)

    def with_only(self, rows: Ints) -> "Lp":
        """A copy with only these rows."""
        limits = {"row_low": self.row_low[rows], "row_high": self.row_high[rows]}
        return replace(self, matrix=self.matrix[rows], **limits)

    def slacks(self, x: Floats) -> Floats:
        """How far each row is from its nearer limit; negative if it is broken."""
        activity = self.matrix @ x
        return np.asarray(np.minimum(activity - self.row_low, self.row_high - activity))

    def part(self, rows: Ints, columns: Ints, others: Floats | None = None) -> "Lp":
        """Some rows and columns, with the other columns held at `others` or at zero."""
        matrix, taken = self.matrix[rows], np.zeros(len(rows))
        if others is not None:
            taken = matrix @ others - matrix[:, columns] @ others[columns]
        limits = self.row_low[rows] - taken, self.row_high[rows] - taken
        return Lp(
            self.cost[columns], matrix[:, columns], *limits, self.low[columns], self.high[columns]
        )


@dataclass(frozen=True)
class Optimum:
    """A solution, and a value that the solver proved the minimum to be above."""

    x: Floats
    bound: float


class UnsolvedError(Exception):
    """A solver ended without an optimum."""

    def __init__(self, failure: Failure, detail: str) -> None:
        super().__init__(detail)
        self.failure = failure


_EXACT_MIP = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
}
BRANCH_ONLY = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
"""With few integers, HiGHS's heuristics take longer than the branching that they save."""
_STATUS = highspy.HighsModelStatus
_FAILURES: dict[Any, Failure] = {
    _STATUS.kInfeasible: "infeasible",
    _STATUS.kUnbounded: "unbounded",
    _STATUS.kUnboundedOrInfeasible: "infeasible or unbounded",
}


with stdout_silenced():
    # The first HiGHS of a process prints a banner before any option can stop it.
    highspy.Highs()


def load_highs(lp: Lp, integers: Bools | None = None, **options: Any) -> highspy.Highs:
    """A silent HiGHS that holds the problem."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, **options)
    rows, columns = lp.matrix.shape
    status = highs.passModel(
        columns, rows, lp.matrix.nnz, int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize), 0.0, lp.cost, lp.low, lp.high, lp.row_low, lp.row_high,
        lp.matrix.indptr.astype(np.int32), lp.matrix.indices.astype(np.int32), lp.matrix.data,
        np.zeros(columns, np.int32) if integers is None else integers.astype(np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise UnsolvedError("failed", "HiGHS refused the problem's coefficients")
    return highs


def add_rows(highs: highspy.Highs, rows: sparse.csr_array, low: Floats, high: Floats) -> None:
    """Give it further rows. It keeps its basis."""
    highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def set_options(highs: highspy.Highs, **options: Any) -> None:
    """Set options, and raise for a misspelt one, which HiGHS itself passes over."""
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS does not take the option {name}={value!r}.")


def require_optimal(highs: highspy.Highs) -> None:
    """Raise unless optimal. At a limit HiGHS still offers a solution, often all zeros."""
    status = highs.getModelStatus()
    if status != _STATUS.kOptimal:
        detail = f"HiGHS ended with '{highs.modelStatusToString(status)}'"
        raise UnsolvedError(_FAILURES.get(status, "failed"), detail)


def solve_small(lp: Lp, **options: Any) -> Optimum:
    """Solve a tiny problem to a vertex in this thread, in whole steps where it has them."""
    if lp.step is not None:
        return _solve_in_steps(lp, np.pad(lp.step, (0, len(lp.cost) - len(lp.step))), options)
    highs = load_highs(lp, **options)
    highs.run()
    require_optimal(highs)
    return Optimum(np.array(highs.getSolution().col_value), highs.getObjectiveValue())


def best_in_steps(lp: Lp, most_nodes: int) -> Floats | None:
    """The best solution in whole steps that so many nodes find, if they find any."""
    assert lp.step is not None
    highs, scale = _branched(
        lp,
        lp.step,
        mip_max_nodes=most_nodes,
        mip_rel_gap=1e-6,
        mip_allow_restart=False,
        **BRANCH_ONLY,
    )
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    values = np.array(highs.getSolution().col_value)
    return np.where(lp.step > 0, values.round(), values) * scale


def _branched(lp: Lp, step: Floats, **options: Any) -> tuple[highspy.Highs, Floats]:
    """HiGHS after a run with the stepped columns counted in their steps, and each column's unit."""
    is_whole, scale = step > 0, np.where(step > 0, step, 1.0)
    low, high = lp.low / scale, lp.high / scale
    counted = Lp(
        lp.cost * scale,
        sparse.csr_array(lp.matrix @ sparse.diags_array(scale)),
        lp.row_low,
        lp.row_high,
        np.where(is_whole, np.ceil(low - 1e-7), low),
        np.where(is_whole, np.floor(high + 1e-7), high),
    )
    highs = load_highs(counted, is_whole, **_EXACT_MIP | options)
    highs.run()
    return highs, scale


def _solve_in_steps(lp: Lp, step: Floats, options: dict[str, Any]) -> Optimum:
    """Solve the MIP, then the LP with its stepped columns fixed, so that the rest fit exactly."""
    (highs, scale), is_whole = _branched(lp, step), step > 0
    require_optimal(highs)
    held = np.round(highs.getSolution().col_value) * scale
    low, high = np.where(is_whole, held, lp.low), np.where(is_whole, held, lp.high)
    rest = solve_small(replace(lp, low=low, high=high, step=None), **options)
    return Optimum(rest.x, min(rest.bound, highs.getInfo().mip_dual_bound))
