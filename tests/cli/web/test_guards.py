"""Who is let in, and which files can be reached."""

import http.client
import os
from urllib.parse import urlsplit

import psutil
import pytest

import sizer
from sites import farm, plain_site, run_cli, save, write_csv
from sizer.cli.web import uploads

needs_links = pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
SECRET = "secret_heading"


@pytest.fixture(autouse=True)
def outside(client, tmp_path):
    """A site in the served folder, and a site and a data file beside that folder."""
    save(plain_site(50, wind=farm()), client.folder / "site.yaml")
    (folder := tmp_path / "served-not").mkdir()
    write_csv(folder / "prices.csv", **{SECRET: [1, 2, 3], "other": [1, 2, 3]})
    save(plain_site(50, wind=farm(), name=SECRET), folder / "site.yaml")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    yield folder
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_it_listens_on_loopback_only(client):
    own = [c for c in psutil.Process().net_connections() if c.laddr.port == client.port]
    assert {c.laddr.ip for c in own if c.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize("path", ["", "static/page.js", "api/start", "runs/001/report.html"])
def test_every_path_needs_this_starts_token(client, tmp_path, path):
    token = urlsplit(client.address).path.strip("/")
    with sizer.serve(tmp_path / "other") as other:
        wrong = ("", token[:-1], token + "x", "é", urlsplit(other).path.strip("/"))
    for given in wrong:
        answer = client.session.get(f"http://127.0.0.1:{client.port}/{given}/{path}")
        assert (answer.status_code, token in answer.text) == (403, False)
    assert len(token) >= 32


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Origin": "http://127.0.0.1:{port}"}, 200),
        ({"Host": "localhost:{port}", "Origin": "http://localhost:{port}"}, 200),
        ({"Host": "sizer.invalid:{port}"}, 403),
        ({"Host": "sizer.invalid:{port}", "Origin": "http://sizer.invalid:{port}"}, 403),
        ({"Host": "127.0.0.1"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "http://127.0.0.1:{port}.sizer.invalid"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(client, headers, status):
    headers = {name: value.format(port=client.port) for name, value in headers.items()}
    change = {"site": "site.yaml", "changes": [[["name"], "changed"]]}

    assert client.send("PATCH", "api/site", change, headers=headers).status_code == status
    assert (sizer.load_site(client.folder).name == "changed") == (status == 200)


@pytest.mark.parametrize(
    "keys",
    [
        {"file": "../served-not/prices.csv"},
        {"file": "..\\served-not\\prices.csv"},
        {"file": "{outside}/prices.csv"},
        {"file": "{outside}/none.csv"},
        {"file": "../*/*.csv"},
        {"file": "*/../../served-not/p*"},
        {"file": "prices.csv", "data_dir": "{outside}"},
        {"file": "prices.csv", "data_dir": "~"},
        pytest.param({"file": "link.csv"}, marks=needs_links),
        pytest.param({"file": "linked/prices.csv"}, marks=needs_links),
        pytest.param({"file": "link*/*.csv"}, marks=needs_links),
    ],
    ids=str,
)
def test_a_site_reads_nothing_outside(client, outside, keys):
    (client.folder / "sub").mkdir()
    if "link" in keys["file"]:
        (client.folder / "link.csv").symlink_to(outside / "prices.csv")
        (client.folder / "linked").symlink_to(outside)
    keys = {key: value.format(outside=outside) for key, value in keys.items()}
    changes = {"markets.day_ahead.price": {"file": keys["file"]}, "data_dir": keys.get("data_dir")}
    sizer.edit_site(client.folder, changes)
    asked = {"site": "site.yaml", "file": keys["file"]}

    for answer in (
        client.send("GET", "api/check", asked),
        client.send("POST", "api/inspect", asked),
    ):
        assert "is outside the" in answer.text
        assert SECRET not in answer.text
    assert ".csv" not in client.send("GET", "api/files", asked).text


def test_a_frequency_log_is_confined_too(client, outside):
    sizer.edit_site(client.folder, {"frequency.file": str(outside / "prices.csv")})
    sizer.edit_site(
        client.folder,
        {"markets.reserves.fcr_n.price": 1, "battery": {"power_mw": 1, "energy_mwh": 2}},
    )
    (error,) = client("GET", "api/check", site="site.yaml")["errors"]
    assert "is outside the" in error["text"]


@needs_links
def test_no_request_leaves_the_folder(client, outside):
    (client.folder / "link.yaml").symlink_to(outside / "site.yaml")
    given = {"changes": [[["name"], "x"]], "text": "x", "version": "", "file": "prices.csv"}
    for site in ("../served-not/site.yaml", str(outside / "site.yaml"), "link.yaml", "a\0.yaml"):
        for method, path in (
            *((own, "api/site") for own in ("GET", "PATCH", "PUT")),
            *(("GET", "api/check"), ("GET", "api/files")),
            *(("POST", "api/inspect"), ("POST", "api/runs")),
        ):
            answer = client.send(method, path, given | {"site": site})
            assert (answer.status_code, "is outside" in answer.text) == (400, True)
        assert client.upload("new.csv", b"1", site).status_code == 400
    assert SECRET not in client.send("GET", "api/start").text

    (client.folder / "runs").symlink_to(outside)
    assert "is outside" in client.send("POST", "api/runs", {"site": "site.yaml"}).text
    sizer.edit_site(client.folder, {"data_dir": str(outside)})
    assert "is outside" in client.upload("new.csv", b"1").text


@pytest.mark.parametrize(
    "path",
    ["static/../routes.py", "static/..%2Froutes.py", "runs/../site.yaml", "comparison?runs=../.."],
)
def test_no_address_names_another_file(client, path):
    connection = http.client.HTTPConnection("127.0.0.1", client.port)
    connection.request("GET", urlsplit(client.address).path + path)
    assert connection.getresponse().status in (400, 404)
    connection.close()


def test_names_from_the_user_stay_inside(client):
    assert client.upload("../../up.csv", b"1").json() == {"name": "_.._up.csv"}
    assert client.upload("numpy.py", b"1").status_code == 400
    assert client("POST", "api/sites", name="../runs", template="battery") == {
        "site": "runs-2/site.yaml"
    }


def test_an_upload_replaces_nothing(client):
    names = [client.upload("p.csv", content).json()["name"] for content in (b"1", b"2", b"1")]
    assert names == ["p.csv", "p-2.csv", "p.csv"]
    assert (client.folder / "p.csv").read_bytes() == b"1"


@pytest.mark.parametrize("states_its_length", [True, False])
def test_an_upload_past_the_limit_leaves_nothing(client, monkeypatch, states_its_length):
    monkeypatch.setattr(uploads, "MAX_UPLOAD_MB", 0.001)
    for size, status in ((1001, 413), (1000, 200)):
        assert [path.name for path in client.folder.iterdir()] == ["site.yaml"]
        content = b"x" * size if states_its_length else iter([b"x" * 600, b"x" * (size - 600)])
        assert client.upload("big.csv", content).status_code == status


@pytest.mark.parametrize(
    "body",
    [b"[", b"[]", b"{}", b'{"site": 1}', b'{"site": "site.yaml", "changes": [1]}',
     b'{"site": "site.yaml", "changes": [[[], 1]]}',
     b'{"site": "site.yaml", "changes": [[[{}], 1]]}'],
)  # fmt: skip
def test_a_malformed_request_is_refused(client, body):
    assert client.send("PATCH", "api/site", data=body).status_code == 400


def test_a_port_in_use_and_a_file_for_a_folder_exit_2(client):
    for arguments, said in (
        ((client.folder, "--port", client.port), "Choose another"),
        ((client.folder / "site.yaml",), "Name a folder"),
    ):
        done = run_cli("serve", *arguments, "--no-browser")
        assert (done.returncode, said in done.stderr) == (2, True)
