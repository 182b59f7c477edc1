"""The published reference values, reached from state-of-charge series where one can be written."""

import numpy as np
import pytest
import rainflow

from sizer.ageing.catalogue import MODELS, make_model
from sizer.ageing.cells import Policy
from sizer.ageing.cycle_depth import layer_damage
from sizer.ageing.cycles import Cycles, count_cycles, steps_as_cycles
from sizer.ageing.life import live, years_until
from sizer.ageing.models import CellHistory, Linear, Naumann, Stress, Stroe, Wang, Xu
from sizer.ageing.use import measure_use

PHYSICAL = [MODELS[name]() for name in ("naumann", "xu", "stroe", "wang")]
BLUMENAU = Xu(alpha=0.550, beta=128.2)


def stress_of(model, soc, step_h=1.0, celsius=25.0):
    soc = np.asarray(soc, float)
    return measure_use(model, soc, step_h, np.full(len(soc), celsius)).stress


def rested(model, *spells):
    """The cells' history after spells of (years, SoC, °C)."""
    history = CellHistory()
    for years, soc, celsius in spells:
        history = model.advance(history, stress_of(model, [soc] * 3, celsius=celsius), years)
    return history


def cycled(model, *groups):
    """The cycle damage of groups of (count, depth, C-rate) around SoC 0.5."""
    damage = 0
    for count, depth, rate in groups:
        swing = 0.5 + depth * np.array([-0.25, 0, 0.25, 0.5, 0.25, 0, -0.25, -0.5])
        damage += count * model.cycle_damage(count_cycles(swing, depth / rate / 4)).sum()
    return damage


def percent(model, history):
    return 100 * sum(model.fade(history))


@pytest.mark.parametrize(
    ("model", "spells", "expected"),
    [
        (Naumann(), [(1, 0.5, 25)], 4.2516),
        (Naumann(), [(15, 0.5, 25)], 16.4663),
        (Naumann(), [(10, 1.0, 25)], 21.4185),
        (Naumann(), [(1, 0.5, 40)], 5.9193),
        (Naumann(), [(1, 0.9, 25), (1, 0.2, 35)], 7.2275),
        (Stroe(), [(1, 0.5, 25)], 1.8199),
        (Stroe(), [(1, 1.0, 25)], 2.6332),
        (Stroe(), [(10, 0.5, 25)], 11.4831),
        (Wang(), [(1, 0.1, 20)], 0.8020),
        (Wang(), [(1, 0.5, 20)], 1.5103),
        (Wang(), [(1, 0.9, 20)], 3.4420),
        (Wang(), [(5, 0.5, 20), (10, 0.5, 20)], 8.3029),
    ],
)
def test_calendar_fade(model, spells, expected):
    assert percent(model, rested(model, *spells)) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("model", "groups", "expected"),
    [
        (Naumann(), [(1000, 1.0, 1)], 6.8344),
        (Naumann(), [(3650, 0.8, 0.5)], 7.8143),
        (Naumann(), [(5000, 0.2, 0.5)], 3.3944),
        (Naumann(), [(1000, 0.8, 1), (2000, 0.2, 0.25)], 5.4294),
        (Stroe(), [(1000, 0.8, 1)], 5.7982),
        (Stroe(), [(3650, 1.0, 1)], 12.9972),
        (Stroe(), [(10000, 0.1, 1)], 4.1353),
        (Wang(), [(1000, 1.0, 0.5)], 4.432),
        (Wang(), [(3650, 0.8, 0.5)], 12.9414),
    ],
)
def test_cycle_fade(model, groups, expected):
    assert percent(model, CellHistory(cycle=cycled(model, *groups))) == pytest.approx(
        expected, abs=5e-5
    )


@pytest.mark.parametrize(
    ("spell", "group", "f", "expected", "with_blumenau_constants"),
    [
        ((1, 0.5, 25), (0, 1, 1), 0.013056, 5.7879, 45.3),
        ((15, 0.5, 25), (0, 1, 1), 0.195839, 22.5128, 63.0),
        ((10, 0.8, 35), (0, 1, 1), 0.348743, 33.4996, 68.2),
        ((0, 0.5, 25), (1000, 1.0, 1), 0.058824, 11.1295, 57.5),
        ((10, 0.5, 25), (3650, 0.8, 1), 0.239320, 25.8099, 64.6),
        ((15, 0.5, 25), (10950, 0.9, 1), 0.641169, 50.3607, 76.3),
    ],
)
def test_xu(spell, group, f, expected, with_blumenau_constants):
    history = rested(Xu(), spell)._replace(cycle=cycled(Xu(), group))
    assert history.calendar + history.cycle == pytest.approx(f, abs=5e-7)
    assert percent(Xu(), history) == pytest.approx(expected, abs=5e-5)
    assert percent(BLUMENAU, history) == pytest.approx(with_blumenau_constants, abs=0.05)


