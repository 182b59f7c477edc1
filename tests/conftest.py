import gc

import pytest

import sizer
from sizer.formulation import template
from sizer.lifetime import search_tuning
from sizer.solve import tuning

# Building a linopy model makes millions of short-lived objects; sweeping for them rarely is faster.
gc.set_threshold(100_000, 20, 100)
# Many tests share a small site's structure, and building its matrix is most of their time.
template._KEPT = 40


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        kept = item.get_closest_marker("ci_except")
        if kept and item.callspec.id not in kept.args:
            item.add_marker(pytest.mark.ci)


@pytest.fixture(autouse=True)
def _npv_map_only_if_marked(request, monkeypatch):
    """The map is 24 more dispatches of each result, which few tests look at."""
    if not request.node.get_closest_marker("npv_map"):
        monkeypatch.setattr(search_tuning, "MAP_POINTS", 1)


@pytest.fixture
def fast_path(monkeypatch):
    """`optimise` with the surrogate, cuts and perhaps windows forced onto a small site."""

    def optimise(*arguments, windows=False, **options):
        with monkeypatch.context() as patch:
            patch.setattr(tuning, "SMALL_PROBLEM_STEPS", 0)
            patch.setattr(tuning, "DAYS_PER_PERIOD", 1)
            patch.setattr(tuning, "MIN_REPRESENTATIVE_STEPS", 24)
            patch.setattr(tuning, "MIN_PERIODS", 1)
            if windows:
                patch.setattr(tuning, "WINDOW_STEPS", 8)
                patch.setattr(tuning, "MIN_WINDOW_HOURS", 8)
            return sizer.optimise(*arguments, **options)

    return optimise
