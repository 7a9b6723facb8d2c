"""A table written anew, as CSV, xlsx or parquet. Text stays text when a spreadsheet opens it."""

import io
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array, blocks
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy, matches
from lrbpdn.io.tables.cells import (
    TEXT,
    as_text,
    chosen,
    columns_of,
    floats,
    is_numeric,
    joined,
    lengths,
    run_together,
    table_of,
    texts,
)
from lrbpdn.io.tables.times import DAY, read_times

SHADE = "FFFFF2CC"
"""Pale yellow, behind which black text is still easy to read."""
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
"""What Excel can open."""
_EXCEL_1970 = 25569
"""Excel's number for 1 January 1970."""
_BLOCK = 1 << 19
"""Cells that are turned into text at a time."""


def write(file: IO[bytes], format: str, table: Any, filled: list[Array]) -> None:
    """`filled` has a mask for each column, of the cells that a workbook shades."""
    if format == "xlsx":
        _write_workbook(file, table, filled)
    elif format == "parquet":
        import pyarrow.parquet as pq

        names = _distinct(table.column_names)
        pq.write_table(table if names == table.column_names else table.rename_columns(names), file)
    else:
        write_text(file, table, "\t" if format == "tsv" else ",")


def write_text(file: IO[bytes], table: Any, separator: str = ",") -> None:
    file.write((separator.join(_inert(texts(table.column_names), separator).to_pylist()) + "\n").encode())
    for _, columns in _parts(table):
        cells = [as_text(one) if is_numeric(one.type) else _inert(as_text(one), separator) for one in columns]
        file.write(run_together(joined(joined(*cells, between=separator), "\n")))


def quoted(words: Any, separator: str) -> Any:
    needed = matches(words, f'["\\r\\n\\x{ord(separator[0]):02x}]')
    return (
        chosen(needed, joined('"', pc.replace_substring(words, '"', '""'), '"'), words)
        if needed.any()
        else words
    )


def escaped(words: Any) -> Any:
    """For XML, which has no way to hold most control characters."""
    for sign, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\r", "&#13;")):
        words = pc.replace_substring(words, sign, entity)
    return pc.replace_substring_regex(words, r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]", "\ufffd")


def _inert(words: Any, separator: str) -> Any:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    formula = matches(words, r"^(\s*[-=+@]|[\t\r])") & ~matches(words, r"^[-+]?[0-9.,]*$")
    words = chosen(formula, joined("'", words), words) if formula.any() else words
    # Where Excel splits at semicolons, what follows one would start a cell of its own.
    parted = matches(words, r"[;\t]") & ~matches(words, f'["\\r\\n{separator}]')
    return chosen(parted, joined('"', words, '"'), quoted(words, separator))


def _distinct(names: list[str]) -> list[str]:
    """Few programs read a parquet file in which a name comes twice."""
    seen: dict[str, None] = {}
    for name in names:
        choices = (f"{name}.{count}" if count else name for count in range(len(names) + 1))
        seen[next(one for one in choices if one not in seen and (one == name or one not in names))] = None
    return list(seen)


def _parts(table: Any) -> Iterator[tuple[slice, list[Any]]]:
    for rows in blocks(len(table), max(_BLOCK // table.num_columns, 1)):
        yield rows, columns_of(table[rows])


def _write_workbook(file: IO[bytes], table: Any, filled: list[Array]) -> None:
    """openpyxl makes the workbook and its styles. The cells are written in bulk, and with every digit."""
    from openpyxl import Workbook
    from openpyxl.styles import PatternFill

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
            for rows, columns in _parts(table):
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
        days = times.seconds / DAY + (0 if times.clock else _EXCEL_1970)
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


def keep(file: IO[bytes], table: Any, filled: list[Array]) -> None:
    """Parquet with the table's columns, and then a mask for each."""
    import pyarrow.parquet as pq

    both = table_of([str(at) for at in range(2 * len(filled))], [*table.columns, *filled])
    pq.write_table(
        both.replace_schema_metadata(
            {"format_version": "1", "schema": table.schema.serialize().to_pybytes().hex()}
        ),
        file,
    )


def convert(kept: IO[bytes], file: IO[bytes], format: str) -> None:
    import pyarrow.parquet as pq

    both = pq.ParquetFile(kept).read()
    schema = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(both.schema.metadata[b"schema"].decode())))
    columns = columns_of(both)
    table = pa.Table.from_arrays(columns[: len(schema)], schema=schema)
    write(file, format, table, [floats(mask) > 0 for mask in columns[len(schema) :]])
