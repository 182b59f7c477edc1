"""Bisection. SciPy has it too, in a module that takes half a second to import."""

from collections.abc import Callable


def turning_point(holds: Callable[[float], bool], high: float) -> float | None:
    """Where a condition that holds at 0 stops holding; None unless that is below `high`."""
    low = 0.0
    if not holds(low) or holds(high):
        return None
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return high
