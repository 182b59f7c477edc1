"""The user's options for a run, and the gap that follows from them."""

from dataclasses import dataclass

from sizer.errors import InputError
from sizer.solve import tuning
from sizer.solve.benders.problem import Problem
from sizer.solve.lp.backends import require_solver


@dataclass(frozen=True)
class Settings:
    """The user's options for the solver, the gap and the effort."""

    solver: str
    gap: float | None
    max_iterations: int
    quick: bool = False

    def __post_init__(self) -> None:
        if self.gap is not None and not 0 < self.gap < 1:
            raise InputError(f"gap: must be a fraction between 0 and 1, not {self.gap}.")
        if self.max_iterations < 1:
            raise InputError(f"max_iterations: must be 1 or more, not {self.max_iterations}.")
        require_solver(self.solver)

    def gap_for(self, problem: Problem) -> float:
        """The gap that was asked for, or else the one that suits a problem of this size."""
        if self.gap:
            return self.gap
        if not problem.is_small:
            if self.quick:
                return tuning.QUICK_GAP
            if problem.has_target:
                # A target adds a column for each year to the master problem, which slows the proof.
                return max(tuning.DEFAULT_GAP_BY_NONZEROS.values())
        entries = problem.blocks[0].subproblem.dispatch.nnz * len(problem.blocks)
        return max(gap for least, gap in tuning.DEFAULT_GAP_BY_NONZEROS.items() if entries >= least)
