"""What wind and PV can give in each operating year."""

from typing import NamedTuple

import numpy as np

from sizer.arrays import Floats
from sizer.series import Inputs


class Output(NamedTuple):
    """Output per MW is profile · factor. Years that share a profile share one matrix."""

    profile: Floats
    factor: float

    @property
    def per_unit(self) -> Floats:
        """Output per MW in each step."""
        return self.profile * self.factor


def output_in(inputs: Inputs, name: str, year: int) -> Output:
    """The output of `wind` or `pv` in an operating year, counted from 1."""
    generator = inputs.site.generators[name]
    profile = inputs.series(f"{name}.profile", year)
    drift = (1 + generator.weather_drift_per_year) ** (year - 1)
    factor = generator.availability * (1 - generator.degradation_per_year) ** (year - 1)
    ceiling = max(1.0, profile.max())
    if name == "wind" and profile.max() * drift > ceiling:
        # More wind does not take a turbine past its rating.
        return Output(np.minimum(profile * drift, ceiling), factor)
    return Output(profile, factor * drift)
