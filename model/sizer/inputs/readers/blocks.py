"""Cutting a document's rows into blocks of data, among titles, subtitles, totals and notes."""

import re
from dataclasses import dataclass, field
from itertools import islice, pairwise

from sizer.inputs.readers.across import is_row_of_stamps, steps_across
from sizer.inputs.readers.cells import FEWEST_STEPS, Row, looks_numeric
from sizer.inputs.readers.spellings import is_stamp, split_clock
from sizer.inputs.readers.time_parts import PERIOD_LABEL, is_time
from sizer.inputs.readers.years_across import is_row_of_years

_MOST_TITLE_ROWS, _MOST_FOOTER_ROWS, _MOST_HEADING_ROWS, _MOST_BLOCKS = 200, 40, 8, 20
_USUAL_TOTALS = 5


@dataclass
class Block:
    """Rows of data under one set of headings, which may be repeated between its parts."""

    above: list[Row]
    """All rows since the block before, the headings among them."""
    position: int
    """Of a column that has each row's time, or a part of it."""
    body: list[Row] = field(default_factory=list)
    subtitles: dict[int, list[Row]] = field(default_factory=dict)
    """The lines of text before each further part, by the part's first row in the body."""
    left_out: list[Row] = field(default_factory=list)
    """Rows among the data that have numbers and no time, such as each day's total."""

    @property
    def steps(self) -> int:
        """About how many it has, whether they run down or across."""
        width = len(self.body[0].filled)
        return len(self.body) * (width if width >= FEWEST_STEPS else 1)


def blocks_of(rows: list[Row], headings_end: int | None = None) -> list[Block]:
    """In the file's order. The first starts below the line `headings_end`, if that is given."""
    blocks, skipped = list[Block](), sum(row.line <= (headings_end or -1) for row in rows)
    while len(blocks) < _MOST_BLOCKS:
        plain = (i for i in range(skipped, len(rows)) if not rows[i].is_comment)
        places = list(islice(plain, _MOST_TITLE_ROWS))
        start = _first_data_row([rows[place] for place in places], headings_end is not None)
        if start is None:
            break
        first, position = places[start[0]], start[1]
        blocks.append(Block(rows[:first], position))
        rows, skipped, headings_end = _Cutter(blocks[-1]).rest_of(rows[first:]), 0, None
    return blocks


def _first_data_row(rows: list[Row], is_below_headings: bool) -> tuple[int, int] | None:
    """Its index, and the position of its time. Rows with dates go before numbers just above."""
    undated = None
    for index, (row, below) in enumerate(pairwise([*rows, Row(0, [""])])):
        if undated and (index > undated[0] + 3 or is_below_headings):
            break
        if _heads_columns(row, below):
            undated, is_below_headings = None, True
            continue
        for position, cell in enumerate(row.cells if len(row.cells) > 1 else ()):
            if is_time(cell) and is_time(below.at(position)):
                return _back_to_headings(rows, index, position), position
        if undated is None and (counter := _counter(row, below)) is not None:
            undated = index, counter
        if undated is None and row.is_numeric and (below.is_numeric or is_below_headings):
            # A merged cell has its date in the first row only.
            places = [i for i, cell in enumerate(row.cells) if _may_be_time(cell)]
            undated = index, next((i for i in places if below.at(i)), places[0])
    return undated


def _heads_columns(row: Row, below: Row) -> bool:
    """Times across the top are headings, for all that they are numbers."""
    is_row_of = is_row_of_years, is_row_of_stamps
    return bool(steps_across(row.cells)) or any(test(row.cells, below.cells) for test in is_row_of)


def _may_be_time(cell: str) -> bool:
    return bool(looks_numeric(cell) or is_time(cell) or split_clock(cell))


def _counter(row: Row, below: Row) -> int | None:
    """Where two rows with values have times of day, or the first two numbers of a count."""
    for position, cell in enumerate(row.cells):
        pair = cell, below.at(position)
        numbers = [label[1].lstrip("0") for label in map(PERIOD_LABEL.fullmatch, pair) if label]
        is_clock = all(split_clock(text) and not re.fullmatch(r"[\d.]+", text) for text in pair)
        is_counter = is_clock or numbers in (["", "1"], ["1", "2"])
        if is_counter and _has_values(row, position):
            return position
    return None


def _has_values(row: Row, position: int) -> bool:
    return any(looks_numeric(cell) for place, cell in enumerate(row.cells) if place != position)


