"""The kernels in plain NumPy: their definition, and the twin that checks the compiled ones.

Sparse row i has the factor row x = X[i]. Its entry e has the row y = Y[index[e]] of the other factor and the
residual value[e] − Σ x·conj(y).
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from lrbpdn.data import Array, SparseRows, blocks, squared, total
from lrbpdn.kernels.layout import SLIGHT_GAIN, Reweighting, Ridge, Step


def _products(sparse: SparseRows, X: Array, Y: Array) -> Array:
    return np.einsum("et,et->e", X[sparse.owners()], Y[sparse.index].conj())


def _csr(sparse: SparseRows, width: int) -> Any:
    parts = (sparse.value, sparse.index.astype(np.int64), sparse.start.astype(np.int64))
    return scipy.sparse.csr_array(parts, shape=(len(sparse.counts), width))


def row_inner(A: Array, B: Array) -> Array:
    return np.einsum("it,it->i", A, B.conj()).real[:, None]


def entry_weights(sparse: SparseRows, residual: Array, robust: Reweighting | None) -> Array | None:
    """Each entry's own weight times ρ′(r) / 2r; None where all are one."""
    if not robust:
        return sparse.weight
    w = robust.formula(squared(residual) / robust.scale2)
    return w if sparse.weight is None else w * sparse.weight


def residuals(sparse: SparseRows, X: Array, Y: Array) -> Array:
    """The residual of each entry."""
    return sparse.value - _products(sparse, X, Y)


def multiply(sparse: SparseRows, Y: Array) -> Array:
    """The sparse matrix of the values, times Y. With no values, they count as one."""
    value = sparse.value if sparse.value.size else np.ones(len(sparse.index), Y.dtype)
    return _csr(sparse.holding(value), len(Y)) @ Y


def gradient(sparse: SparseRows, X: Array, Y: Array) -> tuple[Array, float]:
    """Σ w·residual·y for each row, and Σ w|residual|². With no values, they count as zero."""
    residual = residuals(sparse, X, Y) if sparse.value.size else -_products(sparse, X, Y)
    weighted = residual if sparse.weight is None else sparse.weight * residual
    return multiply(sparse.holding(weighted), Y), total(squared(residual), sparse.weight)


def gradient_and_diagonal(sparse: SparseRows, X: Array, Y: Array) -> tuple[Array, Array, float]:
    """`gradient`, with Σ w|y|² for each row between its two results."""
    descent, squares = gradient(sparse, X, Y)
    weights = sparse.value[:0].real if sparse.weight is None else sparse.weight
    return descent, multiply(sparse.holding(weights), squared(Y)), squares


def relax(
    sparse: SparseRows,
    X: Array,
    Y: Array,
    robust: Reweighting | None,
    ridge: Ridge,
    steps: int,
    factor: float,
) -> Step:
    """Move each row of X, in place, by `factor` times a few preconditioned CG steps on its ridge problem."""
    sparse = sparse.holding(sparse.value, entry_weights(sparse, residuals(sparse, X, Y), robust))
    no_values = sparse.value[:0]
    descent, diagonal, _ = gradient_and_diagonal(sparse, X, Y)
    slope, curvature = (X.conj() * descent).real.sum(axis=0), (squared(X) * diagonal).sum(axis=0)

    ridge_term = (ridge.row_scale[:, None] * ridge.scaled + ridge.fixed).astype(diagonal.dtype)
    scaling = ridge.free.astype(diagonal.dtype) / (diagonal + ridge_term + 1e-20)
    rest = descent - ridge_term * X + (0 if ridge.pull is None else ridge.pull)
    p = scaling * rest
    size, gain = row_inner(rest, p), np.zeros((len(X), 1))
    moving = np.ones((len(X), 1), bool)
    for _ in range(steps):
        bent = ridge_term * p - gradient(sparse.holding(no_values, sparse.weight), p, Y)[0]
        bend = row_inner(p, bent)
        moving &= (bend > 1e-30) & (size > 0)
        alpha = np.divide(size, bend, out=np.zeros_like(size), where=moving)
        X += factor * alpha * p
        rest, gain = rest - alpha * bent, gain + alpha * size
        moving &= alpha * size >= SLIGHT_GAIN * gain
        size, before = row_inner(rest, scaling * rest), size
        p = scaling * rest + np.divide(size, before, out=np.zeros_like(size), where=moving) * p
    return Step(total(squared(residuals(sparse, X, Y)), sparse.weight), total(gain) / 2, slope, curvature)


