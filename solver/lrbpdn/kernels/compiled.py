"""The operations of `plain.py`, run by the compiled kernels on all threads."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba.core import event

from lrbpdn.data import Array, SparseRows
from lrbpdn.kernels import banded, passes, products, sorting, windows
from lrbpdn.kernels.formulas import recorded
from lrbpdn.kernels.layout import BLOCK_BYTES, PROBLEMS, Reweighting, Ridge, Step, bands, blank
from lrbpdn.kernels.threads import each, thread_count, together

_BYTES_PER_THREAD = 1 << 21
"""Waking a thread costs about as much as reading this many bytes of factor rows."""
_CACHE_BYTES = 1 << 20
"""A factor larger than this misses the second-level cache, so its rows are asked for ahead."""
_ENTRIES_PER_SORTER = 1 << 16
"""Fewer than this are sorted before a second thread has woken."""


def _width(X: Array) -> tuple[int, ...]:
    return (0,) * (X.shape[1] * X.itemsize // BLOCK_BYTES)


def _given(array: Array | None, like: Array) -> Array:
    return np.empty((0,) * like.ndim, like.dtype) if array is None else array


def _run(sparse: SparseRows, Y: Array, call: Callable[..., None]) -> None:
    counter, far = np.zeros(1, np.intp), Y.nbytes > _CACHE_BYTES
    work = len(sparse.index) * max(Y[0].nbytes, 64)
    together(lambda: call(counter, sparse.chunks, sparse.start, sparse.index, far), work // _BYTES_PER_THREAD)


def _run_in_bands(sparse: SparseRows, Y: Array, kernel: Callable[..., None], *given: Any) -> None:
    count = np.uint64(bands(sparse, Y))
    for number in np.arange(count, dtype=np.uint64):
        _run(sparse, Y, lambda *job, band=(number, count): kernel(*job, band, *given))


def relax(
    sparse: SparseRows,
    X: Array,
    Y: Array,
    robust: Reweighting | None,
    ridge: Ridge,
    steps: int,
    factor: float,
) -> Step:
    real = X.real.dtype
    lanes = X.itemsize // real.itemsize
    columns = np.array([ridge.scaled, ridge.fixed, ridge.free, np.full(X.shape[1], 1e-20)], real)
    columns = np.repeat(columns, lanes, axis=1).view(X.dtype)
    chunks = len(sparse.chunks) - 1
    sums, by_column = np.empty((chunks, 2)), np.empty((2 * chunks, X.shape[1]), X.dtype)
    room = int(sparse.counts.max()) if sparse.weight is not None or robust else 0
    formula, scale2 = robust or (None, 1.0)
    data = (sparse.value, _given(sparse.weight, np.empty(0, real)), X, Y, _width(X))
    rest = (ridge.row_scale.astype(real, copy=False), columns, _given(ridge.pull, X), steps, factor)

    def call(*job: Any) -> None:
        weights = (recorded(formula), real.type(scale2), np.empty(room, real))
        passes.relax(*job, *data, *weights, *rest, sums, by_column)

    _run(sparse, Y, call)
    slope, curvature = by_column.view(real).reshape(chunks, 2, -1, lanes).sum(axis=(0, 3), dtype=np.float64)
    squares, gain = sums.sum(axis=0)
    return Step(max(float(squares), 0.0), float(gain), slope, curvature)


def gradient(sparse: SparseRows, X: Array, Y: Array, diagonal: Array | None = None) -> tuple[Array, float]:
    out, sums = blank(len(X), X.shape[1], X.dtype), np.zeros(len(sparse.chunks) - 1)
    weight = _given(sparse.weight, np.empty(0, X.real.dtype))
    given = (sparse.value, weight, X, Y, _width(X), out, _given(diagonal, X), sums)
    _run_in_bands(sparse, Y, passes.gradient, *given)
    return out, float(sums.sum())


def gradient_and_diagonal(sparse: SparseRows, X: Array, Y: Array) -> tuple[Array, Array, float]:
    descent, squares = gradient(sparse, X, Y, diagonal := blank(len(X), X.shape[1], X.dtype))
    return descent, diagonal.real, squares


def residuals(sparse: SparseRows, X: Array, Y: Array) -> Array:
    out = np.empty_like(sparse.value)
    _run(sparse, Y, lambda *job: passes.residuals(*job, sparse.value, X, Y, _width(X), out))
    return out


def multiply(sparse: SparseRows, Y: Array) -> Array:
    out = blank(len(sparse.counts), Y.shape[1], Y.dtype)
    _run_in_bands(sparse, Y, passes.multiply, sparse.value, Y, _width(Y), out)
    return out


def group(key: Array, index: Array, value: Array, weight: Array | None, size: int) -> SparseRows:
    parts = max(1, min(thread_count(), len(key) // max(_ENTRIES_PER_SORTER, size)))
    cuts = [slice(len(key) * part // parts, len(key) * (part + 1) // parts) for part in range(parts)]
    counts = np.zeros((parts, size), np.uint64)
    each(lambda part: sorting.count(key[cuts[part]], counts[part]), parts)
    start = np.zeros(size + 1, np.uint64)
    np.cumsum(counts.sum(axis=0), out=start[1:])
    cursors = start[:-1] + np.cumsum(counts, axis=0) - counts
    columns = (index, value, _given(weight, np.empty(0, value.real.dtype)))
    moved = [np.empty(len(column), column.dtype) for column in columns]

    def scatter(part: int) -> None:
        sorting.scatter(key[cuts[part]], *(column[cuts[part]] for column in columns), cursors[part], *moved)

    each(scatter, parts)
    return SparseRows(start, moved[0], moved[1], None if weight is None else moved[2])


def strongest(sparse: SparseRows, other: SparseRows, scale: Array, count: int) -> tuple[Array, Array]:
    size, counter = len(sparse.counts), np.zeros(1, np.intp)
    best, strengths = np.zeros((size, count), np.uint32), np.zeros((size, count), np.float32)
    given = (
        counter,
        sparse.chunks,
        sparse.start,
        sparse.index,
        sparse.value,
        other.start,
        other.index,
        scale,
    )

    def call() -> None:
        products.strongest(*given, np.zeros(size, np.float32), np.empty(size + 1, np.uint32), best, strengths)

    together(call, len(sparse.chunks) - 1)
    return best, strengths


def band_solver(bands: Array) -> Callable[[Array], Array]:
    factors = np.array(bands, np.float64, order="C")
    banded.factorise(*factors)

    def solve(B: Array) -> Array:
        result = np.array(B, np.result_type(B, np.float64), order="C")
        banded.substitute(*factors, result)
        return result

    return solve


def _vectors(array: Array) -> Array:
    return array.reshape(-1, PROBLEMS, copy=False)


def _room(items: int, like: Array) -> Array:
    return blank(2 * items, PROBLEMS, like.dtype)


def hankel_gram(x: Array, cell: Array) -> Array:
    lags, groups, own = cell.shape[1], x.shape[2] // PROBLEMS, _room(len(x), x)
    out = np.empty((lags * (lags + 1) // 2, *x.shape[1:]), x.dtype)
    windows.gram(_vectors(x), cell, groups, own, _vectors(out), _width(own))
    return out


def invert(G: Array) -> None:
    size = math.isqrt(2 * len(G))
    A, b = _room(size * size, G), _room(size + 1, G)
    b[-2] = 1
    windows.invert(_vectors(G), np.zeros(size, np.intp), G.shape[2] // PROBLEMS, A, b, _width(b))


def lighten(x: Array, W: Array, cell: Array, free: Array, hold: Array | None) -> None:
    count = int(np.count_nonzero(free))
    slot, first = np.where(free, np.cumsum(free) - 1, -1), np.arange(count)
    slots = slot[cell]
    lowest = np.broadcast_to(np.where(slots < 0, count, slots).min(axis=1, keepdims=True), slots.shape)
    np.minimum.at(first, slots[slots >= 0], lowest[slots >= 0])
    band = int((np.arange(count) - first).max(initial=0))
    rooms = [_room(items, x) for items in (len(x), len(W), count * (band + 1), count, count)]
    held = np.empty(0, x.dtype) if hold is None else hold
    given = (_vectors(x), _vectors(W), cell, slot, first, band, _vectors(held), x.shape[2] // PROBLEMS)
    windows.lighten(*given, *rooms, _width(rooms[0]))


@contextmanager
def on_compile(notify: Callable[[], None]) -> Iterator[None]:
    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                notify()

        def on_end(self, _: Any) -> None:
            self.depth -= 1

    with event.install_listener("numba:compile", Listener()):
        yield
