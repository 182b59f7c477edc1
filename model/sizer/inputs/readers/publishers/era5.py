"""ECMWF's ERA5, as the Climate Data Store gives it for one place, in CSV or NetCDF."""

from dataclasses import replace

from sizer.inputs.readers.table import Place, Table

_UNITS = {"ssrd": "J/m2", "fdir": "J/m2", "t2m": "K", "sp": "Pa"}
_WEATHER = {"ghi": "ssrd", "temp_air": "t2m", "pressure": "sp"}


def describe(table: Table) -> Table | None:
    """Times are UTC. Radiation is summed over the hour before, and all else is of the instant."""
    names = {heading.partition(" [")[0]: heading for heading in table.headings}
    if not ({"valid_time", "time"} & set(names) and {"ssrd", "t2m", "u100", "u10"} & set(names)):
        return None
    units = {names[name]: unit for name, unit in _UNITS.items() if name in table.headings}
    return replace(
        table,
        source="ERA5",
        timezone="UTC" if "valid_time" in names else None,
        stamp="start",
        end_stamped=tuple(names[name] for name in ("ssrd", "fdir") if name in names),
        place=Place.of(dict(zip(names, table.first_cells, strict=False))),
        units={**units, **table.units},
        weather={role: names[name] for role, name in _WEATHER.items() if name in names},
    )
