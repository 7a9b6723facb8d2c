"""The leading singular values of Q⁻ᴴ E W⁻¹, for a sparse E. The first is the dual norm, of section 7.2."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array, SparseRows, adjoint
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import padded, padded_width
from lrbpdn.kernels.plain import entry_weights
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.metric import Metric
from lrbpdn.problem.problem import Problem

_NULL = 1e-4
"""Below this share of the first, a singular value is rounding, and its left vector is given as zero."""


@dataclass(frozen=True)
class Spectrum:
    """Leading singular values, with their vectors as columns of factors."""

    values: Array
    """Never above the true ones."""
    residual: float
    """Of the first: a true singular value lies within this distance of it."""
    L: Array
    """Q⁻¹ times the left singular vectors."""
    R: Array
    """W⁻¹ times the right ones."""


@dataclass(frozen=True)
class Operator:
    """Q⁻ᴴ E W⁻¹, applied and never formed."""

    sides: tuple[SparseRows, SparseRows]
    """E and Eᴴ."""
    metrics: tuple[Metric, Metric]

    @classmethod
    def descent(cls, problem: Problem, factors: Factors) -> Self:
        """E = −∇φ: the residual, weighted."""

        def side(sparse: SparseRows, X: Array, Y: Array) -> SparseRows:
            residual = kernels.residuals(sparse, X, Y)
            weight = entry_weights(sparse, residual, problem.penalty.reweighting)
            return sparse.holding(residual if weight is None else np.multiply(residual, weight, out=residual))

        (L, R), (by_row, by_col) = factors.pair, problem.sampling.sides
        return cls((side(by_row, L, R), side(by_col, R, L)), problem.metrics)

    def times(self, side: int, Y: Array) -> Array:
        product = kernels.multiply(self.sides[side], padded(Y, self.metrics[side].dtype))
        return self.metrics[side].share.over_entries(product[:, : Y.shape[1]])

    def leading(
        self,
        count: int,
        rng: np.random.Generator,
        steps: int,
        accuracy: float = 0.0,
        start: Array | None = None,
    ) -> Spectrum:
        """By block Lanczos on the shorter side, until `residual` is within `accuracy` or `steps` are taken.

        `start` holds columns like R's that are likely to be near the leading ones.
        """
        m, n = (self.metrics[side].share.length(len(self.sides[side].counts)) for side in (0, 1))
        if m < n:
            start = None if start is None else self.metrics[0].solve(self.times(0, start))
            flipped = type(self)(self.sides[::-1], self.metrics[::-1]).leading(
                count, rng, steps, accuracy, start
            )
            return Spectrum(flipped.values, flipped.residual, flipped.R, flipped.L)
        Q, W = self.metrics
        block = W.solve(rng.standard_normal((n, padded_width(max(count, 8), W.dtype)), np.float32))
        if start is not None:
            block[:, : start.shape[1]] = 0
            block = block + np.pad(start, ((0, 0), (0, block.shape[1] - start.shape[1])))
        basis = _Basis(W, min(n, steps * block.shape[1]))
        block = basis.extend(block)
        for step in range(steps):
            image = W.solve(self.times(1, Q.solve(self.times(0, block))))
            values, vectors, rest = basis.project(image)
            first = vectors[-block.shape[1] :, 0]
            residual = np.sqrt(values[0] + np.sqrt(abs(first.conj() @ W.gram(rest) @ first))) - np.sqrt(
                values[0]
            )
            if step == steps - 1 or (step > 1 and residual <= accuracy * np.sqrt(values[0])):
                break
            block = basis.extend(rest)
            if not block.size:
                break
        sigma = np.sqrt(values[:count])
        R = basis.V[:, : len(vectors)] @ vectors[:, :count].astype(basis.V.dtype)
        found = sigma > max(_NULL * sigma[0], 1e-30)
        L = Q.solve(self.times(0, R)) / np.where(found, sigma, np.inf).astype(R.real.dtype)
        return Spectrum(sigma, float(residual), L, R)


class _Basis:
    """A Krylov basis V that is orthonormal under G = WᴴW, and the operator's projection H on it."""

    def __init__(self, metric: Metric, room: int) -> None:
        dtype = np.result_type(metric.dtype, np.float64) if metric.smooth else metric.dtype
        self.metric, self.size = metric, 0
        self.V = np.empty((metric.bands.shape[1], room), dtype, order="F")
        self.H = np.zeros((room, room), np.result_type(dtype, np.float64))

    def _split(self, block: Array) -> tuple[Array, Array]:
        V = self.V[:, : self.size]
        block = block.astype(V.dtype, copy=False)
        inside = adjoint(adjoint(self.metric.apply(block)) @ V)
        return inside, block - V @ inside

    def extend(self, block: Array) -> Array:
        """Add what is new in a block that is nearly orthogonal to the basis, and return that."""
        rounding = 100 * np.finfo(self.V.dtype).eps
        for again in (False, True):
            block = self._split(block)[1] if again else block.astype(self.V.dtype)
            gram = self.metric.gram(block).astype(self.H.dtype)
            norms = 1 if again else np.sqrt(np.maximum(gram.diagonal().real, 1e-60))[:, None]
            energy, directions = self.metric.eigh(gram / norms / np.transpose(norms))
            keep = np.flatnonzero(energy > (0.1 if again else rounding))[::-1][: len(self.H) - self.size]
            block = block @ (directions[:, keep] / norms / np.sqrt(energy[keep])).astype(self.V.dtype)
        self.V[:, self.size : self.size + block.shape[1]] = block
        self.size += block.shape[1]
        return block

    def project(self, image: Array) -> tuple[Array, Array, Array]:
        """Take in the image of the last block. Gives H's eigenpairs, and the image's part outside V."""
        inside, rest = self._split(image)
        self.H[: self.size, self.size - image.shape[1] : self.size] = inside
        values, vectors = self.metric.eigh(adjoint(self.H[: self.size, : self.size]))
        return np.maximum(values[::-1], 0), vectors[:, ::-1], rest
