"""The kernels in plain NumPy: their definition, and the twin that checks the compiled ones.

Line i has the factor row x = X[i]. Its entry e has the row y = Y[index[e]] of the other factor and the
residual value[e] − Σ x·conj(y).
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
import scipy.linalg
import scipy.sparse

from lrbpdn.arrays import Array, squared, total
from lrbpdn.kernels.layout import HUBER, L2, SLIGHT_GAIN, Lines, Loss, Ridge, Step


def _products(lines: Lines, X: Array, Y: Array) -> Array:
    return np.einsum("et,et->e", X[lines.owners()], Y[lines.index].conj())


def _row_inner(A: Array, B: Array) -> Array:
    return np.einsum("it,it->i", A, B.conj()).real[:, None]


def entry_weights(lines: Lines, residual: Array, loss: Loss) -> Array | None:
    """Each entry's own weight times ρ′(r) / 2r; None where all are one."""
    if loss.kind == L2:
        return lines.weight
    size2 = squared(residual) / loss.scale2
    w: Array = 1 / np.sqrt(np.maximum(size2, 1)) if loss.kind == HUBER else 1 / (1 + size2)
    return w if lines.weight is None else w * lines.weight


def residuals(lines: Lines, X: Array, Y: Array) -> Array:
    """The residual of each entry."""
    return lines.value - _products(lines, X, Y)


def multiply(lines: Lines, Y: Array) -> Array:
    """The sparse matrix of the values, times Y. With no values, they count as one."""
    value = lines.value if lines.value.size else np.ones(len(lines.index), Y.dtype)
    parts = (value, lines.index.astype(np.int64), lines.start.astype(np.int64))
    return scipy.sparse.csr_array(parts, shape=(len(lines.counts), len(Y))) @ Y


def gradient(lines: Lines, X: Array, Y: Array) -> tuple[Array, float]:
    """Σ w·residual·y for each line, and Σ w|residual|². With no values, they count as zero."""
    residual = residuals(lines, X, Y) if lines.value.size else -_products(lines, X, Y)
    weighted = residual if lines.weight is None else lines.weight * residual
    return multiply(lines.holding(weighted), Y), total(squared(residual), lines.weight)


def relax(lines: Lines, X: Array, Y: Array, loss: Loss, ridge: Ridge, steps: int, factor: float) -> Step:
    """Move each row of X, in place, by `factor` times a few preconditioned CG steps on its ridge problem."""
    lines = lines.holding(lines.value, entry_weights(lines, residuals(lines, X, Y), loss))
    no_values = lines.value[:0]
    descent, _ = gradient(lines, X, Y)
    diagonal = multiply(lines.holding(no_values.real if lines.weight is None else lines.weight), squared(Y))
    slope, curvature = (X.conj() * descent).real.sum(axis=0), (squared(X) * diagonal).sum(axis=0)

    charge = (ridge.row_charge[:, None] * ridge.scaled + ridge.fixed).astype(diagonal.dtype)
    scaling = ridge.free.astype(diagonal.dtype) / (diagonal + charge + 1e-20)
    rest = descent - charge * X + (0 if ridge.pull is None else ridge.pull)
    p = scaling * rest
    size, gain = _row_inner(rest, p), np.zeros((len(X), 1))
    moving = np.ones((len(X), 1), bool)
    for _ in range(steps):
        bent = charge * p - gradient(lines.holding(no_values, lines.weight), p, Y)[0]
        bend = _row_inner(p, bent)
        moving &= (bend > 1e-30) & (size > 0)
        alpha = np.divide(size, bend, out=np.zeros_like(size), where=moving)
        X += factor * alpha * p
        rest, gain = rest - alpha * bent, gain + alpha * size
        moving &= alpha * size >= SLIGHT_GAIN * gain
        size, before = _row_inner(rest, scaling * rest), size
        p = scaling * rest + np.divide(size, before, out=np.zeros_like(size), where=moving) * p
    return Step(total(squared(residuals(lines, X, Y)), lines.weight), total(gain) / 2, slope, curvature)


def group(key: Array, index: Array, value: Array, weight: Array | None, size: int) -> Lines:
    """Sort entries into `size` lines by their key, keeping their order within each line."""
    order = np.argsort(key, kind="stable")
    start = np.concatenate([[0], np.cumsum(np.bincount(key, minlength=size))]).astype(np.uint64)
    return Lines(start, index[order], value[order], None if weight is None else weight[order])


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


def on_compile(notify: Callable[[], None]) -> AbstractContextManager[None]:
    """Within this context, call `notify` before a kernel is compiled. Nothing here ever is."""
    return nullcontext()
