"""Synthetic tables in awkward layouts: read rightly, or refused with a remedy that works."""

import json
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

import sizer
from sites import plain_site
from sizer.cli.commands import cli
from sizer.inputs import read_inputs
from sizer.inputs.readers import table_files
from sizer.inputs.readers.column import ColumnReader
from sizer.site.values import SeriesFile
from workbooks import write_xlsb

TIME = pd.date_range("2024-05-13", periods=48, freq="h")
VALUES = np.random.default_rng(0).uniform(10, 90, 48).round(2)
HOUR = pd.Timedelta(hours=1)


def rows(line, part=slice(None)):
    """A line for each hour, with its start `t`, its end `e`, its number `n` and its value `v`."""
    steps = zip(TIME[part], VALUES[part], strict=True)
    fields = (
        {"t": t, "e": t + HOUR, "n": t.hour + 1, "v": v, "u": int(t.timestamp())} for t, v in steps
    )
    return "".join(line.format(**known) + "\n" for known in fields)


def across(line, part):
    return ",".join(rows(line, part).split())


FIRST, SECOND = slice(24), slice(24, None)
NUMBERS = ",".join(map(str, range(1, 25)))


def read(folder, text, **keys):
    (folder / "f.txt").write_text(text, encoding="utf-8")
    return ColumnReader(folder).read(SeriesFile(file="f.txt", **{"timezone": "UTC"} | keys))


def assert_is_the_series(column, values=VALUES):
    assert (column.when(0), column.step_s) == ("2024-05-13 00:00 UTC", 3600)
    np.testing.assert_allclose(column.values, values)


