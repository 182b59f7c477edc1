"""The plant as PyPSA components, for one operating year."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from sizer.arrays import Bools, Floats
from sizer.inputs.axis import Axis
from sizer.network import names
from sizer.network.names import Slot
from sizer.network.quiet import quiet_pypsa
from sizer.network.year import OperatingYear
from sizer.site import Site

_HOURS_PER_MONTH = 730


@quiet_pypsa()
def assemble(
    site: Site,
    axis: Axis,
    year: OperatingYear,
    masks: Mapping[Slot, Bools],
    cost_per_size: Mapping[str, float],
    *,
    has_line_types: bool = True,
) -> pypsa.Network:
    """The network of one year. PyPSA's line types are slow to load, and only a user needs them."""
    network = pypsa.Network(name=site.name, ignore_standard_types=not has_line_types)
    network.set_snapshots(axis.time)
    network.snapshot_weightings["objective"] = axis.weight_h * year.weight
    network.snapshot_weightings["generators"] = axis.weight_h
    network.snapshot_weightings["stores"] = axis.step_h

    parts = _grid(site, year) | _generation(site, year) | _battery(site, year) | _loads(site, year)
    ratings = _ratings(site, cost_per_size)
    for flow, attributes in parts.items():
        attributes |= ratings.get(flow.rating, {})
    for flow, cost in year.costs.items():
        parts[flow.owner][names.cost_attribute(flow)] = cost

    buses = {names.GRID_BUS: "AC"}
    buses |= {names.dc_bus(asset): "DC" for asset in site.pv_plants}
    buses |= {names.CELL_BUS: "battery"} if site.battery else {}
    carriers = {*buses.values(), *(attributes["carrier"] for attributes in parts.values())}
    network.add("Carrier", sorted(carriers))
    place: dict[str, Any] = {
        "x": site.location.longitude or 0.0,
        "y": site.location.latitude or 0.0,
    }
    network.add("Bus", list(buses), carrier=list(buses.values()), **place)
    for component in dict.fromkeys(flow.component for flow in parts):
        _add(network, {flow: own for flow, own in parts.items() if flow.component == component})
    ceilings = {names.ceiling(name): values for name, values in year.ceilings.items()}
    shapes = {names.shape(s): year.shapes[s] for s in names.SHAPED_COPIES if s in year.shapes}
    for series in (masks, ceilings, shapes):
        for slot in series:
            set_series(network, slot, series[slot])
    return network


def _add(network: pypsa.Network, parts: dict[Slot, dict[str, Any]]) -> None:
    """Add components of one kind in one call, since each call is slow."""
    component = next(iter(parts)).component
    defaults = network.c[component].defaults["default"]
    static = [{k: v for k, v in own.items() if np.ndim(v) == 0} for own in parts.values()]
    keys = dict.fromkeys(key for own in static for key in own)
    columns: dict[str, Any] = {k: [own.get(k, defaults.get(k)) for own in static] for k in keys}
    network.add(component, [flow.name for flow in parts], **columns)
    for flow, own in parts.items():
        for attribute, values in own.items():
            if np.ndim(values):
                set_series(network, flow._replace(attribute=attribute), values)


def set_series(network: pypsa.Network, slot: Slot, values: Floats | Bools) -> None:
    """Give a component a time series, standard or not."""
    tables = network.c[slot.component].dynamic
    if slot.attribute not in tables:
        columns = pd.Index([], name="name", dtype=str)
        tables[slot.attribute] = pd.DataFrame(index=network.snapshots, columns=columns, dtype=float)
    tables[slot.attribute][slot.name] = np.array(values, dtype=float)


def _grid(site: Site, year: OperatingYear) -> dict[Slot, dict[str, Any]]:
    on_grid = {"bus": names.GRID_BUS, "carrier": "market"}
    export = on_grid | {"p_min_pu": -1.0, "p_max_pu": 0.0}
    if names.TARGET in year.in_service:
        export[names.TARGET_SHARE] = year.in_service[names.TARGET]
    return {names.EXPORT: export, names.IMPORT: dict(on_grid)}


