"""From a state-of-charge series to the stress it puts on the cells."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sizer.ageing.cycles import Cycles, count_cycles, steps_as_cycles
from sizer.ageing.days import count_days, day_starts
from sizer.ageing.models import AgeingModel, Stress
from sizer.arrays import HOURS_PER_YEAR, Bools, Floats

# The charge moves evenly within a step, and sampling it on the way keeps calendar fade from
# depending on the step. A long series has short steps, and needs fewer samples.
_SAMPLES_PER_STEP, _MOST_SAMPLES = 40, 400_000
Depths = tuple[tuple[float, float], ...]
"""Cycle depths, each with its share of the throughput."""


@dataclass(frozen=True)
class Use:
    """A year's use of the cells, as one model sees it."""

    calendar_damage: float
    cycle_damage: float
    activation_damage: float
    cycles_per_year: float
    warnings: tuple[str, ...] = ()
    activation_depths: Depths = ()

    @property
    def stress(self) -> Stress:
        """Damage per year, activation included."""
        return Stress(self.calendar_damage, self.cycle_damage + self.activation_damage)


def blended(parts: Iterable[tuple[float, Use]]) -> Use:
    """The mean of some uses, each with its share of the cells or of the time."""
    shares, uses = zip(*parts, strict=True)
    sums = [
        (u.calendar_damage, u.cycle_damage, u.activation_damage, u.cycles_per_year) for u in uses
    ]
    calendar, cycle, activation, cycles = np.dot(shares, sums).tolist()
    warnings = dict.fromkeys(warning for use in uses for warning in use.warnings)
    return Use(calendar, cycle, activation, cycles, tuple(warnings), uses[0].activation_depths)


def measure_use(
    model: AgeingModel,
    soc: Floats,
    step_h: float,
    temperature_c: Floats,
    activation_c_rate: Floats | None = None,
    activation_depths: Depths = ((0.02, 1.0),),
) -> Use:
    """Weight one period of a repeating series to a year.

    `activation_c_rate` is the charge plus discharge that reserves add in each step, per unit of
    capacity and hour. The series cannot show it, so it counts as cycles of `activation_depths`.
    """
    repeats = HOURS_PER_YEAR / (len(soc) * step_h)
    before = np.roll(soc, 1)
    samples = max(min(_SAMPLES_PER_STEP, _MOST_SAMPLES // len(soc)), 1) if np.ptp(soc) else 1
    on_the_way = before + (np.arange(samples)[:, None] + 0.5) / samples * (soc - before)
    count = steps_as_cycles if model.counts_days or model.counts_discharge else count_cycles
    cycles = count(soc, step_h, temperature_c)
    if activation_c_rate is None:
        activation_c_rate, activation_depths = np.zeros(len(soc)), ()
    equivalents, shallow_share = cycles.full_equivalents, 0.0
    if model.counts_days:
        days = count_days(soc, step_h, temperature_c)
        added = np.add.reduceat(activation_c_rate * step_h, day_starts(len(soc), step_h))
        deepest = max((depth for depth, _ in activation_depths), default=1e-9)
        whole = days._replace(travel=days.travel + added).as_cycles(deepest)
        scheduled = model.cycle_damage(days.as_cycles()).sum()
        activated = max(model.cycle_damage(whole).sum() - scheduled, 0) if added.any() else 0.0
        shallow_share = share_of(whole, model.is_too_shallow(whole))
    else:
        scheduled, activated = model.cycle_damage(cycles).sum(), 0.0
        for depth, share in activation_depths:
            counts = share * activation_c_rate * step_h / (2 * depth)
            depths = np.full(len(soc), depth)
            ripple = Cycles(depths, (before + soc) / 2, counts, activation_c_rate, temperature_c)
            activated += model.cycle_damage(ripple).sum()
    shares = share_of(cycles, model.is_too_fast(cycles)), shallow_share
    return Use(
        calendar_damage=model.calendar_damage(on_the_way, temperature_c),
        cycle_damage=float(scheduled) * repeats,
        activation_damage=float(activated) * repeats,
        cycles_per_year=float(equivalents.sum()) * repeats,
        warnings=tuple(range_warnings(model, temperature_c, cycles.temperature_c, *shares)),
        activation_depths=activation_depths,
    )


def share_of(cycles: Cycles, chosen: Bools) -> float:
    """The share of the throughput that some entries have."""
    equivalents = cycles.full_equivalents
    return float(equivalents[chosen].sum() / (equivalents.sum() or 1))


def range_warnings(
    model: AgeingModel,
    temperature_c: Floats,
    cycling_c: Floats,
    fast_share: float,
    shallow_share: float,
) -> list[str]:
    """The shares are the parts of the throughput that are too fast or too shallow for the model."""
    found = []
    for what, seen, (low, high) in (
        ("the cells", temperature_c, model.valid_temperature_c),
        ("the cycles", cycling_c, model.valid_cycling_temperature_c),
    ):
        if len(seen) and not low - 1e-6 <= seen.min() <= seen.max() <= high + 1e-6:
            span = f"{low:g} to {high:g} °C" if np.isfinite(high) else f"{low:g} °C and above"
            found.append(f"the temperature of {what} leaves the model's range of {span}")
            break
    if fast_share > 0.01:
        found.append(f"the cells run faster than the {model.valid_c_rate:g}C the model holds for")
    if shallow_share > 0.5:
        found.append(f"most days use less than the {model.valid_depth:.0%} depth it was tested on")
    return found
