"""Removing simultaneous charge and discharge, and two-way flow through the inverter or the meter.

At negative prices an LP earns by charging and discharging at once. Binaries in every step would be
far too slow, so they go only where that happens, in short windows with the rest held still. A long
period has too many such windows, and rounds the directions instead.
"""

from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from sizer.arrays import Bools, Floats, Ints
from sizer.network import names
from sizer.network.names import Slot
from sizer.solve import tuning
from sizer.solve.benders.problem import YearData
from sizer.solve.lp.program import BRANCH_ONLY, Lp, UnsolvedError, load_highs, solve_small
from sizer.solve.monitor import Monitor
from sizer.solve.repair.whole_bids import Capped

# Plain branching ends these small problems in a quarter of the time that HiGHS's defaults take.
# What the limit on nodes leaves shows in the gap.
_MIP = BRANCH_ONLY | {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-5,
    "mip_max_nodes": tuning.MAX_DIRECTION_NODES,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
}


def opposed_flows(year: YearData) -> list[tuple[Slot, Slot]]:
    """The pairs of flows that must not both run, though the linear problem might want them to."""
    traded = [(names.IMPORT, names.EXPORT)] * year.pays_two_way
    flows = year.subproblem.matrix.flows
    return [pair for pair in (*traded, *names.ONE_WAY_PAIRS) if pair[0] in flows]


def opposed_columns(year: YearData) -> Ints:
    """By pair of flows, direction and step: the reduced column."""
    subproblem, flows = year.subproblem, year.subproblem.matrix.flows
    pairs = [
        [subproblem.reduced_columns(flows[slot]) for slot in pair] for pair in opposed_flows(year)
    ]
    return np.array(pairs, np.intp).reshape(-1, 2, subproblem.matrix.steps)


def flows_both_ways(pairs: Ints, z: Floats) -> Bools:
    """By step: whether any pair of opposed flows both run."""
    return np.asarray((z[pairs].min(axis=1) > tuning.FLOW_TOLERANCE).any(axis=0))


def round_directions(problem: Capped, pairs: Ints) -> bool:
    """Keep the larger flow in every other faulty step, solve again, and repeat. True if any was.

    The steps between are left free to turn round, which keeps most of what a spell earns. If no
    schedule is left, the problem is put back as it was.
    """
    lp, z = problem.lp, problem.z
    try:
        while (faulty := problem.z[pairs].min(axis=1) > tuning.FLOW_TOLERANCE).any():
            pair = int(np.argmax(faulty.any(axis=1)))
            steps = np.flatnonzero(faulty[pair])
            run_starts = np.maximum.accumulate(steps * (np.diff(steps, prepend=-2) > 1))
            chosen = steps[(steps - run_starts) % 2 == 0]
            problem.cap(idle_columns(pairs[[pair]][..., chosen], problem.z), 0.0)
    except UnsolvedError:
        problem.lp, problem.z = lp, z
    return problem.z is not z


def remove_simultaneous_flows(
    lp: Lp, column_steps: Ints, pairs: Ints, z: Floats, monitor: Monitor
) -> bool:
    """Rewrite a solution `z` of `lp` so that nothing flows both ways. True if it changed."""
    spells = _spells(flows_both_ways(pairs, z))
    if spells:
        repairer = _SpellRepair(lp, column_steps, pairs, z)
        for index, spell in enumerate(spells):
            monitor.check()
            repairer.repair(spell, later=np.concatenate([spell[:0], *spells[index + 1 :]]))
    return bool(spells)


def idle_columns(pairs: Ints, z: Floats) -> Ints:
    """The lesser flow of each pair."""
    forward, backward = pairs[:, 0].ravel(), pairs[:, 1].ravel()
    return np.where(z[forward] < z[backward], forward, backward)


