"""Adding a site's components to a wider network, where the system sets the price of its energy."""

import logging
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from sizer.arrays import HOURS_PER_YEAR
from sizer.errors import InputError, excerpt, suggest
from sizer.features.day_ahead import DayAhead
from sizer.features.registry import features_of, require_supported
from sizer.formulation.coefficients import (
    needs_more_than_a_year,
    operating_years,
    present_costs,
    step_masks,
)
from sizer.inputs import Inputs
from sizer.lifetime.settlement import settle_plain_baseline, with_past
from sizer.network import names
from sizer.network.assumptions import first_assumptions
from sizer.network.components import assemble, set_series
from sizer.network.feature import Job
from sizer.network.names import Slot
from sizer.network.quiet import quiet_pypsa
from sizer.network.stored_site import attached_sites, note_attached, was_constrained
from sizer.network.year import mean_year

logger = logging.getLogger(__name__)


@quiet_pypsa()
def attach(network: pypsa.Network, inputs: Inputs, bus: str, prefix: str) -> None:
    """Add the site's components. It adds minus its NPV, as an annuity, to the objective."""
    site, assumed = inputs.site, first_assumptions(inputs)
    _require_fit(network, inputs, bus, prefix)
    inputs = with_past(inputs, settle_plain_baseline(inputs))
    assumed = replace(assumed, colocated=site.must_have_generation)
    years = operating_years(inputs, assumed)
    # The system's own price takes the place of the day-ahead market.
    others = [feature for feature in features_of(site) if not isinstance(feature, DayAhead)]
    year = mean_year(operating_years(inputs, assumed, others))
    share = network.snapshot_weightings["objective"].sum() / HOURS_PER_YEAR / year.weight
    costs = present_costs(inputs, assumed)
    per_size = {size: cost * share for size, cost in costs.per_size.items()}
    if site.grid.can_import and names.pays_two_way(year.costs).any():
        raise InputError(
            f"{site.origin}: grid.export_tariff_per_mwh: the two tariffs add up to less than zero, "
            "so a wider network would import and export at once. Raise one of them."
        )
    own = assemble(site, inputs.axis, year, step_masks(inputs, years), per_size)
    parts = [
        (Slot(kind, "", name), row)
        for kind in ("Bus", "Generator", "Link", "Store", "Load")
        for name, row in own.c[kind].static.to_dict("index").items()
    ]
    for slot, _ in parts:
        placed = names.attached(slot, prefix)
        if placed.name in network.c[placed.component].static.index:
            raise InputError(
                f"prefix: the network has a {placed.component} '{placed.name}'. Choose another."
            )
    if carriers := sorted(set(own.carriers.index) - set(network.carriers.index)):
        network.add("Carrier", carriers)
    for slot, row in parts:
        _copy(network, own, slot, row, bus, prefix)
    note_attached(network, prefix, site)
    if needs_more_than_a_year(site, years, costs):
        logger.warning(
            "%s has ageing, unlike years, carried tax losses, fixed costs or whole bids, which one "
            "linear year only estimates. Check its sizes with sizer.optimise at the "
            "system's prices.",
            prefix,
        )


def _copy(
    network: pypsa.Network,
    own: pypsa.Network,
    slot: Slot,
    row: dict[str, Any],
    bus: str,
    prefix: str,
) -> None:
    placed, defaults = names.attached(slot, prefix), own.c[slot.component].defaults["default"]
    given = {key: v for key, v in row.items() if not pd.isna(v) and v != defaults.get(key)}
    given |= {key: f"{prefix} {given[key]}" for key in ("bus", "bus0", "bus1") if key in given}
    if placed.component != slot.component:
        given |= {"bus0": bus, "bus1": given.pop("bus")}
    network.add(placed.component, placed.name, **given)
    for attribute, table in own.c[slot.component].dynamic.items():
        if slot.name in table:
            set_series(network, placed._replace(attribute=attribute), table[slot.name].to_numpy())


def _require_fit(network: pypsa.Network, inputs: Inputs, bus: str, prefix: str) -> None:
    site, axis = inputs.site, inputs.axis
    if not re.fullmatch(r"[A-Za-z]\w{0,39}", prefix, re.ASCII) or prefix in attached_sites(network):
        raise InputError(
            f"prefix: {excerpt(prefix)} must be new, and of letters, digits and _ only."
        )
    if network.has_scenarios or network.has_investment_periods or "sizer" in network.meta:
        raise InputError("network: must be your own, with no scenarios or investment periods.")
    for other in (own for own in attached_sites(network).values() if own.currency != site.currency):
        raise InputError(f"{site.origin}: currency: the network's sites are in {other.currency}.")
    if bus not in network.buses.index:
        raise InputError(
            f"bus: the network has no {excerpt(bus)}. {suggest(bus, network.buses.index)}"
        )
    if not pd.Index(network.snapshots).equals(axis.time):
        raise InputError(
            f"{site.origin}: covers {axis.steps} steps of {axis.step_minutes} min from "
            f"{axis.start} UTC, "
            "and the network's snapshots differ. Set its `period` and `resolution_minutes` "
            "to match."
        )
    if not np.allclose(network.snapshot_weightings["stores"], axis.step_h):
        raise InputError(f"network: its `stores` weighting must be the step's {axis.step_h:g} h.")
    require_supported(site, Job.ATTACH, "cannot go into a wider network, which sets the price")


def attached_sizes(network: pypsa.Network, prefix: str) -> dict[str, float]:
    """The optimal sizes of an attached site, by their keys."""
    sites = attached_sites(network)
    if prefix not in sites:
        raise InputError(
            f"prefix: no site is attached as {excerpt(prefix)}. {suggest(prefix, sites)}"
        )
    if not (network.is_solved and was_constrained(network, prefix)):
        raise InputError("network: is not solved with `sizer.extra_functionality`. Do so.")
    rules, found = sites[prefix].size_rules, {}
    for size, (slot, per_rating) in names.size_slots(sites[prefix]).items():
        component, attribute, name = names.attached(slot, prefix)
        found[rules[size].key] = (
            float(network.c[component].static.at[name, f"{attribute}_opt"]) * per_rating
        )
    return found
