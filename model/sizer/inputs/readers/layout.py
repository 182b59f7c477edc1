"""Finding the tables in a document, and bringing each into one shape: a row for each step."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sizer.errors import InputError
from sizer.inputs.readers.across import long_forms, steps_across
from sizer.inputs.readers.blocks import Block, blocks_of
from sizer.inputs.readers.cells import FEWEST_STEPS, Row, looks_numeric
from sizer.inputs.readers.date_columns import with_date_column
from sizer.inputs.readers.description import Description, listed, remedy, skipping
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.header import with_header
from sizer.inputs.readers.headings import Headings, headings_of
from sizer.inputs.readers.named_time import with_named_time
from sizer.inputs.readers.numbers import value_headings, with_plain_numbers
from sizer.inputs.readers.spellings import is_stamp, split_clock
from sizer.inputs.readers.table import SAMPLE_ROWS, SECTION, Table
from sizer.inputs.readers.time_parts import is_time, names_time
from sizer.inputs.readers.undated import with_any_time
from sizer.inputs.readers.wind_components import with_wind_speeds
from sizer.inputs.readers.years_across import by_year

_MOST_SIDE_BY_SIDE = 50


def table_of(document: Document, rows: list[Row] | None = None) -> Table:
    """The main table in a document, or in rows made from it."""
    return tables_of(document, document.rows if rows is None else rows, Description())[0]


def tables_of(document: Document, rows: list[Row], description: Description) -> list[Table]:
    """The main table, and then any others beside or below it that can be read."""
    rows = description.kept(rows)
    first, *others = _side_by_side(rows, description)
    sides = [_one_below_another(document, first.rows, description)]
    for side in others:
        try:
            sides.append(_one_below_another(document, side.rows, description))
        except InputError:
            # Without headings it was mere notes; with them it shares the first one's time.
            if side.has_headings:
                return _one_below_another(document, rows, description)
    return _told_apart(sides) if len(sides) > 1 else sides[0]


def _told_apart(sides: list[list[Table]]) -> list[Table]:
    """With the number of its table on each heading of values that several have."""
    counts = Counter(name for side in sides for name in value_headings(side[0]))
    found = []
    for number, (table, *rest) in enumerate(sides, start=1):
        names = {
            name: f"{name} (table {number})" for name in value_headings(table) if counts[name] > 1
        }
        found += [table if table.default_column else table.renamed(names), *rest]
    return found


def shaped(table: Table, description: Description) -> list[Table]:
    """With its time in one column. Times across the top may give it in several forms."""
    if description.date and not description.time_columns and with_date_column(table):
        raise InputError(f"{table.path}: its rows have their own dates. Remove `date`.")
    table = with_named_time(replace(table, skipped=description.skipped), description)
    found = []
    for long in long_forms(table, description):
        if (timed := with_any_time(long, description)) is None:
            raise _no_table(table.path, table.first_cells)
        found += by_year(with_wind_speeds(with_header(with_plain_numbers(timed))))
    return found


def _no_table(path: Path, first_cells: Sequence[str] = ()) -> InputError:
    seen = f" Its first row has {listed(first_cells, 4)}." if first_cells else ""
    return InputError(
        f"{path}: needs a line of headings, then at least two rows, each with a time stamp such as "
        f"2023-01-31 13:00 and a value.{seen} If it has them, describe it with `heading_row`, "
        "`skip_rows`, `time_column` or `date`."
    )


def _blocks(rows: list[Row], description: Description) -> tuple[list[Block], int]:
    """All of them, and the index of the main one: the first that is more than a summary."""
    blocks = blocks_of(rows, max(description.heading_lines, default=None))
    sizes = [min(block.steps, FEWEST_STEPS) for block in blocks]
    return blocks, 0 if description.heading_lines or not blocks else sizes.index(max(sizes))


class _Side(NamedTuple):
    rows: list[Row]
    has_headings: bool
    """Whether the first table's row of headings goes on over it."""


