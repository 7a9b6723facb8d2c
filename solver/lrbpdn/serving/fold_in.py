"""A factor row for a row that was not in the fit: the same ridge problem that each fitted row solved."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.arrays import Array, adjoint, squared
from lrbpdn.kernels.layout import HUBER, L2

_REWEIGHTINGS = 10


@dataclass(frozen=True)
class FoldIn:
    """The unknowns are the leading columns of L: the latent ones, then the row's offset if there is one."""

    ridge: Array
    """The charge on each unknown, for a row with one entry."""
    power: Array
    """Each charge grows with the row's count of entries, to this power."""
    centre: Array
    """The charge draws the unknowns to centre[0] + log(1 + count)·centre[1] + the mean of the `loadings`."""
    loadings: Array
    """A row for each column of the matrix; none without pattern priors."""
    loss: Array
    """The kind of penalty, and δ² or ν."""

    def row(self, R: Array, cols: Array, values: Array) -> Array:
        """The row of L that fits `values` in the columns at positions `cols`."""
        k, count = len(self.ridge), len(cols)
        centre = self.centre[0] + np.log1p(count) * self.centre[1]
        if len(self.loadings):
            centre = centre + self.loadings[cols].mean(axis=0)
        Y = R[cols].conj().astype(np.result_type(R, np.float64))
        fixed = np.ones(R.shape[1] - k)
        A, b = Y[:, :k], values - Y[:, k:] @ fixed - Y[:, :k] @ centre
        charge, weight, (kind, scale2) = np.diag(self.ridge * count**self.power), np.ones(count), self.loss
        for _ in range(1 if kind == L2 else _REWEIGHTINGS):
            system = adjoint(A) @ (weight[:, None] * A) + charge
            scaling = 1 / np.sqrt(np.maximum(system.diagonal().real, 1e-300))
            move = scaling * np.linalg.solve(
                system * np.outer(scaling, scaling) + 1e-10 * np.eye(k), scaling * (adjoint(A) @ (weight * b))
            )
            if kind != L2:
                size2 = squared(b - A @ move) / scale2
                weight = 1 / np.sqrt(np.maximum(size2, 1)) if kind == HUBER else 1 / (1 + size2)
        return np.concatenate([centre + move, fixed])
