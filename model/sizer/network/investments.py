"""What a unit of each size costs, year by year in the money of the day, for the objective."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Floats
from sizer.finance.tax import depreciation
from sizer.finance.timing import growth
from sizer.site import Site
from sizer.site.assets import Battery, Costs
from sizer.site.grid import Grid
from sizer.site.money import Finance
from sizer.site.sizes import inverter_size, section_key
from sizer.site.year_tables import ByYear


@dataclass(frozen=True)
class CostLine:
    """Money per unit of one size; or, without a size, a sum paid if the asset is built."""

    asset: str
    size: str | None
    purchases: Floats
    """Years 0..N."""
    opex: Floats
    salvage: float = 0.0
    grant: float = 0.0
    credit: float = 0.0
    """An investment credit, in year 1."""


def cost_lines(site: Site, life: Life, colocated: bool) -> list[CostLine]:
    """The costs of everything new. `colocated` says whether wind or PV stands on the site."""
    finance = site.finance
    lines = _grid_lines(site.grid, finance)
    for asset, part in (site.generators | site.machines).items():
        if not part.existing:
            lines += _lines(asset, f"{asset}_mw", part, part.life_years, finance)
    for asset, pv in site.pv_plants.items():
        if pv.existing:
            continue
        for name, option in pv.options.items():
            extra = Costs(
                capex_per_mw=option.capex_per_mw,
                opex_per_mw_year=option.opex_per_mw_year,
                opex_share_of_capex=pv.opex_share_of_capex,
            )
            lines += _lines(asset, f"{asset}_{name}_mw", extra, pv.life_years, finance)
        lines += _lines(asset, inverter_size(asset), pv.inverter, pv.inverter.life_years, finance)
    lines = _salvaged(lines, finance) + battery_lines(site, life, colocated)
    return [*(_supported(line, finance) for line in lines), *_other_lines(site)]


def _supported(line: CostLine, finance: Finance) -> CostLine:
    shares = dict.fromkeys(("grant", "investment_credit", "production_credit"), 0.0)
    for incentive in finance.incentives.values():
        shares[incentive.type] += (incentive.share or 0) * incentive.covers(section_key(line.asset))
    price = float(line.purchases[0])
    return replace(line, grant=price * shares["grant"], credit=price * shares["investment_credit"])


def _other_lines(site: Site) -> Iterator[CostLine]:
    years = site.finance.years
    for cost in site.finance.other_costs.values():
        due = np.isin(np.arange(1, years + 1), cost.years_paid(site.finance.calendar))
        index, nothing = due * growth(site.finance.inflation, years), np.zeros(years + 1)
        assets = [a for a in site.new_assets if not cost.assets or section_key(a) in cost.assets]
        if cost.amount is not None:
            # The grid's sums fall due if anything is built.
            yield CostLine(assets[0] if cost.assets else "grid", None, nothing, cost.amount * index)
        for asset in assets if cost.per_mw else ():
            yield CostLine(asset, f"{asset}_mw", nothing, (cost.per_mw or 0) * index)


def battery_lines(site: Site, life: Life, colocated: bool) -> list[CostLine]:
    """The cost lines of the battery alone."""
    if site.battery is None or site.battery.existing:
        return []
    return _salvaged(
        list(_battery_lines(site.battery, life, colocated, site.finance)), site.finance
    )


def _salvaged(lines: list[CostLine], finance: Finance) -> list[CostLine]:
    return lines if finance.salvage else [replace(line, salvage=0.0) for line in lines]


def _grid_lines(grid: Grid, finance: Finance) -> list[CostLine]:
    if grid.is_sized:
        return _lines("grid", "export_mw", grid, None, finance)
    new_mw = grid.export_limits[0] - (grid.existing_mw or 0)
    per_mw, fixed = _lines("grid", "export_mw", grid, None, finance)
    purchases, opex = fixed.purchases + new_mw * per_mw.purchases, fixed.opex + new_mw * per_mw.opex
    return [replace(fixed, purchases=purchases, opex=opex)]


def _lines(
    asset: str, size: str, costs: Costs, life_years: int | None, finance: Finance
) -> list[CostLine]:
    """Equipment bought again whenever its life ends; site works are paid for once."""
    price = costs.capex_per_mw * np.append(1, growth(finance.inflation, finance.years))
    bought_in = np.arange(0, finance.years, life_years or finance.years)
    purchases = np.zeros_like(price)
    purchases[bought_in] = price[bought_in]
    unused = 1 - (finance.years - bought_in[-1]) / life_years if life_years else 0.0
    opex = _opex(costs.opex_per_mw_year, costs.capex_per_mw, costs, finance)
    per_mw = CostLine(asset, size, purchases, opex, float(unused * price[-1]))
    return [per_mw, _fixed_line(asset, costs, finance)]


def _fixed_line(asset: str, costs: Costs, finance: Finance) -> CostLine:
    purchases = np.append(costs.capex_fixed, np.zeros(finance.years))
    opex = _opex(costs.opex_fixed_per_year, costs.capex_fixed, costs, finance)
    return CostLine(asset, None, purchases, opex)


def _opex(per_year: ByYear, capex: float, costs: Costs, finance: Finance) -> Floats:
    calendar = finance.calendar
    real = calendar.values(per_year) + calendar.values(costs.opex_share_of_capex) * capex
    return real * growth(finance.inflation, finance.years)


def _battery_lines(
    battery: Battery, life: Life, colocated: bool, finance: Finance
) -> Iterator[CostLine]:
    years, saving = finance.years, battery.colocation_saving
    # What was bought at a saving is also worth that much less as salvage.
    paid = 1 - saving.capex_share * colocated
    real_price = battery.capex_per_mwh * growth(-battery.cost_decline_per_year, years)
    price = real_price * growth(finance.inflation, years)
    cells = CostLine(
        "battery",
        "battery_mwh",
        purchases=np.append(battery.capex_per_mwh, price * life.bought),
        opex=_opex(battery.opex_per_mwh_year, battery.capex_per_mwh, battery, finance)
        * life.installed,
        salvage=float(price[-1])
        * sum(left * (1 if year else paid) for year, left in life.unused.items()),
    )
    converter = _lines("battery", "battery_mw", battery, battery.converter_life_years, finance)
    if (battery.converter_life_years or years) >= years:
        converter[0] = replace(converter[0], salvage=converter[0].salvage * paid)
    # A purchase at a year's end is made only if the battery serves the year after.
    bought = np.append(life.in_service, False).astype(float)
    bought[0] = paid
    running = life.in_service * (1 - saving.opex_share * colocated)
    for line in (cells, *converter):
        yield replace(
            line,
            purchases=line.purchases * bought,
            opex=line.opex * running,
            salvage=line.salvage * bool(life.in_service[-1]),
        )


class Payments(NamedTuple):
    """What a cost line comes to in the accounts."""

    capex: float
    """As paid, before any compounding."""
    grant: float
    paid: Floats
    """In the years 1..N."""
    deducted: Floats
    """From their taxable profit."""


def payments_of(line: CostLine, finance: Finance) -> Payments:
    """Spread one line over the years."""
    paid, basis = line.purchases[1:] + line.opex, line.purchases.copy()
    paid[0] -= line.credit
    basis[0] -= line.grant + line.credit / 2
    deducted = line.opex + depreciation(basis, finance.depreciation_schedule, finance.salvage)
    if finance.salvage:
        paid[-1] -= line.salvage
        deducted[-1] -= line.salvage
    return Payments(float(line.purchases[0]), line.grant, paid, deducted)


def present_cost(line: CostLine, finance: Finance, tax_weight: Floats) -> float:
    """One line's lifetime cost after tax, in year 0."""
    capex, grant, paid, deducted = payments_of(line, finance)
    first = capex * finance.capex_factor - grant
    return float(first + paid @ finance.discount_factors - deducted @ tax_weight)
