"""Changing keys in the text of a site file, with every comment and all other lines kept.

A round trip through a YAML library would respace the file, and drop the comments by a removed key.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from sizer.errors import InputError
from sizer.site.yaml_text import on_one_line, outline, parse_yaml, unshared

KeyPath = Sequence[Any]
_INDENT = 2


def edited(text: str, path: KeyPath, value: Any, origin: str) -> str:
    """The text with another value at one key. None removes the key."""
    before, key = keys_of(text, origin), ".".join(map(str, path))[:200]
    if not path or "" in path:
        raise InputError(f"{origin}: {key}: the key has an empty part.")
    try:
        on_one_line([list(path), value := unshared(value)])
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{origin}: {key}: give plain data: numbers, text, lists.") from None
    wanted = _changed(before, path, value)
    if repr(wanted) == repr(before):
        return text
    root = outline(text)
    if isinstance(root, yaml.MappingNode):
        result = _within(text, root, path, wanted, 0)
    else:
        lines = "".join(_entry(name, own, 0, 0) + "\n" for name, own in wanted.items())
        result = text + "\n" * bool(text and not text.endswith("\n")) + lines
    # Reading it back is the guarantee that no other key has moved.
    try:
        if _same(keys_of(result, origin), wanted):
            return result
    except InputError:
        pass
    raise InputError(
        f"{origin}: {key}: cannot be changed by itself, as where a YAML anchor shares it with "
        "another key. Change it in the file's text."
    )


def keys_of(text: str, origin: str) -> dict[Any, Any]:
    """A site's keys as they are written, valid or not."""
    data = parse_yaml(text, origin)
    if not isinstance(data, dict | None):
        raise InputError(f"{origin}: holds no site. `sizer init DIR` writes an example.")
    return data or {}


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    return repr(one) == repr(other) or bool(one == other)


def _own_key(data: Any, part: Any) -> Any:
    """The key or index that a part of a path means: `"8"` is the year 8."""
    keys = range(len(data)) if isinstance(data, list) else data
    is_number = isinstance(part, str) and re.fullmatch(r"(0|[1-9]\d{0,14})(\.\d{0,9}[1-9])?", part)
    new = (float(part) if "." in part else int(part)) if is_number else part
    return next((key for key in keys if str(key) == str(part)), new)


def _changed(data: Any, path: KeyPath, value: Any) -> Any:
    if not path:
        return value
    if isinstance(data, list) and (index := _own_key(data, path[0])) in range(len(data)):
        inner = _changed(data[index], path[1:], value)
        return [*data[:index], *[inner] * (inner is not None), *data[index + 1 :]]
    key = _own_key(own := data if isinstance(data, dict) else {}, path[0])
    if value is None and key not in own:
        return data
    if value is None and len(path) == 1:
        return {name: inner for name, inner in own.items() if name != key}
    return own | {key: _changed(own.get(key), path[1:], value)}


def _within(text: str, node: yaml.CollectionNode, path: KeyPath, wanted: Any, depth: int) -> str:
    """Edit as deep inside `node` as the path is written out."""
    key = _own_key(wanted, path[0])
    if isinstance(node, yaml.SequenceNode):
        name, child = None, node.value[key]
    else:
        pairs = (pair for pair in node.value if pair[0].value == str(path[0]))
        name, child = next(pairs, (None, None))
        if key not in wanted:
            return text if name is None or child is None else _without(text, node, name, child)
    if child is None:
        return _with_entry(text, node, key, wanted[key], depth)
    if len(path) > 1 and _keeps_its_shape(child, wanted[key]):
        return _within(text, child, path[1:], wanted[key], depth + 1)
    if rows := _rows_rearranged(text, child, wanted[key]):
        return rows
    if name is None or node.flow_style:
        is_bare = name is not None and not text[_start(child) - 1].isspace()
        return _spliced(text, child, _start(child), " " * is_bare + on_one_line(wanted[key]))
    is_plain = isinstance(child, yaml.ScalarNode) and not isinstance(wanted[key], dict)
    if is_plain and child.start_mark.line == name.start_mark.line and child.value:
        return _spliced(text, child, _start(child), on_one_line(wanted[key]))
    entry = _entry(key, wanted[key], name.start_mark.column, depth)
    return _spliced(text, child, _start(name), entry)


def _keeps_its_shape(node: yaml.Node, wanted: Any) -> bool:
    if isinstance(node, yaml.SequenceNode):
        return isinstance(wanted, list) and len(wanted) == len(node.value)
    return isinstance(node, yaml.MappingNode) and bool(node.value and wanted)


