"""EPW, TMY2, TMY3 and SURFRAD files, through pvlib's readers. All stamp the interval's end."""

import io
import re
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from sizer.inputs.readers.cells import frame_rows
from sizer.inputs.readers.dates import TYPICAL_YEAR
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.table import Place, Table

_UNITS = {"ghi": "W/m2", "dni": "W/m2", "dhi": "W/m2", "temp_air": "degC", "wind_speed": "m/s"}
_EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}


def parse_epw(document: Document) -> Table | None:
    """pvlib moves the stamps to the start of the hour."""
    if not document.text.startswith("LOCATION,"):
        return None
    from pvlib import iotools

    frame, about = iotools.read_epw(io.StringIO(document.text))
    frame = frame.rename(columns={"atmospheric_pressure": "pressure"})[[*_UNITS, "pressure"]]
    frame = frame.mask(frame >= pd.Series(_EPW_MISSING | {"pressure": 999_999}))
    offset = re.search(r"Irradiance Time Offset \(h\): ?(-?[\d.]+)", document.text[:3000])
    if offset:
        frame.index = frame.index.tz_localize(None).tz_localize("UTC")
    return replace(
        _typical(document, "EPW", frame, "Pa", Place.of(about)),
        sample_offset_s=3600 * (1 + float(offset[1])) if offset else None,
        notes=("PVGIS writes its EPW files in UTC, whatever zone their header states",)
        * bool(offset),
    )


def parse_tmy3(document: Document) -> Table | None:
    """pvlib leaves the stamps at the end of the hour."""
    if "\nDate (MM/DD/YYYY),Time (HH:MM)" not in document.text[:500]:
        return None
    if "Clean Power" in document.text[:500] or document.text.count("\n") < 8760:
        # A real year or a part of one, in the same layout.
        return None
    from pvlib import iotools

    frame, about = iotools.read_tmy3(io.StringIO(document.text), coerce_year=TYPICAL_YEAR)
    frame.index -= pd.Timedelta(hours=1)
    frame = frame[[*_UNITS, "pressure"]]
    return _typical(document, "TMY3", frame.mask(frame <= -9900), "hPa", Place.of(about))


def parse_tmy2(document: Document) -> Table | None:
    """pvlib moves the stamps to the start of the hour. Temperature and wind come in tenths."""
    if not re.match(r" ?\d{5} .{20,40} [NS] [ \d]\d [ \d]\d [EW] .*\n \d{8}", document.text[:200]):
        return None
    from pvlib import iotools

    frame, about = _from_file(document, iotools.read_tmy2)
    names = {"GHI": "ghi", "DNI": "dni", "DHI": "dhi", "DryBulb": "temp_air", "Wspd": "wind_speed"}
    frame = frame.rename(columns=names | {"Pressure": "pressure"})[[*_UNITS, "pressure"]]
    frame[["temp_air", "wind_speed"]] /= 10
    return _typical(document, "TMY2", frame, "hPa", Place.of(about))


def parse_surfrad(document: Document) -> Table | None:
    """A day of minutes in UTC. Its longitude is counted westwards."""
    if not re.match(r".{1,60}\n +[\d.]+ +-?[\d.]+ +\d+ m version \d", document.text[:200]):
        return None
    from pvlib import iotools

    frame, about = _from_file(document, iotools.read_surfrad)
    frame = frame[[*_UNITS, "pressure"]]
    place = Place(about["latitude"], -abs(about["longitude"]), about["elevation"])
    table = weather_table(document, "SURFRAD", frame, _UNITS | {"pressure": "hPa"})
    weather, heights_m = {name: name for name in frame}, {"wind_speed": 10.0}
    return replace(table, stamp="end", place=place, weather=weather, heights_m=heights_m)


def _from_file(document: Document, read: Callable[[str], Any]) -> Any:
    """For readers that take only a path, which a compressed file does not have."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "weather").write_text(
            document.text, encoding="ascii", errors="replace"
        )
        return read(str(path))


def _typical(
    document: Document, source: str, frame: pd.DataFrame, pressure_unit: str, place: Place
) -> Table:
    table = weather_table(
        document, source, in_one_year(frame), _UNITS | {"pressure": pressure_unit}
    )
    return replace(table, is_typical=True, place=place, weather={name: name for name in frame})


def in_one_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Months from different years, dated as one year without a leap day."""
    frame = frame[(frame.index.month != 2) | (frame.index.day != 29)]
    return frame.set_axis(frame.index.map(lambda stamp: stamp.replace(year=TYPICAL_YEAR)))


def weather_table(
    document: Document, source: str, frame: pd.DataFrame, units: Mapping[str, str]
) -> Table:
    """A table from one of pvlib's frames. Its lines count the rows of data."""
    heading, *rows = frame_rows(frame.rename_axis("time").reset_index())
    return Table.of(
        document, heading.cells, rows, source=source, separator=",", units=units, decimal="."
    )
