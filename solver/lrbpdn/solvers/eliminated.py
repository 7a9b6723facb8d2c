"""The problem for a tall table, with the long factor eliminated.

Under the reweighted nuclear norm, log det(XᵀX + εI), each row's unknown cells minimise xᵀPx for
P = (XᵀX + εI)⁻¹: they are its Gaussian conditional mean. P is found by turns with them. Adding their
conditional covariance to XᵀX, which is the EM algorithm, keeps the filled cells from confirming themselves.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lrbpdn.data import Array, blocks

_TURNS = 12
"""The filled cells move by under a hundredth of a deviation after these."""
_PRIOR_ROWS = 0.1
"""ε, for each column: the table counts as having that many more rows, in which no two columns are related."""
_WORK = 3e7
"""Rows times unknowns times columns in one turn. More rows than that hardly change P."""


class Conditional(NamedTuple):
    """What the rest of its row says of each cell."""

    filled: Array
    """The scores, with the conditional mean where they are NaN."""
    residual: Array
    """At a given cell: what the row's other given cells leave unexplained. 0 elsewhere."""
    deviation: Array
    """Of a filled cell, or of that residual."""


def precision_of(scores: Array) -> Array:
    width, unknowns = scores.shape[1], 1 + np.isnan(scores).sum() / len(scores)
    scores = scores[:: int(len(scores) * unknowns * width // _WORK) + 1].astype(np.float64)
    P, prior = np.eye(width), _PRIOR_ROWS * width
    for _ in range(_TURNS):
        X, moments = np.nan_to_num(scores), prior * np.eye(width)
        for rows, unknown, C in _groups(scores, P):
            X[rows[:, None], unknown] = _means(X[rows], unknown, C, P)
            pairs = unknown[:, :, None] * width + unknown[:, None, :]
            moments += np.bincount(pairs.ravel(), C.ravel(), width**2).reshape(width, width)
        P = np.linalg.inv((X.T @ X + moments) / (len(X) + prior))
    return P


def conditional(scores: Array, P: Array) -> Conditional:
    result = Conditional(np.nan_to_num(scores), np.zeros_like(scores), np.empty_like(scores))
    for rows, unknown, C in _groups(scores, P):
        X, at, links = (
            result.filled[rows].astype(np.float64),
            (np.arange(len(rows))[:, None], unknown),
            P[unknown],
        )
        X[at] = _means(X, unknown, C, P)
        variance = 1 / np.maximum(P.diagonal() - np.einsum("bcj,bcj->bj", C @ links, links), 1e-9)
        residual = X @ P * variance
        residual[at], variance[at] = 0, np.einsum("bcc->bc", C)
        result.filled[rows], result.residual[rows], result.deviation[rows] = X, residual, np.sqrt(variance)
    return result


def _groups(scores: Array, P: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Rows that have equally many unknown cells, the columns of those, and their conditional covariance."""
    counts = np.isnan(scores).sum(axis=1)
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        for block in blocks(len(alike), (1 << 19) // ((count + 1) * len(P)) + 1):
            unknown = np.nonzero(np.isnan(scores[rows := alike[block]]))[1].reshape(len(rows), count)
            yield rows, unknown, np.linalg.inv(P[unknown[:, :, None], unknown[:, None, :]])


def _means(X: Array, unknown: Array, C: Array, P: Array) -> Array:
    """X has zeros at the unknown cells."""
    return -np.einsum("bcd,bd->bc", C, np.take_along_axis(X @ P, unknown, axis=1))
