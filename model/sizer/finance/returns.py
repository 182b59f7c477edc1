"""Rates of return and payback."""

import numpy as np

from sizer.arrays import Floats


def irr(flows: Floats) -> float | None:
    """The rate at which yearly `flows`, which start with an outlay, are worth zero.

    Replacements can give several such rates. The highest one at which the value falls through zero
    is returned: above it the project never pays. None if there is no outlay or no such rate.
    """
    flows = np.trim_zeros(np.where(np.abs(flows) > 1e-12 * np.abs(flows).max(), flows, 0))
    if len(flows) < 2 or flows[0] > 0:
        return None
    roots = np.polynomial.Polynomial(flows).roots()
    factors = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(1 / factors.min() - 1) if len(factors) else None


def payback_years(outlay: float, flows: Floats) -> float | None:
    """When the running total turns positive for good, each year's flow taken as even."""
    total = np.concatenate([[0], np.cumsum(flows)]) - outlay
    if outlay <= 0 or total[-1] < 0:
        return None
    last_short = int(np.flatnonzero(total < 0)[-1])
    return float(last_short - total[last_short] / flows[last_short])
