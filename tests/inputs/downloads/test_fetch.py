"""Against a server on this machine that answers with synthetic data in each service's layout."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
import pytest

import sizer
from sites import plain_site, run_cli
from sizer.inputs.downloads import client

TOKEN = "synthetic-token-123"
PLACE = {"latitude": 56.0, "longitude": 14.0}


def entsoe(query):
    start, end = (
        f"{pd.Timestamp(query[key]):%Y-%m-%dT%H:%MZ}" for key in ("periodStart", "periodEnd")
    )
    return f"""<Publication_MarketDocument xmlns="urn:synthetic"><TimeSeries>
    <currency_Unit.name>EUR</currency_Unit.name><price_Measure_Unit.name>MWH</price_Measure_Unit.name>
    <curveType>A03</curveType><Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>
    <resolution>PT60M</resolution><Point><position>1</position><price.amount>40</price.amount></Point>
    </Period></TimeSeries></Publication_MarketDocument>"""


def energy_charts(query):
    seconds = list(range(int(query["start"]), int(query["end"]) + 1, 3600))
    return {"unix_seconds": seconds, "price": [40.0] * len(seconds), "unit": "EUR / MWh"}


def open_meteo(query):
    time = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h")
    units = dict(
        zip(query["hourly"].split(","), ["W/m²"] * 3 + ["°C", "hPa", "m/s", "m/s"], strict=True)
    )
    values = {"W/m²": 50, "°C": 15, "hPa": 1000, "m/s": 8}
    hourly = {name: [values[unit]] * len(time) for name, unit in units.items()}
    return {
        "utc_offset_seconds": 0,
        "hourly_units": units,
        "hourly": {"time": list(time.strftime("%Y-%m-%dT%H:%M")), **hourly},
    }


def pvgis(query):
    time = pd.date_range(f"{query['startyear']}-01-01 00:10", periods=8760, freq="h")
    row = {"Gb(i)": 0.0, "Gd(i)": 50.0, "Gr(i)": 0.0, "T2m": 15.0, "WS10m": 3.0, "Int": 0.0}
    inputs = {
        "location": PLACE,
        "meteo_data": {},
        "mounting_system": {"fixed": {"slope": {"value": int(query["angle"])}}},
    }
    return {
        "inputs": inputs,
        "outputs": {"hourly": [{"time": f"{t:%Y%m%d:%H%M}", **row} for t in time]},
        "meta": {"inputs": {}, "outputs": {}},
    }


@pytest.fixture
def server(tmp_path, monkeypatch):
    """`faults` are (status, body) pairs to answer with first; a status of 0 never answers."""
    state = SimpleNamespace(asked=[], faults=[], waits=[], closing=threading.Event())
    answers = {
        "/api": entsoe,
        "/price": energy_charts,
        "/v1/archive": open_meteo,
        "/seriescalc": pvgis,
    }

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            state.asked.append(dict(parse_qsl(address.query)))
            status, body = (
                state.faults.pop(0)
                if state.faults
                else (200, answers[address.path](state.asked[-1]))
            )
            if status == 0:
                state.closing.wait(30)
                return
            self.send_response(status)
            self.send_header("Retry-After", "9999" if status == 429 else "")
            self.end_headers()
            self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("SIZER_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("ENTSOE_API_TOKEN", TOKEN)
    monkeypatch.setattr(
        client, "time", SimpleNamespace(monotonic=client.time.monotonic, sleep=state.waits.append)
    )
    monkeypatch.chdir(tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.02,)).start()
        state.url = f"http://127.0.0.1:{listener.server_port}"
        yield state
        state.closing.set()
        listener.shutdown()


@pytest.mark.parametrize(("service", "requests"), [("entsoe", 12), ("energy-charts", 1)])
def test_prices_cover_the_local_year_and_are_cached(server, tmp_path, service, requests):
    for _ in range(2):
        found = sizer.inspect_file(sizer.fetch(service, zone="SE3", year=2024, url=server.url))
    assert (found["start"], found["hours"], found["mean"], found["unit"]) == (
        "2023-12-31T23:00:00Z",
        8784,
        40,
        "EUR/MWh",
    )
    assert len(server.asked) == requests
    assert not any(
        TOKEN in str(p) or TOKEN.encode() in p.read_bytes()
        for p in tmp_path.rglob("*")
        if p.is_file()
    )
    sizer.fetch(service, zone="SE3", year=2024, url=server.url, refresh=True)
    assert len(server.asked) == 2 * requests


def test_entsoe_is_asked_for_day_ahead_prices_by_zone_code(server):
    done = run_cli(
        "fetch", "entsoe", "--zone", "se-3", "--year", 2024, "--url", server.url, "--json"
    )
    assert json.loads(done.stdout) == {"file": "entsoe-se-3-2024.xml"}
    wanted = {
        "documentType": "A44",
        "in_Domain": "10Y1001A1001A46L",
        "periodStart": "202312312300",
        "securityToken": TOKEN,
    }
    assert wanted.items() <= server.asked[0].items()


@pytest.mark.parametrize("service", ["pvgis", "open-meteo"])
def test_fetched_weather_becomes_power(server, service):
    path = sizer.fetch(service, year=2023, url=server.url, **PLACE)
    profile = {"file": str(path), "years": "rotate", "array": {"tilt_deg": 0}}
    site = plain_site(50, pv={"capacity_mw": 1, "profile": profile}, period=2024)
    found = sizer.check_site(site, {f"location.{key}": value for key, value in PLACE.items()})
    assert found["hours"] == 8784
    assert 0.04 < found["series"]["pv.profile"]["mean"] < 0.06


def test_passing_faults_are_retried_with_bounded_waits(server):
    server.faults += [(503, "busy"), (429, ""), (0, "")]
    sizer.fetch("energy-charts", zone="DE-LU", year=2023, url=server.url, timeout_s=2)
    assert server.waits == [1, client.LONGEST_WAIT_S, 4]


@pytest.mark.parametrize(
    ("faults", "message", "exit_code"),
    [
        ([(500, f"no {TOKEN}")] * 9, "did not answer in 4 attempts", 1),
        ([(401, f"<text>Unknown token {TOKEN}</text>")], r"HTTP 401: Unknown token \*\*\*", 2),
        (
            [(200, "<Acknowledgement_MarketDocument><text>No matching data</text>")],
            "sent no data: No matching",
            1,
        ),
        ([(302, "")], "HTTP 302", 2),
    ],
)
def test_failures_leave_no_file_and_never_show_the_token(
    server, tmp_path, faults, message, exit_code
):
    server.faults += faults
    with pytest.raises(sizer.SizerError, match=message) as raised:
        sizer.fetch("entsoe", zone="SE3", year=2024, url=server.url)
    assert (raised.value.exit_code, TOKEN in str(raised.value)) == (exit_code, False)
    assert len(server.asked) <= client.ATTEMPTS
    assert list(tmp_path.iterdir()) == []


def test_bad_orders_are_refused_before_any_request(server, monkeypatch):
    monkeypatch.delenv("ENTSOE_API_TOKEN")
    for service, order, message in (
        ("entsoe", {"zone": "SE3", "year": 2024}, "ENTSOE_API_TOKEN"),
        ("energy-charts", {"zone": "SE9", "year": 2024}, "not a bidding zone"),
        ("open-meteo", {"year": 2024}, "latitude: is needed"),
    ):
        with pytest.raises(sizer.InputError, match=message):
            sizer.fetch(service, url=server.url, **order)
    assert server.asked == []


@pytest.mark.parametrize("status", [200, 400])
def test_a_month_without_data_does_not_lose_the_others(server, caplog, status):
    nothing = "<Reason><text>No matching data found</text></Reason>"
    server.faults = [(status, nothing)]
    found = sizer.inspect_file(sizer.fetch("entsoe", zone="SE3", year=2023, url=server.url))
    assert (found["start"], found["hours"]) == ("2023-01-31T23:00:00Z", 8760 - 744)
    assert "no data for 1 of 12 months" in caplog.text


def test_open_meteo_is_asked_for_one_model_and_every_column_covers_the_year(server):
    path = sizer.fetch("open-meteo", **PLACE, year=2023, url=server.url)
    assert server.asked[0]["models"] == "era5"
    for column in ("shortwave_radiation", "temperature_2m"):
        found = sizer.inspect_file(path, column=column)
        assert (found["start"], found["hours"], found["warnings"]) == (
            "2023-01-01T00:00:00Z",
            8760,
            [],
        )


@pytest.mark.parametrize(
    ("given", "sent"),
    [("IT-Sicily", "IT-Sicily"), ("IT_NORD", "IT-North"), ("se_3", "SE3"), ("DE_LU", "DE-LU")],
)
def test_energy_charts_gets_its_own_zone_names_and_its_licence_is_shown(
    server, caplog, given, sent
):
    answer = energy_charts({"start": 1_700_000_000, "end": 1_700_036_000})
    server.faults = [(200, answer | {"license_info": "for private and internal use only"})]
    path = sizer.fetch("energy-charts", zone=given, year=2023, url=server.url)
    assert server.asked[0]["bzn"] == sent
    assert "private and internal" in caplog.text
    assert "private and internal" in sizer.inspect_file(path)["warnings"][0]


@pytest.mark.parametrize("body", [{"unix_seconds": [], "price": []}, "404"])
def test_an_answer_from_an_outage_is_not_kept(server, body):
    server.faults.append((404, "") if body == "404" else (200, body))
    order = {"zone": "SE3", "year": 2023, "url": server.url}
    with pytest.raises(sizer.SizerError, match=r"try again later|sent no data"):
        sizer.fetch("energy-charts", **order)
    assert sizer.inspect_file(sizer.fetch("energy-charts", **order))["mean"] == 40


def test_a_lone_second_auction_is_not_taken_for_the_coupled_one(tmp_path):
    position = "classificationSequence_AttributeInstanceComponent.position"
    text = entsoe({"periodStart": "202301010000", "periodEnd": "202301020000"})
    path = tmp_path / "synthetic.xml"
    path.write_text(text.replace("<curveType>", f"<{position}>2</{position}><curveType>"))
    assert "EXAA" in sizer.inspect_file(path)["warnings"][0]
