"""Seeded mixes of the dated keys on whole years, where each step has its own date."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import sizer
from dated import curve, hours, moved
from examples import checked_plant
from sites import weather

pytestmark = pytest.mark.ci
FIRST, END = "2028-10-01", "2032-01-01"


def site_of(folder, seed, later):
    """Fixed sizes for two years on a curve, whose stamps are so many years later."""
    columns = weather(seed, len(hours(FIRST, END)))
    columns["price"] += 25
    columns["intraday"] = columns["price"] + np.roll(columns["n"], 5) - 13
    first, end = moved([FIRST, END], later)
    values = {name: lambda _, given=given: given for name, given in columns.items()}
    found = curve(folder, first, end, f"curve{later}", **values)
    s = {name: series | {"years": "sequence"} for name, series in found.items()}
    site = {
        "location": {"timezone": "UTC"},
        "grid": {"export_mw": 10, "import_mw": 6},
        "wind": {"existing": True, "capacity_mw": 12, "profile": s["wind"]},
        "pv": {"capacity_mw": 5, "profile": s["pv"], "inverter": {"dc_ac_ratio": 1.3}},
        "battery": {"power_mw": 4, "energy_mwh": 8, "soc": {"min": 0.1}},
        "markets": {"day_ahead": {"price": s["price"]}},
        "finance": {"years": 2, "discount_rate": 0.06, "inflation": 0.03},
    }
    site["battery"]["ageing"] = {"model": "linear", "fade_per_year": 0.03}
    return site, s


def dated_keys(s):
    def contract(name, kind, **keys):
        return {f"markets.contracts.{name}": {"type": kind} | keys}

    falling = {2029: 1, 2031: 0.6}
    winter = {"from": "2029-11-10", "until": "2030-08-20"}
    duty = {"mwh_per_day": 30, "shortfall_fee_per_mwh": 40, "peak": {"hours": "17-20"}}
    return {
        "outlook": {"markets.day_ahead.level": {2029: 70, 2031: 50}}
        | {"markets.day_ahead.spread": {2029: 1, 2031: 1.5}, "markets.day_ahead.money_year": 2026},
        "reserve": {
            "markets.reserves.fcr_n": {"price": s["n"], "max_mw": 2, "money_year": "nominal"}
            | {"trend": falling, "spread": falling}
        },
        "PPA": contract("ppa", "pay_as_produced", price=60, share=0.3, **winter),
        "metered PPA": contract("tod", "premium", price=9, metered_at="connection", **winter),
        "premium": contract(
            "eeg", "sliding_premium", price=95, share=0.5, reference="annual", assets=["wind"]
        )
        | {
            "markets.contracts.eeg.until": "2030-02-10",
            "markets.contracts.eeg.metered_at": "generator",
        },
        "baseload": contract("base", "baseload", price=70, mw=3, shortfall_fee_per_mwh=9, **winter),
        "toll": contract("toll", "toll", price_per_mw_year=8e4, share=0.6, trend=falling, **winter)
        | {"battery.variable_cost_per_mwh": {2029: 1, 2031: 5}},
        "floor": contract("floor", "floor", price_per_mw_year=9e4, upside_share=0.7)
        | {"markets.contracts.floor.from": "2030-02-01"},
        "capacity": contract("cm", "capacity", price_per_mw_year=4e4, derating={4: 0.8}, **winter),
        "duty": contract("duty", "peak_delivery", settled="day", trend=falling, **duty, **winter),
        "park stops": {"wind.until": "2030-09-15"},
        "offer": {"battery.charge_efficiency": {2029: 0.96, 2031: 0.9}}
        | {"battery.availability": {1: 1, 2: 0.9}, "pv.inverter.efficiency": {1: 0.98, 2: 0.95}},
        "fee": {"finance.revenue_shares.optimiser": {"share": 0.1, "assets": ["battery"]}},
        "lease": {"finance.revenue_shares.lease": {"share": 0.05}},
        "growing grid": {"grid.export_limit_mw": {2029: 3, 2030: 10}},
        "import table": {"grid.import_limit_mw": [{"months": [1, 2], "mw": 1, **winter}]},
        "peaks": {"grid.export_tariff_per_mw_month": 900, "grid.tariff_trend": falling}
        | {"grid.import_tariff_per_mwh": 4},
        "DC": {"battery.coupling": "dc"},
        "intraday": {"markets.intraday": {"price": s["intraday"], "traded_by": "battery"}},
        "naumann": {"battery.ageing": {"model": "naumann"}},
    }


def drawn(seed):
    """Each has its turn. A toll cannot go with DC coupling."""
    known = list(dated_keys(dict.fromkeys(("n", "intraday"))))
    others = np.random.default_rng(seed).choice(known, 3, replace=False).tolist()
    names = list(dict.fromkeys([*known[seed % 7 :: 7], *others]))
    return [name for name in names if name != "DC" or "toll" not in names]


def ledger_of(folder, seed, later):
    site, series = site_of(folder, seed, later)
    keys = {"finance.start": "2029-04-01"}
    for name in drawn(seed):
        keys |= dated_keys(series)[name]
    return checked_plant(site, moved(keys, later)).ledger


@pytest.mark.parametrize("seed", range(7))
def test_moving_all_dates_and_data_by_whole_years_changes_nothing(tmp_path, seed):
    """Both pass the run's own check. No key here names a weekday, and the leap days agree."""
    now, later = (ledger_of(tmp_path, seed, years) for years in (0, 4))
    np.testing.assert_allclose(later.cash_flow, now.cash_flow, rtol=1e-9)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    site, series = site_of(tmp_path_factory.mktemp("dated"), 0, 0)
    keys = {"finance.start": "2029-04-01"}
    for name in ("PPA", "toll", "fee", "peaks", "park stops", "offer"):
        keys |= dated_keys(series)[name]
    return sizer.optimise(site, overrides=keys)


