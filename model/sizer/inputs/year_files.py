"""Putting the tables by year that a site reads from sheets into the site itself."""

from sizer.errors import InputError
from sizer.inputs.aligned import naming
from sizer.inputs.conversion import price_factor
from sizer.inputs.readers.by_year import read_year_column
from sizer.inputs.readers.units import heading_unit
from sizer.site.load import load_site
from sizer.site.schema import Site
from sizer.site.year_tables import YearFile, year_tables


def year_files(site: Site) -> dict[str, YearFile]:
    """By dotted key: the tables that are still to be read."""
    return {key: table for key, table in year_tables(site) if isinstance(table, YearFile)}


def with_year_tables(site: Site) -> tuple[Site, dict[str, str]]:
    """The site with each such file's table in its place, and the files' checksums."""
    checksums = {}
    for key, spec in year_files(site).items():
        with naming(site, key):
            column = read_year_column(site.data_folder, spec)
            factor = spec.scale * _to_site_unit(site, key, spec, column.heading)
        checksums[spec.file] = column.sha256
        try:
            site = load_site(site, {key: {y: factor * v for y, v in column.values.items()}})
        except InputError as error:
            first = str(error).splitlines()[0]
            raise InputError(f"{first} It is read from {spec.file}; `scale` converts.") from None
    return site, checksums


def _to_site_unit(site: Site, key: str, spec: YearFile, heading: str) -> float:
    section, _, name = key.rpartition(".")
    if name != "level":
        if spec.unit:
            raise InputError("`unit` applies only to a `level`. Convert with `scale`.")
        return 1.0
    unit = spec.unit or heading_unit(heading)
    return price_factor(unit, site.given(section).quantity, site) if unit else 1.0
