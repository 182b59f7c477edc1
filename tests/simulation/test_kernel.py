"""The compiled loop and the cycle counter, against hand calculations and the `rainflow` package."""

from dataclasses import replace

import numpy as np
import pytest
import rainflow

from sizer.ageing.models import Naumann, Stroe
from sizer.ageing.use import measure_use
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.cell_state import Cells
from sizer.simulation.kernel.compiling import compiled
from sizer.simulation.kernel.counter import CycleCounter
from sizer.simulation.kernel.droop import NORDIC_DROOPS, Droop, measure_activation
from sizer.simulation.kernel.runner import Equipment, Run, imbalance_mwh
from sizer.simulation.kernel.samples import Record
from sizer.simulation.kernel.setup import Control, Plan, Plant, pvwatts_curve
from sizer.simulation.kernel.synthetic_records import minutes_of

IDEAL = Plant(1.0, 1.0, 0.0, 1.0)
GERMAN, DANISH = Droop(0.01, 0.0, 0.2), Droop(0.02, 0.02, 0.2)
PRODUCTS = {
    "fcr": [*GERMAN, 0, 1, 1.25, 1.25, 0.25, 0.25, 0],
    "dk1": [*DANISH, 0, 1, 1.25, 1.25, 0.25, 0.25, 0],
    "fcr_n": [*NORDIC_DROOPS["fcr_n"], 0, 1, 1.34, 1.34, 1, 1, 1],
    "fcr_d_up": [*NORDIC_DROOPS["fcr_d_up"], 0, 1, 1, 0.2, 1 / 3, 0, 1],
    "fcr_d_down": [*NORDIC_DROOPS["fcr_d_down"], 0, 1, 0.2, 1, 0, 1 / 3, 1],
}


def plan(bids=(), rows=1, step_s=3600, **columns):
    table = np.zeros((rows, setup.END_MWH + 1))
    for name, values in ({"EXPORT_MW": 100, "IMPORT_MW": 100, "SELLS": 1} | columns).items():
        table[:, getattr(setup, name)] = values
    return Plan(table, np.tile(np.array(bids, float), (rows, 1)), step_s)


def equipment(plant=IDEAL, control=None, step_s=1, products=(), **others):
    table = np.array([PRODUCTS[name] for name in products], float).reshape(len(products), 12)
    return Equipment(plant, control or Control(), step_s, table, **others)


