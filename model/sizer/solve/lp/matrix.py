"""One year's linopy model as matrices, split into capacities and dispatch.

Nothing here knows an equation. A variable over snapshots is dispatch; any other is a capacity.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from linopy import Model
from scipy import sparse

from sizer.arrays import Bools, Floats, Ints
from sizer.network.names import SHAPED_COPIES, Slot
from sizer.solve.lp.program import Lp

Series = Mapping[int, Floats]
"""By column of `Rows.capacity`: the factor on its entries in each step."""


@dataclass(frozen=True)
class Rows:
    """row_low ≤ dispatch·z + capacity·x ≤ row_high, with low ≤ z ≤ high."""

    dispatch: sparse.csr_array
    capacity: sparse.csr_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    step: Ints
    """The step that a row belongs to; -1 if it sums over the whole period."""

    def only(self, rows: Ints) -> "Rows":
        """A copy with only these rows."""
        kept = self.dispatch[rows], self.capacity[rows], self.row_low[rows], self.row_high[rows]
        return Rows(*kept, self.low, self.high, self.step[rows])


@dataclass(frozen=True)
class YearMatrix:
    """A year's problem, in units of `unit_mw`, for any prices, weather and time-varying limits.

    Weather scales a generator's capacity step by step. A limit that changes with time is held the
    same way, as a further capacity that is always 1.
    """

    rows: Rows
    flows: dict[Slot, Ints]
    """Each flow's column in every step."""
    capacities: tuple[Slot, ...]
    ceilings: tuple[str, ...]
    """The limits that change with time. Their columns follow those of the capacities."""
    design: Lp
    """The rows and bounds that hold among the capacities alone."""
    unit_mw: float
    steps_per_hour: int
    parts: tuple[int, ...] | None = None
    """If it is not to be cut into windows: the first step of each run that is solved by itself."""

    @property
    def steps(self) -> int:
        """Length of the period."""
        return len(next(iter(self.flows.values())))

    @property
    def varying(self) -> list[int]:
        """The columns that a series may scale."""
        scaled = [
            column
            for column, slot in enumerate(self.capacities)
            if slot.component == "Generator" or slot in SHAPED_COPIES
        ]
        return [*scaled, *range(len(self.capacities), self.rows.capacity.shape[1])]

    def series(self, factors: Mapping[Slot, Floats], ceilings_mw: Mapping[str, Floats]) -> Series:
        """One year's factors on ratings, such as the weather, and its limits that change."""
        found = {self.capacities.index(rating): by_step for rating, by_step in factors.items()}
        for column, name in enumerate(self.ceilings, start=len(self.capacities)):
            found[column] = ceilings_mw[name] / self.unit_mw
        return found

    def flows_mw(self, dispatches: Sequence[Floats]) -> dict[Slot, Floats]:
        """Each flow by dispatch and step, in MW or MWh."""
        by_flow = np.stack([z.reshape(len(self.flows), -1) for z in dispatches], axis=1)
        by_flow *= self.unit_mw
        # No -0.0, which would be printed with its sign.
        by_flow += 0.0
        return dict(zip(self.flows, by_flow, strict=True))

    def rows_under(self, series: Series) -> Rows:
        """The rows of one year, over the true capacities alone."""
        rows, count = self.rows, len(self.capacities)
        entries = rows.capacity.tocoo(copy=True)
        for column, values in series.items():
            own = entries.col == column
            entries.data[own] *= values[rows.step[entries.row[own]]]
        entries.eliminate_zeros()
        capacity = entries.tocsr()
        given = capacity[:, count:].sum(axis=1)
        limits = {"row_low": rows.row_low - given, "row_high": rows.row_high - given}
        return replace(rows, capacity=capacity[:, :count], **limits)

    def keeping(self, is_kept: Bools) -> "YearMatrix":
        """A copy with only some of the flows; the others are zero."""
        columns, rows = np.flatnonzero(np.repeat(is_kept, self.steps)), self.rows
        own = replace(
            rows, dispatch=rows.dispatch[:, columns], low=rows.low[columns], high=rows.high[columns]
        )
        flows = {
            slot: kept
            for (slot, kept), stays in zip(self.flows.items(), is_kept, strict=True)
            if stays
        }
        return replace(self, flows=flows).with_rows(
            own.only(np.flatnonzero(np.diff(own.dispatch.indptr)))
        )

    def with_budgets(self, meters: Floats) -> "YearMatrix":
        """A copy in which each meter's mean over the steps is limited by a further capacity."""
        rows, count, added = self.rows, len(self.capacities), len(meters)
        budgets = -self.steps * sparse.eye_array(added)
        capacity = [
            [rows.capacity[:, :count], None, rows.capacity[:, count:]],
            [None, budgets, None],
        ]
        metered = sparse.csr_array(np.repeat(meters, self.steps, axis=1))
        limited = replace(
            rows,
            dispatch=sparse.vstack([rows.dispatch, metered], format="csr"),
            capacity=sparse.block_array(capacity, format="csr"),
            row_low=np.append(rows.row_low, np.full(added, -np.inf)),
            row_high=np.append(rows.row_high, np.zeros(added)),
            step=np.append(rows.step, np.full(added, -1)),
        )
        slots = tuple(Slot("Store", f"budget_{index}", "") for index in range(added))
        return replace(self, rows=limited, capacities=self.capacities + slots, parts=(0,))

    def with_rows(self, rows: Rows) -> "YearMatrix":
        """A copy with other rows, which may span another number of steps."""
        steps = len(rows.low) // len(self.flows)
        flows = {slot: np.arange(steps) + steps * place for place, slot in enumerate(self.flows)}
        return replace(self, rows=rows, flows=flows)


