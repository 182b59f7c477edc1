"""Input and machines at their limits get a short error, or work."""

import json
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import sizer
from sites import command, farm, plain_site, save


@pytest.fixture
def site():
    return plain_site(50, wind=farm())


@pytest.mark.parametrize("depth", [40, 300, 5000])
def test_deep_nesting_is_refused(tmp_path, site, depth):
    path = save(site, tmp_path / "site.yaml")
    nested = "{a: " * depth + "1" + "}" * depth
    path.write_text(path.read_text() + f"scenarios: {{deep: {{name: {nested}}}}}")
    with pytest.raises(sizer.InputError, match="nested more than 30 deep"):
        sizer.load_site(path)


def test_a_long_chain_of_scenarios_is_not_called_a_circle(site):
    chain = {f"s{n}": [f"s{n + 1}"] for n in range(300)} | {"s300": {"name": "end"}}
    with pytest.raises(sizer.InputError, match="s0: is made of over 200 other scenarios"):
        sizer.load_site(site, {"scenarios": chain})
    with pytest.raises(sizer.InputError, match="includes itself"):
        sizer.load_site(site, {"scenarios": {"a": ["b"], "b": ["a"]}})


def test_a_site_that_was_written_as_json_keeps_its_emoji(tmp_path, site):
    (tmp_path / "site.yaml").write_text(json.dumps(site | {"name": "Plant \N{BATTERY}"}))
    sizer.optimise(tmp_path / "site.yaml", tmp_path / "out")
    assert sizer.open_result(tmp_path / "out").summary["name"] == "Plant \N{BATTERY}"


def test_a_limit_on_a_count_is_said_in_plain_words(site):
    with pytest.raises(sizer.InputError, match="wind_farms: has 9 entries, and the most is 8"):
        sizer.load_site(site, {"wind_farms": {f"f{n}": farm() for n in range(9)}})


def test_a_row_of_a_table_can_be_set(site):
    site["grid"]["import_tariff_per_mwh"] = [{"price": 9, "days": "sun"}, {"price": 1}]
    loaded = sizer.load_site(sizer.load_site(site), ["grid.import_tariff_per_mwh.1.price=4"])
    assert [row.price for row in loaded.grid.import_tariff_per_mwh] == [9, 4]
    with pytest.raises(sizer.InputError, match="numbered from 0 to 1"):
        sizer.load_site(site, ["grid.import_tariff_per_mwh.2.price=4"])


@pytest.mark.parametrize("stray", ["Z1048576", "XFD1048576", "XFD60"])
def test_a_stray_cell_far_from_the_table_is_passed_over(tmp_path, stray):
    book = openpyxl.Workbook()
    book.active.append(["time", "price [EUR/MWh]"])
    for price, time in enumerate(pd.date_range("2024-01-01", periods=48, freq="h")):
        book.active.append([time.to_pydatetime(), price])
    book.active[stray] = "checked"
    book.save(tmp_path / "synthetic.xlsx")
    found = sizer.inspect_file(tmp_path / "synthetic.xlsx", timezone="UTC")
    assert (found["hours"], found["mean"]) == (48, 23.5)


def test_an_ods_sheet_with_long_blank_runs_is_read_and_keeps_its_row_numbers(tmp_path):
    def row(*texts, before=0, times=1):
        cells = f'<table:table-cell table:number-columns-repeated="{before}"/>' * bool(before)
        for text in texts:
            cells += '<table:table-cell office:value-type="string">'
            cells += f"<text:p>{text}</text:p></table:table-cell>"
        return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'

    def written(prices):
        hours = (row(f"2024-01-01T{hour:02}:00Z", price) for hour, price in enumerate(prices))
        table = row(before=1, times=2000) + row("time", "price") + "".join(hours)
        table += row(before=1, times=1_000_000) + row("checked", before=16_000)
        with zipfile.ZipFile(path := tmp_path / "synthetic.ods", "w") as book:
            book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            book.writestr("content.xml", f'<table:table table:name="A">{table}</table:table>')
        return path

    found = sizer.inspect_file(written(range(24)))
    assert (found["hours"], found["mean"]) == (24, 11.5)
    with pytest.raises(sizer.InputError, match=r"\b2007\b"):
        sizer.inspect_file(written([*range(5), "five", *range(6, 24)]))


@pytest.mark.parametrize(
    "heading", ["\uff08kWh\uff09", "\u3010kWh\u3011", "\uff3b\uff4b\uff37\uff48\uff3d"]
)
def test_a_unit_in_east_asian_brackets_is_seen(tmp_path, heading):
    rows = f"time,load{heading}\n2024-01-01T00:00Z,2\n2024-01-01T00:30Z,2\n"
    (tmp_path / "synthetic.csv").write_text(rows, encoding="utf-8")
    assert sizer.inspect_file(tmp_path / "synthetic.csv")["unit"] == "kWh"


@pytest.mark.ci
@pytest.mark.skipif(sys.platform != "linux", reason="it fills the disk by a limit on file sizes")
@pytest.mark.parametrize("most_bytes", [100, 20_000])
def test_a_full_disk_keeps_earlier_results(tmp_path, site, most_bytes):
    import resource

    sizer.optimise(site, tmp_path / "out")
    before = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    done = subprocess.run(
        command("optimise", save(site, tmp_path / "site.yaml"), "-q", "-o", tmp_path / "out"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_the_solver_loads_without_a_standard_output():
    script = "import sys; sys.stdout = None; import sizer.solve.lp.program"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
