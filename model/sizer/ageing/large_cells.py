"""Large-format cells, after NREL's BLAST-Lite 1.1.1 (doi 10.1016/j.est.2023.109042).

These laws were fitted to days of use and not to single cycles: d is a day's range of charge, and C
its mean |dSoC/dt|, rest included. T is in kelvin, t in days and N in full equivalent cycles.
"""

from dataclasses import dataclass

import numpy as np

from sizer.ageing.cycles import Cycles
from sizer.ageing.models import KELVIN, AgeingModel, CellHistory, Fade
from sizer.arrays import Floats

_TESTED_C = (10.0, 45.0)
_DAYS_PER_YEAR = 365


def anode_potential_v(soc: Floats) -> Floats:
    """U, the potential of graphite against lithium."""
    x = 0.0085 + 0.7715 * soc
    steps = [(0.044, 0.1958, 0.1088), (0.1978, 1.0571, 0.0854)]
    steps += [(0.6875, -0.0117, 0.0529), (0.0175, 0.5692, 0.0875)]
    falls = sum(height * np.tanh((x - at) / width) for height, at, width in steps)
    return np.asarray(0.6379 + 0.5416 * np.exp(-305.5309 * x) - falls)


_TABLE_STEPS = 2**16
_POTENTIALS_V = anode_potential_v(np.arange(_TABLE_STEPS + 2) / _TABLE_STEPS)
_RISES_V = np.diff(_POTENTIALS_V)


def _tabled_potential_v(soc: Floats) -> Floats:
    """The same to 0.1 µV in a sixth of the time, for a year's 350,000 samples."""
    place = np.clip(soc, 0, 1) * _TABLE_STEPS
    below = place.astype(np.intp)
    return np.asarray(_POTENTIALS_V[below] + (place - below) * _RISES_V[below])


@dataclass(frozen=True)
class LargeLfp(AgeingModel):
    """A prismatic LFP cell of 250 Ah.

    Q_cal = k_calendar · exp(-(calendar_heat_k + anode_k_per_v·U) / T) · t^time_exponent
    Q_cyc = (k_cycle + k_depth·d + k_rate·C) · exp(cycle_heat_k / T) · N^count_exponent
    """

    k_calendar: float = 83700
    calendar_heat_k: float = 5210
    anode_k_per_v: float = 3560
    time_exponent: float = 0.526
    k_cycle: float = 4.38e-8
    k_depth: float = 1.55e-8
    k_rate: float = 1.68e-7
    cycle_heat_k: float = 2190
    count_exponent: float = 0.828

    depends_on_use = counts_days = True
    valid_temperature_c = valid_cycling_temperature_c = _TESTED_C
    valid_c_rate = 0.65
    valid_depth = 0.8

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        barrier = self.calendar_heat_k + self.anode_k_per_v * _tabled_potential_v(soc)
        rates = np.exp(-barrier / ((temperature_c + KELVIN) * self.time_exponent))
        return float(self.k_calendar ** (1 / self.time_exponent) * np.mean(rates)) * _DAYS_PER_YEAR

    def cycle_damage(self, cycles: Cycles) -> Floats:
        # The fit falls with temperature, which must not be carried on into real heat.
        kelvin = np.minimum(cycles.temperature_c, _TESTED_C[1]) + KELVIN
        k = self.k_cycle + self.k_depth * cycles.depth + self.k_rate * cycles.c_rate
        k = k * np.exp(self.cycle_heat_k / kelvin)
        return k ** (1 / self.count_exponent) * cycles.full_equivalents

    def fade(self, history: CellHistory) -> Fade:
        return Fade(history.calendar**self.time_exponent, history.cycle**self.count_exponent)


@dataclass(frozen=True)
class LargeNmc(AgeingModel):
    """An NMC pouch cell of 50 Ah, the source's B1. θ = T / 308.15.

    Q_cal = k_calendar · exp(-anode_factor · (U / 0.123)^(1/3) / θ³) · (t / 1e4)^time_exponent
    Q_cyc = k_cycle · (d² · θ³ · √C)^stress_exponent · (N / 1e5)^count_exponent
    """

    k_calendar: float = 36.2
    anode_factor: float = 4.4
    time_exponent: float = 0.708
    k_cycle: float = 0.844
    stress_exponent: float = 0.458
    count_exponent: float = 0.467

    depends_on_use = counts_days = True
    valid_temperature_c = valid_cycling_temperature_c = _TESTED_C
    valid_c_rate = 1.75
    valid_depth = 0.8

    def calendar_damage(self, soc: Floats, temperature_c: Floats) -> float:
        potential = np.cbrt(_tabled_potential_v(soc) / 0.123)
        k = self.k_calendar * np.exp(-self.anode_factor * potential / _heat(temperature_c))
        return float(np.mean(k ** (1 / self.time_exponent))) * _DAYS_PER_YEAR / 1e4

    def cycle_damage(self, cycles: Cycles) -> Floats:
        stress = cycles.depth**2 * _heat(cycles.temperature_c) * np.sqrt(cycles.c_rate)
        k = self.k_cycle * stress**self.stress_exponent
        return k ** (1 / self.count_exponent) * cycles.full_equivalents / 1e5

    def fade(self, history: CellHistory) -> Fade:
        return Fade(history.calendar**self.time_exponent, history.cycle**self.count_exponent)


def _heat(temperature_c: Floats) -> Floats:
    return ((temperature_c + KELVIN) / (35 + KELVIN)) ** 3
