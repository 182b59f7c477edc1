"""Reading every series that a site names, and aligning them on one axis."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.inputs.ac_profiles import with_ac_profiles
from sizer.inputs.aligned import Inputs, naming, require_within_limits
from sizer.inputs.axis import Axis, is_one_year, midnight, resampled
from sizer.inputs.conversion import checked_constant, converted
from sizer.inputs.curves import data_years, dating_notes, in_words
from sizer.inputs.data_years import DataYears, by_year, covered, mean_shape, years_from
from sizer.inputs.missing_codes import checked_for_codes
from sizer.inputs.period import Span, is_first_operating_year, period_of, remedy_for, stated_period
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.series import Column
from sizer.inputs.samples import require_one_change_a_year
from sizer.inputs.weather import modelled_profile
from sizer.inputs.weekdays import Weekdays
from sizer.inputs.year_files import read_year_tables
from sizer.site.calendar import DAY
from sizer.site.schema import Site
from sizer.site.values import Quantity, SeriesFile

_DAY_AHEAD, _INTRADAY = "markets.day_ahead.price", "markets.intraday.price"
_STEP_MINUTES = (5, 10, 15, 20, 30, 60)


class _Read(NamedTuple):
    spec: SeriesFile
    quantity: Quantity
    column: Column
    years: DataYears | None = None
    """Those that are laid on the axis by date, once it is known."""


def read_inputs(site: Site) -> Inputs:
    """Read, convert and align every series and table that the site names."""
    site, checksums, notes = read_year_tables(site)
    reader, read = ColumnReader(site.data_folder), {}
    for key, quantity, source in site.series():
        if isinstance(source, SeriesFile):
            with naming(site, key):
                read[key] = _read(reader, source, quantity, site)
    start, end = period_of(site, {key: (s.spec, s.column) for key, s in read.items()})
    minutes = site.resolution_minutes or _finest_minutes(read, stated_period(site) or (start, end))
    steps = math.ceil((end - start) / 60 / minutes)
    axis = Axis(pd.Timestamp(start, unit="s"), minutes, steps, site.timezone)
    require_within_limits(site, axis)
    if not axis.is_whole_years:
        require_one_change_a_year(site)
    columns = {key: series.column for key, series in read.items()}
    for key, series in read.items():
        with naming(site, key):
            read[key] = _placed(series, axis, (start, end), site)
    laid = {key: series.years for key, series in read.items() if series.years}
    weekdays, from_files = Weekdays(site, axis, columns, laid), {}
    for key, series in read.items():
        with naming(site, key):
            from_files[key], remarks = _aligned(key, series, axis, site, weekdays.are_kept(key))
        notes += [f"{key}: {remark}." for remark in (*remarks, *weekdays.remarks(key))]
    site, doubts = with_ac_profiles(site, columns)
    inputs = Inputs(
        site,
        axis,
        from_files,
        reader.checksums | checksums,
        (*notes, *doubts),
        own_step_minutes={key: max(column.row_minutes) for key, column in columns.items()},
        data_dates={k: in_words(s.spec, s.column, s.years, site) for k, s in read.items()},
    )
    if _INTRADAY in read:
        inputs = _without_false_spread(inputs, read[_INTRADAY])
    if site.frequency.file:
        # Imported here, as most sites need no time spent on it.
        from sizer.inputs.activation import with_measured_activation

        inputs = with_measured_activation(inputs)
    return inputs


def _without_false_spread(inputs: Inputs, intraday: _Read) -> Inputs:
    """A line across a gap would open a spread to trade on, so a gap gets the day-ahead price."""
    spec, column = intraday.spec, intraday.column
    gaps = replace(column, values=np.isnan(column.values).astype(float))
    if not gaps.values.any() or spec.years == "month_hour":
        return inputs
    is_gap = _on_axis(intraday._replace(column=gaps), inputs.axis) > 0
    years, day_ahead_years = inputs.site.finance.years, len(inputs.from_files.get(_DAY_AHEAD, [0]))
    count = (
        years if spec.years == "sequence" else min(math.lcm(len(is_gap), day_ahead_years), years)
    )
    prices = [
        np.where(
            is_gap[i % len(is_gap)], *(inputs.series(k, i + 1) for k in (_DAY_AHEAD, _INTRADAY))
        )
        for i in range(count)
    ]
    note = f"{_INTRADAY}: its gaps have the day-ahead price, so nothing is gained in them."
    from_files = inputs.from_files | {_INTRADAY: np.array(prices)}
    return replace(inputs, from_files=from_files, notes=(*inputs.notes, note))


def read_beside(
    inputs: Inputs, key: str, quantity: Quantity, source: float | SeriesFile
) -> tuple[Floats, Inputs]:
    """A further series on the same axis, and the inputs with its checksums and notes."""
    site, axis = inputs.site, inputs.axis
    with naming(site, key):
        if not isinstance(source, SeriesFile):
            return np.full(axis.steps, float(checked_constant(source, quantity, site))), inputs
        reader, start = ColumnReader(site.data_folder), int(axis.start.timestamp())
        period = start, start + 60 * axis.step_minutes * axis.steps
        series = _placed(_read(reader, source, quantity, site), axis, period, site)
        values, remarks = _aligned(key, series, axis, site)
    notes = (*inputs.notes, *(f"{key}: {remark}." for remark in remarks))
    return values[0], replace(inputs, checksums=inputs.checksums | reader.checksums, notes=notes)


def _read(reader: ColumnReader, spec: SeriesFile, quantity: Quantity, site: Site) -> _Read:
    modelled = modelled_profile(reader, spec, site)
    try:
        column = modelled or reader.read(spec)
    except InputError as error:
        if quantity != "grid_limit":
            raise
        hint = "For a table by year, write `[{mw: {file: ...}}]`."
        raise InputError(f"{error} {hint}", choices=error.choices) from None
    if modelled:
        spec = spec.model_copy(update={"unit": "pu", "scale": 1})
    has_blocks = column.stamp == "both ends" or (spec.stamp and "price" in quantity)
    if max(column.row_minutes) > 60 and (modelled or not has_blocks):
        raise InputError(
            f"{column.source}: has a step of {max(column.row_minutes):g} min, and the longest is "
            "60. For blocks of prices, add a column headed `end`, or give `stamp: start`."
        )
    if spec.years == "month_hour" and "price" not in quantity:
        raise InputError("`years: month_hour` is for prices. Use `rotate` for this series.")
    return _Read(spec, quantity, column)


def _finest_minutes(read: dict[str, _Read], period: Span) -> int:
    finest, (start, end) = 60.0, period
    for spec, _, column, _ in read.values():
        if not spec.years and column.start < end and start < column.end:
            column = column.between(max(start, column.start), end)
        finest = min(finest, column.row_minutes[0])
    return max((minutes for minutes in _STEP_MINUTES if minutes <= finest), default=5)


def _placed(series: _Read, axis: Axis, period: Span, site: Site) -> _Read:
    """With only the part that is used, and the years of it that are laid by date."""
    spec, quantity, column, _ = series
    if spec.years == "month_hour":
        return series
    if spec.years:
        years = data_years(column, spec, quantity, axis, site)
        if spec.years == "sequence" and site.finance.start:
            # A gap in a year that is not used does not matter.
            start = midnight(years.terms[0].first - DAY, site.timezone)
            end = midnight(years.terms[-1].last + 2 * DAY, site.timezone)
            column = column.between(max(start, column.start), min(end, column.end))
        return _Read(spec, quantity, column, years)
    span = period
    if is_first_operating_year(site):
        span = stated_period(site) or (column.start, column.end)
        if not is_one_year(*span):
            raise InputError(
                f"{column.source}: covers {column.span}, and beside a dated curve a series needs "
                "one whole year. Give it `years: sequence` or `rotate`, or pick one with `period`."
            )
    if min(column.end, span[1]) <= max(column.start, span[0]):
        remedy = remedy_for(column, span, site.timezone)
        raise InputError(f"{column.source}: covers {column.span}, outside `period`. {remedy}")
    column = column.between(*span)
    if span == period:
        return _Read(spec, quantity, column)
    year = years_from(covered(column, site.timezone).first, 1)
    return _Read(spec, quantity, column, DataYears(year))


def _aligned(
    key: str, series: _Read, axis: Axis, site: Site, keeps_weekdays: bool = False
) -> tuple[Floats, tuple[str, ...]]:
    """A row for each year of data, and what was done to get there."""
    spec, quantity, column, years = series
    if "price" in quantity and spec.missing is None:
        column = checked_for_codes(column, is_strict=key == _DAY_AHEAD)
    column = converted(column, spec, quantity, site).filled(spec.fill_gaps_h)
    values = _on_axis(series._replace(column=column), axis, keeps_weekdays)
    if np.isnan(values).any():
        raise InputError(f"{column.source}: covers {column.span}, which is short of a year.")
    remarks = dating_notes(spec, quantity, years, axis, site) if years else []
    return values, (*column.notes, *remarks)


def _on_axis(series: _Read, axis: Axis, keeps_weekdays: bool = False) -> Floats:
    spec, _, column, years = series
    if years:
        return by_year(column, axis, years, keeps_weekdays)
    if spec.years:
        return mean_shape(column, axis)
    return resampled(column.values, column.step_s, 60 * axis.step_minutes)[None, :]
