"""The value of one key at which a project, or its equity, earns a target IRR.

A dispatched plant can be settled again at any price in milliseconds, and by the envelope theorem
that has the true slope. So each round finds the root with the schedule held, and dispatches there.
Where that fails to close in, as for a key of the physics, true values are bracketed.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy.optimize import brentq

from sizer.arrays import Ints
from sizer.errors import InputError, NoOptimumError
from sizer.features.registry import has_new_duty, missed_target, of_kind, require_possible
from sizer.finance.returns import irr
from sizer.inputs import Inputs, read_inputs
from sizer.inputs.year_files import with_year_tables, year_files
from sizer.lifetime.goals import best_for_goal
from sizer.lifetime.ledger import Ledger
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.lifetime.yield_cases import yield_cases
from sizer.network.ownership import built_assets, ownership_of
from sizer.network.project_limits import Budget
from sizer.results.checks import check
from sizer.results.financing import Financing, finance, project_flows, project_irr
from sizer.results.input_review import input_warnings
from sizer.results.study import Study, study_of
from sizer.site import Site, load_site
from sizer.site.sizes import totals
from sizer.site.values import Range, SeriesFile
from sizer.site.year_tables import YearFile, YearTable
from sizer.solve.benders.designs import closest_if_any
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings

_MOST_ROUNDS, _HALVINGS = 40, 6
# Trials go out from the given value in these multiples of it; from zero, of one.
_REACH = (0.1, 0.5, 2.0, 10.0, 100.0)
_REACH_FROM_ZERO = tuple(10.0**power for power in range(-2, 10))
# Of the money at stake. The last root with the schedule held then leaves an error of second order.
_EXACT, _SEARCHED = 1e-7, 1e-3
_READ_WITH_SERIES = ("exchange_rates", "location", "frequency")


@dataclass(frozen=True)
class Question:
    """Which key moves, and what it must reach."""

    key: str
    irr: float
    is_equity: bool
    resizes: bool


@dataclass(frozen=True)
class _Trial:
    """A plant that was dispatched at one value, and its ledgers at a value that may differ."""

    value: float
    plant: OperatedPlant
    ledgers: dict[str, Ledger]
    """By yield case."""

    @property
    def financing(self) -> Financing | None:
        ledger = self.ledgers["p50"]
        return finance(ledger, ledger.finance.debt, self.ledgers) if ledger.finance.debt else None


def run_break_even(site: Site, question: Question, settings: Settings, monitor: Monitor) -> Study:
    """Size the site as it is given, and move the key until the target is met."""
    given = _given(site, question)
    if question.is_equity and not site.finance.debt:
        raise InputError(f"{site.origin}: finance.debt: is missing, and an equity IRR needs it.")
    search = _Search(site, question, settings, monitor)
    with explaining(site):
        found = search.root(search.first(given))
    if missed := missed_target(found.plant.metered):
        monitor.warn(f"At that value the plant misses {missed}")
    for budget in of_kind(load_site(site, {question.key: found.value}), Budget):
        metered = found.ledgers["p50"].trading.metered
        if metered and (used := budget.reached(metered)) > budget.limit * (1 + 1e-6):
            monitor.warn(f"At that value the plant takes {used:,.6g}, which is past {budget.key}.")
    return _study(with_year_tables(site), question, given, found, monitor.warnings)


def _given(site: Site, question: Question) -> float:
    key = question.key
    try:
        given = site.given(key)
    except (AttributeError, LookupError):
        # For its message, which suggests the nearest key.
        load_site(site, {key: 1.0})
        given = None
    if key == "finance.discount_rate":
        raise InputError(
            f"{site.origin}: {key}: its answer is the IRR that `sizer optimise` gives."
        )
    if isinstance(given, SeriesFile | YearFile):
        raise InputError(f"{site.origin}: {key}: is a series. Solve for `{key}.scale`.")
    if isinstance(given, YearTable):
        raise InputError(
            f"{site.origin}: {key}: is a table. Solve for a year, as `{key}.{min(given)}`."
        )
    if isinstance(given, tuple) and key.rpartition(".")[2] in site.grid.tables:
        raise InputError(f"{site.origin}: {key}: is a table. Solve for a row, as `{key}.0.price`.")
    if type(given) not in (int, float):
        raise InputError(f"{site.origin}: {key}: has no number. Give it one to start from.")
    is_bound = key.startswith("limits.") or isinstance(
        site.given(key.rpartition(".")[0] or key), Range
    )
    if is_bound and not question.resizes:
        raise InputError(
            f"{site.origin}: {key}: only bounds the sizes, which are held. Give `--resize`."
        )
    if not any(_is_valid(site, key, given + step) for step in (-1e-6, 1e-6)):
        raise InputError(f"{site.origin}: {key}: cannot move freely. Use `sizer sweep`.")
    return float(given)


def _is_valid(site: Site, key: str, value: float) -> bool:
    try:
        load_site(site, {key: value})
    except InputError:
        return False
    return True


def _files(site: Site) -> list[object]:
    series = (source for _, _, source in site.series() if isinstance(source, SeriesFile))
    return [*series, *year_files(site).values()]


class _Search:
    def __init__(
        self, site: Site, question: Question, settings: Settings, monitor: Monitor
    ) -> None:
        self._site, self._question, self._settings, self._monitor = (
            site,
            question,
            settings,
            monitor,
        )
        self._inputs, self._given = read_inputs(site), float(site.given(question.key))
        self._dispatcher = Dispatcher(monitor)
        self._sides = [self._ladder(sign) for sign in (1, -1)]

    def first(self, given: float) -> _Trial:
        """The site's own optimum; or, if sizes may move, the nearest value that builds anything."""
        for value in (given, *(self._outwards() if self._question.resizes else ())):
            if self._builds((trial := self._dispatched(value, None)).plant):
                return trial
        if self._question.resizes:
            raise self._out_of_reach("nothing is worth building")
        raise InputError(
            f"{self._site.origin}: nothing is worth building as the site stands, so there are no "
            "sizes to hold. Fix the sizes, or give `--resize`."
        )

    def root(self, start: _Trial) -> _Trial:
        now, tried = start, [start]
        for _ in range(_MOST_ROUNDS):
            if (held := self._held_root(now)) is None:
                break
            if self._is_near(now):
                return held
            earlier, now = now, self._dispatched(held.value, now)
            tried.append(now)
            if abs(self._miss(now)) > abs(self._miss(earlier)) / 2 and not self._is_near(now):
                break
        return self._bracketed(tried)

    def _miss(self, trial: _Trial) -> float:
        """The worth in year 0 of the flows, at the target rate."""
        ledger, financing = trial.ledgers["p50"], self._question.is_equity and trial.financing
        flows = financing.equity_flows if financing else project_flows(ledger)
        years = _flow_years(ledger)
        return float(flows @ (1 + self._question.irr) ** -years.astype(float))

    def _is_near(self, trial: _Trial, searched: float = _SEARCHED) -> bool:
        plant = trial.plant
        is_exact = plant.problem.is_small and not plant.uses
        at_stake = plant.ledger.capex or plant.turnover
        return abs(self._miss(trial)) <= (_EXACT if is_exact else searched) * at_stake

    @staticmethod
    def _builds(plant: OperatedPlant) -> bool:
        site = plant.inputs.site
        return bool(built_assets(site, plant.sizes)) or has_new_duty(site)

    def _inputs_at(self, value: float) -> Inputs:
        key, changed = self._question.key, {self._question.key: value}
        site = load_site(self._site, changed)
        is_read = key.startswith(_READ_WITH_SERIES) or key.rpartition(".")[0] in year_files(site)
        if is_read or _files(site) != _files(self._site):
            return read_inputs(site)
        return replace(self._inputs, site=load_site(self._inputs.site, changed))

    def _dispatched(self, value: float, like: _Trial | None) -> _Trial:
        self._monitor.say(f"Trying {self._question.key} = {value:,.6g}")
        inputs, plant = self._inputs_at(value), None
        if like and not self._question.resizes:
            # Sizes that are held may come to cost more than the budget that chose them.
            lifted = inputs.site.changed({own.key: None for own in of_kind(inputs.site, Budget)})
            inputs = replace(inputs, site=lifted)
        optimiser = Optimiser(inputs, self._settings, self._monitor, dispatcher=self._dispatcher)
        if like is None or self._question.resizes:
            plant = best_for_goal(optimiser)[0].best
        # Past the value at which a plant stops paying, the last one still shows by how much.
        if like and not (plant and self._builds(plant) and _pays(plant)):
            sizes = self._sizes_like(optimiser, like)
            optimiser.settle_credit_worth(sizes)
            plant = optimiser.at_sizes(sizes, like.plant.assumed).best
        assert plant is not None
        if like and not self._builds(plant):
            raise InputError(
                f"{self._site.origin}: {self._question.key}: {value:g} builds nothing."
            )
        if plant.meets_target:
            check(plant)
        debt = inputs.site.finance.debt
        cases = yield_cases(optimiser, plant, dict.fromkeys(["p50", *(debt.cases if debt else ())]))
        return _Trial(value, plant, {name: case.ledger for name, case in cases.items()})

    def _sizes_like(self, optimiser: Optimiser, like: _Trial) -> dict[str, float]:
        """A trial's sizes; or, if sizes may move, the nearest that another value allows."""
        site = optimiser.inputs.site
        if not self._question.resizes:
            return like.plant.sizes | {s: r.low for s, r in site.size_rules.items() if r.is_fixed}
        problem = optimiser.model.problem(like.plant.assumed)
        wanted = np.full(len(problem.design.cost), np.nan)
        for size, (column, unit) in problem.size_columns.items():
            wanted[column] = like.plant.sizes[size] / unit
        if (nearest := closest_if_any(problem.design, wanted)) is None:
            raise InputError(f"{site.origin}: {self._question.key}: that value allows no plant.")
        return problem.sizes(nearest)

    def _settled(self, trial: _Trial, value: float) -> _Trial:
        """The same schedules at another value."""
        inputs, plant = self._inputs_at(value), trial.plant
        alone = plant.inputs.site.existing_only()

        def changed(old: Inputs) -> Inputs:
            own = replace(inputs, credit_worth=old.credit_worth, yield_factors=old.yield_factors)
            own = replace(own, past_import_mw=old.past_import_mw)
            return own.existing_only() if old.site == alone else own

        costs = ownership_of(inputs.site, plant.sizes, plant.assumed.life)
        ledgers = {
            name: Ledger(
                inputs.site.finance, own.trading.under(changed), own.baseline.under(changed), costs
            )
            for name, own in trial.ledgers.items()
        }
        return _Trial(value, plant, ledgers)

    def _held_root(self, trial: _Trial) -> _Trial | None:
        def miss(value: float) -> float:
            return self._miss(self._settled(trial, value))

        here = self._miss(trial)
        if not here:
            return trial
        ends = sorted([self._given, *self._outwards()], key=lambda value: abs(value - trial.value))
        for end in (end for end in ends if end != trial.value):
            if miss(end) * here < 0:
                if miss(trial.value) * here <= 0:
                    return trial
                root = brentq(miss, trial.value, end, xtol=1e-11 * abs(end - trial.value))
                return self._settled(trial, float(root))
        return None

    def _bracketed(self, tried: list[_Trial]) -> _Trial:
        """Find two true values on either side of the target, and close in by false position."""
        start, waiting = tried[0], self._outwards()
        while not (across := [t for t in tried if self._miss(t) * self._miss(start) <= 0]):
            if (value := next(waiting, None)) is None:
                best = min(tried, key=lambda trial: abs(self._miss(trial)))
                reached = _percent(self._irr(best))
                raise self._out_of_reach(f"the nearest IRR is {reached}, at {best.value:,.6g}")
            tried += self._towards(value, tried)
        far = min(across, key=lambda trial: abs(trial.value - start.value))
        near = min(
            (t for t in tried if self._miss(t) * self._miss(far) <= 0 and t is not far),
            key=lambda trial: abs(trial.value - far.value),
        )
        weight = self._miss(near)
        for _ in range(_MOST_ROUNDS):
            if self._is_near(far, _SEARCHED / 10):
                return far
            if np.isclose(near.value, far.value, rtol=1e-9, atol=0):
                break
            miss = self._miss(far)
            value = far.value - miss * (far.value - near.value) / (miss - weight)
            found = self._dispatched(value, far)
            # Illinois: an end that stays counts half, or the steps would only creep towards it.
            near, weight = (far, miss) if self._miss(found) * miss < 0 else (near, weight / 2)
            far = found
        raise NoOptimumError(
            f"{self._site.origin}: {self._question.key}: near {far.value:,.6g} the IRR jumps past "
            f"its target, between {_percent(self._irr(near))} and {_percent(self._irr(far))}, as "
            "the design changes. Hold the sizes."
        )

    def _towards(self, value: float, tried: list[_Trial]) -> list[_Trial]:
        """A trial at a value; or, if the site cannot be run there, some up to where it can."""
        start, found, outside = tried[0], list[_Trial](), value
        inside = min((trial.value for trial in tried), key=lambda known: abs(known - outside))
        for _ in range(_HALVINGS):
            try:
                with explaining(self._site):
                    found.append(self._dispatched(value, start))
            except InputError:
                outside = value
            else:
                if value == outside or self._miss(found[-1]) * self._miss(start) <= 0:
                    break
                inside = value
            value = (inside + outside) / 2
        return found

    def _irr(self, trial: _Trial) -> float | None:
        financing = self._question.is_equity and trial.financing
        return irr(financing.equity_flows) if financing else project_irr(trial.ledgers["p50"])

    def _ladder(self, sign: int) -> list[float]:
        """Ever further values on one side, up to the last that the site and its data allow."""
        given, found = self._given, [self._given]

        def is_valid(value: float) -> bool:
            try:
                require_possible(self._inputs_at(value))
            except InputError:
                return False
            return True

        for reach in _REACH if given else _REACH_FROM_ZERO:
            value = given + sign * reach * (abs(given) or 1)
            if not is_valid(value):
                return [own for own in (*found, _edge(is_valid, found[-1], value)) if own != given]
            found.append(value)
        return found[1:]

    def _outwards(self) -> Iterator[float]:
        pairs = zip_longest(*map(dict.fromkeys, self._sides))
        return (value for pair in pairs for value in pair if value is not None)

    def _out_of_reach(self, why: str) -> NoOptimumError:
        values, question = [self._given, *self._outwards()], self._question
        return NoOptimumError(
            f"{self._site.origin}: {question.key}: no value from {min(values):,.6g} to "
            f"{max(values):,.6g} gives {'an equity' if question.is_equity else 'a project'} IRR of "
            f"{question.irr:.2%}: {why}. Try another key or target."
        )


