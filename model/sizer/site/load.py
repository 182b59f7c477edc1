"""From a site file, and overrides of its keys, to a validated `Site`."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from sizer.errors import InputError, excerpt
from sizer.files import decode, read_bytes
from sizer.site.messages import explain
from sizer.site.schema import Site
from sizer.site.values import Section
from sizer.site.yaml_text import parse_yaml, unshared

MAX_SITE_MB = 1
Overrides = Iterable[str] | Mapping[str, Any]
SiteSource = str | PathLike[str] | Mapping[str, Any] | Site
_Section = TypeVar("_Section", bound=Section)


def load_site(source: SiteSource, overrides: Overrides = ()) -> Site:
    """Read and validate a site.

    `source` is a site file, a folder holding `site.yaml`, the same content as a mapping (paths
    then start from the working directory) or a `Site`. `overrides` are `"dotted.key=yaml"` strings
    or a mapping of dotted keys to values; each replaces its whole node.
    """
    if isinstance(source, Site):
        if not overrides:
            return source
        return validate_site(site_data(source), overrides, source.origin, source._folder)
    if isinstance(source, Mapping):
        return validate_site(dict(source), overrides, "site", Path.cwd())
    path = Path(source)
    if path.is_dir():
        path /= "site.yaml"
    if path.suffix.lower() == ".nc":
        raise InputError(f"{path}: is a NetCDF file. Give the site's YAML file.")
    data = parse_yaml(decode(read_bytes(path, MAX_SITE_MB), path), str(path))
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no site. `sizer init DIR` writes an example.")
    data.setdefault("name", path.resolve().parent.name if path.stem == "site" else path.stem)
    return validate_site(data, overrides, str(path), path.absolute().parent)


def site_data(site: Site) -> dict[str, Any]:
    """The keys that were given, as plain data that validates to the same site."""
    return site.model_dump(mode="python", exclude_unset=True)


def validate_site(data: dict[str, Any], overrides: Overrides, origin: str, folder: Path) -> Site:
    """Apply the overrides to plain data and check the whole."""
    data = unshared(data)
    for key, value in parse_overrides(overrides):
        _replace(data, key, value)
    site = validate_section(Site, data, origin)
    site._origin, site._folder = origin, folder
    return site


def validate_section(section: type[_Section], data: dict[str, Any], origin: str) -> _Section:
    """Plain data as one section of the schema."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        raise InputError(explain(error, origin)) from None


def parse_overrides(overrides: Overrides) -> Iterable[tuple[str, Any]]:
    """Dotted keys with their values."""
    if isinstance(overrides, Mapping):
        yield from overrides.items()
        return
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = text.partition("=")
        if not equals or not value.strip():
            raise InputError(
                f"--set {excerpt(text)}: write dotted.key=value, such as grid.export_mw=80 "
                "(or =null to remove a section)."
            )
        yield key.strip(), parse_yaml(value, f"--set {key}")


def _replace(data: dict[Any, Any], dotted_key: str, value: Any) -> None:
    # Years in a trend are numbers in YAML, so they must be numbers here to be the same key.
    keys = [int(part) if part.isdecimal() else part for part in dotted_key[:1000].split(".")]
    if "" in keys:
        raise InputError(f"--set {excerpt(dotted_key)}: the key has an empty part.")
    node = data
    for key in keys[:-1]:
        if not isinstance(node.get(key), dict):
            node[key] = {}
        node = node[key]
    if value is None and keys[-1] in node:
        del node[keys[-1]]
    else:
        node[keys[-1]] = unshared(value)
