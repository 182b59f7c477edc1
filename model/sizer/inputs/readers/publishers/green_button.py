"""Green Button, the XML in which North American utilities give out meter readings."""

from decimal import Decimal
from xml.etree.ElementTree import Element

from sizer.errors import InputError
from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.date_columns import from_unix
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.records import parse_xml
from sizer.inputs.readers.table import Table

# The codes of NAESB's Energy Services Provider Interface.
_UNITS = {"72": "Wh", "38": "W", "61": "VA", "63": "VAr", "71": "VAh", "73": "VArh", "169": "therm"}
_FLOWS = {"1": "delivered", "4": "net", "19": "received"}


def parse(document: Document) -> Table | None:
    """Each block of readings takes its unit, its factor and its direction from a reading type."""
    if not (document.text.lstrip().startswith("<") and "IntervalReading" in document.text):
        return None
    root, rows = parse_xml(document.text, str(document.path)), list[Row]()
    entries = root.findall(".//{*}entry") or [root]
    typed = [entry for entry in entries if entry.find(".//{*}ReadingType") is not None]
    readings = [entry for entry in entries if entry.find(".//{*}MeterReading") is not None]
    last = typed[0] if typed else root
    for entry in entries:
        last = entry if entry in typed else last
        if not (found := entry.findall(".//{*}IntervalReading")):
            continue
        owners = [
            r
            for r in readings
            if any(
                link.startswith(own)
                for link in _links(entry, "self", "up")
                for own in _links(r, "self")
            )
        ]
        owner = max(owners, key=lambda reading: len(_links(reading, "self")[0]), default=None)
        linked = (
            t
            for t in typed
            if owner is not None and set(_links(t, "self")) & set(_links(owner, "related"))
        )
        kind = next(linked, last)
        code, flow = _text(kind, "uom"), _text(kind, "flowDirection")
        labels = [
            _FLOWS.get(flow, flow),
            str(readings.index(owner) + 1) if owner is not None else "",
        ]
        power = int(_text(kind, "powerOfTenMultiplier") or 0)
        for reading in found:
            start, value = int(_text(reading, "start")), _text(reading, "value")
            end = start + int(_text(reading, "duration") or _text(kind, "intervalLength"))
            scaled = f"{Decimal(value).scaleb(max(min(power, 12), -12)):f}" if value else ""
            cells = [from_unix(str(start)), from_unix(str(end)), scaled, *labels]
            rows.append(
                Row(len(rows) + 1, [*cells, _UNITS.get(code, f"unit {code or 'unstated'}")])
            )
    if not rows:
        raise InputError(f"{document.path}: holds no readings. Download it again.")
    headings = ["start", "end", "value", "flow", "reading", "unit"]
    return Table.of(
        document,
        headings,
        rows,
        source="Green Button",
        separator=",",
        decimal=".",
        unit_column="unit",
        default_column="value",
    )


def _text(element: Element, tag: str) -> str:
    return element.findtext(f".//{{*}}{tag}", "").strip()


def _links(entry: Element, *relations: str) -> list[str]:
    return [
        link.get("href", "") for link in entry.findall("{*}link") if link.get("rel") in relations
    ]
