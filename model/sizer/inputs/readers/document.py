"""A file opened by its content, whatever its name: as text, and as rows of text cells."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from sizer.errors import InputError
from sizer.files import decode
from sizer.inputs.readers.cells import (
    FEWEST_STEPS,
    MAX_TABLE_MB,
    Row,
    frame_rows,
    too_large,
    with_content,
)
from sizer.inputs.readers.description import listed
from sizer.inputs.readers.encodings import legacy_encoding
from sizer.inputs.readers.spellings import is_stamp, split_compact
from sizer.inputs.readers.workbooks import Workbook

_SEPARATORS = "\t;,|"
_SAMPLE_LINES = 60
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Fields with only spaces between them. A comma can only mark decimals.
_ALIGNED = re.compile(r" *+(?:[^\s,;|]++(?:,\d++)?+ ++)++[^\s,;|]++(?:,\d++)?+ *+")


@dataclass(frozen=True)
class Document:
    """`text` is empty for a binary table, which has `cells` instead."""

    path: Path
    sha256: str
    kind: str
    text: str = ""
    cells: list[Row] | None = None
    encoding: str = "utf-8"
    notes: tuple[str, ...] = ()

    @cached_property
    def separator(self) -> str:
        """The first mark that splits most lines into fields of which one is a time stamp."""
        lines = self.text[:200_000].splitlines()
        lines = [line for line in lines[-_SAMPLE_LINES - 1 :] if line.strip()[:1] not in "#"]

        def score(mark: str) -> tuple[bool, int]:
            rows = [next(csv.reader([line[:5000]], delimiter=mark)) for line in lines]
            stamped = sum(len(row) > 1 and _has_stamp(row) for row in rows)
            return stamped > len(rows) / 4, sum(len(row) > 1 for row in rows) * 2 // (len(rows) + 1)

        if self.cells is not None:
            return ","
        best = max(_SEPARATORS, key=score)
        is_aligned = sum(bool(_ALIGNED.fullmatch(line[:5000])) for line in lines) > len(lines) / 2
        return " " if is_aligned and not score(best)[0] else best

    @cached_property
    def rows(self) -> list[Row]:
        """Without blank rows."""
        if self.cells is not None:
            return self.cells
        if self.separator == " ":
            return with_content(enumerate(map(_aligned_cells, self.text.splitlines()), start=1))
        reader = csv.reader(io.StringIO(self.text), delimiter=self.separator, skipinitialspace=True)
        try:
            return with_content((reader.line_num, row) for row in reader)
        except csv.Error as error:
            problem = f"not valid CSV ({error}). Look for an unclosed quote."
            raise InputError(f"{self.path}, line {reader.line_num}: {problem}") from None


def open_document(path: Path, content: bytes, sha256: str, sheet: str | None) -> Document:
    """Open CSV or other text, a workbook, Parquet or NetCDF, gzipped or not."""
    content = _unpacked(content, path)
    if content.startswith(_WORKBOOK_MARKS):
        with _reading(path, "Excel"):
            book = Workbook(content, path)
            sheet, notes = _chosen_sheet(book, path, sheet)
            return Document(path, sha256, "Excel", cells=list(book.rows(sheet)), notes=notes)
    if sheet is not None:
        raise _no_workbook(path)
    for marks, kind, read in (
        ((b"PAR1",), "Parquet", _parquet),
        ((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"), "NetCDF", _netcdf),
    ):
        if content.startswith(marks):
            with _reading(path, kind):
                return Document(path, sha256, kind, cells=read(content, path))
    encoding = "utf-8"
    try:
        text = decode(content, path)
    except InputError:
        text = decode(content, path, encoding := legacy_encoding(content))
    return Document(path, sha256, "CSV", text, encoding=encoding)


def sheet_names(path: Path, content: bytes) -> list[str]:
    """Those of a workbook."""
    if not (content := _unpacked(content, path)).startswith(_WORKBOOK_MARKS):
        raise _no_workbook(path)
    with _reading(path, "Excel"):
        return Workbook(content, path).names


def _no_workbook(path: Path) -> InputError:
    return InputError(f"{path}: is not a workbook, so `sheet` does not apply. Remove it.")


@contextmanager
def _reading(path: Path, kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A library in Rust reports a damaged file by a panic, which is no Exception.
    except BaseException as error:
        problem = f"is not a readable {kind} file ({type(error).__name__})"
        raise InputError(f"{path}: {problem}. Download or save it again.") from None


def _chosen_sheet(book: Workbook, path: Path, wanted: str | None) -> tuple[str, tuple[str, ...]]:
    """The one that is named, or the only one with time stamps; or else the first long one."""
    if wanted in book.names or (wanted is None and len(book.names) == 1):
        return wanted or book.names[0], ()
    offered = book.names
    if wanted is None:
        long = [name for name in book.names if book.height(name) > FEWEST_STEPS]
        heads = {name: islice(book.rows(name), _SAMPLE_LINES) for name in book.names}
        counts = {name: sum(_has_stamp(row.cells) for row in heads[name]) for name in heads}
        # A cover has a date or two, and a long sheet beside it may count its hours.
        fewest = FEWEST_STEPS // 2 if long else 1
        timed = [name for name in book.names if counts[name] >= fewest]
        if len(timed) <= 1:
            first = next(iter(timed or long or book.names))
            others = [name for name in long if 2 * book.height(name) > book.height(first)]
            others = [name for name in others if name != first]
            note = f"the sheet {listed([first])} is read, not {listed(others)}; `sheet` picks one"
            return first, (note,) if others else ()
        offered = timed
    raise InputError(
        f"{path}: has the sheets {listed(book.names, 40)}. Pick one with `sheet`, or join "
        'them all with `sheet: "*"`.',
        choices=({"sheet": name} for name in offered),
    )


def _aligned_cells(line: str) -> list[str]:
    """A unit in brackets stays with its heading, and a comment's mark with its first word."""
    return re.findall(r"(?:#\s*)?\S+(?: [\[(][^\[\]()]{0,30}[\])])?", line)


def _has_stamp(cells: list[str]) -> bool:
    return any(is_stamp(cell) or split_compact(cell.strip()) for cell in cells[:6])


def _unpacked(content: bytes, path: Path) -> bytes:
    if content[:2] != b"\x1f\x8b":
        return content
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_TABLE_MB * 10**6 + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: is a damaged gzip file. Download it again.") from None
    if len(unpacked) > MAX_TABLE_MB * 10**6:
        raise too_large(path)
    return unpacked


def _parquet(content: bytes, path: Path) -> list[Row]:
    import pandas as pd
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    if file.metadata.num_rows * file.metadata.num_columns * 8 > MAX_TABLE_MB * 10**6:
        raise too_large(path)
    frame = file.read().to_pandas()
    return frame_rows(frame.reset_index(drop=isinstance(frame.index, pd.RangeIndex)))


def _netcdf(content: bytes, path: Path) -> list[Row]:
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
            raise too_large(path)
        frame = timed.to_dataframe(
            [times[0], *(d for d in timed.dims if d != times[0])]
        ).reset_index()
        # The CF conventions put a time without a zone in UTC.
        frame[times[0]] = frame[times[0]].dt.tz_localize("UTC")
        units = {
            n: f"{n} [{v.attrs['units']}]" for n, v in timed.data_vars.items() if "units" in v.attrs
        }
        return frame_rows(frame.rename(columns=units))
