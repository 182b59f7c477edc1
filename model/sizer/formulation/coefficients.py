"""The numbers in the linear problem: its objective is minus the NPV, plus degradation costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Amount, Bools, Floats
from sizer.features.registry import features_of, of_kind, require_possible, shortfalls, target_of
from sizer.features.return_goal import ReturnGoal
from sizer.finance.timing import growth
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.assumptions import FEW_STEPS, Assumptions, DegradationCosts, ageing_model
from sizer.network.branched import Branched
from sizer.network.feature import Feature
from sizer.network.investments import cost_lines, present_cost
from sizer.network.names import Lot, Slot
from sizer.network.output import output_in
from sizer.network.prices import Prices
from sizer.network.project_limits import TARGET_MARGIN
from sizer.network.tolled import toll_shapes, tolled_share
from sizer.network.year import OperatingYear, are_alike
from sizer.site import Site


def operating_years(
    inputs: Inputs, assumed: Assumptions, features: Sequence[Feature] | None = None
) -> list[OperatingYear]:
    """Years 1..N, with the costs of these features or of all."""
    site, life, years = inputs.site, assumed.life, []
    require_possible(inputs)
    for index, weight in enumerate(assumed.weights(site.finance)):
        year, nothing = cash_year(inputs, index, features), np.zeros(inputs.axis.steps)
        ratings = ratings_in_service(inputs, index + 1, life.soh[index], life.installed[index])
        steered = {
            flow: year.costs.get(flow, nothing) + price
            for flow, price in steering_costs(site, assumed, index).items()
        }
        in_service, costs = year.in_service | ratings, year.costs | steered
        years.append(replace(year, in_service=in_service, costs=costs, weight=weight))
    return years


def cash_year(
    inputs: Inputs, index: int, features: Sequence[Feature] | None = None
) -> OperatingYear:
    """The part of a year, counted from 0, that no assumption changes."""
    site, dates, year = inputs.site, inputs.dates, index + 1
    outputs = {names.generator(field): output_in(inputs, field, year) for field in site.fields}
    in_service = {flow.rating: output.factor for flow, output in outputs.items()}
    for asset, pv in site.pv_plants.items():
        link, available = names.inverter(asset), site.in_year(pv.availability, year)
        in_service[link.rating] = available * _input_factor(site, link, year)
        if asset == "pv" and site.is_dc_coupled:
            in_service[names.RECTIFIER.rating] = available
    shapes = toll_shapes(site, dates, year)
    for asset, machine in site.machines.items():
        rating = names.machine(asset).rating
        in_service[rating] = site.in_year(machine.availability, year)
        if machine.until:
            shapes[rating] = dates.within(machine.term, year) * np.ones(inputs.axis.steps)
    return OperatingYear(
        profiles={flow: output.profile for flow, output in outputs.items()},
        in_service=in_service,
        costs=flow_costs(Prices(inputs, year), features or features_of(site)),
        weight=1.0,
        efficiencies=names.link_efficiencies(site, year),
        ceilings=ceilings_mw(inputs, year),
        shapes=shapes,
    )


def _input_factor(site: Site, link: Slot, year: int) -> float:
    """A link that is sized at its output takes in more once it is less efficient than in year 1."""
    return names.link_efficiencies(site, 1)[link] / names.link_efficiencies(site, year)[link]


def flow_costs(prices: Prices, features: Iterable[Feature]) -> dict[Slot, Floats]:
    """Cash per hour and unit of each of PyPSA's flows."""
    costs: dict[Slot, Amount] = dict.fromkeys((names.EXPORT, names.IMPORT), 0.0)
    for feature in features:
        for flow, cost in feature.costs(prices):
            # PyPSA's export is a negative flow.
            costs[flow] = costs.get(flow, 0.0) + (-cost if flow == names.EXPORT else cost)
    return {flow: np.broadcast_to(cost, prices.inputs.axis.steps) for flow, cost in costs.items()}


def ceilings_mw(inputs: Inputs, year: int) -> dict[str, Floats]:
    """The limits that change with time in an operating year, by the name of their rows."""
    features = features_of(inputs.site)
    return {name: mw for own in features for name, mw in own.ceilings_mw(inputs, year).items()}


def step_masks(inputs: Inputs, years: Sequence[OperatingYear]) -> dict[Slot, Bools]:
    """Steps that some rows single out. Each mask is a series of the network."""
    features, masks = features_of(inputs.site), {}
    two_way = np.any([names.pays_two_way(year.costs) for year in years], axis=0)
    if inputs.site.grid.can_import and two_way.any():
        masks[names.TWO_WAY_COULD_PAY] = two_way
    if inputs.site.battery:
        could_pay = (two_way & inputs.site.grid.can_import) | (inputs.axis.steps <= FEW_STEPS)
        if any(year.pays_on_generation for year in years):
            # Paid generation may have to go somewhere at a cost that its own meter does not see.
            could_pay |= any(feature.crowds_export() for feature in features)
        for feature in features:
            for year in years:
                could_pay |= feature.rewards_waste(year.costs)
        masks[names.WASTE_COULD_PAY] = could_pay
    return masks | {slot: mask for own in features for slot, mask in own.masks(inputs).items()}


