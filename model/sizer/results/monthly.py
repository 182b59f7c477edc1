"""Revenue, costs and energy by calendar month, for a lender's own model."""

import numpy as np

from sizer.arrays import Floats
from sizer.inputs.dates import DAYS_IN_MONTH
from sizer.lifetime.operated_plant import OperatedPlant
from sizer.lifetime.settlement import Trading, booked
from sizer.network.metered import Metered
from sizer.results.indicators import Indicators
from sizer.results.lending import Table


def monthly_tables(plant: OperatedPlant, indicators: Indicators) -> dict[tuple[str, ...], Table]:
    """By their dimensions. Each year's months add up to its line of the ledger."""
    metered, money, s = plant.metered, plant.inputs.site.currency, plant.schedule
    trading, baseline = _monthly(plant.ledger.trading), _monthly(plant.ledger.baseline)
    costs = {
        "tariffs": (trading.tariffs, "grid tariffs"),
        "variable_cost": (trading.variable_cost, "costs per MWh"),
        "auxiliary_cost": (trading.auxiliary_cost, "cost of the auxiliary load"),
        "baseline_income": (baseline.net, "net income of the existing assets alone"),
    }
    flows_mw = {
        "export": (metered.flow_mw("export"), "scheduled export"),
        "import": (metered.flow_mw("import"), "scheduled import"),
        "wind": (s.wind_mw, "wind used"),
        "pv": (s.pv_mw, "PV used, DC"),
        "curtailed": (indicators.curtailed_mw, "wind and PV not used"),
        "charge": (s.charge_mw, "scheduled charge"),
        "discharge": (s.discharge_mw, "scheduled discharge"),
    }
    lines: Table = {f"monthly_{name}": (paid, money, text) for name, (paid, text) in costs.items()}
    for name, (mw, text) in flows_mw.items():
        lines[f"monthly_{name}_mwh"] = _by_month(metered, mw), "MWh", text
    tables: dict[tuple[str, ...], Table] = {
        ("market", "year", "month"): {
            "monthly_revenue": ([*trading.revenue.values()], money, "revenue of the whole plant")
        },
        ("year", "month"): lines,
    }
    if fees := [*trading.revenue_shares.values()]:
        tables["fee", "year", "month"] = {"monthly_revenue_share": (fees, money, "fee on revenue")}
    return tables


def _monthly(trading: Trading) -> Trading:
    metered = trading.metered
    assert metered is not None
    return booked(
        metered, trading.features, lambda per_h: metered.nominal(_by_month(metered, per_h).T).T
    )


def _by_month(metered: Metered, per_h: Floats) -> Floats:
    """A period that only stands for a year has no months, so it is spread evenly over the days."""
    if metered.inputs.axis.is_whole_years:
        return metered.monthly(per_h)
    return np.outer(metered.yearly(per_h), DAYS_IN_MONTH / DAYS_IN_MONTH.sum())
