"""The page, in a real browser, and the workbook."""

import base64
import json
import re

import numpy as np
import openpyxl
import pytest

import sizer
from browser import HOSTILE, chromium, fits
from sites import IDEAL_BATTERY, ROOT, farm, hybrid_site, plain_site, run_cli

STORED = ROOT / "tests/stored/format-1/results"
MARKS = ".barlayer .point, .scatterlayer .js-line, .heatmaplayer image"


@pytest.fixture(scope="module")
def visit():
    """Opens a report, and fails on any error, request, dialog, empty chart or sideways scroll."""

    def opened(path, width=1280):
        page, faults = browser.new_page(viewport={"width": width, "height": 800}), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith("data:") or faults.append(r.url))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert faults == [path.as_uri()]
        assert all(chart.locator(MARKS).count() for chart in page.locator(".chart").all())
        assert fits(page)
        return page

    with chromium() as browser:
        yield opened


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A result with a hostile name, two years of building and a replacement."""
    folder = tmp_path_factory.mktemp("report")
    keys = {"wind.capacity_mw": 12, "pv.capacity_mw": 6, "pv.inverter.capacity_mw": 4}
    keys |= {"battery.power_mw": 6, "battery.energy_mwh": 10, "finance.construction_years": 2}
    keys |= {"battery.ageing": {"model": "naumann", "wear_cost_per_mwh": 5}, "name": HOSTILE}
    keys |= {"battery.end_of_life": {"years": 3, "action": "replace"}, "finance.years": 5}
    keys |= {"finance.debt": {"gearing": 0.5, "interest_rate": 0.05, "years": 2}}
    sizer.optimise(hybrid_site(folder, hours=96), folder, overrides=keys)
    return folder


def titles(page):
    return page.locator("figcaption h3").all_inner_texts()


def figures_of(path):
    text = re.search(r'id="figures">(.*?)</script>', path.read_text(encoding="utf-8"))[1]
    return json.loads(text)


def unpacked(array):
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])


def text_of(path):
    return path.read_text(encoding="utf-8").split("</main>")[0].replace("\N{NO-BREAK SPACE}", " ")


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.ci
def test_the_page_that_optimise_writes(visit, folder, width):
    page = visit(folder / "report.html", width)

    assert page.locator("h1").inner_text() == page.title() == HOSTILE
    assert titles(page) == [
        "The plant",
        "Revenue by market and year",
        "Cash flow and payback",
        "Debt service and the cash available for it (CFADS)",
        "A week of year 1",
        "Mean charge",
        "Mean discharge",
        "Export duration curve",
        "Capture rate by month",
        "State of health",
        "Rainflow cycles in year 1",
    ]
    text = page.locator("main").inner_text()
    assert "with interest during construction" in text
    checksums = json.loads(sizer.open_result(folder).dataset.attrs["input_checksums"])
    for said in ("perfect foresight", "synthetic", "New cells bought", *checksums.values()):
        assert said in text


@pytest.mark.ci
def test_in_print_everything_fits_the_paper(visit, folder):
    page = visit(folder / "report.html")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    widths = (
        "[...document.querySelectorAll('table, .main-svg, .diagram')].map((e) => e.scrollWidth)"
    )

    page.wait_for_function(f"Math.max(...{widths}) <= 680")
    assert page.locator("nav").is_hidden()
    assert page.locator(".stacked").count() == 0


@pytest.mark.ci
def test_the_pages_of_studies_and_of_a_comparison(visit, folder, tmp_path):
    site = plain_site(100, wind=farm({"max": 40}, 0.5, capex_per_mw=1e5), name="windy")
    site["scenarios"] = {HOSTILE: {"markets.day_ahead.price": 10}, "dear": {"wind.profile": 1}}
    grid = {"grid": {"wind.capacity_mw": [0, 30], "markets.day_ahead.price": [10, 100]}}
    studies = [
        sizer.sweep(site, overrides={"sweep": keys}, serial=True)
        for keys in (grid, {"vary": {"wind.capex_per_mw": 0.5}}, {})
    ]
    studies.append(sizer.risk(site | {"risk": {"scenarios": ["base", HOSTILE]}}))
    studies += [sizer.size_range(site), sizer.backtest(folder)]
    idle = plain_site(0, {"fcr_n": {"price": 1}}, battery=IDEAL_BATTERY, simulation={"days": 1})
    studies.append(sizer.simulate(idle))
    page = visit(sizer.report([folder, STORED, *studies], tmp_path / "all.html"), 375)

    assert set(titles(page)) > {
        "NPV",
        "NPV map",
        "One key at a time",
        "NPV by scenario",
        "Distribution of the NPV",
        "Near-optimal sizes",
        "Share of the perfect-foresight revenue",
        "Idle hours",
        "Rainflow matrix",
    }
    assert HOSTILE in page.locator(".ytick text").all_text_contents()
    assert "Assumptions that differ" in page.locator("section").first.inner_text()


def test_the_decision_by_hand(tmp_path):
    """20 MW fill the connection, and earn 8.76 M for 2 M. Each MW of export adds 0.676 M."""
    site = plain_site(100, wind=farm({"max": 40}, 0.5, capex_per_mw=1e5))
    text = text_of(sizer.report(sizer.optimise(site), tmp_path / "r.html"))
    for said in ("Build 20 MW of wind.", "costs 2.00 M EUR", "worth 6.76 M EUR", "add 0.676 M"):
        assert said in text
    assert re.search(r"Day-ahead price is 10 % lower</td><td[^>]*>-0.876 M", text)
    # 8.76 · (1/1.01 - 1)
    assert re.search(r"one point higher</td><td[^>]*>-86,733<", text)

    for keys, said in (
        ({"wind.capex_per_mw": 1e6}, "Build nothing"),
        ({"wind.capex_per_mw": 1e6, "wind.capacity_mw": 5}, "loses money at best: with 5 MW"),
        ({"wind.capacity_mw": {"max": 5}}, "sits at its max of 5"),
    ):
        result = sizer.optimise(site, overrides=keys)
        assert said in text_of(sizer.report(result, tmp_path / "r.html"))


def test_a_study_on_other_inputs_is_marked(tmp_path):
    site = plain_site(100, wind=farm({"max": 40}, 0.5, capex_per_mw=1e5))
    sizer.optimise(site, tmp_path)
    for years, is_marked in ((1, False), (2, True)):
        sizer.size_range(site, tmp_path, overrides={"finance.years": years})
        marking = "other inputs than the result above: <code>finance.years</code>."
        text = text_of(sizer.report(tmp_path))
        assert (marking in text, "other inputs" in text) == (is_marked, is_marked)


def test_the_charts_add_up_to_the_ledger(folder):
    result, (revenue, cash, *_) = sizer.open_result(folder), figures_of(folder / "report.html")
    drawn = sum(unpacked(trace["y"]) for trace in revenue["data"])

    np.testing.assert_allclose(drawn, result.dataset.revenue.sum("market"), rtol=1e-3)
    assert unpacked(cash["data"][2]["y"])[-1] == pytest.approx(result.npv)


def test_25_years_in_quarter_hours_stay_under_10_mb(folder, tmp_path):
    """The size follows from the shapes alone, so a small result is stretched to them."""
    result, steps = sizer.open_result(folder), 35_040
    data = result.dataset.drop_vars("time")
    data = data.isel(time=np.arange(steps) % 96, year=np.arange(25) % 5)
    time = np.datetime64("2025-01-01") + np.arange(steps) * np.timedelta64(15, "m")
    data = data.assign_coords(time=time, year=np.arange(1, 26))
    data.attrs |= {"step_h": 0.25, "weight_h": 0.25}
    path = sizer.report(sizer.Study({}, data), tmp_path / "long.html")

    assert len(unpacked(figures_of(path)[0]["data"][0]["y"])) == 25
    assert path.stat().st_size < 10e6


def test_the_workbook(folder, tmp_path):
    done = run_cli("report", folder, "--xlsx", "--year", 2, "-o", tmp_path / "r.html", "--json")
    result, book = (
        sizer.open_result(folder),
        openpyxl.load_workbook(json.loads(done.stdout)["xlsx"]),
    )
    ledger, schedule, assumptions, _ = book.worksheets

    assert (ledger["A1"].value, ledger["A1"].data_type) == (HOSTILE, "s")
    assert {cell.data_type for row in assumptions.rows for cell in row} == {"s"}

    assert ledger["B4"].data_type == "f"
    columns = {heading: cells for heading, *cells in schedule.iter_cols(values_only=True)}
    np.testing.assert_allclose(columns["soc_mwh [MWh]"], result.dataset.soc_mwh[1], atol=1e-6)


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (ROOT / "docs", {}, "holds no result or study"),
        (ROOT / "README.md", {}, "missing or unreadable"),
        (STORED / "network.nc", {}, "is not a result or a study"),
        (STORED, {"year": 4}, "from 1 to 3"),
        ([STORED, STORED], {"xlsx": True}, "needs one result"),
        (STORED, {"output": "results.nc"}, "ending in .html"),
    ],
)
def test_what_cannot_be_reported_is_refused(tmp_path, monkeypatch, sources, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(sizer.InputError, match=message):
        sizer.report(sources, **({"output": "r.html"} | options))
    assert not list(tmp_path.iterdir())
