"""One careful HTTP GET: cached, with time-outs, a size limit and a few retries."""

import hashlib
import os
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import requests

from sizer.errors import InputError, SizerError
from sizer.staging import staged

ATTEMPTS, MAX_ANSWER_MB, LONGEST_WAIT_S = 4, 200, 30.0
_FIRST_WAIT_S = 1.0
_LOOPBACK = ("127.0.0.1", "::1", "localhost")


class FetchError(SizerError):
    """A service gave no usable answer."""


@dataclass(frozen=True)
class Request:
    """`secret` goes to the service and nowhere else: not into the cache, nor into a message."""

    service: str
    url: str
    query: Mapping[str, object]
    is_final: bool
    """The answer will not change, so it may be kept."""
    secret: Mapping[str, str] = field(default_factory=dict, repr=False)
    empty_mark: bytes | None = None
    """What an answer says if the service has no data for just this part of an order."""

    def is_empty(self, content: bytes) -> bool:
        """Whether an answer says so."""
        return self.empty_mark is not None and self.empty_mark in content[:20_000]


def cache_folder() -> Path:
    """`SIZER_CACHE_DIR`, or else the user's cache."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "sizer"
    return Path(os.environ.get("SIZER_CACHE_DIR") or usual)


def get(
    request: Request, is_sound: Callable[[bytes], bool], timeout_s: float, refresh: bool
) -> bytes:
    """The answer, from the cache if it is there. It `is_sound`, or else it is empty."""
    address = urlsplit(request.url)
    if address.scheme != "https" and not (
        address.scheme == "http" and address.hostname in _LOOPBACK
    ):
        raise InputError(f"url: must start with https://, not {request.url[:60]!r}.")
    name = hashlib.sha256(f"{request.url}?{urlencode(request.query)}".encode()).hexdigest()
    kept = cache_folder() / name
    if not refresh and kept.is_file() and is_sound(content := kept.read_bytes()):
        return content
    content = _with_retries(request, timeout_s)
    if request.is_empty(content):
        return b""
    if not is_sound(content):
        raise FetchError(f"{request.service} sent no data: {_gist(content, request)}")
    if request.is_final:
        with staged(kept.parent) as scratch:
            (scratch / name).write_bytes(content)
    return content


def _with_retries(request: Request, timeout_s: float) -> bytes:
    for attempt in range(ATTEMPTS):
        wait_s = _FIRST_WAIT_S * 2**attempt
        try:
            status, retry_after, content = _once(request, timeout_s)
        except requests.RequestException as error:
            # Only its type is shown, since its text holds the address with the secret.
            problem = type(error).__name__
        else:
            if status == 200 or (status == 400 and request.is_empty(content)):
                return content
            problem = f"HTTP {status}: {_gist(content, request)}"
            if status == 404:
                raise InputError(
                    f"{request.service} found nothing ({problem}). It also says so while it is "
                    "down: try again later, or check the zone and the years."
                )
            if status != 429 and status < 500:
                raise InputError(
                    f"{request.service} refused the request ({problem}). Check its options."
                )
            wait_s = float(retry_after) if retry_after.isdecimal() else wait_s
        if attempt + 1 < ATTEMPTS:
            time.sleep(min(wait_s, LONGEST_WAIT_S))
    raise FetchError(
        f"{request.service} did not answer in {ATTEMPTS} attempts ({problem}). Try again later."
    )


def _once(request: Request, timeout_s: float) -> tuple[int, str, bytes]:
    deadline, content = time.monotonic() + timeout_s, bytearray()
    query = {key: str(value) for key, value in {**request.query, **request.secret}.items()}
    with requests.Session() as session:
        # A proxy could not reach this machine's own addresses.
        session.trust_env = urlsplit(request.url).hostname not in _LOOPBACK
        # A redirect could carry the secret to another host.
        follow = not request.secret
        answer = session.get(
            request.url, params=query, timeout=timeout_s, stream=True, allow_redirects=follow
        )
        with answer:
            for chunk in answer.iter_content(8192):
                content += chunk
                if time.monotonic() > deadline:
                    raise requests.Timeout
                if len(content) > MAX_ANSWER_MB * 1e6:
                    raise FetchError(
                        f"{request.service} sent more than {MAX_ANSWER_MB} MB. Ask for less."
                    )
    return answer.status_code, answer.headers.get("Retry-After", ""), bytes(content)


def _gist(content: bytes, request: Request) -> str:
    text = content.decode(errors="replace")
    for secret in request.secret.values():
        text = text.replace(secret, "***")
    reason = re.search(
        r'<text>(.*?)</text>|"(?:reason|message|msg|detail)": ?"(.*?)"', text[:20_000], re.S
    )
    gist = (reason[1] or reason[2]) if reason else re.sub("<[^>]*>", " ", text[:2000])
    return " ".join(gist.split())[:200]
