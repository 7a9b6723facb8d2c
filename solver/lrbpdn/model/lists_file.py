"""Every row's list as one parquet or CSV file, made a block of rows at a time."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lrbpdn.data import blocks
from lrbpdn.io.tables.composed import write_text
from lrbpdn.model.queries import Queries

_OWN = ("row", "rank", "col", "score")
_BLOCK_LINES = 1 << 17
_BLOCK_SCORES = 1 << 29
"""Rows times columns, which take a few seconds: a reader at the end of a connection is never kept long."""


def pieces(
    queries: Queries, format: str, n: int, exclude_seen: bool, min_count: int | None,
    where: Mapping[str, Any] | None, show: Sequence[str] | None,
) -> Iterator[bytes]:  # fmt: skip
    """A fault in the query is raised before the first piece."""
    row_ids, col_ids = queries.ids
    cols, shown = pa.array(col_ids.tolist(), _id_type(col_ids)), _shown(queries, show, format)
    height = max(min(_BLOCK_LINES // min(n, len(cols)), _BLOCK_SCORES // len(cols)), 1)

    def table(part: slice) -> Any:
        X, own, _ = queries.rows(row_ids[part])
        top, scores = queries.lists(X, own, n, exclude_seen, (), None, min_count, where)
        row, place = np.nonzero(top >= 0)
        rows, found = pa.array(row_ids[part].tolist(), _id_type(row_ids)), top[row, place]
        own_columns = rows.take(row), (place + 1).astype(np.int32), cols.take(found), scores[row, place]
        named = dict(zip(_OWN, own_columns, strict=True))
        return pa.table(named | {name: cells.take(found) for name, cells in shown.items()})

    return (_csv if format == "csv" else _parquet)(map(table, blocks(len(row_ids), height)))


def _id_type(ids: Any) -> Any:
    return pa.string() if ids.dtype.kind == "U" else pa.from_numpy_dtype(ids.dtype)


def _shown(queries: Queries, show: Sequence[str] | None, format: str) -> dict[str, Any]:
    """Whole columns, so that every block has the same types."""
    if show is None:
        return {}
    catalogue, columns = queries.catalogue(1, "show"), {}
    for name in [show] if isinstance(show, str) else show:
        cells = [one[name] for one in catalogue.shown(np.arange(len(catalogue)), [name])]
        if format == "csv":
            cells = ["|".join(map(str, cell)) if isinstance(cell, list) else cell for cell in cells]
        columns[f"features.{name}" if name in _OWN else name] = pa.array(cells)
    return columns


def _csv(tables: Iterable[Any]) -> Iterator[bytes]:
    for number, table in enumerate(tables):
        header, out = io.BytesIO(), io.BytesIO()
        write_text(header, table.slice(0, 0))
        write_text(out, table)
        yield out.getvalue()[header.tell() if number else 0 :]


class _Drain(io.BytesIO):
    """Arrow counts the bytes that it writes, so the file under it can be emptied as it goes."""

    def drained(self) -> bytes:
        data = self.getvalue()
        self.seek(0)
        self.truncate()
        return data


def _parquet(tables: Iterator[Any]) -> Iterator[bytes]:
    out, first = _Drain(), next(tables)
    with pq.ParquetWriter(out, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            yield out.drained()
            writer.write_table(table)
    yield out.drained()
