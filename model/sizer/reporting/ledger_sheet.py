"""The ledger as live formulas, from the revenue to the owners' IRR."""

from typing import Any

import numpy as np
import xarray as xr

from sizer.arrays import Floats
from sizer.finance.debt import Loan, drawdown, life_cover
from sizer.finance.tax import depreciation, tax_due
from sizer.reporting.decision import capex_as_paid, finance_of
from sizer.reporting.formula_sheet import FormulaSheet
from sizer.reporting.lender_parts import case_name
from sizer.reporting.parts import market_name, stored
from sizer.site.debt import Debt

TRADE_COSTS = {
    "tariffs": "Grid tariffs",
    "variable_cost": "Variable cost",
    "auxiliary_cost": "Auxiliary load",
    "baseline_income": "Income of the existing assets alone",
}
_COSTS = TRADE_COSTS | {"opex": "Operating cost", "other_costs": "Other costs"}
_YEARS_ROW = 7


def write_ledger(book: Any, data: xr.Dataset) -> None:
    """Add the sheet."""
    ledger = _Ledger(book, data)
    ledger.project()
    ledger.tax()
    if terms := ledger.finance.debt:
        ledger.loan(terms)
        ledger.cover(terms)
        ledger.owners()
    ledger.rows.finish()
    sheet = ledger.rows.sheet
    sheet.write_string(
        0, 0, ledger.summary["name"], book.add_format({"bold": True, "font_size": 14})
    )
    sheet.write_string(1, 0, "Blue cells are inputs. The schedule does not follow edits.")
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, len(ledger.years), 14)
    sheet.freeze_panes(_YEARS_ROW + (3 if ledger.finance.start else 1), 1)