def test_figures_derived_from_the_models():
    standing = stress_of(Xu(), [0.5] * 3)
    assert 365 * years_until(BLUMENAU, standing, 0.6) == pytest.approx(277, abs=1)
    assert percent(Xu(), CellHistory(cycle=0.7 * cycled(Xu(), (1000, 1, 1)))) == pytest.approx(
        9.5126, abs=5e-5
    )
    assert percent(Stroe(), rested(Stroe(), (7070 / 8760, 1, 25))) == pytest.approx(2.218, abs=5e-4)
    assert 0.2 / cycled(Wang(), (1, 1, 1)) == pytest.approx(4513, abs=0.5)


def test_naumann_on_a_daily_cycle_for_ten_years():
    ramp, rest = np.linspace(0.1, 0.9, 9)[1:], np.ones(52)
    day = np.concatenate([ramp, 0.9 * rest, 1 - ramp, 0.1 * rest])
    life = live(Naumann(), [stress_of(Naumann(), day, step_h=0.2)] * 10, Policy())
    assert life.cycle_fade[-1] == pytest.approx(0.078, abs=5e-4)
    assert life.calendar_fade[-1] == pytest.approx(0.140, abs=5e-4)


@pytest.mark.parametrize(
    ("calendar", "cycle", "linear_years", "true_years"),
    [(1.7917, 2.1186, 5.11, 11.6), (2.4335, 0.9234, 5.96, 11.3), (1.3625, 2.1932, 5.62, 14.6)],
)
def test_stroe_life_from_gomez_taleros_first_year(calendar, cycle, linear_years, true_years):
    linear = Linear(fade_per_year=(calendar + cycle) / 100)
    assert years_until(linear, stress_of(linear, [0.5] * 3), 0.8) == pytest.approx(
        linear_years, abs=0.005
    )
    stress = Stress((calendar / 100) ** 1.25, (cycle / 100) ** 2)
    assert years_until(Stroe(), stress, 0.8) == pytest.approx(true_years, abs=0.05)


def test_depth_layer_costs():
    life_used = 5.24e-4 * (np.arange(1, 5) / 4) ** 2.03
    np.testing.assert_allclose(
        300_000 * layer_damage(life_used, 1), [37.70, 116.27, 196.70, 278.14], atol=5e-3
    )
    cycles = count_cycles(np.array([0.1, 0.9, 0.4, 0.7]), 1)
    assert cycles.count @ (5.24e-4 * cycles.depth**2.03) == pytest.approx(3.78610e-4, abs=5e-10)


def test_depth_costs_are_made_convex_from_below():
    depths = np.arange(1, 101) / 100
    per_cycle = np.array([cycled(Naumann(), (1, depth, 1)) for depth in depths])
    slopes = layer_damage(per_cycle, 1)
    assert (np.diff(slopes) >= 0).all()
    assert np.ptp(slopes[21:70]) == 0
    assert (1 - np.cumsum(slopes) / 100 / per_cycle).max() == pytest.approx(0.066, abs=5e-4)
    per_mwh = Xu().cycle_damage(Cycles(depths, *np.broadcast_arrays(0.5, 1 / depths, 1, 25.0)))
    assert depths[np.argmin(per_mwh)] == 0.32
    assert per_mwh[0] / per_mwh.min() == pytest.approx(3, abs=0.2)


def random_soc(seed, steps=400):
    return np.clip(0.5 + np.cumsum(np.random.default_rng(seed).normal(0, 0.1, steps)) / 3, 0.1, 0.9)


@pytest.mark.parametrize("seed", range(5))
def test_cycles_are_those_of_the_endlessly_repeated_series(seed):
    soc = random_soc(seed)
    ours = count_cycles(soc, 0.5)
    twice, thrice = (
        sum(n * d**2 for d, n in rainflow.count_cycles(np.tile(soc, k))) for k in (2, 3)
    )
    travel = np.abs(soc - np.roll(soc, 1))

    assert ours.count @ ours.depth**2 == pytest.approx(thrice - twice)
    assert ours.full_equivalents.sum() == pytest.approx(travel.sum() / 2)
    assert ours.full_equivalents @ ours.c_rate == pytest.approx(travel @ (travel / 0.5) / 2)


def test_flat_series_has_no_cycle_and_a_gap_is_refused():
    assert len(count_cycles(np.full(9, 0.5), 1).depth) == 0
    with pytest.raises(ValueError, match="gaps"):
        count_cycles(np.array([0.1, np.nan, 0.9, 0.1]), 1)


