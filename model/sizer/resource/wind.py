"""A wind farm's output per unit from wind speed."""

from importlib.resources import files

import numpy as np
import pandas as pd
from windpowerlib import density, power_curves, wind_speed

from sizer.arrays import Floats
from sizer.errors import InputError, excerpt, suggest
from sizer.site.profiles import Turbine

STANDARD_DENSITY = 1.225
_EARLIEST_CUT_OUT, _USUAL_CUT_OUT = 20.0, 25.0
_LAPSE_K_PER_M, _SCREEN_HEIGHT_M = 0.0065, 2.0


def wind_output(weather: pd.DataFrame, measured_at_m: float, turbine: Turbine) -> Floats:
    """`weather` has wind_speed and maybe temp_air and pressure, both near the ground."""
    speed = wind_speed.hellman(
        weather["wind_speed"],
        measured_at_m,
        turbine.hub_height_m,
        hellman_exponent=turbine.shear_exponent,
    )
    air = turbine.air_density or STANDARD_DENSITY
    if turbine.air_density is None and {"temp_air", "pressure"} <= set(weather):
        hub_k = (
            weather["temp_air"]
            + 273.15
            - _LAPSE_K_PER_M * (turbine.hub_height_m - _SCREEN_HEIGHT_M)
        )
        air = density.ideal_gas(weather["pressure"], 0, turbine.hub_height_m, hub_k)
    # IEC 61400-12-1 for pitch control: the speed at which standard air would carry the same power.
    equivalent = speed * (air / STANDARD_DENSITY) ** (1 / 3)
    curve = power_curve(turbine)
    return np.interp(equivalent, curve.index, curve, left=0, right=0) * (1 - turbine.losses)


def power_curve(turbine: Turbine) -> pd.Series:
    """Output per unit by speed, smoothed if the farm asks for it."""
    given = turbine.power_curve
    curve = pd.Series(given).sort_index() if given else _library_curve(str(turbine.type))
    curve = curve / curve.max()
    if not turbine.smoothing:
        return curve
    speeds = pd.Series(np.arange(0, curve.index[-1] + 0.01, 0.25))
    even = pd.Series(np.interp(speeds, curve.index, curve, left=0))
    spread = turbine.smoothing * curve.index[-1]
    smooth = power_curves.smooth_power_curve(
        speeds, even, spread / 25, 4 * spread, turbulence_intensity=turbine.smoothing
    )
    return smooth.set_index("wind_speed")["value"].clip(upper=1)


def _library_curve(name: str) -> pd.Series:
    """From the table that ships in the package; nothing is downloaded."""
    with files("windpowerlib").joinpath("oedb/power_curves.csv").open() as stream:
        library = pd.read_csv(stream, index_col=0)
    if name not in library.index:
        hint = suggest(name, library.index, most=len(library))
        raise InputError(f"`turbine.type` {excerpt(name)} is not in the library. {hint}")
    curve = library.loc[name].dropna().rename(float)
    if curve.index[-1] < _EARLIEST_CUT_OUT:
        # The table stops where the output levels off, not where the turbine does.
        curve[_USUAL_CUT_OUT] = curve.iloc[-1]
    return curve
