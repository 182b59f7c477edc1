"""The opening of a result's report: what to build, what it is worth, and what that rests on."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from sizer.reporting.parts import (
    Cards,
    Part,
    Points,
    Table,
    Text,
    amount,
    listed,
    market_name,
    money,
    percent,
    plant_in_words,
    stored,
)
from sizer.reporting.proof_text import proof_sentences
from sizer.reporting.years import calendar_of, day_in_words, year_name
from sizer.site.money import Finance

_OFTEN = 0.02
_GRAVEST = ("synthetic", "series cover", "quick estimate", "stopped early")
_WORSE = {
    "equipment": "Equipment costs 10 % more",
    "opex": "Operating costs are 10 % higher",
    "discount_rate": "The discount rate is one point higher",
    "tariffs": "All tariffs and charges are 10 % lower",
    "export_price": "The export price is 10 % lower",
    "product_value": "What the flexible loads make is worth 10 % less",
    "fuel": "Fuel costs 10 % less",
}
_SLACK = {
    "grid.export_mw": (1, "One more MW of export"),
    "grid.import_mw": (1, "One more MW of import"),
    "limits.capex": (1e6, "A million more of capex"),
    "limits.land_ha": (1, "One more hectare"),
    "limits.min_capacity_factor": (0.01, "One point less of capacity factor"),
    "limits.min_self_supply": (0.01, "One point less of self-supply"),
}
_LIMITS = {
    "export": "All of the export limit is in use or held for reserves",
    "import": "All of the import limit is in use or held for reserves",
    "inverter": "All of the inverter is in use or held for reserves",
    "battery power": "All of the battery's power is in use or held for reserves",
    "battery energy": "The battery is as full or as empty as its bids allow",
}


def decision(data: xr.Dataset, captured: float | None) -> list[Part]:
    """The decision in plain words, warnings first. `captured` is a backtest's net share."""
    summary, site = stored(data, "summary"), stored(data, "site")
    currency = summary["currency"]
    warnings = sorted(summary["warnings"], key=lambda text: not any(w in text for w in _GRAVEST))
    foresight = _foresight(site, captured)
    cards = [
        ("NPV", money(summary["npv"], currency)),
        ("Investment", money(capex_as_paid(data), currency)),
        ("IRR", percent(summary["irr"])),
        (
            "Payback",
            "none" if (years := summary["payback_years"]) is None else f"{years:.1f} years",
        ),
    ]
    return [
        Text(_what_to_build(summary, site), is_lead=True),
        Text(f"{_worth(data, summary, site)} {_battery_life(data, summary)} {_proof(summary)}"),
        Cards(cards),
        Points("Before you rely on it", [*warnings, foresight], is_warning=True),
        Points("What limits it", list(_limits(summary))),
        _what_matters(summary),
    ]


def _what_to_build(summary: dict[str, Any], site: dict[str, Any]) -> str:
    capacity, old = summary["capacity"], dict[str, float]()
    for key in summary.get("existing_sizes", ()):
        if total := _total_of(key):
            old[total] = old.get(total, 0) + summary["sizes"][key]
    old = old or {size: capacity[size] for size in summary["existing"] if size in capacity}
    new = {size: max(mw - old.get(size, 0), 0) for size, mw in capacity.items()}
    parts = [plant_in_words(new)] * any(new.values())
    if "grid" in summary.get("built", ()):
        standing_mw, export_mw = site["grid"]["existing_mw"], summary["grid"]["export_mw"]
        kind = (
            f"an upgrade of the connection from {amount(standing_mw)} to"
            if standing_mw
            else "a connection of"
        )
        parts.append(f"{kind} {amount(export_mw)} MW")
    beside = f", beside the existing {plant_in_words(old).removeprefix('a ')}" * bool(old)
    if not parts and summary.get("stopped_early"):
        return "The search was stopped before it found anything worth building."
    if not parts:
        return "Build nothing: within the site's sizes and limits, no new asset adds to the NPV."
    plant = f"{', with '.join(parts)}{beside}"
    return (
        f"Build {plant}."
        if summary["npv"] >= 0
        else f"The project loses money at best: with {plant}."
    )


def _total_of(key: str) -> str | None:
    section, *inner, last = key.split(".")
    if "options" in inner or section == "grid":
        return None
    if section == "flexible_loads":
        return inner[0]
    kind = "inverter" if inner[-1:] == ["inverter"] else section.split("_")[0]
    return "battery_mwh" if last == "energy_mwh" else f"{kind}_mw"


