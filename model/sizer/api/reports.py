"""Reports, and the site file's schema."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sizer.api.sites import PathArgument
from sizer.errors import InputError
from sizer.staging import staged

if TYPE_CHECKING:
    import xarray as xr

    from sizer.results.result import Result
    from sizer.results.study import Study

    Source = PathArgument | Result | Study

_MOST_DATASETS = 12


def report(
    sources: Source | Sequence[Source],
    output: PathArgument | None = None,
    *,
    xlsx: bool = False,
    year: int = 1,
) -> Path:
    """Write one self-contained HTML report on results and studies.

    Parameters
    ----------
    sources : Result, Study, path, or a sequence of them
        A path is one of their NetCDF files, or a folder of such files. Up to twelve in all.
    output : path, optional
        The `.html` file; by default beside the first source, or `report.html` here.
    xlsx : bool
        Also write a workbook beside it. That needs exactly one result.
    year : int
        The operating year whose operation is shown, counted from 1.

    Returns
    -------
    Path
        The HTML file.

    Raises
    ------
    InputError
        A source is not a result or a study, or an option does not fit the sources.

    Examples
    --------
    >>> sizer.report(sizer.optimise("site.yaml"), "tiny.html", year=10).name
    'tiny.html'
    """
    from sizer.reporting.page import page_of

    given = list(sources) if isinstance(sources, list | tuple) else [sources]
    datasets = [data for source in given for data in _datasets(source)]
    results = [data for data in datasets if "kind" not in data.attrs]
    if not 1 <= len(datasets) <= _MOST_DATASETS:
        raise InputError(
            f"report: takes 1 to {_MOST_DATASETS} results and studies, not {len(datasets)}."
        )
    if xlsx and len(results) != 1:
        raise InputError(
            f"xlsx: needs one result of `sizer optimise`, and there are {len(results)}."
        )
    if (years := min((data.sizes["year"] for data in results), default=1)) < year or year < 1:
        raise InputError(f"year: must be an operating year from 1 to {years}, not {year}.")
    path = _default_path(given) if output is None else Path(output)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an HTML file. Give a name ending in .html.")
    with staged(path.parent) as scratch:
        (scratch / path.name).write_text(page_of(datasets, year), encoding="utf-8")
        if xlsx:
            from sizer.reporting.workbook import write_workbook

            write_workbook(results[0], scratch / path.with_suffix(".xlsx").name, year)
    return path


def _datasets(source: Any) -> list[xr.Dataset]:
    from sizer.reporting.page import STUDIES
    from sizer.results.netcdf import open_dataset

    if not isinstance(source, str | PathLike):
        return [source.dataset]
    path = Path(source)
    found = [own for kind in ("results", *STUDIES) if (own := path / f"{kind}.nc").exists()]
    if path.is_dir() and not found:
        raise InputError(f"{path}: holds no result or study. `sizer optimise` writes one.")
    return [
        open_dataset(own).assign_attrs(folder=str(own.resolve().parent)) for own in found or [path]
    ]


def _default_path(sources: list[Any]) -> Path:
    if not isinstance(first := sources[0], str | PathLike):
        return Path("report.html")
    folder = Path(first) if Path(first).is_dir() else Path(first).parent
    if len(sources) > 1:
        return folder / "comparison.html"
    is_study = Path(first).is_file() and Path(first).stem != "results"
    return Path(first).with_suffix(".html") if is_study else folder / "report.html"


def site_schema() -> dict[str, Any]:
    """Describe the site file as a JSON Schema, for an editor to check and complete it by.

    Returns
    -------
    dict
        The schema, in draft 2020-12.

    Examples
    --------
    >>> "battery" in sizer.site_schema()["properties"]
    True
    """
    from sizer.site import Site
    from sizer.site.reserve_rules import RESERVE_RULES

    schema = Site.model_json_schema()
    schema["description"] = schema["description"].partition("\n")[0]
    keys = schema["properties"]
    keys["period"]["anyOf"].append({"type": "integer"})
    keys["scenario"] = {"type": "string", "description": "One of `scenarios`, to apply."}
    reserves = schema["$defs"]["Markets"]["properties"]["reserves"]
    reserves["propertyNames"] = {"examples": list(RESERVE_RULES)}
    for edge in schema["$defs"]["Period"]["properties"].values():
        del edge["format"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
