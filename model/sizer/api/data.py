"""Data files, without a site."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sizer.api.sites import PathArgument
from sizer.errors import InputError


def inspect_file(
    file: PathArgument | list[str], /, *, plot: bool = False, **keys: Any
) -> dict[str, Any]:
    """Show how a data file is read.

    Parameters
    ----------
    file : path or list of str
        A file, a glob, or several files that make one series.
    plot : bool
        Add `plot`: the `min`, `mean` and `max` over up to 800 spans of equal length from each
        `time`, and the mean `by_hour` of UTC. None marks a gap.
    **keys
        The keys of a series that say how to read it, such as `column`, `timezone`, `unit` and
        `where`.

    Returns
    -------
    dict
        `source`, `columns`, `timezone`, `step_minutes`, `start`, `end`, `gaps`, and `min`, `mean`
        and `max` in `unit`, among others.

    Raises
    ------
    InputError
        The file cannot be read without more keys, or a key applies in a site only.

    Examples
    --------
    >>> found = sizer.inspect_file("prices.csv", column="price")
    >>> found["start"], found["mean"]
    ('2025-06-01T00:00:00Z', 60.0)
    """
    from sizer.inputs.inspection import inspect_series
    from sizer.site.load import validate_section
    from sizer.site.values import SeriesFile

    for key in {"scale", "years", "fill_gaps_h", "capacity_mw"} & set(keys):
        raise InputError(f"inspect: {key}: applies in a site only. `sizer check` shows its effect.")
    named = {"file": file if isinstance(file, list) else str(file)}
    return inspect_series(validate_section(SeriesFile, keys | named, "inspect"), plot)


def fetch(
    service: str, output: PathArgument | None = None, *, refresh: bool = False, **order: Any
) -> Path:
    """Download weather or day-ahead prices to a file that a site can read.

    Parameters
    ----------
    service : str
        `pvgis` or `open-meteo` for weather; `energy-charts` or `entsoe` for prices. `entsoe` takes
        its token from the environment variable `ENTSOE_API_TOKEN`.
    output : path, optional
        The file; by default one in the working directory, named after the request.
    refresh : bool
        Ask again even if the answer is cached.
    **order
        `year` and perhaps `last_year`; `latitude` and `longitude` in degrees north and east, or a
        bidding `zone`; and optionally `timeout_s` in seconds, and a `url` in place of the service's
        own.

    Returns
    -------
    Path
        The file written.

    Raises
    ------
    InputError
        The request does not fit the service, or `output` cannot be written.
    SizerError
        The service gave no usable answer.

    Examples
    --------
    `mirror` is the address of a server with the same API. Leave `url` out to ask the service.

    >>> file = sizer.fetch("energy-charts", zone="SE3", year=2024, url=mirror)
    >>> sizer.inspect_file(file)["hours"]
    8784.0
    """
    from sizer.inputs.downloads.download import download
    from sizer.inputs.downloads.services import Order
    from sizer.site.load import validate_section

    checked = validate_section(Order, order | {"service": service}, "fetch")
    return download(checked, None if output is None else Path(output), refresh)


def age(
    file: PathArgument,
    column: str | None = None,
    model: str = "naumann",
    *,
    temperature: float | str = 25.0,
    years: int = 1,
    end_of_life_soh: float = 0.8,
    parameters: Mapping[str, Any] | None = None,
    timezone: str = "UTC",
    **reading: Any,
) -> dict[str, Any]:
    """Work out the capacity fade and the life of cells that repeat a state-of-charge series.

    Parameters
    ----------
    file : path
        A time series of the state of charge, as fractions.
    column : str, optional
        Its heading, if the file has several.
    model : str
        The ageing model; see docs/ageing.md.
    temperature : float or str
        Cell temperature in °C, or the heading of a column that holds it.
    years : int
        Years to repeat the series for, from 1 to 100.
    end_of_life_soh : float
        The state of health (SoH) at which the life ends, as a fraction.
    parameters : mapping, optional
        Constants of the model to override; `fade_per_year` for `linear`, `table` for `warranty`.
    timezone : str
        Zone of stamps that state none.
    **reading
        Further keys of a series that say how to read it, such as `date_order` or `where`.

    Returns
    -------
    dict
        `soh`, `fade`, `calendar_fade` and `cycle_fade` after `years`, as fractions; `soh_by_year`,
        `cycles_per_year`, `life_years` (None past 100) and `warnings`.

    Raises
    ------
    InputError
        The file is not such a series, or an argument is out of range.

    Examples
    --------
    >>> time = pd.date_range("2025-06-01", periods=24, freq="h", name="time")
    >>> pd.DataFrame({"soc": [0.1] * 12 + [0.9] * 12}, time).to_csv("soc.csv")
    >>> aged = sizer.age("soc.csv", model="linear", years=5, parameters={"fade_per_year": 0.02})
    >>> round(aged["soh"], 2), round(aged["life_years"])
    (0.9, 10)
    """
    from sizer.inputs.soc_file import age_file
    from sizer.site.assets import Ageing
    from sizer.site.load import validate_section
    from sizer.site.values import SeriesFile

    if not (isinstance(years, int) and 1 <= years <= 100):
        raise InputError(f"years: must be a whole number from 1 to 100, not {years}.")
    if not 0 < end_of_life_soh < 1:
        raise InputError(f"end of life: must be a fraction such as 0.8, not {end_of_life_soh}.")
    constants = dict(parameters or {})
    keys: dict[str, Any] = {
        key: constants.pop(key) for key in ("fade_per_year", "table") if key in constants
    }
    heading = temperature if isinstance(temperature, str) else None
    keys |= {"model": model, "parameters": constants} | (
        {} if heading else {"temperature_c": temperature}
    )
    for key in {"scale", "years", "fill_gaps_h", "capacity_mw", "unit"} & set(reading):
        raise InputError(f"age: {key}: applies in a site only. Remove it.")
    # UTC is only the zone of last resort, which a file's own header overrules.
    reading |= {
        "file": str(file),
        "column": column,
        "timezone": None if timezone == "UTC" else timezone,
    }
    spec = validate_section(SeriesFile, reading, "age")
    return age_file(spec, validate_section(Ageing, keys, "age"), heading, years, end_of_life_soh)
