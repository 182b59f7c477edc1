"""Every real download against the check value that its notes give."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import sizer
from sites import SHARED, needs_shared
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.numbers import read_numbers
from sizer.inputs.readers.table_files import read_table
from sizer.site.values import SeriesFile

pytestmark = [needs_shared, pytest.mark.ci]
DATA = SHARED / "data"
SWEDEN = {"timezone": "Europe/Stockholm"}
FCR = "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"
# What the files themselves leave open.
KEYS = {
    r"sweden/.*_mimer": SWEDEN,
    "intraday_2022": {"timezone": "UTC+01:00"},
    "scada": {"timezone": "Europe/Istanbul"},
}


def listed_checks():
    """(file, rows picked, column, mean) for each `mean `column` value` in the notes."""
    notes = (DATA / "SOURCES.md").read_text(encoding="utf-8") if DATA.is_dir() else ""
    for name, checks in re.findall(r"(?m)^\| `((?!frequency)[^`]+)` \|.*\| ([^|]*) \|$", notes):
        where = dict(re.findall(r"for (\w+) = (\w+)", checks))
        for column, mean in re.findall(r"mean `([^`]+)` (-?\d+\.\d+)", checks):
            yield name, where, {"13": "ghi"}.get(column, column), float(mean)


def keys_for(name):
    return next((keys for pattern, keys in KEYS.items() if re.search(pattern, name)), {})


@pytest.mark.parametrize(("name", "where", "column", "mean"), list(listed_checks()))
def test_plain_means(name, where, column, mean):
    is_stacked = "mimer_afrr" in name
    found = sizer.inspect_file(
        DATA / name,
        column=column,
        where={"Elområde": "SN3"} if is_stacked else where,
        **keys_for(name),
    )
    if is_stacked or len(found["step_minutes"]) > 1:
        # The notes count rows, not time.
        table = read_table(DATA / name).where(where)
        assert np.nanmean(read_numbers(table, table.position(column), None)) == pytest.approx(
            mean, abs=0.0051
        )
    else:
        assert found["file_mean"] == pytest.approx(mean, abs=0.0051)


@pytest.mark.parametrize(
    ("name", "column", "hours", "mean", "within"),
    [
        *[
            (f"sweden/dayahead_SE3_{year}_elprisetjustnu.csv", "EUR_per_kWh", hours, mean, 0.005)
            for year, hours, mean in (
                (2022, 8760, 129.21),
                (2023, 8760, 51.70),
                (2024, 8784, 35.77),
                (2025, 8760, 46.23),
            )
        ],
        *[
            (f"sweden/{kind}_SE3_{year}_entsoe.csv", None, None, mean, 0.1)
            for kind, first, means in (
                ("solar", 2022, (54.6, 84.2, 120.4, 154.7)),
                ("wind", 2021, (891.0, 971.6, 1033.7, 1151.6, 1192.8)),
            )
            for year, mean in enumerate(means, first)
        ],
        ("exports/entsoe_oldgui_dayahead_2021.xlsx", None, 8760, 66.00, 0.005),
        ("exports/energycharts_exaa_DE-LU_2023_15min.csv", None, 8760, 95.04, 0.005),
        ("exports/regelleistung_fcr_2025.xlsx", FCR, 8760, 60.75 / 4, 0.002),
    ],
)
def test_time_weighted_means(name, column, hours, mean, within):
    found = sizer.inspect_file(DATA / name, column=column)
    assert found["mean"] == pytest.approx(mean, abs=within)
    assert (found["gaps"], hours or found["hours"]) == ([], found["hours"])


@pytest.mark.parametrize(
    ("name", "column", "unit", "means"),
    [
        ("dayahead_2023-2024_smard.csv", "Deutschland/Luxemburg", 1, {2023: 95.18, 2024: 78.51}),
        ("dayahead_2023-2024_smard.csv", "Schweden 4", 1, {2023: 64.88, 2024: 49.71}),
        (
            "fcr_2022-2026_regelleistung_merged.xlsx",
            FCR,
            4,
            {2022: 92.39, 2023: 51.13, 2024: 65.07},
        ),
        ("generation_forecast_2023-2024_smard.csv", "Photovoltaik", 1e5, {2023: 6334}),
        ("generation_forecast_2023-2024_smard.csv", "Wind Onshore", 1e5, {2023: 13534}),
    ],
)
def test_means_by_year(name, column, unit, means):
    series = {"file": str(DATA / "germany" / name), "column": column}
    key = {1: "markets.day_ahead.price", 4: "markets.reserves.fcr.price", 1e5: "wind.profile"}[unit]
    base = {"location.timezone": "Europe/Berlin", "grid.export_mw": 1, "markets.day_ahead.price": 1}
    base |= {"wind": {"capacity_mw": 1, "profile": 1}, "finance": {"years": 1, "discount_rate": 0}}
    for year, mean in means.items():
        keys = base | {"period": year, key: series | ({"capacity_mw": unit} if unit > 4 else {})}
        found = sizer.check_site({}, keys)["series"][key]["mean"] * unit
        assert found == pytest.approx(mean, abs=0.5 if unit > 4 else 0.0051)


@pytest.mark.parametrize(
    ("name", "points", "mean", "hours"),
    [("BE_60M_15M_mix", 71, 61.72, 72), ("DE_60M_15M_overlap", 237, 72.12, 48)],
)
def test_api_documents(name, points, mean, hours):
    path = DATA / f"exports/entsoe_api_{name}.xml"
    table, found = read_table(path), sizer.inspect_file(path)
    values = read_numbers(table, table.position("price"), None)
    assert (len(values), values.mean()) == (points, pytest.approx(mean, abs=0.005))
    assert (found["start"], found["hours"], found["gaps"]) == ("2024-10-05T22:00:00Z", hours, [])


BERLIN, AFRR = {"timezone": "Europe/Berlin"}, "GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]"
CHICAGO = {"timezone": "America/Chicago"}


@pytest.mark.parametrize(
    ("name", "column", "keys", "year", "mean"),
    [
        ("afrr_capacity_2023", AFRR, {"where": {"DIRECTION": "POS"}}, None, 14.61),
        ("afrr_capacity_2023", AFRR, {"where": {"DIRECTION": "NEG"}}, None, 17.92),
        ("afrr_capacity_2024", AFRR, {"where": {"DIRECTION": "POS"}}, None, 13.14),
        ("afrr_capacity_2024", AFRR, {"where": {"DIRECTION": "NEG"}}, None, 10.84),
        ("afrr_activated", "Deutschland (Positiv)", {}, None, 71.27),
        ("afrr_activated", "Deutschland (Negativ)", {}, None, 87.19),
        ("afrr_energy", "price_up_eur_per_mwh", BERLIN, None, 169.2),
        ("afrr_energy", "price_down_eur_per_mwh", BERLIN, None, 15.3),
        (
            "response",
            "Clearing Price",
            {"where": {"Service": "DCL"}, "timezone": "UTC"},
            2024,
            2.24,
        ),
        (
            "response",
            "Clearing Price",
            {"where": {"Service": "DRH"}, "timezone": "UTC"},
            2024,
            -4.8,
        ),
        ("system_prices", "systemSellPrice", {"timezone": "Europe/London"}, 2024, 71.17),
        ("hb_north", "dam_lmp", CHICAGO, 2024, 27.26),
        ("hb_north", "regup", CHICAGO, 2024, 6.05),
        ("price_DE", "Real price", {"timezone": "UTC+01:00"}, None, 31.64),
        ("market_2021", "SM_cleared", {"timezone": "UTC+01:00"}, None, 88.15),
    ],
)
def test_market_files(name, column, keys, year, mean):
    (path,) = (DATA / "markets").glob(f"{name}*")
    found = ColumnReader(DATA).read(SeriesFile(file=str(path), column=column, **keys))
    if year:
        edges = (pd.Timestamp(str(n), tz=keys["timezone"]) for n in (year, year + 1))
        found = found.between(*(int(edge.timestamp()) for edge in edges))
    assert np.nanmean(found.values) == pytest.approx(
        mean, abs=0.051 if "energy" in name else 0.0051
    )


def raw(name, column=None, **keys):
    return {"file": name, "column": column} | keys


def test_swedish_site_on_raw_downloads_equals_the_clean_one():
    clean = SHARED / "cases/retrofit/site.yaml"
    wind = raw("sweden/wind_SE3_202[34]_entsoe.csv", capacity_mw=3458 / 0.95)
    keys = {
        "data_dir": "../../data",
        "period": 2024,
        "wind.profile": wind,
        "markets.day_ahead.price": raw(
            "sweden/dayahead_SE3_2024_elprisetjustnu.csv", "EUR_per_kWh"
        ),
    }
    for name in ("fcr_d_up", "fcr_d_down"):
        keys[f"markets.reserves.{name}.price"] = raw(
            "sweden/fcr_2024_mimer.csv", f"{name}_price_eur_mw", **SWEDEN
        )
    expected = yaml.safe_load(clean.with_name("expected.json").read_text())["npv_min"]
    assert sizer.optimise(clean, overrides=keys).npv == pytest.approx(expected, rel=1e-3)


def test_german_site_on_raw_downloads_equals_the_clean_one():
    clean = SHARED / "cases/germany-ac/site.yaml"
    keys = {
        "data_dir": "../../data/germany",
        "period": 2023,
        "pv.profile": raw("pvgis_hourly_48.78N_9.18E_2023.csv", fill_gaps_h=1),
        "markets.day_ahead.price": raw("dayahead_2023-2024_smard.csv", "Deutschland/Luxemburg"),
        "markets.reserves.fcr.price": raw("fcr_2022-2026_regelleistung_merged.xlsx", FCR),
    }
    result = sizer.optimise(clean, overrides=keys)
    expected = yaml.safe_load(clean.with_name("expected.json").read_text())["npv_min"]
    assert result.npv == pytest.approx(expected, rel=1e-3)
    assert "filled 1 gap in 'P': 1 h from 2022-12-31 23:00 UTC" in " ".join(
        result.summary["warnings"]
    )


def test_year_that_turns_quarter_hourly_runs_at_15_minutes():
    keys = {
        "data_dir": "../../data/sweden",
        "period": 2025,
        "wind.profile": raw("wind_SE3_202[45]_entsoe.csv", capacity_mw=3850),
        "markets.day_ahead.price": raw("dayahead_SE3_2025_elprisetjustnu.csv", "EUR_per_kWh"),
        "markets.reserves": {
            "fcr_d_up": {"price": raw("fcr_2025_mimer.csv", "fcr_d_up_price_eur_mw", **SWEDEN)}
        },
        "battery.power_mw": 20,
        "battery.energy_mwh": 40,
    }
    r = sizer.optimise(SHARED / "cases/retrofit/site.yaml", overrides=keys).dataset.sel(year=1)
    assert (r.attrs["step_h"], r.sizes["time"]) == (0.25, 35_040)
    assert r.day_ahead_price.mean() == pytest.approx(46.23, abs=0.005)
    assert np.ptp(r.reserve_mw.to_numpy().reshape(-1, 4), axis=1).max() < 1e-6
