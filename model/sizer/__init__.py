"""Size a co-located (hybrid) power plant behind a limited grid connection: wind, PV and BESS.

The names in `__all__` are the public interface; everything in the submodules may change.

Examples
--------
All examples use this site: a 5 MW battery on three days of cheap mornings and dear evenings.

>>> import pandas as pd, sizer
>>> from pathlib import Path
>>> time = pd.date_range("2025-06-01", periods=72, freq="h", tz="UTC", name="time")
>>> pd.DataFrame({"price": 3 * ([20] * 12 + [100] * 12)}, time).to_csv("prices.csv")
>>> _ = Path("site.yaml").write_text('''
... name: tiny
... location: {timezone: UTC}
... grid: {export_mw: 5, import_mw: 5}
... battery:
...   power_mw: 5
...   energy_mwh: {max: 100}
...   capex_per_mwh: 200000
...   charge_efficiency: 1
...   discharge_efficiency: 1
...   ageing: {model: none}
... markets: {day_ahead: {price: {file: prices.csv}}}
... finance: {years: 10, discount_rate: 0}
... ''')
>>> round(sizer.optimise("site.yaml").capacity["battery_mwh"])
60
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sizer.api import (
    age,
    attach_site,
    attached_sizes,
    backtest,
    break_even,
    build_network,
    check_site,
    edit_site,
    fetch,
    init_site,
    inspect_file,
    open_result,
    open_study,
    optimise,
    report,
    risk,
    simulate,
    site_schema,
    size_range,
    sweep,
)
from sizer.errors import InputError, SizerError, SolveError
from sizer.files import confined_to

if TYPE_CHECKING:
    from sizer.cli.web.server import serve
    from sizer.formulation.constraints import extra_functionality
    from sizer.results.result import Result
    from sizer.results.study import Study
    from sizer.site import Site, load_site

__all__ = [
    "InputError",
    "Result",
    "Site",
    "SizerError",
    "SolveError",
    "Study",
    "age",
    "attach_site",
    "attached_sizes",
    "backtest",
    "break_even",
    "build_network",
    "check_site",
    "confined_to",
    "edit_site",
    "extra_functionality",
    "fetch",
    "init_site",
    "inspect_file",
    "load_site",
    "open_result",
    "open_study",
    "optimise",
    "report",
    "risk",
    "serve",
    "simulate",
    "site_schema",
    "size_range",
    "sweep",
]

# Loaded on first use, so that `sizer --help` does not wait for PyPSA.
_LAZY = {
    "Result": "sizer.results.result",
    "Site": "sizer.site",
    "Study": "sizer.results.study",
    "extra_functionality": "sizer.formulation.constraints",
    "load_site": "sizer.site",
    "serve": "sizer.cli.web.server",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sizer")
    if name not in _LAZY:
        raise AttributeError(f"module 'sizer' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
