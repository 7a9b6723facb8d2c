"""Many symmetric systems of five diagonals at once, one for each column, by LDLᵀ."""

from lrbpdn.data import Array
from lrbpdn.kernels.passes import kernel


@kernel
def factorise(d: Array, first: Array, second: Array) -> None:
    """Overwrite the diagonal with 1/D, and the entries (i, i−1) and (i, i−2) with those of L."""
    for i in range(d.shape[0]):
        for t in range(d.shape[1]):
            if i > 1:
                far = second[i, t]
                first[i, t] -= far * first[i - 1, t]
                second[i, t] = far * d[i - 2, t]
                d[i, t] -= far * second[i, t]
            if i > 0:
                near = first[i, t]
                first[i, t] = near * d[i - 1, t]
                d[i, t] -= near * first[i, t]
            d[i, t] = 1 / d[i, t]


@kernel
def substitute(d: Array, first: Array, second: Array, B: Array) -> None:
    """Overwrite B with the solutions."""
    n, width = B.shape
    for i in range(1, n):
        for t in range(width):
            B[i, t] -= first[i, t] * B[i - 1, t] + (second[i, t] * B[i - 2, t] if i > 1 else 0)
    for i in range(n - 1, -1, -1):
        for t in range(width):
            B[i, t] *= d[i, t]
            if i < n - 1:
                B[i, t] -= first[i + 1, t] * B[i + 1, t]
            if i < n - 2:
                B[i, t] -= second[i + 2, t] * B[i + 2, t]
