from urllib.parse import urlsplit

import pytest
import requests

import sizer


class Client:
    """Talks to a server that the test has started."""

    def __init__(self, address, folder):
        self.address, self.folder, self.port = address, folder, urlsplit(address).port
        self.session = requests.Session()
        self.session.trust_env = False

    def send(self, method, path, given=None, **options):
        place = "params" if method == "GET" or "data" in options else "json"
        return self.session.request(method, self.address + path, **{place: given}, **options)

    def __call__(self, method, path, **given):
        answer = self.send(method, path, given)
        assert answer.ok, answer.text
        return answer.json()

    def upload(self, name, content, site="site.yaml"):
        return self.send("PUT", "api/files", {"site": site, "name": name}, data=content)


@pytest.fixture
def client_for():
    return Client


@pytest.fixture
def client(tmp_path):
    with sizer.serve(tmp_path / "served") as address:
        own = Client(address, tmp_path / "served")
        with own.session:
            yield own
