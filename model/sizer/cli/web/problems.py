"""Errors and warnings, sorted by the key that they name, each with the clicks that settle it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import yaml

_KEY = re.compile(r"((?:[a-z_]+)(?:\.[\w-]+)*)(: | )(.*)", re.DOTALL)
_REMEDY = re.compile(
    r"(?<!Remove )`((?:stamp|missing|fill_gaps_h|side|add_columns|running_total|where|time_column"
    r'|heading_row|skip_rows): [^`]{1,300}|years: rotate|unit: (?:pu|"%"))`'
)
_MOST_CHOICES = 300


def problem(message: str, choices: Sequence[Mapping[str, Any]] = ()) -> dict[str, Any]:
    """A message about a series. Without `choices`, those that it spells out are offered."""
    found = list(choices[:_MOST_CHOICES])
    for remedy in () if found else dict.fromkeys(_REMEDY.findall(message)):
        with suppress(yaml.YAMLError, ValueError):
            found.append(yaml.safe_load(remedy))
    return {"text": message, "choices": found}


def by_key(
    lines: Sequence[str],
    origin: str,
    sections: Sequence[str],
    choices: Sequence[Mapping[str, Any]] = (),
) -> list[dict[str, Any]]:
    """The problems of a site. One that names no key has the key ''."""
    found = []
    for line in lines:
        text, key = line.removeprefix(f"{origin}: "), ""
        if match := _KEY.fullmatch(text):
            named, mark, rest = match.groups()
            if named.partition(".")[0] in sections:
                key, text = named, rest if mark == ": " else text
        found.append(problem(text, choices) | {"key": key})
    return found
