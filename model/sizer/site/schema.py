"""The site file as a whole."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from sizer.site.assets import Battery, Generator, Pv, Wind
from sizer.site.consistency import require_consistent
from sizer.site.contracts import Contract
from sizer.site.grid import Grid
from sizer.site.markets import Markets
from sizer.site.money import Finance, Limits
from sizer.site.simulation import Frequency, Simulation
from sizer.site.sizes import Generation, SizeRule, inverter_size, section_key
from sizer.site.studies import Backtest, NearOptimal, Risk, Scenario, Sweep
from sizer.site.values import (
    Currency,
    KeyProblem,
    Name,
    Positive,
    Section,
    SeriesFile,
    Text,
    TimeZone,
    limits,
    step_of,
    whole_limits,
)

Quantity = Literal[
    "energy_price", "reserve_price", "wind", "sun", "grid_limit", "temperature", "irradiance",
    "speed", "pressure",
]  # fmt: skip


class Location(Section):
    """Where the plant stands."""

    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    """Degrees north."""
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    """Degrees east; lets `check` compare a PV profile with the sun."""
    elevation_m: Annotated[float, Field(strict=True, ge=-450, le=6000)] | None = None
    """Of the ground above the sea, for the density of the air; the weather file's if left out."""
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
    wind_farms: dict[Name, Wind] = Field(default_factory=dict, max_length=8)
    """Further wind farms by name, each with the keys of `wind`."""
    pv_fields: dict[Name, Pv] = Field(default_factory=dict, max_length=8)
    """Further PV fields by name, each with the keys of `pv` and an inverter of its own."""
    battery: Battery | None = None
    """A battery."""
    markets: Markets
    """Where the plant earns."""
    finance: Finance
    """The valuation."""
    limits: Limits = Limits()
    """Limits on the project as a whole."""
    frequency: Frequency = Frequency()
    """A measured frequency record."""
    simulation: Simulation = Simulation()
    """Settings of `sizer simulate`."""
    scenarios: dict[Text, Scenario] = Field(default_factory=dict, max_length=1000)
    """By name: `{dotted key: value}`, or a list of those and of other scenarios' names."""
    sweep: Sweep = Sweep()
    """Settings of `sizer sweep`."""
    risk: Risk = Risk()
    """Settings of `sizer risk`."""
    near_optimal: NearOptimal = NearOptimal()
    """Settings of `sizer range`."""
    backtest: Backtest = Backtest()
    """Settings of `sizer backtest`."""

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
    def wind_plants(self) -> dict[str, Wind]:
        """Every wind farm, by asset."""
        named = {f"wind_{name}": farm for name, farm in self.wind_farms.items()}
        return ({"wind": self.wind} if self.wind else {}) | named

    @property
    def pv_plants(self) -> dict[str, Pv]:
        """Every PV field, by asset."""
        named = {f"pv_{name}": field for name, field in self.pv_fields.items()}
        return ({"pv": self.pv} if self.pv else {}) | named

    @property
    def generators(self) -> dict[str, Generator]:
        """Wind and PV, by asset."""
        return {**self.wind_plants, **self.pv_plants}

    @property
    def fields(self) -> list[Generation]:
        """Each stretch of wind or PV that has a profile of its own."""
        found = [Generation(asset, None, farm.profile) for asset, farm in self.wind_plants.items()]
        for asset, pv in self.pv_plants.items():
            found += [] if pv.profile is None else [Generation(asset, None, pv.profile)]
            found += [Generation(asset, name, part.profile) for name, part in pv.options.items()]
        return found

    def ac_share(self, asset: str) -> float:
        """MW at a generator's own AC meter per MW that it gives."""
        pv = self.pv_plants.get(asset)
        return pv.inverter.efficiency if pv else 1.0

    def covered_by(self, *contracts: Contract) -> tuple[str, ...]:
        """The generators on whose output any of these contracts settles."""
        return tuple(a for a in self.generators if any(c.covers(section_key(a)) for c in contracts))

    def pays_on_export(self, contract: Contract) -> bool:
        """Without a battery each generator's feed-in is its output, and is counted as that."""
        return bool(contract.is_on_feed_in and self.battery and self.covered_by(contract))

    @property
    def generation_contracts(self) -> dict[str, Contract]:
        """Those that settle at the meters of some generators."""
        contracts = self.markets.contracts.items()
        return {n: c for n, c in contracts if self.covered_by(c) and not self.pays_on_export(c)}

    @property
    def contract_groups(self) -> list[tuple[str, ...]]:
        """The generators under those contracts, grouped by the ones that they have."""
        groups: dict[tuple[bool, ...], list[str]] = {}
        for asset in self.generators:
            has = tuple(c.covers(section_key(asset)) for c in self.generation_contracts.values())
            groups.setdefault(has, []).append(asset)
        return [tuple(assets) for has, assets in groups.items() if any(has)]

    def inverter_in_service_mw(self, sizes: Mapping[str, float], asset: str = "pv") -> float:
        """A PV field's outages take its inverters along."""
        pv = self.pv_plants.get(asset)
        return sizes.get(inverter_size(asset), 0.0) * pv.availability if pv else 0.0

    @property
    def must_have_generation(self) -> bool:
        """Whether wind or PV stands on the site in every allowed design."""
        return any(r.low > 0 for r in self.size_rules.values() if r.asset in self.generators)

    @property
    def has_existing(self) -> bool:
        """Whether the baseline has any asset."""
        return any(part and part.existing for part in (*self.generators.values(), self.battery))

    @property
    def generation_sells_plainly(self) -> bool:
        """Whether wind and PV alone would simply export all they can at any positive net price."""
        grid, markets = self.grid, self.markets
        return not (
            markets.intraday
            or markets.contracts
            or markets.day_ahead.depth
            or grid.ramp_mw_per_min
            or grid.export_tariff_per_mw_month
            or grid.export_limit_mw is not None
            or grid.sharing == "split"
        )

    @property
    def held_back_share(self) -> float:
        """The share of the battery that earns a flat income."""
        return self.markets.held_back.share if self.markets.held_back else 0.0

    @property
    def soc_window(self) -> tuple[float, float]:
        """The state of charge that trade may use. What is held back rests half full."""
        assert self.battery is not None
        soc = self.battery.soc
        margin = self.held_back_share * (soc.max - soc.min) / 2
        return soc.min + margin, soc.max - margin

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

        def add(
            size: str, key: str, asset: str, within: tuple[float, float], total: str | None
        ) -> None:
            given: Any = self.given(key)
            existing = getattr(self.given(section_key(asset)), "existing", False)
            owned = (self.grid.existing_mw or 0.0) if asset == "grid" else 0.0
            low, high = whole_limits(given, within)
            rules[size] = SizeRule(key, asset, low, high, existing, total, step_of(given), owned)

        for asset, farm in self.wind_plants.items():
            key = f"{section_key(asset)}.capacity_mw"
            add(f"{asset}_mw", key, asset, limits(farm.capacity_mw), "wind_mw")
        for asset, pv in self.pv_plants.items():
            (dc, ac), key = pv.size_limits, section_key(asset)
            add(f"{asset}_mw", f"{key}.capacity_mw", asset, dc, "pv_mw")
            add(inverter_size(asset), f"{key}.inverter.capacity_mw", asset, ac, "inverter_mw")
            for name, option in pv.options.items():
                low, high = limits(option.capacity_mw)
                own_key = f"{key}.options.{name}.capacity_mw"
                add(f"{asset}_{name}_mw", own_key, asset, (low, min(high, dc[1])), None)
        if battery := self.battery:
            energy, power = battery.size_limits
            add("battery_mw", "battery.power_mw", "battery", power, "battery_mw")
            add("battery_mwh", "battery.energy_mwh", "battery", energy, "battery_mwh")
        if self.grid.is_sized:
            add("export_mw", "grid.export_mw", "grid", self.grid.export_limits, None)
        return rules

    @property
    def land_ha_per_size(self) -> dict[str, float]:
        """The land that one MW or MWh of each size takes."""
        land = {f"{asset}_mw": part.land_ha_per_mw for asset, part in self.generators.items()}
        for asset, pv in self.pv_plants.items():
            land |= {f"{asset}_{name}_mw": o.land_ha_per_mw for name, o in pv.options.items()}
        return land | ({"battery_mwh": self.battery.land_ha_per_mwh} if self.battery else {})

    def series(self) -> Iterator[tuple[str, Quantity, float | SeriesFile]]:
        """Every series of the site: its dotted key, what it measures and where it comes from."""
        for key, market in self.markets.by_key.items():
            is_capacity = key.startswith(("reserves.", "held_back"))
            quantity: Quantity = "reserve_price" if is_capacity else "energy_price"
            yield f"markets.{key}.price", quantity, market.price
        if (sun := self.markets.day_ahead.cannibalisation.sun) is not None:
            yield "markets.day_ahead.cannibalisation.sun", "sun", sun
        for name, reserve in self.markets.reserves.items():
            if reserve.energy_price is not None:
                yield f"markets.reserves.{name}.energy_price", "energy_price", reserve.energy_price
        for name, contract in self.markets.contracts.items():
            if contract.market_profile is not None:
                yield f"markets.contracts.{name}.market_profile", "sun", contract.market_profile
        for field in self.fields:
            yield field.profile_key, "sun" if field.kind == "pv" else "wind", field.profile
        for key in ("export_limit_mw", "import_limit_mw"):
            if (limit := getattr(self.grid, key)) is not None:
                yield f"grid.{key}", "grid_limit", limit
        if self.battery:
            yield "battery.ageing.temperature_c", "temperature", self.battery.ageing.temperature_c

    def given(self, dotted_key: str) -> object:
        """The value of a key in a section that the site has."""
        node: Any = self
        for key in dotted_key.split("."):
            if isinstance(node, dict):
                node = node[int(key) if key.isdecimal() and key not in node else key]
            else:
                node = getattr(node, key)
        return node

    def existing_only(self) -> "Site":
        """The baseline: this site without anything new."""
        update: dict[str, Any] = {
            key: None
            for key in ("wind", "pv", "battery")
            if not getattr(getattr(self, key), "existing", False)
        }
        for key in ("wind_farms", "pv_fields"):
            update[key] = {name: part for name, part in getattr(self, key).items() if part.existing}
        contracts = self.markets.contracts.items()
        traded: dict[str, Any] = {
            "contracts": {name: c for name, c in contracts if c.existing or not c.is_baseload}
        }
        if "battery" in update:
            traded["held_back"] = None
            if self.markets.intraday and self.markets.intraday.traded_by == "battery":
                traded["intraday"] = None
        markets, grid = self.markets.model_copy(update=traded), self.grid
        is_shared = "battery" not in update and bool(self.model_copy(update=update).generators)
        update |= {"markets": markets, "limits": Limits()}
        return self.model_copy(update=update | {"grid": grid.as_it_stands(is_shared)})

    def with_full_capture(self) -> "Site":
        """This site without its `captured_share`, for what does not have perfect foresight."""
        return self.model_copy(update={"markets": self.markets.with_full_capture()})

    @model_validator(mode="after")
    def _sections_fit(self) -> Self:
        require_consistent(self)
        return self
