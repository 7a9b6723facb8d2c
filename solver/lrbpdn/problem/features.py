"""From a side's features F to its factor X ≈ F B: within the fit, and for ids that have no entries.

Within the fit, the leading directions of F are priors, as `Metric.with_features` has it. Afterwards all of F
is regressed on the factor, so that a rare tag counts too.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from lrbpdn.data import Array, SparseRows, squared, total
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import padded

_DIRECTIONS, _POWER_STEPS = 64, 3
"""Of F, within the fit. Each costs as much as a column of the factors. Their rough span will do."""
_COUNT_POWER = 0.5
"""A row weighs in the regression as its count to this power: the many rare ones are shrunk nearly to zero."""
_RIDGES = 4.0 ** np.arange(-1, 6)
"""That are tried on B, where each row has features of about length 1 and a mean weight of 1."""
_PROBES = 16
"""Random mixtures of the factor's columns, on which the ridge and the blocks' weights are chosen."""
_CG_STEPS = 15
"""The predictions have settled by then, and stopping early only adds to the ridge."""
_MOST_BLOCKS = 40
"""Columns of the table that are each weighed on their own. More are taken together."""
_SHUFFLES, _TESTED_ROWS, _SURE = 20, 20_000, 4.0
"""A block counts in full if it bears on the entries this many standard deviations more than when shuffled."""


def sketch(A: Any, rng: np.random.Generator) -> Array:
    """A few numbers for each row of a sparse matrix: its level, and its leading singular directions."""
    roots = np.sqrt(np.maximum(A.count_nonzero(axis=1), 1), dtype=np.float32)[:, None]
    Y = rng.standard_normal((A.shape[0], _PROBES // 2), np.float32)
    for _ in range(_POWER_STEPS):
        Y = np.linalg.qr(A @ (A.T @ (Y / roots)) / roots)[0]
    return np.hstack([A.sum(axis=1)[:, None] / roots, Y])


def without_noise(F: Any, parts: Sequence[slice], Y: Array, counts: Array, rng: np.random.Generator) -> Any:
    """Scales down the blocks of F that have little bearing on Y, since all share one strength in the fit."""
    rows = rng.permutation(np.flatnonzero(counts))[:_TESTED_ROWS]
    Y, G = Y[rows] - Y[rows].mean(axis=0), F[rows].T.tocsr()
    Y /= Y.std(axis=0) + 1e-30
    copies = (rng.permutation(Y) if shuffled else Y for shuffled in range(_SHUFFLES + 1))
    bearings = np.array([squared(G @ each).sum(axis=1) for each in copies])
    scale = np.zeros(F.shape[1], np.float32)
    for part in parts:
        own, *chance = bearings[:, part].sum(axis=1)
        scale[part] = np.clip((own - np.mean(chance)) / (_SURE * np.std(chance) + 1e-30), 0, 1)
    return (F * scale).tocsr()[:, scale > 0] if scale.any() else F


def leading_directions(F: Any, counts: Array, rng: np.random.Generator) -> Array:
    """F V, for the leading right singular vectors V of the rows that have entries. Its rows have length 1."""
    used = F[counts > 0]
    V = (
        np.eye(F.shape[1], dtype=np.float32)
        if F.shape[1] <= _DIRECTIONS
        else rng.standard_normal((F.shape[1], _DIRECTIONS), np.float32)
    )
    for _ in range(_POWER_STEPS if F.shape[1] > _DIRECTIONS else 0):
        V = np.linalg.qr(used.T @ (used @ V))[0]
    return F @ V / (math.sqrt(total(squared(used.data)) / used.shape[0]) or 1.0)


def regression(
    F: Any, parts: Sequence[slice], X: Array, importance: Array, counts: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The intercept and B of X ≈ intercept + F B, over the rows that have entries.

    `importance` is the size of each column of the other factor. A block of F weighs as much as it alone
    explains of a quarter of the rows from the others, so one of noise costs nothing.
    """
    F, X, weight = F[counts > 0], X[counts > 0], counts[counts > 0] ** _COUNT_POWER
    X, weight = (
        np.ascontiguousarray(X, np.result_type(X, np.float32)),
        (weight / weight.mean()).astype(np.float32),
    )
    Y, tested = X.real * importance, rng.random(len(X)) < 0.25
    Y = Y @ rng.standard_normal((X.shape[1], _PROBES)) if X.shape[1] > _PROBES else Y
    Y = (Y - np.average(Y, 0, weight)) / (np.abs(Y).max() or 1)

    def explained(scale: Array, ridges: Iterable[float]) -> tuple[float, float]:
        """The most, and at which ridge. Ridges are tried from the largest down, while they gain."""
        G, found = (F * scale).tocsr()[:, scale > 0], (0.0, math.inf)
        problem, rest = _Ridge(G[~tested], weight[~tested]), G[tested]
        for ridge in ridges:
            intercept, B = problem.solve(Y[~tested], ridge)
            errors = [
                weight[tested] @ squared(Y[tested] - guess).sum(axis=1) for guess in (intercept + rest @ B, 0)
            ]
            if (share := 1 - errors[0] / (errors[1] or 1)) < found[0] and found[0] > 0.01:
                break
            found = max(found, (share, ridge))
        return found

    scale, ridge = np.ones(F.shape[1], np.float32), _RIDGES[-1]
    if 4 <= tested.sum() < len(tested) and F.shape[1]:
        if 1 < len(parts) <= _MOST_BLOCKS:
            for part in parts:
                alone = np.zeros_like(scale)
                alone[part] = 1
                scale[part] = explained(alone, _RIDGES[:1:-2])[0]
            scale = np.sqrt(scale / scale.max()) if scale.any() else scale
        ridge = explained(scale, _RIDGES[::-1])[1] if scale.any() else math.inf
    if math.isinf(ridge) or not F.shape[1]:
        return np.average(X, 0, weight), np.zeros((F.shape[1], X.shape[1]), X.dtype)
    solve = _Ridge((F * scale).tocsr(), weight).solve
    intercept, B = solve(X.view(X.real.dtype), ridge)
    return intercept.astype(X.real.dtype).view(X.dtype), (B * scale[:, None]).astype(X.real.dtype).view(
        X.dtype
    )


