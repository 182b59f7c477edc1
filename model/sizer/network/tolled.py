"""How much of the battery an offtaker runs, step by step.

In a year in which a toll begins or ends, the owner's battery has the ratings of the days with the
least tolled. What is tolled beyond that on other days is *closed* by further rows.
"""

import numpy as np

from sizer.arrays import Amount, Floats
from sizer.inputs.dates import Dates
from sizer.network import names
from sizer.network.names import Slot
from sizer.site import Site


def tolled_share(site: Site, dates: Dates, year: int) -> Amount:
    """In one operating year: a number, or an array by step if it changes on a date."""
    shares = (toll.share * dates.within(site.term_of(toll), year) for toll in site.tolls)
    return np.minimum(sum(shares, 0.0), 1.0)


def least_tolled_share(site: Site, dates: Dates, year: int) -> float:
    """The share that is the offtakers' all through an operating year."""
    return float(np.min(tolled_share(site, dates, year)))


def changes_within_a_year(site: Site, dates: Dates) -> bool:
    """Whether the share changes on a date that the steps have."""
    years = dates.calendar.numbers if site.tolls and site.battery else ()
    return any(np.ptp(tolled_share(site, dates, year)) for year in years)


def toll_shapes(site: Site, dates: Dates, year: int) -> dict[Slot, Floats]:
    """By step: the factors on the tolled and the closed ratings; none if no year needs them."""
    if not changes_within_a_year(site, dates):
        return {}
    share = tolled_share(site, dates, year) * np.ones(dates.axis.steps)
    closed = share - share.min()
    tolled = share / share.max() if share.any() else share + 1
    return {names.TOLLED: tolled, names.CLOSED_MW: closed, names.CLOSED_MWH: closed}
