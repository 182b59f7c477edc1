"""Array types used throughout."""

import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

Amount = Any
"""A number, or an array of them that goes through the same arithmetic."""

HOURS_PER_YEAR = 8760


def digest(arrays: Iterable[Floats | Ints | Bools]) -> bytes:
    """A fingerprint of some arrays."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()


def in_merit_order(total: Floats, most: Floats, cost: Floats) -> Floats:
    """Share a total along the first axis: the cheapest source first, each up to its most."""
    order, shares = np.argsort(cost, axis=0, kind="stable"), np.empty(most.shape)
    ranked = np.maximum(np.take_along_axis(most, order, axis=0), 0)
    taken = np.clip(total - (ranked.cumsum(axis=0) - ranked), 0, ranked)
    np.put_along_axis(shares, order, taken, axis=0)
    return shares
