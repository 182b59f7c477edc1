"""When a fee on peaks measures, and what it bills together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sizer.arrays import Bools, Floats, Ints
from sizer.inputs.axis import Axis
from sizer.inputs.billing import Billing, billing_of
from sizer.inputs.time_of_use import in_days_and_hours
from sizer.site import Site
from sizer.site.tariffs import DemandCharge


@dataclass(frozen=True)
class ChargeCalendar:
    """One charge on a site's steps. Months are the billed ones, by their number."""

    site: Site
    axis: Axis
    charge: DemandCharge

    @property
    def billing(self) -> Billing:
        return billing_of(self.axis)

    @cached_property
    def interval(self) -> Ints:
        """By step: the number of the meter's interval."""
        minutes = self.site.grid.meter_interval_minutes or 0
        if minutes <= self.axis.step_minutes:
            return np.arange(self.axis.steps)
        return self.axis.blocks(minutes / 60)

    @cached_property
    def in_window(self) -> Bools:
        """By step: whether it lies in the charge's days and hours."""
        return in_days_and_hours(self.axis, self.charge, self.site.location.holidays)

    @property
    def is_billed(self) -> Bools:
        """By month."""
        return np.isin(self.billing.calendar_month, self.charge.months or range(1, 13))

    @property
    def span(self) -> Ints:
        """By month: the number of the month or the year that has one peak."""
        billing = self.billing
        return billing.year if self.charge.per_mw_year else np.arange(len(billing.share))

    @property
    def fee(self) -> Floats:
        """By month: what it adds to a year's bill for each MW of its span's peak."""
        return (self.charge.per_mw_month + self.charge.per_mw_year / 12) * self.billing.count

    @property
    def candidate(self) -> Ints:
        """By step: the number of the day or interval that can give one of several peaks."""
        return self.axis.blocks(24) if self.charge.one_peak_per_day else self.interval

    def look_back(self, month: int) -> dict[int, int]:
        """The months that a ratchet sees from one, each with how many months ago it was.

        They wrap round the period's end, as the year before was like this one.
        """
        calendar, back = self.billing.calendar_month, self.charge.ratchet_months
        ago = {(month - k) % len(calendar): k for k in reversed(range(len(calendar)))}
        if isinstance(back, int):
            return {seen: k for seen, k in ago.items() if k <= back}
        latest = {int(calendar[seen]): seen for seen in sorted(ago, key=lambda seen: -ago[seen])}
        return {seen: ago[seen] for name, seen in latest.items() if name in back}

    def first_floors_mw(self, past_peaks_mw: Floats) -> Floats:
        """By month: the least that year 1 is billed, for the peaks from before the project."""
        floors_mw = np.zeros(len(past_peaks_mw))
        start, named = self.site.finance.calendar.start, self.billing.calendar_month
        for month in np.flatnonzero(self.is_billed).tolist():
            since_start = (named[month] - start.month if start else month) % 12
            before = [seen for seen, ago in self.look_back(month).items() if ago > since_start]
            if not self.billing.is_whole_year:
                before = list(range(len(floors_mw)))
            floors_mw[month] = self.charge.ratchet * past_peaks_mw[before].max(initial=0)
        return floors_mw

    @property
    def first_floor_share(self) -> float:
        """The part of year 1 in which those floors hold. A short period has no later months."""
        back = self.charge.ratchet_months
        return back / 12 if isinstance(back, int) and not self.billing.is_whole_year else 1.0