@pytest.mark.parametrize("model", PHYSICAL, ids=lambda model: type(model).__name__)
class TestTraps:
    def test_start_of_the_year_does_not_matter(self, model):
        soc = random_soc(1)
        assert stress_of(model, np.roll(soc, 137)) == pytest.approx(stress_of(model, soc))

    def test_rests_do_not_split_a_cycle(self, model):
        brisk, resting = [0.1, 0.5, 0.9, 0.5], [0.1, 0.1, 0.5, 0.5, 0.5, 0.9, 0.9, 0.5, 0.5]
        damage = [model.cycle_damage(count_cycles(np.array(s), 1)).sum() for s in (brisk, resting)]
        assert damage[1] == pytest.approx(damage[0])

    @pytest.mark.parametrize("size", [1e-4, 1e-3, 1e-2])
    def test_ripples_never_lower_damage(self, model, size):
        smooth = np.tile(np.repeat([0.1, 0.5, 0.9, 0.5], 3), 10)
        for signs in (1, -1, np.random.default_rng(0).choice([-1, 1], 120)):
            ripple = np.resize([0, 1, 0], 120) * signs
            assert stress_of(model, smooth + size * ripple).cycle > stress_of(model, smooth).cycle

    def test_fade_does_not_depend_on_the_step(self, model):
        hourly = random_soc(2)
        fine = np.interp(np.arange(400 * 12) / 12, np.arange(400), hourly, period=400)
        assert stress_of(model, fine, 1 / 12) == pytest.approx(stress_of(model, hourly), rel=1e-5)

    def test_idle_cells_still_age(self, model):
        stress = stress_of(model, [0.1] * 3)
        assert stress.cycle == 0
        assert live(model, [stress], Policy()).soh_end[0] < 0.995

    def test_activation_counts_as_shallow_cycles(self, model):
        soc, warmth = np.full(24, 0.5), np.full(24, 25.0)
        use = measure_use(model, soc, 1, warmth, np.full(24, 0.2), activation_depths=((0.05, 1.0),))
        assert use.activation_damage == pytest.approx(cycled(model, (8760 * 2, 0.05, 0.2)))


def test_use_outside_a_models_range_is_warned_of():
    fast = measure_use(Wang(), np.array([0.1, 0.9]), 1, np.full(2, 35.0))
    assert [("15 to 25 °C" in w, "0.5C" in w) for w in fast.warnings] == [
        (True, False),
        (False, True),
    ]
    assert measure_use(Wang(), np.array([0.4, 0.6]), 1, np.full(2, 20.0)).warnings == ()
    assert (
        "up to about 20%"
        in live(Naumann(), [stress_of(Naumann(), [1.0] * 3)] * 15, Policy()).warnings[0]
    )


@pytest.mark.parametrize(
    ("cycles_per_day", "years", "fade"),
    [(1, 10, 0.2), (1.5, 10, 0.25), (0.2, 1, 0.02), (2, 5, 0.18), (3, 10, 0.4), (1, 12, 0.24)],
)
def test_warranty_table(cycles_per_day, years, fade):
    model = make_model("warranty", {}, table={2: {5: 0.18, 10: 0.3}, 1: {10: 0.2}})
    # The table counts nameplate energies, so faded cells must cycle more often to match it.
    soh = np.ones(years)
    for _ in range(30):
        life = live(model, [Stress(0, 365 * cycles_per_day / left) for left in soh], Policy())
        soh = life.soh
    assert 1 - life.soh_end[-1] == pytest.approx(fade)
    assert bool(life.warnings) == (cycles_per_day > 2 or years > 10)


def test_added_cells_age_as_their_own_vintage():
    # Fade is 0.1·√years, so health is 0.8 after year 4.
    life = live(Naumann(), [Stress(0.01, 0)] * 6, Policy(0.801, action="augment"))
    np.testing.assert_allclose(life.bought, [0, 0, 0, 0.2, 0, 0])
    assert life.soh_end[-1] == pytest.approx(1 - 0.1 * 6**0.5 + 0.2 * (1 - 0.1 * 2**0.5))
    assert life.installed[-1] == pytest.approx(1.2)


def test_cells_past_their_age_leave_when_others_are_added():
    life = live(Linear(), [Stress(0.1, 0)] * 6, Policy(0.75, 5, "augment"))
    np.testing.assert_allclose(life.bought, [0, 0, 0.3, 0, 1 - 0.3 * 0.8, 0])


@pytest.mark.parametrize("seed", range(3))
def test_steps_and_rainflow_count_the_same_full_equivalents(seed):
    soc = np.random.default_rng(seed).choice([0.1, 0.1, 0.35, 0.6, 0.9], 200)
    by_step = steps_as_cycles(soc, 1, np.full(200, 25.0)).full_equivalents.sum()
    assert by_step == pytest.approx(count_cycles(soc, 1).full_equivalents.sum())
