"""Writing a set of files so that a folder never holds half of one, nor a mix of two sets."""

import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from sizer.errors import InputError
from sizer.files import require_writable_folder, unwritable

_PREFIX, _LOCK, _NEW, _OLD = ".sizer-", "lock", "new", "old"


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files replace their namesakes in `folder` on success.

    Other files in `folder` are left alone. On an error or Ctrl-C nothing is replaced.
    """
    require_writable_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _clear_abandoned(folder)
        with _stage(folder) as stage:
            yield stage / _NEW
            for path in (stage / _NEW).iterdir():
                if (folder / path.name).is_dir():
                    raise InputError(f"{folder / path.name}: is a folder. Choose another path.")
                with path.open("rb+") as stream:
                    os.fsync(stream.fileno())
            with _signals_held():
                _swap(stage, folder)
    except OSError as error:
        raise unwritable(folder, error) from None


@contextmanager
def _stage(folder: Path) -> Iterator[Path]:
    """A folder that is locked for as long as this process uses it."""
    while True:
        # Not tempfile's, which is private to its owner and on Windows passes that on to the files.
        stage = folder / f"{_PREFIX}{secrets.token_hex(6)}"
        stage.mkdir()
        # Another run may take it for abandoned in the instant before it is locked.
        with suppress(FileNotFoundError):
            lock = (stage / _LOCK).open("w")
            if _take(lock) and (stage / _LOCK).exists():
                break
            lock.close()
    try:
        with lock:
            (stage / _NEW).mkdir()
            yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _take(lock: IO[str], if_unsupported: bool = True) -> bool:
    """False if another run holds it. The system frees it when a process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return if_unsupported
    return True


def _swap(stage: Path, folder: Path) -> None:
    """All old files go before any new one comes, and all come back if one cannot be moved."""
    new = sorted((stage / _NEW).iterdir())
    if len(new) == 1:
        new[0].replace(folder / new[0].name)
        return
    (stage / _OLD).mkdir(exist_ok=True)
    moves = [(folder / path.name, stage / _OLD / path.name) for path in new]
    moves = [move for move in moves if move[0].exists()] + [(p, folder / p.name) for p in new]
    for count, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError as error:
            for origin, moved in reversed(moves[:count]):
                moved.replace(origin)
            raise InputError(
                f"{folder / source.name}: cannot be replaced ({error.strerror or error}). Close "
                "the program that has it open, or choose another path. Nothing was changed."
            ) from None


def _clear_abandoned(folder: Path) -> None:
    """Remove what killed runs left. One that was killed while swapping is finished first."""
    for stage in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError, InputError):
            if stage.is_symlink():
                continue
            with (stage / _LOCK).open("a") as lock:
                if not _take(lock, if_unsupported=False):
                    continue
                if (stage / _OLD).is_dir():
                    _swap(stage, folder)
                shutil.rmtree(stage, ignore_errors=True)
            # Windows keeps the lock file while it is open.
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and termination, so that a set of files is swapped whole."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for received in held:
        signal.raise_signal(received)