def _back_to_headings(rows: list[Row], index: int, position: int) -> int:
    """Rows with a mangled stamp are data too, and must not be taken for the headings."""
    while index:
        row, cell = rows[index - 1], rows[index - 1].at(position)
        has_date = index > 1 and row.is_numeric and re.search(r"\d\d[-/.]\w+[-/.]\d\d", cell)
        if not (cell[:2].isdigit() or has_date) or _heads_columns(row, rows[index]):
            break
        index -= 1
    return index


class _Cutter:
    """Fills a block from its first row of data on, until other headings come."""

    def __init__(self, block: Block) -> None:
        self._block = block
        self._headings = [row for row in block.above[-_MOST_HEADING_ROWS:] if any(row.cells[1:])]
        self._between: list[Row] = []
        self._is_dated = False

    def rest_of(self, rows: list[Row]) -> list[Row]:
        """The rows that are left for further blocks."""
        body, position = self._block.body, self._block.position
        self._is_dated = is_time(rows[0].at(position)) or any(
            is_time(row.at(position)) and _has_values(row, position) for row in rows[:3]
        )
        over_times = {row.at(position) for row in self._headings}
        body.append(rows[0])
        for index, row in enumerate(islice(rows, 1, None), start=1):
            cell = row.at(position)
            is_plain = cell[:1].isdigit() and (self._is_dated or len(cell) < 8)
            is_under_way = len(body) > FEWEST_STEPS and not self._between
            if is_plain and is_under_way and cell not in over_times:
                body.append(row)
                continue
            below = rows[min(index + 1, len(rows) - 1)]
            is_heading = self._repeats(row) or _heads_columns(row, below)
            is_data = not (is_heading or row.is_comment) and self._is_data(row)
            has_numbers = not is_heading and _has_values(row, position)
            if (is_data or has_numbers) and self._has_other_headings(row):
                self._drop_footer()
                return rows[index - len(self._between) :]
            if is_data:
                self._start_part()
                body.append(row)
            else:
                self._between.append(row)
        self._drop_footer()
        self._leave_out(self._between)
        return []

    def _has_time(self, row: Row) -> bool:
        """Anything that starts like a stamp is left to be judged as one."""
        cell = row.at(self._block.position)
        if self._is_dated:
            return cell[:1].isdigit() or is_stamp(cell)
        is_label = PERIOD_LABEL.fullmatch(cell) and _has_values(row, self._block.position)
        return bool(_may_be_time(cell) or is_label) and not is_stamp(cell)

    def _is_data(self, row: Row) -> bool:
        cell = row.at(self._block.position)
        is_mangled = not cell or bool(re.search(r"\d", cell))
        return self._has_time(row) or (is_mangled and _has_values(row, self._block.position))

    def _repeats(self, row: Row) -> bool:
        """Whether it is a row of the block's headings, if perhaps with another date before it."""
        return any(
            row.cells[1:] == heading.cells[1:]
            and (row.cells[0] == heading.cells[0] or is_stamp(row.cells[0]))
            for heading in self._headings
        )

    def _has_other_headings(self, first: Row) -> bool:
        texts = [row for row in self._between if not row.is_comment]
        if any(map(self._repeats, texts)):
            return False
        texts = [
            row
            for row in texts
            if _heads_columns(row, first) or not any(map(looks_numeric, row.cells))
        ]
        return any(2 * len(row.filled) > max(len(first.filled), 2) for row in texts)

    def _start_part(self) -> None:
        between, self._between = [row for row in self._between if not row.is_comment], []
        repeated = [row for row in between if self._repeats(row)]
        corners = [Row(row.line, row.cells[:1]) for row in repeated if is_stamp(row.cells[0])]
        texts = [row for row in between if row not in repeated]
        if not repeated:
            totals = [row for row in texts if _has_values(row, self._block.position)]
            self._block.left_out += totals
            texts = [row for row in texts if row not in totals]
        if texts or repeated:
            self._drop_footer()
            self._block.subtitles[len(self._block.body)] = [*texts, *corners]

    def _drop_footer(self) -> None:
        """A total or a legend."""
        body, position = self._block.body, self._block.position
        part_start, footer = max(self._block.subtitles, default=0), list[Row]()
        for _ in range(min(_MOST_FOOTER_ROWS, len(body) - 1 - part_start)):
            is_count = re.fullmatch(r"\d+ (?i:lines|rows|records)", body[-1].at(position))
            if self._has_time(body[-1]) and not is_count:
                break
            footer.insert(0, body.pop())
        self._leave_out(footer)

    def _leave_out(self, footer: list[Row]) -> None:
        """A few totals are usual, and more may be data."""
        numbers = [row for row in footer if _has_values(row, self._block.position)]
        if len(numbers) > _USUAL_TOTALS:
            self._block.left_out += numbers
