"""What each limit costs: the optimum again with the limit a little looser, all sizes free to move.

A dual would be quicker, but where two limits tie, as with an inverter as large as the connection,
it may be the worth of one MW less and not of one more.
"""

from dataclasses import replace
from typing import NamedTuple

from sizer.features.registry import audit, of_kind, target_of
from sizer.lifetime import search_tuning as tuning
from sizer.lifetime.loop import Loop
from sizer.lifetime.master.future import SiteModel
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.outcome import Outcome
from sizer.lifetime.trial import Trial
from sizer.network import names
from sizer.network.project_limits import Budget
from sizer.site.limits import Limits
from sizer.site.values import SizeRange
from sizer.solve.benders.designs import fitted
from sizer.solve.lp.program import UnsolvedError


class ShadowPrice(NamedTuple):
    """NPV gained per unit of slack, and how far the gaps of the two optima let that be off."""

    value: float
    within: float | None


def shadow_prices(loop: Loop, known: Outcome) -> dict[str, ShadowPrice]:
    """By the limit's dotted key, for continuous sizes whose cells wear as the plant's do."""
    plant, start = known.best, known.valuation.trial
    base, prices = _optimum(loop, start, start.futures[0].model), {}
    for key, amount in _relaxations(plant, plant.problem.sizes(base.x)).items():
        try:
            if price := _price(loop, plant, base, key, amount):
                prices[key] = price
        except UnsolvedError as error:
            # More grid can be past the capex limit, and then has no price.
            if "infeasible" not in error.failure:
                raise
    return prices


def _optimum(loop: Loop, start: Trial, model: SiteModel, penalty_factor: float = 1.0) -> Trial:
    """That of a site with other limits, from a trial whose life is known."""
    known = start.futures[0]
    like = replace(known.assumed, shortfall_price=penalty_factor * known.assumed.shortfall_price)
    other = model.future(like, lambda problem: problem.relaxed())
    # A few days hold too few of a load's peaks, and say little of a share over the whole life.
    is_whole = model.inputs.site.has_loads or other.problem.has_target
    future = replace(known, model=model, assumed=like, problem=other.problem, is_whole=is_whole)
    trial = start.restarted([future], other.problem.design)
    trial.x = fitted(trial.design, start.x)
    loop.search.dispatch_centre(trial)
    share = 1.0 if is_whole else tuning.SEARCH_GAP_SHARE
    share = tuning.EXACT_GAP_SHARE if loop.is_exact else share
    loop.search.improve(trial, share * loop.search.slack(trial))
    return trial


def _relaxations(plant: OperatedPlant, sizes: dict[str, float]) -> dict[str, float]:
    """How much to loosen each limit; 0 for one that is not reached."""
    site, unit_mw = plant.inputs.site, plant.problem.matrix.unit_mw
    ratings = site.grid.ratings_mw(sizes)
    built_mw = max((mw for size, mw in sizes.items() if size != "battery_mwh"), default=0.0)
    # A limit of zero has no scale of its own, and the other side's may dwarf the plant.
    steps_mw = {
        side: tuning.LIMIT_RELAXATION * (mw or built_mw or unit_mw) for side, mw in ratings.items()
    }
    relaxations, step_mw = {"grid.export_mw": steps_mw["export"]}, steps_mw["import"]
    if (site.battery or site.has_loads) and not site.grid.import_share:
        slacks = (limit.slack for limit in audit(plant.metered) if limit.name.endswith("import"))
        relaxations["grid.import_mw"] = step_mw * any(slack.min() <= step_mw for slack in slacks)
    for budget in of_kind(site, Budget):
        per_size, most = budget.row(plant.assumed.colocated, plant.assumed.left_out)
        used = sum(amount * sizes[size] for size, amount in per_size.items())
        # A step must buy more than the sizes are rounded to.
        step = tuning.LIMIT_RELAXATION * max(
            budget.limit, unit_mw * max(per_size.values(), default=0)
        )
        relaxations[budget.key] = step if used + step >= most else 0.0
    if target := target_of(site):
        relaxations[target.key] = (
            -tuning.LIMIT_RELAXATION * target.limit * bool(plant.assumed.shortfall_price)
        )
    return relaxations


def _price(
    loop: Loop, plant: OperatedPlant, base: Trial, key: str, amount: float
) -> ShadowPrice | None:
    """None if the loosened site cannot keep its lifetime target."""
    if amount == 0:
        return ShadowPrice(0.0, 0.0)
    site, paid = plant.inputs.site, 0.0
    value: float | SizeRange
    if key == "grid.export_mw" and site.grid.is_sized:
        wider_mw = plant.problem.sizes(base.x)["export_mw"] + amount
        column, unit = plant.problem.size_columns["export_mw"]
        value = SizeRange(min=wider_mw, max=wider_mw)
        paid = plant.problem.design.cost[column] / unit * amount
    else:
        value = site.given(key) + amount
        if key == "grid.export_mw" and site.grid.existing_mw is not None:
            # Or the wider connection would be an upgrade, and its cost come off the price.
            site = site.changed({"grid.existing_mw": site.grid.existing_mw + amount})
    inputs, model = replace(plant.inputs, site=site.changed({key: value})), base.futures[0].model
    for factor in tuning.SHADOW_PENALTY_FACTORS:
        found = _optimum(loop, base, model.for_site(inputs, model.baseline), factor)
        if _keeps_target(found):
            break
    else:
        return None
    gained = found.reached - base.reached + paid
    within = max(base.gap, found.gap, base.resolution) / abs(amount) if loop.is_exact else None
    # Only beside a project limit can more grid be worth less.
    can_lose = key == "grid.export_mw" and site.limits != Limits()
    per_unit = (gained if can_lose else max(gained, 0.0)) / abs(amount)
    return ShadowPrice(float(per_unit), within)


def _keeps_target(trial: Trial) -> bool:
    """Whether the shortfall on the lifetime target is small against the relaxation."""
    if not trial.futures[0].problem.has_target:
        return True
    assert trial.centre is not None
    short, target_mw = 0.0, 0.0
    for year in trial.centre.futures[0].years:
        matrix = year.job.block.subproblem.matrix
        short += year.dispatch.flows[matrix.flows[names.TARGET_SHORTFALL]].mean()
        target_mw += year.job.in_service[matrix.capacities.index(names.TARGET)]
    return bool(short <= 0.02 * tuning.LIMIT_RELAXATION * target_mw)
