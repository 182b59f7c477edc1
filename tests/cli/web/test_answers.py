"""What the page is told of the schema, a site and a data file."""

import openpyxl
import pytest

import sizer
from sites import farm, plain_site, save, write_csv


@pytest.fixture(autouse=True)
def site(client):
    return save(plain_site(50, wind=farm()), client.folder / "site.yaml")


def fields_of(field, path=""):
    for form in field["forms"]:
        for own in form.get("fields", ()):
            yield f"{path}{own['key']}", own
            yield from fields_of(own, f"{path}{own['key']}.")
        yield from fields_of(form["item"], f"{path}*.") if "item" in form else ()


def test_the_form_has_every_key_of_the_schema_with_help_and_units(client):
    schema, fields = sizer.site_schema(), dict(fields_of(client("GET", "api/form")))
    keys = {key for own in (schema, *schema["$defs"].values()) for key in own.get("properties", ())}

    assert {own["key"] for own in fields.values()} == keys
    assert all(own["help"] for own in fields.values())
    for key, unit in {
        "battery.energy_mwh.max": "MWh",
        "battery.opex_per_mw_year": "¤/MW a year",
        "battery.auxiliary_mw_per_mw": "MW per MW",
        "battery.charge_efficiency": "fraction",
        "grid.ramp_mw_per_min": "MW/min",
        "markets.day_ahead.price": "¤/MWh",
        "markets.reserves.*.price": "¤/MW per hour",
        "markets.reserves.*.energy_price": "¤/MWh",
        "pv.capacity_mw.max": "MW DC",
        "finance.discount_rate": "fraction",
    }.items():
        assert (key, fields[key]["unit"]) == (key, unit)


def rows(heading, cells):
    return "\n".join([heading, *(cells.format(hour=hour) for hour in range(6))]).encode()


@pytest.mark.parametrize(
    ("content", "choices", "mean"),
    [
        (rows("time,a,b", "2024-01-01T0{hour}:00Z,1,2"), [{"column": "a"}, {"column": "b"}], 2),
        (rows("time,a", "2024-01-01 0{hour}:00,3"), [{"timezone": "UTC"}], 3),
        (
            rows("time,a", "01/02/2024 0{hour}:00Z,4"),
            [{"date_order": "dmy"}, {"date_order": "mdy"}],
            4,
        ),
        (
            rows("time;a", "2024-01-01T0{hour}:00Z;1,250"),
            [{"decimal": "."}, {"decimal": ","}],
            1.25,
        ),
        (
            rows("time,zone,a", "2024-01-01T0{hour}:00Z,N,5\n2024-01-01T0{hour}:00Z,S,6"),
            [{"where": {"zone": "N"}}, {"where": {"zone": "S"}}],
            6,
        ),
    ],
    ids=["column", "zone", "date order", "decimal", "stacked"],
)
def test_each_ambiguity_comes_with_the_choices_that_settle_it(client, content, choices, mean):
    asked = {"site": "site.yaml", "file": client.upload("file.csv", content).json()["name"]}

    assert client("POST", "api/inspect", **asked)["problem"]["choices"] == choices
    assert client("POST", "api/inspect", **asked, keys=choices[-1])["mean"] == mean


def test_a_workbook_offers_its_sheets(client):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Other")):
        for row in (["time", "a"], *([f"2024-01-01T0{hour}:00Z", 1] for hour in range(4))):
            sheet.append(row)
    book.save(client.folder / "book.xlsx")
    found = client("POST", "api/inspect", site="site.yaml", file="book.xlsx")
    assert found["problem"]["choices"] == [{"sheet": "Sheet"}, {"sheet": "Other"}]


def test_the_plot_keeps_spikes_and_gaps(tmp_path):
    values = [float(step % 24) for step in range(2400)]
    values[1000], values[1200:1203] = 500, [None] * 3
    write_csv(tmp_path / "p.csv", start="2024-01-01", price=values)
    plot = sizer.inspect_file(tmp_path / "p.csv", plot=True)["plot"]

    assert (len(plot["time"]), plot["time"][1]) == (800, "2024-01-01T03:00:00")
    assert (plot["max"][333], plot["mean"][400], plot["mean"][1]) == (500, None, 4)
    assert plot["by_hour"][5] == 5


def test_errors_come_by_key_and_with_their_remedy(client):
    changes = [[["wind", "capacity_mw"], "1,5"], [["finance", "discount_rate"], 7]]
    client("PATCH", "api/site", site="site.yaml", changes=changes)
    errors = client("GET", "api/check", site="site.yaml")["errors"]
    assert [own["key"] for own in errors] == ["wind.capacity_mw", "finance.discount_rate"]
    assert "write 0.07" in errors[1]["text"]

    write_csv(client.folder / "p.csv", price=[1, None, None, 4])
    save(plain_site({"file": "p.csv"}, wind=farm()), client.folder / "site.yaml")
    (error,) = client("GET", "api/check", site="site.yaml")["errors"]
    assert (error["key"], error["choices"]) == ("markets.day_ahead.price", [{"fill_gaps_h": 2}])


def test_series_of_other_spans_offer_the_years_that_they_share(client):
    write_csv(client.folder / "p.csv", start="2022-12-31T23:00", price=[1] * 24 * 731)
    write_csv(client.folder / "w.csv", start="2024-01-01", wind=[0.5] * 24 * 500)
    site = plain_site({"file": "p.csv"}, wind=farm(profile={"file": "w.csv"}))
    save(site, client.folder / "site.yaml")
    (error,) = client("GET", "api/check", site="site.yaml")["errors"]
    assert error["choices"] == [{"period": 2024}]


def test_a_sized_asset_without_a_price_is_warned_of(client):
    site = plain_site(50, wind=farm({"max": 5}, capex_per_mw=1e6))
    save(site | {"wind_farms": {"north": farm({"max": 5})}}, client.folder / "site.yaml")
    warnings = client("GET", "api/check", site="site.yaml")["warnings"]
    assert [own["key"] for own in warnings if "for free" in own["text"]] == ["wind_farms.north"]


def test_an_edit_made_elsewhere_is_never_overwritten(client):
    seen = client("GET", "api/site", site="site.yaml")
    sizer.edit_site(client.folder, {"finance.years": 9})
    rewritten = client.send("PUT", "api/site", seen | {"site": "site.yaml"})
    by_row = {"site": "site.yaml", "changes": [[["rows", 0], 1]], "version": seen["version"]}
    assert client.send("PATCH", "api/site", by_row).status_code == 409
    changed = client("PATCH", "api/site", site="site.yaml", changes=[[["name"], "new"]])

    assert rewritten.status_code == 409
    assert (changed["keys"]["name"], changed["keys"]["finance"]["years"]) == ("new", 9)


@pytest.mark.parametrize("text", ["grid: [", "- 1", "grid: {export_mw: .inf}", "grid: {[1]: 2}"])
def test_a_broken_site_still_opens_for_mending(client, text):
    (client.folder / "site.yaml").write_text(text)

    assert client("GET", "api/start")["sites"] == [{"path": "site.yaml", "name": "served"}]
    assert client("GET", "api/site", site="site.yaml")["text"] == text
    assert client("GET", "api/check", site="site.yaml")["errors"]
    assert client.send("POST", "api/runs", {"site": "site.yaml"}).status_code == 400
