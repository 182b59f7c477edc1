"""One series: values on an even grid, with NaN in its gaps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.arrays import Floats, Ints
from sizer.errors import InputError, excerpt
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.parts import Doubt
from sizer.inputs.readers.table import Table
from sizer.inputs.readers.wall_clock import DAY_S
from sizer.site.values import MAX_FILL_H

MAX_GRID_STEPS = 60_000_000
# Parts that have values at once in fewer of the steps take turns, like a day and a night tariff.
_MOST_OVERLAP = 0.05


@dataclass(frozen=True)
class Column:
    """Values from `start` on, each standing for `step_s`. Instants are seconds since 1970, UTC."""

    start: int
    step_s: int
    values: Floats
    row_hours: Floats
    """The length of the row that each value came from."""
    origins: Ints
    """For each value the table and the row that it came from, or that comes next."""
    heading: str
    unit: str | None
    timezone: str
    stamp: str
    """What the stamps were taken to mark: `start`, `middle`, `end` or `both ends`."""
    tables: tuple[Table, ...]
    notes: tuple[str, ...]
    unit_place: str | None = None
    """Where the unit is mentioned, if the file does not state it for this column."""
    total_doubt: Doubt | None = None
    """If it looks like a running total."""
    gaps_doubt: Doubt | None = None
    """If the file has the values of its gaps elsewhere."""

    @property
    def end(self) -> int:
        """The end of the last interval."""
        return self.start + self.step_s * len(self.values)

    @property
    def table(self) -> Table:
        """The first file, which speaks for all."""
        return self.tables[0]

    @property
    def source(self) -> str:
        """The files, for a message."""
        others = len({table.path for table in self.tables}) - 1
        return f"{self.table.path}{f' and {others} more' if others else ''}"

    @property
    def span(self) -> str:
        """The period, for a message."""
        return f"{describe(self.start)} to {describe(self.end)}"

    @property
    def row_minutes(self) -> list[float]:
        """The lengths that its rows have, shortest first."""
        return (60 * np.unique(self.row_hours[np.isfinite(self.row_hours)])).round(6).tolist()

    def when(self, index: int) -> str:
        """The start of a value, for a message."""
        return describe(self.start + index * self.step_s)

    def gaps(self) -> list[tuple[int, int]]:
        """Runs of missing values, as first index and count."""
        edges = np.flatnonzero(np.diff(np.isnan(self.values), prepend=False, append=False))
        return [(int(first), int(last - first)) for first, last in edges.reshape(-1, 2)]

    def refusal(self, doubt: Doubt) -> InputError:
        """The error that asks the user to settle a doubt."""
        return InputError(f"{self.source}: {doubt.problem}.", choices=doubt.choices)

    def error(self, index: int, problem: str) -> InputError:
        """An error that names the file and line of a value."""
        table, row = self.origins[index]
        return self.tables[table].error(row, problem)

    def between(self, start: int, end: int, step_s: int = 0) -> "Column":
        """Just that period, perhaps in finer steps. It is a gap where the files do not reach."""
        step_s = int(np.gcd.reduce([step_s, self.step_s, start - self.start, end - self.start]))
        require_few_steps((end - start) // step_s, self.source)
        source = (np.arange(start, end, step_s) - self.start) // self.step_s
        inside, nearest = (
            (source >= 0) & (source < len(self.values)),
            source.clip(0, len(self.values) - 1),
        )
        return replace(
            self,
            start=start,
            step_s=step_s,
            values=np.where(inside, self.values[nearest], np.nan),
            row_hours=self.row_hours[nearest],
            origins=self.origins[nearest],
        )

    def trimmed(self) -> "Column":
        """Without the empty rows at either end."""
        first, last = np.flatnonzero(np.isfinite(self.values))[[0, -1]].tolist()
        return self.between(self.start + first * self.step_s, self.start + (last + 1) * self.step_s)

    def with_leap_days(self) -> "Column":
        """Curves of 365 days a year lack 29 February, which gets the values of the 28th."""
        values, years = self.values.copy(), []
        for first, count in self.gaps():
            noon = describe(self.start + first * self.step_s + DAY_S // 2)
            if count * self.step_s == DAY_S and noon[5:10] == "02-29" and first >= count:
                values[first : first + count] = values[first - count : first]
                years.append(noon[:4])
        note = f"29 February is missing in {', '.join(years)}, and has the values of the day before"
        return replace(self, values=values, notes=(*self.notes, note)) if years else self

    def filled(self, most_h: float) -> "Column":
        """With gaps of up to `most_h` bridged by straight lines and noted; longer ones raise."""
        gaps = self.gaps()
        if gaps and self.gaps_doubt:
            raise self.refusal(self.gaps_doubt)
        longest_h = max((count for _, count in gaps), default=0) * self.step_s / 3600
        for first, count in gaps:
            if (hours := count * self.step_s / 3600) > most_h + 1e-9 or count == len(self.values):
                fill = f", or allow a fill with `fill_gaps_h: {fill_hours(longest_h):g}`"
                can_fill = longest_h <= MAX_FILL_H and count < len(self.values)
                raise self.error(
                    first,
                    f"column {excerpt(self.heading)} has no value for the {hours:g} h from "
                    f"{self.when(first)}: rows are missing or empty. Add them, or choose another "
                    f"`period`{fill * can_fill}.",
                )
        if not gaps:
            return self
        steps, known = np.arange(len(self.values)), np.isfinite(self.values)
        listed = ", ".join(
            f"{count * self.step_s / 3600:g} h from {self.when(first)}" for first, count in gaps
        )
        note = f"filled {len(gaps)} gap{'s' * (len(gaps) > 1)} in {excerpt(self.heading)}: {listed}"
        values = np.interp(steps, steps[known], self.values[known])
        return replace(self, values=values, notes=(*self.notes, note))


def fill_hours(gap_h: float) -> float:
    """A short `fill_gaps_h` that covers a gap."""
    return math.ceil(100 * gap_h - 1e-9) / 100


def require_few_steps(steps: int, source: str) -> None:
    if steps > MAX_GRID_STEPS:
        raise InputError(
            f"{source}: spans more than the limit of {MAX_GRID_STEPS:,} of its shortest step. "
            "Look for a stray date, or resample the file."
        )


def joined(parts: Sequence[Column]) -> Column:
    """Files may leave gaps between them, and may overlap where they agree."""
    first = parts[0]
    start, end = first.start, max(part.end for part in parts)
    step_s = int(np.gcd.reduce([n for part in parts for n in (part.step_s, part.start - start)]))
    require_few_steps((end - start) // step_s, first.source)
    values, hours = np.full((2, (end - start) // step_s), np.nan)
    origins = np.zeros((len(values), 2), np.intp)
    reached, index = 0, 0
    for part in parts:
        if part.heading.split() != first.heading.split():
            raise InputError(
                f"{part.source}: has {excerpt(part.heading)} where {first.source} has "
                f"{excerpt(first.heading)}. The files of one series need the same heading."
            )
        if part.unit != first.unit:
            raise InputError(
                f"{part.source}: is in {part.unit}, but {first.source} in {first.unit}."
            )
        own = np.repeat(np.arange(len(part.values)), part.step_s // step_s)
        place = (part.start - start) // step_s + np.arange(len(own))
        clash = np.flatnonzero(np.abs(values[place] - part.values[own]) > 1e-9)
        if len(clash):
            other = [table for own in parts for table in own.tables][
                origins[place[clash[0]], 0]
            ].path
            when = describe(start + place[clash[0]] * step_s)
            raise part.error(
                own[clash[0]], f"{when} has another value in {other}. Drop one of them."
            )
        origins[reached : place[0]] = part.origins[0] + [index, 0]
        own, place, reached = (
            own[np.isnan(values[place])],
            place[np.isnan(values[place])],
            place[-1] + 1,
        )
        values[place], hours[place] = part.values[own], part.row_hours[own]
        origins[place] = part.origins[own] + [index, 0]
        index += len(part.tables)
    return replace(
        first,
        step_s=step_s,
        values=values,
        row_hours=hours,
        origins=origins,
        tables=tuple(table for part in parts for table in part.tables),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        total_doubt=next(filter(None, (part.total_doubt for part in parts)), None),
        gaps_doubt=next(filter(None, (part.gaps_doubt for part in parts)), None),
    )


def added(parts: Sequence[Column]) -> Column:
    """Their sum. One without a value leaves a gap, unless the parts take turns."""
    first = parts[0]
    for part in (part for part in parts if part.unit != first.unit):
        raise InputError(
            f"{part.source}: {excerpt(part.heading)} is in {part.unit}, but "
            f"{excerpt(first.heading)} in {first.unit}. Add up only what has one unit."
        )
    start, end = min(part.start for part in parts), max(part.end for part in parts)
    step_s = int(np.gcd.reduce([n for part in parts for n in (part.step_s, part.start - start)]))
    spread = [part.between(start, end, step_s) for part in parts]
    values = np.array([part.values for part in spread])
    count = np.isfinite(values).sum(axis=0)
    needed = 1 if np.mean(count > 1) < _MOST_OVERLAP else len(parts)
    leader, steps = np.argmax(np.isfinite(values), axis=0), np.arange(len(count))
    tables = np.column_stack([leader, np.zeros_like(leader)])
    return replace(
        spread[0],
        values=np.where(count >= needed, np.nansum(values, axis=0), np.nan),
        row_hours=np.array([part.row_hours for part in spread])[leader, steps],
        origins=np.array([part.origins for part in spread])[leader, steps] + tables,
        tables=tuple(part.table for part in parts),
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        total_doubt=next(filter(None, (part.total_doubt for part in parts)), None),
    )