def _rows_rearranged(text: str, node: yaml.Node, wanted: Any) -> str | None:
    """Rows of a block list added, removed or moved, each with its own lines and comments."""
    if not (isinstance(node, yaml.SequenceNode) and isinstance(wanted, list) and wanted):
        return None
    start = text.rfind("\n", 0, _start(node)) + 1
    indent = text[start : _start(node)]
    if node.flow_style or indent.strip() or text[_start(node)] != "-":
        return None
    ends = [_line_end(text, _end(text, row)) for row in node.value]
    spans = list(zip([start, *(end + 1 for end in ends)], ends, strict=False))
    try:
        old = {span: parse_yaml(text[slice(*span)], "")[0] for span in spans}
    except InputError:
        return None  # A row refers to an anchor.
    lines = []
    for row in wanted:
        if span := next((span for span, value in old.items() if _same(value, row)), None):
            del old[span]
        lines.append(text[slice(*span)] if span else f"{indent}- {on_one_line(row)}")
    lines += [indent + own for span in old for own in _comments(text, node, *span)]
    return text[:start] + "\n".join(lines) + text[ends[-1] :]


def _entry(key: Any, value: Any, column: int, depth: int) -> str:
    """`key: value`, with a section over several lines and anything small on one."""
    is_section = isinstance(value, dict) and value and "file" not in value
    if not is_section or (depth and not any(isinstance(own, dict) for own in value.values())):
        return f"{on_one_line(key)}: {on_one_line(value)}"
    inner = column + _INDENT
    lines = (_entry(name, own, inner, depth + 1) for name, own in value.items())
    return f"{on_one_line(key)}:" + "".join(f"\n{' ' * inner}{line}" for line in lines)


def _with_entry(text: str, node: yaml.CollectionNode, key: Any, value: Any, depth: int) -> str:
    if node.flow_style:
        at = _end(text, node.value[-1][1]) if node.value else _end(text, node) - 1
        new = f"{', ' * bool(node.value)}{on_one_line(key)}: {on_one_line(value)}"
    else:
        column, at = node.value[0][0].start_mark.column, _line_end(text, _end(text, node))
        new = f"\n{' ' * column}{_entry(key, value, column, depth)}"
    return text[:at] + new + text[at:]


def _without(text: str, node: yaml.CollectionNode, name: yaml.Node, child: yaml.Node) -> str:
    place, start = [pair[0] for pair in node.value].index(name), _start(name)
    line_start = text.rfind("\n", 0, start) + 1
    if not node.flow_style and not text[line_start:start].strip():
        end = _line_end(text, _end(text, child))
        kept = "".join(
            f"{text[line_start:start]}{own}\n" for own in _comments(text, node, start, end)
        )
        return text[:line_start] + kept + text[end + 1 :]
    if place + 1 < len(node.value):
        return _spliced(text, node, start, "", _start(node.value[place + 1][0]))
    start = _end(text, node.value[place - 1][1]) if place else start
    return _spliced(text, node, start, "", _end(text, child))


def _spliced(text: str, node: yaml.Node, start: int, new: str, end: int | None = None) -> str:
    """Replace from `start` to the node's end. The comments in between move above that line."""
    end = _end(text, node) if end is None else end
    line_start = text.rfind("\n", 0, start) + 1
    indent = " " * (len(before := text[line_start:start]) - len(before.lstrip(" ")))
    kept = "".join(f"{indent}{own}\n" for own in _comments(text, node, start, end))
    return text[:line_start] + kept + before + new + text[end:]


def _comments(text: str, node: yaml.Node, start: int, end: int) -> list[str]:
    """Those in a span of the node's text. A # inside a value starts none.

    One that ends a line keeps that line before it, or it would seem to be about the next key.
    """
    values = [range(_start(leaf), _end(text, leaf)) for leaf in _leaves(node)]
    found, at = [], start
    while (at := text.find("#", at, end)) >= 0:
        if inside := next((span for span in values if at in span), None):
            at = inside.stop
        else:
            about = text[max(text.rfind("\n", 0, at) + 1, start) : at].strip()
            found.append(f"# was {about}  " * bool(about) + text[at : (at := _line_end(text, at))])
    return found


def _leaves(node: yaml.Node) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        yield node
        return
    for child in node.value:
        for part in child if isinstance(child, tuple) else [child]:
            yield from _leaves(part)


def _start(node: yaml.Node) -> int:
    return int(node.start_mark.index)


def _end(text: str, node: yaml.Node) -> int:
    """Just past its last character. The parser's own mark for a block is at the next key."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        last = node.value[-1]
        return _end(text, last[1] if isinstance(last, tuple) else last)
    return len(text[: node.end_mark.index].rstrip())


def _line_end(text: str, index: int) -> int:
    return (text + "\n").index("\n", index)