def _generation(site: Site, year: OperatingYear) -> dict[Slot, dict[str, Any]]:
    parts: dict[Slot, dict[str, Any]] = {}
    for field in site.fields:
        flow = names.generator(field)
        output = year.profiles[flow] * year.in_service.get(flow.rating, 1.0)
        bus = names.dc_bus(field.asset) if field.kind == "pv" else names.GRID_BUS
        parts[flow] = {"bus": bus, "carrier": field.kind, "p_max_pu": output}
    for asset, pv in site.pv_plants.items():
        bus = names.dc_bus(asset)
        if pv.options:
            # It gives nothing, and only holds the total of the options and their common costs.
            total = {"bus": bus, "carrier": "pv total", "p_max_pu": 0.0}
            parts[Slot("Generator", "p", asset)] = total
        converter = {"carrier": "inverter", "efficiency": year.efficiencies[names.inverter(asset)]}
        links = {names.inverter(asset): (bus, names.GRID_BUS)}
        if asset == "pv" and site.is_dc_coupled:
            links[names.RECTIFIER] = names.GRID_BUS, bus
        for link, (source, sink) in links.items():
            share = year.in_service.get(link.rating, 1.0)
            parts[link] = converter | {"p_max_pu": share, "bus0": source, "bus1": sink}
    return parts


def _battery(site: Site, year: OperatingYear) -> dict[Slot, dict[str, Any]]:
    if (battery := site.battery) is None:
        return {}
    bus = names.dc_bus("pv") if site.is_dc_coupled else names.GRID_BUS
    soc_min, soc_max = site.soc_window
    energy = year.in_service.get(names.STORED.rating, 1.0)

    def converter(link: Slot, source: str, sink: str) -> dict[str, Any]:
        return {
            "carrier": "battery converter",
            "p_max_pu": year.in_service.get(link.rating, 1.0),
            "bus0": source,
            "bus1": sink,
            "efficiency": year.efficiencies[link],
        }

    return {
        names.CHARGER: converter(names.CHARGER, bus, names.CELL_BUS),
        names.DISCHARGER: converter(names.DISCHARGER, names.CELL_BUS, bus),
        names.STORED: {
            "bus": names.CELL_BUS,
            "carrier": "battery",
            "e_cyclic": True,
            "e_min_pu": soc_min * energy,
            "e_max_pu": soc_max * energy,
            "standing_loss": 1 - (1 - battery.self_discharge_per_month) ** (1 / _HOURS_PER_MONTH),
            **{names.share_attribute(s): year.in_service.get(s, 1.0) for s in names.COPIES},
        },
    }


def _loads(site: Site, year: OperatingYear) -> dict[Slot, dict[str, Any]]:
    on_site = {"bus": names.GRID_BUS}
    parts: dict[Slot, dict[str, Any]] = {}
    for asset in site.machines:
        flow = names.machine(asset)
        own = (
            {"carrier": "genset"}
            if flow == names.GENSET
            else {"carrier": "flexible load", "sign": -1.0}
        )
        share = year.in_service.get(flow.rating, 1.0) * year.shapes.get(flow.rating, 1.0)
        parts[flow] = on_site | own | {"p_max_pu": share}
    if site.load:
        parts[names.LOAD] = on_site | {"carrier": "load", "p_set": year.ceilings[names.DEMAND]}
        if site.load.unserved_cost_per_mwh:
            parts[names.UNSERVED] = on_site | {"carrier": "unserved", "p_nom": np.inf}
    return parts


def _ratings(site: Site, cost_per_size: Mapping[str, float]) -> dict[Slot, dict[str, Any]]:
    """Size attributes. Of two links that are one converter, only one carries the cost."""
    leaders = {
        slot: (size, 1 / per_rating) for size, (slot, per_rating) in names.size_slots(site).items()
    }
    ratings: dict[Slot, dict[str, Any]] = {
        slot: {"p_nom": rating_mw} for slot, rating_mw in names.given_ratings(site).items()
    }
    for slot, (size, per_size) in (leaders | names.follower_slots(site)).items():
        rule, key = site.size_rules[size], slot.attribute
        cost = cost_per_size.get(size, 0.0) / per_size if slot in leaders else 0.0
        attributes: dict[str, Any] = {"capital_cost": cost}
        if rule.is_fixed:
            attributes[key] = rule.low * per_size
        else:
            attributes[f"{key}_extendable"] = True
            if slot in leaders:
                attributes[f"{key}_min"] = min(rule.low, rule.high) * per_size
                attributes[f"{key}_max"] = rule.high * per_size
                attributes[f"{key}_mod"] = (rule.step or 0.0) * per_size
        ratings[slot] = attributes
    return ratings
