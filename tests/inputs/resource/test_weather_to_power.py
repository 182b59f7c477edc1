from importlib.resources import files

import numpy as np
import pandas as pd
import pvlib
import pytest
import windpowerlib
from pvlib.bifacial import infinite_sheds
from PySAM import Pvwattsv8

import sizer
from sites import hybrid_site, plain_site, write_csv
from sizer.inputs import read_inputs
from sizer.inputs.resource.pv import total_loss
from sizer.network.output import output_in
from sizer.site.profiles import Array

pytestmark = pytest.mark.ci

TMY3 = files("pvlib") / "data/723170TYA.CSV"
GREENSBORO = {"latitude": 36.1, "longitude": -79.95, "timezone": "Etc/GMT+5"}
MODULE = {"v_mp": 31.3, "i_mp": 8.95, "v_oc": 38.5, "i_sc": 9.43, "cells_in_series": 60}
MODULE |= {"i_sc_change_per_k": 0.0005, "v_oc_change_per_k": -0.0031}


def inputs_of(asset, profile, location=GREENSBORO, **keys):
    sections = {asset: {"capacity_mw": 1, "profile": profile} | keys, "location": location}
    return read_inputs(sizer.load_site(plain_site(50, **sections)))


def yearly_dc(**array):
    return inputs_of("pv", {"file": str(TMY3), "array": array}).series("pv.profile").sum()


@pytest.mark.parametrize(
    ("array", "mount"),
    [
        ({"tilt_deg": 30}, pvlib.pvsystem.FixedMount(30, 180)),
        (
            {"tracking": "single_axis"},
            pvlib.pvsystem.SingleAxisTrackerMount(max_angle=60, gcr=0.35),
        ),
    ],
    ids=["fixed", "tracker"],
)
def test_ac_output_agrees_with_modelchain(array, mount):
    weather, _ = pvlib.iotools.read_tmy3(TMY3, coerce_year=2001)
    weather.index -= pd.Timedelta(minutes=30)
    rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
    modules = pvlib.pvsystem.Array(
        mount,
        0.25,
        module_parameters={"pdc0": 1, "gamma_pdc": -0.0037},
        temperature_model_parameters=rack,
    )
    system = pvlib.pvsystem.PVSystem(
        [modules], inverter_parameters={"pdc0": 1 / 1.4 / 0.96, "eta_inv_nom": 0.96}
    )
    place = pvlib.location.Location(36.1, -79.95)
    chain = pvlib.modelchain.ModelChain(
        system,
        place,
        aoi_model="physical",
        spectral_model="no_loss",
        losses_model="pvwatts",
    )
    sun = place.get_solarposition(weather.index)
    angles = sun["apparent_zenith"], sun["azimuth"]
    turned = pd.DataFrame(mount.get_orientation(*angles), weather.index)
    light = infinite_sheds.get_irradiance_poa(
        turned["surface_tilt"], turned["surface_azimuth"], *angles, 0.35, 0.7, 1 / 0.35,
        weather["ghi"], weather["dhi"], weather["dni"], 0.25, "haydavies",
        pvlib.irradiance.get_extra_radiation(weather.index),
    )  # fmt: skip
    expected = chain.run_model_from_poa(light.join(weather[["temp_air", "wind_speed"]])).results.ac

    inputs = inputs_of(
        "pv", {"file": str(TMY3), "array": array}, inverter={"dc_ac_ratio": 1.4, "efficiency": 0.96}
    )
    ac = np.minimum(0.96 * output_in(inputs, inputs.site.fields[0], 1).per_unit, 1 / 1.4)
    assert ac.sum() == pytest.approx(expected.sum(), rel=1e-3)
    # With the sun just down ModelChain gives a tracker no angle; ours lies flat in the twilight.
    has_angle = chain.results.aoi.notna().to_numpy()
    np.testing.assert_allclose(ac[has_angle], expected[has_angle].fillna(0), atol=0.01)


def test_pvwatts_losses_and_their_parts():
    assert total_loss(Array(tilt_deg=0)) == pytest.approx(0.1408, abs=5e-5)
    assert 1 - total_loss(Array(tilt_deg=0, losses={"soiling": 0})) == pytest.approx(
        0.8592 / 0.98, abs=1e-4
    )


