"""What a contract adds to the day-ahead price of each MWh, for the objective."""

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.errors import InputError
from sizer.features.contracts.market_premium import (
    extended_share,
    is_extended,
    output_key,
    reference_periods,
)
from sizer.network.prices import Prices
from sizer.site import Site
from sizer.site.energy_price import has_day_ahead


def rate(prices: Prices, name: str) -> Floats:
    """By step of one year."""
    site, year = prices.inputs.site, prices.year
    contract = site.markets.contracts[name]
    is_weighted = contract.has_market_value and site.covered_by(contract)
    price = _weighted(prices, name) if is_weighted else _margin(prices, name)
    if contract.type == "sliding_premium":
        price = np.maximum(price, 0)
    if contract.lapses_at_negative_prices:
        price = price * (prices.spot >= 0)
    running = prices.running(name)
    last_year = site.finance.calendar.year_of(site.term_of(contract).last)
    if year < last_year or not is_extended(site, name):
        return np.asarray(price * running)
    negative = sum(np.mean((p.spot < 0) * p.running(name)) for p in Prices.of_life(prices.inputs))
    extended = extended_share(prices.inputs, name, negative * HOURS_PER_YEAR, year)
    return np.asarray(price * np.minimum(running + extended, 1))


def _margin(prices: Prices, name: str) -> Floats:
    contract, price = prices.inputs.site.markets.contracts[name], prices.of(f"contracts.{name}")
    return price - prices.day_ahead if contract.sets_price or contract.is_baseload else price


def _weighted(prices: Prices, name: str) -> Floats:
    """The margin's mean over each calendar month or year, by the technology's output."""
    inputs = prices.inputs
    periods = reference_periods(inputs, name)
    this_year = periods[prices.year - 1]
    overlaps = (periods.min(axis=1) <= this_year.max()) & (periods.max(axis=1) >= this_year.min())
    earned, made = np.zeros((2, periods.max() + 1))
    for index in np.flatnonzero(overlaps).tolist():
        other = Prices(inputs, index + 1)
        # A trace of output in every step gives a dark month the plain mean.
        output = other.series(output_key(inputs.site, name)) + 1e-12
        earned += np.bincount(periods[index], _margin(other, name) * output, len(earned))
        made += np.bincount(periods[index], output, len(made))
    return np.asarray(earned[this_year] / made[this_year])


def require_day_ahead(site: Site, name: str) -> None:
    """Refuse a contract that pays the difference to a market in which the site does not trade."""
    if site.has_loads and not has_day_ahead(site):
        raise InputError(
            f"{site.origin}: markets.contracts.{name}: pays its price less the day-ahead price on "
            "energy that need not be exported, and there is no `markets.day_ahead`. Add it."
        )
