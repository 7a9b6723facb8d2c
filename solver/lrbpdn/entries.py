"""Sampled entries as the readers hand them over."""

from dataclasses import dataclass

from lrbpdn.arrays import Array
from lrbpdn.result import Reading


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
