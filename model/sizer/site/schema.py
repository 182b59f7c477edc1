"""The site file as a whole, and the rules that span its sections."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from sizer.site.assets import Battery, Costs, Generator, Grid, Pv, PvOption, Wind
from sizer.site.markets import Markets
from sizer.site.money import Finance
from sizer.site.values import (
    Currency,
    KeyProblem,
    Positive,
    Section,
    SeriesFile,
    Text,
    TimeZone,
    limits,
)

SITE_FORMAT = 1
SIZES = ("wind_mw", "pv_mw", "inverter_mw", "battery_mw", "battery_mwh")
Quantity = Literal[
    "energy_price", "reserve_price", "wind", "sun", "temperature", "irradiance", "speed", "pressure"
]


@dataclass(frozen=True)
class SizeRule:
    """What the site allows for one of `SIZES`."""

    key: str
    asset: str
    low: float
    high: float
    existing: bool

    @property
    def is_fixed(self) -> bool:
        """Whether the optimiser has no choice."""
        return math.isclose(self.low, self.high)


@dataclass(frozen=True)
class Generation:
    """The wind farm, the PV field, or one of the PV options that compete."""

    asset: str
    option: str | None
    profile: float | SeriesFile

    @property
    def size(self) -> str:
        """The name of its capacity."""
        return f"{self.asset}_{self.option}_mw" if self.option else f"{self.asset}_mw"

    @property
    def profile_key(self) -> str:
        """The dotted key of its profile."""
        return f"{self.asset}{f'.options.{self.option}' if self.option else ''}.profile"


class Location(Section):
    """Where the plant stands."""

    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    """Degrees north."""
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    """Degrees east; lets `check` compare a PV profile with the sun."""
    timezone: TimeZone | None = None
    """The clock that reserve blocks, days, months and years follow."""


class Period(Section):
    """A span on the local clock. A year alone, such as `2024`, is that calendar year."""

    start: datetime
    """First instant, such as `2024-07-01`."""
    end: datetime
    """First instant after it, such as `2025-01-01`."""

    @model_validator(mode="before")
    @classmethod
    def _from_year(cls, given: Any) -> Any:
        if type(given) is int and 1900 <= given < 2200:
            return {"start": f"{given}-01-01", "end": f"{given + 1}-01-01"}
        if isinstance(given, dict) and any(isinstance(v, int | float) for v in given.values()):
            raise ValueError(
                "give dates such as {start: 2024-07-01, end: 2025-01-01}, or one year."
            )
        return given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        start, end = (edge.replace(tzinfo=None) for edge in (self.start, self.end))
        if not datetime(1900, 1, 1) <= start < end <= datetime(2200, 1, 1):
            raise KeyProblem("end", "must be after `start`, and both between 1900 and 2200.")
        return self


class Site(Section):
    """A validated site file. Get one from `sizer.load_site`."""

    format_version: Literal[1] = 1
    """Version of this file format."""
    name: Text = "site"
    """Free text; default paths use a slug of it."""
    currency: Currency = "EUR"
    """Three-letter code of all money in the file and in the results."""
    exchange_rates: dict[Currency, Positive] = Field(default_factory=dict)
    """Worth in `currency` of one unit of another, for series priced in it."""
    data_dir: Text | None = None
    """Folder that series paths start from, itself relative to the site file."""
    resolution_minutes: Literal[5, 10, 15, 20, 30, 60] | None = None
    """Model step; the finest step of the series if left out."""
    period: Period | None = None
    """The span to model; that of the day-ahead price if left out."""
    location: Location = Location()
    """Where the plant stands."""
    grid: Grid
    """The connection."""
    wind: Wind | None = None
    """A wind farm."""
    pv: Pv | None = None
    """A PV field and its inverter."""
    battery: Battery | None = None
    """A battery."""
    markets: Markets
    """Where the plant earns."""
    finance: Finance
    """The valuation."""

    _origin: str = PrivateAttr("site")
    _folder: Path = PrivateAttr(Path())

    @property
    def origin(self) -> str:
        """The file to name in messages."""
        return self._origin

    @property
    def data_folder(self) -> Path:
        """The folder that series paths start from."""
        return self._folder / Path(self.data_dir or "").expanduser()

    @property
    def timezone(self) -> str:
        """The local clock."""
        return self.location.timezone or "UTC"

    @property
    def generators(self) -> dict[str, Generator]:
        """Wind and PV, where present."""
        return {name: asset for name, asset in (("wind", self.wind), ("pv", self.pv)) if asset}

    @property
    def fields(self) -> list["Generation"]:
        """Each stretch of wind or PV that has a profile of its own."""
        found = [Generation("wind", None, self.wind.profile)] if self.wind else []
        if self.pv and self.pv.profile is not None:
            found.append(Generation("pv", None, self.pv.profile))
        options = self.pv.options.items() if self.pv else ()
        return found + [Generation("pv", name, option.profile) for name, option in options]

    @property
    def is_dc_coupled(self) -> bool:
        """Whether a battery sits behind the PV inverter."""
        return self.battery is not None and self.battery.coupling == "dc"

    @property
    def battery_inverter_efficiency(self) -> float:
        """Efficiency between the battery's bus and the AC side."""
        return self.pv.inverter.efficiency if self.pv and self.is_dc_coupled else 1.0

    @property
    def size_rules(self) -> dict[str, SizeRule]:
        """The limits of each size that the site has, ratios taken into account."""
        rules = {}
        if wind := self.wind:
            low, high = limits(wind.capacity_mw)
            rules["wind_mw"] = SizeRule("wind.capacity_mw", "wind", low, high, wind.existing)
        if pv := self.pv:
            dc, ac = pv.size_limits
            rules["pv_mw"] = SizeRule("pv.capacity_mw", "pv", *dc, pv.existing)
            rules["inverter_mw"] = SizeRule("pv.inverter.capacity_mw", "pv", *ac, pv.existing)
            for name, option in pv.options.items():
                low, high = limits(option.capacity_mw)
                key = f"pv.options.{name}.capacity_mw"
                rules[f"pv_{name}_mw"] = SizeRule(key, "pv", low, min(high, dc[1]), pv.existing)
        if battery := self.battery:
            (energy, power), existing = battery.size_limits, battery.existing
            rules["battery_mw"] = SizeRule("battery.power_mw", "battery", *power, existing)
            rules["battery_mwh"] = SizeRule("battery.energy_mwh", "battery", *energy, existing)
        return rules

    def series(self) -> Iterator[tuple[str, Quantity, float | SeriesFile]]:
        """Every series of the site: its dotted key, what it measures and where it comes from."""
        day_ahead = self.markets.day_ahead
        yield "markets.day_ahead.price", "energy_price", day_ahead.price
        if day_ahead.cannibalisation.sun is not None:
            yield "markets.day_ahead.cannibalisation.sun", "sun", day_ahead.cannibalisation.sun
        for name, reserve in self.markets.reserves.items():
            yield f"markets.reserves.{name}.price", "reserve_price", reserve.price
            if reserve.energy_price is not None:
                yield f"markets.reserves.{name}.energy_price", "energy_price", reserve.energy_price
        for field in self.fields:
            yield field.profile_key, "sun" if field.asset == "pv" else "wind", field.profile
        if self.battery:
            yield "battery.ageing.temperature_c", "temperature", self.battery.ageing.temperature_c

    def given(self, dotted_key: str) -> object:
        """The value of a key in a section that the site has."""
        node: Any = self
        for key in dotted_key.split("."):
            node = node[key] if isinstance(node, dict) else getattr(node, key)
        return node

    def existing_only(self) -> "Site":
        """The baseline: this site without anything new."""
        new = [name for name in ("wind", "pv", "battery") if not self._is_existing(name)]
        return self.model_copy(update=dict.fromkeys(new))

    def _is_existing(self, asset: str) -> bool:
        return bool(getattr(getattr(self, asset), "existing", False))

    @model_validator(mode="after")
    def _sections_fit(self) -> Self:
        if not (self.generators or self.battery):
            raise ValueError("the site has no asset. Add `wind`, `pv` or `battery`.")
        if self.is_dc_coupled and not self.pv:
            raise KeyProblem("battery.coupling", "`dc` needs `pv` and its inverter. Use `ac`.")
        if self.is_dc_coupled and self._is_existing("battery") and not self._is_existing("pv"):
            raise KeyProblem("battery.existing", "an existing DC battery needs existing `pv`.")
        if self.battery and not self.generators:
            saving = self.battery.colocation_saving
            if saving.capex_share or saving.opex_share:
                raise KeyProblem("battery.colocation_saving", "needs `wind` or `pv` on the site.")
        falls = self.markets.day_ahead.cannibalisation
        if falls.solar and falls.sun is None and (not self.pv or self.pv.options):
            raise KeyProblem(
                "markets.day_ahead.cannibalisation.sun", "is missing, and there is no `pv.profile`."
            )
        for name, generator in self.generators.items():
            if (generator.life_years or math.inf) < self.finance.years:
                raise KeyProblem(
                    f"{name}.life_years", "is shorter than `finance.years`. Shorten the project."
                )
        self._require_clock()
        self._require_bounded_sizes()
        return self

    def _require_clock(self) -> None:
        users = [
            f"markets.reserves.{name}.block_h"
            for name, reserve in self.markets.reserves.items()
            if reserve.block_h > 1
        ]
        users += [f"{key}.years" for key, _, source in self.series() if getattr(source, "years", 0)]
        if self.period and None in (self.period.start.tzinfo, self.period.end.tzinfo):
            users.append("period")
        if self.battery and self.battery.max_cycles_per_day:
            users.append("battery.max_cycles_per_day")
        if users and self.location.timezone is None:
            raise KeyProblem(
                "location.timezone",
                f"is missing, and {users[0]} follows the local clock. "
                "Give a zone such as Europe/Berlin.",
            )

    def _require_bounded_sizes(self) -> None:
        """A size that is free of charge and of any limit has no optimum."""
        priced = {name: _costs_per_mw(asset) for name, asset in self.generators.items()}
        if self.pv and self.pv.options:
            priced["pv"] = priced["pv"] or all(map(_costs_per_mw, self.pv.options.values()))
        by_size = {"wind_mw": priced.get("wind", False)}
        if self.pv:
            by_size |= _priced_pair(
                ("pv_mw", priced["pv"]),
                ("inverter_mw", _costs_per_mw(self.pv.inverter)),
                limits(self.pv.inverter.ratio),
            )
        if self.battery:
            by_size |= _priced_pair(
                ("battery_mwh", self.battery.capex_per_mwh + self.battery.opex_per_mwh_year > 0),
                ("battery_mw", _costs_per_mw(self.battery)),
                limits(self.battery.duration_h),
            )
        for size, rule in self.size_rules.items():
            if math.isinf(rule.high) and not by_size.get(size, True):
                raise KeyProblem(
                    rule.key,
                    "has no `max` and costs nothing, so the size is unbounded. "
                    "Give it a `max` or a capex.",
                )


def _costs_per_mw(costs: Costs | PvOption) -> bool:
    return costs.capex_per_mw + costs.opex_per_mw_year > 0


def _priced_pair(
    first: tuple[str, bool], second: tuple[str, bool], ratio: tuple[float, float]
) -> dict[str, bool]:
    """Whether growing each of two sizes costs money, given first = ratio * second."""
    return {
        first[0]: first[1] or (second[1] and math.isfinite(ratio[1])),
        second[0]: second[1] or (first[1] and ratio[0] > 0),
    }
