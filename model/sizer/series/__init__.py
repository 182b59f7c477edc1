"""Time series: reading, units and alignment."""

from sizer.series.inputs import Inputs
from sizer.series.read import read_inputs

__all__ = ["Inputs", "read_inputs"]
