"""One run, in a process of its own: `python -m sizer.cli.web.worker FOLDER RUN [quick]`."""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import sizer
from sizer.cli.startup import tune_process
from sizer.cli.web.workspace import write_whole

PROGRESS, FAILURE, SITE = "progress.json", "failure.json", "site.yaml"


def work(folder: Path, run: Path, quick: bool) -> None:
    """Optimise the run's own copy of the site, and leave the result or the reason beside it."""

    def progress(line: str) -> None:
        # On Windows the file cannot be replaced while the server reads it.
        with suppress(OSError):
            write_whole(run / PROGRESS, {"line": line, "done": getattr(line, "done", 0)})

    try:
        with sizer.confined_to(folder):
            sizer.optimise(run / SITE, run, quick=quick, progress=progress)
    except sizer.SizerError as error:
        write_whole(run / FAILURE, {"message": str(error)})
    except MemoryError:
        message = "Out of memory. Raise `resolution_minutes`, or shorten the `period`."
        write_whole(run / FAILURE, {"message": message})


def _end_with_the_server() -> None:
    """The server holds standard input open, so it closes however the server ends."""
    # On Windows, a read that waits on descriptor 0 would hold up the loading of libraries.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        if sys.platform != "win32" and os.getpgrp() == os.getpid():
            # The solver may have a process of its own.
            os.killpg(0, signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    tune_process()
    _end_with_the_server()
    work(Path(sys.argv[1]), Path(sys.argv[2]), "quick" in sys.argv[3:])
    # A solver may still be running in a thread, and must not be waited for.
    os._exit(0)
