"""The sampling operator A and the data b, in units in which b has a mean square of one."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lrbpdn.arrays import Array, squared, total
from lrbpdn.cells import Cells, transposed
from lrbpdn.kernels.layout import Lines

_BLOCK = 1 << 17


@dataclass(frozen=True)
class Sampling:
    by_row: Lines
    by_col: Lines
    """The entries of Xᴴ = R Lᴴ, so its values are conjugated and one kernel serves both factors."""
    unit: float
    """A value of 1 here, in the data's units."""
    weight_unit: float
    """The mean of the given weights; here it is 1."""

    @classmethod
    def of(cls, cells: Cells, precision: str) -> Self:
        lines = cells.by_row
        real = np.dtype(precision)
        dtype = np.result_type(real, np.complex64) if np.iscomplexobj(lines.value) else real
        unit = root_mean_square(lines.value) or 1.0
        weight_unit = 1.0 if lines.weight is None else total(lines.weight) / len(cells)
        by_row = lines.holding(
            _divided(lines.value, unit, dtype),
            None if lines.weight is None else _divided(lines.weight, weight_unit, real),
        )
        by_col = transposed(by_row, cells.shape[1])
        if np.iscomplexobj(by_col.value):
            np.conjugate(by_col.value, out=by_col.value)
        return cls(by_row, by_col, unit, weight_unit)

    @property
    def sides(self) -> tuple[Lines, Lines]:
        return self.by_row, self.by_col

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.by_row.counts), len(self.by_col.counts)

    @property
    def size(self) -> int:
        return len(self.by_row.index)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.by_row.value.dtype


def _divided(values: Array, unit: float, dtype: np.dtype[Any]) -> Array:
    """Divided in double precision, so that the same numbers give the same result in any type."""
    wide = np.result_type(values, np.float64)
    return np.multiply(values, 1 / unit, out=np.empty(len(values), dtype), dtype=wide, casting="same_kind")


def root_mean_square(values: Array) -> float:
    """Safe from overflow and underflow, and with no copy of the whole array."""
    parts = values.view(values.real.dtype)
    peak = max(float(parts.max()), -float(parts.min()))
    if peak == 0:
        return 0.0
    wide = np.result_type(values, np.float64)
    blocks = (np.divide(values[at : at + _BLOCK], peak, dtype=wide) for at in range(0, len(values), _BLOCK))
    return peak * float(np.sqrt(sum(total(squared(block)) for block in blocks) / len(values)))
