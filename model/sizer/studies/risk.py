"""One design for several weighted futures, beside the design that each would have by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sizer.arrays import Floats, digest
from sizer.errors import InputError
from sizer.features.registry import of_kind, require_supported
from sizer.inputs import read_inputs
from sizer.lifetime.candidates import optional_assets, rival_sets
from sizer.lifetime.loop import Outcome
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.network.assumptions import Assumptions, first_assumptions
from sizer.network.feature import Job
from sizer.network.project_limits import Budget
from sizer.results.checks import check
from sizer.results.input_review import input_warnings
from sizer.results.study import Study, Variables, study_of
from sizer.site import Site, load_site
from sizer.site.load import scenario_changes, scenario_under
from sizer.site.sizes import totals, with_unit
from sizer.solve.benders.designs import closest
from sizer.solve.benders.scenarios import JointEvaluator, RiskPreference
from sizer.solve.benders.search import Settings, is_huge
from sizer.solve.lp.program import UnsolvedError
from sizer.solve.monitor import Monitor

MAX_SCENARIOS = 30
_MOST_ROUNDS = 5
JOINT = "joint"


@dataclass(frozen=True)
class _Trial:
    """One design, and what it comes to in each future."""

    outcomes: list[Outcome]
    """In every future; or in one only, if the other NPVs are estimates."""
    estimates: Floats | None = None

    @cached_property
    def npvs(self) -> Floats:
        found = [outcome.best.ledger.npv for outcome in self.outcomes]
        return np.array(found) if self.estimates is None else self.estimates

    @property
    def plant(self) -> OperatedPlant:
        return self.outcomes[0].best


def run_risk(
    site: Site, given: Sequence[tuple[str, Any]], settings: Settings, monitor: Monitor
) -> Study:
    """Size for the site's `risk`. `given` are the overrides that it was loaded with."""
    weights = _weights(site)
    sites = [load_site(site, scenario_under(given, site, name)) for name in weights]
    _require_one_plant(site, dict(zip(weights, sites, strict=True)))
    probabilities = np.array(list(weights.values())) / sum(weights.values())
    preference = RiskPreference(probabilities, site.risk.cvar_weight, site.risk.cvar_share)
    with explaining(site):
        futures = [Optimiser(read_inputs(own), settings, monitor) for own in sites]
        _require_one_master(site, dict(zip(weights, futures, strict=True)))
        search, optima = _Search(futures, preference, monitor), {}
        for name, future in zip(weights, futures, strict=True):
            monitor.say(f"Sizing for {name} alone")
            optima[name] = future.best()
            monitor.forget_estimate(even_checked=True)
            future.search.dispatcher.release()
        if any(is_huge(own.best.problem) for own in optima.values()):
            joint, singles, bound = *search.on_surrogates(optima), np.inf
            monitor.warn(
                "The site is too large to prove the joint design. Its NPVs are true, but those of "
                "each future's own design in the other futures are estimates."
            )
        else:
            singles = {
                name: search.trial(o.best.sizes, o.best.assumed) for name, o in optima.items()
            }
            joint, bound = search.best(list(singles.values()))
        hedges = {name: _without(name, futures, joint) for name in _hedges(sites)}
    for trial in (joint, *singles.values(), *hedges.values()):
        for outcome in trial.outcomes:
            check(outcome.best)
    # Each future was held to one branch of its contracts, so the cuts bound only that.
    is_proved = not any(future.branches for future in futures)
    return _study(
        site, preference, joint, singles, hedges, bound if is_proved else np.inf, monitor.warnings
    )


def _hedges(sites: list[Site]) -> list[str]:
    """The tolls and floors that every future has."""
    found = [
        [n for n, c in s.markets.contracts.items() if c.type in ("toll", "floor")] for s in sites
    ]
    return [name for name in found[0] if all(name in own for own in found)]


def _without(name: str, futures: list[Optimiser], trial: _Trial) -> _Trial:
    """The same design in each future, without one contract."""
    outcomes = []
    for future in futures:
        future.monitor.say(f"Valuing the design without {name}")
        site = future.inputs.site
        others = {key: own for key, own in site.markets.contracts.items() if key != name}
        inputs = replace(future.inputs, site=site.changed({"markets.contracts": others}))
        merchant = Optimiser(inputs, future.search.settings, future.monitor, future.baseline)
        outcomes.append(merchant.at_sizes(trial.plant.sizes, trial.plant.assumed))
    return _Trial(outcomes)


