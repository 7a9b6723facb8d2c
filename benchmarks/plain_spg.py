"""The paper's algorithm in plain NumPy and SciPy, in single precision: the baseline for speed."""

from collections import deque

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import svds

from lrbpdn.data import Array


def solve(
    entries: tuple[Array, Array, Array], shape: tuple[int, int], eta: float, rank: int
) -> tuple[Array, Array]:
    """L and R, by Newton steps on τ over spectral projected gradient, to a misfit within 0.1% of η."""
    n = shape[0]
    E = scipy.sparse.csr_array((entries[2], entries[:2]), shape=shape, dtype=np.float32)
    b, row, col = E.data.copy(), np.repeat(np.arange(n), np.diff(E.indptr)), E.indices
    sigma = eta * float(np.linalg.norm(b))

    def misfit(x: Array) -> float:
        E.data = b - np.einsum("et,et->e", x[:n][row], x[n:][col])
        return float(np.sum(E.data**2, dtype=np.float64)) / 2

    def descent(x: Array) -> Array:
        return np.vstack([E @ x[n:], E.T @ x[:n]])

    def projected(x: Array) -> Array:
        return x * min(1.0, float(np.sqrt(2 * tau / np.vdot(x, x))))

    x = 0.01 * np.random.default_rng(0).standard_normal((sum(shape), rank), np.float32)
    tau, length, v = 0.0, 1e-3, float(np.linalg.norm(b))
    while abs(v - sigma) > 1e-3 * sigma:
        tau += (v - sigma) * v / float(svds(E, k=1, tol=1e-2, return_singular_vectors=False, rng=0)[0])
        x = projected(x)
        recent, down = deque([misfit(x)], 5), descent(x)
        # Far from the root a rough solve will do.
        while len(recent) < 5 or np.ptp(recent) > max(
            1e-4 * recent[-1], 0.02 * abs(recent[-1] - sigma**2 / 2)
        ):
            step = projected(x + length * down) - x
            while (phi := misfit(x + step)) > max(recent) - 1e-4 * np.vdot(down, step):
                step /= 2
            x, before, down = x + step, down, descent(x + step)
            bend = float(np.vdot(step, before - down))
            length = float(np.vdot(step, step)) / bend if bend > 0 else 2 * length
            recent.append(phi)
        v = float(np.sqrt(2 * recent[-1]))
    return x[:n], x[n:]
