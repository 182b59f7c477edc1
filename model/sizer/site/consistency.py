"""The rules that span the sections of a site. Each refuses by name what cannot work."""

import math

from sizer.errors import excerpt, suggest
from sizer.site.assets import Costs, PvOption
from sizer.site.calendar_rules import require_dates_fit
from sizer.site.contract_rules import first_days, require_contract_fits, require_room_for_share
from sizer.site.finance_rules import require_finance_fits
from sizer.site.load_rules import require_loads_fit
from sizer.site.sections import Sections
from sizer.site.sizes import inverter_size, kind_of, section_key
from sizer.site.values import KeyProblem, limits
from sizer.site.year_tables import is_ever_set


def require_consistent(site: Sections) -> None:
    """Raise for the first rule that the site breaks."""
    _require_assets(site)
    _require_distinct_sizes(site)
    require_dates_fit(site)
    _require_connection(site)
    require_loads_fit(site)
    _require_markets(site)
    _require_contracts(site)
    if held_back := site.markets.held_back:
        require_room_for_share(site, "markets.held_back", held_back.share, ["export"])
    require_finance_fits(site)
    _require_clock(site)
    _require_bounded_sizes(site)


def _require_assets(site: Sections) -> None:
    battery = site.battery
    if not (site.generators or battery or site.machines):
        raise ValueError("the site has no asset. Add `wind`, `pv` or `battery`.")
    if site.is_dc_coupled and not site.pv:
        raise KeyProblem(
            "battery.coupling",
            "`dc` needs `pv` and its inverter. Use `ac`"
            + (
                ", or move the battery's field from `pv_fields` to `pv`." if site.pv_fields else "."
            ),
        )
    if site.is_dc_coupled and battery and battery.existing and not (site.pv and site.pv.existing):
        raise KeyProblem("battery.existing", "an existing DC battery needs existing `pv`.")
    if battery and not site.generators:
        saving = battery.colocation_saving
        if saving.capex_share or saving.opex_share:
            raise KeyProblem("battery.colocation_saving", "needs `wind` or `pv` on the site.")
    for asset, generator in site.generators.items():
        if (generator.life_years or math.inf) < site.finance.years:
            raise KeyProblem(
                f"{section_key(asset)}.life_years",
                "is shorter than `finance.years`. Shorten the project.",
            )
    if site.limits.land_ha is not None and not any(site.land_ha_per_size.values()):
        raise KeyProblem(
            "limits.land_ha", "no asset takes land. Give `land_ha_per_mw` or `land_ha_per_mwh`."
        )
    if site.limits.min_capacity_factor and not site.generators:
        raise KeyProblem(
            "limits.min_capacity_factor", "counts only the site's own energy, so needs wind or PV."
        )


def _require_distinct_sizes(site: Sections) -> None:
    taken = {f"{asset}_mw" for asset in site.generators}
    for field in site.fields:
        if field.option and field.size in taken:
            raise KeyProblem(
                field.profile_key.removesuffix(".profile"),
                f"and another PV field or option are both called {field.size}. Rename one.",
            )
        taken.add(field.size)


def _require_connection(site: Sections) -> None:
    grid, rules = site.grid, site.size_rules
    if grid.is_sized and grid.existing_mw is None and (site.has_existing or site.load):
        raise KeyProblem(
            "grid.existing_mw",
            "is missing. The baseline needs the connection that the site has today.",
        )
    if grid.sharing == "joint":
        return
    if not (site.battery and site.generators):
        raise KeyProblem("grid.sharing", "needs a battery, and wind or PV. Use `joint`.")
    if site.is_dc_coupled:
        raise KeyProblem(
            "grid.sharing",
            f"`{grid.sharing}` keeps the battery apart from the generation, and "
            "`battery.coupling: dc` joins them. Use `joint`, or `ac`.",
        )
    free = [rule.key for rule in rules.values() if rule.asset != "battery" and not rule.is_fixed]
    if grid.sharing == "generation_first" and free:
        raise KeyProblem(
            "grid.sharing",
            f"`generation_first` needs generation and a connection of fixed size, and "
            f"{free[0]} is a range. Give a number, or use `joint`.",
        )


def _require_markets(site: Sections) -> None:
    markets = site.markets
    falls = markets.day_ahead.cannibalisation
    if falls.solar and falls.sun is None and (not site.pv or site.pv.options):
        raise KeyProblem(
            "markets.day_ahead.cannibalisation.sun", "is missing, and there is no `pv.profile`."
        )
    if not site.battery and markets.held_back:
        raise KeyProblem("markets.held_back", "needs a `battery`.")
    is_flexible = site.grid.export_limit_mw is not None or site.grid.sharing == "generation_first"
    if markets.held_back and is_flexible:
        raise KeyProblem(
            "markets.held_back",
            "needs room on the connection in every step, which `grid.export_limit_mw` and "
            "`generation_first` do not leave. Define a reserve with a constant price instead.",
        )
    if not site.battery and markets.intraday and markets.intraday.traded_by == "battery":
        raise KeyProblem("markets.intraday.traded_by", "`battery` needs one. Use `plant`.")


