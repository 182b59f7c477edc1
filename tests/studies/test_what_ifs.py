"""Points of `sweep --vary` that start from the base's cuts, against their own runs."""

import pytest

import sizer
from sites import hybrid_site
from sizer.lifetime import outcome
from sizer.studies.sweep import batches
from sizer.studies.sweep.points import Change

AGED = {"battery.ageing": {"model": "naumann"}, "finance.years": 6}


@pytest.mark.ci
@pytest.mark.parametrize("ageing", [{}, AGED], ids=["linear", "aged"])
def test_each_what_if_is_near_its_own_run(tmp_path, ageing):
    site = hybrid_site(tmp_path, hours=24, lowest_price=5)
    changes = {
        "battery.capex_per_mwh": 1.4 * site["battery"]["capex_per_mwh"],
        "finance.discount_rate": 0.03,
        "finance.tax_rate": 0.4,
        "finance.inflation": 0.05,
        "limits.capex": 8e6,
        "wind.capex_fixed": 5e7,
    }
    vary = {"sweep.vary": {key: [value] for key, value in changes.items()}}
    table = sizer.sweep(site, overrides=ageing | vary, serial=True).summary["table"]

    assert len({round(point["npv"]) for point in table}) == len(table)
    for point, change in zip(table[1:], changes.items(), strict=True):
        alone = sizer.optimise(site, overrides=[*ageing.items(), change])
        assert point["npv"] == pytest.approx(alone.npv, rel=2e-3), change
        assert point["converged"]


def test_a_cost_that_moves_no_size_needs_no_further_life(tmp_path, monkeypatch):
    lives, valued = [], outcome.valued
    monkeypatch.setattr(outcome, "valued", lambda *given: lives.append(1) or valued(*given))
    site = hybrid_site(tmp_path, hours=24, lowest_price=5)
    changes = {"finance.tax_rate": 0, "pv.capacity_mw": 5, "sweep.vary": {"pv.capex_fixed": [7e4]}}
    base, dearer = sizer.sweep(site, overrides=changes, serial=True).summary["table"]

    assert base["npv"] - dearer["npv"] == pytest.approx(7e4)
    assert len(lives) == 1


def test_each_batch_starts_with_its_own_base(monkeypatch):
    monkeypatch.setattr(batches, "MAX_WHAT_IFS", 2)
    keys = [
        "",
        "pv.capex_fixed",
        "finance.years",
        "finance.tax_rate",
        "battery.converter_life_years",
    ]
    points = [
        batches.Point(f"{group}{place}", None, group, Change(key), (group, place) != (1, 0))
        for group in range(2)
        for place, key in enumerate(keys)
    ]
    assert [list(batch) for batch in batches.batches(points)] == [
        ["02"], ["00", "01", "03"], ["00", "04"], ["12"], ["10", "11", "13"], ["10", "14"],
    ]  # fmt: skip


@pytest.mark.ci
def test_batches_with_one_base_keep_their_own_figures_on_a_cluster(tmp_path):
    site, fixed = hybrid_site(tmp_path, hours=24, lowest_price=5), list(range(1000, 23_000, 1000))
    changes = {"finance.tax_rate": 0, "pv.capacity_mw": 5, "sweep.vary": {"pv.capex_fixed": fixed}}
    base, *others = sizer.sweep(site, overrides=changes, workers=2).summary["table"]

    assert len(others) > batches.MAX_WHAT_IFS
    assert [base["npv"] - point["npv"] for point in others] == pytest.approx(fixed)


@pytest.mark.ci
def test_a_what_if_settles_the_baseline_in_its_own_money(tmp_path):
    site = hybrid_site(tmp_path, hours=24, lowest_price=5)
    site["wind"] = {"existing": True, "capacity_mw": 8, "profile": site["wind"]["profile"]}
    ramp, vary = {"grid.ramp_mw_per_min": 0.06}, {"sweep.vary": {"finance.inflation": [0.05]}}
    _, point = sizer.sweep(site, overrides=ramp | vary, serial=True).summary["table"]
    alone = sizer.optimise(site, overrides=ramp | {"finance.inflation": 0.05})

    assert point["npv"] == pytest.approx(alone.npv, rel=5e-4)
