"""Synthetic files in the layouts of markets, weather services and meters, read to known times."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import sizer
from sites import plain_site
from sizer.inputs import read_inputs
from sizer.inputs.readers.column import ColumnReader
from sizer.site.values import SeriesFile

CHANGES = {
    "Europe/Berlin": ("2024-03-30", "2024-10-26"),
    "America/Chicago": ("2024-03-09", "2024-11-02"),
    "Europe/London": ("2024-03-30", "2024-10-26"),
}
PVLIB_DATA = Path(pvlib.__file__).parent / "data"


def read(folder, text, encoding="utf-8", **keys):
    (folder / "f.txt").write_bytes(text.encode(encoding))
    return ColumnReader(folder).read(SeriesFile(file="f.txt", **keys))


def three_days(day, zone, minutes):
    """Each step with its value, its start, its end on both clocks, and its number in the day."""
    first = pd.Timestamp(day)
    edges = (edge.tz_localize(zone) for edge in (first, first + pd.Timedelta(days=3)))
    start, step = pd.date_range(*edges, freq=f"{minutes}min")[:-1], pd.Timedelta(minutes=minutes)
    wall = start.tz_localize(None)
    frame = pd.DataFrame({"v": np.arange(len(start)) + 0.5, "start": wall, "day": wall.normalize()})
    return frame.assign(
        old_end=wall + step,
        new_end=(start + step).tz_localize(None),
        n=frame.groupby("day").cumcount() + 1,
        by_clock=(wall - wall.normalize()) // step + 1,
        again=wall.duplicated(),
    ), int(start[0].timestamp())


def until_24(row):
    minutes = (row.old_end - row.day).total_seconds() // 60
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}"


ROWS = {
    "ends on the old clock": ("Interval end,v", lambda r: f"{r.old_end},{r.v}"),
    "ends on the new clock": ("Interval end,v", lambda r: f"{r.new_end},{r.v}"),
    "ends, unsaid": ("time,v", lambda r: f"{r.new_end},{r.v}"),
    "24:00": ("Datum;Uhrzeit;v", lambda r: f"{r.day:%d.%m.%Y};{until_24(r)};{r.v}"),
    "closing 00:00": ("date,time,v", lambda r: f"{r.day:%F},{r.old_end:%H:%M},{r.v}"),
    "counted": ("zone,Trading Date,x,Period,v", lambda r: f"A,{r.day:%F},y,{r.n},{r.v}"),
    "counted from 0": ("date,interval,v", lambda r: f"{r.day:%F},{r.n - 1},{r.v}"),
    "counted, unnamed": ("d,k,v", lambda r: f"{r.day:%Y%m%d},{r.n},{r.v}"),
    "numbered by the clock": ("date,period,v", lambda r: f"{r.day:%F},{r.by_clock},{r.v}"),
    "marked repeats": ("date,period,v", lambda r: f"{r.day:%F},{r.by_clock}{'*' * r.again},{r.v}"),
    "date parts": ("Año;Mes;Día;Periodo;v", lambda r: f"{r.day:%Y;%m;%d};{r.n};{r.v}"),
    "day of year": ("year,doy,hhmm,v", lambda r: f"{r.start:%Y,%j},{int(f'{r.start:%H%M}')},{r.v}"),
    "aligned": ("time               v", lambda r: f"{r.start:%F %H:%M}  {r.v:7}"),
    "behind #": ("# made up\n# date;time;v", lambda r: f"{r.start:%F;%H:%M};{r.v}"),
    "compact": ("t,v", lambda r: f"{r.start:%Y%m%d%H%M},{r.v}"),
}


@pytest.mark.parametrize("layout", ROWS)
@pytest.mark.parametrize(
    ("zone", "minutes"), [("Europe/Berlin", 15), ("America/Chicago", 60), ("Europe/London", 30)]
)
def test_layout_across_both_clock_changes(tmp_path, layout, zone, minutes):
    heading, line = ROWS[layout]
    for day in CHANGES[zone]:
        frame, start = three_days(day, zone, minutes)
        text = "\n".join([heading, *map(line, frame.itertuples())])
        column = read(tmp_path, text, column="v", timezone=zone)
        assert (column.start, column.step_s) == (start, 60 * minutes)
        np.testing.assert_array_equal(column.values, frame.v)


def test_a_flag_places_the_repeated_hour_whatever_the_order_of_the_rows(tmp_path):
    frame, start = three_days("2024-11-02", "America/Chicago", 15)
    rows = frame.sort_values(["start", "again"], ascending=[True, False]).itertuples()
    lines = [
        f"{r.day:%m/%d/%Y},{r.start.hour + 1},{r.start.minute // 15 + 1},{'NY'[r.again]},{r.v}"
        for r in rows
    ]
    heading = "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Price"
    column = read(tmp_path, "\n".join([heading, *lines]), timezone="America/Chicago")
    assert column.start == start
    np.testing.assert_array_equal(column.values, frame.v)


def test_hours_that_become_quarter_hours_within_a_file(tmp_path):
    days = {"2025-09-30": 24, "2025-10-01": 96}
    lines = [f"{day},{n + 1},{count}" for day, count in days.items() for n in range(count)]
    column = read(tmp_path, "\n".join(["date,period,v", *lines]), timezone="Europe/Madrid")
    assert column.row_minutes == [15, 60]
    np.testing.assert_array_equal(column.values, np.repeat([24, 96], 96))


@pytest.mark.parametrize("label", ["{n}", "Hour {n}", "HE{n:02} (kWh)"])
@pytest.mark.parametrize("day", CHANGES["Europe/Berlin"])
def test_a_row_for_each_day_with_a_column_for_the_25th_hour(tmp_path, day, label):
    frame, start = three_days(day, "Europe/Berlin", 60)
    wide = frame.pivot(index="day", columns="n", values="v").reindex(columns=range(1, 26))
    wide = wide.rename(columns=lambda n: label.format(n=n)).assign(Total=9)
    column = read(tmp_path, wide.to_csv(), timezone="Europe/Berlin")
    assert column.start == start
    np.testing.assert_array_equal(column.values, frame.v)


def test_numbered_turbines_are_not_hours(tmp_path):
    frame = pd.DataFrame(np.ones((4, 24)), pd.date_range("2024-01-01", periods=4, freq="h"))
    text = frame.rename(columns=lambda n: f"T{n + 1}").to_csv(index_label="time")
    assert len(read(tmp_path, text, column="T7", timezone="UTC").values) == 4


def test_nem12(tmp_path):
    def day(date, kwh):
        return f"300,{date},{','.join([str(kwh)] * 48)},A,,,20240103000000,"

    lines = ["100,NEM12,202401030000,A,B", "200,X1,E1B1,1,E1,N1,M,kWh,30,", day(20240101, 1)]
    lines += [day(20240102, 3), "200,X1,E1B1,2,B1,N1,M,kWh,30,", day(20240101, 9), day(20240102, 9)]
    column = read(tmp_path, "\n".join([*lines, "900"]), where={"suffix": "E1"})
    assert (column.when(0), column.unit) == ("2023-12-31 14:00 UTC", "kWh")
    np.testing.assert_array_equal(column.values, np.repeat([1, 3], 48))


HEADED = """#Made up
#Latitude: 33.5 S
#Longitude: 18.4
#Elevation: 120 m
#Time - time reference UTC+2, end of interval
#G - light [Wh/m2], no data value -9
#W - wind speed at 80 m (in 0.1 m/s)
Date;Time;G;W
01.06.2024;10:00;500;55
01.06.2024;10:30;-9;65
01.06.2024;11:00;300;75
"""


def test_header_gives_zone_stamps_code_units_and_place(tmp_path):
    light, wind = (read(tmp_path, HEADED, column=name) for name in "GW")
    assert (light.when(0), light.unit, light.gaps()) == ("2024-06-01 07:30 UTC", "Wh/m2", [(1, 1)])
    assert light.table.place == (-33.5, 18.4, 120)
    assert (wind.unit, wind.table.heights_m["W"]) == ("0.1 m/s", 80)
    assert read(tmp_path, HEADED, column="G", timezone="Africa/Johannesburg").start == light.start


@pytest.mark.parametrize("key", [{"stamp": "start"}, {"timezone": "America/Denver"}])
def test_a_key_that_contradicts_the_header_is_refused(tmp_path, key):
    with pytest.raises(sizer.InputError, match=f"header says .* Remove `{next(iter(key))}"):
        read(tmp_path, HEADED, column="G", **key)


@pytest.mark.parametrize(
    "title",
    ["Exported 2024-06-02 08:00 UTC", "Period end: 2024-06-01", "Missing values: 12 of 900"],
)
def test_a_title_that_only_looks_like_a_convention_changes_nothing(tmp_path, title):
    text = f"{title}\ntime,v\n2024-06-01 10:00,12\n2024-06-01 11:00,13"
    column = read(tmp_path, text, timezone="Europe/Oslo")
    assert (column.when(0), column.values.tolist()) == ("2024-06-01 08:00 UTC", [12, 13])


def test_inferred_ends_are_said_and_can_be_overruled(tmp_path):
    frame, start = three_days("2024-01-08", "UTC", 15)
    text = frame[["new_end", "v"]].to_csv(index=False, header=["time", "v"])
    assert "taken for the ends" in read(tmp_path, text, timezone="UTC").notes[0]
    assert not read(tmp_path, text, timezone="UTC", stamp="end").notes
    assert read(tmp_path, text, timezone="UTC", stamp="start").start == start + 900


HOURS = pd.date_range("2001-01-01", periods=8760, freq="h")
YEARS = {
    "stitched": ("time,v", lambda t, v: f"{2004 + t.month % 5}-{t:%m-%d %H:%M},{v}"),
    "stitched ends": ("d,t,v", lambda t, v: f"{t:%m/%d}/{1984 + t.month % 5},{t.hour + 1}:00,{v}"),
    "no year": ("Month,Day,Hour,v", lambda t, v: f"{t.month},{t.day},{t.hour + 1},{v}"),
    "day of year": ("Day;Time;v", lambda t, v: f"{t.day_of_year};{t:%H:%M};{v}"),
    "hour of year": ("Hour,v", lambda t, v: f"{v + 1},{v}"),
    "values alone": ("v", lambda t, v: f"{v}"),
    "PVsyst": ("PVSYST 7\ndate;v\n ;kW", lambda t, v: f"{t:%d/%m}/90 {t:%H:%M};{v}"),
}


@pytest.mark.parametrize("layout", YEARS)
def test_typical_and_generic_years_are_dated_2001(tmp_path, layout):
    heading, line = YEARS[layout]
    text = "\n".join([heading, *map(line, HOURS, range(8760))])
    column = read(tmp_path, text, timezone="UTC")
    assert (column.when(0), column.table.is_typical) == ("2001-01-01 00:00 UTC", True)
    np.testing.assert_array_equal(column.values, np.arange(8760))


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("システムプライス", "cp932"),
        ("Generacja źródeł wiatrowych", "cp1250"),
        ("Spotřeba činná", "cp1250"),
        ("Цена на электроэнергию", "cp1251"),
        ("日前出清价格", "gbk"),
        ("계통한계가격", "cp949"),
        ("Prix spot à l'échéance", "cp1252"),
    ],
)
def test_a_heading_is_found_in_a_legacy_encoding(tmp_path, heading, encoding):
    text = f"time,x,{heading}\n2024-01-01 00:00Z,1,5\n2024-01-01 01:00Z,2,7"
    assert read(tmp_path, text, encoding, column=heading).values.tolist() == [5, 7]


@pytest.mark.parametrize(
    ("above", "column", "unit"),
    [
        ("", "column 3", None),
        (",SE3,SE4\ntime,price,price\n", "SE4 price", None),
        ('"TOA5","x"\n"T","RECORD","WS"\n"TS","RN","m/s"\n"","","Avg"\n', "WS", "m/s"),
    ],
)
def test_no_headings_or_several_rows_of_them(tmp_path, above, column, unit):
    found = read(tmp_path, f"{above}2024-01-01 01:00Z,1,5\n2024-01-01 02:00Z,2,7", column=column)
    assert (found.values.tolist(), found.unit) == ([5, 7], unit)


def test_era5_gives_the_power_of_the_same_weather_in_a_plain_table(tmp_path):
    time = pd.date_range("2023-06-14", periods=48, freq="h")
    ghi = 800 * np.maximum(np.sin((time.hour - 5) * np.pi / 14), 0)
    speed = np.linspace(2, 14, 48)
    era5 = {"u100": 0.6 * speed, "v100": -0.8 * speed, "u10": 1, "v10": 1, "t2m": 290.15}
    sums = pd.Series(3600 * ghi, time + pd.Timedelta(hours=1), name="ssrd")
    pd.DataFrame(era5, time).join(sums, how="outer").to_csv(
        tmp_path / "a", index_label="valid_time"
    )
    plain = pd.DataFrame({"ghi": ghi, "temp_air": 17, "wind_speed_100m": speed}, time)
    plain.tz_localize("UTC").to_csv(tmp_path / "b", index_label="time")
    turbine = {"type": "V126/3450", "hub_height_m": 100, "measured_at_m": 100, "air_density": 1.2}

    def profiles(name):
        site = plain_site(
            50,
            location={"latitude": 48, "longitude": 9, "timezone": "UTC"},
            wind={"capacity_mw": 1, "profile": {"file": str(tmp_path / name), "turbine": turbine}},
            pv={
                "capacity_mw": 1,
                "profile": {"file": str(tmp_path / name), "array": {"tilt_deg": 30}},
            },
        )
        return read_inputs(sizer.load_site(site)).from_files

    for key, expected in profiles("b").items():
        np.testing.assert_allclose(profiles("a")[key], expected, atol=1e-9)


def test_tmy2_is_a_year_of_local_standard_time_in_whole_units():
    """Miami, as pvlib ships it. Its mean temperature is about 24 °C."""
    file = str(PVLIB_DATA / "12839.tm2")
    light, warmth = (sizer.inspect_file(file, column=name) for name in ("ghi", "temp_air"))
    assert (light["start"], light["hours"], light["gaps"]) == ("2001-01-01T05:00:00Z", 8760, [])
    assert light["mean"] == pytest.approx(pvlib.iotools.read_tmy2(file)[0].GHI.mean())
    assert warmth["mean"] == pytest.approx(24.3, abs=0.3)
    assert light["place"]["longitude"] == pytest.approx(-80.27, abs=0.01)


def test_surfrad_minutes_end_at_their_stamps(tmp_path):
    rows = [
        f" 2024 2 1 2 18 {minute} 18.0 60.0 {ghi} 0" + " 1.0 0" * 19
        for minute, ghi in ((1, 400.0), (2, -9999.9), (3, 600.0))
    ]
    text = "\n".join([" Made up", "   37.70  105.92 2317 m version 1", *rows])
    column = read(tmp_path, text, column="ghi")
    assert (column.when(0), column.gaps()) == ("2024-01-02 18:00 UTC", [(1, 1)])
    assert column.table.place.longitude == -105.92


def test_cams_agrees_with_pvlibs_reader(tmp_path):
    header = {
        "Title": "CAMS, made up",
        "Latitude (positive North, ISO 19115)": 50,
        "Longitude (positive East, ISO 19115)": 10,
        "Altitude (m)": 250,
        "Time reference": "Universal time (UT)",
        "Summarization (integration) period": "0 year 0 month 0 day 0 h 15 min 0 s",
    }
    text = "".join(f"# {key}: {value}\n" for key, value in header.items())
    text += "# Observation period;GHI\n2022-05-17T10:00:00.0/2022-05-17T10:15:00.0;100.0\n"
    text += "2022-05-17T10:15:00.0/2022-05-17T10:30:00.0;150.0\n"
    column, (frame, about) = read(tmp_path, text), pvlib.iotools.read_cams(io.StringIO(text))
    assert (column.start, column.unit) == (frame.index[0].timestamp(), "Wh/m2")
    np.testing.assert_allclose(column.values / column.row_hours, frame.ghi)
    assert column.table.place == (about["latitude"], about["longitude"], about["altitude"])


@pytest.mark.parametrize("seed", range(12))
def test_no_damage_to_a_file_crashes_the_readers(tmp_path, seed):
    fuzz(tmp_path, seed, 60)


@pytest.mark.ci
def test_nor_does_much_more(tmp_path):
    for seed in range(12, 300):
        fuzz(tmp_path, seed, 60)


def fuzz(folder, seed, count):
    random = np.random.default_rng(seed)
    frame, _ = three_days("2024-10-26", "Europe/Berlin", 60)
    texts = ["\n".join([top, *map(line, frame.itertuples())]) for top, line in ROWS.values()]
    texts += [HEADED, frame.pivot(index="day", columns="n", values="v").to_csv()]
    junk = [
        *',;\t #"\n:-/.²٣',
        "",
        "24:00",
        "9" * 30,
        "0",
        "2A",
        "-9",
        "é",
        "UTC+99",
        "\n\n",
        "u,v",
    ]
    for _ in range(count):
        text = texts[random.integers(len(texts))]
        text = text[: random.integers(1, len(text))] if random.random() < 0.3 else text
        for _ in range(random.integers(1, 4)):
            at = int(len(text) * random.random() ** 3)
            text = text[:at] + random.choice(junk) + text[at + random.choice([0, 1, 3, 30]) :]
        try:
            column = read(folder, text, timezone="Europe/Berlin", column=random.choice([None, "v"]))
        except sizer.InputError as error:
            message = str(error)
        else:
            message = column.source
        assert "f.txt" in message
        assert "Error)" not in message, text[:400]


def hourly(line, hours=range(24)):
    return "\n".join(line.format(h=h, end=h + 1, v=h + 0.5) for h in hours)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("start,price,unit\n" + hourly("2023-07-13T{h:02}:00Z,{v},ct/kWh"), "ct/kWh"),
        ("UOM,start,usage\n" + hourly("kWh,2023-07-13T{h:02}:00Z,{v}"), "kWh"),
        (
            "PRM;Type;Grandeur;Unite\nA1;Courbe;Puissance;W\nHorodate;Valeur\n"
            + hourly("2023-07-13T{h:02}:00Z;{v}"),
            "W",
        ),
        ("Unit: kW\ntime,load\n" + hourly("2023-07-13T{h:02}:00Z,{v}"), "kW"),
        ("from,price_p_per_kwh\n" + hourly("2023-07-13T{h:02}:00Z,{v}"), "p/kWh"),
    ],
    ids=["beside", "apart", "over its value", "in a line", "pence"],
)
def test_a_unit_is_found_wherever_the_file_gives_it(tmp_path, text, unit):
    assert read(tmp_path, text).unit == unit


@pytest.mark.parametrize(
    ("text", "zone", "start"),
    [
        (
            "All hours are Eastern Standard Time (EST)\ndate,HE,v\n"
            + hourly("07/13/2023,{end},{v}"),
            None,
            "05:00",
        ),
        (
            "Date,Hour Number,UTC Time,v\n" + hourly("07/13/2023,{end},07/13/2023 {h}:00,{v}"),
            None,
            "00:00",
        ),
        (
            "Date,Hour (PST),v\n" + hourly("7/13/2023,{end:02}00,{v}"),
            "America/Los_Angeles",
            "08:00",
        ),
        (
            "Year,Month,Day,Hour,Minute in Local standard time,v\n"
            + hourly("2023,07,13,{h},00,{v}\n2023,07,13,{h},30,{v}"),
            "Europe/London",
            "00:00",
        ),
        (
            "H,Date,Hour Ending,Node,v\nH,Date,HE,String,Number\n"
            + hourly("D,07/13/2023,{end},A,{v}")
            + "\nT,24 lines",
            "UTC",
            "00:00",
        ),
    ],
    ids=["header", "UTC beside periods", "HHMM", "standard time", "types and a count"],
)
def test_standard_time_and_utc_are_kept_in_summer(tmp_path, text, zone, start):
    column = read(tmp_path, text, timezone=zone, column="v")
    assert column.start == pd.Timestamp(f"2023-07-13 {start}").timestamp()
    assert (column.end - column.start, column.values[-1]) == (86_400, 23.5)
