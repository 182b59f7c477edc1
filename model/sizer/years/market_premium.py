"""Germany's market premium: EEG Anlage 1, and the longer term of § 51a.

premium = max(0, awarded value - market value), with market value = Σ p·G / Σ G over a month or a
year, where G is the technology's output.
"""

import math

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.series import Inputs
from sizer.series.axis import Axis
from sizer.site.sizes import Generation

# Quarter hours at full load that each month from January makes up for solar.
_SOLAR_QUOTAS = np.array([87, 189, 340, 442, 490, 508, 498, 453, 371, 231, 118, 73])
_SOLAR_SHARE = 0.5
_DAYS = 365


def premium(inputs: Inputs, name: str, awarded: Floats, day_ahead: Floats, year: int) -> Floats:
    """By step, before any lapse at negative prices."""
    contract, axis = inputs.site.markets.contracts[name], inputs.axis
    own_key = f"markets.contracts.{name}.market_profile"
    key = _leading_field(inputs, name).profile_key if contract.market_profile is None else own_key
    period = axis.months() if contract.reference == "monthly" else np.zeros(axis.steps, np.intp)
    # A trace of output in every step gives a dark month the plain mean.
    output = inputs.series(key, year) + 1e-12
    shortfall = np.bincount(period, (awarded - day_ahead) * output) / np.bincount(period, output)
    return np.asarray(np.maximum(shortfall, 0)[period])


def extended_share(inputs: Inputs, name: str, negative_hours: float, years_past: int) -> Floats:
    """By step: how far the term still runs, so many whole years after its plain end."""
    axis = inputs.axis
    if _leading_field(inputs, name).kind == "pv":
        quarters = _SOLAR_SHARE * 4 * negative_hours - years_past * _SOLAR_QUOTAS.sum()
        quotas = np.roll(_SOLAR_QUOTAS, 1 - axis.local_time[0].month)
        months = int((np.cumsum(quotas) - quotas < quarters - 1e-6).sum())
        return _on_axis(
            axis, np.minimum(axis.months(), 11) < months, quotas[:months].sum() / quotas.sum()
        )
    days = np.clip(math.ceil(negative_hours / 24 - 1e-9) - years_past * _DAYS, 0, _DAYS)
    return _on_axis(axis, np.minimum(axis.blocks(24), _DAYS - 1) < days, days / _DAYS)


def _on_axis(axis: Axis, runs: np.ndarray, share: float) -> Floats:
    """A period that only stands for a year has no dates to end on, so all of it gets the share."""
    is_year = 0.99 < axis.hours / HOURS_PER_YEAR < 1.01
    return runs.astype(float) if is_year else np.full(axis.steps, share)


def _leading_field(inputs: Inputs, name: str) -> Generation:
    """An existing one first, so that the baseline has the same market value."""
    site = inputs.site
    covered = site.covered_by(site.markets.contracts[name])
    fields = [field for field in site.fields if field.asset in covered]
    return min(fields, key=lambda field: not site.generators[field.asset].existing)
