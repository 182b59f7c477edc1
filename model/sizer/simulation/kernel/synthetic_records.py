"""Seeded stand-ins for records that a site lacks."""

import math

import numpy as np

from sizer.arrays import Floats
from sizer.simulation.kernel.compiling import compiled
from sizer.simulation.kernel.samples import Record

SYNTHETIC_DAYS = 28
# Standard deviation in Hz, and (share of the variance, time constant in s) of two processes, fitted
# to the autocorrelation of 1 s records: Nordic, January 2015; Continental, September 2024.
_FITS = {
    "nordic": (0.0439, ((0.19, 18.0), (0.81, 2430.0))),
    "continental": (0.0221, ((0.76, 150.0), (0.24, 20_000.0))),
}


@compiled
def _correlate(noise: Floats, correlation: float) -> None:
    """Turn white noise into a first-order autoregression of the same spread, in place."""
    fresh = math.sqrt(1 - correlation**2)
    for index in range(1, len(noise)):
        noise[index] = correlation * noise[index - 1] + fresh * noise[index]


def synthetic_frequency(area: str, seed: int) -> Record:
    """The deviation from 50 Hz at 1 s. It has no large disturbances, and no hourly pattern."""
    spread_hz, processes = _FITS[area]
    random, total = np.random.default_rng(seed), np.zeros(SYNTHETIC_DAYS * 86_400)
    for share, time_constant_s in processes:
        noise = random.standard_normal(len(total))
        _correlate(noise, math.exp(-1 / time_constant_s))
        total += math.sqrt(share) * noise
    # Grid operators keep the mean at 50 Hz, so that clocks stay right.
    return Record((total - total.mean()) * spread_hz / total.std(), 1)


def minutes_of(
    coarse: Record,
    random: np.random.Generator,
    hour_sigma: float,
    minute_sigma: float,
    correlation: float,
    diffuse_share: float,
) -> Record:
    """G_h·(1 + N(0, hour_sigma)) · max(diffuse_share, 1 + x_t), with x autoregressive.

    Dufo-López et al. (Batteries 10, 2024), eq. 12 to 14.
    """
    level = coarse.values * np.maximum(
        1 + hour_sigma * random.standard_normal(len(coarse.values)), 0
    )
    minutes, lit = np.zeros((len(level), coarse.step_s // 60)), np.flatnonzero(level)
    swing = random.standard_normal(len(lit) * minutes.shape[1])
    _correlate(swing, correlation)
    factor = np.maximum(1 + minute_sigma * swing, diffuse_share)
    minutes[lit] = level[lit, None] * factor.reshape(len(lit), minutes.shape[1])
    return Record(minutes.ravel(), 60)
