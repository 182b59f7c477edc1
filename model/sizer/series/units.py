"""Units of series, and the values that each quantity can plausibly take."""

import re

import numpy as np

from sizer.arrays import Floats
from sizer.errors import InputError, excerpt
from sizer.series.column import Column
from sizer.site.schema import Quantity, Site
from sizer.site.values import SeriesFile

# Cold, clear hours take PV above its rating; wind cannot pass its own.
_PLAUSIBLE: dict[Quantity, tuple[float, float]] = {
    "wind": (0, 1.02),
    "sun": (0, 1.3),
    "temperature": (-50, 80),
    "energy_price": (-1e9, 1e9),
    "reserve_price": (-1e9, 1e9),
}
_POWER_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
_PER_UNIT = {"pu": 1.0, "p.u.": 1.0, "per unit": 1.0, "1": 1.0, "%": 0.01}
_PER_ENERGY = {"MWh": 1.0, "kWh": 1e3}
_PER_RESERVE = {"MW/h": 1.0, "MW": 1.0, "MWh": 1.0, "kW/h": 1e3, "kW": 1e3}
_UNIT_IN_HEADING = re.compile(r"[\[(]\s*([^\[\]()]+?)\s*[\])]\s*$")
_PRICE_IN_HEADING = re.compile(
    r"(?<![a-z])(eur|sek|nok|dkk|gbp|usd|chf|pln|ct|öre|ore)[_/ ](?:per[_ ])?([mk]wh?)(?![a-z])",
    re.IGNORECASE,
)


def model_unit(quantity: Quantity, currency: str) -> str:
    """The unit that the model holds a quantity in."""
    units = {"energy_price": f"{currency}/MWh", "reserve_price": f"{currency}/MW/h"}
    return (units | {"temperature": "degC"}).get(quantity, "per unit")


def converted(column: Column, spec: SeriesFile, quantity: Quantity, site: Site) -> Floats:
    """A column in the model's unit, scaled, and checked to be plausible."""
    if spec.unit is None and "scale" not in spec.model_fields_set:
        _require_no_other_unit(column, spec, quantity, site)
    if spec.capacity_mw is not None and spec.unit not in _POWER_MW:
        raise InputError("`capacity_mw` goes with `unit: MW`, `kW` or `W`. Give the unit.")
    factor = 1.0 if spec.unit is None else _factor(spec.unit, spec, quantity, site)
    values = column.values * (factor * spec.scale)
    low, high = _PLAUSIBLE[quantity]
    wrong = (values < low) | (values > high)
    if wrong.any():
        index = int(np.argmax(wrong))
        problem = _implausible(values[index], quantity, site)
        raise column.error(index, f"in column {excerpt(column.heading)}, {problem}")
    return values


def checked_constant(value: float, quantity: Quantity, site: Site) -> float:
    """A number given in place of a file, checked to be plausible."""
    low, high = _PLAUSIBLE[quantity]
    if not low <= value <= high:
        raise InputError(_implausible(value, quantity, site))
    return value


def _implausible(value: float, quantity: Quantity, site: Site) -> str:
    low, high = _PLAUSIBLE[quantity]
    text = f"{value:g} is outside {low:g} to {high:g} {model_unit(quantity, site.currency)}."
    if quantity in ("wind", "sun") and value > high:
        return f"{text} For a profile in MW, give `unit: MW` and the plant's `capacity_mw`."
    return f"{text} Mend the value, or check `unit` and `scale`."


def _factor(unit: str, spec: SeriesFile, quantity: Quantity, site: Site) -> float:
    if quantity == "temperature":
        if unit in ("degC", "°C", "C"):
            return 1.0
        known = "degC"
    elif quantity in ("wind", "sun"):
        if unit in _PER_UNIT:
            return _PER_UNIT[unit]
        if unit in _POWER_MW:
            if spec.capacity_mw is None:
                raise InputError(
                    f"a profile in {unit} needs `capacity_mw`, the rating it was measured at."
                )
            return _POWER_MW[unit] / spec.capacity_mw
        known = "pu, %, MW, kW or W"
    else:
        currency, _, per = unit.replace("€", "EUR").replace(" ", "").partition("/")
        known_per = _PER_ENERGY if quantity == "energy_price" else _PER_RESERVE
        if per in known_per and re.fullmatch("[A-Z]{3}", currency):
            return known_per[per] * _exchange_rate(currency, site)
        known = " or ".join(f"{site.currency}/{per}" for per in known_per)
    raise InputError(f"the unit {excerpt(unit)} is not known for this series. Use {known}.")


def _exchange_rate(currency: str, site: Site) -> float:
    if currency == site.currency:
        return 1.0
    if currency not in site.exchange_rates:
        raise InputError(
            f"the series is in {currency} and the site in {site.currency}. Add "
            f"`exchange_rates: {{{currency}: ...}}`, the {site.currency} that one {currency} buys."
        )
    return site.exchange_rates[currency]


def _require_no_other_unit(
    column: Column, spec: SeriesFile, quantity: Quantity, site: Site
) -> None:
    """A heading that states a unit is not read as if it were in another."""
    price, bracketed = (p.search(column.heading) for p in (_PRICE_IN_HEADING, _UNIT_IN_HEADING))
    if price:
        stated = f"{price[1].upper()}/{price[2].lower().replace('m', 'M').replace('w', 'W')}"
    elif bracketed and (bracketed[1] in (*_POWER_MW, "%", "K", "°F") or "/" in bracketed[1]):
        stated = bracketed[1]
    else:
        return
    try:
        if _factor(stated, spec, quantity, site) == 1:
            return
    except InputError:
        pass
    raise InputError(
        f"{column.source}: the heading {excerpt(column.heading)} speaks of {stated}, but the model "
        f"needs {model_unit(quantity, site.currency)}. State the series' `unit`."
    )
