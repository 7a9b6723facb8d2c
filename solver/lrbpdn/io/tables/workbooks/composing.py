"""A new workbook with one table on one sheet."""

import io
import zipfile
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from openpyxl import Workbook
from openpyxl.styles import PatternFill

from lrbpdn.data import Array
from lrbpdn.data.dates import DAY
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.tables.cells import (
    TEXT,
    as_text,
    chosen,
    floats,
    is_numeric,
    joined,
    lengths,
    parts_of,
    run_together,
    texts,
)
from lrbpdn.io.tables.times import EXCEL_1970, read_times

SHADE = "FFFFF2CC"
"""Pale yellow, behind which black text is still easy to read."""
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
"""What Excel can open."""


def escaped(words: Any) -> Any:
    """For XML, which has no way to hold most control characters."""
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\r", "&#13;")):
        words = pc.replace_substring(words, sign, entity)
    return pc.replace_substring_regex(words, r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]", "\ufffd")


def write_workbook(file: IO[bytes], table: Any, filled: list[Array]) -> None:
    """openpyxl makes the workbook and its styles. The cells are written in bulk, and with every digit."""
    if len(table) >= SHEET_ROWS or table.num_columns > SHEET_COLUMNS:
        detail = (
            f"A sheet holds {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns, and the table has "
            f"{len(table) + 1:,} and {table.num_columns:,}. Save it as CSV or parquet."
        )
        raise InputError(detail, "limit_exceeded", "format")
    book, draft, styles = Workbook(), io.BytesIO(), {}
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Sheet1", "A2"
    formats = {"date": "yyyy-mm-dd", "stamp": "yyyy-mm-dd hh:mm:ss", "clock": "[h]:mm:ss"}
    for at, name in enumerate(["shaded", *formats], 1):
        cell = sheet.cell(1, at, 0)
        if name in formats:
            cell.number_format = formats[name]
        else:
            cell.fill = PatternFill("solid", SHADE)
        styles[name] = f' s="{cell.style_id}"'
    letters = [sheet.cell(1, at + 1).column_letter for at in range(table.num_columns)]
    for letter, column in zip(letters, table.schema, strict=True):
        width = 19 if pa.types.is_timestamp(column.type) else 10
        sheet.column_dimensions[letter].width = max(width, min(len(column.name), 40)) + 2
    book.save(draft)

    with (
        zipfile.ZipFile(draft) as parts,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out,
    ):
        page = "xl/worksheets/sheet1.xml"
        for name in parts.namelist():
            if name != page:
                out.writestr(name, parts.read(name))
        head, _, rest = parts.read(page).decode().partition("<sheetData>")
        size = head.split('<dimension ref="')[1].split('"')[0]
        head = head.replace(f'ref="{size}"', f'ref="A1:{letters[-1]}{len(table) + 1}"')
        # XML takes some fifty bytes a cell, and a member beyond 2 GiB must say so beforehand.
        large = 64 * len(table) * len(letters) + 6 * table.nbytes > 2**31
        with out.open(page, "w", force_zip64=large) as xml:
            xml.write(f"{head}<sheetData>".encode())
            header = [texts([name]) for name in table.column_names]
            xml.write(_rows(header, [np.zeros(1, bool)] * len(letters), 1, letters, styles))
            for rows, columns in parts_of(table):
                xml.write(_rows(columns, [one[rows] for one in filled], rows.start + 2, letters, styles))
            xml.write(rest[rest.index("</sheetData>") :].encode())


def _rows(
    columns: list[Any], filled: list[Array], first: int, letters: list[str], styles: dict[str, str]
) -> Any:
    numbers = from_numpy(first + np.arange(len(columns[0]))).cast(TEXT)
    cells = []
    for column, shaded, letter in zip(columns, filled, letters, strict=True):
        style, content = _content(column)
        look = chosen(shaded, styles["shaded"], styles.get(style, ""))
        cell = joined(f'<c r="{letter}', numbers, '"', look, content, "</c>")
        cells.append(chosen(lengths(content) > 0, cell, ""))
    return run_together(joined('<row r="', numbers, '">', *cells, "</row>"))


def _content(column: Any) -> tuple[str, Any]:
    """The name of a column's style, and what follows the style in each cell's XML, or "" for no cell."""
    kind, style = column.type, ""
    if kind != TEXT and not getattr(kind, "tz", None) and (times := read_times(column)):
        days = times.seconds / DAY + (0 if times.clock else EXCEL_1970)
        # Excel's calendar is wrong before March 1900.
        if not (days < (0 if times.clock else 61)).any():
            style = "clock" if times.clock else "date" if pa.types.is_date(kind) else "stamp"
            column, kind = from_numpy(days), pa.float64()
    words = as_text(column)
    if pa.types.is_boolean(kind):
        content = joined(' t="b"><v>', as_text(column.cast(pa.int8())), "</v>")
    else:
        number = np.zeros(len(words), bool)
        if is_numeric(kind):
            number = ~(np.abs(floats(column)) >= (1e15 if pa.types.is_integer(kind) else np.inf))
        content = joined("><v>", words, "</v>")
        if not number.all():
            text = joined(' t="inlineStr"><is><t xml:space="preserve">', escaped(words), "</t></is>")
            content = chosen(number, content, text)
    return style, chosen(lengths(words) > 0, content, "")
