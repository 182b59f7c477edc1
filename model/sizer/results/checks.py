"""The schedule against the site's rules, and the ledger against the objective."""

from typing import Any

import numpy as np

from sizer.errors import SolveError
from sizer.lifetime.iterate import Iterate
from sizer.lifetime.ledger import built_assets
from sizer.network.coefficients import present_costs
from sizer.results.limits import schedule_limits

TOLERANCE = 1e-6


def check(plant: Iterate) -> dict[str, float]:
    """The worst breach and the mismatch of money, both relative. Raises if either is too large."""
    scale, worst = extent_mw(plant), 0.0
    for limit in schedule_limits(plant):
        breach = np.atleast_2d(np.abs(limit.slack) if limit.is_balance else -limit.slack) / scale
        if not breach.max() <= TOLERANCE:
            year, step = np.unravel_index(np.argmax(breach), breach.shape)
            raise _failure(
                f"'{limit.name}' is off by {breach.max() * scale:.3g} in year {year + 1}, "
                f"step {step + 1}"
            )
        worst = max(worst, float(breach.max()))
    mismatch = _money_mismatch(plant)
    relative = abs(mismatch) / max(plant.design.turnover, 1.0)
    if not relative <= TOLERANCE:
        raise _failure(f"the ledger and the objective differ by {mismatch:,.2f}")
    return {"worst_limit_breach": worst, "ledger_mismatch": relative}


def extent_mw(plant: Iterate) -> float:
    """The magnitude that errors are measured against."""
    return max(*plant.sizes.values(), plant.problem.matrix.unit_mw)


def _failure(problem: str) -> SolveError:
    return SolveError(
        f"The solution failed its own check: {problem}. No result was written. This is a fault in "
        "sizer or its solver; try `--solver highs`, and please report it."
    )


def _money_mismatch(plant: Iterate) -> float:
    ledger, terms = plant.ledger, plant.terms
    fixed_costs = present_costs(plant.inputs, terms).if_built
    credited = terms.wear_credit_per_mwh * plant.sizes.get("battery_mwh", 0)
    steering = plant.charges(terms.wear) - credited
    from_objective = (
        steering
        + plant.shortfall_cost
        - plant.objective
        - sum(fixed_costs[asset] for asset in built_assets(plant.inputs.site, plant.sizes))
    )
    # Where nothing is built the ledger takes the plant as its own baseline; the objective does not.
    rebased = ledger.baseline.net - plant.baseline.net
    from_ledger = (
        ledger.npv + plant.tax_error + ledger.present(rebased) - terms.tax_weight @ rebased
    )
    return float(from_ledger - from_objective)


def binding_shares(plant: Iterate) -> dict[str, float]:
    """The share of the time in which each limit that a developer can change is reached."""
    site = plant.inputs.site
    names = ["export", *["import"] * site.grid.can_import, "ramp", "generation's export"]
    names += [size[:-3] for size, mw in plant.sizes.items() if size.startswith("inverter") and mw]
    names += ["day_ahead depth", "intraday depth", "intraday max_mw"]
    years: dict[str, Any] = dict.fromkeys(names, ...)
    if plant.has_battery:
        own = ["battery power", "battery energy", "cycles per day", "cycles per year"]
        own += ["battery's export", "battery's import"]
        own += [f"{name} {key}" for name in site.markets.reserves for key in ("max_mw", "depth")]
        # A retired battery is at its limit of nothing, which says nothing.
        years |= dict.fromkeys(own, plant.terms.life.in_service)
    near = 10 * TOLERANCE * extent_mw(plant)
    return {
        limit.name: float((limit.slack[years[limit.name]] <= near).mean())
        for limit in schedule_limits(plant)
        if limit.name in years
    }