@dataclass(frozen=True)
class Places:
    """Where linopy's labels are in a matrix; -1 for those that it lacks."""

    row: Ints
    column: Ints
    """Among the dispatch columns followed by the capacities."""
    rows: Rows

    def entries(
        self, rows: Ints, variables: Ints, values: Floats
    ) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Some of a model's terms, as parts of `Rows.dispatch` and `Rows.capacity`."""
        (height, flows), capacities = self.rows.dispatch.shape, self.rows.capacity.shape[1]
        is_kept = self.row[rows] >= 0
        places = self.row[rows[is_kept]], self.column[variables[is_kept]]
        whole = sparse.csr_array((values[is_kept], places), shape=(height, flows + capacities))
        return whole[:, :flows], whole[:, flows:]


def terms_of(model: Model) -> tuple[Ints, Ints, Floats]:
    """The row, variable and factor of every term, before those on one variable are added up."""
    found = []
    for _, constraint in model.constraints.items():
        parts = xr.broadcast(constraint.labels, constraint.vars, constraint.coeffs)
        rows, variables, values = (part.to_numpy().ravel() for part in parts)
        is_term = (rows >= 0) & (variables >= 0) & (np.abs(values) > 0)
        found.append((rows[is_term], variables[is_term], values[is_term]))
    all_rows, all_variables, all_values = map(np.concatenate, zip(*found, strict=True))
    return all_rows, all_variables, all_values


