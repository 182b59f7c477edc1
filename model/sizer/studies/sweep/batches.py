"""Which points are solved together: a base, and the what-ifs that can start from its cuts."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from sizer.inputs import Inputs
from sizer.studies.sweep.points import Change

# Each batch solves the base again. The count is fixed, so that any machine gives the same figures.
MAX_WHAT_IFS = 20
# Keys that leave the years' trade as it is. A point whose years do differ is solved afresh.
_COSTS_AND_FINANCE = re.compile(
    r"^finance\.(?!years$|start$|revenue_shares)|^limits\.capex$"
    r"|capex_|opex_|cost_decline|life_years|colocation_"
)


class Point(NamedTuple):
    """A point of a sweep. Those of one `group` differ only in their `change`."""

    key: str
    inputs: Inputs
    group: int
    change: Change
    is_needed: bool
    """False if its figures are known, or another point has the same inputs."""


def batches(points: Iterable[Point]) -> Iterator[dict[str, Inputs]]:
    """Inputs by key, with any base first."""
    for _, group in groupby(points, key=lambda point: point.group):
        base, what_ifs = None, list[Point]()
        for point in group:
            if not point.change.key:
                base = point
            elif point.is_needed and base and _COSTS_AND_FINANCE.search(point.change.key):
                what_ifs.append(point)
            elif point.is_needed:
                yield {point.key: point.inputs}
        if base is not None and (what_ifs or base.is_needed):
            for first in range(0, max(len(what_ifs), 1), MAX_WHAT_IFS):
                batch = [base, *what_ifs[first : first + MAX_WHAT_IFS]]
                yield {point.key: point.inputs for point in batch}
