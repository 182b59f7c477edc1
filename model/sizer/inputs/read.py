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
from sizer.inputs.axis import Axis, new_year, resampled
from sizer.inputs.conversion import checked_constant, converted
from sizer.inputs.data_years import by_year, required_years, whole_years
from sizer.inputs.missing_codes import checked_for_codes
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.series import Column
from sizer.inputs.weather import modelled_profile
from sizer.inputs.weekdays import Weekdays
from sizer.site.schema import Site
from sizer.site.values import Quantity, SeriesFile

_DAY_AHEAD, _INTRADAY = "markets.day_ahead.price", "markets.intraday.price"
_STEP_MINUTES = (5, 10, 15, 20, 30, 60)
# Where every series is a number any period gives the same year; two days leave room to cycle.
_CONSTANT_START_S, _CONSTANT_HOURS = 978_307_200, 48


class _Read(NamedTuple):
    spec: SeriesFile
    quantity: Quantity
    column: Column


def read_inputs(site: Site) -> Inputs:
    """Read, convert and align every series that the site names."""
    reader, read = ColumnReader(site.data_folder), {}
    for key, quantity, source in site.series():
        if isinstance(source, SeriesFile):
            with naming(site, key):
                read[key] = _read(reader, source, quantity, site)
    start, end = _period(site, read)
    minutes = site.resolution_minutes or _finest_minutes(read, start, end)
    steps = math.ceil((end - start) / 60 / minutes)
    axis = Axis(pd.Timestamp(start, unit="s"), minutes, steps, site.timezone)
    require_within_limits(site, axis)
    from_files, notes = {}, []
    columns = {key: series.column for key, series in read.items()}
    weekdays = Weekdays(site, axis, columns)
    for key, series in read.items():
        with naming(site, key):
            from_files[key], remarks = _aligned(
                key, series, axis, (start, end), site, weekdays.are_kept(key)
            )
        notes += [f"{key}: {remark}." for remark in (*remarks, *weekdays.remarks(key))]
    site, doubts = with_ac_profiles(site, columns)
    steps_minutes = {key: max(column.row_minutes) for key, column in columns.items()}
    inputs = Inputs(
        site, axis, from_files, reader.checksums, (*notes, *doubts), own_step_minutes=steps_minutes
    )
    if _INTRADAY in read:
        inputs = _without_false_spread(inputs, read[_INTRADAY], (start, end))
    if site.frequency.file:
        # Imported here, as most sites need no time spent on it.
        from sizer.inputs.activation import with_measured_activation

        inputs = with_measured_activation(inputs)
    return inputs


def _without_false_spread(inputs: Inputs, intraday: _Read, period: tuple[int, int]) -> Inputs:
    """A line across a gap would open a spread to trade on, so a gap gets the day-ahead price."""
    spec, _, column = intraday
    column = column if spec.years else column.between(*period)
    gaps = replace(column, values=np.isnan(column.values).astype(float))
    if not gaps.values.any() or spec.years == "month_hour":
        return inputs
    is_gap, years = _on_axis(gaps, spec, inputs.axis) > 0, inputs.site.finance.years
    day_ahead_years = len(inputs.from_files.get(_DAY_AHEAD, [0]))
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
        values, remarks = _aligned(key, _read(reader, source, quantity, site), axis, period, site)
    notes = (*inputs.notes, *(f"{key}: {remark}." for remark in remarks))
    return values[0], replace(inputs, checksums=inputs.checksums | reader.checksums, notes=notes)


def _read(reader: ColumnReader, spec: SeriesFile, quantity: Quantity, site: Site) -> _Read:
    modelled = modelled_profile(reader, spec, site)
    column = modelled or reader.read(spec)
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


