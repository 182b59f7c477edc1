"""Fees on the highest export or import of each billed month, or of the year.

With m the meter's mean over an interval of the charge's window, and a peak for each month or year:

    m ≤ peak + ratchet · R          m ≤ R, in the months that the ratchet looks back on

A month is billed for peak + ratchet · R. So written, no row links one month's steps to another's.
The mean of the k highest is peak + Σ excess / k, with m ≤ peak + excess and an excess for each day.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sizer.arrays import Amount, Bools, Floats, Ints
from sizer.errors import InputError
from sizer.features.peaks.bill import billed_mw, past_peaks_mw
from sizer.features.peaks.calendar import ChargeCalendar
from sizer.inputs.aligned import Inputs
from sizer.inputs.axis import Axis
from sizer.inputs.billing import billing_of
from sizer.network import names
from sizer.network.feature import Feature, Job, Payment, Peak, Report, Review, stated
from sizer.network.metered import Metered
from sizer.network.names import Slot
from sizer.network.plant_model import PlantModel
from sizer.network.prices import Prices
from sizer.site.tariffs import DemandCharge

_LONGEST_METER_MINUTES = 30
_PLAIN = {"export_tariff_per_mw_month": "peak_export", "import_tariff_per_mw_month": "peak_import"}


class PeakTariff(Feature):
    """`grid.demand_charges`, and the two plain fees per MW and month."""

    jobs = Job.ATTACH | Job.RISK | Job.RANGE | Job.REPLAY | Job.CONTROL | Job.BACKTEST
    may_reward_waste = False

    @property
    def _charges(self) -> dict[str, DemandCharge]:
        charges = self.site.grid.peak_charges.items()
        return {_PLAIN.get(key) or key.replace("_charges.", "_"): own for key, own in charges}

    def _calendars(self, axis: Axis) -> dict[str, ChargeCalendar]:
        return {name: ChargeCalendar(self.site, axis, own) for name, own in self._charges.items()}

    def site_keys(self) -> list[str]:
        return [f"grid.{key}" for key in self.site.grid.peak_charges]

    def refused_keys(self, job: Job) -> list[str]:
        if job == Job.BACKTEST:
            # A plan for two days carries one running peak, and no more.
            found = ["grid.meter_interval_minutes"] if self.site.grid.meter_interval_minutes else []
            for key, charge in self.site.grid.peak_charges.items():
                is_set = {
                    "ratchet": charge.ratchet,
                    "min_mw": charge.min_mw,
                    "peaks": charge.peaks > 1,
                }
                found += [f"grid.{key}.{name}" for name in is_set if is_set[name]]
            return found
        is_unpaid = "peak_export" not in self._charges
        is_unpaid &= not any(charge.min_mw for charge in self._charges.values())
        return [] if is_unpaid and job == Job.UNAIDED else super().refused_keys(job)

    def matrix_values(self) -> Mapping[str, object]:
        keys = (
            key if key in _PLAIN else f"{key}.per_mw_{'year' if own.per_mw_year else 'month'}"
            for key, own in self.site.grid.peak_charges.items()
        )
        return {f"grid.{key}": 1 for key in keys}

    def require_possible(self, inputs: Inputs) -> None:
        origin, minutes = self.site.origin, self.site.grid.meter_interval_minutes or 0
        if minutes > inputs.axis.step_minutes and minutes % inputs.axis.step_minutes:
            raise InputError(
                f"{origin}: grid.meter_interval_minutes: is not a whole number of "
                f"{inputs.axis.step_minutes} min steps. Change `resolution_minutes`."
            )
        for key, calendar in zip(
            self.site_keys(), self._calendars(inputs.axis).values(), strict=True
        ):
            if (np.diff(calendar.in_window) & (np.diff(calendar.interval) == 0)).any():
                raise InputError(
                    f"{origin}: {key}.hours: cuts through the meter's interval of {minutes} min. "
                    "Change one of them."
                )
            is_seasonal = calendar.charge.months or isinstance(
                calendar.charge.ratchet_months, tuple
            )
            if is_seasonal and not calendar.billing.is_whole_year:
                name = "months" if calendar.charge.months else "ratchet_months"
                raise InputError(
                    f"{origin}: {key}.{name}: a list of months needs a whole year of data. Give "
                    "one, or leave the list out."
                )

    def define(self, model: PlantModel) -> None:
        for name, calendar in self._calendars(model.axis).items():
            charge, month = calendar.charge, calendar.billing.month
            reading, is_read = _reading(model, calendar, _side(name))
            peak = model.add_flow(names.meter(name))
            model.hold(peak, _continues(model, calendar.span[month]), f"{name}_month")
            if charge.ratchet:
                _define_ratchet(model, name, calendar, reading, is_read)
                continue
            if charge.peaks > 1:
                excess = model.add_flow(_excess(name))
                model.hold(excess, _continues(model, calendar.candidate), f"{name}_excess")
                reading = reading - excess
            model.add_in(is_read & calendar.is_billed[month], reading - peak <= 0, name)
            if charge.min_mw:
                model.add_in(calendar.is_billed[month], peak >= charge.min_mw, f"{name}_least")

    def ceilings_mw(self, inputs: Inputs, year: int) -> Mapping[str, Floats]:
        found = {}
        for name, calendar in self._calendars(inputs.axis).items():
            if calendar.charge.ratchet:
                floors_mw = np.zeros(len(calendar.span))
                if year == 1 and inputs.past_import_mw is not None:
                    floors_mw = calendar.first_floors_mw(
                        past_peaks_mw(calendar, inputs.past_import_mw)
                    )
                found[_first_floor(name)] = 0.0 - floors_mw[calendar.billing.month]
        return found

    def peaks(self, axis: Axis) -> Iterator[Peak]:
        for name, calendar in self._calendars(axis).items():
            month = calendar.billing.month
            is_counted = calendar.in_window & calendar.is_billed[month]
            yield Peak(names.meter(name), _side(name), calendar.span[month], is_counted)

    def costs(self, prices: Prices) -> Iterator[tuple[Slot, Amount]]:
        axis, trend = prices.inputs.axis, prices.trend(self.site.grid.tariff_trend)
        for name, calendar in self._calendars(axis).items():
            # A fee is spread over the steps that it covers.
            charge, month = calendar.charge, calendar.billing.month
            fees = calendar.fee * calendar.billing.means(trend)
            per_hour = (fees / np.bincount(month) / axis.weight_h)[month]
            yield names.meter(name), per_hour
            for index, billed in enumerate(_look_backs(calendar).values()):
                yield (
                    _ratchet(name, index),
                    charge.ratchet * np.mean(per_hour * np.isin(month, billed)),
                )
            if calendar.charge.ratchet and calendar.first_floor_share < 1:
                yield _top_up(name), calendar.first_floor_share * per_hour
            if charge.peaks > 1:
                fee = np.bincount(calendar.span, fees)[calendar.span]
                each = fee * calendar.billing.repeats(bool(charge.per_mw_year)) / charge.peaks
                hours = np.bincount(calendar.candidate)[calendar.candidate] * axis.weight_h
                yield _excess(name), each[month] / hours

    def crowds_export(self) -> bool:
        return "peak_export" in self._charges

    def _bills(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        """By charge, year and billed month."""
        trend, past_mw = metered.trend(self.site.grid.tariff_trend), metered.inputs.past_import_mw
        for name, calendar in self._calendars(metered.inputs.axis).items():
            due_mw = billed_mw(calendar, metered.flow_mw(_side(name)), past_mw)
            yield name, calendar.billing.means(trend) * calendar.fee * due_mw

    def bill(self, metered: Metered) -> Iterator[tuple[str, Floats]]:
        billing = billing_of(metered.inputs.axis)
        return ((name, billing.by_calendar_month(paid)) for name, paid in self._bills(metered))

    def settle(self, metered: Metered) -> Iterator[Payment]:
        month = billing_of(metered.inputs.axis).month
        hours = np.bincount(month) * metered.inputs.axis.weight_h
        return (Payment("tariffs", (paid / hours)[:, month]) for _, paid in self._bills(metered))

    def review(self, inputs: Inputs) -> Review:
        grid, warnings = self.site.grid, []
        said = {"peak tariffs": stated(grid, *(key for key in _PLAIN if getattr(grid, key)))}
        said["meter"] = stated(grid, "meter_interval_minutes")
        for name, charge in grid.demand_charges.items():
            calendar = ChargeCalendar(self.site, inputs.axis, charge)
            steps = calendar.in_window & calendar.is_billed[calendar.billing.month]
            keys = [
                k
                for k in ("per_mw_month", "per_mw_year", "ratchet", "min_mw")
                if getattr(charge, k)
            ]
            keys += ["peaks"] if charge.peaks > 1 else []
            if not steps.any():
                warnings.append(
                    f"grid.demand_charges.{name}: its window has no step of the period."
                )
            if charge.min_mw > grid.ratings_mw({"export_mw": grid.export_limits[1]})["import"]:
                warnings.append(
                    f"grid.demand_charges.{name}.min_mw is more than can be imported. Is it in kW?"
                )
            said[f"demand charge {name}"] = (
                f"{stated(charge, *keys)}, on {steps.mean():.0%} of the time"
            )
        minutes = max(inputs.axis.step_minutes, inputs.own_step_minutes.get("load.demand_mw", 0))
        if self.site.load and minutes > (grid.meter_interval_minutes or _LONGEST_METER_MINUTES):
            warnings.append(
                f"Peaks are means over steps of {minutes:g} min. If the bill takes shorter ones, "
                "which are higher, give the load in those steps."
            )
        elif (
            self.site.load
            and minutes > inputs.axis.step_minutes
            and not grid.meter_interval_minutes
        ):
            warnings.append(
                f"The load has steps of {minutes:g} min, and peaks are billed on the model's "
                f"{inputs.axis.step_minutes} min. Give `grid.meter_interval_minutes`."
            )
        return Review({name: text for name, text in said.items() if text}, warnings)

    def report(self, metered: Metered) -> Report:
        paid = metered.nominal(np.sum([line.yearly for line in self.settle(metered)], axis=0))
        text = "the part of tariffs that is on peaks"
        return Report(variables={"peak_tariffs": (paid, self.site.currency, text)})


def _reading(model: PlantModel, calendar: ChargeCalendar, side: str) -> tuple[Any, Bools]:
    """The meter's mean as each interval ends, and the steps at which the charge reads it."""
    interval = calendar.interval
    lengths, is_last = np.bincount(interval)[interval], np.diff(interval, append=-1) != 0
    if lengths.max() == 1:
        return model.grid if side == "export" else -model.grid, calendar.in_window
    # A meter counts each direction by itself, and nets nothing within an interval.
    flow = -model.flow(names.EXPORT) if side == "export" else model.flow(names.IMPORT)
    terms = [
        model.over_time(np.where(ago < lengths, 1 / lengths, 0)) * flow.roll(snapshot=ago)
        for ago in range(lengths.max())
    ]
    return model.total(terms), calendar.in_window & is_last


