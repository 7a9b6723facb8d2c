"""The update of a factor that every shard has a copy of: the kernel's CG on each row, with its sums over
entries completed by the other shards. Only arrays of that factor's size travel.
"""

import numpy as np

from lrbpdn.data import Array, SparseRows, squared, total
from lrbpdn.data.shares import Reduction
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import SLIGHT_GAIN, Ridge, Step, padded
from lrbpdn.kernels.plain import row_inner


def relax_summed(
    sparse: SparseRows, X: Array, Y: Array, ridge: Ridge, steps: int, factor: float, reduction: Reduction
) -> Step:
    """As `kernels.relax`. Each step is a pass over all entries, so all rows stop together."""
    descent, diagonal, squares = reduction(kernels.gradient_and_diagonal(sparse, X, Y))
    slope, curvature = (X.conj() * descent).real.sum(axis=0), (squared(X) * diagonal).sum(axis=0)
    ridge_term = (ridge.row_scale[:, None] * ridge.scaled + ridge.fixed).astype(diagonal.dtype)
    scaling = ridge.free.astype(diagonal.dtype) / (diagonal + ridge_term + 1e-20)
    rest = descent - ridge_term * X + (0 if ridge.pull is None else ridge.pull)
    p, zeros = padded(scaling * rest, X.dtype), sparse.holding(sparse.value[:0], sparse.weight)
    size, move, gain = row_inner(rest, p), np.zeros_like(X), 0.0
    for step in range(steps):
        bent = ridge_term * p - reduction(kernels.gradient(zeros, p, Y)[0])
        bend = row_inner(p, bent)
        alpha = np.divide(size, bend, out=np.zeros_like(size), where=bend > 1e-30)
        move += alpha * p
        gain += (gained := total(alpha * size))
        if step == steps - 1 or reduction.agreed(gained <= SLIGHT_GAIN * gain):
            break
        rest -= alpha * bent
        size, before = row_inner(rest, z := scaling * rest), size
        p *= np.divide(size, before, out=np.zeros_like(size), where=before > 0)
        p += z
    X += factor * move
    on_data = gain - total(row_inner(move, ridge_term * move))
    squares += factor * (factor * on_data - 2 * total(row_inner(descent, move)))
    return Step(max(squares, 0.0), gain / 2, slope, curvature)
