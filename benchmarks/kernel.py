"""The fused pass (dot, residual, accumulate) over a million entries in MovieLens 1M's shape.

python -m benchmarks.kernel
"""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.data import generated
from benchmarks.measure import table, timed
from lrbpdn.cells import sort_cells
from lrbpdn.formats import read_entries
from lrbpdn.kernels import compiled
from lrbpdn.kernels.layout import Lines, padded
from lrbpdn.options import Options

SHAPE, ENTRIES, SQUARE = (6040, 3706), 1_000_000, 2048


def pass_seconds(lines: Lines, rank: int, threads: int) -> tuple[float, float]:
    """Of the kernel, and of a NumPy gather that gives the residual alone."""
    os.environ["LRBPDN_THREADS"] = str(threads)
    rng, row, col = np.random.default_rng(0), lines.owners().astype(np.intp), lines.index.astype(np.intp)
    L, R = (padded(rng.standard_normal((size, rank)), np.float32) for size in SHAPE)
    return (
        timed(lambda: compiled.gradient(lines, L, R), 201)[0],
        timed(lambda: lines.value - np.einsum("et,et->e", L[row], R[col]), 5)[0],
    )


def rows(sgemm_rate: float) -> Iterator[list[Any]]:
    lines = sort_cells(read_entries(generated(SHAPE, ENTRIES), Options(shape=SHAPE))).by_row
    for rank in (8, 16, 32, 64, 128):
        (one, _), (two, gather) = (pass_seconds(lines, rank, threads) for threads in (1, 2))
        rate = 4 * rank * len(lines.index) / two
        yield [
            rank, f"{1e9 * two / len(lines.index):.2f}", f"{gather / two:.0f}", f"{one / two:.2f}",
            f"{rate / 1e9:.0f}", f"{rate / sgemm_rate:.0%}",
        ]  # fmt: skip


def main() -> None:
    A = np.random.default_rng(0).standard_normal((SQUARE, SQUARE), np.float32)
    B = A.copy()
    with threadpool_limits(2):
        rate = 2 * SQUARE**3 / timed(lambda: A @ B)[0]
    print(f"sgemm of {SQUARE} x {SQUARE} on two threads: {rate / 1e9:.0f} GFLOP/s\n")
    table(
        ["rank", "ns an entry", "times NumPy's gather", "two threads over one", "GFLOP/s", "of sgemm"],
        rows(rate),
    )


if __name__ == "__main__":
    main()