def extract(
    model: Model, unit_mw: float, steps_per_hour: int, ceiling_labels: Mapping[str, Sequence[Any]]
) -> tuple[YearMatrix, Places]:
    """Read a model's matrices. Every quantity is divided by `unit_mw`, which suits the solvers."""
    matrices = model.matrices
    position = np.full(matrices.vlabels.max() + 1, -1)
    position[matrices.vlabels] = np.arange(len(matrices.vlabels))
    flows, capacities = {}, {}
    for variable_name, variable in model.variables.items():
        component, attribute = variable_name.split("-", 1)
        for name in variable.indexes["name"]:
            columns = position[variable.labels.sel(name=name).to_numpy()]
            slot = Slot(component, attribute, name)
            if "snapshot" in variable.dims:
                flows[slot] = columns
            else:
                capacities[slot] = int(columns)
    z, x = np.concatenate(list(flows.values())), list(capacities.values())
    steps = len(z) // len(flows)

    whole = sparse.csr_array(matrices.A)
    whole.sum_duplicates()
    whole.eliminate_zeros()
    dispatch, capacity = whole[:, z], whole[:, x]
    row_low = np.where(matrices.sense == "<", -np.inf, matrices.b / unit_mw)
    row_high = np.where(matrices.sense == ">", np.inf, matrices.b / unit_mw)
    low, high = matrices.lb / unit_mw, matrices.ub / unit_mw
    row_step = _row_steps(model, matrices.clabels, dispatch, steps)
    operating = np.diff(dispatch.indptr) > 0
    design = ~operating & (np.diff(capacity.indptr) > 0)
    row_of_label = np.full(matrices.clabels.max() + 1, -1)
    row_of_label[matrices.clabels] = np.arange(len(matrices.clabels))
    labels = {name: np.array(own) for name, own in ceiling_labels.items()}
    ceilings = {name: row_of_label[own[own >= 0]] for name, own in labels.items()}
    limited = [
        sparse.csr_array((-np.ones(len(own)), (own, 0 * own)), shape=(len(row_low), 1))
        for own in ceilings.values()
    ]
    with_limits = sparse.hstack([capacity, *limited], format="csr")
    rows = Rows(dispatch, with_limits, row_low, row_high, low[z], high[z], row_step)
    # PyPSA writes each flow's sign as a row. Those are a third of all, and hold in any year.
    is_sign = (
        (np.diff(dispatch.indptr) == 1) & (np.diff(with_limits.indptr) == 0) & (matrices.b == 0)
    )
    tighten(rows.low, rows.high, dispatch[is_sign], row_low[is_sign], row_high[is_sign])
    operating &= ~is_sign
    matrix = YearMatrix(
        rows=rows.only(np.flatnonzero(operating)),
        flows={slot: np.arange(steps) + steps * index for index, slot in enumerate(flows)},
        capacities=tuple(capacities),
        ceilings=tuple(ceilings),
        design=_design(capacity[design], row_low[design], row_high[design], low[x], high[x]),
        unit_mw=unit_mw,
        steps_per_hour=steps_per_hour,
    )
    kept_row, column = np.full(len(row_of_label), -1), np.full(len(position), -1)
    kept_row[matrices.clabels[operating]] = np.arange(operating.sum())
    column[matrices.vlabels[np.append(z, x)]] = np.arange(len(z) + len(x))
    return matrix, Places(kept_row, column, matrix.rows)


def _row_steps(model: Model, labels: Ints, dispatch: sparse.csr_array, steps: int) -> Ints:
    step_of_label = np.full(labels.max() + 1, -1)
    for _, constraint in model.constraints.items():
        if "snapshot" in constraint.labels.dims:
            own = constraint.labels.transpose("snapshot", ...).to_numpy().reshape(steps, -1)
            step_of_label[own[own >= 0]] = np.nonzero(own >= 0)[0]
    row_step = step_of_label[labels]
    # A sum over part of the period, such as a day, belongs to its first step.
    for row in np.flatnonzero((row_step < 0) & (np.diff(dispatch.indptr) > 0)):
        spanned = dispatch.indices[dispatch.indptr[row] : dispatch.indptr[row + 1]] % steps
        row_step[row] = spanned.min() if np.ptp(spanned) < steps - 1 else -1
    return row_step


def _design(
    matrix: sparse.csr_array, row_low: Floats, row_high: Floats, low: Floats, high: Floats
) -> Lp:
    """Without PyPSA's rows for x ≥ 0. Others stay rows: the site's limits set the bounds."""
    is_sign = (np.diff(matrix.indptr) == 1) & (matrix.sum(axis=1) > 0) & (row_low <= 0)
    kept = ~(is_sign & np.isinf(row_high))
    return Lp(
        np.zeros(len(low)), matrix[kept], row_low[kept], row_high[kept], np.maximum(low, 0), high
    )


def tighten(
    low: Floats, high: Floats, singles: sparse.csr_array, row_low: Floats, row_high: Floats
) -> None:
    """Fold rows that have one entry into the bounds, in place."""
    ends = row_low / singles.data, row_high / singles.data
    np.maximum.at(low, singles.indices, np.minimum(*ends))
    np.minimum.at(high, singles.indices, np.maximum(*ends))
