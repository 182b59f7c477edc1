"""What loads, a genset and an export price ask of the rest of a site."""

from sizer.site.energy_price import (
    DAY_AHEAD,
    IMPORT_TARIFF,
    NOTABLE_ACTIVATION,
    energy_price_key,
    has_one_energy_price,
)
from sizer.site.sections import Sections
from sizer.site.values import KeyProblem

# Lines of revenue, and the stems of names in a result.
_TAKEN = (
    "activation", "total", "day_ahead", "intraday", "held_back", "wind", "pv", "inverter",
    "battery", "genset", "grid", "import", "export", "fuel", "unserved", "factor",
)  # fmt: skip


def require_loads_fit(site: Sections) -> None:
    """Raise for the first rule that the site breaks."""
    _require_prices(site)
    _require_distinct_names(site)
    if site.limits.min_self_supply and not site.load:
        raise KeyProblem(
            "limits.min_self_supply", "needs a `load`. A flexible load has `renewable_only`."
        )
    for name, load in site.flexible_loads.items():
        if load.renewable_only and not site.generators:
            raise KeyProblem(f"flexible_loads.{name}.renewable_only", "needs wind or PV. Add one.")
    if site.has_loads or site.genset:
        _require_behind_the_meter(site)
    if site.grid.export_price_per_mwh is not None:
        _require_no_market_for_export(site)


def _require_prices(site: Sections) -> None:
    grid, markets = site.grid, site.markets
    if "day_ahead" in markets.model_fields_set:
        return
    has_export_price = grid.export_price_per_mwh is not None
    if markets.intraday or not (site.has_loads or has_export_price):
        raise KeyProblem("markets.day_ahead", "is missing. Add it.")
    if grid.can_import and "import_tariff_per_mwh" not in grid.model_fields_set:
        raise KeyProblem(
            "grid.import_tariff_per_mwh",
            "is missing, and there is no `markets.day_ahead`, so import would be free. Give one.",
        )
    key = energy_price_key(site)
    for name, contract in markets.contracts.items():
        if contract.type == "floor" and key == DAY_AHEAD:
            raise KeyProblem(
                f"markets.contracts.{name}",
                "a floor values the battery's trade at a price of energy, and the site has none. "
                "Give `markets.day_ahead`, an export price or an import tariff.",
            )
    for name, product in markets.reserves.items():
        gives_energy = product.activation_up - product.activation_down > NOTABLE_ACTIVATION
        is_unpriced = product.energy_price is None and key == IMPORT_TARIFF
        if gives_energy and is_unpriced and not has_one_energy_price(site):
            raise KeyProblem(
                f"markets.reserves.{name}.energy_price",
                "is missing. Called energy may be exported, and then saves no tariff. Give its "
                "price, or `grid.export_price_per_mwh`.",
            )


def _require_distinct_names(site: Sections) -> None:
    markets = {key.rpartition(".")[2]: f"markets.{key}" for key in site.markets.by_key}
    for name in site.flexible_loads:
        if name in (*_TAKEN, *markets) or name.startswith("pv_") or name.endswith(("_mw", "_mwh")):
            raise KeyProblem(f"flexible_loads.{name}", "the results use that name. Choose another.")
    lines = {"unserved": site.load, "fuel": site.genset, "export": site.grid.export_price_per_mwh}
    for name in (name for name, own in lines.items() if own is not None and name in markets):
        raise KeyProblem(markets[name], f"another line of revenue is called {name}. Rename it.")


def _require_behind_the_meter(site: Sections) -> None:
    markets, intraday = site.markets, site.markets.intraday
    other = "`load`" if site.load else "`flexible_loads`" if site.has_loads else "`genset`"
    refused = {
        "grid.sharing": (site.grid.sharing != "joint", "Use `joint`."),
        "limits.min_capacity_factor": (site.limits.min_capacity_factor, "Remove it."),
        "markets.day_ahead.captured_share": (markets.day_ahead.captured_share != 1, "Remove it."),
        "markets.intraday.traded_by": (
            intraday and intraday.traded_by == "plant",
            "Give `traded_by: battery`.",
        ),
    }
    for name, contract in markets.contracts.items():
        key = f"markets.contracts.{name}"
        if contract.type == "peak_delivery":
            refused[key] = True, "It takes the meter's flow for the plant's. Remove the contract."
        refused[f"{key}.shortfall_fee_per_mwh"] = contract.shortfall_fee_per_mwh, "Remove it."
        if site.genset and contract.is_on_feed_in:
            raise KeyProblem(
                f"{key}.metered_at",
                "the connection's meter would count the genset. Use `generator`.",
            )
        is_said = contract.metered_at or contract.has_market_value or not contract.pays_on_output
        if site.has_loads and not is_said:
            raise KeyProblem(
                f"{key}.metered_at",
                "is missing, and some output is used on the site. Give `connection` to be paid "
                "for export only, or `generator` for all output.",
            )
    for key, (is_set, remedy) in refused.items():
        if is_set:
            raise KeyProblem(key, f"cannot go with {other} behind the same meter. {remedy}")


def _require_no_market_for_export(site: Sections) -> None:
    markets = site.markets
    keys = ["intraday"] * bool(markets.intraday) + ["day_ahead.depth"] * bool(
        markets.day_ahead.depth
    )
    keys += [
        f"contracts.{n}" for n, c in markets.contracts.items() if c.sets_price or c.is_baseload
    ]
    for key in keys:
        raise KeyProblem(
            f"markets.{key}",
            "needs export to be sold day-ahead, and `grid.export_price_per_mwh` replaces that. "
            "Keep one.",
        )
