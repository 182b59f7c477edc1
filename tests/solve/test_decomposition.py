"""The surrogate, the windows and the cuts, on sites that are large enough to use them unforced."""

import numpy as np
import pytest

import sizer
from reference import reference_npv
from sites import hybrid_site
from sizer.formulation.formulator import Formulator
from sizer.inputs import read_inputs
from sizer.network.assumptions import first_assumptions
from sizer.solve.benders.designs import closest
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.lp.program import solve_small
from sizer.solve.monitor import Monitor

HOURS = 72 * 24


def problem_of(site, overrides):
    inputs = read_inputs(sizer.load_site(site, overrides))
    return Formulator(inputs).problem(inputs, first_assumptions(inputs))


@pytest.mark.ci
def test_decomposition_reaches_the_independent_optimum(tmp_path):
    site = hybrid_site(tmp_path, hours=HOURS, lowest_price=1)
    overrides = {
        "finance.years": 2,
        "finance.depreciation_years": 2,
        "battery.ageing": {"model": "linear", "fade_per_year": 0.05},
        "markets.day_ahead.trend": {1: 3, 2: 5},
        "markets.reserves": {"fcr": {"price": site["markets"]["reserves"]["fcr_n"]["price"]}},
    }
    problem = problem_of(site, overrides)
    assert not problem.is_small
    assert Dispatcher(Monitor()).windows(problem.blocks[0].subproblem).is_long

    result, best = sizer.optimise(site, overrides=overrides), reference_npv(site, overrides)
    assert min(result.capacity.values()) > 0
    assert result.summary["gap"] <= 5e-4
    assert result.npv * (1 - 1e-7) <= best <= result.npv * (1 + result.summary["gap"] + 1e-7)


LINKS = {
    "the store": {},
    "peaks and a yearly cap": {
        "grid.export_tariff_per_mw_month": 3000,
        "grid.import_tariff_per_mw_month": 1000,
        "battery.max_cycles_per_year": 250,
    },
    "ramps and a daily cap": {"grid.ramp_mw_per_min": 0.05, "battery.max_cycles_per_day": 1},
}


@pytest.mark.parametrize("links", LINKS)
@pytest.mark.ci
def test_windows_bracket_the_whole_year_and_their_cut_holds_at_other_sizes(tmp_path, links):
    problem = problem_of(hybrid_site(tmp_path, hours=HOURS), LINKS[links])
    (block,), dispatcher = problem.blocks, Dispatcher(Monitor())

    def whole(*sizes):
        held = problem.limited(
            {s: (v, v) for s, v in zip(problem.size_columns, sizes, strict=True)}
        )
        in_service = block.mapping @ closest(held.design, held.design.low)
        return in_service, solve_small(block.lp(in_service)).bound

    here, least = whole(12, 10, 7, 6, 15)
    tolerance, rounding = 1e-4 * abs(least), 1e-8 * abs(least)
    found, lp = dispatcher.solve(block, here, tolerance), block.lp(here)

    assert not dispatcher.windows(block.subproblem).is_whole
    assert found.bound - rounding <= least <= found.cost + rounding
    assert found.cost - found.bound <= tolerance
    activity = lp.matrix @ found.z
    assert np.maximum(lp.row_low - activity, activity - lp.row_high).max() < 1e-6
    there, other = whole(11, 12, 8, 5, 18)
    assert found.bound + found.gradient @ (there - here) <= other + rounding


def test_rounded_directions_lose_little_more_than_binaries(tmp_path, monkeypatch):
    site = hybrid_site(tmp_path, hours=20 * 24)
    sizes = {"wind": None, "pv": None, "battery.power_mw": 6, "battery.energy_mwh": 8}
    sizes |= {"battery.variable_cost_per_mwh": 0, "markets.reserves": {}}
    rounded = sizer.optimise(site, overrides=sizes)
    monkeypatch.setattr("sizer.solve.tuning.MAX_BINARY_REPAIR_STEPS", np.inf)
    exact = sizer.optimise(site, overrides=sizes)

    assert exact.summary["gap"] > 1e-6
    assert rounded.npv == pytest.approx(exact.npv, rel=1e-4)


def test_stopping_early_gives_a_true_npv_and_says_so(tmp_path, fast_path):
    site, lines = hybrid_site(tmp_path, lowest_price=1), []
    early = fast_path(site, stop_after_s=0, progress=lines.append)

    assert (early.summary["stopped_early"], early.summary["converged"]) == (True, False)
    assert "stopped early" in early.summary["warnings"][0]
    assert early.npv == pytest.approx(sizer.optimise(site, overrides=early.summary["sizes"]).npv)
    assert early.npv < sizer.optimise(site).npv
    assert not sizer.optimise(site, stop_after_s=600).summary["stopped_early"]
    with pytest.raises(sizer.InputError, match="stop after"):
        sizer.optimise(site, stop_after_s=-1)


def test_progress_shows_the_best_npv_so_far(tmp_path):
    site, lines = hybrid_site(tmp_path, hours=24), []
    overrides = {"battery.ageing": {"model": "naumann"}, "finance.years": 6}
    result = sizer.optimise(site, tmp_path, overrides=overrides, progress=lines.append)

    shown = [line.npv for line in lines if line.npv is not None]
    assert shown == sorted(shown)
    assert shown[-1] == pytest.approx(result.npv, rel=1e-4)
    assert [line.done for line in lines] == sorted(line.done for line in lines)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The search" in page
    assert "Searched, not proved: " in page