def _define_ratchet(
    model: PlantModel, name: str, calendar: ChargeCalendar, reading: Any, is_read: Bools
) -> None:
    charge, month = calendar.charge, calendar.billing.month
    peak = model.flow(names.meter(name))
    billed_terms = [peak]
    for index, (seen, billed) in enumerate(_look_backs(calendar).items()):
        slot, is_billed = _ratchet(name, index), np.isin(month, billed)
        past = model.add_flow(slot)
        model.hold(past, _continues(model, 0 * month), f"{slot.attribute}_year")
        model.add_in(is_read & np.isin(month, seen), reading - past <= 0, slot.attribute)
        row = reading - peak - charge.ratchet * past <= 0
        model.add_in(is_read & is_billed, row, f"{slot.attribute}_billed")
        if charge.min_mw:
            model.add(charge.ratchet * past >= charge.min_mw, f"{slot.attribute}_least")
        billed_terms.append(model.over_time(charge.ratchet * is_billed) * past)
    # A network from before year 1 had floors has no such series.
    if not model.has_series(names.ceiling(_first_floor(name))):
        return
    if calendar.first_floor_share < 1:
        billed_terms.append(model.add_flow(_top_up(name)))
        model.hold(billed_terms[-1], _continues(model, month), f"{name}_top_up")
    # Once a day, so that any days that are taken for the year have such a row.
    is_first = np.diff(model.axis.blocks(24), prepend=-1) != 0
    model.add_ceiling(-model.total(billed_terms), _first_floor(name), steps=is_first)


