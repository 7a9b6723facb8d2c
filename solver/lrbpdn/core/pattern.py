"""Priors taken from which cells were sampled. What someone chose to rate says much about their taste.

With A the 0/1 matrix of the cells and c its counts, the directions are the leading singular vectors of
c^−½ A c^−½, scaled by c^−½ again. A row's prior is then the mean of some `loadings` over its columns, so
that a new row has one too.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.core.metric import Metric
from lrbpdn.core.sampling import Sampling
from lrbpdn.core.spectrum import Operator

_STEPS = 4


@dataclass(frozen=True)
class Pattern:
    directions: tuple[Array, Array]
    counts: tuple[Array, Array]
    loadings: Array

    @classmethod
    def of(cls, sampling: Sampling, rank: int, rng: np.random.Generator) -> Self:
        real = np.dtype(np.float32)
        rows, cols = (lines.holding(np.empty(0, real)) for lines in sampling.sides)
        Q, W = (Metric.of(np.maximum(lines.counts, 1), 0, 1, real) for lines in (rows, cols))
        operator = Operator((rows, cols), (Q, W))
        spectrum = operator.leading(min(rank, *sampling.shape), rng, _STEPS)
        found = spectrum.values > 1e-2
        loadings = spectrum.R[:, found] / spectrum.values[found].astype(real)
        V = W.solve(operator.times(1, spectrum.L[:, found]))
        return cls((spectrum.L[:, found], V), (rows.counts, cols.counts), loadings)

    def priors(self, side: int, rank: int) -> Array:
        """The leading directions, and last log(1 + count)."""
        return np.column_stack(
            [self.directions[side][:, :rank], np.log1p(self.counts[side], dtype=np.float32)]
        )