class _Ledger:
    """The blocks of the sheet. Results of earlier releases lack some lines, which are then zero."""

    def __init__(self, book: Any, data: xr.Dataset) -> None:
        self.data, self.summary, self.finance = data, stored(data, "summary"), finance_of(data)
        self.shares = self.finance.construction_shares
        self.years = np.arange(1 - len(self.shares), data.sizes["year"] + 1)
        self.rows = FormulaSheet(book, "Ledger", len(self.years), _YEARS_ROW)
        self.capex, self.grant = capex_as_paid(data), float(data.get("grant", 0))
        self.credit = float(data.get("investment_credit", 0))

    def _operating(self, values: Any) -> Floats:
        return np.append(np.zeros(len(self.shares)), np.broadcast_to(values, self.finance.years))

    def _building(self, values: Any) -> Floats:
        return np.append(values, np.zeros(self.finance.years))

    def _line(self, name: str) -> Floats:
        return self._operating(self.data.get(name, 0.0))

    def _irr(
        self, key: str, label: str, flows: str, value: float | None, row: int | None = None
    ) -> None:
        guess = 0.1 if value is None else round(value, 2)
        self.rows.cell(
            key, label, value, f'IFERROR(IRR({{{flows}:}},{guess}),"none")', "share", row
        )

    def _written_off(self, year: int) -> Floats:
        unit, finance = np.eye(self.finance.years + 1)[year], self.finance
        return self._operating(depreciation(unit, finance.depreciation_schedule, finance.salvage))

    def _tax_formula(self, profit: str) -> str:
        """Losses that are carried leave the running sum of the tax at its highest so far."""
        if self.finance.tax_losses == "offset":
            return f"-{{$tax_rate}}*{{{profit}}}"
        return f"-{{$tax_rate}}*({{{profit}_taxed}}-{{{profit}_taxed-}})"

    def _profit(self, key: str, label: str, values: Floats, formula: str) -> None:
        self.rows.row(key, label, values, formula)
        if self.finance.tax_losses == "carry_forward":
            taxed = np.cumsum(tax_due(values, 1.0, carry_forward=True))
            so_far = f"MAX({{{key}_taxed-}},SUM({{{key}<}}))"
            self.rows.row(f"{key}_taxed", "  taxed so far, with losses carried", taxed, so_far)

    def project(self) -> None:
        rows, data, years = self.rows, self.data, self.years
        rows.row("year", f"Year; {self.summary['currency']} of the day", years, kind="heading")
        if (calendar := self.finance.calendar).start:
            firsts, lasts = zip(*map(calendar.year, years.tolist()), strict=True)
            rows.dates("From", firsts)
            rows.dates("Until; the day of its cash flow", lasts)
        for index, market in enumerate(data.market.values):
            rows.row(
                f"market_{index}", market_name(str(market)), self._operating(data.revenue[index])
            )
        fees = {
            f"revenue_share_{index}": fee for index, fee in enumerate(self.finance.revenue_shares)
        }
        for key, fee in fees.items():
            paid = self._operating(data.revenue_share.sel(fee=fee))
            rows.row(key, f"{market_name(fee)}, a share of revenue", -paid)
        for key, label in _COSTS.items():
            rows.row(key, label, -self._line(key))
        markets = (f"market_{index}" for index in range(data.sizes["market"]))
        rows.total("ebitda", "EBITDA of the additions", *markets, *fees, *_COSTS)
        paid, credited = -self.capex * self._building(self.shares), self.credit * (years == 1)
        rows.row("investment", "Investment", paid, "-{$capex}*{built}")
        rows.row("grants", "Grants", self.grant * (years == 0), "IF({year}=0,{$grant},0)")
        rows.row("credit", "Investment credits", credited, "IF({year}=1,{$credit},0)")
        rows.row("production", "Production credits", self._line("credits") - credited)
        rows.row("replacement", "Replacements", -self._line("replacement"))
        rows.row("salvage", "Salvage", self._line("salvage"))
        rows.row("tax", "Tax", -self._line("tax"), self._tax_formula("profit"))
        others = ("investment", "grants", "credit", "production", "replacement", "salvage", "tax")
        rows.total("cash", "Cash flow after tax, before debt", "ebitda", *others)
        rows.cell("rate", "Discount rate", self.finance.discount_rate, kind="share", row=2)
        npv = "SUMPRODUCT({cash:},(1+{$rate})^(-{year:}))"
        rows.cell("npv", "NPV", self.summary["npv"], npv, row=3)
        self._irr("irr", "IRR", "cash", self.summary["irr"], row=4)

    def tax(self) -> None:
        rows, per_capex = self.rows, 1 / (self.capex or 1)
        rows.heading("Investment and tax")
        rows.cell("capex", "Capex, as paid", self.capex)
        for key, label, value in (
            ("grant", "Grants", self.grant),
            ("credit", "Credits", self.credit),
        ):
            rows.cell(f"{key}_share", f"{label}, share of capex", value * per_capex, kind="share")
            rows.cell(key, f"{label} on capex", value, f"{{${key}_share}}*{{$capex}}")
        basis = self.capex - self.grant - self.credit / 2
        rows.cell("basis", "Depreciable basis", basis, "{$capex}-{$grant}-{$credit}/2")
        rows.cell("tax_rate", "Tax rate", self.finance.tax_rate, kind="share")
        rows.row("built", "Capex paid", self._building(self.shares), kind="share")
        rows.row("off_0", "Basis written off", self._written_off(0), kind="share")
        parts = ["{$basis}*{off_0}"]
        for year in (np.flatnonzero(self.data.replacement.values) + 1).tolist():
            label = f"Year {year}'s replacement written off"
            rows.row(f"off_{year}", label, self._written_off(year), kind="share")
            parts.append(f"SUMIF({{year:}},{year},{{replacement:}})*{{off_{year}}}")
        rows.row("depreciation", "Depreciation", self._line("depreciation"), "-".join(parts))
        profit = self._line("ebitda") + self._line("salvage") - self._line("depreciation")
        self._profit("profit", "Taxable profit", profit, "{ebitda}+{salvage}-{depreciation}")

    def loan(self, terms: Debt) -> None:
        rows, amount, line = self.rows, self.summary["debt"]["amount"], self._line
        rows.heading("Debt")
        rows.cell("debt", "Loan, as sized", amount)
        rows.cell("loan_rate", "Interest rate", terms.interest_rate, kind="share")
        rows.cell("tenor", "Tenor, years", terms.years)
        rows.cell("fee_share", "Fee", terms.fee_share, kind="share")
        rows.cell("build_months", "Months of construction", terms.construction_months)
        rows.cell("months", "Reserve account, months", terms.reserve_months)
        rows.cell("reserve_rate", "Interest on it", terms.reserve_interest_rate, kind="share")
        drawn, due = map(self._building, drawdown(amount, self.shares, terms.interest_rate))
        due += (self.years == 0) * amount * terms.interest_rate * terms.construction_months / 24
        rows.row("drawn", "Loan drawn", drawn, "{$debt}*{built}")
        early = "IF({year}>0,0,{$loan_rate}*({balance-}+{drawn}*{$build_months}/24))"
        rows.row("early", "Interest during construction", due, early)
        fee = amount * terms.fee_share * (self.years == 0)
        rows.row("fee", "Fee paid", fee, "IF({year}=0,{$debt}*{$fee_share},0)")
        service = line("interest") + line("principal")
        if terms.repayment == "sculpted":
            rows.row(
                "shape",
                "Sculpted service, share of the loan",
                service / (amount or 1),
                kind="share",
            )
        else:
            running = 1.0 * ((self.years > 0) & (self.years <= terms.years))
            rows.row("shape", "Years of service", running, "IF(AND({year}>0,{year}<={$tenor}),1,0)")
        worth = "SUMPRODUCT({shape:},(1+{$loan_rate})^(-{year:}))"
        rows.row(
            "service", "Debt service", service, f"IF({{shape}}=0,0,{{$debt}}*{{shape}}/{worth})"
        )
        rows.row("interest", "Interest", line("interest"), "IF({year}>0,{$loan_rate}*{balance-},0)")
        rows.row("principal", "Repayment", line("principal"), "{service}-{interest}")
        balance = np.cumsum(drawn - line("principal"))
        rows.row("balance", "Debt at year end", balance, "{balance-}+{drawn}-{principal}")
        reserve = np.append(service[1:], 0) * terms.reserve_months / 12
        rows.row("reserve", "Reserve account at year end", reserve, "{service+}*{$months}/12")
        earned = np.append(0, reserve[:-1]) * terms.reserve_interest_rate
        rows.row("earned", "Interest earned on it", earned, "{reserve-}*{$reserve_rate}")
        deducted, formula = line("interest") - earned, "{interest}-{earned}"
        if terms.capitalise_interest:
            deducted, formula = (
                deducted + due.sum() * rows.values["off_0"],
                formula + "+SUM({early:})*{off_0}",
            )
        rows.row("deducted", "Deducted for the loan", deducted, formula)
        levered = rows.values["profit"] - deducted
        self._profit("levered", "Taxable profit with debt", levered, "{profit}-{deducted}")
        rows.row("levered_tax", "Tax with debt", -line("levered_tax"), self._tax_formula("levered"))

    def cover(self, terms: Debt) -> None:
        rows, data, line, is_taxed = self.rows, self.data, self._line, terms.cfads == "after_tax"
        rows.heading("Cover")
        provision = line("ebitda") - line("cfads") - line("levered_tax") * is_taxed
        rows.row("provision", "Provision for replacements", provision)
        cfads = "{ebitda}-{provision}" + "+{levered_tax}" * is_taxed
        rows.row("cfads", "Cash available for debt service (CFADS)", line("cfads"), cfads)
        building, ratio = np.full(len(self.shares), np.nan), 'IF({service}>0,(%s)/{service},"")'
        rows.row("dscr", "DSCR", np.append(building, data.dscr), ratio % "{cfads}", "ratio")
        loan = Loan(self.summary["debt"]["amount"], data.interest.values, data.principal.values)
        llcr = life_cover(data.cfads.values, loan, terms.interest_rate, terms.years)
        to_come = "SUMPRODUCT({cfads>},1*({year>}<={$tenor}),(1+{$loan_rate})^({year}-1-{year>}))"
        formula = f'IF(AND({{year}}>0,{{balance-}}>1E-9*{{$debt}}),{to_come}/{{balance-}},"")'
        rows.row("llcr", "LLCR", np.append(building, llcr), formula, "ratio")
        for case in data.yield_case.values[1:] if "yield_case" in data else ():
            own, name, paid = data.sel(yield_case=case), case_name(case), ""
            lost = self._operating(own.case_ebitda - data.ebitda)
            rows.row(case, f"EBITDA at {name}, against P50", lost)
            if is_taxed:
                profit = rows.values["levered"] + lost
                self._profit(
                    f"{case}_profit", "  taxable profit", profit, f"{{levered}}+{{{case}}}"
                )
                paid = self._tax_formula(f"{case}_profit")
            formula = ratio % f"{{ebitda}}+{{{case}}}-{{provision}}{paid}"
            rows.row(
                f"{case}_dscr",
                f"DSCR at {name}",
                np.append(building, own.case_dscr),
                formula,
                "ratio",
            )

    def owners(self) -> None:
        rows, v = self.rows, self.rows.values
        rows.heading("Uses and sources")
        uses = {
            "Plant and connection": (self.capex, "{$capex}"),
            "Financing fee": (v["fee"].sum(), "SUM({fee:})"),
            "Construction interest": (v["early"].sum(), "SUM({early:})"),
            "Reserve account": (v["reserve"][self.years == 0].sum(), "SUMIF({year:},0,{reserve:})"),
        }
        for index, (label, (value, formula)) in enumerate(uses.items()):
            rows.cell(f"use_{index}", label, float(value), formula)
        total, amount = (
            float(sum(value for value, _ in uses.values())),
            self.summary["debt"]["amount"],
        )
        rows.cell("uses", "All uses", total, "SUM({$use_0}:{$use_3})", "total")
        rows.cell("from_debt", "From the loan", amount, "{$debt}")
        rows.cell("from_grants", "From grants", self.grant, "{$grant}")
        rows.cell(
            "equity", "From the owners", total - amount - self.grant, "{$uses}-{$debt}-{$grant}"
        )
        rows.heading("Owners")
        self._irr("equity_irr", "Equity IRR", "owners", self.summary["debt"]["equity_irr"])
        flows = v["cash"] - v["tax"] + v["levered_tax"] + v["drawn"] + v["earned"]
        flows -= v["early"] + v["fee"] + v["service"] + np.diff(v["reserve"], prepend=0)
        formula = "{cash}-{tax}+{levered_tax}+{drawn}+{earned}-{early}-{fee}-{service}"
        rows.row(
            "owners", "Cash flow to the owners", flows, formula + "-{reserve}+{reserve-}", "total"
        )
