"""The page's requests. Each is a thin call of the public API, inside the served folder."""

import json
import math
import re
import threading
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

import sizer
from sizer.cli.web import uploads
from sizer.cli.web.form import form_of
from sizer.cli.web.guard import Guard
from sizer.cli.web.problems import by_key, problem
from sizer.cli.web.runs import Runs
from sizer.cli.web.workspace import RUNS, Workspace, version_of, write_whole

Document = dict[str, Any]
_STATIC = Path(__file__).with_name("static")
# Stated, as on Windows the registry may call a script plain text.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_DOWNLOADS = ("report.xlsx", "results.nc", "network.nc", "summary.json", "site.yaml")
# A report runs its own scripts, so it gets an origin of its own, from which no request passes.
_REPORT_POLICY = {
    "content-security-policy": "sandbox allow-scripts allow-downloads allow-modals; "
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data: blob:; frame-ancestors 'none'"
}
_MOST_LABEL = 200


class Fields:
    """What a request gives, in its query or its JSON body."""

    def __init__(self, given: Document) -> None:
        self._given = given

    def __call__(self, name: str, kind: type = str, default: Any = None) -> Any:
        if not isinstance(value := self._given.get(name, default), kind):
            raise sizer.InputError(f"{name}: is missing from the request, or of the wrong kind.")
        return value


class Page:
    """The answers to the page's requests."""

    def __init__(self, workspace: Workspace, runs: Runs) -> None:
        self._workspace, self._runs = workspace, runs
        self._editing = threading.Lock()
        # NetCDF's library is not safe in several threads, and data files can be NetCDF too.
        self._reading = threading.Lock()

    def start(self, _: Fields) -> Document:
        return {"folder": str(self._workspace.root), "sites": self._workspace.sites()}

    def form(self, _: Fields) -> Document:
        return _form()

    def new_site(self, given: Fields) -> Document:
        """From a template, or from the text of a site file that was dropped."""
        name, text = given("name").strip()[:_MOST_LABEL], given("text", str, "")
        with self._editing:
            folder = self._workspace.new_folder(name or given("template"))
            if text:
                folder.mkdir()
                write_whole(path := folder / "site.yaml", text.encode(errors="replace"))
            else:
                path = sizer.init_site(folder, given("template"))
                sizer.edit_site(path, {"name": name or folder.name})
        return {"site": self._workspace.name_of(path)}

    def site(self, given: Fields) -> Document:
        found = _text_and_version(path := self._workspace.site(given("site")))
        try:
            return found | {"keys": sizer.edit_site(path)}
        except sizer.InputError as error:
            return found | {"keys": None, "broken": self._workspace.shortened(str(error))}

    def change(self, given: Fields) -> Document:
        """Keys are set in the file as it now stands, so an edit made elsewhere is kept."""
        try:
            changes: dict[Any, Any] = {tuple(path): value for path, value in given("changes", list)}
        except (TypeError, ValueError):
            raise sizer.InputError("changes: must be pairs of a key and a value.") from None
        with self._editing:
            before = self._text_as_seen(given, given("version", str, ""))
            sizer.edit_site(self._workspace.site(given("site")), changes)
            return self.site(given) | {"before": before}

    def rewrite(self, given: Fields) -> Document:
        with self._editing:
            before = self._text_as_seen(given, given("version") or "none")
            write_whole(self._workspace.site(given("site")), given("text").encode(errors="replace"))
            return self.site(given) | {"before": before}

    def _text_as_seen(self, given: Fields, version: str) -> str:
        """The site's text. An edit that names a version is only for that one."""
        now = _text_and_version(self._workspace.site(given("site")))
        if version not in ("", now["version"]):
            raise HTTPException(409, "The site file was changed elsewhere, so this was not saved.")
        return str(now["text"])

    def check(self, given: Fields) -> Document:
        path, shortened = self._workspace.site(given("site")), self._workspace.shortened
        origin = shortened(str(path))
        sections = [field["key"] for field in _form()["forms"][0]["fields"]]
        try:
            with self._reading:
                found = sizer.check_site(path)
        except sizer.InputError as error:
            lines = shortened(str(error)).splitlines()
            return {"errors": by_key(lines, origin, sections, error.choices), "warnings": []}
        warnings = by_key([shortened(line) for line in found["warnings"]], origin, sections)
        return found | {"errors": [], "warnings": warnings}

    def files(self, given: Fields) -> Document:
        files = self._workspace.data_files(self._workspace.site(given("site")))
        return {"files": files, "upload_limit_mb": uploads.MAX_UPLOAD_MB}

    def inspect(self, given: Fields) -> Document:
        folder = self._workspace.data_folder(self._workspace.site(given("site")))
        name, keys = given("file"), given("keys", dict, {})

        def said(message: str) -> str:
            return self._workspace.shortened(message.replace(str(folder / name), name))

        try:
            with self._reading:
                found = sizer.inspect_file(folder / name, **keys | {"plot": True})
        except sizer.InputError as error:
            return {"problem": problem(said(str(error)), error.choices)}
        warnings = [problem(said(line)) for line in found["warnings"]]
        series = found["series"] | {"file": name}
        return found | {"file": name, "series": series, "warnings": warnings}

    def runs(self, _: Fields) -> Document:
        return {"runs": self._runs.listed()}

    def run(self, given: Fields) -> Document:
        site, label = self._workspace.site(given("site")), given("label", str, "")
        with self._editing:
            sizer.load_site(site)
            name = self._runs.start(site, label.strip()[:_MOST_LABEL], given("quick", bool, False))
        return {"run": name}

    def cancel(self, given: Fields) -> Document:
        self._runs.cancel(given("run"))
        return {}

    def inputs(self, given: Fields) -> Document:
        """The keys that a run was given."""
        return {"keys": sizer.edit_site(self._runs.folder(given("run")))}

    def run_file(self, given: Fields) -> Response:
        if (name := given("file")) not in ("report.html", *_DOWNLOADS):
            raise HTTPException(404, "A run has no such file.")
        folder = self._runs.finished(given("run"))
        with self._reading:
            if name == "report.xlsx" and not (folder / name).exists():
                sizer.report(folder, xlsx=True)
        if name == "report.html":
            return FileResponse(folder / name, headers=_REPORT_POLICY, media_type="text/html")
        download = f"{folder.name}-{name}"
        return FileResponse(folder / name, filename=download, media_type="application/octet-stream")

    def comparison(self, given: Fields) -> Response:
        folders = [self._runs.finished(name) for name in given("runs").split(",")]
        path = self._workspace.inside(RUNS, "comparison.html")
        with self._reading:
            content = sizer.report(folders, path).read_bytes()
        return Response(content, headers=_REPORT_POLICY, media_type="text/html")


