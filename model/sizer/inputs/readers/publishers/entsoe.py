"""The ENTSO-E Transparency Platform's CSV and Excel exports, old and new."""

import re
from dataclasses import replace

from sizer.inputs.readers.spellings import named_zone
from sizer.inputs.readers.table import Table

SOURCE = "ENTSO-E"


def describe(table: Table) -> Table | None:
    """Its intervals name their zone; in DE-LU and AT, sequence 1 is the coupled auction."""
    if {"psr_type", "generation_mw", "resolution_minutes"} <= set(table.headings):
        note = "a value holds until the next row, as the platform leaves out repeats (curve A03)"
        return replace(
            table, source=SOURCE, default_column="generation_mw", holds=True, notes=(note,)
        )
    if not any(re.match(r"(date )?MTU\b", heading) for heading in table.headings):
        return None
    sequences = (
        table.cells(table.headings.index("Sequence")) if "Sequence" in table.headings else []
    )
    first = next((name for name in sequences if name.endswith("Sequence 1")), None)
    return replace(
        table,
        source=SOURCE,
        # The old workbook has its zone in the title.
        timezone=table.timezone or named_zone(table.header),
        date_order="dmy",
        default_where={"Sequence": first} if first else {},
    )
