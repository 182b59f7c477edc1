"""A series in the model's units, and the values that each quantity can plausibly take."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sizer.errors import InputError, excerpt
from sizer.inputs.readers.series import Column
from sizer.inputs.readers.units import Unit, parse_unit
from sizer.site.schema import Site
from sizer.site.values import Quantity, SeriesFile


class _Rule(NamedTuple):
    unit: str
    kinds: tuple[str, ...]
    examples: str
    low: float
    high: float
    night_offset: float = 0.0
    """Meters read this far below zero when nothing is produced."""


_PRICES = ("price", "energy_price")
_PROFILES, _PROFILE_UNITS = ("share", "power"), "pu, %, MW, kW or W"
# Cold, clear hours take PV above its rating; wind cannot pass its own by much.
_RULES: dict[Quantity, _Rule] = {
    "wind": _Rule("per unit", _PROFILES, _PROFILE_UNITS, 0, 1.02, 0.02),
    "sun": _Rule("per unit", _PROFILES, _PROFILE_UNITS, 0, 1.4, 0.02),
    "grid_limit": _Rule("MW", ("power",), "MW, kW or W", 0, 1e6),
    "demand": _Rule("MW", ("power",), "MW, kW, or kWh for energy per interval", 0, 1e6),
    "tariff_price": _Rule("{}/MWh", _PRICES, "{0}/MWh or {0}/kWh", -1e9, 1e9),
    "temperature": _Rule("degC", ("temperature",), "degC, K or °F", -60, 80),
    "energy_price": _Rule("{}/MWh", _PRICES, "{0}/MWh or {0}/kWh", -1e9, 1e9),
    "reserve_price": _Rule(
        "{}/MW/h", (*_PRICES, "reserve_price"), "{0}/MW/h or {0}/MW/block", -1e9, 1e9
    ),
    "irradiance": _Rule("W/m2", ("irradiance",), "W/m2, kW/m2, Wh/m2 or J/m2", 0, 1700, 20),
    "speed": _Rule("m/s", ("speed",), "m/s, km/h, mph or kn", 0, 70),
    "pressure": _Rule("Pa", ("pressure",), "Pa, hPa or kPa", 5e4, 1.1e5),
}
# If known to be per unit: bifacial modules over snow, and curves above the nameplate.
_HIGHEST_PER_UNIT: dict[Quantity, float] = {"sun": 2.0, "wind": 1.15}
_DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN", "CLP", "COP", "ARS")
_MOST_FAULTS = 0.02
_KRONER = ("SEK", "NOK", "DKK")


def model_unit(quantity: Quantity, currency: str) -> str:
    """The unit that the model holds a quantity in."""
    return _RULES[quantity].unit.format(currency)


def converted(
    column: Column, spec: SeriesFile, quantity: Quantity, site: Site, is_log: bool = False
) -> Column:
    """A column in the model's unit, scaled, and checked to be plausible.

    In a log, a few impossible values are a sensor's fault and become gaps. Many are a wrong unit.
    """
    rule, column = _RULES[quantity], _with_fitting_hint(column, spec, quantity)
    _require_no_total(column, spec, quantity)
    unit = _unit(column, spec, quantity, site)
    values = column.values * unit.factor + unit.shift
    values = (values / column.row_hours if unit.per_interval else values) * spec.scale
    is_offset = (values < 0) & (values >= -rule.night_offset)
    notes = [f"{is_offset.sum()} small negative values in {excerpt(column.heading)} are read as 0"]
    values = np.where(is_offset, 0.0, values)
    is_stated = unit.kind == "share" and (spec.unit or column.unit) is not None
    high = _HIGHEST_PER_UNIT.get(quantity, rule.high) if is_stated else rule.high
    wrong = (values < rule.low) | (values > high)
    if is_log and wrong.mean() <= _MOST_FAULTS:
        values = np.where(wrong, np.nan, values)
    elif wrong.any():
        index = int(np.argmax(wrong))
        problem = _implausible(values[index], quantity, site)
        raise column.error(index, f"in column {excerpt(column.heading)}, {problem}")
    notes = [*notes * bool(is_offset.any()), *_overruled_unit(column, spec)]
    return replace(column, values=values, notes=(*column.notes, *notes))


def _with_fitting_hint(column: Column, spec: SeriesFile, quantity: Quantity) -> Column:
    """A unit that the file only mentions counts if it suits the series, and `scale` is not set."""
    if not column.unit_place:
        return column
    rule, unit = _RULES[quantity], parse_unit(column.unit or "")
    has_rating = rule.kinds != _PROFILES or spec.capacity_mw or column.table.capacity_mw
    if unit is None or unit.kind not in rule.kinds or spec.scale != 1 or not has_rating:
        return replace(column, unit=None)
    return replace(column, notes=(*column.notes, hint_note(column)))


def hint_note(column: Column) -> str:
    """For a unit that the file only mentions."""
    return (
        f"{excerpt(column.heading)} is read in {column.unit}, which stands in "
        f"{column.unit_place}; `unit` sets it"
    )


def may_be_energy(column: Column, spec: SeriesFile) -> bool:
    """Whether it has a unit that a meter counts in, or none."""
    unit = parse_unit(spec.unit or column.unit or "")
    return unit is None or (unit.per_interval and not unit.currency)


def _require_no_total(column: Column, spec: SeriesFile, quantity: Quantity) -> None:
    name = spec.unit or column.unit
    if spec.running_total and not (name and may_be_energy(column, spec)):
        raise InputError(
            f"{column.source}: `running_total` needs a unit of energy. Give one, as in `unit: kWh`."
        )
    is_metered = quantity == "demand" or (name and quantity in ("wind", "sun", "irradiance"))
    if column.total_doubt and is_metered and may_be_energy(column, spec):
        raise column.refusal(column.total_doubt)


def _overruled_unit(column: Column, spec: SeriesFile) -> list[str]:
    """A note if the site's `unit` gives other numbers than the one that the file states."""
    given, stated = (parse_unit(name) if name else None for name in (spec.unit, column.unit))
    if not (given and stated):
        return []
    is_alike = (given.factor, given.shift) == (stated.factor, stated.shift)
    is_alike &= given.per_interval or not stated.per_interval
    is_alike &= stated.currency in (given.currency, None, "krone") or stated.is_bare
    said = f"{excerpt(column.heading)} is read in {spec.unit}, as `unit` says"
    return [] if is_alike else [f"{said}, although the file gives it in {column.unit}"]


