"""A made-up workbook, laid out as a consultant and a vendor deliver theirs."""

import io
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from sizer.api.demo.synthetic import synthetic_year

_YEARS = range(2026, 2046)
_SEED = 11


class _Case(NamedTuple):
    """Where a case has got to in the curve's last year, as factors on today's."""

    level: float
    daily_spread: float
    fcr_level: float


_CASES = {
    "Central": _Case(level=0.85, daily_spread=1.5, fcr_level=0.5),
    "Low": _Case(level=0.7, daily_spread=1.15, fcr_level=0.3),
    "High": _Case(level=1.05, daily_spread=1.9, fcr_level=0.7),
}


def curves_workbook() -> bytes:
    """The same bytes every time."""
    history, content = synthetic_year(), io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2025, 1, 1)})
        for name, case in _CASES.items():
            _write_curve(book.add_worksheet(name), name, case, history)
        _write_outlook(book.add_worksheet("Outlook"), float(history["fcr_n"].mean()))
        _write_offer(book.add_worksheet("Offer"))
        _write_history(book.add_worksheet("History"), history)
    return content.getvalue()


def _write_curve(sheet: Any, name: str, case: _Case, history: pd.DataFrame) -> None:
    sheet.write(0, 0, f"Synthetic day-ahead prices, {name.lower()} case")
    sheet.write(1, 0, "EUR/MWh, real 2025")
    sheet.write_row(3, 0, ["Month", "Day", "Hour", *_YEARS])
    clock = pd.DatetimeIndex(history.index) + pd.Timedelta(hours=1)
    for column, part in enumerate((clock.month, clock.day, clock.hour + 1)):
        sheet.write_column(4, column, part.tolist())
    today, random = history["day_ahead"].to_numpy().reshape(-1, 24), np.random.RandomState(_SEED)
    daily_mean = today.mean(axis=1, keepdims=True)
    for column, progress in enumerate(np.linspace(0, 1, len(_YEARS)), start=3):
        level, spread = (1 + progress * (last - 1) for last in (case.level, case.daily_spread))
        # Each year has calm and wild days of its own, in the same weather.
        swing = spread * random.lognormal(0, 0.2, daily_mean.shape)
        prices = level * daily_mean + swing * (today - daily_mean)
        sheet.write_column(4, column, prices.ravel().round(2).tolist())


def _write_outlook(sheet: Any, today: float) -> None:
    sheet.write(0, 0, "Synthetic yearly outlook, real 2025")
    sheet.write_row(2, 0, ["Year", *(f"FCR-N {name.lower()} [EUR/MW/h]" for name in _CASES)])
    for row, year in enumerate(_YEARS, start=3):
        progress = min((year - _YEARS[0]) / 8, 1)
        levels = (today * (1 + progress * (case.fcr_level - 1)) for case in _CASES.values())
        sheet.write_row(row, 0, [year, *(round(level, 1) for level in levels)])
    sheet.set_column(1, len(_CASES), 26)


def _write_offer(sheet: Any) -> None:
    years = range(1, 21)
    sheet.write(0, 0, "Synthetic offer for a battery")
    sheet.write_row(2, 0, ["Operating year", *years])
    sheet.write_row(3, 0, ["Availability", *(0.98 if year <= 10 else 0.97 for year in years)])
    fees = (1500 if year <= 5 else 2500 if year <= 15 else 3500 for year in years)
    sheet.write_row(4, 0, ["Service fee [EUR/MWh a year]", *fees])
    sheet.set_column(0, 0, 30)


def _write_history(sheet: Any, history: pd.DataFrame) -> None:
    sheet.write_row(0, 0, ["Time", "Wind [pu]", "FCR-N [EUR/MW/h]"])
    sheet.write_column(1, 0, pd.DatetimeIndex(history.index).strftime("%Y-%m-%dT%H:%MZ").tolist())
    sheet.write_column(1, 1, history["wind"].tolist())
    sheet.write_column(1, 2, history["fcr_n"].tolist())
    sheet.set_column(0, 2, 20)