FOUND = {
    "dated lines above": "From,2024-05-13\nTo,2024-05-14\ntime,meter,v\n" + rows("{t},A,{v}"),
    "summary above": ",mean,max\nBase,1.5,3\nPeak,2.5,4\n\ntime,v\n" + rows("{t},{v}"),
    "months above": "month,v\n2024-04-01,3\n2024-05-01,4\nTime,v\n" + rows("{t},{v}"),
    "table below": "time,v\n" + rows("{t},{v}") + "Volumes\ntime,w\n" + rows("{t},7"),
    "table beside": "time,w,,time,v\n" + rows("{e},7,,{t},{v}"),
    "table beside, no gap": "time,w,time,v\n" + rows("{e},7,{t},{v}"),
    "hours past a gap": "time,w,,Hour,v\n" + rows("{t},7,,{n},{v}"),
    "longer table beside": "time,v,,day,w\n" + rows("{t},{v},,{t},7") + ",,,2024-05-15 00:00,7\n",
    "notes beside": "time,v,,,\n"
    + rows("{t},{v},,Inflation,2", slice(1))
    + rows("{t},{v},,,", slice(1, None)),
    "empty last heading": "time,v,\n" + rows("{t},{v},1.5"),
    "zones and units below": "Time (UTC),Time (Local),v\nUTC,UTC+01:00,EUR/MWh\n"
    + rows("{t},{e},{v}"),
    "kinds and units below": ",w,v\n,Analog,Analog\nYYYY-MM-DD hh:mm,[V],[W]\n" + rows("{t},7,{v}"),
    "parts named in the row of units": "Made up\n,,,,v\n,,,,Spain\nYear,Month,Day,Hour,EUR/MWh\n"
    + rows("{t.year},{t.month},{t.day},{n},{v}"),
    "a title for each day": "".join(
        f"Day {n}\ntime,v\n" + rows("{t},{v}", part) for n, part in enumerate((FIRST, SECOND))
    ),
    "each day's total": "time,v\n" + rows("{t},{v}", FIRST) + "Total,9\n" + rows("{t},{v}", SECOND),
    "a date over each day": "13.05.2024\nhour,v\n"
    + rows("{n},{v}", FIRST)
    + "14.05.2024\nhour,v\n"
    + rows("{n},{v}", SECOND),
    "a date in the title": "Results of 13 May 2024, created,2024-05-20\nzone,kind,hour,v\n"
    + rows("A,B,{n},{v}"),
    "a date in merged cells": "date,hour,v\n"
    + re.sub(r"\S{10}(?=,([2-9]|\d\d),)", "", rows("{t:%F},{n},{v}")),
    "a date at midnight": "date,period,v\n" + rows("{t:%F}T00:00:00,{n},{v}"),
    "a date in each corner": "".join(
        f"{TIME[part][0]:%F},{NUMBERS}\nA,{across('{v}', part)}\n" for part in (FIRST, SECOND)
    ),
    "hours across, date in parts": f"Year,Month,Day,{NUMBERS}\n"
    + "".join(
        f"2024,May,{13 + n},{across('{v}', part)}\n" for n, part in enumerate((FIRST, SECOND))
    ),
    "days across": "hour,2024-05-13,2024-05-14\n"
    + "".join(f"{n + 1},{VALUES[n]},{VALUES[n + 24]}\n" for n in range(24)),
    "days across, no year": "Week to 2024-05-19\nHours,Mon 13/05,Tue 14/05\n"
    + "".join(f"H{n + 1},{VALUES[n]},{VALUES[n + 24]}\n" for n in range(24)),
    "published first": "PublishTime,StartTime,v\n" + rows("{e},{t},{v}"),
    "published, unnamed": "a,b,v\n" + rows("{t:%F} 06:11:27,{t},{v}"),
    "trade and delivery dates": "Trade date,Delivery date,hour,v\n"
    + rows("2024-05-01,{t:%F},{n},{v}"),
    "ends on two clocks": "Interval,GMTIntervalEnd,v\n" + rows("{t},{e},{v}"),
    "ends that repeat the starts": "Start,End,v\n" + rows("{t},{t},{v}"),
    "ends a minute early": "start,end,v\n" + rows("{t},{t:%F %H}:59,{v}"),
    "last seconds": "time,v\n" + rows("{t:%F %H}:59:59,{v}"),
    "from and to in one cell": "period,v\n" + rows("{t} to {e},{v}"),
    "periods of a trading day": "date,period,interval time,v\n"
    + "".join(
        f"{t - 8 * HOUR:%F},{(t.hour - 8) % 24 + 1},{t},{v}\n"
        for t, v in zip(TIME, VALUES, strict=True)
    ),
    "periods and their ends": "time,date,period,v\n" + rows("{e},{t:%F},{n},{v}"),
    "weekdays": "time,v\n" + rows("{t:%a %d/%m/%Y %H:%M},{v}"),
    "serial numbers": "date,v\n"
    + "".join(f"{45425 + n / 24:.5f},{v}\n" for n, v in enumerate(VALUES)),
    "a slipping clock": "time,v\n"
    + "".join(
        f"{t + pd.Timedelta(seconds=n % 5 - 2)},{v}\n"
        for n, (t, v) in enumerate(zip(TIME, VALUES, strict=True))
    ),
    "stamps across": f"name,{across('{t:%FT%H:%M}', slice(None))}\nv,{across('{v}', slice(None))}",
    "a flag beside each hour": "date,"
    + ",".join(f"kWh_{n},Flag_{n}" for n in range(1, 25))
    + "".join(f"\n{TIME[part][0]:%F},{across('{v},A', part)}" for part in (FIRST, SECOND)),
    "hours with an h": "date,"
    + ",".join(f"{n}h" for n in range(1, 25))
    + "".join(f"\n{TIME[part][0]:%F},{across('{v}', part)}" for part in (FIRST, SECOND)),
    "an offset with a true minus": "Time (UTC\u22123),v\n"
    + "".join(f"{t - 3 * HOUR},{v}\n" for t, v in zip(TIME, VALUES, strict=True)),
    "an offset in decimals": "Time (UTC+5.5),v\n"
    + "".join(f"{t + 5.5 * HOUR},{v}\n" for t, v in zip(TIME, VALUES, strict=True)),
    "AM and PM apart": "date,time,half,v\n" + rows("{t:%F,%I:%M,%p},{v}"),
    "p.m.": "time,v\n" + rows("{t:%F %I:%M %p},{v}").replace("AM", "a.m.").replace("PM", "p.m."),
    "only the hour": "period,v\n" + rows("{t:%FT%H},{v}"),
    "a zone after the offset": "time,v\n" + rows("{t:%FT%H:%M}+00:00[Atlantic/Reykjavik],{v}"),
    "a date with its hour": "period,v\n" + rows("{t:%F}_H{n:02},{v}"),
    "a year with its month": "MES,DIA,HORA,v\n" + rows("{t:%Y%m},{t.day},{t.hour},{v}"),
    "a unit in each cell": "time,v\n" + rows("{t},{v} kW"),
    "the end of a contract": "Start,v,Contract end\n" + rows("{t},{v},2024-12-31 23:00:00"),
    "another start": "Timestamp,v,Reference start\n" + rows("{t},{v},{e}"),
    "another event beside hours": "Date,Hour,v,Closure (UTC)\n" + rows("{t:%F},{n},{v},{e}"),
    "a quarter of the year": "Year,Quarter,Month,Day,Hour,v\n" + rows("2024,2,5,{t.day},{n},{v}"),
    "a weekday before the day": "Year,Month,Day,Day of month,Hour,v\n"
    + rows("2024,5,1,{t.day},{n},{v}"),
    "a tariff's period": "Date,Periodo,Sunrise,Hour,v\n" + rows("{t:%F},P1,05:10,{n},{v}"),
    "French clocks": "Le 13/05/2024\nheure,v\n" + rows("{t:%Hh%M},{v}"),
    "JSON split": pd.DataFrame({"v": VALUES}, TIME).to_json(orient="split", date_format="iso"),
    "an extra row": "time,v\n" + rows("{t},{v}") + "2024-05-13 07:12:30,5\n",
    "JSON records": '{"unit": "Wh", "data": [' + rows('{{"date": "{t}", "v": {v}}},')[:-2] + "]}",
    "JSON Lines": rows('{{"ts": {u}000, "reading": {{"v": {v}}}}}'),
    "JSON columns": json.dumps(
        {"hourly": {"time": TIME.astype(str).tolist(), "v": VALUES.tolist()}}
    ),
    "JSON pairs": '{"series": [' + rows("[{u}000, {v}],")[:-2] + "]}",
    "JSON by time": pd.Series(VALUES, TIME).to_json(date_format="iso"),
    "JSON by day": json.dumps(
        [
            {
                "day": f"{TIME[part][0]:%F}",
                "hours": [{"hour": n + 1, "v": v} for n, v in enumerate(VALUES[part])],
            }
            for part in (FIRST, SECOND)
        ]
    ),
    "XML records": "<all>"
    + rows("<r><Data>{t:%Y%m%d}</Data><Ora>{n}</Ora><v>{v}</v></r>")
    + "</all>",
    "XML attributes": "<all>" + rows('<v time="{t}">{v}</v>') + "</all>",
}


