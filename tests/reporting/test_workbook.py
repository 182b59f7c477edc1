"""The workbook's formulas, recalculated by LibreOffice, against the ledger."""

import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

import sizer
from sites import IDEAL_BATTERY, ROOT, farm, plain_site, repeating

OFFICE = shutil.which("soffice")
LOAN = {"interest_rate": 0.05, "years": 6, "gearing": 0.99, "dscr": 1.3, "fee_share": 0.02}
LOAN |= {"reserve_months": 6, "reserve_interest_rate": 0.01, "capitalise_interest": True}
LINES = {
    "EBITDA of the additions": ("ebitda", 1),
    "Depreciation": ("depreciation", 1),
    "Tax": ("tax", -1),
    "Cash flow after tax, before debt": ("cash_flow", 1),
    "Interest": ("interest", 1),
    "Repayment": ("principal", 1),
    "Reserve account at year end": ("reserve_account", 1),
    "Cash available for debt service (CFADS)": ("cfads", 1),
    "DSCR": ("dscr", 1),
    "LLCR": ("llcr", 1),
    "Cash flow to the owners": ("equity_cash_flow", 1),
}


def financed(folder):
    s = repeating(folder, hours=24, price=[30, 90], wind=[0.3, 0.9, 0.5])
    wind = farm(14, s["wind"], capex_per_mw=1.6e6, uncertainty={"long_term": 0.06, "yearly": 0.05})
    ending = {"capex_per_mwh": 2e5, "end_of_life": {"years": 3, "action": "replace"}}
    finance = {"years": 8, "discount_rate": 0.06, "inflation": 0.02, "tax_rate": 0.25}
    finance |= {"depreciation": "macrs_5", "salvage": True, "construction_years": [0.3, 0.7]}
    finance["incentives"] = {
        "aid": {"type": "grant", "share": 0.1},
        "itc": {"type": "investment_credit", "share": 0.3, "assets": ["battery"]},
        "ptc": {"type": "production_credit", "per_mwh": 10, "years": 4},
    }
    finance["other_costs"] = {"removal": {"per_mw": 4e4, "in_years": ["last"]}}
    finance["debt"] = LOAN | {"repayment": "sculpted", "case": "p90_ten_year"}
    return plain_site(s["price"], wind=wind, battery=IDEAL_BATTERY | ending, finance=finance)


def rows_of(path):
    sheet = openpyxl.load_workbook(path, data_only=True)["Ledger"]
    return [
        (label, np.array([v if isinstance(v, int | float) else np.nan for v in cells], float))
        for label, *cells in sheet.values
    ]


@pytest.mark.skipif(OFFICE is None, reason="LibreOffice is not installed")
@pytest.mark.ci
def test_recalculated_formulas_give_the_ledger_and_follow_an_edit(tmp_path):
    site, annuity = financed(tmp_path), {"repayment": "annuity", "dscr": None, "case": "p50"}
    plain = {
        "finance.debt": LOAN
        | annuity
        | {"gearing": 0.6, "construction_months": 9, "cfads": "before_tax"}
    }
    plain |= {
        "finance.construction_years": 1,
        "finance.tax_losses": "offset",
        "wind.uncertainty": None,
    }
    edits = {"Tax rate": 0.3, "Interest rate": 0.07, "Reserve account, months": 3}
    edited = {"finance.tax_rate": 0.3, "finance.debt.interest_rate": 0.07}
    results = {
        "sculpted": sizer.optimise(site),
        "annuity": sizer.optimise(site, overrides=plain),
        "edited": sizer.optimise(
            site, overrides=plain | edited | {"finance.debt.reserve_months": 3}
        ),
        "stored": sizer.open_result(ROOT / "tests/stored/format-1/results"),
    }
    for name in results:
        sizer.report(
            results["annuity" if name == "edited" else name], tmp_path / f"{name}.html", xlsx=True
        )
        # Openpyxl saves no values beside the formulas, so all must be calculated.
        book = openpyxl.load_workbook(tmp_path / f"{name}.xlsx")
        for label, cell, *_ in book["Ledger"].rows if name == "edited" else ():
            cell.value = edits.get(label.value, cell.value)
        book.save(tmp_path / f"bare-{name}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [OFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out"]
    subprocess.run([*command, *tmp_path.glob("bare-*")], check=True, capture_output=True)

    for name, result in results.items():
        rows, data = rows_of(tmp_path / f"out/bare-{name}.xlsx"), result.dataset
        found, years = dict(rows), data.sizes["year"]
        assert (found["NPV"][0], found["IRR"][0]) == pytest.approx(
            (result.npv, result.summary["irr"])
        )
        for label, (key, sign) in LINES.items():
            if key in data:
                np.testing.assert_allclose(
                    sign * found[label][-years:], data[key], 1e-7, 1e-4, err_msg=label
                )
        if name != "stored":
            debt = result.summary["debt"]
            assert found["Equity IRR"][0] == pytest.approx(debt["equity_irr"])
            assert found["From the owners"][0] == pytest.approx(debt["sources"]["equity"])
        shown = rows_of(tmp_path / f"{name}.xlsx") if name != "edited" else []
        for (label, cached), (_, calculated) in zip(shown, rows, strict=False):
            np.testing.assert_allclose(cached, calculated, 1e-7, 1e-4, err_msg=label)

    page = (tmp_path / "sculpted.html").read_text(encoding="utf-8")
    assert "The cover on ten-year P90 sets its size." in page
