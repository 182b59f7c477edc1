"""The public functions. Each imports what it needs when called: PyPSA alone takes seconds."""

from sizer.api.data import age, fetch, inspect_file
from sizer.api.reports import report, site_schema
from sizer.api.sites import build_network, check_site, edit_site, init_site, open_result, optimise
from sizer.api.studies import (
    backtest,
    break_even,
    open_study,
    risk,
    simulate,
    size_range,
    sweep,
)
from sizer.api.system import attach_site, attached_sizes

__all__ = [
    "age",
    "attach_site",
    "attached_sizes",
    "backtest",
    "break_even",
    "build_network",
    "check_site",
    "edit_site",
    "fetch",
    "init_site",
    "inspect_file",
    "open_result",
    "open_study",
    "optimise",
    "report",
    "risk",
    "simulate",
    "site_schema",
    "size_range",
    "sweep",
]