@pytest.mark.parametrize("layout", FOUND)
def test_the_table_is_found(tmp_path, layout):
    has_name = re.search(r"\bv\b", FOUND[layout])
    assert_is_the_series(read(tmp_path, FOUND[layout], column="v" if has_name else None))


@pytest.mark.parametrize(
    ("layout", "said"),
    [
        ("table below", "another table, headed 'time', 'w', starts on line 51"),
        ("each day's total", "1 of its rows have no time"),
        ("a date in the title", "of 13 May 2024, the date in its title"),
        ("published first", "not from 'PublishTime'"),
        ("published, unnamed", "not from 'a'"),
        ("trade and delivery dates", "not from 'Trade date'"),
        ("periods of a trading day", "is 8 h off"),
        ("a slipping clock", "up to 2 s off"),
        ("an extra row", "the first on line 50"),
    ],
)
def test_each_choice_is_said(tmp_path, layout, said):
    assert said in " ".join(read(tmp_path, FOUND[layout], column="v").notes)


DESCRIBED = {
    "headings": ("t,v\nwhen,what\n" + rows("{t},{v}"), {"heading_row": 1, "column": "v"}),
    "several headings": (
        ",A,B\nt,x,y\n" + rows("{t},7,{v}"),
        {"heading_row": [1, 2], "column": "B y"},
    ),
    "no headings": ("Made,up,here\n" + rows("{t},7,{v}"), {"heading_row": 0, "column": "column 3"}),
    "the second table": ("t,w\n" + rows("{t},7") + "t,v\n" + rows("{t},{v}"), {"heading_row": 50}),
    "lines": ("t,v\n1 Jan,5\n" + rows("{t},{v}") + rows("{t},7"), {"skip_rows": [2, "51-"]}),
    "lines by their start": ("t,v\n" + rows("{t},{v}\n1-h mean,7"), {"skip_rows": ["1-h"]}),
    "start and end": ("b,a,v\n" + rows("{e},{t},{v}"), {"time_column": ["a", "b"]}),
    "date and period": ("k,v,d\n" + rows("{n},{v},{t:%F}"), {"time_column": ["d", "k"]}),
    "date and clock": (
        "d,v,a,b,c,k\n" + rows("{t:%F},{v},x,x,x,{t:%H.%M}"),
        {"time_column": ["d", "k"]},
    ),
    "year to minute": (
        "e,d,c,b,a,v\n" + rows("0,{t.hour},{t.day},{t.month},{t.year},{v}"),
        {"time_column": list("abcde")},
    ),
    "a day of the year": (
        "a,b,c,v\n" + rows("{t.year},{t.day_of_year},{n},{v}"),
        {"time_column": list("abc")},
    ),
    "one of two dates": (
        "a,b,hour,v\n" + rows("2024-04-{t.day},{t:%F},{n},{v}"),
        {"time_column": "b"},
    ),
    "parts beside hours across": (
        f"a,b,c,{NUMBERS}\n"
        + "".join(
            f"2024,5,{13 + n},{across('{v}', part)}\n" for n, part in enumerate((FIRST, SECOND))
        ),
        {"time_column": list("abc")},
    ),
    "Unix time": ("k,v\n" + rows("{u},{v}"), {"time_column": "k"}),
    "the day": ("k,v\n" + rows("{n},{v}"), {"time_column": "k", "date": "2024-05-13"}),
    "counted hours": (
        "Hour,v\n" + "".join(f"{n + 1},{v}\n" for n, v in enumerate(VALUES)),
        {"date": "2024-05-13"},
    ),
    "the step": (
        "k,v\n" + "".join(f"{n},{v}\n" for n, v in enumerate(VALUES)),
        {"date": "2024-05-13", "step_minutes": 60},
    ),
    "numbered runs": (
        "t,run,v\n" + rows("{t},10,{v}\n{t},9,7"),
        {"column": "v", "where": {"run": "latest"}},
    ),
    "runs across the clock change": (
        "t,run,v\n" + rows("{t},2023-10-29T02:00+01:00,{v}\n{t},2023-10-29T02:30+02:00,7"),
        {"where": {"run": "latest"}},
    ),
    "totals in the hours' column": (
        "date,hour,v\n" + rows("{t:%F},{n},{v}\n{t:%F},Total,7"),
        {"skip_rows": ["Total"]},
    ),
    "values alone": ("v\n" + rows("{v}"), {"date": "2024-05-13"}),
    "two meters": (
        "t,a,b\n" + "".join(f"{t},{v - 4},4\n" for t, v in zip(TIME, VALUES, strict=True)),
        {"column": "a", "add_columns": ["b"]},
    ),
}


