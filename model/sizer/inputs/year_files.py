"""Putting the tables by year that a site reads from sheets into the site itself."""

import re
from typing import NamedTuple

from sizer.errors import InputError, excerpt
from sizer.inputs.aligned import naming
from sizer.inputs.conversion import price_factor
from sizer.inputs.readers.by_year import YearColumn, read_year_column
from sizer.inputs.readers.units import heading_unit, mentioned_currency, mentioned_unit
from sizer.site.load import load_site
from sizer.site.schema import Site
from sizer.site.year_tables import YearFile, year_tables

# Such as kW, GWh, kEUR, MSEK, k€ or '000.
_MULTIPLE = re.compile(
    r"\b[kKG]W[hp]?\b|\b[kKMTm] ?(?:EUR|USD|GBP|SEK|NOK|DKK|CHF|PLN|AUD|CAD|kr)\b|\b[kKMm][€£$]"
    r"|[€£$] ?[km]\b|(?i:thousand|million)|'000"
)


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
        # Beside a second currency, a title may be that of another block.
        titles = column.titles if len(column.currencies) < 2 else ""
        if unit := spec.unit or heading_unit(column.heading) or mentioned_unit(titles):
            return price_factor(unit, site.given(section).quantity, site)
    elif spec.unit:
        raise InputError("`unit` applies only to a `level`. Convert with `scale`.")
    if "scale" not in spec.model_fields_set:
        _require_site_units(site, name, spec, column)
    return 1.0


def _require_site_units(site: Site, name: str, spec: YearFile, column: YearColumn) -> None:
    """Refuse a sheet whose words say, or may say, that its values need converting."""
    is_money, where = name == "level" or "_per_" in name, f"{spec.file}: {excerpt(column.heading)}"
    own = mentioned_currency(column.heading)
    if is_money and own not in (None, site.currency):
        raise InputError(
            f"{where} is in {own}, and the site in {site.currency}. Convert it with `scale`."
        )
    if is_money and not own and (others := sorted(column.currencies - {site.currency})):
        remedy = "its `unit`" if name == "level" else f"a `scale` to {site.currency}, or `scale: 1`"
        raise InputError(f"{where} may be in {others[0]}, which the sheet names. Give {remedy}.")
    has_unit = is_money or name.endswith("mw")
    if has_unit and (multiple := _MULTIPLE.search(column.heading)):
        raise InputError(
            f"{where} counts in {multiple[0]}, and the site in MW, MWh and {site.currency}. "
            "Convert it with `scale`."
        )
