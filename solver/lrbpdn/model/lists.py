"""Each row's best columns: the scores, what is offered, and why an item is there."""

import math
from dataclasses import dataclass

import numpy as np

from lrbpdn.data import Array, SparseRows, blocks
from lrbpdn.kernels.threads import each, single_threaded_blas
from lrbpdn.model.ranking import best

_USUAL_COUNT = 5
"""A predicted value that rests on fewer entries is mostly noise, and noise wins a ranking."""
_BLOCK_CELLS = 1 << 20
"""Scores that are held at a time: few enough to stay in the cache."""


@dataclass(frozen=True)
class Neighbours:
    """A score gains E S, where E is what the factors leave of 1 at each of the row's own entries."""

    index: Array
    """For each column, its neighbours."""
    strength: Array
    """Those entries of S, times `neighbour_weight`."""

    def add_to(self, scores: Array, own: SparseRows) -> None:
        row = own.owners().astype(np.intp)
        left = 1 - scores[row, own.index]
        for part in blocks(len(row), 4096):
            cols = own.index[part]
            places = self.index[cols] + row[part, None] * scores.shape[1]
            np.add.at(scores.reshape(-1), places.ravel(), (left[part, None] * self.strength[cols]).ravel())


@dataclass(frozen=True)
class Pool:
    """How likely a row is to choose each column, from the pattern of the entries alone."""

    size: Array
    """For a list of ten."""
    vectors: Array
    """A column's likelihood is √count times the product of its vector with the sum of the row's."""

    def likelihood(self, own: SparseRows, counts: Array) -> Array:
        sums = np.zeros((len(own.counts), self.vectors.shape[1]), self.vectors.dtype)
        sums[own.counts > 0] = np.add.reduceat(
            self.vectors[own.index], own.start[:-1][own.counts > 0].astype(int)
        )
        likely = np.where(own.counts[:, None] > 0, sums @ self.vectors.T, 1)
        return likely * np.sqrt(counts, dtype=likely.dtype)


@dataclass(frozen=True)
class Lister:
    """Makes lists of the rows of R."""

    R: Array
    counts: Array
    """Of each column's entries."""
    ranking: bool = False
    neighbours: Neighbours | None = None
    pool: Pool | None = None
    new: Array | None = None
    """Which columns have features and no entries."""

    def lists(
        self, X: Array, own: SparseRows, n: int, offered: Array | None = None, exclude_seen: bool = True,
        min_count: int | None = None,
    ) -> tuple[Array, Array]:  # fmt: skip
        """For rows X of L with the entries `own`: the positions of the top `n`, or −1, and their scores."""
        parts = list(blocks(len(X), max(_BLOCK_CELLS // len(self.R), 64)))

        def block(number: int) -> tuple[Array, Array]:
            rows = np.arange(len(X))[parts[number]]
            its = own if len(parts) == 1 else own.rows(rows)
            scores = X[rows].astype(self.R.dtype, copy=False) @ self.R.T
            if self.neighbours:
                self.neighbours.add_to(scores, its)
            if offered is not None:
                scores += np.where(offered, 0, -np.inf).astype(scores.dtype)
            if exclude_seen:
                scores[its.owners(), its.index] = -np.inf
            top = self.choose(scores, n, min_count, its)
            return top, np.take_along_axis(scores, top, axis=1)

        if len(parts) == 1:
            return block(0)
        with single_threaded_blas():
            tops, scores = zip(*each(block, len(parts)), strict=True)
        return np.concatenate(tops), np.concatenate(scores)

    def choose(self, scores: Array, n: int, min_count: int | None, own: SparseRows | None = None) -> Array:
        """By default a column needs a few entries, or as many as still leave `n` to choose from."""
        top, short = np.full((len(scores), min(n, len(self.R))), -1), np.arange(len(scores))
        leasts = range(1 if self.ranking else _USUAL_COUNT, 0, -1) if min_count is None else [min_count]
        for least in leasts:
            enough = self.counts >= max(least, 1)
            if self.new is not None and not min_count:
                enough |= self.new
            kept = scores if len(short) == len(scores) else scores[short]
            kept = kept if enough.all() else kept + np.where(enough, 0, -np.inf).astype(kept.dtype)
            if self.pool and own is not None and min_count is None:
                kept = self._pooled(kept, self.pool, own.rows(short), n)
            top[short] = best(kept, n)
            if not (short := short[top[short, -1] < 0]).size:
                break
        return top

    def _pooled(self, scores: Array, pool: Pool, own: SparseRows, n: int) -> Array:
        """Nothing says how likely a new column is, so those all stay."""
        offered = scores > -np.inf if self.new is None else (scores > -np.inf) & ~self.new
        size = max(n, math.ceil(int(pool.size) * max(n, 10) / 10))
        likeliest = best(np.where(offered, pool.likelihood(own, self.counts), -np.inf), size)
        row, place = np.nonzero(likeliest >= 0)
        offered[row, likeliest[row, place]] = False
        return np.where(offered, -np.inf, scores)
