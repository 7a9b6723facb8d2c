"""What a model remembers of the entries that it was fitted to."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lrbpdn.data import Array, SparseRows

_GAPS = (1, 4)
"""The longest gap of each class but the last. Errors grow fastest over the first few cells."""
GAP_CLASSES = len(_GAPS) + 1


class Support(NamedTuple):
    """How well the data backs each of some cells."""

    row_counts: Array
    col_counts: Array
    gap_class: Array
    """Along the ordered axis, the cell lies in a gap of one cell (0), of up to four (1), or more (2)."""


@dataclass(frozen=True)
class Seen:
    """Row i has entries in the columns cols[start[i]:start[i + 1]]."""

    start: Array
    cols: Array
    col_counts: Array
    limits: Array
    """The least and the greatest value; of the real parts, for complex data."""

    @classmethod
    def of(cls, by_row: SparseRows, col_counts: Array) -> Self:
        cols = by_row.index.astype(np.uint16 if len(col_counts) <= 1 << 16 else np.uint32)
        limits = np.array([by_row.value.real.min(), by_row.value.real.max()], np.float64)
        return cls(by_row.start, cols, col_counts, limits)

    @cached_property
    def counts(self) -> tuple[Array, Array]:
        """The entries in each row, and in each column."""
        return np.diff(self.start).astype(np.int64), self.col_counts

    @cached_property
    def pattern(self) -> SparseRows:
        return SparseRows(self.start, self.cols, np.zeros(0))

    def has(self, i: Array, j: Array) -> Array:
        """For cells by position, −1 being unknown: whether each was given."""
        keys, wanted = self._keys_by_row, _key(i, j)
        return (keys.take(np.searchsorted(keys, wanted), mode="clip") == wanted) & (i >= 0) & (j >= 0)

    def support(self, i: Array, j: Array, ordered: int = -1) -> Support:
        """For cells by position, −1 being unknown. `ordered` is the side that is, or −1 for neither."""
        counts = np.where(i < 0, 0, self.counts[0][i]), np.where(j < 0, 0, self.counts[1][j])
        if ordered < 0:
            return Support(*counts, np.zeros(len(i), np.intp))
        keys, wanted = (
            self._keys_by_row if ordered else self._keys_by_col,
            _key(i, j) if ordered else _key(j, i),
        )
        before, after = np.searchsorted(keys, wanted, side="right") - 1, np.searchsorted(keys, wanted)
        outside = (i < 0) | (j < 0) | (before < 0) | (after == len(keys))
        gap = keys.take(after, mode="clip") - keys[before] - 1
        return Support(*counts, np.where(outside, len(_GAPS), np.searchsorted(_GAPS, gap)))

    @cached_property
    def _keys_by_row(self) -> Array:
        return _key(np.repeat(np.arange(len(self.start) - 1), self.counts[0]), self.cols)

    @cached_property
    def _keys_by_col(self) -> Array:
        return np.sort(_key(self.cols, np.repeat(np.arange(len(self.start) - 1), self.counts[0])))


def _key(line: Array, along: Array) -> Array:
    return (line.astype(np.int64) << 32) + along
