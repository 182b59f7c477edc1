"""The columns of a table's time, as the user names them in `time_column`."""

import re
from dataclasses import replace

from sizer.errors import InputError
from sizer.inputs.readers.across import steps_across
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.description import Description, listed
from sizer.inputs.readers.spellings import split_clock
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.time_choice import has_times_of_day, stamp_positions
from sizer.inputs.readers.time_parts import YEAR, is_time, names_time, whole
from sizer.inputs.readers.undated import with_any_time


def with_named_time(table: Table, description: Description) -> Table:
    """With those columns joined, and known by its `time_headings`."""
    names = description.time_columns
    # One name may be of a column that is still to be made, and is then looked for later.
    if not names or (len(names) == 1 and not table.matches(names[0])):
        return table
    positions = [table.position(name, "time_column") for name in names]
    parts, stamped = table.with_columns(positions), stamp_positions(table)
    are_whole = all(i in stamped and has_times_of_day(table, i) for i in positions)
    if len(names) == 1 and are_whole:
        return table
    if (len(names) == 1 and positions[0] in stamped) or (len(names) == 2 and are_whole):
        return replace(table, time_headings=tuple(parts.headings))
    has_steps_across = bool(steps_across(table.headings))
    parts = _with_usual_headings(parts, bool(description.date), has_steps_across)
    timed = with_any_time(parts, description)
    if timed is None or len(timed.headings) > (2 if timed.period_column else 1):
        raise InputError(
            f"{table.path}: no time can be made of {listed(names)}. `time_column` takes a "
            "start and an end; or a date, or year, month and day, and then a time, an hour with "
            "its minute, or a period."
        )
    rest = table.without(positions)
    return replace(
        timed,
        headings=[*timed.headings, *rest.headings],
        columns=[*timed.columns, *rest.columns],
        time_headings=(timed.headings[0],),
    )


def _with_usual_headings(parts: Table, has_date: bool, has_clock: bool) -> Table:
    """Columns under the headings that their cells and their order give them."""
    headings, numbered = list(parts.headings), list[int]()
    for position, cell in enumerate(map(whole, parts.first_cells)):
        if is_time(cell):
            has_date = True
        elif re.fullmatch(r"\d{5,}([.,]\d+)?", cell):
            headings[position], has_date = "date", True
        elif split_clock(cell):
            clocks = mapped(lambda text: text.replace(".", ":"), parts.cells(position))
            parts, has_clock = parts.with_cells(position, clocks), True
        else:
            numbered.append(position)
    usual = _usual_order(parts, numbered, has_date, has_clock)
    for position, heading in zip(numbered, usual, strict=False):
        if not names_time(headings[position]):
            headings[position] = heading
    return replace(parts, headings=headings)


def _usual_order(parts: Table, numbered: list[int], has_date: bool, has_clock: bool) -> list[str]:
    """What columns of whole numbers are, from the year down."""
    usual = []
    if numbered and not has_date:
        if len(parts.headings) > 1 and YEAR.fullmatch(whole(parts.first_cells[numbered[0]])):
            usual.append("year")
        of_date = len(numbered) - len(usual) - (0 if has_clock else 1)
        usual += {0: [], 1: ["day of year"]}.get(max(of_date, 0), ["month", "day"])
    if len(numbered) - len(usual) < 2:
        return [*usual, "period"]
    is_minute = all(re.fullmatch(r"\d?[05]", whole(cell)) for cell in parts.sample(numbered[-1]))
    return [*usual, "hour", "minute" if is_minute else "interval"]
