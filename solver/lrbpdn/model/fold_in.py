"""A factor row for a row that was not in the fit: the same ridge problem that each fitted row solved."""

import math
from dataclasses import dataclass, field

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

    usual: Array = field(default_factory=lambda: np.array(0))
    """The fewest entries that fitted rows commonly have. Of a row with fewer, the model knows nothing, so it
    counts as having this many: its own, and the rest like an average row's."""

    def row(self, R: Array, cols: Array, values: Array, average: Array, shift: Array | None) -> Array:
        """The row of L that fits `values` in the columns at positions `cols`.

        `average` is the row with none, and `shift` is what its features add to that.
        """
        k, count = len(self.ridge), max(len(cols), int(self.usual))
        centre = self.centre[0] + np.log1p(count) * self.centre[1]
        if len(self.loadings):
            centre = centre + self.loadings[cols].mean(axis=0)
        centre = centre + (1 - len(cols) / count) * (average[:k] - centre)
        centre = centre if shift is None else centre + shift[:k]
        Y = R[cols].conj().astype(np.result_type(R, np.float64))
        fixed = np.ones(R.shape[1] - k)
        A, b = Y[:, :k], values - Y[:, k:] @ fixed - Y[:, :k] @ centre
        ridge_term, weight, (kind, scale2) = (
            np.diag(self.ridge * count**self.power),
            np.ones(len(cols)),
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


@dataclass(frozen=True)
class EventsFoldIn:
    """The same under ranking, for the data term of problem/ranking.py."""

    gram: Array
    """a Rᴴ diag(q) R."""
    roots: Array
    """√q."""
    terms: Array
    """λ, the power of the count in a row's ridge, the mean count, `value_power`, and the mean of w."""

    def row(self, R: Array, cols: Array, values: Array, average: Array, shift: Array | None) -> Array:
        """Features count as one more entry would."""
        weight = values ** self.terms[3] / self.terms[4] * self.roots[cols] ** 2
        x = self.solved(R, cols, weight, weight @ R[cols])
        if shift is None:
            return x
        described = average + shift
        return x + described * np.linalg.norm(x) / (np.linalg.norm(described) + 1e-30) / math.sqrt(len(cols))

    def solved(self, R: Array, cols: Array, weight: Array, right: Array) -> Array:
        """The inverse of the row's curvature, times `right`."""
        lam, power, mean = self.terms[:3]
        ridge = lam * (len(cols) / mean) ** power + 1e-9 * np.trace(self.gram) + 1e-30
        Y = R[cols].astype(np.float64)
        return np.linalg.solve(self.gram + (Y.T * weight) @ Y + ridge * np.eye(len(self.gram)), right)
