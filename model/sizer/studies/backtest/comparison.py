"""A backtest of a result, and the share of its perfect-foresight revenue that is captured."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sizer.errors import InputError, SolveError
from sizer.features.registry import require_supported
from sizer.inputs import Inputs
from sizer.inputs.read import read_beside
from sizer.lifetime.optimiser import explaining
from sizer.lifetime.settlement import settle
from sizer.network.assumptions import Assumptions, first_assumptions
from sizer.network.feature import Job
from sizer.results.study import Study, Variables, study_of
from sizer.simulation.case import Case, sizes_of
from sizer.site import Site
from sizer.site.assets import Ageing
from sizer.site.limits import Limits
from sizer.site.simulation import Simulation
from sizer.site.sizes import totals
from sizer.solve.monitor import Monitor
from sizer.studies.backtest.days import Operated, operate
from sizer.studies.backtest.forecast import forecast_inputs, rms_errors
from sizer.studies.backtest.imbalance import Settlement
from sizer.studies.backtest.shares import shares_for_sizing

_FEW_DAYS = 100


def require_fit(site: Site) -> None:
    """Refuse by name what a plan for two days cannot keep."""
    if site.battery is None:
        raise InputError(f"{site.origin}: battery: the site has none, and a backtest operates one.")
    require_supported(site, Job.BACKTEST, "a backtest cannot keep to it")
    if site.location.timezone is None:
        raise InputError(
            f"{site.origin}: location.timezone: is missing, and days follow the local clock."
        )
    if site.markets != site.markets.with_full_capture():
        raise InputError(
            f"{site.origin}: captured_share: the result has it applied already. Backtest the site."
        )


def run_backtest(
    inputs: Inputs, result: xr.Dataset, summary: dict[str, Any], monitor: Monitor
) -> Study:
    """Operate year 1 of a result's plant on forecasts, and compare it with the optimum."""
    require_fit(site := inputs.site)
    sizes, optimum = sizes_of(site, summary), result.sel(year=1)
    if not (sizes["battery_mw"] and sizes["battery_mwh"]):
        raise InputError(
            f"{site.origin}: battery: none is built, and a backtest operates one. Fix its size."
        )
    if inputs.axis.blocks(24)[-1] < 2:
        raise InputError(f"{site.origin}: period: a backtest needs three days or more.")
    inputs = _first_year(inputs, float(optimum.wear_cost_per_mwh))
    assumed = _assumptions(inputs, optimum)
    forecast, sources = forecast_inputs(inputs)
    inputs, imbalance_price = replace(forecast, from_files=inputs.from_files), None
    if (given := site.backtest.imbalance_price) is not None:
        imbalance_price, inputs = read_beside(
            inputs, "backtest.imbalance_price", "energy_price", given
        )
    settlement = Settlement(inputs, imbalance_price)

    def run_on(known: Inputs) -> tuple[Operated, dict[str, float]]:
        with explaining(site):
            own = operate(Case(inputs, sizes, "frequency"), known, assumed, settlement, monitor)
        if not abs(own.imbalance_mwh) <= 1e-6 * sizes["battery_mwh"]:
            raise SolveError(f"The backtest lost {own.imbalance_mwh:.3g} MWh. Please report this.")
        return own, _earned(inputs, sizes, assumed, own, settlement)

    operated, earned = run_on(forecast)
    perfect = dict(
        zip(optimum.market.values.tolist(), optimum.revenue.values.tolist(), strict=True)
    )
    costs = float(optimum.tariffs + optimum.variable_cost + optimum.auxiliary_cost)
    costs += float(np.sum(optimum.get("revenue_share", 0.0)))
    perfect["net"] = sum(perfect.values()) - costs
    figures = _figures(inputs, sizes, operated, earned, perfect, sources)
    figures["forecast_errors"] = rms_errors(inputs, forecast)
    figures["loss"] = None
    if site.backtest.split:
        nets = [earned["net"], *(run_on(own)[1]["net"] for own in _knowing_more(inputs, forecast))]
        losses = np.diff([*nets, perfect["net"]]).tolist()
        figures["loss"] = dict(zip(("weather", "price", "method"), losses, strict=True))
    figures |= shares_for_sizing(figures, settlement, forecast, sizes)
    attributes = {"site": site.model_dump_json(), "input_checksums": inputs.checksums}
    return study_of("backtest", figures, _variables(inputs, operated, figures), attributes)


