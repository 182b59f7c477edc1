"""The commands, sites and links in the documents."""

import json
import re
import shlex
import shutil

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

import sizer
from sites import ROOT, SHARED, needs_shared, write_csv
from sizer.cli import cli

NOTEBOOK = ROOT / "docs/notebook.ipynb"
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("networks/*/README.md")]
SITES = sorted(ROOT.glob("networks/*/site.yaml"))
DOWNLOADS = {
    "prices.csv": "dayahead_2023-2024_smard.csv",
    "pv.csv": "pvgis_hourly_48.78N_9.18E_2023.csv",
    "fcr.xlsx": "fcr_2022-2026_regelleistung_merged.xlsx",
}


def commands(page):
    lines = re.findall(r"(?m)^(?:    )?sizer ([a-z-]+ .*|optimise.*)$", page.read_text("utf-8"))
    split = (shlex.split(line, comments=True) for line in lines)
    return [words for words in split if words[0] in cli.commands]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))


def run(words):
    done = CliRunner().invoke(cli, words, catch_exceptions=False)
    assert done.exit_code == 0, (words, done.output)


def test_every_documented_command_parses():
    found = [words for page in PAGES for words in commands(page)]
    for name, *arguments in found:
        cli.commands[name].make_context(name, arguments)
    assert {words[0] for words in found} >= set(cli.commands) - {"optimize", "schema"}


@pytest.mark.ci
def test_the_readme_and_the_xarray_examples_run(tmp_path, monkeypatch):
    """On two days of the demo."""
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "prices.csv", price=[1, 2, 3])
    # `serve` runs until it is stopped.
    first, *others = (words for words in commands(ROOT / "README.md") if words[0] != "serve")
    run(first)
    site = tmp_path / "mysite/site.yaml"
    site.write_text(site.read_text() + "period: {start: 2025-06-01, end: 2025-06-03}\n")
    for words in others:
        run(words)
    names = {}
    for code in blocks(ROOT / "docs/results.md", "python"):
        exec(code, names)
    assert names["export_mwh"] == pytest.approx(
        names["result"].summary["energy"]["export_mwh_per_year"], rel=0.1
    )


@needs_shared
@pytest.mark.ci
def test_the_tutorial_runs_on_raw_downloads(tmp_path, monkeypatch):
    """On four days of them."""
    period = "{start: 2023-09-10, end: 2023-09-14}"
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/tutorial.md"
    for name, source in DOWNLOADS.items():
        shutil.copy(SHARED / "data/germany" / source, name)
    (site,) = blocks(page, "yaml")
    (tmp_path / "site.yaml").write_text(site.replace("period: 2023", f"period: {period}"))
    for words in commands(page):
        run(words + ["--serial"] * (words[0] == "sweep"))

    report = (tmp_path / "results/stuttgart/report.html").read_text("utf-8")
    for heading in ("The decision", "Backtest", "Near-optimal sizes", "Sweep"):
        assert f"<h2>{heading}</h2>" in report
    assert (tmp_path / "results/stuttgart/report.xlsx").exists()


@pytest.mark.ci
def test_the_tutorial_with_dates_runs(tmp_path, monkeypatch):
    """On four days of each year, with a battery of fixed size that fades by age alone."""
    monkeypatch.chdir(tmp_path)
    first, *others = commands(ROOT / "docs/tutorial-curves.md")
    run(first)
    site = tmp_path / "park/site.yaml"
    short = "period: {start: 2025-06-02, end: 2025-06-06}\n"
    text = site.read_text().replace("{max: 50}", "20").replace("{max: 200}", "45")
    text = text.replace("large_lfp", "linear, fade_per_year: 0.02")
    site.write_text(text.replace("2029-09-30", "2029-03-31") + short)
    for words in others:
        run(words + ["--serial"] * (words[0] == "sweep"))

    report = (tmp_path / "results/curves/report.html").read_text("utf-8")
    assert "1 April 2028 to 31 March 2048" in report
    assert "<h2>Sweep</h2>" in report
    assert "was run on other inputs" not in report


def test_links_lead_somewhere():
    for page in [*PAGES, NOTEBOOK]:
        for target, anchor in re.findall(
            r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, (page, target, anchor)


def test_the_notebook_is_committed_as_run_and_names_no_local_path():
    cells = json.loads(NOTEBOOK.read_text("utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell["outputs"]]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output["output_type"] != "error"
        text = "".join(output.get("text") or output["data"]["text/plain"])
        assert not re.search(r"(?<!\w)(/[\w.-]+){2}|[A-Z]:\\", text)


@pytest.mark.parametrize("page", ["site", "dates", "plant", "markets", "ageing", "finance"])
def test_a_pages_opening_example_is_a_valid_site(page):
    """site.md opens with a whole site, and the others with changes to one."""
    site, changes = (
        yaml.safe_load(blocks(ROOT / f"docs/{name}.md", "yaml")[0]) for name in ("site", page)
    )
    site["grid"]["existing_mw"] = 50
    sizer.load_site(site | {key: site.get(key, {}) | keys for key, keys in changes.items()})


def test_the_json_schema_takes_good_sites_and_refuses_bad_keys():
    validator = jsonschema.Draft202012Validator(sizer.site_schema())
    texts = [path.read_text("utf-8") for path in (*SITES, *SHARED.glob("cases/*/site.yaml"))]
    texts += [path.read_text("utf-8") for path in ROOT.glob("model/sizer/api/demo/*.yaml")]
    for text in texts + blocks(ROOT / "docs/tutorial.md", "yaml"):
        validator.validate(site := json.loads(json.dumps(yaml.safe_load(text), default=str)))
    for wrong in ({"charge_efficiency": 94}, {"capex_per_kwh": 200}, {"power_mw": {"most": 1}}):
        assert not validator.is_valid(site | {"battery": site["battery"] | wrong})


@pytest.mark.parametrize("path", SITES, ids=lambda path: path.parent.name)
def test_each_scenario_of_the_published_studies_is_a_valid_site(path):
    site = sizer.load_site(path)
    variants = [sizer.load_site(path, {"scenario": name}) for name in site.scenarios]
    assert [own.name for own in variants] == [f"{path.parent.name} ({n})" for n in site.scenarios]
