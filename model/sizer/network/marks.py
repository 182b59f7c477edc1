"""Steps that some constraints single out, found from the prices of all years."""

from collections.abc import Sequence

import numpy as np

from sizer.arrays import Bools, Floats, Ints
from sizer.network import names
from sizer.network.coefficients import OperatingYear
from sizer.network.names import Slot
from sizer.series import Inputs
from sizer.site import Site

_TRIFLING_ACTIVATION, _FEW_STEPS = 0.005, 400
_ENERGY_MARKETS = ("day_ahead", "intraday")
_PRODUCT_HOURS = (1.0, 0.5, 0.25)
Marks = dict[Slot, Bools]


def marks_of(inputs: Inputs, years: Sequence[OperatingYear]) -> Marks:
    """Each is a series of the network."""
    site, marks = inputs.site, {}
    if site.battery:
        marks[names.WASTE_COULD_PAY] = _wasteful_steps(site, years, inputs.axis.steps)
    if site.markets.intraday and site.markets.intraday.traded_by == "plant":
        for name in _ENERGY_MARKETS:
            marks[names.product_continues(name)] = longer_products(inputs, name)
    return marks


def _wasteful_steps(site: Site, years: Sequence[OperatingYear], steps: int) -> Bools:
    """Steps in which wasting energy could pay in some year.

    Stored energy carries a reason to waste it into any other step, so most reasons mark them all.
    A long period is spared the rows where a negative price is the only one.
    """
    grid, products = site.grid, site.markets.reserves.values()
    fills = any(p.activation_down - p.activation_up > _TRIFLING_ACTIVATION for p in products)
    # Paid generation then has to go somewhere at a cost that its own meter does not see.
    is_cramped = bool(
        site.markets.day_ahead.depth
        or grid.export_tariff_per_mw_month
        or grid.export_limit_mw is not None
    )
    if (
        steps <= _FEW_STEPS
        or fills
        or grid.ramp_mw_per_min
        or (is_cramped and site.contract_groups)
    ):
        return np.ones(steps, bool)
    found = []
    for year in years:
        costs = year.costs
        found += [costs[flow] < 0 for flow in (names.EXPORT, names.IMPORT)]
        if names.INTRADAY_BOUGHT in costs:
            found.append(costs[names.IMPORT] + costs[names.INTRADAY_BOUGHT] < 0)
    return np.asarray(np.any(found, axis=0))


def longer_products(inputs: Inputs, name: str) -> Bools:
    """Steps that go on with one market's product while the other market's price moves.

    A product's length shows in its price, which also follows a change of length within the year.
    """
    (other,) = set(_ENERGY_MARKETS) - {name}
    continues = np.zeros(inputs.axis.steps, bool)
    for hours in (hours for hours in _PRODUCT_HOURS if hours > inputs.axis.step_h):
        blocks = inputs.axis.blocks(hours)
        for year in range(1, inputs.site.finance.years + 1):
            own, others = (inputs.series(f"markets.{key}.price", year) for key in (name, other))
            is_longer = _is_flat(own, blocks) & ~_is_flat(others, blocks)
            continues |= is_longer[blocks] & (np.diff(blocks, prepend=-1) == 0)
    return continues


def _is_flat(prices: Floats, blocks: Ints) -> Bools:
    starts = np.flatnonzero(np.diff(blocks, prepend=-1))
    return np.asarray(np.maximum.reduceat(prices, starts) == np.minimum.reduceat(prices, starts))
