"""The fused passes over the entries. `plain.py` says the same in NumPy.

Sparse row i has the factor row x = X[i]. Its entry e has the row y = Y[index[e]] of the other factor and the
residual value[e] − Σ x·conj(y). Threads take chunks of rows from `counter`, and every sum is kept by
chunk, so the result does not depend on which thread took which. An empty array stands for "not given".
`far` says that Y is too large for the cache. A pass with a `band` (i, n) takes the i-th of n equal runs of
each row's entries, and adds to its outputs.
"""

from typing import Any

import numpy as np
from numba import njit

from lrbpdn.data import Array
from lrbpdn.kernels.batches import (
    BATCH,
    combine,
    dots,
    fetch,
    fill,
    gather,
    magnitude2,
    prefetch,
    put,
    times,
    widen,
)
from lrbpdn.kernels.formulas import evaluate
from lrbpdn.kernels.lanes import add_up, axpy, inner, join_pairs, load, store, take_next, zeros
from lrbpdn.kernels.layout import SLIGHT_GAIN

Width = tuple[int, ...]
_ONE, _STEP = np.uint64(1), np.uint64(BATCH)
_CACHED_ENTRIES = np.uint64(1024)
"""The factor rows of a sparse row no longer than this are still in the cache for its next pass."""
# The kernels allocate nothing, so they go without numba's reference counts.
kernel = njit(nogil=True, cache=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)


@njit(inline="always")
def _run_of(start: Array, i: Any, band: tuple[Any, Any]) -> tuple[Any, Any]:
    first, count = start[i], start[i + _ONE] - start[i]
    if band[1] == _ONE:
        return first, first + count
    return first + count * band[0] // band[1], first + count * (band[0] + _ONE) // band[1]


@kernel
def relax(
    counter: Array, chunks: Array, start: Array, index: Array, far: bool, value: Array, weight: Array,
    X: Array, Y: Array, width: Width, formula: Any, scale2: float, kept: Array,
    row_scale: Array, columns: Array, pull: Array, steps: int, factor: float, sums: Array, by_column: Array,
) -> None:  # fmt: skip
    """Move each row of X by `factor` times up to `steps` CG steps on its own ridge problem.

    `columns` holds the ridge's scaled, fixed and free rows, then a row of tiny numbers. `kept` is this
    thread's room for the weights of one row, and is empty where all are one.
    """
    weighted = kept.size > 0
    zero, per_scale2 = zeros(X, width), fill(1 / scale2, kept)
    while True:
        chunk = take_next(counter)
        if chunk >= chunks.size - 1:
            return
        squares, change, gains, slope, curvature = fill(0, sums), 0.0, 0.0, zero, zero
        for i in range(chunks[chunk], chunks[chunk + 1]):
            first, last = start[i], start[i + _ONE]
            x, gradient, diagonal = load(X, i, width), zero, zero
            for e in range(first, last, _STEP):
                if far:
                    prefetch(Y, index, e, width)
                y = gather(Y, index, e, last, width)
                residual = fetch(value, e, last) - dots(x, y)
                size2 = magnitude2(residual)
                if weighted:
                    w = evaluate(formula, size2 * per_scale2)
                    if weight.size:
                        w = w * fetch(weight, e, last)
                    put(kept, e - first, last - first, w)
                    residual, size2 = times(w, residual), w * size2
                    diagonal = combine(w, (y[0] * y[0], y[1] * y[1], y[2] * y[2], y[3] * y[3]), diagonal)
                else:
                    diagonal = y[3] * y[3] + (y[2] * y[2] + (y[1] * y[1] + (y[0] * y[0] + diagonal)))
                gradient, squares = combine(residual, y, gradient), squares + widen(size2)
            diagonal = join_pairs(diagonal)
            slope, curvature = x * gradient + slope, x * x * diagonal + curvature

            ridge = axpy(row_scale[i], load(columns, 0, width), load(columns, 1, width))
            scaling = load(columns, 2, width) / (diagonal + ridge + load(columns, 3, width))
            rest = gradient - ridge * x + (load(pull, i, width) if pull.size else zero)
            p = scaling * rest
            size, move, gain = inner(rest, p), zero, 0.0
            for step in range(steps):
                bent, bends = ridge * p, fill(0, kept)
                bend = inner(p, bent)
                for e in range(first, last, _STEP):
                    if far and last - first > _CACHED_ENTRIES:
                        prefetch(Y, index, e, width)
                    y = gather(Y, index, e, last, width)
                    along = dots(p, y)
                    size2 = magnitude2(along)
                    if weighted:
                        w = fetch(kept, e - first, last - first)
                        along, size2 = times(w, along), w * size2
                    bends = bends + size2
                    if step < steps - 1:  # The last step needs only its length.
                        bent = combine(along, y, bent)
                bend += add_up(bends)
                if not (bend > 1e-30 and size > 0):
                    break
                alpha = size / bend
                move, rest, gain = axpy(alpha, p, move), axpy(-alpha, bent, rest), gain + alpha * size
                if alpha * size < SLIGHT_GAIN * gain:
                    break
                z = scaling * rest
                size, before = inner(rest, z), size
                p = axpy(size / before, p, z)
            store(X, i, axpy(factor, move, x))
            # CG makes moveᴴ(H + ridge)move = gain, which gives the new residual without another pass.
            change += factor * (factor * (gain - inner(move, ridge * move)) - 2 * inner(gradient, move))
            gains += gain / 2
        sums[chunk, 0], sums[chunk, 1] = add_up(squares) + change, gains
        store(by_column, 2 * chunk, slope)
        store(by_column, 2 * chunk + 1, curvature)


