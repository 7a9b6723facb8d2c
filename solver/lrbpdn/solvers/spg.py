"""The paper's inner solver: spectral projected gradient on (5.2), the least φ on the ball of size τ."""

from collections import deque

import numpy as np

from lrbpdn.data import Array, inner
from lrbpdn.kernels import active as kernels
from lrbpdn.kernels.plain import entry_weights
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.problem import Problem
from lrbpdn.solvers.ball import project, size

_MEMORY = 10
"""A step has to improve on the worst of this many values of φ, and not on the last."""
_SUFFICIENT, _BACKTRACKS = 1e-4, 20
"""Armijo's usual share of the promised fall; and how often a step is cut before it is lost in rounding."""


def descent(problem: Problem, factors: Factors) -> tuple[float, list[Array]]:
    """φ, and −∇φ for L and for R."""
    phi, directions = 0.0, []
    for side, sparse in enumerate(problem.sampling.sides):
        X, Y = factors.pair[side], factors.pair[1 - side]
        if problem.penalty.robust:
            residual = kernels.residuals(sparse, X, Y)
            weight = entry_weights(sparse, residual, problem.penalty.reweighting)
            direction = kernels.multiply(sparse.holding(residual * weight), Y)
            phi = phi or problem.phi(residual, sparse)
        else:
            direction, squares = kernels.gradient(sparse, X, Y)
            phi = problem.reduction(squares) / 2
        directions.append(problem.metrics[side].share.over_entries(direction[:, : factors.k]))
    return phi, directions


def _moved(pair: list[Array], length: float, direction: list[Array]) -> list[Array]:
    return [X + length * D for X, D in zip(pair, direction, strict=True)]


class ProjectedGradient:
    """Moves the factors in place, within the ball."""

    def __init__(self, problem: Problem, factors: Factors, tau: float, length: float | None) -> None:
        self.problem, self.factors, self.tau = problem, factors, tau
        self._go_to(project(problem, [factors.latent(side).copy() for side in (0, 1)], tau))
        self.length = length or 0.1 * np.sqrt(
            self._inner(self.x, self.x) / (self._inner(self.down, self.down) or 1.0)
        )
        self._recent = deque([self.phi], _MEMORY)

    def _inner(self, first: list[Array], second: list[Array]) -> float:
        triples = zip(self.problem.sampling.shares, first, second, strict=True)
        return sum(share.over_rows(inner(A, B)) for share, A, B in triples)

    def _go_to(self, x: list[Array]) -> None:
        for side in (0, 1):
            self.factors.latent(side)[:] = x[side]
        self.x = x
        self.phi, self.down = descent(self.problem, self.factors)

    def step(self) -> bool:
        """One projected step with a line search. False if rounding leaves nothing to gain."""
        x, down = self.x, self.down
        direction = _moved(project(self.problem, _moved(x, float(self.length), down), self.tau), -1, x)
        fall, share = self._inner(down, direction), 1.0
        for _ in range(_BACKTRACKS if fall > 0 else 0):
            self._go_to(_moved(x, share, direction))
            if self.phi <= max(self._recent) - _SUFFICIENT * share * fall:
                self._recent.append(self.phi)
                bend = self._inner(direction, _moved(down, -1, self.down))
                # Barzilai and Borwein's length: the inverse of the curvature along the last step.
                self.length = (
                    share * self._inner(direction, direction) / bend if bend > 0 else 2 * self.length
                )
                return True
            share /= 3
        self._go_to(x)
        self.length /= 10
        return False

    def multiplier(self) -> tuple[float, float]:
        """The λ that best explains −∇φ = λ∇τ, and the share of −∇φ that it leaves unexplained."""
        lam = self._inner(self.down, self.x) / max(2 * size(self.problem, self.x), 1e-300)
        gamma = self.problem.gamma(self.factors.k).astype(self.x[0].real.dtype)
        dual = [metric.solve(D) / gamma for metric, D in zip(self.problem.metrics, self.down, strict=True)]
        rest = size(self.problem, _moved(dual, -lam, self.x))
        return lam, float(np.sqrt(rest / max(size(self.problem, dual), 1e-300)))
