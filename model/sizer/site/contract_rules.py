"""What a battery's contracts, and a duty to deliver, ask of the rest of a site."""

from sizer.site.contracts import Contract
from sizer.site.sections import Sections
from sizer.site.values import KeyProblem, limits


def require_contract_fits(site: Sections, name: str) -> None:
    """Raise for the first rule that one such contract breaks."""
    contract, key, battery = site.markets.contracts[name], f"markets.contracts.{name}", site.battery
    if contract.type == "peak_delivery" and site.has_loads:
        raise KeyProblem(key, "takes the meter's flow for the plant's, so cannot go with loads.")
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
    for year in range(1, site.finance.years + 1) if contract.type != "capacity" else ():
        if sum(own.share for own in alike if own.runs_in(year)) > 1 + 1e-9:
            problem = f"and another {contract.type} cover more than the battery in year {year}."
            raise KeyProblem(key, f"{problem} Part them with `first_year` and `years`.")
    if contract.type == "toll":
        _require_toll_fits(site, name)


def is_firm(site: Sections, toll: Contract) -> bool:
    """Whether a toll's share is kept free on the connection."""
    is_alone = not (site.generators or site.has_loads or site.genset)
    return is_alone if toll.firm_connection is None else toll.firm_connection


def _require_toll_fits(site: Sections, name: str) -> None:
    grid, key = site.grid, f"markets.contracts.{name}"
    refused = {
        "battery.coupling: dc": site.is_dc_coupled,
        "grid.sharing": grid.sharing != "joint",
        "markets.held_back": site.markets.held_back,
    }
    for other in (other for other, is_set in refused.items() if is_set):
        raise KeyProblem(key, f"a toll cannot go with `{other}`. Keep one.")
    is_shifting = site.load or grid.export_limit_mw is not None or grid.import_limit_mw is not None
    if is_firm(site, site.markets.contracts[name]) and is_shifting:
        raise KeyProblem(
            f"{key}.firm_connection", "a load or a time limit leaves no firm room. Give `false`."
        )
