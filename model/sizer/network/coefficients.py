"""The numbers in the linear problem: its objective is minus the NPV, less the wear terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.finance.tax import depreciation
from sizer.finance.timing import construction_factor, discount
from sizer.network import names
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.money import Finance
from sizer.years.investments import CostLine, cost_lines
from sizer.years.output import output_in
from sizer.years.prices import Prices, auxiliary_cost_per_mw, prices_in
from sizer.years.terms import Terms, WearPrices

_TRIFLING_ACTIVATION = 0.005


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


def operating_years(inputs: Inputs, terms: Terms) -> list[OperatingYear]:
    """Years 1..N."""
    site, life = inputs.site, terms.life
    years = []
    for index, weight in enumerate(terms.weights(site.finance)):
        outputs = {names.generator(f): output_in(inputs, f, index + 1) for f in site.fields}
        in_service = {flow.rating: output.factor for flow, output in outputs.items()}
        if battery := site.battery:
            running = float(life.in_service[index])
            in_service |= {
                names.CHARGER.rating: running * battery.availability,
                names.DISCHARGER.rating: running * battery.availability,
                names.STORED.rating: life.soh[index] * battery.availability,
                names.NAMEPLATE: life.installed[index],
            }
        profiles = {flow: output.profile for flow, output in outputs.items()}
        costs = _flow_costs(site, prices_in(inputs, index + 1), terms.wear, index)
        years.append(OperatingYear(profiles, in_service, costs, weight))
    return years


def _flow_costs(site: Site, prices: Prices, wear: WearPrices, index: int) -> dict[Slot, Floats]:
    # Export is a negative flow, so its positive cost is income.
    costs = {
        names.EXPORT: prices.day_ahead - site.grid.export_tariff_per_mwh,
        names.IMPORT: prices.day_ahead + site.grid.import_tariff_per_mwh,
    }
    if (battery := site.battery) is None:
        return costs
    steady = {
        names.DISCHARGER: (battery.variable_cost_per_mwh + wear.discharge[index])
        * battery.discharge_efficiency,
        names.STORED: wear.rest[index],
    } | {names.deep_discharge(layer): price for layer, price in enumerate(wear.depth[index])}
    costs |= {flow: np.broadcast_to(cost, prices.day_ahead.shape) for flow, cost in steady.items()}
    per_activated_mwh = battery.variable_cost_per_mwh + wear.activation[index]
    for name, product in site.markets.reserves.items():
        up, down = product.activation_up, product.activation_down
        income = prices.reserve[name] + (up - down) * prices.activation[name]
        costs[names.bid(name)] = per_activated_mwh * up / site.battery_inverter_efficiency - income
    return costs


def mean_year(years: Sequence[OperatingYear]) -> OperatingYear:
    """One year that stands for all, each counted by its present value. Exact if they are alike."""
    weights, first = [year.weight for year in years], years[0]
    if are_alike(years):
        return OperatingYear(first.profiles, first.in_service, first.costs, sum(weights))

    def mean(parts: list[Floats] | list[float]) -> Floats:
        return np.asarray(np.average(parts, axis=0, weights=weights))

    return OperatingYear(
        {flow: mean([year.profiles[flow] for year in years]) for flow in first.profiles},
        {slot: float(mean([y.in_service[slot] for y in years])) for slot in first.in_service},
        {flow: mean([year.costs[flow] for year in years]) for flow in first.costs},
        sum(weights),
    )


def are_alike(years: Sequence[OperatingYear]) -> bool:
    """Whether one dispatch serves all these years."""
    first = years[0]
    return all(
        year.in_service == first.in_service
        and all(np.array_equal(year.profiles[f], values) for f, values in first.profiles.items())
        and all(np.array_equal(year.costs[f], values) for f, values in first.costs.items())
        for year in years[1:]
    )


def wasteful_steps(site: Site, years: Sequence[OperatingYear]) -> Bools:
    """Steps in which wasting energy could pay in some year.

    They are those with a negative price, or all if a reserve keeps filling the battery.
    """
    prices = [year.costs[flow] < 0 for year in years for flow in (names.EXPORT, names.IMPORT)]
    products = site.markets.reserves.values()
    fills = any(p.activation_down - p.activation_up > _TRIFLING_ACTIVATION for p in products)
    return np.asarray(np.any(prices, axis=0) | fills)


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
        value = _present_cost(line, site.finance, terms.tax_weight)
        if line.size:
            per_size[line.size] += value
        else:
            if_built[line.asset] = if_built.get(line.asset, 0.0) + value
    if site.battery:
        per_size["battery_mwh"] -= terms.wear_credit_per_mwh
        auxiliary = auxiliary_cost_per_mw(inputs) * terms.life.in_service
        per_size["battery_mw"] += float(auxiliary @ terms.weights(site.finance))
    return PresentCosts(per_size, if_built)


def _present_cost(line: CostLine, finance: Finance, tax_weight: Floats) -> float:
    paid = line.purchases[1:] + line.opex
    written_off = depreciation(line.purchases, finance.depreciation_years or finance.years)
    deducted = line.opex + written_off
    if finance.salvage:
        paid[-1] -= line.salvage
        deducted[-1] += line.purchases.sum() - written_off.sum() - line.salvage
    first = construction_factor(finance.construction_shares, finance.discount_rate)
    later = paid @ discount(finance.discount_rate, finance.years)
    return float(line.purchases[0] * first + later - deducted @ tax_weight)
