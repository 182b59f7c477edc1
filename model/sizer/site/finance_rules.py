"""The rules between `finance` and the assets."""

from collections.abc import Collection

import numpy as np

from sizer.errors import excerpt, suggest
from sizer.site.sections import Sections
from sizer.site.sizes import section_key
from sizer.site.values import KeyProblem
from sizer.site.year_tables import YearFile


def require_finance_fits(site: Sections) -> None:
    """Raise for an incentive, a cost or a yield case that has nothing to apply to."""
    finance, new = site.finance, [section_key(asset) for asset in site.new_assets]
    generating = [section_key(asset) for asset in site.new_assets if asset in site.generators]
    for name, own in finance.incentives.items():
        allowed = generating if own.is_per_mwh else [*new, "grid"]
        _require_among(f"finance.incentives.{name}", own.assets, allowed)
    for name, cost in finance.other_costs.items():
        _require_among(f"finance.other_costs.{name}", cost.assets, new)
    for name, fee in finance.revenue_shares.items():
        allowed = [*map(section_key, site.assets)] if fee.assets else new
        _require_among(f"finance.revenue_shares.{name}", fee.assets, allowed, "asset")
    for asset in site.assets:
        fees = [fee for fee in finance.revenue_shares.values() if asset in site.paying(fee)]
        known = (fee.share for fee in fees if not isinstance(fee.share, YearFile))
        if np.max(sum(map(finance.calendar.values, known))) >= 1:
            raise KeyProblem(
                "finance.revenue_shares", f"take all of {section_key(asset)}'s revenue. Lower one."
            )
    for section in (*new, "grid"):
        if sum(own.share or 0 for own in finance.incentives.values() if own.covers(section)) >= 1:
            raise KeyProblem("finance.incentives", f"pay for all of {section}. Lower a `share`.")
    lower = [case for case in finance.debt.cases if case != "p50"] if finance.debt else []
    if lower and not any(own.uncertainty for own in site.generators.values()):
        raise KeyProblem(
            "finance.debt", f"is sized on {lower[0]}. Give the wind or PV its `uncertainty`."
        )
    if finance.objective != "npv" and site.limits.min_irr is not None:
        raise KeyProblem(
            "limits.min_irr", "cannot go with `finance.objective: npv_per_capex`. Keep one."
        )


def _require_among(
    key: str, named: Collection[str] | None, allowed: list[str], kind: str = "new asset"
) -> None:
    if not allowed:
        raise KeyProblem(key, "the site has no new asset that it applies to. Remove it.")
    for asset in named or ():
        if asset not in allowed:
            raise KeyProblem(
                f"{key}.assets",
                f"{excerpt(asset)} is no {kind} that it applies to. {suggest(asset, allowed)}",
            )