def run(own, seconds, soc, schedule, *records, chunk_steps=1000):
    done = Run(own, seconds // own.step_s, soc, chunk_steps)
    done.advance(seconds // own.step_s, schedule, *records)
    done.cells.finish()
    return done


def steady(value):
    return Record(np.full(1, float(value)), 3600)


def test_battery_check_of_gomez_talero():
    """His A.2.4: 1.5 MW asked of 1 MW and 1 MWh, from empty, at a round trip of 95 %."""
    one_way = 0.95**0.5
    plant = IDEAL._replace(charge_efficiency=one_way, discharge_efficiency=one_way)
    asked = plan(rows=5, BATTERY_MW=[1.5, -1.5, -1.5, 1.5, 1.5])
    done = run(equipment(plant), 5 * 3600, 0.0, asked)
    power, soc = done.traces["battery_mw"], done.traces["soc"]

    assert not power[:3600].any()
    assert (power == -1).sum() == int(3600 / one_way)
    assert (power == 1).sum() == int(3600 * one_way)
    assert (soc.min(), soc.max(), soc[3 * 3600 - 1], soc[-1]) == pytest.approx((0, 1, 1, 0))
    assert done.totals["charged"] == pytest.approx(1 / one_way)
    assert done.totals["discharged"] == pytest.approx(one_way)
    assert done.totals["battery_loss"] == pytest.approx(1 / one_way - one_way)


@pytest.mark.parametrize(
    ("product", "deviation_hz", "power_mw"),
    [
        ("fcr", -0.01, 0),
        ("fcr", -0.011, 0.055),
        ("fcr", 0.3, -1),
        ("dk1", -0.011, 0),
        ("dk1", -0.11, 0.5),
        ("fcr_n", 0.05, -0.5),
        ("fcr_d_up", -0.3, 0.5),
        ("fcr_d_up", 0.3, 0),
        ("fcr_d_down", 0.6, -1),
    ],
)
def test_response_to_frequency(product, deviation_hz, power_mw):
    own = equipment(Plant(2.0, 10.0, 0.0, 1.0), products=[product])
    done = run(own, 10, 0.5, plan([1]), steady(deviation_hz))
    np.testing.assert_allclose(done.traces["battery_mw"], power_mw)
    assert Droop(*PRODUCTS[product][:5]).response(np.array(deviation_hz)) == pytest.approx(power_mw)


def test_an_empty_battery_is_unavailable_and_its_energy_undelivered():
    done = run(equipment(products=["fcr"]), 3600, 0.25, plan([0.5]), steady(-0.2))
    (sums,) = done.by_product
    assert sums[[setup.SOLD, setup.UNAVAILABLE, setup.UNDELIVERED]] == pytest.approx(
        [0.5, 0.25, 0.25]
    )


@pytest.mark.parametrize(("deviation_hz", "final_soc"), [(0.005, 0.3), (-0.011, 0.19 - 0.055 / 10)])
def test_charge_is_corrected_in_the_deadband_only(deviation_hz, final_soc):
    control = Control(setup.STEADY, True, 0.125, 0.2, 0.3, 0.8, 0.7)
    done = run(
        equipment(control=control, products=["fcr"]), 3600, 0.19, plan([0.1]), steady(deviation_hz)
    )
    assert done.traces["soc"][-1] == pytest.approx(final_soc, abs=4e-5)


def test_normal_state_management_ramps_in_over_300_s_and_runs_to_its_upper_threshold():
    own = equipment(Plant(1.34, 2.0, 0.0, 1.0), products=["fcr_n"])
    done = run(own, 3 * 3600, 0.24, plan([1]), steady(0))

    assert done.traces["battery_mw"][[149, 299, 1000]] == pytest.approx([-0.17, -0.34, -0.34])
    # It stops at 57.5 minutes, and the rolling mean runs on for half its window.
    assert 2 * done.traces["soc"][-1] == pytest.approx(57.5 / 60 + 0.34 * 150 / 3600, abs=2e-4)


def test_alert_state_withdraws_the_response_and_counts_as_unavailable():
    """Outside the normal band nothing recharges, so 30 minutes fall to 5 in 25."""
    own = equipment(Plant(1.34, 2.0, 0.0, 1.0), products=["fcr_n"])
    done = run(own, 3600, 0.25, plan([1]), steady(-0.101))
    power = done.traces["battery_mw"]

    assert power[[0, 1490, 1850]] == pytest.approx([1, 1, 0], abs=1e-9)
    assert done.by_product[0, setup.IN_ALERT] == pytest.approx(35 / 60, abs=1e-3)
    assert done.traces["soc"][-1] > 0


@pytest.mark.parametrize(
    ("controller", "deviation_hz", "power_mw"),
    [
        (setup.FCR_FIRST, 0.1, -0.25),
        (setup.NETTED, 0.1, 0.4 - 0.25),
        (setup.FCR_FIRST, -0.1, 0.65),
        (setup.FCR_FIRST, -0.2, 0.8),
    ],
)
def test_firming_gives_way_to_fcr_or_is_netted(controller, deviation_hz, power_mw):
    own = equipment(Plant(0.8, 10.0, 0.0, 1.0, inverter_mw=5.0), Control(controller), 1, ["fcr"])
    done = run(own, 10, 0.5, plan([0.5]), steady(deviation_hz), steady(2), steady(2.4))

    np.testing.assert_allclose(done.traces["battery_mw"], power_mw)
    assert done.by_product[0, setup.UNDELIVERED] == 0
    firmed_mw = power_mw + 0.5 * deviation_hz / 0.2
    assert done.totals["firming_error"] == pytest.approx((0.4 - firmed_mw) * 10 / 3600, abs=1e-12)


def test_dc_battery_takes_clipped_pv_and_shares_the_inverter():
    plant = Plant(
        3.0, 100.0, 0.0, 1.0, is_dc_coupled=True, inverter_mw=4.0, inverter_efficiency=0.8
    )
    schedule = plan(rows=3, BATTERY_MW=[-3, 3, -2])
    pv = Record(np.array([10.0, 4.0, 0.0]), 3600)
    done = run(equipment(plant, step_s=60), 3 * 3600, 0.5, schedule, steady(0), pv)
    at_hours = {name: values[::60] for name, values in done.traces.items()}

    np.testing.assert_allclose(at_hours["battery_mw"], [-3, 1, -2])
    np.testing.assert_allclose(at_hours["grid_mw"], [4, 4, -2.5])
    np.testing.assert_allclose(at_hours["generation_mw"], [8, 4, 0])


def test_part_load_lowers_the_efficiency():
    own = equipment(step_s=60, battery_curve=pvwatts_curve())
    done = run(own, 3600, 0.5, plan(BATTERY_MW=0.1))
    assert -done.totals["stored"] == pytest.approx(0.1 / ((0.9858 - 0.00162 - 0.059) / 0.9637))


def test_threshold_controller_chooses_by_block():
    control = Control(setup.THRESHOLD)._replace(
        discharge_above=80.0,
        charge_below=20.0,
        arbitrage_min=0.2,
        arbitrage_max=0.6,
        bid_step_mw=1.0,
    )
    own = equipment(Plant(10.0, 10.0, 0.1, 0.9), control, 60, ["fcr"])
    prices = [100, 0, 100, 100, 10, 100, 50, 50]
    schedule = plan([0], 8, PRICE=prices, STARTS_BLOCK=[1, 0] * 4, OTHER_MW=[0] * 4 + [1.5] * 4)
    done = run(own, 8 * 3600, 0.5, schedule)

    # 1 MWh above the floor backs 4 MW; later 8 MW hold all the power, so none charges.
    np.testing.assert_allclose(schedule.bids_mw[:, 0], [0, 0, 4, 4, 0, 0, 8, 8])
    np.testing.assert_allclose(done.traces["soc"][119::120], [0.2, 0.2, 0.5, 0.5])


def random_run(seed, controller, is_dc, chunk_steps):
    random = np.random.default_rng(seed)
    plant = Plant(2.0, 0.7, 0.1, 0.9, 0.95, 0.9, 1e-3, is_dc, 3.0, 0.96)
    products = ["fcr"] if controller == setup.THRESHOLD else ["fcr_n", "fcr_d_up", "fcr_d_down"]
    control = Control(
        controller, True, 0.1 * (len(products) == 1), 0.2, 0.3, 0.8, 0.7, 60.0, 40.0, 0.2, 0.8
    )
    own = equipment(plant, control, 2, products, battery_curve=pvwatts_curve(), model=Naumann())
    columns = {"OTHER_MW": 2, "PRICE": 100, "END_MWH": 0.6, "EXPORT_MW": 6, "IMPORT_MW": 2}
    columns = {name: random.uniform(0, most, 12) for name, most in columns.items()}
    columns |= {"STARTS_BLOCK": 1, "SELLS": random.random(12) > 0.2}
    schedule = plan([0.3] * len(products), 12, 900, BATTERY_MW=random.normal(0, 1, 12), **columns)
    hertz = Record(0.15 * np.sin(np.cumsum(random.normal(0, 0.05, 7001))), 1)
    pv = Record(random.uniform(0, 4, 500), 20)
    own = replace(own, inverter_curve=pvwatts_curve())
    done = run(
        own, 6 * 3600, 0.5, schedule, hertz, pv, pv.block_means(900), chunk_steps=chunk_steps
    )
    return done, np.tile(np.repeat(schedule.rows, 450, axis=0), (2, 1))


@pytest.mark.parametrize("is_dc", [False, True])
@pytest.mark.parametrize("controller", range(5))
def test_energy_is_conserved_limits_hold_and_chunks_do_not_matter(controller, is_dc):
    for seed in range(3):
        (whole, rows), (parts, _) = (random_run(seed, controller, is_dc, n) for n in (10**6, 377))
        totals, traces = whole.totals, whole.traces

        assert abs(imbalance_mwh(totals)) < 1e-11 < totals["discharged"]
        assert min(totals["inverter_loss"], totals["battery_loss"]) > 0
        assert totals["generated"] <= totals["available"]
        assert np.abs(traces["battery_mw"]).max() <= 2 + 1e-12
        assert 0.1 - 1e-12 <= traces["soc"].min() < traces["soc"].max() <= 0.9 + 1e-12
        assert (traces["grid_mw"] <= rows[:, setup.EXPORT_MW] + 1e-12).all()
        assert (traces["grid_mw"] >= -rows[:, setup.IMPORT_MW] - 1e-12).all()
        assert parts.totals == totals
        np.testing.assert_array_equal(parts.by_product, whole.by_product)
        np.testing.assert_array_equal(parts.cells.matrix, whole.cells.matrix)
        assert parts.cells.take_stress() == pytest.approx(whole.cells.take_stress(), rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_cycle_counting_equals_the_rainflow_package(seed):
    random = np.random.default_rng(seed)
    series = np.cumsum(random.normal(size=random.integers(3, 600)))
    # Rounding makes ties and rests.
    series = series.round() if seed % 2 else series
    counter = CycleCounter(series[0], 1.0)
    parts = [counter.add(part) for part in np.array_split(series[1:], seed + 1)] + [
        counter.finish()
    ]

    found = np.hstack([[part.depth, part.mean_soc, part.count] for part in parts]).T
    expected = [cycle[:3] for cycle in rainflow.extract_cycles(series) if cycle[0]]
    np.testing.assert_array_equal(found, np.reshape(expected, (-1, 3)))


@pytest.mark.parametrize("model", [Naumann(), Stroe()])
def test_stress_equals_that_of_the_hourly_ageing(model):
    """One cycle a day from 0.1 to 0.9 at 0.4C, resting at both ends."""
    power = np.repeat([-0.4, 0, 0.4, 0], [2, 4, 2, 16])
    done = run(equipment(step_s=10, model=model), 3 * 86_400, 0.1, plan(rows=24, BATTERY_MW=power))
    expected = measure_use(model, 0.1 - np.cumsum(power), 1.0, np.full(24, 25.0)).stress

    assert done.cells.take_stress() == pytest.approx(expected, rel=1e-3)
    assert done.cells.matrix.sum() == done.cells.matrix[-3, 5] == 3
    assert done.cells.hours_by_soc(idle=True)[[1, 9]] == pytest.approx([48, 12])


def test_a_resting_battery_has_no_cycles():
    cells = Cells(Naumann(), 0.5, 1.0, np.array([25.0]))
    cells.add(np.full(10, 0.5))
    cells.finish()
    assert cells.matrix.sum() == 0


def test_activation_of_a_square_wave():
    record = Record(np.tile(np.repeat([-0.05, 0.05], 360), 50), 1)
    found = measure_activation(record, NORDIC_DROOPS["fcr_n"], 2)
    assert found.mwh_per_h == pytest.approx(0.25)
    np.testing.assert_allclose(found.depth_h, 0.5 * 0.1)


def test_minutes_of_pv_have_the_stated_spread_and_memory_and_follow_the_seed():
    hours = Record(np.tile([0.0, 0.5], 4000), 3600)
    made = [minutes_of(hours, np.random.default_rng(s), 0, 0.2, 0.9, 0.5).values for s in (1, 1, 2)]
    night, day = made[0].reshape(-1, 2, 60).transpose(1, 0, 2)
    swing = day.ravel() / 0.5 - 1

    assert (night.max(), day.min()) == (0, 0.25)
    assert (swing.mean(), swing.std()) == pytest.approx((0, 0.2), abs=0.005)
    assert np.corrcoef(swing[1:], swing[:-1])[0, 1] == pytest.approx(0.9, abs=0.005)
    assert np.array_equal(made[0], made[1])
    assert not np.array_equal(made[0], made[2])


def test_the_kernel_compiles_where_no_folder_can_keep_its_code():
    """A function without a source file has no folder either."""
    assert compiled(eval("lambda x: 2 * x"))(4) == 8
