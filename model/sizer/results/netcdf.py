"""Opening the NetCDF file of a result or a study."""

from pathlib import Path

import xarray as xr

from sizer.errors import InputError
from sizer.netcdf_files import load_netcdf

FORMAT = 1


def open_dataset(path: Path) -> xr.Dataset:
    """The whole file, if it is one of ours in a format that this sizer reads."""
    try:
        dataset = load_netcdf(path, decode_timedelta=False)
    except (OSError, ValueError):
        raise InputError(
            f"{path}: is missing or unreadable. `sizer optimise` and the studies write such files."
        ) from None
    if "summary" not in dataset.attrs:
        raise InputError(f"{path}: is not a result or a study. Name results.nc, or its folder.")
    if dataset.attrs.get("format_version") != FORMAT:
        raise InputError(
            f"{path}: has results format {dataset.attrs.get('format_version')}, and this sizer "
            f"reads format {FORMAT}. Upgrade sizer."
        )
    return dataset
