"""A lower bound on τ, from a point that is feasible for the dual problem.

Let g = −∇φ at the solution, on the entries, and σ₁ its dual norm. Every X has Re⟨g, A X⟩ ≤ σ₁·τ(X). If X
also meets the target, its residual r has Re⟨g, r⟩ ≤ μσ²/2 + μφ*(g/μ) for any μ > 0. Since b = A X + r,

    τ(X) ≥ (Re⟨g, b⟩ − μσ²/2 − ‖g/√w‖²/2μ) / σ₁.

Huber's conjugate φ* is that of l2, but only as far as |g/μw| ≤ δ, which bounds μ from below.
"""

import math

import numpy as np

from lrbpdn.arrays import Array, adjoint, inner, squared, total
from lrbpdn.core.factors import Factors
from lrbpdn.core.penalties import Huber
from lrbpdn.core.problem import Problem
from lrbpdn.core.spectrum import Operator

_SMALL = 256
"""Up to this length of the shorter side, the Krylov space fills it and σ₁ is exact."""
_STEPS = 12
_ACCURACY = 0.005
_MARGIN = 2e-4
_BLOCK = 1 << 17


def lower_bound(problem: Problem, factors: Factors, phi: float, rng: np.random.Generator) -> float:
    """No matrix of any rank has a φ as low as this with a smaller τ, the offsets being what they are."""
    if factors.k == 0:
        return 0.0
    operator = Operator.descent(problem, factors)
    L, R = factors.latent(0), factors.latent(1)
    within = adjoint(L).astype(np.result_type(L, np.float64)) @ operator.times(0, R)
    along = float(np.trace(within).real)
    sigma = max(_dual_norm(operator, factors, within, rng), along / factors.s.sum()) * (1 + _MARGIN)
    energy, on_residual, least_mu = _sums(problem, operator.sides[0].value, factors)
    if not (sigma > 0 and energy > 0 and phi > 0):
        return 0.0
    mu = max(math.sqrt(energy / (2 * phi)), least_mu)
    return max(0.0, (along + on_residual - mu * phi - energy / (2 * mu)) / sigma)


def _dual_norm(operator: Operator, factors: Factors, within: Array, rng: np.random.Generator) -> float:
    """σ₁, erring high. The solution's own directions all have nearly this value, so the block starts
    with the highest of them, and has random columns to find any that the solution lacks.
    """
    root = np.sqrt(np.maximum(factors.s, factors.s[0] * 1e-12))
    highest = adjoint(np.linalg.svd(within / np.outer(root, root))[2][:4])
    start = factors.latent(1) @ (highest / root[:, None]).astype(factors.pair[1].dtype)
    shorter = min(len(X) for X in factors.pair)
    small = shorter <= _SMALL and len(operator.sides[0].index) <= _SMALL**2
    count, steps, accuracy = (shorter, 1, 0.0) if small else (1, _STEPS, _ACCURACY)
    spectrum = operator.leading(count, rng, steps, accuracy, None if small else start)
    return float(spectrum.values[0]) + spectrum.doubt


def _sums(problem: Problem, g: Array, factors: Factors) -> tuple[float, float, float]:
    """‖g/√w‖², Re⟨g, r⟩ and the least μ."""
    weight = problem.sampling.by_row.weight
    parts = [slice(at, at + _BLOCK) for at in range(0, len(g), _BLOCK)]
    energy = sum(total(squared(g[part]), None if weight is None else 1 / weight[part]) for part in parts)
    if not isinstance(problem.penalty, Huber):
        return energy, energy, 0.0
    residual = factors.residual(problem)
    largest = float(np.abs(residual).max())
    on_residual = sum(inner(g[part].astype(np.result_type(g, np.float64)), residual[part]) for part in parts)
    return energy, on_residual, min(largest / problem.penalty.delta, 1.0)
