"""From any source to the form of table that it is."""

import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io import npz
from lrbpdn.io.faults import parsing
from lrbpdn.io.files import is_file, opened, size_of
from lrbpdn.io.packing import Content, unpacked
from lrbpdn.io.parquet import open_whole, parts_in
from lrbpdn.io.tables import text
from lrbpdn.io.tables.frames import ArrowTable, NumpyArray, PandasFrame, PolarsFrame
from lrbpdn.io.tables.page import no_rows
from lrbpdn.io.tables.sheet import Sheet
from lrbpdn.io.tables.source import Source
from lrbpdn.options import Options

_HEAD = 4 << 20
"""Bytes of text that `check_table` looks at: two of the longest lines."""


def read_table(source: Any, options: Options) -> Sheet:
    """From a path, bytes, a binary file, a frame or an array. The same source gives the same sheet."""
    with _blaming_the_table():
        table = _of_file(source, options) if is_file(source) else _of_object(source)
        body = table.body
        _refuse_unused(body.format, options)
        if not body.cells or not len(body.cells[0]):
            raise no_rows()
        limits.check_entries(len(body.cells) * len(body.cells[0]))
        return Sheet(table, options)


def check_table(file: Any, options: Options) -> None:
    """Raise InputError for whatever the start of a file shows."""
    with _blaming_the_table(), _content(file, head_only=True) as content:
        _refuse_unused(content.kind, options)
        if content.kind == "xlsx":
            from lrbpdn.io.tables.workbooks.reading import check_sheet

            check_sheet(content.file, options)
        elif content.kind == "text":
            head = content.file.read(_HEAD)
            if content.whole and len(head) < _HEAD // 16:
                Sheet(text.TextTable(head, options), options)
            else:
                utf8, _ = text.decoded(head, options.encoding, [], [], whole=False)
                text.top_of(text.sample_of(utf8), options)
        elif content.kind == "parquet" and content.whole:
            open_whole([content.file])
        elif content.kind == "npy" and content.whole:
            npz.read_header(content.file, size_of(content.file), "The array", "npy")


@contextmanager
def _blaming_the_table() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.detail, error.code, error.field or "table") from None
    except MemoryError:
        detail = "There is not enough memory to read the table. Send less data, or give the process more."
        raise InputError(detail, "limit_exceeded", "table") from None


@contextmanager
def _content(source: Any, head_only: bool = False) -> Iterator[Content]:
    with opened(source) as file:
        if _holds_workbook(file):
            file.seek(0)
            yield Content(file, "xlsx")
            return
        file.seek(0)
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            detail = "The file is an xls workbook, or has a password. Save it as xlsx with none, or as CSV."
            raise InputError(detail, "unsupported_format")
        with unpacked(file, head_only=head_only) as content:
            if content.kind not in ("text", "parquet", "npy"):
                kind = {"segy": "SEG-Y", "matrix_market": "Matrix Market"}.get(content.kind, content.kind)
                detail = f"The file is {kind}, not a table. Send CSV, xlsx, parquet or npy."
                raise InputError(detail, "unsupported_format")
            content.file.seek(0)
            yield content


def _holds_workbook(file: IO[bytes]) -> bool:
    if file.read(4) != b"PK\x03\x04":
        return False
    with parsing("xlsx or zip"):
        return "xl/workbook.xml" in zipfile.ZipFile(file).namelist()


def _refuse_unused(format: str, options: Options) -> None:
    for name, only, what in (("sheet", "xlsx", "workbook"), ("encoding", "text", "text file")):
        if getattr(options, name) is not None and format != only:
            raise InputError(
                f"{name} is for a {what}, and this table is none. Leave it out.", "unused_option", name
            )


def _of_file(source: Any, options: Options) -> Source:
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112 (it never raises)
        return _of_parquet(parts_in(Path(source)))
    with _content(source) as content:
        file = content.file
        table: Source
        if content.kind == "xlsx":
            # openpyxl takes longer to import than most tables take to read.
            from lrbpdn.io.tables.workbooks.reading import WorkbookTable

            table = WorkbookTable(file.read(), options)
        elif content.kind == "text":
            table = text.TextTable(file.read(), options)
        elif content.kind == "npy":
            table = NumpyArray(
                npz.read_data(file, npz.read_header(file, size_of(file), "The array", "npy"), "npy"), "npy"
            )
        else:
            table = _of_parquet([file])
        table.body.notes[:0] = content.notes
        return table


def _of_parquet(parts: list[Any]) -> Source:
    table = open_whole(parts)()
    with parsing("parquet"):
        table.validate(full=True)
    return ArrowTable(table, "parquet")


def _of_object(source: Any) -> Source:
    if hasattr(source, "iloc"):
        return PandasFrame(source)
    if type(source).__module__.startswith("polars") and hasattr(source, "with_columns"):
        return PolarsFrame(source)
    if (
        hasattr(source, "__arrow_c_stream__")
        and not hasattr(source, "dtype")
        and not hasattr(source, "chunks")
    ):
        return ArrowTable(
            source if isinstance(source, pa.Table) else pa.RecordBatchReader.from_stream(source).read_all()
        )
    if isinstance(source, list) or hasattr(source, "__array__"):
        return NumpyArray(source)
    detail = f"A {type(source).__name__} is no table. Give a path, a frame, or an array with NaN."
    raise InputError(detail, "unsupported_format")