class _Ridge:
    """The least Σ w‖y − intercept − f B‖² + ridge·‖B‖², by preconditioned CG on all columns at once."""

    def __init__(self, F: Any, weight: Array) -> None:
        self._sides = [
            SparseRows(A.indptr.astype(np.uint64), A.indices.astype(np.uint32), A.data.astype(np.float32))
            for A in (F, F.T.tocsr())
        ]
        self._weight, self._mean = weight[:, None], (weight @ F / weight.sum()).astype(np.float32)
        self._diagonal = np.maximum(weight @ F.power(2) - weight.sum() * self._mean**2, 0).astype(np.float32)

    def solve(self, Y: Array, ridge: float) -> tuple[Array, Array]:
        centre = np.average(Y, 0, self._weight[:, 0])
        unit, ridge = float(np.abs(Y - centre).max()) or 1.0, float(ridge)
        rest = kernels.multiply(self._sides[1], padded(self._weight * (Y - centre) / unit, np.float32))
        scaling = 1 / (self._diagonal[:, None] + ridge)
        B, p = np.zeros_like(rest), rest * scaling
        size = first = np.einsum("ft,ft->t", rest, p)
        for _ in range(_CG_STEPS):
            image = (kernels.multiply(self._sides[0], p) - self._mean @ p) * self._weight
            bent = kernels.multiply(self._sides[1], image) + ridge * p
            alpha = size / np.maximum(np.einsum("ft,ft->t", p, bent), 1e-30)
            B += alpha * p
            rest -= alpha * bent
            size, before = np.einsum("ft,ft->t", rest, z := rest * scaling), size
            if size.sum() <= 1e-5 * first.sum():
                break
            p = z + size / np.maximum(before, 1e-30) * p
        B = B[:, : Y.shape[1]].astype(Y.dtype) * unit
        return centre - self._mean @ B, B
