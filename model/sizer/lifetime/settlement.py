"""What a metered schedule earns and pays. It shares no arithmetic with the objective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sizer.ageing.cells import Policy
from sizer.ageing.life import Life, live
from sizer.ageing.models import AgeingModel, Stress
from sizer.arrays import Amount, Floats
from sizer.features.registry import features_of
from sizer.formulation.unaided import (
    existing_sizes,
    unaided_features,
    unaided_flows_mw,
)
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature
from sizer.network.metered import Metered
from sizer.network.output import demand_mw
from sizer.network.schedule import Schedule, schedule_of
from sizer.site.schema import Site


@dataclass(frozen=True)
class Trading:
    """The whole plant's yearly trade, in the money of the day."""

    revenue: dict[str, Floats]
    """By market or contract, net of purchases and fees; reserves' energy is under `activation`."""
    purchases: Floats
    """The day-ahead worth of the imports."""
    tariffs: Floats
    """On energy and on peaks."""
    variable_cost: Floats
    auxiliary_cost: Floats
    credits: Amount = 0.0
    """Production credits. They are not taxed, so they are no part of `net`."""
    revenue_shares: dict[str, Floats] = field(default_factory=dict)
    """By name: the fees that are a share of revenue."""
    metered: Metered | None = None
    """What was settled; None for an estimate."""
    features: Sequence[Feature] = ()
    """Those that it was settled under."""
    source: tuple[Inputs, Callable[[Inputs], "Trading"]] | None = None
    """The inputs that it was settled on, and the function that settled it."""

    def under(self, change: Callable[[Inputs], Inputs]) -> "Trading":
        """Settle the unchanged schedule again on changed inputs, for sensitivities."""
        assert self.source is not None
        inputs, settled = self.source
        return settled(change(inputs))

    @property
    def export_mw(self) -> Floats:
        """By year and step."""
        assert self.metered is not None
        return self.metered.flow_mw("export")

    @property
    def contracted(self) -> Amount:
        """The part of the revenue whose price a contract fixes."""
        if (metered := self.metered) is None:
            return 0.0
        fixed = sum(feature.contracted(metered) for feature in features_of(metered.site))
        return metered.nominal(np.asarray(fixed))

    @property
    def running_costs(self) -> Floats:
        """All that is paid out, purchases included."""
        costs = self.purchases + self.tariffs + self.variable_cost + self.auxiliary_cost
        return sum(self.revenue_shares.values(), costs)

    @property
    def net(self) -> Floats:
        """Revenue less the costs of running."""
        return np.asarray(sum(self.revenue.values()) + self.purchases - self.running_costs)


def metered_of(
    inputs: Inputs, sizes: Mapping[str, float], life: Life, schedule: Schedule
) -> Metered:
    """A schedule, with any day-ahead plan that goes with it."""
    plans = (feature.day_ahead_plan(schedule) for feature in features_of(inputs.site))
    return Metered(inputs, sizes, life, schedule, next(filter(None, plans), None))


def settle(inputs: Inputs, sizes: Mapping[str, float], life: Life, schedule: Schedule) -> Trading:
    """Price a schedule."""
    trading = _settled(metered_of(inputs, sizes, life, schedule), features_of(inputs.site))
    source = inputs, partial(settle, sizes=sizes, life=life, schedule=schedule)
    return replace(trading, source=source)


def settle_unaided(inputs: Inputs, sizes: Mapping[str, float]) -> Trading:
    """The trade of these generators with no battery, under the features that need no solver."""
    schedule = schedule_of(inputs.site, unaided_flows_mw(inputs, sizes))
    return _settle_unaided(inputs, {**sizes, "battery_mw": 0.0, "battery_mwh": 0.0}, schedule)


def _settle_unaided(inputs: Inputs, sizes: Mapping[str, float], schedule: Schedule) -> Trading:
    metered = Metered(inputs, sizes, _no_cells(inputs.site), schedule)
    source = inputs, partial(_settle_unaided, sizes=sizes, schedule=schedule)
    return replace(_settled(metered, unaided_features(inputs.site)), source=source)


def settle_plain_baseline(inputs: Inputs) -> Trading:
    """The site without new assets, found with no solver: exact if it `has_plain_baseline`."""
    alone, years = inputs.existing_only(), range(1, inputs.site.finance.years + 1)
    if not inputs.site.load:
        return settle_unaided(alone, existing_sizes(inputs))
    site, asked_mw = alone.site, np.array([demand_mw(inputs, year) for year in years])
    bought_mw = np.minimum(asked_mw, site.grid.ratings_mw({})["import"])
    flows = {
        names.EXPORT: 0 * asked_mw,
        names.IMPORT: bought_mw,
        names.UNSERVED: asked_mw - bought_mw,
    }
    sizes = dict.fromkeys(site.size_rules, 0.0)
    return settle(alone, sizes, _no_cells(site), schedule_of(site, flows))


def with_past(inputs: Inputs, baseline: Trading) -> Inputs:
    """The site ran like its baseline before the project, and a ratchet remembers that."""
    has_ratchet = any(charge.ratchet for charge in inputs.site.grid.demand_charges.values())
    if not has_ratchet or baseline.metered is None:
        return inputs
    return replace(inputs, past_import_mw=baseline.metered.flow_mw("import")[0])


def no_trade(site: Site) -> Trading:
    """What a baseline is itself compared with."""
    nothing = np.zeros(site.finance.years)
    return Trading({}, nothing, nothing, nothing, nothing)


def _no_cells(site: Site) -> Life:
    return live(AgeingModel(), [Stress(0.0, 0.0)] * site.finance.years, Policy())


def _settled(metered: Metered, features: Sequence[Feature]) -> Trading:
    return booked(metered, features, lambda per_h: metered.nominal(metered.yearly(per_h)))


def booked(
    metered: Metered, features: Sequence[Feature], total: Callable[[Floats], Floats]
) -> Trading:
    """Some features' payments by account. `total` adds a rate per hour up, as by year."""
    nothing = total(np.zeros((metered.site.finance.years, 1)))
    named: dict[str, dict[str, Floats]] = {"revenue": {}, "revenue_shares": {}}
    accounts = ("purchases", "tariffs", "variable_cost", "auxiliary_cost", "credits")
    paid = dict.fromkeys(accounts, nothing)
    for feature in features:
        for account, per_h, name in feature.settle(metered):
            lines, key = (named[account], name) if account in named else (paid, account)
            lines[key] = lines.get(key, nothing) + total(per_h)
    return Trading(
        revenue=named["revenue"],
        revenue_shares=named["revenue_shares"],
        metered=metered,
        features=features,
        source=None,
        **paid,
    )
