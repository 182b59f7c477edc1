"""Writing Excel's binary workbooks, which no library does. The records are those of [MS-XLSB]."""

import struct
import zipfile


def _record(kind, body=b""):
    def packed(number):
        return (
            bytes([number]) if number < 128 else bytes([128 | number % 128]) + packed(number >> 7)
        )

    return packed(kind) + packed(len(body)) + body


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _sheet(rows, last_cell):
    last_row, last_column = last_cell or (len(rows) - 1, max(map(len, rows)) - 1)
    parts = [
        _record(129),
        _record(148, struct.pack("<4I", 0, last_row, 0, last_column)),
        _record(145),
    ]
    for number, cells in enumerate(rows):
        parts.append(_record(0, struct.pack("<I", number) + bytes(13)))
        for column, cell in enumerate(cells):
            place = struct.pack("<2I", column, 0)
            if not isinstance(cell, str):
                parts.append(_record(5, place + struct.pack("<d", cell)))
            elif cell:
                parts.append(_record(6, place + _text(cell)))
    return b"".join([*parts, _record(146), _record(130)])


def write_xlsb(path, sheets, last_cell=None):
    """`sheets` has rows of numbers and texts by name."""
    listed, links = [], []
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for n, (name, rows) in enumerate(sheets.items(), start=1):
            book.writestr(f"xl/worksheets/sheet{n}.bin", _sheet(rows, last_cell))
            listed.append(_record(156, struct.pack("<2I", 0, n) + _text(f"rId{n}") + _text(name)))
            links.append(f'<Relationship Id="rId{n}" Target="worksheets/sheet{n}.bin"/>')
        parts = [
            _record(131),
            _record(143),
            *listed,
            _record(144),
            _record(157, bytes(26)),
            _record(132),
        ]
        book.writestr("xl/workbook.bin", b"".join(parts))
        book.writestr(
            "xl/_rels/workbook.bin.rels", f"<Relationships>{''.join(links)}</Relationships>"
        )
