"""What the text above a table says of it: zone, stamps, missing values, units and place."""

import re
from dataclasses import replace
from zoneinfo import available_timezones

from sizer.inputs.readers.spellings import fixed_zone, has_summer_time, named_zone
from sizer.inputs.readers.table import UNIT_WORDS, Place, Table
from sizer.inputs.readers.units import heading_unit, parse_unit

_NUMBER = r"([-+]?\d{1,9}(?:\.\d{0,12})?)"
_ZONE = re.compile(
    r"(?i)(?<!local )(?<!local_)(?:time[ _-]?zone|zeitzone|time reference|time standard"
    r"|utc[ _]offset|(?:times?|stamps|timestamps) (?:are |is )?(?:given )?in\b)[\s:=,(]*(.{0,60})"
)
_OF_INTERVAL = (
    r"(?: of)?(?: the| each)?(?: averaging| time)?[ -](?:interval|period|time ?step|hour)"
)
_MARKS = {"start": "start|beginning", "middle": "middle|cent(?:er|re)|mid", "end": "end"}
_MISSING = re.compile(
    rf"(?i)(?:no[ _-]?(?:data|value)|missing|fill[ _]?value|fehl(?:wert|kennung))[a-z _]{{0,40}}?"
    rf"[\s:=,]+{_NUMBER}(?![\w%]| ?%| [a-z])"
)
_PLACE = {
    "latitude": r"latitude|lat",
    "longitude": r"longitude|long?",
    "elevation": r"elevation|altitude|asl-height",
}
_AFTER_NAME = re.compile(r"\s+[-=:]\s|\s{2,}|[:,]| Units\b")
_BRACKETS = r"(?: ?[\[(][^\n\])]*[\])])?"
_TYPICAL = re.compile(r"(?i)typical (meteorological )?year|(?<![a-z])TMY|generic year")


def with_header(table: Table) -> Table:
    """The table with all that its header states."""
    text = _as_lines(table)[:100_000]
    if not text:
        return table
    zone, stamp = _zone(text), _stamp(text)
    units, heights_m = _columns(table, text)
    codes = (code for code in _MISSING.findall(text) if float(code) < 0 or float(code) >= 999)
    return replace(
        table,
        timezone=zone,
        stamp=stamp,
        stated=frozenset(["timezone"] * bool(zone) + ["stamp"] * bool(stamp)),
        missing=tuple(dict.fromkeys(codes)),
        units={**units, **table.units},
        heights_m=heights_m,
        place=_place(text),
        is_typical=table.is_typical or bool(_TYPICAL.search(text) and len(table.lines) % 8760 == 0),
    )


def _as_lines(table: Table) -> str:
    """A row of names over a row of their values becomes a line for each."""
    lines, rows = list[str](), [row.cells for row in table.titles]
    while rows:
        names = rows.pop(0)
        is_named = any(re.fullmatch(f"(?i:latitude|lat)|{UNIT_WORDS}", name) for name in names)
        if (
            is_named
            and rows
            and len(names) > 3
            and not any(re.fullmatch(_NUMBER, n) for n in names)
        ):
            lines += map(": ".join, zip(names, rows.pop(0), strict=False))
        else:
            lines.append((" " if table.separator == " " else ", ").join(filter(None, names)))
    return "\n".join(line.lstrip("# ")[:1000] for line in lines)


def _zone(text: str) -> str | None:
    for said in _ZONE.findall(text):
        if (name := re.match(r"\w+/[\w/+-]+", said)) and name[0] in available_timezones():
            return name[0]
        # The bracket before a zone of Windows' list has been passed over.
        if has_summer_time(f"({said}"):
            continue
        hours = re.match(rf"(?:(?:UTC?|GMT) ?(?=[-+]))?{_NUMBER}(?::(\d\d))?(?![\w/-])", said)
        if hours and abs(float(hours[1])) <= 14:
            minutes = int(hours[2] or 0) * (-1 if hours[1][0] == "-" else 1)
            return fixed_zone(round(3600 * float(hours[1])) + 60 * minutes)
        if zone := "UTC" if re.match(r"(?i)universal time|UT\b", said) else named_zone(said[:16]):
            return zone
    american = re.search(r"(Eastern|Central|Mountain|Pacific) Standard Time \(([ECMP])ST\)", text)
    return american and fixed_zone(-3600 * (5 + "ECMP".index(american[2])))


def _stamp(text: str) -> str | None:
    """A phrase that is followed by a date gives the file's span, and not its convention."""
    found = [
        mark
        for mark, words in _MARKS.items()
        if re.search(
            rf"(?i)(?:\b(?:{words}){_OF_INTERVAL}|\b(?:interval|period|hour)[ -](?:{words})"
            r"(?:ing)?)\b(?![\s:=,]*\d)",
            text,
        )
    ]
    return found[0] if len(found) == 1 else None


def _columns(table: Table, text: str) -> tuple[dict[str, str], dict[str, float]]:
    """The units and heights in lines that start with a column's name."""
    units, heights_m = {}, {}
    for_all = [u for u in re.findall(rf"(?m)^{UNIT_WORDS}[ :=,]+([^\s,]+)$", text) if parse_unit(u)]
    hub = re.search(rf"(?i)hub[ _-]height[^\d\n]{{0,8}}{_NUMBER}", text)
    lines = {_AFTER_NAME.split(line)[0]: line for line in text.split("\n")}
    for heading in filter(None, table.headings):
        line = lines.get(heading, "")[len(heading) :]
        said = [
            *re.findall(r"[\[(](?:in )?([^\[\]()]+)[\])]", line),
            line.rpartition(":")[2].strip(),
        ]
        known = [unit for unit in said if parse_unit(unit)] or for_all * (len(for_all) == 1)
        if known and not heading_unit(heading):
            units[heading] = known[-1]
        if height := re.search(rf"(?i)\bat {_NUMBER} ?m(?:et\w+)?\b", line) or hub:
            heights_m[heading] = float(height[1])
    return units, heights_m


def _place(text: str) -> Place:
    stated = {}
    for part, names in _PLACE.items():
        pattern = rf"(?i)(?<![a-z/])(?:{names})(?![a-z/]){_BRACKETS}[\s:=,]+{_NUMBER}"
        if match := re.search(rf"{pattern}(?:[ °]*(?-i:([SW]))\b)?", text):
            stated[part] = f"-{match[1]}" if match[2] else match[1].removeprefix("+")
    return Place.of(stated)
