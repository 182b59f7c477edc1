"""What a period that is no whole year cannot stand for.

Its steps get the mean of each thing that changes within a year. Where a term and a price both
change, the product of their means is off by up to a quarter of the price's jump.
"""

from collections.abc import Iterator
from itertools import product

from sizer.errors import InputError
from sizer.site.calendar import value_in
from sizer.site.schema import Site
from sizer.site.year_tables import is_by_calendar, table_of, year_tables

# A quarter of it is the largest error allowed: about 1 % of one year's revenue.
_LARGEST_JUMP = 0.05
_INFLATION = "finance.inflation"
_BATTERY_MARKETS = ("markets.reserves.", "markets.held_back.")


def require_one_change_a_year(site: Site) -> None:
    """Refuse a price that jumps in a year in which a term begins or ends, or money jumps too."""
    for year in site.finance.calendar.numbers:
        _require_farms_that_stop_together(site, year)
        jumps = list(_price_jumps(site, year))
        others = [*_terms_that_change(site, year), *(key for key in jumps if key == _INFLATION)]
        for jump, other in product(jumps, others):
            if not _multiply(site, jump, other):
                continue
            raise InputError(
                f"{site.origin}: {jump}: moves a price by over {_LARGEST_JUMP:.0%} within "
                f"operating year {year}, in which {other} changes too. That needs a whole year of "
                "data. Give one, or give the table by operating year."
            )


def _require_farms_that_stop_together(site: Site, year: int) -> None:
    for name, contract in site.markets.contracts.items():
        changes = 0 < site.running_share(contract, year) < 1
        if (
            changes
            and site.pays_on_export(contract)
            and len(site.paid_farms_days(contract, year)) > 1
        ):
            raise InputError(
                f"{site.origin}: markets.contracts.{name}: begins or ends in year {year}, "
                "in which one of its `assets` stops before the others. That needs a whole year of "
                "data. Give one, or give `metered_at: generator`."
            )


def _multiply(site: Site, jump: str, other: str) -> bool:
    """Only a contract on the battery bears on what its own markets pay."""
    if other == _INFLATION:
        return jump != other
    contract = site.markets.contracts.get(other.removeprefix("markets.contracts."))
    return bool(contract and contract.is_on_battery) or not jump.startswith(_BATTERY_MARKETS)


def _terms_that_change(site: Site, year: int) -> Iterator[str]:
    terms = {f"markets.contracts.{n}": site.term_of(c) for n, c in site.markets.contracts.items()}
    terms |= {name: farm.term for name, farm in site.generators.items()}
    return (key for key, term in terms.items() if 0 < site.finance.calendar.share(term, year) < 1)


def _price_jumps(site: Site, year: int) -> Iterator[str]:
    numbers, markets = list(site.finance.calendar.calendar_years(year)), site.markets
    for key, table in year_tables(markets, "markets"):
        if is_by_calendar(table_of(table)):
            before, after = value_in(table, numbers[0]), value_in(table, numbers[-1])
            if abs(after - before) > _LARGEST_JUMP * max(abs(before), abs(after)):
                yield key
    has_money_year = any(isinstance(markets.money_of(key), int) for key in markets.by_key)
    if has_money_year and len(numbers) > 1 and abs(site.finance.inflation) > _LARGEST_JUMP:
        yield _INFLATION
