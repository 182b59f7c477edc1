"""Open-Meteo, as CSV or JSON."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.layout import table_of
from sizer.inputs.readers.spellings import fixed_zone
from sizer.inputs.readers.table import Place, Table

_WEATHER = {
    "shortwave_radiation": "ghi",
    "direct_normal_irradiance": "dni",
    "diffuse_radiation": "dhi",
    "temperature_2m": "temp_air",
    "wind_speed_10m": "wind_speed",
    "surface_pressure": "pressure",
}
OF_THE_HOUR_BEFORE = re.compile(r"(?!.*_instant).*(radiation|irradiance|precipitation|gusts)")


def describe(table: Table) -> Table | None:
    """The CSV has the location in two lines above the headings."""
    if len(table.titles) < 2 or "utc_offset_seconds" not in table.titles[0].cells:
        return None
    stated = dict(zip(table.titles[0].cells, table.titles[1].cells, strict=False))
    return _described(table, stated)


def parse_json(document: Document) -> Table | None:
    """The API's default answer."""
    if not (document.text.lstrip().startswith("{") and '"hourly_units"' in document.text[:5000]):
        return None
    answer = json.loads(document.text)
    columns, units = answer["hourly"], answer["hourly_units"]
    headings = [name if name == "time" else f"{name} ({units[name]})" for name in columns]
    cells = [headings, *(list(map(str, row)) for row in zip(*columns.values(), strict=True))]
    table = table_of(document, [Row(line, row) for line, row in enumerate(cells)])
    return _described(replace(table, decimal="."), answer)


def _described(table: Table, stated: Mapping[str, Any]) -> Table:
    """It names a zone but keeps one offset all year. Radiation is the mean of the hour before."""
    names = {heading.split(" (")[0]: heading for heading in table.headings}
    is_sampled = "shortwave_radiation_instant" in names and "shortwave_radiation" not in names
    if is_sampled:
        names = {name.removesuffix("_instant"): heading for name, heading in names.items()}
    return replace(
        table,
        sample_offset_s=0 if is_sampled else None,
        source="Open-Meteo",
        timezone=fixed_zone(int(stated["utc_offset_seconds"])),
        place=Place.of(stated),
        is_padded=True,
        end_stamped=tuple(filter(OF_THE_HOUR_BEFORE.match, table.headings)),
        weather={role: names[name] for name, role in _WEATHER.items() if name in names},
    )
