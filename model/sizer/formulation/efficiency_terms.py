"""A matrix at other efficiencies, without building it again.

Each term of a row is a constant times whole powers of the efficiencies. A second model, in which
each efficiency is nudged by its own amount, shows those powers for all terms at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from linopy import Model

from sizer.network.names import Slot
from sizer.solve.lp.matrix import Places, YearMatrix, terms_of

# Each nudge is this many times the one before, so powers from -3 to 3 can be told apart.
_BASE, _LARGEST_NUDGE = 8, 0.01


class EfficiencyTerms:
    """The part of a matrix that depends on the efficiencies of some links."""

    def __init__(self, efficiencies: Mapping[Slot, float], changing: Sequence[Slot]) -> None:
        self._first, self._changing = efficiencies, changing
        self._least_nudge = _LARGEST_NUDGE / _BASE ** (len(changing) - 1)

    @property
    def nudged(self) -> dict[Slot, float]:
        """The efficiencies to build the second model with."""
        nudges = self._least_nudge * _BASE ** np.arange(len(self._changing), dtype=float)
        lower = zip(self._changing, np.exp(-nudges).tolist(), strict=True)
        return {**self._first, **{link: self._first[link] * factor for link, factor in lower}}

    def measure(self, model: Model, nudged: Model, places: Places) -> None:
        """Group the first model's terms by their powers."""
        rows, variables, values = terms_of(model)
        codes = np.log(values / terms_of(nudged)[2]) / self._least_nudge
        whole = np.round(codes).astype(np.int64)
        assert np.abs(codes - whole).max() < 0.01, "a row has a sum of efficiencies as one factor"
        self._parts = []
        for code in np.unique(whole[whole != 0]).tolist():
            chosen = whole == code
            entries = places.entries(rows[chosen], variables[chosen], values[chosen])
            self._parts.append((self._powers(code), *entries))

    def at(self, first: YearMatrix, efficiencies: Mapping[Slot, float]) -> YearMatrix:
        """The first matrix with other efficiencies. Its design rows stay those of year 1."""
        ratios = np.array([efficiencies[link] / self._first[link] for link in self._changing])
        dispatch, capacity = first.rows.dispatch, first.rows.capacity
        for powers, of_dispatch, of_capacity in self._parts:
            change = float(np.prod(ratios**powers)) - 1
            dispatch, capacity = dispatch + change * of_dispatch, capacity + change * of_capacity
        for entries in (dispatch, capacity):
            # What is left of terms that cancel is rounding.
            entries.data[np.abs(entries.data) < 1e-13] = 0
            entries.eliminate_zeros()
        return replace(first, rows=replace(first.rows, dispatch=dispatch, capacity=capacity))

    def _powers(self, code: int) -> list[int]:
        powers = []
        for _ in self._changing:
            code, digit = divmod(code + _BASE // 2, _BASE)
            powers.append(digit - _BASE // 2)
        return powers
