"""The things built behind the grid connection."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sizer.ageing.catalogue import ModelName, parameter_problem
from sizer.site.calendar import Term, term_of
from sizer.site.debt import Uncertainty
from sizer.site.profiles import PvSeries, WindSeries
from sizer.site.values import (
    Day,
    KeyProblem,
    Loss,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveShare,
    Range,
    Ratio,
    Section,
    Series,
    Share,
    Size,
    SizeRange,
    Year,
    Years,
    limits,
    linked_limits,
)
from sizer.site.year_tables import AmountByYear, AnyYear, PositiveShareByYear, ShareByYear

_FarmMw = Annotated[float, Field(gt=0, le=1e6)]


class Costs(Section):
    """What an asset costs, in year-0 money."""

    capex_fixed: NonNegative = 0
    """Paid once if the asset is built at all."""
    capex_per_mw: NonNegative = 0
    """Investment per MW."""
    opex_fixed_per_year: AmountByYear = 0
    """Paid every year if the asset is built at all."""
    opex_per_mw_year: AmountByYear = 0
    """Running cost per MW."""
    opex_share_of_capex: ShareByYear = 0
    """Yearly running cost as a share of the asset's first capex."""


class Asset(Costs):
    """Something behind the connection, which is new or stands there already."""

    existing: bool = False
    """Already built: fixed size, no capex or opex, part of the baseline."""
    until: Day | None = None
    """For an existing asset: its last day in service."""

    @property
    def term(self) -> Term:
        """The days in which it may run."""
        return term_of(None, self.until)

    @model_validator(mode="after")
    def _only_existing_stops(self) -> Self:
        if self.until and not self.existing:
            raise KeyProblem("until", "applies only with `existing: true`. Remove it.")
        return self


class Generator(Asset):
    """Wind farm or PV field."""

    capacity_mw: Size
    """Rating; DC for PV."""
    degradation_per_year: Loss = 0
    """Output lost each year after the first."""
    weather_drift_per_year: Annotated[float, Field(strict=True, gt=-0.1, lt=0.1)] = 0
    """Yearly change of the resource after the first year."""
    availability: PositiveShareByYear = 1
    """Share of the capacity in service; for PV, of its inverters too."""
    life_years: Years | None = None
    """Life for the salvage value; at least `finance.years`."""
    land_ha_per_mw: NonNegative = 0
    """Land taken, for `limits.land_ha`."""
    variable_cost_per_mwh: AmountByYear = 0
    """Running cost per MWh at its own AC meter. An existing asset pays it too."""
    uncertainty: Uncertainty | None = None
    """Of the yield, for P75, P90 and P99."""

    @model_validator(mode="after")
    def _existing_is_fixed(self) -> Self:
        require_fixed(self.existing, "capacity_mw", limits(self.capacity_mw))
        return self


