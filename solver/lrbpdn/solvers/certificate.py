"""A lower bound on τ, from a point that is feasible for the dual problem.

Let g = −∇φ at the solution, on the entries, and σ₁ its dual norm. Every X has Re⟨g, A X⟩ ≤ σ₁·τ(X). If X
also meets the target, its residual r has Re⟨g, r⟩ ≤ μσ²/2 + μφ*(g/μ) for any μ > 0. Since b = A X + r,

    τ(X) ≥ (Re⟨g, b⟩ − μσ²/2 − μφ*(g/μ)) / σ₁.

Under l2, μφ*(g/μ) = ‖g/√w‖²/2μ, and the μ that is best there serves every penalty, as far as φ* is finite.
"""

import math

import numpy as np

from lrbpdn.data import Array, adjoint, blocks, inner, squared, total
from lrbpdn.problem.factors import Factors
from lrbpdn.problem.penalties import OfSquares
from lrbpdn.problem.problem import Problem
from lrbpdn.problem.spectrum import Operator

_SMALL = 256
"""Up to this length of the shorter side, the Krylov space fills it and σ₁ is exact."""
_STEPS, _ACCURACY = 12, 0.005
"""Of Lanczos. What it leaves open is added to σ₁, so these set only how tight the bound is."""
_MARGIN = 2e-4
"""On σ₁, for the rounding of single precision."""


def lower_bound(problem: Problem, factors: Factors, phi: float, rng: np.random.Generator) -> float:
    """No matrix of any rank has a φ as low as this with a smaller τ, the offsets being what they are."""
    if factors.k == 0:
        return 0.0
    operator = Operator.descent(problem, factors)
    L, R = factors.latent(0), factors.latent(1)
    within = adjoint(L).astype(np.result_type(L, np.float64)) @ operator.times(0, R)
    within = problem.metrics[0].share.over_rows(within)
    along = float(np.trace(within).real)
    sigma = max(_dual_norm(problem, operator, factors, within, rng), along / factors.s.sum()) * (1 + _MARGIN)
    if not (sigma > 0 and phi > 0):
        return 0.0
    return max(0.0, (along + _beside_the_fit(problem, operator.sides[0].value, factors, phi)) / sigma)


def _dual_norm(
    problem: Problem, operator: Operator, factors: Factors, within: Array, rng: np.random.Generator
) -> float:
    """σ₁, erring high. The solution's own directions all have nearly this value, so the block starts
    with the highest of them, and has random columns to find any that the solution lacks.
    """
    root = np.sqrt(np.maximum(factors.s, factors.s[0] * 1e-12))
    highest = problem.reduction.agreed(adjoint(np.linalg.svd(within / np.outer(root, root))[2][:4]))
    start = factors.latent(1) @ (highest / root[:, None]).astype(factors.pair[1].dtype)
    shorter = min(problem.sampling.shape)
    small = shorter <= _SMALL and problem.sampling.size <= _SMALL**2
    count, steps, accuracy = (shorter, 1, 0.0) if small else (1, _STEPS, _ACCURACY)
    spectrum = operator.leading(count, rng, steps, accuracy, None if small else start)
    return float(spectrum.values[0]) + spectrum.residual


def _beside_the_fit(problem: Problem, g: Array, factors: Factors, phi: float) -> float:
    """Re⟨g, r⟩ − μσ²/2 − μφ*(g/μ), where r is the residual and σ²/2 = phi."""
    weight, penalty = problem.sampling.by_row.weight, problem.penalty

    def added(term: OfSquares) -> float:
        """Σ w·term(|g/w|²)."""
        weights = ((block, 1 if weight is None else weight[block]) for block in blocks(len(g)))
        return problem.reduction(sum(total(w * term(squared(g[block] / w))) for block, w in weights))

    if not (energy := added(lambda y2: y2)) > 0:
        return -math.inf
    mu = math.sqrt(energy / (2 * phi))
    if not (penalty.robust and (conjugate := penalty.conjugate)):
        return energy - mu * phi - energy / (2 * mu)
    steepest = (
        problem.reduction(float(np.abs(g if weight is None else g / weight).max()), "max") / penalty.scale
    )
    mu, residual = max(mu, steepest / penalty.steepest), factors.residual(problem)
    wide, unit = np.result_type(g, np.float64), (mu * penalty.scale) ** 2
    on_residual = sum(inner(g[block].astype(wide), residual[block]) for block in blocks(len(g)))
    return (
        problem.reduction(on_residual) - mu * phi - unit * added(lambda y2: conjugate(y2 / unit)) / (2 * mu)
    )
