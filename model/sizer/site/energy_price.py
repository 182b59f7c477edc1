"""Which of a site's prices a MWh at its meter is traded at. `Prices` and `Metered` project it."""

from sizer.site.sections import Sections

DAY_AHEAD = "markets.day_ahead.price"
EXPORT_PRICE = "grid.export_price_per_mwh"
IMPORT_TARIFF = "grid.import_tariff_per_mwh"
NOTABLE_ACTIVATION = 0.005
"""In MWh per MW and hour. Less is too little for its price to matter."""


def has_day_ahead(site: Sections) -> bool:
    """Whether it trades there. A stored site spells out a market that it lacks, at a price of 0."""
    market = site.markets.day_ahead
    return market.price != 0 or market.level is not None


def energy_price_key(site: Sections) -> str:
    """What export earns; or, for a consumer that is paid nothing for it, what import costs."""
    grid = site.grid
    if grid.export_price_per_mwh is not None and grid.export_limits[1]:
        return EXPORT_PRICE
    has_tariff = grid.can_import and grid.import_tariff_per_mwh != 0
    if site.has_loads and has_tariff and not has_day_ahead(site):
        return IMPORT_TARIFF
    return DAY_AHEAD


def buys_activation_retail(site: Sections, product: str) -> bool:
    """Whether what a reserve takes in is billed as import, as there is no market to settle it."""
    takes_in = site.markets.reserves[product].direction == "down"
    return takes_in and site.has_loads and not has_day_ahead(site)


def has_one_energy_price(site: Sections) -> bool:
    """Whether energy is bought at the price that it is sold at, apart from any fees."""
    flows_both_ways = site.grid.can_import and site.grid.export_limits[1] > 0
    return energy_price_key(site) == DAY_AHEAD or not flows_both_ways
