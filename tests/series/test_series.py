import re

import numpy as np
import pandas as pd
import pytest

from sites import plain_site, weather, write_csv
from sizer import InputError, check_site, load_site
from sizer.series import read_inputs
from sizer.series.axis import Axis

PRICE = "markets.day_ahead.price"
WIND = {"capacity_mw": 1, "profile": 0.5}
ROWS = [f"2023-06-01T0{hour}:00Z,{hour}.5" for hour in range(5)]


def read(price, overrides=(), **sections):
    return read_inputs(load_site(plain_site(price, **({"wind": WIND} | sections)), overrides))


def from_lines(folder, lines, heading="time,price", encoding="utf-8", **keys):
    (folder / "p.csv").write_text("\n".join([heading, *lines]), encoding=encoding)
    return {"file": str(folder / "p.csv")} | keys


def with_row(index, text):
    return [*ROWS[:index], *([text] if text is not None else []), *ROWS[index + 1 :]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (with_row(2, "2023-06-01T02:00Z,"), "p.csv, line 4: column 'price' is empty"),
        (with_row(2, "2023-06-01T02:00Z,nan"), "line 4: 'nan' in column 'price' is not a number"),
        (with_row(2, "2023-06-01T02:00Z,1e999"), "line 4: '1e999' in column 'price' is not"),
        (with_row(2, "2023-06-01T02:00Z,2,5"), "line 4: has 3 fields under 2 headings"),
        (
            with_row(2, "2023-06-01T01:00Z,1"),
            "line 4: 2023-06-01 01:00 UTC is a duplicate of line 3",
        ),
        (with_row(2, None), "line 4: 2023-06-01 02:00 UTC was due"),
        (with_row(2, ""), "line 5: 2023-06-01 02:00 UTC was due"),
        (with_row(2, "01/06/2023 02:00,1"), "line 4: '01/06/2023 02:00' is not a time stamp"),
        (with_row(2, "2023-06-31T02:00Z,1"), "line 4: '2023-06-31T02:00Z' is not a date"),
        (with_row(2, "2023-06-01T02:00,1"), "line 4: some stamps have a UTC offset and some not"),
        ([row.replace("Z", "") for row in ROWS], "Give the series a `timezone`"),
        (ROWS[::-1], "out of order"),
        (ROWS[::2], "has a step of 120 min"),
        (ROWS[:1], "at least two rows"),
    ],
)
def test_bad_row_is_named(tmp_path, lines, message):
    with pytest.raises(InputError, match=f"{PRICE}: .*{re.escape(message)}"):
        read(from_lines(tmp_path, lines))


def test_missing_file_and_column_are_named(tmp_path):
    with pytest.raises(InputError, match=r"price: .*nope\.csv: no such file"):
        read({"file": "nope.csv"})
    with pytest.raises(InputError, match=r"has no column 'prise'\. Did you mean 'price'"):
        read(from_lines(tmp_path, ROWS, column="prise"))
    with pytest.raises(InputError, match="Pick one with `column`"):
        read(from_lines(tmp_path, [f"{row},1" for row in ROWS], "time,a,b"))


