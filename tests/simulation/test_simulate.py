"""`sizer simulate` from site files, logs and results."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import sizer
from sites import (
    IDEAL_BATTERY,
    SHARED,
    farm,
    hybrid_site,
    needs_shared,
    plain_site,
    repeating,
    run_cli,
    save,
    write_csv,
)
from sizer.inputs.logs import read_frequency
from sizer.simulation.kernel.droop import NORDIC_DROOPS, Droop, measure_activation
from sizer.simulation.kernel.synthetic_records import synthetic_frequency
from sizer.site.simulation import Frequency

pytestmark = pytest.mark.ci

FCR = {"fcr": {"price": 10}}
STAMPS = pd.date_range("2024-03-20 22:00", periods=6, freq="s")
HERTZ = [50.01, 49.98, 50, 50.1, 49.9, 50.02]


def write_log(path, deviation_hz, start="2024-01-01"):
    stamps = pd.date_range(start, periods=len(deviation_hz), freq="s")
    frame = pd.DataFrame({"frequency": 50 + np.round(deviation_hz, 3)}, stamps.rename("time (UTC)"))
    frame.to_csv(path)
    return {"file": str(path)}


def log_of(folder, content, **keys):
    (folder / "log").write_bytes(content)
    return read_frequency(Frequency(file="log", **keys), folder)


def lines(heading, stamp, row, hours=0):
    shifted = STAMPS + pd.Timedelta(hours=hours)
    rows = (
        row.format(t=t.strftime(stamp), f=f, c=str(f).replace(".", ","))
        for t, f in zip(shifted, HERTZ, strict=True)
    )
    return "\n".join([heading, *rows, ""])


class TestLogs:
    @pytest.mark.parametrize(
        ("content", "keys"),
        [
            (lines("time,f", "%Y-%m-%dT%H:%M:%SZ", "{t},{f}").encode("utf-16"), {}),
            (lines("time,f", "%Y-%m-%d %H:%M:%S.000+01:00", '"{t}","{c}"', 1).encode(), {}),
            (
                lines("Relevé\n\nDATE;Hz;", "%d/%m/%Y %H:%M:%S", "{t};{c};", 1).encode("cp1252"),
                {"timezone": "Europe/Paris"},
            ),
            (
                gzip.compress(lines("freq,time,phase", "%d.%m.%Y %H:%M:%S", "{f},{t},1").encode()),
                {"timezone": "UTC"},
            ),
            (
                lines("Day\tTime\tHz", "%m/%d/%Y\t%I:%M:%S %p", "{t}\t{f}").encode(),
                {"timezone": "UTC"},
            ),
        ],
        ids=["utf-16", "quoted", "title and code page", "gzip", "date and time apart"],
    )
    def test_spellings(self, tmp_path, content, keys):
        found = log_of(tmp_path, content, **keys)
        np.testing.assert_allclose(found.record.values + 50.0, HERTZ)
        assert found.start == STAMPS[0].timestamp()
        assert found.notes("log") == []

    def test_bad_rows_repeats_and_short_gaps_are_mended_and_reported(self, tmp_path):
        rows = lines("time,f", "%Y-%m-%dT%H:%M:%SZ", "{t},{f}").split("\n")
        rows[2:4] = ["\0\0" + rows[2], rows[3].replace("50", "0.0"), rows[4].replace(".", ",")]
        found = log_of(tmp_path, "\n".join([*rows, rows[-2].replace("50.02", "50.04")]).encode())

        np.testing.assert_allclose(
            found.record.values, [0.01, 0.04, 0.07, 0.1, -0.1, 0.03], atol=1e-7
        )
        counts = [found.report[key] for key in ("bad_rows", "repeated_stamps", "filled_s")]
        assert counts == [3, 1, 2]
        assert "line 3" in found.notes("log")[0]

    def test_a_long_gap_takes_its_clock_hour_along(self, tmp_path):
        hertz = np.repeat([0.01, 0.02, 0.03], 3600)
        hertz[5000:5500] = np.nan
        found = read_frequency(Frequency(**write_log(tmp_path / "f.csv", hertz)), tmp_path)

        np.testing.assert_allclose(found.record.values, np.repeat([0.01, 0.03], 3600), atol=1e-7)
        assert found.report["long_gaps"] == [{"start": "2024-01-01 01:23 UTC", "seconds": 500}]

    def test_the_hour_that_comes_twice(self, tmp_path):
        stamps = pd.date_range("2024-10-26 23:00Z", periods=1440, freq="10s").tz_convert(
            "Europe/Paris"
        )
        rows = [f"{t:%Y-%m-%d %H:%M:%S},{50 + i / 1e4:.4f}" for i, t in enumerate(stamps)]
        found = log_of(tmp_path, "\n".join(["t,f", *rows]).encode(), timezone="Europe/Paris")
        np.testing.assert_allclose(found.record.values, np.arange(1440) / 1e4, atol=1e-7)

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            (lines("time,f", "%Y-%m-%d %H:%M:%S", "{t},{f}"), "Give `timezone`"),
            (lines("time,f", "%Y-%m-%dT%H:%M:%SZ", "{t},60.01"), "near 50 Hz, such as line 2"),
            (lines("time,f", "%Y-%m-%dT%H:%M:%SZ", "{t},{c}"), "near 50 Hz"),
            (lines("time,a,b", "%Y-%m-%dT%H:%M:%SZ", "{t},{f},{f}"), "Pick one with `column`"),
            (lines("time,f", "01/02/%Y %H:%M:%SZ", "{t},{f}"), "Set `date_order`"),
            (lines("time,f", "%Y-%m-%dT%S:00:00Z", "{t},{f}"), "has a step of 3600 s"),
            ("", "needs a line of headings"),
        ],
    )
    def test_what_is_unclear_is_refused(self, tmp_path, text, message):
        with pytest.raises(sizer.InputError, match=message):
            log_of(tmp_path, text.encode())


@needs_shared
@pytest.mark.parametrize(
    ("files", "area", "expected", "bad_rows"),
    [
        ("nordic*", "nordic", {"fcr_n": 0.17, "fcr_d_up": 0.0005, "fcr_d_down": 0.0005}, 427),
        ("continental_1s*", "continental", {"fcr": 0.04}, 20),
    ],
)
def test_measured_activation_and_the_synthetic_fit(files, area, expected, bad_rows):
    found = read_frequency(Frequency(file=files, timezone="UTC"), SHARED / "data/frequency")
    made, droops = synthetic_frequency(area, 0), NORDIC_DROOPS | {"fcr": Droop(0.01, 0, 0.2)}

    assert found.report["bad_rows"] == bad_rows
    for name, value in expected.items():
        measured = measure_activation(found.record, droops[name], 2).mwh_per_h
        assert measured == pytest.approx(value, rel=0.11 if "_d_" in name else 0.03)
    real, fitted = found.record.values, made.values
    assert fitted.std() == pytest.approx(real.std(), rel=0.01)
    for lag in (10, 60, 300):
        memory = [np.corrcoef(v[lag:], v[:-lag])[0, 1] for v in (real, fitted)]
        assert memory[1] == pytest.approx(memory[0], abs=0.06)


def test_command_runs_a_log_and_writes_both_files(tmp_path):
    log = write_log(tmp_path / "f.csv", np.tile(np.repeat([-0.1, 0.1], 900), 2))
    battery = IDEAL_BATTERY | {"power_mw": 1.25, "ageing": {"model": "stroe"}}
    path = save(plain_site(0, FCR, battery=battery, name="small"), tmp_path / "site.yaml")
    done = run_cli(
        "simulate", path, "--frequency", log["file"], "--days", 1, "--json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    summary, stored = (
        json.loads(done.stdout),
        sizer.open_study(tmp_path / "results/small/simulation.nc"),
    )

    assert stored.summary == summary
    assert (summary["bids_mw"], summary["availability"]) == ({"fcr": 1}, 1)
    assert summary["reserves"]["fcr"]["activation"] == pytest.approx(0.25)
    assert "repeated to fill 24 h" in done.stderr
    assert stored.dataset.cycles.sel(depth=0.2, soc_band=0.5) == 48
    assert all({"units", "long_name"} <= set(v.attrs) for v in stored.dataset.variables.values())
    # Stroe: 17,520 cycles a year, 12.5 % deep around 43.75 %.
    cycling = 0.021 * np.exp(-0.01943 * 43.75) * 12.5**0.7162 * 17_520**0.5 / 100
    ageing = summary["ageing"]
    assert ageing["first_year_cycle_fade"] == pytest.approx(cycling, rel=1e-4)
    calendar, life = ageing["first_year_calendar_fade"], ageing["life_years"]
    assert calendar * life**0.8 + cycling * life**0.5 == pytest.approx(0.2, rel=1e-4)
    assert ageing["life_years_linear"] == pytest.approx(0.2 / (calendar + cycling), rel=1e-4)


def test_without_a_record_the_frequency_is_synthetic_seeded_and_labelled():
    site = plain_site(0, {"fcr_n": {"price": 1}}, battery=IDEAL_BATTERY, simulation={"days": 1})
    runs = [sizer.simulate(site, overrides={"simulation.seed": s}).summary for s in (1, 1, 2)]

    assert runs[0] == runs[1] != runs[2]
    assert runs[0]["records"]["frequency"]["synthetic"]
    assert "The frequency is synthetic" in " ".join(runs[0]["warnings"])


@pytest.mark.parametrize(("power_mw", "error_mw"), [(4, 0), (1, 1)])
def test_firming_holds_pv_to_the_mean_of_its_interval(tmp_path, power_mw, error_mw):
    sun = write_csv(tmp_path / "pv.csv", minutes=1, pv=np.resize([0.3, 0.7], 120))["pv"]
    site = plain_site(0, pv=farm(10, sun, inverter={"efficiency": 1}))
    site["battery"] = IDEAL_BATTERY | {"power_mw": power_mw}
    site["simulation"] = {"controller": "firming", "firming": {"interval_minutes": 30}}
    firming = sizer.simulate(site).summary["firming"]

    assert firming["rms_error_without_battery_mw"] == pytest.approx(2)
    assert firming["error_mwh"] == pytest.approx(2 * error_mw, abs=1e-9)


@needs_shared
@pytest.mark.parametrize("controller", ["fcr_first", "netted"])
def test_firming_with_fcr_on_raw_logs(controller):
    sun = {"file": "irradiance/dtu_lyngby_1min_2024-06.csv", "array": {"tilt_deg": 35}}
    site = plain_site(0, FCR, pv=farm(15, sun), battery=IDEAL_BATTERY | {"power_mw": 4})
    site["location"] |= {"latitude": 55.79, "longitude": 12.53}
    site["grid"], site["data_dir"] = {"export_mw": 20, "import_mw": 5}, str(SHARED / "data")
    site["frequency"] = {"file": "frequency/*rte.txt", "timezone": "Europe/Paris", "preset": "dk1"}
    summary = sizer.simulate(site, overrides={"simulation.controller": controller}).summary

    assert (summary["hours"], summary["step_s"]) == (27 * 24, 10)
    assert summary["firming"]["error_mwh"] < summary["firming"]["error_without_battery_mwh"]
    warnings = " ".join(summary["warnings"])
    assert "91 bad rows" in warnings
    assert "pv: 2093 bad rows" in warnings
    assert summary["records"]["pv"]["long_gaps"][0]["start"].startswith("2024-06-17")


def test_a_few_impossible_readings_are_gaps_and_many_are_refused(tmp_path):
    def simulated(wrong):
        values = np.where(np.isin(np.arange(120), wrong), -6, 0.5)
        sun = write_csv(tmp_path / "pv.csv", minutes=1, pv=values)["pv"]
        site = plain_site(0, pv=farm(10, sun), battery=IDEAL_BATTERY)
        return sizer.simulate(site, overrides={"simulation.controller": "firming"}).summary

    summary = simulated([7, 8])
    assert summary["energy_mwh"]["generated"] == pytest.approx(10)
    assert "2 bad rows" in " ".join(summary["warnings"])
    with pytest.raises(sizer.InputError, match="line 9"):
        simulated([7, 8, 9])


def threshold_site(folder, **set_points):
    price = repeating(folder, price=np.repeat([10, 90], 4))["price"]
    battery = IDEAL_BATTERY | {"power_mw": 2, "energy_mwh": 4, "capex_per_mwh": 1000}
    site = plain_site(price, wind=farm(3, existing=True), battery=battery)
    site["finance"]["years"] = 3
    return site | {"simulation": {"controller": "threshold", "threshold": set_points}}


def test_threshold_controller_over_the_life_with_a_replacement(tmp_path):
    points = {"discharge_above_per_mwh": 50, "charge_below_per_mwh": 50, "soc_min": 0, "soc_max": 1}
    site = threshold_site(tmp_path, **points)
    site["battery"]["ageing"] = {"model": "linear", "fade_per_year": 0.12}
    site["battery"]["end_of_life"] = {"action": "replace"}
    study = sizer.simulate(site)

    assert study.summary["cells_bought_in_years"] == [2]
    shifted_mwh = 4 * (0.94 + 0.82 + 0.94) * 3 * 365
    assert study.summary["npv"] == pytest.approx(80 * shifted_mwh - 2 * 4000)
    assert study.summary["npv"] == pytest.approx(sizer.optimise(site).npv)


def test_threshold_controller_pays_no_tariff_on_activation_and_bids_any_size(tmp_path):
    log = write_log(tmp_path / "f.csv", np.tile(np.repeat([0.1, -0.1], 900), 2))
    points = {"discharge_above_per_mwh": 99, "charge_below_per_mwh": 0, "soc_min": 0, "soc_max": 0}
    site = plain_site(0, FCR, battery=IDEAL_BATTERY | {"energy_mwh": 10}, frequency=log)
    site["simulation"] = {"controller": "threshold", "threshold": points, "initial_soc": 0.5}
    site["grid"]["import_tariff_per_mwh"] = 30

    assert sizer.simulate(site).summary["npv"] == pytest.approx(0.8 * 10 * 8760)
    assert sizer.simulate(site, overrides={"markets.whole_bids": True}).summary["npv"] == 0


def test_an_emptied_battery_is_corrected_back_into_fcr_within_any_window(tmp_path):
    log = write_log(tmp_path / "f.csv", np.zeros(60))
    points = {"discharge_above_per_mwh": 99, "charge_below_per_mwh": 0, "soc_min": 0, "soc_max": 0}
    battery = IDEAL_BATTERY | {"soc": {"min": 0.4, "max": 0.8}}
    site = plain_site(0, FCR, battery=battery, frequency=log)
    study = sizer.simulate(site | {"simulation": {"controller": "threshold", "threshold": points}})

    assert study.dataset.soc[-1] == pytest.approx(0.5, abs=0.003)
    assert study.summary["revenue_year_1"]["fcr"] > 0.9 * 0.4 * 10 * 8760


def test_a_battery_is_not_charged_for_the_minutes_of_existing_pv(tmp_path):
    site = threshold_site(
        tmp_path, discharge_above_per_mwh=999, charge_below_per_mwh=0, soc_min=0, soc_max=0
    )
    assert sizer.simulate(site | {"pv": farm(9, 0.8, existing=True)}).summary[
        "npv"
    ] == pytest.approx(-4000)


def test_search_finds_the_set_points_that_are_left_out(tmp_path):
    site = threshold_site(tmp_path, soc_min=0, soc_max=1)
    summary = sizer.simulate(site).summary

    assert summary["searched"] == ["discharge_above_per_mwh", "charge_below_per_mwh"]
    assert summary["npv"] == pytest.approx(80 * 4 * 3 * 3 * 365 - 4000)


@pytest.mark.parametrize("coupling", ["ac", "dc"])
def test_replay_without_activation_follows_the_schedule(tmp_path, coupling):
    site = hybrid_site(tmp_path)
    site["battery"]["coupling"] = coupling
    quiet = {"price": 15, "activation": 0}
    site["markets"]["reserves"] = {"afrr_up": quiet | {"max_mw": 1}, "afrr_down": quiet}
    result = sizer.optimise(site)
    study, planned = sizer.simulate(result), result.dataset.sel(year=1)

    with pytest.raises(sizer.InputError, match="energy_mwh: a result keeps its plant"):
        sizer.simulate(result, overrides={"battery.energy_mwh": 40})
    assert study.summary["availability"] == 1
    assert study.summary["energy_mwh"]["off_schedule"] == pytest.approx(0, abs=1e-4)
    worth = study.summary["energy_revenue"]
    assert worth["replayed"] == pytest.approx(worth["planned"])
    by_hour = study.dataset.grid_mw.coarsen(elapsed_h=60).mean()
    np.testing.assert_allclose(by_hour, planned.grid_mw, atol=1e-4)


def test_a_frequency_file_sets_the_activation_and_its_wear_in_optimise(tmp_path):
    log = write_log(tmp_path / "f.csv", np.tile(np.repeat([-0.05, 0.05], 360), 5))
    battery = IDEAL_BATTERY | {"energy_mwh": 10, "ageing": {"model": "xu", "depth_layers": 1}}
    site = plain_site(0, {"fcr_n": {"price": 100, "max_mw": 0.5}}, battery=battery)
    sizer.build_network(site | {"frequency": log}, tmp_path / "n.nc")
    measured = sizer.optimise(tmp_path / "n.nc")

    assert "fcr_n.activation: is 0.25" in " ".join(measured.summary["warnings"])
    assert measured.summary["battery"]["cycles_per_year"] == pytest.approx(0.25 * 0.5 * 8760 / 10)
    depth = 0.05 * 0.5 / (10 * float(measured.dataset.soh[0]))
    by_hand = {"markets.reserves.fcr_n.activation": 0.25, "battery.ageing.activation_depth": depth}
    expected = sizer.optimise(site, overrides=by_hand).dataset.cycle_fade
    np.testing.assert_allclose(measured.dataset.cycle_fade, expected, rtol=1e-3)
    with pytest.raises(sizer.InputError, match="fcr_d_up: changing this means reading"):
        sizer.optimise(tmp_path / "n.nc", overrides={"markets.reserves.fcr_d_up.price": 1})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"battery.power_mw": {"max": 2}}, "battery.power_mw: is a range"),
        ({"simulation.controller": "replay"}, "`replay` follows a result"),
        ({"simulation.controller": "firming"}, "pv: the plant has none"),
        ({"simulation.bids_mw": {"fcr_n": 1}}, "bids_mw: 'fcr_n' is not one of"),
        ({"markets.reserves.fcr_n.price": 1}, "two synchronous areas"),
        ({"markets.reserves": None}, "markets.reserves: is empty"),
        ({"grid.ramp_mw_per_min": 1}, "ramp_mw_per_min: the `frequency` controller does not"),
        ({"grid.import_mw": 0}, "the rules allow no bid"),
        ({"simulation.initial_soc": 0.9, "battery.soc.max": 0.8}, "initial_soc: is outside"),
        ({"simulation.step_s": 7}, "simulation.step_s"),
        ({"simulation.days": 1e6}, "simulation.days"),
        ({"frequency.file": "none.csv"}, "frequency: .*none.csv: no such file"),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(overrides, message):
    with pytest.raises(sizer.InputError, match=message):
        sizer.simulate(plain_site(0, FCR, battery=IDEAL_BATTERY), overrides=overrides)


@needs_shared
def test_greenfield_delivers_what_it_sold_on_the_nordic_record():
    result = sizer.optimise(SHARED / "cases/greenfield")
    log = {"frequency": {"file": str(SHARED / "data/frequency/nordic*"), "timezone": "UTC"}}
    for own in sizer.simulate(result, overrides=log).summary["reserves"].values():
        assert min(own["availability"], own["delivered_share"]) >= 0.99
