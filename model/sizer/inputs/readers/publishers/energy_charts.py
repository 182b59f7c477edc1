"""Fraunhofer ISE's Energy-Charts: chart exports, and prices from its API."""

import json
import re
from collections import Counter
from dataclasses import replace

from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.layout import table_of
from sizer.inputs.readers.table import Table

SOURCE = "Energy-Charts"


def describe(table: Table) -> Table | None:
    """The stamps carry offsets, and the second line the units."""
    if not (re.fullmatch(r"(Datum|Date) \((MES?Z|UTC|GMT.*)\)", table.headings[0]) and table.units):
        return None
    # Its exports can add summer time twice for a few hours. A zone has two offsets at most.
    offsets = Counter(stamp[16:] for stamp in table.cells(0))
    usual = [offset for offset, _ in offsets.most_common(2)]
    if len(offsets) == len(usual):
        return replace(table, source=SOURCE)
    stamps, offset = [], usual[0]
    for stamp in table.cells(0):
        offset = stamp[16:] if stamp[16:] in usual else offset
        stamps.append(stamp[:16] + offset)
    wrong = len(stamps) - sum(offsets[offset] for offset in usual)
    note = f"{wrong} stamps have a stray UTC offset, and are read with that of the row before"
    return replace(table.with_cells(0, stamps), source=SOURCE).noting(note)


def parse_json(document: Document) -> Table | None:
    """The answer of `/price`."""
    if not (document.text.lstrip().startswith("{") and '"unix_seconds"' in document.text):
        return None
    answer = json.loads(document.text)
    pairs = zip(answer["unix_seconds"], answer["price"], strict=True)
    cells = [["unix_seconds", "price"], *([str(time), str(price)] for time, price in pairs)]
    table = table_of(document, [Row(line, row) for line, row in enumerate(cells)])
    licence = " ".join(str(answer.get("license_info", "CC BY")).split())
    notes = (f"its licence says: {licence[:300]}",) * ("CC BY" not in licence)
    return replace(table, source=SOURCE, decimal=".", units={"price": answer["unit"]}, notes=notes)
