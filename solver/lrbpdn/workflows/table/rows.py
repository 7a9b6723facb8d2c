"""Filling a row from its own cells, and from the rows that are most like it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.kernels.threads import each
from lrbpdn.model.ranking import best
from lrbpdn.solvers.eliminated import Conditional, conditional, precision_of

NEIGHBOURS = 16
"""By default. The nearest quarter of them get a weight of their own."""
_DONORS = 10_000
"""Rows that may be neighbours, so that the time stays linear in the table's."""
_CANDIDATES = 3
"""Times as many rows are looked at as are needed, since not all of them have the cell."""


@dataclass(frozen=True)
class RowModel:
    """A linear fit, and rows with what it leaves unexplained: that is what curves and clusters add."""

    precision: Array
    donors: Conditional
    neighbours: int

    @classmethod
    def of(cls, scores: Array, neighbours: int) -> Self:
        P = precision_of(scores)
        return cls(P, conditional(scores[:: -(-len(scores) // _DONORS)], P), neighbours)

    def guesses(self, scores: Array, wanted: Array) -> tuple[dict[str, Array], Array]:
        """For the cells where `wanted` is true: some guesses by name, and the linear one's deviation."""
        rows = np.flatnonzero(wanted.any(axis=1))
        parts = [rows[block] for block in blocks(len(rows), 256)]

        def part(number: int) -> Array:
            linear, cells = conditional(scores[parts[number]], self.precision), wanted[parts[number]]
            mean = linear.filled[cells]
            near, far, value = self._from_neighbours(linear.filled, *np.nonzero(cells))
            return np.array([mean, mean + near, mean + far, value, linear.deviation[cells]])

        *found, deviation = np.hstack([np.zeros((5, 0), np.float32), *each(part, len(parts))])
        return dict(zip(("linear", "nearest", "near", "alike"), found, strict=True)), deviation

    def _from_neighbours(self, X: Array, row: Array, col: Array) -> tuple[Array, Array, Array]:
        """Among rows that have the cell: the mean residual of the nearest, of the near, and their value."""
        D, residual, _ = self.donors
        closeness = X @ D.T - np.einsum("it,it->i", D, D) / 2
        top = best(closeness, _CANDIDATES * self.neighbours)
        donors, at = top[row], col[:, None]
        left, values = residual[donors, at], D[donors, at]
        # The cell itself is only a guess, so it does not count in the distance.
        apart = -2 * np.take_along_axis(closeness, top, axis=1)[row] - (X[row, col, None] - values) ** 2
        rank = np.where(left == 0, np.inf, apart).argsort(axis=1).argsort(axis=1)
        few, all_ = (
            np.maximum(1 - rank / (2 * count), 0) * (left != 0)
            for count in (self.neighbours / 4, self.neighbours)
        )
        means = [
            (w * x).sum(axis=1) / (w.sum(axis=1) + 0.5)
            for w, x in ((few, left), (all_, left), (all_, values))
        ]
        return means[0], means[1], means[2]
