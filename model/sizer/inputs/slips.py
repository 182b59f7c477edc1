"""Values that are possible, but more likely a slip: per cent, per kW, or one thing for another."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from sizer.inputs.aligned import Inputs
from sizer.site.schema import Site
from sizer.site.values import SeriesFile
from sizer.site.year_tables import table_of


class _Usual(NamedTuple):
    """The magnitudes that some keys usually have. Zero always passes."""

    keys: str
    low: float
    high: float
    hint: str


_INF = math.inf
_PER_CENT, _KEPT = "For 0.5 %, write 0.005.", "Give the share that is kept, not the one lost."
_FRACTION = "It is a fraction: for 30 %, write 0.3."
_IN_EUROS = (
    _Usual("capex_per_mw", 5000, _INF, "Is that the price per kW? Or in millions?"),
    _Usual("capex_per_mwh", 5000, _INF, "Is that the price per kWh? Or in millions?"),
    _Usual("opex_per_mw_year", 200, _INF, "Is that the price per kW?"),
    _Usual("opex_per_mwh_year", 100, _INF, "Is that the price per kWh?"),
    _Usual(r"\w*per_mw_month", 50, _INF, "Is that the fee per kW?"),
    _Usual("per_mw_year|price_per_mw_year", 600, _INF, "Is that the fee per kW?"),
    _Usual("(fuel|unserved)_cost_per_mwh", 25, _INF, "Is that per kWh, or per litre?"),
    _Usual("value_per_mwh", 9, _INF, "Is that per kWh, or per kg?"),
    _Usual("value_per_kg", 0, 40, "Is that per MWh, or per tonne?"),
    _Usual(r"other_costs\.\w+\.per_mw", 200, _INF, "Is that the cost per kW?"),
    _Usual(r"incentives\.\w+\.per_mwh", 0.5, _INF, "Is that per kWh?"),
    _Usual(r"other_costs\.\w+\.amount", 100, _INF, "Is that in millions?"),
    _Usual(r"capex_fixed|opex_fixed_per_year|limits\.capex", 100, _INF, "Is that in millions?"),
)
_USUAL = (
    _Usual("inflation", 0, 0.15, _PER_CENT),
    _Usual("discount_rate|interest_rate", 0.002, 0.3, "For 6 %, write 0.06."),
    _Usual("min_irr", 0.002, _INF, "For 9 %, write 0.09."),
    _Usual(r"incentives\.\w+\.share|declining_balance", 0.011, _INF, _FRACTION),
    _Usual(r"uncertainty\.\w+", 0.004, _INF, "For 6 %, write 0.06."),
    _Usual(r"revenue_shares\.\w+\.share", 0, 0.45, "For 5 %, write 0.05."),
    _Usual("fee_share", 0, 0.06, _PER_CENT),
    _Usual("reserve_months|construction_months", 1, _INF, "Is that in years?"),
    _Usual("tax_rate", 0.02, 0.65, _FRACTION),
    _Usual("degradation_per_year|weather_drift_per_year", 0, 0.04, _PER_CENT),
    _Usual("fade_per_year|auxiliary_mw_per_mw", 0, 0.099, _PER_CENT),
    _Usual(
        "opex_share_of_capex|cost_decline_per_year|self_discharge_per_month", 0, 0.19, _PER_CENT
    ),
    _Usual(r"\w*efficiency|availability|captured_share|end_of_life\.soh", 0.45, _INF, _KEPT),
    _Usual(r"losses(\.\w+)?|colocation_saving\.\w+", 0, 0.45, "Give the share that comes off."),
    _Usual(
        r"gearing|acceptance|contracts\.\w+\.share|min_capacity_factor|min_self_supply|ratchet|upside_share",
        0.011,
        _INF,
        _FRACTION,
    ),
    _Usual(r"soc\.min", 0, 0.55, "That is the lowest charge, not the depth of discharge."),
    _Usual(r"soc\.max", 0.45, _INF, "That is the highest charge, not the margin above it."),
    _Usual(r"dc_ac_ratio(\.max)?", 0.95, _INF, "It is DC over AC, which is usually above 1."),
    _Usual(r"dc_ac_ratio(\.min)?", 0, 4, "For 130 %, write 1.3."),
    _Usual(r"duration_h(\.min)?", 0, 29, "Is that in minutes?"),
    _Usual("energy_h|energy_up_h|energy_down_h", 0, 4.5, "Is that in minutes?"),
    _Usual("power_up|power_down", 0, 3, "It is per MW sold: for 134 %, write 1.34."),
    _Usual("max_cycles_per_day", 0, 24, "Is that per year?"),
    _Usual("max_cycles_per_year|past_cycles_per_year", 10, 3000, "Is that per day, or per life?"),
    _Usual("activation_depth", 0, 0.4, "For 2 %, write 0.02."),
    _Usual("land_ha_per_mwh?", 0, 200, "Is that in square metres?"),
    _Usual("temperature_c", 0, 55, "Is that in °F?"),
    _Usual("power_change_per_k", 0.001, _INF, "For -0.37 % per kelvin, write -0.0037."),
    _Usual("tilt_deg|max_angle_deg", 1.6, _INF, "Is that in radians?"),
    _Usual("kwh_per_kg", 0.2, 500, "Hydrogen takes about 55 kWh per kg."),
    _Usual("albedo", 0, 0.9, "Grass has 0.2, and fresh snow 0.8."),
    _Usual("export_mw|import_mw", 0, 9000, "Is that in kW?"),
    _Usual(r"\w*trend|spread", 0, 10, "It is a factor on the price. For 70 %, write 0.7."),
)
# As shares of the day-ahead price's mean magnitude, which knows the currency.
_BESIDE_PRICE = (
    _Usual(r"\w+_tariff_per_mwh|(variable|wear)_cost_per_mwh", 1 / 400, 30, "Is that per kWh?"),
    _Usual(r"\w*fee_per_mwh", 1 / 5000, 30, "Is that per kWh?"),
)
_PER_KWH = "Is that per kWh? Prices are per MWh; a file can say otherwise with `unit`."
_LEAST_PRICE, _HIGH_PRICE_EUR, _OVERSIZED, _LARGE_LOAD_MW = 2.5, 120, 50, 100
# Roughly: enough to tell a factor of a thousand, or a rate that is turned over.
_PER_EURO = {
    "EUR": 1, "USD": 1, "GBP": 1, "CHF": 1, "SEK": 11, "NOK": 11, "DKK": 7.5, "PLN": 4.3, "CZK": 25,
    "HUF": 400, "RON": 5, "BGN": 2, "JPY": 160, "INR": 90, "ZAR": 20, "BRL": 6,
}  # fmt: skip


def likely_slips(inputs: Inputs) -> Iterator[str]:
    """Each names its key, and what was probably meant."""
    site = inputs.site
    price = float(np.abs(inputs.series("markets.day_ahead.price")).mean())
    level = site.markets.day_ahead.level
    price = float(np.abs(list(table_of(level).values())).mean()) if level else price
    # An unknown currency shows its worth in the price of energy.
    euro = _PER_EURO.get(site.currency, max(price / _HIGH_PRICE_EUR, 1))
    rules = [(rule, 1.0) for rule in _USUAL] + [(rule, euro) for rule in _IN_EUROS]
    rules += [(rule, price) for rule in _BESIDE_PRICE if price >= _LEAST_PRICE]
    for key, value in numbers_of(site):
        for rule, unit in rules:
            is_odd = value and not rule.low * unit <= abs(value) <= rule.high * unit
            if is_odd and re.search(rf"(^|\.)({rule.keys})(\.\d+)?$", key):
                only = "only " * (abs(value) < rule.low * unit)
                hint = rule.hint if only or unit == 1 else "Check its currency, and its unit."
                yield f"{key} is {only}{value:g}. {hint}"
    yield from _prices(inputs, price)
    yield from _retail(inputs, price)
    yield from _sizes(site)
    yield from _exchange_rates(site)
    for field in site.fields:
        if 0 < (peak := inputs.series(field.profile_key).max()) < 0.02:
            yield f"{field.profile_key} peaks at {peak:.2g} per unit. Check its `unit` and `scale`."


def numbers_of(site: Site) -> Iterator[tuple[str, float]]:
    """Every number of the plant, its markets and its finance, by dotted key."""

    def below(node: Any, key: str) -> Iterator[tuple[str, float]]:
        if isinstance(node, dict):
            for name, value in node.items():
                yield from below(value, f"{key}.{name}" if key else name)
        elif type(node) in (int, float):
            yield key, node

    studies = {"simulation", "scenarios", "sweep", "risk", "near_optimal", "backtest"}
    return below(site.model_dump(exclude=studies), "")


def _prices(inputs: Inputs, day_ahead: float) -> Iterator[str]:
    site = inputs.site
    if 0 < day_ahead < _LEAST_PRICE * max(_PER_EURO.get(site.currency, 1) / 4, 1):
        yield f"markets.day_ahead.price is only about {day_ahead:.2g}. {_PER_KWH}"
        return
    for key, quantity, _ in site.series():
        section, _, last = key.rpartition(".")
        if "price" not in quantity or section == "grid" or not day_ahead:
            continue
        market: Any = site.given(section)
        values = (
            list(table_of(market.level).values())
            if last == "price" and market.level
            else inputs.series(key)
        )
        mean = float(np.abs(values).mean())
        is_extra = quantity == "reserve_price" or getattr(market, "type", "") in (
            "premium",
            "guarantees_of_origin",
        )
        beside = f"{mean:.3g}, beside a day-ahead price of {day_ahead:.3g}"
        if 0 < mean < day_ahead / (1000 if is_extra else 6):
            hint = "Is that per kW?" if quantity == "reserve_price" else _PER_KWH
            yield f"{key} is only about {beside}. {hint}"
        elif mean > 20 * day_ahead:
            unit = "MW and hour" if quantity == "reserve_price" else "MWh"
            yield f"{key} is about {beside}. Is it per {unit}?"


def _retail(inputs: Inputs, day_ahead: float) -> Iterator[str]:
    """Tariffs that are all or most of a price, or that no rule above sees as a number."""
    site = inputs.site
    least = _LEAST_PRICE * max(_PER_EURO.get(site.currency, 1) / 4, 1)
    for key in ("grid.import_tariff_per_mwh", "grid.export_price_per_mwh"):
        given = site.given(key)
        is_seen = isinstance(given, float) and day_ahead and "tariff" in key
        if (
            given
            and not is_seen
            and 0 < (most := np.abs(inputs.series(key)).max()) < least / (1 + 2 * bool(day_ahead))
        ):
            yield f"{key} is at most {most:.2g}. {_PER_KWH}"
    source = site.load and site.load.demand_mw
    if (
        isinstance(source, SeriesFile)
        and (peak := inputs.series("load.demand_mw").max()) > _LARGE_LOAD_MW
        and not source.unit
    ):
        yield f"load.demand_mw peaks at {peak:g} MW. If the file is in kW, give `unit: kW`."


def _sizes(site: Site) -> Iterator[str]:
    connection_mw = max(site.grid.export_limits[1], site.grid.import_mw)
    for size, rule in () if site.has_loads else site.size_rules.items():
        hours, unit = (10, "kWh") if size == "battery_mwh" else (1, "kW")
        if site.given(rule.key) is not None and rule.low > _OVERSIZED * hours * connection_mw > 0:
            yield f"{rule.key} is {rule.low:g}, behind {connection_mw:g} MW. Is that in {unit}?"


def _exchange_rates(site: Site) -> Iterator[str]:
    for code, rate in site.exchange_rates.items():
        if code in _PER_EURO and site.currency in _PER_EURO:
            usual = _PER_EURO[site.currency] / _PER_EURO[code]
            if not 1 / 2.5 < rate / usual < 2.5:
                yield (
                    f"exchange_rates.{code} is {rate:g}. It is the {site.currency} that one {code} "
                    f"buys, usually about {usual:.2g}."
                )
