"""How the kernels want entries and factors laid out in memory."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from lrbpdn.arrays import Array

BLOCK_BYTES = 32
_LINE_BYTES = 64
_CHUNK_ENTRIES = 4096
_MOST_CHUNKS = 1024

L2, HUBER, STUDENT_T = range(3)
SLIGHT_GAIN = 0.01
"""CG stops after a step that brings less than this share of its gain so far."""


class Loss(NamedTuple):
    """A penalty as the kernels know it: its kind, and δ² or ν."""

    kind: int = L2
    scale2: float = 1.0


@dataclass(frozen=True)
class Lines:
    """The entries row by row, or column by column: line i holds start[i]:start[i + 1]."""

    start: Array
    index: Array
    value: Array
    weight: Array | None = None

    @cached_property
    def counts(self) -> Array:
        return np.diff(self.start).astype(np.int64)

    @cached_property
    def chunks(self) -> Array:
        """Runs of lines with about equal work. They depend on the entries alone, never on the threads."""
        work = np.cumsum(self.counts + 8)
        number = min(_MOST_CHUNKS, int(work[-1]) // _CHUNK_ENTRIES + 1)
        ends = np.searchsorted(work, np.linspace(0, work[-1], number + 1)[1:]) + 1
        return np.unique(np.concatenate([[0], ends])).astype(np.uint64)

    def owners(self) -> Array:
        """The line of each entry."""
        return np.repeat(np.arange(len(self.counts), dtype=np.uint32), self.counts)

    def holding(self, value: Array, weight: Array | None = None) -> Self:
        """The same cells with other numbers."""
        twin = replace(self, value=value, weight=weight)
        twin.__dict__.update(counts=self.counts, chunks=self.chunks)
        return twin


@dataclass(frozen=True)
class Ridge:
    """The charge ½ Σ (row_charge[i]·scaled[t] + fixed[t])·|x[i,t]|² − Re⟨pull, x⟩ on a factor x.

    Columns where `free` is 0 keep their values.
    """

    row_charge: Array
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
