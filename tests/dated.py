"""Synthetic sites with dates, and a way to move them by whole years."""

import re

import numpy as np
import pandas as pd

from sites import write_csv

START = "2029-04-01"
"""Its first two years have no leap day: 275 days in one calendar year, and 90 in the next."""
EARLY, LATE = 275 / 365, 90 / 365
_YEAR = re.compile(r"^20\d\d(?=$|-\d\d-\d\d$)")


def hours(first, end):
    return pd.date_range(first, end, freq="h")[:-1]


def curve(folder, first, end, name="curve", **columns):
    """Series in UTC from `first` up to `end`. Each column is a function of the stamps."""
    time = hours(first, end)
    values = {key: np.broadcast_to(of(time), len(time)) for key, of in columns.items()}
    return write_csv(folder / f"synthetic-{name}.csv", start=first, **values)


def dated_site(price, years=2, **sections):
    """Undiscounted and on UTC, so that each cash flow is a count of hours times a price."""
    return {
        "location": {"timezone": "UTC"},
        "grid": {"export_mw": 10, "import_mw": 10},
        "markets": {"day_ahead": {"price": price}},
        "finance": {"start": START, "years": years, "discount_rate": 0},
    } | sections


def moved(node, years):
    """Keys and values of a site with every date and calendar year so much later."""
    if isinstance(node, dict):
        return {moved(key, years): moved(value, years) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [moved(value, years) for value in node]
    if type(node) is int and 2020 <= node <= 2060:
        return node + years
    if isinstance(node, str):
        return _YEAR.sub(lambda year: str(int(year[0]) + years), node)
    return node
