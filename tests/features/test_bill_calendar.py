"""When a bill measures its peaks, and which days it takes for working days, by hand."""

import numpy as np
import pandas as pd
import pytest

import sizer
from sites import IDEAL_BATTERY, farm, write_csv
from sizer.inputs import read_inputs


def consumer(folder, start, demand, minutes=60, **grid):
    series = write_csv(folder / "synthetic.csv", start, minutes, demand=demand)["demand"]
    return {
        "location": {"timezone": "UTC"},
        "load": {"demand_mw": series},
        "wind": farm(0),
        "grid": {"export_mw": 0, "import_mw": 20, "import_tariff_per_mwh": 0} | grid,
        "finance": {"years": 1, "discount_rate": 0},
    }


def bill(site):
    return sizer.optimise(site).summary["load"]["before"]["bill_year_1"]["total"]


def charged(**charge):
    return {"demand_charges": {"peak": charge}}


def working_weeks(start, days):
    time = pd.date_range(start, periods=24 * days, freq="h")
    return np.where(time.day_of_week < 5, 4.0, 1.0)


@pytest.mark.parametrize(
    ("start", "days"),
    [("2024-03-25", 7), ("2024-08-26", 7), ("2024-08-31", 14), ("2024-08-31", 31)],
)
def test_a_few_days_of_a_month_are_no_month_of_their_own(tmp_path, start, days):
    site = consumer(tmp_path, start, working_weeks(start, days), **charged(per_mw_month=100))
    assert bill(site) == pytest.approx(12 * 4 * 100)


@pytest.mark.ci
def test_a_year_from_the_middle_of_a_month_bills_that_month_once(tmp_path):
    demand = np.ones(8760)
    demand[-30] = 3
    site = consumer(tmp_path, "2022-07-15", demand, **charged(per_mw_month=100))
    site["battery"] = IDEAL_BATTERY
    summary = sizer.optimise(site).summary["load"]
    assert summary["before"]["bill_year_1"]["total"] == pytest.approx(1400)
    # The battery's one MWh also goes from July into February, and from long months into short.
    carried = 100 / 672 + 4 * (100 / 720 - 100 / 744)
    assert summary["after"]["bill_year_1"]["total"] == pytest.approx(1300 - carried)


@pytest.mark.ci
@pytest.mark.parametrize(
    ("charge", "paid"),
    [
        ({"per_mw_year": 100}, (900 + 100) / 2),
        ({"per_mw_month": 1, "ratchet": 0.5}, (9 + 49.5 + 12) / 2),
    ],
)
def test_each_of_several_years_has_its_own_peak(tmp_path, charge, paid):
    demand = np.ones(2 * 8760)
    demand[100] = 9
    assert bill(consumer(tmp_path, "2021-01-01", demand, **charged(**charge))) == pytest.approx(
        paid
    )


def test_a_ratchet_needs_the_months_that_it_names(tmp_path):
    charge = charged(per_mw_month=1, ratchet=0.5, ratchet_months=[7])
    with pytest.raises(sizer.InputError, match=r"peak\.ratchet_months: .*whole year"):
        sizer.check_site(consumer(tmp_path, "2024-01-08", np.ones(48), **charge))


@pytest.mark.parametrize("back", [11, 3])
def test_a_ratchet_first_looks_back_on_the_peaks_before_the_battery(tmp_path, back):
    """The battery takes the peak from 4 to 3 MW, and 90 % of 4 is billed while it is in sight."""
    charge = charged(per_mw_month=100, ratchet=0.9, ratchet_months=back)
    site = consumer(tmp_path, "2024-01-08", np.tile([4.0] + [1] * 23, 2), **charge)
    site |= {"battery": IDEAL_BATTERY, "finance": {"years": 2, "discount_rate": 0}}
    saved = sizer.optimise(site).dataset.cash_flow.values
    assert saved == pytest.approx([1200 - 60 * back, 1200])


def test_a_least_billed_demand_ends_the_saving(tmp_path):
    battery = IDEAL_BATTERY | {"power_mw": {"max": 3}, "energy_mwh": 5, "capex_per_mw": 10}
    for ratchet in (0, 0.5):
        charge = charged(per_mw_month=100, min_mw=3.5, ratchet=ratchet)
        site = consumer(tmp_path, "2024-01-08", np.tile([4.0] + [1] * 23, 2), **charge)
        result = sizer.optimise(site | {"battery": battery})
        assert result.npv == pytest.approx(600 - 5)
        # At 10 a MW, the NPV's last millionth is 0.06 kW.
        assert result.capacity["battery_mw"] == pytest.approx(0.5, abs=6e-5)


@pytest.mark.parametrize(("is_daily", "before", "after"), [(True, 6, 5), (False, 7, 37 / 6)])
def test_the_mean_of_the_highest_peaks(tmp_path, is_daily, before, after):
    """Peaks of 8 and 7 in a row share the battery's 1.5 MWh."""
    demand = np.ones(28 * 24)
    demand[[10, 11, 60, 200, 400]] = 8, 7, 6, 4, 2
    charge = charged(per_mw_month=100, peaks=3, one_peak_per_day=is_daily)
    site = consumer(tmp_path, "2023-02-01", demand, **charge)
    site["battery"] = IDEAL_BATTERY | {"energy_mwh": 1.5}
    found = sizer.optimise(site).summary["load"]
    paid = [found[side]["bill_year_1"]["total"] for side in ("before", "after")]
    assert paid == pytest.approx([1200 * before, 1200 * after])


