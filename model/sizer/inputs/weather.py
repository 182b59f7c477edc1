"""A profile from a file of weather, worked out at the file's own step before any alignment."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from sizer.errors import InputError, excerpt
from sizer.inputs.conversion import converted
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.numbers import value_headings
from sizer.inputs.readers.series import Column
from sizer.inputs.readers.table import Table
from sizer.site.profiles import Array, PvProfile, Turbine, WeatherFile, WindProfile
from sizer.site.schema import Site
from sizer.site.values import Quantity

_QUANTITIES: dict[str, Quantity] = {
    "ghi": "irradiance",
    "dni": "irradiance",
    "dhi": "irradiance",
    "temp_air": "temperature",
    "wind_speed": "speed",
    "pressure": "pressure",
}
_USUAL_HEADINGS = {
    "ghi": r"global[ _]horizontal[ _]irrad\w+|GlobHor",
    "dni": r"direct[ _]normal[ _]irrad\w+|BNI",
    "dhi": r"diffuse[ _]horizontal[ _]irrad\w+|DIF|DiffHor",
    "temp_air": r"(air|ambient)?[_ ]?temp(erature)?|T_?amb|dry-bulb",
    "wind_speed": r"wind[_ ]?speed(_avg)?|WS|Wspd|WindVel",
}
_MOST_IMPOSSIBLE, _FAR_DEGREES, _LOW_HUB_M = 0.03, 1.0, 30
_IF_ABSENT = {"temp_air": (20.0, "20 °C"), "wind_speed": (1.0, "1 m/s")}


def modelled_profile(
    reader: ColumnReader, spec: object, site: Site, is_log: bool = False
) -> Column | None:
    """Output per unit, if the series asks for it to be worked out."""
    if isinstance(spec, PvProfile) and spec.array:
        return _pv(reader, spec, spec.array, site, is_log)
    if isinstance(spec, WindProfile) and spec.turbine:
        return _wind(reader, spec, spec.turbine, site)
    return None


def _pv(reader: ColumnReader, spec: PvProfile, array: Array, site: Site, is_log: bool) -> Column:
    from sizer.inputs.resource.pv import impossible_share, pv_output

    latitude, longitude = site.location.latitude, site.location.longitude
    if latitude is None or longitude is None:
        raise InputError("`array` needs `location.latitude` and `location.longitude`.")
    roles = ("ghi", "dni", "dhi", "temp_air", "wind_speed")
    lead, weather = _read(
        reader, spec, site, _headings(reader.first_table(spec), spec, roles), "ghi", is_log
    )
    notes = [
        f"the file has no {r}, so {text} is assumed"
        for r, (_, text) in _IF_ABSENT.items()
        if r not in weather
    ]
    weather = weather.assign(
        **{r: value for r, (value, _) in _IF_ABSENT.items() if r not in weather}
    )
    # The sun stands where it did when the light was sampled, or else at the middle of the step.
    offset_s = lead.table.sample_offset_s
    weather.index += pd.Timedelta(seconds=lead.step_s / 2 if offset_s is None else offset_s)
    notes += _misplaced(lead.table, site) + _facing_the_pole(array, latitude)
    sample = weather["ghi"].iloc[:: max(len(weather) // 5000, 1) | 1].fillna(0)
    if (share := impossible_share(sample, latitude, longitude)) > _MOST_IMPOSSIBLE:
        notes.append(
            f"{share:.0%} of the light falls while the sun is too low to give it. Check the signs "
            "of `location.latitude` and `location.longitude`, and `timezone` and `stamp`"
        )
    output = pv_output(weather.fillna(0), latitude, longitude, array)
    return _as_profile(
        lead, np.where(weather.isna().any(axis=1), np.nan, output * spec.scale), notes
    )


def _wind(reader: ColumnReader, spec: WindProfile, turbine: Turbine, site: Site) -> Column:
    from sizer.inputs.resource.wind import power_curve, wind_output

    table = reader.first_table(spec)
    headings = _headings(table, spec, ("wind_speed", "temp_air", "pressure"))
    speeds = [name for name in table.headings if re.match(r"(?i)wind.?speed|WS\d", name)]
    in_m_s = [name for i, name in enumerate(table.headings) if table.unit(i) == "m/s"]
    speeds = speeds or in_m_s or value_headings(table)
    at_height = [name for name in speeds if _height_m(table, name) == turbine.measured_at_m]
    if turbine.measured_at_m and len(at_height) == 1 and "wind_speed" not in spec.columns:
        speeds, headings["wind_speed"] = at_height, at_height[0]
    if spec.column:
        headings["wind_speed"] = spec.column
    elif len(speeds) > 1 and "wind_speed" not in spec.columns:
        raise InputError(f"{table.path}: has the columns {speeds}. Pick the speed with `column`.")
    elif speeds:
        headings.setdefault("wind_speed", speeds[0])
    elevation_m = (
        table.place.elevation_m if site.location.elevation_m is None else site.location.elevation_m
    )
    if turbine.air_density is not None or (elevation_m is None and "pressure" not in headings):
        headings = {role: name for role, name in headings.items() if role == "wind_speed"}
    lead, weather = _read(reader, spec, site, headings, "wind_speed")
    height_m = turbine.measured_at_m or _height_m(lead.table, headings["wind_speed"])
    if not height_m:
        raise InputError(
            f"the height of {excerpt(headings['wind_speed'])} is not known. "
            "Give `turbine.measured_at_m`."
        )
    weather, notes = _with_true_pressure(weather, turbine, elevation_m)
    output = wind_output(weather, height_m, turbine, elevation_m) * spec.scale
    # No scale takes a turbine past the top of its curve.
    output = np.minimum(output, max(power_curve(turbine).max(), 1))
    return _as_profile(lead, output, notes + _misplaced(table, site) + _curve_notes(turbine))


def _height_m(table: Table, heading: str) -> float | None:
    """As the heading or the header gives it. Typical years have the wind at the standard 10 m."""
    if named := re.search(r"(?i)(\d+(?:[.,]\d+)?) ?m(?![a-z/])", heading):
        return float(named[1].replace(",", "."))
    stated = table.heights_m.get(table.headings[table.position(heading)])
    return stated or (10.0 if table.is_typical else None)


def _with_true_pressure(
    weather: pd.DataFrame, turbine: Turbine, elevation_m: float | None
) -> tuple[pd.DataFrame, list[str]]:
    from sizer.inputs.resource.wind import standard_pressure_pa

    if elevation_m is None:
        note = "the air is taken to be that of sea level. Higher up, give `location.elevation_m`"
        return weather, [note] * ("pressure" not in weather and turbine.air_density is None)
    if "pressure" not in weather or weather["pressure"].mean() < 1.04 * standard_pressure_pa(
        elevation_m
    ):
        return weather, []
    note = f"the pressure is not used: for {elevation_m:g} m it looks reduced to sea level"
    return weather.drop(columns="pressure"), [note]


def _curve_notes(turbine: Turbine) -> list[str]:
    from sizer.inputs.resource.wind import USUAL_CUT_OUT, stops_short

    if not (curve := turbine.power_curve):
        return []
    short = (
        f"`power_curve` ends at {max(curve):g} m/s, and is carried on to {USUAL_CUT_OUT:g} m/s. "
        "End it with a point of zero to stop the turbine sooner"
    )
    low = f"`hub_height_m` is only {turbine.hub_height_m:g} m, less than most blades are long"
    return [short] * stops_short(pd.Series(curve)) + [low] * (turbine.hub_height_m < _LOW_HUB_M)


def _misplaced(table: Table, site: Site) -> list[str]:
    notes = []
    for key in ("latitude", "longitude"):
        stated, given = getattr(table.place, key), getattr(site.location, key)
        if None not in (stated, given) and abs((stated - given + 180) % 360 - 180) > _FAR_DEGREES:
            notes.append(
                f"the file is for {key} {stated:g}, but `location.{key}` is {given:g}. "
                "North and east are positive"
            )
    return notes


def _facing_the_pole(array: Array, latitude: float) -> list[str]:
    if array.azimuth_deg is None or not array.tilt_deg or abs(latitude) < 10:
        return []
    poleward = np.cos(np.radians(array.azimuth_deg)) * np.sign(latitude)
    note = (
        f"`azimuth_deg` of {array.azimuth_deg:g} faces away from the equator at latitude "
        f"{latitude:g}. It runs clockwise from north: east is 90 and south 180"
    )
    return [note] * bool(poleward > 0.3)


def _headings(table: Table, spec: WeatherFile, roles: tuple[str, ...]) -> dict[str, str]:
    known = dict(table.weather) | {str(role): name for role, name in spec.columns.items()}
    for role in roles:
        pattern = rf"(?i)({role}|{_USUAL_HEADINGS.get(role, role)})( ?[\[(].*)?"
        found = [name for name in table.headings if re.fullmatch(pattern, name)]
        if len(found) == 1:
            known.setdefault(role, found[0])
    return {role: known[role] for role in roles if role in known}


def _read(
    reader: ColumnReader,
    spec: WeatherFile,
    site: Site,
    headings: dict[str, str],
    leading: str,
    is_log: bool = False,
) -> tuple[Column, pd.DataFrame]:
    """The leading column, and all of them on its steps in SI units. `unit` is that of its kind."""
    if leading not in headings:
        raise InputError(
            f"{reader.first_table(spec).path}: has no column known to be {leading}. "
            f"Name it with `columns: {{{leading}: ...}}`."
        )
    columns = {}
    for role, heading in headings.items():
        unit = spec.unit if _QUANTITIES[role] == _QUANTITIES[leading] else None
        own = spec.model_copy(update={"column": heading, "unit": unit, "scale": 1})
        if role != leading:
            own = own.model_copy(update={"add_columns": [], "running_total": False})
        columns[role] = converted(reader.read(own), own, _QUANTITIES[role], site, is_log)
    lead = columns[leading].trimmed()
    starts = np.arange(lead.start, lead.end, lead.step_s)
    values = {}
    for role, column in columns.items():
        # Stamps may mark the end of some columns and the start of others, one step apart.
        place = ((starts - column.start) // column.step_s).clip(0, len(column.values) - 1)
        values[role] = column.values[place]
    # A gap in any of them is a gap in the output.
    gappy = [columns[role].heading for role in values if np.isnan(values[role]).any()]
    lead = replace(lead, heading=" or ".join(gappy) or lead.heading) if gappy else lead
    return lead, pd.DataFrame(values, pd.to_datetime(starts, unit="s", utc=True))


def _as_profile(lead: Column, output: np.ndarray, notes: list[str]) -> Column:
    return replace(lead, values=output, unit="pu", notes=(*lead.notes, *notes))
