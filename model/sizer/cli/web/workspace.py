"""The served folder: its sites and data files. No path leaves it."""

import hashlib
import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import suppress
from filecmp import cmp
from itertools import count, islice
from pathlib import Path
from typing import Any

import sizer

RUNS = "runs"
SITE_SUFFIXES = (".yaml", ".yml")
DATA_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".json", ".xml", ".epw", ".srw", ".xlsx", ".xlsm", ".xls",
    ".ods", ".parquet", ".nc", ".gz",
)  # fmt: skip
_MOST_LISTED, _DEEPEST = 200, 3
_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
_NOT_THE_USERS = {RUNS, "results", "node_modules", "__pycache__"}


class Workspace:
    """One folder. Paths go to and from the page relative to it, with forward slashes."""

    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise sizer.InputError(
                f"{folder}: cannot be served ({error.strerror}). Name a folder, not a file."
            ) from None
        self.root = folder.resolve()

    def inside(self, *parts: str | Path) -> Path:
        """A path with its links followed, or an error if it then lies elsewhere."""
        path = self.root.joinpath(*parts)
        if "\0" not in str(path) and path.drive == self.root.drive:
            path = Path(os.path.realpath(path))
            if path.is_relative_to(self.root):
                return path
        raise sizer.InputError(f"{parts[-1]}: is outside the served folder. Copy it into that.")

    def name_of(self, path: Path) -> str:
        """What the page calls a path."""
        return path.relative_to(self.root).as_posix()

    def shortened(self, message: str) -> str:
        """A message whose paths start from the folder."""
        return message.replace(f"{self.root}{os.sep}", "")

    def sites(self) -> list[dict[str, str]]:
        """Each YAML file that is a site, or is too broken to tell."""
        found = []
        for path in self._files(self.root, SITE_SUFFIXES):
            keys = None
            with suppress(sizer.InputError):
                keys = sizer.edit_site(path)
            if path.stem == "site" or {"grid", "finance"} & set(keys or ()):
                name = (keys or {}).get("name") or default_name(path)
                found.append({"path": self.name_of(path), "name": str(name)})
        return found

    def site(self, name: str) -> Path:
        """The file of a site that may be edited."""
        path = self.inside(name)
        if path.suffix.lower() not in SITE_SUFFIXES or not path.is_file():
            raise sizer.InputError(f"{name}: is no site file in this folder. Pick another.")
        if path.is_relative_to(self.root / RUNS):
            raise sizer.InputError(f"{name}: is the record of a run, and is not to be changed.")
        return path

    def new_folder(self, name: str) -> Path:
        """A folder for a new site, named after it."""
        stem = slug(name) or "site"
        names = (stem + f"-{number}" * (number > 1) for number in count(1))
        free = (own for own in names if own != RUNS and not os.path.lexists(self.root / own))
        return self.root / next(free)

    def data_folder(self, site: Path) -> Path:
        """Where the site's series paths start."""
        given = str(sizer.edit_site(site).get("data_dir") or "")
        return self.inside(site.parent, Path(os.path.expanduser(given)))  # noqa: PTH111

    def data_files(self, site: Path) -> list[dict[str, Any]]:
        """The files that a site could read, newest first."""
        folder = self.data_folder(site)
        paths = sorted(self._files(folder, DATA_SUFFIXES), key=lambda own: -own.stat().st_mtime)
        return [
            {"name": path.relative_to(folder).as_posix(), "bytes": path.stat().st_size}
            for path in paths
        ]

    def _files(self, top: Path, suffixes: tuple[str, ...]) -> list[Path]:
        def walk() -> Iterator[Path]:
            for parent, folders, names in os.walk(top):
                is_deepest = len(Path(parent).relative_to(top).parts) >= _DEEPEST
                shown = (own for own in folders if own[0] != "." and own not in _NOT_THE_USERS)
                folders[:] = [] if is_deepest else sorted(shown)
                for path in (Path(parent, name) for name in sorted(names) if name[0] != "."):
                    with suppress(sizer.InputError):
                        if path.suffix.lower() in suffixes and self.inside(path).is_file():
                            yield path

        return list(islice(walk(), _MOST_LISTED))


def default_name(site: Path) -> str:
    """What sizer calls a site that has no `name`."""
    return site.parent.name if site.stem == "site" else site.stem


def slug(text: str) -> str:
    """Free text as part of a folder's name."""
    return re.sub(r"\W+", "-", text.lower())[:40].strip("-")


def version_of(content: bytes) -> str:
    """Changes whenever a file's content does."""
    return hashlib.sha256(content).hexdigest()


def upload_name(name: str) -> str:
    """The name under which a dropped file is kept."""
    path = Path(_UNSAFE_IN_NAMES.sub("_", name).lstrip(". "))
    if path.suffix.lower() not in DATA_SUFFIXES:
        raise sizer.InputError(
            f"{name[:100]}: is not a kind of file that is read. Unpack an archive first, and drop "
            f"files that end in {', '.join(DATA_SUFFIXES)}."
        )
    return path.stem.encode()[:150].decode(errors="ignore") + path.suffix


def scratch_beside(path: Path) -> Path:
    """A hidden name to write to before the file is whole."""
    return path.with_name(f".upload-{secrets.token_hex(6)}")


def keep_upload(scratch: Path, wanted: Path) -> Path:
    """Give a whole upload its name. Runs rest on earlier files, so none is ever replaced."""
    path = wanted
    for number in count(2):
        if not os.path.lexists(path):
            return scratch.rename(path)
        if not path.is_symlink() and path.is_file() and cmp(scratch, path, shallow=False):
            break
        path = wanted.with_stem(f"{wanted.stem}-{number}")
    return path


def write_whole(path: Path, content: bytes | dict[str, Any]) -> None:
    """Replace a file in one step."""
    scratch = scratch_beside(path)
    try:
        scratch.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
