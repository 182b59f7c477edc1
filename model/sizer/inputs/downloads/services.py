"""What to ask each service for."""

import json
import os
import re
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, Literal, Self
from xml.etree import ElementTree

import pandas as pd
from pydantic import Field, model_validator

from sizer.errors import InputError, excerpt, suggest
from sizer.inputs.downloads.client import Request
from sizer.inputs.readers.publishers import open_meteo
from sizer.inputs.readers.records import parse_xml
from sizer.site.values import KeyProblem, Section, Text

TOKEN_VARIABLE = "ENTSOE_API_TOKEN"
_SETTLED_AFTER = pd.Timedelta(days=10)
_OPEN_METEO_VARIABLES = (
    "shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation", "temperature_2m",
    "surface_pressure", "wind_speed_10m", "wind_speed_100m",
)  # fmt: skip
# Where they are not ENTSO-E's with other marks.
_ENERGY_CHARTS_NAMES = {
    "IT-North": "IT_NORD", "IT-Centre-North": "IT_CNOR", "IT-Centre-South": "IT_CSUD",
    "IT-South": "IT_SUD", "IT-Calabria": "IT_CALA", "IT-Sicily": "IT_SICI",
    "IT-Sardinia": "IT_SARD", "IT-SACOAC": "IT_SACO_AC", "IT-SACODC": "IT_SACO_DC",
    "NO2NSL": "NO_2_NSL",
}  # fmt: skip
_Year = Annotated[int, Field(strict=True, ge=1940, le=2100)]


class Order(Section):
    """What the user asked for."""

    service: Literal["pvgis", "open-meteo", "energy-charts", "entsoe"]
    year: _Year | None = None
    last_year: _Year | None = None
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    zone: Text | None = None
    url: Text | None = None
    timeout_s: Annotated[float, Field(gt=0, le=3600)] = 120

    @model_validator(mode="after")
    def _fits_service(self) -> Self:
        is_weather = self.service in ("pvgis", "open-meteo")
        for key, is_needed in (
            ("latitude", is_weather),
            ("longitude", is_weather),
            ("zone", not is_weather),
        ):
            if is_needed == (getattr(self, key) is None):
                problem = "is needed for" if is_needed else "does not apply to"
                raise KeyProblem(key, f"{problem} {self.service}.")
        if self.year is None and (self.service != "pvgis" or self.last_year):
            raise KeyProblem("year", "is missing. Only pvgis has a typical year.")
        if self.year and not 0 <= (self.last_year or self.year) - self.year < 30:
            raise KeyProblem("last_year", "must be `year` or up to 29 years after it.")
        return self

    def span(self, timezone: str = "UTC") -> tuple[pd.Timestamp, pd.Timestamp]:
        """From new year to new year."""
        assert self.year is not None
        years = self.year, (self.last_year or self.year) + 1
        start, end = (pd.Timestamp(year, 1, 1).tz_localize(timezone) for year in years)
        return start.tz_convert("UTC"), end.tz_convert("UTC")

    def request(
        self, url: str, path: str, query: Mapping[str, object], end: pd.Timestamp | None
    ) -> Request:
        """A request whose data run up to `end`."""
        is_final = end is None or end + _SETTLED_AFTER < pd.Timestamp.now("UTC")
        return Request(self.service, (self.url or url).rstrip("/") + path, query, is_final)


@dataclass(frozen=True)
class Download:
    """The requests for one file, a mark that every good answer has, and how to join the answers."""

    requests: list[Request]
    mark: bytes
    suffix: str = ".json"
    join: Callable[[list[bytes]], bytes] = b"".join
    terms: str = ""
    """What the user must know of the service's licence."""


def plan(order: Order) -> Download:
    """The download that fills an order."""
    plans = {"pvgis": _pvgis, "open-meteo": _open_meteo, "energy-charts": _energy_charts}
    return plans.get(order.service, _entsoe)(order)


def _pvgis(order: Order) -> Download:
    """Irradiance on the horizontal, from which any array can be worked out."""
    query: dict[str, object] = {
        "lat": order.latitude,
        "lon": order.longitude,
        "outputformat": "json",
    }
    path, end = "/tmy", None
    if order.year:
        years = {"startyear": order.year, "endyear": order.last_year or order.year}
        query |= years | {"angle": 0, "components": 1, "pvcalculation": 0}
        path, end = "/seriescalc", order.span()[1]
    return Download(
        [order.request("https://re.jrc.ec.europa.eu/api/v5_3", path, query, end)], b'"outputs"'
    )


