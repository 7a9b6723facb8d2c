"""Thousands of small Hermitian problems of one shape, each in a lane of a vector. `plain.py` says the same.

An array holds items × (real, imaginary) × problems, cut into rows of one vector. A `cell[p, a]` is the item
of x that lies in row p and column a of its Hankel matrix. Matrices hold their lower triangle alone.
"""

from typing import Any

from numba import njit

from lrbpdn.data import Array
from lrbpdn.kernels.lanes import load, store, zeros
from lrbpdn.kernels.passes import Width, kernel

Pair = tuple[Any, Any]
_inlined = njit(nogil=True, error_model="numpy", _nrt=False, forceinline=True)


@_inlined
def _get(A: Array, item: int, width: Width, group: int = 0, groups: int = 1) -> Pair:
    return load(A, 2 * item * groups + group, width), load(A, (2 * item + 1) * groups + group, width)


@_inlined
def _set(A: Array, item: int, z: Pair, group: int = 0, groups: int = 1) -> None:
    store(A, 2 * item * groups + group, z[0])
    store(A, (2 * item + 1) * groups + group, z[1])


@_inlined
def _less(total: Pair, a: Pair, b: Pair) -> Pair:
    """total − a·b."""
    return total[0] - (a[0] * b[0] - a[1] * b[1]), total[1] - (a[0] * b[1] + a[1] * b[0])


@_inlined
def _less_conjugate(total: Pair, a: Pair, b: Pair) -> Pair:
    """total − a·conj(b)."""
    return total[0] - (a[0] * b[0] + a[1] * b[1]), total[1] - (a[1] * b[0] - a[0] * b[1])


@kernel
def _factorise(A: Array, first: Array, band: int, row: Array, width: Width) -> None:
    """LDLᴴ in place. Entry (i, j) is item i·band + j, and row i begins at column first[i]."""
    zero = zeros(A, width)
    for i in range(len(first)):
        d = _get(A, i * band + i, width)[0]
        for j in range(first[i], i):
            z = _get(A, i * band + j, width)
            for k in range(max(first[i], first[j]), j):
                z = _less_conjugate(z, _get(row, k, width), _get(A, j * band + k, width))
            pivot = _get(A, j * band + j, width)[0]
            entry = z[0] / pivot, z[1] / pivot
            d = d - (z[0] * entry[0] + z[1] * entry[1])
            _set(row, j, z)
            _set(A, i * band + j, entry)
        _set(A, i * band + i, (d, zero))


@kernel
def _substitute(A: Array, first: Array, band: int, b: Array, begin: int, width: Width) -> None:
    """Overwrite b with the solution from item `begin` on. Before that, b is taken as zero."""
    for i in range(begin, len(first)):
        z = _get(b, i, width)
        for k in range(max(first[i], begin), i):
            z = _less(z, _get(A, i * band + k, width), _get(b, k, width))
        _set(b, i, z)
    for i in range(begin, len(first)):
        z, pivot = _get(b, i, width), _get(A, i * band + i, width)[0]
        _set(b, i, (z[0] / pivot, z[1] / pivot))
    for i in range(len(first) - 1, begin, -1):
        z = _get(b, i, width)
        for k in range(max(first[i], begin), i):
            _set(b, k, _less_conjugate(_get(b, k, width), z, _get(A, i * band + k, width)))


@kernel
def gram(x: Array, cell: Array, groups: int, own: Array, out: Array, width: Width) -> None:
    """out[a, b] = Σₚ x[cell[p, a]]·conj(x[cell[p, b]]). `own` is room for one group of x."""
    zero, (rows, lags) = zeros(x, width), cell.shape
    for group in range(groups):
        for item in range(len(own) // 2):
            _set(own, item, _get(x, item, width, group, groups))
        item = 0
        for a in range(lags):
            for b in range(a + 1):
                z = zero, zero
                for p in range(rows):
                    z = _less_conjugate(z, _get(own, cell[p, a], width), _get(own, cell[p, b], width))
                _set(out, item, (zero - z[0], zero - z[1]), group, groups)
                item += 1


@kernel
def invert(G: Array, first: Array, groups: int, A: Array, b: Array, width: Width) -> None:
    """In place. `first` is a zero for each row, and the last item of b is a one."""
    zero, size = zeros(G, width), len(first)
    for group in range(groups):
        for i in range(size):
            for j in range(i + 1):
                _set(A, i * size + j, _get(G, i * (i + 1) // 2 + j, width, group, groups))
        _factorise(A, first, size, b, width)
        for j in range(size):
            for i in range(j, size):
                _set(b, i, _get(b, size, width) if i == j else (zero, zero))
            _substitute(A, first, size, b, j, width)
            for i in range(j, size):
                _set(G, i * (i + 1) // 2 + j, _get(b, i, width), group, groups)


@kernel
def _add_row(
    x: Array, W: Array, cell: Array, slot: Array, band: int, A: Array, b: Array, width: Width
) -> None:  # fmt: skip
    """Add one row's hᴴ W h to the normal equations. Items with no slot go to the right-hand side."""
    for a in range(len(cell)):
        i = slot[cell[a]]
        if i < 0:
            continue
        z = _get(b, i, width)
        for c in range(a + 1):
            w, j = _get(W, a * (a + 1) // 2 + c, width), slot[cell[c]]
            if j < 0:
                z = _less(z, w, _get(x, cell[c], width))
            else:
                entry = _get(A, i * band + j, width)
                _set(A, i * band + j, (entry[0] + w[0], entry[1] + w[1]))
        for c in range(a + 1, len(cell)):
            if slot[cell[c]] < 0:
                z = _less_conjugate(z, _get(x, cell[c], width), _get(W, c * (c + 1) // 2 + a, width))
        _set(b, i, z)


@kernel
def lighten(
    x: Array, W: Array, cell: Array, slot: Array, first: Array, band: int, hold: Array, groups: int,
    own: Array, weights: Array, A: Array, b: Array, row: Array, width: Width,
) -> None:  # fmt: skip
    """Move the items that have a `slot` to minimise Σₚ hₚᴴ W hₚ + Σ hold·|move|². hₚ is x[cell[p]]."""
    zero = zeros(x, width)
    for group in range(groups):
        for item in range(len(weights) // 2):
            _set(weights, item, _get(W, item, width, group, groups))
        for item in range(len(slot)):
            z, i = _get(x, item, width, group, groups), slot[item]
            _set(own, item, z)
            if i >= 0:
                for j in range(first[i], i):
                    _set(A, i * band + j, (zero, zero))
                held = load(hold, i * groups + group, width) if len(hold) else zero
                _set(A, i * band + i, (held, zero))
                _set(b, i, (held * z[0], held * z[1]))
        for p in range(len(cell)):
            _add_row(own, weights, cell[p], slot, band, A, b, width)
        _factorise(A, first, band, row, width)
        _substitute(A, first, band, b, 0, width)
        for item in range(len(slot)):
            if slot[item] >= 0:
                _set(x, item, _get(b, slot[item], width), group, groups)