@pytest.mark.parametrize(
    ("lines", "keys"),
    [
        (ROWS, {"encoding": "utf-16"}),
        ([row.replace(",", ";").replace(".", ",") for row in ROWS], {"heading": "time;price"}),
        ([row.replace(",", "\t") for row in ROWS], {"heading": "# synthetic\ntime\tprice"}),
        ([f"2023-06-01 0{h + 2}:00:00+02:00,{h}.5" for h in range(5)], {}),
        ([f"2023-06-01 0{h + 2}:00,{h}.5" for h in range(5)], {"timezone": "Europe/Oslo"}),
        ([f"2023-06-01T0{h + 1}:00Z,{h}.5" for h in range(5)], {"stamp": "end"}),
        ([f"2023-06-01T0{h}:00Z,0.00{h}5" for h in range(5)], {"unit": "EUR/kWh"}),
        ([f"2023-06-01T0{h}:00Z,{h}5" for h in range(5)], {"unit": "SEK/MWh"}),
        ([f"{h}.5,2023-06-01T0{h}:00Z" for h in range(5)], {"heading": "p,t", "time_column": "t"}),
    ],
)
def test_other_spellings_give_the_same_series(tmp_path, lines, keys):
    inputs = read(from_lines(tmp_path, lines, **keys), exchange_rates={"SEK": 0.1})
    assert inputs.axis.start == pd.Timestamp("2023-06-01")
    np.testing.assert_allclose(inputs.series(PRICE), np.arange(5) + 0.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"unit": "SEK/MWh"}, "Add `exchange_rates: {SEK: ...}`"),
        ({"unit": "MW"}, "the unit 'MW' is not known"),
        ({"heading": "time,Price [EUR/kWh]"}, "speaks of EUR/kWh"),
        ({"heading": "time,SEK_per_MWh"}, "speaks of SEK/MWh"),
    ],
)
def test_units_are_never_guessed(tmp_path, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(from_lines(tmp_path, ROWS, **keys))


def test_mark_that_could_be_thousands_must_be_settled(tmp_path):
    lines = [f"2023-06-01T0{hour}:00Z;1,25{hour}" for hour in range(3)]
    with pytest.raises(InputError, match="could mark decimals or thousands"):
        read(from_lines(tmp_path, lines, "time;price"))
    assert read(from_lines(tmp_path, lines, "time;price", decimal=",")).series(PRICE)[0] == 1.25


def test_profile_in_mw_needs_its_capacity(tmp_path):
    profile = write_csv(tmp_path / "w.csv", wind=[0.5, 12, 24])["wind"]
    with pytest.raises(InputError, match=r"wind\.profile: .*w\.csv, line 3.*give `unit: MW`"):
        read(50, wind=WIND | {"profile": profile})
    inputs = read(50, wind=WIND | {"profile": profile | {"unit": "MW", "capacity_mw": 24}})
    np.testing.assert_allclose(inputs.series("wind.profile"), [0.5 / 24, 0.5, 1])


@pytest.mark.parametrize(("start", "hours"), [("2023-05-31T23:00", 24), ("2023-05-31T22:00", 23)])
def test_shifted_or_short_series_is_refused(tmp_path, start, hours):
    price = write_csv(tmp_path / "p.csv", price=np.ones(24))["price"]
    profile = write_csv(tmp_path / "w.csv", start, wind=np.ones(hours))["wind"]
    with pytest.raises(InputError, match=r"wind\.profile: .*w\.csv covers .*p\.csv.*shifted"):
        read(price, wind=WIND | {"profile": profile})


def test_pv_away_from_solar_noon_is_warned_of(tmp_path):
    def warnings(shift_h):
        profile = write_csv(tmp_path / "pv.csv", pv=np.roll(weather(0, 240)["pv"], shift_h))["pv"]
        site = plain_site(50, pv=WIND | {"profile": profile}, location={"longitude": 15})
        return " ".join(check_site(site)["warnings"])

    assert "solar noon" not in warnings(0)
    assert "h after solar noon" in warnings(3)


def test_mixed_steps_keep_their_means(tmp_path):
    price = write_csv(tmp_path / "p.csv", minutes=15, price=np.arange(8))["price"]
    wind = WIND | {"profile": write_csv(tmp_path / "w.csv", wind=[0.2, 0.4])["wind"]}
    np.testing.assert_allclose(
        read(price, wind=wind).series("wind.profile"), np.repeat([0.2, 0.4], 4)
    )
    hourly = read(price, ["resolution_minutes=60"], wind=wind)
    np.testing.assert_allclose(hourly.series(PRICE), [1.5, 5.5])


@pytest.mark.parametrize(("day", "hours"), [("2023-03-26", 23), ("2023-10-29", 25)])
def test_local_stamps_and_blocks_across_a_clock_change(tmp_path, day, hours):
    local = pd.date_range(day, periods=hours * 4, freq="15min", tz="Europe/Berlin")
    lines = [f"{stamp:%Y-%m-%d %H:%M},{index}" for index, stamp in enumerate(local)]
    axis = read(from_lines(tmp_path, lines, timezone="Europe/Berlin")).axis

    assert axis.time.equals(local.tz_convert("UTC").tz_localize(None).as_unit("ns"))
    assert np.bincount(axis.blocks(1)).tolist() == [4] * hours
    assert (np.bincount(axis.blocks(4)) / 4).tolist() == [hours - 20, 4, 4, 4, 4, 4]
    assert axis.day_shares().tolist() == [1]


def test_days_that_the_period_cuts_count_in_part():
    axis = Axis(pd.Timestamp("2023-01-01"), 60, 48, "Europe/Berlin")
    np.testing.assert_allclose(axis.day_shares(), [23 / 24, 1, 1 / 24])


def test_job_past_the_size_limit_is_refused(tmp_path):
    price = write_csv(tmp_path / "p.csv", price=np.ones(3 * 8760))["price"]
    with pytest.raises(InputError, match="past the limit of 250,000 steps"):
        read(price, ["resolution_minutes=5"])
