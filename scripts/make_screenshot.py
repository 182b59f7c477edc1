"""Draw docs/report.png and docs/serve.png, after `bootstrap.py demo`. Needs Chromium."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, sync_playwright

import sizer

ROOT = Path(__file__).parents[1]
# The opening, with the plant and the dispatch week beside it.
LAYOUT = """
const figures = [...document.querySelectorAll("figure")];
const figure = (title) => figures.find((f) => title.test(f.innerText));
const [plant, week] = [figure(/^The plant/), figure(/^A week/)];
plant.style = "position: absolute; top: 20px; left: 720px; width: 660px";
week.style = "position: absolute; top: 270px; left: 720px; width: 660px";
document.body.style = "width: 690px; margin: 0";
Plotly.relayout(week.querySelector(".chart"), { width: 660, height: 500 });
"""


def draw_report(browser: Browser, report: Path) -> None:
    page = browser.new_page(viewport={"width": 1400, "height": 880})
    page.goto(report.resolve().as_uri())
    page.wait_for_selector("body[data-drawn]")
    page.evaluate(LAYOUT)
    page.screenshot(path=ROOT / "docs/report.png")


def draw_page(browser: Browser, folder: Path) -> None:
    site = sizer.init_site(folder / "demo", "retrofit")
    sizer.edit_site(site, {"battery.ageing": {"model": "linear", "fade_per_year": 0.012}})
    page, pictures = browser.new_page(viewport={"width": 760, "height": 800}), []
    page.set_default_timeout(600_000)
    with sizer.serve(folder) as address:
        for label, cost in (("As quoted", 160_000), ("Cheaper cells", 110_000)):
            sizer.edit_site(site, {"battery.capex_per_mwh": cost})
            page.request.post(f"{address}api/runs", data={"site": "demo/site.yaml", "label": label})
        page.goto(f"{address}#data?site=demo/site.yaml")
        page.locator(".file > summary").click()
        page.wait_for_selector(".js-line")
        page.locator(".file > summary").scroll_into_view_if_needed()
        pictures.append(page.screenshot())
        page.get_by_role("link", name="Runs").click()
        for index in (1, 0):
            page.locator(".run").nth(index).get_by_label("Compare").check()
        page.wait_for_selector(".comparison")
        page.evaluate("scrollTo(0, 0)")
        pictures.append(page.screenshot())
    both = Image.new("RGB", (2 * 760 + 16, 800), "white")
    for place, picture in enumerate(pictures):
        both.paste(Image.open(io.BytesIO(picture)), (place * 776, 0))
    both.save(ROOT / "docs/serve.png", optimize=True)


if __name__ == "__main__":
    report = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "results/demo/report.html"
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        draw_report(chromium, report)
        draw_page(chromium, Path(scratch))