def test_results_carry_the_dates_and_their_months_add_up(result):
    data = result.dataset
    assert (result.summary["start"], result.summary["end"]) == ("2029-04-01", "2031-03-31")
    assert data.year_end[0] == np.datetime64("2030-03-31")
    for line in ("revenue", "revenue_share", "tariffs", "variable_cost", "baseline_income"):
        np.testing.assert_allclose(data[f"monthly_{line}"].sum("month"), data[line], atol=1e-3)
    is_paid = data.monthly_revenue.sel(market="toll") > 0
    assert [is_paid.month[is_paid.sel(year=y)].values.tolist() for y in (1, 2)] == [
        [1, 2, 3, 11, 12],
        [4, 5, 6, 7, 8],
    ]


def test_the_workbook_and_the_report_carry_the_dates(result, tmp_path):
    report = sizer.report(result, tmp_path / "report.html", xlsx=True, year=2)
    assert "from 1 April 2029 to 31 March 2031" in report.read_text("utf-8")
    read = partial(pd.read_excel, report.with_suffix(".xlsx"), engine="openpyxl")
    months = read("Months", header=2, index_col=0)
    assert list(months.index) == list(pd.date_range("2029-04-01", periods=24, freq="MS"))
    by_year = months.groupby("Operating year").sum()
    data = result.dataset
    np.testing.assert_allclose(
        by_year["Net income of the additions [EUR]"], data.ebitda + data.opex
    )
    np.testing.assert_allclose(by_year["Export [MWh]"], data.grid_mw.clip(min=0).sum("time"))
    assert months.loc["2030-10-01":, "Wind [MWh]"].sum() == 0
    ledger = read("Ledger", header=None, index_col=0)
    assert ledger.loc["From"].iloc[2] == pd.Timestamp("2030-04-01")
    schedule = read("Schedule, year 2")
    assert schedule.iloc[0, 0] == pd.Timestamp("2030-04-01")


def test_a_result_with_dates_is_optimised_again_from_its_network(result):
    assert sizer.optimise(result.network).npv == pytest.approx(result.npv, rel=1e-6)
