"""Install sizer into .venv with pinned versions, then do one job. Needs only Python 3.11+.

On Windows, write `py` for `python3`.

python3 scripts/bootstrap.py install   just install
python3 scripts/bootstrap.py serve     open sizer in the browser; further arguments go to it
python3 scripts/bootstrap.py demo      size the demo site
python3 scripts/bootstrap.py test      run the tests; further arguments go to pytest
python3 scripts/bootstrap.py lint      run ruff, mypy and the import rules
python3 scripts/bootstrap.py docs      build the manual into build/manual
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
TOOLS = VENV / ("Scripts" if os.name == "nt" else "bin")
COMPILED = ("highspy", "llvmlite", "netcdf4", "numba", "piqp")
NO_WHEELS = """\
The pinned packages could not be installed; pip's reason is above. If it found no matching
distribution, that version has no build for this machine, as for netcdf4 before macOS 15 and numba
on Intel Macs. Then use `conda env create -f environment.yml`, or let pip choose other versions:
`pip install --prefer-binary .` in an environment of your own."""
JOBS = {
    "install": [],
    "serve": [],
    "demo": [
        ["sizer", "build-network", "networks/demo"],
        ["sizer", "optimise", "networks/demo.nc"],
    ],
    "test": [["pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal", *sys.argv[2:]]],
    "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]],
    "docs": [["mkdocs", "build", "--strict"]],
}
LOCKS = {
    "test": "requirements-dev.lock",
    "lint": "requirements-dev.lock",
    "docs": "requirements-docs.lock",
}


def run(*command: object) -> None:
    if code := subprocess.run([str(part) for part in command], cwd=ROOT, check=False).returncode:
        sys.exit(code)


def serve() -> None:
    """Run in the caller's folder, and leave Ctrl-C to the server so that it can stop its jobs."""
    with subprocess.Popen([str(TOOLS / "sizer"), "serve", *sys.argv[2:]]) as server:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    sys.exit(server.returncode)


def install(lock: str) -> None:
    """Install a lock file and the package, unless just these are installed already."""
    sources = b"".join((ROOT / name).read_bytes() for name in (lock, "pyproject.toml"))
    wanted, stamp = hashlib.sha256(sources + bytes(ROOT)).hexdigest(), VENV / f"{lock}.installed"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing {lock} into .venv; the first time takes a few minutes.", flush=True)
    if not any(TOOLS.glob("pip*")):
        run(sys.executable, "-m", "venv", VENV)
    pip = [TOOLS / "python", "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile"]
    wheels = ["--only-binary", ",".join(COMPILED), "--requirement", lock]
    if subprocess.run([*pip, *wheels], cwd=ROOT, check=False).returncode:
        sys.exit(NO_WHEELS)
    run(*pip, "--editable", ".")
    # On all cores, which pip would not use. Without bytecode PyPSA takes 20 s longer to import.
    compiling = [TOOLS / "python", "-m", "compileall", "-qq", "-j0", "-x", r"[/\\]tests[/\\]", VENV]
    subprocess.run([*compiling, ROOT / "model"], check=False, capture_output=True)
    stamp.write_text(wanted)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("sizer needs Python 3.11 or newer.")
    job = sys.argv[1] if len(sys.argv) > 1 else ""
    if job not in JOBS:
        sys.exit(__doc__)
    install(LOCKS.get(job, "requirements.lock"))
    for tool, *arguments in JOBS[job]:
        run(TOOLS / tool, *arguments)
    if job == "serve":
        serve()
    if job == "docs":
        print(f"Open {ROOT / 'build/manual/index.html'}")
    if job == "install":
        activate = r".venv\Scripts\activate" if os.name == "nt" else "source .venv/bin/activate"
        print(f"Installed. Next: {activate}, then sizer init mysite")


if __name__ == "__main__":
    main()