@pytest.mark.parametrize("layout", DESCRIBED)
def test_a_table_is_read_as_described(tmp_path, layout):
    text, keys = DESCRIBED[layout]
    assert_is_the_series(read(tmp_path, text, **keys))


def by_turns(day, night):
    return "".join(
        (day if 7 <= t.hour < 22 else night).format(t=t, v=v) + "\n"
        for t, v in zip(TIME, VALUES, strict=True)
    )


READINGS = zip([*TIME, TIME[-1] + HOUR], 5000 + np.cumsum([0, *VALUES]), strict=True)
ASKED = {
    "a running total": "t,kWh\n" + "".join(f"{t},{v:.2f}\n" for t, v in READINGS),
    "day and night rows": "t,register,kWh\n"
    + by_turns("{t},In day,{v}\n{t},Out day,0", "{t},In night,{v}\n{t},Out night,0"),
    "day and night columns": "t,kWh a,kWh b\n" + by_turns("{t},,{v}", "{t},{v},"),
    "runs of a forecast": "run,t,kWh\n" + rows("{t},{t},{v}\n2024-05-01 00:00:00,{t},7"),
    "prices over volumes": "".join(
        f"{title}\nt,v\n" + rows(line) for title, line in (("In kWh", "{t},{v}"), ("Cost", "{t},7"))
    ),
    "two of a name": "t,kWh,kWh\n" + rows("{t},{v},7"),
    "two tables of a name": "t,kWh,,t,kWh\n" + rows("{t},{v},,{e},7"),
    "no date": "hour,kWh\n" + rows("{n},{v}"),
    "two dates": "From 2024-05-13\nTo 2024-05-14\nhour,kWh\n" + rows("{n},{v}"),
    "unnamed periods": "d,x,kWh,k\n" + rows("{t:%F},A,{v},{n}"),
    "a bad stamp": "t,kWh\n" + rows("{t},{v}", FIRST) + "13 of 14,5\n" + rows("{t},{v}", SECOND),
    "a row twice": "t,kWh\n" + rows("{t},{v}") + "2024-05-14 23:00:00,7\n",
    "a long row": "t,kWh\n" + rows("{t},{v}") + "2024-05-15 00:00:00,7,7\n",
    "text for no value": "t,kWh\n" + rows("{t},{v}") + "2024-05-15 00:00:00,ERR\n",
}


@pytest.mark.parametrize("layout", ASKED)
def test_a_site_is_refused_until_it_follows_the_remedies(tmp_path, layout):
    (tmp_path / "f.txt").write_text(ASKED[layout])
    keys, followed = {"file": str(tmp_path / "f.txt"), "timezone": "UTC"}, []
    period = {"start": "2024-05-13", "end": "2024-05-15"}
    for _ in range(4):
        site = plain_site(0, load={"demand_mw": keys}, period=period)
        site |= {"location": {"timezone": "UTC"}, "wind": {"capacity_mw": 1, "profile": 1}}
        try:
            demand_mw = read_inputs(sizer.load_site(site)).series("load.demand_mw")
            break
        except sizer.InputError as error:
            followed.append(str(error))
            typed = re.findall(r"`(\w+: [^`]+)`", str(error).replace("2024-01-31", "2024-05-13"))
            keys = keys | (yaml.safe_load(typed[0]) if typed else error.choices[0])
    assert followed
    assert "fill_gaps_h" not in " ".join(followed)
    np.testing.assert_allclose(1000 * demand_mw, VALUES)


