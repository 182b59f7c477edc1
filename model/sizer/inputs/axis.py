"""The model's time axis, and how a series is laid on it."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from sizer.arrays import HOURS_PER_YEAR, Floats, Ints
from sizer.errors import InputError

LOOSE_END_S = 14 * 3600
"""A year of UTC, or of a neighbouring zone, is as good as a local one."""


@dataclass(frozen=True)
class Axis:
    """Even steps from `start` (UTC), standing for one operating year."""

    start: pd.Timestamp
    step_minutes: int
    steps: int
    timezone: str

    @property
    def step_h(self) -> float:
        """Length of a step."""
        return self.step_minutes / 60

    @property
    def hours(self) -> float:
        """Length of the period."""
        return self.steps * self.step_h

    @property
    def weight_h(self) -> float:
        """Hours of a year that one step stands for."""
        return HOURS_PER_YEAR / self.steps

    @property
    def is_whole_years(self) -> bool:
        """Whether it has every date, and each as often as the others."""
        return are_whole_years(self.hours)

    @property
    def first_day(self) -> date:
        """On the local clock."""
        return day_from(int(self.start.timestamp()), self.timezone)

    @property
    def last_day(self) -> date:
        """On the local clock."""
        return day_until(int(self.start.timestamp() + 3600 * self.hours), self.timezone)

    @cached_property
    def time(self) -> pd.DatetimeIndex:
        """Start of each step in UTC, without a zone, as PyPSA and NetCDF need."""
        return pd.date_range(
            self.start, periods=self.steps, freq=f"{self.step_minutes}min", unit="ns"
        )

    @cached_property
    def local_time(self) -> pd.DatetimeIndex:
        """Start of each step on the local wall clock."""
        return self.time.tz_localize("UTC").tz_convert(self.timezone).tz_localize(None)

    def blocks(self, block_h: float, start_h: float = 0.0) -> Ints:
        """Number each step by the block that it falls in, of a local day that starts then."""
        minutes = self.local_time.to_numpy().astype("datetime64[m]").astype(np.int64)
        minutes -= round(start_h * 60)
        starts = np.diff(minutes // round(block_h * 60), prepend=-1) != 0
        if block_h <= 1:
            # The hour that comes twice in the autumn is two hours, not one long one.
            starts |= np.diff(minutes, prepend=-1) <= 0
        return np.cumsum(starts) - 1

    def months(self) -> Ints:
        """Number each step by its local calendar month."""
        return np.cumsum(np.diff(self.local_time.month.to_numpy(), prepend=0) != 0) - 1

    def day_shares(self) -> Floats:
        """How much of each local day the period holds: 1, except where it cuts one."""
        hours = np.bincount(self.blocks(24)) * self.step_h
        first, last = self.local_time[0], self.local_time[-1] + pd.Timedelta(hours=self.step_h)
        shares = np.ones(len(hours))
        for day, edge in ((0, first), (-1, last)):
            if edge != edge.normalize():
                shares[day] = hours[day] / 24
        return shares


def resampled(values: Floats, from_s: int, to_s: int) -> Floats:
    """Means over another step, which conserves energy."""
    common = int(np.gcd(from_s, to_s))
    fine = np.repeat(values, from_s // common)
    if len(fine) % (to_s // common):
        raise InputError(
            f"the period is not a whole number of {to_s // 60} min steps. "
            "Set `period`, or change `resolution_minutes`."
        )
    return np.asarray(fine.reshape(-1, to_s // common).mean(axis=1))


def new_year(year: int, timezone: str) -> pd.Timestamp:
    """The UTC instant at which a local calendar year starts."""
    return pd.Timestamp(year, 1, 1).tz_localize(timezone).tz_convert("UTC").tz_localize(None)


def midnight(day: date, timezone: str) -> int:
    """The instant at which a local day starts, in seconds since 1970."""
    return int(pd.Timestamp(day).tz_localize(timezone, True, "shift_forward").timestamp())


def day_from(start_s: int, timezone: str) -> date:
    """The first local day of a span that starts at this instant, but for a loose end."""
    return _local_day(start_s - LOOSE_END_S - 1, timezone) + timedelta(days=1)


def day_until(end_s: int, timezone: str) -> date:
    """The last local day of a span that ends at this instant, but for a loose end."""
    return _local_day(end_s + LOOSE_END_S, timezone) - timedelta(days=1)


def _local_day(instant_s: int, timezone: str) -> date:
    return pd.Timestamp(instant_s, unit="s", tz="UTC").tz_convert(timezone).date()


def are_whole_years(hours: float) -> bool:
    """Whether so many hours make one or more years, give or take leap days."""
    years = hours / HOURS_PER_YEAR
    return years > 0.5 and abs(years - round(years)) < 0.01


def is_one_year(start_s: int, end_s: int) -> bool:
    """Whether a span has 365 or 366 days, give or take a change of the clocks."""
    return 365 * 24 - 1 <= (end_s - start_s) / 3600 <= 366 * 24 + 1
