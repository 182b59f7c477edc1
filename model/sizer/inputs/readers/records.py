"""JSON and XML as a table: a row for each of the records that the file has most of."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from sizer.errors import InputError
from sizer.inputs.readers.cells import Row, looks_numeric
from sizer.inputs.readers.description import listed
from sizer.inputs.readers.document import Document
from sizer.inputs.readers.spellings import is_stamp
from sizer.inputs.readers.table import SECTION, Table

Fields = dict[str, str]
_DEEPEST, _MOST_FIELDS = 40, 2000


def parse_xml(text: str, origin: str) -> ElementTree.Element:
    """No publisher declares entities, and a file that did could expand without end."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{origin}: declares a document type, which is not read. Save it as CSV.")
    return ElementTree.fromstring(text.strip())


def is_tree(document: Document) -> bool:
    """Whether it starts like JSON or XML."""
    start = "".join(document.text[:1000].split())[:2]
    return start[:1] in ("{", "<") or start in ("[{", "[[")


def table_of_records(document: Document) -> Table:
    """Fields round the records are columns where they vary, and else lines of the header."""
    groups = defaultdict[tuple[str, ...], list[tuple[Fields, Fields]]](list)
    for path, around, record in _records(_tree(document), (), {}):
        if any(map(looks_numeric, record.values())) and len(record) > 1:
            groups[path].append((around, record))
    if not groups:
        raise InputError(
            f"{document.path}: is JSON, XML or HTML of no layout that is known. Save it as CSV."
        )
    main = max(groups, key=lambda path: (len(groups[path]), -len(path)))
    alike = [
        path
        for path in groups
        if len(path) == len(main) and groups[path][0][1].keys() == groups[main][0][1].keys()
    ]
    shared = [len({path[i] for path in alike}) == 1 for i in range(len(main))]
    found = []
    for path in alike:
        label = " ".join(
            name for name, is_shared in zip(path, shared, strict=True) if not is_shared
        )
        found += [
            (around | {SECTION: label} if label else around, record)
            for around, record in groups[path]
        ]
    names = list(dict.fromkeys(name for _, record in found for name in record))
    outer = list({id(around): around for around, _ in found}.values())
    values = defaultdict[str, set[str]](set)
    for name, value in (pair for around in outer for pair in around.items()):
        values[name].add(value)
    varying = {n: n if n not in names else f"{n} (outer)" for n in values if len(values[n]) > 1}
    if len(names) + len(varying) > _MOST_FIELDS:
        raise InputError(f"{document.path}: has more than the limit of {_MOST_FIELDS} fields.")
    rows = [
        Row(number, [*(record.get(n, "") for n in names), *(around.get(n, "") for n in varying)])
        for number, (around, record) in enumerate(found, start=1)
    ]
    others = [
        path[-1]
        for path in groups
        if path
        and path not in alike
        and path[: len(main)] != main
        and 2 * len(groups[path]) > len(groups[main])
        and main[: len(path)] != path
    ]
    note = f"the records under {listed(main[-1:])} are read, and not those under {listed(others)}"
    return Table.of(
        document,
        [*names, *varying.values()],
        rows,
        source="XML" if document.text.lstrip()[0] == "<" else "JSON",
        separator=",",
        titles=[Row(0, [f"{name}: {min(values[name])}"]) for name in values if name not in varying],
        notes=(note,) if others else (),
    )


def _tree(document: Document) -> Any:
    """Mappings, lists and texts."""
    text = document.text.strip()
    try:
        if text.startswith("<"):
            return _from_element(parse_xml(text, str(document.path)), 0)
        decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
        first, end = decoder.raw_decode(text)
        # JSON Lines has a record on each.
        return (
            first
            if end == len(text)
            else [decoder.decode(line) for line in text.split("\n") if line.strip()]
        )
    except (ValueError, SyntaxError, RecursionError, LookupError) as error:
        problem = f"is JSON, XML or HTML that cannot be read ({str(error)[:100]})"
        raise InputError(
            f"{document.path}: {problem}. Download it again, or save it as CSV."
        ) from None


def _from_element(element: ElementTree.Element, depth: int) -> Any:
    def name(tag: str) -> str:
        return tag.rpartition("}")[2]

    text = (element.text or "").strip()
    if not (len(element) or element.attrib) or depth > _DEEPEST:
        return text
    children = defaultdict[str, list[Any]](list)
    for child in element:
        children[name(child.tag)].append(_from_element(child, depth + 1))
    node: dict[str, Any] = {name(key): value for key, value in element.attrib.items()}
    return node | ({name(element.tag): text} if text else {}) | children


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _text(value: Any) -> str:
    return "" if value is None else str(value).strip()


def _fields(node: dict[str, Any], depth: int = 0) -> Fields:
    """Its plain values, and those of what it holds only one of."""
    found, nested = dict[str, str](), dict[str, Fields]()
    for name, value in node.items():
        only = value[0] if isinstance(value, list) and len(value) == 1 else value
        if _is_plain(only):
            found[name] = _text(only)
        elif isinstance(only, dict) and depth < 3 and not _is_keyed_by_time(only):
            nested[name] = _fields(only, depth + 1)
    inner_names = [inner for fields in nested.values() for inner in fields]
    for name, fields in nested.items():
        for inner, text in fields.items():
            is_taken = inner in node or inner_names.count(inner) > 1
            found[f"{name}.{inner}" if is_taken and inner != name else inner] = text
    return found


def _is_keyed_by_time(node: dict[str, Any]) -> bool:
    first = next(iter(node), "")
    return len(node) > 1 and (is_stamp(first) or (first.isdecimal() and len(first) in (10, 13)))


def _records(
    node: Any, path: tuple[str, ...], around: Fields
) -> Iterator[tuple[tuple[str, ...], Fields, Fields]]:
    """Each one with where it stands, and the fields round it."""
    if len(path) > _DEEPEST or _is_plain(node):
        return
    if isinstance(node, list):
        for item in node:
            if isinstance(item, list) and all(map(_is_plain, item)):
                yield path, around, {f"column {n}": _text(v) for n, v in enumerate(item, start=1)}
            elif isinstance(item, dict):
                yield path, around, _fields(item)
                yield from _records(item, path, around)
        return
    if _is_keyed_by_time(node):
        items = [
            ({"value": value} if not isinstance(value, dict) else value) | {"time": time}
            for time, value in node.items()
        ]
        yield from _records(items, path, around)
        return
    if not (
        inner := {
            name: value
            for name, value in node.items()
            if not _is_plain(value) and not _is_one_text(value)
        }
    ):
        return
    around = around | _fields(node)
    columns = {n: v for n, v in inner.items() if isinstance(v, list) and all(map(_is_plain, v))}
    length = max(map(len, columns.values()), default=0)
    columns = {name: cells for name, cells in columns.items() if len(cells) == length}
    for cells in zip(*columns.values(), strict=True):
        yield (*path, ""), around, dict(zip(columns, map(_text, cells), strict=True))
    for name, value in inner.items():
        yield from _records(value, (*path, name), around)


def _is_one_text(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1 and _is_plain(value[0])
