"""Putting the tables by year that a site reads from sheets into the site itself."""

from typing import NamedTuple

from sizer.errors import InputError, excerpt
from sizer.inputs.aligned import naming
from sizer.inputs.conversion import price_factor
from sizer.inputs.readers.by_year import YearColumn, read_year_column
from sizer.inputs.readers.units import heading_unit, mentioned_currency, mentioned_unit
from sizer.site.load import load_site
from sizer.site.schema import Site
from sizer.site.year_tables import YearFile, year_tables


class ReadTables(NamedTuple):
    """A site that names no such file any more."""

    site: Site
    checksums: dict[str, str]
    notes: list[str]


def year_files(site: Site) -> dict[str, YearFile]:
    """By dotted key: the tables that are still to be read."""
    return {key: table for key, table in year_tables(site) if isinstance(table, YearFile)}


def with_year_tables(site: Site) -> Site:
    """The site with each such file's table in its place."""
    return read_year_tables(site).site


def read_year_tables(site: Site) -> ReadTables:
    """The same, with what a result records of the files."""
    checksums, notes = {}, []
    for key, spec in year_files(site).items():
        with naming(site, key):
            column = read_year_column(site.data_folder, spec)
            factor = spec.scale * _to_site_unit(site, key, spec, column)
        checksums[spec.file] = column.sha256
        if column.empty_years:
            notes.append(
                f"{key}: {spec.file} has no value for {', '.join(map(str, column.empty_years))}: "
                "the cell is empty, an error or an unsaved formula. The other years stand in."
            )
        try:
            site = load_site(site, {key: {y: factor * v for y, v in column.values.items()}})
        except InputError as error:
            first = str(error).splitlines()[0]
            raise InputError(f"{first} It is read from {spec.file}; `scale` converts.") from None
    return ReadTables(site, checksums, notes)


def _to_site_unit(site: Site, key: str, spec: YearFile, column: YearColumn) -> float:
    section, _, name = key.rpartition(".")
    if name == "level":
        unit = spec.unit or heading_unit(column.heading) or mentioned_unit(column.titles)
        if unit:
            return price_factor(unit, site.given(section).quantity, site)
    elif spec.unit:
        raise InputError("`unit` applies only to a `level`. Convert with `scale`.")
    is_money = name == "level" or "_per_" in name
    currency = mentioned_currency(column.heading) or mentioned_currency(column.titles)
    if is_money and currency not in (None, site.currency) and spec.scale == 1:
        raise InputError(
            f"{spec.file}: {excerpt(column.heading)} is in {currency}, and the site in "
            f"{site.currency}. Convert it with `scale`."
        )
    return 1.0
