"""Validation failures in the user's words: the key, what is wrong and the remedy."""

from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sizer.errors import excerpt, suggest
from sizer.site.schema import Site
from sizer.site.values import KeyProblem

MAX_LINES = 8
_EXPECTED = {
    "float_type": "must be a plain number, such as 0.5 or 1200000",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "string_type": "must be text",
    "bool_parsing": "must be true or false",
    "model_type": "must be a mapping of keys to values",
    "dict_type": "must be a mapping of keys to values",
}
_BY_YEAR = {
    "price": "Give a number or a series, with `level` or `trend` beside it.",
    "export_mw": "Give the largest, and `export_limit_mw` by year.",
    "demand_mw": "Give a number or a series, with `trend` beside it.",
}
_ROW_KEYS = ("mw", "from", "until", "months", "days", "hours")


def explain(error: ValidationError, origin: str) -> str:
    """One line per faulty key."""
    details = error.errors()
    lines: dict[str, str] = {}
    for detail in details:
        path = _key_path(detail)
        # A misspelt key also leaves its right spelling missing; one line says both.
        if detail["type"] == "missing" and any(
            other["type"] in ("extra_forbidden", "invalid_key")
            and other["loc"][:-1] == detail["loc"][:-1]
            for other in details
        ):
            continue
        # A list whose only row is faulty is also reported as empty.
        if detail["type"] == "too_short" and detail["input"] and len(details) > 1:
            continue
        key = ".".join(path)[:200]
        lines.setdefault(key, f"{origin}: {key + ': ' if key else ''}{_problem(detail, path)}")
    shown = list(lines.values())[:MAX_LINES]
    if len(lines) > MAX_LINES:
        shown.append(f"... and {len(lines) - MAX_LINES} more.")
    return "\n".join(shown)


def _key_path(detail: ErrorDetails) -> list[str]:
    """The keys as the user wrote them, less the labels pydantic gives to branches of a union."""
    path = [str(part) for part in detail["loc"]]
    kept = len(path) - (detail["type"] == "extra_forbidden")
    path = [
        part
        for index, part in enumerate(path)
        if index >= kept
        or not (part[:1] == "<" or "[" in part or part.startswith(("constrained-", "bool")))
    ]
    if detail["type"] == "invalid_key" and type(detail["input"]) is int:
        return path[:-1]
    cause = detail.get("ctx", {}).get("error")
    return [*path, cause.key] if isinstance(cause, KeyProblem) else path


def _problem(detail: ErrorDetails, path: list[str]) -> str:
    kind, value, context = detail["type"], detail["input"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        others = [key for key in _keys_at(path[:-1]) if key != path[-1]]
        if path[-2:-1] in (["export_limit_mw"], ["import_limit_mw"]) and path[-1] in _ROW_KEYS:
            return "is a key of a row. Put the rows in a list: `[{...}]`."
        if path[-2:-1] == ["price"] and path[-1] in _keys_at(path[:-2]):
            return "belongs beside `price`, not inside it. Move it out."
        return f"unknown key. {suggest(path[-1], others)}"
    if kind == "invalid_key" and "<file>" in detail["loc"]:
        return "is read from a sheet. Change a year there, or all of them with `scale`."
    if kind == "invalid_key" and type(value) is int:
        return f"takes no table by year. {_BY_YEAR.get(path[-1], 'Give one value.')}"
    if kind == "missing":
        return "is missing. Add it."
    if kind == "too_short" and not value:
        return "is empty. Fill it in, or leave it out."
    if kind == "too_long":
        return f"has {len(value)} entries, and the most is {context['max_length']}. Remove some."
    if kind == "string_too_long":
        return f"has {len(value)} characters, and the most is {context['max_length']}. Shorten it."
    if kind == "value_error":
        return str(context["error"])
    if path == ["format_version"]:
        return f"version {excerpt(value)} is not one this sizer reads. Upgrade sizer."
    if kind == "string_pattern_mismatch":
        wanted = {"up|": "up, down or both", "A-Z": "a code such as EUR or SEK"}.get(
            context["pattern"][2:5], "a name of small letters, digits and _"
        )
        return f"must be {wanted}, not {excerpt(value)}."
    expected = _EXPECTED.get(kind) or detail["msg"].replace("Input should", "must")
    text = f"{expected}, not {'empty' if value is None else excerpt(value)}."
    if context.get("le", context.get("lt", 2)) <= 1 and 0 < value <= 100:
        text += f" Shares and rates are fractions: write {value / 100:g} for {value:g} %."
    if context.get("le") == 200:
        text += " The keys are the cells' years of age."
    if path[-1] == "first_year" and type(value) is int and value > 1900:
        text += " It is an operating year. For a date, give `from`."
    if (
        kind == "float_type"
        and isinstance(value, str)
        and path[-1] in ("price", "profile", "demand_mw")
    ):
        text += " For a file, write {file: NAME.csv, column: NAME}."
    return text


def _keys_at(path: list[str]) -> list[str]:
    kinds: list[Any] = [Site]
    for part in path:
        kinds = [inner for kind in kinds for inner in _child_kinds(kind, part)]
    fields = (kind.model_fields.items() for kind in kinds if _is_section(kind))
    return [field.alias or key for section in fields for key, field in section]


def _child_kinds(kind: Any, key: str) -> Iterator[Any]:
    if key.isdecimal() and _is_section(kind):
        yield kind  # A row of a table.
    elif get_origin(kind) is dict:
        yield from _alternatives(get_args(kind)[1])
    elif _is_section(kind) and key in kind.model_fields:
        yield from _alternatives(kind.model_fields[key].annotation)


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is dict or _is_section(annotation):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _alternatives(argument)


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)
