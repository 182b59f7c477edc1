"""The names and units of a block's columns, from the rows above its data."""

import re
from collections.abc import Collection
from typing import NamedTuple

from sizer.inputs.readers.blocks import Block
from sizer.inputs.readers.cells import Row, filled_down, looks_numeric
from sizer.inputs.readers.spellings import named_zone
from sizer.inputs.readers.time_parts import is_time, names_time
from sizer.inputs.readers.units import heading_unit, parse_unit

# What a data logger says, under a heading, that it did with the samples.
_PROCESSING = re.compile(r"(?i)avg|std|smp|min|max|tot|wvc|tm[xn]|mean|sum|average|RN")
_MOST_GROUP_ROWS = 3


class Headings(NamedTuple):
    """What the rows above a block say of its columns."""

    names: list[str]
    units: dict[int, str]
    aliases: dict[int, tuple[str, ...]]
    """By position, like the units."""
    rows: list[Row]
    """Those that hold all this; none if the columns have no headings."""
    groups: int = 0
    """How many of them stand over the row of names."""


def headings_of(block: Block, lines: Collection[int] = ()) -> Headings:
    """From the given lines, or else from those that look like headings."""
    above, data, position = block.above, block.body[0], block.position
    times = {position} | {place for place, cell in enumerate(data.cells) if is_time(cell)}
    if lines:
        named = [row for row in above if row.line in lines]
        place, groups = above.index(named[-1]) if named else None, named[:-1]
    else:
        place = _row_of_names(above, data.cells, times)
        # A lone text over the first of several parts is the title of that part alone.
        fewest = 2 if any(block.subtitles.values()) else 1
        groups = [] if place is None else _rows_of_groups(above[:place], above[place], times)
        groups = [row for row in groups if len(row.filled) >= fewest]
    if place is None:
        return Headings([""] * len(data.cells), {}, {}, [])
    below = [row for row in above[place + 1 :] if any(row.cells[1:])]
    width = max(len(row.cells) for row in (above[place], *groups))
    names = _padded(above[place], width)
    layers, units = [_spread(row, width, times) for row in groups], dict[int, str]()
    for cells in [*layers, *(_padded(row, width) for row in reversed(below))]:
        units |= {i: unit for i, cell in enumerate(cells) if (unit := _unit(cell))}
    for cells in reversed(layers):
        filled = [name for name in names if name]
        is_needed = len(lines) > 1 or len(set(filled)) < len(filled)
        names = [
            f"{group} {name}".strip() if not name or (is_needed and not names_time(name)) else name
            for group, name in zip(cells, names, strict=True)
        ]
    for row in below:
        names = [_with_remark(name, row.at(i), i in times) for i, name in enumerate(names)]
    stack = [*layers, _padded(above[place], width), *(_padded(row, width) for row in below)]
    aliases = dict(enumerate(zip(*stack, strict=True))) if len(stack) > 1 else {}
    return Headings(names, units, aliases, [*groups, above[place], *below], len(groups))


def _uncommented(row: Row) -> list[str]:
    return [row.cells[0].lstrip("# "), *row.cells[1:]]


def _padded(row: Row, width: int) -> list[str]:
    return (_uncommented(row) + [""] * width)[:width]


def _spread(row: Row, width: int, times: set[int]) -> list[str]:
    """A group is written once, or over each of its columns."""
    cells = _padded(row, width)
    spread = filled_down("" if i in times or names_time(c) else c for i, c in enumerate(cells))
    return [
        cell if i in times else cell or group
        for i, (cell, group) in enumerate(zip(cells, spread, strict=True))
    ]


def _unit(cell: str) -> str | None:
    return heading_unit(f"[{cell}]") or heading_unit(cell) if len(cell) <= 30 else None


def _with_remark(name: str, remark: str, is_time_column: bool) -> str:
    """The words under the heading of stamps may give their zone, or say that they are ends."""
    if not name:
        return remark if is_time_column or names_time(remark) else name
    is_telling = re.search("(?i)end", remark) or named_zone(remark)
    return f"{name} [{remark.strip('[]()')}]" if is_time_column and is_telling else name


def _row_of_names(above: list[Row], data: list[str], times: set[int]) -> int | None:
    """Under it may stand units, and what a logger did with the samples."""
    used = max(index for index, cell in enumerate(data) if cell) + 1
    counts = [sum(map(bool, _uncommented(row))) for row in above]
    named = [i for i, count in enumerate(counts) if count >= min(used, 2)]
    named = named or [i for i, row in enumerate(above) if len(row.cells) >= used]
    plain = [i for i in named if not above[i].is_comment]
    # A comment holds the headings only if it fits the data, and no plain row does.
    fitting = [i for i in named if used - 1 <= len(above[i].cells) <= len(data) + 1]
    if not set(plain) & set(fitting):
        plain = fitting or plain
    if not plain:
        return None
    while plain[-1]:
        # One name may stand over one unit, beside columns that only the lower row names.
        upper = plain[-2] if len(plain) > 1 else plain[-1] - 1
        if upper != plain[-1] - 1 and _is_group(above[plain[-1] - 1], above[plain[-1]], times):
            upper = plain[-1] - 1
        if not _is_below_names(_uncommented(above[plain[-1]]), _uncommented(above[upper]), times):
            break
        plain = [*(i for i in plain if i < upper), upper]
    return plain[-1]


def _is_below_names(cells: list[str], upper: list[str], times: set[int]) -> bool:
    if {"String", "Number"} <= set(cells):
        return True
    places = [i for i, cell in enumerate(cells) if cell and not (i in times or names_time(cell))]
    values, over = [cells[i] for i in places], ["".join(upper[i : i + 1]) for i in places]
    if not values or looks_numeric(values[-1]) or not over[0] or any(map(is_time, over)):
        return False
    bare = sum(len(cell) <= 30 and _is_only_unit(cell) for cell in values)
    if 2 * bare > len(values) or all(map(_PROCESSING.fullmatch, values)):
        return True
    is_unnamed = not any("".join(cells[i : i + 1]) for i in times)
    names_more = sum(map(bool, upper)) > len(values) or len(set(over)) > len(set(values))
    return is_unnamed and names_more and len(set(over)) >= len(set(values))


def _is_only_unit(cell: str) -> bool:
    """A money year may stand with it, but no name."""
    cell = re.sub(r"(?i)[\s,]*\(?(real|nominal|\d{4})\)?", "", cell).strip()
    is_ratio = re.fullmatch(r"[^\s(\[]{1,6}/[^\s(\[]{1,6}", cell)
    return bool(cell.startswith(("[", "(")) or cell == "RN" or is_ratio or parse_unit(cell))


def _rows_of_groups(above: list[Row], names: Row, times: set[int]) -> list[Row]:
    """The rows just over the names that say more of the columns, top first."""
    found = [names]
    for row in reversed(above[-_MOST_GROUP_ROWS:]):
        if not _is_group(row, found[0], times):
            break
        found.insert(0, row)
    return found[:-1]


def _is_group(row: Row, below: Row, times: set[int]) -> bool:
    """A title starts at the left edge, and a line of the header ends in its value."""
    is_attached = row.line == below.line - 1 and len(row.cells) == len(below.cells)
    values = [cell for i, cell in enumerate(_uncommented(row)) if cell and i not in times and i]
    first = _uncommented(row)[0]
    is_setting = first and not names_time(first) and len(values) < len(below.filled) - 1
    return is_attached and bool(values) and not is_setting and not any(map(is_time, values))
