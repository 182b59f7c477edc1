"""What a page is made of, and how it writes numbers. Text is plain; the page escapes it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from sizer.site.sizes import SIZES, total_label

_WORDS = {"fcr": "FCR", "afrr": "aFRR", "mfrr": "mFRR", "ffr": "FFR", "de": "DE", "ppa": "PPA"}
_NAMES = {"day_ahead": "Day-ahead", "held_back": "Held back", "fcr_n": "FCR-N", "net": "Net income"}


@dataclass(frozen=True)
class Text:
    """A paragraph; a `lead` is the one to read first."""

    text: str
    is_lead: bool = False


@dataclass(frozen=True)
class Cards:
    """Headline figures, as label and value."""

    figures: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Points:
    """A list under a heading."""

    title: str
    items: Sequence[str]
    is_warning: bool = False


@dataclass(frozen=True)
class Table:
    """Its first `text_columns` are text, and the rest figures."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    note: str = ""


@dataclass(frozen=True)
class Chart:
    """A Plotly figure as plain data."""

    title: str
    caption: str
    figure: dict[str, Any]
    is_half: bool = False


@dataclass(frozen=True)
class Branch:
    """An asset on a busbar, with what it gives to that and takes from it in a year."""

    name: str
    sizes: Sequence[str]
    colour: str
    given_mwh: float
    taken_mwh: float = 0.0
    behind: Sequence["Branch"] = ()
    """What is on its DC side."""


@dataclass(frozen=True)
class Diagram:
    """Branches to the left and the right of the AC busbar."""

    title: str
    caption: str
    left: Sequence[Branch]
    right: Sequence[Branch]
    unit: str
    unit_mwh: float


Part = Text | Cards | Points | Table | Chart | Diagram


@dataclass(frozen=True)
class Section:
    """Parts under a heading."""

    title: str
    parts: Sequence[Part] = field(default_factory=tuple)


def stored(data: xr.Dataset, attribute: str) -> Any:
    """Parse a dataset's attribute that is JSON."""
    return json.loads(data.attrs.get(attribute, "{}"))


def money(value: float | None, currency: str = "") -> str:
    """Small sums in full, and others to three or four figures."""
    if value is None:
        return "n/a"
    if abs(value) < 1e5:
        text = f"{round(value):,}"
    else:
        scaled, suffix = (value / 1e9, "bn") if abs(value) >= 1e9 else (value / 1e6, "M")
        text = f"{scaled:.{1 + (abs(scaled) < 10) + (abs(scaled) < 1)}f} {suffix}"
    return f"{text} {currency}".strip().replace(" ", "\N{NO-BREAK SPACE}")


def amount(value: float | None) -> str:
    """Three figures, whether the plant is kW or GW."""
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float | None, decimals: int = 1) -> str:
    """Format a share, which may be None, in per cent."""
    return "n/a" if share is None else f"{100 * share:z.{decimals}f}\N{NO-BREAK SPACE}%"


def market_name(key: str) -> str:
    """`FCR-D up` for `fcr_d_up`."""
    text = " ".join(_WORDS.get(word, word) for word in key.split("_")).replace("FCR d", "FCR-D")
    return _NAMES.get(key) or (
        text if text[:4] in ("aFRR", "mFRR") else text[:1].upper() + text[1:]
    )


def listed(items: Iterable[str]) -> str:
    """`a, b and c`."""
    *first, last = [*items] or ["nothing"]
    return f"{', '.join(first)} and {last}" if first else last


def whole_plant(data: xr.Dataset, capacity: dict[str, float]) -> str:
    """A study's plant in words. Its sizes include what stands already."""
    has_existing = '"existing":true' in data.attrs["site"]
    return plant_in_words(capacity) + ", the existing assets included" * has_existing


def plant_in_words(capacity: dict[str, float]) -> str:
    """The sizes, less those that are zero."""
    wind, pv, inverter, power, energy = (capacity.get(size) or 0 for size in SIZES)
    parts = [f"{amount(wind)} MW of wind"] * bool(wind)
    parts += [f"{amount(pv)} MW of PV on {amount(inverter)} MW of inverter"] * bool(pv or inverter)
    parts += [f"a battery of {amount(power)} MW and {amount(energy)} MWh"] * bool(power or energy)
    others = {size: mw for size, mw in capacity.items() if mw and size not in SIZES}
    return listed(
        parts + [f"{amount(mw)} MW of {total_label(s)[0].lower()}" for s, mw in others.items()]
    )
