"""Germany's market premium: EEG Anlage 1, and the longer term of § 51a.

premium = max(0, awarded value - market value), with market value = Σ p·G / Σ G over a month or a
year, where G is the technology's output.
"""

import math

import numpy as np

from sizer.arrays import Amount, Ints
from sizer.inputs import Inputs
from sizer.site import Site
from sizer.site.calendar import DAY
from sizer.site.sizes import Generation

# Quarter hours at full load that each month from January makes up for solar.
_SOLAR_QUOTAS = np.array([87, 189, 340, 442, 490, 508, 498, 453, 371, 231, 118, 73])
_SOLAR_SHARE = 0.5
_DAYS = 365


def output_key(site: Site, name: str) -> str:
    """The series G of a contract."""
    if site.markets.contracts[name].market_profile is None:
        return _leading_field(site, name).profile_key
    return f"markets.contracts.{name}.market_profile"


def is_extended(site: Site, name: str) -> bool:
    """Whether time lost to negative prices is added to a contract's term."""
    contract = site.markets.contracts[name]
    lapses = contract.lapses_at_negative_prices and bool(site.covered_by(contract))
    return contract.has_market_value and contract.extension and lapses


def reference_periods(inputs: Inputs, name: str) -> Ints:
    """By year and step: a number for each month or year that has one market value.

    A calendar year may lie in two operating years. The first and the last have only the project's
    own months.
    """
    axis, dates = inputs.axis, inputs.dates
    years = np.arange(dates.calendar.years)[:, None]
    if inputs.site.markets.contracts[name].reference == "monthly":
        return np.asarray(years * (axis.months()[-1] + 1) + axis.months())
    return np.asarray(years + dates.is_in_later_year)


def extended_share(inputs: Inputs, name: str, negative_hours: float, year: int) -> Amount:
    """By step of an operating year: how far it lies in the extension of the term.

    A period that only stands for a year has no dates to end on, so all of it gets the share.
    """
    dates, term = inputs.dates, inputs.site.term_of(inputs.site.markets.contracts[name])
    if term.last >= dates.calendar.year(year).last:
        return 0.0
    first = term.last + DAY
    years_past, month = year - dates.calendar.year_of(first), dates.month_in_year(first)
    if _leading_field(inputs.site, name).kind == "pv":
        quotas = _SOLAR_QUOTAS[dates.calendar_months - 1]
        made_up = years_past * quotas.sum() + np.cumsum(quotas) - quotas - quotas[:month].sum()
        runs = (made_up >= 0) & (made_up < _SOLAR_SHARE * 4 * negative_hours - 1e-6)
        by_step, share = runs[dates.month], quotas[runs].sum() / quotas.sum()
    else:
        made_up = years_past * _DAYS + np.arange(_DAYS) - dates.day_in_year(month, first.day)
        runs = (made_up >= 0) & (made_up < math.ceil(negative_hours / 24 - 1e-9))
        by_step, share = runs[dates.day], runs.mean()
    return by_step.astype(float) if inputs.axis.is_whole_years else share


def _leading_field(site: Site, name: str) -> Generation:
    """An existing one first, so that the baseline has the same market value."""
    covered = site.covered_by(site.markets.contracts[name])
    fields = [field for field in site.fields if field.asset in covered]
    return min(fields, key=lambda field: not site.generators[field.asset].existing)
