"""Capacity fade laws.

Each model turns use into two kinds of *damage*, calendar and cycle, which add up whatever the order
or the step, and turns the totals into fade once. For a law Q = k·x^z, damage is k^(1/z)·x and
Q = damage^z. State of charge, depth and fade are fractions; temperature is in °C.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, NamedTuple

import numpy as np

from sizer.ageing.cycles import Cycles
from sizer.arrays import HOURS_PER_YEAR, Amount, Bools, Floats

KELVIN = 273.15
SECONDS_PER_YEAR = 3600 * HOURS_PER_YEAR
_FAR_SPANS = 1024
"""A warranty's row runs on past its end for so many times its last span."""


class Stress(NamedTuple):
    """Damage per year."""

    calendar: Amount
    cycle: Amount


class CellHistory(NamedTuple):
    """The age of a set of cells, and the calendar and cycle damage that they have taken."""

    age_years: Amount = 0.0
    calendar: Amount = 0.0
    cycle: Amount = 0.0


class Fade(NamedTuple):
    """Share of the nameplate energy lost."""

    calendar: Amount
    cycle: Amount

    @property
    def soh(self) -> Amount:
        """State of health."""
        return np.maximum(0.0, 1 - self.calendar - self.cycle)


@dataclass(frozen=True)
class AgeingModel:
    """Cells that never age, and the base of those that do. Fields are the tunable constants."""

    depends_on_use: ClassVar[bool] = False
    convex_in_depth: ClassVar[bool] = False
    depth_steps: ClassVar[tuple[float, ...]] = ()
    """Otherwise: the shares of the window at which a cycle's damage per MWh rises most."""
    rate_steps: ClassVar[tuple[float, ...]] = ()
    """The C-rates at which a linear problem should let that damage rise."""
    counts_days: ClassVar[bool] = False
    """`cycle_damage` takes whole days, from `days.py`, in place of rainflow cycles."""
    counts_discharge: ClassVar[bool] = False
    """A cycle is so much energy out of the cells, whatever the state of charge shows."""
    valid_depth: ClassVar[float] = 0.0
    """The shallowest day that it was tested on."""
    valid_temperature_c: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    valid_cycling_temperature_c: ClassVar[tuple[float, float]] = (-np.inf, np.inf)
    valid_c_rate: ClassVar[float] = np.inf
    valid_fade: ClassVar[float] = np.inf

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        """Damage of a year spent evenly at these states."""
        return 0.0

    def cycle_damage(self, cycles: Cycles) -> Floats:
        """Damage of each entry."""
        return np.zeros_like(cycles.depth)

    def is_too_fast(self, cycles: Cycles) -> Bools:
        """Which entries run above the C-rate that the model holds for."""
        return cycles.c_rate > self.valid_c_rate * 1.001

    def is_too_shallow(self, days: Cycles) -> Bools:
        """Which days stay within a smaller range than the model was tested on."""
        return days.depth < self.valid_depth * 0.99

    def advance(self, history: CellHistory, stress: Stress, years: float) -> CellHistory:
        """The history after `years` more under a steady stress."""
        return CellHistory(
            history.age_years + years,
            history.calendar + stress.calendar * years,
            history.cycle + stress.cycle * years,
        )

    def fade(self, history: CellHistory) -> Fade:
        """Capacity lost."""
        return Fade(history.calendar, history.cycle)

    def range_warnings(self, history: CellHistory) -> list[str]:
        """Ways in which this history lies outside the data behind the model."""
        lost = sum(self.fade(history))
        if lost <= 1.1 * self.valid_fade:
            return []
        return [f"fade reaches {lost:.0%}, and the model holds up to about {self.valid_fade:.0%}"]


@dataclass(frozen=True)
class Linear(AgeingModel):
    """Q = fade_per_year · years, whatever the use."""

    fade_per_year: float = 0.0

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        return self.fade_per_year


