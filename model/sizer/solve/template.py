"""A site's matrix, built through PyPSA once for all sites that differ only in money or in sizes."""

import hashlib
import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from sizer.arrays import Bools, Floats
from sizer.formulation import define_constraints
from sizer.network import names
from sizer.network.coefficients import OperatingYear
from sizer.network.components import assemble
from sizer.network.quiet import quiet_pypsa
from sizer.series.axis import Axis
from sizer.site import Site
from sizer.site.assets import Ageing, Costs, EndOfLife, PvOption
from sizer.site.markets import DayAhead, Markets
from sizer.site.money import Finance
from sizer.site.values import Section, SizeRange
from sizer.solve.fixed import FixedYear
from sizer.solve.matrix import extract
from sizer.years.terms import depth_edges

_Part = TypeVar("_Part", bound=Section)
_KEPT = 3
_recent: dict[tuple[object, ...], FixedYear] = {}


def template(
    site: Site, axis: Axis, profiles: Mapping[names.Slot, Floats], waste_could_pay: Bools
) -> FixedYear:
    """The matrix with every size free and in full service.

    It is built from exactly what it is remembered by, so a remembered one cannot be out of date.
    """
    bare, unit_mw = _bare(site), _unit_mw(site)
    key = (bare.model_dump_json(), axis, unit_mw, digest([*profiles.values(), waste_could_pay]))
    found = _recent.pop(key, None) or _built(bare, axis, profiles, waste_could_pay, unit_mw)
    _recent[key] = found
    for oldest in list(_recent)[:-_KEPT]:
        _recent.pop(oldest, None)
    return found


def digest(arrays: Iterable[Floats | Bools]) -> bytes:
    """A fingerprint of some arrays."""
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()


@quiet_pypsa()
def _built(
    site: Site,
    axis: Axis,
    profiles: Mapping[names.Slot, Floats],
    waste_could_pay: Bools,
    unit_mw: float,
) -> FixedYear:
    # Costs come per year, but PyPSA insists on some objective.
    year = OperatingYear(dict(profiles), {}, {names.EXPORT: np.ones(axis.steps)}, 1)
    network = assemble(site, axis, year, waste_could_pay, {})
    model = network.optimize.create_model(consistency_check=False, include_objective_constant=False)
    define_constraints(network, network.snapshots, site)
    return FixedYear(extract(model, unit_mw))


def _bare(site: Site) -> Site:
    """The site without its money, its ageing and the limits of its sizes."""
    free, parts = SizeRange(), dict[str, Any]()
    for name, generator in site.generators.items():
        parts[name] = _without_costs(generator, capacity_mw=free, profile=0, existing=False)
    if pv := site.pv:
        inverter = _without_costs(pv.inverter, capacity_mw=free, dc_ac_ratio=pv.inverter.ratio)
        options = dict.fromkeys(pv.options, PvOption(profile=0))
        own = {"inverter": inverter, "options": options, "profile": None if options else 0}
        parts["pv"] = parts["pv"].model_copy(update=own)
    if battery := site.battery:
        parts["battery"] = _without_costs(
            battery,
            power_mw=free,
            energy_mwh=free,
            existing=False,
            capex_per_mwh=0,
            opex_per_mwh_year=0,
            variable_cost_per_mwh=0,
            ageing=Ageing(model="xu", depth_layers=len(depth_edges(site)) + 1),
            end_of_life=EndOfLife(),
        )
    unpriced = {"price": 0, "energy_price": None, "trend": None, "level": None}
    reserves = {
        name: rule.model_copy(update=unpriced) for name, rule in site.markets.reserves.items()
    }
    return site.model_copy(
        update={
            "name": "template",
            "grid": _without_costs(site.grid, export_tariff_per_mwh=0, import_tariff_per_mwh=0),
            "markets": Markets(day_ahead=DayAhead(price=0)).model_copy(
                update={"reserves": reserves}
            ),
            "finance": Finance(years=1, discount_rate=0),
            **parts,
        }
    )


def _without_costs(part: _Part, **others: Any) -> _Part:
    return part.model_copy(update=dict.fromkeys(Costs.model_fields, 0) | others)


def _unit_mw(site: Site) -> float:
    """A power of two that makes the plant about 64 units, whether it is kW or GW."""
    most_built = sum(rule.high for size, rule in site.size_rules.items() if size != "battery_mwh")
    extent_mw = min(max(site.grid.export_mw, site.grid.import_mw), most_built) or 1.0
    return float(2.0 ** round(math.log2(extent_mw / 64)))
