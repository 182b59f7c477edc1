"""Documents from the ENTSO-E Transparency Platform's API."""

from collections.abc import Iterator
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd

from sizer.errors import InputError
from sizer.inputs.readers.cells import Row
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.publishers.entsoe import SOURCE
from sizer.inputs.readers.records import parse_xml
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
    # Answers for neighbouring periods repeat the day that they share.
    points = dict.fromkeys(point for one in series for point in _points(one))
    rows = [Row(number, list(point)) for number, point in enumerate(points, start=1)]
    headings = ["start", "end", "price", "quantity", "resolution", "category", *_LABELS, "flow"]
    table = Table.of(document, [*headings, "unit"], rows, source=SOURCE, separator=",")
    if _first(root, "price_Measure_Unit.name") and not (
        any(table.cells(2)) or _first(root, "quantity_Measure_Unit.name")
    ):
        # The document has a unit only for prices, so that is what its numbers are.
        table = table.with_cells(2, table.cells(3)).with_cells(3, table.cells(2))
    empty = [position for position in (2, 3) if not any(table.cells(position))]
    if len(empty) == 2:
        raise InputError(f"{document.path}: its points hold neither prices nor quantities.")
    kinds = {label: set(table.cells(headings.index(label))) - {""} for label in _PREFERRED}
    rivals = {k: v for k, v in _PREFERRED.items() if v in kinds[k] and len(kinds[k]) > 1}
    notes = [] if empty else ["its points hold a `price` and a `quantity`; `column` picks one"]
    if "procurement_Price" in document.text and set(table.cells(4)) != {"PT60M"}:
        notes.append(
            "the platform gives some reserve prices per MW and settlement period, not per hour. "
            "If these are, `scale` converts them"
        )
    if kinds["contract"] == {"A07"}:
        notes.append("these are intraday prices (contract type A07), not day-ahead ones")
    elif kinds["sequence"] and "1" not in kinds["sequence"]:
        notes.append(
            f"these prices are of sequence {min(kinds['sequence'])}, not of the coupled day-ahead "
            "auction. For DE-LU and AT, sequence 2 is EXAA's own earlier auction"
        )
    return replace(
        table.without(empty),
        units={"quantity": _unit(_first(series[0], "quantity_Measure_Unit.name") or "MW")},
        unit_column="unit",
        decimal=".",
        default_column="quantity" if empty == [2] else "price",
        default_where=rivals,
        notes=tuple(notes),
    )


def _first(element: ElementTree.Element, *tags: str) -> str:
    return next(filter(None, (element.findtext(f".//{{*}}{tag}", "").strip() for tag in tags)), "")


def _points(series: ElementTree.Element) -> Iterator[tuple[str, ...]]:
    labels = [_first(series, *tags) for tags in _LABELS.values()]
    labels.append("consumption" if _first(series, "outBiddingZone_Domain.mRID") else "generation")
    currency = _first(series, "currency_Unit.name")
    is_capacity = series.find(".//{*}procurement_Price.amount") is not None
    per = _unit(_first(series, "price_Measure_Unit.name")) or ("MW" if is_capacity else "MWh")
    labels.append(f"{currency}/{per}" if currency else "")
    holds = _first(series, "curveType") == "A03"
    for period in series.findall("{*}Period"):
        start, end = (pd.Timestamp(_first(period, tag)) for tag in ("start", "end"))
        resolution = _first(period, "resolution")
        step = pd.Timedelta(resolution)
        points = sorted(
            (int(_first(p, "position")), _values(p)) for p in period.findall("{*}Point")
        )
        starts = [start + (position - 1) * step for position, _ in points]
        ends = [*starts[1:], end] if holds else [own + step for own in starts]
        for since, until, (_, values) in zip(starts, ends, points, strict=False):
            yield since.isoformat(), until.isoformat(), *values[:2], resolution, values[2], *labels


def _values(point: ElementTree.Element) -> tuple[str, str, str]:
    """Its price, under whichever name, its quantity, and the kind of an imbalance price."""
    prices = (child.text or "" for child in point if child.tag.lower().endswith("price.amount"))
    return (
        next(prices, "").strip(),
        _first(point, "quantity"),
        _first(point, "imbalance_Price.category"),
    )


def _unit(code: str) -> str:
    return code.replace("MAW", "MW").replace("MWH", "MWh")
