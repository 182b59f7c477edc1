"""Depreciation and tax on profit."""

import numpy as np

from sizer.arrays import Floats


def depreciation(purchases: Floats, period_years: int) -> Floats:
    """Straight line, from the year after each purchase. `purchases` runs over years 0..N."""
    years = len(purchases) - 1
    return np.convolve(purchases, np.full(period_years, 1 / period_years))[:years]


def tax_due(profit: Floats, rate: float, carry_forward: bool) -> Floats:
    """Tax per year. A loss is either kept without limit against later profit, or refunded."""
    if not carry_forward:
        return rate * profit
    # With losses carried, the profit taxed so far is the highest that its running sum has been.
    taxed_so_far = np.maximum.accumulate(np.maximum(np.cumsum(profit), 0))
    return rate * np.diff(taxed_so_far, prepend=0)


def marginal_tax(profit: Floats, rate: float, discount: Floats, carry_forward: bool) -> Floats:
    """Present value of the tax on one more unit of each year's profit.

    While losses are carried it is paid in the next year that pays any tax, or never.
    """
    if not carry_forward:
        return rate * discount
    pays = tax_due(profit, 1.0, carry_forward) > 0
    weights, next_payment = np.zeros(len(profit)), 0.0
    for year in reversed(range(len(profit))):
        next_payment = discount[year] if pays[year] else next_payment
        weights[year] = rate * next_payment
    return weights
