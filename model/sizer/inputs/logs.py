"""Records of a minute or less. Their gaps are bridged or left out, and always reported."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sizer.errors import InputError
from sizer.inputs.conversion import converted
from sizer.inputs.readers.column import ColumnReader, file_names
from sizer.inputs.readers.durations import describe
from sizer.inputs.readers.log import MAX_LOG_ROWS, read_log
from sizer.inputs.weather import modelled_profile
from sizer.simulation.kernel.samples import Record
from sizer.site import Site
from sizer.site.simulation import Frequency
from sizer.site.values import SeriesFile

LONGEST_STEP_S = 60
_PV_FILL_S, _HOUR_S, _DAY_S, _SHOWN = 1800, 3600, 86_400, 5


@dataclass(frozen=True)
class Measured:
    """A record, and an account of how it was got."""

    record: Record
    start: int
    """Seconds since 1970, UTC."""
    report: dict[str, Any]
    checksums: dict[str, str]

    def notes(self, key: str) -> list[str]:
        """What was wrong with the data, in words."""
        report, found = self.report, []
        if report["bad_rows"]:
            found.append(f"{report['bad_rows']} bad rows are skipped ({report['first_bad'][0]})")
        if report["repeated_stamps"]:
            found.append(f"{report['repeated_stamps']} rows share a second, and are averaged")
        if report["filled_gaps"]:
            found.append(
                f"{report['filled_gaps']} gaps of {report['filled_s']} s in all are bridged"
            )
        if gaps := report["long_gaps"]:
            found.append(
                f"{report['hours_left_out']:.4g} h are left out for long gaps, the first of "
                f"{gaps[0]['seconds']} s from {gaps[0]['start']}"
            )
        return [f"{key}: {'; '.join(found)}."] if found else []


def read_frequency(spec: Frequency, folder: Path) -> Measured:
    """The deviation from 50 Hz, over all the files."""
    logs, rows = {}, 0
    for name in file_names(folder, spec.files):
        logs[name] = log = read_log(folder / name, spec)
        if (rows := rows + len(log.instants)) > MAX_LOG_ROWS:
            raise InputError(f"{folder / name}: takes the record past {MAX_LOG_ROWS:,} rows.")
    faults = {
        "bad_rows": sum(log.bad_rows for log in logs.values()),
        "first_bad": [f"{n}, {bad}" for n, log in logs.items() for bad in log.first_bad][:_SHOWN],
    }
    instants = np.concatenate([log.instants for log in logs.values()])
    values = np.concatenate([log.deviation_hz for log in logs.values()])
    checksums, source = {name: log.sha256 for name, log in logs.items()}, folder / spec.files[0]
    del logs, log
    record, start, report = _evened(instants, values, spec.fill_gaps_s, _HOUR_S, str(source))
    return Measured(record, start, report | faults, checksums)


def read_fine_pv(site: Site, spec: SeriesFile) -> Measured | None:
    """DC output per unit, if the series is in steps of a minute or less."""
    reader = ColumnReader(site.data_folder)
    modelled = modelled_profile(reader, spec, site, is_log=True)
    column = modelled or reader.read(spec)
    if column.step_s > LONGEST_STEP_S:
        return None
    in_units = spec.model_copy(update={"unit": "pu", "scale": 1}) if modelled else spec
    column = converted(column, in_units, "sun", site, is_log=True)
    known = np.flatnonzero(np.isfinite(column.values))
    fill_s = round(3600 * spec.fill_gaps_h) or _PV_FILL_S
    instants = column.start + column.step_s * known
    record, start, report = _evened(instants, column.values[known], fill_s, _DAY_S, column.source)
    empty = max(sum(len(table.lines) for table in column.tables) - len(known), 0)
    report |= {
        "bad_rows": empty,
        "first_bad": ["they have no value, or an impossible one"] * bool(empty),
    }
    report["notes"] = list(column.notes)
    return Measured(record, start, report, reader.checksums)


def _evened(
    instants: Any,
    values: Any,
    fill_s: int,
    block_s: int,
    source: str,
) -> tuple[Record, int, dict[str, Any]]:
    """At the usual step. A long gap takes whole blocks along, so the rest keeps to the clock."""
    rows = len(instants)
    instants, values = _one_per_second(instants, values)
    if len(instants) < 2:
        raise InputError(f"{source}: has fewer than two usable rows.")
    spacing = np.diff(instants).clip(max=2**30).astype(np.int32)
    step_s = int(np.bincount(spacing[:100_000].clip(max=_HOUR_S)).argmax())
    if step_s > LONGEST_STEP_S:
        raise InputError(f"{source}: has a step of {step_s} s. Give a record of a minute or less.")
    is_long = spacing > step_s + fill_s
    breaks = np.flatnonzero(is_long)
    gaps = [(int(instants[i]) + step_s, int(spacing[i]) - step_s) for i in breaks]

    parts, starts = list[Any](), list[int]()
    for first, last in zip([0, *breaks + 1], [*breaks, len(instants) - 1], strict=True):
        start, end = int(instants[first]), int(instants[last]) + step_s
        if gaps:
            start, end = (
                -(-(start - fill_s) // block_s) * block_s,
                (end + fill_s) // block_s * block_s,
            )
        if (end - start) // step_s + sum(len(part) for part in parts) > MAX_LOG_ROWS:
            raise InputError(f"{source}: spans more than the limit of {MAX_LOG_ROWS:,} steps.")
        for at in range(start, end, _DAY_S * step_s):
            grid = np.arange(at, min(at + _DAY_S * step_s, end), step_s)
            low, high = np.searchsorted(instants, grid[[0, -1]]).clip(first, last)
            own = slice(max(low - 1, first), high + 1)
            parts.append(np.interp(grid, instants[own], values[own]).astype(values.dtype))
            starts.append(at)
    if not parts:
        raise InputError(
            f"{source}: has no whole {'hour' if block_s == _HOUR_S else 'day'} without a gap of "
            f"over {fill_s} s. Mend the record, or allow longer fills."
        )
    record = Record(np.concatenate(parts), step_s)
    short = spacing[(spacing >= 2 * step_s) & ~is_long] - step_s
    report = {
        "rows": rows,
        "step_s": step_s,
        "start": describe(starts[0]),
        "hours": record.seconds / _HOUR_S,
        "repeated_stamps": rows - len(instants),
        "filled_gaps": len(short),
        "filled_s": int(short.sum()),
        "long_gaps": [{"start": describe(at), "seconds": s} for at, s in gaps[:100]],
        "hours_left_out": max(float(instants[-1] - instants[0] + step_s - record.seconds), 0)
        / _HOUR_S,
    }
    return record, starts[0], report


def _one_per_second(instants: Any, values: Any) -> tuple[Any, Any]:
    if (instants[1:] < instants[:-1]).any():
        order = np.argsort(instants, kind="stable")
        instants, values = instants[order], values[order]
    is_new = np.append(True, instants[1:] != instants[:-1])[: len(instants)]
    if is_new.all():
        return instants, values
    firsts = np.flatnonzero(is_new)
    counts = np.diff(firsts, append=len(instants)).astype(np.float32)
    return instants[firsts], np.add.reduceat(values, firsts) / counts