def _side_by_side(rows: list[Row], description: Description) -> Iterator[_Side]:
    """The rows of each table that may have a time of its own, from left to right."""
    has_headings = True
    for _ in range(_MOST_SIDE_BY_SIDE):
        blocks, main = _blocks(rows[: 2 * SAMPLE_ROWS], description)
        names = headings_of(blocks[main], description.heading_lines).names if blocks else []
        if not any(names) or (cut := _start_of_next(blocks[main], names)) is None:
            break
        yield _Side(
            [Row(line, cells[:cut]) for line, cells in rows if any(cells[:cut])], has_headings
        )
        rows = [Row(line, cells[cut:]) for line, cells in rows if any(cells[cut:])]
        has_headings = any(names[cut:])
    yield _Side(rows, has_headings)


def _start_of_next(block: Block, names: list[str]) -> int | None:
    """Where the first time's heading comes again; or, past a gap, a time or no heading."""
    if steps_across(names):
        return None
    top, first_heading = Row(0, names), next(filter(None, names[: block.position + 1]), None)
    has_values = is_after_gap = False
    for position in range(block.position + 1, max(len(row.cells) for row in block.body)):
        name, cells = top.at(position), [row.at(position) for row in block.body[:SAMPLE_ROWS]]
        has_time = names_time(name) or sum(map(is_time, cells[:3])) > 1
        is_apart = is_after_gap and (has_time or (any(cells) and not name))
        if has_values and (name == first_heading or is_apart):
            return position
        has_values = has_values or (any(map(looks_numeric, cells)) and not has_time)
        is_after_gap = not (name or any(cells))
    return None


def _one_below_another(
    document: Document, rows: list[Row], description: Description
) -> list[Table]:
    blocks, main = _blocks(rows, description)
    if rows and max(description.heading_lines, default=0) >= rows[-1].line:
        raise InputError(f"{document.path}: ends on line {rows[-1].line}. Check `heading_row`.")
    if not blocks:
        raise _no_table(document.path, rows[1].cells if rows[1:] else ())
    first = blocks[main].body[0]
    # Whatever stands above the main table is its header, small tables too.
    blocks[main].above = rows[: rows.index(first)]
    tables = shaped(_table(document, blocks[main], description), description)
    others = description._replace(heading_lines=(), time_columns=())
    for block in (block for block in blocks if block is not blocks[main]):
        found = list[Table]()
        with suppress(InputError):
            found = shaped(_table(document, block, others), others)
        is_below = block.body[0].line > first.line
        if is_below and (found or block.steps >= FEWEST_STEPS):
            tables[0] = tables[0].noting(_note_on_other(block, description.skipped))
        tables += found if block.steps >= FEWEST_STEPS or is_below else []
    return tables


def _note_on_other(block: Block, skipped: tuple[str, ...]) -> str:
    headings = headings_of(block)
    line = headings.rows[headings.groups].line if headings.rows else block.body[0].line
    return (
        f"another table, headed {listed(list(filter(None, headings.names)), 4)}, starts on line "
        f"{line} and is not part of this one. {remedy(heading_row=line)} reads it, and "
        f"{skipping(skipped, f'{line}-')} leaves it out"
    )


def _table(document: Document, block: Block, description: Description) -> Table:
    known = {row.line for row in block.above}
    for line in (line for line in description.heading_lines if line and line not in known):
        raise InputError(f"{document.path}: line {line} is empty or skipped. Check `heading_row`.")
    headings = headings_of(block, description.heading_lines)
    names, notes = headings.names, list[str]()
    if document.separator == " " and headings.rows:
        names = _rejoined(document, headings, block)
    if not headings.rows and not description.heading_lines:
        notes.append("the file has no headings, so its columns are numbered")
    if block.left_out:
        first = block.left_out[0]
        notes.append(
            f"{len(block.left_out)} of its rows have no time and are left out, the first on line "
            f"{first.line}: {listed(first.filled[:1])}. `skip_rows` confirms that"
        )
    _require_even_rows(document, names, block.body, description.skipped)
    table = Table.of(
        document,
        names,
        block.body,
        titles=[row for row in block.above if row not in headings.rows[headings.groups :]],
        notes=(*document.notes, *notes),
    )
    table = _with_all_named(table, headings)
    return table.with_last(SECTION, _sections(block, headings)) if block.subtitles else table


