"""The battery price at which storage just pays."""

from dataclasses import replace

from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import Ledger, built_assets, own, settle_unaided
from sizer.lifetime.loop import Loop
from sizer.network.coefficients import present_costs
from sizer.roots import turning_point

# Budgets, as shares of a one-hour battery as large as the connection.
_SMALL_SHARE, _SHARES_WITH_FIXED_COST = 0.01, (0.2, 0.5, 1.0, 2.0, 4.0)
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

    rounding = 1e-9 * plant.design.turnover + 1e-6
    return turning_point(lambda factor: gain(factor) > rounding, _LARGEST_FACTOR)


def likeliest_battery(loop: Loop, plant: Iterate) -> Iterate | None:
    """For a plant without a battery, the one that would pay at the highest price.

    That is the smallest, unless there is a fixed cost to spread; then a few sizes are tried.
    """
    site = plant.inputs.site
    assert site.battery is not None
    rules, battery = site.size_rules, site.battery
    capex = {"battery_mw": battery.capex_per_mw, "battery_mwh": battery.capex_per_mwh}
    extent = min(max(site.grid.export_mw, site.grid.import_mw), *(rules[s].high for s in capex))
    dearest = sum(price * rules[size].high for size, price in capex.items() if price)
    held = {size: (value, value) for size, value in plant.sizes.items() if size not in capex}
    fixed = present_costs(plant.inputs, plant.terms).if_built
    has_fixed = fixed["battery"] or (fixed["grid"] and not built_assets(site, plant.sizes))

    def probe(budget: float) -> Iterate:
        return loop.estimate(plant.terms, lambda p: p.limited(held).with_total(capex, budget))

    shares = _SHARES_WITH_FIXED_COST if has_fixed else (_SMALL_SHARE,)
    budgets = {min(share * extent * sum(capex.values()), dearest) for share in shares} - {0}
    found = [probe(budget) for budget in sorted(budgets)]
    return max(found, key=lambda candidate: break_even_factor(candidate) or 0, default=None)