@dataclass(frozen=True)
class Naumann(AgeingModel):
    """LFP (Naumann et al., J. Energy Storage 17, 2018; J. Power Sources 451, 2020).

    Q_cal = k_ref · exp(-E/R · (1/T - 1/298.15)) · (soc_cubic·(SoC - 0.5)³ + soc_offset) · √seconds
    Q_cyc = (rate_slope·C + rate_offset) · (depth_cubic·(d - 0.6)³ + depth_offset) · √FEC / 100
    """

    k_ref: float = 1.2571e-5
    activation_energy_j_per_mol: float = 17126
    soc_cubic: float = 2.8575
    soc_offset: float = 0.60225
    rate_slope: float = 0.0630
    rate_offset: float = 0.0971
    depth_cubic: float = 4.0253
    depth_offset: float = 1.0923

    depends_on_use = True
    depth_steps, rate_steps = (0.8, 0.9), (0.125, 0.25, 0.5)
    valid_temperature_c = (0, 60)
    valid_cycling_temperature_c = (20, 45)
    valid_c_rate = 2.0
    valid_fade = 0.2

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        inverse_kelvin = 1 / (temperature_c + KELVIN) - 1 / (25 + KELVIN)
        heat = np.exp(-self.activation_energy_j_per_mol / 8.3145 * inverse_kelvin)
        k = self.k_ref * heat * (self.soc_cubic * (soc - 0.5) ** 3 + self.soc_offset)
        return float(np.mean(k**2)) * SECONDS_PER_YEAR

    def cycle_damage(self, cycles: Cycles) -> Floats:
        rate = self.rate_slope * cycles.c_rate + self.rate_offset
        depth = self.depth_cubic * (cycles.depth - 0.6) ** 3 + self.depth_offset
        return (rate * depth / 100) ** 2 * cycles.full_equivalents

    def fade(self, history: CellHistory) -> Fade:
        return Fade(history.calendar**0.5, history.cycle**0.5)


@dataclass(frozen=True)
class Xu(AgeingModel):
    """LMO (Xu, Oudalov, Ulbig, Andersson and Kirschen, IEEE Trans. Smart Grid 9, 2018).

    Q = 1 - alpha·exp(-beta·f) - (1 - alpha)·exp(-f),  f = k_t·t·S(mean SoC, T) + Σ n·S_d·S(SoC, T)
    S = exp(k_soc·(SoC - 0.5)) · exp(k_temperature·(T - T_ref)·T_ref/T),  T_ref = 298.15 K
    S_d = 1 / (k_depth_1·d^k_depth_2 + k_depth_3)
    """

    alpha: float = 0.0575
    beta: float = 121
    k_time_per_s: float = 4.14e-10
    k_soc: float = 1.04
    k_temperature: float = 0.0693
    k_depth_1: float = 1.40e5
    k_depth_2: float = -0.501
    k_depth_3: float = -1.23e5

    depends_on_use = True
    convex_in_depth = True
    valid_temperature_c = (15, np.inf)

    def _stress(self, soc: Floats | float, temperature_c: Floats) -> Floats:
        heat = (temperature_c - 25) * (25 + KELVIN) / (temperature_c + KELVIN)
        return np.exp(self.k_soc * (soc - 0.5) + self.k_temperature * heat)

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        stress = self._stress(float(np.mean(soc)), temperature_c)
        return self.k_time_per_s * SECONDS_PER_YEAR * float(np.mean(stress))

    def cycle_damage(self, cycles: Cycles) -> Floats:
        depth = np.maximum(cycles.depth, 1e-300)
        per_cycle = 1 / (self.k_depth_1 * depth**self.k_depth_2 + self.k_depth_3)
        return cycles.count * per_cycle * self._stress(cycles.mean_soc, cycles.temperature_c)

    def fade(self, history: CellHistory) -> Fade:
        """The law gives one figure; it is split in proportion to the two parts of f."""
        f = history.calendar + history.cycle
        lost = 1 - self.alpha * np.exp(-self.beta * f) - (1 - self.alpha) * np.exp(-f)
        each = lost / (f + (f == 0))
        return Fade(each * history.calendar, each * history.cycle)


@dataclass(frozen=True)
class Stroe(AgeingModel):
    """LFP at 25 °C (Stroe et al., IEEE Trans. Ind. Appl. 52, 2016), with SoC and d in per cent.

    Q_cal [%] = k_calendar · exp(calendar_soc·SoC) · months^time_exponent
    Q_cyc [%] = k_cycle · exp(cycle_soc·mean SoC) · d^depth_exponent · n^count_exponent
    """

    k_calendar: float = 0.1723
    calendar_soc: float = 0.007388
    time_exponent: float = 0.8
    k_cycle: float = 0.021
    cycle_soc: float = -0.01943
    depth_exponent: float = 0.7162
    count_exponent: float = 0.5

    depends_on_use = True
    convex_in_depth = True
    valid_temperature_c = (20, 30)
    valid_fade = 0.2

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        k = self.k_calendar / 100 * np.exp(self.calendar_soc * 100 * soc)
        return float(np.mean(k ** (1 / self.time_exponent))) * 12

    def cycle_damage(self, cycles: Cycles) -> Floats:
        k = self.k_cycle / 100 * np.exp(self.cycle_soc * 100 * cycles.mean_soc)
        k = k * (100 * cycles.depth) ** self.depth_exponent
        return k ** (1 / self.count_exponent) * cycles.count

    def fade(self, history: CellHistory) -> Fade:
        return Fade(history.calendar**self.time_exponent, history.cycle**self.count_exponent)


