"""One value from the guesses of several forms, weighted as did best on held-out cells; and its bounds."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.optimize import nnls

from lrbpdn.data import Array

_FEWEST = 40
"""Held-out cells that say as much of a class of gap, or of a column, as all cells together do."""
_EVEN = 3.0
"""The weights are drawn to being equal as strongly as this many cells would draw them."""


@dataclass(frozen=True)
class Guesses:
    """What is known of some cells of the scores before they are blended."""

    values: Array
    """Cells × forms."""
    column: Array
    gap_class: Array
    deviation: Array
    """What the cell's row leaves open, in any scale."""

    @classmethod
    def joined(cls, parts: Sequence["Guesses"]) -> "Guesses":
        return cls(*(np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(cls)))


@dataclass(frozen=True)
class Blend:
    """The weights of the forms, and the sizes of the errors that they leave."""

    weights: Array
    """Classes of gap × forms. Each row adds up to 1."""
    by_column: Array
    """The size of each column's errors, over their deviation."""
    errors: list[Array]
    """For each class of gap: the sizes of its errors, over what the column and the deviation suggest."""

    @classmethod
    def of(cls, held: Guesses, truth: Array, width: int, classes: int) -> Self:
        errors, forms = held.values - truth[:, None], held.values.shape[1]
        members = [_with_the_nearest(held.gap_class, number) for number in range(classes)]
        overall = _weights(errors, np.full(forms, 1 / forms))
        weights = np.array([_weights(errors[cells], overall) for cells in members])
        sizes = np.abs((errors * weights[held.gap_class]).sum(axis=1)) / held.deviation
        relative = sizes / np.array([sizes[cells].mean() + 1e-12 for cells in members])[held.gap_class]
        sums, counts = np.bincount(held.column, relative, width), np.bincount(held.column, minlength=width)
        by_column = (sums + _FEWEST / 4) / (counts + _FEWEST / 4)
        return cls(weights, by_column, [(sizes / by_column[held.column])[cells] for cells in members])

    def value(self, cells: Guesses) -> Array:
        return np.einsum("ef,ef->e", cells.values, self.weights[cells.gap_class])

    def half_width(self, cells: Guesses, coverage: float) -> Array:
        levels = np.array([np.quantile(sizes, coverage) for sizes in self.errors])
        return levels[cells.gap_class] * self.by_column[cells.column] * cells.deviation


def _with_the_nearest(classes: Array, number: int) -> Array:
    """The cells of a class; if few, with those of the nearest classes. Odd and even are far apart."""
    apart = np.abs(classes // 2 - number // 2) + 5 * (classes % 2 != number % 2)
    return apart <= np.sort(apart)[min(_FEWEST, len(apart)) - 1]


def _weights(errors: Array, prior: Array) -> Array:
    """At least 0 and adding up to 1, with the least squared error."""
    gram = errors.T.astype(np.float64) @ errors
    pull = _EVEN * (gram.diagonal().min() / len(errors) + 1e-12)
    apart = (
        np.eye(len(prior)) - prior[:, None]
    )  # On weights that add up to 1, this gives them less the prior.
    root = np.linalg.cholesky(
        gram / pull + apart.T @ apart + 1e-9 * (1 + gram.max() / pull) * np.eye(len(prior)), upper=True
    )
    weights = nnls(root, np.linalg.solve(root.T, np.ones(len(prior))))[0]
    return weights / weights.sum()
