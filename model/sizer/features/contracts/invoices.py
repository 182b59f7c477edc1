"""What a contract adds to each MWh, worked out again from its own words for settlement."""

import numpy as np

from sizer.arrays import Floats
from sizer.features.contracts.market_premium import extended_share, is_extended, output_key
from sizer.finance.timing import growth
from sizer.network.metered import Metered


def paid_per_mwh(metered: Metered, name: str) -> Floats:
    """By year and step, in year-0 money."""
    site, market = metered.site, metered.day_ahead_price
    contract, agreed = site.markets.contracts[name], _agreed(metered, name)
    match contract.type:
        case "premium" | "guarantees_of_origin":
            paid = agreed
        case "pay_as_produced" | "baseload" | "cfd":
            paid = agreed - market
        case "sliding_premium":
            paid = np.maximum(
                _by_period(metered, name, agreed) - _by_period(metered, name, market), 0
            )
    if contract.lapses_at_negative_prices:
        paid = np.where(metered.spot_price < 0, 0.0, paid)
    return paid * running_share(metered, name)


def agreed_per_mwh(metered: Metered, name: str) -> Floats:
    """The same with the market price that the contract takes the place of."""
    contract, market = metered.site.markets.contracts[name], metered.day_ahead_price
    paid = paid_per_mwh(metered, name)
    if not (contract.sets_price or contract.is_baseload):
        return paid
    if contract.type == "sliding_premium":
        # What the market pays above the guarantee is not secure.
        market = np.minimum(_by_period(metered, name, market), _agreed(metered, name))
    is_paid = (metered.spot_price >= 0) | (not contract.lapses_at_negative_prices)
    return paid + market * is_paid * running_share(metered, name)


def _agreed(metered: Metered, name: str) -> Floats:
    finance, price = metered.site.finance, metered.price(f"contracts.{name}")
    is_indexed = metered.site.markets.contracts[name].indexed
    return price if is_indexed else price / growth(finance.inflation, finance.years)[:, None]


def running_share(metered: Metered, name: str) -> Floats:
    """By year, and by step where it is extended: 1 within the term."""
    contract, market = metered.site.markets.contracts[name], metered.spot_price
    first, end = contract.first_year - 1, contract.first_year - 1 + (contract.years or len(market))
    extends = is_extended(metered.site, name)
    share = np.zeros(market.shape if extends else (len(market), 1))
    share[first:end] = 1
    for index in range(end, len(market)) if extends else ():
        lost_h = float(metered.yearly(market[first:end] < 0).sum())
        share[index] = extended_share(metered.inputs, name, lost_h, index - end)
    return share


def _by_period(metered: Metered, name: str, price: Floats) -> Floats:
    """The mean over each month or year, weighted by the technology's output."""
    contract, months = metered.site.markets.contracts[name], metered.inputs.axis.months()
    if contract.reference == "step" or not metered.site.covered_by(contract):
        return price
    output, mean = metered.inputs.by_year(output_key(metered.site, name)), np.empty(price.shape)
    periods = months if contract.reference == "monthly" else 0 * months
    for within in (periods == period for period in np.unique(periods)):
        weights = output[:, within] + 1e-12
        mean[:, within] = np.average(price[:, within], axis=1, weights=weights)[:, None]
    return mean
