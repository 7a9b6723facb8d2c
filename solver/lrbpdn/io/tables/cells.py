"""Operations on Arrow columns. pyarrow imports pandas to convert a Python value, so none is passed to it."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array, blocks
from lrbpdn.io.arrow import from_numpy, to_numpy

TEXT = pa.large_string()


def texts(items: Iterable[str], encoding: str = "utf-8") -> Any:
    raw = [item.encode(encoding, "replace") for item in items]
    return cut(b"".join(raw), np.cumsum([0, *map(len, raw)]))


def cut(raw: bytes, offsets: Array) -> Any:
    """The text between each offset and the next, with no copy."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(offsets, np.int64)), pa.py_buffer(raw)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def run_together(words: Any) -> memoryview:
    """The bytes of all the cells, end to end."""
    offsets = np.frombuffer(words.buffers()[1], np.int64, len(words) + 1, 8 * words.offset)
    return memoryview(words.buffers()[2] or b"")[offsets[0] : offsets[-1]]


def joined(*parts: Any, between: str = "") -> Any:
    """Cell by cell. A part is a column, or a string for every cell."""
    columns = (texts([part])[0] if isinstance(part, str) else part for part in (*parts, between))
    return pc.binary_join_element_wise(*columns)


def chosen(where: Array, these: Any, others: Any) -> Any:
    sides = (texts([side])[0] if isinstance(side, str) else side for side in (these, others))
    return pc.if_else(from_numpy(where), *sides)


def with_nulls(cells: Any, null: Array) -> Any:
    return chosen(null, pa.nulls(1, cells.type)[0], cells) if null.any() else cells


def taken(cells: Any, rows: Array) -> Any:
    """Null where a row is negative."""
    return cells.take(with_nulls(from_numpy(rows), rows < 0))


def among(words: Any, choices: Iterable[str]) -> Array:
    return to_numpy(pc.is_in(words, texts(choices)))


def lengths(words: Any) -> Array:
    return to_numpy(pc.binary_length(words))


def is_text(kind: Any) -> bool:
    return kind in (pa.string(), TEXT, pa.string_view())


def is_numeric(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def floats(cells: Any) -> Array:
    """A column of numbers or booleans, with NaN at the nulls."""
    if pa.types.is_decimal(cells.type):
        cells = cells.cast(TEXT)  # The direct cast can be off in the last digit.
    return np.where(to_numpy(cells.is_null()), np.nan, to_numpy(cells.cast(pa.float64(), safe=False)))


def as_text(cells: Any) -> Any:
    """Any column as a person would see it, with "" at the nulls."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    try:
        words = cells.cast(TEXT)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return texts("" if item is None else str(item) for item in cells.to_pylist())
    if pa.types.is_timestamp(cells.type) or pa.types.is_time(cells.type):
        words = pc.replace_substring_regex(words, r"\.0+($|[Z+-])", r"\1")
    elif pa.types.is_floating(cells.type):
        words = chosen(np.isnan(floats(cells)), "", words)
    return pc.coalesce(words, texts([""])[0]) if words.null_count else words


def coded(words: Any) -> tuple[Array, Any]:
    """Each cell's place among the distinct words, and those words in the order that they first come."""
    encoded = words.dictionary_encode()
    return to_numpy(encoded.indices).astype(np.int64), encoded.dictionary


def table_of(names: list[str], columns: list[Any]) -> Any:
    arrays = [from_numpy(column) if isinstance(column, np.ndarray) else column for column in columns]
    return pa.Table.from_arrays(arrays, names)


def columns_of(table: Any) -> list[Any]:
    return [
        column.combine_chunks() if column.num_chunks else pa.nulls(0, column.type) for column in table.columns
    ]


def parts_of(table: Any) -> Iterator[tuple[slice, list[Any]]]:
    """A few rows at a time, so that their text takes little memory."""
    for rows in blocks(len(table), max((1 << 19) // table.num_columns, 1)):
        yield rows, columns_of(table[rows])