def _continues(model: PlantModel, span: Ints) -> Any:
    """By step: whether it lies in the span of the step before, round the period's end too."""
    is_same = span == np.roll(span, 1)
    is_same[0] &= bool(np.ptp(span))
    return model.over_time(is_same)


def _look_backs(calendar: ChargeCalendar) -> dict[tuple[int, ...], tuple[int, ...]]:
    """For each set of months that a ratchet looks back on: the billed months that use it."""
    found, billing = dict[tuple[int, ...], tuple[int, ...]](), calendar.billing
    if not calendar.charge.ratchet:
        return found
    in_order = np.lexsort((billing.calendar_month, billing.year))
    for month in in_order[calendar.is_billed[in_order]].tolist():
        seen = tuple(sorted(calendar.look_back(month)))
        found[seen] = (*found.get(seen, ()), month)
    return found


def _side(name: str) -> str:
    return "export" if name == "peak_export" else "import"


def _ratchet(name: str, index: int) -> Slot:
    return names.meter(f"ratchet_{index}_{name}")


def _excess(name: str) -> Slot:
    return names.meter(f"excess_{name}")


def _top_up(name: str) -> Slot:
    """MW up to year 1's floor, where that is billed in only some of the months."""
    return names.meter(f"top_up_{name}")


def _first_floor(name: str) -> str:
    return f"first_floor_{name}"
