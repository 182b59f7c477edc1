"""The template sites and their synthetic data."""

from importlib.resources import files
from pathlib import Path

import pandas as pd

from sizer.api.demo.curves_workbook import curves_workbook
from sizer.api.demo.synthetic import synthetic_meter, synthetic_year
from sizer.errors import InputError
from sizer.staging import staged

SITE_FILE, DATA_FILE = "site.yaml", "synthetic-year.csv"
_METER_FILE, _CURVES_FILE = "synthetic-meter.csv", "synthetic-curves.xlsx"


def site_text(template: str = "hybrid") -> str:
    """The commented site file."""
    return files(__name__).joinpath(f"{template}.yaml").read_text(encoding="utf-8")


def data_text() -> str:
    """The year as CSV."""
    return _as_csv(synthetic_year())


def _as_csv(frame: pd.DataFrame) -> str:
    return str(frame.to_csv(date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n"))


def write_demo(folder: Path, template: str = "hybrid") -> Path:
    """Write a site and its data, never over a user's own files."""
    site = site_text(template)
    makers = {
        DATA_FILE: lambda: data_text().encode(),
        _METER_FILE: lambda: _as_csv(synthetic_meter()).encode(),
        _CURVES_FILE: curves_workbook,
    }
    contents = {SITE_FILE: site.encode()}
    contents |= {name: make() for name, make in makers.items() if name in site}
    for name, content in contents.items():
        path = folder / name
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                f"{path}: exists already, and is left as it is. Choose another folder."
            )
    with staged(folder) as scratch:
        for name, content in contents.items():
            (scratch / name).write_bytes(content)
    return folder / SITE_FILE
