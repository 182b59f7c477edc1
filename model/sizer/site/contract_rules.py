"""What a battery's contracts ask of the rest of a site."""

from datetime import date

from sizer.site.calendar import Term
from sizer.site.contracts import Contract
from sizer.site.sections import Sections
from sizer.site.values import KeyProblem, limits

_TERM_IN_YEARS = "`first_year` and `years`"


def first_days(site: Sections) -> list[date]:
    """The days on which contracts first count. Whatever they cover together is most on one."""
    start, contracts = site.finance.calendar.life.first, site.markets.contracts.values()
    return sorted({max(site.term_of(contract).first, start) for contract in contracts})


def most_tolled_share(site: Sections) -> float:
    """The largest share of the battery that is ever under a toll."""
    return max(map(site.tolled_share_on, first_days(site)), default=0.0)


def require_contract_fits(site: Sections, name: str) -> None:
    """Raise for the first rule that one such contract breaks."""
    contract, key, battery = site.markets.contracts[name], f"markets.contracts.{name}", site.battery
    if not contract.is_on_battery:
        return
    if battery is None or (contract.existing and not battery.existing):
        raise KeyProblem(key, f"needs {'an existing' if contract.existing else 'a'} `battery`.")
    is_hollow = not (battery.size_limits[0][0] or limits(battery.duration_h)[0])
    if contract.type != "capacity" and is_hollow and battery.size_limits[0][1]:
        raise KeyProblem(
            "battery.duration_h",
            f"needs a `min`: {key} pays per MW, so the optimum would be power without cells.",
        )
    alike = [own for own in site.markets.contracts.values() if own.type == contract.type]
    for day in first_days(site) if contract.type != "capacity" else ():
        if sum(other.share for other in alike if site.term_of(other).has(day)) > 1 + 1e-9:
            calendar = site.finance.calendar
            raise KeyProblem(
                key,
                f"and another {contract.type} cover more than the battery {calendar.when(day)}. "
                f"Part them with {'`from` and `until`' if calendar.start else _TERM_IN_YEARS}.",
            )
    if contract.type == "toll":
        _require_toll_fits(site, name)


def is_firm(site: Sections, toll: Contract) -> bool:
    """Whether a toll's share is kept free on the connection."""
    is_alone = not (site.generators or site.has_loads or site.genset)
    return is_alone if toll.firm_connection is None else toll.firm_connection


def can_be_firm(site: Sections) -> bool:
    """Whether the room on the connection is the same in every step."""
    return not site.load and site.grid.export_limit_mw is None and site.grid.import_limit_mw is None


def terms_of_toll_and_floor(site: Sections) -> list[Term]:
    """The days in which both run."""
    floors = [contract for contract in site.markets.contracts.values() if contract.type == "floor"]
    shared = (site.term_of(t).within(site.term_of(floor)) for t in site.tolls for floor in floors)
    return [term for term in shared if term.days]


def require_room_for_share(
    site: Sections, key: str, share: float, sides: list[str], why: str = ""
) -> None:
    """A share of the battery's power that is kept free on the connection must fit there."""
    power = site.size_rules["battery_mw"]
    ratings_mw = site.grid.ratings_mw({"export_mw": site.grid.export_limits[1]})
    for side in sides if power.high else ():
        if not ratings_mw[side] or share * power.low > ratings_mw[side] * (1 + 1e-9):
            raise KeyProblem(
                key,
                f"{why}{share:.0%} of the battery's power must fit the connection, and "
                f"its `{side}_mw` is only {ratings_mw[side]:g}. Raise that, or lower the share.",
            )


def _require_toll_fits(site: Sections, name: str) -> None:
    grid, key = site.grid, f"markets.contracts.{name}"
    refused = {
        "battery.coupling: dc": site.is_dc_coupled,
        "grid.sharing": grid.sharing != "joint",
        "markets.held_back": site.markets.held_back,
    }
    for other in (other for other, is_set in refused.items() if is_set):
        raise KeyProblem(key, f"a toll cannot go with `{other}`. Keep one.")
    toll = site.markets.contracts[name]
    if is_firm(site, toll) and not can_be_firm(site):
        raise KeyProblem(
            f"{key}.firm_connection",
            "is true, as it is by default for a battery alone, and a load or a time limit leaves "
            "no firm room. Give `false`.",
        )
    share = most_tolled_share(site)
    if is_firm(site, toll):
        require_room_for_share(site, key, share, ["export", "import"])
    elif terms_of_toll_and_floor(site):
        require_room_for_share(site, key, share, ["export"], "beside a floor, ")