def _weights(site: Site) -> dict[str, float]:
    given = site.risk.scenarios or list(site.scenarios)
    weights = given if isinstance(given, dict) else dict.fromkeys(given, 1.0)
    if not 2 <= len(weights) <= MAX_SCENARIOS or JOINT in weights:
        raise InputError(
            f"{site.origin}: risk.scenarios: needs 2 to {MAX_SCENARIOS} futures, none of "
            f"them called {JOINT}. Define them under `scenarios`."
        )
    for name in weights:
        scenario_changes(site.scenarios, name, f"{site.origin}: risk.scenarios")
    return weights


def _require_one_plant(site: Site, futures: Mapping[str, Site]) -> None:
    base, plants = _plant(site), [_plant(own) for own in futures.values()]
    unshared = [what for what in base if any(own[what] != plants[0][what] for own in plants)]
    for (name, own), plant in zip(futures.items(), plants, strict=True):
        require_supported(own, Job.RISK, "cannot go with `risk`")
        for what in (what for what in unshared if plant[what] != base[what]):
            raise _unshared(site, name, what)


def _plant(site: Site) -> dict[str, object]:
    """The keys that decide which designs there are, on which all futures must agree."""
    battery, grid = site.battery, site.grid
    inverters = [pv.inverter for pv in site.pv_plants.values()]
    layout = battery and (battery.duration_h, battery.coupling, battery.discharge_efficiency)
    connection = grid.export_mw, grid.import_mw, grid.import_share, grid.battery_export_mw
    return {
        "the sizes allowed": site.size_rules,
        "the connection": connection,
        "the inverters": [(inverter.ratio, inverter.efficiency) for inverter in inverters],
        "the battery's layout": layout,
        "what counts against `limits`": [own.row(True) for own in of_kind(site, Budget)],
        "the currency": site.currency,
    }


def _require_one_master(site: Site, futures: Mapping[str, Optimiser]) -> None:
    """Refuse futures whose master problems differ, as any feature may add sizes or rows."""
    shapes = {}
    for name, future in futures.items():
        matrix = future.loop.problem_of(future.inputs, first_assumptions(future.inputs)).matrix
        rows = matrix.design.matrix.toarray(), matrix.design.row_low, matrix.design.row_high
        shapes[name] = matrix.capacities, digest(rows)
        if shapes[name] != next(iter(shapes.values())):
            raise _unshared(site, name, f"the battery's layout from that of {next(iter(shapes))}")


def _unshared(site: Site, scenario: str, what: str) -> InputError:
    return InputError(
        f"{site.origin}: scenarios.{scenario}: changes {what}, which one design for "
        "all futures must share. Compare such scenarios with `sizer sweep`."
    )