def _worth(data: xr.Dataset, summary: dict[str, Any], site: dict[str, Any]) -> str:
    currency, revenue = summary["currency"], summary["present_value"]["revenue"]
    if not summary.get("built", summary["capex"]):
        even, npv = summary["break_even_battery_cost"], summary["npv"]
        said = [f"The site's new contracts or limits are worth {money(npv, currency)}."] * bool(npv)
        if even:
            said.append(f"A battery would pay at {percent(even['factor'], 0)} of its price.")
        return " ".join(said)
    earning = {name: value for name, value in revenue.items() if value > 0}
    largest, total = sorted(earning, key=lambda name: -earning[name])[:3], sum(earning.values())
    shares = [f"{market_name(m)} ({percent(earning[m] / total, 0)})" for m in largest]
    paid, first_year = capex_as_paid(data), float(data.ebitda[0])
    cost = money(paid, currency)
    if not np.isclose(paid, summary["capex"]):
        cost += f" ({money(summary['capex'], currency)} with interest during construction)"
    text = (
        f"It costs {cost}, and in its first year it {'adds' if first_year >= 0 else 'loses'} "
        f"{money(abs(first_year), currency)} after running costs. Over {_life(data)}, "
        f"after tax and discounted at {percent(site['finance']['discount_rate'])}, it is worth "
        f"{money(summary['npv'], currency)}."
    )
    # A contract's line is only what it pays beyond the market, so it has no share to speak of.
    if len(shares) > 1 and not (site["markets"].get("contracts") or site.get("load")):
        text += f" The whole plant earns most from {listed(shares)}."
    return text


def _life(data: xr.Dataset) -> str:
    calendar = calendar_of(data)
    if calendar.start is None:
        return f"{calendar.years} years"
    first, last = map(day_in_words, calendar.life)
    return f"the {calendar.years} years from {first} to {last}"


def _battery_life(data: xr.Dataset, summary: dict[str, Any]) -> str:
    calendar = calendar_of(data)
    if not (battery := summary["battery"]):
        return ""
    if battery["years_in_service"] < summary["years"]:
        return (
            f"The battery is retired after year {year_name(calendar, battery['years_in_service'])}."
        )
    bought = [year_name(calendar, year) for year in battery["cells_bought_in_years"]]
    return f"New cells are bought in year {listed(bought)}." if bought else ""


def _proof(summary: dict[str, Any]) -> str:
    if summary["estimate"]:
        return "These sizes are a quick estimate."
    return " ".join(proof_sentences(summary))


def _foresight(site: dict[str, Any], captured: float | None) -> str:
    markets = [site["markets"]["day_ahead"], *site["markets"]["reserves"].values()]
    text = "The plant is run with perfect foresight of prices and weather"
    if any(market.get("captured_share", 1) != 1 for market in markets):
        return f"{text}, and `captured_share` then cuts its revenue."
    if captured is not None:
        return f"{text}. In the backtest below it keeps {percent(captured, 0)} of its net income."
    if site.get("load") or site.get("flexible_loads"):
        return f"{text}, and of the load. A real one misses some peaks, and so gains less."
    return f"{text}, so it earns more than a real one. `sizer backtest` measures by how much."


def _limits(summary: dict[str, Any]) -> Iterator[str]:
    for key, limit in summary.get("limits", {}).items():
        if limit["shadow_price"] and abs(limit["shadow_price"]) > (limit["within"] or 0):
            units, text = _SLACK[key]
            change = money(abs(units * limit["shadow_price"]), summary["currency"])
            verb = "add {} to" if limit["shadow_price"] > 0 else "take {} from"
            own_cost = ", before what the connection costs" * key.startswith("grid.")
            yield f"{text} would {verb.format(change)} the NPV{own_cost}."
    for name, share in sorted(summary["binding_share"].items(), key=lambda pair: -pair[1]):
        if share >= _OFTEN:
            product, _, key = name.rpartition(" ")
            caps = {"max_mw": "The cap on {} bids", "depth": "The depth of the {} market"}
            own = caps[key].format(market_name(product)) if key in caps else f"The limit on {name}"
            text = _LIMITS.get(name, f"{own} is reached")
            if "activation" not in summary["revenue_year_1"]:
                text = text.removesuffix(" or held for reserves")
            yield f"{text} {percent(share, 0)} of the time."


def _what_matters(summary: dict[str, Any]) -> Table:
    effects, npv = summary.get("sensitivity", {}), summary["npv"]
    least = max(1e-3 * max(map(abs, effects.values()), default=0), 0.5)
    rows = [
        (
            _WORSE.get(key) or f"The {market_name(key.split('.')[-1])} price is 10 % lower",
            money(effect),
            percent(effect / abs(npv), 0) if npv else "",
        )
        for key, effect in sorted(effects.items(), key=lambda pair: -abs(pair[1]))
        if abs(effect) > least
    ]
    return Table(
        "Which assumptions matter",
        ("If", f"NPV moves by, {summary['currency']}", "Share of NPV"),
        rows,
        note="After tax. Sizes and schedule are held; `sizer sweep --vary` lets them follow.",
    )


def finance_of(data: xr.Dataset) -> Finance:
    """The `finance` section that the result was run with."""
    return Finance.model_validate(stored(data, "site")["finance"])


def capex_as_paid(data: xr.Dataset) -> float:
    """The capex without the interest that the reported one is compounded with."""
    return float(data.capex) / finance_of(data).capex_factor
