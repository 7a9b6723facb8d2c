"""Sampled entries: as the readers hand them over, and sorted into cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.result import Reading

Subspaces = tuple[Array | None, Array | None]
"""Something for the rows and for the columns, by position, such as their priors."""

_CHUNK_ENTRIES, _MOST_CHUNKS = 4096, 1024
"""A chunk is long enough that taking it costs little, and a kernel keeps sums for each one."""


@dataclass(frozen=True)
class Entries:
    """Finite values at cells, in any order; a cell may come more than once."""

    row: Array
    """uint32 positions in `row_ids`."""
    col: Array
    value: Array
    """float32, float64, complex64 or complex128."""
    weight: Array | None
    """Finite and not negative."""
    row_ids: Array
    """Sorted and distinct: int64, uint64 or NumPy text. 0, 1, 2 … where ids are positions."""
    col_ids: Array
    reading: Reading
    warnings: tuple[str, ...] = ()
    time: Array | None = None
    """With a `time_column`: a finite float64 for each entry, which grows with time."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_ids), len(self.col_ids)


@dataclass(frozen=True)
class Priors:
    """Directions in which the matrix is expected to lie, leading ones first, in any scale."""

    U: Array | None
    V: Array | None
    row_ids: Array | None = None
    """The id of each row of U. Without ids, its rows are those of the matrix."""
    col_ids: Array | None = None


@dataclass(frozen=True)
class SparseRows:
    """A matrix in compressed sparse rows: row i has the entries start[i]:start[i + 1]."""

    start: Array
    index: Array
    value: Array
    weight: Array | None = None

    @cached_property
    def counts(self) -> Array:
        return np.diff(self.start).astype(np.int64)

    @cached_property
    def chunks(self) -> Array:
        """Runs of rows with about equal work. They depend on the entries alone, never on the threads."""
        work = np.cumsum(self.counts + 8)
        number = min(_MOST_CHUNKS, int(work[-1]) // _CHUNK_ENTRIES + 1)
        ends = np.searchsorted(work, np.linspace(0, work[-1], number + 1)[1:]) + 1
        return np.unique(np.concatenate([[0], ends])).astype(np.uint64)

    def owners(self) -> Array:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.counts), dtype=np.uint32), self.counts)

    def rows(self, chosen: Array) -> "SparseRows":
        """These rows, in this order, with their values if there are any. −1 is an empty row."""
        counts = np.where(chosen < 0, 0, self.counts[chosen])
        start = np.concatenate([[0], np.cumsum(counts)])
        entries = np.arange(start[-1]) + np.repeat(self.start[chosen].astype(np.int64) - start[:-1], counts)
        return SparseRows(start, self.index[entries], self.value[entries] if self.value.size else self.value)

    def keys(self) -> Array:
        """A number for each cell, which grows along the rows."""
        return self.owners().astype(np.int64) << 32 | self.index

    def holding(self, value: Array, weight: Array | None = None) -> Self:
        """The same cells with other numbers."""
        twin = replace(self, value=value, weight=weight)
        twin.__dict__.update(counts=self.counts, chunks=self.chunks)
        return twin

    def subset(self, keep: Array) -> "SparseRows":
        """The entries where `keep` is true."""
        before = np.searchsorted(np.flatnonzero(~keep), self.start.astype(np.intp)).astype(np.uint64)
        weight = None if self.weight is None else self.weight[keep]
        return SparseRows(self.start - before, self.index[keep], self.value[keep], weight)


@dataclass(frozen=True)
class Cells:
    """Entries sorted row by row with each cell once, so that nothing later depends on their order."""

    by_row: SparseRows
    """In the data's units."""
    row_ids: Array
    col_ids: Array
    reading: Reading
    warnings: tuple[str, ...] = ()
    time: Array | None = None
    """Of each cell's latest entry, where there is a `time_column`."""
    fresh: Array | None = None
    """Where the priors come from a model: whether it never saw the cell. Only those give an honest score."""
    places: Subspaces = (None, None)
    """For an axis of times: each one, in units of the usual step."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_ids), len(self.col_ids)

    def __len__(self) -> int:
        return len(self.by_row.index)

    def place(self, entry: int) -> str:
        """A cell by its ids, for a message."""
        row = self.row_ids[np.searchsorted(self.by_row.start, entry, side="right") - 1].item()
        return f"row {row!r}, column {self.col_ids[self.by_row.index[entry]].item()!r}"

    def entries(self) -> Entries:
        sparse, about = self.by_row, (self.row_ids, self.col_ids, self.reading, self.warnings, self.time)
        return Entries(sparse.owners(), sparse.index, sparse.value, sparse.weight, *about)

    def subset(self, keep: Array) -> Self:
        """The cells where `keep` is true, in a matrix of the same shape."""
        time, fresh = (None if each is None else each[keep] for each in (self.time, self.fresh))
        return replace(self, by_row=self.by_row.subset(keep), time=time, fresh=fresh)
