"""A site together with all its series on one time axis."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.errors import InputError
from sizer.inputs.axis import Axis
from sizer.inputs.conversion import checked_constant
from sizer.inputs.dates import Dates, dates_of
from sizer.inputs.time_of_use import (
    in_days_and_hours,
    limits_mw,
    prices_of,
    require_limits_fit,
    require_seasons,
)
from sizer.site.schema import Site
from sizer.site.values import SeriesFile
from sizer.site.year_tables import is_by_calendar, table_of

_MOST_LIMIT_MW = 1e5
MAX_STEPS = 250_000
MAX_STEPS_IN_LIFE = 50 * 366 * 288


@dataclass(frozen=True)
class Inputs:
    """Everything that an optimisation needs."""

    site: Site
    axis: Axis
    from_files: dict[str, Floats]
    """By dotted key, in model units: a row per data year, a column per step."""
    checksums: dict[str, str]
    """SHA-256 of each file, by its path in the site."""
    notes: tuple[str, ...] = ()
    """What was done to the data, such as the gaps that were filled."""
    activation_cycles: dict[str, list[list[float]]] = field(default_factory=dict)
    """By product, if measured: depths in MWh per MW sold, and their shares of the throughput."""
    branches: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """By contract and year: the linear piece that stands for a payment that is not concave."""
    credit_worth: tuple[float, ...] = ()
    """By year, once carried losses are known: the taxed income that a tax credit is worth."""
    yield_factors: Mapping[str, float] = field(default_factory=dict)
    """By generator: its output over that of its profile, in a case below P50."""
    past_import_mw: Floats | None = None
    """By step: the import of the year before the project, on which a ratchet first looks back."""
    scale_mw: float | None = None
    """The MW that its matrix counts in, where several sites must share that."""
    own_step_minutes: Mapping[str, float] = field(default_factory=dict)
    """By dotted key: the longest step that a series has in its file."""
    data_dates: Mapping[str, str] = field(default_factory=dict)
    """By dotted key, in words: which dates of its file feed which operating years."""

    def __post_init__(self) -> None:
        site, holidays = self.site, self.site.location.holidays
        require_within_limits(site, self.axis)
        for key, quantity, source in site.series():
            with naming(site, key):
                if not isinstance(source, SeriesFile):
                    checked_constant(source, quantity, site)
                elif source.years == "sequence" and len(self.from_files[key]) < site.finance.years:
                    raise InputError(
                        f"holds {len(self.from_files[key])} years and the project has "
                        f"{site.finance.years}. Extend it, or use `years: rotate`."
                    )
        for key, table in site.grid.tables.items():
            with naming(site, f"grid.{key}"):
                require_seasons(self.axis, *table)
                prices_of(table, self.axis, holidays)
        for key, rows in site.grid.limit_tables.items():
            with naming(site, f"grid.{key}"):
                require_limits_fit(rows, self.dates, holidays)
        for name, charge in site.grid.demand_charges.items():
            with naming(site, f"grid.demand_charges.{name}"):
                require_seasons(self.axis, charge)
                in_days_and_hours(self.axis, charge, holidays)
        for name, reserve in site.markets.reserves.items():
            step, block = self.axis.step_minutes, round(reserve.block_h * 60)
            # Several short blocks make a step, at their mean price.
            if (block % step and step % block) or round(reserve.block_start_h * 60) % step:
                raise InputError(
                    f"{site.origin}: markets.reserves.{name}.block_h: is not a whole number of "
                    f"{step} min steps. Change it, `block_start_h` or `resolution_minutes`."
                )
        for name, contract in site.markets.contracts.items():
            with naming(site, f"markets.contracts.{name}.peak"):
                if contract.peak:
                    require_seasons(self.axis, contract.peak)
                    in_days_and_hours(self.axis, contract.peak, holidays)

    @property
    def dates(self) -> Dates:
        """Those of the steps in each operating year."""
        return dates_of(self.site.finance.calendar, self.axis)

    def running(self, name: str, year: int) -> Amount:
        """How far each step of an operating year lies in a contract's term."""
        site, contract = self.site, self.site.markets.contracts[name]
        term = site.term_of(contract)
        if not self.axis.is_whole_years and len(parts := site.paid_farms_days(contract, year)) == 1:
            # Such steps hold a farm's share of the year already, so only its days count.
            (days,) = parts
            return term.within(days).days / days.days
        return self.dates.within(term, year)

    def running_factor(self, name: str, asset: str, year: int) -> float:
        """On `running`, for one of a contract's farms where they stop at different times."""
        site = self.site
        if self.axis.is_whole_years or (contract := site.markets.contracts.get(name)) is None:
            return 1.0
        days = site.generators[asset].term.within(site.finance.calendar.year(year))
        if not (days.days and (running := self.running(name, year))):
            return 1.0
        return float(site.term_of(contract).within(days).days / days.days / running)

    def series(self, key: str, year: int = 1) -> Floats:
        """The values of a series in an operating year, counted from 1."""
        if key in self.from_files:
            return np.asarray(self.from_files[key][(year - 1) % len(self.from_files[key])])
        if (name := key.removeprefix("grid.")) in self.site.grid.limit_tables:
            return self._limit_mw(name, year)
        if isinstance(given := self.site.given(key), tuple):
            return prices_of(given, self.axis, self.site.location.holidays)
        return np.full(self.axis.steps, given, dtype=float)

    def by_year(self, key: str) -> Floats:
        """The same by year and step. Do not write to it."""
        years = self.site.finance.years
        if len(rows := self.from_files.get(key, ())) > 1:
            return np.asarray(rows)[np.arange(years) % len(rows)]
        if key.removeprefix("grid.") in self.site.grid.limit_tables:
            return self.dates.each_year(lambda year: self.series(key, year))
        return np.broadcast_to(self.series(key), (years, self.axis.steps))

    def mean_price(self, market: str, year: int) -> Amount:
        """That of a market's series over an operating year, on which `level` and `spread` act.

        For a curve with tables by calendar year, each step has its calendar year's mean.
        """
        key, section = f"markets.{market}.price", self.site.markets.by_key[market]
        tables = (table_of(table) for table in (section.level, section.spread) if table)
        is_curve = isinstance(section.price, SeriesFile) and section.price.years == "sequence"
        is_later = self.dates.is_in_later_year
        if not (is_curve and is_later.any() and any(map(is_by_calendar, tables))):
            return self.series(key, year).mean()

        def mean_of(first: int) -> float:
            """The calendar year in which an operating year begins; as far as the project has it."""
            parts = ((first - 1, is_later), (first, ~is_later))
            years = self.dates.calendar.numbers
            return float(
                np.hstack([self.series(key, y)[at] for y, at in parts if y in years]).mean()
            )

        return np.where(is_later, mean_of(year + 1), mean_of(year))

    def _limit_mw(self, name: str, year: int) -> Floats:
        """Where no row covers a step, the limit is beyond the connection's rating."""
        grid, holidays = self.site.grid, self.site.location.holidays
        found_mw = limits_mw(grid.limit_tables[name], self.dates, holidays, year)
        return np.where(np.isinf(found_mw), beyond_rating_mw(self.site), found_mw)

    def existing_only(self) -> "Inputs":
        """The baseline. It keeps the profile of new PV, which the price may fall with."""
        sun = {part.profile_key for part in self.site.fields} - set(self.from_files)
        constants = {key: self.series(key)[None, :] for key in sun}
        site, from_files = self.site.existing_only(), self.from_files | constants
        return replace(self, site=site, from_files=from_files, past_import_mw=None)


def beyond_rating_mw(site: Site) -> float:
    """A limit that never binds, as a solver takes no infinite series."""
    largest_mw = site.grid.ratings_mw({"export_mw": site.grid.export_limits[1]})
    return min(2 * max(largest_mw.values()) + 1, _MOST_LIMIT_MW)


def require_within_limits(site: Site, axis: Axis) -> None:
    """Refuse a job that is beyond any real use before memory is spent on it."""
    if axis.steps > MAX_STEPS or axis.steps * site.finance.years > MAX_STEPS_IN_LIFE:
        raise InputError(
            f"{site.origin}: {axis.steps:,} steps in each of {site.finance.years} years is past "
            f"the limit of {MAX_STEPS:,} steps a year and {MAX_STEPS_IN_LIFE:,} in all. Raise "
            "`resolution_minutes`, or split a long series with `years`."
        )


@contextmanager
def naming(site: Site, key: str) -> Iterator[None]:
    """Put the site and the key in front of any error about one series."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{site.origin}: {key}: {error}", choices=error.choices) from None