def group(key: Array, index: Array, value: Array, weight: Array | None, size: int) -> SparseRows:
    """Sort entries into `size` rows by their key, keeping their order within each row."""
    order = np.argsort(key, kind="stable")
    start = np.concatenate([[0], np.cumsum(np.bincount(key, minlength=size))]).astype(np.uint64)
    return SparseRows(start, index[order], value[order], None if weight is None else weight[order])


def strongest(sparse: SparseRows, other: SparseRows, scale: Array, count: int) -> tuple[Array, Array]:
    """The columns and values of the `count` largest entries in each row of sparse · pattern · diag(scale),
    off its diagonal and in falling order. The pattern is that of `other`, and the values are positive.
    """
    size = len(sparse.counts)
    pattern = _csr(other.holding(scale[other.index]), size)
    best, strengths = np.zeros((size, count), np.uint32), np.zeros((size, count), np.float32)
    for block in blocks(size, (1 << 22) // size + 1):
        product = (_csr(sparse, len(other.counts))[block] @ pattern).toarray()
        np.fill_diagonal(product[:, block], 0)
        best[block, :size] = order = np.argsort(-product, axis=1, kind="stable")[:, :count]
        strengths[block, :size] = np.take_along_axis(product, order, axis=1)
    return best, strengths


def band_solver(bands: Array) -> Callable[[Array], Array]:
    """Solve, for each column t, the symmetric system that has bands[d, i, t] at (i, i − d), for d ≤ 2."""

    def solve(B: Array) -> Array:
        upper = bands[::-1][-len(B) :].astype(np.float64)
        if len(B) == 1:
            return B / upper[0]
        return np.stack(
            [scipy.linalg.solveh_banded(upper[..., t], B[:, t]) for t in range(B.shape[1])], axis=1
        )

    return solve


def _complex(pairs: Array) -> Array:
    """From the layout of items × (real, imaginary) × problems, to problems × items."""
    return np.asarray(pairs[:, 0] + 1j * pairs[:, 1].astype(np.float64)).T


def _pairs(values: Array) -> Array:
    return np.stack([values.real.T, values.imag.T], axis=1)


def _hermitian(lower: Array) -> Array:
    size = math.isqrt(2 * len(lower))
    (a, b), G = np.tril_indices(size), np.empty((lower.shape[2], size, size), complex)
    G[:, b, a], G[:, a, b] = _complex(lower).conj(), _complex(lower)
    return G


def hankel_gram(x: Array, cell: Array) -> Array:
    """The lower triangle, row by row, of Σₚ hₚ hₚᴴ for each problem, where hₚ = x[cell[p]]."""
    H = _complex(x)[:, cell]
    return _pairs((H.mT @ H.conj())[:, *np.tril_indices(cell.shape[1])]).astype(x.dtype, order="C")


def invert(G: Array) -> None:
    """Such triangles, in place."""
    inverse = np.linalg.inv(_hermitian(G))
    G[:] = _pairs(inverse[:, *np.tril_indices(inverse.shape[1])])


def lighten(x: Array, W: Array, cell: Array, free: Array, hold: Array | None) -> None:
    """Move the free items of x, in place, to minimise Σₚ hₚᴴ W hₚ + Σ hold·|move|²."""
    for problem, weights in enumerate(_hermitian(W)):
        Q, z = np.zeros((len(x), len(x)), complex), _complex(x[..., problem : problem + 1])[0]
        np.add.at(Q, (cell[:, :, None], cell[:, None, :]), weights)
        A = Q[free][:, free] + (0 if hold is None else np.diag(hold[:, problem]))
        z[free] -= np.linalg.solve(A, Q[free] @ z)
        x[:, 0, problem], x[:, 1, problem] = z.real, z.imag


def on_compile(notify: Callable[[], None]) -> AbstractContextManager[None]:
    """Within this context, call `notify` before a kernel is compiled. Nothing here ever is."""
    return nullcontext()
