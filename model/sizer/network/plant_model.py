"""A network's variables in the terms of docs/model.md.

Its libraries load on first use, so that features can be listed without waiting for them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
import pandas as pd

from sizer.arrays import Bools
from sizer.inputs.axis import Axis
from sizer.network import names
from sizer.network.names import Slot
from sizer.site import Site
from sizer.site.assets import Battery
from sizer.site.efficiencies import Efficiencies
from sizer.site.reserves import Reserve

if TYPE_CHECKING:
    import pypsa
    import xarray as xr
    from linopy import LinearExpression, Model


class ModelPosition(NamedTuple):
    """A schedule that the plant's limits apply to: the metered one, or the one sold day-ahead."""

    suffix: str
    """On the names of its rows; empty for the metered schedule."""
    grid: LinearExpression
    battery: Any
    """Discharge less charge; 0 without a battery."""
    stored: Any


class PlantModel:
    """Expressions over snapshots, in MW and MWh at the bus that each belongs to."""

    def __init__(
        self, network: pypsa.Network, snapshots: pd.Index, site: Site, prefix: str = ""
    ) -> None:
        self.network, self.site, self._prefix = network, site, prefix
        self.model: Model = network.model
        self.snapshots = pd.Index(snapshots, name="snapshot")
        minutes = round(60 * network.snapshot_weightings["stores"].iloc[0])
        self._flows: dict[Slot, LinearExpression] = {}
        self.own_flows: list[Slot] = []
        """Those that PyPSA does not know, and so does not price."""
        self.ceiling_rows: dict[str, list[xr.DataArray]] = defaultdict(list)
        """By ceiling: the labels of the rows whose right-hand side it is."""
        self.axis = Axis(snapshots[0], minutes, len(snapshots), site.timezone)

    @property
    def battery(self) -> Battery:
        """The battery's section of the site, for constraints that exist only with one."""
        assert self.site.battery is not None
        return self.site.battery

    @cached_property
    def efficiencies(self) -> Efficiencies:
        """Those that the network's links have. A row may only multiply and divide by them."""
        site = self.site
        links = {x: self.attribute(x, "efficiency") for x in names.link_efficiencies(site, 1)}
        return Efficiencies(
            charge=links.get(names.CHARGER, 1.0),
            discharge=links.get(names.DISCHARGER, 1.0),
            inverters={asset: links[names.inverter(asset)] for asset in site.pv_plants},
            is_dc_coupled=site.is_dc_coupled,
        )

    @property
    def is_attached(self) -> bool:
        """Whether the site is part of a wider network."""
        return bool(self._prefix)

    def _placed(self, slot: Slot) -> Slot:
        return names.attached(slot, self._prefix)

    def _named(self, name: str) -> str:
        return f"{self._prefix}_{name}" if self._prefix else name

    def add(self, row: Any, name: str, mask: xr.DataArray | None = None) -> Any:
        """Add a constraint under its name, made longer if a name of the user's has taken that."""
        name = self._named(name)
        while name in self.model.constraints:
            name += "_"
        return self.model.add_constraints(row, name=name, mask=mask)

    def add_in(self, steps: Bools, row: Any, name: str) -> None:
        """Add a constraint in some of the steps."""
        if steps.any():
            self.add(row, name, None if steps.all() else self.over_time(steps))

    def flow(self, slot: Slot) -> LinearExpression:
        """One component's part of a variable."""
        if slot not in self._flows:
            placed = self._placed(slot)
            variable = self.model[placed.variable].sel(name=placed.name, drop=True)
            self._flows[slot] = variable.to_linexpr()
        return self._flows[slot]

    def add_flow(self, slot: Slot, upper: float = float("inf")) -> LinearExpression:
        """A new non-negative variable per snapshot, which PyPSA copies onto the solved network."""
        self.own_flows.append(slot)
        return self._add_variable(slot, upper, self.snapshots)

    def add_capacity(self, slot: Slot) -> LinearExpression:
        """A new non-negative variable for the whole period."""
        return self._add_variable(slot, float("inf"))

    def copy_in_service(self, slot: Slot, name: str) -> LinearExpression:
        """One of `names.COPIES`, defined by a row of that name when it is first used."""
        if slot not in self._flows:
            self.add(self.add_capacity(slot) - self.size(names.COPIES[slot]) == 0, name=name)
        in_service = self.attribute(slot, names.share_attribute(slot)) * self.flow(slot)
        if not self.has_series(names.shape(slot)):
            return cast("LinearExpression", in_service)
        return self.each_step(in_service) * self.series(names.shape(slot))

    def each_step(self, size: LinearExpression) -> LinearExpression:
        """An expression of the sizes, once for every snapshot."""
        return size.expand_dims(snapshot=self.snapshots)

    def _add_variable(self, slot: Slot, upper: float, *over: pd.Index) -> LinearExpression:
        placed = self._placed(slot)._replace(attribute=self._named(slot.attribute))
        coords = [*over, pd.Index([placed.name], name="name")]
        variable = self.model.add_variables(0, upper, coords=coords, name=placed.variable)
        self._flows[slot] = variable.sel(name=placed.name, drop=True).to_linexpr()
        return self._flows[slot]

    def add_ceiling(
        self, used: LinearExpression, name: str, suffix: str = "", steps: Bools | None = None
    ) -> None:
        """Keep a flow under one of the limits that change with time, in all steps or in some."""
        mask = None if steps is None else self.over_time(steps)
        added = self.add(used <= self.series(names.ceiling(name)), name + suffix, mask)
        if added.name in self.model.constraints:
            self.ceiling_rows[name].append(added.labels)

    def balance_against(self, name: str) -> None:
        """Note that a ceiling is the load in PyPSA's balance of the AC bus."""
        bus = self._placed(Slot("Bus", "", names.GRID_BUS)).name
        for family, rows in self.model.constraints.items():
            if family.endswith("nodal_balance") and bus in rows.indexes["name"]:
                self.ceiling_rows[name].append(rows.labels.sel(name=bus))

    def hold(self, flow: LinearExpression, continues: xr.DataArray, name: str) -> None:
        """Keep a flow as it was in the step before, in the steps marked."""
        if continues.any():
            self.add(flow - flow.roll(snapshot=1) == 0, name=name, mask=continues)

    def hold_in_blocks(self, flow: LinearExpression, product: Reserve, name: str) -> None:
        """Keep a flow constant within each of a product's blocks."""
        continues = (
            np.diff(self.axis.blocks(product.block_h, product.block_start_h), prepend=-1) == 0
        )
        self.hold(flow, self.over_time(continues), name)

    def is_priced(self, flow: Slot) -> bool:
        """Whether the network holds a cost for a flow."""
        return self.has_series(flow._replace(attribute=names.cost_attribute(flow)))

    def has_series(self, slot: Slot) -> bool:
        """Whether a component has a time series of that name."""
        placed = self._placed(slot)
        return placed.name in self.network.c[placed.component].dynamic.get(slot.attribute, ())

    def is_extendable(self, rating: Slot) -> bool:
        """Whether the optimiser chooses this rating."""
        return bool(self.attribute(rating, f"{rating.attribute}_extendable"))

    def rating(self, slot: Slot) -> LinearExpression:
        """A size as an expression, whether it is fixed or not."""
        if self.is_extendable(slot):
            return self.flow(slot)
        name = self._named(f"fixed_{slot.name.replace(' ', '_')}_{slot.attribute}")
        if name not in self.model.variables:
            value = self.attribute(slot, slot.attribute)
            self.model.add_variables(value, value, name=name)
        return self.model[name].to_linexpr()

    def size(self, name: str) -> LinearExpression:
        """One of the site's sizes, in its own unit."""
        slot, per_rating = names.size_slots(self.site)[name]
        return self.rating(slot) if per_rating == 1 else per_rating * self.rating(slot)

    def attribute(self, slot: Slot, attribute: str) -> Any:
        """A static attribute of a component."""
        slot = self._placed(slot)
        return self.network.c[slot.component].static.at[slot.name, attribute]

    def series(self, slot: Slot) -> xr.DataArray:
        """A time series of a component."""
        slot = self._placed(slot)
        table = self.network.c[slot.component].dynamic[slot.attribute]
        return self.over_time(table.loc[self.snapshots, slot.name].to_numpy())

    def over_time(self, values: Any) -> xr.DataArray:
        """An array labelled by snapshot."""
        return self.labelled(values, self.snapshots)

    def labelled(self, values: Any, index: pd.Index) -> xr.DataArray:
        """An array over any named index."""
        import xarray as xr

        return xr.DataArray(values, coords=[index])

    def total(self, parts: list[LinearExpression]) -> LinearExpression:
        """Sum expressions in one step: each `+` of linopy takes tens of milliseconds."""
        import linopy

        return cast("LinearExpression", linopy.merge(parts))

    def add_to_store(self, gained_mwh: LinearExpression) -> None:
        """Add energy per step to PyPSA's balance of the battery, and of no other store."""
        balance = self.model.constraints["Store-energy_balance"]
        stores = pd.Index(balance.indexes["name"], name="name")
        is_ours = self.labelled((stores == self._placed(names.STORED).name).astype(float), stores)
        balance.update(lhs=balance.lhs + gained_mwh * is_ours)

    @cached_property
    def charge(self) -> LinearExpression:
        return self.flow(names.CHARGER)

    @cached_property
    def discharge(self) -> LinearExpression:
        return cast("LinearExpression", self.efficiencies.discharge * self.flow(names.DISCHARGER))

    @cached_property
    def power(self) -> LinearExpression:
        """P, less what is out of service or closed to trade."""
        return self.attribute(names.CHARGER, "p_max_pu") * self.size("battery_mw")

    @cached_property
    def inverter(self) -> LinearExpression:
        """I of the field that a DC-coupled battery shares, less what is out of service."""
        at_output = self.efficiencies.ac_share("pv") * self.rating(names.INVERTER.rating)
        return self.attribute(names.INVERTER, "p_max_pu") * at_output

    @cached_property
    def upward(self) -> Any:
        """U, and the power that is closed to trade: what the way to the grid must keep room for."""
        share, reserved = self.site.untraded_share, self.reserved("power_up")
        return share / (1 - share) * self.power + reserved if share else reserved

    @cached_property
    def stored(self) -> LinearExpression:
        return self.flow(names.STORED)

    @cached_property
    def floor(self) -> LinearExpression:
        """soc.min · soh · E."""
        return self.attribute(names.STORED, "e_min_pu") * self.size("battery_mwh")

    @cached_property
    def ceiling(self) -> LinearExpression:
        """soc.max · soh · E."""
        return self.attribute(names.STORED, "e_max_pu") * self.size("battery_mwh")

    @cached_property
    def grid(self) -> LinearExpression:
        """Export less import."""
        return -self.flow(names.EXPORT) - self.flow(names.IMPORT)

    @cached_property
    def supplied(self) -> Any:
        """What the site's own assets put on the AC bus."""
        site = self.site
        inverters = self.efficiencies.inverters.items()
        parts = [share * self.flow(names.inverter(asset)) for asset, share in inverters]
        parts += [self.generation_of(site.wind_plants)] if site.wind_plants else []
        parts += [self.discharge] if site.battery and not site.is_dc_coupled else []
        parts += [self.flow(names.GENSET)] if site.genset else []
        return self.total(parts) if parts else 0

    @cached_property
    def net_supplied(self) -> Any:
        """The same, less what the battery takes from that bus."""
        if not self.site.battery:
            return self.supplied
        return self.supplied - (
            self.flow(names.RECTIFIER) if self.site.is_dc_coupled else self.charge
        )

    @cached_property
    def consumed(self) -> Any:
        """What all loads are served; 0 if there are none."""
        return self.net_supplied - self.grid if self.site.has_loads else 0

    @cached_property
    def generation(self) -> LinearExpression:
        """Wind and PV at their own AC meters."""
        return self.generation_of(self.site.generators)

    def generation_of(self, assets: Collection[str]) -> LinearExpression:
        """Some of the farms and fields, at their own AC meters."""
        fields = [field for field in self.site.fields if field.asset in assets]
        first, *others = (
            self.efficiencies.ac_share(f.asset) * self.flow(names.generator(f)) for f in fields
        )
        return sum(others, first)

    @cached_property
    def day_ahead(self) -> LinearExpression:
        """Sold less bought in that market. A feature that trades in another replaces it."""
        return self.grid

    @cached_property
    def positions(self) -> list[ModelPosition]:
        """The metered schedule, and any other that has been defined."""
        if not self.site.battery:
            return [ModelPosition("", self.grid, 0, None)]
        return [ModelPosition("", self.grid, self.discharge - self.charge, self.stored)]

    def reserved(self, rule: str, factor: float = 1.0) -> Any:
        """Σ rule · bid over the products, such as U for `power_up`; 0 if none has that rule."""
        products = self.site.markets.reserves
        held = [name for name, product in products.items() if getattr(product, rule)]
        if not (held and self.site.battery):
            return 0
        import xarray as xr

        # Built whole, because each sum of two linopy expressions takes tens of milliseconds.
        dims = ("snapshot", "_term")
        bids = np.stack([self.flow(names.bid(name)).vars.to_numpy()[:, 0] for name in held], axis=1)
        factors = np.full(bids.shape, [factor * getattr(products[name], rule) for name in held])
        terms = xr.Dataset(
            {"coeffs": (dims, factors), "vars": (dims, bids)}, {"snapshot": self.snapshots}
        )
        return type(self.grid)(terms, self.model)

    def holds(self, rule: str) -> bool:
        """Whether any reserve product has a non-zero value for that rule."""
        return any(getattr(product, rule) for product in self.site.markets.reserves.values())
