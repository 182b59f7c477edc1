"""Wind and PV without a battery, which need no solver: they export whenever that pays."""

from collections.abc import Mapping

import numpy as np

from sizer.arrays import Floats, in_merit_order
from sizer.features.registry import features_of, refused_keys
from sizer.formulation.coefficients import flow_costs
from sizer.inputs import Inputs
from sizer.network import names
from sizer.network.feature import Feature, Job
from sizer.network.names import Slot
from sizer.network.output import at_connection_mw
from sizer.network.prices import Prices
from sizer.site import Site


def existing_sizes(inputs: Inputs) -> dict[str, float]:
    """The sizes that are built already."""
    site = inputs.site
    standing = {"export_mw": site.existing_only().grid.export_limits[0]}
    return standing | {name: rule.low for name, rule in site.size_rules.items() if rule.existing}


def unaided_features(site: Site) -> list[Feature]:
    """The site's features under which wind and PV export all they can while that pays."""
    return [feature for feature in features_of(site) if not feature.refused_keys(Job.UNAIDED)]


def needs_no_solver(site: Site) -> bool:
    """Whether all of the site's features are among its `unaided_features`."""
    return not refused_keys(site, Job.UNAIDED)


def has_plain_baseline(site: Site) -> bool:
    """Whether the site without new assets has no choice to make, or only to curtail."""
    alone = site.existing_only()
    if site.load:
        return not (site.has_existing or site.load.unserved_cost_per_mwh)
    return not (
        alone.battery or alone.machines or (alone.generators and not needs_no_solver(alone))
    )


def unaided_flows_mw(inputs: Inputs, sizes: Mapping[str, float]) -> dict[Slot, Floats]:
    """By year and step: the best that these generators do by themselves."""
    features = unaided_features(inputs.site.changed({"battery": None}))
    years = [_year(prices, sizes, features) for prices in Prices.of_life(inputs)]
    return {flow: np.array([year[flow] for year in years]) for flow in years[0]}


def _year(
    prices: Prices, sizes: Mapping[str, float], features: list[Feature]
) -> dict[Slot, Floats]:
    """The connection goes to the best paid first. Nothing is generated at a loss."""
    inputs, site, costs = prices.inputs, prices.inputs.site, flow_costs(prices, features)
    # The fields of one asset are paid alike, so the first stands for them all.
    generators = {field.asset: names.generator(field) for field in reversed(site.fields)}
    assets = list(site.generators)
    net_cost, offered_mw = np.zeros((2, len(assets), inputs.axis.steps))
    for place, asset in enumerate(assets):
        at_meter = costs.get(generators[asset], 0.0) / prices.efficiencies.ac_share(asset)
        net_cost[place] = at_meter - costs[names.EXPORT]
        offered_mw[place] = at_connection_mw(inputs, sizes, asset, prices.year)
    room_mw = np.full(inputs.axis.steps, site.grid.ratings_mw(sizes)["export"])
    exported_mw = in_merit_order(room_mw, offered_mw * (net_cost <= 0), net_cost)
    flows = {names.EXPORT: -exported_mw.sum(axis=0)}
    for asset, ac_mw in zip(assets, exported_mw, strict=True):
        flows[generators[asset]] = ac_mw / prices.efficiencies.ac_share(asset)
        if asset in site.pv_plants:
            flows[names.inverter(asset)] = flows[generators[asset]]
    return flows
