"""One design for several weighted futures, beside the design that each would have by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sizer.arrays import Floats, digest
from sizer.errors import InputError
from sizer.features.registry import of_kind, require_supported
from sizer.formulation.template import unit_mw_of
from sizer.inputs import read_inputs
from sizer.inputs.year_files import with_year_tables
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.optimiser import Optimiser, explaining
from sizer.network.feature import Job
from sizer.network.project_limits import Budget
from sizer.results.advice import gap_warnings
from sizer.results.checks import check
from sizer.results.input_review import input_warnings
from sizer.results.study import Study, Variables, study_of
from sizer.site import Site, load_site
from sizer.site.load import scenario_changes, scenario_under
from sizer.site.sizes import totals, with_unit
from sizer.solve.benders.dispatch import Dispatcher
from sizer.solve.monitor import Monitor
from sizer.solve.settings import Settings
from sizer.studies.joint_design import Design, designs_for, in_each

MAX_SCENARIOS = 30
JOINT = "joint"


def run_risk(
    site: Site, given: Sequence[tuple[str, Any]], settings: Settings, monitor: Monitor
) -> Study:
    """Size for the site's `risk`. `given` are the overrides that it was loaded with."""
    weights = _weights(site)
    given_sites = [load_site(site, scenario_under(given, site, name)) for name in weights]
    sites = [with_year_tables(future) for future in given_sites]
    site = with_year_tables(site)
    _require_one_plant(site, dict(zip(weights, sites, strict=True)))
    probabilities = np.array(list(weights.values())) / sum(weights.values())
    preference = Goal(probabilities, site.risk.cvar_weight, site.risk.cvar_share)
    with explaining(site):
        dispatcher, read = Dispatcher(monitor), [read_inputs(future) for future in given_sites]
        scale_mw = max(map(unit_mw_of, read))
        futures = {
            name: Optimiser(
                replace(inputs, scale_mw=scale_mw),
                settings,
                monitor,
                dispatcher=dispatcher.for_future(name),
            )
            for name, inputs in zip(weights, read, strict=True)
        }
        _require_one_master(site, futures)
        joint, singles = designs_for(futures, preference)
        hedges = {name: _without(name, list(futures.values()), joint) for name in _hedges(sites)}
    for design in (joint, *singles.values(), *hedges.values()):
        for plant in design.plants:
            check(plant)
    return _study(site, preference, joint, singles, hedges, monitor.warnings)


def _hedges(sites: list[Site]) -> list[str]:
    """The tolls and floors that every future has."""
    found = [
        [n for n, c in s.markets.contracts.items() if c.type in ("toll", "floor")] for s in sites
    ]
    return [name for name in found[0] if all(name in own for own in found)]


def _without(name: str, futures: list[Optimiser], design: Design) -> Design:
    """The same design in each future, without one contract."""
    merchants = []
    for future in futures:
        site = future.inputs.site
        others = {key: contract for key, contract in site.markets.contracts.items() if key != name}
        inputs = replace(future.inputs, site=site.changed({"markets.contracts": others}))
        merchants.append(
            Optimiser(inputs, future.settings, future.monitor, future.baseline, future.dispatcher)
        )
    futures[0].monitor.say(f"Valuing the design without {name}")
    return in_each(merchants, design.plants[0])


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
    first = site.efficiencies(1)
    layout = battery and (battery.duration_h, battery.coupling, first.discharge)
    connection = grid.export_mw, grid.import_mw, grid.import_share, grid.battery_export_mw
    return {
        "the sizes allowed": site.size_rules,
        "the connection": connection,
        "the inverters": [
            (pv.inverter.ratio, first.ac_share(a)) for a, pv in site.pv_plants.items()
        ],
        "the battery's layout": layout,
        "what counts against `limits`": [own.row(True) for own in of_kind(site, Budget)],
        "the currency": site.currency,
    }


def _require_one_master(site: Site, futures: Mapping[str, Optimiser]) -> None:
    """Refuse futures whose master problems differ, as any feature may add sizes or rows."""
    shapes = {}
    for name, future in futures.items():
        matrix = future.model.problem(future.model.hopeful).matrix
        rows = matrix.design.matrix.toarray(), matrix.design.row_low, matrix.design.row_high
        shapes[name] = matrix.capacities, digest(rows)
        if shapes[name] != next(iter(shapes.values())):
            raise _unshared(site, name, f"the battery's layout from that of {next(iter(shapes))}")


def _unshared(site: Site, scenario: str, what: str) -> InputError:
    return InputError(
        f"{site.origin}: scenarios.{scenario}: changes {what}, which one design for "
        "all futures must share. Compare such scenarios with `sizer sweep`."
    )


def _exceeded(npvs: Floats, probabilities: Floats, certainty: float) -> float:
    """The highest NPV that is reached with at least that probability."""
    order = np.argsort(-npvs)
    return float(npvs[order][np.searchsorted(np.cumsum(probabilities[order]), certainty - 1e-12)])


def _figures(site: Site, design: Design, preference: Goal, names: list[str]) -> dict[str, Any]:
    npvs, weights, rules = design.npvs, preference.probabilities, site.size_rules
    return {
        "capacity": totals(rules, design.sizes),
        "sizes": {rule.key: design.sizes[size] for size, rule in rules.items()},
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
    preference: Goal,
    joint: Design,
    singles: dict[str, Design],
    hedges: dict[str, Design],
    notices: list[str],
) -> Study:
    names, trials = list(singles), {JOINT: joint} | singles
    npvs = np.array([trial.npvs for trial in trials.values()])
    regret = npvs.max(axis=0) - npvs
    designs = {
        name: _figures(joint.plants[0].inputs.site, trial, preference, names)
        for name, trial in trials.items()
    }
    for own, missed in zip(designs.values(), regret, strict=True):
        own["expected_regret"] = float(preference.probabilities @ missed)
        own["worst_regret"] = float(missed.max())
    worth, plants, converged = preference.worth(joint.npvs), joint.plants, joint.converged
    warnings = [
        f"P50, P90 and the CVaR rest on only {len(names)} futures, each of which lasts the "
        "whole life."
    ]
    if not converged:
        warnings.append("The search did not converge in every future.")
    gap = joint.room / abs(worth) if worth and np.isfinite(joint.room) else None
    warnings += gap_warnings(gap)
    if joint.is_battery_searched:
        warnings.append(
            "The battery's size was searched, and the gap does not cover other sizes of it."
        )
    if not all(design.plants for design in singles.values()):
        warnings.append(
            "The site is too large to dispatch each future's own design in full, so their NPVs are "
            "estimates. Those of the joint design are true."
        )
    warnings += dict.fromkeys(note for plant in plants for note in input_warnings(plant.inputs))
    summary = {
        "name": site.name,
        "currency": site.currency,
        "probabilities": dict(zip(names, preference.probabilities.tolist(), strict=True)),
        "cvar_weight": preference.cvar_weight,
        "cvar_share": preference.cvar_share,
        **designs[JOINT],
        "gap": gap,
        "is_battery_searched": joint.is_battery_searched,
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
