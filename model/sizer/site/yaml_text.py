"""YAML read the way people mean it: `1e6` is a number, `NO` is text, a repeated key an error."""

import re
from typing import Any

import yaml

from sizer.errors import InputError, excerpt

MAX_NODES, MAX_DEPTH = 50_000, 30
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """YAML 1.2 scalars; PyYAML's own follow 1.1, in which `010` is 8 and `1:30` is 90."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != _TAG + "merge":
                if key.value in seen:
                    problem = f"the key {excerpt(key.value)} is given twice; keep one"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _kind, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?(\.[0-9]+|[0-9][0-9_]*(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|nan)",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(str(node.value).replace("_", "")))


class _Dumper(yaml.SafeDumper):
    """Quotes any text that this loader, or one for YAML 1.1, would take for something else."""

    yaml_implicit_resolvers = (
        yaml.SafeDumper.yaml_implicit_resolvers | _Loader.yaml_implicit_resolvers
    )


_Dumper.add_representer(
    str,
    lambda dumper, text: dumper.represent_scalar(
        _TAG + "str", text, None if text.isprintable() else '"'
    ),
)


def on_one_line(value: Any) -> str:
    """Plain data as YAML that may stand anywhere, inside braces too."""
    options: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": 10**9}
    return str(yaml.dump([value], Dumper=_Dumper, default_flow_style=True, **options)).strip()[1:-1]


class _Outliner(_Loader):
    def compose_node(self, parent: Any, index: Any) -> Any:
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        alias = self.get_event()  # type: ignore[no-untyped-call]
        return yaml.ScalarNode("alias", f"*{alias.anchor}", alias.start_mark, alias.end_mark)


def outline(text: str) -> yaml.Node | None:
    """The nodes of valid YAML with their places in the text. An alias is a leaf."""
    return _Outliner(text).get_single_node()


def parse_yaml(text: str, origin: str) -> Any:
    """Plain data from YAML text, in which no node is shared; `origin` is named in errors."""
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _require_small(root, origin)
        return unshared(loader.construct_document(root), origin)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{origin}{line}: not valid YAML: {error.problem}.{hint}") from None
    except RecursionError:
        raise _too_deep(origin) from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{origin}: not valid YAML: {str(error).splitlines()[0][:200]}.") from None


def unshared(data: Any, origin: str = "site", path: tuple[Any, ...] = ()) -> Any:
    """A deep copy with anchors written out, so that an override changes one place only."""
    if len(path) > MAX_DEPTH:
        raise _too_deep(f"{origin}: {'.'.join(map(str, path[:3]))[:200]}")
    if isinstance(data, dict):
        return {
            unshared(key, origin, path): unshared(value, origin, (*path, key))
            for key, value in data.items()
        }
    if isinstance(data, list):
        return [unshared(item, origin, (*path, place)) for place, item in enumerate(data)]
    if isinstance(data, str):
        # JSON escapes an emoji as two halves, which PyYAML leaves apart.
        return data.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    # NumPy's arrays and numbers.
    return data.tolist() if hasattr(data, "tolist") else data


def _too_deep(origin: str) -> InputError:
    return InputError(f"{origin}: is nested more than {MAX_DEPTH} deep. Flatten it.")


def _require_small(root: yaml.Node, origin: str) -> None:
    """Aliases can make a short file expand without end."""
    waiting, count = [root], 0
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            children = [part for pair in node.value for part in pair]
        else:
            children = node.value if isinstance(node, yaml.SequenceNode) else []
        waiting += children
        count += len(children)
        if count > MAX_NODES:
            raise InputError(f"{origin}: expands to over {MAX_NODES} values. Remove aliases.")
