"""Priors taken from which cells were sampled. What someone chose to rate says much about their taste.

With A the 0/1 matrix of the cells and c its counts, the directions are the leading singular vectors of
c^−½ A c^−½, scaled by c^−½ again. A row's prior is then the mean of some `loadings` over its columns, so
that a new row has one too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.problem.metric import Metric
from lrbpdn.problem.sampling import Sampling
from lrbpdn.problem.spectrum import Operator

_STEPS, _NARROW_STEPS, _NARROW = 3, 5, 32
"""Of block Lanczos. A prior needs only the rough span, which a narrow block takes more steps to find."""
_POOL_RANK, _POOL_STEPS = 24, 3
"""With fewer directions a pool is nearly the most popular columns, and more gain little."""


@dataclass(frozen=True)
class Pattern:
    """The leading directions of the pattern, for rows and for columns."""

    rank: int
    """How many were asked for. The pattern may have fewer."""
    directions: tuple[Array, Array]
    counts: tuple[Array, Array]
    loadings: Array

    @classmethod
    def of(cls, sampling: Sampling, rank: int, rng: np.random.Generator) -> Self:
        operator = _operator(sampling, 1.0)
        spectrum = operator.leading(
            min(rank, *sampling.shape), rng, _STEPS if rank > _NARROW else _NARROW_STEPS
        )
        found = spectrum.values > 1e-2
        loadings = spectrum.R[:, found] / spectrum.values[found].astype(np.float32)
        V = operator.metrics[1].solve(operator.times(1, spectrum.L[:, found]))
        return cls(rank, (spectrum.L[:, found], V), (sampling.counts[0], sampling.counts[1]), loadings)

    def priors(self, side: int, rank: int) -> Array:
        """The leading directions, and last log(1 + count)."""
        return np.column_stack(
            [self.directions[side][:, :rank], np.log1p(self.counts[side], dtype=np.float32)]
        )


def likely_directions(sampling: Sampling, rng: np.random.Generator) -> Array:
    """For a pool. With the columns' counts only half divided out, the popular ones are fitted best."""
    spectrum = _operator(sampling, 0.5).leading(min(_POOL_RANK, *sampling.shape), rng, _POOL_STEPS)
    return np.ascontiguousarray(spectrum.R[:, spectrum.values > 1e-2])


def _operator(sampling: Sampling, power: float) -> Operator:
    """A, under the metrics of the rows' counts and of the columns' counts to this power."""
    real = np.dtype(np.float32)
    rows, cols = (sparse.holding(np.empty(0, real)) for sparse in sampling.sides)
    Q, W = (
        Metric.of(np.maximum(counts, 1) ** to, 0, 1, real, share=share)
        for counts, to, share in zip(sampling.counts, (1, power), sampling.shares, strict=True)
    )
    return Operator((rows, cols), (Q, W))
