"""Dufo-López's threshold controller over the whole life, and the search for its set points."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sizer.ageing.life import Life, live
from sizer.ageing.models import Stress
from sizer.arrays import Floats
from sizer.finance.timing import growth
from sizer.formulation.coefficients import standing_costs
from sizer.formulation.unaided import existing_sizes
from sizer.lifetime.ledger import Ledger
from sizer.lifetime.settlement import Trading, settle_unaided
from sizer.network.assumptions import ageing_model, end_of_life_policy, idle_use
from sizer.network.ownership import ownership_of
from sizer.network.prices import Prices
from sizer.results.financing import project_irr
from sizer.simulation.case import Case, refusal
from sizer.simulation.equipment import equipment_of, plant_of
from sizer.simulation.kernel import setup
from sizer.simulation.kernel.runner import Run
from sizer.simulation.period import Finished, initial_soc, repeats
from sizer.simulation.year_plan import plan_of, pv_of

SET_POINTS = ("discharge_above_per_mwh", "charge_below_per_mwh", "soc_min", "soc_max")
_POPULATION_PER_SET_POINT, _GENERATIONS, _FINALISTS = 5, 12, 4
_SCREENING_S = 1200
SetPoints = dict[str, float]


def run_threshold(case: Case, chunk_steps: int, say: Callable[[str], None]) -> Finished:
    """Run the life with the site's set points, and the best found for any that it leaves out."""
    site, step_s = case.site, case.site.simulation.step_s or 60
    products = site.markets.reserves
    if [product.rule for product in products.values()] not in ([], ["fcr"]):
        problem = (
            "the `threshold` controller sells Continental `fcr` or nothing. Remove the others."
        )
        raise refusal(site, "markets.reserves", problem)
    given = {
        key: v for key in SET_POINTS if (v := getattr(site.simulation.threshold, key)) is not None
    }
    finalists, trials = _screened(case, given, chunk_steps, say) if len(given) < 4 else ([given], 0)
    say(f"Running {site.finance.years} years in steps of {step_s} s")
    whole = _WholeLife(case, step_s, chunk_steps)
    best = max(map(whole.run, finalists), key=lambda done: done.extras["npv"])
    searched = {"searched": [key for key in SET_POINTS if key not in given], "trials": trials}
    notes = repeats(case, best.run.steps_done * step_s)
    notes += ["The set points are the best that a search found, not a proved optimum."] * bool(
        trials
    )
    return replace(best, notes=notes, extras=best.extras | searched)


def _screened(
    case: Case, given: SetPoints, chunk_steps: int, say: Callable[[str], None]
) -> tuple[list[SetPoints], int]:
    """The best few of a differential evolution, each trial the whole life in longer steps."""
    from scipy.optimize import differential_evolution

    free, (low, high) = [key for key in SET_POINTS if key not in given], case.site.soc_window
    prices = np.concatenate(
        [Prices(case.inputs, y).day_ahead for y in {1, case.site.finance.years}]
    )
    plan_s = 60 * case.inputs.axis.step_minutes
    rough = _WholeLife(case, plan_s if plan_s % _SCREENING_S else _SCREENING_S, chunk_steps, True)
    tried: dict[tuple[float, ...], float] = {}

    def loss(shares: Floats) -> float:
        """Prices are searched by quantile, with room at both ends for never and always."""
        points = dict(given)
        for key, share in zip(free, shares, strict=True):
            beyond = 1.1 * share - 0.05
            price = np.quantile(prices, np.clip(beyond, 0, 1)) + (beyond > 1) - (beyond < 0)
            points[key] = float(low + share * (high - low) if key.startswith("soc") else price)
        movable = "soc_min" if "soc_min" in free else "soc_max"
        if points["soc_min"] > points["soc_max"]:
            points[movable] = points["soc_max" if movable == "soc_min" else "soc_min"]
        values = tuple(points[key] for key in SET_POINTS)
        if values not in tried:
            tried[values] = -rough.run(points).extras["npv"]
            if len(tried) % 20 == 0:
                say(
                    f"Searching the set points: {len(tried)} tried, NPV {-min(tried.values()):,.0f}"
                )
        return tried[values]

    differential_evolution(
        loss,
        [(0, 1)] * len(free),
        popsize=_POPULATION_PER_SET_POINT,
        maxiter=_GENERATIONS,
        tol=1e-4,
        polish=False,
        rng=case.site.simulation.seed,
    )
    best = sorted(tried, key=tried.__getitem__)[:_FINALISTS]
    return [dict(zip(SET_POINTS, values, strict=True)) for values in best], len(tried)