def _flow_years(ledger: Ledger) -> Ints:
    return np.arange(1 - len(ledger.outlays), ledger.finance.years + 1)


def _pays(plant: OperatedPlant) -> bool:
    """At an NPV of zero any smaller plant ties with the optimum, and the solver picks one."""
    return abs(plant.ledger.npv) > _EXACT * plant.ledger.capex


def _edge(is_valid: Callable[[float], bool], inside: float, outside: float) -> float:
    for round_value in (0.0, 1.0):
        is_between = min(inside, outside) <= round_value <= max(inside, outside)
        beyond = round_value + 1e-9 * np.sign(outside - inside)
        if is_between and is_valid(round_value) and not is_valid(float(beyond)):
            return round_value
    for _ in range(12):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if is_valid(middle) else (inside, middle)
    return inside


def _percent(rate: float | None) -> str:
    return "none" if rate is None else f"{rate:.2%}"


def _study(
    site: Site, question: Question, given: float, found: _Trial, notices: list[str]
) -> Study:
    ledger, financing, rules = found.ledgers["p50"], found.financing, site.size_rules
    sizes = found.plant.sizes
    summary = {
        "name": site.name,
        "currency": site.currency,
        "key": question.key,
        "value": found.value,
        "given": given,
        "target_irr": question.irr,
        "equity": question.is_equity,
        "resized": question.resizes,
        "capacity": totals(rules, sizes),
        "sizes": {rule.key: sizes[size] for size, rule in rules.items()},
        "npv": ledger.npv,
        "irr": project_irr(ledger),
        "debt": financing.loan.amount if financing else None,
        "equity_irr": irr(financing.equity_flows) if financing else None,
        "warnings": list(dict.fromkeys([*input_warnings(found.plant.inputs), *notices])),
    }
    flows, money = project_flows(ledger), site.currency
    years = _flow_years(ledger)
    variables: dict[str, Any] = {
        "value": ((), found.value, "as in the site", question.key),
        "year": (("year",), years, "1", "operating year; construction ends in year 0"),
        "cash_flow": (("year",), flows, money, "project cash flow after tax, before debt"),
    }
    if financing:
        variables["equity_cash_flow"] = ("year",), financing.equity_flows, money, "to the owners"
    attributes = {"site": site.model_dump_json(), "input_checksums": found.plant.inputs.checksums}
    return study_of("break_even", summary, variables, attributes)
