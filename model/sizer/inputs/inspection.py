"""How one data file is read."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sizer.arrays import Floats
from sizer.errors import InputError, excerpt
from sizer.inputs.conversion import hint_note, may_be_energy
from sizer.inputs.missing_codes import checked_for_codes
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.series import Column, fill_hours
from sizer.inputs.readers.units import parse_unit
from sizer.site.values import MAX_FILL_H, SeriesFile

_PLOT_POINTS = 800
_PRICE_UNITS = {"energy_price": "/MWh", "reserve_price": "/MW/h", "price": ""}


def inspect_series(spec: SeriesFile, plot: bool = False) -> dict[str, Any]:
    """Plain data for `sizer inspect`. Prices are per MWh, or per MW and hour; all else as filed."""
    reader = ColumnReader(Path())
    whole = reader.read(spec)
    whole = whole if spec.missing is not None else checked_for_codes(whole, is_strict=False)
    column = whole.trimmed()
    empty_h = (len(whole.values) - len(column.values)) * whole.step_s / 3600
    notes = [*_doubts(column, spec), *column.notes]
    if empty_h:
        notes.append(f"rows for {empty_h:g} h at the ends have no value, and are not in the span")
    name, values = spec.unit or column.unit, column.values
    unit = parse_unit(name or "")
    if spec.unit and unit is None:
        raise InputError(
            f"the unit {excerpt(spec.unit)} is not known. See docs/data.md for the list."
        )
    if unit and unit.kind in _PRICE_UNITS:
        values = values * unit.factor / (column.row_hours if unit.per_interval else 1)
    shown = f"{unit.currency}{_PRICE_UNITS[unit.kind]}" if unit and unit.currency else name

    def instant(index: int) -> str:
        return f"{pd.Timestamp(column.start + index * column.step_s, unit='s'):%Y-%m-%dT%H:%M:%SZ}"

    step_h = column.step_s / 3600
    gaps: list[dict[str, Any]] = [
        {"start": instant(first), "hours": count * step_h} for first, count in column.gaps()
    ]
    found = {
        "file": column.source,
        "source": column.table.source,
        "columns": reader.headings(spec),
        "column": column.heading,
        "timezone": column.timezone,
        "stamp": column.stamp,
        "step_minutes": column.row_minutes,
        "start": instant(0),
        "end": instant(len(values)),
        "hours": len(values) * step_h,
        "typical_year": column.table.is_typical,
        "gaps": gaps,
        "gap_hours": sum(gap["hours"] for gap in gaps),
        "unit": shown,
        "min": float(np.nanmin(values)),
        "mean": float(np.nanmean(values)),
        "max": float(np.nanmax(values)),
        "file_unit": name,
        "file_mean": float(np.nanmean(column.values)),
        "capacity_mw": column.table.capacity_mw,
        "place": column.table.place._asdict(),
        "series": _series_keys(
            spec, column, step_h * max((n for _, n in column.gaps()), default=0)
        ),
        "warnings": [f"{note[0].upper()}{note[1:]}." for note in notes],
    }
    return found | ({"plot": _outline(column, values)} if plot else {})


def _doubts(column: Column, spec: SeriesFile) -> list[str]:
    """What a site would ask about, or say."""
    doubts = [column.gaps_doubt, column.total_doubt if may_be_energy(column, spec) else None]
    hints = [hint_note(column)] if column.unit_place else []
    return [*(doubt.problem for doubt in doubts if doubt), *hints]


def _outline(column: Column, values: Floats) -> dict[str, Any]:
    """Few enough points to draw, with every extreme kept."""
    steps = np.arange(len(values))
    time = pd.to_datetime(column.start + column.step_s * steps, unit="s")
    series, width = pd.Series(values), -(-len(values) // _PLOT_POINTS)
    spans = series.groupby(steps // width)
    lines = {kind: spans.agg(kind) for kind in ("min", "mean", "max")}
    lines["by_hour"] = series.groupby(time.hour).mean().reindex(range(24))
    return {"time": time[::width].strftime("%Y-%m-%dT%H:%M:%S").tolist()} | {
        kind: [None if np.isnan(value) else float(value) for value in line]
        for kind, line in lines.items()
    }


def _series_keys(spec: SeriesFile, column: Column, longest_gap_h: float) -> dict[str, Any]:
    """What a site file needs in order to read the same."""
    given = spec.model_dump(exclude_defaults=True)
    file = spec.files[0] if len(spec.files) == 1 else spec.files
    keys: dict[str, Any] = {"file": file, "column": column.heading}
    keys |= {key: value for key, value in given.items() if key not in keys}
    if any("`stamp: end` to confirm" in note for note in column.notes):
        keys["stamp"] = "end"
    if 0 < longest_gap_h <= MAX_FILL_H and not column.gaps_doubt:
        keys["fill_gaps_h"] = fill_hours(longest_gap_h)
    return keys | ({"years": "rotate"} if column.table.is_typical else {})
