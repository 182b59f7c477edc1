"""The page for a lender, which can be read without the rest of the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sizer.reporting import plots as f
from sizer.reporting.decision import finance_of
from sizer.reporting.parts import (
    Cards,
    Chart,
    Part,
    Points,
    Table,
    Text,
    amount,
    listed,
    money,
    percent,
    stored,
    whole_plant,
)
from sizer.reporting.years import calendar_of, year_axis, year_name
from sizer.site.debt import Debt

_FUNDS = {
    "debt": "Term loan",
    "grant": "Grants",
    "equity": "Equity",
    "capex": "Plant and connection",
    "fee": "Financing fee",
    "construction_interest": "Interest during construction",
    "reserve_account": "Debt service reserve account",
}
EXCEEDANCE_HEADINGS = ("", "Resource, MWh", "Used, MWh", "Export, MWh", "EBITDA", "Cash flow")


def case_name(case: str) -> str:
    """`one-year P90` for `p90_one_year`."""
    level, _, horizon = case.partition("_")
    return f"{horizon.replace('_', '-')} {level.upper()}".strip()


def exceedance_rows(summary: dict[str, Any]) -> Iterator[list[str]]:
    """Under `EXCEEDANCE_HEADINGS`."""
    for horizon, levels in (summary.get("exceedance") or {}).items():
        for level, own in levels.items():
            yield [case_name(f"{level}_{horizon}").capitalize().replace(" p", " P"),
                   *(f"{value:,.0f}" for value in own.values())]  # fmt: skip


def lender_parts(data: xr.Dataset) -> Iterator[Part]:
    """Nothing for a project with neither debt nor an uncertain yield."""
    summary, terms = stored(data, "summary"), finance_of(data).debt
    debt, currency = summary["debt"], summary["currency"]
    if not (debt or summary.get("exceedance")):
        return
    built = whole_plant(data, summary["capacity"])
    plant = f"{summary['name']} is {built}, run for {summary['years']} years."
    yield Text(f"{plant} {_loan(debt, terms, currency) if terms else ''}", is_lead=True)
    if summary["existing"] or summary.get("load"):
        yield Text(
            "All money is what the new assets add to the site as it is today. Energy is that of "
            "the whole plant."
        )
    if terms:
        yield Cards(
            [
                ("Debt", money(debt["amount"], currency)),
                (
                    "Gearing on capex" if terms.gearing_on == "capex" else "Gearing",
                    percent(debt["gearing"], 0),
                ),
                ("Lowest DSCR, P50", _ratio(debt["min_dscr"])),
                ("LLCR", _ratio(debt.get("llcr"))),
                ("Project IRR", percent(summary["irr"])),
                ("Equity IRR", percent(debt["equity_irr"])),
            ]
        )
        yield from (
            _funds(debt[side], side, currency) for side in ("sources", "uses") if side in debt
        )
        yield _cover_chart(data, terms, currency)
        yield _cover_table(data, terms, currency)
    yield Table(
        f"Yield and cash flow that are exceeded, in {currency}",
        EXCEEDANCE_HEADINGS,
        list(exceedance_rows(summary)),
        note="P90 is exceeded in 90 % of the cases. One-year rows are year 1, and ten-year rows "
        "the mean of the first ten. Each is dispatched anew. Cash flow is after tax, before debt.",
    )
    yield Points("What this rests on", [*_basis(data, terms), *summary["warnings"]], True)


def _ratio(value: float | None) -> str:
    return "n/a" if value is None or np.isnan(value) else f"{value:.2f}"


def _loan(debt: dict[str, Any], terms: Debt, currency: str) -> str:
    shape = "sculpted to the cash flow" if terms.repayment == "sculpted" else "in equal payments"
    limit = debt.get("sized_by")
    cause = "gearing limit" if limit == "gearing" else f"cover on {case_name(limit or '')}"
    return (
        f"It carries a loan of {money(debt['amount'], currency)} at {percent(terms.interest_rate)} "
        f"over {terms.years} years, {shape}." + f" The {cause} sets its size." * bool(limit)
    )


def _funds(lines: dict[str, float], side: str, currency: str) -> Table:
    total = sum(lines.values())
    rows = [(_FUNDS[key], value) for key, value in lines.items() if round(value)]
    cells = [
        (name, f"{v:,.0f}", percent(v / total if total else None))
        for name, v in [*rows, ("Total", total)]
    ]
    return Table(side.capitalize(), ("", currency, f"Of all {side}"), cells)


def _cover_chart(data: xr.Dataset, terms: Debt, currency: str) -> Chart:
    years = data.year.to_numpy()
    traces = [
        f.bars("Interest", years, data.interest.to_numpy(), f.ORANGE),
        f.bars("Repayment", years, data.principal.to_numpy(), "#a9c8e4"),
        f.line("CFADS", years, data.cfads.to_numpy(), f.BLUE),
    ]
    return Chart(
        "Debt service and the cash available for it (CFADS)",
        f"At P50, {terms.cfads.replace('_', ' ')}, in the money of the day.",
        f.figure(traces, year_axis(data), f.axis(currency), showlegend=True),
    )


def _cover_table(data: xr.Dataset, terms: Debt, currency: str) -> Table:
    own = data.isel(year=slice(terms.years))
    costs = own.opex + own.get("other_costs", 0)
    sums = {
        "Net income": own.ebitda + costs,
        "Opex": costs,
        "EBITDA": own.ebitda,
        "CFADS": own.cfads,
        "Service": own.interest + own.principal,
    }
    sums |= {
        name: own[k]
        for k, name in (("debt_balance", "Opening debt"), ("reserve_account", "Reserve"))
        if k in own and own[k].any()
    }
    columns = {name: [money(v) for v in values.values.tolist()] for name, values in sums.items()}
    if "contracted_share" in own:
        columns["Contracted"] = [percent(share, 0) for share in own.contracted_share.values]
    ratios = {"DSCR": own.dscr} | ({"LLCR": own.llcr} if "llcr" in own else {})
    if "case_dscr" in own:
        shown = sorted({*terms.cases, "p90_one_year", "p99_one_year"})
        ratios |= {
            f"DSCR, {case_name(c)}": own.case_dscr.sel(yield_case=c) for c in shown if c != "p50"
        }
    columns |= {name: [*map(_ratio, values.values)] for name, values in ratios.items()}
    rows = [
        [year_name(calendar_of(data), int(year)), *cells]
        for year, *cells in zip(own.year.values, *columns.values(), strict=True)
    ]
    return Table(
        f"Cover by year, in {currency}",
        ("Year", *columns),
        rows,
        note="DSCR is the year's CFADS over its debt service. LLCR is the CFADS to maturity, "
        "discounted at the loan's rate, over the debt."
        + " A lower yield is applied to every year."
        * ("case_dscr" in own),
    )


def _basis(data: xr.Dataset, terms: Debt | None) -> Iterator[str]:
    site, finance = stored(data, "site"), finance_of(data)
    if terms:
        asked = [f"{_ratio(c)} on {case_name(case)}" for case, c in terms.other_cases.items()]
        if terms.dscr:
            split = f" for contracted and {_ratio(terms.merchant_dscr)} for merchant income"
            asked.insert(
                0, f"{terms.dscr:.2f}{split * bool(terms.merchant_dscr)} on {case_name(terms.case)}"
            )
        base = "the capex" if terms.gearing_on == "capex" else "all uses"
        yield (
            f"The loan is at most {percent(terms.gearing, 0)} of {base}, less grants"
            + (f", and keeps a DSCR of {listed(asked)}." if asked else ".")
            + f" The reserve account holds {amount(terms.reserve_months)} months of service."
            * bool(terms.reserve_months)
        )
        yield (
            "CFADS is EBITDA less replacements, spread over the years before them"
            + (", and less tax." if terms.cfads == "after_tax" else ".")
            + " Tax credits go to the owners." * bool(finance.incentives)
        )
    contracts = [_contract(name, own) for name, own in site["markets"].get("contracts", {}).items()]
    yield f"Contracts: {listed(contracts)}." if contracts else "No contract fixes any price."
    if (prices := data.day_ahead_price.mean("time").values).any():
        yield (
            f"The mean day-ahead price is {amount(prices[0])} per MWh in the first year and "
            f"{amount(prices[-1])} in the last, before inflation."
        )
    if battery := stored(data, "summary")["battery"]:
        bought = [year_name(finance.calendar, year) for year in battery["cells_bought_in_years"]]
        yield (
            f"The battery runs {amount(battery['cycles_per_year'])} cycles a year, and ends with "
            f"{percent(battery['final_soh'], 0)} of its capacity."
            + f" Cells are bought in year {listed(bought)}."
            * bool(bought)
        )
    yield f"Inflation is {percent(finance.inflation)}, and tax {percent(finance.tax_rate)}."
    farms = (
        {kind: site[kind] for kind in ("wind", "pv")}
        | site.get("wind_farms", {})
        | site.get("pv_fields", {})
    )
    for name, farm in farms.items():
        if farm and (given := farm.get("uncertainty")):
            yield (
                f"The yield of `{name}` has a standard deviation of {percent(given['long_term'])} "
                f"in the long term, and {percent(given['yearly'])} from year to year."
            )
        elif farm:
            yield f"The yield of `{name}` is taken as certain."
    yield "Prices are the same in every case, and the plant is run with perfect foresight of them."


def _contract(name: str, own: dict[str, Any]) -> str:
    words = [own["type"].replace("_", " ")]
    if fee := own.get("price_per_mw_year"):
        words.append(f"{amount(fee)} per MW and year")
    elif isinstance(own["price"], int | float) and own["price"]:
        words.append(f"{amount(own['price'])} per MWh")
    words += [f"on {percent(own['share'], 0)}"] * (own["share"] < 1)
    is_indexed = own["indexed"] and own.get("money_year") != "nominal"
    words.append("indexed" if is_indexed else "not indexed")
    start = own.get("from") or f"year {own['first_year']}"
    end = f"for {own['years']} years" if own["years"] else f"until {own.get('until') or 'the end'}"
    return f"`{name}` ({', '.join(words)}, from {start} {end})"
