"""From a site file, and overrides of its keys, to a validated `Site`."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from sizer.errors import InputError, excerpt, suggest
from sizer.files import decode, read_bytes
from sizer.site.messages import explain
from sizer.site.schema import Site
from sizer.site.study_settings import Changes, Scenario
from sizer.site.values import Section, Text
from sizer.site.yaml_text import MAX_DEPTH, parse_yaml, unshared

MAX_SITE_MB = 1
_MOST_EXPANSIONS = 200
BASE = "base"
_KEYED_BY_DOTTED_KEYS = (["sweep", "grid"], ["sweep", "vary"], ["backtest", "forecasts"])
Overrides = Iterable[str | tuple[str, Any]] | Mapping[str, Any]
SiteSource = str | PathLike[str] | Mapping[str, Any] | Site
_Section = TypeVar("_Section", bound=Section)


def load_site(source: SiteSource, overrides: Overrides = ()) -> Site:
    """Read and validate a site. Its series are not read; `check_site` does that too.

    Parameters
    ----------
    source : path, mapping or Site
        A site file, a folder that holds `site.yaml`, the same content as a mapping (paths then
        start from the working directory), or a `Site`.
    overrides : mapping or iterable of str
        Dotted keys with their values, or `"dotted.key=yaml"` strings. Each replaces its whole node,
        and None removes it.

    Returns
    -------
    Site
        The site, with its defaults filled in.

    Raises
    ------
    InputError
        The file cannot be read, or a key is unknown, missing or out of range.

    Examples
    --------
    >>> sizer.load_site("site.yaml", ["grid.export_mw=8"]).grid.export_mw
    8.0
    """
    if isinstance(source, Site):
        if not overrides:
            return source
        return validate_site(site_data(source), overrides, source.origin, source._folder)
    if isinstance(source, Mapping):
        return validate_site(dict(source), overrides, "site", Path.cwd())
    if not isinstance(source, str | PathLike):
        raise InputError(f"site: give a path, a mapping or a Site, not a {type(source).__name__}.")
    path = site_file(source)
    data = parse_yaml(decode(read_bytes(path, MAX_SITE_MB), path), str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no site. `sizer init DIR` writes an example.")
    data.setdefault("name", path.resolve().parent.name if path.stem == "site" else path.stem)
    return validate_site(data, overrides, str(path), path.absolute().parent)


def site_file(source: str | PathLike[str]) -> Path:
    """The file that a site's path or folder stands for."""
    path = Path(source)
    if path.suffix.lower() == ".nc" and not path.is_dir():
        raise InputError(f"{path}: is a NetCDF file. Give the site's YAML file.")
    return path / "site.yaml" if path.is_dir() else path


def site_data(site: Site) -> dict[str, Any]:
    """The keys that were given, as plain data that validates to the same site."""
    return site.model_dump(mode="python", exclude_unset=True)


def validate_site(data: dict[str, Any], overrides: Overrides, origin: str, folder: Path) -> Site:
    """Apply the overrides to plain data and check the whole."""
    data = unshared(data, origin)
    changes = list(parse_overrides(overrides))
    for key, value in changes:
        _replace(data, key, value)
    if (name := data.pop("scenario", None)) is not None:
        data["name"] = f"{data.get('name', 'site')} ({name})"
        own = scenario_changes(_scenarios(data, origin), str(name), f"{origin}: scenario")
        for key, value in own:
            _replace(data, key, value)
        # What was given by itself has the last word.
        for key, value in (change for change in changes if change[0] != "scenario"):
            if value is None:
                _replace(data, key, {})  # It may be gone already, and must be there to be removed.
            _replace(data, key, value)
    site = validate_section(Site, data, origin)
    for name in site.scenarios:
        scenario_changes(site.scenarios, name, f"{origin}: scenarios.{name}")
    site._origin, site._folder = origin, folder
    return site


def _scenarios(data: dict[str, Any], origin: str) -> dict[str, Scenario]:
    return validate_section(_Scenarios, {"scenarios": data.get("scenarios", {})}, origin).scenarios


class _Scenarios(Section):
    scenarios: dict[Text, Scenario]


