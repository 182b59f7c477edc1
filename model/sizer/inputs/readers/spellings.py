"""The ways in which people and programs write a date, a time of day and an interval."""

import datetime
import re
from functools import cache
from typing import NamedTuple
from zoneinfo import available_timezones

_MONTH_NAMES = "jan feb mar/mär/mrz apr may/mai/maj jun jul aug sep oct/okt nov dec/dez"
_MONTHS = {n: i for i, names in enumerate(_MONTH_NAMES.split(), 1) for n in names.split("/")}
_NAME = r"[^\W\d_]{3,9}\.?"
DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]\d\d?[-/. ]\d{4}|\d\d?[-/.]\d\d?[-/.]\d\d"
    rf"|\d\d?\.?[- ]{_NAME}[- ,]+\d\d(?:\d\d)?|{_NAME} \d\d?,? \d{{4}}"
)
_HALF = r" ?[AaPp]\.? ?[Mm]\.?"
# 2A:00 and 2B:00 are the hour that comes twice.
_CLOCK = rf"\d\d?(?:[AB]?:|\.)\d\d(?:[:.]\d\d(?:[.,]\d+)?)?(?:{_HALF})?|\d\d?{_HALF}|(?<=T)\d\d"
_ZONE = r"Z|(?:UTC|GMT)? ?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?|\(?[A-Z]{3,4}(?:/[A-Z]{3,4})?\)?"
WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}|mo|di|mi|do|fr|sa|so)\.?,? "
_STAMP = re.compile(rf"(?:{WEEKDAY})?({DATE})(?:(?:[T_/]|,? +)({_CLOCK}) ?({_ZONE})?)?")
_COMPACT = re.compile(rf"((?:19|20)\d\d[01]\d[0-3]\d)[T: ]?([0-2]\d[0-5]\d(?:[0-5]\d)?)({_ZONE})?")
_DIGITS = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])?")
_CLOCK_OR_HOURS = re.compile(rf"({_CLOCK})(?: ?[-\u2013] ?({_CLOCK}))?|(\d\d?) ?[-\u2013] ?(\d\d?)")
_IN_TEXT = re.compile(rf"(?<![\d./-])(?<!\d:)(?=\S*[-/.]|.{{0,12}}[^\W\d])({DATE})(?![\d/]|[-.]\d)")
_INTERVAL_MARK = re.compile(
    r"\s(?:[-\u2013~]|to|bis|till?|tot|à|a[lu]?|do)\s|/(?=\d{4}-\d\d-\d\dT)"
)
_NAME_AFTER_OFFSET = re.compile(r"([+-]\d\d:?\d\d) ?[\[(][^\[(]*$")
_OFFSET = re.compile(r"(?:UTC|GMT) ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d)|[.,](\d\d?))?(?!\d)")
# An offset that is only the winter's, as in Windows' list of zones.
_WITH_SUMMER = re.compile(
    r"(?i)\d\s*/\s*(UTC|GMT)? ?[+-]|^\(UTC[^)]*\) \w+,|(with|\+|incl\S*) ?(dst|daylight|summer)"
)
_ODD_SPACES = str.maketrans("\xa0\u202f\u2009年月\u2212", "   ---", "日")


class Stamp(NamedTuple):
    """The parts of a stamp, still as text."""

    date: str
    clock: str
    zone: str


def split_stamp(text: str) -> Stamp | None:
    """None if the text is not a date, with or without a time."""
    if len(text) > 100:
        return None
    if text.endswith((")", "]")):
        text = _NAME_AFTER_OFFSET.sub(r"\1", text)
    match = _STAMP.fullmatch(text if text.isascii() else text.translate(_ODD_SPACES))
    if match:
        return Stamp(*match.groups(""))
    if match := _COMPACT.fullmatch(text):
        day, clock, zone = match.groups("")
        return Stamp(f"{day[:4]}-{day[4:6]}-{day[6:]}", ":".join(re.findall("..", clock)), zone)
    return None


def split_compact(text: str) -> str | None:
    """20230515 or 2023051513 written out. Alone, either could be any number."""
    match = _DIGITS.fullmatch(text)
    return match and "-".join(match.groups()[:3]) + (f" {match[4]}:00" if match[4] else "")


def split_interval(text: str) -> tuple[str, str]:
    """The start and the end of `start - end`; the end is empty for a plain stamp."""
    start, *end = _INTERVAL_MARK.split(text, maxsplit=1) if len(text) > 21 else [text]
    return start, "".join(end)


def is_stamp(text: str) -> bool:
    """Whether a cell holds a date, a date and time, or an interval of them."""
    start, end = split_interval(text.strip())
    return split_stamp(start) is not None and (
        not end or bool(split_stamp(end) or split_clock(end))
    )


