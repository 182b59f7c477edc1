"""A year's bill against the utility rate model of NREL's SAM."""

import numpy as np
import pytest
from PySAM import Utilityrate5

import sizer
from sites import IDEAL_BATTERY, farm, write_csv

SUMMER, RATCHET = [6, 7, 8, 9], 0.8


def sam_bill(demand_mw, grid_mw, back):
    """By month. SAM's year starts on a Monday, and it counts in kW."""
    model, hours = Utilityrate5.new(), np.arange(24)
    peak = [
        np.where((hours >= 12) & (hours < 19), 2 + (m in SUMMER), 1).tolist() for m in range(1, 13)
    ]
    window, flat = [np.minimum(own, 2).tolist() for own in peak], [[1] * 24] * 12
    month = np.repeat(
        np.arange(12), 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    )
    # SAM looks one month further into the year before than it does within the year.
    past_kw = [1000 * demand_mw[month == m].max() for m in range(1, 12)] + [0]
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": (1000 * (grid_mw + demand_mw)).tolist(), "degradation": [0]})
    model.Load.load = (1000 * demand_mw).tolist()
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "ur_metering_option": 2,
            "ur_monthly_fixed_charge": 250,
            "ur_ec_sched_weekday": peak,
            "ur_ec_sched_weekend": flat,
            "ur_ec_tou_mat": [
                [n, 1, 1e38, 0, buy, 0.03] for n, buy in ((1, 0.06), (2, 0.11), (3, 0.19))
            ],
            "ur_dc_enable": 1,
            "ur_dc_sched_weekday": window,
            "ur_dc_sched_weekend": flat,
            "ur_dc_tou_mat": [[1, 1, 1e38, 0], [2, 1, 1e38, 7]],
            "ur_dc_flat_mat": [[m, 1, 1e38, 11] for m in range(12)],
            "ur_enable_billing_demand": 1,
            "ur_billing_demand_minimum": 0,
            "ur_billing_demand_lookback_period": back,
            "ur_billing_demand_lookback_percentages": [[100 * RATCHET, 1]] * 12,
            "ur_dc_billing_demand_periods": [[1, 1], [2, 1]],
            "ur_yearzero_usage_peaks": past_kw,
        }
    )
    # SAM's ratchet lifts all its demand charges alike, so the one without is billed apart.
    model.execute()
    bill = np.array(model.Outputs.year1_monthly_utility_bill_w_sys)
    bill -= model.Outputs.year1_monthly_dc_tou_with_system
    model.ElectricityRates.ur_enable_billing_demand = 0
    model.execute()
    return bill + model.Outputs.year1_monthly_dc_tou_with_system


@pytest.mark.parametrize("back", [11, pytest.param(3, marks=pytest.mark.ci)])
def test_each_month_equals_sam_before_and_after(tmp_path, back):
    random, hour = np.random.default_rng(4), np.arange(8760)
    demand = (2 - np.cos(2 * np.pi * hour / 8760)) * random.uniform(0.5, 1.3, 8760)
    wind = np.clip(0.4 + 0.4 * np.sin(hour / 17) + random.normal(0, 0.1, 8760), 0, 1)
    s = write_csv(tmp_path / "synthetic.csv", "2018-01-01", demand=demand, wind=wind)
    window = {"days": "weekdays", "hours": "12-19"}
    site = {
        "location": {"timezone": "UTC"},
        "load": {"demand_mw": s["demand"]},
        "wind": farm(2, s["wind"]),
        "battery": IDEAL_BATTERY | {"charge_efficiency": 0.9, "energy_mwh": 2},
        "grid": {
            "export_mw": 2,
            "import_mw": 6,
            "import_tariff_per_mwh": [
                window | {"price": 190, "months": SUMMER},
                window | {"price": 110},
                {"price": 60},
            ],
            "export_price_per_mwh": 30,
            "fixed_charge_per_month": 250,
            "demand_charges": {
                "any": {"per_mw_month": 11_000, "ratchet": RATCHET, "ratchet_months": back},
                "peak": window | {"per_mw_month": 7000},
            },
        },
        "finance": {"years": 1, "discount_rate": 0},
    }
    data = sizer.optimise(site).dataset.sel(year=1)
    before, after = data.bill.sum("charge").values

    assert before == pytest.approx(sam_bill(demand, -demand, back), rel=1e-9)
    assert after == pytest.approx(sam_bill(demand, data.grid_mw.values, back), rel=1e-9)
    since_hour = {11: 31 * 24, 3: 8760 - 92 * 24}[back]
    january = data.bill.sel(stage="before", charge="demand_any")[0]
    assert january == pytest.approx(11_000 * RATCHET * demand[since_hour:].max())
    assert data.npv == pytest.approx(before.sum() - after.sum())
    # The ratchet lifts December above its own peak.
    assert data.bill.sel(stage="before", charge="demand_any")[-1] > 11_000 * demand[-744:].max()
