"""Dense and sparse matrices as tables of entries."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.column import Column
from lrbpdn.io.table import Table, check_count
from lrbpdn.io.values import numbers
from lrbpdn.io.vectors import column_of
from lrbpdn.io.wide import mixed_units

MASK_NOTE = "`mask` was read as true where observed, which is the opposite of a NumPy masked array's."


def cell(row: int, col: int) -> str:
    return f"row {row:,}, column {col:,} (counting from 0)"


def check_matrix(name: str, shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if len(shape) != 2 or dtype.kind not in "biufcO":
        seismic = " Send a seismic volume as an npz with `traces` and `dt`." * (len(shape) in (3, 5))
        detail = f"{name} has shape {shape} and type {dtype.name}. A matrix has two axes and holds numbers."
        raise InputError(detail + seismic, "unsupported_format")
    check_count(min(shape))
    limits.check_factors((shape[0], shape[1]))


def as_mask(mask: Array) -> Array:
    if mask.dtype.kind not in "biuf" or not ((mask == 0) | (mask == 1)).all():
        detail = "`mask` holds more than true and false. Make it boolean, true where observed."
        raise InputError(detail, "invalid_value")
    return mask.astype(bool, copy=False)


def dense_table(
    kind: str,
    matrix: Array,
    *,
    mask: Array | None = None,
    weight: Array | None = None,
    labels: dict[str, Column] | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    place: Callable[[int, int], str] = cell,
) -> Table:
    """Every cell is an entry unless it is NaN, or `mask` is false there."""
    if isinstance(matrix, np.ma.MaskedArray):
        shown, matrix = ~np.ma.getmaskarray(matrix), np.asarray(matrix.data)
        mask = shown if mask is None else mask & shown
    if matrix.dtype.kind == "O":
        matrix = numbers(column_of("value", matrix, "value"), "cell").reshape(matrix.shape)
    known = matrix == matrix if mask is None else (matrix == matrix) & mask
    counts = np.count_nonzero(known, axis=1)
    if not (count := int(counts.sum())):
        fix = "Give some values." if mask is None else "If the mask is the wrong way round, invert it."
        raise InputError(f"There are no entries: every cell is empty, NaN or masked. {fix}", "no_entries")
    check_count(count)
    rows, cols = (np.arange(size, dtype=np.uint32) for size in matrix.shape)
    makers: dict[str, Callable[[], Array]] = {
        "row": lambda: np.repeat(rows, counts),
        "col": lambda: np.broadcast_to(cols, known.shape)[known],
        "value": lambda: matrix[known],
        "weight": lambda: np.asarray(weight)[known],
    }

    def where(index: int) -> str:
        return place(*divmod(int(np.flatnonzero(known)[index]), len(cols)))

    return Table(
        kind,
        {} if weight is None else {"weight": "weight"},
        lambda role: Column(role, makers[role](), place=where),
        None if labels else (len(rows), len(cols)),
        [*notes],
        [*warnings, *_suspicions(matrix, mask, count), *mixed_units(matrix, known)],
        labels=labels or {},
        dropped=(matrix.size if mask is None else int(np.count_nonzero(mask))) - count,
    )


def _suspicions(matrix: Array, mask: Array | None, count: int) -> list[str]:
    if mask is not None:
        hidden, shown = matrix[~mask], matrix[mask]
        if (
            len(shown) > 1
            and len(hidden) > 1
            and (shown == shown[0]).all()
            and (hidden[1:] > hidden[:-1]).any()
        ):
            return [f"Every cell that the mask keeps is {shown[0]}, and the others vary. Check its sense."]
    elif count == matrix.size and 2 * np.count_nonzero(matrix) < count:
        return ["Most cells are 0, and were read as observed. If 0 means unknown, put NaN there."]
    return []


def sparse_table(kind: str, matrix: Any) -> Table:
    """A scipy.sparse matrix: its stored cells are the observed ones, zeros too."""
    check_matrix("The sparse matrix", matrix.shape, matrix.dtype)
    check_count(matrix.nnz)
    coo = matrix.tocoo(copy=False)
    arrays, warnings = {"row": coo.row, "col": coo.col, "value": coo.data}, []
    if matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1)):
        arrays = {role: array[coo.data != 0] for role, array in arrays.items()}
        if zeros := matrix.nnz - len(arrays["value"]):
            warnings.append(
                f"The {matrix.format} form pads with zeros, so its {zeros:,} zeros were taken as unknown. "
                "Use coo or csr to keep an observed 0."
            )
    row, col = arrays["row"], arrays["col"]

    def load(role: str) -> Column:
        return Column(role, arrays[role], place=lambda index: cell(row[index], col[index]))

    notes = ["A sparse matrix: the cells that it stores are observed, and the others are not."]
    return Table(kind, {}, load, (int(matrix.shape[0]), int(matrix.shape[1])), notes, warnings)