class _Search:
    """The outer loop over all futures at once."""

    def __init__(
        self, futures: list[Optimiser], preference: RiskPreference, monitor: Monitor
    ) -> None:
        self._futures, self._preference, self._monitor = futures, preference, monitor

    def trial(self, sizes: Mapping[str, float], like: Assumptions) -> _Trial:
        """Value a design in each future, with that future's own ageing and tax."""
        return _Trial([future.at_sizes(sizes, like) for future in self._futures])

    def best(self, singles: list[_Trial]) -> tuple[_Trial, float]:
        """The best design, and a bound on its worth, over the sets of assets that compete."""
        optional, trials = optional_assets(singles[0].plant.inputs.site), list(singles)
        waiting, bounds = [frozenset[str]()], dict[frozenset[str], float]()
        while waiting:
            if (left_out := waiting.pop()) in bounds:
                continue
            start = max(trials, key=self._worth)
            try:
                found, bounds[left_out] = self._best_without(left_out, start)
            except UnsolvedError as error:
                if error.failure != "infeasible":
                    raise
                found, bounds[left_out] = [], -np.inf
            trials += found
            plants = [outcome.best for trial in found[-1:] or [start] for outcome in trial.outcomes]
            waiting += [left_out | more for plant in plants for more in rival_sets(plant, optional)]
        return max(trials, key=self._worth), max(bounds.values())

    def on_surrogates(self, optima: dict[str, Outcome]) -> tuple[_Trial, dict[str, _Trial]]:
        """The joint design, and each future's own, with one more pass over each future's life."""
        known = list(zip(self._futures, optima.values(), strict=True))

        def estimated(sizes: Mapping[str, float]) -> Floats:
            return np.array([future.loop.npv_near(own, sizes) for future, own in known])

        singles = {name: _Trial([own], estimated(own.best.sizes)) for name, own in optima.items()}
        start, parts = max(singles.values(), key=self._worth), []
        self._monitor.say("Sizing for all futures")
        for (future, own), npv in zip(known, start.npvs, strict=True):
            future.search.surrogate.correction = own.correction
            assumed = replace(own.best.assumed, left_out=start.plant.assumed.left_out)
            small, evaluator = future.search.stand_in(
                future.loop.problem_of(future.inputs, assumed)
            )
            level = small.constant - npv - evaluator.evaluate(small, start.plant.design.x).objective
            parts.append((replace(small, constant=level), evaluator))
        search, x = self._futures[0].search, start.plant.design.x
        found = search.by_cuts(parts[0][0], x, JointEvaluator(parts, self._preference)).x
        # The linear problem cannot see what ageing adds, so it may lead too far.
        halfway = closest(parts[0][0].design, (x + found) / 2)
        designs = [parts[0][0].sizes(own) for own in (x, halfway, found)]
        sizes = max(designs, key=lambda own: self._preference.worth(estimated(own)))
        outcomes = []
        for future, own in known:
            is_known = all(np.isclose(mw, own.best.sizes[size]) for size, mw in sizes.items())
            outcomes.append(own if is_known else future.at_sizes(sizes, start.plant.assumed))
            future.search.dispatcher.release()
        joint = _Trial(outcomes)
        if sizes is designs[0]:
            singles = {name: joint if own is start else own for name, own in singles.items()}
        return joint, singles

    def _worth(self, trial: _Trial) -> float:
        return self._preference.worth(trial.npvs)

    def _best_without(self, left_out: frozenset[str], now: _Trial) -> tuple[list[_Trial], float]:
        """Size at each future's assumptions, update them from those sizes, and repeat."""
        site, trials, bound = now.plant.inputs.site, list[_Trial](), np.inf
        like = replace(
            now.plant.assumed, left_out=left_out, colocated=bool(set(site.generators) - left_out)
        )
        for _ in range(_MOST_ROUNDS):
            self._monitor.say("Sizing for all futures")
            parts = []
            for future, outcome in zip(self._futures, now.outcomes, strict=True):
                plant = outcome.best
                assumed = replace(plant.assumed, left_out=left_out, colocated=like.colocated)
                own, objective = future.on_branches_of(plant), plant.objective
                problem = own.loop.problem_of(own.inputs, assumed)
                if own is not future:
                    objective = own.search.evaluate(problem, plant.design.x).objective
                # With fixed sums and non-cash costs taken out, the objective is minus the NPV.
                level = problem.constant - plant.ledger.npv - objective
                parts.append((replace(problem, constant=level), own.search.evaluator))
            evaluator = JointEvaluator(parts, self._preference)
            search = self._futures[0].search
            search.aim_at(parts[0][0], self._worth(now))
            design = search.by_cuts(parts[0][0], now.plant.design.x, evaluator)
            sizes, bound = parts[0][0].sizes(design.x), -design.bound
            if trials and all(np.isclose(mw, now.plant.sizes[size]) for size, mw in sizes.items()):
                break
            trials.append(now := self.trial(sizes, like))
        return trials, bound


def _exceeded(npvs: Floats, probabilities: Floats, certainty: float) -> float:
    """The highest NPV that is reached with at least that probability."""
    order = np.argsort(-npvs)
    return float(npvs[order][np.searchsorted(np.cumsum(probabilities[order]), certainty - 1e-12)])


