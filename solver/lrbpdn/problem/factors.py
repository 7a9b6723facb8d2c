"""The factors while they are being solved for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from lrbpdn.data import Array, adjoint
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.layout import blank, padded_width
from lrbpdn.kernels.threads import each
from lrbpdn.problem.problem import Problem

_PARALLEL_WORK = 1 << 21
"""Products with fewer multiplications than this end before a second thread has woken."""


def bias_column(side: int) -> int:
    """L ends in the columns [offsets, ones] and R in [ones, offsets]."""
    return side - 2


@dataclass
class Factors:
    """L and R, padded for the kernels: k columns, then zeros, then the two columns of the biases."""

    pair: list[Array]
    k: int
    s: Array
    """The singular values of Q L Rᴴ Wᴴ, as of the last `balance`."""
    previous: list[Array] | None = None
    """A former pair, which `balance` turns along with this one."""

    @classmethod
    def of(cls, problem: Problem, L: Array, R: Array, offsets: list[Array] | None = None) -> Self:
        k, dtype = L.shape[1], problem.sampling.dtype
        width = padded_width(k + problem.bias_columns, dtype)
        pair = [blank(len(X), width, dtype) for X in (L, R)]
        for side, X in enumerate((L, R)):
            pair[side][:, :k] = X
            if problem.bias_columns:
                pair[side][:, bias_column(1 - side)] = 1
                pair[side][:, bias_column(side)] = 0 if offsets is None else offsets[side]
        return cls(pair, k, np.zeros(k))

    @property
    def width(self) -> int:
        return int(self.pair[0].shape[1])

    def latent(self, side: int) -> Array:
        return self.pair[side][:, : self.k]

    def offsets(self, problem: Problem) -> list[Array] | None:
        return [X[:, bias_column(side)] for side, X in enumerate(self.pair)] if problem.bias_columns else None

    def tau(self, problem: Problem) -> float:
        """As of the last `balance`."""
        return float(problem.gamma(self.k) @ self.s)

    def residual(self, problem: Problem) -> Array:
        """b − A(L Rᴴ), row by row."""
        return kernels.residuals(problem.sampling.by_row, *self.pair)

    def leading(self, problem: Problem, k: int) -> Self:
        result = self.of(problem, self.latent(0)[:, :k], self.latent(1)[:, :k], self.offsets(problem))
        result.s = self.s[:k]
        return result

    def extended(self, problem: Problem, L: Array, R: Array) -> Self:
        """With more columns, balanced."""
        L, R = np.hstack([self.latent(0), L]), np.hstack([self.latent(1), R])
        result = self.of(problem, L, R, self.offsets(problem))
        result.balance(problem)
        return result

    def extrapolate(self, momentum: float) -> None:
        """Go on by this share of the move since the last call."""
        here = [X.copy() for X in self.pair]
        for X, previous in zip(self.pair, self.previous or (), strict=False):
            previous -= X
            previous *= momentum
            X -= previous
        self.previous = here

    def grams(self, problem: Problem) -> list[Array]:
        """(QL)ᴴQL and (WR)ᴴWR."""
        wide = np.result_type(self.pair[0], np.float64)
        parallel = self._large and problem.reduction.shards == 1  # Shards must reduce in one order.
        grams = each(lambda side: problem.metrics[side].gram(self.pair[side]), 2, parallel)
        return [gram[: self.k, : self.k].astype(wide) for gram in grams]

    def balance(self, problem: Problem, grams: list[Array] | None = None, sizes: Array | None = None) -> None:
        """Rewrite L Rᴴ so that QL = U√s and WR = V√s, which makes τ the nuclear norm: equation (3.2)."""
        if self.k:
            self._turn(self._balancing(problem, grams or self.grams(problem), sizes))

    def diagonalise(self, problem: Problem, side: int, balanced: bool = False) -> Array:
        """Rotate both factors so that one has orthogonal columns, and give their squared lengths.

        They may be `balanced` in the same product. Then only the sum of `s` still holds.
        """
        turns = self._balancing(problem, self.grams(problem)) if balanced else [np.eye(self.k)] * 2
        gram = problem.metrics[side].inside(self.pair[side], self.pair[side])[: self.k, : self.k]
        lengths, rotation = problem.metrics[side].eigh(adjoint(turns[side]) @ gram @ turns[side])
        self._turn([turn @ rotation for turn in turns])
        return np.maximum(lengths, 0)

    def _balancing(self, problem: Problem, grams: list[Array], sizes: Array | None = None) -> list[Array]:
        """With QL = U₀A and WR = V₀B by Cholesky, the SVD of the k × k matrix A Bᴴ gives s and both
        rotations. `sizes` first sets ‖Q lₜ‖·‖W rₜ‖ for each column t.
        """
        norms = [column_norms(gram) for gram in grams]
        rounding = float(np.finfo(self.pair[0].dtype).eps)
        A, B = (_cholesky(gram / np.outer(n, n), rounding) for gram, n in zip(grams, norms, strict=True))
        U, s, Vh = np.linalg.svd((A * (norms[0] * norms[1] if sizes is None else sizes)) @ adjoint(B))
        turns = [
            solve_triangular(root, vectors * np.sqrt(s), check_finite=False) / n[:, None]
            for root, vectors, n in ((A, U, norms[0]), (B, adjoint(Vh), norms[1]))
        ]
        self.s, *turns = problem.reduction.agreed((s, *turns))
        return turns

    def _turn(self, turns: list[Array]) -> None:
        def turn(side: int) -> None:
            T = np.eye(self.width, dtype=self.pair[side].dtype)
            T[: self.k, : self.k] = turns[side]
            for pair in filter(None, (self.pair, self.previous)):
                pair[side] = np.matmul(pair[side], T, out=blank(len(pair[side]), self.width, T.dtype))

        each(turn, 2, self._large)

    @property
    def _large(self) -> bool:
        return min(X.size for X in self.pair) * self.width > _PARALLEL_WORK


def column_norms(gram: Array) -> Array:
    return np.sqrt(np.maximum(gram.diagonal().real, 1e-36))


def _cholesky(gram: Array, shift: float) -> Array:
    """The upper factor, shifted as far as dependent columns require. Any shift leaves L Rᴴ as it is."""
    if not np.isfinite(gram).all():
        raise FloatingPointError("The factors overflowed.")
    while True:
        try:
            return np.linalg.cholesky(gram + shift * np.eye(len(gram)), upper=True)
        except np.linalg.LinAlgError:
            shift *= 10
