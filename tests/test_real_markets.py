"""Further markets and layouts on real downloads, through the command line."""

import json

import pytest
import xarray as xr
import yaml

from sites import SHARED, needs_shared, run_cli, save

pytestmark = [needs_shared, pytest.mark.ci]
BATTERY = {
    "power_mw": {"max": 60},
    "energy_mwh": {"max": 200},
    "capex_per_mw": 150_000,
    "capex_per_mwh": 150_000,
    "soc": {"min": 0.1, "max": 0.9},
    "variable_cost_per_mwh": 2,
    "ageing": {"model": "none"},
}


def optimised(site, folder, *overrides):
    path = save(site | {"data_dir": str(SHARED / "data")}, folder / "site.yaml")
    sets = [part for override in overrides for part in ("--set", override)]
    done = run_cli("optimise", path, "-o", folder / "out", "--json", *sets)
    assert done.returncode == 0, done.stderr
    summary, results = json.loads(done.stdout), xr.load_dataset(folder / "out/results.nc")
    costs = results.tariffs + results.variable_cost + results.opex + results.tax
    income = results.revenue.sum("market") - results.baseline_income
    xr.testing.assert_allclose(income - costs, results.cash_flow)
    print(overrides, *(summary[key] for key in ("npv", "gap", "sizes", "revenue_year_1")))
    return summary


def test_no1_day_ahead_with_its_intraday_auction(tmp_path):
    intraday = {
        "file": "exports/nordpool_portal_intraday_auction1_NO1_2024.csv",
        "fill_gaps_h": 200,
    }
    site = {
        "location": {"timezone": "Europe/Oslo"},
        "period": {"start": "2024-07-01", "end": "2025-01-01"},
        "grid": {"export_mw": 50, "import_mw": 50},
        "wind": {
            "capacity_mw": {"max": 100},
            "profile": {"file": "clean/se3_2024.csv", "column": "wind"},
            "capex_per_mw": 500_000,
        },
        "battery": BATTERY | {"power_mw": 20, "energy_mwh": 40},
        "markets": {
            "day_ahead": {"price": {"file": "exports/nordpool_portal_dayahead_NO1_2024.csv"}},
            "intraday": {"price": intraday},
        },
        "finance": {"years": 20, "discount_rate": 0.06},
    }
    both = optimised(site, tmp_path)
    apart = optimised(site, tmp_path, "markets.intraday.traded_by=battery")
    alone = optimised(site, tmp_path, "markets.intraday=null")

    assert both["npv"] > alone["npv"]
    assert both["intraday"]["gain_year_1"] > 0
    assert apart["intraday"]["reversed_mwh_per_year"] == 0 < apart["intraday"]["sold_mwh_per_year"]


def test_se3_2024_with_afrr(tmp_path):
    def series(file, column, zone):
        where = {"where": {"zone": zone}} if zone else {}
        return {"file": f"sweden/{file}", "column": column, "timezone": "Europe/Stockholm"} | where

    reserves = {
        f"afrr_{side}": {
            "price": series("afrr_capacity_2024_mimer.csv", f"afrr_{side}_price_eur_mw", "SN3"),
            "energy_price": series(
                "mfrr_energy_2024_mimer.csv", f"mfrr_{side}_price_eur_mwh", "SE3"
            ),
            "max_mw": 10,
        }
        for side in ("up", "down")
    }
    fcr_n = series("fcr_2024_mimer.csv", "fcr_n_price_eur_mw", None)
    site = {
        "location": {"timezone": "Europe/Stockholm"},
        "grid": {"export_mw": 50, "import_mw": 50},
        "battery": BATTERY,
        "markets": {
            "day_ahead": {"price": {"file": "clean/se3_2024.csv", "column": "day_ahead"}},
            "reserves": reserves | {"fcr_n": {"price": fcr_n, "depth": {20: 0.6, 60: 0.1}}},
            "whole_bids": True,
        },
        "finance": {"years": 15, "discount_rate": 0.07},
    }
    with_afrr = optimised(site, tmp_path)
    without = optimised(site, tmp_path, *(f"markets.reserves.{name}=null" for name in reserves))

    assert with_afrr["npv"] > without["npv"]
    assert with_afrr["revenue_year_1"]["afrr_down"] > 0
    assert with_afrr["whole_bids"]["npv_cost"] > 0


def test_joint_sharing_earns_most(tmp_path):
    text = (SHARED / "cases/retrofit/site.yaml").read_text().replace("../../data/", "")
    site = yaml.safe_load(text)
    site["grid"]["import_mw"] = 100
    own_mw = site["grid"]["export_mw"] / 4
    joint = optimised(site, tmp_path)
    first = optimised(site, tmp_path, "grid.sharing=generation_first")
    split = optimised(site, tmp_path, "grid.sharing=split", f"grid.battery_export_mw={own_mw}")
    assert joint["npv"] >= max(first["npv"], split["npv"])
    assert min(first["npv"], split["npv"]) > 0
