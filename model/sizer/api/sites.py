"""From a site to its optimum."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sizer.errors import InputError
from sizer.files import decode, read_bytes, require_writable_folder, slug
from sizer.staging import staged

if TYPE_CHECKING:
    import pypsa

    from sizer.inputs import Inputs
    from sizer.results.result import Result
    from sizer.site import Overrides, Site, SiteSource

PathArgument = str | PathLike[str]
NETWORKS_FOLDER, RESULTS_FOLDER = Path("networks"), Path("results")
DEFAULT_MAX_ITERATIONS = 30
TEMPLATES = ("hybrid", "battery", "retrofit", "curves", "factory", "hydrogen")


def init_site(folder: PathArgument, template: str = "hybrid") -> Path:
    """Write a commented demo site and its synthetic data.

    Parameters
    ----------
    folder : path
        Where to write; it is created if need be.
    template : str
        The kind of site: `hybrid`, `battery`, `retrofit`, `curves`, `factory` or `hydrogen`.

    Returns
    -------
    Path
        The site file.

    Raises
    ------
    InputError
        The template is unknown, or the folder cannot be written or has other files of those names.

    Examples
    --------
    >>> sizer.init_site("mysite").as_posix()
    'mysite/site.yaml'
    """
    from sizer.api.demo import write_demo

    if template not in TEMPLATES:
        raise InputError(f"template: choose from {', '.join(TEMPLATES)}.")
    return write_demo(Path(folder), template)


def edit_site(
    site: PathArgument, changes: Mapping[str | tuple[str | int, ...], Any] | None = None
) -> dict[str, Any]:
    """Change keys in a site file, and keep its comments and layout. The site need not be valid.

    Parameters
    ----------
    site : path
        A site file, or a folder that holds `site.yaml`.
    changes : mapping, optional
        Dotted keys, or tuples of their parts, with new values. Each replaces its whole node, and
        None removes it. Without changes the file is only read.

    Returns
    -------
    dict
        The keys as they now stand in the file, without defaults.

    Raises
    ------
    InputError
        The file is not YAML or cannot be written, or an anchor shares a key with another. The
        file is then as it was.

    Examples
    --------
    >>> sizer.edit_site("site.yaml", {"grid.export_mw": 8})["grid"]
    {'export_mw': 8, 'import_mw': 5}
    """
    from sizer.site.editing import edited, keys_of
    from sizer.site.load import MAX_SITE_MB, site_file

    content = read_bytes(path := site_file(site), MAX_SITE_MB)
    text = before = decode(content, path)
    for key, value in (changes or {}).items():
        text = edited(text, key.split(".") if isinstance(key, str) else key, value, str(path))
    if text != before:
        if len(text.encode()) > MAX_SITE_MB * 1e6:
            raise InputError(f"{path}: would pass the limit of {MAX_SITE_MB} MB for a site file.")
        target, line_end = path.resolve(), "\r\n" if b"\r\n" in content else "\n"
        with staged(target.parent) as scratch:
            (scratch / target.name).write_text(text, encoding="utf-8", newline=line_end)
    return keys_of(text, str(path))


def check_site(site: SiteSource, overrides: Overrides = ()) -> dict[str, Any]:
    """Validate a site and its series, and say what was understood.

    Parameters
    ----------
    site : path, mapping or Site
        The site, in any form that `load_site` takes.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.

    Returns
    -------
    dict
        What `sizer check --json` prints: `sizes`, `series`, `costs`, `assumptions`, `warnings` and
        more.

    Raises
    ------
    InputError
        A key is wrong, or a series cannot be read.

    Examples
    --------
    >>> checked = sizer.check_site("site.yaml")
    >>> checked["hours"], checked["series"]["markets.day_ahead.price"]["mean"]
    (72.0, 60.0)
    """
    from sizer.results.input_review import describe_inputs

    return describe_inputs(read_site(site, overrides))


def build_network(
    site: SiteSource, output: PathArgument | None = None, *, overrides: Overrides = ()
) -> pypsa.Network:
    """Build a self-contained PyPSA network of a site.

    Parameters
    ----------
    site : path, mapping or Site
        The site, in any form that `load_site` takes.
    output : path, optional
        A `.nc` file to write it to.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.

    Returns
    -------
    pypsa.Network
        One year that stands for the life. Solve it with `optimise` or `extra_functionality`.

    Raises
    ------
    InputError
        The site is invalid, or `output` is not a `.nc` file that can be written.

    Examples
    --------
    >>> network = sizer.build_network("site.yaml", "networks/tiny.nc")
    >>> len(network.snapshots), list(network.stores.index)
    (72, ['battery'])
    """
    inputs = read_site(site, overrides)
    if output is not None:
        if Path(output).suffix.lower() != ".nc" or Path(output).is_dir():
            raise InputError(f"{output}: a network is a NetCDF file. Give a name ending in .nc.")
        require_writable_folder(Path(output).parent)

    from sizer.formulation.build import network_of, write_network
    from sizer.lifetime.settlement import settle_plain_baseline, with_past
    from sizer.network.assumptions import first_assumptions

    baseline = settle_plain_baseline(inputs)
    network = network_of(with_past(inputs, baseline), first_assumptions(inputs), baseline.net)
    if output is not None:
        write_network(network, Path(output))
    return network


def optimise(
    source: SiteSource | pypsa.Network,
    output: PathArgument | None = None,
    *,
    overrides: Overrides = (),
    solver: str = "auto",
    gap: float | None = None,
    time_limit_s: float | None = None,
    max_iterations: int = DEFAULT_MAX_ITERATIONS,
    quick: bool = False,
    stop_after_s: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Size and dispatch a plant for the highest NPV over its life.

    Parameters
    ----------
    source : path, mapping, Site or pypsa.Network
        A site as in `load_site`, or a network from `build_network` or its `.nc` file.
    output : path, optional
        Folder to write into. Nothing is written without it.
    overrides : mapping or iterable of str
        Changes to the site, as in `load_site`.
    solver : str
        For the sizing problem: `auto` (PIQP, then HiGHS if that fails), `piqp`, `highs`, or any
        solver that linopy has.
    gap : float, optional
        Stop once the NPV is proved to be within this fraction of the optimum. By default from
        0.0002 for a small site to 0.0019 for a full project with a lifetime target. The summary's
        `proof` says which choices that covers.
    time_limit_s : float, optional
        Seconds until the run gives up, with no result.
    max_iterations : int
        Most rounds on each end-of-life plan, after which the result is not `converged`.
    quick : bool
        Stop at sizes estimated on representative periods, with no proof or shadow prices.
    stop_after_s : float, optional
        Seconds until the search ends, and the best design so far is dispatched.
    progress : callable, optional
        Called with each line of progress, a str that also has `stage`, `done`, `npv` and `gap`.

    Returns
    -------
    Result
        The sizes, the schedule and the accounts.

    Raises
    ------
    InputError
        The site, a series or an option is invalid, or `output` cannot be written.
    SolveError
        No optimum was found, or the time limit ran out. An infeasible or unbounded site is an
        `InputError` too.

    Examples
    --------
    >>> result = sizer.optimise("site.yaml", overrides={"battery.capex_per_mwh": 150_000})
    >>> round(result.capacity["battery_mwh"]), round(result.npv / 1e6, 2)
    (60, 8.52)
    """
    require_runnable(output, time_limit_s)
    if stop_after_s is not None and not stop_after_s >= 0:
        raise InputError(f"stop after: must be 0 seconds or more, not {stop_after_s}.")
    inputs = read_source(source, overrides)

    from sizer.lifetime.project import best_project
    from sizer.results.result import result_of
    from sizer.solve.monitor import Monitor
    from sizer.solve.settings import Settings

    settings, monitor = (
        Settings(solver, gap, max_iterations, quick),
        Monitor(time_limit_s, progress, stop_after_s=stop_after_s),
    )
    monitor.report(stage="Starting", currency=inputs.site.currency)
    project = best_project(inputs, settings, monitor)
    monitor.say("Checking the result", 0.95)
    result = result_of(project, monitor.warnings)
    if output is not None:
        result.write(output)
    return result