@dataclass(frozen=True)
class Wang(AgeingModel):
    """NMC-LMO after Wang and Wikner, as Söderbergh (Chalmers, 2025) uses it.

    dQ_cal [%] = G(SoC) · exp(-E/(R·T)) · d√days, in real age, counted from `start_age_days`
    Q_cyc [%] = k_throughput · (charge + discharge) / capacity

    G is linear between its values at 0, 50, 70 and 100 % state of charge.
    """

    g_0: float = 1224.6
    g_50: float = 2959.6
    g_70: float = 6065.0
    g_100: float = 7085.0
    activation_energy_j_per_mol: float = 24500
    start_age_days: float = 90
    k_throughput: float = 2.216e-3

    depends_on_use = True
    valid_temperature_c = (15, 25)
    valid_c_rate = 0.5

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        """Fade per √day, since the rate falls with age."""
        g = np.interp(soc, [0, 0.5, 0.7, 1], [self.g_0, self.g_50, self.g_70, self.g_100])
        heat = np.exp(-self.activation_energy_j_per_mol / (8.314 * (temperature_c + KELVIN)))
        return float(np.mean(g * heat)) / 100

    def cycle_damage(self, cycles: Cycles) -> Floats:
        return self.k_throughput / 100 * 2 * cycles.full_equivalents

    def advance(self, history: CellHistory, stress: Stress, years: float) -> CellHistory:
        days = self.start_age_days + 365 * history.age_years
        gained = stress.calendar * ((days + 365 * years) ** 0.5 - days**0.5)
        return super().advance(history, stress, years)._replace(calendar=history.calendar + gained)


@dataclass(frozen=True)
class Warranty(AgeingModel):
    """A vendor's table of fade by year and by cycles per day, read at the mean use so far.

    Both directions are linear and run on past the table's end. Use below its gentlest row earns
    no credit, and that row is reported as the calendar fade.
    """

    table: tuple[tuple[float, tuple[tuple[int, float], ...]], ...] = ()

    depends_on_use = counts_discharge = True

    def cycle_damage(self, cycles: Cycles) -> Floats:
        return cycles.full_equivalents

    def advance(self, history: CellHistory, stress: Stress, years: float) -> CellHistory:
        """A vendor counts cycles of the nameplate energy, and those of faded cells are smaller."""
        midway = max(years, 1) / 2
        row, days = self._row_at(history.age_years + midway), 365 * (history.age_years + midway)
        so_far, if_new = history.cycle / days, stress.cycle * midway / days
        soh: Amount = 1.0
        for _ in range(8):
            soh = row.fade(so_far + if_new * soh).soh
        return super().advance(history, Stress(stress.calendar, stress.cycle * soh), years)

    def fade(self, history: CellHistory) -> Fade:
        return self._row_at(history.age_years).fade(self._cycles_per_day(history))

    def _row_at(self, age_years: Amount) -> "_FadeByUse":
        uses = [use for use, _ in self.table]
        fades = [np.interp(age_years, *points) for points in self._by_age]
        kinks, slope = list[tuple[float, Amount]](), 0.0
        for (use, fade), (next_use, next_fade) in pairwise(zip(uses, fades, strict=True)):
            before, slope = slope, (next_fade - fade) / (next_use - use)
            kinks.append((use, slope - before))
        return _FadeByUse(fades[0], kinks)

    @cached_property
    def _by_age(self) -> list[Floats]:
        """For each use: its ages and its fades, from new cells to far past the table's end."""
        found = []
        for _, row in self.table:
            points = np.array([*({0: 0.0} | dict(row)).items()], float)
            far = points[-1] + _FAR_SPANS * (points[-1] - points[-2])
            found.append(np.vstack([points, far]).T.copy())
        return found

    def range_warnings(self, history: CellHistory) -> list[str]:
        last_year = min(row[-1][0] for _, row in self.table)
        use, most = self._cycles_per_day(history), self.table[-1][0]
        found = []
        if history.age_years > last_year:
            found.append(
                f"the cells reach year {history.age_years:g}; the table ends at {last_year}"
            )
        if use > most * 1.01:
            found.append(f"the cells run {use:.2f} cycles a day; the table ends at {most:g}")
        return found

    @staticmethod
    def _cycles_per_day(history: CellHistory) -> Amount:
        return history.cycle / (365 * history.age_years + (history.age_years == 0))


class _FadeByUse(NamedTuple):
    """A warranty's fade at one age, as a function of the cycles per day."""

    gentlest: Amount
    kinks: list[tuple[float, Amount]]
    """Each use at which the slope changes, and by how much."""

    def fade(self, cycles_per_day: Amount) -> Fade:
        more: Amount = 0.0 * self.gentlest
        for use, steeper in self.kinks:
            more = more + steeper * np.maximum(cycles_per_day - use, 0)
        return Fade(self.gentlest, np.maximum(more, 0.0))