def test_bifacial_and_datasheet_modules():
    plain = yearly_dc(tilt_deg=30)
    assert 1.03 < yearly_dc(tilt_deg=30, bifaciality=0.7) / plain < 1.12
    assert yearly_dc(tilt_deg=30, module=MODULE) == pytest.approx(plain, rel=0.03)
    with pytest.raises(sizer.InputError, match="fits no single-diode model"):
        yearly_dc(tilt_deg=30, module=MODULE | {"v_mp": 38.4, "i_mp": 9.42})


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_clear_sky_output_is_centred_on_solar_noon(tmp_path, stamp):
    place = pvlib.location.Location(56, 11)
    minutes = pd.date_range("2023-06-13 00:00:30", periods=1440, freq="min", tz="UTC")
    ghi = (
        place.get_clearsky(minutes, model="haurwitz")["ghi"].to_numpy().reshape(24, 60).mean(axis=1)
    )
    series = write_csv(tmp_path / "sky.csv", f"2023-06-13T0{int(stamp == 'end')}:00", GHI=ghi)[
        "GHI"
    ]
    profile = {"file": series["file"], "stamp": stamp, "array": {"tilt_deg": 40}}
    inputs = inputs_of("pv", profile, {"latitude": 56, "longitude": 11})
    output = inputs.series("pv.profile")

    noon = place.get_sun_rise_set_transit(minutes[:1], method="spa")["transit"].iloc[0]
    assert output @ (np.arange(24) + 0.5) / output.sum() == pytest.approx(
        noon.hour + noon.minute / 60, abs=0.05
    )
    assert "20 °C is assumed" in " ".join(inputs.notes)


def test_open_meteo_radiation_is_of_the_hour_before_and_in_one_offset(tmp_path):
    lines = ["latitude,longitude,utc_offset_seconds,timezone", "56,11,7200,Europe/Berlin", ""]
    lines += [
        "time,shortwave_radiation (W/m²),temperature_2m (°C)",
        "2023-01-01T12:00,90,1",
        "2023-01-01T13:00,80,2",
    ]
    (tmp_path / "om.csv").write_text("\n".join(lines), encoding="utf-8")
    starts = [
        sizer.inspect_file(tmp_path / "om.csv", column=column, timezone="Europe/Berlin")["start"]
        for column in ("shortwave_radiation", "temperature_2m")
    ]
    assert starts == ["2023-01-01T09:00:00Z", "2023-01-01T10:00:00Z"]


def wind_from(folder, columns, **turbine):
    write_csv(folder / "wind.csv", **columns)
    return inputs_of("wind", {"file": str(folder / "wind.csv"), "turbine": turbine}).series(
        "wind.profile"
    )


def test_wind_by_hand(tmp_path):
    speeds = {"wind_speed_10m (km/h)": 3.6 * np.array([1, 4, 7, 13])}
    turbine = {
        "power_curve": {3: 0, 13: 5000, 25: 5000},
        "hub_height_m": 160,
        "shear_exponent": 0.25,
    }
    np.testing.assert_allclose(
        wind_from(tmp_path, speeds, **turbine, losses=0.1), [0, 0.45, 0.9, 0]
    )
    thin = wind_from(tmp_path, speeds, **turbine, air_density=1.225 * 0.9**3)
    np.testing.assert_allclose(thin, [0, 0.42, 0.96, 1])


def test_cold_air_gives_more_and_smoothing_rounds_the_curve(tmp_path):
    turbine = {"power_curve": {3: 0, 13: 1, 25: 1}, "hub_height_m": 100}
    weather = {
        "wind_speed_100m": [8, 8],
        "temperature": [15.6, -20],
        "pressure (hPa)": [1025.7, 1025.7],
    }
    standard, cold = wind_from(tmp_path, weather, **turbine)
    assert standard == pytest.approx(0.5, abs=0.001)
    assert cold == pytest.approx((8 * (288.1 / 252.5) ** (1 / 3) - 3) / 10, abs=0.001)
    smooth = wind_from(tmp_path, {"wind_speed_100m": [3, 8, 13, 25]}, **turbine, smoothing=0.1)
    np.testing.assert_allclose(smooth, [0.03 * 0.399, 0.5, 1 - 0.13 * 0.399, 0.52], atol=0.005)


