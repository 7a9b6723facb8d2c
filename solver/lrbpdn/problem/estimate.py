"""Factors in the data's units: what leaves a solver, and what the next may start from."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem


@dataclass(frozen=True)
class Estimate:
    """X = L Rᴴ plus row and column offsets, whatever problem it came from."""

    L: Array
    R: Array
    offsets: list[Array] | None = None
    ridge: float | None = None
    """The multiplier that it was found at, if that is known."""

    @classmethod
    def of(cls, problem: Problem, factors: Factors, lam: float | None) -> Self:
        """In double precision where single would not hold the data's units."""
        sampling, unit = problem.sampling, problem.sampling.unit
        dtype = sampling.dtype if 1e-18 < unit < 1e18 else np.result_type(sampling.dtype, np.float64)
        L, R = (
            np.multiply(factors.latent(side), math.sqrt(unit) / sampling.scales[side], dtype=dtype)
            for side in (0, 1)
        )
        offsets = [np.multiply(x, unit, dtype=dtype) for x in factors.offsets(problem) or ()]
        return cls(L, R, offsets or None, None if lam is None else lam * sampling.ridge_unit)

    def factors(self, problem: Problem, max_rank: int) -> Factors:
        """In a problem's units and balanced under its norm, with no column that is zero."""
        unit = problem.sampling.unit
        offsets = None if self.offsets is None else [x / unit for x in self.offsets]
        p, q = problem.sampling.scales
        scaled = Estimate(self.L * p / math.sqrt(unit), self.R * q / math.sqrt(unit), offsets)
        L, R = (scaled.L, scaled.R) if problem.bias_columns else scaled.whole()
        factors = Factors.of(problem, L, R, offsets)
        factors.balance(problem)
        return factors.leading(problem, min(max_rank, int(np.count_nonzero(factors.s > 1e-15))))

    def whole(self) -> tuple[Array, Array]:
        """With the offsets folded in as two more columns."""
        if self.offsets is None:
            return self.L, self.R
        a, c = self.offsets
        return np.column_stack([self.L, a, np.ones_like(a)]), np.column_stack([self.R, np.ones_like(c), c])
