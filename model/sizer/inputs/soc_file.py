"""The ageing of a user's own state-of-charge file."""

from pathlib import Path
from typing import Any

import numpy as np

from sizer.ageing.catalogue import make_model
from sizer.ageing.cells import Policy
from sizer.ageing.life import live, years_until
from sizer.ageing.use import measure_use
from sizer.arrays import Floats
from sizer.errors import InputError, excerpt
from sizer.inputs.readers.column import ColumnReader
from sizer.inputs.readers.series import Column
from sizer.site.assets import Ageing
from sizer.site.values import SeriesFile

_ROUNDING = 1e-6


def age_file(
    spec: SeriesFile, ageing: Ageing, temperature_column: str | None, years: int, soh_limit: float
) -> dict[str, Any]:
    """Fade and life of the series, repeated for `years`."""
    reader = ColumnReader(Path(), default_zone="UTC")
    column = reader.read(spec)
    soc = _within(column, -_ROUNDING, 1 + _ROUNDING, "Give the state of charge as a fraction.")
    if temperature_column is not None:
        temperatures = reader.read(
            spec.model_copy(update={"column": temperature_column, "add_columns": []})
        )
        temperature_c = _within(temperatures, -50, 80, "Give the cell temperature in °C.")
    else:
        temperature_c = np.full(len(soc), ageing.temperature_c, dtype=float)
        if not -50 <= temperature_c[0] <= 80:
            raise InputError(f"temperature: {temperature_c[0]:g} is outside -50 to 80 °C.")
    model = make_model(ageing.model, ageing.parameters, ageing.fade_per_year, ageing.table)
    step_h = column.step_s / 3600
    use = measure_use(model, np.clip(soc, 0, 1), step_h, temperature_c)
    life = live(model, [use.stress] * years, Policy(soh_limit))
    outside = (*use.warnings, *life.warnings)
    return {
        "model": ageing.model,
        "hours": len(soc) * step_h,
        "years": years,
        "cycles_per_year": use.cycles_per_year,
        "fade": float(1 - life.soh_end[-1]),
        "calendar_fade": float(life.calendar_fade[-1]),
        "cycle_fade": float(life.cycle_fade[-1]),
        "soh": float(life.soh_end[-1]),
        "soh_by_year": life.soh_end.tolist(),
        "end_of_life_soh": soh_limit,
        "life_years": years_until(model, use.stress, soh_limit),
        "warnings": [
            *(f"{note[0].upper()}{note[1:]}." for note in column.notes),
            *(f"Outside the {ageing.model} model's range: {note}." for note in outside),
        ],
    }


def _within(column: Column, low: float, high: float, remedy: str) -> Floats:
    if len(column.row_minutes) > 1:
        raise InputError(
            f"{column.source}: changes its step, which would distort C-rates. Resample it."
        )
    for first, _ in column.gaps()[:1]:
        raise column.error(
            first, f"column {excerpt(column.heading)} has a gap, which would hide cycles. Fill it."
        )
    wrong = (column.values < low) | (column.values > high)
    if wrong.any():
        index = int(np.argmax(wrong))
        raise column.error(
            index,
            f"{column.values[index]:g} in column {excerpt(column.heading)} is outside "
            f"{round(low)} to {round(high)}. {remedy}",
        )
    return column.values
