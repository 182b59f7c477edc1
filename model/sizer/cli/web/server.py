"""Starting and stopping the page's server."""

import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import uvicorn

import sizer
from sizer.cli.web.routes import application
from sizer.cli.web.runs import Runs
from sizer.cli.web.workspace import Workspace

_LOOPBACK = "127.0.0.1"


@contextmanager
def serve(folder: str | PathLike[str] = ".", port: int = 0) -> Iterator[str]:
    """Serve the page for the sites in a folder, to this machine alone.

    Parameters
    ----------
    folder : path
        The only folder that the page reads and writes. It is created if need be.
    port : int
        The port to listen on; 0 takes any free one.

    Returns
    -------
    context manager of str
        The page's address, which holds its token. Leaving it stops the server and any run.

    Raises
    ------
    InputError
        The folder cannot be made, or the port cannot be had.

    Examples
    --------
    >>> with sizer.serve(".") as address:
    ...     print(address)
    http://127.0.0.1:.../
    """
    workspace = Workspace(Path(folder))
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise sizer.InputError(f"port {port}: cannot be used ({reason}). Choose another.") from None
    with listener:
        port, token, runs = listener.getsockname()[1], secrets.token_urlsafe(24), Runs(workspace)
        config = uvicorn.Config(
            application(workspace, runs, port, token),
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield f"http://{_LOOPBACK}:{port}/{token}/"
        finally:
            server.should_exit = True
            runs.close()
            thread.join()
