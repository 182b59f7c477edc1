"""Rainflow counting (ASTM E1049) of a state of charge that arrives in chunks."""

import numpy as np

from sizer.ageing.cycles import Cycles
from sizer.arrays import Floats
from sizer.simulation.kernel.compiling import compiled

# A turning point is its level, and the running sums of travel and of travel times its rate.
_LEVEL, _TRAVEL, _PACE = range(3)


@compiled
def _emit(stack: Floats, first: int, count: float, cycles: Floats, row: int) -> None:
    start, end = stack[first], stack[first + 1]
    travel = end[_TRAVEL] - start[_TRAVEL]
    cycles[0, row] = abs(end[_LEVEL] - start[_LEVEL])
    cycles[1, row] = (end[_LEVEL] + start[_LEVEL]) / 2
    cycles[2, row] = count
    cycles[3, row] = (end[_PACE] - start[_PACE]) / travel if travel > 0 else 0.0


@compiled
def _close(stack: Floats, height: int, cycles: Floats, row: int) -> tuple[int, int]:
    """Count what the newest turning point closes."""
    while height >= 3:
        newest = abs(stack[height - 1, _LEVEL] - stack[height - 2, _LEVEL])
        if newest < abs(stack[height - 2, _LEVEL] - stack[height - 3, _LEVEL]):
            break
        is_start = height == 3
        _emit(stack, height - 3, 0.5 if is_start else 1.0, cycles, row)
        for column in range(3):
            if is_start:
                stack[0, column], stack[1, column] = stack[1, column], stack[2, column]
            else:
                stack[height - 3, column] = stack[height - 1, column]
        height, row = height - (1 if is_start else 2), row + 1
    return height, row


@compiled
def _count(
    soc: Floats, step_h: float, stack: Floats, height: int, head: Floats, cycles: Floats
) -> tuple[int, int]:
    level, travel, pace, direction, row = head[0], head[1], head[2], head[3], 0
    for value in soc:
        change = value - level
        if change == 0:
            continue
        if change * direction < 0:
            stack[height, _LEVEL], stack[height, _TRAVEL], stack[height, _PACE] = (
                level,
                travel,
                pace,
            )
            height, row = _close(stack, height + 1, cycles, row)
        level, direction = value, 1.0 if change > 0 else -1.0
        travel += abs(change)
        pace += change * change / step_h
    head[0], head[1], head[2], head[3] = level, travel, pace, direction
    return height, row


class CycleCounter:
    """Online rainflow counter. A cycle's C-rate is the mean over the charge that it moves."""

    def __init__(self, soc: float, step_h: float, temperature_c: float = 25.0) -> None:
        self._step_h, self._temperature_c = step_h, temperature_c
        self._head = np.array([soc, 0.0, 0.0, 0.0])
        self._stack, self._height = self._head[None, :3].copy(), 1

    def add(self, soc: Floats) -> Cycles:
        """The cycles that these values close."""
        cycles = self._room_for(len(soc))
        self._height, count = _count(
            soc, self._step_h, self._stack, self._height, self._head, cycles
        )
        return self._as_cycles(cycles[:, :count])

    def finish(self) -> Cycles:
        """What is still open, as half cycles. Counting then starts afresh."""
        cycles, count = self._room_for(1), 0
        if self._head[3]:
            self._stack[self._height] = self._head[:3]
            height, count = _close(self._stack, self._height + 1, cycles, 0)
            for first in range(height - 1):
                _emit(self._stack, first, 0.5, cycles, count + first)
            count += height - 1
        self._head[3], self._stack[0], self._height = 0.0, self._head[:3], 1
        return self._as_cycles(cycles[:, :count])

    def _room_for(self, count: int) -> Floats:
        needed = self._height + count + 1
        if len(self._stack) < needed:
            self._stack = np.resize(self._stack, (2 * needed, 3))
        return np.empty((4, needed))

    def _as_cycles(self, cycles: Floats) -> Cycles:
        depth, mean_soc, count, c_rate = cycles
        return Cycles(depth, mean_soc, count, c_rate, np.full(len(depth), self._temperature_c))
