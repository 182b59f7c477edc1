"""A fee on peaks as the utility works it out, from the meter's readings."""

import numpy as np

from sizer.arrays import Floats
from sizer.features.peaks.calendar import ChargeCalendar


def billed_mw(calendar: ChargeCalendar, flow_mw: Floats, past_mw: Floats | None) -> Floats:
    """By year and billed month. `past_mw` is the flow in the year before the first."""
    charge, readings_mw = calendar.charge, _readings_mw(calendar, flow_mw)
    if charge.peaks > 1:
        return _mean_of_highest_mw(calendar, readings_mw)
    peaks_mw = _monthly_peaks_mw(calendar, readings_mw)
    due_mw = np.maximum(peaks_mw, charge.min_mw)
    for month in range(peaks_mw.shape[1]) if charge.ratchet else ():
        highest_mw = peaks_mw[:, list(calendar.look_back(month))].max(axis=1)
        due_mw[:, month] = np.maximum(due_mw[:, month], charge.ratchet * highest_mw)
    if charge.ratchet and past_mw is not None:
        floors_mw = calendar.first_floors_mw(past_peaks_mw(calendar, past_mw))
        due_mw[0] += calendar.first_floor_share * np.maximum(floors_mw - due_mw[0], 0)
    due_mw *= calendar.is_billed
    for span in np.unique(calendar.span):
        due_mw[:, calendar.span == span] = due_mw[:, calendar.span == span].max(axis=1)[:, None]
    return due_mw


def past_peaks_mw(calendar: ChargeCalendar, past_mw: Floats) -> Floats:
    """By billed month: the peak of one year's flow."""
    return np.asarray(_monthly_peaks_mw(calendar, _readings_mw(calendar, past_mw[None, :]))[0])


def _readings_mw(calendar: ChargeCalendar, flow_mw: Floats) -> Floats:
    """By year and step: the mean over the step's interval, or zero outside the window."""
    starts = np.flatnonzero(np.diff(calendar.interval, prepend=-1))
    means_mw = np.add.reduceat(flow_mw, starts, axis=1) / np.bincount(calendar.interval)
    return np.asarray(means_mw[:, calendar.interval] * calendar.in_window)


def _monthly_peaks_mw(calendar: ChargeCalendar, readings_mw: Floats) -> Floats:
    month = calendar.billing.month
    return np.array([readings_mw[:, month == own].max(axis=1) for own in np.unique(month)]).T


def _mean_of_highest_mw(calendar: ChargeCalendar, readings_mw: Floats) -> Floats:
    charge, month = calendar.charge, calendar.billing.month
    starts = np.flatnonzero(np.diff(calendar.candidate, prepend=-1))
    peaks_mw = np.maximum.reduceat(readings_mw * calendar.is_billed[month], starts, axis=1)
    repeats, found = calendar.billing.repeats(bool(charge.per_mw_year)), []
    for number, span in enumerate(calendar.span):
        falling_mw = -np.sort(-peaks_mw[:, calendar.span[month[starts]] == span], axis=1)
        counted = np.minimum(repeats[number] * np.arange(falling_mw.shape[1] + 1), charge.peaks)
        found.append(falling_mw @ np.diff(counted) / charge.peaks)
    return np.array(found).T
