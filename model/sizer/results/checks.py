"""The schedule against the site's rules, and the ledger against the objective."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from sizer.errors import SolveError
from sizer.features.registry import audit, of_kind
from sizer.formulation.coefficients import present_costs
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.network.branched import Branched
from sizer.network.ownership import built_assets
from sizer.results.ledger_audit import audit_ledger

TOLERANCE = 1e-6


class Checked(NamedTuple):
    """What a plant's audit found."""

    errors: dict[str, float]
    """The worst breach and the mismatch of money, both relative."""
    binding_share: dict[str, float]
    """The share of the time in which each limit that a developer can change is reached."""


def check(plant: OperatedPlant) -> Checked:
    """Raises if a limit is broken, or if the ledger and the objective differ."""
    scale, worst, binding = max([*plant.sizes.values(), plant.problem.matrix.unit_mw]), 0.0, {}
    limits = chain(audit(plant.metered), audit_ledger(plant.metered, plant.trading))
    for name, slack, is_balance, years in limits:
        breach = np.atleast_2d(np.abs(slack) if is_balance else -slack) / scale
        if not breach.max() <= TOLERANCE:
            year, step = np.unravel_index(np.argmax(breach), breach.shape)
            raise _failure(
                f"'{name}' is off by {breach.max() * scale:.3g} in year {year + 1}, step {step + 1}"
            )
        worst = max(worst, float(breach.max()))
        if years is not None and years.any():
            binding[name] = float((slack[years] <= 10 * TOLERANCE * scale).mean())
    mismatch = _money_mismatch(plant)
    relative = abs(mismatch) / max(plant.turnover, 1.0)
    if not relative <= TOLERANCE:
        raise _failure(f"the ledger and the objective differ by {mismatch:,.2f}")
    return Checked({"worst_limit_breach": worst, "ledger_mismatch": relative}, binding)


def _failure(problem: str) -> SolveError:
    return SolveError(
        f"The solution failed its own check: {problem}. No result was written. This is a fault in "
        "sizer or its solver; try `--solver highs`, and please report it."
    )


def _money_mismatch(plant: OperatedPlant) -> float:
    ledger, assumed = plant.ledger, plant.assumed
    fixed_costs = present_costs(plant.inputs, assumed).if_built
    credited = assumed.degradation_credit_per_mwh * plant.sizes.get("battery_mwh", 0)
    steering = plant.charges(assumed.degradation) - credited
    site = plant.inputs.site
    beyond = sum(own.beyond_objective(plant.metered) for own in of_kind(site, Branched))
    from_objective = (
        steering
        + float(np.sum(assumed.weights(site.finance) * beyond))
        + plant.shortfall_cost
        - plant.objective
        - plant.credit_error
        - sum(fixed_costs[asset] for asset in built_assets(plant.inputs.site, plant.sizes))
    )
    # Where nothing is built the ledger takes the plant as its own baseline; the objective does not.
    rebased = ledger.baseline.net - plant.baseline.net
    from_ledger = (
        ledger.npv + plant.tax_error + ledger.present(rebased) - assumed.tax_weight @ rebased
    )
    return float(from_ledger - from_objective)
