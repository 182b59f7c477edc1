"""The `sizer` command: exit 0 when done, 2 for bad input, 1 for anything else."""

import errno
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

import click

from sizer.cli import commands, study_commands  # noqa: F401 (they add themselves to the group)
from sizer.cli.group import cli
from sizer.cli.printing import plain
from sizer.cli.startup import tune_process
from sizer.errors import SizerError


def main() -> None:
    """Run the command line."""
    tune_process()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")
    try:
        code = cli.main(prog_name="sizer", standalone_mode=False)
    except click.ClickException as error:
        error.show()
        code = error.exit_code
    except SizerError as error:
        _stop(f"Error: {plain(str(error))}", error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _stop("Interrupted. Earlier results are unchanged.", 1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _stop(f"Error: {error.strerror}. Free some space, and run it again.", 2)
    except MemoryError:
        _stop("Error: out of memory. Raise `resolution_minutes`, or shorten the series.", 1)
    # Spare the exit a last sweep through every imported module.
    gc.freeze()
    sys.exit(code)


def _stop(message: str, code: int) -> NoReturn:
    """Leave at once: a solver may still be running in a thread, and must not be waited for."""
    click.echo(message, err=True)
    with suppress(OSError, AttributeError):
        sys.stdout.flush()
    os._exit(code)