def _knowing_more(inputs: Inputs, forecast: Inputs) -> list[Inputs]:
    """The forecasts with the actual weather, and then with the actual prices too."""
    weather = [key for key, quantity, _ in inputs.site.series() if quantity in ("wind", "sun")]
    actual = {key: inputs.series(key)[None] for key in weather}
    return [replace(forecast, from_files=forecast.from_files | actual), inputs]


def _first_year(inputs: Inputs, wear_cost_per_mwh: float) -> Inputs:
    site = inputs.site
    assert site.battery is not None
    flat = {"ageing": Ageing(model="none", wear_cost_per_mwh=wear_cost_per_mwh), "age_years": 0}
    update = {
        "finance": site.finance.model_copy(update={"years": 1}),
        "battery": site.battery.model_copy(update=flat),
        "limits": Limits(),
        "simulation": Simulation(),
    }
    return replace(inputs, site=site.model_copy(update=update))


def _assumptions(inputs: Inputs, optimum: xr.Dataset) -> Assumptions:
    """The optimum's own SoH and degradation costs."""
    assumed = first_assumptions(inputs)
    life = replace(assumed.life, soh=np.array([float(optimum.soh)]))
    degradation = replace(assumed.degradation, rest=np.array([float(optimum.rest_cost_per_mwh_h)]))
    return replace(assumed, life=life, degradation=degradation)


def _earned(
    inputs: Inputs,
    sizes: dict[str, float],
    assumed: Assumptions,
    operated: Operated,
    settlement: Settlement,
) -> dict[str, float]:
    """By market, in the money of year 1. A bid that was not backed is not paid."""
    schedule = operated.schedule
    trading = settle(inputs, sizes, assumed.life, schedule)
    kept = replace(schedule, reserve_mw={name: mw[None] for name, mw in operated.bids_mw.items()})
    paid = settle(inputs, sizes, assumed.life, kept).revenue
    earned = {m: float((trading.revenue if m == "activation" else paid)[m][0]) for m in paid}
    position_mw, grid_mw = operated.position_mw, schedule.grid_mw[0] - operated.intraday_mw
    earned["day_ahead"], earned["imbalance"] = settlement.money(position_mw, grid_mw)
    costs = trading.running_costs - trading.purchases
    return earned | {"net": sum(earned.values()) - float(costs[0])}