def _figures(trial: _Trial, preference: RiskPreference, names: list[str]) -> dict[str, Any]:
    npvs, weights, plant = trial.npvs, preference.probabilities, trial.plant
    rules = plant.inputs.site.size_rules
    return {
        "capacity": totals(rules, plant.sizes),
        "sizes": {rule.key: plant.sizes[size] for size, rule in rules.items()},
        "npv_by_scenario": dict(zip(names, npvs.tolist(), strict=True)),
        "expected_npv": float(weights @ npvs),
        "cvar": preference.cvar(npvs),
        "objective": preference.worth(npvs),
        "p50": _exceeded(npvs, weights, 0.5),
        "p90": _exceeded(npvs, weights, 0.9),
        "chance_of_loss": float(weights[npvs < 0].sum()),
    }


def _study(
    site: Site,
    preference: RiskPreference,
    joint: _Trial,
    singles: dict[str, _Trial],
    hedges: dict[str, _Trial],
    bound: float,
    notices: list[str],
) -> Study:
    names, trials = list(singles), {JOINT: joint} | singles
    npvs = np.array([trial.npvs for trial in trials.values()])
    regret = npvs.max(axis=0) - npvs
    designs = {name: _figures(trial, preference, names) for name, trial in trials.items()}
    for own, missed in zip(designs.values(), regret, strict=True):
        own["expected_regret"] = float(preference.probabilities @ missed)
        own["worst_regret"] = float(missed.max())
    worth, plants = preference.worth(joint.npvs), [outcome.best for outcome in joint.outcomes]
    converged = all(outcome.converged for outcome in joint.outcomes)
    warnings = [
        f"P50, P90 and the CVaR rest on only {len(names)} futures, each of which lasts the "
        "whole life."
    ]
    warnings += ["The ageing and tax loop did not converge in every future."] * (not converged)
    warnings += dict.fromkeys(note for plant in plants for note in input_warnings(plant.inputs))
    summary = {
        "name": site.name,
        "currency": site.currency,
        "probabilities": dict(zip(names, preference.probabilities.tolist(), strict=True)),
        "cvar_weight": preference.cvar_weight,
        "cvar_share": preference.cvar_share,
        **designs[JOINT],
        "gap": max(bound - worth, 0.0) / abs(worth) if worth and np.isfinite(bound) else None,
        "converged": converged,
        "single_designs": {name: designs[name] for name in names},
        "contracts": {
            name: {
                "expected_npv_cost": float(preference.probabilities @ (own.npvs - joint.npvs)),
                "worst_npv_gain": float(joint.npvs.min() - own.npvs.min()),
                "cvar_gain": preference.cvar(joint.npvs) - preference.cvar(own.npvs),
                "npv_without": dict(zip(names, own.npvs.tolist(), strict=True)),
            }
            for name, own in hedges.items()
        },
        "warnings": warnings + notices,
    }
    checksums = {name: sha for plant in plants for name, sha in plant.inputs.checksums.items()}
    attributes = {"site": site.model_dump_json(), "input_checksums": checksums}
    return study_of("risk", summary, _variables(summary, designs, npvs, regret), attributes)


def _variables(
    summary: dict[str, Any], designs: dict[str, dict[str, Any]], npvs: Floats, regret: Floats
) -> Variables:
    money, both, weights = summary["currency"], ("design", "scenario"), summary["probabilities"]
    by_design = {
        "expected_npv": (money, "mean NPV over the futures"),
        "cvar": (money, "mean NPV over the worst share of the futures"),
        "p50": (money, "NPV reached with 50 % probability"),
        "p90": (money, "NPV reached with 90 % probability"),
        "chance_of_loss": ("1", "probability of a negative NPV"),
    }
    return {
        "design": (("design",), list(designs), "1", "the joint design, and each future's own"),
        "scenario": (("scenario",), list(weights), "1", "future"),
        "probability": (("scenario",), list(weights.values()), "1", "of the future"),
        "npv": (both, npvs, money, "incremental net present value after tax"),
        "regret": (both, regret, money, "NPV short of the best design for that future"),
        **{k: (("design",), [d[k] for d in designs.values()], *v) for k, v in by_design.items()},
        **{
            f"capacity_{with_unit(size)}": (
                ("design",),
                [design["capacity"][size] for design in designs.values()],
                "MWh" if size.endswith("mwh") else "MW",
                f"size {size}",
            )
            for size in summary["capacity"]
        },
    }
