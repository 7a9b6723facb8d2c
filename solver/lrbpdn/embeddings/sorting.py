"""From entries to cells: the embedding that leaves every entry where it is."""

from dataclasses import replace

import numpy as np

from lrbpdn.data import Array, Cells, Entries, SparseRows
from lrbpdn.data.ids import locate
from lrbpdn.errors import InputError
from lrbpdn.kernels import active as kernels


def transposed(sparse: SparseRows, size: int) -> SparseRows:
    return kernels.group(sparse.index, sparse.owners(), sparse.value, sparse.weight, size)


def sort_cells(entries: Entries, duplicates: str | None = None) -> Cells:
    """Sort the entries, merge those of one cell, and leave out those of weight zero.

    Beside the option's values, `duplicates` may be "events": they are added up with no warning.
    """
    (rows, cols), about = entries.shape, (entries.row_ids, entries.col_ids, entries.reading, entries.warnings)
    if entries.time is not None:
        cells = sort_cells(replace(entries, time=None), duplicates)
        keys, time = cells.by_row.keys(), np.full(len(cells), -np.inf)
        place = np.searchsorted(keys, wanted := entries.row.astype(np.int64) << 32 | entries.col)
        kept = keys.take(place, mode="clip") == wanted
        np.maximum.at(time, place[kept], entries.time[kept])
        return replace(cells, time=time)
    weight = None if entries.weight is None else entries.weight.astype(entries.value.real.dtype, copy=False)
    if np.all(entries.row[1:] >= entries.row[:-1]):
        start = np.searchsorted(entries.row, np.arange(rows + 1, dtype=np.uint32)).astype(np.uint64)
        sparse = SparseRows(start, entries.col, entries.value, weight)
        if _opens_cell(sparse).all():
            return _weighed(Cells(sparse, *about))
    sparse = kernels.group(entries.col, entries.row, entries.value, weight, cols)
    del entries, weight  # If the caller kept no reference, they make room for the second pass.
    sparse = transposed(sparse, rows)
    return _weighed(_merged(Cells(sparse, *about), duplicates))


def _weighed(cells: Cells) -> Cells:
    weight = cells.by_row.weight
    if weight is not None and not weight.all():
        if not weight.any():
            raise InputError("Every weight is zero. Give some entries a weight above zero.", "invalid_weight")
        warning = f"{np.count_nonzero(weight == 0):,} entries have weight 0 and were left out."
        cells = replace(cells.subset(weight > 0), warnings=(*cells.warnings, warning))
    return cells


def _opens_cell(sparse: SparseRows) -> Array:
    """For each entry, whether it is first in its row or lies beyond the one before it."""
    opens = np.ones(len(sparse.index) + 1, bool)
    np.greater(sparse.index[1:], sparse.index[:-1], out=opens[1:-1])
    opens[sparse.start] = True
    return opens[:-1]


def _merged(cells: Cells, duplicates: str | None) -> Cells:
    sparse = cells.by_row
    opens = _opens_cell(sparse)
    if opens.all():
        return cells
    repeats = len(opens) - int(np.count_nonzero(opens))
    if duplicates == "error":
        raise InputError(
            f"{repeats:,} entries repeat a cell, the first at {cells.place(int(np.argmin(opens)))}. "
            "Set duplicates to mean, last or sum.",
            "duplicate_entries",
        )
    first = np.flatnonzero(opens)
    value, weight = _combine(sparse, first, duplicates or "mean")
    narrow = value.astype(sparse.value.dtype)
    how = {"last": "the last was kept", "sum": "they were added up"}.get(
        duplicates or "", "their mean was taken"
    )
    warning = f"{repeats:,} duplicate entries repeat a cell; {how}. The option `duplicates` sets this."
    return replace(
        cells,
        by_row=sparse.subset(opens).holding(narrow if np.array_equal(narrow, value) else value, weight),
        reading=cells.reading.model_copy(update={"merged": repeats}),
        warnings=cells.warnings if duplicates == "events" else (*cells.warnings, warning),
    )


def _combine(sparse: SparseRows, first: Array, duplicates: str) -> tuple[Array, Array | None]:
    """Each cell's value and weight. A mean is weighted, and a merged cell has its entries' mean weight."""
    sizes = np.diff(first, append=len(sparse.index))
    if duplicates == "last":
        last = first + sizes - 1
        return sparse.value[last], None if sparse.weight is None else sparse.weight[last]

    def added(values: Array) -> Array:
        return np.add.reduceat(values, first, dtype=np.result_type(values, np.float64))

    if sparse.weight is None:
        return added(sparse.value) / (sizes if duplicates == "mean" else 1), None
    mass = added(sparse.weight)
    mean = added(sparse.weight * sparse.value) / np.where(mass > 0, mass, 1)
    return mean if duplicates == "mean" else added(sparse.value), (mass / sizes).astype(sparse.weight.dtype)


def on_axes(entries: Entries, row_ids: Array, col_ids: Array) -> Entries:
    """The same entries among more ids."""
    row = locate(row_ids, entries.row_ids).astype(np.uint32)[entries.row]
    col = locate(col_ids, entries.col_ids).astype(np.uint32)[entries.col]
    return replace(entries, row=row, col=col, row_ids=row_ids, col_ids=col_ids)
