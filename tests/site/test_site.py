import codecs
import re

import pytest
import yaml

from sites import IDEAL_BATTERY, plain_site, save
from sizer import InputError, load_site
from sizer.files import slug

SITE = plain_site(
    50,
    {"fcr_n": {"price": 10}},
    battery=IDEAL_BATTERY,
    pv={"capacity_mw": {"max": 5}, "profile": 0.5, "capex_per_mw": 1},
)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        (
            "battery.capex_per_mhw=1",
            "battery.capex_per_mhw: unknown key. Did you mean 'capex_per_mwh'",
        ),
        ("grid={exprot_mw: 1}", "grid.exprot_mw: unknown key. Did you mean 'export_mw'"),
        ("pv.capacity_mw={mxa: 1}", "pv.capacity_mw.mxa: unknown key. Did you mean 'max'"),
        ("pv.profile={file: a, colum: b}", "pv.profile.colum: unknown key. Did you mean 'column'"),
        ("markets.reserves.fcr_n.maxmw=1", "fcr_n.maxmw: unknown key. Did you mean 'max_mw'"),
        ("markets.reserves.fcr_m={price: 1}", "markets.reserves.fcr_m: is not a built-in product"),
        (
            "battery.charge_efficiency=95",
            "battery.charge_efficiency: must be less than or equal to 1",
        ),
        ("finance.discount_rate=6", "write 0.06 for 6 %"),
        ("finance.years=2.5", "finance.years: must be a whole number"),
        ("finance.years=51", "finance.years: must be less than or equal to 50"),
        ("grid.export_mw=true", "grid.export_mw: must be a plain number"),
        ("grid.export_mw=.nan", "grid.export_mw: must be a finite number"),
        ("grid.export_mw=1,5", "grid.export_mw: must be a plain number"),
        ("grid.export_mw=null", "grid.export_mw: is missing"),
        ("pv.capacity_mw={min: 3, max: 2}", "pv.capacity_mw: min (3) is above max (2)"),
        ("pv.capacity_mw={min: 7, max: 8, step: 3}", "pv.capacity_mw.step: no multiple"),
        ("pv.existing=true", "pv.capacity_mw: an existing asset has a fixed size"),
        ("pv.profile=prices.csv", "For a file, write {file:"),
        ("battery.duration_h=2", "battery.duration_h: cannot be met"),
        ("battery.energy_mwh={}", "battery.energy_mwh: has no `max` and costs nothing"),
        ("battery.soc={min: 0.9, max: 0.1}", "battery.soc: min (0.9) must be below"),
        ("battery.ageing={model: linear}", "battery.ageing.fade_per_year: is missing"),
        ("battery.ageing={fade_per_year: 0.1}", "applies only with `model: linear`"),
        ("battery.ageing={parameters: {kref: 1}}", "Did you mean 'k_ref'"),
        ("battery.ageing={model: xu, parameters: {k_depth_3: -1e6}}", "negative or not a number"),
        (
            "battery.ageing={model: warranty, table: {1: {1: 0.95, 9: 0.8}}}",
            "give fade (not health)",
        ),
        ("location.timezone=Europe/Stokholm", "Did you mean 'Europe/Stockholm'"),
        ("markets.reserves.fcr_n.block_h=5", "block_h: must divide 24 h"),
        ("format_version=2", "Upgrade sizer"),
        ("grid", "write dotted.key=value"),
        ("grid={a", "--set grid, line 1: not valid YAML"),
    ],
)
def test_bad_key_is_named_with_its_remedy(override, message):
    with pytest.raises(InputError, match=re.escape(message)) as raised:
        load_site(SITE, [override])
    assert len(str(raised.value).splitlines()) == 1


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["pv=null", "battery.coupling=dc"], "battery.coupling: `dc` needs `pv`"),
        (["pv=null", "battery=null"], "the site has no asset"),
        (["location=null", "markets.reserves.fcr.price=1"], "location.timezone: is missing"),
    ],
)
def test_sections_that_cannot_work_together_are_refused(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_site(SITE, overrides)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no site"),
        ("name: a\nname: b", "line 2: not valid YAML: the key 'name' is given twice"),
        ("grid:\n\texport_mw: 1", "Indent with spaces"),
        ("name: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("a: &a [*a]", "Remove aliases"),
        ("[" * 5000, "nested more than 30 deep"),
        ("#" * 1_100_000, "larger than the limit of 1 MB"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_yaml_is_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        load_site(tmp_path / "s.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_site_reads_alike_in_any_common_encoding(tmp_path, encoding):
    text = yaml.safe_dump(SITE | {"name": "Ön"}, allow_unicode=True).replace("\n", "\r\n")
    (tmp_path / "s.yaml").write_bytes(codecs.encode(text, encoding))
    expected = load_site(SITE | {"name": "Ön"})
    assert load_site(tmp_path / "s.yaml").model_dump() == expected.model_dump()


def test_site_in_a_code_page_is_not_guessed_at(tmp_path):
    (tmp_path / "s.yaml").write_bytes("name: Ön".encode("cp1252"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_site(tmp_path / "s.yaml")


def test_overrides_replace_whole_nodes_and_create_parents():
    site = load_site(
        SITE,
        [
            "battery.ageing={model: xu}",
            "battery.capex_per_mwh=2e5",
            "battery.capex_per_mw=010",
            "markets.day_ahead.trend.10=0.5",
            "markets.reserves.fcr_n.activation=0",
            "pv=null",
            "name=NO",
        ],
    )
    assert (site.battery.ageing.model, site.pv, site.name) == ("xu", None, "NO")
    assert (site.battery.capex_per_mwh, site.battery.capex_per_mw) == (200_000, 10)
    assert site.markets.day_ahead.trend == {10: 0.5}
    rule = site.markets.reserves["fcr_n"]
    assert (rule.activation, rule.power_up) == (0, 1.34)


def test_override_changes_only_one_use_of_an_anchor(tmp_path):
    shared = {"capacity_mw": 1, "profile": 0.5}
    path = save(plain_site(1) | {"wind": shared, "pv": shared}, tmp_path / "s.yaml")
    assert "*id" in path.read_text()
    site = load_site(path, ["wind.capacity_mw=2"])
    assert (site.wind.capacity_mw, site.pv.capacity_mw) == (2, 1)


def test_defaults_are_those_of_the_design():
    site = load_site(plain_site(1, battery={"power_mw": 1, "duration_h": 2}))
    assert (site.battery.coupling, site.battery.ageing.model) == ("ac", "naumann")
    assert (site.finance.tax_losses, site.battery.end_of_life.action) == ("carry_forward", "run_on")
    assert site.size_rules["battery_mwh"].low == site.size_rules["battery_mwh"].high == 2


@pytest.mark.parametrize(
    ("name", "expected"), [("../../etc", "etc"), ("Öland Syd 2", "oland-syd-2"), ("..", "site")]
)
def test_any_name_gives_a_safe_path(name, expected):
    assert slug(name) == expected
