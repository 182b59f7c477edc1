"""The page, in a real browser. Set SIZER_SCREENSHOTS to a folder to keep pictures of each step."""

import json
import os
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import expect

import sizer
from browser import HOSTILE, chromium, fits
from sites import farm, plain_site, run_cli, save

pytestmark = pytest.mark.ci

expect.set_options(timeout=100_000)
DESKTOP, PHONE = ({"width": width, "height": 800} for width in (1280, 375))


@pytest.fixture
def page(client):
    """Fails on any error, dialog, or request to anywhere but the server."""
    faults = []
    with chromium() as browser:
        context = browser.new_context(viewport=DESKTOP)
        context.set_default_timeout(100_000)
        context.on("console", lambda message: faults.append(message.text))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        own = (client.address, "data:", "blob:")
        context.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        opened = context.new_page()
        opened.goto(client.address)
        yield opened
    # The browser itself logs each answer that is a refusal.
    assert not [fault for fault in faults if "409 (Conflict)" not in str(fault)]


def look(page, name):
    """Each screen must fit a phone, as well as a desktop."""
    for size in (PHONE, DESKTOP):
        page.set_viewport_size(size)
        # Charts follow a new width only after a moment.
        for _ in range(100):
            if fits(page):
                break
            page.wait_for_timeout(100)
        assert fits(page), (name, size)
        if folder := os.environ.get("SIZER_SCREENSHOTS"):
            page.evaluate("scrollTo(0, 0)")
            page.wait_for_timeout(500)
            page.screenshot(path=Path(folder, f"{name}-{size['width']}.png"), full_page=True)


