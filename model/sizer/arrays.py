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


def digest(arrays: Iterable[Floats | Bools]) -> bytes:
    """A fingerprint of some arrays."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()
