"""The assumptions that the outer loop holds fixed while the linear problem is solved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sizer.ageing.catalogue import make_model
from sizer.ageing.cells import Policy
from sizer.ageing.daily import daily_use
from sizer.ageing.life import Life, live
from sizer.ageing.models import AgeingModel, CellHistory
from sizer.ageing.use import Use, blended, measure_use
from sizer.arrays import Floats
from sizer.errors import InputError
from sizer.finance.timing import growth
from sizer.inputs import Inputs
from sizer.network.tolled import least_tolled_share
from sizer.site import Site
from sizer.site.money import Finance

TEMPERATURE = "battery.ageing.temperature_c"
FEW_STEPS = 400
"""In a period this short, further rows in every step cost little time."""


@dataclass(frozen=True)
class DegradationCosts:
    """Costs of ageing by operating year, in year-0 money. They steer dispatch, and are not cash."""

    discharge: Floats
    """Per MWh discharged at the bus."""
    activation: Floats
    """Per MWh that reserves discharge at the bus."""
    rest: Floats
    """Per MWh held for an hour."""
    depth: Floats
    """By year and layer: extra per MWh leaving the cells beyond each of `depth_edges`."""
    rate: Floats
    """By year and layer: extra per MWh into or out of the cells beyond each of `rate_edges`."""

    def times(self, factors: Floats) -> "DegradationCosts":
        """One year's costs times a factor for each year."""
        return DegradationCosts(*((part.T * factors).T for part in vars(self).values()))

    def plus(self, other: "DegradationCosts") -> "DegradationCosts":
        """Add two sets of costs, part by part."""
        return DegradationCosts(*map(np.add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True)
class Assumptions:
    """State of health (SoH), degradation costs and tax weights for all years."""

    life: Life
    degradation: DegradationCosts
    tax_weight: Floats
    """Present value of the tax on one more unit of each year's profit."""
    degradation_credit_per_mwh: float = 0.0
    """Refunds the degradation costs, per MWh of cells and in year 0.

    Lost capacity is already in `life`, so without this sizing would pay for ageing twice.
    """
    colocated: bool = False
    left_out: frozenset[str] = frozenset()
    """Assets that are not built, and so spared their fixed costs."""
    shortfall_price: float = 0.0
    """Present value of each MWh short of a target; at 0 no target is applied."""

    def weights(self, finance: Finance) -> Floats:
        """Present value after tax of one unit of year-0 money earned in each year."""
        after_tax = finance.discount_factors - self.tax_weight
        return after_tax * growth(finance.inflation, finance.years)


def first_assumptions(inputs: Inputs) -> Assumptions:
    """The most hopeful start: cells that rest at low charge, and every tax loss refunded.

    A battery that does not pay on these assumptions does not pay on the true ones either.
    """
    site, years, steps = inputs.site, inputs.site.finance.years, inputs.axis.steps
    flat = np.full(years, (site.battery and site.battery.ageing.wear_cost_per_mwh) or 0.0)
    # Any price above zero makes the LP meter deep and fast flows exactly.
    depth = np.full((years, len(depth_edges(site, steps))), 0.01)
    rate = np.full((years, len(rate_edges(site, steps))), 0.01)
    return Assumptions(
        life=life_of(site, [idle_use(inputs, year) for year in range(1, years + 1)]),
        degradation=DegradationCosts(flat, flat, np.zeros(years), depth, rate),
        tax_weight=site.finance.tax_rate * site.finance.discount_factors,
        colocated=bool(site.generators),
    )


def ageing_model(site: Site) -> AgeingModel:
    """The site's ageing law."""
    if site.battery is None:
        return AgeingModel()
    ageing = site.battery.ageing
    return make_model(ageing.model, ageing.parameters, ageing.fade_per_year, ageing.table)


def end_of_life_policy(site: Site) -> Policy:
    """The site's rule for cells at their end of life."""
    if site.battery is None:
        return Policy()
    rule, calendar = site.battery.end_of_life, site.finance.calendar
    return Policy(
        soh_limit=rule.soh_limit,
        age_limit_years=rule.years,
        action=rule.action,
        augment_to=rule.augment_to or 1.0,
        past=_past(site),
        stated_years=tuple(calendar.ending_in(rule.in_years or ())),
        last_year=calendar.year_of(site.battery.term.last),
    )


def _past(site: Site) -> CellHistory:
    """What an existing battery has been through: daily cycles over its whole window."""
    assert site.battery is not None
    battery, model = site.battery, ageing_model(site)
    if not battery.age_years:
        return CellHistory()
    given = battery.ageing.temperature_c
    temperature_c = given if isinstance(given, int | float) else 25.0
    (energy_mwh, _), (power_mw, _) = battery.size_limits
    window = battery.soc.min, battery.soc.max
    per_day = battery.past_cycles_per_year / 365 / (window[1] - window[0])
    use = daily_use(model, window, energy_mwh / (power_mw or 1), per_day, (temperature_c,))
    past = model.advance(CellHistory(), use.stress, battery.age_years)
    ending, soh = battery.end_of_life, model.fade(past).soh
    is_spent = soh <= (ending.soh_limit or 0) or battery.age_years >= (ending.years or np.inf)
    if soh == 0 or (is_spent and ending.action == "retire"):
        raise InputError(
            f"{site.origin}: battery.age_years: the cells, at {soh:.0%} health, are past their "
            "`end_of_life` before year 1. Remove the battery, or move that limit."
        )
    return past


def with_tolled_use(inputs: Inputs, year: int, duration_h: float, owners: Use) -> Use:
    """The mean use of all cells, of which offtakers cycle their shares and the owner the rest."""
    site = inputs.site
    assert site.battery is not None
    typical_c = np.quantile(inputs.series(TEMPERATURE, year), np.linspace(0.04, 0.96, 12))
    temperatures_c = tuple(typical_c.tolist() if np.ptp(typical_c) else typical_c[:1].tolist())
    model, window = ageing_model(site), (site.battery.soc.min, site.battery.soc.max)
    parts = [
        (share, daily_use(model, window, duration_h, toll.cycles_per_day, temperatures_c))
        for toll in site.tolls
        if (share := toll.share * site.running_share(toll, year))
    ]
    least = least_tolled_share(site, inputs.dates, year)
    if (closed := site.tolled_share(year) - least) > 1e-9:
        # Cells that are tolled for part of the year rest in the owner's schedule meanwhile.
        parts.append((-closed, idle_use(inputs, year)))
    return blended([(1 - least, owners), *parts])


def life_of(site: Site, uses: Sequence[Use]) -> Life:
    """SoH and purchases that follow from each year's use."""
    return live(ageing_model(site), [use.stress for use in uses], end_of_life_policy(site))


def idle_use(inputs: Inputs, year: int) -> Use:
    """A year at rest at the bottom of the window."""
    battery = inputs.site.battery
    if battery is None:
        return Use(0.0, 0.0, 0.0, 0.0)
    soc = np.full(inputs.axis.steps, inputs.site.soc_window[0])
    return measure_use(
        ageing_model(inputs.site), soc, inputs.axis.step_h, inputs.series(TEMPERATURE, year)
    )


def prices_degradation(site: Site) -> bool:
    """Whether the search has degradation costs to find."""
    pinned = site.battery is not None and site.battery.ageing.wear_cost_per_mwh is not None
    return ageing_model(site).depends_on_use and not pinned


def depth_edges(site: Site, steps: int) -> Floats:
    """Where the degradation cost steps up, as shares of the state-of-charge window."""
    if not (site.battery and prices_degradation(site)):
        return np.empty(0)
    model, layers = ageing_model(site), site.battery.ageing.depth_layers
    if model.convex_in_depth:
        return np.arange(1, layers) / layers
    return np.array(model.depth_steps if steps <= FEW_STEPS else ())


def rate_edges(site: Site, steps: int) -> Floats:
    """The C-rates at which it steps up."""
    is_layered = prices_degradation(site) and steps <= FEW_STEPS
    return np.array(ageing_model(site).rate_steps if is_layered else ())
