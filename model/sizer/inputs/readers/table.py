"""Headed columns of text, with all that is known of what they mean."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from sizer.errors import InputError, excerpt, suggest
from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.description import listed, remedy, skipping
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.encodings import misreadings
from sizer.inputs.readers.units import heading_unit

UNIT_WORDS = r"(?i:units?|uom|unit[ _]of[ _]measure|einheit|unit[eé]|enhe[td]|unidad|unità|eenheid)"
SECTION = "section"
"""The heading of the column that holds the title of each part of a table."""
SAMPLE_ROWS = 300


class Place(NamedTuple):
    """Where a file says that its weather is from."""

    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None

    @classmethod
    def of(cls, stated: Mapping[str, Any]) -> "Place":
        """From a header's fields, under their usual names."""
        fields = {name.lower(): value for name, value in stated.items()}
        height = next((fields[n] for n in ("elevation", "altitude") if n in fields), None)
        texts = map(str, (fields.get("latitude"), fields.get("longitude"), height))
        return cls(*(float(t) if re.fullmatch(r"-?\d+(\.\d*)?", t) else None for t in texts))


@dataclass(frozen=True)
class Table:
    """Headed columns of text, and what is known about them beyond their cells."""

    path: Path
    sha256: str
    source: str
    separator: str
    headings: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    """By row: the line of the file that it came from."""
    titles: list[Row] = field(default_factory=list)
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By heading: the texts over its column, where headings take several rows."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By heading, where the heading itself does not tell."""
    unit_column: str | None = None
    """The heading of a column that gives each row's unit."""
    place: Place = field(default_factory=Place)
    timezone: str | None = None
    """Of stamps without an offset."""
    offset_column: str | None = None
    """The heading of each row's offset from UTC, which counts unless `timezone` is given."""
    zone_labels: tuple[str, ...] = ()
    """The names of zones that a column gives beside the stamps, such as CET and CEST."""
    decimal: str | None = None
    date_order: str | None = None
    """The publisher's habits, for where the cells leave them open."""
    time_headings: tuple[str, ...] = ()
    """The column of dates or stamps and any of their ends, where the user has named them."""
    time_notes: tuple[str, ...] = ()
    """On a choice among columns of time, which `time_column` overrules."""
    is_counted: bool = False
    """Its rows were only numbered, so its clock knows no summer time."""
    period_column: str | None = None
    """The heading of each row's hour or period of the day, where the stamps are only dates."""
    repeat_column: str | None = None
    """The heading of a flag that tells the two passes of the autumn hour apart."""
    missing: tuple[str, ...] = ()
    """Numbers that stand for no value."""
    default_column: str | None = None
    default_where: Mapping[str, str] = field(default_factory=dict)
    end_stamped: tuple[str, ...] = ()
    """Headings whose stamp marks the end of the interval."""
    stamp: str | None = None
    """What the publisher's stamps usually mark: `start`, `middle` or `end`."""
    stated: frozenset[str] = frozenset()
    """Which of `timezone` and `stamp` the file's own header gives, so that no key may differ."""
    is_padded: bool = False
    """Empty cells at either end are not part of a column."""
    holds: bool = False
    """A value holds until the next row, however far away that is."""
    is_typical: bool = False
    """A typical year, stitched from several and dated 2001."""
    capacity_mw: float | None = None
    sample_offset_s: float | None = None
    """When in its interval irradiance was sampled, if it is not the interval's mean."""
    weather: Mapping[str, str] = field(default_factory=dict)
    """Headings by pvlib's names: ghi, dni, dhi, temp_air, wind_speed; and pressure."""
    heights_m: Mapping[str, float] = field(default_factory=dict)
    """Of wind speeds, by heading, where the heading itself does not tell."""
    skipped: tuple[str, ...] = ()
    """The `skip_rows` that it was read with."""
    encoding: str = "utf-8"
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, document: Document, headings: list[str], rows: Sequence[Row], **known: Any
    ) -> "Table":
        """From rows. Those that end early get empty cells, and cells past the headings are lost."""
        columns: list[Sequence[str]] = list(zip_longest(*(row.cells for row in rows), fillvalue=""))
        columns += [("",) * len(rows)] * (len(headings) - len(columns))
        known = {"source": document.kind, "separator": document.separator} | known
        return cls(
            document.path,
            document.sha256,
            headings=headings,
            columns=columns[: len(headings)],
            lines=[row.line for row in rows],
            encoding=document.encoding,
            **known,
        )

    @property
    def header(self) -> str:
        """The text above the headings."""
        return "\n".join(",".join(row.filled) for row in self.titles)

    @property
    def first_cells(self) -> list[str]:
        """Its first row."""
        return [cells[0] for cells in self.columns]

    def matches(self, name: str) -> list[int]:
        """The columns that a name fits best. Case, spacing and a unit may be left out."""
        wanted, headings = _plain(name), [_plain(heading) for heading in self.headings]
        garbled = set() if name.isascii() else set(map(_plain, misreadings(name, self.encoding)))
        above = [list(map(_plain, self.aliases.get(heading, ()))) for heading in self.headings]
        for fits in (
            [heading == name for heading in self.headings],
            [heading == wanted for heading in headings],
            [wanted in (_without_unit(h), re.sub(r" [\[(][^\[(]*$", "", h)) for h in headings],
            [_without_unit(heading) == f"{wanted} price" for heading in headings],
            [f"({wanted})" in heading for heading in headings],
            [bool(garbled & {heading, _without_unit(heading)}) for heading in headings],
            [_is_made_of(wanted, texts) for texts in above],
        ):
            if found := [position for position, is_match in enumerate(fits) if is_match]:
                return found
        return []

    def position(self, name: str, key: str = "column") -> int:
        """Where the one column of that name is. `key` is the one that gave the name."""
        found = self.matches(name)
        if len(found) > 1:
            names = [self.headings[position] for position in found]
            raise InputError(
                f"{self.path}: {excerpt(name)} could be {listed(names)}. Name one in full.",
                choices=({key: name} for name in names if key == "column"),
            )
        if not found:
            hint = suggest(
                name, [excerpt(heading, 90)[1:-1] for heading in self.headings if heading]
            )
            raise InputError(
                f"{self.path}: has no column {excerpt(name)}. {hint} If those are not its "
                "headings, give their line as `heading_row`."
            )
        return found[0]

    def cells(self, position: int) -> Sequence[str]:
        """One column."""
        return self.columns[position]

    def sample(self, position: int) -> Sequence[str]:
        """The top of one column, to tell what it holds."""
        return self.columns[position][:SAMPLE_ROWS]

    def unit(self, position: int) -> str | None:
        """The unit that the file states for a column."""
        heading = self.headings[position]
        stated = self.units.get(heading) or heading_unit(heading)
        column = None if stated else self._unit_beside(position)
        if self.unit_column and heading not in self.units:
            column = self.headings.index(self.unit_column)
        if column is None:
            return stated
        first, *others = dict.fromkeys(self.cells(column))
        if others:
            raise InputError(
                f"{self.path}: has rows in {first} and in {others[0]}. Pick one with "
                f"{remedy(where={self.headings[column]: first})}, or download it in one unit."
            )
        return first

    def _unit_beside(self, position: int) -> int | None:
        """A column of units: the next one, or else the table's only one."""
        found = [
            place
            for place, heading in enumerate(self.headings)
            if re.fullmatch(rf"{UNIT_WORDS}( \(column \d+\))?", heading) and all(self.cells(place))
        ]
        near = [place for place in found if place == position + 1] or found
        return near[0] if len(near) == 1 else None

    def error(
        self, row: int, problem: str, choices: Iterable[Mapping[str, object]] = ()
    ) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}", choices=choices)

    def skipping(self, row: int) -> str:
        """The remedy that leaves a row out."""
        return skipping(self.skipped, self.lines[row])

    def noting(self, *notes: str) -> "Table":
        """With more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def where(self, wanted: Mapping[str, str]) -> "Table":
        """The rows whose cells have these values."""
        table, given = self, {self.headings[self.position(name, "where")] for name in wanted}
        defaults = {k: v for k, v in self.default_where.items() if k not in given}
        for name, value in (dict(wanted) | defaults).items():
            cells = table.cells(table.position(name))
            # A default chooses among rivals, and leaves the rows that have none.
            kept = (value, "", "Without Sequence") if name in defaults else (value,)
            rows = [row for row, cell in enumerate(cells) if cell in kept]
            if not rows:
                hint = suggest(value, list(dict.fromkeys(cells))[:1000], most=12)
                raise InputError(f"{self.path}: no row has {name} = {excerpt(value)}. {hint}")
            table = table.with_rows(rows)
            if name in defaults and len(rows) < len(cells):
                table = table.noting(
                    f"only the rows with {name} = {value} are read; `where` picks others"
                )
        return table

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """With other headings for some columns of values."""
        return replace(
            self,
            headings=[names.get(name, name) for name in self.headings],
            units={names.get(name, name): unit for name, unit in self.units.items()},
            aliases={names.get(name, name): texts for name, texts in self.aliases.items()},
        )

    def with_rows(self, rows: Sequence[int]) -> "Table":
        """With just these rows, in this order."""
        columns: list[Sequence[str]] = [[cells[row] for row in rows] for cells in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def with_first(self, heading: str, cells: Sequence[str]) -> "Table":
        """With a new first column."""
        return replace(self, headings=[heading, *self.headings], columns=[cells, *self.columns])

    def with_last(self, heading: str, cells: Sequence[str]) -> "Table":
        """With a new last column."""
        return replace(self, headings=[*self.headings, heading], columns=[*self.columns, cells])

    def with_cells(self, position: int, cells: Sequence[str]) -> "Table":
        """With other cells in one column."""
        return replace(
            self, columns=[*self.columns[:position], cells, *self.columns[position + 1 :]]
        )

    def with_columns(self, positions: Sequence[int]) -> "Table":
        """With just these columns, in this order."""
        return replace(
            self,
            headings=[self.headings[position] for position in positions],
            columns=[self.columns[position] for position in positions],
        )

    def without(self, positions: Collection[int]) -> "Table":
        """With some columns left out."""
        return self.with_columns([p for p in range(len(self.headings)) if p not in positions])


def _plain(heading: str) -> str:
    return " ".join(heading.lower().split())


def _without_unit(heading: str) -> str:
    return re.split(r"[ _]?\[| \(", heading)[0]


def _is_made_of(name: str, texts: list[str]) -> bool:
    """Whether a name is one or more of the texts over a column, in any order."""
    left = name
    for text in sorted(filter(None, {*texts, *map(_without_unit, texts)}), key=len, reverse=True):
        left = left.replace(text, "", 1)
    return left != name and not left.strip(" ,-/|")
