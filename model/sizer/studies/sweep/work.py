"""What a worker does with a batch of points. It needs no file."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sizer.errors import SizerError
from sizer.inputs import Inputs
from sizer.studies.sweep.points import code_digest

KEPT = (
    "npv", "irr", "capex", "gap", "converged", "payback_years", "lcoe_per_mwh", "lcos_per_mwh",
    "capacity", "grid", "revenue_year_1", "proof", "warnings",
)  # fmt: skip
# PyPSA's options and the cache of matrices belong to the process.
_ONE_AT_A_TIME = threading.Lock()


Figures = dict[str, Any]
"""A point's `KEPT` figures and its seconds, or an `error`."""


def solve_batch(points: Sequence[Inputs], options: Mapping[str, Any], digest: str) -> list[Figures]:
    """For a worker on a cluster, which has one core."""
    if digest != code_digest():
        error = "The worker has another release of sizer. Install the same one there."
        return [{"error": error}] * len(points)
    return list(solved_in_turn(points, options, lanes=1))


def solved_in_turn(
    points: Sequence[Inputs], options: Mapping[str, Any], lanes: int
) -> Iterator[Figures]:
    """Each point after the first is a what-if on it, and starts from its cuts and its plant."""
    from sizer.lifetime.optimiser import Optimiser, explaining
    from sizer.lifetime.project import project_of
    from sizer.results.result import summary_of
    from sizer.solve.monitor import Monitor
    from sizer.solve.settings import Settings

    keys, base = dict(options), None
    time_limit_s = keys.pop("time_limit_s")
    for inputs in points:
        started = time.perf_counter()
        monitor = Monitor(time_limit_s, lanes=lanes) if base is None else base.monitor
        try:
            with _ONE_AT_A_TIME, explaining(inputs.site):
                monitor.restart()
                optimiser = Optimiser(inputs, Settings(**keys), monitor, base=base)
                summary = summary_of(project_of(optimiser, is_brief=True), monitor.warnings)
        except Exception as error:
            # Its solvers may have been cancelled, so the next point starts afresh.
            base = None
            yield failure(error)
        else:
            base = base or optimiser
            yield {key: summary[key] for key in KEPT} | {"seconds": time.perf_counter() - started}


def failure(error: Exception) -> Figures:
    """The outcome of a point that raised this."""
    if isinstance(error, SizerError):
        return {"error": str(error)}
    return {"error": f"{type(error).__name__}: {str(error)[:500]}"}
