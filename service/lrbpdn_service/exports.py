"""A model in the forms that are made on request: the matrix as npy, and one side's factors as parquet."""

import io
from collections.abc import Iterator
from typing import Literal

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.model import Model
from lrbpdn_service.ranges import Content

_BLOCK_CELLS = 1 << 20


def matrix(model: Model, max_cells: int) -> Content:
    """Computed a block of rows at a time while it is sent, so it is never whole in memory."""
    rows, cols = model.axes
    if len(rows) * len(cols) > max_cells:
        detail = (
            f"The matrix is {len(rows):,} × {len(cols):,}, above the limit of {max_cells:,} cells. "
            "Download the factors and multiply them, use predict, or raise LRBPDN_MAX_MATRIX_CELLS."
        )
        raise InputError(detail, "limit_exceeded")
    out = io.BytesIO()
    layout = {"descr": model.L.dtype.str, "fortran_order": False, "shape": (len(rows), len(cols))}
    np.lib.format.write_array_header_1_0(out, layout)
    header, height = out.getvalue(), max(_BLOCK_CELLS // len(cols), 1)
    row_bytes = len(cols) * model.L.itemsize

    def read(start: int, stop: int) -> Iterator[bytes]:
        yield header[start:stop]
        # Blocks begin at fixed rows, so that a range has the very bytes of the whole.
        for first in range(0, len(rows), height):
            at = len(header) + first * row_bytes
            if at < stop and start < at + height * row_bytes:
                yield model.matrix(rows[first : first + height]).tobytes()[max(start - at, 0) : stop - at]

    return Content(len(header) + len(rows) * row_bytes, read)


def parquet(model: Model, side: Literal["rows", "cols"]) -> Content:
    """`id` and `vector`, and for complex factors `vector_imag`."""
    import pyarrow as pa  # Slow to import, and most runs of the API never need it.
    import pyarrow.parquet as pq

    def vectors(values: Array) -> object:
        offsets = np.arange(len(values) + 1) * values.shape[1]
        kind = pa.ListArray if values.size < 2**31 else pa.LargeListArray
        return kind.from_arrays(offsets, np.ascontiguousarray(values).ravel())

    ids, factors = (model.row_ids, model.L) if side == "rows" else (model.col_ids, model.R)
    columns = {"id": ids.tolist() if ids.dtype.kind == "U" else ids, "vector": vectors(factors.real)}
    if np.iscomplexobj(factors):
        columns["vector_imag"] = vectors(factors.imag)
    out = pa.BufferOutputStream()
    pq.write_table(pa.table(columns), out, use_dictionary=False)
    return Content.of(memoryview(out.getvalue()))
