"""The bodies of requests, each read up to a limit."""

import json
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

import sizer
from sizer.cli.web.workspace import keep_upload, scratch_beside, upload_name

MAX_UPLOAD_MB, MAX_REQUEST_MB = 200, 2


async def _chunks(request: Request, limit_mb: float) -> AsyncIterator[bytes]:
    refusal = HTTPException(413, f"Larger than the limit of {limit_mb:g} MB. Split or shorten it.")
    if int(request.headers.get("content-length", 0)) > limit_mb * 1e6:
        raise refusal
    size = 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) > limit_mb * 1e6:
            raise refusal
        yield chunk


async def document_of(request: Request) -> dict[str, Any]:
    """A body that is a JSON object."""
    content = b"".join([chunk async for chunk in _chunks(request, MAX_REQUEST_MB)])
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise sizer.InputError("The request is not a JSON object.")
    return document


async def receive(request: Request, folder: Path, name: str) -> Path:
    """Keep a dropped file in a folder. Nothing is left of one that does not arrive whole."""
    wanted = folder / upload_name(name)
    folder.mkdir(parents=True, exist_ok=True)
    scratch = scratch_beside(wanted)
    try:
        with scratch.open("xb") as stream:
            async for chunk in _chunks(request, MAX_UPLOAD_MB):
                stream.write(chunk)
        return keep_upload(scratch, wanted)
    finally:
        scratch.unlink(missing_ok=True)
