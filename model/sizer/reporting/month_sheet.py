"""The workbook's revenue and energy by calendar month."""

from typing import Any

import xarray as xr
from xlsxwriter.utility import xl_range

from sizer.arrays import Floats
from sizer.inputs.axis import are_whole_years
from sizer.reporting.decision import finance_of
from sizer.reporting.ledger_sheet import TRADE_COSTS
from sizer.reporting.parts import market_name

_ENERGY = {
    "export": "Export",
    "import": "Import",
    "wind": "Wind",
    "pv": "PV, DC",
    "curtailed": "Curtailed",
    "charge": "Charge",
    "discharge": "Discharge",
}
_HEADING_ROW, _FIRST_FIGURE = 2, 2


def write_months(book: Any, data: xr.Dataset) -> None:
    """Add the sheet: a row for each month of the project, in order."""
    sheet, calendar = book.add_worksheet("Months"), finance_of(data).calendar
    money, currency = _money(data), data.attrs["currency"]
    energy = {label: data[f"monthly_{key}_mwh"].to_numpy() for key, label in _ENERGY.items()}
    energy = {label: mwh for label, mwh in energy.items() if mwh.any()}
    sheet.write_string(0, 0, _note(data))
    headings = ["Month", "Operating year", *(f"{label} [{currency}]" for label, _ in money)]
    headings += [f"Net income of the additions [{currency}]", *(f"{x} [MWh]" for x in energy)]
    bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
    for column, heading in enumerate(headings):
        sheet.write_string(_HEADING_ROW, column, heading, bold)
    as_month, whole = (book.add_format({"num_format": form}) for form in ("mmm yyyy", "#,##0"))
    row, total = _HEADING_ROW, _FIRST_FIGURE + len(money)
    for year in calendar.numbers:
        for day in calendar.months(year):
            row, place = row + 1, (year - 1, day.month - 1)
            if calendar.start:
                sheet.write_datetime(row, 0, day, as_month)
            else:
                sheet.write_number(row, 0, day.month)
            sheet.write_number(row, 1, year)
            amounts = [float(values[place]) for _, values in money]
            sheet.write_row(row, _FIRST_FIGURE, amounts, whole)
            added = f"=SUM({xl_range(row, _FIRST_FIGURE, row, total - 1)})"
            sheet.write_formula(row, total, added, whole, sum(amounts))
            sheet.write_row(row, total + 1, [float(mwh[place]) for mwh in energy.values()], whole)
    sheet.set_column(0, len(headings), 14)
    sheet.set_row(_HEADING_ROW, 62)
    sheet.freeze_panes(_HEADING_ROW + 1, _FIRST_FIGURE)


def _money(data: xr.Dataset) -> list[tuple[str, Floats]]:
    """The lines of the ledger above the operating cost, with its signs, by year and month."""
    lines = [(market_name(str(m)), data.monthly_revenue.sel(market=m)) for m in data.market.values]
    for fee in data.fee.values if "fee" in data.coords else ():
        lines.append((market_name(str(fee)), -data.monthly_revenue_share.sel(fee=fee)))
    lines += [(label, -data[f"monthly_{key}"]) for key, label in TRADE_COSTS.items()]
    return [(label, values.to_numpy() + 0.0) for label, values in lines]


def _note(data: xr.Dataset) -> str:
    note = "In the money of the day, before fixed operating costs and tax. Months are local."
    if are_whole_years(data.sizes["time"] * data.attrs["step_h"]):
        return note
    return f"{note} The data are no whole year, so each year is spread evenly over its days."
