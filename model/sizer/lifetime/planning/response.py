"""What a design earns and what it does to its cells, over a ladder of wear prices.

It is tabulated on the surrogate's anchor years, so that whole lives can be tried by arithmetic.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sizer.ageing.life import Life
from sizer.ageing.use import Use
from sizer.arrays import Amount, Floats
from sizer.lifetime.planning.operator import Operator
from sizer.lifetime.planning.wear import fade_per_damage, fade_per_mwh
from sizer.solve.benders.search import is_small
from sizer.years.terms import WearPrices, end_of_life_policy, idle_use, life_of, prices_wear

# At a price of 1, a year's fade costs all that the battery earns in a year.
_FINE_LADDER, _COARSE_LADDER = 0.005 * 1.7 ** np.arange(16), 0.015 * 2.3 ** np.arange(9)
_PROBE_PRICE, _TRIFLE = 0.01, 1e-3
_IDLE = 0.02
_WIDE_FADE = 0.2


class Entry(NamedTuple):
    """A year's outcome."""

    cash: Amount
    """In year-0 money, less any penalty."""
    calendar: Amount
    cycle: Amount
    charged: Amount
    """By the wear prices at a factor of 1."""


@dataclass(frozen=True)
class Response:
    """The wear prices on each rung are `shape` times that rung's factor."""

    shape: WearPrices
    ladder: Floats
    """The factors, in even ratios."""
    fade_per_damage: Floats
    healths: Floats
    """Evenly spaced."""
    table: Floats
    """By year, field of `Entry`, health and rung."""
    retired_cash: Floats
    """By year."""

    def at(self, index: int, soh: Amount, rung: Amount) -> Entry:
        """Between the points of the table; past its healths, along its ends."""
        table, healths = self.table[index], self.healths
        place = (soh - healths[0]) / (healths[1] - healths[0])
        j = np.minimum(np.maximum(place, 0).astype(int), len(healths) - 2)
        k = np.asarray(rung).astype(int)
        above, up = np.minimum(k + 1, len(self.ladder) - 1), rung - k
        low, high = (table[:, i, k] * (1 - up) + table[:, i, above] * up for i in (j, j + 1))
        cash, *others = low + (high - low) * (place - j)
        return Entry(cash, *np.maximum(others, 0))

    def factor(self, rung: Amount) -> Amount:
        """On the shape, at a rung or between two."""
        return np.exp(np.interp(rung, np.arange(len(self.ladder)), np.log(self.ladder)))

    def rung(self, factor: Amount) -> Amount:
        """The reverse."""
        return np.interp(np.log(factor), np.log(self.ladder), np.arange(len(self.ladder)))


def tabulate(operator: Operator) -> Response:
    """Dispatch each anchor year at a few healths, up the ladder until the battery rests."""
    inputs, surrogate = operator.inputs, operator.search.surrogate
    site, anchors, dispatcher = inputs.site, surrogate.anchors, operator.search.dispatcher
    short = surrogate.shortened(operator.problem.blocks[0].data).subproblem
    shape = operator.terms.wear.in_year(0)
    if prices_wear(site):
        shape = fade_per_mwh(inputs, operator.sizes, idle_use(inputs, 1))
    jobs = [partial(_dispatched, operator, (a, 0), 0.0, 0.0, shape, 0.0) for a in anchors.years]
    retired = np.array([entry.cash for entry, _ in dispatcher.each(short, jobs)])

    shape, ladder, use = _ladder(operator, shape, retired)
    hardest = life_of(site, [use] * site.finance.years)
    healths = _healths(operator, hardest)

    def climb(year: int, level: int) -> list[Entry]:
        installed, found = max(hardest.installed[year], 1.0), list[Entry]()
        for factor in ladder:
            if not (found and _is_idle(found[-1], found[0])):
                entry, _ = _dispatched(
                    operator, (year, level), healths[level], installed, shape, factor
                )
            found.append(entry)
        return found

    sweeps = [partial(climb, a, level) for a in anchors.years for level in range(len(healths))]
    table = np.reshape(dispatcher.each(short, sweeps), (len(anchors.years), len(healths), -1, 4))
    by_year = np.einsum("ya,ajkf->yfjk", anchors.shares, table)
    return Response(
        shape, ladder, fade_per_damage(site, use), healths, by_year, anchors.shares @ retired
    )


def _is_idle(entry: Entry, first: Entry) -> bool:
    return bool(entry.cycle < _IDLE * first.cycle and entry.calendar <= first.calendar)


def _ladder(
    operator: Operator, shape: WearPrices, retired: Floats
) -> tuple[WearPrices, Floats, Use]:
    """The shape of the wear prices, their factors, and the use at a price too low to matter."""
    inputs, anchors = operator.inputs, operator.search.surrogate.anchors
    site, weights = inputs.site, operator.terms.weights(inputs.site.finance)
    heaviest = int(np.argmax(weights @ anchors.shares))
    probe = partial(_dispatched, operator, (anchors.years[heaviest], 0), 1.0, 1.0, shape)
    if not prices_wear(site):
        return shape, np.ones(1), probe(1.0)[1]

    def unit_of(entry: Entry, use: Use) -> tuple[float, float]:
        fade = float(fade_per_damage(site, use) @ use.stress) or 1.0
        trifle = _TRIFLE * max(abs(entry.cash), operator.formulator.money_unit)
        return max(entry.cash - retired[heaviest], trifle) / fade, fade

    # Without any price, the dispatch is free to wear the cells for nothing.
    entry, use = probe(_PROBE_PRICE * unit_of(*probe(0.0))[0])
    unit, fade = unit_of(entry, use)
    prices = _FINE_LADDER if is_small(operator.problem) else _COARSE_LADDER
    may_end = life_of(site, [use] * (len(weights) + 2)).spent.any()
    if not site.finance.salvage and not (may_end and end_of_life_policy(site).action != "run_on"):
        # Health is then worth at most all later income, which few rungs cover.
        prices = prices[: np.searchsorted(prices, 1.5 * fade * weights.sum() / weights[0]) + 1]
    return fade_per_mwh(inputs, operator.sizes, use), unit * prices, use


def _healths(operator: Operator, hardest: Life) -> Floats:
    served = hardest.soh[hardest.in_service]
    high = max(served.max(), 0.1)
    low = max(min(served.min(), high - 0.03), 0.05)
    return np.linspace(low, high, 3 if is_small(operator.problem) or high - low > _WIDE_FADE else 2)


def _dispatched(
    operator: Operator,
    key: tuple[int, int],
    soh: float,
    installed: float,
    shape: WearPrices,
    factor: float,
) -> tuple[Entry, Use]:
    """`key` is the year, and a number that tells apart its solves that run side by side."""
    search, (index, _) = operator.search, key
    whole = operator.block(index, soh, installed, shape.times(factor))
    block = replace(whole, data=search.surrogate.shortened(whole.data))
    in_service = block.in_service * operator.x[: len(block.in_service)]
    dispatch = search.dispatcher.solve(block, in_service, np.inf, key=key)
    flows = block.subproblem.expand @ dispatch.z
    money = operator.formulator.money_unit / search.surrogate.share
    charged = money * float(operator.charged(block, shape) @ flows)
    use = operator.use(block, flows, index, search.surrogate.steps)
    return Entry(factor * charged - money * dispatch.cost, *use.stress, charged), use