@pytest.mark.parametrize("layout", ASKED)
def test_the_remedies_work_as_options_too(tmp_path, layout):
    (tmp_path / "f.txt").write_text(ASKED[layout])
    options = ["--timezone", "UTC"]
    for _ in range(4):
        done = CliRunner().invoke(cli, ["inspect", str(tmp_path / "f.txt"), "--json", *options])
        said = (
            str(done.exception) if done.exit_code else " ".join(json.loads(done.stdout)["warnings"])
        )
        typed = re.findall(
            r"`(--[^` ]+ [^`]+|--running-total)`", said.replace("2024-01-31", "2024-05-13")
        )
        first_column = re.findall(r"has the columns '([^']+)'", said)
        if not (typed or first_column):
            break
        words = shlex.split(typed[0]) if typed else ["--column", first_column[0]]
        options += words
    found = json.loads(done.stdout)
    assert (found["start"], found["hours"]) == ("2024-05-13T00:00:00Z", 48)
    assert found["mean"] == pytest.approx(VALUES.mean())
    assert (
        sizer.inspect_file(found["series"].pop("file"), **found["series"])["mean"] == found["mean"]
    )


@pytest.mark.parametrize(("first_hour", "first_day"), [(23, 12), (6, 13)])
def test_a_trading_day_lies_mostly_on_its_date(tmp_path, first_hour, first_day):
    lines = (
        f"{t:%F},{t + first_hour * HOUR:%H:%M},{v}\n" for t, v in zip(TIME, VALUES, strict=True)
    )
    column = read(tmp_path, "date,time,v\n" + "".join(lines))
    assert column.when(0) == f"2024-05-{first_day} {first_hour:02}:00 UTC"
    np.testing.assert_array_equal(column.values, VALUES)


@pytest.mark.parametrize(
    "top",
    [
        "Time (UTC+1/UTC+2),v",
        "Time zone: UTC+1 with daylight saving time\nt,v",
        "Time zone: (UTC+01:00) Amsterdam, Berlin, Bern\nt,v",
    ],
)
def test_an_offset_that_changes_in_summer_does_not_overrule_the_zone(tmp_path, top):
    column = read(tmp_path, f"{top}\n" + rows("{t},{v}"), timezone="Europe/Berlin")
    assert column.when(0) == "2024-05-12 22:00 UTC"


@pytest.mark.parametrize("labels", [[0, 1, "2A", "2B", *range(3, 24)], range(1, 26)])
def test_the_long_day_in_times_of_day(tmp_path, labels):
    lines = (f"2024-10-27,{label}:00,{v}\n" for label, v in zip(labels, VALUES, strict=False))
    column = read(tmp_path, "date,time,v\n" + "".join(lines), timezone="Europe/Berlin")
    assert column.when(0) == "2024-10-26 22:00 UTC"
    np.testing.assert_array_equal(column.values, VALUES[:25])


@pytest.mark.parametrize("zone", ["Europe/London", "(GMT/BST)"])
def test_a_zone_in_the_heading(tmp_path, zone):
    column = read(tmp_path, f"Time {zone},v\n" + rows("{t},{v}"), timezone=None)
    assert column.when(0) == "2024-05-12 23:00 UTC"


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Hour", "{hours}"),
        ("Hour,Half hour", "{t.hour},{half}"),
        ("Hour,Interval", "{t.hour},{odd}"),
    ],
)
def test_half_hours_by_their_numbers(tmp_path, heading, cells):
    time = pd.date_range("2024-05-13", periods=48, freq="30min")
    steps = (cells.format(t=t, hours=n / 2, half=n % 2 + 1, odd=n % 2) for n, t in enumerate(time))
    lines = (f"2024-05-13,{step},{v}\n" for step, v in zip(steps, VALUES, strict=True))
    column = read(tmp_path, f"Date,{heading},v\n" + "".join(lines))
    assert (column.when(0), column.step_s) == ("2024-05-13 00:00 UTC", 1800)
    np.testing.assert_array_equal(column.values, VALUES)


