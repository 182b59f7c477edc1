"""The tables in a file, with all that its publisher means by them. Each is parsed once."""

import hashlib
import threading
from pathlib import Path

from sizer.errors import InputError
from sizer.files import read_bytes
from sizer.inputs.readers import publishers
from sizer.inputs.readers.cells import MAX_TABLE_MB, Row
from sizer.inputs.readers.description import Description, remedy
from sizer.inputs.readers.document import Document, open_document
from sizer.inputs.readers.layout import shaped, tables_of
from sizer.inputs.readers.records import is_tree, table_of_records
from sizer.inputs.readers.table import Table

# Enough for the sheets of three scenarios, each with 25 years of hours in ten columns.
_KEPT_CELLS = 7_000_000
_kept: dict[tuple[Path, str, Description], list[Table]] = {}
_keeping = threading.Lock()


def read_table(path: Path, sheet: str | None = None) -> Table:
    """The main one."""
    return read_tables(path, Description(sheet))[0]


def read_tables(path: Path, description: Description) -> list[Table]:
    """The main one first. A file is known by its content, so a changed one is parsed anew."""
    content = read_bytes(path, MAX_TABLE_MB)
    sha256 = hashlib.sha256(content).hexdigest()
    key = path, sha256, description
    tables = _kept.get(key) or _tables(
        open_document(path, content, sha256, description.sheet), description
    )
    with _keeping:
        _kept.pop(key, None)
        _kept[key] = tables
        while _kept and sum(map(_cells, _kept.values())) > _KEPT_CELLS:
            del _kept[next(iter(_kept))]
    return tables


def _cells(tables: list[Table]) -> int:
    """With some for each file, so that small ones do not pile up."""
    return 10_000 + sum(len(table.lines) * len(table.columns) for table in tables)


def _tables(document: Document, description: Description) -> list[Table]:
    if not description.heading_lines and (parsed := publishers.parsed(document)):
        return [_without_skipped(parsed, description)]
    if description.heading_lines and is_tree(document):
        raise InputError(f"{document.path}: is JSON or XML, which has no `heading_row`. Remove it.")
    if is_tree(document):
        return shaped(_without_skipped(table_of_records(document), description), description)
    main, *others = tables_of(document, document.rows, description)
    return [publishers.described(main), *others]


def _without_skipped(table: Table, description: Description) -> Table:
    if not description.skipped:
        return table
    cells = zip(table.lines, zip(*table.columns, strict=True), strict=True)
    lines = {row.line for row in description.kept([Row(line, [*row, "-"]) for line, row in cells])}
    if not lines:
        raise InputError(
            f"{table.path}: {remedy(skip_rows=list(description.skipped))} leaves no row."
        )
    return table.with_rows([row for row, line in enumerate(table.lines) if line in lines])
