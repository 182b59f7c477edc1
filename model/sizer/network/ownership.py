"""What owning a plant of known sizes costs, for the ledger.

It is booked from the site's keys, and shares nothing with `investments.py`, which prices the sizes
for the objective. Each run compares the two.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Amount, Floats
from sizer.site import Site
from sizer.site.assets import Battery, Costs
from sizer.site.calendar import Calendar
from sizer.site.money import Finance
from sizer.site.sizes import inverter_size, section_key
from sizer.site.year_tables import ByYear


@dataclass(frozen=True)
class Ownership:
    """What the new assets cost, in the money of the day."""

    purchases: Floats
    """Years 0..N."""
    opex: Floats
    salvage: Floats
    other_costs: Floats
    grant: float
    """In year 0."""
    investment_credit: float
    """In year 1."""
    by_part: tuple[Floats, ...] = ()
    """The purchases of each part that has a life of its own, such as the cells."""

    @property
    def depreciable(self) -> Floats:
        """The purchases, the first less all of a grant and half of a credit."""
        first = self.purchases[0] - self.grant - self.investment_credit / 2
        return np.append(first, self.purchases[1:])

    def capex(self, finance: Finance) -> float:
        """The investment in year 0, with earlier payments compounded."""
        return float(self.purchases[0] * finance.capex_factor)

    def present_cost(self, finance: Finance) -> float:
        """Present value of all these costs, before tax and incentives."""
        later = self.purchases[1:] + self.opex + self.other_costs - self.salvage
        return self.capex(finance) + float(later @ finance.discount_factors)

    def with_equipment_times(self, factor: float) -> "Ownership":
        """The same plant at other prices."""
        scaled = ("purchases", "salvage", "grant", "investment_credit")
        changes = {name: factor * getattr(self, name) for name in scaled}
        return replace(self, **changes, by_part=tuple(factor * part for part in self.by_part))


def built_assets(site: Site, sizes: Mapping[str, float]) -> set[str]:
    """The new assets that have any size, and `grid` if there is one."""
    rules = site.size_rules.items()
    built = {r.asset for size, r in rules if sizes.get(size, 0) > r.owned and not r.existing}
    return built | {"grid"} if built else built


def has_generation(sizes: Mapping[str, float]) -> bool:
    """Whether wind or PV stands on the site."""
    return any(mw > 0 for size, mw in sizes.items() if size.startswith(("wind", "pv")))


def ownership_of(
    site: Site, sizes: Mapping[str, float], life: Life, asset: str | None = None
) -> Ownership:
    """The costs of the new assets, or of one of them."""
    finance, built = site.finance, built_assets(site, sizes)
    books, first_capex = _Books(finance.calendar), dict[str, float]()
    for name in sorted(built if asset is None else built & {asset}):
        before = books.purchases[0]
        _book(books, site, name, sizes, life)
        first_capex[name] = float(books.purchases[0] - before)

    def granted(kind: str) -> float:
        return sum(
            (own.share or 0) * capex
            for own in finance.incentives.values()
            for name, capex in first_capex.items()
            if own.type == kind and own.covers(section_key(name))
        )

    index = (1 + finance.inflation) ** np.arange(finance.years + 1)
    salvage = np.append(np.zeros(finance.years - 1), books.salvage * index[-1] * finance.salvage)
    others = _other_costs(finance, first_capex, sizes) * index[1:]
    return Ownership(
        purchases=books.purchases * index,
        opex=books.opex * index[1:],
        salvage=salvage,
        other_costs=others,
        grant=float(granted("grant")),
        investment_credit=float(granted("investment_credit")),
        by_part=tuple(part * index for part in books.parts),
    )


def _book(books: "_Books", site: Site, asset: str, sizes: Mapping[str, float], life: Life) -> None:
    if asset == "grid":
        books.add(site.grid, site.grid.ratings_mw(sizes)["export"] - (site.grid.existing_mw or 0))
    elif asset == "battery" and site.battery:
        _book_battery(books, site.battery, sizes, life)
    else:
        part = (site.generators | site.machines)[asset]
        books.add(part, sizes[f"{asset}_mw"], part.life_years)
    if pv := site.pv_plants.get(asset):
        books.add(pv.inverter, sizes[inverter_size(asset)], pv.inverter.life_years)
        for option, own in pv.options.items():
            mw = sizes[f"{asset}_{option}_mw"]
            books.buy(own.capex_per_mw * mw, pv.life_years)
            books.run(own.opex_per_mw_year, mw)
            books.run(pv.opex_share_of_capex, own.capex_per_mw * mw)


def _other_costs(finance: Finance, built: Collection[str], sizes: Mapping[str, float]) -> Floats:
    found = np.zeros(finance.years)
    for cost in finance.other_costs.values():
        own = [a for a in built if cost.assets is None or section_key(a) in cost.assets]
        rating_mw = sum(sizes[f"{asset}_mw"] for asset in own if asset != "grid")
        is_due = bool(own) if cost.assets else "grid" in built
        for year in cost.years_paid(finance.calendar):
            found[year - 1] += (cost.amount or 0) * is_due + (cost.per_mw or 0) * rating_mw
    return found


class _Books:
    """Running totals of what the assets cost, in year-0 money."""

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar
        self.parts, self.opex, self.salvage = list[Floats](), np.zeros(calendar.years), 0.0

    @property
    def purchases(self) -> Floats:
        """Those of all parts, in the years 0..N."""
        return sum(self.parts, np.zeros(len(self.opex) + 1))

    def add(self, costs: Costs, mw: float, life_years: int | None = None) -> None:
        """Site works are paid for once, and equipment again whenever its life ends."""
        self.buy(costs.capex_fixed, None)
        self.buy(costs.capex_per_mw * mw, life_years)
        self.run(costs.opex_fixed_per_year, 1)
        self.run(costs.opex_per_mw_year, mw)
        self.run(costs.opex_share_of_capex, costs.capex_fixed + costs.capex_per_mw * mw)

    def run(self, rate: ByYear, amount: Amount) -> None:
        """Add a running cost: a yearly rate on some MW, MWh or capex."""
        self.opex += self.calendar.values(rate) * amount

    def buy(self, price: float, life_years: int | None) -> None:
        years = len(self.opex)
        self.parts.append(np.zeros(years + 1))
        self.parts[-1][: years : life_years or years] = price
        if life_years:
            self.salvage += price * (-years % life_years) / life_years


def _book_battery(books: _Books, battery: Battery, sizes: Mapping[str, float], life: Life) -> None:
    years, energy_mwh, saving = len(books.opex), sizes["battery_mwh"], battery.colocation_saving
    is_shared = has_generation(sizes)
    paid, own = 1 - saving.capex_share * is_shared, _Books(books.calendar)
    own.add(battery, sizes["battery_mw"], battery.converter_life_years)
    # What was bought at a saving is also worth that much less as salvage.
    own.salvage *= 1 if own.purchases[1:].any() else paid
    cells = battery.capex_per_mwh * energy_mwh
    prices = cells * (1 - battery.cost_decline_per_year) ** np.arange(years + 1)
    own.parts.append(prices * np.append(1, life.bought))
    own.run(battery.opex_per_mwh_year, energy_mwh * life.installed)
    own.run(battery.opex_share_of_capex, cells * life.installed)
    own.salvage += prices[-1] * sum(left * (1 if y else paid) for y, left in life.unused.items())
    # A purchase at a year's end is made only if the battery serves the year after.
    books.parts += [part * [paid, *life.in_service[1:], 0] for part in own.parts]
    books.opex += own.opex * life.in_service * (1 - saving.opex_share * is_shared)
    books.salvage += own.salvage * life.in_service[-1]