@pytest.mark.parametrize(("zone", "start"), [(None, "12 22:00"), ("UTC", "13 00:00")])
def test_a_column_of_offsets_counts_unless_a_zone_is_given(tmp_path, zone, start):
    column = read(tmp_path, "time,UTC offset,v\n" + rows("{t},+02:00,{v}"), timezone=zone)
    assert column.when(0) == f"2024-05-{start} UTC"


def test_an_accountants_minus(tmp_path):
    cells = ["$1.50", "($2.50)", "-$3.50"]
    column = read(
        tmp_path, "t,v\n" + "".join(f"{t},{c}\n" for t, c in zip(TIME, cells, strict=False))
    )
    assert (column.values.tolist(), column.unit) == ([1.5, -2.5, -3.5], "$")


def test_a_gap_in_one_of_two_meters_is_a_gap_in_their_sum(tmp_path):
    text = "t,a,b\n" + rows("{t},{v},4").replace(",4\n", ",\n", 1)
    assert read(tmp_path, text, column="a", add_columns=["b"]).gaps() == [(0, 1)]


def test_a_count_that_starts_again_each_day(tmp_path):
    readings = np.cumsum(VALUES.reshape(2, 24), axis=1).ravel()
    text = "t,kWh\n" + "".join(f"{t + HOUR},{v}\n" for t, v in zip(TIME, readings, strict=True))
    assert read(tmp_path, text).total_doubt
    np.testing.assert_allclose(read(tmp_path, text, running_total=True).values, VALUES[1:])


def test_a_missing_reading_keeps_the_energy(tmp_path):
    lines = ASKED["a running total"].splitlines()
    text = "\n".join([*lines[:5], *lines[6:]])
    assert read(tmp_path, text, running_total=True).gaps() == [(3, 2)]
    filled = read(tmp_path, text, running_total=True, fill_gaps_h=2)
    assert filled.values.sum() == pytest.approx(VALUES.sum())


def test_a_tariff_that_stands_at_zero_is_pointed_out(tmp_path):
    text = "t,Import T1,Import T2\n" + by_turns("{t},0,{v}", "{t},{v},0")
    assert "`add_columns: [Import T2]`" in read(tmp_path, text, column="Import T1").notes[0]


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("t,Usage(Real energy in kilowatt-hours)\n" + rows("{t},{v}"), 1000),
        ("t,kWh_import\n" + rows("{t},{v}"), 1000),
        ("t,kind,v\n" + rows("{t},Active import (kW),{v}"), 1000),
        ("Load profile in kW\nt,v\n" + rows("{t},{v}"), 1000),
        ("Site with a 500 kW roof\nt,v\n" + rows("{t},{v}"), 1),
        ("Prices are in EUR/MWh\nt,v\n" + rows("{t},{v}"), 1),
        ("t,v [kVA]\n" + rows("{t},{v}"), None),
    ],
    ids=lambda text: str(text)[:20],
)
def test_a_unit_counts_wherever_it_is_mentioned_if_it_fits(tmp_path, text, factor):
    (tmp_path / "f.txt").write_text(text)
    load = {"demand_mw": {"file": str(tmp_path / "f.txt"), "timezone": "UTC"}}
    site = sizer.load_site(plain_site(0, load=load, wind={"capacity_mw": 1, "profile": 1}))
    if factor is None:
        with pytest.raises(sizer.InputError, match=r"'kVA' .* is not known"):
            read_inputs(site)
    else:
        np.testing.assert_allclose(factor * read_inputs(site).series("load.demand_mw"), VALUES)


def test_an_unknown_word_in_brackets_is_pointed_out(tmp_path):
    assert "'Mio.' in the heading" in read(tmp_path, "t,v [Mio.]\n" + rows("{t},{v}")).notes[0]


@pytest.mark.parametrize("label", ["H2DST", "2B", "H2 dst"])
def test_a_column_for_the_repeated_hour(tmp_path, label):
    heading = f"date,H1,H2,{label}," + ",".join(f"H{n}" for n in range(3, 25))
    days = ["2024-11-02,1,1," + ",1" * 22, "2024-11-03," + ",".join(map(str, VALUES[:25]))]
    column = read(tmp_path, "\n".join([heading, *days]), timezone="America/New_York")
    np.testing.assert_array_equal(column.values, [1] * 24 + list(VALUES[:25]))


def test_padded_days_can_be_read_on_either_clock(tmp_path):
    text = "t,v\n" + "".join(f"{t},1\n" for t in pd.date_range("2024-03-31", periods=24, freq="h"))
    with pytest.raises(sizer.InputError) as refusal:
        read(tmp_path, text, timezone="Europe/Berlin")
    readings = ({"timezone": "Europe/Berlin"} | keys for keys in refusal.value.choices)
    assert [len(read(tmp_path, text, **keys).values) for keys in readings] == [24, 23]


