"""A battery that is cycled through its whole window so many times a day, as a toll's share is."""

import math
from functools import lru_cache

import numpy as np

from sizer.ageing.models import AgeingModel
from sizer.ageing.use import Use, blended, measure_use

_STEPS_PER_CYCLE = 96


@lru_cache(maxsize=64)
def daily_use(
    model: AgeingModel,
    window: tuple[float, float],
    duration_h: float,
    cycles_per_day: float,
    temperatures_c: tuple[float, ...],
) -> Use:
    """A year with equally many days at each temperature. 1.5 cycles are days of one and of two."""
    fewer = math.floor(cycles_per_day)
    shares = {fewer: fewer + 1 - cycles_per_day, fewer + 1: cycles_per_day - fewer}
    return blended(
        (share, _whole_cycles(model, window, duration_h, count, temperatures_c))
        for count, share in shares.items()
        if share
    )


def _whole_cycles(
    model: AgeingModel,
    window: tuple[float, float],
    duration_h: float,
    count: int,
    temperatures_c: tuple[float, ...],
) -> Use:
    """Each cycle moves at the rated power, or faster if it must, and rests equally at both ends."""
    low, high = window
    if count:
        half_h = 12 / count
        moving_h = min((high - low) * duration_h, half_h)
        hours = np.arange(_STEPS_PER_CYCLE) * 2 * half_h / _STEPS_PER_CYCLE
        cycle = np.interp(hours, [0, moving_h, half_h, half_h + moving_h], [low, high, high, low])
        day = np.tile(cycle, count)
    else:
        day = np.full(24, (low + high) / 2)
    soc = np.tile(day, len(temperatures_c))
    return measure_use(model, soc, 24 / len(day), np.repeat(temperatures_c, len(day)))
