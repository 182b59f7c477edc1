"""What a contract adds to the day-ahead price of each MWh, for the objective."""

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.errors import InputError
from sizer.features.contracts.market_premium import extended_share, is_extended, output_key
from sizer.network.prices import Prices
from sizer.site import Site
from sizer.site.energy_price import has_day_ahead


def rate(prices: Prices, name: str) -> Floats:
    """By step of one year."""
    site, year = prices.inputs.site, prices.year
    contract, price = site.markets.contracts[name], prices.of(f"contracts.{name}")
    if not contract.indexed:
        price = price / (1 + site.finance.inflation) ** year
    if contract.sets_price or contract.is_baseload:
        price = price - prices.day_ahead
    if contract.has_market_value and site.covered_by(contract):
        axis = prices.inputs.axis
        period = axis.months() if contract.reference == "monthly" else np.zeros(axis.steps, np.intp)
        # A trace of output in every step gives a dark month the plain mean.
        output = prices.series(output_key(site, name)) + 1e-12
        price = (np.bincount(period, price * output) / np.bincount(period, output))[period]
    if contract.type == "sliding_premium":
        price = np.maximum(price, 0)
    if contract.lapses_at_negative_prices:
        price = price * (prices.spot >= 0)
    term = range(contract.first_year, contract.first_year + (contract.years or year))
    if year < term.stop or not is_extended(site, name):
        return price * contract.runs_in(year)
    negative = sum(float((Prices(prices.inputs, own).spot < 0).mean()) for own in term)
    return price * extended_share(prices.inputs, name, negative * HOURS_PER_YEAR, year - term.stop)


def require_day_ahead(site: Site, name: str) -> None:
    """Refuse a contract that pays the difference to a market in which the site does not trade."""
    if site.has_loads and not has_day_ahead(site):
        raise InputError(
            f"{site.origin}: markets.contracts.{name}: pays its price less the day-ahead price on "
            "energy that need not be exported, and there is no `markets.day_ahead`. Add it."
        )
