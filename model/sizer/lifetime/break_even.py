"""The battery price at which storage just pays."""

from dataclasses import replace

from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import Ledger, own, settle_unaided
from sizer.lifetime.loop import Loop
from sizer.roots import turning_point
from sizer.solve.problem import Problem

_PROBE_SHARE_OF_GRID = 0.01
_LARGEST_FACTOR = 1e4


def break_even_factor(plant: Iterate) -> float | None:
    """The factor on all battery capex at which the plant is worth what it is without its battery.

    Sizes and schedule are held. None if there is no such factor: the battery has no capex, or does
    not cover its running costs.
    """
    inputs, site, life = plant.inputs, plant.inputs.site, plant.terms.life
    assert site.battery is not None
    battery = site.battery
    generation = {size: value for size, value in plant.sizes.items() if "battery" not in size}
    alone = settle_unaided(inputs, generation)
    without = Ledger(site.finance, alone, plant.baseline, own(site, generation, life)).npv

    def gain(factor: float) -> float:
        keys = ("capex_fixed", "capex_per_mw", "capex_per_mwh")
        priced = battery.model_copy(update={key: getattr(battery, key) * factor for key in keys})
        ownership = own(site.model_copy(update={"battery": priced}), plant.sizes, life)
        return replace(plant.ledger, ownership=ownership).npv - without

    return turning_point(lambda factor: gain(factor) > 0, _LARGEST_FACTOR)


def first_battery(loop: Loop, plant: Iterate) -> Iterate | None:
    """The best small battery for a plant that has none; no larger one earns more for its cost."""
    site = plant.inputs.site
    assert site.battery is not None
    rules, battery = site.size_rules, site.battery
    capex = {"battery_mw": battery.capex_per_mw, "battery_mwh": battery.capex_per_mwh}
    extent = min(max(site.grid.export_mw, site.grid.import_mw), *(rules[s].high for s in capex))
    budget = _PROBE_SHARE_OF_GRID * extent * sum(capex.values())
    if budget == 0:
        return None
    held = {size: (value, value) for size, value in plant.sizes.items() if size not in capex}

    def restrict(problem: Problem) -> Problem:
        return problem.limited(held).with_total(capex, budget)

    return loop.estimate(plant.terms, restrict)
