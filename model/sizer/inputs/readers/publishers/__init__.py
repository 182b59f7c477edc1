"""One small module per publisher. Each knows its files by their content, and gives None for others.

A `parse` turns a layout of its own into a table. A `describe` adds to a table that the shared
reader found what the publisher leaves unsaid, such as the zone and the units.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sizer.errors import InputError
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.publishers import (
    aemo,
    energy_charts,
    entsoe,
    entsoe_xml,
    era5,
    green_button,
    nasa_power,
    nem12,
    ninja,
    nord_pool,
    nordic_tsos,
    nsrdb,
    omie,
    open_meteo,
    pvgis,
    regelleistung,
    smard,
    typical_year,
    weather_services,
)
from sizer.inputs.readers.table import Table

_PARSERS = (
    entsoe_xml.parse,
    green_button.parse,
    pvgis.parse,
    typical_year.parse_epw,
    typical_year.parse_tmy2,
    typical_year.parse_tmy3,
    typical_year.parse_surfrad,
    nem12.parse,
    open_meteo.parse_json,
    energy_charts.parse_json,
    ninja.parse,
)
_DESCRIBERS = (
    entsoe.describe,
    nord_pool.describe,
    nordic_tsos.describe,
    smard.describe,
    energy_charts.describe,
    regelleistung.describe,
    open_meteo.describe,
    nasa_power.describe,
    nsrdb.describe,
    aemo.describe,
    omie.describe,
    era5.describe,
    weather_services.describe,
)


def parsed(document: Document) -> Table | None:
    """The table of a file whose layout is a publisher's own."""
    with _as_published(document.path):
        return next(filter(None, (parse(document) for parse in _PARSERS)), None)


def described(table: Table) -> Table:
    """With all that its publisher is known to mean by it."""
    with _as_published(table.path):
        return next(filter(None, (describe(table) for describe in _DESCRIBERS)), table)


@contextmanager
def _as_published(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        ArithmeticError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        SyntaxError,
        RecursionError,
    ) as error:
        raise InputError(
            f"{path}: starts like a publisher's file but does not go on like one "
            f"({type(error).__name__}). Download it again, or save the values as plain CSV."
        ) from None
