"""Price shapes: a mean level laid on a history, and the typical shape of several years."""

from collections.abc import Iterable

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.inputs.axis import Axis


def has_clear_mean(prices: Floats) -> bool:
    """Whether the mean is positive enough to divide by: half the mean magnitude or more."""
    return bool(prices.mean() > 0.5 * np.abs(prices).mean())


def can_scale(prices: Floats, levels: Iterable[float]) -> bool:
    """Whether all these levels can be reached by scaling, which a mean near zero would distort."""
    return min(levels) > 0 and has_clear_mean(prices)


def at_level(prices: Floats, level: float) -> Floats:
    """The prices with a new mean: scaled if that is possible, or else shifted."""
    if can_scale(prices, [level]):
        return prices * (level / prices.mean())
    return prices + (level - prices.mean())


def month_hour_shape(years: list[tuple[Axis, Floats]], axis: Axis) -> Floats:
    """Mean price · phasing(month) · phasing(season, time of day) (Blumenau eq. 8 and 9).

    A phasing is the mean of a part over the mean of its whole, averaged over the years with equal
    weight, so that one dear year does not set the shape. Days are pooled by season before
    dividing, because the mean of a single day can be zero.
    """
    by_month = np.mean([_phasing(prices, _month(own), 12) for own, prices in years], axis=0)
    slots = 1440 // axis.step_minutes
    by_slot = np.empty((4, slots))
    for season in range(4):
        phasings = []
        for own, prices in years:
            inside = _season(own) == season
            phasings.append(_phasing(prices[inside], _slot(own)[inside], slots))
        by_slot[season] = np.mean(phasings, axis=0)
    month, within_day = by_month[_month(axis)], by_slot[_season(axis), _slot(axis)]
    # The swing within the day keeps its sign in a month whose prices are negative.
    shape = month + np.abs(month) * (within_day - 1)
    history = np.concatenate([prices for _, prices in years])
    if has_clear_mean(history):
        return at_level(shape, float(history.mean()))
    return (shape - shape.mean()) * _yardstick(history) + history.mean()


def _yardstick(prices: Floats) -> float:
    return float(prices.mean() if has_clear_mean(prices) else np.abs(prices).mean())


def _phasing(prices: Floats, part: Ints, parts: int) -> Floats:
    """Equal to part mean / whole mean where that mean is clearly positive, and finite always."""
    means = np.bincount(part, prices, parts) / np.bincount(part, minlength=parts)
    return np.asarray(1 + (means - prices.mean()) / (_yardstick(prices) or 1.0))


def _month(axis: Axis) -> Ints:
    return axis.local_time.month.to_numpy().astype(np.intp) - 1


def _season(axis: Axis) -> Ints:
    return (_month(axis) + 1) % 12 // 3


def _slot(axis: Axis) -> Ints:
    minute = (axis.local_time.hour * 60 + axis.local_time.minute).to_numpy()
    return np.asarray(minute // axis.step_minutes, dtype=np.intp)
