"""What each flow costs per hour in one operating year, in year-0 money. Income is negative."""

from collections.abc import Iterator

import numpy as np

from sizer.arrays import Floats
from sizer.network import names
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.prices import Auction
from sizer.years.prices import Prices, prices_in
from sizer.years.terms import WearPrices

Costs = dict[Slot, Floats | float]


def flow_costs(inputs: Inputs, year: int) -> dict[Slot, Floats]:
    """The costs that are cash. The year is counted from 1."""
    site, prices = inputs.site, prices_in(inputs, year)
    costs = _energy(site, prices) | _peaks(inputs)
    for flow, cost in _contracts(site, prices, year):
        costs[flow] = costs.get(flow, 0.0) + cost
    if site.battery:
        costs |= _battery(site, prices)
    return {flow: np.broadcast_to(cost, inputs.axis.steps) for flow, cost in costs.items()}


def _energy(site: Site, prices: Prices) -> Costs:
    # Export is a negative flow, so its positive cost is income.
    costs: Costs = {
        names.EXPORT: prices.captured - site.grid.export_tariff_per_mwh,
        names.IMPORT: prices.captured + site.grid.import_tariff_per_mwh,
    }
    costs |= _depth("day_ahead", site.markets.day_ahead, prices.captured)
    if market := site.markets.intraday:
        spread = prices.intraday - prices.day_ahead
        costs[names.INTRADAY_SOLD] = market.fee_per_mwh - spread
        costs[names.INTRADAY_BOUGHT] = market.fee_per_mwh + spread
        costs |= _depth("intraday", market, prices.intraday)
    return costs


def _depth(name: str, market: Auction, price: Floats) -> Costs:
    pieces = market.depth_curve.pieces if market.depth_curve else []
    return {names.depth_piece(name, k): lost * np.abs(price) for k, (_, lost) in enumerate(pieces)}


def _peaks(inputs: Inputs) -> Costs:
    """A month's fee, spread over its steps."""
    axis, costs = inputs.axis, Costs()
    for side, fee in inputs.site.grid.peak_tariffs.items():
        months = axis.months()
        per_hour = axis.month_counts() / (np.bincount(months) * axis.weight_h)
        costs[names.peak(side)] = fee * per_hour[months]
    return costs


def _contracts(site: Site, prices: Prices, year: int) -> Iterator[tuple[Slot, Floats | float]]:
    for name, contract in site.markets.contracts.items():
        rate = contract.share * prices.contract[name]
        if fee := contract.shortfall_fee_per_mwh:
            yield names.BASELOAD_SHORTFALL, fee * contract.runs_in(year)
        if site.pays_on_export(contract):
            yield names.EXPORT, rate
            yield names.IMPORT, max(float(rate.max()), 0.0)
            continue
        covered = site.covered_by(contract)
        for index, group in enumerate(site.contract_groups if site.battery else ()):
            if group[0] in covered:
                yield names.undeliverable(index), np.maximum(rate, 0)
        for field in site.fields:
            if field.asset in covered:
                yield names.generator(field), -site.ac_share(field.asset) * rate


def _battery(site: Site, prices: Prices) -> Costs:
    assert site.battery is not None
    battery = site.battery
    costs: Costs = {names.DISCHARGER: battery.variable_cost_per_mwh * battery.discharge_efficiency}
    per_activated_mwh = battery.variable_cost_per_mwh / site.battery_inverter_efficiency
    for name, product in site.markets.reserves.items():
        up, down = product.activation_up, product.activation_down
        capacity_price = product.acceptance * prices.reserve[name]
        income = capacity_price + (up - down) * prices.activation[name]
        costs[names.bid(name)] = per_activated_mwh * up - income
        costs |= _depth(name, product, capacity_price)
    return costs


def wear_costs(site: Site, wear: WearPrices, index: int) -> dict[Slot, float]:
    """What the wear prices of one year, counted from 0, put on the battery's flows."""
    if site.battery is None:
        return {}
    costs = {
        names.DISCHARGER: wear.discharge[index] * site.battery.discharge_efficiency,
        names.STORED: wear.rest[index],
    }
    costs |= {names.deep_discharge(layer): price for layer, price in enumerate(wear.depth[index])}
    per_activated_mwh = wear.activation[index] / site.battery_inverter_efficiency
    products = site.markets.reserves.items()
    return costs | {names.bid(name): per_activated_mwh * p.activation_up for name, p in products}
