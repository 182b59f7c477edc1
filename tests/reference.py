"""The whole-life problem written a second time, step by step, for SciPy to solve.

It shares only the reading of the site with the product. It covers the core keys, linear ageing,
trends, a flat export price and `tax_losses: offset`.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from sizer import load_site
from sizer.inputs import read_inputs
from sizer.site.values import limits


class Builder:
    def __init__(self):
        self.gain, self.low, self.high, self.whole, self.rows = [], [], [], [], []

    def variable(self, gain=0.0, low=0.0, high=np.inf, whole=False):
        self.gain.append(gain), self.low.append(low), self.high.append(high)
        self.whole.append(whole)
        return len(self.gain) - 1

    def row(self, terms, low=-np.inf, high=0.0):
        merged = defaultdict(float)
        for factor, column in terms:
            merged[column] += factor
        self.rows.append((merged, low, high))

    def ratio(self, over, under, ratio):
        low, high = limits(ratio)
        self.row([(-1, over), (low, under)])
        if np.isfinite(high):
            self.row([(1, over), (-high, under)])

    def maximum(self):
        entries = [(v, i, j) for i, (row, _, _) in enumerate(self.rows) for j, v in row.items()]
        values, rows, columns = zip(*entries, strict=True)
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(self.rows), len(self.gain)))
        unit = np.abs(self.gain).mean()
        found = milp(
            -np.array(self.gain) / unit,
            constraints=LinearConstraint(
                matrix, [r[1] for r in self.rows], [r[2] for r in self.rows]
            ),
            bounds=Bounds(self.low, self.high),
            integrality=self.whole,
            options={"mip_rel_gap": 1e-9},
        )
        assert found.success, found.message
        return -found.fun * unit


def trend(market, year):
    points = sorted((market.trend or {1: 1}).items())
    return np.interp(year, [p[0] for p in points], [p[1] for p in points])


def reference_npv(source, overrides=(), one_way=False):
    """The optimum; with `one_way`, binaries forbid two-way flow in every step."""
    site = load_site(source, overrides)
    inputs = read_inputs(site)
    return _value(site, inputs, one_way) - _value(site.existing_only(), inputs, one_way)


def _value(site, inputs, one_way):
    lp, money = Builder(), site.finance
    years = range(1, money.years + 1)
    weight = [
        (1 - money.tax_rate) * ((1 + money.inflation) / (1 + money.discount_rate)) ** y
        for y in years
    ]
    period = money.depreciation_years or money.years
    shield = sum(
        money.tax_rate / period / (1 + money.discount_rate) ** y for y in years if y <= period
    )
    shield += (
        money.tax_rate * max(1 - money.years / period, 0) / (1 + money.discount_rate) ** money.years
    )

    def size(asset, value, capex, opex):
        if asset is None:
            return lp.variable(high=0)
        cost = 0 if asset.existing else capex * (1 - shield) + opex * sum(weight)
        return lp.variable(-cost, *limits(value))

    wind, pv, battery = site.wind, site.pv, site.battery
    sizes = [
        size(a, *((a.capacity_mw, a.capex_per_mw, a.opex_per_mw_year) if a else (0, 0, 0)))
        for a in (wind, pv)
    ]
    inverter = size(
        pv, *((pv.inverter.capacity_mw, pv.inverter.capex_per_mw, 0) if pv else (0, 0, 0))
    )
    if pv:
        lp.ratio(sizes[1], inverter, pv.inverter.ratio)
    power = energy = lp.variable(high=0)
    if battery:
        power = size(battery, battery.power_mw, battery.capex_per_mw, battery.opex_per_mw_year)
        energy = size(battery, battery.energy_mwh, battery.capex_per_mwh, 0)
        lp.ratio(energy, power, battery.duration_h)
    for year in years:
        _year(lp, site, inputs, year, weight[year - 1], (*sizes, inverter, power, energy), one_way)
    return lp.maximum()


def _year(lp, site, inputs, year, weight, sizes, one_way):
    wind_mw, pv_mw, inverter_mw, power, energy = sizes
    grid, battery, axis = site.grid, site.battery, inputs.axis
    dt, w = axis.step_h, weight * 8760 / axis.steps
    price = inputs.series("markets.day_ahead.price", year) * trend(site.markets.day_ahead, year)
    eta_inv = site.pv.inverter.efficiency if site.pv else 1
    behind = int(site.is_dc_coupled)
    via = eta_inv if behind else 1
    eta_in, eta_out = (
        (battery.charge_efficiency, battery.discharge_efficiency) if battery else (1, 1)
    )
    variable_cost = battery.variable_cost_per_mwh if battery else 0
    soh = 1 - ((battery and battery.ageing.fade_per_year) or 0) * (year - 0.5)
    floor, ceiling = (battery.soc.min * soh, battery.soc.max * soh) if battery else (0, 0)
    products = site.markets.reserves if battery else {}
    paid = {
        n: inputs.series(f"markets.reserves.{n}.price", year) * trend(p, year)
        for n, p in products.items()
    }
    output = {
        name: inputs.series(f"{name}.profile", year) * (1 - g.degradation_per_year) ** (year - 1)
        for name, g in site.generators.items()
    }
    stored, bids = [lp.variable() for _ in range(axis.steps)], {}
    for t, clock in enumerate(axis.time.tz_localize("UTC").tz_convert(site.timezone)):
        wind, pv, charge, to_ac = (lp.variable() for _ in range(4))
        to_dc = lp.variable(high=np.inf if behind else 0)
        discharge = lp.variable(-w * variable_cost)
        feed_in = grid.export_price_per_mwh
        earned = price[t] if feed_in is None else feed_in
        sold = lp.variable(w * (earned - grid.export_tariff_per_mwh), high=grid.export_mw)
        bought = lp.variable(-w * (price[t] + grid.import_tariff_per_mwh), high=grid.import_mw)
        for used, name, size in ((wind, "wind", wind_mw), (pv, "pv", pv_mw)):
            lp.row([(1, used), (-output[name][t] if name in output else 0, size)])
        for flow, size in (
            (charge, power),
            (discharge, power),
            (to_ac, inverter_mw),
            (to_dc, inverter_mw),
        ):
            lp.row([(1, flow), (-1, size)])
        b, g, f = (
            [(1, x), (-1, y)] for x, y in ((discharge, charge), (sold, bought), (to_ac, to_dc))
        )
        lp.row([(1, wind), *f, *_times(1 - behind, b), *_times(-1, g)], 0, 0)
        lp.row([(1, pv), (-1 / eta_inv, to_ac), (eta_inv, to_dc), *_times(behind, b)], 0, 0)
        if one_way:
            if earned - grid.export_tariff_per_mwh > price[t] + grid.import_tariff_per_mwh:
                exports = lp.variable(high=1, whole=True)
                lp.row([(1, sold), (-grid.export_mw, exports)])
                lp.row([(1, bought), (grid.import_mw, exports)], high=grid.import_mw)
            for forward, backward in [(charge, discharge), *[(to_ac, to_dc)] * behind]:
                switch, big = (
                    lp.variable(high=1, whole=True),
                    10 * (grid.export_mw + grid.import_mw),
                )
                lp.row([(1, forward), (-big, switch)])
                lp.row([(1, backward), (big, switch)], high=big)

        held = defaultdict(list)
        for name, p in products.items():
            block = (name, clock.date(), clock.hour // p.block_h, p.block_h == 1 and clock.fold)
            if block not in bids:
                bids[block] = lp.variable(high=np.inf if p.max_mw is None else p.max_mw)
            u, d = p.activation * (name != "fcr_d_down"), p.activation * (name != "fcr_d_up")
            lp.gain[bids[block]] += w * (
                paid[name][t] + (u - d) * price[t] - variable_cost * u / via
            )
            rules = {"U": p.power_up, "D": p.power_down, "Eu": p.energy_up_h, "Ed": p.energy_down_h}
            for key, value in (rules | {"u": u, "d": d}).items():
                held[key].append((value, bids[block]))
        lp.row([*_times(1 / via, held["U"]), *b, (-1, power)])
        lp.row([*_times(via, held["D"]), *_times(-1, b), (-1, power)])
        lp.row([*held["U"], *g], high=grid.export_mw)
        lp.row([*held["D"], *_times(-1, g)], high=grid.import_mw)
        if behind:
            lp.row([*held["U"], *f, (-1, inverter_mw)])
            lp.row([*held["D"], *_times(-1, f), (-1, inverter_mw)])
        for e in (stored[t - 1], stored[t]):
            lp.row([(-1, e), *_times(1 / eta_out / via, held["Eu"]), (floor, energy)])
            lp.row([(1, e), *_times(eta_in * via, held["Ed"]), (-ceiling, energy)])
        gained = [(eta_in, charge), *_times(eta_in * via, held["d"])]
        gained += [(-1 / eta_out, discharge), *_times(-1 / eta_out / via, held["u"])]
        lp.row([(1, stored[t - 1]), (-1, stored[t]), *_times(dt, gained)], 0, 0)


def _times(factor, terms):
    return [(factor * value, column) for value, column in terms]