def _spells(both_ways: Bools) -> list[Ints]:
    """Runs of steps that hold the faulty ones, near ones joined and long ones cut."""
    steps = np.flatnonzero(both_ways)
    if not len(steps):
        return []
    runs = np.split(steps, np.flatnonzero(np.diff(steps) > tuning.REPAIR_MARGIN_STEPS) + 1)
    spans = [np.arange(run[0], run[-1] + 1) for run in runs]
    return [p for s in spans for p in np.array_split(s, -(-len(s) // tuning.MAX_SPELL_STEPS))]


class _SpellRepair:
    """Repairs `z` in place, one spell of two-way flow at a time."""

    def __init__(self, lp: Lp, column_steps: Ints, pairs: Ints, z: Floats) -> None:
        self._lp, self._column_steps, self._pairs, self._z = lp, column_steps, pairs, z
        self._by_column = lp.matrix.tocsc()

    def repair(self, spell: Ints, later: Ints) -> None:
        """Clean a spell and its margins; the steps of `later` spells may stay as they are."""
        steps, margin = self._pairs.shape[-1], tuning.REPAIR_MARGIN_STEPS
        while True:
            inside = np.zeros(steps, bool)
            inside[np.arange(spell[0] - margin, spell[-1] + margin + 1) % steps] = True
            try:
                return self._solve(inside, later)
            except UnsolvedError:
                # The window's ends asked for the waste. The whole period never does.
                if inside.all():
                    raise
                margin *= 4

    def _solve(self, inside: Bools, later: Ints) -> None:
        columns = np.flatnonzero(inside[self._column_steps])
        rows = np.unique(self._by_column[:, columns].indices).astype(np.intp)
        window, before = self._lp.part(rows, columns, self._z), self._z[columns]
        # Allow the rounding that the year's solution already has.
        activity = window.matrix @ before
        window = replace(
            window,
            row_low=np.minimum(window.row_low, activity),
            row_high=np.maximum(window.row_high, activity),
        )
        must_be_clean = inside.copy()
        must_be_clean[later] = False
        forward, backward = (
            np.searchsorted(columns, self._pairs[:, side][:, must_be_clean].ravel())
            for side in (0, 1)
        )
        z, switched = before, np.zeros(len(forward), bool)
        while (faulty := np.minimum(z[forward], z[backward]) > tuning.FLOW_TOLERANCE).any():
            switched |= faulty
            z = _best_directions(window, z, forward[switched], backward[switched])
        self._z[columns] = z


def _best_directions(lp: Lp, relaxed: Floats, forward: Ints, backward: Ints) -> Floats:
    try:
        # Often the waste was only a tie, and keeping the larger flow loses nothing.
        z = _directed(lp, np.where(relaxed[forward] >= relaxed[backward], backward, forward))
        if lp.cost @ (z - relaxed) <= tuning.FLOW_TOLERANCE:
            return z
    except UnsolvedError:
        pass
    goes_forward = _switches(lp, forward, backward)
    return _directed(lp, np.where(goes_forward, backward, forward))


def _directed(lp: Lp, closed: Ints) -> Floats:
    high = lp.high.copy()
    high[closed] = 0
    return np.clip(solve_small(replace(lp, high=high), presolve="off").x, lp.low, high)


def _switches(lp: Lp, forward: Ints, backward: Ints) -> Bools:
    """With a binary s per pair: forward ≤ its limit · s, and backward ≤ its limit · (1 - s)."""
    count, columns = len(forward), len(lp.cost)
    pick = sparse.eye_array(columns, format="csr")
    ahead, back = lp.high[forward], lp.high[backward]
    matrix = sparse.block_array(
        [
            [lp.matrix, None],
            [pick[forward], sparse.diags_array(-ahead)],
            [pick[backward], sparse.diags_array(back)],
        ],
        format="csr",
    )
    mixed = Lp(
        np.append(lp.cost, np.zeros(count)),
        matrix,
        np.append(lp.row_low, np.full(2 * count, -np.inf)),
        np.concatenate([lp.row_high, np.zeros(count), back]),
        np.append(lp.low, np.zeros(count)),
        np.append(lp.high, np.ones(count)),
    )
    # Presolve can take limits near the solver's tolerance for a contradiction.
    for presolve in ("choose", "off"):
        highs = load_highs(mixed, np.arange(columns + count) >= columns, presolve=presolve, **_MIP)
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            return np.array(highs.getSolution().col_value)[columns:] > 0.5
    raise UnsolvedError("failed", "HiGHS found no schedule without two-way flow")
