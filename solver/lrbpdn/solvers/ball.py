"""The factor ball ½ Σ γₜ(‖Qlₜ‖² + ‖Wrₜ‖²) ≤ τ, and the projection onto it."""

import numpy as np
from scipy.optimize import brentq

from lrbpdn.data import Array
from lrbpdn.problem.problem import Problem


def size(problem: Problem, pair: list[Array]) -> float:
    """The least τ whose ball holds L and R: the constraint of equation (7.2)."""
    energies = [
        metric.share.over_rows(np.einsum("it,it->t", X.conj(), metric.apply(X)).real)
        for metric, X in zip(problem.metrics, pair, strict=True)
    ]
    return float(problem.gamma(pair[0].shape[1]) @ (energies[0] + energies[1])) / 2


def project(problem: Problem, pair: list[Array], tau: float) -> list[Array]:
    """The nearest point of the ball: L(μ) = (I + μγQᴴQ)⁻¹L and likewise R, at the μ of equation (7.3)."""
    outside = size(problem, pair)
    if outside <= tau:
        return pair
    stretch = float(np.sqrt(outside / tau))
    if problem.reweight == 0 and all(metric.identity for metric in problem.metrics):
        return [X / stretch for X in pair]
    gamma = problem.gamma(pair[0].shape[1])

    def shrunk(mu: float) -> list[Array]:
        return [metric.solve_shifted(mu * gamma, X) for metric, X in zip(problem.metrics, pair, strict=True)]

    def room(mu: float) -> float:
        """Nearly linear in μ, and exactly so without weights."""
        return float(np.sqrt(tau / size(problem, shrunk(mu))) - 1) if mu else 1 / stretch - 1

    high = max(stretch - 1, 1e-12)
    while room(high) < 0:
        high *= 4
    rounding = float(np.finfo(pair[0].dtype).eps)
    return shrunk(brentq(room, 0.0, high, xtol=rounding, rtol=4 * rounding, disp=False))