def dates_in(text: str) -> list[str]:
    """The dates that stand anywhere in a line, such as a title."""
    found = _IN_TEXT.findall(text[:1000].translate(_ODD_SPACES))
    return [date for date in found if any(day_number(date, o) for o in ("dmy", "mdy"))]


def month_number(text: str) -> str:
    """The number of a month that is given by its name; any other text as it is."""
    return str(_MONTHS.get(text[:3].lower(), text))


def split_clock(text: str) -> tuple[str, str] | None:
    """The start and end of a time of day such as `13:00`, `13:00 - 14:00` or `13 - 14`."""
    text = re.sub(r"(?<=\d)h(?=\d\d)", ":", text) if "h" in text else text
    match = _CLOCK_OR_HOURS.fullmatch(text.translate(_ODD_SPACES))
    if match is None:
        return None
    return (match[1], match[2] or "") if match[1] else (f"{match[3]}:00", f"{match[4]}:00")


def date_order(text: str) -> str | None:
    """`ymd`, `dmy` or `mdy` if the spelling alone tells; None for one like 01/02/2024."""
    parts = _date_parts(text)
    if len(parts[0]) == 4 and parts[0].isdigit():
        return "ymd"
    if not parts[0].isdigit():
        return "mdy"
    return "dmy" if not parts[1].isdigit() or "." in text else None


def day_number(text: str, order: str) -> int | None:
    """Days since 1970; None if there is no such day between 1900 and 2200."""
    parts = dict(zip(date_order(text) or order, _date_parts(text), strict=True))
    month, year = parts["m"], int(parts["y"])
    if len(parts["y"]) <= 2:
        year += 1900 if year >= 69 else 2000
    try:
        day = datetime.date(
            year, int(month) if month.isdigit() else _MONTHS[month[:3].lower()], int(parts["d"])
        )
    except (ValueError, KeyError):
        return None
    return (day - datetime.date(1970, 1, 1)).days if 1900 <= year <= 2200 else None


def iso_date(day: int) -> str:
    """The date of a day since 1970."""
    return str(datetime.date(1970, 1, 1) + datetime.timedelta(days=day))


def clock_seconds(text: str) -> int | None:
    """Seconds since midnight, up to 24:00; None if there is no such time."""
    hour, minute, second = [*map(int, re.findall(r"\d+", text)), 0, 0, 0][:3]
    if half := re.search(r"[ap](?=\.? ?m)", text.lower()):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half[0] == "p")
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second < 60 and seconds <= 86_400 else None


def offset_seconds(zone: str) -> int | None:
    """A stamp's own offset from UTC; None if it has none, or only the name of a local clock."""
    if zone.strip("()") in ("Z", "UTC", "GMT"):
        return 0
    match = re.search(r"([+-])(\d\d??):?(\d\d)?$", zone)
    return int(f"{match[1]}1") * (3600 * int(match[2]) + 60 * int(match[3] or 0)) if match else None


def named_zone(text: str) -> str | None:
    """The zone that a heading or a stamp names, such as `MTU (CET/CEST)` or `HourUTC`."""
    text = text.translate(_ODD_SPACES).replace("\u2013", "-")
    if (name := re.search(r"[A-Z][a-z]+/[A-Z][\w/-]+", text)) and name[0] in _zone_names():
        return name[0]
    if has_summer_time(text):
        return None
    if offset := _OFFSET.search(text):
        sign, hours, minutes, decimals = offset.groups("0")
        seconds = 3600 * float(f"{hours}.{decimals}") + 60 * int(minutes)
        return fixed_zone(round(seconds if sign == "+" else -seconds))
    for pattern, zone in (
        (r"\bBST\b.*GMT|GMT.*\bBST\b", "Europe/London"),
        (r"UTC|GMT|(?<![a-z])utc(?![a-z])", "UTC"),
        (r"(?i)(?<![a-z])(CES?T|MES?Z)(?![a-z])", "Europe/Brussels"),
        (r"\bEES?T\b", "Europe/Helsinki"),
        (r"\bWES?T\b", "Europe/Lisbon"),
        (r"\bJST\b", "Asia/Tokyo"),
        (r"\bAEST\b", "Australia/Brisbane"),
    ):
        if re.search(pattern, text):
            return zone
    return None


def has_summer_time(text: str) -> bool:
    """Whether a text that gives an offset says that it changes."""
    return bool(_WITH_SUMMER.search(text))


_zone_names = cache(available_timezones)


def fixed_zone(seconds: int) -> str:
    """The name of a constant offset, such as `UTC+02:00`."""
    return str(datetime.timezone(datetime.timedelta(seconds=seconds)))


def _date_parts(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)
