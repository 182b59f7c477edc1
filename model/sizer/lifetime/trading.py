"""What a metered schedule earns and pays. It shares no arithmetic with the objective."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from sizer.ageing.life import Life
from sizer.arrays import Floats
from sizer.finance.timing import growth
from sizer.lifetime.schedule import Schedule
from sizer.series import Inputs
from sizer.site import Site
from sizer.site.prices import Auction
from sizer.site.sizes import section_key
from sizer.years.baseline import run_unaided
from sizer.years.prices import Prices, auxiliary_cost_per_mw, held_back_income_per_mw, prices_in


@dataclass(frozen=True)
class Trading:
    """The whole plant's yearly trade, in the money of the day."""

    revenue: dict[str, Floats]
    """By market or contract, net of purchases and fees; reserves' energy is under `activation`."""
    purchases: Floats
    """The day-ahead worth of the imports."""
    tariffs: Floats
    """On energy and on peaks."""
    variable_cost: Floats
    auxiliary_cost: Floats
    export_mw: Floats
    """By year and step."""
    source: tuple[Inputs, Callable[[Inputs], "Trading"]] | None = None
    """What it was settled on, and how."""

    def under(self, change: Callable[[Inputs], Inputs]) -> "Trading":
        """The same operation, settled on changed prices."""
        assert self.source is not None
        inputs, settled = self.source
        return settled(change(inputs))

    @property
    def running_costs(self) -> Floats:
        """All that is paid out, purchases included."""
        return self.purchases + self.tariffs + self.variable_cost + self.auxiliary_cost

    @property
    def net(self) -> Floats:
        """Revenue less the costs of running."""
        return np.asarray(sum(self.revenue.values()) + self.purchases - self.running_costs)


def settle(inputs: Inputs, sizes: Mapping[str, float], life: Life, schedule: Schedule) -> Trading:
    """Price a schedule."""
    site, weight_h = inputs.site, inputs.axis.weight_h
    inflated = growth(site.finance.inflation, site.finance.years)
    export_mw, import_mw = np.maximum(schedule.grid_mw, 0), np.maximum(-schedule.grid_mw, 0)
    by_year, purchases = [], []
    for index in range(len(inflated)):
        prices = prices_in(inputs, index + 1)
        purchases.append(prices.captured @ import_mw[index])
        unpaid_mw = _undeliverable_mw(inputs, sizes, prices, schedule, index)
        by_year.append(
            _energy(site, prices, schedule, index)
            | _reserves(site, prices, schedule, index)
            | _contracts(site, prices, schedule, index, unpaid_mw)
        )
    revenue = {name: np.array([year[name] for year in by_year]) * weight_h for name in by_year[0]}
    power_mw = sizes.get("battery_mw", 0) * life.in_service
    if site.markets.held_back:
        revenue["held_back"] = held_back_income_per_mw(inputs) * power_mw
    tariffs = weight_h * (
        export_mw.sum(axis=1) * site.grid.export_tariff_per_mwh
        + import_mw.sum(axis=1) * site.grid.import_tariff_per_mwh
    )
    discharged = (schedule.discharge_mw + schedule.activated_mw(site)).sum(axis=1)
    variable = discharged * (site.battery.variable_cost_per_mwh if site.battery else 0)
    return Trading(
        {market: yearly * inflated for market, yearly in revenue.items()},
        np.array(purchases) * weight_h * inflated,
        tariffs * inflated + peak_tariffs(inputs, schedule),
        variable * weight_h * inflated,
        auxiliary_cost_per_mw(inputs) * power_mw * inflated,
        export_mw,
        (inputs, partial(settle, sizes=sizes, life=life, schedule=schedule)),
    )


def _energy(site: Site, prices: Prices, schedule: Schedule, index: int) -> dict[str, float]:
    markets, intraday_mw = site.markets, schedule.intraday_mw[index]
    day_ahead_mw = schedule.grid_mw[index] - intraday_mw
    income = {"day_ahead": sold(markets.day_ahead, prices.captured, day_ahead_mw)}
    if markets.intraday:
        fees = markets.intraday.fee_per_mwh * np.abs(intraday_mw).sum()
        income["intraday"] = sold(markets.intraday, prices.intraday, intraday_mw) - fees
    return income


def _reserves(site: Site, prices: Prices, schedule: Schedule, index: int) -> dict[str, float]:
    income, activation = {}, 0.0
    for name, product in site.markets.reserves.items():
        bid = schedule.reserve_mw[name][index]
        income[name] = product.acceptance * sold(product, prices.reserve[name], bid)
        net_mw = (product.activation_up - product.activation_down) * bid
        activation += prices.activation[name] @ net_mw
    return income | {"activation": activation} if income else {}


