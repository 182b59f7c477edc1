"""Runs: a folder each, with a copy of its site. They wait in line, as one uses every core."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import sizer
from sizer.cli.web import worker
from sizer.cli.web.workspace import RUNS, Workspace, default_name, slug, write_whole

_RECORD, _LOG = "run.json", "worker.log"
_WRITTEN = ("results.nc", "network.nc", "report.html")
_NAME = re.compile(r"(\d{3,9})(-[\w-]*)?")
_HEADLINE = (
    "currency", "npv", "irr", "capex", "payback_years", "capacity", "gap", "estimate", "existing",
    "warnings",
)  # fmt: skip


class Runs:
    """Starts, lists and cancels runs. All that is known of an ended one is in its folder."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._lock = workspace, threading.RLock()
        self._line = ThreadPoolExecutor(max_workers=1)
        self._active: dict[str, subprocess.Popen[bytes] | None] = {}
        """A run that waits has no process yet."""

    def folder(self, name: str) -> Path:
        """The folder of a run that exists."""
        if not (_NAME.fullmatch(name) and self._workspace.inside(RUNS, name, _RECORD).is_file()):
            raise sizer.InputError(f"{name[:100]}: no such run.")
        return self._workspace.inside(RUNS, name)

    def start(self, site: Path, label: str, quick: bool) -> str:
        """Queue a run of the site as it now stands; later edits do not reach it."""
        data_folder = self._workspace.data_folder(site)
        name = sizer.edit_site(site).get("name") or default_name(site)
        with self._lock:
            number = max((int(own.partition("-")[0]) for own in self._names()), default=0) + 1
            run = self._workspace.inside(RUNS, f"{number:03}-{slug(label or str(name))}".strip("-"))
            run.mkdir(parents=True)
            try:
                shutil.copyfile(site, run / worker.SITE)
                data_dir = Path(os.path.relpath(data_folder, run)).as_posix()
                sizer.edit_site(run / worker.SITE, {"name": name, "data_dir": data_dir})
            except (sizer.InputError, OSError):
                shutil.rmtree(run)
                raise
            record = {"label": label or str(name), "site": self._workspace.name_of(site)}
            write_whole(run / _RECORD, record | {"quick": quick, "asked": time.time()})
            self._active[run.name] = None
            self._line.submit(self._work, run, quick)
        return run.name

    def _work(self, run: Path, quick: bool) -> None:
        # -P keeps the working directory, and so the user's files, off the import path.
        command = [sys.executable, "-P", "-m", worker.__name__, self._workspace.root, run]
        try:
            with self._lock:
                if run.name not in self._active:
                    return
                self._note(run, started=time.time())
                with (run / _LOG).open("wb") as log:
                    process = self._active[run.name] = subprocess.Popen(
                        [*map(str, command), *["quick"] * quick],
                        stdin=subprocess.PIPE,
                        stdout=log,
                        stderr=log,
                        start_new_session=True,
                    )
            with process:
                process.wait()
            self._note(run, ended=time.time(), exit_code=process.returncode)
        finally:
            with self._lock:
                self._active.pop(run.name, None)

    def cancel(self, name: str) -> None:
        """Stop a run, or take it out of the line."""
        with self._lock:
            if name in self._active:
                if process := self._active.pop(name):
                    _kill(process)
                self._note(self.folder(name), cancelled=True)

    def close(self) -> None:
        """Stop all that has not ended."""
        with self._lock:
            for process in filter(None, self._active.values()):
                _kill(process)
            self._active.clear()
        self._line.shutdown()

    def listed(self) -> list[dict[str, Any]]:
        """Every run, newest first."""
        names = sorted(self._names(), key=lambda name: -int(name.partition("-")[0]))
        with self._lock:
            return [self._described(name) for name in names if self._read(name, _RECORD)]

    def finished(self, name: str) -> Path:
        """The folder of a run that has a result."""
        folder = self.folder(name)
        if self._described(name)["state"] != "done":
            raise sizer.InputError(f"{name}: has no result.")
        for path in folder.iterdir():
            self._workspace.inside(path)
        return folder

    def _described(self, name: str) -> dict[str, Any]:
        record = self._read(name, _RECORD) | {"name": name}
        if name in self._active:
            state = "running" if self._active[name] else "waiting"
            return record | {"state": state, "progress": self._read(name, worker.PROGRESS)}
        summary = self._read(name, "summary.json")
        if summary and all((self._workspace.root / RUNS / name / own).exists() for own in _WRITTEN):
            return record | {"state": "done", "summary": {k: summary.get(k) for k in _HEADLINE}}
        if record.get("cancelled"):
            return record | {"state": "cancelled"}
        if message := self._read(name, worker.FAILURE).get("message"):
            return record | {"state": "failed", "message": self._workspace.shortened(str(message))}
        message = "The server stopped before this run had ended. Run it again."
        if (code := record.get("exit_code")) is not None and code != -9:
            message = f"The worker ended unexpectedly. See {RUNS}/{name}/{_LOG}."
        elif code is not None:
            message = "The run was stopped, with the server or for lack of memory. Run it again."
        return record | {"state": "failed", "message": message}

    def _names(self) -> list[str]:
        folder = self._workspace.inside(RUNS)
        names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
        return [name for name in names if _NAME.fullmatch(name)]

    def _read(self, name: str, file: str) -> dict[str, Any]:
        with suppress(OSError, ValueError, sizer.InputError):
            found = json.loads(self._workspace.inside(RUNS, name, file).read_bytes())
            return found if isinstance(found, dict) else {}
        return {}

    def _note(self, run: Path, **news: Any) -> None:
        with self._lock:
            write_whole(run / _RECORD, self._read(run.name, _RECORD) | news)


def _kill(process: subprocess.Popen[bytes]) -> None:
    """End a worker, with any solver that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/f", "/t", "/pid", str(process.pid)], capture_output=True)
    elif process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
