"""A result as a spreadsheet: the ledger, with live formulas, a year's schedule and the months."""

from pathlib import Path
from typing import Any

import xarray as xr
import xlsxwriter

from sizer.reporting.ledger_sheet import write_ledger
from sizer.reporting.month_sheet import write_months
from sizer.reporting.parts import stored
from sizer.reporting.provenance import settings
from sizer.reporting.years import dated_steps


def write_workbook(data: xr.Dataset, path: Path, year: int) -> None:
    """Write the workbook. Text stays text, so that none of the user's is taken for a formula."""
    options = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with xlsxwriter.Workbook(path, options) as book:
        write_ledger(book, data)
        _schedule(book, data.sel(year=year))
        sheet = book.add_worksheet("Assumptions")
        sheet.set_column(0, 1, 48)
        lines = [*settings(data).items(), *stored(data, "input_checksums").items()]
        lines += [(f"dates of {key}", said) for key, said in stored(data, "data_dates").items()]
        lines += [("warning", text) for text in stored(data, "summary")["warnings"]]
        for row, cells in enumerate(lines):
            for column, text in enumerate(cells):
                sheet.write_string(row, column, text)
        # Results of earlier releases have no months.
        if "monthly_revenue" in data:
            write_months(book, data)


def _schedule(book: Any, year: xr.Dataset) -> None:
    sheet = book.add_worksheet(f"Schedule, year {int(year.year)}")
    columns = {
        f"{k} [{v.attrs['units']}]": v for k, v in year.data_vars.items() if v.dims == ("time",)
    }
    columns |= {
        f"{name} [MW]": year.reserve_mw.sel(product=name) for name in year["product"].values
    }
    sheet.write_row(0, 0, ["Start, UTC", *columns], book.add_format({"bold": True}))
    stamps = dated_steps(year).astype("datetime64[s]").tolist()
    sheet.write_column(1, 0, stamps, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))
    for column, values in enumerate(columns.values(), 1):
        sheet.write_column(1, column, values.to_numpy().round(6).tolist())
    sheet.set_column(0, len(columns), 18)
    sheet.freeze_panes(1, 1)