def _undeliverable_mw(
    inputs: Inputs, sizes: Mapping[str, float], prices: Prices, schedule: Schedule, index: int
) -> dict[str, Floats]:
    """Paid generation beyond the way to the grid, less what the battery will give back of it.

    It is taken once, from the least paid first, and listed under the first asset of each group.
    """
    site, battery, groups = inputs.site, inputs.site.battery, inputs.site.contract_groups
    if not (battery and groups):
        return {}
    room_mw = np.array(site.grid.ratings_mw(sizes)["export"])
    if site.grid.export_limit_mw is not None:
        room_mw = np.minimum(room_mw, inputs.series("grid.export_limit_mw", index + 1))
    ac_mw = {a: site.ac_share(a) * mw[index] for a, mw in schedule.generation_mw.items()}
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    kept_mw = round_trip * schedule.charge_mw[index] - schedule.discharge_mw[index]
    kept_mw = site.battery_inverter_efficiency * kept_mw
    paid_mw = np.array([sum(ac_mw[asset] for asset in group) for group in groups])
    unpaid_mw, rates = np.zeros((2, *paid_mw.shape))
    for place, group in enumerate(groups):
        if site.is_dc_coupled and "pv" in group:
            beyond_mw = ac_mw["pv"] - site.inverter_in_service_mw(sizes)
            unpaid_mw[place] = np.maximum(beyond_mw - kept_mw, 0)
        for name, contract in site.generation_contracts.items():
            if contract.covers(section_key(group[0])):
                rates[place] += contract.share * np.maximum(prices.contract[name], 0)
    paid_mw, steps = paid_mw - unpaid_mw, np.arange(inputs.axis.steps)
    left_mw = paid_mw.sum(axis=0) - room_mw - kept_mw
    for cheapest in np.argsort(rates, axis=0):
        taken_mw = np.maximum(np.minimum(left_mw, paid_mw[cheapest, steps]), 0)
        unpaid_mw[cheapest, steps] += taken_mw
        left_mw = left_mw - taken_mw
    return {group[0]: own for group, own in zip(groups, unpaid_mw, strict=True)}


def _contracts(
    site: Site, prices: Prices, schedule: Schedule, index: int, unpaid_mw: Mapping[str, Floats]
) -> dict[str, float]:
    income, grid_mw = {}, schedule.grid_mw[index]
    for name, contract in site.markets.contracts.items():
        rate = prices.contract[name]
        if contract.mw:
            short_mw = np.maximum(contract.mw - grid_mw, 0)
            fees = contract.shortfall_fee_per_mwh * contract.runs_in(index + 1) * short_mw.sum()
            income[name] = contract.mw * rate.sum() - fees
        elif site.pays_on_export(contract):
            # What is bought in could go out at the best rate, and must earn nothing there.
            bought_in = max(rate.max(), 0) * np.maximum(-grid_mw, 0).sum()
            income[name] = contract.share * (rate @ np.maximum(grid_mw, 0) - bought_in)
        else:
            income[name] = contract.share * sum(
                site.ac_share(asset) * float(rate @ schedule.generation_mw[asset][index])
                - float((np.maximum(rate, 0) * unpaid_mw.get(asset, 0.0)).sum())
                for asset in site.covered_by(contract)
            )
    return income


def sold(market: Auction, price: Floats, volume_mw: Floats) -> float:
    """Summed over the steps. Depth works against the plant, whether it sells or buys."""
    income = float(price @ volume_mw)
    if curve := market.depth_curve:
        size_mw = np.abs(volume_mw)
        lost_mw = size_mw - np.interp(size_mw, curve.volume_mw, curve.worth_mw)
        income -= float(np.abs(price) @ lost_mw)
    return income


def peak_tariffs(inputs: Inputs, schedule: Schedule) -> Floats:
    """By year: the fees on each month's highest export and import."""
    axis, finance = inputs.axis, inputs.site.finance
    paid = np.zeros(finance.years)
    for side, fee in inputs.site.grid.peak_tariffs.items():
        flow_mw = np.maximum(schedule.grid_mw if side == "export" else -schedule.grid_mw, 0)
        starts = np.flatnonzero(np.diff(axis.months(), prepend=-1))
        paid += fee * np.maximum.reduceat(flow_mw, starts, axis=1) @ axis.month_counts()
    return paid * growth(finance.inflation, finance.years)


def settle_unaided(inputs: Inputs, sizes: Mapping[str, float]) -> Trading:
    """The trade of these generators with no battery, where they sell plainly."""
    site, unaided = inputs.site, run_unaided(inputs, sizes)
    yearly = inputs.axis.weight_h * growth(site.finance.inflation, site.finance.years)
    tariffs = unaided.export_mw.sum(axis=1) * site.grid.export_tariff_per_mwh * yearly
    revenue = unaided.income_per_h.sum(axis=1) * yearly + tariffs
    nothing = np.zeros_like(yearly)
    source = inputs, partial(settle_unaided, sizes=sizes)
    return Trading(
        {"day_ahead": revenue}, nothing, tariffs, nothing, nothing, unaided.export_mw, source
    )