def drop(page, files, screen="Data"):
    expect(page.locator("h1")).to_contain_text(screen)
    transfer = page.evaluate_handle(
        """(files) => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [list(pair) for pair in files.items()],
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": transfer})


def press(place, name):
    place.get_by_role("button", name=name, exact=True).click()


def field(page, key):
    return page.locator(f'[data-key="{key}"]')


def type_in(page, key, text):
    retype(field(page, key).locator("> input"), text)
    page.keyboard.press("Tab")


def retype(box, text):
    box.click()
    box.press("ControlOrMeta+a")
    box.press_sequentially(text)


def opened(page, client, screen, site):
    save(site, client.folder / "site.yaml")
    page.goto(f"{client.address}#{screen}?site=site.yaml")
    return client.folder / "site.yaml"


def downloads():
    """Three synthetic days, laid out as a European exchange and a meter might write them."""
    time, hour = pd.date_range("2024-05-02", periods=72, freq="h"), np.arange(72)
    north = 60 + 55 * np.cos((hour - 19) * np.pi / 12)
    prices = ["Zeit;Nord [EUR/MWh];Süd [EUR/MWh]"]
    prices += [
        f"{t:%d/%m/%Y %H:%M};{p:.2f};{p + 9:.2f}".replace(".", ",")
        for t, p in zip(time, north, strict=True)
    ]
    reserve = ["time,price [EUR/MW/h]"]
    reserve += [
        f"{t - pd.Timedelta(hours=2):%Y-%m-%dT%H:%MZ},{'' if h == 30 else 12 + h % 5}"
        for t, h in zip(time, hour, strict=True)
    ]
    return {"spot.csv": "\n".join(prices), "reserve.csv": "\n".join(reserve)}


def use(card, name):
    card.get_by_label("Use as").select_option(label=name)
    press(card, "Use")
    expect(card).to_contain_text("Saved in the site")


def run(page, label):
    expect(page.locator("aside h2")).to_have_text("Ready to run")
    page.get_by_label("Name of this run").fill(label)
    press(page, "Run")
    return page.locator(".run", has_text=label)


def test_from_raw_files_to_two_compared_runs(page, client, tmp_path):
    page.get_by_label("Name").fill("Harbour")
    look(page, "1-start")
    page.get_by_role("button", name=re.compile("^Battery")).click()

    drop(page, downloads())
    spot, reserve = (page.locator(f'[data-file="{name}"]') for name in downloads())
    expect(spot).to_contain_text("several columns")
    expect(reserve.locator(".js-line").first).to_be_visible()
    look(page, "2-question")
    for answer in ("Nord [EUR/MWh]", "Europe/Stockholm"):
        press(spot, answer)
    expect(spot).to_contain_text("2024-05-01 22:00 to 2024-05-04 22:00 UTC")
    page.reload()
    expect(spot).to_contain_text("5 to 115, mean 60")
    use(spot, "Day-ahead price")
    use(reserve, "Reserve price: fcr_n")
    page.locator("dd", has_text="fcr_d_up").get_by_role("button").click()
    press(page, "Bridge gaps of up to 1 h")
    expect(page.locator("aside h2")).to_have_text("Ready to run")
    look(page, "3-data")

    page.get_by_role("link", name="Site", exact=True).click()
    type_in(page, "finance.discount_rate", "7")
    expect(field(page, "finance.discount_rate")).to_contain_text("write 0.07")
    expect(page.get_by_role("button", name="Run", exact=True)).to_be_disabled()
    look(page, "4-form")
    type_in(page, "finance.discount_rate", "0.07")
    type_in(page, "finance.years", "10")
    field(page, "battery.ageing.model").locator("select").select_option(label="none")
    first = run(page, "As quoted")
    expect(first.locator(".stage")).to_contain_text(
        re.compile("Building|Sizing|Proving|Checking|Pricing|Mapping")
    )
    page.reload()
    look(page, "5-running")

    page.get_by_role("link", name="Site", exact=True).click()
    type_in(page, "battery.capex_per_mwh", "100000")
    second = run(page, "Cheaper cells")
    for card in (first, second):
        card.get_by_label("Compare").check()
    page.reload()
    table = page.locator(".comparison")
    expect(table.locator("tbody").last).to_have_text(
        "Keys that differbattery.capex_per_mwh160000100000"
    )
    look(page, "6-compared")

    site = client.folder / "harbour/site.yaml"
    npvs = [
        json.loads(run_cli("optimise", own, "-o", tmp_path / "cli", "--json").stdout)["npv"]
        for own in (client.folder / "runs/001-as-quoted", site)
    ]
    assert 0 < npvs[0] < npvs[1]
    assert table.locator("tbody tr").first.locator("td").all_inner_texts() == [
        f"{npv:,.0f} EUR" for npv in npvs
    ]
    assert "# falls to 60 % by year 8, then stays" in site.read_text("utf-8")

    for label, name in (("Workbook", "book.xlsx"), ("NetCDF", "results.nc")):
        with page.expect_download() as download:
            second.get_by_role("link", name=label).click()
        download.value.save_as(tmp_path / name)
    assert openpyxl.load_workbook(tmp_path / "book.xlsx").active["A1"].value == "Harbour"
    assert float(xr.load_dataset(tmp_path / "results.nc").npv) == pytest.approx(npvs[1], abs=0.01)
    with page.expect_popup() as popup:
        table.get_by_role("link", name="Report on these").click()
    popup.value.wait_for_selector("body[data-drawn]")
    expect(popup.value.locator("h2").first).to_have_text("Side by side")


def test_the_form_reshapes_the_site_and_users_text_stays_text(page, client):
    path = client.folder / "site.yaml"
    save(plain_site(50, wind=farm(), name=HOSTILE, **{HOSTILE: 1}), path)
    page.reload()
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("aside")).to_contain_text("unknown key")
    press(page, f"Remove {HOSTILE}")

    field(page, "wind.capacity_mw").get_by_label("Form of").select_option(label="Optimised")
    type_in(page, "wind.capacity_mw.max", "12")
    press(page, "Add Battery")
    type_in(page, "battery.power_mw", "1,5")
    expect(field(page, "battery.power_mw")).to_contain_text("must be a plain number")
    press(page, "Remove Battery")
    field(page, "finance").locator("summary").click()
    field(page, "finance.salvage").locator("select").select_option(label="yes")
    retype(page.get_by_label("New entry in trend"), "5")
    page.keyboard.press("Enter")
    # Left without a Tab: what is being typed must outlast a reload too.
    field(page, "markets.day_ahead.trend.5").locator("input").fill("0.8")
    page.reload()
    expect(field(page, "markets.day_ahead.trend.5").locator("input")).to_have_value("0.8")
    type_in(page, "grid.export_mw", "99")
    press(page, "Undo")
    expect(field(page, "grid.export_mw").locator("> input")).to_have_value("10")
    site = sizer.load_site(path)
    assert site.finance.salvage
    assert (site.wind.capacity_mw.max, site.battery, site.markets.day_ahead.trend) == (
        12,
        None,
        {5: 0.8},
    )

    card = run(page, HOSTILE)
    press(card, "Cancel")
    expect(card).to_contain_text("Cancelled")
    page.get_by_role("link", name="Data", exact=True).click()
    drop(page, {"<i>x.csv": f"time,{HOSTILE},b\n2024-01-01T00:00Z,1,2\n2024-01-01T01:00Z,1,2"})
    press(page, HOSTILE)
    expect(page.get_by_label("Column", exact=True).first).to_have_value(HOSTILE)
    assert page.locator("main img, main script, main b, main i").count() == 0


def test_every_template_opens_and_rows_and_forms_keep_their_values(page, client):
    for tile in range(6):
        page.get_by_role("link", name="Start").click()
        page.locator("button.tile").nth(tile).click()
        expect(page.locator("h1")).to_have_text("Data")
        page.get_by_role("link", name="Site", exact=True).click()
        expect(field(page, "finance.years")).to_be_visible()
    page.goto(f"{client.address}#site?site=factory/site.yaml")
    path, tariff = client.folder / "factory/site.yaml", "grid.import_tariff_per_mwh"
    expect(field(page, f"{tariff}.1.hours").locator("input")).to_have_value("6-22")
    look(page, "7-factory")

    for form in ("Fixed", "Optimised"):
        with page.expect_response(lambda answer: "api/check" in answer.url):
            field(page, "pv.capacity_mw").get_by_label("Form of").select_option(label=form)
    expect(field(page, "pv.capacity_mw.max").locator("input")).to_have_value("15")
    press(page, "Move Row 2 up")
    expect(field(page, f"{tariff}.0.price").locator("input")).to_have_value("55")

    sizer.edit_site(path, {tariff: [{"price": 99, "days": "sat"}, {"price": 30}]})
    answer = "The site file was changed elsewhere"
    type_in(page, f"{tariff}.0.price", "56")
    expect(page.get_by_role("alert")).to_contain_text(answer)
    expect(field(page, f"{tariff}.0.price").locator("input")).to_have_value("99")

    field(page, "battery.ageing.model").locator("select").select_option(label="linear")
    expect(field(page, "battery.ageing.fade_per_year").locator(".error")).to_be_visible()


def test_a_contract_can_be_named_with_the_keyboard(page, client):
    path = opened(page, client, "site", plain_site(50, wind=farm()))
    name = page.get_by_label("New entry in contracts")
    retype(name, "ppa")
    expect(name).to_have_value("ppa")
    page.keyboard.press("Tab")
    expect(name).not_to_be_focused()
    page.keyboard.press("Enter")
    field(page, "markets.contracts.ppa.type").locator("select").select_option(label="premium")
    type_in(page, "markets.contracts.ppa.price", "12")
    expect(page.locator("aside h2")).to_have_text("Ready to run")
    assert sizer.load_site(path).markets.contracts["ppa"].price == 12


def test_what_was_just_typed_outlasts_a_change_of_its_table(page, client):
    site, key = plain_site(50, wind=farm()), "grid.import_tariff_per_mwh"
    site["grid"]["import_tariff_per_mwh"] = [{"price": 9, "days": "sun"}, {"price": 1}]
    opened(page, client, "site", site)

    def price(row):
        return field(page, f"{key}.{row}.price").locator("input")

    retype(price(0), "77")
    press(page, "Add a row")
    expect(price(2)).to_be_visible()
    expect(price(0)).to_have_value("77")
    retype(price(1), "33")
    press(page, "Move Row 2 up")
    expect(price(1)).to_have_value("77")
    expect(price(0)).to_have_value("33")


def test_a_text_that_the_form_has_overtaken_can_still_be_saved(page, client):
    path = opened(page, client, "site", plain_site(50, wind=farm()))
    page.get_by_text("The site file as text").click()
    page.get_by_label("The site file").click()
    page.keyboard.press("ControlOrMeta+End")
    page.keyboard.type("name: Typed")
    type_in(page, "grid.export_mw", "7")
    expect(page.get_by_text("The site has changed since")).to_be_visible()
    look(page, "8-conflict")
    press(page, "Save the text anyway")
    expect(field(page, "name").locator("input")).to_have_value("Typed")
    assert sizer.load_site(path).grid.export_mw == 10


def hourly(**columns):
    frame = pd.DataFrame(columns, pd.date_range("2024-06-01", periods=24, freq="h", name="time"))
    return frame.to_csv()


def test_data_that_are_dropped_with_their_site_or_after_it_are_read(page):
    price, profile = ({"file": name, "timezone": "UTC"} for name in ("a.csv", "b.csv"))
    text = json.dumps(plain_site(price, wind=farm(1, profile)))
    drop(page, {"a.csv": hourly(price=50), "mine.yaml": text}, "What should be built")
    expect(page.locator("aside")).to_contain_text("b.csv: no such file")
    drop(page, {"b.csv": hourly(wind=0.5)})
    expect(page.locator("aside h2")).to_have_text("Ready to run")


def test_the_site_reads_a_file_as_its_card_shows_or_the_card_says_so(page, client):
    path = opened(page, client, "data", plain_site(50, pv=farm()))
    columns = {"GHI": 100, "GHI_corrected": 200, "retail": 30, "spot [EUR/MWh]": 80}
    drop(page, {"mixed.csv": hourly(**columns)})
    card = page.locator('[data-file="mixed.csv"]')
    press(card, "retail")
    press(card, "UTC")
    card.get_by_text("Read it otherwise").click()
    type_in(page, "unit", "ct/kWh")
    expect(card).to_contain_text("mean 300")
    card.locator("dd select").select_option("spot [EUR/MWh]")
    expect(card).to_contain_text("mean 80")
    use(card, "Day-ahead price")
    assert sizer.load_site(path).markets.day_ahead.price.unit is None

    type_in(page, "timezone", "Europe/Oslo")
    page.reload()
    expect(card).to_contain_text('the site reads this file with timezone "UTC"')
    look(page, "9-differs")
    press(card, "Change the site")
    expect(card).not_to_contain_text("the site reads this file with")
    assert sizer.load_site(path).markets.day_ahead.price.timezone == "Europe/Oslo"

    card.locator("dd select").select_option("GHI_corrected")
    card.get_by_text("Read it otherwise").click()
    type_in(page, "unit", "W/m2")
    expect(card.locator("dl")).to_contain_text("W/m")
    use(card, "PV, from irradiance")
    profile = sizer.edit_site(path)["pv"]["profile"]
    assert (profile["columns"], profile["unit"]) == ({"ghi": "GHI_corrected"}, "W/m2")


def test_a_table_is_described_and_a_meter_is_read_by_clicks_and_keys(page, client):
    path = opened(page, client, "data", plain_site(50, pv=farm()))
    readings = [f"{hour:02}:00,{900 + hour**2},{70 + hour}" for hour in range(24)]
    text = "\n".join(
        ["From 1 June 2024 to 2 June 2024", "clock,kWh a,kWh b", *readings, "24:70,9,9"]
    )
    drop(page, {"meter.csv": text})
    card = page.locator('[data-file="meter.csv"]')
    expect(card).to_contain_text("its rows have no date")
    card.get_by_text("Read it otherwise").click()
    type_in(page, "date", "2024-06-01")
    press(card, "kWh a")
    press(card, "Leave out line 27")
    press(card, "UTC")
    look(page, "10-described")
    press(card, "It is a meter's running total")
    press(card, "Add Add columns")
    type_in(page, "add_columns.0", "kWh b")
    expect(card.locator("dl")).to_contain_text("2 to 46, mean 24")
    use(card, "Load")
    demand = sizer.edit_site(path)["load"]["demand_mw"]
    assert (demand["skip_rows"], demand["running_total"]) == (["27"], True)
    assert (str(demand["date"]), demand["add_columns"]) == ("2024-06-01", ["kWh b"])


def test_dates_and_tables_by_year_are_shown_and_edited(page, client):
    page.get_by_role("button", name="Dates and curves").click()
    expect(page.get_by_text("synthetic-curves.xlsx").first).to_be_visible()
    page.get_by_role("link", name="Site").click()

    def field(key):
        return page.locator(f'[data-key="{key}"]')

    def form(key):
        return field(key).locator("select.switch").first

    expect(form("battery.availability").locator("option:checked")).to_have_text("From a sheet")
    expect(field("battery.charge_efficiency.20").locator("input")).to_have_value("0.925")
    form("battery.availability").select_option(label="By year")
    field("battery.availability.1").locator("input").click()
    page.keyboard.type("0.96")
    field("markets.contracts.ppa.until").locator("input").click(click_count=3)
    page.keyboard.type("2032-06-30")
    page.keyboard.press("Tab")
    look(page, "dates")

    (path,) = client.folder.glob("*/site.yaml")
    for _ in range(100):
        if "2032-06-30" in path.read_text("utf-8"):
            break
        page.wait_for_timeout(100)
    site = sizer.load_site(path)
    assert (site.battery.availability, site.markets.contracts["ppa"].until) == (
        {1: 0.96},
        "2032-06-30",
    )
