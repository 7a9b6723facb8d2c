"""A table written anew, as CSV, xlsx or parquet. Text stays text when a spreadsheet opens it."""

from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import matches, to_numpy
from lrbpdn.io.faults import parsing
from lrbpdn.io.tables.cells import (
    as_text,
    chosen,
    columns_of,
    is_numeric,
    joined,
    parts_of,
    run_together,
    table_of,
    texts,
)

_KEPT_VERSION = 1


def write(file: IO[bytes], format: str, table: Any, filled: list[Array]) -> None:
    """`filled` has a mask for each column, of the cells that a workbook shades."""
    if format == "xlsx":
        from lrbpdn.io.tables.workbooks.composing import write_workbook

        write_workbook(file, table, filled)
    elif format == "parquet":
        names = _distinct(table.column_names)
        pq.write_table(table if names == table.column_names else table.rename_columns(names), file)
    else:
        write_text(file, table, "\t" if format == "tsv" else ",")


def write_text(file: IO[bytes], table: Any, separator: str = ",") -> None:
    file.write((separator.join(_inert(texts(table.column_names), separator).to_pylist()) + "\n").encode())
    for _, columns in parts_of(table):
        cells = [as_text(one) if is_numeric(one.type) else _inert(as_text(one), separator) for one in columns]
        file.write(run_together(joined(joined(*cells, between=separator), "\n")))


def quoted(words: Any, separator: str) -> Any:
    needed = matches(words, f'["\\r\\n\\x{ord(separator[0]):02x}]')
    return (
        chosen(needed, joined('"', pc.replace_substring(words, '"', '""'), '"'), words)
        if needed.any()
        else words
    )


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


def keep(file: IO[bytes], table: Any, filled: list[Array]) -> None:
    """Parquet with the table's columns, a mask for each, and the names and types that it would change."""
    both = table_of([str(at) for at in range(2 * len(filled))], [*table.columns, *filled])
    about = {"format_version": str(_KEPT_VERSION), "schema": table.schema.serialize().to_pybytes().hex()}
    pq.write_table(both.replace_schema_metadata(about), file)


def convert(kept: IO[bytes], file: IO[bytes], format: str) -> None:
    with parsing("kept table"):
        both = pq.ParquetFile(kept).read()
        about = both.schema.metadata
        if int(about[b"format_version"]) > _KEPT_VERSION:
            raise InputError("The table was kept by a later release. Upgrade lrbpdn.", "unsupported_format")
        schema, columns = (
            pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(about[b"schema"].decode()))),
            columns_of(both),
        )
    table = pa.Table.from_arrays(columns[: len(schema)], schema=schema)
    write(file, format, table, list(map(to_numpy, columns[len(schema) :])))