CURVE_HOURS = pd.date_range("2027-01-01", "2029-12-31 23:00", freq="h")
CURVE = pd.Series(np.random.default_rng(1).uniform(9, 99, len(CURVE_HOURS)).round(1), CURVE_HOURS)
IS_LEAP_DAY = (CURVE_HOURS.month == 2) & (CURVE_HOURS.day == 29)
CURVE[IS_LEAP_DAY] = CURVE["2028-02-28"].to_numpy()


def curve_frame(has_leap_day):
    prices = CURVE if has_leap_day else CURVE[~IS_LEAP_DAY]
    time = prices.index
    frame = pd.DataFrame({"Year": time.year, "Month": time.month, "Day": time.day})
    frame = frame.assign(Hour=time.hour + 1, price=prices.to_numpy())
    return frame.assign(Step=frame.groupby("Year").cumcount() + 1)


CURVES = {
    "in parts": lambda f: f.drop(columns="Step").to_csv(index=False),
    "year and step": lambda f: f[["Year", "Step", "price"]].to_csv(index=False),
    "years over steps": lambda f: f.pivot(index="Step", columns="Year", values="price").to_csv(),
    "years over days": lambda f: f.pivot(
        index=["Month", "Day", "Hour"], columns="Year", values="price"
    ).to_csv(),
}


@pytest.mark.parametrize("has_leap_day", [True, False])
@pytest.mark.parametrize("layout", CURVES)
def test_a_curve_of_several_years(tmp_path, layout, has_leap_day):
    text = CURVES[layout](curve_frame(has_leap_day))
    column = read(tmp_path, text)
    assert column.when(0) == "2027-01-01 00:00 UTC"
    np.testing.assert_array_equal(column.values, CURVE)
    if layout.startswith("years"):
        year = read(tmp_path, text, column="2029")
        assert year.when(0) == "2029-01-01 00:00 UTC"
        np.testing.assert_array_equal(year.values, CURVE["2029"])


def consultants_sheets():
    top = [
        ["Made-up outlook"],
        [],
        ["", *[""] * 4, "Wholesale", ""],
        ["", *[""] * 4, "Spain", "Portugal"],
    ]
    top.append(["", "Year", "Month", "Day", "Hour", "EUR/MWh", "EUR/MWh"])
    return {
        name: top
        + [
            ["", t.year, t.month, t.day, t.hour + 1, factor * v, 7]
            for t, v in zip(TIME, VALUES, strict=True)
        ]
        for name, factor in (("Central", 1), ("Low", 0.5))
    }


def write_xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(path)


@pytest.mark.parametrize("write", [write_xlsx, write_xlsb])
def test_a_workbook_with_a_sheet_for_each_scenario(tmp_path, write):
    write(
        path := tmp_path / "curve.xls", {"Cover": [["Issued", "2024-01-01"]]} | consultants_sheets()
    )
    low = sizer.inspect_file(path, sheet="Low", column="Wholesale Spain", timezone="UTC")
    assert (low["start"], low["unit"]) == ("2024-05-13T00:00:00Z", "EUR/MWh")
    assert low["mean"] == pytest.approx(VALUES.mean() / 2)
    first = sizer.inspect_file(path, column="Spain", timezone="UTC")
    assert "'Central' is read, not 'Low'" in first["warnings"][0]


def test_a_binary_workbook_with_a_far_stray_cell_is_refused_at_once(tmp_path):
    write_xlsb(tmp_path / "far.xlsb", {"a": [[1]]}, last_cell=(2**20 - 1, 2**14 - 1))
    with pytest.raises(sizer.InputError, match="XFD1048576"):
        sizer.inspect_file(tmp_path / "far.xlsb")


def test_sheets_are_joined_by_a_pattern(tmp_path):
    days = {
        f"Day {n}": [["t", "v"], *zip(TIME[part].to_pydatetime(), VALUES[part], strict=True)]
        for n, part in enumerate((FIRST, SECOND))
    }
    write_xlsx(tmp_path / "f.xlsx", days | {"Notes": [["none"]]})
    spec = SeriesFile(file="f.xlsx", sheet="Day *", timezone="UTC")
    assert_is_the_series(ColumnReader(tmp_path).read(spec))


def test_a_file_is_parsed_once_until_it_changes(tmp_path, monkeypatch):
    opened, open_document = [], table_files.open_document
    monkeypatch.setattr(
        table_files, "open_document", lambda *a: opened.append(a) or open_document(*a)
    )
    text = "t,central,low\n" + rows("{t},{v},7")
    for name in ("central", "low"):
        read(tmp_path, text, column=name)
    assert len(opened) == 1
    assert read(tmp_path, text.replace(",7\n", ",8\n"), column="low").values[0] == 8


