"""The numbers in the linear problem: its objective is minus the NPV, less the wear terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sizer.arrays import Floats
from sizer.finance.tax import depreciation
from sizer.finance.timing import construction_factor, discount
from sizer.network import names
from sizer.network.flow_costs import flow_costs, wear_costs
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.money import Finance
from sizer.years.connection import ceilings_mw
from sizer.years.investments import CostLine, cost_lines
from sizer.years.output import output_in
from sizer.years.prices import auxiliary_cost_per_mw, baseload_income, held_back_income_per_mw
from sizer.years.terms import Terms, ageing_model

# Sizes found by cuts land a hair to either side of a limit on the dispatch, so aim just above it.
_CAPACITY_FACTOR_MARGIN = 1e-4


@dataclass(frozen=True)
class OperatingYear:
    """All that makes one year's dispatch differ from another's."""

    profiles: dict[Slot, Floats]
    """Output per MW in service."""
    in_service: dict[Slot, float]
    """Share of each rating that works this year; 1 where not given."""
    costs: dict[Slot, Floats]
    """Year-0 money per hour and unit of each flow."""
    weight: float
    """Present value after tax of one unit of that money."""
    ceilings: dict[str, Floats] = field(default_factory=dict)
    """Limits in MW that change with time, by the name of their rows."""


def operating_years(inputs: Inputs, terms: Terms) -> list[OperatingYear]:
    """Years 1..N."""
    site, life, years = inputs.site, terms.life, []
    for index, weight in enumerate(terms.weights(site.finance)):
        year = cash_year(inputs, index)
        in_service = year.in_service | ratings_in_service(
            site, life.soh[index], life.installed[index]
        )
        nothing = np.zeros(inputs.axis.steps)
        steered = {
            flow: year.costs.get(flow, nothing) + price
            for flow, price in steering_costs(site, terms, index).items()
        }
        years.append(
            replace(year, in_service=in_service, costs=year.costs | steered, weight=weight)
        )
    return years


def cash_year(inputs: Inputs, index: int) -> OperatingYear:
    """The part of a year, counted from 0, that is the same whatever the terms."""
    outputs = {names.generator(f): output_in(inputs, f, index + 1) for f in inputs.site.fields}
    in_service = {flow.rating: output.factor for flow, output in outputs.items()}
    for asset, pv in inputs.site.pv_plants.items():
        in_service[names.inverter(asset).rating] = pv.availability
    if inputs.site.is_dc_coupled:
        in_service[names.RECTIFIER.rating] = in_service[names.INVERTER.rating]
    return OperatingYear(
        profiles={flow: output.profile for flow, output in outputs.items()},
        in_service=in_service,
        costs=flow_costs(inputs, index + 1),
        weight=1.0,
        ceilings=ceilings_mw(inputs, index + 1),
    )


def ratings_in_service(site: Site, soh: float, installed: float) -> dict[Slot, float]:
    """The factors on the battery's ratings, and on a promised export.

    `installed` is the nameplate energy in service, per unit of the first; 0 once retired.
    """
    found = {}
    if battery := site.battery:
        running = float(installed > 0) * (1 - site.held_back_share) * battery.availability
        found = dict.fromkeys((names.CHARGER.rating, names.DISCHARGER.rating), running)
        found |= {names.STORED.rating: soh * battery.availability, names.NAMEPLATE: installed}
    if least := site.limits.min_capacity_factor:
        found[names.PROMISE] = least * (1 + _CAPACITY_FACTOR_MARGIN)
    return found


def steering_costs(site: Site, terms: Terms, index: int) -> dict[Slot, float]:
    """The costs of a year's flows that are not cash: wear, and missing a capacity factor."""
    costs = wear_costs(site, terms.wear, index)
    if site.limits.min_capacity_factor and terms.shortfall_price:
        weight = terms.weights(site.finance)[index]
        costs[names.EXPORT_SHORTFALL] = terms.shortfall_price / weight
    return costs


