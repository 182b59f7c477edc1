"""Using PyPSA without its chatter."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import pandas as pd
import pypsa


@contextmanager
def quiet_pypsa() -> Iterator[None]:
    """Hold back PyPSA's and linopy's notes on routine work, leaving the caller's settings whole."""
    with ExitStack() as restore:
        restore.enter_context(pypsa.option_context("api.legacy_string_dtype", True))
        restore.enter_context(warnings.catch_warnings())
        # PyPSA's NetCDF code uses pandas in ways that pandas has deprecated.
        warnings.filterwarnings("ignore", category=pd.errors.PandasChangeWarning)
        for logger in map(logging.getLogger, ("pypsa", "linopy")):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
        yield