def require_runnable(output: PathArgument | None, time_limit_s: float | None = None) -> None:
    """Refuse at once what would otherwise fail after the work is done."""
    if time_limit_s is not None and not time_limit_s > 0:
        raise InputError(f"time limit: must be above 0 seconds, not {time_limit_s}.")
    if output is not None:
        require_writable_folder(Path(output))


def open_result(folder: PathArgument) -> Result:
    """Open a result that `optimise` wrote.

    Parameters
    ----------
    folder : path
        The folder that holds `results.nc`.

    Returns
    -------
    Result
        The stored result.

    Raises
    ------
    InputError
        The folder holds no result, or one in a newer format.

    Examples
    --------
    >>> _ = sizer.optimise("site.yaml", "results/tiny")
    >>> round(sizer.open_result("results/tiny").npv / 1e6, 2)
    5.52
    """
    from sizer.results.result import read_result

    return read_result(Path(folder))


def network_path(site: Site) -> Path:
    """Where a site's network goes by default."""
    return NETWORKS_FOLDER / f"{slug(site.name)}.nc"


def results_path(name: str) -> Path:
    """Where the results of the site with this name go by default."""
    return RESULTS_FOLDER / slug(name)


def newest_network() -> Path:
    """The network in `networks/` that was written last."""
    found = [path for path in NETWORKS_FOLDER.glob("*.nc") if path.is_file()]
    if not found:
        raise InputError(
            f"{NETWORKS_FOLDER}/ holds no network. Run `sizer build-network SITE` first, "
            "or name a site or network."
        )
    return max(found, key=lambda path: path.stat().st_mtime_ns)


def read_site(site: SiteSource, overrides: Overrides) -> Inputs:
    """A site with its series."""
    from sizer.site import load_site

    loaded = load_site(site, overrides)

    from sizer.inputs import read_inputs

    return read_inputs(loaded)


def read_source(source: SiteSource | pypsa.Network, overrides: Overrides) -> Inputs:
    """A site with its series, from a site file or from a built network."""
    from sizer.site import Site

    if isinstance(source, str | PathLike):
        path = Path(source)
        if path.suffix.lower() != ".nc":
            return read_site(path, overrides)
        if not path.is_file():
            raise InputError(f"{path}: no such file. `sizer build-network SITE` writes one.")
    elif isinstance(source, Site | Mapping):
        return read_site(source, overrides)

    from sizer.formulation.build import open_network
    from sizer.network.stored_site import stored_inputs

    if isinstance(source, str | PathLike):
        return stored_inputs(open_network(Path(source)), overrides, str(source))
    return stored_inputs(source, overrides, "network")
