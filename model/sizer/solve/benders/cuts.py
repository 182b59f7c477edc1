"""Benders cuts: lower bounds on a year's cost in its capacities and its wear, from the duals."""

from collections import defaultdict

import numpy as np

from sizer.arrays import Floats
from sizer.solve.benders.problem import Block


class Cuts:
    """The cuts under each subproblem's mean cost per step.

    A cut is a plane over a *point*: 1, the capacities in service, and what the two wear meters
    read. So it outlives any change of SoH, fade law, end-of-life plan, tax or capex, and years
    with equal prices share it.
    """

    def __init__(self) -> None:
        self._planes: dict[bytes, Floats] = {}
        self._capacities: dict[bytes, list[Floats]] = defaultdict(list)

    def add(self, block: Block, plane: Floats, in_service: Floats) -> None:
        """Keep the cut that was found at some capacities."""
        known = self.of(block)
        if not (known == plane).all(axis=1).any():
            self._planes[block.identity] = np.vstack([known, plane])
        self._capacities[block.identity].append(in_service)

    def of(self, block: Block) -> Floats:
        """The planes, one to a row."""
        return self._planes.get(block.identity, np.empty((0, len(block.in_service) + 3)))

    def found_at(self, block: Block) -> Floats:
        """The capacities at which the block has been dispatched, one to a row."""
        return np.array(self._capacities[block.identity])
