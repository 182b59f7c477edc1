"""A site together with all its series on one time axis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.series.axis import Axis, calendar_years, new_year, on_year_axis, resampled
from sizer.series.column import Column, ColumnReader
from sizer.series.shape import month_hour_shape
from sizer.series.units import checked_constant, converted
from sizer.site.schema import Quantity, Site
from sizer.site.values import SeriesFile

MAX_STEPS = 250_000
MAX_STEPS_IN_LIFE = 50 * 366 * 288
_STEP_MINUTES = (5, 10, 15, 20, 30, 60)
_MINUTE = pd.Timedelta(minutes=1)
# Where every series is a number any period gives the same year; two days leave room to cycle.
_CONSTANT_START, _CONSTANT_HOURS = pd.Timestamp("2001-01-01"), 48


@dataclass(frozen=True)
class Inputs:
    """Everything that an optimisation needs."""

    site: Site
    axis: Axis
    from_files: dict[str, Floats]
    """By dotted key, in model units: a row per data year, a column per step."""
    checksums: dict[str, str]
    """SHA-256 of each file, by its path in the site."""

    def __post_init__(self) -> None:
        site = self.site
        require_within_limits(site, self.axis)
        for key, quantity, source in site.series():
            with _naming(site, key):
                if not isinstance(source, SeriesFile):
                    checked_constant(source, quantity, site)
                elif source.years == "sequence" and len(self.from_files[key]) < site.finance.years:
                    raise InputError(
                        f"holds {len(self.from_files[key])} years and the project has "
                        f"{site.finance.years}. Extend it, or use `years: rotate`."
                    )
        for name, reserve in site.markets.reserves.items():
            if round(reserve.block_h * 60) % self.axis.step_minutes:
                raise InputError(
                    f"{site.origin}: markets.reserves.{name}.block_h: is not a whole number of "
                    f"{self.axis.step_minutes} min steps. Change it, or `resolution_minutes`."
                )

    def series(self, key: str, year: int = 1) -> Floats:
        """The values of a series in an operating year, counted from 1."""
        if key in self.from_files:
            return np.asarray(self.from_files[key][(year - 1) % len(self.from_files[key])])
        constant = next(source for name, _, source in self.site.series() if name == key)
        return np.full(self.axis.steps, constant, dtype=float)


def require_within_limits(site: Site, axis: Axis) -> None:
    """Refuse a job that is beyond any real use before memory is spent on it."""
    if axis.steps > MAX_STEPS or axis.steps * site.finance.years > MAX_STEPS_IN_LIFE:
        raise InputError(
            f"{site.origin}: {axis.steps:,} steps in each of {site.finance.years} years is past "
            f"the limit of {MAX_STEPS:,} steps a year and {MAX_STEPS_IN_LIFE:,} in all. Raise "
            "`resolution_minutes`, or split a long series with `years`."
        )


def read_inputs(site: Site) -> Inputs:
    """Read, convert and align every series that the site names."""
    reader = ColumnReader(site.data_folder)
    read: dict[str, tuple[SeriesFile, Quantity, Column]] = {}
    for key, quantity, source in site.series():
        if isinstance(source, SeriesFile):
            with _naming(site, key):
                read[key] = source, quantity, _with_model_step(reader.read(source))
    axis = _shared_axis(site, {key: (spec, column) for key, (spec, _, column) in read.items()})
    require_within_limits(site, axis)
    from_files = {}
    for key, (spec, quantity, column) in read.items():
        with _naming(site, key):
            values = converted(column, spec, quantity, site)
            values = resampled(values, column.step // _MINUTE, axis.step_minutes)
            from_files[key] = _by_data_year(values, column, spec, quantity, axis)
    checksums = {name: table.sha256 for name, table in reader.tables.items()}
    return Inputs(site, axis, from_files, checksums)


@contextmanager
def _naming(site: Site, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{site.origin}: {key}: {error}") from None


def _with_model_step(column: Column) -> Column:
    if column.step / _MINUTE not in _STEP_MINUTES:
        raise InputError(
            f"{column.source}: has a step of {column.step / _MINUTE:g} min. "
            "Resample it to 5, 10, 15, 20, 30 or 60 min."
        )
    return column


def _shared_axis(site: Site, read: dict[str, tuple[SeriesFile, Column]]) -> Axis:
    minutes = site.resolution_minutes or math.gcd(
        60, *(column.step // _MINUTE for _, column in read.values())
    )
    if not read:
        return Axis(_CONSTANT_START, minutes, _CONSTANT_HOURS * 60 // minutes, site.timezone)
    # The first series sets the period, unless it is only a history to take a shape from.
    leader = min(read, key=lambda key: read[key][0].years == "month_hour")
    spec, column = read[leader]
    start, end = column.start, column.end
    if any(spec.years for spec, _ in read.values()):
        with _naming(site, leader):
            first = _whole_years(column, site.timezone)[0]
        start, end = new_year(first, site.timezone), new_year(first + 1, site.timezone)
    axis = Axis(start, minutes, math.ceil((end - start) / _MINUTE / minutes), site.timezone)
    for key, (spec, other) in read.items():
        if spec.years is None and (other.start, other.end) != (start, end):
            remedy = (
                "Give it `years: rotate` to lay other calendar years on that one."
                if calendar_years(other.start, other.end, site.timezone)
                else "If it is shifted, check its `timezone` and `stamp`; otherwise trim the files."
            )
            raise InputError(
                f"{site.origin}: {key}: {other.source} covers {other.span}, but the period set by "
                f"{leader} ({column.source}) is {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} "
                f"UTC. {remedy}"
            )
    return axis


def _whole_years(column: Column, timezone: str) -> range:
    years = calendar_years(column.start, column.end, timezone)
    if not years:
        raise InputError(
            f"{column.source}: covers {column.span}, which is not whole calendar years in "
            f"{timezone}, as `years` needs. Trim it to local midnight on 1 January."
        )
    return years


def _by_data_year(
    values: Floats, column: Column, spec: SeriesFile, quantity: Quantity, axis: Axis
) -> Floats:
    if spec.years is None:
        return values[None, :]
    step = pd.Timedelta(minutes=axis.step_minutes)
    years = []
    for year in _whole_years(column, axis.timezone):
        start, end = new_year(year, axis.timezone), new_year(year + 1, axis.timezone)
        own = Axis(start, axis.step_minutes, (end - start) // step, axis.timezone)
        years.append((own, values[(start - column.start) // step :][: own.steps]))
    if spec.years != "month_hour":
        return np.array([on_year_axis(part, axis) for _, part in years])
    if quantity not in ("energy_price", "reserve_price"):
        raise InputError("`years: month_hour` is for prices. Use `rotate` for this series.")
    return month_hour_shape(years, axis)[None, :]
