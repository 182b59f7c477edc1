"""The table of iterations in a result: where the search stood after each round."""

import numpy as np

from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.trial import Trial

Row = dict[str, float]


def iteration_rows(trial: Trial, plant: OperatedPlant) -> list[Row]:
    """The rounds in which ageing was refreshed, and then the plant as it was dispatched."""
    rows, soh_before, costs_before = list[Row](), np.ones(1), np.zeros(1)
    for x, value, future in trial.path:
        if future.course is None:
            continue
        health, costs = future.tangent(x).value, future.assumed.degradation.discharge
        if future.model.formulator.wear:
            costs = future.model.degradation_costs(future.course.price).discharge
        larger = np.maximum(costs, costs_before).sum()
        figures = {
            "npv": float(value.npvs[0]),
            "wear_cost_per_mwh": float(costs[0]),
            "final_soh": float(health.soh_end[-1]),
            "soh_error": float(np.abs(health.soh - soh_before).max()),
            "wear_change": float(np.abs(costs - costs_before).sum() / (larger or np.nan)),
        }
        rows.append(future.problem.sizes(x) | figures)
        soh_before, costs_before = health.soh, costs
    last = {
        "npv": plant.ledger.npv,
        "wear_cost_per_mwh": float(plant.assumed.degradation.discharge[0]),
        "final_soh": float(plant.assumed.life.soh_end[-1]),
        "soh_error": plant.soh_error,
        "wear_change": np.nan,
    }
    return [*rows, plant.sizes | last]
