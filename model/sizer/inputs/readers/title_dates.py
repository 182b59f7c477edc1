"""The date of rows that have only a time of day, from the text above them or from `date`."""

import re

from sizer.errors import InputError
from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.dates import possible_date_orders
from sizer.inputs.readers.description import Description, listed, remedy
from sizer.inputs.readers.spellings import dates_in, day_number, iso_date
from sizer.inputs.readers.table import SECTION, Table
from sizer.inputs.readers.time_choice import is_publication


def title_date(table: Table, description: Description) -> tuple[str, list[str]]:
    """The one day that the rows are of, and a note unless the user has given it."""
    if description.date:
        return description.date, []
    everywhere, found = _title_dates(table)
    if len(found) == 1:
        return found[0], [
            f"its rows are taken to be of {found[0]}, the date in its title; `date` sets that"
        ]
    days = (
        day_number(date, order) for date in everywhere for order in possible_date_orders([date])
    )
    choices = [{"date": iso_date(day)} for day in dict.fromkeys(days) if day]
    seen = f", and its title has {listed(everywhere)}" if everywhere else ""
    raise InputError(
        f"{table.path}: its rows have no date{seen}. Give the day of the first row, as in "
        f"{remedy(**next(iter(choices), {'date': '2024-01-31'}))}, or name the columns of its "
        "time with `time_column`.",
        choices=choices,
    )


def _title_dates(table: Table) -> tuple[list[str], list[str]]:
    """All of them, and those that do not say when the file was made."""
    everywhere, found = dict[str, None](), dict[str, None]()
    for cells in [*(row.filled for row in table.titles), table.headings[:1]]:
        for before, cell in zip(["", *cells], cells, strict=False):
            dates = dict.fromkeys(dates_in(cell))
            everywhere |= dates
            label = cell if re.search(r"[^\W\d_]{3}", cell) or dates_in(before) else before
            found |= {} if is_publication(label) else dates
    return list(everywhere), list(found)


def with_section_dates(table: Table) -> Table | None:
    """With a first column of dates, if the titles of its parts have them."""
    if SECTION not in table.headings:
        return None
    position = table.headings.index(SECTION)
    titles = table.cells(position)
    dates = {title: next(iter(dates_in(title)), "") for title in dict.fromkeys(titles)}
    if len(set(dates.values())) == 1 or not any(dates.values()):
        return None
    # The first part's date may stand in the title of the whole, as the first day of a span.
    last = next(iter(_title_dates(table)[1]), "")
    left = {title: title.replace(date, "").strip() for title, date in dates.items()}
    for title, date in dates.items():
        last = dates[title] = date or last
    table = table.with_cells(position, mapped(left.__getitem__, titles))
    return table.with_first("date", mapped(dates.__getitem__, titles))
