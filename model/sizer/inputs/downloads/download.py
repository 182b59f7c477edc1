"""From an order to a file that is known to read."""

import logging
import re
from pathlib import Path
from xml.etree.ElementTree import ParseError

from sizer.errors import InputError
from sizer.files import require_writable_folder, slug
from sizer.inputs.downloads.client import FetchError, get
from sizer.inputs.downloads.services import Order, plan
from sizer.inputs.readers.table_files import read_table
from sizer.staging import staged

logger = logging.getLogger(__name__)
_LISTED_NUMBER = re.compile(rb"\[\s*(?:null\s*,\s*)*+-?\d|\[\s*\{|<(?:\w+:)?Point>")


def download(order: Order, output: Path | None, refresh: bool) -> Path:
    """Write the file, by default under a name made from the order."""
    wanted = plan(order)
    parts = [
        order.service,
        order.zone,
        order.latitude,
        order.longitude,
        order.year or "tmy",
        order.last_year,
    ]
    name = slug(
        " ".join(
            str(part).replace("-", "m", isinstance(part, float))
            for part in parts
            if part is not None
        )
    )
    path = output or Path(name + wanted.suffix)
    require_writable_folder(path.parent)

    def is_sound(content: bytes) -> bool:
        is_whole = wanted.mark in content and content.rstrip()[-1:] in (b"}", b">")
        return is_whole and _has_values(content)

    answers = [get(request, is_sound, order.timeout_s, refresh) for request in wanted.requests]
    if not any(answers):
        raise FetchError(f"{order.service}: No matching data found. Check the zone and the years.")
    if empty := answers.count(b""):
        logger.warning(
            f"Warning: {order.service} has no data for {empty} of {len(answers)} months. "
            "`sizer inspect` shows the span and the gaps."
        )
    with staged(path.parent) as scratch:
        try:
            (scratch / path.name).write_bytes(wanted.join(list(filter(None, answers))))
            notes = read_table(scratch / path.name).notes
        except (InputError, ParseError, ValueError, LookupError):
            raise FetchError(
                f"{order.service} sent an answer that cannot be read. Try --refresh."
            ) from None
    for note in (*notes, *filter(None, [wanted.terms])):
        logger.warning(f"Note: {order.service}: {note}.")
    return path


def _has_values(content: bytes) -> bool:
    """A service that has nothing yet may send all its headings, with empty lists."""
    return _LISTED_NUMBER.search(content) is not None
