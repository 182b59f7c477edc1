"""A result's money, year by year."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.decision import capex_as_paid
from sizer.reporting.parts import Chart, Part, Table, amount, market_name, money, percent, stored
from sizer.reporting.years import year_axis

_LINES = {
    "baseline_income": "Less the existing assets' income",
    "tariffs": "Grid tariffs",
    "variable_cost": "Variable cost",
    "auxiliary_cost": "Auxiliary load",
    "opex": "Operating cost",
    "other_costs": "Other costs",
    "replacement": "Replacements",
    "salvage": "Salvage",
    "tax": "Tax",
    "capex": "Investment, with any interest during construction",
    "grants": "Grants",
    "credits": "Tax credits",
}


def money_parts(data: xr.Dataset) -> Iterator[Part]:
    """Revenue, cash flow, and the lines that add up to the NPV."""
    summary, site = stored(data, "summary"), stored(data, "site")
    currency, years = summary["currency"], data.year.to_numpy()
    least = 1e-3 * float(np.abs(data.revenue).max())
    revenue = [
        f.bars(market_name(str(market)), years, own)
        for market, own in zip(data.market.values, data.revenue.to_numpy(), strict=True)
        if np.abs(own).max() > least
    ]
    yield Chart(
        "Revenue by market and year",
        "Of the whole plant, net of energy bought, in the money of the day."
        + " A contract shows as what it pays beyond the market."
        * bool(site["markets"].get("contracts")),
        f.figure(revenue, year_axis(data), f.axis(currency), showlegend=True),
    )
    since = np.append(0, years)
    grant = float(data.get("grant", 0))
    cash = np.append(grant - capex_as_paid(data), data.cash_flow)
    present = np.append(
        grant - float(data.capex), cash[1:] / (1 + site["finance"]["discount_rate"]) ** years
    )
    traces = [
        f.bars("Cash flow", since, cash, "#a9c8e4"),
        f.line("Running total", since, np.cumsum(cash), f.BLUE),
        f.line("Discounted total", since, np.cumsum(present), f.ORANGE),
    ]
    simple, discounted = (
        "none" if summary[key] is None else f"{summary[key]:.1f} years"
        for key in ("payback_years", "discounted_payback_years")
    )
    yield Chart(
        "Cash flow and payback",
        f"After tax and before debt. Payback: {simple}; discounted: {discounted}.",
        f.figure(traces, year_axis(data, "Year"), f.axis(currency)),
    )
    yield Table(
        "What the NPV is made of", ("", f"Present value, {currency}"), list(npv_lines(data))
    )
    yield Table("Further figures", ("", ""), list(_further(data)))


def npv_lines(data: xr.Dataset) -> Iterator[tuple[str, str]]:
    """Present values, and their sum."""
    summary = stored(data, "summary")
    present = summary["present_value"]
    lines = {market_name(name): value for name, value in present["revenue"].items()}
    for fee in data.fee.values if "fee" in data.coords else ():
        lines[f"{market_name(str(fee))}, a share of revenue"] = present[f"revenue_shares.{fee}"]
    lines |= {text: present.get(key, 0) for key, text in _LINES.items()}
    yield from ((name, money(value)) for name, value in lines.items() if round(value))
    yield "NPV", money(summary["npv"])


def _further(data: xr.Dataset) -> Iterator[tuple[str, str]]:
    summary = stored(data, "summary")
    currency, energy = summary["currency"], summary["energy"]
    yield "Export, mean of the years", f"{amount(energy['export_mwh_per_year'])} MWh a year"
    yield "Capacity factor of the connection", percent(energy["capacity_factor"])
    for key, name in (
        ("lcoe_per_mwh", "Levelised cost of energy"),
        ("lcos_per_mwh", "Levelised cost of storage"),
    ):
        if summary[key] is not None:
            yield name, f"{amount(summary[key])} {currency}/MWh"
    if even := summary["break_even_battery_cost"]:
        yield "The battery breaks even at", f"{percent(even['factor'], 0)} of its price"
    if whole := summary.get("whole_bids"):
        yield "NPV lost to whole bids", money(whole["npv_cost"], currency)
    if intraday := summary.get("intraday"):
        yield "Gain from intraday, present value", money(intraday["gain_present_value"], currency)
