"""The months and years for which a period is billed.

The period repeats to stand for a year. So a few days of a month at either end are no month of
their own: they could lack a working day, and would then stand for months without one.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sizer.arrays import Amount, Floats, Ints
from sizer.inputs.axis import Axis

# In months. A clock change, or a year of UTC, leaves a month whole.
_WHOLE, _WEEK, _LONGEST = 0.95, 7 / 31 - 1e-9, 31 / 28


@dataclass(frozen=True)
class Billing:
    """Billed months are numbered from the period's start."""

    month: Ints
    """By step. The last steps may belong to the first month."""
    calendar_month: Ints
    """By billed month: the one in which most of it lies."""
    share: Floats
    """By billed month: how much of a month the period holds of it."""

    @property
    def count(self) -> Floats:
        """By billed month: how many of a year's twelve it stands for."""
        return np.asarray(12 * self.share / self.share.sum())

    @property
    def year(self) -> Ints:
        """By billed month. Months that make up no whole year belong to the last one that does."""
        months = len(self.share)
        return np.asarray(np.minimum(np.arange(months) // 12, max(months // 12 - 1, 0)))

    @property
    def is_whole_year(self) -> bool:
        """Whether it has each calendar month."""
        return len(set(self.calendar_month.tolist())) == 12

    def means(self, by_step: Amount) -> Floats:
        """By billed month, along the last axis: the mean of a number, a column or a series."""
        if np.shape(by_step)[-1:] != self.month.shape:
            return np.asarray(by_step * np.ones(len(self.share)))
        is_in = self.month[:, None] == np.arange(len(self.share))
        return np.asarray(by_step @ is_in / is_in.sum(axis=0))

    def by_calendar_month(self, by_billed_month: Floats) -> Floats:
        """Sums for January to December."""
        return np.asarray(by_billed_month @ (self.calendar_month[:, None] == np.arange(1, 13)))

    def repeats(self, is_yearly: bool) -> Floats:
        """By billed month: how often a day must be counted, to fill its month or its year."""
        held = np.bincount(self.year, self.share)[self.year] / 12 if is_yearly else self.share
        return np.where(held < _WHOLE, 1 / held, 1.0)


@lru_cache(maxsize=8)
def billing_of(axis: Axis) -> Billing:
    """Do not write to it."""
    month, clock = axis.months(), axis.local_time
    part = axis.step_h / 24 / clock.days_in_month.to_numpy()
    share, last = np.bincount(month, part), int(month[-1])
    if last and max(share[0], share[last]) < _WHOLE and share[0] + share[last] <= _LONGEST:
        month = np.where(month == last, 0, month)
    for is_end in (False, True):
        share, last = np.bincount(month, part), int(month.max())
        edge, neighbour = (last, last - 1) if is_end else (0, 1)
        if last and share[edge] < _WEEK:
            month = np.unique(np.where(month == edge, neighbour, month), return_inverse=True)[1]
    share = np.bincount(month, part)
    share[np.abs(share - 1) < 1 - _WHOLE] = 1
    named = [np.bincount(clock.month[month == number]).argmax() for number in range(len(share))]
    return Billing(month, np.array(named, np.intp), share.astype(float))
