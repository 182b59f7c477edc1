"""Headed rows of text, with all that is known of what they mean."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from sizer.errors import InputError, excerpt, suggest
from sizer.inputs.readers.document import Row
from sizer.inputs.readers.encodings import misreadings
from sizer.inputs.readers.units import heading_unit

UNIT_WORDS = r"(?i:units?|uom|unit[ _]of[ _]measure|einheit|unit[eé]|enhe[td]|unidad|unità|eenheid)"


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
    """Headed rows of text, and what is known about them beyond their cells."""

    path: Path
    sha256: str
    source: str
    separator: str
    headings: list[str]
    rows: list[Row]
    titles: list[Row] = field(default_factory=list)
    units: Mapping[str, str] = field(default_factory=dict)
    """By heading, where the heading itself does not tell."""
    unit_column: str | None = None
    """The heading of a column that gives each row's unit."""
    place: Place = field(default_factory=Place)
    timezone: str | None = None
    """Of stamps without an offset."""
    decimal: str | None = None
    date_order: str | None = None
    """The publisher's habits, for where the cells leave them open."""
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
    encoding: str = "utf-8"
    notes: tuple[str, ...] = ()

    @property
    def header(self) -> str:
        """The text above the headings."""
        return "\n".join(",".join(filter(None, row.cells)) for row in self.titles)

    def position(self, name: str) -> int:
        """Where the one column of that name is. Case, spacing and a unit may be left out."""
        wanted, headings = _plain(name), [_plain(heading) for heading in self.headings]
        garbled = set() if name.isascii() else set(map(_plain, misreadings(name, self.encoding)))
        for matches in (
            [heading == name for heading in self.headings],
            [heading == wanted for heading in headings],
            [_without_unit(heading) == wanted for heading in headings],
            [_without_unit(heading) == f"{wanted} price" for heading in headings],
            [f"({wanted})" in heading for heading in headings],
            [bool(garbled & {heading, _without_unit(heading)}) for heading in headings],
        ):
            found = [position for position, is_match in enumerate(matches) if is_match]
            if len(found) > 1:
                raise InputError(
                    f"{self.path}: has two columns {excerpt(name)}. Name one in full, or rename it."
                )
            if found:
                return found[0]
        hint = suggest(name, [excerpt(heading, 90)[1:-1] for heading in self.headings if heading])
        raise InputError(f"{self.path}: has no column {excerpt(name)}. {hint}")

    def cells(self, position: int) -> list[str]:
        """One column; a row that ends early gives an empty cell."""
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def unit(self, position: int) -> str | None:
        """The unit that the file states for a column."""
        heading = self.headings[position]
        own = self.units.get(heading) or heading_unit(heading)
        if column := self.unit_column or (None if own else self._unit_beside(position)):
            first, *others = dict.fromkeys(self.cells(self.position(column)))
            if others:
                raise InputError(
                    f"{self.path}: has rows in {first} and in {others[0]}. Pick one with "
                    f"{where_key({column: first})}, or download it in one unit."
                )
            return first
        return own

    def _unit_beside(self, position: int) -> str | None:
        """The heading of a column of units: the next one, or else the table's only one."""
        found = [
            place
            for place, heading in enumerate(self.headings)
            if re.fullmatch(UNIT_WORDS, heading) and all(self.cells(place))
        ]
        near = [place for place in found if place == position + 1] or found
        return self.headings[near[0]] if len(near) == 1 else None

    def error(
        self, row: int, problem: str, choices: Iterable[Mapping[str, object]] = ()
    ) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.path}, line {self.rows[row].line}: {problem}", choices=choices)

    def where(self, wanted: Mapping[str, str]) -> "Table":
        """The rows whose cells have these values."""
        table, given = self, {self.headings[self.position(name)] for name in wanted}
        defaults = {k: v for k, v in self.default_where.items() if k not in given}
        for name, value in (dict(wanted) | defaults).items():
            cells = table.cells(table.position(name))
            # A default chooses among rivals, and leaves the rows that have none.
            kept = (value, "", "Without Sequence") if name in defaults else (value,)
            rows = [row for row, cell in zip(table.rows, cells, strict=True) if cell in kept]
            if not rows:
                hint = suggest(value, dict.fromkeys(cells), most=12)
                raise InputError(f"{self.path}: no row has {name} = {excerpt(value)}. {hint}")
            is_news = name in defaults and len(rows) < len(cells)
            note = f"only the rows with {name} = {value} are read; `where` picks others"
            table = replace(table, rows=rows, notes=(*table.notes, *[note] * is_news))
        return table

    def with_times(self, headings: list[str], times: Callable[[list[str]], list[str]]) -> "Table":
        """With new first columns, made from the cells of each row."""
        rows = [Row(line, [*times(cells), *cells]) for line, cells in self.rows]
        return replace(self, headings=[*headings, *self.headings], rows=rows)

    def without(self, positions: Collection[int]) -> "Table":
        """With some columns left out."""

        def kept(cells: list[str]) -> list[str]:
            return [cell for index, cell in enumerate(cells) if index not in positions]

        rows = [Row(line, kept(cells)) for line, cells in self.rows]
        return replace(self, headings=kept(self.headings), rows=rows)


def where_key(wanted: Mapping[str, str]) -> str:
    """A series' `where`, as it can be pasted into a site file."""
    text = yaml.safe_dump(dict(wanted), default_flow_style=True, allow_unicode=True, width=10_000)
    return f"`where: {text.strip()}`"


def _plain(heading: str) -> str:
    return " ".join(heading.lower().split())


def _without_unit(heading: str) -> str:
    return re.split(r"[ _]?\[| \(", heading)[0]
