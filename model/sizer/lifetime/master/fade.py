"""The cells' life as a function of each year's damage: its tangent, and the plans it can follow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sizer.ageing.cells import Cells
from sizer.ageing.models import Stress
from sizer.arrays import Bools, Floats

_HARM_AGE_YEARS = 4.0

Plan = tuple[int, ...]
"""The years, counted from 1, at whose end the SoH limit makes the cells be bought or retired."""


class Health(NamedTuple):
    """Each is by year and per unit of the first nameplate energy, as in `Life`."""

    soh: Floats
    soh_end: Floats
    installed: Floats
    bought: Floats
    unused: Floats
    """Not by year: the life left at the end in the first cells, and in later ones."""


@dataclass(frozen=True)
class Tangent:
    """The life under one plan, to first order in the damage of every year."""

    damage: Floats
    """By year and kind, where it touches."""
    value: Health
    slope: Health
    """With a last axis over the flattened damage."""
    is_old: Bools
    """By year: the age limit or a stated year acts at its end, whatever the SoH."""

    @classmethod
    def at(cls, first: Cells, plan: Plan, damage: Floats, steps: Floats) -> "Tangent":
        """By differences, with these steps in each damage."""
        years, count = len(damage), damage.size
        cases = damage.reshape(-1, 1) + np.diag(steps.ravel()) @ np.eye(count, count + 1)
        cells, found, is_old = first.cases(np.zeros(count + 1, np.intp)), [], []
        for year, stress in enumerate(cases.reshape(years, 2, -1), start=1):
            is_old.append(cells.is_due_after(year)[-1])
            aged, cells = cells.after_year(Stress(*stress), year, year == years, year in plan)
            found.append([aged.soh, aged.soh_end, aged.installed, aged.bought])
        left, is_later = cells.unused(), cells.bought_year > 0
        unused = np.array([(left * ~is_later).sum(axis=0), (left * is_later).sum(axis=0)])
        parts = [*np.array(found).transpose(1, 0, 2), unused]
        slopes = ((part[:, :-1] - part[:, -1:]) / steps.ravel() for part in parts)
        return cls(
            damage, Health(*(part[:, -1] for part in parts)), Health(*slopes), np.array(is_old)
        )

    def rows(self, energy: Floats, damage: Floats) -> Health:
        """Each figure times the nameplate energy, given rows for that and for it times the damage.

        Twice the cells that take twice the wear age alike, so this is linear in both.
        """
        more = damage.reshape(self.damage.size, -1) - np.outer(self.damage, energy)
        pairs = zip(self.value, self.slope, strict=True)
        return Health(*(np.outer(value, energy) + slope @ more for value, slope in pairs))

    def predicted(self, damage: Floats) -> Health:
        """Its figures at another damage."""
        return Health(*(row[:, 0] for row in self.rows(np.ones(1), damage)))


def harm_of(first: Cells, damage: Floats) -> Floats:
    """By kind: the SoH that a unit more of a yearly damage costs, part of the way into a life."""
    steps = 1e-3 * damage + 1e-15
    cases = damage[:, None] + np.diag(steps) @ np.eye(2, 3)
    soh = first.cases(np.zeros(3, np.intp)).soh(Stress(*cases), _HARM_AGE_YEARS)
    return np.asarray((soh[2] - soh[:2]) / steps)


def plans_under(first: Cells, damages: Floats) -> list[Plan]:
    """The plan that comes about under each run of damage, by case, year and kind."""
    count, years, _ = damages.shape
    cells, ends = first.cases(np.zeros(count, np.intp)), np.zeros((count, years), bool)
    for year in range(1, years if first.policy.acts_on_soh else 1):
        is_old = cells.is_due_after(year)
        aged, cells = cells.after_year(Stress(*damages[:, year - 1].T), year, False)
        ends[:, year - 1] = aged.past_soh_limit & ~is_old
    return [tuple((np.flatnonzero(case) + 1).tolist()) for case in ends]


def plans_beside(first: Cells, plan: Plan, years: int) -> Iterator[Plan]:
    """Those with one end a year earlier or later, with or without the ends that follow it."""
    for place in range(len(plan)):
        for shift in (1, -1):
            for last in dict.fromkeys((place + 1, len(plan))):
                moved = [*plan[:place], *(end + shift for end in plan[place:last]), *plan[last:]]
                if all(np.diff(moved, prepend=0) > 0):
                    yield tuple(end for end in moved if end < years)
    may_end_again = not plan or first.policy.action != "retire"
    if first.policy.acts_on_soh and may_end_again and max(plan, default=0) < years - 1:
        yield *plan, years - 1