@kernel
def gradient(
    counter: Array, chunks: Array, start: Array, index: Array, far: bool, band: Any, value: Array,
    weight: Array, X: Array, Y: Array, width: Width, out: Array, diagonals: Array, sums: Array,
) -> None:  # fmt: skip
    """out[i] = Σ w·residual·y, diagonals[i] = Σ w|y|², and sums[chunk] = Σ w|residual|².

    With no values, they count as zero.
    """
    while True:
        chunk = take_next(counter)
        if chunk >= chunks.size - 1:
            return
        squares = fill(0, sums)
        for i in range(chunks[chunk], chunks[chunk + 1]):
            x, result, (first, last) = load(X, i, width), zeros(X, width), _run_of(start, i, band)
            diagonal = result
            for e in range(first, last, _STEP):
                if far:
                    prefetch(Y, index, e, width)
                y = gather(Y, index, e, last, width)
                residual = (fetch(value, e, last) if value.size else fill(0, value)) - dots(x, y)
                size2 = magnitude2(residual)
                if weight.size:
                    w = fetch(weight, e, last)
                    residual, size2 = times(w, residual), w * size2
                    if diagonals.size:
                        diagonal = combine(w, (y[0] * y[0], y[1] * y[1], y[2] * y[2], y[3] * y[3]), diagonal)
                elif diagonals.size:
                    diagonal = y[3] * y[3] + (y[2] * y[2] + (y[1] * y[1] + (y[0] * y[0] + diagonal)))
                result, squares = combine(residual, y, result), squares + widen(size2)
            store(out, i, load(out, i, width) + result)
            if diagonals.size:
                store(diagonals, i, load(diagonals, i, width) + join_pairs(diagonal))
        sums[chunk] += add_up(squares)


@kernel
def residuals(
    counter: Array, chunks: Array, start: Array, index: Array, far: bool, value: Array,
    X: Array, Y: Array, width: Width, out: Array,
) -> None:  # fmt: skip
    while True:
        chunk = take_next(counter)
        if chunk >= chunks.size - 1:
            return
        for i in range(chunks[chunk], chunks[chunk + 1]):
            x, last = load(X, i, width), start[i + _ONE]
            for e in range(start[i], last, _STEP):
                if far:
                    prefetch(Y, index, e, width)
                put(out, e, last, fetch(value, e, last) - dots(x, gather(Y, index, e, last, width)))


@kernel
def multiply(
    counter: Array, chunks: Array, start: Array, index: Array, far: bool, band: Any, value: Array,
    Y: Array, width: Width, out: Array,
) -> None:  # fmt: skip
    """out[i] = Σ value·y. With no values, they count as one."""
    zero = zeros(Y, width)
    while True:
        chunk = take_next(counter)
        if chunk >= chunks.size - 1:
            return
        for i in range(chunks[chunk], chunks[chunk + 1]):
            result, (first, last) = load(out, i, width), _run_of(start, i, band)
            for e in range(first, last, _STEP):
                if far:
                    prefetch(Y, index, e, width)
                y = gather(Y, index, e, last, width)
                part = combine(fetch(value, e, last), y, zero) if value.size else y[0] + y[1] + (y[2] + y[3])
                result = result + part
            store(out, i, result)
