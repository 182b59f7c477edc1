"""Audits of the ledger against the site's keys alone, which hold whatever a feature has assumed."""

from collections.abc import Iterator

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.features.contracts.floor import Floor
from sizer.features.loads.flexible import flow_of
from sizer.finance.timing import growth
from sizer.lifetime.settlement import Trading
from sizer.network.deliverable import deliverable_mw
from sizer.network.feature import Limit
from sizer.network.metered import Metered


def audit_ledger(metered: Metered, trading: Trading) -> Iterator[Limit]:
    """No more power is paid on than can be delivered, nor energy renewable than was generated."""
    if metered.site.battery:
        most_mw = np.minimum(deliverable_mw(metered), metered.battery_mw_in_service)
        for name, paid_mw in _paid_mw(metered, trading):
            yield Limit(f"{name}'s deliverable power", (most_mw - paid_mw)[:, None])
    loads, schedule = metered.site.flexible_loads.items(), metered.schedule
    if green := [schedule.flow(flow_of(name)) for name, load in loads if load.renewable_only]:
        spare_mw = schedule.generated_ac_mw(metered.site) - np.sum(green, axis=0)
        yield Limit("renewable energy", spare_mw.mean(axis=1, keepdims=True))


def _paid_mw(metered: Metered, trading: Trading) -> Iterator[tuple[str, Floats]]:
    """For each line of revenue that is priced per MW: the MW that it implies, by year."""
    markets, finance = metered.site.markets, metered.site.finance
    index = growth(finance.inflation, finance.years)
    for name, contract in markets.contracts.items():
        if not contract.price_per_mw_year:
            continue
        per_mw = contract.price_per_mw_year * metered.trend(contract.trend)[:, 0]
        paid = trading.revenue[name]
        if contract.type == "floor":
            # It also makes good what the battery loses in the markets.
            paid = paid - index * _most_lost(metered)
        yield name, _ratio(paid, per_mw * index if contract.indexed else per_mw)
    if markets.held_back:
        per_mw = index * metered.price("held_back").mean(axis=1) * HOURS_PER_YEAR
        yield "held_back", _ratio(trading.revenue["held_back"], per_mw)


def _most_lost(metered: Metered) -> Floats:
    return np.asarray(np.maximum(-Floor(metered.site).market_income(metered), 0))


def _ratio(paid: Floats, per_mw: Floats) -> Floats:
    return np.asarray(np.divide(paid, per_mw, out=np.zeros(len(paid)), where=per_mw > 0))
