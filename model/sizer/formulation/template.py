"""A site's matrix, built through PyPSA once and cached across money, weather and sizes."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from sizer.arrays import Bools, digest
from sizer.features.registry import features_of, shortfalls, target_of
from sizer.formulation.constraints import define_constraints
from sizer.formulation.efficiency_terms import EfficiencyTerms
from sizer.inputs.aligned import Inputs
from sizer.inputs.axis import Axis
from sizer.network import names
from sizer.network.components import assemble
from sizer.network.names import Slot
from sizer.network.output import demand_mw
from sizer.network.plant_model import PlantModel
from sizer.network.quiet import quiet_pypsa
from sizer.network.year import OperatingYear
from sizer.site import Site
from sizer.site.money import Finance
from sizer.site.values import limits
from sizer.solve.benders.subproblem import Subproblem
from sizer.solve.lp.matrix import extract
from sizer.solve.monitor import usable_cores

# Keys that no row depends on.
_UNUSED = (
    "name", "currency", "exchange_rates", "data_dir", "frequency", "simulation", "scenarios",
    "sweep", "risk", "near_optimal", "backtest",
)  # fmt: skip
_KEPT = 3


class Template:
    """The matrix with every size free and in full service, and every generator at full output."""

    def __init__(
        self,
        site: Site,
        axis: Axis,
        blank: OperatingYear,
        masks: Mapping[Slot, Bools],
        unit_mw: float,
        changing: Sequence[Slot],
    ) -> None:
        plant = _built(site, axis, blank, masks)
        matrix, places = extract(plant.model, unit_mw, 60 // axis.step_minutes, plant.ceiling_rows)
        self.first = Subproblem(matrix)
        """At the efficiencies of year 1."""
        self._known = {tuple(blank.efficiencies.values()): self.first}
        if changing:
            self._terms = EfficiencyTerms(blank.efficiencies, changing)
            nudged = _built(site, axis, replace(blank, efficiencies=self._terms.nudged), masks)
            self._terms.measure(plant.model, nudged.model, places)

    def subproblems(self, years: Sequence[OperatingYear]) -> list[Subproblem]:
        """That of each year, at its own efficiencies."""
        keys = [tuple(year.efficiencies.values()) for year in years]
        new = {key: year for key, year in zip(keys, years, strict=True) if key not in self._known}
        with ThreadPoolExecutor(usable_cores()) as pool:
            for key, presolved in zip(new, pool.map(self._presolved, new.values()), strict=True):
                *_, latest = self._known.values()
                self._known[key] = presolved.related_to(latest)
        return [self._known[key] for key in keys]

    def _presolved(self, year: OperatingYear) -> Subproblem:
        return Subproblem(self._terms.at(self.first.matrix, year.efficiencies))


_recent: dict[tuple[object, ...], Template] = {}


def template(
    site: Site,
    axis: Axis,
    years: Sequence[OperatingYear],
    masks: Mapping[Slot, Bools],
    unit_mw: float,
) -> Template:
    """It is built from exactly the site that it is cached under, so it cannot be out of date."""
    stand_in, first = _structure_only(site), years[0].efficiencies
    changing = tuple(x for x in first if any(year.efficiencies[x] != first[x] for year in years))
    key = (
        stand_in.model_dump_json(),
        axis,
        unit_mw,
        digest(masks.values()),
        (*first.values(), *changing, *years[0].shapes),
    )
    blank = _blank(stand_in, axis, years[0])
    found = _recent.pop(key, None) or Template(stand_in, axis, blank, masks, unit_mw, changing)
    _recent[key] = found
    for oldest in list(_recent)[:-_KEPT]:
        _recent.pop(oldest, None)
    return found


def _blank(site: Site, axis: Axis, first: OperatingYear) -> OperatingYear:
    ones = np.ones(axis.steps)
    return OperatingYear(
        profiles=dict.fromkeys(first.profiles, ones),
        in_service={names.TARGET: 1.0} if target_of(site) else {},
        # Costs come per year, but PyPSA insists on some objective, and a shortfall needs a price.
        costs=dict.fromkeys((names.EXPORT, *shortfalls(site)), ones),
        weight=1,
        efficiencies=first.efficiencies,
        ceilings=dict.fromkeys(first.ceilings, 0 * ones),
        shapes=dict.fromkeys(first.shapes, ones),
    )


@quiet_pypsa()
def _built(site: Site, axis: Axis, year: OperatingYear, masks: Mapping[Slot, Bools]) -> PlantModel:
    network = assemble(site, axis, year, masks, {}, has_line_types=False)
    network.generators.loc[names.IMPORT.name, "p_nom_extendable"] = True
    network.optimize.create_model(consistency_check=False, include_objective_constant=False)
    return define_constraints(network, network.snapshots, site)


def _structure_only(site: Site) -> Site:
    """The site with stand-ins for its money, its ageing and the limits of its sizes."""
    values: dict[str, object] = {
        key: Site.model_fields[key].get_default(call_default_factory=True) for key in _UNUSED
    }
    for feature in features_of(site):
        values |= feature.matrix_values()
    finance = Finance(years=1, discount_rate=0, start=site.finance.start)
    return site.changed({"finance": finance}).changed(values)


def unit_mw_of(inputs: Inputs) -> float:
    """A power of two that makes the plant about 64 units, whether it is kW or GW."""
    if inputs.scale_mw:
        return inputs.scale_mw
    site, rules = inputs.site, inputs.site.size_rules.items()
    most_built = sum(rule.high for size, rule in rules if size not in ("battery_mwh", "export_mw"))
    extent_mw = min(max(site.grid.export_limits[1], site.grid.import_mw), most_built)
    flexible = (limits(load.capacity_mw)[1] for load in site.flexible_loads.values())
    used_mw = demand_mw(inputs, 1).max() + sum(filter(math.isfinite, flexible))
    # A connection that is far larger than the load says nothing of the plant's scale.
    extent_mw = max(min(extent_mw, site.grid.export_limits[1]), used_mw) if used_mw else extent_mw
    extent_mw = extent_mw or (most_built if site.has_loads else 0) or 1.0
    return float(2.0 ** round(math.log2(extent_mw / 64))) if math.isfinite(extent_mw) else 1.0
