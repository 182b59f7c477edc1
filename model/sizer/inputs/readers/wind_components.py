"""Wind that a reanalysis gives as its eastward and northward parts, as a speed."""

import re
from dataclasses import replace

import numpy as np

from sizer.inputs.readers.numbers import is_numeric, read_numbers
from sizer.inputs.readers.table import Table

_EASTWARD = re.compile(r"(?i)(?<![a-z])(u|eastward)(?=grd|as\b|wnd|[^a-z]|$)")
_NORTHWARD = {"u": "v", "U": "V", "eastward": "northward", "Eastward": "Northward"}


def with_wind_speeds(table: Table) -> Table:
    """With a column such as `wind_speed_100m` for each pair such as `u100` and `v100`."""
    for position, heading in enumerate(table.headings):
        other = _EASTWARD.sub(lambda match: _NORTHWARD.get(match[1], ""), heading, count=1)
        if other == heading or other not in table.headings or not is_numeric(table, position):
            continue
        height = re.search(r"\d+", heading.partition("[")[0])
        name = f"wind_speed_{height[0]}m" if height else "wind_speed"
        if name in table.headings:
            continue
        parts = (read_numbers(table, own, None) for own in (position, table.headings.index(other)))
        speeds = list(map(repr, np.hypot(*parts).tolist()))
        units = {**table.units, name: table.unit(position) or "m/s"}
        table = replace(table.with_last(name, speeds), units=units)
    return table
