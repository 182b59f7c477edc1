"""Simulations and studies. Each writes its files if `output`, a folder, is given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from sizer.api.sites import (
    DEFAULT_MAX_ITERATIONS,
    PathArgument,
    optimise,
    read_site,
    read_source,
    require_runnable,
)
from sizer.errors import InputError

if TYPE_CHECKING:
    import pypsa

    from sizer.results.result import Result
    from sizer.results.study import Study
    from sizer.site import Overrides, SiteSource

Progress = Callable[[str], None]


def simulate(
    source: SiteSource | Result,
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    progress: Progress | None = None,
) -> Study:
    """Run a plant under a controller, in steps of a second to a minute.

    The site's `simulation` and `frequency` sections say how; see docs/simulate.md.

    Parameters
    ----------
    source : path, mapping, Site or Result
        A site whose sizes are fixed, or a result of `optimise` or its folder.
    output : path, optional
        Folder to write into. Nothing is written without it.
    overrides : mapping or iterable of str
        As in `load_site`. Of a result, only those two sections and the ageing can be changed.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        The reserves' `availability`, the `energy_mwh` balance, the `ageing`, and traces.

    Raises
    ------
    InputError
        A size is not fixed, a record cannot be read, or the controller cannot follow a key.
    SolveError
        The energy balance of the run does not close.

    Examples
    --------
    >>> study = sizer.simulate(sizer.optimise("site.yaml"), overrides={"simulation.step_s": 60})
    >>> study.summary["controller"], study.summary["hours"]
    ('replay', 72.0)
    """
    require_runnable(output)
    say = progress or (lambda _: None)
    say("Reading the records")

    from sizer.simulation.case import case_of_site
    from sizer.simulation.job import simulate_case, stored_case
    from sizer.site import load_site

    if stored := result_in(source):
        case = stored_case(stored, overrides)
    else:
        case = case_of_site(load_site(cast("SiteSource", source), overrides))
    return _written(simulate_case(case, say), output)


def sweep(
    sites: SiteSource | Sequence[SiteSource],
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    scheduler: str | None = None,
    workers: int | None = None,
    serial: bool = False,
    gap: float | None = None,
    quick: bool = False,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Optimise every point of the first site's `sweep` section, for each site.

    Give at most one of `scheduler`, `workers` and `serial`. A script that starts a local cluster
    must call this under `if __name__ == "__main__":`.

    Parameters
    ----------
    sites : path, mapping, Site, or a sequence of them
        The sites, in any form that `load_site` takes.
    output : path, optional
        Folder to write into. Points that are already there are not run again.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.
    scheduler : str, optional
        The address of a dask scheduler to run on.
    workers : int, optional
        Processes in a local cluster; by default one for each core.
    serial : bool
        Run in this process.
    gap : float, optional
        Relative optimality gap, as a fraction; see `optimise`.
    quick : bool
        Estimate the sizes on representative periods.
    time_limit_s : float, optional
        Seconds allowed for each point.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        A dimension for each axis of the sweep. A point that failed has its `error`.

    Raises
    ------
    InputError
        A site, a swept key or an option is invalid.
    SolveError
        Every point failed.

    Examples
    --------
    >>> grid = {"battery.capex_per_mwh": [200_000, 400_000]}
    >>> study = sizer.sweep("site.yaml", overrides={"sweep.grid": grid}, serial=True)
    >>> (study.dataset.npv / 1e6).round(2).values.ravel().tolist()
    [5.52, 0.0]
    """
    from sizer.site import load_site
    from sizer.site.load import parse_overrides
    from sizer.studies.sweep.cluster import in_turn, on_cluster
    from sizer.studies.sweep.collect import run_sweep
    from sizer.studies.sweep.points import space_of

    require_runnable(output, time_limit_s)
    if bool(scheduler) + (workers is not None) + serial > 1:
        raise InputError("scheduler, workers and serial each say where to run. Give one of them.")
    if workers is not None and not 1 <= workers <= 256:
        raise InputError(f"workers: must be from 1 to 256, not {workers}.")
    if gap is not None and not 0 < gap < 1:
        raise InputError(f"gap: must be a fraction between 0 and 1, not {gap}.")
    sources, changes = (
        sites if isinstance(sites, list | tuple) else [sites],
        list(parse_overrides(overrides)),
    )
    if not sources:
        raise InputError("sweep: give one site or more.")
    loaded = [load_site(cast("SiteSource", source), changes) for source in sources]
    options = {"solver": "auto", "gap": gap, "max_iterations": DEFAULT_MAX_ITERATIONS}
    options |= {"quick": quick, "time_limit_s": time_limit_s}
    say = progress or (lambda _: None)
    spread = partial(on_cluster, options=options, scheduler=scheduler, workers=workers, say=say)
    runner = partial(in_turn, options=options) if serial else spread
    kept_in = None if output is None else Path(output) / "points"
    return _written(run_sweep(space_of(loaded, changes), options, runner, kept_in, say), output)


