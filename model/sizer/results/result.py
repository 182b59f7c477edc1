"""The result of an optimisation, in memory and on disk."""

import json
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from sizer.formulation.build import open_network
from sizer.lifetime.project import Project
from sizer.netcdf_files import write_netcdf
from sizer.network.quiet import quiet_pypsa
from sizer.reporting.page import page_of
from sizer.results.dataset import build_dataset
from sizer.results.financing import Financing
from sizer.results.indicators import Indicators
from sizer.results.lending import financing_of
from sizer.results.netcdf import open_dataset
from sizer.results.solved import solved_network
from sizer.results.summary import build_summary
from sizer.staging import staged


class Result:
    """An optimised plant, from `optimise` or `open_result`. docs/results.md describes each part.

    Attributes
    ----------
    summary : dict
        The main figures, as in `summary.json`.
    dataset : xarray.Dataset
        The schedule and the ledger, as in `results.nc`. Every variable has its `units`.
    network : pypsa.Network
        The optimal sizes and the first year's dispatch.
    npv : float
        Incremental net present value after tax, in the site's currency.
    capacity : dict
        `wind_mw`, `pv_mw` (DC), `inverter_mw`, `battery_mw` and `battery_mwh`; 0 where absent.
        Also any `genset_mw`, and each flexible load in MW under its name.

    Examples
    --------
    >>> result = sizer.optimise("site.yaml")
    >>> round(float(result.dataset.cash_flow.sel(year=1)))
    1752000
    """

    def __init__(
        self, summary: dict[str, Any], dataset: xr.Dataset, network: Callable[[], pypsa.Network]
    ) -> None:
        self.summary, self.dataset, self._network = summary, dataset, network

    @cached_property
    def network(self) -> pypsa.Network:
        """The solved network. Made on first use, as that takes longer than a small solve."""
        return self._network()

    def __repr__(self) -> str:
        return f"Result({self.summary['name']!r}, npv={self.npv:.0f}, capacity={self.capacity})"

    @property
    def npv(self) -> float:
        """Incremental net present value after tax."""
        return float(self.summary["npv"])

    @property
    def capacity(self) -> dict[str, float]:
        """The five sizes, 0 where absent, and those of a genset and of flexible loads."""
        return dict(self.summary["capacity"])

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report and the three data files, replacing earlier ones once all are whole.

        Parameters
        ----------
        folder : path
            Where to write; it is created if need be.

        Raises
        ------
        InputError
            The folder cannot be written.
        """
        packed = {"zlib": True, "complevel": 1}
        encoding = {
            name: packed
            for name, v in self.dataset.data_vars.items()
            if "time" in v.dims and v.size
        }
        text = json.dumps(self.summary, indent=2, allow_nan=False) + "\n"
        with staged(Path(folder)) as scratch, quiet_pypsa():
            (scratch / "summary.json").write_text(text, encoding="utf-8")
            page = page_of([self.dataset])
            # Compression needs no Python, so the network is made meanwhile.
            with ThreadPoolExecutor(1) as pool:
                path = scratch / "results.nc"
                writing = pool.submit(write_netcdf, self.dataset, path, encoding=encoding)
                network = self.network.export_to_netcdf()
            writing.result()
            write_netcdf(network, scratch / "network.nc")
            (scratch / "report.html").write_text(page, encoding="utf-8")
        _set_aside(Path(folder) / "report.xlsx")


def _set_aside(workbook: Path) -> None:
    """Move the workbook of an earlier run, if any, to `earlier/`: it may hold the user's edits."""
    with suppress(OSError):
        stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(workbook.stat().st_mtime))
        (earlier := workbook.parent / "earlier").mkdir(exist_ok=True)
        workbook.replace(earlier / f"report-{stamp}.xlsx")


def _figures(project: Project) -> tuple[Indicators, Financing | None]:
    return Indicators(project.outcome.best, project.without_battery), financing_of(project)


def summary_of(project: Project, notices: list[str]) -> dict[str, Any]:
    """Check a project and gather its main figures."""
    return build_summary(project, *_figures(project), notices)


def result_of(project: Project, notices: list[str]) -> Result:
    """Check a project and gather all its figures."""
    figures = _figures(project)
    summary = build_summary(project, *figures, notices)
    dataset = build_dataset(project, *figures, summary)
    return Result(summary, dataset, partial(solved_network, project.outcome.best))


def read_result(folder: Path) -> Result:
    """Open a folder that `Result.write` wrote."""
    dataset = open_dataset(folder / "results.nc")
    return Result(
        json.loads(dataset.attrs["summary"]), dataset, partial(open_network, folder / "network.nc")
    )