def ratings_in_service(
    inputs: Inputs, year: int, soh: float, installed: float
) -> dict[Slot, float]:
    """The factors on the battery's ratings, and on a lifetime target.

    `installed` is the nameplate energy in service, per unit of the first; 0 once retired.
    """
    site, found = inputs.site, {}
    if battery := site.battery:
        is_running, tolled = float(installed > 0), tolled_share(site, inputs.dates, year)
        available, owned = site.in_year(battery.availability, year), 1 - float(np.min(tolled))
        power = is_running * (1 - site.untraded_share) * (owned * available)
        found = {
            names.CHARGER.rating: power,
            names.DISCHARGER.rating: power * _input_factor(site, names.DISCHARGER, year),
            names.STORED.rating: soh * (owned * available),
            names.NAMEPLATE: installed * owned,
            names.RATED: is_running,
            names.UNFADED: soh,
            names.TOLLED: is_running * float(np.max(tolled)),
            names.CLOSED_MW: is_running * available,
            names.CLOSED_MWH: soh * available,
        }
    if target := target_of(site):
        found[names.TARGET] = target.limit * (1 + TARGET_MARGIN)
    return found


def steering_costs(site: Site, assumed: Assumptions, index: int) -> dict[Slot, float]:
    """The costs of a year's flows that are not cash: degradation, and missing a target."""
    costs = degradation_flow_costs(site, assumed.degradation, index)
    if assumed.shortfall_price:
        costs |= dict.fromkeys(shortfalls(site), shortfall_prices(site, assumed)[index])
    return costs


def shortfall_prices(site: Site, assumed: Assumptions) -> Floats:
    """By year, in year-0 money. The tax weights have no part in them, so that cuts last."""
    finance = site.finance
    weights = finance.discount_factors * growth(finance.inflation, finance.years)
    return assumed.shortfall_price / ((1 - finance.tax_rate) * weights)


def degradation_flow_costs(site: Site, prices: DegradationCosts, index: int) -> dict[Slot, float]:
    """The degradation costs of one year, counted from 0, on the battery's flows."""
    if site.battery is None:
        return {}
    efficiencies = site.efficiencies(index + 1)
    costs = {
        names.DISCHARGER: prices.discharge[index] * efficiencies.discharge,
        names.STORED: prices.rest[index],
    }
    costs |= {names.deep_discharge(layer): price for layer, price in enumerate(prices.depth[index])}
    costs |= {names.fast_flow(layer): price for layer, price in enumerate(prices.rate[index])}
    per_activated_mwh = prices.activation[index] / efficiencies.battery_inverter
    products = site.markets.reserves.items()
    return costs | {names.bid(name): per_activated_mwh * p.activation_up for name, p in products}


def standing_costs(inputs: Inputs) -> dict[str | None, Floats]:
    """By year, in year-0 money: per unit of each size in service, and under None a sum."""
    found = {key: np.zeros(inputs.site.finance.years) for key in (None, *inputs.site.size_rules)}
    for feature in features_of(inputs.site):
        for key, yearly in feature.standing_costs(inputs).items():
            found[key] += yearly
    return found


def in_service(size: str | None, life: Life) -> Amount:
    """By year: whether a size has its standing costs. The battery's end when it retires."""
    return life.in_service if size in ("battery_mw", "battery_mwh") else 1.0


@dataclass(frozen=True)
class PresentCosts:
    """Lifetime costs after tax, in year 0."""

    per_size: dict[str, float]
    """By size, per MW or MWh."""
    if_built: dict[str, float]
    """By asset, the grid connection among them."""
    constant: float
    """What no decision changes: the features' sums, less the price of sizes already owned."""


def present_costs(inputs: Inputs, assumed: Assumptions) -> PresentCosts:
    """What owning the plant costs."""
    site, if_built = inputs.site, dict[str, float]()
    weights, standing = assumed.weights(site.finance), standing_costs(inputs)
    per_size = {
        size: float(weights @ (standing[size] * in_service(size, assumed.life)))
        for size in site.size_rules
    }
    for line in cost_lines(site, assumed.life, assumed.colocated):
        value = present_cost(line, site.finance, assumed.tax_weight)
        if line.size:
            per_size[line.size] += value
        else:
            if_built[line.asset] = if_built.get(line.asset, 0.0) + value
    if site.battery:
        per_size["battery_mwh"] -= assumed.degradation_credit_per_mwh
    owned = sum(per_size[size] * rule.owned for size, rule in site.size_rules.items())
    return PresentCosts(per_size, if_built, float(weights @ standing[None]) - owned)


def lots_of(site: Site) -> dict[Slot, Lot]:
    """The flows that come in whole lots."""
    return {flow: lot for feature in features_of(site) for flow, lot in feature.lots().items()}


def needs_more_than_a_year(site: Site, years: Sequence[OperatingYear], costs: PresentCosts) -> bool:
    """Whether the sizes from one linear year are only an estimate."""
    return (
        not are_alike(years)
        or ageing_model(site).depends_on_use
        or (site.finance.tax_rate > 0 and site.finance.tax_losses == "carry_forward")
        or any(costs.if_built.values())
        or bool(lots_of(site) or of_kind(site, Branched) or of_kind(site, ReturnGoal))
        or (site.grid.can_import and bool(names.pays_two_way(years[0].costs).any()))
    )
