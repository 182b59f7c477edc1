"""Moving money in time."""

from collections.abc import Sequence

import numpy as np

from sizer.arrays import Floats


def growth(rate: float, years: int) -> Floats:
    """(1 + rate)^y for y = 1..years."""
    return (1 + rate) ** np.arange(1.0, years + 1)


def discount(rate: float, years: int) -> Floats:
    """Worth in year 0 of one unit at the end of each year."""
    return 1 / growth(rate, years)


def construction_factor(shares: Sequence[float], rate: float) -> float:
    """Worth in year 0 of one unit paid in `shares` over the years up to year 0."""
    return sum(share * (1 + rate) ** early for early, share in enumerate(reversed(shares)))
