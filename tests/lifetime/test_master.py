"""The master problem against the ledger, and what a result says of its search."""

import pytest

import sizer
from mixes import mix
from sites import IDEAL_BATTERY, hybrid_site, plain_site, weather, write_csv
from sizer.inputs import read_inputs
from sizer.lifetime.project import best_project
from sizer.reporting.proof_text import proof_sentences
from sizer.solve import tuning
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings


def outcome(site, changes, lanes=0):
    inputs = read_inputs(sizer.load_site(site, changes))
    return best_project(inputs, Settings("auto", None, 30), Monitor(lanes=lanes), True).outcome


def storage_site(folder, **battery):
    price = write_csv(folder / "synthetic.csv", **weather(1, 24))["price"]
    keys = {"power_mw": {"max": 20}, "energy_mwh": {"max": 80}, "ageing": {"model": "naumann"}}
    keys |= {"capex_per_mw": 60_000, "capex_per_mwh": 90_000}
    return plain_site(price, battery=keys | battery, finance={"years": 6, "discount_rate": 0.06})


@pytest.mark.parametrize(
    "names",
    [
        ["replacement", "carried losses", "late purchases"],
        ["augmentation", "salvage", "fixed costs"],
        ["retirement", "MACRS and a credit", "other costs"],
    ],
    ids=lambda names: names[0],
)
def test_the_masters_accounts_of_a_schedule_are_its_ledger(tmp_path, names):
    """The ledger shares no arithmetic with the master problem's rows."""
    site, features = mix(tmp_path, 3, names)
    changes = [pair for keys in features.values() for pair in keys.items()]
    changes += [
        ("battery.power_mw", 4),
        ("battery.energy_mwh", 8),
        ("battery.end_of_life.soh", 0.975),
    ]
    found = outcome(site, changes)

    assert found.best.life.past_soh_limit[:-1].any()
    # The cuts hold a trifling price on wear, which settles ties.
    assert found.valuation.scheduled.npvs[0] == pytest.approx(found.best.ledger.npv, rel=1e-4)


def test_one_core_and_two_give_the_same_answer(tmp_path, monkeypatch):
    for name, value in {
        "SMALL_PROBLEM_STEPS": 0, "DAYS_PER_PERIOD": 1, "MIN_REPRESENTATIVE_STEPS": 24,
        "MIN_PERIODS": 1, "WINDOW_STEPS": 16, "MIN_WINDOW_HOURS": 16, "MAX_UNTHREADED_STEPS": 0,
    }.items():  # fmt: skip
        monkeypatch.setattr(tuning, name, value)
    site = hybrid_site(tmp_path, hours=144, lowest_price=5)
    changes = {"battery.ageing": {"model": "naumann"}, "finance.years": 6}
    one, two = (outcome(site, changes, lanes).best for lanes in (1, 2))

    assert one.has_battery
    assert (one.sizes, one.ledger.npv) == (two.sizes, two.ledger.npv)


def test_cells_whose_health_does_not_matter_still_earn():
    """Half a MW of reserve at 50, less the variable cost of its activation, whatever the SoH."""
    battery = IDEAL_BATTERY | {"ageing": {"model": "wang"}, "variable_cost_per_mwh": 1}
    site = plain_site(
        50, {"fcr": {"price": 50, "activation": 0.04, "max_mw": 0.5}}, battery=battery
    )
    assert sizer.optimise(site).npv == pytest.approx(0.5 * (50 - 0.04) * 8760)


def test_a_searched_battery_is_shown_with_neighbours_that_are_true(tmp_path):
    site = storage_site(tmp_path)
    best = sizer.optimise(site)
    proof = best.summary["proof"]
    assert "the battery's size" in proof["searched"]
    assert "the sizes" not in proof["proved"]
    assert "The gap does not cover other batteries." in proof_sentences(best.summary)

    other = proof["neighbours"][0]
    assert other["battery_mwh"] == pytest.approx(best.capacity["battery_mwh"], rel=0.25)
    sizes = {"battery.power_mw": other["battery_mw"], "battery.energy_mwh": other["battery_mwh"]}
    assert other["valued_in_full"]
    assert other["npv_change"] < 0
    true = sizer.optimise(site, overrides=sizes).npv
    assert best.npv + other["npv_change"] == pytest.approx(true, rel=3e-3)


def test_that_no_battery_pays_is_not_called_proved(tmp_path):
    summary = sizer.optimise(storage_site(tmp_path, capex_per_mwh=900_000)).summary
    assert summary["capacity"]["battery_mwh"] == 0
    assert "whether a battery pays" in summary["proof"]["searched"]


def test_an_estimate_that_may_beat_the_result_is_named_beside_true_values():
    def neighbour(energy_mwh, change, is_true):
        battery = {"battery_mw": 5, "battery_mwh": energy_mwh}
        return battery | {"npv_change": change, "valued_in_full": is_true}

    others = [neighbour(9, -2, True), neighbour(12, 1, False), neighbour(7, -9, False)]
    proof = {"proved": ["the dispatch"], "searched": ["the battery's size"], "neighbours": others}
    assert proof_sentences({"npv": 100, "gap": 0, "proof": proof})[-3:-1] == [
        "The change in NPV with the best of them, valued in full: -2.00% at 5 MW / 9 MWh.",
        "The change in NPV with the best of them, estimated: +1.00% at 5 MW / 12 MWh.",
    ]
