"""A file opened by its content, whatever its name: as text, and as rows of text cells."""

import csv
import datetime
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from sizer.errors import InputError
from sizer.files import decode, read_bytes
from sizer.inputs.readers.encodings import legacy_encoding
from sizer.inputs.readers.sparse_sheets import closed_up
from sizer.inputs.readers.spellings import is_stamp, split_compact

MAX_TABLE_MB = 500
_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 60
# Fields with only spaces between them. A comma can only mark decimals.
_ALIGNED = re.compile(r" *+(?:[^\s,;|]++(?:,\d++)?+ ++)++[^\s,;|]++(?:,\d++)?+ *+")


class Row(NamedTuple):
    """Cells, and the line or row of the file that they came from."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Document:
    """`text` is empty for a binary table, which has `sheets` instead."""

    path: Path
    sha256: str
    kind: str
    text: str = ""
    sheets: dict[str, list[Row]] | None = None
    sheet: str | None = None
    encoding: str = "utf-8"

    @cached_property
    def separator(self) -> str:
        """The first mark that splits most lines into fields of which one is a time stamp."""
        lines = self.text[:200_000].splitlines()
        lines = [line for line in lines[-_SAMPLE_LINES - 1 :] if line.strip()[:1] not in "#"]

        def score(mark: str) -> tuple[bool, int]:
            rows = [next(csv.reader([line[:5000]], delimiter=mark)) for line in lines]
            stamped = sum(len(row) > 1 and _has_stamp(row) for row in rows)
            return stamped > len(rows) / 4, sum(len(row) > 1 for row in rows) * 2 // (len(rows) + 1)

        if self.sheets is not None:
            return ","
        best = max(_SEPARATORS, key=score)
        is_aligned = sum(bool(_ALIGNED.fullmatch(line[:5000])) for line in lines) > len(lines) / 2
        return " " if is_aligned and not score(best)[0] else best

    @cached_property
    def rows(self) -> list[Row]:
        """Without blank rows."""
        if self.sheets is not None:
            return self.sheets[self._sheet_name(self.sheets)]
        if self.separator == " ":
            return _with_content(enumerate(map(_aligned_cells, self.text.splitlines()), start=1))
        reader = csv.reader(io.StringIO(self.text), delimiter=self.separator, skipinitialspace=True)
        try:
            return _with_content((reader.line_num, row) for row in reader)
        except csv.Error as error:
            problem = f"not valid CSV ({error}). Look for an unclosed quote."
            raise InputError(f"{self.path}, line {reader.line_num}: {problem}") from None

    def _sheet_name(self, sheets: dict[str, list[Row]]) -> str:
        if self.sheet in sheets:
            return str(self.sheet)
        timed = [
            name for name, rows in sheets.items() if any(_has_stamp(r.cells) for r in rows[:50])
        ]
        if self.sheet is None and len(timed) <= 1:
            return timed[0] if timed else next(iter(sheets))
        raise InputError(
            f"{self.path}: has the sheets {list(sheets)}. Pick one with `sheet`.",
            choices=({"sheet": name} for name in timed or sheets),
        )


def open_document(path: Path, sheet: str | None = None) -> Document:
    """Open CSV or other text, an Excel workbook, Parquet or NetCDF, gzipped or not."""
    content = read_bytes(path, MAX_TABLE_MB)
    sha256 = hashlib.sha256(content).hexdigest()
    if content[:2] == b"\x1f\x8b":
        content = _unpacked(content, path)
    for marks, kind, read in (
        ((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"), "Excel", _workbook),
        ((b"PAR1",), "Parquet", _parquet),
        ((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), "NetCDF", _netcdf),
    ):
        if content.startswith(marks):
            try:
                return Document(path, sha256, kind, sheets=read(content, path), sheet=sheet)
            except InputError:
                raise
            except Exception as error:
                problem = f"is not a readable {kind} file ({type(error).__name__})"
                raise InputError(f"{path}: {problem}. Download or save it again.") from None
    if sheet is not None:
        raise InputError(f"{path}: is not a workbook, so `sheet` does not apply. Remove it.")
    encoding = "utf-8"
    try:
        text = decode(content, path)
    except InputError:
        text = decode(content, path, encoding := legacy_encoding(content))
    return Document(path, sha256, "CSV", text, encoding=encoding)


def frame_rows(frame: Any) -> list[Row]:
    """A pandas table as rows, headings first."""
    cells = [list(map(_text, frame.columns))]
    cells += [list(map(_text, row)) for row in frame.astype(object).itertuples(index=False)]
    return _with_content(enumerate(cells, start=1))


def _with_content(rows: Iterable[tuple[int, list[str]]]) -> list[Row]:
    stripped = (Row(line, [cell.strip() for cell in cells]) for line, cells in rows)
    return [row for row in stripped if any(row.cells)]


def _aligned_cells(line: str) -> list[str]:
    """A unit in brackets stays with its heading, and a comment's mark with its first word."""
    return re.findall(r"(?:#\s*)?\S+(?: [\[(][^\[\]()]{0,30}[\])])?", line)


