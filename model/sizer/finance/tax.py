"""Depreciation and tax on profit."""

import numpy as np

from sizer.arrays import Floats


def depreciation(purchases: Floats, period_years: int, is_sold: bool = False) -> Floats:
    """Straight line, from the year after each purchase. `purchases` runs over years 0..N.

    A later purchase takes no more years than are left, unless the plant is sold at the end.
    Whatever remains then is written off in the last year.
    """
    years = len(purchases) - 1
    yearly = np.zeros(years)
    for year in np.flatnonzero(purchases[:-1]).tolist():
        period = period_years if is_sold or not year else min(period_years, years - year)
        yearly[year : year + period] += purchases[year] / period
    yearly[-1] += purchases.sum() - yearly.sum()
    return yearly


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
