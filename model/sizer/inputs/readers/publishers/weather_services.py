"""Weather files whose layout is plain, and which leave only a habit or two unsaid.

SolarAnywhere, Solargis, CAMS, Vortex, PVsyst, DWD, KNMI and Campbell Scientific's loggers.
"""

import re
from dataclasses import replace

from sizer.inputs.readers.spellings import fixed_zone
from sizer.inputs.readers.table import Place, Table

_DWD_UNITS = {"F": "m/s", "FF_10": "m/s", "TT_TU": "degC", "TT_10": "degC", "GS_10": "J/cm2"}


def describe(table: Table) -> Table | None:
    """Most of them are known by their name in the header."""
    header, headings = table.header, table.headings
    first = max((row.cells for row in table.titles), key=len, default=[])
    names = " ".join(headings)
    if len(first) > 6 and re.search(r"(?i)Observation ?Time|Date \(MM/DD/YYYY\)", names):
        # The first line is that of a TMY3 file: station, name, state, zone and place.
        return replace(
            table,
            source="SolarAnywhere" if "Clean Power" in header else "TMY3 layout",
            timezone=fixed_zone(round(3600 * float(first[3].replace(",", ".")))),
            stated=table.stated | {"timezone"},
            stamp=table.stamp or "end",
            date_order="mdy",
            place=Place.of(
                dict(zip(("latitude", "longitude", "elevation"), first[4:], strict=False))
            ),
            missing=("-999", "-9900"),
        )
    if "CAMS" in header and headings[0] == "Observation period":
        zone = table.timezone if "true solar" not in header.lower() else None
        light = [name for name in headings if re.search("TOA|[GBD][HN]I", name)]
        return replace(table, source="CAMS", timezone=zone, units=dict.fromkeys(light, "Wh/m2"))
    if header.upper().startswith("PVSYST"):
        is_generic = bool(re.match(r"0?1.0?1.(19)?90 ", table.first_cells[0]))
        output = "E_Grid" if "E_Grid" in headings else None
        return replace(
            table, source="PVsyst", is_typical=is_generic, default_column=output, date_order="dmy"
        )
    if re.search("(?i)stations.id", names) and re.search("(?i)mess.datum", names):
        return replace(table, source="DWD", timezone="Etc/UTC", missing=("-999",), units=_DWD_UNITS)
    if "KNMI" in header.upper() and "YYYYMMDD" in names.upper():
        return replace(table, source="KNMI", timezone="UTC", stated=table.stated | {"timezone"})
    if header.startswith("TOA5"):
        return replace(table, source="Campbell Scientific logger", stamp="end")
    named = re.search("(?i)solargis|vortex", header)
    return replace(table, source=named[0].title()) if named else None