def _period(site: Site, read: dict[str, _Read]) -> tuple[int, int]:
    """The site's own, or else the one that all series share."""
    if site.period:
        edges = [pd.Timestamp(edge) for edge in (site.period.start, site.period.end)]
        local = (
            e if e.tzinfo else e.tz_localize(site.timezone, True, "shift_forward") for e in edges
        )
        start, end = (int(edge.timestamp()) for edge in local)
        return start, end
    if not read and (site.grid.tables or site.grid.demand_charges):
        # Seasons and weekdays need a whole year.
        start, end = (int(new_year(year, site.timezone).timestamp()) for year in (2001, 2002))
        return start, end
    if not read:
        return _CONSTANT_START_S, _CONSTANT_START_S + 3600 * _CONSTANT_HOURS
    # The first series leads, unless it is only a history to take a shape from.
    leader = min(read, key=lambda key: read[key].spec.years == "month_hour")
    spec, _, column = read[leader]
    start, end = column.start, column.end
    if spec.years:
        with naming(site, leader):
            first = required_years(column, site.timezone)[0]
        start, end = (int(new_year(year, site.timezone).timestamp()) for year in (first, first + 1))
    for key, (own, _, other) in read.items():
        if own.years is None and (other.start, other.end) != (start, end):
            raise InputError(
                f"{site.origin}: {key}: {other.source} covers {other.span}, but the period set by "
                f"{leader} ({column.source}) is {describe(start)} to {describe(end)}. "
                + _remedy(other, start, end, site.timezone),
                choices=({"period": year} for year in _shared_years(column, other, site.timezone)),
            )
    return start, end


def _shared_years(leader: Column, other: Column, timezone: str) -> list[int]:
    """The calendar years that both cover, but for a day at the ends."""
    start, end = max(leader.start, other.start), min(leader.end, other.end)
    first, last = (pd.Timestamp(edge, unit="s").year for edge in (start, end))
    edges = {year: new_year(year, timezone).timestamp() for year in range(first, last + 2)}
    return [
        year
        for year in range(first, last + 1)
        if edges[year] >= start - 86_400 and edges[year + 1] <= end + 86_400
    ]


def _remedy(column: Column, start: int, end: int, timezone: str) -> str:
    overlap = min(column.end, end) - max(column.start, start)
    if overlap < (end - start) / 2 and whole_years(column, timezone):
        return "Give it `years: rotate` to lay another or a typical year on that period."
    if overlap == end - start:
        return "It is the longer of the two. Choose the span to model with `period`."
    return (
        "If it is shifted, check its `timezone` and `stamp`. Otherwise choose the span with "
        "`period`, and bridge what is then missing with `fill_gaps_h`."
    )


def _finest_minutes(read: dict[str, _Read], start: int, end: int) -> int:
    finest = 60.0
    for spec, _, column in read.values():
        used = (
            column
            if spec.years
            else column.between(max(start, column.start), end)
            if column.start < end
            else column
        )
        finest = min(finest, used.row_minutes[0])
    return max((minutes for minutes in _STEP_MINUTES if minutes <= finest), default=5)


def _aligned(
    key: str,
    series: _Read,
    axis: Axis,
    period: tuple[int, int],
    site: Site,
    keeps_weekdays: bool = False,
) -> tuple[Floats, tuple[str, ...]]:
    """A row for each year of data, and what was done to get there."""
    spec, quantity, column = series
    if spec.years is None:
        if min(column.end, period[1]) <= max(column.start, period[0]):
            remedy = _remedy(column, *period, site.timezone)
            raise InputError(f"{column.source}: covers {column.span}, outside `period`. {remedy}")
        column = column.between(*period)
    if "price" in quantity and spec.missing is None:
        column = checked_for_codes(column, is_strict=key == _DAY_AHEAD)
    column = converted(column, spec, quantity, site).filled(spec.fill_gaps_h)
    return _on_axis(column, spec, axis, keeps_weekdays), column.notes


def _on_axis(column: Column, spec: SeriesFile, axis: Axis, keeps_weekdays: bool = False) -> Floats:
    if spec.years:
        return by_year(column, axis, spec.years, keeps_weekdays)
    return resampled(column.values, column.step_s, 60 * axis.step_minutes)[None, :]
