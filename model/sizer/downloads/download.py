"""From an order to a file that is known to read."""

from pathlib import Path
from xml.etree.ElementTree import ParseError

from sizer.downloads.client import FetchError, get
from sizer.downloads.services import Order, plan
from sizer.errors import InputError
from sizer.files import require_writable_folder, slug, staged
from sizer.readers.publishers import read_table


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
        return wanted.mark in content and content.rstrip()[-1:] in (b"}", b">")

    answers = [get(request, is_sound, order.timeout_s, refresh) for request in wanted.requests]
    with staged(path.parent) as scratch:
        try:
            (scratch / path.name).write_bytes(wanted.join(answers))
            read_table(scratch / path.name)
        except (InputError, ParseError, UnicodeError):
            raise FetchError(
                f"{order.service} sent an answer that cannot be read. Try --refresh."
            ) from None
    return path