def test_peaks_are_means_over_the_meters_interval(tmp_path):
    demand = np.tile([5.0, 3] + [1] * 94, 2)
    site = consumer(tmp_path, "2024-01-08", demand, 15, import_tariff_per_mw_month=100)
    site["battery"] = IDEAL_BATTERY | {"energy_mwh": 0.25}
    found = sizer.optimise(site, overrides={"grid.meter_interval_minutes": 60}).summary["load"]
    paid = [found[side]["bill_year_1"]["total"] for side in ("before", "after")]
    assert paid == pytest.approx([1200 * 2.5, 1200 * 2.25])
    with pytest.raises(sizer.InputError, match="meter_interval_minutes: is not a whole number"):
        sizer.check_site(site, {"grid.meter_interval_minutes": 20})


def test_an_hourly_load_hides_its_peaks_at_any_model_step(tmp_path):
    site = consumer(tmp_path, "2024-01-08", np.ones(48), import_tariff_per_mw_month=100)
    warnings = sizer.check_site(site, {"resolution_minutes": 15})["warnings"]
    assert any("steps of 60 min" in warning for warning in warnings)


@pytest.mark.parametrize("holidays", ["DE-BW", ["2024-03-29"], ["03-29", "12-25"]])
def test_a_public_holiday_is_no_working_day(tmp_path, holidays):
    """The week of Good Friday."""
    table = [{"price": 10, "days": "weekdays"}, {"price": 3, "days": "holidays"}, {"price": 1}]
    site = consumer(tmp_path, "2024-03-25", np.ones(7 * 24), import_tariff_per_mwh=table)
    site["location"]["holidays"] = holidays
    assert bill(site) == pytest.approx((4 * 10 + 3 + 2) / 7 * 8760)


@pytest.mark.parametrize(
    ("holidays", "message"),
    [("Germany", "no country's code"), ("DE-XX", "no part of DE"), (["13-01"], "not a date")],
)
def test_bad_holidays_are_refused(tmp_path, holidays, message):
    with pytest.raises(sizer.InputError, match=rf"location\.holidays.*{message}"):
        sizer.load_site(
            consumer(tmp_path, "2024-03-25", np.ones(24)), {"location.holidays": holidays}
        )


@pytest.mark.parametrize("year", [2024, 2025])
def test_a_load_of_another_year_keeps_its_weekdays(tmp_path, year):
    table = [{"price": 10, "days": "weekdays"}, {"price": 1}]
    site = consumer(tmp_path, "2023-01-01", working_weeks("2023-01-01", 365))
    keys = {"period": year, "load.demand_mw.years": "rotate", "grid.import_tariff_per_mwh": table}
    inputs = read_inputs(sizer.load_site(site, keys))
    expected = working_weeks(f"{year}-01-01", inputs.axis.steps // 24)
    assert inputs.series("load.demand_mw").tolist() == expected.tolist()
    assert any("weekdays" in note for note in inputs.notes)


def test_a_load_without_dates_has_no_known_weekdays(tmp_path):
    (tmp_path / "synthetic-rows.csv").write_text("load [MW]\n" + "1\n" * 8760)
    table = [{"price": 10, "days": "weekdays"}, {"price": 1}]
    site = consumer(tmp_path, "2023-01-01", np.ones(24), import_tariff_per_mwh=table)
    site["load"]["demand_mw"] = {"file": str(tmp_path / "synthetic-rows.csv"), "timezone": "UTC"}
    assert any("weekdays are not known" in own for own in sizer.check_site(site)["warnings"])


def test_one_charges_name_may_extend_anothers(tmp_path):
    charges = {"a": {"per_mw_year": 50}, "a_month": {"per_mw_month": 100}}
    site = consumer(tmp_path, "2024-01-08", np.ones(48), demand_charges=charges)
    assert bill(site) == pytest.approx(1250)


@pytest.mark.ci
def test_several_peaks_of_a_long_period_are_billed_as_the_meter_has_them(tmp_path):
    demand = np.random.default_rng(0).uniform(1, 5, 2 * 8760)
    charges = {
        "few": {"per_mw_month": 1000, "peaks": 3},
        "ratchet": {"per_mw_month": 1000, "ratchet": 1, "ratchet_months": 3},
        "yearly": {"per_mw_year": 1000, "peaks": 5},
    }
    site = consumer(tmp_path, "2021-01-01", demand, demand_charges=charges) | {"wind": farm(0.3)}
    days = pd.Series(demand - 0.3, pd.date_range("2021", periods=len(demand), freq="h"))
    days = days.resample("D").max()
    months = days.groupby(days.index.to_period("M")).agg(lambda peaks: peaks.nlargest(3).mean())
    paid = sizer.optimise(site, gap=1e-6).summary["load"]["after"]["bill_year_1"]
    assert paid["demand_few"] == pytest.approx(1000 * months.sum() / 2)