def _text_and_version(site: Path) -> Document:
    if site.stat().st_size > uploads.MAX_REQUEST_MB * 1e6:
        raise sizer.InputError(f"{site}: is too large for a site file.")
    content = site.read_bytes()
    return {"text": content.decode("utf-8-sig", "replace"), "version": version_of(content)}


@cache
def _form() -> Document:
    return form_of(sizer.site_schema())


def _static(given: Fields) -> Response:
    name = given("file", str, "index.html")
    # Plotly's package holds its script. It is found without importing Plotly, which is slow.
    plotly = find_spec("plotly")
    assert plotly is not None
    files = {path.name: path for path in _STATIC.iterdir()}
    files["plotly.js"] = Path(str(plotly.origin)).parent / "package_data/plotly.min.js"
    if name not in files:
        raise HTTPException(404, "There is no such page.")
    return FileResponse(files[name], media_type=_MEDIA_TYPES[Path(name).suffix])


def _for_json(value: Any) -> Any:
    """YAML can hold what JSON cannot, such as `.inf`."""
    if isinstance(value, dict):
        return {str(key): _for_json(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(own) for own in value]
    is_plain = isinstance(value, str | int | None)
    return value if is_plain or (isinstance(value, float) and math.isfinite(value)) else str(value)


def application(workspace: Workspace, runs: Runs, port: int, token: str) -> ASGIApp:
    """The whole server, behind its guard."""
    page = Page(workspace, runs)

    def route(method: str, path: str, answer: Callable[[Fields], Document | Response]) -> Route:
        def confined(given: Document) -> Response:
            with sizer.confined_to(workspace.root):
                found = answer(Fields(given))
            if isinstance(found, Response):
                return found
            return Response(json.dumps(_for_json(found)), media_type="application/json")

        async def endpoint(request: Request) -> Response:
            body = {} if method == "GET" else await uploads.document_of(request)
            given = {**request.query_params, **body, **request.path_params}
            return await run_in_threadpool(confined, given)

        return Route(path, endpoint, methods=[method])

    async def upload(request: Request) -> Response:
        given = Fields(dict(request.query_params))
        folder = workspace.data_folder(workspace.site(given("site")))
        return JSONResponse({"name": (await uploads.receive(request, folder, given("name"))).name})

    def refusal(_: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return JSONResponse({"error": error.detail}, error.status_code)
        text = re.sub(r"^\[\w+ \d+\] ", "", workspace.shortened(str(error)))
        return Response(json.dumps({"error": text}), 400, media_type="application/json")

    routes = [
        route("GET", "/", _static),
        route("GET", "/static/{file}", _static),
        route("GET", "/api/start", page.start),
        route("GET", "/api/form", page.form),
        route("POST", "/api/sites", page.new_site),
        route("GET", "/api/site", page.site),
        route("PATCH", "/api/site", page.change),
        route("PUT", "/api/site", page.rewrite),
        route("GET", "/api/check", page.check),
        route("GET", "/api/files", page.files),
        Route("/api/files", upload, methods=["PUT"]),
        route("POST", "/api/inspect", page.inspect),
        route("GET", "/api/runs", page.runs),
        route("POST", "/api/runs", page.run),
        route("POST", "/api/cancel", page.cancel),
        route("GET", "/api/inputs", page.inputs),
        route("GET", "/runs/{run}/{file}", page.run_file),
        route("GET", "/comparison", page.comparison),
    ]
    refused = (sizer.SizerError, OSError, HTTPException, ClientDisconnect)
    app = Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        exception_handlers=dict.fromkeys(refused, refusal),
    )
    return Guard(app, port, token)
