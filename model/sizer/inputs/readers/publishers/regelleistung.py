"""regelleistung.net's result overviews, with a row for each day and block."""

import re
from dataclasses import replace

from sizer.inputs.readers.spellings import split_stamp
from sizer.inputs.readers.table import Table

_BLOCK = re.compile(r"([A-Z]+)_(\d\d)_(\d\d)")


def describe(table: Table) -> Table | None:
    """A price in EUR/MW is for its whole block. A second tender only tops up the first."""
    product = next((name for name in ("PRODUCTNAME", "PRODUCT") if name in table.headings), None)
    if table.headings[0] != "DATE_FROM" or product is None:
        return None
    position = table.headings.index(product)
    for row, name in enumerate(table.cells(position)):
        if not _BLOCK.fullmatch(name):
            raise table.error(
                row, f"the product {name[:30]!r} is not a block such as NEGPOS_00_04."
            )

    days = [(split_stamp(cell) or [cell])[0] for cell in table.cells(0)]
    directions, firsts, lasts = zip(
        *(name.split("_") for name in table.cells(position)), strict=True
    )
    starts, ends = (list(map("{} {}:00".format, days, hours)) for hours in (firsts, lasts))
    return replace(
        table.with_first("DIRECTION", directions)
        .with_first("end", ends)
        .with_first("start", starts),
        source="regelleistung.net",
        timezone="Europe/Berlin",
        units={name: "EUR/MW/block" for name in table.headings if name.endswith("[EUR/MW]")},
        default_where={"TENDER_NUMBER": "1"} if "TENDER_NUMBER" in table.headings else {},
    )