def _open_meteo(order: Order) -> Download:
    start, end = order.span()
    query = {
        "latitude": order.latitude,
        "longitude": order.longitude,
        "start_date": f"{start:%Y-%m-%d}",
        "end_date": f"{min(end, pd.Timestamp.now('UTC') - pd.Timedelta(days=1)):%Y-%m-%d}",
        # Its default blend changes model in 2017, which would show as a change of climate.
        "models": "era5",
        "hourly": ",".join(_OPEN_METEO_VARIABLES),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
    }
    request = order.request("https://archive-api.open-meteo.com", "/v1/archive", query, end)
    terms = "its free service is for non-commercial use only" * (order.url is None)
    return Download([request], b'"hourly"', join=partial(_whole_hours, end), terms=terms)


def _whole_hours(end: pd.Timestamp, answers: list[bytes]) -> bytes:
    """Radiation is of the hour before its stamp, so it keeps the last midnight, not the first."""
    answer = json.loads(answers[0])
    hourly, last = answer["hourly"], f"{end:%Y-%m-%dT%H:%M}"
    count = bisect_right(hourly["time"], last)
    is_closed = hourly["time"][count - 1] == last
    for name, values in hourly.items():
        del values[count:]
        if open_meteo.OF_THE_HOUR_BEFORE.match(name):
            values[0] = None
        elif is_closed and name != "time":
            values[-1] = None
    return json.dumps(answer).encode()


def _energy_charts(order: Order) -> Download:
    area = _area(str(order.zone))
    start, end = order.span(area.tz)
    own = re.sub(r"-(?=\d)", "", area.name.replace("_", "-"))
    own = next((n for n, e in _ENERGY_CHARTS_NAMES.items() if e == area.name), own)
    # Its end is inclusive.
    query = {"bzn": own, "start": int(start.timestamp()), "end": int(end.timestamp()) - 1}
    return Download(
        [order.request("https://api.energy-charts.info", "/price", query, end)], b'"unix_seconds"'
    )


def _entsoe(order: Order) -> Download:
    """A month at a time, as an answer holds at most 100 series and a day may have three."""
    area = _area(str(order.zone))
    code, timezone = area.code, area.tz
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not token:
        raise InputError(
            f"ENTSO-E needs your API token in the environment variable {TOKEN_VARIABLE}."
        )
    first, last = (edge.tz_convert(timezone) for edge in order.span(timezone))
    requests: list[Request] = []
    for start, end in pairwise(pd.date_range(first, last, freq="MS").tz_convert("UTC")):
        if start > pd.Timestamp.now("UTC") and requests:
            break
        query = {
            "documentType": "A44",
            "contract_MarketAgreement.type": "A01",
            "in_Domain": code,
            "out_Domain": code,
            "periodStart": f"{start:%Y%m%d%H%M}",
            "periodEnd": f"{end:%Y%m%d%H%M}",
        }
        request = order.request("https://web-api.tp.entsoe.eu", "/api", query, end)
        requests.append(
            replace(request, secret={"securityToken": token}, empty_mark=b"No matching data found")
        )
    return Download(requests, b"<TimeSeries", ".xml", _one_document)


def _one_document(answers: list[bytes]) -> bytes:
    first, *others = (parse_xml(answer.decode(), "ENTSO-E's answer") for answer in answers)
    for other in others:
        first.extend(other.findall("{*}TimeSeries"))
    return ElementTree.tostring(first)


def _area(zone: str) -> Any:
    """A bidding zone's name, EIC code and clock. SE3, SE_3 and se-3 are one zone."""
    from entsoe.mappings import Area

    def letters(name: str) -> str:
        return "".join(filter(str.isalnum, name.upper()))

    others = {own: Area[name] for own, name in _ENERGY_CHARTS_NAMES.items()}
    for name, area in (others | dict(Area.__members__)).items():
        if letters(zone) in (letters(name), letters(area.code)):
            return area
    hint = suggest(zone, [*map(letters, Area.__members__), *others], most=12)
    raise InputError(f"zone: {excerpt(zone)} is not a bidding zone. {hint}")
