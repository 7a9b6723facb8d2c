"""What the kernels take and give, and how they want factors laid out in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from lrbpdn.data import Array, SparseRows

BLOCK_BYTES, _LINE_BYTES = 32, 64
"""An AVX register, and a cache line."""
PROBLEMS = 16
"""Small problems are solved this many at a time, so their count is padded to a multiple of it."""
SLIGHT_GAIN = 0.01
"""CG stops after a step that brings less than this share of its gain so far."""
_BAND_BYTES, _SHORTEST_RUN = 5 << 20, 128
"""Of a factor that stays near the core; and the entries that pay for loading and storing a row once more."""


class Reweighting(NamedTuple):
    """A robust penalty as the kernels know it: an entry's weight is formula(|residual|² / scale2)."""

    formula: Callable[[Array], Array]
    scale2: float


@dataclass(frozen=True)
class Ridge:
    """The term ½ Σ (row_scale[i]·scaled[t] + fixed[t])·|x[i,t]|² − Re⟨pull, x⟩ on a factor x.

    Columns where `free` is 0 keep their values.
    """

    row_scale: Array
    scaled: Array
    fixed: Array
    free: Array
    pull: Array | None = None


class Step(NamedTuple):
    """What one update of a factor measured."""

    squares: float
    """Σ w|residual|² afterwards, with the weights of the penalty as they were before."""
    gain: float
    """The fall of the objective that a full step brings."""
    slope: Array
    """For each column t, beforehand: Re⟨residual, lₜrₜᴴ⟩ over the weighted entries."""
    curvature: Array
    """For each column t, beforehand: ‖lₜrₜᴴ‖² over the weighted entries."""


def padded_width(columns: int, dtype: DTypeLike) -> int:
    """The least width that has a kernel: 32, 64, 128, 192, 256, 384, 512, 768 … bytes."""
    itemsize = np.dtype(dtype).itemsize
    size = BLOCK_BYTES
    while size < columns * itemsize:
        size *= 2
    if size >= 256 and size * 3 // 4 >= columns * itemsize:
        size = size * 3 // 4
    return size // itemsize


def blank(rows: int, width: int, dtype: DTypeLike) -> Array:
    """Zeros that start on a cache line."""
    size = rows * width * np.dtype(dtype).itemsize
    memory = np.zeros(size + _LINE_BYTES, np.uint8)
    offset = -memory.ctypes.data % _LINE_BYTES
    return memory[offset : offset + size].view(dtype).reshape(rows, width)


def padded(matrix: Array, dtype: DTypeLike) -> Array:
    """A copy that the kernels can take, with zero columns added."""
    result = blank(len(matrix), padded_width(matrix.shape[1], dtype), dtype)
    result[:, : matrix.shape[1]] = matrix
    return result


def bands(sparse: SparseRows, Y: Array) -> int:
    """How many runs a pass cuts each row into. Rows are sorted, so like runs read about one band of Y."""
    return max(1, min(Y.nbytes // _BAND_BYTES, len(sparse.index) // (_SHORTEST_RUN * len(sparse.counts) + 1)))
