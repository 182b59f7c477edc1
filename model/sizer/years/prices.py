"""Prices in each operating year, in year-0 money."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sizer.arrays import HOURS_PER_YEAR, Floats
from sizer.series import Inputs
from sizer.series.shape import at_level
from sizer.site.contracts import Contract
from sizer.site.prices import Market
from sizer.years.market_premium import extended_share, premium


@dataclass(frozen=True)
class Prices:
    """One year's prices by step; those of reserves by product."""

    day_ahead: Floats
    captured: Floats
    """That, times its `captured_share`: what the plant's own trade is settled at."""
    reserve: dict[str, Floats]
    activation: dict[str, Floats]
    intraday: Floats
    """The day-ahead price, where there is no such market."""
    contract: dict[str, Floats]
    """What each MWh under a contract gets on top of the market."""


def prices_in(inputs: Inputs, year: int) -> Prices:
    """The prices of an operating year, counted from 1."""
    markets = inputs.site.markets
    day_ahead = _day_ahead(inputs, year)
    reserve, activation, share = {}, {}, markets.day_ahead.captured_share
    for name, product in markets.reserves.items():
        key = f"markets.reserves.{name}"
        reserve[name] = product.captured_share * _future(inputs, key, product, year)
        own_price = product.energy_price is not None
        activation[name] = share * (
            following(inputs, inputs.series(f"{key}.energy_price", year), day_ahead, year)
            if own_price
            else day_ahead
        )
    contract = {
        name: _settlement(inputs, name, terms, day_ahead, year)
        for name, terms in markets.contracts.items()
    }
    intraday = _intraday(inputs, day_ahead, year)
    return Prices(day_ahead, share * day_ahead, reserve, activation, intraday, contract)


def _day_ahead(inputs: Inputs, year: int) -> Floats:
    own = _future(inputs, "markets.day_ahead", inputs.site.markets.day_ahead, year)
    return _cannibalised(inputs, own, year)


def _intraday(inputs: Inputs, day_ahead: Floats, year: int) -> Floats:
    market = inputs.site.markets.intraday
    if market is None:
        return day_ahead
    if market.trend or market.level:
        return _cannibalised(inputs, _future(inputs, "markets.intraday", market, year), year)
    return following(inputs, inputs.series("markets.intraday.price", year), day_ahead, year)


def following(inputs: Inputs, price: Floats, day_ahead: Floats, year: int) -> Floats:
    """A price of energy that goes where the day-ahead price goes, so that no false spread opens."""
    today = inputs.series("markets.day_ahead.price", year)
    scale = np.abs(day_ahead).mean() / np.abs(today).mean() if today.any() else 1.0
    return day_ahead + scale * (price - today)


def _settlement(inputs: Inputs, name: str, terms: Contract, day_ahead: Floats, year: int) -> Floats:
    price = _future(inputs, f"markets.contracts.{name}", terms, year)
    if not terms.indexed:
        price = price / (1 + inputs.site.finance.inflation) ** year
    if terms.has_market_value and inputs.site.covered_by(terms):
        price = premium(inputs, name, price, day_ahead, year)
    elif terms.sets_price or terms.is_baseload:
        price = price - day_ahead
    if terms.type == "sliding_premium":
        price = np.maximum(price, 0)
    if terms.lapses_at_negative_prices:
        price = price * (day_ahead >= 0)
    return price * _running_share(inputs, name, terms, year)


def _running_share(inputs: Inputs, name: str, terms: Contract, year: int) -> Floats | float:
    is_extended = terms.has_market_value and terms.extension and terms.lapses_at_negative_prices
    term = range(terms.first_year, terms.first_year + (terms.years or year))
    if not (is_extended and inputs.site.covered_by(terms)) or year < term.stop:
        return float(terms.runs_in(year))
    negative = sum(float((_day_ahead(inputs, own) < 0).mean()) for own in term)
    return extended_share(inputs, name, negative * HOURS_PER_YEAR, year - term.stop)


def held_back_income_per_mw(inputs: Inputs) -> Floats:
    """By year: the flat income of one MW of battery, of which a share is held back."""
    site = inputs.site
    market, years = site.markets.held_back, range(1, site.finance.years + 1)
    if not (market and site.battery):
        return np.zeros(len(years))
    means = np.array([_future(inputs, "markets.held_back", market, y).mean() for y in years])
    return means * HOURS_PER_YEAR * market.share * site.battery.availability


def baseload_income(inputs: Inputs) -> Floats:
    """By year: what a baseload contract pays above the day-ahead worth of its energy."""
    years = range(1, inputs.site.finance.years + 1)
    name, contract = inputs.site.markets.baseload or ("", None)
    if not (contract and contract.mw):
        return np.zeros(len(years))
    means = np.array([prices_in(inputs, year).contract[name].mean() for year in years])
    return means * HOURS_PER_YEAR * contract.mw


def auxiliary_cost_per_mw(inputs: Inputs) -> Floats:
    """By year: the cost of a battery's steady load, bought like any import on its own meter."""
    site = inputs.site
    years = range(1, site.finance.years + 1)
    if not (site.battery and site.battery.auxiliary_mw_per_mw):
        return np.zeros(len(years))
    means = np.array([prices_in(inputs, year).day_ahead.mean() for year in years])
    energy_mwh = site.battery.auxiliary_mw_per_mw * HOURS_PER_YEAR
    return (means + site.grid.import_tariff_per_mwh) * energy_mwh


def _future(inputs: Inputs, key: str, market: Market, year: int) -> Floats:
    prices = inputs.series(f"{key}.price", year)
    if market.level:
        return at_level(prices, _curve_at(market.level, year), market.level.values())
    return prices * _curve_at(market.trend, year) if market.trend else prices


def _curve_at(curve: Mapping[int, float], year: int) -> float:
    years, values = zip(*sorted(curve.items()), strict=True)
    return float(np.interp(year, years, values))


def _cannibalised(inputs: Inputs, price: Floats, year: int) -> Floats:
    """A positive price loses (solar · sun + wind) · (year - 1) / (N - 1) of itself, or all."""
    falls, years = inputs.site.markets.day_ahead.cannibalisation, inputs.site.finance.years
    share: Floats | float = falls.wind
    if falls.solar:
        key = "pv.profile" if falls.sun is None else "markets.day_ahead.cannibalisation.sun"
        share = share + falls.solar * inputs.series(key, year)
    lost = np.minimum(share * (year - 1) / max(years - 1, 1), 1.0)
    return np.where(price > 0, price * (1 - lost), price)
