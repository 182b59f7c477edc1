"""Audits of the ledger against the site's keys alone, which hold whatever a feature has assumed."""

from collections.abc import Iterator

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.features.battery.income import BatteryIncome
from sizer.features.loads.flexible import flow_of
from sizer.lifetime.settlement import Trading
from sizer.network.deliverable import deliverable_mw
from sizer.network.feature import Limit
from sizer.network.metered import Metered


def audit_ledger(metered: Metered, trading: Trading) -> Iterator[Limit]:
    """No more power is paid on than can be delivered, nor energy renewable than was generated."""
    if metered.site.battery:
        most_mw = np.minimum(deliverable_mw(metered), metered.battery_mw_in_service[:, None])
        for name, rate, paid in _paid_per_mw(metered, trading):
            per_mw, most = (metered.nominal(metered.yearly(x)) for x in (rate, rate * most_mw))
            spare_mw = np.divide(most - paid, per_mw, out=np.zeros(len(paid)), where=per_mw > 0)
            yield Limit(f"{name}'s deliverable power", spare_mw[:, None])
    loads, schedule = metered.site.flexible_loads.items(), metered.schedule
    if green := [schedule.flow(flow_of(name)) for name, load in loads if load.renewable_only]:
        spare_mw = schedule.generated_ac_mw - np.sum(green, axis=0)
        yield Limit("renewable energy", spare_mw.mean(axis=1, keepdims=True))


def _paid_per_mw(metered: Metered, trading: Trading) -> Iterator[tuple[str, Floats, Floats]]:
    """Each line of revenue that is priced per MW, with its rate per hour and what was paid."""
    site = metered.site
    for name, contract in site.markets.contracts.items():
        if not contract.price_per_mw_year:
            continue
        rate = contract.price_per_mw_year / HOURS_PER_YEAR * metered.trend(contract.trend)
        paid, running = trading.revenue[name], metered.running(name)
        if contract.type == "floor":
            # It also makes good what the battery loses in the markets.
            income = metered.yearly(running * BatteryIncome(site, site.generators).per_h(metered))
            paid = paid - metered.nominal(np.maximum(-income, 0))
        yield name, rate * running * metered.money_factor(f"contracts.{name}"), paid
    if site.markets.held_back:
        yield "held_back", metered.price("held_back"), trading.revenue["held_back"]
