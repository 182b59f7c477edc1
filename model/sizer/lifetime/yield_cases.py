"""The plant dispatched again at the yields that are exceeded in 75, 90 and 99 % of the cases."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.formulation.formulator import Formulator
from sizer.lifetime.ledger import Ledger
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, baseline_of
from sizer.network.output import available_mw
from sizer.site.debt import HORIZON_YEARS
from sizer.site.sizes import kind_of

Factors = tuple[tuple[str, float], ...]
"""Generators, each with its output over that of P50."""


class YieldCase(NamedTuple):
    """A plant's life at one level of yield. Energies are by year, and AC."""

    factors: dict[str, float]
    """By generator: its output over that of P50."""
    available_mwh: Floats
    generation_mwh: Floats
    """What is used of it."""
    export_mwh: Floats
    ledger: Ledger


def yield_factors(plant: OperatedPlant, case: str) -> dict[str, float]:
    """The likeliest way for the plant's whole resource to be as low as in this case.

    The errors of wind and of PV are independent. Farms of one kind share theirs in full.
    """
    if case == "p50":
        return {}
    site, (level, horizon) = plant.inputs.site, case.split("_", 1)
    deviations = {
        asset: float(np.sqrt(given.long_term**2 + given.yearly**2 / HORIZON_YEARS[horizon]))
        for asset, generator in site.generators.items()
        if (given := generator.uncertainty)
    }
    by_kind = defaultdict[str, float](float)
    for asset, deviation in deviations.items():
        by_kind[kind_of(asset)] += deviation * _available_mwh(plant, asset, 1)
    z, whole = NormalDist().inv_cdf(int(level[1:]) / 100), np.hypot.reduce([0, *by_kind.values()])
    return {
        asset: float(1 - z * deviation * by_kind[kind_of(asset)] / whole)
        for asset, deviation in deviations.items()
        if whole
    }


def yield_cases(
    optimiser: Optimiser, plant: OperatedPlant, names: Iterable[str]
) -> dict[str, YieldCase]:
    """By name. The cells keep the health and the degradation costs that they have at P50."""
    factors = {name: tuple(yield_factors(plant, name).items()) for name in names}
    lower = sorted(set(filter(None, factors.values())), reverse=True)
    plants = {(): plant} | dict(zip(lower, _at_yields(optimiser, plant, lower), strict=True))
    cases = {key: _case(plants[key]) for key in set(factors.values())}
    return {name: cases[key] for name, key in factors.items()}


def _at_yields(
    optimiser: Optimiser, plant: OperatedPlant, yields: Sequence[Factors]
) -> Iterator[OperatedPlant]:
    """Each year takes all yields in turn, as it is most like itself."""
    monitor, evaluator = optimiser.monitor, optimiser.model.evaluator
    if yields:
        monitor.say("Dispatching at lower yields", 0.92)
    cases = [replace(plant.inputs, yield_factors=dict(factors)) for factors in yields]
    problems = [Formulator(inputs).problem(inputs, plant.assumed) for inputs in cases]
    designs = [plant.x[: len(problem.design.cost)] for problem in problems]
    lives = [
        evaluator.at_design(p, x, plant.tolerance) for p, x in zip(problems, designs, strict=True)
    ]
    by_year = list(zip_longest(*lives))
    for place, (inputs, problem, x) in enumerate(zip(cases, problems, designs, strict=True)):
        years, flows = zip(*(year[place] for year in by_year if year[place]), strict=True)
        is_shared = any(inputs.site.generators[asset].existing for asset in inputs.yield_factors)
        baseline = baseline_of(inputs, optimiser.settings, monitor) if is_shared else plant.baseline
        dispatches = [year.dispatch for year in years]
        yield OperatedPlant(
            inputs, plant.assumed, problem, x, dispatches, flows, baseline, plant.tolerance
        )


def _case(plant: OperatedPlant) -> YieldCase:
    site, metered = plant.inputs.site, plant.metered
    years = site.finance.calendar.numbers
    return YieldCase(
        dict(plant.inputs.yield_factors),
        np.array([sum(_available_mwh(plant, a, year) for a in site.generators) for year in years]),
        metered.yearly(plant.schedule.generated_ac_mw),
        metered.yearly(metered.flow_mw("export")),
        plant.ledger,
    )


def _available_mwh(plant: OperatedPlant, asset: str, year: int) -> float:
    output_mw = available_mw(plant.inputs, plant.sizes, asset, year)
    share = plant.inputs.site.efficiencies(year).ac_share(asset)
    return float(output_mw.mean() * HOURS_PER_YEAR * share)
