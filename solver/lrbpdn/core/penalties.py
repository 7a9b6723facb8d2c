"""The penalties ρ. Each is r² near zero, and reaches the solvers as a weight ρ′(r) / 2r on each entry."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.kernels.layout import HUBER, L2, STUDENT_T, Loss


class Penalty(Protocol):
    convex: ClassVar[bool]

    @property
    def loss(self) -> Loss: ...

    def __call__(self, size2: Array) -> Array:
        """ρ(r), from |r|²."""


@dataclass(frozen=True)
class Squares:
    """ρ(r) = r²."""

    convex: ClassVar[bool] = True

    @property
    def loss(self) -> Loss:
        return Loss(L2)

    def __call__(self, size2: Array) -> Array:
        return size2


@dataclass(frozen=True)
class Huber:
    """ρ(r) = r² up to δ, and 2δ|r| − δ² beyond."""

    delta: float
    convex: ClassVar[bool] = True

    @property
    def loss(self) -> Loss:
        return Loss(HUBER, self.delta**2)

    def __call__(self, size2: Array) -> Array:
        size = np.sqrt(size2)
        within: Array = np.minimum(size, self.delta)
        return within * (2 * size - within)


@dataclass(frozen=True)
class StudentT:
    """ρ(r) = ν·log(1 + r²/ν)."""

    nu: float
    convex: ClassVar[bool] = False

    @property
    def loss(self) -> Loss:
        return Loss(STUDENT_T, self.nu)

    def __call__(self, size2: Array) -> Array:
        result: Array = self.nu * np.log1p(size2 / self.nu)
        return result
