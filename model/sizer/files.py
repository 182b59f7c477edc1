"""Reading text whatever its encoding, and refusing a path that cannot be used."""

import codecs
import glob
import os
import re
import secrets
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from sizer.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

_CONFINED_TO = ContextVar[Path | None]("confined_to", default=None)


@contextmanager
def confined_to(folder: str | PathLike[str]) -> Iterator[None]:
    """Read sites and their data only from inside a folder, whatever paths they name.

    Use it for a site that you did not write. It holds for the calling thread, and so not for the
    workers of a sweep.

    Parameters
    ----------
    folder : path
        Links are followed first, so none leads out of it.

    Returns
    -------
    context manager
        Within it, a path that leads elsewhere raises `InputError`.

    Examples
    --------
    >>> with sizer.confined_to("."):
    ...     sizer.check_site("site.yaml", {"data_dir": ".."})
    Traceback (most recent call last):
    sizer.errors.InputError: ... is outside the folder that may be read. Copy it into that folder.
    """
    token = _CONFINED_TO.set(Path(os.path.realpath(folder)))
    try:
        yield
    finally:
        _CONFINED_TO.reset(token)


def require_allowed(path: Path, named: Path | None = None) -> None:
    """Refuse a path outside `confined_to`, whether or not it exists. The error says `named`."""
    if (folder := _CONFINED_TO.get()) is None:
        return
    # Another drive is refused unasked: on Windows, resolving \\host\share would contact the host.
    is_usable = "\0" not in str(path) and path.absolute().drive.lower() == folder.drive.lower()
    if not (is_usable and Path(os.path.realpath(path)).is_relative_to(folder)):
        raise InputError(
            f"{named or path}: is outside the folder that may be read. Copy it into that folder."
        )


def matching(folder: Path, pattern: str) -> list[str]:
    """The paths that a glob matches, from the folder. No forbidden folder is listed on the way."""
    parts = Path(pattern).parts
    for depth in range(1, len(parts) + 1):
        head = Path(*parts[:depth])
        if any(mark in parts[depth - 1] for mark in "*?["):
            for name in glob.glob(str(head.parent), root_dir=folder):  # noqa: PTH207
                require_allowed(folder / name, folder / pattern)
    return sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207


def require_file(path: Path, limit_mb: int) -> None:
    """Refuse anything but a regular file of at most `limit_mb`."""
    require_allowed(path)
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file. Check the path.")
        if not path.is_file():
            raise InputError(f"{path}: not a regular file. Give the path of a file.")
        if path.stat().st_size > limit_mb * 1e6:
            raise InputError(f"{path}: larger than the limit of {limit_mb} MB for such a file.")
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a regular file of at most `limit_mb`."""
    require_file(path, limit_mb)
    try:
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: Exception) -> InputError:
    """The error for a file that the system would not give."""
    return InputError(f"{path}: cannot be read ({_reason(error)}).")


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    head = content[:200]
    marked = [encoding for mark, encoding in _BYTE_ORDER_MARKS if head.startswith(mark)]
    marked += ["utf-16-le"] * (head[1::2].count(0) > len(head) / 3)
    marked += ["utf-16-be"] * (head[0::2].count(0) > len(head) / 3)
    return next(iter(marked), None)


def decode(content: bytes, path: Path, fallback: str | None = None) -> str:
    """Text with Unix line ends, from UTF-8, UTF-16 or UTF-32, or else the `fallback` encoding."""
    marked = marked_encoding(content)
    for encoding in [marked] if marked else filter(None, ("utf-8", fallback)):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: not a text file in a known encoding. Save it as UTF-8.")


def slug(name: str) -> str:
    """A file name for free text: no separators, no leading dot, never empty."""
    letters = "".join(
        char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char)
    )
    return re.sub(r"\W+", "-", letters.lower()).strip("-")[:60] or "site"


def require_writable_folder(folder: Path) -> None:
    """Refuse an output folder before the work starts, without creating it."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not existing.is_dir():
            raise InputError(f"{existing}: is a file, not a folder. Choose another output path.")
        # Not tempfile's, which on Windows tries 2³¹ names in a folder that denies writing.
        probe = existing / f".sizer_probe_{secrets.token_hex(6)}"
        probe.open("x").close()
        probe.unlink()
    except OSError as error:
        raise unwritable(folder, error) from None


@contextmanager
def stdout_silenced() -> Iterator[None]:
    """Discard what compiled libraries print, which Python's own redirection cannot reach."""
    # On Windows, replacing the descriptor would close the console's handle, which click keeps.
    if sys.stdout is None or (sys.platform == "win32" and os.isatty(1)):
        yield
        return
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


def unwritable(folder: Path, error: OSError) -> InputError:
    """The error for a folder that the system would not let be written."""
    return InputError(f"{folder}: cannot write here ({_reason(error)}). Choose another path.")


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