def _has_stamp(cells: list[str]) -> bool:
    return any(is_stamp(cell) or split_compact(cell.strip()) for cell in cells[:6])


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, datetime.datetime):
        # Excel keeps time as a fraction of a day, which can fall just short of the second.
        return (value + datetime.timedelta(milliseconds=500)).isoformat(timespec="seconds")
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value)


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: unpacks to more than the limit of {MAX_TABLE_MB} MB.")


def _unpacked(content: bytes, path: Path) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_TABLE_MB * 10**6 + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged gzip file. Download it again.") from None
    if len(unpacked) > MAX_TABLE_MB * 10**6:
        raise _too_large(path)
    return unpacked


def _workbook(content: bytes, path: Path) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    lines = None
    if content.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > MAX_TABLE_MB * 10**6:
            raise _too_large(path)
        if not any(m.filename.startswith(("xl/", "content.xml")) for m in members):
            raise InputError(f"{path}: is a zip archive. Unpack it, and name the file inside.")
        content, lines, cells = closed_up(content)
        if cells * 8 > MAX_TABLE_MB * 10**6:
            raise _too_large(path)
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), {}
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        first = sheet.start[0] + 1 if sheet.start else 1
        sheets[name] = _with_content(
            (lines[line - 1] if lines else line, list(map(_text, values)))
            for line, values in enumerate(sheet.to_python(), first)
            if values.count("") < len(values)
        )
    return sheets


def _parquet(content: bytes, path: Path) -> dict[str, list[Row]]:
    import pandas as pd
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows * file.metadata.num_columns * 8 > MAX_TABLE_MB * 10**6:
        raise _too_large(path)
    frame = file.read().to_pandas()
    return {"": frame_rows(frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex)))}


def _netcdf(content: bytes, path: Path) -> dict[str, list[Row]]:
    import netCDF4
    import xarray as xr

    store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("table", memory=content))
    with xr.open_dataset(store) as dataset:
        times = [dim for dim in dataset.dims if dim in dataset and dataset[dim].dtype.kind == "M"]
        if not times:
            raise InputError(f"{path}: has no time dimension.")
        timed = dataset[[name for name, v in dataset.data_vars.items() if times[0] in v.dims]]
        cells = len(timed.variables)
        for size in timed.sizes.values():
            cells *= size
        if cells * 8 > MAX_TABLE_MB * 10**6:
            raise _too_large(path)
        frame = timed.to_dataframe(
            [times[0], *(d for d in timed.dims if d != times[0])]
        ).reset_index()
        # The CF conventions put a time without a zone in UTC.
        frame[times[0]] = frame[times[0]].dt.tz_localize("UTC")
        units = {
            n: f"{n} [{v.attrs['units']}]" for n, v in timed.data_vars.items() if "units" in v.attrs
        }
        return {"": frame_rows(frame.rename(columns=units))}
