"""Which of several columns of stamps says when each row's value is, and which when it ends."""

import re
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.inputs.readers import spellings
from sizer.inputs.readers.dates import wall_seconds
from sizer.inputs.readers.description import listed, remedy
from sizer.inputs.readers.table import Table

_END_WORD = re.compile(
    r"(?i)(?<![a-z])(end|ending|ende|fine?|(interval|period|hour|time|date)end(ing)?)(?![a-z])"
    r"|(?<![a-z])(slut|eind|loppu)|end(time|date|zeit)|(?-i:End|\bHE\b)"
)
# These mean an end only where they open the heading, or follow a word for the time.
_UP_TO = re.compile(
    r"(?i)(^|(time|date|datum|zeit|valid|period|interval|delivery|mtu|utc)[\W_]*)"
    r"(to|bis|until|till?|tot|hasta)(?![a-z])"
)
_NO_END = re.compile(r"(?i)(start|from|begin)\w*\W+(to\W+)?end|end[-_ ]?use|local time to")
_START = re.compile(r"(?i)start|begin|from|\bvon\b|deliver|valid|target|liefer")
_PUBLICATION = re.compile(
    r"(?i)publi|creat|generated|updat|modif|(?<!ex)chang|issue|emisi|export(ed| date)|download"
    r"|retriev|fetch|insert|receiv|ingest|printed|vintage|revis|erstell|veröff|(?-i:Run(?![a-z]))"
    r"|(?<![a-z])(run|runtime|init|as.?of|stand|gate|logged)(?![a-z])|actualiz|aggiorn"
)
_TIME_WORDS = re.compile(
    r"(date|time|stamp|zeit|datum|interval|period|hour|trading|settlement|delivery|liefer|valid"
    r"|target|start(ing)?|begin(n|ning)?|from|von|end(ing)?|to|of|at|mtu|utc|gmt|local|ces?t)*"
)
_FURTHEST_ZONE_S = 14 * 3600


class Choice(NamedTuple):
    """Positions in a table."""

    start: int
    """Of the stamps that are read, which need not mark starts."""
    end: int | None
    notes: tuple[str, ...] = ()


def names_end(heading: str) -> bool:
    """Whether a heading says that its stamps are the ends of their intervals."""
    heading = _NO_END.sub("", heading)
    return bool(_END_WORD.search(heading) or _UP_TO.search(heading))


def names_start(heading: str) -> bool:
    """Whether it says that they are starts, or times of delivery."""
    return bool(_START.search(heading))


def names_only_time(heading: str) -> bool:
    """Whether it has no word that could make it the time of something else, such as a bid."""
    letters = re.sub(r"[\[(].*|[\W\d_]", "", heading[:100].lower())
    return bool(_TIME_WORDS.fullmatch(letters))


def is_publication(heading: str) -> bool:
    """Whether it says when the values were made known, and not when they hold."""
    return bool(_PUBLICATION.search(heading))


def stamp_positions(table: Table) -> list[int]:
    """The columns whose first cells are mostly dates or stamps."""
    tops = [cells[:3] for cells in table.columns]
    found = [i for i, top in enumerate(tops) if 2 * sum(map(spellings.is_stamp, top)) > len(top)]
    return found or [i for i, top in enumerate(tops) if any(map(spellings.is_stamp, top))]


def has_times_of_day(table: Table, position: int) -> bool:
    """False for dates, also for those that all carry a time of midnight."""
    return any(":" in cell or "." in cell[10:] for cell in table.sample(position)) and any(
        (stamp := spellings.split_stamp(spellings.split_interval(cell)[0])) is None
        or spellings.clock_seconds(stamp.clock) != 0
        for cell in dict.fromkeys(table.cells(position))
        if cell
    )


def usual_step(seconds: Floats) -> float:
    """The commonest time from one stamp to the next; 0 if there is only one."""
    return commonest(np.diff(np.unique(seconds[np.isfinite(seconds)])))


