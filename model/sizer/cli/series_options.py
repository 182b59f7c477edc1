"""The keys of a series as options, for the commands that read a file without a site."""

import re
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import click

from sizer.errors import InputError

_Command = TypeVar("_Command", bound=Callable[..., Any])
_HELP = {
    "sheet": "Sheet of a workbook; with * in it, all that match.",
    "date": "Day of the first row, where the rows have no dates.",
    "timezone": "Zone of stamps that state none.",
    "stamp": "What a stamp marks: start, middle or end.",
    "date_order": "How to read 01/02/2024: dmy, mdy or ymd.",
    "decimal": "The decimal mark.",
}
_REPEATABLE = {
    "heading_row": "Line of the headings, from 1; 0 if there are none.",
    "skip_rows": "Lines to leave out: 7, 30-45, 900- or the text that they start with.",
    "time_column": "Heading of the stamps, or of each part of the time.",
    "add_columns": "A heading to add to the column, or none.",
    "where": "HEADING=VALUE picks stacked rows; two values of a heading are added up.",
    "missing": "A code that stands for no value, or none.",
}
KEYS = (*_HELP, *_REPEATABLE, "step_minutes", "running_total")
_IN_TEXT = re.compile(rf"`({'|'.join((*KEYS, 'column', 'unit'))})(?:: ([^`]*))?`")


def with_series_options(command: _Command) -> _Command:
    """Add an option for each of `KEYS`."""
    options = [click.option(_flag(key), help=text) for key, text in _HELP.items()]
    options += [
        click.option(_flag(key), multiple=True, help=f"{text} Repeatable.")
        for key, text in _REPEATABLE.items()
    ]
    step = "Length of rows that are only numbered."
    options.append(click.option("--step-minutes", type=int, help=step))
    total = "Whether the values are a meter's readings."
    options.append(click.option("--running-total/--no-running-total", default=None, help=total))
    for option in reversed(options):
        command = option(command)
    return command


def series_keys(options: dict[str, Any]) -> dict[str, Any]:
    """Take those options out of a command's, as the keys of a series."""
    given = {key: value for key in KEYS if (value := options.pop(key)) not in (None, ())}
    for key in given.keys() & _REPEATABLE.keys():
        texts = [text for text in given[key] if text != "none"]
        if key == "where":
            pairs = [text.partition("=")[::2] for text in texts]
            given[key] = {
                name: _one_or_all([v for n, v in pairs if n == name]) for name, _ in pairs
            }
        elif key == "heading_row":
            given[key] = _one_or_all(
                [int(t) if re.fullmatch("[0-9]{1,9}", t) else t for t in texts]
            )
        elif key == "missing":
            given[key] = list(map(_number_or_text, texts))
        else:
            given[key] = _one_or_all(texts) if key == "time_column" else texts
    return given


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def as_options(message: str) -> str:
    """A message with each key of a series written as it is typed on the command line."""

    import yaml

    def typed(match: re.Match[str]) -> str:
        key, text = match.groups()
        if key == "running_total":
            return "`--no-running-total`" if text == "false" else "`--running-total`"
        try:
            value = yaml.load(text or "''", yaml.BaseLoader)
        except yaml.YAMLError:
            # A heading of the user's own may look like a remedy, and is then left as it is.
            value = text
        words = [f"{_flag(key)} {shlex.quote(word)}" for word in _words(value) if word]
        return f"`{' '.join(words) or _flag(key)}`"

    return _IN_TEXT.sub(typed, message.replace(" and `fill_gaps_h`", ""))


def _words(value: Any) -> list[str]:
    """A key's value as the values of a repeated option."""
    if isinstance(value, dict):
        return [f"{heading}={word}" for heading, wanted in value.items() for word in _words(wanted)]
    return [str(item) for item in value] or ["none"] if isinstance(value, list) else [str(value)]


@contextmanager
def remedies_as_options() -> Iterator[None]:
    """Rewrite any error in that way."""
    try:
        yield
    except InputError as error:
        raise InputError(as_options(str(error))) from None


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"
