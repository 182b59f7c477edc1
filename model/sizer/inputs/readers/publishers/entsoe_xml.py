"""Documents from the ENTSO-E Transparency Platform's API."""

from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd

from sizer.errors import InputError
from sizer.inputs.readers.document import Document, Row
from sizer.inputs.readers.publishers.entsoe import SOURCE
from sizer.inputs.readers.table import Table

_LABELS = {
    "area": ("in_Domain.mRID", "inBiddingZone_Domain.mRID", "outBiddingZone_Domain.mRID"),
    "sequence": ("classificationSequence_AttributeInstanceComponent.position",),
    "psr_type": ("psrType",),
    "direction": ("flowDirection.direction",),
    "contract": ("contract_MarketAgreement.type",),
}
# Among rivals: the day-ahead market, its coupled auction, and what a kind of plant feeds in.
_PREFERRED = {"contract": "A01", "sequence": "1", "flow": "generation"}


def parse(document: Document) -> Table | None:
    """A row for each point. In curve type A03 a point lasts until the next, or the period's end."""
    if not (document.text.lstrip().startswith("<") and "_MarketDocument" in document.text[:2000]):
        return None
    root = parse_xml(document.text, str(document.path))
    series = root.findall("{*}TimeSeries")
    if not series:
        raise InputError(f"{document.path}: holds no data: {_first(root, 'text')[:200]}")
    name = "price" if _first(series[0], "currency_Unit.name") else "quantity"
    # Answers for neighbouring periods repeat the day that they share.
    points = dict.fromkeys(point for one in series for point in _points(one))
    rows = [Row(number, list(point)) for number, point in enumerate(points, start=1)]
    headings = ["start", "end", name, "resolution", *_LABELS, "flow", "unit"]
    table = Table(document.path, document.sha256, SOURCE, ",", headings, rows)
    kinds = {label: set(table.cells(headings.index(label))) - {""} for label in _PREFERRED}
    rivals = {k: v for k, v in _PREFERRED.items() if v in kinds[k] and len(kinds[k]) > 1}
    notes = []
    if kinds["contract"] == {"A07"}:
        notes.append("these are intraday prices (contract type A07), not day-ahead ones")
    elif kinds["sequence"] and "1" not in kinds["sequence"]:
        notes.append(
            f"these prices are of sequence {min(kinds['sequence'])}, not of the coupled day-ahead "
            "auction. For DE-LU and AT, sequence 2 is EXAA's own earlier auction"
        )
    return replace(
        table,
        unit_column="unit",
        decimal=".",
        default_column=name,
        default_where=rivals,
        notes=tuple(notes),
    )


def parse_xml(text: str, origin: str) -> ElementTree.Element:
    """The platform declares no entities, and one that did could expand without end."""
    if "<!DOCTYPE" in text:
        raise InputError(f"{origin}: declares a document type, which ENTSO-E's files do not.")
    return ElementTree.fromstring(text.strip())


def _first(element: ElementTree.Element, *tags: str) -> str:
    return next(filter(None, (element.findtext(f".//{{*}}{tag}", "").strip() for tag in tags)), "")


def _points(series: ElementTree.Element) -> Iterator[tuple[str, ...]]:
    labels = [_first(series, *tags) for tags in _LABELS.values()]
    labels.append("consumption" if _first(series, "outBiddingZone_Domain.mRID") else "generation")
    currency = _first(series, "currency_Unit.name")
    per = _first(series, "price_Measure_Unit.name").replace("MAW", "MW").replace("MWH", "MWh")
    labels.append(f"{currency}/{per}" if currency else "MW")
    holds = _first(series, "curveType") == "A03"
    for period in series.findall("{*}Period"):
        start, end = (pd.Timestamp(_first(period, tag)) for tag in ("start", "end"))
        resolution = _first(period, "resolution")
        step = pd.Timedelta(resolution)
        points = sorted(
            (int(_first(p, "position")), _first(p, "price.amount", "quantity"))
            for p in period.findall("{*}Point")
        )
        starts = [start + (position - 1) * step for position, _ in points]
        ends = [*starts[1:], end] if holds else [own + step for own in starts]
        for own, until, (_, value) in zip(starts, ends, points, strict=False):
            yield own.isoformat(), until.isoformat(), value, resolution, *labels