def scenario_changes(
    scenarios: Mapping[str, Scenario], name: str, origin: str = "scenarios"
) -> list[tuple[str, Any]]:
    """The dotted keys and values of a scenario, in order. `base` has none."""
    changes, expansions = list[tuple[str, Any]](), 0
    waiting: list[tuple[str | Changes, tuple[str, ...]]] = [(name, ())]
    while waiting:
        part, within = waiting.pop()
        if isinstance(part, dict):
            changes += part.items()
        elif part in within:
            raise InputError(f"{origin}: {excerpt(part)} includes itself. Break the circle.")
        elif part in scenarios:
            own = scenarios[part]
            parts = [own] if isinstance(own, dict) else own[::-1]
            waiting += [(inner, (*within, part)) for inner in parts]
            if (expansions := expansions + 1) > _MOST_EXPANSIONS:
                raise InputError(
                    f"{origin}: is made of over {_MOST_EXPANSIONS} other scenarios. Join some."
                )
        elif part != BASE:
            hint = suggest(part, [*scenarios, BASE])
            raise InputError(f"{origin}: {excerpt(part)} is not one of `scenarios`. {hint}")
    return changes


def scenario_under(
    given: Iterable[tuple[str, Any]], site: Site, name: str
) -> list[tuple[str, Any]]:
    """A scenario's changes, then again those `given` that they would undo."""
    own = scenario_changes(site.scenarios, name)
    return own + [
        (key, value)
        for key, value in given
        if any(f"{a}.".startswith(f"{b}.") for k, _ in own for a, b in ((key, k), (k, key)))
    ]


def validate_section(section: type[_Section], data: dict[str, Any], origin: str) -> _Section:
    """Plain data as one section of the schema."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, origin)) from None


def parse_overrides(overrides: Overrides, option: str = "--set") -> Iterable[tuple[str, Any]]:
    """Dotted keys with their values."""
    if isinstance(overrides, Mapping):
        yield from overrides.items()
        return
    for text in [overrides] if isinstance(overrides, str) else overrides:
        if isinstance(text, tuple):
            yield text
            continue
        key, equals, value = text.partition("=")
        if not equals or not value.strip():
            raise InputError(
                f"{option} {excerpt(text)}: write dotted.key=value, such as grid.export_mw=80 "
                "(or =null to remove a section)."
            )
        yield key.strip(), parse_yaml(value, f"{option} {key}")


def _replace(data: dict[Any, Any], dotted_key: str, value: Any) -> None:
    # Years in a trend are numbers in YAML, so they must be numbers here to be the same key.
    keys: list[Any] = [
        int(part) if part.isdecimal() else part for part in dotted_key[:1000].split(".")
    ]
    if "" in keys:
        raise InputError(f"--set {excerpt(dotted_key)}: the key has an empty part.")
    if len(keys) > MAX_DEPTH:
        raise InputError(f"--set {excerpt(dotted_key)}: has over {MAX_DEPTH} parts. Shorten it.")
    node: Any = data
    if len(keys) > 2 and keys[:2] in _KEYED_BY_DOTTED_KEYS:
        keys[2:] = [".".join(map(str, keys[2:]))]
    for key, below in pairwise(keys):
        if isinstance(node, list):
            _require_row(node, key, dotted_key)
        inner = node[key] if isinstance(node, list) else node.get(key)
        if isinstance(inner, list | tuple) and isinstance(below, int):
            node[key] = list(inner)
        elif not isinstance(inner, dict):
            node[key] = {}
        node = node[key]
    if isinstance(node, list):
        _require_row(node, keys[-1], dotted_key)
    if value is None and (isinstance(node, list) or keys[-1] in node):
        del node[keys[-1]]
    else:
        node[keys[-1]] = unshared(value, f"--set {excerpt(dotted_key)}")


def _require_row(rows: list[Any], key: int | str, dotted_key: str) -> None:
    if key not in range(len(rows)):
        raise InputError(
            f"--set {excerpt(dotted_key)}: {excerpt(key)} is no row of that list. Its rows are "
            f"numbered from 0 to {len(rows) - 1}."
        )
