"""Which columns hold a part of the time, by their headings and their cells."""

import re
from collections.abc import Callable
from functools import cache, lru_cache

from sizer.inputs.readers.cells import mapped
from sizer.inputs.readers.spellings import is_stamp, split_compact
from sizer.inputs.readers.table import Table

PERIOD_LABEL = re.compile(r"(?i)(?:[a-z]{1,8}[ _-]?)?(\d{1,4})(?:[ _]?(?:[ab*x]|dst|bis)|\.0+)?")
STEPS_PER_HOUR = (1, 2, 4, 6, 12)
_HOUR = r"hours?|hr|hh?|he|stunde|timme|tunti|ora|horas?|heures?|uur|godzina|hodina|时|時"
_NAMES = {
    "year": r"(calendar )?year|yr|yy|yyyy|jahr|år|a[nñ]+o|année|jaar|rok|年",
    "month": r"month|mo|mon|monat|månad|mes|mese|mois|maand|月",
    "day": r"day( of month)?|dy|dd|tag|dag|d[ií]a|giorno|jour|日",
    "day_of_year": r"day ?of ?year|doy|jday|julian ?day|day",
    "hour": rf"(delivery|opr|trading|trade|local)? ?({_HOUR})( ?(of day|end|ending|beginning))?",
    "minute": r"minutes?|min|mn",
    "quarter": r"(delivery|opr)? ?(interval|quarter( ?hour)?|half( ?hour)?)",
    "period": r"(settlement|trading|delivery|market)? ?(period[oe]?|interval|ptu|isp|mtu|slot|block"
    r"|half ?hour|quarter( ?hour)?|viertelstunde)( ?(no|nr|number|id|of day))?"
    r"|sp|tp|時刻コード|time ?code",
    "clock": r"hhmm(ss)?|time|zeit|uhrzeit",
    "repeat": r"dst( ?flag)?|repeated ?hour( ?flag)?|(is )?(dst|summer ?time)",
    "zone": r"time ?zone|tz|zeitzone|utc offset",
    "date": r"date|datum|date ?time|time ?stamp",
}
YEAR = re.compile(r"(19|2[01])\d\d")
DATE_AND_HOUR = re.compile(r"(\S{6,10})(?: |[_ ]H)(\d\d?[*ABab]?)")


def is_time(cell: str) -> bool:
    """Whether a cell could hold a date, by itself."""
    joined = DATE_AND_HOUR.fullmatch(cell)
    return bool(is_stamp(joined[1] if joined else cell) or split_compact(whole(cell)))


def whole(cell: str) -> str:
    """A spreadsheet or pandas may have saved 7 as 7.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdecimal() else cell


@lru_cache(maxsize=10_000)
def _is_named(heading: str, part: str) -> bool:
    name = re.split(r"\s*[\[(]| in (?i:local|utc)", heading[:100].replace("_", " "))[0].strip(" .")
    return bool(re.fullmatch(_NAMES[part], name, re.IGNORECASE))


def names_time(heading: str) -> bool:
    """Whether a heading is a usual one for a part of the time. Short ones name much else too."""
    is_short = len(heading) < 3 or heading.lower() == "min"
    return not is_short and any(_is_named(heading, part) for part in _NAMES)


def names_hours(heading: str) -> bool:
    """Whether a column of numbers counts whole hours, by its heading."""
    return bool(re.search("(?i)^(?!.*(half|quarter|viertel)).*(hour|hr|stunde)", heading))


def named(
    table: Table, part: str, test: Callable[[str], object] = PERIOD_LABEL.fullmatch
) -> int | None:
    """The column with a usual heading for a part of the time, and the most cells that fit it."""
    found = [i for i, heading in enumerate(table.headings) if _is_named(heading, part)]
    found = [position for position in found if mostly(table, position, test)]
    if len(found) < 2:
        return next(iter(found), None)
    # Of `Day` and `Day of month`, the first may be the weekday.
    return max(found, key=lambda i: (len(set(table.cells(i))), len(table.headings[i])))


def mostly(table: Table, position: int, test: Callable[[str], object]) -> bool:
    """A cell or two that do not fit are then refused by their line."""
    fits = [bool(test(whole(cell))) for cell in table.sample(position)]
    return sum(fits) > 0.9 * len(fits)


def joined(table: Table, positions: list[int], heading: str, stamp: Callable[..., str]) -> Table:
    """With one first column, made from the cells of some others and in their place."""
    parts = [mapped(whole, table.cells(position)) for position in positions]
    return table.without(positions).with_first(heading, list(map(cache(stamp), *parts)))