def test_library_turbine_agrees_with_windpowerlibs_own_chain(tmp_path):
    speed = np.random.default_rng(0).weibull(2, 200) * 7
    machine = windpowerlib.WindTurbine(hub_height=120, turbine_type="V126/3450")
    weather = pd.DataFrame({("wind_speed", 80): speed, ("roughness_length", 0): 0.1})
    chain = windpowerlib.ModelChain(machine, wind_speed_model="hellman", hellman_exp=0.2)
    expected = chain.calculate_power_output(chain.wind_speed_hub(weather), None) / 3.45e6
    keys = {"hub_height_m": 120, "measured_at_m": 80, "shear_exponent": 0.2}
    np.testing.assert_allclose(
        wind_from(tmp_path, {"speed": speed}, type="V126/3450", **keys), expected
    )
    with pytest.raises(sizer.InputError, match="Did you mean 'V126/3450'"):
        wind_from(tmp_path, {"speed": speed}, type="V126-3450", **keys)


def test_pv_options_compete_for_one_capacity_and_inverter(tmp_path):
    s = write_csv(tmp_path / "pv.csv", east=np.resize([1, 0], 48), west=np.resize([0, 1], 48))
    options = {
        "east": {"profile": s["east"]},
        "west": {"profile": s["west"], "capex_per_mw": 19_000},
    }
    pv = {
        "capacity_mw": {"max": 14},
        "options": options,
        "capex_per_mw": 1e5,
        "inverter": {"capacity_mw": 10, "efficiency": 1},
    }
    sizer.build_network(plain_site(50, pv=pv), tmp_path / "n.nc")
    result = sizer.optimise(tmp_path / "n.nc", tmp_path / "out")

    assert result.summary["pv_options_mw"] == pytest.approx({"east": 10, "west": 4})
    assert result.capacity["pv_mw"] == pytest.approx(14)
    assert result.npv == pytest.approx(14 * 119_000 - 4 * 19_000)


def test_a_single_option_equals_the_plain_field_with_everything_else_on(tmp_path):
    site = hybrid_site(tmp_path, hours=48)
    keys = {
        "battery.coupling": "dc",
        "pv.degradation_per_year": 0.02,
        "finance.salvage": True,
        "pv.life_years": 30,
    }
    only = {
        "pv.options.only": {"profile": site["pv"]["profile"], "capex_per_mw": 1e5},
        "pv.profile": None,
        "pv.capex_per_mw": 2e5,
    }
    assert sizer.optimise(site, overrides=keys | only).npv == pytest.approx(
        sizer.optimise(site, overrides=keys).npv
    )


def test_wind_details_that_would_pass_unnoticed(tmp_path):
    curve = {"power_curve": {3: 0, 13: 1, 25: 1}, "hub_height_m": 82.5}
    np.testing.assert_allclose(wind_from(tmp_path, {"WS 82.5m": [8, 13]}, **curve), [0.5, 1])
    scaled = {"file": str(tmp_path / "wind.csv"), "turbine": curve, "scale": 1.1}
    np.testing.assert_allclose(inputs_of("wind", scaled).series("wind.profile"), [0.55, 1])
    assert wind_from(tmp_path, {"WS100m": [17, 24]}, type="V90/2000", hub_height_m=100).min() > 0.98
    write_csv(tmp_path / "wind.csv", minutes=180, WS100m=[5, 6, 7])
    with pytest.raises(sizer.InputError, match="has a step of 180 min"):
        inputs_of("wind", scaled)


def test_tracker_that_does_not_backtrack_is_shaded_by_its_neighbours():
    wide, tight = (
        yearly_dc(tracking="single_axis", backtracking=False, ground_cover=c) for c in (0.1, 0.6)
    )
    assert tight < 0.95 * wide
    # The beam that a field catches is the same whether its rows shade each other or turn back.
    assert tight == pytest.approx(yearly_dc(tracking="single_axis", ground_cover=0.6), rel=0.03)


def pvwatts_kwh_per_kwp(array):
    model = Pvwattsv8.default("PVWattsNone")
    model.SolarResource.assign({"solar_resource_file": str(TMY3), "use_wf_albedo": 0})
    model.SolarResource.albedo = [0.25] * 12
    design = {"system_capacity": 10_000, "dc_ac_ratio": 1.2, "inv_eff": 96, "losses": 14.08}
    design |= {"gcr": array["ground_cover"], "bifaciality": array.get("bifaciality", 0)}
    design |= {"array_type": 3 * ("tracking" in array), "tilt": array.get("tilt_deg", 0)}
    model.SystemDesign.assign(design | {"azimuth": 180, "module_type": 0})
    model.execute()
    return model.Outputs.ac_annual / 10_000


