"""What a contract adds to each MWh, worked out again from its own words for settlement."""

from functools import partial

import numpy as np

from sizer.arrays import Floats
from sizer.features.contracts.market_premium import (
    extended_share,
    is_extended,
    output_key,
    reference_periods,
)
from sizer.network.metered import Metered


def paid_per_mwh(metered: Metered, name: str) -> Floats:
    """By year and step, in year-0 money."""
    site, market = metered.site, metered.day_ahead_price
    contract, agreed = site.markets.contracts[name], metered.price(f"contracts.{name}")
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
        market = np.minimum(_by_period(metered, name, market), metered.price(f"contracts.{name}"))
    is_paid = (metered.spot_price >= 0) | (not contract.lapses_at_negative_prices)
    return paid + market * is_paid * running_share(metered, name)


def running_share(metered: Metered, name: str) -> Floats:
    """By year, and by step if need be: 1 within the term, and in any extension of it."""
    running, inputs = metered.running(name), metered.inputs
    if not is_extended(metered.site, name):
        return running
    lost_h = float(metered.yearly((metered.spot_price < 0) * running).sum())
    extended = inputs.dates.each_year(partial(extended_share, inputs, name, lost_h))
    return np.asarray(np.minimum(running + extended, 1))


def _by_period(metered: Metered, name: str, price: Floats) -> Floats:
    """The mean over each month or year, weighted by the technology's output."""
    contract = metered.site.markets.contracts[name]
    if contract.reference == "step" or not metered.site.covered_by(contract):
        return price
    weights = metered.inputs.by_year(output_key(metered.site, name)).ravel() + 1e-12
    periods = reference_periods(metered.inputs, name)
    earned = np.bincount(periods.ravel(), weights * price.ravel())
    return np.asarray(earned[periods] / np.bincount(periods.ravel(), weights)[periods])