def green_button():
    def entry(content, **links):
        refs = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{refs}<content>{content}</content></entry>"

    kinds = [
        entry(
            f"<ReadingType><flowDirection>{flow}</flowDirection>"
            f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier><uom>72</uom></ReadingType>",
            self=f"/type/{n}",
        )
        + entry("<MeterReading/>", self=f"/reading/{n}", related=f"/type/{n}")
        for n, flow, power in ((1, 1, -2), (2, 19, 0))
    ]
    reading = (
        "<IntervalReading><cost>9</cost><timePeriod><duration>3600</duration>"
        "<start>{}</start></timePeriod><value>{:.0f}</value></IntervalReading>"
    )
    blocks = [
        entry(
            "".join(map(reading.format, TIME.as_unit("s").asi8, values)), up=f"/reading/{n}/block"
        )
        for n, values in ((1, 100 * VALUES), (2, 0 * VALUES))
    ]
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(kinds + blocks)}</feed>'


def test_green_button_scales_each_direction_by_its_own_type(tmp_path):
    with pytest.raises(sizer.InputError, match=r"`where: \{flow: delivered\}`"):
        read(tmp_path, green_button())
    column = read(tmp_path, green_button(), where={"flow": "delivered"})
    assert_is_the_series(column)
    assert column.unit == "Wh"


def test_entsoe_keeps_the_mw_bought_apart_from_their_price(tmp_path):
    points = rows(
        "<Point><position>{n}</position><quantity>44</quantity>"
        "<procurement_Price.amount>{v}</procurement_Price.amount></Point>",
        FIRST,
    )
    text = (
        "<Balancing_MarketDocument><TimeSeries><currency_Unit.name>EUR</currency_Unit.name><Period>"
        "<start>2024-05-13T00:00Z</start><end>2024-05-14T00:00Z</end><resolution>PT60M</resolution>"
        f"{points}</Period></TimeSeries></Balancing_MarketDocument>"
    )
    price, bought = read(tmp_path, text), read(tmp_path, text, column="quantity")
    assert_is_the_series(price, VALUES[FIRST])
    assert (price.unit, bought.unit, bought.values[0]) == ("EUR/MW", "MW", 44)


SAMPLES = [
    *((text, {}) for text in (*FOUND.values(), *ASKED.values(), green_button())),
    *DESCRIBED.values(),
]
JUNK = [
    *',;\t #"\n:-/.²٣[]{}<>',
    "",
    "24:00",
    "9" * 30,
    "0",
    "2A",
    "2030",
    "\n\n",
    ",,",
    "Total,1\n",
    "t,v\n",
    "2024-02-30",
    "null",
]
KEYS = [
    {}, {}, {}, {"column": "v"}, {"heading_row": 2}, {"heading_row": [1, 3]}, {"heading_row": 0},
    {"skip_rows": ["2-40"]}, {"skip_rows": ["1-"]}, {"date": "2200-12-31"}, {"running_total": True},
    {"time_column": ["t", "v"]}, {"time_column": "v"}, {"add_columns": ["v"]},
    {"where": {"t": "latest"}}, {"where": {"section": ["a", "b"]}}, {"timezone": "Europe/Berlin"},
]  # fmt: skip


def fuzz(folder, seed, count):
    random = np.random.default_rng(seed)
    for _ in range(count):
        text, keys = SAMPLES[random.integers(len(SAMPLES))]
        text = text[: random.integers(1, len(text))] if random.random() < 0.2 else text
        for _ in range(random.integers(0, 4)):
            at = int(len(text) * random.random() ** 3)
            text = text[:at] + random.choice(JUNK) + text[at + random.choice([0, 1, 3, 30]) :]
        keys = {"timezone": "UTC"} | keys | KEYS[random.integers(len(KEYS))]
        (folder / "f.txt").write_text(text, encoding="utf-8")
        try:
            message = sizer.inspect_file(folder / "f.txt", **keys)["file"]
        except sizer.InputError as error:
            message = str(error)
        assert "f.txt" in message, (keys, text[:400])
        assert len(message) < 2500


@pytest.mark.parametrize("seed", range(4))
def test_no_damage_and_no_key_crashes_the_readers(tmp_path, seed):
    fuzz(tmp_path, seed, 60)


@pytest.mark.ci
def test_nor_does_much_more(tmp_path):
    for seed in range(4, 40):
        fuzz(tmp_path, seed, 60)
