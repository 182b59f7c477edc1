"""Output per unit: from a file that holds it, or worked out from a file of weather."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from sizer.site.values import (
    BY_FORM,
    KeyProblem,
    Loss,
    NonNegative,
    Number,
    Positive,
    Section,
    SeriesFile,
    Share,
    Text,
)

WeatherRole = Literal["ghi", "dni", "dhi", "temp_air", "wind_speed", "pressure"]
LossKind = Literal[
    "soiling", "shading", "snow", "mismatch", "wiring", "connections", "lid", "nameplate_rating",
    "age", "availability",
]  # fmt: skip


class Module(Section):
    """A datasheet, at standard test conditions, for the De Soto single-diode model."""

    v_mp: Positive
    """Voltage at maximum power, V."""
    i_mp: Positive
    """Current at maximum power, A."""
    v_oc: Positive
    """Open-circuit voltage, V."""
    i_sc: Positive
    """Short-circuit current, A."""
    i_sc_change_per_k: Annotated[float, Field(strict=True, ge=0, le=0.002)]
    """Relative change of `i_sc` per kelvin, such as 0.0005."""
    v_oc_change_per_k: Annotated[float, Field(strict=True, ge=-0.01, lt=0)]
    """Relative change of `v_oc` per kelvin, such as -0.0028."""
    cells_in_series: Annotated[int, Field(strict=True, ge=1, le=500)]
    """Half the cells of a half-cut module."""

    @model_validator(mode="after")
    def _below_the_limits(self) -> Self:
        if self.v_mp >= self.v_oc or self.i_mp >= self.i_sc:
            raise ValueError("`v_mp` must be below `v_oc`, and `i_mp` below `i_sc`.")
        return self


class Array(Section):
    """How the modules are mounted, and what they lose."""

    tracking: Literal["fixed", "single_axis"] = "fixed"
    """A single axis lies level, north to south."""
    tilt_deg: Annotated[float, Field(strict=True, ge=0, le=90)] | None = None
    """From the horizontal; needed for `fixed`."""
    azimuth_deg: Annotated[float, Field(strict=True, ge=0, le=360)] | None = None
    """Clockwise from north; towards the equator if left out."""
    max_angle_deg: Annotated[float, Field(strict=True, gt=0, le=90)] = 60
    """Furthest turn of a tracker."""
    backtracking: bool = True
    """A tracker turns back so as not to shade the next row."""
    ground_cover: Annotated[float, Field(strict=True, ge=0.05, le=0.95)] = 0.35
    """Width of a row over the distance between rows."""
    bifaciality: Share = 0
    """Efficiency of the back over that of the front."""
    height_per_width: Annotated[float, Field(strict=True, ge=0.5, le=5)] = 0.7
    """Height of a row's centre over its width, for the light from the ground."""
    albedo: Share = 0.25
    """Of the ground."""
    transposition: Literal["haydavies", "perez", "isotropic"] = "haydavies"
    """Model of the sky's diffuse light."""
    power_change_per_k: Annotated[float, Field(strict=True, ge=-0.01, le=0)] = -0.0037
    """Relative change of power with cell temperature; a `module` sets its own."""
    module: Module | None = None
    """A datasheet, in place of the PVWatts power model."""
    losses: Loss | dict[LossKind, Loss] = Field(default_factory=dict)
    """One share, or the PVWatts losses to change; theirs come to 0.1408."""

    @model_validator(mode="after")
    def _angles_fit(self) -> Self:
        if self.tracking == "fixed" and self.tilt_deg is None:
            raise KeyProblem("tilt_deg", "is missing. Give it, or `tracking: single_axis`.")
        for key in ("tilt_deg", "azimuth_deg"):
            if self.tracking != "fixed" and getattr(self, key) is not None:
                raise KeyProblem(key, "does not apply to a tracker. Remove it.")
        return self


class Turbine(Section):
    """The machines of a wind farm, and what the farm loses."""

    type: Text | None = None
    """A name in windpowerlib's bundled library, such as `V126/3450`."""
    power_curve: dict[NonNegative, NonNegative] | None = None
    """Your own `{m/s: power}`, in any unit of power."""
    rated_power: Positive | None = None
    """The nameplate, in the unit of `power_curve`; its peak if left out."""
    hub_height_m: Annotated[float, Field(strict=True, ge=10, le=300)]
    """Above the ground."""
    measured_at_m: Annotated[float, Field(strict=True, ge=1, le=500)] | None = None
    """Height of the wind speed, unless its heading tells."""
    shear_exponent: Annotated[float, Field(strict=True, ge=0, le=0.6)] = 1 / 7
    """Speed grows with height to this power."""
    air_density: Annotated[float, Field(strict=True, ge=0.7, le=1.5)] | None = None
    """In kg/m³; if left out, from the file's temperature and pressure, or the elevation."""
    smoothing: Annotated[float, Field(strict=True, ge=0, le=0.5)] = 0
    """Standard deviation of the speed across the farm and the step, as a share of it."""
    losses: Loss = 0
    """Wakes and electrical losses, as a share of the output."""

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        if (self.type is None) == (self.power_curve is None):
            raise KeyProblem("type", "give either `type` or `power_curve`.")
        peak = max((self.power_curve or {0: 0}).values())
        if self.rated_power and not 0.8 <= peak / self.rated_power <= 1.15:
            raise KeyProblem(
                "rated_power",
                f"must be near the peak of a `power_curve`, {peak:g}, in the same unit.",
            )
        if self.power_curve is not None:
            speeds, powers = self.power_curve, self.power_curve.values()
            if len(speeds) < 3 or max(speeds) > 50 or not any(powers):
                raise KeyProblem(
                    "power_curve", "needs three points or more, at speeds up to 50 m/s."
                )
        return self


class WeatherFile(SeriesFile):
    """A series that may be worked out from weather."""

    columns: dict[WeatherRole, Text] = Field(default_factory=dict)
    """Headings of the weather, where the file is not a known publisher's."""

    def _require_model_for_columns(self, model: Section | None, key: str) -> None:
        if self.columns and model is None:
            raise KeyProblem("columns", f"names weather, which needs `{key}` to become power.")


class PvProfile(WeatherFile):
    """A series of DC output per unit or, with `array`, of weather."""

    array: Array | None = None
    """Work the output out from irradiance."""
    side: Literal["dc", "ac"] | None = None
    """`ac` if the series has passed an inverter already; see docs/weather.md for the default."""

    @model_validator(mode="after")
    def _one_way_of_reading(self) -> Self:
        self._require_model_for_columns(self.array, "array")
        if self.array and self.side == "ac":
            raise KeyProblem("side", "is `dc` for output that `array` works out. Remove it.")
        for key in ("column", "capacity_mw"):
            if self.array and getattr(self, key) is not None:
                raise KeyProblem(key, "does not apply with `array`. Name the weather in `columns`.")
        return self


class WindProfile(WeatherFile):
    """A series of output per unit or, with `turbine`, of wind speed."""

    turbine: Turbine | None = None
    """Work the output out from wind speed."""

    @model_validator(mode="after")
    def _one_way_of_reading(self) -> Self:
        self._require_model_for_columns(self.turbine, "turbine")
        if self.turbine and self.capacity_mw is not None:
            raise KeyProblem("capacity_mw", "does not apply with `turbine`. Remove it.")
        return self


_Constant = Annotated[Number, Tag("<number>")]
PvSeries = Annotated[_Constant | Annotated[PvProfile, Tag("<mapping>")], BY_FORM]
WindSeries = Annotated[_Constant | Annotated[WindProfile, Tag("<mapping>")], BY_FORM]
