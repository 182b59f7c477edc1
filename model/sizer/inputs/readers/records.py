"""JSON and XML as a table: a row for each of the records that the file has most of."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple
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


class _Record(NamedTuple):
    path: tuple[str, ...]
    """The names of what it stands in."""
    around: Fields
    fields: Fields


def table_of_records(document: Document) -> Table:
    """Fields round the records are columns where they vary, and else lines of the header."""
    records, notes = _main_records(document)
    names = list(dict.fromkeys(name for record in records for name in record.fields))
    values = defaultdict[str, set[str]](set)
    for around in {id(record.around): record.around for record in records}.values():
        for name, value in around.items():
            values[name].add(value)
    varying = [name for name in values if len(values[name]) > 1]
    if len(names) + len(varying) > _MOST_FIELDS:
        raise InputError(f"{document.path}: has more than the limit of {_MOST_FIELDS} fields.")
    rows = [
        Row(number, [*(fields.get(n, "") for n in names), *(around.get(n, "") for n in varying)])
        for number, (_, around, fields) in enumerate(records, start=1)
    ]
    return Table.of(
        document,
        [*names, *(f"{name} (outer)" if name in names else name for name in varying)],
        rows,
        source="XML" if document.text.lstrip()[0] == "<" else "JSON",
        separator=",",
        titles=[Row(0, [f"{name}: {min(values[name])}"]) for name in values if name not in varying],
        notes=notes,
    )


def _main_records(document: Document) -> tuple[list[_Record], tuple[str, ...]]:
    """The longest list, with those that have the same fields; and a note on any that rivals it."""
    lists = defaultdict[tuple[str, ...], list[_Record]](list)
    for record in _records(_tree(document), (), {}):
        if len(record.fields) > 1 and any(map(looks_numeric, record.fields.values())):
            lists[record.path].append(record)
    if not lists:
        problem = "is JSON, XML or HTML of no layout that is known"
        raise InputError(f"{document.path}: {problem}. Save it as CSV.")
    main = max(lists, key=lambda path: (len(lists[path]), -len(path)))
    names = lists[main][0].fields.keys()
    alike = [p for p in lists if len(p) == len(main) and lists[p][0].fields.keys() == names]
    differing = [place for place in range(len(main)) if len({p[place] for p in alike}) > 1]
    records, rivals = [], []
    for path, found in lists.items():
        depth = min(len(path), len(main))
        if path in alike:
            section = {SECTION: " ".join(path[place] for place in differing)} if differing else {}
            records += [r._replace(around=r.around | section) if section else r for r in found]
        elif path[:depth] != main[:depth] and 2 * len(found) > len(lists[main]):
            rivals.append(path[-1])
    note = f"the records under {listed(main[-1:])} are read, and not those under {listed(rivals)}"
    return records, (note,) if rivals else ()


def _tree(document: Document) -> Any:
    """Mappings, lists and texts."""
    text = document.text.strip()
    try:
        if text.startswith("<"):
            return _from_element(parse_xml(text, str(document.path)), 0)
        decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
        first, end = decoder.raw_decode(text)
        if end == len(text):
            return first
        # JSON Lines has a record on each.
        return [decoder.decode(line) for line in text.split("\n") if line.strip()]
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
        if _is_plain(only := _only(value)):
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
    return len(node) > 1 and _is_instant(next(iter(node)))


def _is_instant(text: str) -> bool:
    return is_stamp(text) or (text.isdecimal() and len(text) in (10, 13))


def _records(node: Any, path: tuple[str, ...], around: Fields) -> Iterator[_Record]:
    """All that could be rows, at any depth."""
    if len(path) > _DEEPEST or _is_plain(node):
        return
    if isinstance(node, dict) and _is_keyed_by_time(node):
        pairs = ((time, v if isinstance(v, dict) else {"value": v}) for time, v in node.items())
        node = [fields | {"time": time} for time, fields in pairs]
    if isinstance(node, list):
        for item in node:
            if isinstance(item, dict):
                yield _Record(path, around, _fields(item))
                yield from _records(item, path, around)
            elif isinstance(item, list) and all(map(_is_plain, item)):
                fields = {f"column {n}": _text(value) for n, value in enumerate(item, start=1)}
                yield _Record(path, around, fields)
        return
    inner = {name: value for name, value in node.items() if not _is_plain(_only(value))}
    around = around | _fields(node) if inner else around
    if split := _from_split(node):
        yield from (_Record(path, around, fields) for fields in split)
        return
    yield from (_Record((*path, ""), around, fields) for fields in _from_columns(inner))
    for name, value in inner.items():
        yield from _records(value, (*path, name), around)


def _only(value: Any) -> Any:
    """What a list of one holds; any other value as it is."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _from_columns(node: dict[str, Any]) -> list[Fields]:
    """From a list of values for each field."""
    columns = {n: v for n, v in node.items() if isinstance(v, list) and all(map(_is_plain, v))}
    length = max(map(len, columns.values()), default=0)
    columns = {name: cells for name, cells in columns.items() if len(cells) == length}
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(_text, cells), strict=True)) for cells in rows]


def _from_split(node: dict[str, Any]) -> list[Fields]:
    """From `columns`, `data` and perhaps an `index` of times, as pandas writes them."""
    names, data, index = node.get("columns"), node.get("data"), node.get("index")
    if not (isinstance(names, list) and isinstance(data, list)):
        return []
    rows = [cells for cells in data if isinstance(cells, list)]
    found = [dict(zip(map(_text, names), map(_text, cells), strict=False)) for cells in rows]
    if isinstance(index, list) and 0 < len(index) == len(found) and _is_instant(_text(index[0])):
        return [{"time": _text(time)} | fields for time, fields in zip(index, found, strict=True)]
    return found