def commonest(values: Floats) -> float:
    """0 if there are none."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    return float(distinct[np.argmax(counts)]) if len(distinct) else 0.0


def likeliest(table: Table, positions: list[int]) -> int:
    """The column of stamps or of dates that most likely says when the values hold."""
    walls = {position: wall_seconds(table.sample(position)) for position in positions}
    counts = {position: len(np.unique(wall)) for position, wall in walls.items()}

    def doubts(position: int) -> tuple[bool, ...]:
        heading, is_off_minute = table.headings[position], np.mean(walls[position] % 60 > 0) > 0.5
        return (
            is_publication(heading),
            bool(is_off_minute),
            2 * counts[position] < max(counts.values()),
            names_end(heading),
            not (names_start(heading) and names_only_time(heading)),
        )

    return min(positions, key=doubts)


def choice_note(table: Table, chosen: list[str], other: int) -> str:
    """For a column of stamps that is passed over, and disagrees with those that are read."""
    name = table.headings[other]
    return (
        f"times are taken from {listed(chosen)}, and not from {listed([name])}, which differs. "
        f"Give {remedy(time_column=chosen if chosen[1:] else chosen[0])} to confirm that, or "
        f"{remedy(time_column=name)}"
    )


def chosen_time(table: Table, heading: str | None = None) -> Choice:
    """The columns of each row's stamp and of its end: those named, or else the likeliest."""
    if table.time_headings:
        first, *last = map(table.headings.index, table.time_headings)
        return Choice(first, last[0] if last else None)
    stamped = stamp_positions(table) or [0]
    if table.period_column and heading is None:
        return Choice(stamped[0], None, table.time_notes)
    timed = [position for position in stamped if has_times_of_day(table, position)] or stamped
    if heading is not None:
        position = table.position(heading, "time_column")
        return Choice(position, _Columns(table, [*timed, position]).end_of(position))
    if len(timed) == 1:
        return Choice(timed[0], None, table.time_notes)
    return _Columns(table, timed).choice()


class _Columns:
    """Compares the first rows of several columns of stamps."""

    def __init__(self, table: Table, positions: list[int]) -> None:
        self._table, self._headings = table, table.headings
        self._walls = {position: wall_seconds(table.sample(position)) for position in positions}

    def choice(self) -> Choice:
        start, notes = likeliest(self._table, list(self._walls)), list(self._table.time_notes)
        for other in self._walls:
            is_utc = self._zone(other) == "UTC" != self._zone(start)
            says_more = names_end(self._headings[other]) <= names_end(self._headings[start])
            stems = {
                re.sub(r"(?i)[\[(].*|utc|gmt|local|[\W_]", "", self._headings[p])
                for p in (start, other)
            }
            is_same_thing = len(stems) == 1 or names_only_time(self._headings[other])
            if is_utc and says_more and is_same_thing and self._is_twin(start, other):
                start = other
        end, ends = self.end_of(start), [p for p in self._walls if names_end(self._headings[p])]
        is_unsaid = not (start in ends or names_start(self._headings[start]))
        if end is None and is_unsaid:
            # The same instants, under a heading that says what they mark.
            twins = (p for p in ends if self._is_twin(start, p) or not self._lead(start, p))
            start = next(twins, start)
        for other in self._walls:
            if other not in (start, end) and not self._is_explained(start, other):
                notes.append(choice_note(self._table, [self._headings[start]], other))
        return Choice(start, end, tuple(notes))

    def end_of(self, start: int) -> int | None:
        """A column that is named as the end, on the same clock."""
        heading, step = self._headings[start], usual_step(self._walls[start])
        for other in (p for p in self._walls if p > start and names_end(self._headings[p])):
            zones = self._zone(start), self._zone(other)
            is_same_clock = zones[0] == zones[1] or (zones[1] is None and other == start + 1)
            lengths = self._walls[other] - self._walls[start]
            is_next = np.mean((lengths > 0) & (lengths <= (step or np.inf))) > 0.5
            # The end of a contract or of a bill is the same in many rows.
            counts = [len(np.unique(self._walls[position])) for position in (start, other)]
            is_said = names_start(heading) and 2 * counts[1] > counts[0]
            if is_same_clock and not names_end(heading) and (is_said or is_next):
                return other
        return None

    def _zone(self, position: int) -> str | None:
        return spellings.named_zone(self._headings[position])

    def _lead(self, first: int, second: int) -> float:
        return commonest(self._walls[second] - self._walls[first])

    def _is_twin(self, first: int, second: int) -> bool:
        """Whether two columns can be the same instants on two clocks."""
        leads = self._walls[second] - self._walls[first]
        is_near = np.nanmax(np.abs(leads), initial=0) <= _FURTHEST_ZONE_S
        is_steady = np.mean(np.abs(leads - commonest(leads)) <= 3600) > 0.9
        texts = [f"{self._headings[p]} {self._table.sample(p)[0]}" for p in (first, second)]
        is_said = any(
            spellings.named_zone(text) or re.search(r"(?i)lo[ck]al|\dZ$|[+-]\d\d:?\d\d$", text)
            for text in texts
        )
        is_made_known = any(is_publication(self._headings[p]) for p in (first, second))
        return bool(
            is_near and is_steady and is_said and not commonest(leads) % 900 and not is_made_known
        )

    def _is_explained(self, start: int, other: int) -> bool:
        """Whether another column is a copy, a twin or the end, and so no rival."""
        if np.array_equal(self._walls[start], self._walls[other], equal_nan=True):
            return True
        is_end = self._lead(start, other) == usual_step(self._walls[start]) and other > start
        return is_end or names_end(self._headings[other]) or self._is_twin(start, other)
