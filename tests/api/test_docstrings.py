"""The public API's docstrings: that they are complete, and that their examples run."""

import doctest
import inspect
import json
import re
import shutil
import threading
from contextlib import chdir
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import sizer
from sizer.network.quiet import quiet_pypsa

CANNOT_FAIL = {"confined_to", "site_schema"}


class EnergyCharts(BaseHTTPRequestHandler):
    """Answers with a flat synthetic price, in that service's layout."""

    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        seconds = list(range(int(query["start"]), int(query["end"]) + 1, 3600))
        body = {"unix_seconds": seconds, "price": [40.0] * len(seconds), "unit": "EUR / MWh"}
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def mirror():
    with HTTPServer(("127.0.0.1", 0), EnergyCharts) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="module")
def example_site(tmp_path_factory):
    """The folder that the package's own example writes."""
    folder = tmp_path_factory.mktemp("example")
    with chdir(folder):
        run_examples(sizer)
    return folder


def run_examples(documented, **names):
    test = doctest.DocTestParser().get_doctest(
        documented.__doc__, names, documented.__name__, None, None
    )
    said = []
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test, out=said.append)
    assert outcome.attempted
    assert not outcome.failed, "".join(said)


def sections(documented):
    _, *parts = re.split(r"(?m)^(\w+)\n-{3,}\n", inspect.getdoc(documented))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", sizer.__all__)
def test_the_docstring_is_complete(name):
    public = getattr(sizer, name)
    found = sections(public)
    assert ">>>" in found.get("Examples", "")
    if inspect.isfunction(public):
        described = re.findall(r"(?m)^\**(\w+).*\n {4}\S", found.get("Parameters", ""))
        assert described == list(inspect.signature(public).parameters)
        assert found.get("Returns", "").strip()
        raised = set(re.findall(r"(?m)^\w+", found.get("Raises", "")))
        assert raised <= set(sizer.__all__)
        assert raised or name in CANNOT_FAIL


@pytest.mark.parametrize("name", sizer.__all__)
@pytest.mark.ci
def test_the_example_runs(name, example_site, mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example_site, tmp_path / "example"))
    monkeypatch.setenv("SIZER_CACHE_DIR", str(tmp_path / "cache"))
    with quiet_pypsa():
        run_examples(getattr(sizer, name), sizer=sizer, pd=pd, mirror=mirror)
