"""From the linear optimum of a year to a schedule that a plant can run and a market accepts."""

from collections.abc import Mapping

import numpy as np

from sizer.arrays import Floats
from sizer.network import names
from sizer.network.names import Lot, Slot
from sizer.solve import tuning
from sizer.solve.benders.dispatch import Dispatch
from sizer.solve.benders.problem import YearData
from sizer.solve.benders.seams import Piece
from sizer.solve.benders.windows import Windows
from sizer.solve.lp.program import Lp
from sizer.solve.monitor import Monitor
from sizer.solve.repair.simultaneous_flows import (
    flows_both_ways,
    idle_columns,
    opposed_columns,
    opposed_flows,
    remove_simultaneous_flows,
    round_directions,
)
from sizer.solve.repair.whole_bids import Capped, round_bids, with_whole_bids


def runnable_flows(
    dispatch: Dispatch,
    whole: Mapping[Slot, Lot],
    windows: Windows,
    monitor: Monitor,
) -> Floats:
    """The best flows found with no simultaneous charge and discharge, and with `whole` bids."""
    if (known := dispatch.runnable.get(bool(whole))) is not None:
        return known
    block, z = dispatch.block, dispatch.z.copy()
    subproblem = block.subproblem
    matrix, pairs = subproblem.matrix, opposed_columns(block.data)
    flows, first_steps = matrix.flows, subproblem.column_spans[0]
    bids = {flow: np.unique(subproblem.expand[flows[flow]].indices) for flow in whole}
    has_links = any(map(names.is_meter, flows)) or bool((matrix.rows.step < 0).any())

    def repaired(piece: Piece, lp: Lp, part: Floats) -> Floats:
        place = np.full(len(z), -1)
        place[piece.columns] = np.arange(len(part))
        steps = np.flatnonzero((place[pairs] >= 0).all(axis=(0, 1)))
        own_pairs = place[pairs[..., steps]]
        own_bids = {flow: place[own][place[own] >= 0] for flow, own in bids.items()}
        column_steps = np.searchsorted(steps, first_steps[piece.columns]) % len(steps)
        window = with_whole_bids(Capped(lp, part, piece.solver), own_bids, whole, matrix.unit_mw)
        is_repaired = matrix.steps > tuning.MAX_BINARY_REPAIR_STEPS and round_directions(
            window, own_pairs
        )
        is_repaired |= remove_simultaneous_flows(
            window.lp, column_steps, own_pairs, window.z, monitor
        )
        if is_repaired and (whole or (has_links and windows.is_whole)):
            # The repair holds other steps still, which can leave a peak, total or bid out of step.
            window.cap(idle_columns(own_pairs, window.z), 0.0)
            round_bids(window, own_bids, whole, matrix.unit_mw)
        return window.z

    if whole or flows_both_ways(pairs, z).any():
        lp = block.lp(dispatch.in_service)
        z = windows.revised(lp, z, repaired)
    z[idle_columns(pairs, z)] = 0
    full = np.asarray(subproblem.expand @ z)
    # What is left of import and export at once is a tie, so netting them is exact.
    through = np.minimum(-full[flows[names.EXPORT]], full[flows[names.IMPORT]])
    full[flows[names.EXPORT]] += through
    full[flows[names.IMPORT]] -= through
    dispatch.runnable[bool(whole)] = full
    return full


def discrete_choices(year: YearData, flows: Floats, whole: Mapping[Slot, Lot]) -> Floats:
    """The idle directions and the whole bids of some runnable flows, and NaN for all others.

    With these held, the linear problem has only runnable schedules left.
    """
    columns, given = year.subproblem.matrix.flows, np.full(len(flows), np.nan)
    for forward, backward in opposed_flows(year):
        goes_back = np.abs(flows[columns[forward]]) <= np.abs(flows[columns[backward]])
        given[np.where(goes_back, columns[forward], columns[backward])] = 0.0
    for bid in whole:
        given[columns[bid]] = flows[columns[bid]]
    return given
