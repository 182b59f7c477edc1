"""Which dates of a curve feed which operating years, and tables by year from sheets."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sizer
from dated import START, curve, dated_site, hours
from sites import farm
from sizer.inputs import read_inputs

PRICE = "markets.day_ahead.price"


def stamped(time):
    """A price that spells its own date: 29.0401 on 1 April 2029."""
    return time.year % 100 + time.month / 100 + time.day / 10_000


def read(price, overrides=(), years=2, **sections):
    site = dated_site(price, years, **({"wind": farm(1)} | sections))
    return read_inputs(sizer.load_site(site, overrides))


def sequence(folder, first="2026-01-01", end="2034-01-01"):
    return curve(folder, first, end, price=stamped)["price"] | {"years": "sequence"}


@pytest.mark.parametrize("first", ["2026-01-01", "2027-10-01", START])
def test_each_year_takes_its_own_twelve_months(tmp_path, first):
    inputs = read(sequence(tmp_path, first))
    assert inputs.axis.time[0] == pd.Timestamp(START)
    expected = stamped(hours(START, "2031-04-01")).to_numpy().reshape(2, -1)
    np.testing.assert_allclose(inputs.by_year(PRICE), expected)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Sydney"])
@pytest.mark.parametrize("month", [1, 4, 11])
def test_year_one_is_the_files_own_hours_on_any_clock(tmp_path, zone, month):
    price = curve(tmp_path, "2027-10-01", "2033-01-01", price=lambda t: np.arange(len(t)) / 100)
    keys = {"location.timezone": zone, "finance.start": f"2029-{month:02}-01"}
    inputs = read(price["price"] | {"years": "sequence"}, keys)
    first = pd.Timestamp(2029, month, 1, tz=zone) - pd.Timestamp("2027-10-01", tz="UTC")
    expected = (first / pd.Timedelta(hours=1) + np.arange(2 * 8760)) / 100
    np.testing.assert_allclose(inputs.by_year(PRICE).ravel(), expected)


def test_a_leap_day_is_dropped_or_copied_from_the_day_before(tmp_path):
    price = sequence(tmp_path)
    later = read(price, years=3).series(PRICE, 3)
    assert len(later) == 8760
    assert not np.isclose(later, 32.0229, rtol=0).any()
    first, second = read(price, {"finance.start": "2031-04-01"}).by_year(PRICE)
    assert np.isclose(first, 32.0229, rtol=0).sum() == 24
    assert np.isclose(second, 33.0228, rtol=0).sum() == 48


def test_a_column_for_each_year_follows_the_start(tmp_path):
    time = hours("2025-01-01", "2026-01-01")
    frame = pd.DataFrame({"Month": time.month, "Day": time.day, "Hour": time.hour + 1})
    frame = frame.assign(**{str(year): year - 2000.0 for year in range(2027, 2033)})
    frame.to_csv(path := tmp_path / "synthetic.csv", index=False)
    found = read({"file": str(path), "timezone": "UTC", "years": "sequence"}).by_year(PRICE)
    np.testing.assert_allclose(found[:, [0, 275 * 24 - 1, 275 * 24]], [[29, 29, 30], [30, 30, 31]])


def test_years_past_the_end_are_refused_until_a_rule_is_given(tmp_path):
    price = sequence(tmp_path, end="2031-01-01")
    with pytest.raises(sizer.InputError, match=r"ends on 2030-12-31.*past_end: repeat_last"):
        read(price, years=4)
    inputs = read(price | {"past_end": "repeat_last"}, years=4)
    # 1 April and 31 March of each year.
    expected = [[29.0401, 30.0331], *[[30.0401, 30.0331]] * 3]
    np.testing.assert_allclose(inputs.by_year(PRICE)[:, [0, -1]], expected)
    assert "2030-12-31 in year 2; then its last twelve months repeat" in inputs.data_dates[PRICE]


def test_a_curve_that_begins_after_the_start_is_refused(tmp_path):
    with pytest.raises(
        sizer.InputError, match=r"2029-10-01 .* year 1 is 2029-04-01.*finance\.start"
    ):
        read(sequence(tmp_path, "2029-10-01"))


def test_a_gap_in_a_year_that_is_not_used_does_not_matter(tmp_path):
    def with_gap(time):
        return np.where((time.year == 2027) & (time.month == 6), np.nan, stamped(time))

    price = curve(tmp_path, "2026-01-01", "2032-01-01", price=with_gap)["price"]
    assert read(price | {"years": "sequence"}).series(PRICE)[0] == pytest.approx(29.0401)


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        (2029, [29.0101, 30.0101]),
        ({"start": "2029-07-01", "end": "2030-07-01"}, [29.0701, 30.0701]),
        ({"start": "2029-07-01", "end": "2029-07-03"}, [29.0701, 30.0701]),
        (None, [26.0101, 27.0101]),
    ],
)
def test_without_a_start_the_years_follow_the_period(tmp_path, period, expected):
    inputs = read(sequence(tmp_path), {"finance.start": None, "period": period})
    np.testing.assert_allclose(inputs.by_year(PRICE)[:, 0], expected)
    np.testing.assert_allclose(inputs.series(PRICE), stamped(inputs.axis.time))


def test_a_period_that_the_curve_lacks_is_said(tmp_path):
    inputs = read(sequence(tmp_path), {"finance.start": None, "period": 2023})
    assert any("prices of 2026, stamped 2023" in note for note in inputs.notes)


@pytest.mark.parametrize("first", ["2023-01-01", "2022-07-01"])
def test_a_plain_year_of_weather_is_laid_on_year_one_by_date(tmp_path, first):
    end = pd.Timestamp(first) + pd.DateOffset(years=1)
    wind = curve(tmp_path, first, end, "wind", wind=lambda time: time.month / 12)["wind"]
    inputs = read(sequence(tmp_path), wind=farm(1, wind))
    np.testing.assert_allclose(inputs.series("wind.profile", 2), inputs.axis.time.month / 12)


def test_a_long_series_without_years_is_refused_beside_a_dated_curve(tmp_path):
    wind = curve(tmp_path, "2026-01-01", "2034-01-01", "wind", wind=lambda time: 0.5)["wind"]
    with pytest.raises(sizer.InputError, match=r"wind\.profile.*`years: sequence` or `rotate`"):
        read(sequence(tmp_path), wind=farm(1, wind))


def test_check_says_which_dates_feed_which_years(tmp_path):
    found = sizer.check_site(dated_site(sequence(tmp_path), wind=farm(1)))
    said = "2029-04-01 to 2030-03-31 in year 1, and so on until 2031-03-31 in year 2"
    assert found["series"][PRICE]["dates"] == said
    assert found["operating_years"][1] == {"from": "2030-04-01", "until": "2031-03-31"}


def test_a_network_refuses_another_start_for_its_curve(tmp_path):
    network = sizer.build_network(dated_site(sequence(tmp_path), wind=farm(1)))
    with pytest.raises(sizer.InputError, match=r"finance\.start: .* Give the site file"):
        sizer.optimise(network, overrides={"finance.start": "2030-04-01"})


def sheet(folder, *rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path := folder / "synthetic.xlsx")
    return str(path)


@pytest.mark.parametrize(
    "rows",
    [
        [["Outlook of 2026"], [], ["Year", "Low", "Central"], [2029, 1, 50], [2030, 2, 45.5]],
        [["Case", "Unit", 2029, 2030], ["Low", "EUR/MWh", 1, 2], ["Central", "EUR/MWh", 50, 45.5]],
        [
            [None, "Low", "Central"],
            [None, "ct/kWh", "ct/kWh"],
            ["CY2029", 1, 5],
            ["CY2030", 2, 4.55],
        ],
        [["Prices in SEK/MWh"], ["Year", "Central"], ["2029*", 500], ["2030e", 455]],
        [["Year", "Central [SEK/MWh]"], [2029, 500], [2030, 455], ["Source: made up"]],
    ],
)
def test_a_yearly_outlook_is_read_from_a_sheet(tmp_path, rows):
    level = {"file": sheet(tmp_path, *rows), "column": "Central"}
    inputs = read(60, {"markets.day_ahead.level": level, "exchange_rates": {"SEK": 0.1}})
    assert inputs.site.markets.day_ahead.level == pytest.approx({2029: 50, 2030: 45.5})
    assert level["file"] in inputs.checksums


@pytest.mark.parametrize(
    "text",
    [
        "Year;Availability\n1;98,5 %\n5;97 %\n",
        "Contract year,1,5\nAvailability (%),98.5,97\n",
        "Operating year,Availability\n1,0.985\n3,\n5,0.97\n",
    ],
)
def test_an_offer_by_operating_year_is_read_from_text(tmp_path, text):
    (path := tmp_path / "synthetic.csv").write_text(text)
    inputs = read(60, {"wind.availability": {"file": str(path)}})
    assert inputs.site.wind.availability == pytest.approx({1: 0.985, 5: 0.97})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,a,b\n2029,1,1\n2030,1,1\n", r"has 'a', 'b'\. Pick one with `column`"),
        ("Year,a\n2029,1\n2030,soon1\n", r"line 3: 'soon1' of 'a' is not a plain number"),
        ("Year;a\n2029;1.250\n2030;1\n", r"line 2: '1.250' .* no mark for thousands"),
        ("Year,a\n2029,98\n2030,97\n", r"availability\.2029: .* read from .*synthetic\.csv"),
        ("Year,a\n1,-\n2,1\n", "line 2: '-' of 'a' is not a plain number"),
        ("Year,a\n1,1\n2,1\n3 and later,0.9\n", "line 4: '3 and later' follows the years"),
        ("a,b\n7,1\n3,1\n", "has no table by year"),
    ],
)
def test_a_faulty_sheet_is_refused_by_key_and_file(tmp_path, text, message):
    (path := tmp_path / "synthetic.csv").write_text(text)
    with pytest.raises(sizer.InputError, match=message):
        read(60, {"wind.availability": {"file": str(path)}})


def test_an_offers_spans_gaps_and_currency(tmp_path):
    def fee(*rows, **keys):
        given = {"file": sheet(tmp_path, *rows), **keys}
        inputs = read(60, {"wind.opex_per_mw_year": given})
        return inputs.site.wind.opex_per_mw_year, inputs.notes

    spans = ["Year", 1, "2-4", "5+"]
    assert fee(spans, ["Fee", 2000, 2010, 2020]) == ({1: 2000, 2: 2010, 4: 2010, 5: 2020}, ())
    assert "has no value for 5" in fee(spans, ["Fee", 1, 2, "=B2*2"])[1][0]
    assert fee(spans, ["Fee (USD/MW/yr)", 2, 2, 2], scale=0.5)[0][1] == 1
    with pytest.raises(sizer.InputError, match="is in USD, and the site in EUR"):
        fee(spans, ["Fee (USD/MW/yr)", 2, 2, 2])


@pytest.mark.parametrize(
    "rows",
    [
        [["EUR/MWh", 2029, 2030], ["Low", 1, 2], ["SEK/MWh", 2029, 2030], ["Central", 500, 455]],
        [["Case", 2029, 2030], ["EUR/MWh"], ["Low", 1, 2], ["SEK/MWh"], ["Central", 500, 455]],
        [["Case", 2029, 2030, "Unit"], ["Central", 500, 455, "SEK/MWh"]],
        [["Year", "Central"], [2029, 500], [2030, 455], ["All prices in SEK/MWh"]],
    ],
)
def test_a_currency_elsewhere_in_the_sheet_asks_for_the_unit(tmp_path, rows):
    level = {"file": sheet(tmp_path, *rows), "column": "Central"}
    rates = {"exchange_rates": {"SEK": 0.1}}
    with pytest.raises(sizer.InputError, match=r"may be in SEK, .* Give its `unit`"):
        read(60, {"markets.day_ahead.level": level} | rates)
    inputs = read(60, {"markets.day_ahead.level": level | {"unit": "SEK/MWh"}} | rates)
    assert inputs.site.markets.day_ahead.level == pytest.approx({2029: 50, 2030: 45.5})


@pytest.mark.parametrize("heading", ["Fee (kEUR/MW)", "Fee, EUR/kW", "Fee ('000)", "Fee in k€"])
def test_a_heading_in_thousands_needs_a_scale(tmp_path, heading):
    def fee(**keys):
        given = {"file": sheet(tmp_path, ["Year", 1, 2], [heading, 12, 15]), **keys}
        return read(60, {"wind.opex_per_mw_year": given}).site.wind.opex_per_mw_year

    with pytest.raises(sizer.InputError, match=r"counts in .* `scale`"):
        fee()
    assert (fee(scale=1000), fee(scale=1)) == ({1: 12_000, 2: 15_000}, {1: 12, 2: 15})


def test_a_level_from_a_sheet_breaks_even_by_its_scale(tmp_path):
    site = dated_site(60, wind=farm(1) | {"capex_per_mw": 2 * 8760 * 30})
    level = {"file": sheet(tmp_path, ["Year", 1, 2], ["Central", 40, 60])}
    site["markets"]["day_ahead"]["level"] = level
    found = sizer.break_even(site, key="markets.day_ahead.level.scale")
    assert found.summary["value"] == pytest.approx(30 / 50)
    with pytest.raises(sizer.InputError, match="is read from a sheet"):
        sizer.load_site(site, {"markets.day_ahead.level.1": 30})


def test_a_sample_refuses_a_price_that_jumps_in_the_year_that_a_contract_ends(tmp_path):
    week = curve(tmp_path, "2029-06-04", "2029-06-11", price=stamped)["price"]
    ppa = {"type": "pay_as_produced", "price": 50, "until": "2029-12-31"}
    keys = {"markets.contracts.ppa": ppa, "markets.day_ahead.trend": {2029: 1, 2030: 0.5}}
    with pytest.raises(sizer.InputError, match=r"trend: .* year 1, .*ppa .* whole year of data"):
        read(week, keys)
    assert read(week, keys | {"markets.day_ahead.trend": {1: 1, 2: 0.5}}).axis.steps == 168


def test_a_dated_curve_without_years_is_refused(tmp_path):
    with pytest.raises(sizer.InputError, match=r"day_ahead\.price: .* Give it `years: sequence`"):
        read(sequence(tmp_path) | {"years": None})