def risk(
    site: SiteSource,
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    gap: float | None = None,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Find one design for the weighted scenarios of the site's `risk` section.

    It maximises a blend of the expected NPV and the conditional value at risk (CVaR).

    Parameters
    ----------
    site : path, mapping or Site
        The site, in any form that `load_site` takes.
    output : path, optional
        Folder to write into. Nothing is written without it.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.
    gap : float, optional
        Relative optimality gap, as a fraction; see `optimise`.
    time_limit_s : float, optional
        Seconds until the run gives up, with no result.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        The design, and its `npv_by_scenario`, `expected_npv` and `cvar` in the site's currency,
        beside each scenario's own design.

    Raises
    ------
    InputError
        The site is invalid, or its scenarios differ in what may be built.
    SolveError
        No optimum was found, or the time limit ran out. An infeasible or unbounded site is an
        `InputError` too.

    Examples
    --------
    >>> futures = {"same": {"markets.day_ahead.trend": {1: 1}}}
    >>> futures["calm"] = {"markets.day_ahead.trend": {1: 0.5}}
    >>> weights = {"same": 3, "calm": 1}
    >>> study = sizer.risk("site.yaml", overrides={"scenarios": futures, "risk.scenarios": weights})
    >>> round(study.summary["expected_npv"] / 1e6, 2), study.summary["chance_of_loss"]
    (3.33, 0.25)
    """
    from sizer.site.load import load_site, parse_overrides

    require_runnable(output, time_limit_s)
    loaded = load_site(site, given := list(parse_overrides(overrides)))

    from sizer.studies.risk import run_risk

    return _written(run_risk(loaded, given, *_effort(gap, time_limit_s, progress)), output)


def size_range(
    source: SiteSource | pypsa.Network,
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    gap: float | None = None,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Find the least and the most of each size that keep nearly all of the best NPV.

    The site's `near_optimal.within` is the fraction of the NPV that may be given up.

    Parameters
    ----------
    source : path, mapping, Site or pypsa.Network
        A site as in `load_site`, or a network from `build_network` or its `.nc` file.
    output : path, optional
        Folder to write into. Nothing is written without it.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.
    gap : float, optional
        Relative optimality gap, as a fraction; see `optimise`.
    time_limit_s : float, optional
        Seconds until the run gives up, with no result.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        `ranges` has each size's ends in MW or MWh, by its key in the site, and the NPV there.

    Raises
    ------
    InputError
        The site is invalid, or has a key that this study refuses.
    SolveError
        No optimum was found, or the time limit ran out. An infeasible or unbounded site is an
        `InputError` too.

    Examples
    --------
    >>> study = sizer.size_range("site.yaml", overrides={"near_optimal.within": 0.1})
    >>> energy = study.summary["ranges"]["battery.energy_mwh"]
    >>> round(energy["min"]), round(energy["max"])
    (54, 63)
    """
    require_runnable(output, time_limit_s)
    inputs = read_source(source, overrides)

    from sizer.studies.near_optimal import run_range

    return _written(run_range(inputs, *_effort(gap, time_limit_s, progress)), output)


def break_even(
    site: SiteSource,
    output: PathArgument | None = None,
    *,
    key: str,
    irr: float | None = None,
    equity: bool = False,
    resize: bool = False,
    overrides: Overrides = (),
    gap: float | None = None,
    time_limit_s: float | None = None,
    progress: Progress | None = None,
) -> Study:
    """Find the value of one numeric key that gives a target IRR, such as a PPA or cell price.

    Parameters
    ----------
    site : path, mapping or Site
        The site, in any form that `load_site` takes.
    output : path, optional
        Folder to write into. Nothing is written without it.
    key : str
        The dotted key to move. For a series from a file, name its `scale`.
    irr : float, optional
        The target, as a fraction; by default the discount rate, at which the NPV is zero.
    equity : bool
        Aim at the owners' IRR and not the project's. The loan is sized again at each value.
    resize : bool
        Size the plant again at each value. By default the site's own optimum is held.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.
    gap : float, optional
        Relative optimality gap, as a fraction; see `optimise`.
    time_limit_s : float, optional
        Seconds until the run gives up, with no result.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        The `value`, in the key's own unit, and the `sizes`, `npv`, `irr` and `equity_irr` there.

    Raises
    ------
    InputError
        The site is invalid, the key is no number, or no value in its range reaches the target.
    SolveError
        No optimum was found, or the time limit ran out.

    Examples
    --------
    >>> study = sizer.break_even("site.yaml", key="battery.capex_per_mwh")
    >>> round(study.summary["value"])
    292000
    """
    from sizer.site import load_site

    require_runnable(output, time_limit_s)
    if irr is not None and not -0.5 < irr < 1:
        raise InputError(f"irr: must be a fraction, such as 0.08 for 8 %, not {irr}.")
    loaded = load_site(site, overrides)

    from sizer.studies.break_even import Question, run_break_even

    question = Question(key, loaded.finance.discount_rate if irr is None else irr, equity, resize)
    return _written(run_break_even(loaded, question, *_effort(gap, time_limit_s, progress)), output)


def backtest(
    source: SiteSource | Result,
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    progress: Progress | None = None,
) -> Study:
    """Operate a design day by day on forecasts, and compare it with perfect foresight.

    Parameters
    ----------
    source : path, mapping, Site or Result
        A result of `optimise` or its folder; or a site, which is optimised first.
    output : path, optional
        Folder to write into. Nothing is written without it.
    overrides : mapping or iterable of str
        As in `load_site`. Of a result, only the `backtest` section can be changed.
    progress : callable, optional
        Called with each line of progress.

    Returns
    -------
    Study
        Year 1's `revenue` by market in the site's currency, and its `captured_share` as a fraction.

    Raises
    ------
    InputError
        The site has no battery, under three days of data, or a key that a backtest refuses.
    SolveError
        No optimum was found for the site or for a day.

    Examples
    --------
    Nothing is bid on the first of the three days, for which there is no forecast yet.

    >>> study = sizer.backtest("site.yaml")
    >>> round(study.summary["captured_share"]["day_ahead"], 2)
    0.67
    """
    require_runnable(output)

    from sizer.results.stored import stored_plant
    from sizer.site import load_site
    from sizer.solve.monitor import Monitor
    from sizer.studies.backtest.comparison import require_fit, run_backtest

    if stored := result_in(source):
        inputs, result = stored_plant(stored, overrides, ("backtest",))
    else:
        site = load_site(cast("SiteSource", source), overrides).with_full_capture()
        require_fit(site)
        inputs, result = read_site(site, ()), optimise(site, progress=progress)
    monitor = Monitor(progress=progress)
    return _written(run_backtest(inputs, result.dataset, result.summary, monitor), output)


def open_study(file: PathArgument) -> Study:
    """Open a simulation or a study that was written to disk.

    Parameters
    ----------
    file : path
        Its NetCDF file, `<kind>.nc`.

    Returns
    -------
    Study
        The stored study.

    Raises
    ------
    InputError
        The file is not a study, or is in a newer format.

    Examples
    --------
    >>> grid = {"battery.energy_mwh": [10, 20]}
    >>> _ = sizer.sweep("site.yaml", "results", overrides={"sweep.grid": grid}, serial=True)
    >>> sizer.open_study("results/sweep.nc")
    Study('sweep', 'tiny')
    """
    from sizer.results.study import read_study

    return read_study(Path(file))


def result_in(source: Any) -> Any:
    """The `Result` that a source is, or the folder of the one that it names; else None."""
    if not isinstance(source, str | PathLike):
        return source if hasattr(source, "dataset") else None
    folder = Path(source).parent if Path(source).name == "results.nc" else Path(source)
    return folder if (folder / "results.nc").exists() else None


def _effort(
    gap: float | None, time_limit_s: float | None, progress: Progress | None
) -> tuple[Any, Any]:
    from sizer.solve.monitor import Monitor
    from sizer.solve.settings import Settings

    return Settings("auto", gap, DEFAULT_MAX_ITERATIONS), Monitor(time_limit_s, progress)


def _written(study: Study, output: PathArgument | None) -> Study:
    if output is not None:
        study.write(output)
    return study
