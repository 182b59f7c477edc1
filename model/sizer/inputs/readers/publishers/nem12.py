"""Australian interval meter data in AEMO's NEM12 format."""

import re
from dataclasses import replace

from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.layout import table_of
from sizer.inputs.readers.table import Table


def parse(document: Document) -> Table | None:
    """A 200 record opens a meter's channel, and each 300 record is a day of it in market time."""
    if not re.match(r"(?i)\"?100\"?,\"?NEM12|200,\w+,.*\n300,\d{8},", document.text[:1000]):
        return None
    rows, channel = [Row(0, ["date", "period", "value", "NMI", "suffix", "unit"])], []
    for line, cells in document.rows:
        if cells[0] == "200":
            channel, count = [cells[1], cells[4], cells[7]], 1440 // max(int(cells[8]), 1)
        elif cells[0] == "300" and channel:
            day = enumerate(cells[2 : 2 + count], start=1)
            rows += [Row(line, [cells[1], str(n), value, *channel]) for n, value in day]
    return replace(
        table_of(document, rows),
        source="NEM12",
        timezone="UTC+10:00",
        default_column="value",
        unit_column="unit",
    )
