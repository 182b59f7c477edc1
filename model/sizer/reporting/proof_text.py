"""How far a result is proved, in sentences."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_NEIGHBOURS = 4


def proof_sentences(summary: Mapping[str, Any]) -> list[str]:
    """The gap, rounded up, and what it covers if the summary has a `proof`."""
    found, proof = [], summary.get("proof") or {"proved": [], "searched": []}
    if summary["gap"] is not None:
        within = f"Proved within {_rounded_up(summary['gap'])} of the optimum"
        found.append(within + (f" for {_listed(proof['proved'])}." if proof["searched"] else "."))
    if proof["searched"]:
        found.append(f"Searched, not proved: {_listed(proof['searched'])}.")
    neighbours = proof.get("neighbours", ()) if summary["npv"] else ()
    true = [other for other in neighbours if other["valued_in_full"]]
    # Beside true values, an estimate is only worth naming if it may beat the result.
    estimated = [
        other for other in neighbours if other not in true and (not true or other["npv_change"] > 0)
    ]
    if neighbours:
        found.append("The gap does not cover other batteries.")
    for others, how in ((true, "valued in full"), (estimated, "estimated")):
        best = sorted(others, key=lambda other: -other["npv_change"])[:_MOST_NEIGHBOURS]
        if changes := [_change(other, summary["npv"]) for other in best]:
            found.append(f"The change in NPV with the best of them, {how}: {_listed(changes)}.")
    if true:
        found.append("A run at such a battery may find more, as it searches longer.")
    return found


def sweep_proof_sentences(summary: Mapping[str, Any]) -> list[str]:
    """The widest gap of a sweep's points, and what any of them only searched."""
    gaps = [row["gap"] for row in summary["table"] if not row["error"]]
    found, searched = [], summary.get("searched")
    if searched:
        found.append(f"Searched, not proved: {_listed(searched)}.")
    if gaps and None not in gaps:
        scope = "With those held, every" if searched else "Every"
        found.append(f"{scope} point is proved within {_rounded_up(max(gaps))} of its optimum.")
    return found


def _rounded_up(gap: float) -> str:
    return f"{math.ceil(gap * 1e5 - 1e-6) / 1e5 + 0.0:.3%}"


def _change(other: Mapping[str, Any], npv: float) -> str:
    battery = f"{other['battery_mw']:.4g} MW / {other['battery_mwh']:.4g} MWh"
    return f"{other['npv_change'] / abs(npv):+.2%} at {battery}"


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
