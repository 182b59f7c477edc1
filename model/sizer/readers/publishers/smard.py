"""The Bundesnetzagentur's SMARD, in German or English."""

import re
from dataclasses import replace

from sizer.readers.table import Table


def describe(table: Table) -> Table | None:
    """German wall time."""
    is_smard = any(re.search(r"\] .*(uflösung|resolution)", heading) for heading in table.headings)
    if not is_smard:
        return None
    return replace(table, source="SMARD", timezone="Europe/Berlin")
