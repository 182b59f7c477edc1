"""The design that is best over several futures, and the one that each future would have alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.arrays import Floats
from sizer.lifetime.branches import far_branches
from sizer.lifetime.candidates import best_of, candidates, rival_sets
from sizer.lifetime.loop import Loop
from sizer.lifetime.master.problem import Goal
from sizer.lifetime.nearby import npv_near
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.optimiser import Optimiser
from sizer.lifetime.outcome import Outcome


@dataclass(frozen=True)
class Design:
    """Some sizes, and what they come to in each future."""

    sizes: dict[str, float]
    npvs: Floats
    plants: tuple[OperatedPlant, ...] = ()
    """None if the NPVs are estimates."""
    converged: bool = True
    room: float = np.inf
    """The most that other sizes could add to the goal, if that is proved."""
    is_battery_searched: bool = False


def designs_for(futures: Mapping[str, Optimiser], goal: Goal) -> tuple[Design, dict[str, Design]]:
    """The best design for all futures together, and the best for each alone, by its name."""
    optimisers, first = list(futures.values()), next(iter(futures.values()))
    has_branches = any(far_branches(future.inputs.site) != [()] for future in optimisers)
    for future in optimisers:
        future.settle_credit_worth()
    if first.model.problem(first.model.hopeful).is_huge and not has_branches:
        outcome = _joint(optimisers, goal)
        singles = {
            name: _estimated(optimisers, outcome, place) for place, name in enumerate(futures)
        }
        return _design_of(outcome), singles
    optima = {}
    for name, future in futures.items():
        future.monitor.say(f"Sizing for {name} alone")
        optima[name] = future.best().best
        future.monitor.forget_estimate(even_checked=True)
    singles = {name: in_each(optimisers, plant) for name, plant in optima.items()}
    if has_branches:
        # Each future is held to one branch of its contracts, so the cuts bound only that.
        held = [future.on_branches_of(optima[name]) for name, future in futures.items()]
        joint = in_each(optimisers, _joint(held, goal).best)
    else:
        joint = _design_of(_joint(optimisers, goal))
    best = max([joint, *singles.values()], key=lambda design: goal.worth(design.npvs))
    room = max(joint.room + goal.worth(joint.npvs) - goal.worth(best.npvs), 0.0)
    return replace(best, room=room, is_battery_searched=joint.is_battery_searched), singles


def in_each(futures: Sequence[Optimiser], plant: OperatedPlant) -> Design:
    """Value a plant's sizes in each future, with that future's own ageing and tax."""
    outcomes = [future.at_sizes(plant.sizes, plant.assumed) for future in futures]
    plants = tuple(outcome.best for outcome in outcomes)
    npvs = np.array([each.ledger.npv for each in plants])
    return Design(plant.sizes, npvs, plants, all(outcome.converged for outcome in outcomes))


def _joint(futures: Sequence[Optimiser], goal: Goal) -> Outcome:
    first = futures[0]
    first.monitor.forget_estimate(even_checked=True)
    first.monitor.say("Sizing for all futures")
    loop = Loop([future.model for future in futures], goal, first.settings, first.monitor)
    return best_of(candidates(loop).outcomes)


def _design_of(outcome: Outcome) -> Design:
    known, rules = outcome.valuation, outcome.best.inputs.site.size_rules
    is_searched = not all(rules[size].is_fixed for size in outcome.held)
    return Design(
        outcome.best.sizes, known.npvs, known.plants, outcome.converged, outcome.room, is_searched
    )


def _estimated(futures: Sequence[Optimiser], joint: Outcome, place: int) -> Design:
    """One future's own design, on the surrogates as the joint design has corrected them."""
    loop, known = futures[place].loop, joint.valuation.in_future(place)
    loop.monitor.say("Sizing for each future alone")
    like = known.trial.futures[0].assumed
    best = loop.resumed(known).best
    others = [
        like.left_out | more for more in rival_sets(loop, like, joint.best.sizes, best.reached)
    ]
    for left_out in {*others, frozenset[str]()} - {like.left_out}:
        colocated = bool(set(joint.best.inputs.site.generators) - left_out)
        assumed = replace(like, left_out=left_out, colocated=colocated)
        other = loop.propose(assumed, to_beat=best.reached).best
        best = max(best, other, key=lambda trial: trial.reached)
    assumed, sizes = best.futures[0].assumed, best.futures[0].problem.sizes(best.x)
    npvs = []
    for index, future in enumerate(futures):
        if assumed.left_out == like.left_out:
            npvs.append(npv_near(future.loop.search, joint.valuation.in_future(index), best.x))
        else:
            npvs.append(
                future.loop.propose(assumed, lambda problem: problem.at(best.x)).best.reached
            )
    return Design(sizes, np.array(npvs))
