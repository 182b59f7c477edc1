"""What wind and PV can give in each operating year, and what the load asks."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.inputs import Inputs
from sizer.site.assets import Pv
from sizer.site.schema import Site
from sizer.site.sizes import Generation
from sizer.site.values import limits

_USUAL_DC_AC_RATIO = 1.3


class Output(NamedTuple):
    """Output per MW is profile · factor. Years that share a profile share one matrix."""

    profile: Floats
    factor: float

    @property
    def per_unit(self) -> Floats:
        """Output per MW in each step."""
        return self.profile * self.factor


def output_in(inputs: Inputs, field: Generation, year: int) -> Output:
    """The output of a wind farm or PV field in an operating year, counted from 1."""
    site = inputs.site
    generator, profile = site.generators[field.asset], inputs.series(field.profile_key, year)
    drift = (1 + generator.weather_drift_per_year) ** (year - 1)
    factor = (1 - generator.degradation_per_year) ** (year - 1)
    factor *= site.in_year(generator.availability, year)
    factor *= inputs.yield_factors.get(field.asset, 1.0)
    ceiling, running = max(1.0, profile.max()), inputs.dates.within(generator.term, year)
    if field.kind == "wind" and profile.max() * drift > ceiling:
        # More wind does not take a turbine past its rating.
        return Output(np.minimum(profile * drift, ceiling) * running, factor)
    if pv := site.pv_plants.get(field.asset):
        efficiency = site.in_year(pv.inverter.efficiency, 1)
        is_modelled = getattr(field.profile, "array", None) is not None
        if is_modelled if pv.inverter.part_load is None else pv.inverter.part_load:
            profile = profile * _part_load_factor(profile, pv, efficiency)
        if getattr(field.profile, "side", None) == "ac":
            factor /= efficiency
    return Output(profile * running, factor * drift)


def unwaked_mw(site: Site, field: Generation, size_mw: float) -> float:
    """The capacity that would give as much without wakes."""
    if not (farm := site.wind_plants.get(field.asset)):
        return size_mw
    return min(slope * size_mw + offset for slope, offset in farm.wake_lines)


def available_mw(inputs: Inputs, sizes: Mapping[str, float], asset: str, year: int) -> Floats:
    """What one wind farm or PV field could give; DC for PV."""
    total = np.zeros(inputs.axis.steps)
    for field in inputs.site.fields:
        if field.asset == asset and sizes.get(field.size):
            total += (
                unwaked_mw(inputs.site, field, sizes[field.size])
                * output_in(inputs, field, year).per_unit
            )
    return total


def at_connection_mw(inputs: Inputs, sizes: Mapping[str, float], asset: str, year: int) -> Floats:
    """What one wind farm or PV field could bring to the connection."""
    site = inputs.site
    ac_mw = available_mw(inputs, sizes, asset, year) * site.efficiencies(year).ac_share(asset)
    if asset in site.pv_plants:
        return np.minimum(ac_mw, site.inverter_in_service_mw(sizes, year, asset))
    return ac_mw


def available_ac_mw(inputs: Inputs, sizes: Mapping[str, float], year: int) -> Floats:
    """The same for all of them together."""
    each = (at_connection_mw(inputs, sizes, asset, year) for asset in inputs.site.generators)
    return sum(each, np.zeros(inputs.axis.steps))


def _part_load_factor(profile: Floats, pv: Pv, efficiency: float) -> Floats:
    """The PVWatts inverter's efficiency over its nominal one (Dobos, NREL/TP-6A20-62641, eq. 10).

    A linear problem has one efficiency, so the rest is taken off the DC output. The load is that
    of the site's DC/AC ratio if it is fixed, or of the nearest to a usual one.
    """
    (dc_low, dc_high), (ac_low, ac_high) = pv.size_limits
    ratio = float(np.clip(_USUAL_DC_AC_RATIO, *limits(pv.inverter.ratio)))
    if dc_low == dc_high and ac_low == ac_high > 0:
        ratio = dc_low / ac_low
    load = np.clip(profile * ratio * efficiency, 1e-6, 1)
    return np.maximum(0.9858 - 0.0162 * load - 0.0059 / load, 0) / 0.9637


def demand_mw(inputs: Inputs, year: int) -> Floats:
    """The site's load in an operating year; zero if it has none."""
    if (load := inputs.site.load) is None:
        return np.zeros(inputs.axis.steps)
    return inputs.series("load.demand_mw", year) * inputs.dates.value(load.trend or 1.0, year)
