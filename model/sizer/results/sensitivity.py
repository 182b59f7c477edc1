"""What the NPV does if one assumption is worse, with the sizes and the schedule held."""

from dataclasses import replace
from functools import partial

from sizer.inputs import Inputs
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.site import Site
from sizer.site.year_tables import table_of

_WORSE, _HIGHER_RATE = 0.1, 0.01
_TRENDS = ("tariffs", "export_price", "product_value", "fuel")


def sensitivities(plant: OperatedPlant) -> dict[str, float]:
    """The change of the NPV, after tax and net of what the existing assets would lose anyway.

    Prices are a tenth lower, costs a tenth higher, and the discount rate a point higher.
    """
    ledger, costs, finance = plant.ledger, plant.ledger.ownership, plant.ledger.finance
    changed = {}
    for key in plant.inputs.site.markets.by_key:
        cheaper = partial(_with_lower_price, key=key)
        trading, baseline = ledger.trading.under(cheaper), ledger.baseline.under(cheaper)
        changed[f"markets.{key}"] = replace(ledger, trading=trading, baseline=baseline)
    for key in _trends_of(plant.inputs.site):
        lower = partial(_with_lower_trend, what=key)
        trading, baseline = ledger.trading.under(lower), ledger.baseline.under(lower)
        changed[key] = replace(ledger, trading=trading, baseline=baseline)
    dearer = 1 + _WORSE
    rate = {"discount_rate": finance.discount_rate + _HIGHER_RATE}
    changed["equipment"] = replace(ledger, ownership=costs.with_equipment_times(dearer))
    changed["opex"] = replace(ledger, ownership=replace(costs, opex=dearer * costs.opex))
    changed["discount_rate"] = replace(ledger, finance=finance.model_copy(update=rate))
    return {key: own.npv - ledger.npv for key, own in changed.items()}


def _trends_of(site: Site) -> tuple[str, ...]:
    if site.has_loads or site.genset:
        return _TRENDS
    return () if site.grid.export_price_per_mwh is None else ("export_price",)


def _with_lower_price(inputs: Inputs, key: str) -> Inputs:
    market = inputs.site.markets.by_key.get(key)
    # A price that follows the day-ahead price is counted there.
    if market is None or market.follows_day_ahead:
        return inputs
    name, curve = ("level", market.level) if market.level else ("trend", market.trend or {1: 1})
    lower = {year: (1 - _WORSE) * value for year, value in table_of(curve).items()}
    return replace(inputs, site=inputs.site.changed({f"markets.{key}.{name}": lower}))


def _with_lower_trend(inputs: Inputs, what: str) -> Inputs:
    site = inputs.site
    keys = {
        "tariffs": ["grid.tariff_trend"],
        "export_price": ["grid.export_price_trend"],
        "product_value": [f"flexible_loads.{name}.trend" for name in site.flexible_loads],
        "fuel": ["genset.trend"] * bool(site.genset),
    }[what]
    lower = {
        key: {year: (1 - _WORSE) * value for year, value in (site.given(key) or {1: 1}).items()}
        for key in keys
    }
    return replace(inputs, site=site.changed(lower))
