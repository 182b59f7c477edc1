"""NetCDF at any path. On Windows its C library cannot open one with letters beyond ASCII."""

from pathlib import Path
from typing import Any

import xarray as xr


def write_netcdf(dataset: xr.Dataset, path: Path, **options: Any) -> None:
    """Such a path gets the file's bytes from Python."""
    if str(path.resolve()).isascii():
        try:
            dataset.to_netcdf(path, engine="netcdf4", **options)
        except RuntimeError as error:
            # The library does not pass on the system's reason.
            raise OSError(f"{error}; the disk may be full") from None
    else:
        path.write_bytes(dataset.to_netcdf(engine="netcdf4", **options))


def load_netcdf(path: Path, **options: Any) -> xr.Dataset:
    """The whole file. The path is made absolute, so that it is never taken for an address."""
    whole = path.resolve()
    source = whole if str(whole).isascii() else whole.read_bytes()
    return xr.load_dataset(source, engine="netcdf4", **options)