def _with_all_named(table: Table, headings: Headings) -> Table:
    """A column without a heading is numbered, and left out if it is empty too."""
    names = [name or f"column {n}" for n, name in enumerate(table.headings, start=1)]
    counts = Counter(names)
    keys = [n if counts[n] == 1 else f"{n} (column {i})" for i, n in enumerate(names, start=1)]
    # Hours across the top repeat in the autumn, and are told apart by their order.
    names = names if steps_across(names) else keys
    empty = [i for i, name in enumerate(table.headings) if not (name or any(table.cells(i)))]
    return replace(
        table,
        headings=names,
        units={names[i]: unit for i, unit in headings.units.items() if i < len(names)},
        aliases={names[i]: texts for i, texts in headings.aliases.items() if i < len(names)},
    ).without(empty)


def _sections(block: Block, headings: Headings) -> list[str]:
    """By row: what the title of its part says that those of the other parts do not."""
    most = max(map(len, block.subtitles.values()))
    first = [row for row in block.above if row not in headings.rows][-most:] if most else []
    if any(is_stamp(row.cells[0]) for rows in block.subtitles.values() for row in rows):
        first += [Row(0, row.cells[:1]) for row in headings.rows if is_stamp(row.cells[0])]
    parts = {
        start: [" ".join(" ".join(row.filled).split()) for row in rows]
        for start, rows in ({0: first} | block.subtitles).items()
    }
    common, found = set.intersection(*map(set, parts.values())), list[str]()
    for (start, texts), end in zip(parts.items(), [*block.subtitles, len(block.body)], strict=True):
        title = " ".join(text for text in texts if text not in common)
        found += [title or f"from line {block.body[start].line}"] * (end - start)
    return found


def _rejoined(document: Document, headings: Headings, block: Block) -> list[str]:
    """Splitting at spaces also cuts a stamp in two, and a heading of several words."""
    names, first, position = headings.names, block.body[0], block.position
    if len(names) > len(first.cells):
        number = headings.rows[headings.groups].line
        line = document.text.splitlines()[number - 1]
        names = re.split(r"\s{2,}", line.lstrip("# ").strip())
    if len(names) == len(first.cells) - 1 and split_clock(first.at(position + 1)):
        names = [*names[: position + 1], "clock", *names[position + 1 :]]
    return names


def _require_even_rows(
    document: Document, names: list[str], rows: list[Row], skipped: tuple[str, ...]
) -> None:
    """A stray or missing separator would move values under the wrong heading."""
    if document.cells is not None:
        return
    width, lengths = _width(names, rows, document.separator), Counter(len(r.cells) for r in rows)
    usual = width if document.separator == " " else min(lengths.most_common(1)[0][0], width)
    # A day's row may end early, or lack its repeated hour.
    fewest = 0 if steps_across(names) else usual
    for line, cells in rows if min(lengths) < fewest or max(lengths) > width else ():
        if any(cells[width:]) or (len(cells) < fewest and any(cells[1:])):
            raise InputError(
                f"{document.path}, line {line}: has {len(cells)} fields under {width} headings. "
                "Look for a missing value, a stray separator or an unquoted decimal comma. Or "
                f"leave the row out with {skipping(skipped, line)}, or give `heading_row`."
            )


def _width(names: list[str], rows: list[Row], separator: str) -> int:
    """Empty last headings count if most rows fill them, and not just with a number's decimals."""
    if not any(names):
        return len(names)
    named = max(index for index, name in enumerate(["time", *names[1:]]) if name) + 1
    longer = [row for row in rows[:SAMPLE_ROWS] if any(row.cells[named:])]
    is_split = separator == "," and all(
        re.fullmatch(r"-?\d+ \d+", f"{row.at(named - 1)} {row.at(named)}") for row in longer
    )
    return len(names) if 2 * len(longer) > len(rows[:SAMPLE_ROWS]) and not is_split else named
