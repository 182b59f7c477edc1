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
    meters = [entry for entry in entries if entry.find(".//{*}MeterReading") is not None]
    last_type = typed[0] if typed else root
    for entry in entries:
        last_type = entry if entry in typed else last_type
        meter = _meter_of(entry, meters)
        related = set() if meter is None else set(_links(meter, "related"))
        kind = next((t for t in typed if related.intersection(_links(t, "self"))), last_type)
        code, flow = _text(kind, "uom"), _text(kind, "flowDirection")
        number = "" if meter is None else str(meters.index(meter) + 1)
        labels = [_FLOWS.get(flow, flow), number, _UNITS.get(code, f"code {code or 'unstated'}")]
        for reading in entry.iterfind(".//{*}IntervalReading"):
            rows.append(Row(len(rows) + 1, [*_interval(reading, kind), *labels]))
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


def _meter_of(block: Element, meters: list[Element]) -> Element | None:
    """A block's address starts with that of its meter reading."""
    addresses = _links(block, "self", "up")
    by_address = {address: meter for meter in meters for address in _links(meter, "self")}
    starts = [start for start in by_address if any(a.startswith(start) for a in addresses)]
    return by_address[max(starts, key=len)] if starts else None


def _interval(reading: Element, kind: Element) -> list[str]:
    """Its start, its end and its value."""
    start, value = int(_text(reading, "start")), _text(reading, "value")
    end = start + int(_text(reading, "duration") or _text(kind, "intervalLength"))
    power = max(min(int(_text(kind, "powerOfTenMultiplier") or 0), 12), -12)
    scaled = f"{Decimal(value).scaleb(power):f}" if value else ""
    return [from_unix(str(start)), from_unix(str(end)), scaled]


def _text(element: Element, tag: str) -> str:
    return element.findtext(f".//{{*}}{tag}", "").strip()


def _links(entry: Element, *relations: str) -> list[str]:
    return [
        link.get("href", "") for link in entry.findall("{*}link") if link.get("rel") in relations
    ]