def own_kwh_per_kwp(array):
    profile = {"file": str(TMY3), "array": array}
    inputs = inputs_of("pv", profile, inverter={"dc_ac_ratio": 1.2, "efficiency": 0.96})
    return np.minimum(0.96 * output_in(inputs, inputs.site.fields[0], 1).per_unit, 1 / 1.2).sum()


@pytest.mark.parametrize("ground_cover", [0.3, 0.45, 0.6])
@pytest.mark.parametrize("bifaciality", [0, 0.7])
@pytest.mark.parametrize(
    "mount", [{"tilt_deg": 30}, {"tracking": "single_axis", "max_angle_deg": 45}]
)
def test_yield_between_rows_agrees_with_pvwatts(mount, bifaciality, ground_cover):
    array = mount | {"ground_cover": ground_cover, "bifaciality": bifaciality}
    # PVWatts has the Perez sky, which alone gives 2 % more here than the default one.
    sky = {} if bifaciality else {"transposition": "perez"}
    within = 0.02 if bifaciality else 0.005
    assert own_kwh_per_kwp(array | sky) == pytest.approx(pvwatts_kwh_per_kwp(array), rel=within)


@pytest.mark.parametrize(
    ("place", "array", "said"),
    [
        ({}, {}, None),
        ({"latitude": -36.1}, {}, "file is for latitude 36.1"),
        ({"longitude": 79.95}, {}, "the sun is too low"),
        ({}, {"azimuth_deg": 0}, "faces away from the equator"),
    ],
)
def test_wrong_place_or_azimuth_is_named(place, array, said):
    profile = {"file": str(TMY3), "array": {"tilt_deg": 30} | array}
    notes = inputs_of("pv", profile, GREENSBORO | place).notes
    assert said in " ".join(notes) if said else not notes


def test_outage_takes_the_inverter_along_and_ac_output_loses_it_once(tmp_path):
    def exported(heading, **keys):
        profile = write_csv(tmp_path / "pv.csv", **{heading: [0.8, 0]})[heading]
        site = plain_site(50, pv={"capacity_mw": 5, "profile": profile})
        return sizer.optimise(site, overrides=keys).summary["energy"]["export_mwh_per_year"] / 4380

    assert exported(
        "dc", **{"pv.inverter.capacity_mw": 2, "pv.availability": 0.9}
    ) == pytest.approx(1.8)
    assert exported("dc") == pytest.approx(4 * 0.97)
    assert exported("AC output") == pytest.approx(4)
    assert exported(
        "x", **{"pv.profile.side": "ac", "pv.inverter.efficiency": 0.9}
    ) == pytest.approx(4)


def test_turbine_rating_short_curve_low_hub_and_thin_air(tmp_path):
    speeds, own = {"wind_speed_80m": [8, 18]}, {"power_curve": {3: 0, 13: 21, 15: 21}}
    np.testing.assert_allclose(
        wind_from(tmp_path, speeds, type="E-82/2000", hub_height_m=80)[1], 1.025
    )
    np.testing.assert_allclose(
        wind_from(tmp_path, speeds, **own, rated_power=20, hub_height_m=80), [0.525, 1.05]
    )
    with pytest.raises(sizer.InputError, match=r"hub_height_m.*41 m long"):
        wind_from(tmp_path, speeds, type="E-82/2000", hub_height_m=40)

    profile = {"file": str(tmp_path / "wind.csv"), "turbine": own | {"hub_height_m": 80}}
    high = inputs_of("wind", profile, {"elevation_m": 1920})
    # The standard atmosphere has 1.0065 kg/m³ at 2,000 m.
    expected = (8 * (1.0065 / 1.225) ** (1 / 3) - 3) / 10
    assert high.series("wind.profile")[0] == pytest.approx(expected, rel=2e-3)
    assert "carried on to 25 m/s" in " ".join(high.notes)
    assert "sea level" in " ".join(inputs_of("wind", profile).notes)
