"""Tables whose hours, days or stamps run across the top, turned into a row for each step."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sizer.errors import InputError
from sizer.inputs.readers import spellings
from sizer.inputs.readers.cells import FEWEST_STEPS, looks_numeric
from sizer.inputs.readers.date_columns import with_date_column
from sizer.inputs.readers.dates import LEAP_STAND_IN, date_order_of, possible_date_orders
from sizer.inputs.readers.description import Description
from sizer.inputs.readers.numbers import is_numeric
from sizer.inputs.readers.table import SECTION, UNIT_WORDS, Table
from sizer.inputs.readers.time_parts import PERIOD_LABEL, STEPS_PER_HOUR
from sizer.inputs.readers.title_dates import title_date, with_section_dates
from sizer.inputs.readers.units import heading_unit, mentioned_unit

Labels = dict[int, str]
"""By position: the step that a heading stands for."""
Places = list[tuple[int, int]]
"""Cells, each by its position and its row."""

_QUARTER = re.compile(r"(?i)H(?:our)? ?(\d\d?)[AB]? ?Q([1-4])")
_BESIDE_STEP = re.compile(r"(?i)\s*[\[(].*|\s*[km]wh?$|(?<=\d)[h時시]$")
_DAY_AND_MONTH = re.compile(rf"(?:{spellings.WEEKDAY})?(\d\d?([-/.]))(\d\d?|[^\W\d]{{3}})\.?")


def long_forms(table: Table, description: Description) -> list[Table]:
    """With the column `value`. Rows that are whole series are first given as a column each."""
    groups = _groups_across(table.headings)
    # Turbines and meters are numbered too, but then the rows have their own times of day.
    if groups and not _has_times_of_day(table, min(next(iter(groups.values())))):
        return _from_steps(table, groups, description)
    if not (dates := _dates_across(table, description)):
        return [table]
    places = [(i, row) for i in dates for row, cell in enumerate(table.cells(i)) if cell]
    long = table.without(dates).with_rows([row for _, row in places])
    long = _with_values(long.with_first("date", [dates[i] for i, _ in places]), table, places)
    if any(":" in date for date in dates.values()):
        return [_transposed(table, {"time": dates}), long]
    return [long]


def steps_across(headings: list[str]) -> Labels:
    """The times of day or the numbers of periods among some headings, if they make a day."""
    return next(iter(_groups_across(headings).values()), {})


def is_row_of_stamps(cells: list[str], below: list[str]) -> bool:
    """Whether several dates or stamps stand over numbers."""
    pairs = zip(cells, below, strict=False)
    return (
        sum(
            looks_numeric(b) and not spellings.is_stamp(b) and spellings.is_stamp(c)
            for c, b in pairs
        )
        > 2
    )


def _groups_across(headings: list[str]) -> dict[str, Labels]:
    """By the word before their numbers, as each step may have a value and a flag."""
    if len(headings) < FEWEST_STEPS:
        return {}
    bare = [_BESIDE_STEP.sub("", heading[:100]) for heading in headings]
    spans = (spellings.split_clock(re.sub("(?i)^[km]wh?[ _]", "", name)) for name in bare)
    clocks = {position: span[0] for position, span in enumerate(spans) if span}
    # 12.30 is more often a value.
    if sum(":" in clock for clock in clocks.values()) >= FEWEST_STEPS or _is_even(clocks):
        return {"": clocks}
    groups = defaultdict[str, Labels](dict)
    for position, name in enumerate(bare):
        if quarter := _QUARTER.fullmatch(name):
            groups[""][position] = str(4 * int(quarter[1]) + int(quarter[2]) - 4)
        elif (match := PERIOD_LABEL.fullmatch(name)) and not name.startswith("column "):
            groups[name[: match.start(1)].strip(" _-")][position] = name[match.start(1) :]
    days = {word: labels for word, labels in groups.items() if _make_a_day(labels)}
    # The repeated hour may be spelt otherwise than those round it.
    odd = {i: label for word in groups.keys() - days.keys() for i, label in groups[word].items()}
    return {
        word: dict(sorted((day | {i: odd[i] for i in odd if min(day) < i < max(day)}).items()))
        for word, day in days.items()
    }


def _make_a_day(labels: Labels) -> bool:
    numbers = [int(re.split(r"\D", label)[0]) for label in labels.values()]
    count, is_in_order = len(set(numbers)), sum(np.diff(numbers) == 1) >= FEWEST_STEPS - 1
    is_a_day = any(abs(count - 24 * per_hour) <= per_hour for per_hour in STEPS_PER_HOUR)
    return is_a_day and is_in_order and max(numbers) - count in (-1, 0)


def _is_even(clocks: Labels) -> bool:
    seconds = [spellings.clock_seconds(clock) or 0 for clock in clocks.values()]
    steps = Counter(np.diff(seconds).tolist())
    return any(steps[60 * minutes] >= FEWEST_STEPS - 1 for minutes in (5, 10, 15, 30, 60))


def _has_times_of_day(table: Table, first_step: int) -> bool:
    times = [
        {re.sub(r".*?(\d\d?:\d\d)|.*", r"\1", cell, count=1) for cell in cells[:2]}
        for cells in table.columns[:first_step]
    ]
    is_hour = any(re.fullmatch("(?i)hour|hr|period", name) for name in table.headings[1:first_step])
    return is_hour or any(len(clocks) > 1 for clocks in times)


def _from_steps(table: Table, groups: dict[str, Labels], description: Description) -> list[Table]:
    numeric = {
        w: labels for w, labels in groups.items() if is_numeric(table, min(labels))
    } or groups
    labels = next(iter(numeric.values()))
    step = "time" if spellings.split_clock(labels[min(labels)]) else "period"
    others = table.without({position for group in groups.values() for position in group})
    found, transposed = with_date_column(others), []
    if found is None and (dated := with_section_dates(others)):
        found = dated, 0
    if found is None:
        date, notes = title_date(table, description)
        found = others.with_first("date", [date] * len(table.lines)).noting(*notes), 0
        times = {"date": dict.fromkeys(labels, date), step: labels}
        transposed = [_transposed(table.noting(*notes), times)]
    (dated, position), places = found, _places(table, labels, step == "time")
    long = dated.with_rows([row for _, row in places])
    rest = long.without([position]).with_first(step, [labels[i] for i, _ in places])
    long = rest.with_first(long.headings[position], long.cells(position))
    if len(numeric) == 1:
        return [*transposed, _with_values(long, table, places)]
    for word, group in numeric.items():
        same_step = dict(zip(labels, group, strict=False))
        cells = [table.cells(same_step[i])[row] if i in same_step else "" for i, row in places]
        long = long.with_last(word or "value", cells)
    return [long]


def _places(table: Table, labels: Labels, is_clock: bool) -> Places:
    """Those of each day's steps. Columns for the repeated hour are empty on other days."""
    counts, places = Counter(labels.values()), Places()
    spare = {i for i, label in labels.items() if counts[label] > 1 or not label[-1].isdigit()}
    for row in range(len(table.lines)):
        filled = {i for i in labels if table.cells(i)[row]}
        last = max(labels) + 1 if is_clock else max(filled, default=-1)
        places += [(i, row) for i in labels if i in filled or (i not in spare and i < last)]
    if not places:
        raise table.error(0, "has no values under its times.")
    return places


