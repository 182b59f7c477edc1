"""A site's matrix, built through PyPSA once for all that differ in money, weather or sizes."""

import math
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np

from sizer.arrays import digest
from sizer.formulation import define_constraints
from sizer.network import names
from sizer.network.coefficients import OperatingYear
from sizer.network.components import assemble
from sizer.network.marks import Marks
from sizer.network.quiet import quiet_pypsa
from sizer.series.axis import Axis
from sizer.site import Site
from sizer.site.assets import Ageing, Battery, Costs, EndOfLife, Generator, Pv, PvOption
from sizer.site.contracts import Contract
from sizer.site.grid import Grid
from sizer.site.markets import DayAhead, Markets
from sizer.site.money import Finance, Limits
from sizer.site.sizes import section_key
from sizer.site.values import Section, SizeRange
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.matrix import YearMatrix, extract
from sizer.years.terms import depth_edges

_Part = TypeVar("_Part", bound=Section)
_UNUSED = (
    "currency", "exchange_rates", "data_dir", "frequency", "simulation", "scenarios", "sweep",
    "risk", "near_optimal", "backtest",
)  # fmt: skip
_FREE = SizeRange()
_KEPT = 3
_recent: dict[tuple[object, ...], Subproblem] = {}


def template(
    site: Site, axis: Axis, ceilings: Collection[str], marks: Marks, unit_mw: float
) -> Subproblem:
    """The matrix with every size free and in full service, and every generator at full output.

    It is built from exactly what it is remembered by, so a remembered one cannot be out of date.
    """
    bare = _bare(site)
    key = (bare.model_dump_json(), axis, unit_mw, digest(marks.values()))
    found = _recent.pop(key, None) or Subproblem(_built(bare, axis, ceilings, marks, unit_mw))
    _recent[key] = found
    for oldest in list(_recent)[:-_KEPT]:
        _recent.pop(oldest, None)
    return found


@quiet_pypsa()
def _built(
    site: Site, axis: Axis, ceilings: Collection[str], marks: Marks, unit_mw: float
) -> YearMatrix:
    ones = np.ones(axis.steps)
    # Costs come per year, but PyPSA insists on some objective, and a shortfall needs a price.
    costs = dict.fromkeys((names.EXPORT, names.EXPORT_SHORTFALL), ones)
    profiles = dict.fromkeys(map(names.generator, site.fields), ones)
    year = OperatingYear(profiles, {}, costs, 1, dict.fromkeys(ceilings, 0 * ones))
    network = assemble(site, axis, year, marks, {})
    network.generators.loc[names.IMPORT.name, "p_nom_extendable"] = True
    model = network.optimize.create_model(consistency_check=False, include_objective_constant=False)
    define_constraints(network, network.snapshots, site)
    return extract(model, unit_mw, 60 // axis.step_minutes)


def _bare(site: Site) -> Site:
    """The site without its money, its ageing and the limits of its sizes."""
    return site.model_copy(
        update={
            "name": "template",
            **{
                key: Site.model_fields[key].get_default(call_default_factory=True)
                for key in _UNUSED
            },
            "grid": _bare_grid(site.grid),
            "wind": site.wind and _bare_generator(site.wind),
            "pv": site.pv and _bare_pv(site.pv),
            "wind_farms": {name: _bare_generator(w) for name, w in site.wind_farms.items()},
            "pv_fields": {name: _bare_pv(pv) for name, pv in site.pv_fields.items()},
            "battery": site.battery and _bare_battery(site.battery, len(depth_edges(site)) + 1),
            "markets": _bare_markets(site),
            "finance": Finance(years=1, discount_rate=0),
            "limits": Limits(min_capacity_factor=1 if site.limits.min_capacity_factor else None),
        }
    )


def _bare_grid(grid: Grid) -> Grid:
    fees = {f"{side}_tariff_per_mw_month": 1 for side in grid.peak_tariffs}
    return _without_costs(
        grid,
        export_mw=_FREE,
        existing_mw=None,
        import_mw=0,
        import_share=grid.import_share if grid.is_sized else None,
        export_tariff_per_mwh=0,
        import_tariff_per_mwh=0,
        **fees,
    )


def _bare_generator(generator: Generator) -> Generator:
    return _without_costs(
        generator,
        capacity_mw=_FREE,
        profile=0,
        existing=False,
        land_ha_per_mw=0,
        degradation_per_year=0,
    )


def _bare_pv(pv: Pv) -> Generator:
    inverter = _without_costs(pv.inverter, capacity_mw=_FREE, dc_ac_ratio=pv.inverter.ratio)
    options = dict.fromkeys(pv.options, PvOption(profile=0))
    own = {"inverter": inverter, "options": options, "profile": None if options else 0}
    return _bare_generator(pv).model_copy(update=own)


def _bare_battery(battery: Battery, depth_layers: int) -> Battery:
    return _without_costs(
        battery,
        power_mw=_FREE,
        energy_mwh=_FREE,
        existing=False,
        age_years=0,
        capex_per_mwh=0,
        opex_per_mwh_year=0,
        variable_cost_per_mwh=0,
        land_ha_per_mwh=0,
        ageing=Ageing(model="xu", depth_layers=depth_layers),
        end_of_life=EndOfLife(),
    )


def _bare_markets(site: Site) -> Markets:
    markets = site.markets

    def unpriced(market: _Part, **others: Any) -> _Part:
        return market.model_copy(update={"price": 0, "trend": None, "level": None} | others)

    return markets.model_copy(
        update={
            "day_ahead": DayAhead(price=0, depth=markets.day_ahead.depth),
            "intraday": markets.intraday and unpriced(markets.intraday, fee_per_mwh=0),
            "held_back": markets.held_back and unpriced(markets.held_back),
            "reserves": {
                name: unpriced(
                    rule, energy_price=None, whole_bids=None, market_mw=None, captured_share=1
                )
                for name, rule in markets.reserves.items()
            },
            "whole_bids": False,
            "contracts": _bare_contracts(site),
        }
    )


def _bare_contracts(site: Site) -> dict[str, Contract]:
    """One of each kind that has rows."""
    kinds = {
        f"group_{index}": Contract(type="premium", price=0, assets=list(map(section_key, group)))
        for index, group in enumerate(site.contract_groups)
    }
    _, baseload = site.markets.baseload or ("", None)
    if baseload and baseload.shortfall_fee_per_mwh:
        kinds["base"] = Contract(type="baseload", price=0, mw=baseload.mw, shortfall_fee_per_mwh=1)
    return kinds


def _without_costs(part: _Part, **others: Any) -> _Part:
    return part.model_copy(update=dict.fromkeys(Costs.model_fields, 0) | others)


def unit_mw_of(site: Site) -> float:
    """A power of two that makes the plant about 64 units, whether it is kW or GW."""
    rules = site.size_rules.items()
    most_built = sum(rule.high for size, rule in rules if size not in ("battery_mwh", "export_mw"))
    extent_mw = min(max(site.grid.export_limits[1], site.grid.import_mw), most_built) or 1.0
    return float(2.0 ** round(math.log2(extent_mw / 64))) if math.isfinite(extent_mw) else 1.0