def _figures(
    inputs: Inputs,
    sizes: dict[str, float],
    operated: Operated,
    earned: dict[str, float],
    perfect: dict[str, float],
    sources: dict[str, str],
) -> dict[str, Any]:
    site, schedule = inputs.site, operated.schedule
    # Imbalance settles the day-ahead position, so the two are one market.
    whole = earned | {"day_ahead": earned["day_ahead"] + earned["imbalance"]}
    shares = {
        m: whole[m] / best if best > 1e-6 * abs(perfect["net"]) else None
        for m, best in perfect.items()
    }
    deviation_mw = np.abs(schedule.grid_mw - operated.position_mw - operated.intraday_mw)
    offered = sum(bid.sum() for bid in schedule.reserve_mw.values())
    backed = sum(bid.sum() for bid in operated.bids_mw.values())
    warnings, settings = [], site.backtest
    if any(sources.get(field.profile_key) == "past days" for field in site.fields):
        warnings.append(
            "Wind and PV are forecast from past days, which is far worse than a weather service. "
            "Give `backtest.forecasts`, or `weather: synthetic`, for a fair figure."
        )
    if "synthetic" in sources.values():
        warnings.append(
            "The forecasts of wind and sun are synthetic: the actual values with a seeded error. "
            "Give `backtest.forecasts` for your own."
        )
    jumps_mw = np.abs(np.diff(schedule.grid_mw[0])) / inputs.axis.step_minutes
    if share := float((jumps_mw > (site.grid.hard_ramp_mw_per_min or np.inf) * (1 + 1e-6)).mean()):
        warnings.append(
            f"The plans keep the ramp limit, but forecast errors take the meter past it in "
            f"{share:.1%} of the steps. `grid.ramp_penalty_per_mw` would charge for that."
        )
    days = int(inputs.axis.blocks(24)[-1]) + 1
    if "past days" in sources.values() and days < _FEW_DAYS:
        warnings.append(
            f"The first of only {days} days has no past to bid on, which lowers every share."
        )
    if settings.imbalance_price is None:
        warnings.append(
            "With no `backtest.imbalance_price`, deviations settle at the day-ahead "
            f"price, worse by {settings.penalty_per_mwh:g} {site.currency}/MWh."
        )
    return {
        "name": site.name,
        "currency": site.currency,
        "capacity": totals(site.size_rules, sizes),
        "days": days,
        "forecasts": sources,
        "revenue": earned,
        "perfect_revenue": perfect,
        "captured_share": shares,
        "deviation_mwh_per_year": float(deviation_mw.sum() * inputs.axis.weight_h),
        "bids_backed": float(backed / offered) if offered > 1e-9 else None,
        "energy_imbalance_mwh": operated.imbalance_mwh,
        "warnings": [*warnings, *inputs.notes],
    }


def _variables(inputs: Inputs, operated: Operated, figures: dict[str, Any]) -> Variables:
    s, money, markets = operated.schedule, figures["currency"], list(figures["revenue"])
    by_step = {
        "position_mw": (operated.position_mw[None], "MW", "sold day-ahead"),
        "intraday_mw": (operated.intraday_mw[None], "MW", "sold intraday"),
        "grid_mw": (s.grid_mw, "MW", "grid flow without activation, export positive"),
        "charge_mw": (s.charge_mw, "MW", "charge without activation"),
        "discharge_mw": (s.discharge_mw, "MW", "discharge without activation"),
        "soc_mwh": (s.soc_mwh, "MWh", "stored energy at the end of the step"),
        "planned_soc_mwh": (
            operated.planned_soc_mwh[None],
            "MWh",
            "the same, as planned the day before",
        ),
        "activation_loss_mw": (operated.activation_loss_mw[None], "MW", "lost to flow both ways"),
    }
    by_market = {
        "revenue": (money, "earned in year 1"),
        "perfect_revenue": (money, "the same with perfect foresight"),
        "captured_share": ("1", "their ratio; that of day_ahead includes the imbalance"),
    }
    shape = len(s.reserve_mw), inputs.axis.steps
    bids = {
        "reserve_mw": (s.reserve_mw, "bid"),
        "backed_mw": (operated.bids_mw, "bid, backed and paid"),
    }
    return {
        "time": (("time",), inputs.axis.time, "", "start of the step, UTC"),
        "product": (("product",), np.array(list(s.reserve_mw), str), "1", "reserve product"),
        "market": (("market",), markets, "1", "source of revenue, or the net of all and the costs"),
        **{name: (("time",), v[0], *labels) for name, (v, *labels) in by_step.items()},
        **{
            name: (
                ("time", "product"),
                np.reshape(list(own.values()), shape).T,
                "MW",
                f"reserve {text}",
            )
            for name, (own, text) in bids.items()
        },
        **{
            name: (("market",), np.array([figures[name].get(m) for m in markets], float), *labels)
            for name, labels in by_market.items()
        },
    }