def mean_year(years: Sequence[OperatingYear]) -> OperatingYear:
    """One year that stands for all, each counted by its present value. Exact if they are alike."""
    weights, first = [year.weight for year in years], years[0]
    if are_alike(years):
        return replace(first, weight=sum(weights))

    def mean(parts: list[Floats] | list[float]) -> Floats:
        return np.asarray(np.average(parts, axis=0, weights=weights))

    return OperatingYear(
        {flow: mean([year.profiles[flow] for year in years]) for flow in first.profiles},
        {slot: float(mean([y.in_service[slot] for y in years])) for slot in first.in_service},
        {flow: mean([year.costs[flow] for year in years]) for flow in first.costs},
        sum(weights),
        {name: mean([year.ceilings[name] for year in years]) for name in first.ceilings},
    )


def are_alike(years: Sequence[OperatingYear]) -> bool:
    """Whether one dispatch serves all these years."""
    first = years[0]
    return all(
        year.in_service == first.in_service
        and all(np.array_equal(year.profiles[f], values) for f, values in first.profiles.items())
        and all(np.array_equal(year.costs[f], values) for f, values in first.costs.items())
        and all(np.array_equal(year.ceilings[n], values) for n, values in first.ceilings.items())
        for year in years[1:]
    )


@dataclass(frozen=True)
class PresentCosts:
    """Lifetime costs after tax, in year 0."""

    per_size: dict[str, float]
    """By size, per MW or MWh."""
    if_built: dict[str, float]
    """By asset, the grid connection among them."""


def present_costs(inputs: Inputs, terms: Terms) -> PresentCosts:
    """What owning the plant costs."""
    site = inputs.site
    per_size = dict.fromkeys(site.size_rules, 0.0)
    if_built: dict[str, float] = {}
    for line in cost_lines(site, terms.life, terms.colocated):
        value = present_cost(line, site.finance, terms.tax_weight)
        if line.size:
            per_size[line.size] += value
        else:
            if_built[line.asset] = if_built.get(line.asset, 0.0) + value
    if site.battery:
        per_size["battery_mwh"] -= terms.wear_credit_per_mwh
        steady = steady_cost_per_mw(inputs) * terms.life.in_service
        per_size["battery_mw"] += float(steady @ terms.weights(site.finance))
    return PresentCosts(per_size, if_built)


def steady_cost_per_mw(inputs: Inputs) -> Floats:
    """By year: what a MW of battery in service costs, less what it earns, whatever it does."""
    return auxiliary_cost_per_mw(inputs) - held_back_income_per_mw(inputs)


def needs_more_than_a_year(site: Site, years: Sequence[OperatingYear], costs: PresentCosts) -> bool:
    """Whether the sizes from one linear year are only an estimate."""
    return (
        not are_alike(years)
        or ageing_model(site).depends_on_use
        or (site.finance.tax_rate > 0 and site.finance.tax_losses == "carry_forward")
        or any(costs.if_built.values())
        or bool(site.battery and site.markets.whole_bid_products)
    )


def standing_cost(inputs: Inputs, terms: Terms, costs: PresentCosts) -> float:
    """What no decision changes: less the cost of what is owned, and less a baseload's margin."""
    rules = inputs.site.size_rules
    owned = sum(costs.per_size[size] * rule.owned for size, rule in rules.items())
    return -owned - float(baseload_income(inputs) @ terms.weights(inputs.site.finance))


def present_cost(line: CostLine, finance: Finance, tax_weight: Floats) -> float:
    """One line's lifetime cost after tax, in year 0."""
    paid = line.purchases[1:] + line.opex
    deducted = line.opex + depreciation(
        line.purchases, finance.depreciation_period, finance.salvage
    )
    if finance.salvage:
        paid[-1] -= line.salvage
        deducted[-1] -= line.salvage
    first = construction_factor(finance.construction_shares, finance.discount_rate)
    later = paid @ discount(finance.discount_rate, finance.years)
    return float(line.purchases[0] * first + later - deducted @ tax_weight)
