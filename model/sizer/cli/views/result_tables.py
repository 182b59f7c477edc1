"""The result of an optimisation."""

from collections.abc import Iterable, Sequence

from sizer.cli.views.terminal import Document, amount, figure, line, size_label, table
from sizer.reporting.lender_parts import EXCEEDANCE_HEADINGS, exceedance_rows
from sizer.reporting.load_parts import PRODUCT_HEADINGS, bill_rows, product_rows, supply_rows
from sizer.reporting.proof_text import proof_sentences

_LIMIT_UNITS = {
    "grid.export_mw": (1, "per MW more, before its cost"),
    "grid.import_mw": (1, "per MW more, before its cost"),
    "limits.capex": (1000, "per 1,000 more"),
    "limits.land_ha": (1, "per ha more"),
    "limits.min_capacity_factor": (0.01, "per 0.01 less"),
    "limits.min_self_supply": (0.01, "per 0.01 less"),
}


def show_result(summary: Document) -> None:
    """After `optimise`."""
    money, early = summary["currency"], " (stopped early)" * summary.get("stopped_early", False)
    line(f"\n{summary['name']}{' (quick estimate)' * summary['estimate']}{early}", "bold")
    existing = summary["existing_sizes"]
    sizes = [
        (size_label(key)[0], amount(value), size_label(key)[1], "existing" * (key in existing))
        for key, value in summary["sizes"].items()
    ]
    if not (summary["built"] or summary.get("stopped_early")):
        line("Build nothing: no new asset pays for itself.")
    table("Sizes", sizes, "lrll")
    table(
        f"Value over {summary['years']} year{'s' * (summary['years'] > 1)}",
        _value_rows(summary),
        "lrl",
    )
    present = summary["present_value"]
    revenue = [
        (market, f"{first:,.0f}", f"{present['revenue'][market]:,.0f}")
        for market, first in summary["revenue_year_1"].items()
    ]
    others = [(k, "", f"{v:,.0f}") for k, v in present.items() if k != "revenue" and round(v)]
    rows = [*revenue, *others, ("NPV", "", f"{summary['npv']:,.0f}")]
    table(f"Revenue by market, and costs, in {money}", rows, "lrr", ("", "year 1", "present value"))
    if summary["load"]:
        table(
            f"The bill in year 1, {money}",
            bill_rows(summary),
            "lrrr",
            ("", "before", "after", "saving"),
        )
        table("Supply over the life", supply_rows(summary), "lrr", ("", "before", "after"))
        table(
            "Flexible loads", product_rows(summary), "lrrrr", [h.lower() for h in PRODUCT_HEADINGS]
        )
    table(
        f"Yield and cash that are exceeded, {money}",
        exceedance_rows(dict(summary)),
        "lrrrrr",
        EXCEEDANCE_HEADINGS,
    )
    binding = [(name, f"{share:.1%}") for name, share in summary["binding_share"].items() if share]
    table("Limits that bind, as a share of the time", binding, "lr")
    headings = ("", "limit", "reached", f"NPV in {money}", "±", "")
    table("What slack in a limit is worth", _limit_rows(summary), "lrrrrl", headings)
    table("Trade", _trade_rows(summary), "ll")
    table("Battery", _battery_rows(summary), "ll")
    if summary["converged"]:
        state = "converged"
    elif summary.get("stopped_early"):
        state = "was cut short"
    else:
        state = "ended, unproved," if summary["estimate"] else "did NOT converge"
    passes = f"{summary['iterations']} iteration{'s' * (summary['iterations'] > 1)}"
    line("\n" + " ".join([*proof_sentences(summary), f"The search {state} in {passes}."]))
    line("Dispatch has perfect foresight of prices and weather.")


def _value_rows(summary: Document) -> Iterable[tuple[str, str, str]]:
    money = summary["currency"]
    yield "NPV", f"{summary['npv']:,.0f}", money
    yield "Capex", f"{summary['capex']:,.0f}", money
    yield "IRR", figure(summary["irr"], ".1%"), ""
    optional = [
        ("Payback", summary["payback_years"], ".1f", "years"),
        ("Discounted payback", summary["discounted_payback_years"], ".1f", "years"),
        ("LCOE", summary["lcoe_per_mwh"], ",.1f", f"{money}/MWh"),
        ("LCOS", summary["lcos_per_mwh"], ",.1f", f"{money}/MWh"),
    ]
    yield from ((name, format(v, form), unit) for name, v, form, unit in optional if v is not None)
    if debt := summary["debt"]:
        yield "Debt", f"{debt['amount']:,.0f}", money
        yield "Equity IRR", figure(debt["equity_irr"], ".1%"), ""
        yield "Minimum DSCR", figure(debt["min_dscr"], ".2f"), ""
        yield "LLCR", figure(debt["llcr"], ".2f"), ""


def _limit_rows(summary: Document) -> Iterable[Sequence[str]]:
    for key, limit in summary["limits"].items():
        if limit["shadow_price"] is not None:
            units, text = _LIMIT_UNITS[key]
            worth = (f"{units * (limit[part] or 0):,.0f}" for part in ("shadow_price", "within"))
            yield key, amount(limit["limit"]), amount(limit["used"]), *worth, text


def _trade_rows(summary: Document) -> Iterable[tuple[str, str]]:
    money = summary["currency"]
    yield from summary.get("headlines", {}).items()
    if whole := summary["whole_bids"]:
        yield "Whole bids", f"cost {whole['npv_cost']:,.0f} {money} of NPV"


def _battery_rows(summary: Document) -> Iterable[tuple[str, str]]:
    if battery := summary["battery"]:
        yield "Cycles a year", f"{battery['cycles_per_year']:.0f}"
        yield (
            "State of health",
            f"{battery['final_soh']:.1%} after year {battery['years_in_service']}",
        )
        if recovered := summary["energy"]["recovered_mwh_per_year"]:
            yield "Clipped PV recovered", f"{recovered:,.0f} MWh a year"
        if battery["cells_bought_in_years"]:
            yield "New cells in year", ", ".join(map(str, battery["cells_bought_in_years"]))
    if even := summary["break_even_battery_cost"]:
        prices = f"{even['capex_per_mw']:,.0f} per MW and {even['capex_per_mwh']:,.0f} per MWh"
        yield "Breaks even at", f"{even['factor']:.0%} of its capex: {prices}"


def show_report(written: Document) -> None:
    """After `report`."""
    line(f"Wrote {' and '.join(filter(None, written.values()))}")