class Wind(Generator):
    """A wind farm."""

    profile: WindSeries
    """Output per unit of `capacity_mw`."""
    wake_loss: Annotated[dict[_FarmMw, Loss], Field(min_length=1, max_length=10)] | None = None
    """`{MW built: share of the output lost}`; the output is linear between, and on beyond."""

    @property
    def wake_lines(self) -> list[tuple[float, float]]:
        """The unwaked MW that a farm of C MW is worth is the least of slope · C + offset."""
        points = [
            (0.0, 0.0),
            *((mw, mw * (1 - lost)) for mw, lost in sorted((self.wake_loss or {1: 0}).items())),
        ]
        slopes = [(y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(points)]
        return [(slope, y - slope * x) for slope, (x, y) in zip(slopes, points, strict=False)]

    @model_validator(mode="after")
    def _wakes_grow(self) -> Self:
        slopes = [slope for slope, _ in self.wake_lines]
        if slopes[-1] < 0 or any(later > own + 1e-9 for own, later in pairwise(slopes)):
            raise KeyProblem(
                "wake_loss",
                "each further MW must add output, and no more than the one before. Drop a point.",
            )
        return self


class Inverter(Costs):
    """The PV inverter, rated and priced on its AC side."""

    capacity_mw: Size | None = None
    """AC rating; follows from `dc_ac_ratio` if left out."""
    dc_ac_ratio: Ratio | None = None
    """PV DC over inverter AC; 1 if this and `capacity_mw` are left out."""
    efficiency: PositiveShareByYear = 0.97
    """Output over input, in either direction."""
    part_load: bool | None = None
    """Follow the PVWatts efficiency curve; if left out, only for a profile from weather."""
    life_years: Years | None = None
    """Replaced at this age."""

    @property
    def ratio(self) -> float | Range | None:
        """The DC/AC ratio in force."""
        return 1.0 if self.dc_ac_ratio is None and self.capacity_mw is None else self.dc_ac_ratio


class PvOption(Section):
    """One way of building PV. Its costs come on top of those under `pv`."""

    profile: PvSeries
    """DC output per unit."""
    capacity_mw: Size = SizeRange()
    """Its own part of `pv.capacity_mw`."""
    capex_per_mw: NonNegative = 0
    """Further investment per MW."""
    opex_per_mw_year: AmountByYear = 0
    """Further running cost per MW."""
    land_ha_per_mw: NonNegative = 0
    """Further land taken."""


class Pv(Generator):
    """PV field on a DC bus."""

    profile: PvSeries | None = None
    """DC output per unit of `capacity_mw`; left out if there are `options`."""
    options: dict[Name, PvOption] = Field(default_factory=dict, max_length=8)
    """Orientations or kinds of module that compete for `capacity_mw`, behind one inverter."""
    inverter: Inverter = Inverter()
    """Between the DC bus and the grid."""

    @property
    def size_limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Limits of the DC and of the AC rating."""
        return linked_limits(self.capacity_mw, self.inverter.capacity_mw, self.inverter.ratio)

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        if (self.profile is None) == (not self.options):
            problem = (
                "is missing. Add it." if self.profile is None else "goes in each option instead."
            )
            raise KeyProblem("profile", problem)
        parts = {name: limits(option.capacity_mw) for name, option in self.options.items()}
        for name, part in parts.items():
            require_fixed(self.existing, f"options.{name}.capacity_mw", part)
        if parts:
            (low, high), (least, most) = (
                self.size_limits[0],
                map(sum, zip(*parts.values(), strict=True)),
            )
            _require_possible("options", ((max(low, least), min(high, most)),), "`capacity_mw`")
        _require_possible("inverter.dc_ac_ratio", self.size_limits, "the two `capacity_mw`")
        require_fixed(self.existing, "inverter.dc_ac_ratio", self.size_limits[1])
        return self


class SocWindow(Section):
    """State of charge allowed, as shares of the capacity that is left."""

    min: Share = 0
    """Lowest state of charge."""
    max: Share = 1
    """Highest state of charge."""

    @model_validator(mode="after")
    def _open(self) -> Self:
        if self.min >= self.max:
            raise ValueError(f"min ({self.min:g}) must be below max ({self.max:g}).")
        return self


class Ageing(Section):
    """How the cells lose capacity."""

    model: ModelName = "naumann"
    """See docs/ageing.md."""
    fade_per_year: Loss | None = None
    """For `linear`: share of the nameplate energy lost per year."""
    table: dict[Annotated[float, Field(ge=0, le=100)], dict[Year, Share]] | None = None
    """For `warranty`: `{cycles per day: {year: fade}}`."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Constants of the model to override."""
    temperature_c: Series = 25
    """Cell temperature in °C."""
    activation_depth: PositiveShare = 0.02
    """Depth of the cycles that reserve activation is counted as."""
    wear_cost_per_mwh: NonNegative | None = None
    """A flat degradation cost per MWh discharged, in place of the one that is searched for."""
    depth_layers: Annotated[int, Field(strict=True, ge=1, le=10)] = 4
    """Steps of the degradation cost over cycle depth, for models that are convex in it."""

    @model_validator(mode="after")
    def _fits_model(self) -> Self:
        if problem := parameter_problem(
            self.model, self.parameters, self.fade_per_year, self.table
        ):
            raise KeyProblem(*problem)
        return self


class EndOfLife(Section):
    """When the cells reach their end of life, and what happens then."""

    soh: Annotated[float, Field(strict=True, gt=0, lt=1)] | None = None
    """End of life at this state of health (SoH); 0.8 if no other end is given."""
    years: Years | None = None
    """End of life at this age."""
    in_years: Annotated[list[AnyYear], Field(min_length=1, max_length=50)] | None = None
    """Take the `action` at the end of these years, as a vendor's offer states."""
    action: Literal["run_on", "retire", "replace", "augment"] = "run_on"
    """Taken at the end of the year in which the limit is reached."""
    augment_to: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    """For `augment`: the state of health that new cells restore; 1 if left out."""

    @property
    def soh_limit(self) -> float | None:
        """The state of health in force."""
        return 0.8 if not (self.soh or self.years or self.in_years) else self.soh

    @model_validator(mode="after")
    def _target_fits(self) -> Self:
        if self.in_years and self.action == "run_on":
            raise KeyProblem("in_years", "needs an `action`. Give `augment` or `replace`.")
        if self.augment_to is not None and self.action != "augment":
            raise KeyProblem("augment_to", "applies only with `action: augment`.")
        if self.augment_to is not None and self.augment_to <= (self.soh_limit or 0):
            raise KeyProblem("augment_to", f"must be above `soh` ({self.soh_limit:g}).")
        return self


class ColocationSaving(Section):
    """What a battery saves by being co-located with wind or PV."""

    capex_share: Loss = 0
    """Share of the battery's first capex."""
    opex_share: Loss = 0
    """Share of the battery's opex."""


class Battery(Asset):
    """The battery energy storage system (BESS). The per-MW costs are its converter's."""

    power_mw: Size | None = None
    """Bounds charge and discharge at the bus; follows from `duration_h` if left out."""
    energy_mwh: Size | None = None
    """Nameplate energy; follows from `duration_h` if left out."""
    duration_h: Ratio | None = None
    """Nameplate energy over power."""
    coupling: Literal["ac", "dc"] = "ac"
    """`dc` puts the battery behind the PV inverter."""
    age_years: Annotated[float, Field(strict=True, ge=0, le=50)] = 0
    """For an existing battery: how long its cells have served."""
    past_cycles_per_year: Annotated[float, Field(strict=True, ge=0, le=5000)] = 365
    """How hard they were used in that time, in full equivalent cycles."""
    charge_efficiency: PositiveShareByYear = 0.95
    """From the bus to the cells."""
    discharge_efficiency: PositiveShareByYear = 0.95
    """From the cells to the bus."""
    soc: SocWindow = SocWindow()
    """State of charge allowed."""
    capex_per_mwh: NonNegative = 0
    """Investment in cells, per MWh of nameplate energy."""
    opex_per_mwh_year: AmountByYear = 0
    """Running cost per MWh of nameplate energy."""
    land_ha_per_mwh: NonNegative = 0
    """Land taken, for `limits.land_ha`."""
    variable_cost_per_mwh: AmountByYear = 0
    """Cash cost per MWh discharged at the bus, activation included."""
    cost_decline_per_year: Annotated[float, Field(strict=True, gt=-0.5, lt=0.5)] = 0
    """Real yearly fall of `capex_per_mwh`, for cells bought later."""
    converter_life_years: Years | None = None
    """The converter is replaced at this age."""
    colocation_saving: ColocationSaving = ColocationSaving()
    """Savings beside wind or PV."""
    self_discharge_per_month: Loss = 0
    """Share of the energy above `soc.min` that is lost in 730 h."""
    auxiliary_mw_per_mw: Loss = 0
    """Steady load for cooling and controls per MW of `power_mw`, bought on its own meter."""
    availability: PositiveShareByYear = 1
    """Share of the power and of the energy in service."""
    max_cycles_per_day: Positive | None = None
    """Warranty limit on energy leaving the cells per local day, in nameplate energies."""
    max_cycles_per_year: Positive | None = None
    """Warranty limit on energy leaving the cells per year, in nameplate energies."""
    ageing: Ageing = Ageing()
    """How the cells lose capacity."""
    end_of_life: EndOfLife = EndOfLife()
    """When the cells reach their end of life, and what happens then."""

    @property
    def size_limits(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Limits of the energy and of the power."""
        return linked_limits(self.energy_mwh, self.power_mw, self.duration_h)

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        given = [self.power_mw, self.energy_mwh, self.duration_h]
        if given.count(None) > 1:
            missing = "power_mw" if self.power_mw is None else "energy_mwh"
            raise KeyProblem(
                missing, "is missing. Give two of `power_mw`, `energy_mwh` and `duration_h`."
            )
        _require_possible("duration_h", self.size_limits, "`power_mw` and `energy_mwh`")
        for key, size in zip(("energy_mwh", "power_mw"), self.size_limits, strict=True):
            require_fixed(self.existing, key, size)
        if self.age_years and not self.existing:
            raise KeyProblem("age_years", "applies only with `existing: true`.")
        if self.existing and self.end_of_life.action in ("replace", "augment"):
            raise KeyProblem(
                "end_of_life.action",
                "an existing battery has no costs, so it cannot buy cells. "
                "Use `run_on` or `retire`, or drop `existing`.",
            )
        return self


def require_fixed(existing: bool, key: str, size: tuple[float, float]) -> None:
    """Refuse a range as the size of an existing asset."""
    if existing and not math.isclose(*size):
        raise KeyProblem(key, "an existing asset has a fixed size. Give a number, not a range.")


def _require_possible(key: str, sizes: tuple[tuple[float, float], ...], others: str) -> None:
    if any(low > high and not math.isclose(low, high) for low, high in sizes):
        raise KeyProblem(key, f"cannot be met within {others} (infeasible). Widen one of them.")
