"""Entries sorted row by row with each cell once, so that nothing later depends on their order."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.entries import Entries
from lrbpdn.errors import InputError
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import Lines
from lrbpdn.result import Reading


@dataclass(frozen=True)
class Cells:
    by_row: Lines
    """In the data's units."""
    row_ids: Array
    col_ids: Array
    reading: Reading
    warnings: tuple[str, ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_ids), len(self.col_ids)

    def __len__(self) -> int:
        return len(self.by_row.index)

    def place(self, entry: int) -> str:
        """A cell by its ids, for a message."""
        row = self.row_ids[np.searchsorted(self.by_row.start, entry, side="right") - 1].item()
        return f"row {row!r}, column {self.col_ids[self.by_row.index[entry]].item()!r}"

    def subset(self, keep: Array) -> Self:
        """The cells where `keep` is true, in a matrix of the same shape."""
        lines = self.by_row
        weight = None if lines.weight is None else lines.weight[keep]
        return replace(self, by_row=Lines(_starts(lines, keep), lines.index[keep], lines.value[keep], weight))


def transposed(lines: Lines, size: int) -> Lines:
    return kernels.group(lines.index, lines.owners(), lines.value, lines.weight, size)


def sort_cells(entries: Entries, duplicates: str | None = None) -> Cells:
    """Sort the entries, merge those of one cell, and leave out those of weight zero."""
    (rows, cols), about = entries.shape, (entries.row_ids, entries.col_ids, entries.reading, entries.warnings)
    weight = None if entries.weight is None else entries.weight.astype(entries.value.real.dtype, copy=False)
    if np.all(entries.row[1:] >= entries.row[:-1]):
        start = np.searchsorted(entries.row, np.arange(rows + 1, dtype=np.uint32)).astype(np.uint64)
        lines = Lines(start, entries.col, entries.value, weight)
        if _opens_cell(lines).all():
            return _weighed(Cells(lines, *about))
    lines = kernels.group(entries.col, entries.row, entries.value, weight, cols)
    del entries, weight  # If the caller kept no reference, they make room for the second pass.
    lines = transposed(lines, rows)
    return _weighed(_merged(Cells(lines, *about), duplicates))


def _weighed(cells: Cells) -> Cells:
    weight = cells.by_row.weight
    if weight is not None and not weight.all():
        if not weight.any():
            raise InputError("Every weight is zero. Give some entries a weight above zero.", "invalid_weight")
        warning = f"{np.count_nonzero(weight == 0):,} entries have weight 0 and were left out."
        cells = replace(cells.subset(weight > 0), warnings=(*cells.warnings, warning))
    return cells


def _opens_cell(lines: Lines) -> Array:
    """For each entry, whether it is first in its line or lies beyond the one before it."""
    opens = np.ones(len(lines.index) + 1, bool)
    np.greater(lines.index[1:], lines.index[:-1], out=opens[1:-1])
    opens[lines.start] = True
    return opens[:-1]


def _starts(lines: Lines, keep: Array) -> Array:
    return lines.start - np.searchsorted(np.flatnonzero(~keep), lines.start.astype(np.intp)).astype(np.uint64)


def _merged(cells: Cells, duplicates: str | None) -> Cells:
    lines = cells.by_row
    opens = _opens_cell(lines)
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
    value, weight = _combine(lines, first, duplicates or "mean")
    narrow = value.astype(lines.value.dtype)
    how = {"last": "the last was kept", "sum": "they were added up"}.get(
        duplicates or "", "their mean was taken"
    )
    warning = f"{repeats:,} duplicate entries repeat a cell; {how}. The option `duplicates` sets this."
    return replace(
        cells,
        by_row=Lines(
            _starts(lines, opens),
            lines.index[first],
            narrow if np.array_equal(narrow, value) else value,
            weight,
        ),
        reading=cells.reading.model_copy(update={"merged": repeats}),
        warnings=(*cells.warnings, warning),
    )


def _combine(lines: Lines, first: Array, duplicates: str) -> tuple[Array, Array | None]:
    """Each cell's value and weight. A mean is weighted, and a merged cell has its entries' mean weight."""
    sizes = np.diff(first, append=len(lines.index))
    if duplicates == "last":
        last = first + sizes - 1
        return lines.value[last], None if lines.weight is None else lines.weight[last]

    def added(values: Array) -> Array:
        return np.add.reduceat(values, first, dtype=np.result_type(values, np.float64))

    if lines.weight is None:
        return added(lines.value) / (sizes if duplicates == "mean" else 1), None
    mass = added(lines.weight)
    mean = added(lines.weight * lines.value) / np.where(mass > 0, mass, 1)
    return mean if duplicates == "mean" else added(lines.value), (mass / sizes).astype(lines.weight.dtype)