class _WholeLife:
    """Runs the controller year after year, with SoH, replacements and money."""

    def __init__(self, case: Case, step_s: int, chunk_steps: int, is_rough: bool = False) -> None:
        site, years = case.site, range(1, case.site.finance.years + 1)
        self._case, self._chunk_steps, self._is_rough = case, chunk_steps, is_rough
        self._products = list(site.markets.reserves)
        self._equipment = equipment_of(case, self._products, step_s, 1.0)
        self._deviation = case.deviation.no_finer_than(step_s)
        self._steps = round(case.inputs.axis.hours * 3600 / step_s)
        self._plans = [plan_of(case, year, [0.0] * len(self._products)) for year in years]
        self._prices = Prices.of_life(case.inputs)
        self._smooth_pv = [pv_of(case, year, is_smooth=True) for year in years if is_rough]
        self._baseline = settle_unaided(case.inputs, existing_sizes(case.inputs))
        self._standing = standing_costs(case.inputs)
        self._resting = idle_use(case.inputs, 1).stress

    def run(self, points: SetPoints) -> Finished:
        case, site, years = self._case, self._case.site, self._case.site.finance.years
        model, policy = ageing_model(site), end_of_life_policy(site)
        control = self._equipment.control._replace(
            discharge_above=float(points["discharge_above_per_mwh"]),
            charge_below=float(points["charge_below_per_mwh"]),
            arbitrage_min=float(points["soc_min"]),
            arbitrage_max=float(points["soc_max"]),
        )
        for product in site.markets.reserves.values():
            most_mw = np.inf if product.max_mw is None else float(product.max_mw)
            control = control._replace(largest_bid_mw=most_mw)
        for product in site.markets.whole_bid_products.values():
            least_mw, step_mw = float(product.min_bid_mw), float(product.bid_step_mw)
            control = control._replace(min_bid_mw=least_mw, bid_step_mw=step_mw)
        equipment = replace(self._equipment, control=control)
        # Empty, as any charge that it started with would be free, and weighted to a year.
        run = Run(equipment, self._steps * years, initial_soc(case, 0.0), self._chunk_steps)
        stresses, metered = list[Stress](), []
        for index, plan in enumerate(self._plans):
            # The year runs at the mid-year SoH that the use so far points to.
            ahead = (stresses[-1:] or [self._resting]) * min(years - index, 2)
            soh = live(model, stresses + ahead, policy).soh[index]
            plant = plant_of(case, soh, index + 1) if soh > 0 else run.plant._replace(power_mw=0.0)
            run.refit(plant)
            pv = self._smooth_pv[index] if self._is_rough else pv_of(case, index + 1)
            meters = run.advance(self._steps, plan, self._deviation, pv)
            if index == years - 1:
                run.cells.finish()
            stresses.append(run.cells.take_stress())
            metered.append(self._metered(index, meters, plan.bids_mw))
        life = live(model, stresses, policy)
        ledger = self._ledger(np.array(metered).T, life)
        return Finished(
            run, self._products, stresses[0], [], life, *self._figures(points, ledger, life)
        )

    def _metered(self, index: int, meters: Floats, bids_mw: Floats) -> list[float]:
        """A period's sales, purchases, tariffs, MWh discharged, FCR and activation."""
        site, prices, step_h = self._case.site, self._prices[index], self._case.inputs.axis.step_h
        exported, imported = meters[:, setup.EXPORTED], meters[:, setup.IMPORTED]
        tariffs = site.given("grid.export_tariff_per_mwh") * exported.sum()
        tariffs += site.given("grid.import_tariff_per_mwh") * imported.sum()
        reserve = sum(
            step_h * float(prices.paid(f"reserves.{name}") @ bids_mw[:, 0])
            for name in self._products
        )
        sales, purchases = (float(prices.day_ahead @ flow) for flow in (exported, imported))
        activation = sum(
            float(prices.activated(name) @ meters[:, setup.ACTIVATED]) for name in self._products
        )
        return [sales, purchases, tariffs, meters[:, setup.DISCHARGED].sum(), reserve, activation]

    def _ledger(self, metered: Floats, life: Life) -> Ledger:
        case, site, axis = self._case, self._case.site, self._case.inputs.axis
        assert site.battery is not None
        inflated = growth(site.finance.inflation, site.finance.years)
        sales, purchases, tariffs, discharged, reserve, activation = (
            metered * inflated * axis.weight_h / axis.step_h
        )
        auxiliary = self._standing["battery_mw"] * case.sizes["battery_mw"] * life.in_service
        trading = Trading(
            {"day_ahead": sales - purchases}
            | {
                key: v
                for name in self._products
                for key, v in ((name, reserve), ("activation", activation))
            },
            purchases,
            tariffs,
            discharged * site.finance.calendar.values(site.battery.variable_cost_per_mwh),
            auxiliary * inflated,
        )
        return Ledger(site.finance, trading, self._baseline, ownership_of(site, case.sizes, life))

    def _figures(
        self, points: SetPoints, ledger: Ledger, life: Life
    ) -> tuple[dict[str, object], dict[str, tuple[Floats, str, str]]]:
        money, revenue = self._case.site.currency, ledger.trading.revenue
        extras = {
            "set_points": points,
            "npv": ledger.npv,
            "irr": None if self._is_rough else project_irr(ledger),
            "capex": ledger.capex,
            "currency": money,
            "revenue_year_1": {name: float(yearly[0]) for name, yearly in revenue.items()},
            "cells_bought_in_years": (np.flatnonzero(life.bought) + 1).tolist(),
        }
        yearly = {
            f"revenue_{name}": (v, money, f"revenue from {name}") for name, v in revenue.items()
        }
        return extras, yearly | {
            "cash_flow": (ledger.cash_flow, money, "incremental cash flow after tax"),
            "replacement": (ledger.ownership.purchases[1:], money, "equipment bought at year end"),
        }