def checked_constant(value: float, quantity: Quantity, site: Site) -> float:
    """A number given in place of a file, checked to be plausible."""
    if not _RULES[quantity].low <= value <= _RULES[quantity].high:
        raise InputError(_implausible(value, quantity, site))
    return value


def _implausible(value: float, quantity: Quantity, site: Site) -> str:
    rule = _RULES[quantity]
    text = (
        f"{value:g} is outside {rule.low:g} to {rule.high:g} {model_unit(quantity, site.currency)}."
    )
    if rule.kinds == _PROFILES and value > rule.high:
        is_near = bool(value <= _HIGHEST_PER_UNIT[quantity])
        own = " If it really is per unit, say so with `unit: pu`." * is_near
        own += ' For per cent, give `unit: "%"`.' * bool(not is_near and value <= 100)
        return f"{text} For a profile in MW, give `unit: MW` and the plant's `capacity_mw`.{own}"
    if quantity == "demand" and value < 0:
        return f"{text} Give the site's own demand, not a net meter's reading, or check `scale`."
    return f"{text} Mend the value, or check `unit` and `scale`."


def _unit(column: Column, spec: SeriesFile, quantity: Quantity, site: Site) -> Unit:
    """The whole conversion: the site's word for the unit, or else the file's."""
    rule, name = _RULES[quantity], spec.unit or column.unit
    unit = Unit(rule.kinds[0]) if name is None else parse_unit(name)
    if unit is None or unit.kind not in rule.kinds:
        stated = "" if spec.unit else f" of column {excerpt(column.heading)} in {column.source}"
        raise InputError(
            f"the unit {excerpt(name)}{stated} is not known for this series. "
            f"Set `unit` to {rule.examples.format(site.currency)}."
        )
    if spec.capacity_mw is not None and unit.kind != "power":
        raise InputError("`capacity_mw` goes with `unit: MW`, `kW` or `W`. Give the unit.")
    if rule.unit == "MW" and spec.capacity_mw is not None:
        raise InputError("`capacity_mw` does not apply to this series, which is in MW. Remove it.")
    if unit.kind == "power" and rule.unit != "MW":
        capacity_mw = spec.capacity_mw or column.table.capacity_mw
        if capacity_mw is None and spec.scale != 1 and spec.unit is None:
            return Unit("share")
        if capacity_mw is None:
            raise InputError(
                f"{column.source}: a profile in {name} needs `capacity_mw`, the rating it was "
                "measured at; the model takes output per unit."
            )
        unit = unit._replace(factor=unit.factor / capacity_mw)
    if unit.currency:
        unit = unit._replace(factor=unit.factor * _exchange_rate(_currency_of(unit, site), site))
    is_converted = unit.factor != 1 or unit.per_interval
    if is_converted and spec.scale != 1 and spec.unit is None and spec.capacity_mw is None:
        raise InputError(
            f"{column.source}: column {excerpt(column.heading)} is converted from {name} already, "
            f"and `scale` would come on top. If you mean that, add `unit: {name}`."
        )
    return unit


def price_factor(name: str, quantity: Quantity, site: Site) -> float:
    """The factor that puts a price in some unit into the model's."""
    rule, unit = _RULES[quantity], parse_unit(name)
    if unit is None or unit.kind not in rule.kinds or unit.per_interval:
        raise InputError(
            f"the unit {excerpt(name)} is not known for this price. "
            f"Set `unit` to {model_unit(quantity, site.currency)}, or the like."
        )
    return unit.factor * (_exchange_rate(_currency_of(unit, site), site) if unit.currency else 1)


def _currency_of(unit: Unit, site: Site) -> str:
    """A bare $ or cent is the site's own, if it has one; or else the one that it has a rate for."""
    if not unit.is_bare:
        return str(unit.currency)
    kin = (*_DOLLARS, str(unit.currency))
    known = (
        [site.currency] if site.currency in kin else [c for c in kin if c in site.exchange_rates]
    )
    if site.currency not in kin and known and unit.currency == "EUR":
        # A cent is a euro's unless the site says otherwise, and a rate for dollars does not.
        known.append(str(unit.currency))
    if len(set(known)) > 1:
        raise InputError(
            f"the $ or cent in the unit could be {' or '.join(dict.fromkeys(known))}. "
            f"Say which, as in `unit: {known[0]}/MWh`."
        )
    return known[0] if known else str(unit.currency)


def _exchange_rate(currency: str, site: Site) -> float:
    if currency == "krone":
        known = [code for code in _KRONER if code == site.currency or code in site.exchange_rates]
        if len(known) != 1:
            raise InputError(
                "the unit does not say which crown it is. "
                "For øre/kWh, set `unit: NOK/kWh, scale: 0.01`."
            )
        currency = known[0]
    if currency == site.currency:
        return 1.0
    if currency not in site.exchange_rates:
        raise InputError(
            f"the series is in {currency} and the site in {site.currency}. Add "
            f"`exchange_rates: {{{currency}: ...}}`, the {site.currency} that one {currency} buys."
        )
    return site.exchange_rates[currency]