def _require_contracts(site: Sections) -> None:
    sections = [section_key(asset) for asset in site.generators]
    for name, contract in site.markets.contracts.items():
        key = f"markets.contracts.{name}"
        require_contract_fits(site, name)
        if contract.pays_on_output and not sections:
            raise KeyProblem(
                key,
                "pays on wind or PV, and the site has none. Energy from the grid earns nothing.",
            )
        for asset in contract.assets or ():
            if asset not in sections:
                raise KeyProblem(
                    f"{key}.assets",
                    f"{excerpt(asset)} is not wind or PV of this site. {suggest(asset, sections)}",
                )
        covered = site.covered_by(contract)
        if site.pays_on_export(contract) and len(covered) < len(sections):
            raise KeyProblem(
                f"{key}.metered_at",
                "the connection's meter cannot tell whose energy the battery gives back. Cover all "
                "generation, or give `metered_at: generator`.",
            )
        is_mixed = len(set(map(kind_of, covered))) > 1 and contract.market_profile is None
        if contract.has_market_value and is_mixed:
            raise KeyProblem(
                f"{key}.reference",
                "wind and PV have different market values. Give each a contract with its `assets`.",
            )
        if (contract.mw or 0) > site.grid.export_limits[1]:
            raise KeyProblem(f"{key}.mw", "is more than `grid.export_mw` can deliver. Lower it.")
        if contract.existing and not site.has_existing:
            raise KeyProblem(f"{key}.existing", "needs an existing asset to deliver it.")
        if contract.first_year > site.finance.years:
            raise KeyProblem(f"{key}.first_year", "is after the project's last operating year.")
    calendar = site.finance.calendar
    pricing = {name: c for name, c in site.markets.contracts.items() if c.sets_price}
    for section in sections:
        for day in first_days(site):
            running = {name: c for name, c in pricing.items() if site.term_of(c).has(day)}
            shares = {name: c.share for name, c in running.items() if c.covers(section)}
            if sum(shares.values()) > 1 + 1e-9:
                raise KeyProblem(
                    "markets.contracts",
                    f"{' and '.join(shares)} set the price of {sum(shares.values()):.0%} of "
                    f"{section} {calendar.when(day)}. Lower a `share`, or part them with "
                    f"`{'from' if calendar.start else 'first_year'}` or `assets`.",
                )


def _require_clock(site: Sections) -> None:
    users = [
        f"markets.reserves.{name}.block_h"
        for name, reserve in site.markets.reserves.items()
        if reserve.block_h > 1
    ]
    users += [f"{key}.years" for key, _, source in site.series() if getattr(source, "years", 0)]
    users += [f"grid.{key}" for key in (*site.grid.peak_charges, *site.grid.tables)]
    users += [key for key, window in site.windows.items() if window.is_narrow]
    daily = (key for key, market in site.markets.by_key.items() if market.has_daily_spread)
    users += [f"markets.{key}.spread" for key in daily]
    contracts = site.markets.contracts.items()
    users += [f"markets.contracts.{n}.reference" for n, c in contracts if c.reference == "monthly"]
    users += [f"markets.contracts.{n}" for n, c in contracts if c.peak or c.settled == "day"]
    if site.period and None in (site.period.start.tzinfo, site.period.end.tzinfo):
        users.append("period")
    if site.battery and site.battery.max_cycles_per_day:
        users.append("battery.max_cycles_per_day")
    for key, window in site.windows.items():
        if "holidays" in (window.days or ()) and not site.location.holidays:
            raise KeyProblem(
                "location.holidays", f"is missing, and {key}.days has `holidays`. Add it."
            )
    if users and site.location.timezone is None:
        raise KeyProblem(
            "location.timezone",
            f"is missing, and {users[0]} follows the local clock. "
            "Give a zone such as Europe/Berlin.",
        )


def _require_bounded_sizes(site: Sections) -> None:
    """A size that is free of charge and of any limit has no optimum."""
    priced = {f"{asset}_mw": _costs_per_mw(part) for asset, part in site.generators.items()}
    priced |= {f"{asset}_mw": _costs_per_mw(part) for asset, part in site.machines.items()}
    priced["export_mw"] = _costs_per_mw(site.grid)
    for asset, pv in site.pv_plants.items():
        by_options = bool(pv.options) and all(map(_costs_per_mw, pv.options.values()))
        priced |= _priced_pair(
            (f"{asset}_mw", priced[f"{asset}_mw"] or by_options),
            (inverter_size(asset), _costs_per_mw(pv.inverter)),
            limits(pv.inverter.ratio),
        )
    if battery := site.battery:
        priced |= _priced_pair(
            ("battery_mwh", bool(battery.capex_per_mwh) or is_ever_set(battery.opex_per_mwh_year)),
            ("battery_mw", _costs_per_mw(battery)),
            limits(battery.duration_h),
        )
    for size, rule in site.size_rules.items():
        if math.isinf(rule.high) and not priced.get(size, True):
            raise KeyProblem(
                rule.key,
                "has no `max` and costs nothing, so the size is unbounded. "
                "Give it a `max` or a capex.",
            )


def _costs_per_mw(costs: Costs | PvOption) -> bool:
    return bool(costs.capex_per_mw) or is_ever_set(costs.opex_per_mw_year)


def _priced_pair(
    first: tuple[str, bool], second: tuple[str, bool], ratio: tuple[float, float]
) -> dict[str, bool]:
    """Whether growing each of two sizes costs money, given first = ratio * second."""
    return {
        first[0]: first[1] or (second[1] and math.isfinite(ratio[1])),
        second[0]: second[1] or (first[1] and ratio[0] > 0),
    }
