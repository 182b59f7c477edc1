"""The sections of the site file, and what follows from them."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from sizer.arrays import Amount
from sizer.site.assets import Asset, Battery, Generator, Pv, Wind
from sizer.site.calendar import DAY, Term, term_of, years_later
from sizer.site.contracts import Contract
from sizer.site.efficiencies import Efficiencies
from sizer.site.grid import Grid
from sizer.site.incentives import RevenueShare
from sizer.site.limits import Limits
from sizer.site.loads import FlexibleLoad, Genset, Load, Machine
from sizer.site.markets import Markets
from sizer.site.money import Finance
from sizer.site.public_holidays import Holidays
from sizer.site.simulation import Frequency, Simulation
from sizer.site.sizes import Generation, SizeRule, inverter_size, section_key
from sizer.site.study_settings import Backtest, NearOptimal, Risk, Scenario, Sweep
from sizer.site.tariffs import Window
from sizer.site.values import (
    Currency,
    KeyProblem,
    Name,
    Positive,
    Section,
    SeriesKey,
    Text,
    TimeZone,
    limits,
    step_of,
    whole_limits,
)
from sizer.site.year_tables import ByYear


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
    holidays: Holidays | None = None
    """Days that a tariff takes for Sundays: a code such as `SE` or `DE-BW`, or a list of dates."""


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


class Sections(Section):
    """A site whose sections are each valid, before the rules that span them are checked."""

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
    """The span to model; that of the day-ahead price, or else of the load, if left out."""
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
    """A battery energy storage system (BESS)."""
    load: Load | None = None
    """The site's own demand."""
    flexible_loads: dict[Name, FlexibleLoad] = Field(default_factory=dict, max_length=8)
    """Electrolysers, boilers and the like, by a name of your own."""
    genset: Genset | None = None
    """A fuelled generator."""
    markets: Markets = Markets()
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
    def machines(self) -> dict[str, Machine]:
        """The genset and the flexible loads, by asset."""
        loads = {f"load_{name}": load for name, load in self.flexible_loads.items()}
        return {**({"genset": self.genset} if self.genset else {}), **loads}

    @property
    def assets(self) -> dict[str, Asset]:
        """All that stands behind the connection, by asset."""
        return {**self.generators, **self.machines} | (
            {"battery": self.battery} if self.battery else {}
        )

    @property
    def has_loads(self) -> bool:
        """Whether anything on the site uses power."""
        return bool(self.load or self.flexible_loads)

    @property
    def fields(self) -> list[Generation]:
        """Each wind farm, PV field or PV option that has a profile of its own."""
        found = [Generation(asset, None, farm.profile) for asset, farm in self.wind_plants.items()]
        for asset, pv in self.pv_plants.items():
            found += [] if pv.profile is None else [Generation(asset, None, pv.profile)]
            found += [Generation(asset, name, part.profile) for name, part in pv.options.items()]
        return found

    def in_year(self, given: ByYear, year: int | None) -> Amount:
        """A key's mean over an operating year; with None, a column of all the years' means."""
        calendar = self.finance.calendar
        return calendar.values(given)[:, None] if year is None else calendar.value(given, year)

    def efficiencies(self, year: int | None) -> Efficiencies:
        """Those of an operating year, or of all, as `in_year` gives them."""
        battery, fields = self.battery, self.pv_plants.items()
        return Efficiencies(
            charge=self.in_year(battery.charge_efficiency if battery else 1.0, year),
            discharge=self.in_year(battery.discharge_efficiency if battery else 1.0, year),
            inverters={asset: self.in_year(pv.inverter.efficiency, year) for asset, pv in fields},
            is_dc_coupled=self.is_dc_coupled,
        )

    def term_of(self, contract: Contract) -> Term:
        """The days in which a contract runs, however it states them."""
        first, last = term_of(contract.from_, contract.until)
        first = first if contract.from_ else self.finance.calendar.year(contract.first_year).first
        return Term(first, years_later(first, contract.years) - DAY if contract.years else last)

    def running_share(self, contract: Contract, year: int) -> float:
        """The share of an operating year in which a contract runs."""
        return self.finance.calendar.share(self.term_of(contract), year)

    def paid_farms_days(self, contract: Contract, year: int) -> set[Term]:
        """The parts of an operating year in which the farms run whose output a contract pays on."""
        assets = self.covered_by(contract) if contract.pays_on_output else ()
        parts = (self.generators[a].term.within(self.finance.calendar.year(year)) for a in assets)
        return {part for part in parts if part.days}

    def paying(self, fee: RevenueShare) -> list[str]:
        """The assets of whose revenue a fee is a share."""
        if fee.assets is None:
            return self.new_assets
        return [asset for asset in self.assets if section_key(asset) in fee.assets]

    def covered_by(self, contract: Contract) -> tuple[str, ...]:
        """The generators on whose output a contract settles."""
        return tuple(asset for asset in self.generators if contract.covers(section_key(asset)))

    def pays_on_export(self, contract: Contract) -> bool:
        """Whether a contract settles on the export. With wind and PV alone, that is the output."""
        is_mixed = self.battery or self.has_loads
        return bool(contract.is_on_feed_in and is_mixed and self.covered_by(contract))

    def inverter_in_service_mw(
        self, sizes: Mapping[str, float], year: int | None, asset: str = "pv"
    ) -> Amount:
        """A PV field's inverter rating, less the field's outages, as `in_year` gives them."""
        pv, rating_mw = self.pv_plants.get(asset), sizes.get(inverter_size(asset), 0.0)
        return rating_mw * self.in_year(pv.availability, year) if pv else 0.0

    @property
    def must_have_generation(self) -> bool:
        """Whether wind or PV stands on the site in every allowed design."""
        return any(r.low > 0 for r in self.size_rules.values() if r.asset in self.generators)

    @property
    def new_assets(self) -> list[str]:
        """The assets that are not there yet, apart from the connection."""
        new = (rule.asset for rule in self.size_rules.values() if not rule.existing)
        return [asset for asset in dict.fromkeys(new) if asset != "grid"]

    @property
    def has_existing(self) -> bool:
        """Whether the baseline has any asset."""
        return any(part.existing for part in self.assets.values())

    @property
    def split_ends(self) -> bool:
        """Whether a split connection falls to the battery, as all generation stops on some date."""
        is_split = self.grid.battery_export_mw is not None
        return is_split and all(farm.until for farm in self.generators.values())

    @property
    def untraded_share(self) -> float:
        """The share of the battery's power and window that is closed to the owner's trade."""
        return self.markets.held_back.share if self.markets.held_back else 0.0

    @property
    def tolls(self) -> list[Contract]:
        """The contracts of `type: toll`."""
        return [contract for contract in self.markets.contracts.values() if contract.type == "toll"]

    def tolled_share(self, year: int) -> float:
        """The share of the battery that an offtaker runs, as a mean over an operating year."""
        return min(sum(toll.share * self.running_share(toll, year) for toll in self.tolls), 1.0)

    def tolled_share_on(self, day: date) -> float:
        """The same on one day."""
        return min(sum(toll.share for toll in self.tolls if self.term_of(toll).has(day)), 1.0)

    def tolled_cycles_per_day(self, year: int) -> float:
        """The offtakers' cycles in that year, as cycles of the whole battery's window."""
        return sum(t.share * t.cycles_per_day * self.running_share(t, year) for t in self.tolls)

    @property
    def soc_window(self) -> tuple[float, float]:
        """The state of charge that trade may use. The untraded share rests half full."""
        assert self.battery is not None
        soc = self.battery.soc
        margin = self.untraded_share * (soc.max - soc.min) / 2
        return soc.min + margin, soc.max - margin

    @property
    def is_dc_coupled(self) -> bool:
        """Whether a battery sits behind the PV inverter."""
        return self.battery is not None and self.battery.coupling == "dc"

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
        for asset, machine in self.machines.items():
            total = "genset_mw" if asset == "genset" else asset.removeprefix("load_")
            key = f"{section_key(asset)}.capacity_mw"
            add(f"{asset}_mw", key, asset, limits(machine.capacity_mw), total)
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

    def series(self) -> Iterator[SeriesKey]:
        """Every series of the site: its dotted key, what it measures and where it comes from."""
        for key, quantity, source in self.markets.series():
            yield f"markets.{key}", quantity, source
        for key, quantity, source in self.load.series() if self.load else ():
            yield f"load.{key}", quantity, source
        for field in self.fields:
            yield field.profile_key, "sun" if field.kind == "pv" else "wind", field.profile
        for key, quantity, source in self.grid.series():
            yield f"grid.{key}", quantity, source
        if self.battery:
            yield "battery.ageing.temperature_c", "temperature", self.battery.ageing.temperature_c

    @property
    def windows(self) -> dict[str, Window]:
        """Every part of the time that a tariff, a limit or a duty singles out, by its key."""
        found: dict[str, Window] = {f"grid.{k}": own for k, own in self.grid.peak_charges.items()}
        for key, table in (self.grid.tables | self.grid.limit_tables).items():
            found |= {f"grid.{key}.{place}": row for place, row in enumerate(table)}
        contracts = self.markets.contracts.items()
        return found | {f"markets.contracts.{n}.peak": c.peak for n, c in contracts if c.peak}

    def given(self, dotted_key: str) -> Any:
        """The value of a key in a section that the site has."""
        node: Any = self
        for key in dotted_key.split("."):
            if isinstance(node, tuple | list) and key.isdecimal():
                node = node[int(key)]
            elif isinstance(node, dict):
                node = node[int(key) if key.isdecimal() and key not in node else key]
            else:
                node = getattr(node, "from_" if key == "from" else key)
        return node

    def existing_only(self) -> Self:
        """The baseline: this site without anything new."""
        update: dict[str, Any] = {
            key: None
            for key in ("wind", "pv", "battery", "genset")
            if not getattr(getattr(self, key), "existing", False)
        }
        for key in ("wind_farms", "pv_fields", "flexible_loads"):
            update[key] = {name: part for name, part in getattr(self, key).items() if part.existing}
        has_battery = "battery" not in update
        is_shared = has_battery and bool(self.changed(update).generators)
        update |= {"markets": self.markets.of_baseline(has_battery), "limits": Limits()}
        standing = {section_key(asset) for asset, part in self.assets.items() if part.existing}
        fees = self.finance.revenue_shares.items()
        paid_today = {name: fee for name, fee in fees if standing.intersection(fee.assets or ())}
        update["finance"] = self.finance.changed(
            {"incentives": {}, "other_costs": {}, "revenue_shares": paid_today, "objective": "npv"}
        )
        return self.changed(update | {"grid": self.grid.of_baseline(is_shared)})

    def with_full_capture(self) -> Self:
        """This site without its `captured_share`, for what does not have perfect foresight."""
        return self.changed({"markets": self.markets.with_full_capture()})
