"""The fused pass (dot, residual, accumulate) over a million entries in MovieLens 1M's shape.

python -m benchmarks.kernel
"""

import os
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.data import generated
from benchmarks.measure import table
from lrbpdn.data import Array, SparseRows
from lrbpdn.embeddings.sorting import sort_cells
from lrbpdn.io import read_entries
from lrbpdn.kernels import compiled
from lrbpdn.kernels.layout import padded
from lrbpdn.options import Options

SHAPE, ENTRIES, SQUARE = (6040, 3706), 1_000_000, 1536
ROUNDS = 15


def fastest(calls: list[Callable[[], Any]]) -> Array:
    """The best time of each, taken in turns, so that a busy moment of the machine favours none."""
    return np.min(
        [[min(timeit.repeat(call, number=1, repeat=3)) for call in calls] for _ in range(ROUNDS)], axis=0
    )


def row_for(lines: SparseRows, rank: int) -> list[Any]:
    rng, row, col = np.random.default_rng(0), lines.owners().astype(np.intp), lines.index.astype(np.intp)
    L, R = (padded(rng.standard_normal((size, rank)), np.float32) for size in SHAPE)
    A, B = rng.standard_normal((2, SQUARE, SQUARE), np.float32)

    def kernel(threads: int) -> None:
        os.environ["LRBPDN_THREADS"] = str(threads)
        compiled.gradient(lines, L, R)

    def gather() -> Array:
        """The residual alone."""
        return lines.value - np.einsum("et,et->e", L[row], R[col])

    # BLAS threads spin for a while after their work, so the long gather comes between them and ours.
    sgemm, plain, one, two = fastest([lambda: A @ B, gather, lambda: kernel(1), lambda: kernel(2)])
    rate, sgemm_rate = 4 * rank * len(row) / two / 1e9, 2 * SQUARE**3 / sgemm / 1e9
    speed = [f"{1e9 * two / len(row):.2f}", f"{plain / two:.0f}", f"{one / two:.2f}"]
    return [rank, *speed, f"{rate:.0f}", f"{sgemm_rate:.0f}", f"{rate / sgemm_rate:.0%}"]


def main() -> None:
    lines = sort_cells(read_entries(generated(SHAPE, ENTRIES), Options(shape=SHAPE))).by_row
    header = [
        "rank",
        "ns an entry",
        "times NumPy's gather",
        "two threads over one",
        "GFLOP/s",
        "sgemm's",
        "share",
    ]
    with threadpool_limits(2):
        table(header, (row_for(lines, rank) for rank in (16, 32, 64, 128)))


if __name__ == "__main__":
    main()
