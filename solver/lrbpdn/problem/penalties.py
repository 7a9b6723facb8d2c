"""The penalties ρ of the paper's section 6. Each is defined here and nowhere else.

A definition is for a scale of one, in u = |r|². At the scale s, ρ(r) = s²·rho(|r|²/s²). Near zero every
penalty is u, and it reaches the solvers as the weight rho′(u) on each entry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lrbpdn.data import Array
from lrbpdn.kernels.layout import Reweighting

OfSquares = Callable[[Array], Array]


@dataclass(frozen=True)
class Penalty:
    """One penalty, at one scale."""

    code: int
    """Stands for it in the factors file, for good."""
    rho: OfSquares
    weight: OfSquares | None
    """rho′; None where it is 1. The kernels compile it, so it uses only what kernels/formulas.py lists."""
    default_scale: float
    """In standard deviations of the noise: the scale that loses 5% of efficiency where that is Gaussian."""
    conjugate: OfSquares | None
    """The convex conjugate of ½ρ at y is ½·conjugate(|y|²). None if ρ is not convex."""
    steepest: float = math.inf
    """The conjugate is finite only for |y| up to this."""
    scale: float = 1.0

    @property
    def robust(self) -> bool:
        return self.weight is not None

    @property
    def convex(self) -> bool:
        return self.conjugate is not None

    @property
    def reweighting(self) -> Reweighting | None:
        return self.weight and Reweighting(self.weight, self.scale**2)

    def at(self, scale: float) -> Self:
        return replace(self, scale=scale) if self.robust else self

    def __call__(self, size2: Array) -> Array:
        """ρ(r), from |r|²."""
        return self.scale**2 * self.rho(size2 / self.scale**2) if self.robust else size2


def _huber(u: Array) -> Array:
    within = np.minimum(size := np.sqrt(u), 1)
    return within * (2 * size - within)


PENALTIES = {
    "l2": Penalty(0, lambda u: u, None, 1.0, lambda y2: y2),
    "huber": Penalty(1, _huber, lambda u: 1 / np.sqrt(np.maximum(u, 1)), 1.345, lambda y2: y2, steepest=1.0),
    # Equation (6.2), less its value at zero.
    "student_t": Penalty(2, np.log1p, lambda u: 1 / (1 + u), 2.385, None),
}


def spread(residual: Array) -> float:
    """The standard deviation of Gaussian noise that has this median size. Exact zeros do not count."""
    sizes = np.abs(residual[:: len(residual) // 20_000 + 1])
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) / (0.8326 if np.iscomplexobj(residual) else 0.6745) if sizes.size else 1.0
