"""A factor row for a row that was not in the fit: the same ridge problem that each fitted row solved."""

from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, adjoint, squared
from lrbpdn.problem.penalties import PENALTIES

_REWEIGHTINGS = 10
"""The weights of one row's entries have settled by then."""


@dataclass(frozen=True)
class FoldIn:
    """The unknowns are the leading columns of L: the latent ones, then the row's offset if there is one."""

    ridge: Array
    """The ridge on each unknown, for a row with one entry."""
    power: Array
    """Each ridge grows with the row's count of entries, to this power."""
    centre: Array
    """The ridge draws the unknowns to centre[0] + log(1 + count)·centre[1] + the mean of the `loadings`."""
    loadings: Array
    """A row for each column of the matrix; none without pattern priors."""
    loss: Array
    """The penalty's code, and the square of its scale."""

    def row(self, R: Array, cols: Array, values: Array) -> Array:
        """The row of L that fits `values` in the columns at positions `cols`."""
        k, count = len(self.ridge), len(cols)
        centre = self.centre[0] + np.log1p(count) * self.centre[1]
        if len(self.loadings):
            centre = centre + self.loadings[cols].mean(axis=0)
        Y = R[cols].conj().astype(np.result_type(R, np.float64))
        fixed = np.ones(R.shape[1] - k)
        A, b = Y[:, :k], values - Y[:, k:] @ fixed - Y[:, :k] @ centre
        ridge_term, weight, (kind, scale2) = (
            np.diag(self.ridge * count**self.power),
            np.ones(count),
            self.loss,
        )
        formula = next(penalty.weight for penalty in PENALTIES.values() if penalty.code == kind)
        for _ in range(_REWEIGHTINGS if formula else 1):
            system = adjoint(A) @ (weight[:, None] * A) + ridge_term
            scaling = 1 / np.sqrt(np.maximum(system.diagonal().real, 1e-300))
            move = scaling * np.linalg.solve(
                system * np.outer(scaling, scaling) + 1e-10 * np.eye(k), scaling * (adjoint(A) @ (weight * b))
            )
            weight = formula(squared(b - A @ move) / scale2) if formula else weight
        return np.concatenate([centre + move, fixed])
