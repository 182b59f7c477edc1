"""Other designs near one that was valued in full, on the surrogate as that one corrected it."""

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime.search import Search, Trial
from sizer.lifetime.valuation import Valuation


def trial_at(known: Valuation, x: Floats) -> Trial:
    """A search at other sizes, in which the cells' use is open again."""
    futures = [future.reopened() for future in known.trial.futures]
    trial = known.trial.restarted(futures, futures[0].problem.at(x).design)
    trial.x = x
    return trial


def worth_near(search: Search, known: Valuation, x: Floats, is_repaired: bool) -> float:
    """An estimate for other sizes. Only its difference from a second one means anything."""
    trial, lost = trial_at(known, x), np.zeros(len(known.plants))
    worth = search.estimate(trial)
    assert trial.centre is not None
    for index, future in enumerate(trial.futures):
        years = trial.centre.futures[index].years
        flows = [year.dispatch.flows for year in years]
        if is_repaired:
            dispatches = [year.dispatch for year in years]
            flows = future.model.evaluator.runnable(dispatches, future.problem.lots)
        for year, runnable in zip(years, flows, strict=True):
            block = year.job.block
            lost[index] += block.weight * (
                year.dispatch.lost_by(runnable) - block.steered(runnable)
            )
    return worth - search.goal.worth(lost)


def npv_near(search: Search, known: Valuation, x: Floats) -> float:
    """The estimated NPV of other sizes in a single future."""
    there = worth_near(search, known, x, is_repaired=False)
    here = worth_near(search, known, known.trial.x, is_repaired=False)
    return float(known.npvs[0]) + there - here
