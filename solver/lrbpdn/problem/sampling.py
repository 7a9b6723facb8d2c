"""The sampling operator A and the data b, in units in which b has a mean square of one."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lrbpdn.data import Array, Cells, SparseRows, Subspaces, root_mean_square, total
from lrbpdn.data.shares import WHOLE, Shares
from lrbpdn.embeddings.sorting import transposed


@dataclass(frozen=True)
class Sampling:
    """The cells twice over: row by row for updates of L, and column by column for those of R."""

    by_row: SparseRows
    by_col: SparseRows
    """The entries of Xᴴ = R Lᴴ, so its values are conjugated and one kernel serves both factors."""
    unit: float
    """A value of 1 here, in the data's units."""
    weight_unit: float
    """The mean of the given weights; here it is 1."""
    counts: list[Array]
    """The entries in each row, and in each column."""
    used: list[int]
    """How many rows have entries, and how many columns."""
    size: int
    scales: tuple[Any, Any] = (1, 1)
    """The rows of L and of R here, over those of the completed matrix. Under ranking: √p and √q."""
    places: Subspaces = (None, None)
    shares: Shares = WHOLE
    """On a shard the entries are its own, while `shape`, `size` and the counts are the whole matrix's."""

    @classmethod
    def of(cls, cells: Cells, precision: str, shares: Shares = WHOLE) -> Self:
        sparse, reduction = cells.by_row, shares[0].reduction
        real = np.dtype(precision)
        dtype = np.result_type(real, np.complex64) if np.iscomplexobj(sparse.value) else real
        size = reduction(len(cells))
        own, part = root_mean_square(sparse.value), len(cells) / size
        peak = float(reduction(own, "max"))
        unit = peak * math.sqrt(reduction((own / peak) ** 2 * part)) if peak else 1.0
        weight_unit = 1.0 if sparse.weight is None else reduction(total(sparse.weight) / len(cells) * part)
        by_row = sparse.holding(
            _divided(sparse.value, unit, dtype),
            None if sparse.weight is None else _divided(sparse.weight, weight_unit, real),
        )
        by_col = transposed(by_row, cells.shape[1])
        if np.iscomplexobj(by_col.value):
            np.conjugate(by_col.value, out=by_col.value)
        counts = [
            share.over_entries(side.counts) for share, side in zip(shares, (by_row, by_col), strict=True)
        ]
        used = [shares[side].over_rows(int(np.count_nonzero(counts[side]))) for side in (0, 1)]
        return cls(by_row, by_col, unit, weight_unit, counts, used, size, places=cells.places, shares=shares)

    @property
    def ridge_unit(self) -> float:
        """A multiplier λ of 1 here, in the data's units."""
        return self.unit * self.weight_unit

    @property
    def sides(self) -> tuple[SparseRows, SparseRows]:
        return self.by_row, self.by_col

    @property
    def shape(self) -> tuple[int, int]:
        return self.shares[0].length(len(self.by_row.counts)), self.shares[1].length(len(self.by_col.counts))

    def mean_of_shards(self, statistic: Any) -> Any:
        """Of a mean or a median over each shard's own entries."""
        return self.shares[0].reduction(statistic * (len(self.by_row.index) / self.size))

    def mean_count(self, side: int) -> float:
        return self.size / self.used[side]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.by_row.value.dtype


def _divided(values: Array, unit: float, dtype: np.dtype[Any]) -> Array:
    """Divided in double precision, so that the same numbers give the same result in any type."""
    wide = np.result_type(values, np.float64)
    return np.multiply(values, 1 / unit, out=np.empty(len(values), dtype), dtype=wide, casting="same_kind")