def _with_values(long: Table, wide: Table, places: Places) -> Table:
    if not places:
        raise wide.error(0, "has no values under its times.")
    heading = wide.headings[places[-1][0]]
    titles = [] if SECTION in wide.headings else wide.header.split("\n")
    stated = wide.units.get(heading), heading_unit(heading), mentioned_unit(heading)
    unit = next(filter(None, (*stated, *map(heading_unit, titles))), None)
    beside = next((name for name in long.headings if re.fullmatch(UNIT_WORDS, name)), None)
    return replace(
        long.with_last("value", [wide.cells(i)[row] for i, row in places]),
        default_column="value",
        units={"value": unit} if unit and not beside else {},
        unit_column=beside,
    )


def _transposed(table: Table, times: dict[str, Labels]) -> Table:
    """With these columns of time, and a column for each row, named by its other cells."""
    labels = next(iter(times.values()))
    others = table.without(labels)
    order = sorted(range(len(others.headings)), key=lambda i: others.headings[i] != SECTION)
    texts = [tuple(others.cells(i)[row] for i in order) for row in range(len(table.lines))]
    names = [" ".join(filter(None, parts)) for parts in texts]
    counts = Counter(names)
    names = [
        name if name and counts[name] == 1 else f"{name} (line {line})".strip()
        for name, line in zip(names, table.lines, strict=True)
    ]
    if not (steps := [position for position in labels if any(table.cells(position))]):
        raise table.error(0, "has no values under its times.")
    columns: list[Sequence[str]] = [[time[i] for i in steps] for time in times.values()]
    return replace(
        table,
        headings=[*times, *names],
        columns=[*columns, *zip(*map(table.cells, steps), strict=True)],
        lines=[table.lines[0]] * len(steps),
        aliases=dict(zip(names, texts, strict=True)),
    )


def _dates_across(table: Table, description: Description) -> Labels:
    """The dates or stamps among the headings, where the rows have none."""
    # A stamp of the hour that comes twice has been numbered.
    names = dict(enumerate(name.partition(" (column")[0] for name in table.headings))
    stamps = {
        i: stamp
        for i, name in names.items()
        if (stamp := spellings.split_stamp(name)) and is_numeric(table, i)
    }
    yearless = {i: _DAY_AND_MONTH.fullmatch(name) for i, name in names.items() if i}
    short = {i: f"{day[1]}{day[3]}{day[2]}" for i, day in yearless.items() if day}
    if not (stamps or len(short) > 1) or with_date_column(table.without([*stamps, *short])):
        return {}
    if any(spellings.clock_seconds(stamp.clock) for stamp in stamps.values()):
        return {position: names[position] for position in stamps}
    if stamps:
        return {position: stamp.date for position, stamp in stamps.items()}
    anchor, days = _anchor_day(table, description), Labels()
    years = [int(spellings.iso_date(anchor)[:4]) + later for later in (0, -1, 1)]
    order = description.date_order or date_order_of(
        table, [f"{day}{LEAP_STAND_IN}" for day in short.values()]
    )
    for position, day in short.items():
        numbers = filter(None, (spellings.day_number(f"{day}{year}", order) for year in years))
        nearest = min(numbers, key=lambda number: abs(number - anchor), default=None)
        days[position] = day if nearest is None else spellings.iso_date(nearest)
    return days


def _anchor_day(table: Table, description: Description) -> int:
    """A day near those across the top, which gives them their year."""
    years = set(re.findall(r"\b(?:19|2[01])\d\d\b", table.header))
    if dates := [description.date] if description.date else spellings.dates_in(table.header)[:1]:
        return spellings.day_number(dates[0], possible_date_orders(dates)[0]) or 0
    if len(years) == 1:
        return spellings.day_number(f"{years.pop()}-07-02", "ymd") or 0
    raise InputError(f"{table.path}: its days have no year. Give the first one as `date`.")
